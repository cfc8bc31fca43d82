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

#[test]
fn what_only_the_gltf_crate_would_refuse_opens() {
    let unused_sparse =
        json!({"count": 1, "indices": {"bufferView": 0}, "values": {"bufferView": 0}});
    let cases = [
        ("", "extras", json!("text")),
        ("", "cameras", json!([{"type": 7}])),
        ("", "skins", json!(false)),
        ("", "animations", json!([1, {"channels": null}])),
        ("", "scenes", json!([{"nodes": [0.0]}, {}])),
        ("/asset", "version", json!(2)),
        ("/nodes/0", "extras", json!([1, 2])),
        ("/nodes/0", "extensions", json!("none")),
        ("/nodes/0", "camera", json!(-1)),
        ("/nodes/0", "skin", json!("first")),
        ("/meshes/0", "weights", json!("none")),
        ("/meshes/0/primitives/0", "mode", json!(null)),
        ("/meshes/0/primitives/0", "targets", json!([{"POSITION": -1}])),
        ("/meshes/0/primitives/0/attributes", "_OWN", json!(1e12)),
        ("/bufferViews/0", "target", json!("vertices")),
        ("/bufferViews/0", "byteStride", json!(0.0)),
        ("/materials/0", "normalTexture", json!({"index": -1})),
        ("/materials/0", "alphaMode", json!(null)),
        ("/materials/0", "extensions", json!({"KHR_materials_unlit": true})),
        ("/images/0", "mimeType", json!(3)),
    ];
    for (object, key, value) in cases {
        let mut sample = Sample::textured();
        sample.json.pointer_mut(object).unwrap()[key] = value;
        let unused = sample.push("accessors", accessor(0, 5124, "VEC9", 1));
        sample.json["accessors"][unused]["sparse"] = unused_sparse.clone();
        assert_is_the_sample(&[("a.glb", &sample.glb())]);
    }
}
