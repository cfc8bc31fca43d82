//! A compatibility context on EGL's surfaceless platform.

use std::sync::LazyLock;

use khronos_egl as egl;

const PLATFORM_SURFACELESS: egl::Enum = 0x31DD;
const CONTEXT_NO_ERROR: egl::Int = 0x31B3;

type Egl = egl::DynamicInstance<egl::EGL1_5>;

/// Never unloaded: the driver's threads outlive its contexts.
// SAFETY: the system's libEGL has the entry points that EGL specifies.
static EGL: LazyLock<Option<Egl>> = LazyLock::new(|| unsafe { Egl::load_required() }.ok());

pub struct Context {
    egl: &'static Egl,
    display: egl::Display,
    raw: egl::Context,
}

impl Context {
    /// Makes a context of at least this major and minor version, and makes it current.
    pub fn new(version: [i32; 2], checks_errors: bool) -> Result<Self, String> {
        let egl = EGL.as_ref().ok_or("this system has no EGL 1.5")?;
        Self::create(egl, version, checks_errors)
            .map_err(|why| format!("EGL made no surfaceless context: {why}"))
    }

    fn create(
        egl: &'static Egl,
        [major, minor]: [i32; 2],
        checks_errors: bool,
    ) -> Result<Self, egl::Error> {
        let (native, no_attributes) = (egl::DEFAULT_DISPLAY, [egl::ATTRIB_NONE]);
        // SAFETY: this platform takes no native display.
        let display =
            unsafe { egl.get_platform_display(PLATFORM_SURFACELESS, native, &no_attributes) }?;
        egl.initialize(display)?;
        egl.bind_api(egl::OPENGL_API)?;
        // SAFETY: a null configuration asks for a context that needs none.
        let config = unsafe { egl::Config::from_ptr(std::ptr::null_mut()) };
        let attributes = [
            [egl::CONTEXT_MAJOR_VERSION, major],
            [egl::CONTEXT_MINOR_VERSION, minor],
            [egl::CONTEXT_OPENGL_PROFILE_MASK, egl::CONTEXT_OPENGL_COMPATIBILITY_PROFILE_BIT],
            if checks_errors { [egl::NONE; 2] } else { [CONTEXT_NO_ERROR, 1] },
            [egl::NONE; 2],
        ];
        let raw = egl.create_context(display, config, None, attributes.as_flattened())?;
        let context = Self { egl, display, raw };
        context.make_current()?;
        Ok(context)
    }

    pub fn make_current(&self) -> Result<(), egl::Error> {
        if self.egl.get_current_context() != Some(self.raw) {
            self.egl.make_current(self.display, None, None, Some(self.raw))?;
        }
        Ok(())
    }

    /// # Safety
    /// `F` is the type of a pointer to the function called `name`.
    pub unsafe fn load<F>(&self, name: &str) -> Result<F, String> {
        let address =
            self.egl.get_proc_address(name).ok_or_else(|| format!("OpenGL lacks {name}"))?;
        // SAFETY: the caller's promise.
        Ok(unsafe { std::mem::transmute_copy(&address) })
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // Its objects go with it. The display stays, because other threads share it.
        let _ = self.egl.make_current(self.display, None, None, None);
        let _ = self.egl.destroy_context(self.display, self.raw);
    }
}
