//! Broken and oversized files get an error that names the cause.

use super::*;

#[test]
fn a_missing_file_is_named() {
    assert_refused(load("nowhere.glb".as_ref()), "nowhere.glb: there is no such file");
    assert_refused(load(tempfile::tempdir().unwrap().path()), "a folder");
    let mut sample = Sample::textured();
    let text = sample.text(Some("lost%20data.bin"));
    assert_refused(load_files(&[("a.gltf", text.as_bytes())]), "lost data.bin\": there is no such");
    sample.json["images"][0] = json!({"uri": "lost.png"});
    assert_refused(sample.try_load(), "lost.png\": there is no such file");
}

#[test]
fn other_content_is_told_apart() {
    let cases: [(&[u8], &str); 10] = [
        (b"", "empty"),
        (b"solid cube", "not a glTF or GLB"),
        (b"\x89PNG\r\n", "neither GLB nor UTF-8"),
        (b"{\n\"asset\": {,}}", "JSON is broken: key must be a string at line 2"),
        (b"{\"name\": 1}", "no asset.version"),
        (br#"{"nodes": {"a": {}}, "asset": {"version": "1.0"}}"#, "glTF 1.0"),
        (br#"{"asset": {"version": 1}}"#, "glTF 1"),
        (br#"{"asset": {"version": "2.1", "minVersion": "2.1"}}"#, "glTF 2.1"),
        (b"glTF\x01\0\0\0", "binary glTF 1"),
        (b"glTF\x02\0\0\0\0\0\0\0", "cut short"),
    ];
    for (bytes, cause) in cases {
        assert_refused(load_files(&[("a.gltf", bytes)]), cause);
    }
}

#[test]
fn each_flaw_is_named() {
    let position = |count: f64| json!({"componentType": 5126, "type": "VEC3", "count": count});
    let buffer = |uri: &str| json!([{"uri": uri, "byteLength": 1}]);
    let cases = [
        ("", "extensionsRequired", json!(["KHR_draco_mesh_compression"]), "KHR_draco"),
        ("", "scene", json!(4), "scene 4 does not exist"),
        ("", "scene", json!(-1), "not valid glTF"),
        ("", "buffers", json!([{"byteLength": 1e15}]), "claims 1000000000000000 bytes"),
        ("", "buffers", buffer("scheme://name/a.bin"), "is a URL"),
        ("", "buffers", buffer("data:;base64,!!"), "base64"),
        ("", "buffers", buffer("."), "a folder"),
        ("", "accessors", json!([position(1e8)]), "limit of 4000000 elements"),
        ("", "accessors", json!([position(1e30)]), "limit of 150000000 indices"),
        ("/nodes/0", "children", json!([0]), "loop"),
        ("/nodes/0", "mesh", json!(1), "mesh 1 does not exist"),
        ("/nodes/0", "mesh", json!(1_u64 << 32), "does not exist"),
        ("/nodes/0", "mesh", json!(0.5), "found 0.5 at line 1"),
        ("/nodes/0", "mesh", json!("one"), "at nodes[0].mesh"),
        ("/textures/0", "source", json!(u32::MAX), "does not exist"),
        ("/meshes/0/primitives/0", "mode", json!(1_u64 << 32), "not a primitive mode"),
        ("/materials/0", "alphaMode", json!("FADE"), "not OPAQUE, MASK or BLEND"),
        ("/accessors/0", "componentType", json!(5124), "not a component type"),
        ("/nodes/0", "scale", json!([1e60, 1, 1]), "not finite"),
        ("/nodes/0", "scale", json!([3e38, 1, 1]), "too far apart"),
        ("/accessors/0", "count", json!(1e8), "past the end of buffer view 0"),
        ("/accessors/0", "type", json!("MAT4"), "is \"MAT4\", not VEC3"),
        ("/accessors/1", "count", json!(2), "TEXCOORD_0 has 2 elements for 3 positions"),
        ("/bufferViews/0", "byteOffset", json!(u64::MAX), "past the end of buffer 0"),
        ("/bufferViews/0", "byteStride", json!(4), "only 4 apart"),
        ("/meshes/0/primitives/0", "mode", json!(7), "not a primitive mode"),
        ("/images/0", "bufferView", json!(0), "not a PNG or JPEG"),
        ("/bufferViews/2", "byteLength", json!(40), "cannot be decoded"),
    ];
    for (object, key, value, cause) in cases {
        let mut sample = Sample::textured();
        sample.json.pointer_mut(object).unwrap()[key] = value;
        assert_refused(sample.try_load(), cause);
    }
}

#[test]
fn bad_vertices_are_named() {
    for bad in [Vec3::NAN, Vec3::INFINITY] {
        assert_refused(Sample::new(&[Vec3::X, bad, Vec3::Y]).try_load(), "vertex 1 is not finite");
    }
    let mut sample = Sample::new(&TRIANGLE);
    sample.indices(&[0, 1, 3]);
    assert_refused(sample.try_load(), "index 3 is out of range");
}

#[test]
fn runaway_instancing_meets_a_limit() {
    let doubling = |levels: usize| -> Value {
        let forks = (1..=levels).map(|next| json!({"children": [next, next]}));
        forks.chain([json!({"mesh": 0})]).collect()
    };
    let mut sample = Sample::new(&[Vec3::ZERO; 30_000]);
    sample.json["nodes"] = doubling(64);
    assert_refused(sample.try_load(), "limit of 1000000 nodes");
    sample.json["nodes"] = doubling(15);
    assert_refused(sample.try_load(), "vertices drawn in a frame");
}

#[test]
fn a_huge_image_is_refused() {
    let mut sample = Sample::textured();
    sample.json["images"][0]["bufferView"] = sample.view(&png(&RgbaImage::new(16_385, 1))).into();
    assert_refused(sample.try_load(), "16385×1, over the viewer's limit of 16384");
}

#[test]
fn a_file_cut_anywhere_is_an_error() {
    let glb = Sample::new(&TRIANGLE).glb();
    for length in 0..glb.len() {
        assert!(load_files(&[("a.glb", &glb[..length])]).is_err(), "{length}");
    }
}

#[test]
fn any_number_may_be_wrong_without_a_panic() {
    fn numbers(value: &Value, path: String) -> Vec<String> {
        let below = |(key, value)| numbers(value, format!("{path}/{key}"));
        match value {
            Value::Number(_) => vec![path],
            Value::Array(list) => {
                (0..).map(|key| key.to_string()).zip(list).flat_map(below).collect()
            }
            Value::Object(map) => map.keys().cloned().zip(map.values()).flat_map(below).collect(),
            _ => Vec::new(),
        }
    }
    let mut sample = Sample::textured();
    sample.indices(&[0, 1, 2]);
    sample.primitive()["mode"] = json!(4);
    sample.json["bufferViews"][0]["byteStride"] = json!(12);
    sample.json["accessors"][0]["sparse"] = json!({
        "count": 2,
        "indices": {"bufferView": 3, "byteOffset": 0, "componentType": 5121},
        "values": {"bufferView": 0, "byteOffset": 0},
    });
    let (mut loaded, mut refused) = (0, 0);
    for path in numbers(&sample.json, String::new()) {
        let right = sample.json.pointer(&path).unwrap().clone();
        for wrong in [0, 1, 2, 3, 5, 6, 5120, 5125, 1 << 32, u64::MAX] {
            *sample.json.pointer_mut(&path).unwrap() = wrong.into();
            *(if sample.try_load().is_ok() { &mut loaded } else { &mut refused }) += 1;
        }
        *sample.json.pointer_mut(&path).unwrap() = right;
    }
    assert!(loaded > 30 && refused > 30, "{loaded} loaded, {refused} refused");
}
