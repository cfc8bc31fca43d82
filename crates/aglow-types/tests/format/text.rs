//! Requests as integers, attribute text and GLUT display strings.

use super::*;

#[test]
fn lists_are_read_as_people_type_them() {
    let expected = FormatRequest::rgba().double_buffered().depth(24);
    for text in [
        "AGL_RGBA, AGL_DOUBLEBUFFER, AGL_DEPTH_SIZE, 24, AGL_NONE",
        "rgba doublebuffer depth_size 24",
        "{ Agl_Rgba,AGL_DOUBLEBUFFER,\n\tDEPTH_SIZE,0x18, };",
        "AGL_RGBA GL_TRUE AGL_DOUBLEBUFFER GL_TRUE AGL_DEPTH_SIZE 24 0",
        "rgba double_buffer depth_size 16 depth_size 24 alpha_size 0",
        "rgba doublebuffer=1 stereo=0 depth_size = 24",
        "rgba doublebuffer depth_size 24 none stereo what? depth>=3 -9",
        "GLint list[] = { AGL_RGBA, /* AGL_STEREO, */ 5, // z\n AGL_DEPTH_SIZE, 24, AGL_NONE };",
        "4 5 12 24 0",
    ] {
        assert_eq!(parse(text), expected, "{text}");
    }
    assert_eq!(FormatRequest::from_attributes(&[4, 5, 12, 24]).unwrap(), expected);
    assert_eq!(FormatRequest::from_attributes(&[4, 5, 12, 24, 0, -7, 12]).unwrap(), expected);
    let software = parse("rgba renderer_id AGL_RENDERER_GENERIC_ID");
    assert_eq!(software, FormatRequest::rgba().renderer_id(0x20200));
}

#[test]
fn every_attribute_has_the_name_and_number_of_the_header() {
    for &(name, id, takes_value) in ATTRIBUTES {
        let (text, list) = match takes_value {
            true => (format!("AGL_{name} 3 AGL_STEREO"), vec![id, 3, 6, 0]),
            false => (format!("AGL_{name} AGL_STEREO"), vec![id, 6, 0]),
        };
        assert_eq!(parse(&text), FormatRequest::from_attributes(&list).unwrap(), "{name}");
    }
}

#[test]
fn the_builder_sets_the_attributes_it_names() {
    let built = FormatRequest::rgba().stereo().backing_store().window().pbuffer().accelerated();
    let built = built.robust().single_renderer().virtual_screen(1).display_mask(2).multi_screen();
    let built = built.mp_safe().compliant().all_renderers().allow_offline_renderers();
    let built = built.multisample().supersample().policy(SizePolicy::Maximum);
    let text = "rgba stereo backing_store window pbuffer accelerated robust single_renderer \
        virtual_screen 1 display_mask 2 multiscreen mp_safe compliant all_renderers \
        allow_offline_renderers multisample supersample minimum_policy";
    assert_eq!(built.policy(SizePolicy::Minimum), parse(text));
}

#[test]
fn malformed_requests_name_the_cause() {
    for (text, cause) in [
        (" { } ", "empty"),
        ("AGL_RGBA AGL_DEPHT_SIZE 24", "AGL_DEPHT_SIZE"),
        ("AGL_RGBA AGL_DEPTH_SIZE", "AGL_DEPTH_SIZE (12) has no value"),
        ("AGL_RGBA AGL_DEPTH_SIZE AGL_NONE", "AGL_DEPTH_SIZE (12) takes the list's terminator"),
        ("AGL_RGBA AGL_DEPTH_SIZE AGL_STEREO", "followed by \"AGL_STEREO\""),
        ("AGL_RGBA AGL_DEPTH_SIZE -1", "cannot be -1"),
        ("AGL_RGBA AGL_DEPTH_SIZE 99999999999", "32 bits"),
        ("AGL_RGBA AGL_DOUBLEBUFFER 24", "24 is not a pixel format attribute"),
        ("AGL_RGBA AGL_STEREO GL_FALSE AGL_DEPTH_SIZE 24", "GL_FALSE"),
        ("rgba double dept>=24", "\"dept\""),
        ("rgba depth>=", "depth>="),
        ("rgba depth=>24", "\"=>\""),
        ("rgba double=2", "0 or 1"),
    ] {
        assert_error(text.parse::<FormatRequest>(), ErrorKind::BadAttribute, &[cause]);
    }
    for (list, cause) in [(&[4, 12][..], "no value"), (&[4, 99, 0], "99"), (&[8, -8, 0], "-8")] {
        assert_error(FormatRequest::from_attributes(list), ErrorKind::BadAttribute, &[cause]);
    }
}

#[test]
fn text_has_a_length_limit() {
    let longest = format!("{:1$}", "rgba", FormatRequest::MAX_TEXT_LEN);
    assert_eq!(parse(&longest), FormatRequest::rgba());
    assert_error((longest + " ").parse::<FormatRequest>(), ErrorKind::LimitExceeded, &["16384"]);
    let long_word = "é".repeat(4000).parse::<FormatRequest>().unwrap_err();
    assert!(long_word.to_string().len() < 300);
}

#[test]
fn display_strings_compare_as_glut_does() {
    for (text, color, depth, samples, double) in [
        ("rgba double depth>=24 samples~4", Rgba8, Some(D32F), 4, true),
        ("stencil>=2 rgb~8 double depth>=16 samples", Rgba8, Some(D32FS8), 4, true),
        ("RGB Depth ~ 17 single", Rgba8, Some(D24), 0, false),
        ("rgb depth<24 double=0", Rgba8, Some(D16), 0, false),
        ("depth<=24 samples>2", Rgba8, Some(D24), 8, false),
        ("red=5 alpha=0 depth=0", Rgb565, None, 0, false),
        ("red=5 alpha", Argb1555, None, 0, false),
        ("rgb>8 depth!=0", Rgb10A2, Some(D32F), 0, false),
        ("rgba samples", Rgba8, None, 4, false),
        ("rgba srgb double", Srgba8, None, 0, true),
        ("rgba~16 float", Rgba16F, None, 0, false),
    ] {
        let format = on(desktop(), text);
        let got = (format.color(), format.depth_format(), format.samples());
        assert_eq!((got, format.double_buffered()), ((color, depth, samples), double), "{text}");
    }
    let format = on(desktop(), "acca~16 auxbufs stereo");
    assert_eq!((format.accum_bits(), format.aux_buffers(), format.stereo()), (16, 1, true));
    assert_eq!(on(laptop(), "stencil samples").samples(), 0);
    refused("rgba depth=20", &["AGL_DEPTH_SIZE exactly 20", "offer is 24"]);
    refused("rgba samples>=16", &["AGL_SAMPLES_ARB 16 or more", "offer is 8"]);
    refused("index double", &["colour index"]);
    refused_by(software(), "rgb slow=0", &["AGL_ACCELERATED"]);
}

#[test]
fn any_text_gives_a_request_or_an_error() {
    let pieces: Vec<_> =
        "rgba|depth|AGL_LEVEL|samples|>=|=|~|{|/|/*|*/|//|\n|é|0|-1|0x|4294967295|,| | | "
            .split('|')
            .collect();
    let mut random = fastrand::Rng::with_seed(9);
    let mut parsed = 0;
    for _ in 0..20_000 {
        let length = random.usize(..8);
        let text: String = (0..length).map(|_| pieces[random.usize(..pieces.len())]).collect();
        match text.parse::<FormatRequest>() {
            Ok(_) => parsed += 1,
            Err(error) => assert_eq!(error.kind(), ErrorKind::BadAttribute, "{text}"),
        }
    }
    assert!(parsed > 100, "{parsed}");
}
