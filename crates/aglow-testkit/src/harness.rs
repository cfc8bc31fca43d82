//! Runs a test's body against the validation layer, and fails it on any message or leak.

use aglow::testing::Witness;
use aglow::{Context, FormatRequest, Library, LibraryOptions};

use crate::{Driver, Requirement, manifests};

ctor::declarative::ctor! {
    /// Shows the loader both drivers, unless the environment has chosen. This runs before `main`.
    #[ctor(unsafe)]
    fn list_drivers() {
        let is_set = ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"].map(std::env::var_os).iter().any(Option::is_some);
        let found = [manifests::lavapipe(), manifests::swiftshader()].into_iter().flatten();
        if let (false, Ok(list)) = (is_set, std::env::join_paths(found))
            && !list.is_empty()
        {
            // SAFETY: no other thread exists yet.
            unsafe { std::env::set_var("VK_ICD_FILENAMES", list) };
        }
    }
}

impl Driver {
    /// Options for a validated library that has only this driver.
    pub fn options(self) -> LibraryOptions {
        Self::options_for_all().renderer(self.renderer_name())
    }

    /// Options for a validated library that has each available driver, as a virtual screen.
    pub fn options_for_all() -> LibraryOptions {
        LibraryOptions::new().validation(!Requirement::Validation.is_left_out())
    }
}

/// Loads a library for `body`, which must drop everything that it makes.
pub fn with_library<T>(options: &LibraryOptions, body: impl FnOnce(&Library) -> T) -> T {
    /// A body that fails shows what the layer said before that.
    struct Report(Witness);

    impl Drop for Report {
        fn drop(&mut self) {
            self.0.take_messages().iter().for_each(|message| eprintln!("validation: {message}"));
        }
    }

    let library = Library::load_with(options).unwrap_or_else(|error| panic!("{error}"));
    let report = Report(Witness::of(&library));
    let result = body(&library);
    drop(library);
    let messages = report.0.take_messages();
    assert!(messages.is_empty(), "the validation layer reported:\n{}", messages.join("\n\n"));
    assert!(!report.0.is_anything_alive(), "a Vulkan object outlived the test");
    result
}

/// Runs `body` with a validated library of each available driver in turn.
pub fn on_each_driver(mut body: impl FnMut(&Library, Driver)) {
    for driver in Driver::available() {
        eprintln!("on {driver}");
        with_library(&driver.options(), |library| body(library, driver));
    }
}

/// A new context that draws to a pbuffer of `size`.
pub fn context_on_pbuffer(library: &Library, request: &FormatRequest, size: (u32, u32)) -> Context {
    let make = || {
        let mut context = Context::new(&library.choose_format(request)?)?;
        let pbuffer = context.create_pbuffer(size)?;
        context.attach_pbuffer(&pbuffer).map(|()| context)
    };
    make().unwrap_or_else(|error| panic!("{error}"))
}
