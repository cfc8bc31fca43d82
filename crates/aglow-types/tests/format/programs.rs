//! The requests of real programs, on a renderer like a desktop GPU.

use super::*;

const PROGRAMS: &[(&str, &str, ColorFormat, Option<DepthFormat>)] = &[
    (
        "SDL 1.2",
        "RGBA RED_SIZE 3 GREEN_SIZE 3 BLUE_SIZE 2 ALPHA_SIZE 0 DOUBLEBUFFER DEPTH_SIZE 16 \
         ALL_RENDERERS NONE",
        Argb1555,
        Some(D16),
    ),
    (
        "Qt 4",
        "RGBA BUFFER_SIZE 32 LEVEL 0 DOUBLEBUFFER STENCIL_SIZE 8 DEPTH_SIZE 32 NONE",
        Rgba8,
        Some(D32FS8),
    ),
    (
        "wxWidgets",
        "RGBA DOUBLEBUFFER MINIMUM_POLICY DEPTH_SIZE 1 RED_SIZE 1 GREEN_SIZE 1 BLUE_SIZE 1 \
         ALPHA_SIZE 0 NONE",
        Rgba8,
        Some(D16),
    ),
    (
        "Ogre",
        "NO_RECOVERY GL_TRUE ACCELERATED GL_TRUE RGBA DOUBLEBUFFER ALPHA_SIZE 8 STENCIL_SIZE 8 \
         DEPTH_SIZE 32 NONE",
        Rgba8,
        Some(D32FS8),
    ),
    (
        "Blender 2.49 GHOST",
        "RGBA DOUBLEBUFFER ACCELERATED DEPTH_SIZE 32 AUX_BUFFERS 1 NONE",
        Rgba8,
        Some(D32F),
    ),
    (
        "Quake III (classic Mac)",
        "RGBA DOUBLEBUFFER NO_RECOVERY ACCELERATED RED_SIZE 8 GREEN_SIZE 8 BLUE_SIZE 8 \
         ALPHA_SIZE 0 STENCIL_SIZE 0 DEPTH_SIZE 16 0",
        Rgba8,
        Some(D16),
    ),
    (
        "VLC",
        "WINDOW RGBA NO_RECOVERY ACCELERATED DOUBLEBUFFER RED_SIZE 8 GREEN_SIZE 8 BLUE_SIZE 8 \
         ALPHA_SIZE 8 DEPTH_SIZE 24 NONE",
        Rgba8,
        Some(D24),
    ),
    (
        "Panda3D",
        "RGBA BUFFER_SIZE 1 PIXEL_SIZE 1 RED_SIZE 0 GREEN_SIZE 0 BLUE_SIZE 0 ALPHA_SIZE 0 \
         DEPTH_SIZE 1 STENCIL_SIZE 0 DOUBLEBUFFER ACCELERATED NO_RECOVERY MAXIMUM_POLICY NONE",
        Rgba8,
        Some(D32F),
    ),
    (
        "Google O3D plugin",
        "RGBA DEPTH_SIZE 24 STENCIL_SIZE 8 DOUBLEBUFFER ACCELERATED NO_RECOVERY MULTISAMPLE \
         SAMPLE_BUFFERS_ARB 1 SAMPLES_ARB 4 MULTISAMPLE NONE",
        Rgba8,
        Some(D24S8),
    ),
    (
        "Coin3D (offscreen)",
        "OFFSCREEN RGBA NO_RECOVERY RED_SIZE 8 GREEN_SIZE 8 BLUE_SIZE 8 DEPTH_SIZE 24 \
         STENCIL_SIZE 1 NONE",
        Rgba8,
        Some(D24S8),
    ),
    (
        "LWJGL (early)",
        "RGBA DOUBLEBUFFER ACCELERATED NO_RECOVERY MINIMUM_POLICY PIXEL_SIZE 32 DEPTH_SIZE 16 \
         ALPHA_SIZE 0 STENCIL_SIZE 0 NONE",
        Rgba8,
        Some(D16),
    ),
    (
        "Squeak 3D plugin (hardware)",
        "STENCIL_SIZE 0 RGBA DOUBLEBUFFER ACCELERATED DEPTH_SIZE 16 NONE 1 SAMPLES_ARB 4 \
         MULTISAMPLE NO_RECOVERY NONE",
        Rgba8,
        Some(D16),
    ),
    ("U3D", "ACCELERATED RGBA DOUBLEBUFFER PIXEL_SIZE 24 DEPTH_SIZE 24 NONE", Rgba8, Some(D24)),
    (
        "Tizen emulator VIGS/YaGL",
        "RGBA ACCELERATED MINIMUM_POLICY BUFFER_SIZE 32 RED_SIZE 8 GREEN_SIZE 8 BLUE_SIZE 8 \
         ALPHA_SIZE 8 DEPTH_SIZE 24 STENCIL_SIZE 8 NO_RECOVERY DOUBLEBUFFER PBUFFER NONE",
        Rgba8,
        Some(D24S8),
    ),
    (
        "C4 Engine",
        "MINIMUM_POLICY ACCELERATED DOUBLEBUFFER NO_RECOVERY RGBA PIXEL_SIZE 32 DEPTH_SIZE 0 \
         STENCIL_SIZE 0 NONE NONE",
        Rgba8,
        None,
    ),
    (
        "Fountain Music",
        "RGBA GL_TRUE ACCELERATED GL_TRUE DOUBLEBUFFER GL_TRUE DEPTH_SIZE 24 NONE",
        Rgba8,
        Some(D24),
    ),
    ("Mini vMac", "RGBA NO_RECOVERY FULLSCREEN SINGLE_RENDERER ACCELERATED NONE", Rgba8, None),
    (
        "a Pascal engine",
        "RGBA DOUBLEBUFFER RED_SIZE 8 GREEN_SIZE 8 BLUE_SIZE 8 ALPHA_SIZE 8 DEPTH_SIZE 24 \
         STENCIL_SIZE 8 ACCELERATED 1 NO_RECOVERY 1 DISPLAY_MASK 1 NONE",
        Rgba8,
        Some(D24S8),
    ),
    (
        "Google O3D plugin (software fallback)",
        "RGBA DEPTH_SIZE 24 STENCIL_SIZE 8 DOUBLEBUFFER RENDERER_ID 132096 NONE",
        Rgba8,
        Some(D24S8),
    ),
    (
        "Pangea game",
        "RGBA FULLSCREEN STEREO DOUBLEBUFFER DEPTH_SIZE 32 ALL_RENDERERS ACCELERATED \
         NO_RECOVERY NONE",
        Rgba8,
        Some(D32F),
    ),
];

fn integers(list: &str) -> Vec<i32> {
    list.split(' ').map(number).collect()
}

#[test]
fn real_programs_get_the_formats_they_meant() {
    for &(program, list, color, depth) in PROGRAMS {
        let request = FormatRequest::from_attributes(&integers(list)).unwrap();
        assert_eq!(request.clone().all_renderers(), parse(list).all_renderers(), "{program}");
        let screens = choose(&request, &[desktop()]).unwrap();
        assert_eq!((screens[0].color(), screens[0].depth_format()), (color, depth), "{program}");
        let asked = |name| list.split(' ').any(|word| word == name);
        assert_eq!(screens[0].double_buffered(), asked("DOUBLEBUFFER"), "{program}");
        assert_eq!(screens[0].stereo(), asked("STEREO"), "{program}");
        assert_eq!(screens[0].aux_buffers(), u32::from(asked("AUX_BUFFERS")), "{program}");
        assert_eq!(screens[0].samples(), 4 * u32::from(asked("SAMPLE_BUFFERS_ARB")), "{program}");
    }
}

#[test]
fn a_stray_value_that_swallows_the_terminator_is_named() {
    let list = "RGBA DOUBLEBUFFER ACCELERATED 16 NONE";
    let from_integers = FormatRequest::from_attributes(&integers(list));
    for result in [from_integers, list.parse(), "4, 5, 73, 16, 0".parse()] {
        assert_error(result, ErrorKind::BadAttribute, &["AGL_ACCUM_BLUE_SIZE", "terminator"]);
    }
}

#[test]
fn colour_index_matches_nothing() {
    for size in [16, 12, 8, 4, 2, 1] {
        refused(&format!("BUFFER_SIZE {size} NONE"), &["AGL_RGBA is missing"]);
    }
}
