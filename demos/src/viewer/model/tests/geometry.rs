//! Scenes, nodes, modes and accessors.

use glam::vec4;

use super::*;
use crate::viewer::model::{Bounds, Mode};

const SQUARE: [Vec3; 4] = [Vec3::ZERO, Vec3::X, Vec3::Y, vec3(1.0, 1.0, 0.0)];

/// Points keep their vertices as they are.
fn points(positions: &[Vec3]) -> Sample {
    let mut sample = Sample::new(positions);
    sample.primitive()["mode"] = json!(0);
    sample
}

#[test]
fn the_default_scene_is_shown_or_else_the_first() {
    let mut sample = Sample::new(&TRIANGLE);
    sample.push("nodes", json!({"mesh": 0, "translation": [10, 0, 0]}));
    sample.push("scenes", json!({"nodes": [1]}));
    assert_eq!(sample.load().bounds.unwrap().max.x, 2.0);
    sample.json["scene"] = json!(1);
    assert_eq!(sample.load().bounds.unwrap().min.x, 10.0);
    sample.json["scenes"][1] = json!({});
    assert_warns(&sample.load(), "nothing to draw");
    sample.json["scenes"] = json!([]);
    sample.json["scene"] = Value::Null;
    assert_eq!(sample.load().placements.len(), 2);
}

#[test]
fn a_child_is_placed_within_its_parent() {
    let mut sample = Sample::new(&TRIANGLE);
    sample.json["nodes"] = json!([
        {"children": [1, 2], "translation": [10, 0, 0], "rotation": [0, 0, 0.7, 0.7], "scale": [2, 1, 1]},
        {"mesh": 0, "matrix": [-1,0,0,0, 0,1,0,0, 0,0,1,0, 0,0,5,1]},
        {"mesh": 0},
    ]);
    let model = sample.load();
    assert_eq!((model.primitives.len(), model.placements.len()), (1, 2));
    assert!(model.placements[0].world.determinant() < 0.0);
    assert!(model.placements[1].world.determinant() > 0.0);
    // X is doubled, mirrored in the first child, and turned to Y; Y is turned to -X.
    let Bounds { min, max } = model.bounds.unwrap();
    assert!(min.abs_diff_eq(vec3(7.0, -4.0, 0.0), 1e-5), "{min}");
    assert!(max.abs_diff_eq(vec3(10.0, 4.0, 5.0), 1e-5), "{max}");
}

#[test]
fn a_very_deep_hierarchy_needs_no_stack() {
    let mut sample = Sample::new(&TRIANGLE);
    let links = (1..=30_000).map(|next| json!({"children": [next], "translation": [0, 0, 1]}));
    sample.json["nodes"] = links.chain([json!({"mesh": 0})]).collect();
    assert_eq!(sample.load().bounds.unwrap().min.z, 30_000.0);
}

#[test]
fn every_mode_keeps_its_whole_elements() {
    use Mode::*;
    let modes = [Points, Lines, LineLoop, LineStrip, Triangles, TriangleStrip, TriangleFan];
    for (code, (mode, length)) in modes.into_iter().zip([5, 4, 5, 5, 3, 5, 5]).enumerate() {
        let mut sample = Sample::new(&SQUARE);
        sample.floats("NORMAL", 3, &[0.0, 2.0, 0.0].repeat(4));
        sample.indices(&[2, 1, 0, 3, 1]);
        sample.primitive()["mode"] = json!(code);
        let primitive = sample.load().primitives.remove(0);
        assert_eq!((primitive.mode, &*primitive.indices), (mode, &[2, 1, 0, 3, 1][..length]));
        assert_eq!(primitive.normals.unwrap()[0], Vec3::Y);
    }
}

#[test]
fn missing_or_bad_normals_become_flat_ones_that_face_the_front() {
    for (mode, indices) in [(4, &[0, 1, 2, 2, 1, 3][..]), (5, &[0, 1, 2, 3]), (6, &[0, 1, 3, 2])] {
        let mut sample = Sample::new(&SQUARE);
        sample.indices(indices);
        sample.primitive()["mode"] = json!(mode);
        let without = sample.load();
        sample.floats("NORMAL", 3, &[0.0; 12]);
        assert_warns(&sample.load(), "normals");
        for primitive in [&without.primitives[0], &sample.load().primitives[0]] {
            assert_eq!(primitive.mode, Mode::Triangles);
            assert_eq!(primitive.normals, Some(vec![Vec3::Z; 6]));
            assert!(SQUARE.iter().all(|corner| primitive.positions.contains(corner)));
        }
    }
    assert_eq!(points(&SQUARE).load().primitives[0].normals, None);
}

#[test]
fn only_the_vertices_in_use_are_kept() {
    let mut sample = points(&[Vec3::NAN, Vec3::X, Vec3::splat(99.0), Vec3::Y]);
    for (component, bytes) in [(5123, &[3, 0, 1, 0][..]), (5125, &[3, 0, 0, 0, 1, 0, 0, 0])] {
        let indices = accessor(sample.view(bytes), component, "SCALAR", 2);
        sample.primitive()["indices"] = sample.push("accessors", indices).into();
        let model = sample.load();
        assert_eq!(model.primitives[0].positions, [Vec3::X, Vec3::Y]);
        assert_eq!(model.primitives[0].indices, [1, 0]);
        assert_eq!(model.bounds.unwrap().max, vec3(1.0, 1.0, 0.0));
    }
}

#[test]
fn quantised_positions_are_read_plain_and_normalised() {
    let cases: [(u32, &[u8], Vec3, Vec3); 4] = [
        (5120, &[0x80, 0x7f, 0], vec3(-128.0, 127.0, 0.0), vec3(-1.0, 1.0, 0.0)),
        (5121, &[255, 51, 0], vec3(255.0, 51.0, 0.0), vec3(1.0, 0.2, 0.0)),
        (5122, &[0, 0x80, 0xff, 0x7f, 0, 0], vec3(-32768.0, 32767.0, 0.0), vec3(-1.0, 1.0, 0.0)),
        (5123, &[255, 255, 0x33, 0x33, 0, 0], vec3(65535.0, 13107.0, 0.0), vec3(1.0, 0.2, 0.0)),
    ];
    for (component, bytes, plain, fraction) in cases {
        for (normalized, expected) in [(false, plain), (true, fraction)] {
            let mut sample = points(&[]);
            sample.json["extensionsRequired"] = json!(["KHR_mesh_quantization"]);
            sample.json["accessors"][0] = accessor(sample.view(bytes), component, "VEC3", 1);
            sample.json["accessors"][0]["normalized"] = json!(normalized);
            assert_eq!(sample.load().primitives[0].positions, [expected]);
        }
    }
}

#[test]
fn interleaved_attributes_follow_their_stride() {
    let mut sample = points(&[]);
    // The view ends with the last colour, short of a whole stride.
    let view = sample.view(&[1, 2, 3, 9, 255, 0, 51, 9, 4, 5, 6, 9, 0, 255, 0]);
    sample.json["bufferViews"][view]["byteStride"] = json!(8);
    sample.json["accessors"][0] = accessor(view, 5121, "VEC3", 2);
    sample.attribute("COLOR_0", accessor(view, 5121, "VEC3", 2));
    sample.json["accessors"][1]["byteOffset"] = json!(4);
    let primitive = sample.load().primitives.remove(0);
    assert_eq!(primitive.positions, [vec3(1.0, 2.0, 3.0), vec3(4.0, 5.0, 6.0)]);
    assert_eq!(primitive.colors.unwrap(), [vec4(1.0, 0.0, 0.2, 1.0), vec4(0.0, 1.0, 0.0, 1.0)]);
}

#[test]
fn sparse_values_replace_a_view_or_zeros() {
    let mut sample = points(&SQUARE);
    let values = sample.view(&[7.0f32, 8.0, 9.0].map(f32::to_le_bytes).concat());
    sample.json["accessors"][0]["sparse"] = json!({
        "count": 1,
        "indices": {"bufferView": sample.view(&[9, 9, 2, 0]), "byteOffset": 2, "componentType": 5123},
        "values": {"bufferView": values},
    });
    let (zero, new) = (Vec3::ZERO, vec3(7.0, 8.0, 9.0));
    assert_eq!(sample.load().primitives[0].positions, [SQUARE[0], SQUARE[1], new, SQUARE[3]]);
    sample.json["accessors"][0]["bufferView"] = Value::Null;
    assert_eq!(sample.load().primitives[0].positions, [zero, zero, new, zero]);
    sample.json["accessors"][0]["count"] = json!(2);
    assert_refused(sample.try_load(), "sparse data: index 2 is past");
}
