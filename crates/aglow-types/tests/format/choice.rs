//! Which buffers and which renderers a request gets.

use super::*;

#[test]
fn a_bare_request_gets_eight_bits_and_nothing_else() {
    let format = on(desktop(), "rgba");
    assert_eq!((format.color(), format.depth_format()), (Rgba8, None));
    assert_eq!([format.samples(), format.aux_buffers(), format.accum_bits()], [0; 3]);
    assert!(!format.double_buffered() && !format.stereo() && !format.backing_store());
}

#[test]
fn colour_follows_sizes_and_policy() {
    let rgba = FormatRequest::rgba;
    for (request, color) in [
        (rgba().color(5, 6, 5), Rgb565),
        (rgba().color(5, 5, 5), Argb1555),
        (rgba().color(5, 6, 5).alpha(1), Argb1555),
        (rgba().color(8, 8, 8).alpha(2), Rgba8),
        (rgba().color(10, 10, 10), Rgb10A2),
        (rgba().color(16, 16, 16), Rgb10A2),
        (rgba().alpha(1), Rgba8),
        (rgba().color(1, 1, 1), Rgba8),
        (rgba().color(9, 9, 9), Rgba8),
        (rgba().color(1, 1, 1).policy(SizePolicy::Closest), Argb1555),
        (rgba().color(9, 9, 9).policy(SizePolicy::Closest), Rgb10A2),
        (rgba().color(9, 9, 9).offscreen(), Rgb10A2),
        (rgba().color(6, 6, 6), Rgb565),
        (rgba().color(6, 6, 6).policy(SizePolicy::Minimum), Rgba8),
        (rgba().color(5, 5, 5).policy(SizePolicy::Maximum), Rgb10A2),
        (rgba().color(8, 8, 8).alpha(8).policy(SizePolicy::Maximum), Rgba8),
        (rgba().policy(SizePolicy::Maximum), Rgba8),
        (rgba().pixel_size(16), Rgb565),
        (rgba().pixel_size(16).alpha(8), Argb1555),
        (rgba().pixel_size(16).policy(SizePolicy::Maximum), Rgb565),
        (rgba().pixel_size(1), Rgb565),
        (rgba().pixel_size(1).color(8, 8, 8), Rgba8),
        (rgba().pixel_size(24), Rgba8),
        (rgba().pixel_size(24).offscreen(), Rgba8),
        (rgba().pixel_size(64), Rgba8),
        (rgba().srgb(), Srgba8),
        (rgba().float(), Rgba16F),
        (rgba().float().color(32, 32, 32), Rgba32F),
        (rgba().float().pixel_size(128), Rgba32F),
    ] {
        assert_eq!(choose(&request, &[desktop()]).unwrap()[0].color(), color, "{request:?}");
    }
}

#[test]
fn depth_and_stencil_follow_sizes_and_policy() {
    for (list, on_desktop, on_laptop) in [
        ("depth_size 1", D16, D16),
        ("depth_size 17", D16, D16),
        ("depth_size 24", D24, D32F),
        ("depth_size 64", D32F, D32F),
        ("depth_size 17 minimum_policy", D24, D32F),
        ("depth_size 1 maximum_policy", D32F, D32F),
        ("depth_size 17 minimum_policy maximum_policy", D32F, D32F),
        ("stencil_size 1", D24S8, D32FS8),
        ("depth_size 24 stencil_size 8", D24S8, D32FS8),
        ("depth_size 32 stencil_size 8", D32FS8, D32FS8),
    ] {
        let list = format!("rgba {list}");
        assert_eq!(on(desktop(), &list).depth_format(), Some(on_desktop), "{list}");
        assert_eq!(on(laptop(), &list).depth_format(), Some(on_laptop), "{list}");
    }
}

#[test]
fn samples_are_the_nearest_that_colour_and_depth_share() {
    for (list, samples) in [
        ("samples 4", 4),
        ("samples 3", 4),
        ("samples 1000", 4),
        ("samples 1", 0),
        ("samples 4 depth_size 32", 2),
        ("sample_buffers 1", 4),
        ("sample_buffers 1 samples 1", 2),
        ("sample_buffers 0 samples 4 multisample", 0),
        ("multisample", 4),
        ("multisample stencil_size 8", 0),
    ] {
        let format = on(laptop(), &format!("rgba {list}"));
        assert_eq!((format.samples(), format.supersampled()), (samples, false), "{list}");
    }
}

#[test]
fn supersampling_is_used_only_when_asked_for() {
    refused_by(laptop(), "rgba stencil_size 8 samples 4", &["AGL_SAMPLES_ARB 4", "offer is 0"]);
    let format = on(laptop(), "rgba stencil_size 8 samples 8 supersample sample_alpha");
    assert_eq!((format.samples(), format.supersampled(), format.sample_alpha()), (4, true, true));
    assert!(!on(laptop(), "rgba sample_alpha").sample_alpha());
}

#[test]
fn accumulation_has_16_or_32_bits() {
    for (list, bits) in [
        ("accum_red_size 1", 16),
        ("accum_red_size 8 accum_blue_size 8 accum_alpha_size 32", 32),
        ("accum_green_size 17", 16),
        ("accum_green_size 17 minimum_policy", 32),
        ("accum_green_size 1 maximum_policy", 32),
        ("accum_red_size 0 maximum_policy", 0),
    ] {
        assert_eq!(on(desktop(), &format!("rgba {list}")).accum_bits(), bits, "{list}");
    }
}

#[test]
fn no_match_names_the_attribute_and_the_nearest_offer() {
    refused("rgba depth_size 48 minimum_policy", &["AGL_DEPTH_SIZE 48", "offer is 32"]);
    refused("rgba red_size 12 minimum_policy", &["AGL_RED_SIZE 12", "offer is 10"]);
    refused("rgba red_size 10 alpha_size 8 minimum_policy", &["AGL_ALPHA_SIZE 8", "offer is 2"]);
    refused("rgba accum_red_size 64 minimum_policy", &["AGL_ACCUM_RED_SIZE 64", "offer is 32"]);
    refused("rgba stencil_size 16", &["AGL_STENCIL_SIZE 16", "offer is 8"]);
    refused("rgba aux_buffers 5", &["AGL_AUX_BUFFERS 5", "offer is 4"]);
    refused("rgba level -1", &["AGL_LEVEL -1", "offer is 0"]);
    refused("rgba remote_pbuffer", &["AGL_REMOTE_PBUFFER", "AGL_PBUFFER"]);
    refused("rgba robust", &["AGL_ROBUST", "Desktop"]);
    refused("rgba virtual_screen 1", &["AGL_VIRTUAL_SCREEN 1", "offer is 0"]);
    refused("rgba srgb color_float", &["AGL_COLOR_FLOAT and sRGB"]);
    refused_by(laptop(), "rgba color_float", &["AGL_COLOR_FLOAT", "offer is Rgba8"]);
    refused_by(software(), "rgba accelerated", &["AGL_ACCELERATED", "software renderer"]);
    assert_error(choose(&parse("rgba"), &[]), ErrorKind::NoMatchingFormat, &["no renderer"]);
}

#[test]
fn only_displays_need_a_renderer_that_presents() {
    assert!(on(software(), "rgba doublebuffer pbuffer offscreen").double_buffered());
    refused_by(software(), "rgba fullscreen", &["AGL_FULLSCREEN", "cannot present"]);
    refused_by(software(), "rgba window", &["AGL_WINDOW", "cannot present"]);
}

#[test]
fn full_screen_means_the_main_display_unless_another_is_named() {
    assert_eq!(on(desktop(), "rgba fullscreen").display_mask(), 1);
    assert_eq!(on(desktop(), "rgba fullscreen display_mask 0x4").display_mask(), 4);
    assert_eq!(on(desktop(), "rgba").display_mask(), 0);
    let memory_on_a_display = choose(&parse("rgba offscreen display_mask 1"), &[desktop()]);
    assert_error(memory_on_a_display, ErrorKind::BadValue, &["AGL_DISPLAY_MASK"]);
}

#[test]
fn a_format_spans_the_renderers_that_can_serve_it_best_first() {
    let own_id = format!("renderer_id {}", laptop().id());
    for (list, expected) in [
        ("depth_size 24", &["Desktop", "Laptop", "Software"][..]),
        ("accelerated", &["Desktop", "Laptop"]),
        ("robust", &["Software"]),
        ("color_float", &["Desktop", "Software"]),
        ("single_renderer", &["Desktop"]),
        ("virtual_screen 1", &["Laptop"]),
        ("renderer_id 0x20200", &["Software", "Desktop", "Laptop"]),
        ("renderer_id 132096 single_renderer", &["Software"]),
        ("renderer_id 0x27F00", &["Laptop", "Desktop", "Software"]),
        ("renderer_id 7", &["Desktop", "Laptop", "Software"]),
        (&own_id, &["Laptop", "Desktop", "Software"]),
    ] {
        let request = parse(&format!("rgba {list}"));
        let screens = choose(&request, &[software(), laptop(), desktop()]).unwrap();
        let names: Vec<_> = screens.iter().map(|screen| screen.renderer().name()).collect();
        assert_eq!(names, expected, "{list}");
        assert!(screens.iter().map(ScreenFormat::virtual_screen).eq(0..names.len()));
    }
}

#[test]
fn like_renderers_are_ordered_by_fit_and_then_as_given() {
    let facts = RendererFacts { index: 7, depth: vec![(D16, 1)], ..desktop_facts() };
    let renderers = [renderer_info(facts), desktop()];
    let best = |list| renderer_facts(choose(&parse(list), &renderers).unwrap()[0].renderer()).index;
    assert_eq!((best("rgba depth_size 16"), best("rgba depth_size 24")), (7, 0));
}

#[test]
fn random_requests_on_random_renderers_get_real_buffers() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut matched = 0;
    for _ in 0..1500 {
        let mut facts = desktop_facts();
        facts.color.retain(|_| random.u8(..4) > 0);
        facts.depth.retain(|_| random.u8(..4) > 0);
        facts.color.iter_mut().for_each(|(_, counts)| *counts = random.u32(..16) | 1);
        facts.depth.iter_mut().for_each(|(_, counts)| *counts = random.u32(..16) | 1);
        let minimum = random.bool();
        let mut list = vec![4, if minimum { 51 } else { [1, 52, 74][random.usize(..3)] }];
        let mut sizes = Vec::new();
        for name in ["RED_SIZE", "ALPHA_SIZE", "DEPTH_SIZE", "STENCIL_SIZE", "ACCUM_RED_SIZE"] {
            let size = [0, 0, 0, 1, 2, 5, 8, 8, 24, i32::MAX][random.usize(..10)];
            sizes.push((number(name), size));
            list.extend([number(name), size]);
        }
        let samples = [0, 2, 4, 64][random.usize(..4)];
        list.extend([number("SAMPLES_ARB"), samples, 0]);

        let request = FormatRequest::from_attributes(&list).unwrap();
        let format = match choose(&request, &[renderer_info(facts.clone())]) {
            Ok(mut screens) => screens.remove(0),
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::NoMatchingFormat);
                continue;
            }
        };
        matched += 1;
        for (attribute, size) in sizes {
            let least = if minimum { size } else { size.min(1) };
            assert!(format.describe(attribute).unwrap() >= least, "{format:?}");
        }
        assert_eq!(format.samples() > 0, samples > 0);
        assert!(!format.color().is_float() && !format.color().is_srgb());
        let count = format.samples().max(1);
        assert!(facts.color.iter().any(|&(color, all)| color == format.color() && all & count > 0));
        if let Some(chosen) = format.depth_format() {
            assert!(facts.depth.iter().any(|&(depth, all)| depth == chosen && all & count > 0));
        }
    }
    assert!(matched > 500, "{matched}");
}
