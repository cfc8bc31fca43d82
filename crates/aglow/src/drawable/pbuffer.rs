//! Pbuffers: off-screen drawables that are textures too.

use std::fmt;
use std::sync::Arc;

use aglow_types::format::ScreenFormat;
use aglow_types::texture::{Mipmaps, Plane, Sampler, TextureKind};
use aglow_types::{Result, Size};
use foldhash::HashMap;
use parking_lot::Mutex;

use super::{Buffers, Surface};
use crate::{ObjectId, PixelFormat, Texture, TextureOptions};

/// How to make a pbuffer.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PbufferOptions {
    pub(crate) texture: TextureOptions,
    pub(crate) format: Option<PixelFormat>,
}

impl PbufferOptions {
    /// A 2D pbuffer without mipmaps, in the context's format.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets its shape.
    pub fn kind(self, kind: TextureKind) -> Self {
        Self { texture: self.texture.kind(kind), ..self }
    }

    /// Gives it smaller levels: generated from level 0, or each drawn by the caller.
    pub fn mipmaps(self, mipmaps: Mipmaps) -> Self {
        Self { texture: self.texture.mipmaps(mipmaps), ..self }
    }

    /// Sets how its texture is sampled.
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { texture: self.texture.sampler(sampler), ..self }
    }

    /// Gives it the buffers of another format than the context's.
    pub fn format(self, format: &PixelFormat) -> Self {
        Self { format: Some(format.clone()), ..self }
    }

    /// Names it in errors, in lists of objects and in graphics debuggers.
    pub fn label(self, label: &str) -> Self {
        Self { texture: self.texture.label(label), ..self }
    }
}

/// An off-screen render target: a single-buffered drawable that keeps its contents, and that every context of its share group
/// can draw to or sample. Clones are the same pbuffer.
#[doc(alias = "AGLPbuffer", alias = "aglDestroyPBuffer", alias = "RenderTarget")]
#[derive(Clone)]
pub struct Pbuffer(Arc<PbufferShared>);

struct PbufferShared {
    texture: Texture,
    format: ScreenFormat,
    /// Each plane has a depth buffer and so on of its own.
    surfaces: Mutex<HashMap<Plane, Arc<Surface>>>,
}

impl Pbuffer {
    pub(crate) fn new(texture: Texture, format: ScreenFormat) -> Self {
        Self(Arc::new(PbufferShared { texture, format, surfaces: Mutex::default() }))
    }

    /// Its colour, as a texture. Nothing is copied.
    #[doc(alias = "aglTexImagePBuffer")]
    pub fn texture(&self) -> &Texture {
        &self.0.texture
    }

    /// The size of level 0. Its [texture](Self::texture) tells its kind and levels.
    #[doc(alias = "aglDescribePBuffer")]
    pub fn size(&self) -> Size {
        self.0.texture.size()
    }

    /// The buffers that it has.
    pub fn format(&self) -> &ScreenFormat {
        &self.0.format
    }

    /// Its id, which is also that of its texture.
    pub fn id(&self) -> ObjectId {
        self.0.texture.id()
    }

    pub(crate) fn surface(&self, plane: Plane) -> Result<Arc<Surface>> {
        let texture = self.texture();
        let view = texture.view(texture.own_image()?.clone(), plane)?;
        let make = || {
            let owner = &texture.header().owner;
            Surface::new(owner.clone(), Buffers::new(owner, self.format(), view.size(), Some(view)))
        };
        Ok(self.0.surfaces.lock().entry(plane).or_insert_with(make).clone())
    }
}

impl fmt::Debug for Pbuffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.texture.fmt(f)
    }
}
