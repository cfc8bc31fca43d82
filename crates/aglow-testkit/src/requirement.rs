//! What tests need from the system, and what `cargo xtask test` had to leave out.

/// Set by `cargo xtask test` to the comma-separated keys of what this system has no package for.
const LEFT_OUT: &str = "AGLOW_TEST_LEFT_OUT";

/// Something that tests need and that not every system can install.
///
/// A test may return early only when [`Requirement::is_left_out`]: `cargo xtask test` has then
/// told the user so, and fails in CI. Anything that is merely missing must fail the test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Requirement {
    /// Mesa's software Vulkan driver.
    Lavapipe,
    /// Google's software Vulkan driver.
    SwiftShader,
    /// The Khronos validation layer.
    Validation,
    /// The virtual X server.
    Xvfb,
    /// The X11 window manager.
    Openbox,
    /// The X11 compositor.
    Picom,
    /// The `xdotool` program.
    Xdotool,
    /// The Wayland compositor.
    Weston,
    /// Mesa's OpenGL, through EGL.
    OpenGl,
    /// The models of `assimp-testmodels`.
    Models,
    /// The `ffmpeg` program.
    Ffmpeg,
    /// The DejaVu Sans system font.
    Font,
}

impl Requirement {
    /// Whether `cargo xtask test` announced that it runs without this.
    pub fn is_left_out(self) -> bool {
        let key = self.key_and_package().0;
        std::env::var(LEFT_OUT).is_ok_and(|list| list.split(',').any(|item| item == key))
    }

    /// Fails the test, and says how to install this.
    #[track_caller]
    pub fn missing(self) -> ! {
        let (key, package) = self.key_and_package();
        panic!(
            "{key} is not installed. Run `cargo xtask test`, which installs what the tests need, \
             or `sudo apt-get install {package}`."
        )
    }

    fn key_and_package(self) -> (&'static str, &'static str) {
        match self {
            Self::Lavapipe => ("lavapipe", "mesa-vulkan-drivers"),
            Self::SwiftShader => ("swiftshader", "chromium-common"),
            Self::Validation => ("validation", "vulkan-validationlayers"),
            Self::Xvfb => ("xvfb", "xvfb"),
            Self::Openbox => ("openbox", "openbox"),
            Self::Picom => ("picom", "picom"),
            Self::Xdotool => ("xdotool", "xdotool"),
            Self::Weston => ("weston", "weston"),
            Self::OpenGl => ("opengl", "libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri"),
            Self::Models => ("models", "assimp-testmodels"),
            Self::Ffmpeg => ("ffmpeg", "ffmpeg"),
            Self::Font => ("font", "fonts-dejavu-core"),
        }
    }
}
