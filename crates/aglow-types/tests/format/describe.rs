//! Formats and renderers, described by AGL's numbers.

use super::*;

#[test]
fn a_format_describes_every_attribute() {
    let request = FormatRequest::rgba().double_buffered().color(5, 6, 5).depth(20).stencil(1);
    let request = request.samples(7).sample_alpha().aux(2).aux_depth_stencil().accum(8);
    let screens = choose(&request.no_recovery().full_screen(), &[desktop(), software()]).unwrap();
    let expected = "BUFFER_SIZE=16 LEVEL=0 RGBA=1 DOUBLEBUFFER=1 STEREO=0 AUX_BUFFERS=2 \
        RED_SIZE=5 GREEN_SIZE=6 BLUE_SIZE=5 ALPHA_SIZE=0 DEPTH_SIZE=24 STENCIL_SIZE=8 \
        ACCUM_RED_SIZE=16 ACCUM_GREEN_SIZE=16 ACCUM_BLUE_SIZE=16 ACCUM_ALPHA_SIZE=16 \
        PIXEL_SIZE=16 OFFSCREEN=1 FULLSCREEN=1 SAMPLE_BUFFERS_ARB=1 SAMPLES_ARB=8 \
        AUX_DEPTH_STENCIL=1 COLOR_FLOAT=0 MULTISAMPLE=1 SUPERSAMPLE=0 SAMPLE_ALPHA=1 \
        RENDERER_ID=16916480 SINGLE_RENDERER=1 NO_RECOVERY=1 ACCELERATED=1 ROBUST=0 \
        BACKING_STORE=0 MP_SAFE=1 WINDOW=1 MULTISCREEN=1 VIRTUAL_SCREEN=0 COMPLIANT=1 \
        DISPLAY_MASK=1 PBUFFER=1 REMOTE_PBUFFER=0";
    let described: Vec<_> = (ATTRIBUTES.iter())
        .filter_map(|&(name, id, _)| Some(format!("{name}={}", screens[0].describe(id).ok()?)))
        .collect();
    assert_eq!(described.join(" "), expected);
    let policy = screens[0].describe(number("MINIMUM_POLICY"));
    assert_error(policy, ErrorKind::BadAttribute, &["AGL_MINIMUM_POLICY"]);
    assert_error(screens[0].describe(999), ErrorKind::BadAttribute, &["999"]);
}

#[test]
fn a_renderer_describes_its_modes_in_agl_bits() {
    let describe = |renderer: RendererInfo| {
        [100, 101, 102, 103, 104, 105, 106, 107, 120, 121].map(|id| renderer.describe(id).unwrap())
    };
    let most = i32::MAX;
    assert_eq!(describe(laptop()), [15, 0, 0, 0x8000, 0xA00_0000, 0x1401, 0x81, 4, most, most]);
    assert_eq!(describe(software()), [15, 0, 0, 0xA04_9400, 0xA00_0000, 0x1C01, 0x81, 4, 0, 0]);
    assert_eq!((desktop().video_memory(), desktop().max_samples()), (8 << 30, 8));
    assert_error(desktop().describe(number("DEPTH_SIZE")), ErrorKind::BadProperty, &["12"]);
}

#[test]
fn a_renderer_describes_what_it_can_draw_to() {
    let names = ["ACCELERATED", "ROBUST", "WINDOW", "FULLSCREEN", "OFFSCREEN", "BACKING_STORE"];
    assert_eq!(names.map(|name| desktop().describe(number(name)).unwrap()), [1, 0, 1, 1, 1, 1]);
    assert_eq!(names.map(|name| software().describe(number(name)).unwrap()), [0, 1, 0, 0, 1, 1]);
    assert_eq!(software().id(), 0x0302_0400);
}
