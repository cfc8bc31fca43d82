//! The ways to store one model.

use super::*;

#[track_caller]
fn assert_is_the_sample(files: &[(&str, &[u8])]) {
    let model = load_files(files).unwrap();
    assert_eq!(model.primitives[0].positions, TRIANGLE);
    assert_eq!(model.images, [picture()]);
}

#[test]
fn the_content_tells_glb_from_text() {
    let sample = Sample::textured();
    assert_is_the_sample(&[("named.gltf", &sample.glb())]);
    assert_is_the_sample(&[("NAMED.GLB", sample.embedded().as_bytes())]);
}

#[test]
fn a_byte_order_mark_is_understood() {
    let text = format!("\u{feff}{}\r\n", Sample::textured().embedded());
    assert_is_the_sample(&[("a.gltf", text.as_bytes())]);
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_is_the_sample(&[("a.gltf", &Vec::from_iter(text.encode_utf16().flat_map(order)))]);
    }
}

#[test]
fn external_files_are_found_beside_the_model() {
    let spellings = [
        ("data.bin", "m/data.bin"),
        ("my%20d%C3%A4ta%231+.bin", "m/my däta#1+.bin"),
        ("not escaped 100%25.bin", "m/not escaped 100%25.bin"),
        ("../common/data.bin", "common/data.bin"),
        ("sub\\data.bin", "m/sub/data.bin"),
    ];
    let mut sample = Sample::textured();
    sample.json["images"] = json!([{"uri": "a%20picture.jpg"}]);
    for (uri, file) in spellings {
        assert_is_the_sample(&[
            ("m/a.gltf", sample.text(Some(uri)).as_bytes()),
            (file, &sample.binary),
            ("m/a picture.jpg", &png(&picture())),
        ]);
    }
}

#[test]
fn data_uris_come_with_and_without_base64() {
    let mut sample = Sample::textured();
    let image = STANDARD.encode(png(&picture())).replace('+', "%2B");
    sample.json["images"] = json!([{"uri": format!("data:image/png;base64,{image}")}]);
    let escaped: String = sample.binary.iter().map(|byte| format!("%{byte:02x}")).collect();
    assert_is_the_sample(&[("a.gltf", sample.text(Some(&format!("data:,{escaped}"))).as_bytes())]);
}

#[test]
fn whole_numbers_may_have_a_decimal_point() {
    let mut sample = Sample::textured();
    sample.json["accessors"][0]["count"] = json!(3.0);
    assert_is_the_sample(&[("a.glb", &sample.glb())]);
}

#[test]
fn what_the_scene_does_not_use_is_not_read() {
    let mut sample = Sample::textured();
    sample.push("images", json!({"uri": "missing.png"}));
    sample.push("meshes", json!({"primitives": [{"attributes": {"POSITION": 99}}]}));
    assert_is_the_sample(&[("a.glb", &sample.glb())]);
}
