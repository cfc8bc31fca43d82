//! The library.

use std::sync::OnceLock;

use aglow::{Library, LibraryOptions, Result};
use bevy_ecs::resource::Resource;

/// The [`Library`] that a world draws with, and so its renderers. Insert it before the first frame,
/// or else Vulkan is loaded then, with the environment's options.
#[doc(
    alias = "RenderInstance",
    alias = "RenderAdapter",
    alias = "WgpuSettings",
    alias = "Instance"
)]
#[derive(Resource, Debug, Default)]
pub struct Renderers {
    options: LibraryOptions,
    library: OnceLock<Result<Library>>,
}

impl Renderers {
    /// Uses a library that is loaded already.
    pub fn new(library: Library) -> Self {
        Self { library: Ok(library).into(), ..Self::default() }
    }

    /// Loads Vulkan with `options`, when it is first needed.
    pub fn with_options(options: LibraryOptions) -> Self {
        Self { options, ..Self::default() }
    }

    /// The library, which is loaded now if it has not been.
    pub fn library(&self) -> Result<&Library> {
        let library = self.library.get_or_init(|| Library::load_with(&self.options));
        library.as_ref().map_err(Clone::clone)
    }
}
