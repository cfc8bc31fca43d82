//! What each task needs from the system, and which packages supply it.

use crate::cli::{Invocation, Task};

/// Something that a task needs.
#[derive(Debug)]
pub struct Need {
    /// Its name in `AGLOW_TEST_LEFT_OUT`.
    pub key: &'static str,
    pub description: &'static str,
    pub check: Check,
    pub apt: &'static [&'static str],
    pub homebrew: &'static [&'static str],
}

impl Need {
    /// Whether nothing can run without it.
    pub fn is_essential(&self) -> bool {
        matches!(self.check, Check::Loader | Check::AnyDriver)
    }
}

/// How to tell that a need is met. It looks for the thing itself, however that was installed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    Loader,
    AnyDriver,
    Lavapipe,
    SwiftShader,
    ValidationLayer,
    MesaOpenGl,
    Programs(&'static [&'static str]),
    Libraries(&'static [&'static str]),
    AnyPath(&'static [&'static str]),
}

/// Where a window would open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Desktop {
    /// Linux with no display.
    Linux,
    X11,
    Wayland,
    /// A system whose windows need no packages.
    Native,
}

impl Desktop {
    pub fn current() -> Self {
        let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        if cfg!(any(target_os = "macos", target_os = "windows")) {
            Self::Native
        } else if is_set("WAYLAND_DISPLAY") {
            Self::Wayland
        } else if is_set("DISPLAY") {
            Self::X11
        } else {
            Self::Linux
        }
    }
}

/// What an invocation needs.
pub fn needs(invocation: &Invocation, desktop: Desktop) -> Vec<&'static Need> {
    let mut needs = vec![&LOADER, &DRIVER];
    match invocation.task {
        Task::Demo if invocation.has_flag("--list") || invocation.asks_for_help() => needs.clear(),
        Task::Demo if !invocation.has_flag("--headless") => match desktop {
            Desktop::X11 => needs.push(&X11_LIBRARIES),
            Desktop::Wayland => needs.push(&WAYLAND_LIBRARIES),
            Desktop::Linux | Desktop::Native => {}
        },
        Task::Profile if invocation.has_flag("--peers") => needs.push(&OPENGL),
        Task::Test => {
            // The tests choose their own drivers.
            needs = [&LOADER, &OPENGL].into_iter().chain(&TEST_TOOLS).collect();
            if desktop != Desktop::Native {
                needs.extend([&X11_LIBRARIES, &WAYLAND_LIBRARIES]);
            }
        }
        Task::Soak => {
            let is_used = |need: &&Need| ["lavapipe", "swiftshader", "xvfb"].contains(&need.key);
            needs.extend(TEST_TOOLS.iter().filter(is_used));
        }
        Task::Compat if !invocation.has_flag("--profile") => {
            needs.extend(TEST_TOOLS.iter().filter(|need| need.key == "models"));
        }
        Task::Demo | Task::Info | Task::Profile | Task::Bench | Task::Package | Task::Compat => {}
    }
    needs
}

static LOADER: Need = Need {
    key: "loader",
    description: "the Vulkan loader",
    check: Check::Loader,
    apt: &["libvulkan1"],
    homebrew: &["vulkan-loader"],
};

static DRIVER: Need = Need {
    key: "driver",
    description: "a Vulkan driver",
    check: Check::AnyDriver,
    apt: &["mesa-vulkan-drivers"],
    homebrew: &["molten-vk"],
};

static X11_LIBRARIES: Need = Need {
    key: "x11",
    description: "the X11 client libraries",
    check: Check::Libraries(&[
        "libX11.so.6",
        "libX11-xcb.so.1",
        "libxcb.so.1",
        "libxkbcommon-x11.so.0",
        "libXcursor.so.1",
        "libXi.so.6",
        "libXrandr.so.2",
    ]),
    apt: &[
        "libx11-6",
        "libx11-xcb1",
        "libxcb1",
        "libxkbcommon-x11-0",
        "libxcursor1",
        "libxi6",
        "libxrandr2",
    ],
    homebrew: &[],
};

static WAYLAND_LIBRARIES: Need = Need {
    key: "wayland",
    description: "the Wayland client libraries",
    check: Check::Libraries(&["libwayland-client.so.0", "libxkbcommon.so.0"]),
    apt: &["libwayland-client0", "libxkbcommon0"],
    homebrew: &[],
};

static OPENGL: Need = Need {
    key: "opengl",
    description: "Mesa's OpenGL, to compare with",
    check: Check::MesaOpenGl,
    apt: &["libegl1", "libegl-mesa0", "libgl1", "libgl1-mesa-dri"],
    homebrew: &[],
};

static TEST_TOOLS: [Need; 11] = [
    Need {
        key: "lavapipe",
        description: "lavapipe, a software Vulkan driver",
        check: Check::Lavapipe,
        apt: &["mesa-vulkan-drivers"],
        homebrew: &["mesa"],
    },
    Need {
        key: "swiftshader",
        description: "SwiftShader, a software Vulkan driver",
        check: Check::SwiftShader,
        apt: &["chromium-common"],
        homebrew: &[],
    },
    Need {
        key: "validation",
        description: "the Vulkan validation layer",
        check: Check::ValidationLayer,
        apt: &["vulkan-validationlayers"],
        homebrew: &["vulkan-validationlayers"],
    },
    Need {
        key: "xvfb",
        description: "Xvfb, a virtual X server",
        check: Check::Programs(&["Xvfb", "xauth"]),
        apt: &["xvfb", "xauth"],
        homebrew: &[],
    },
    Need {
        key: "openbox",
        description: "Openbox, an X11 window manager",
        check: Check::Programs(&["openbox"]),
        apt: &["openbox"],
        homebrew: &[],
    },
    Need {
        key: "picom",
        description: "picom, an X11 compositor",
        check: Check::Programs(&["picom"]),
        apt: &["picom"],
        homebrew: &[],
    },
    Need {
        key: "xdotool",
        description: "xdotool, which drives X11 windows",
        check: Check::Programs(&["xdotool"]),
        apt: &["xdotool"],
        homebrew: &[],
    },
    Need {
        key: "weston",
        description: "Weston, a Wayland compositor",
        check: Check::Programs(&["weston", "weston-screenshooter"]),
        apt: &["weston"],
        homebrew: &[],
    },
    Need {
        key: "models",
        description: "Assimp's glTF test models",
        check: Check::AnyPath(&["/usr/share/assimp/models/glTF2"]),
        apt: &["assimp-testmodels"],
        homebrew: &[],
    },
    Need {
        key: "ffmpeg",
        description: "FFmpeg, which checks video files",
        check: Check::Programs(&["ffmpeg"]),
        apt: &["ffmpeg"],
        homebrew: &["ffmpeg"],
    },
    Need {
        key: "font",
        description: "the DejaVu Sans font",
        check: Check::AnyPath(&[
            "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf",
            "/usr/share/fonts/dejavu-sans-fonts/DejaVuSans.ttf",
            "/usr/share/fonts/TTF/DejaVuSans.ttf",
            "/Library/Fonts/DejaVuSans.ttf",
        ]),
        apt: &["fonts-dejavu-core"],
        homebrew: &[],
    },
];
