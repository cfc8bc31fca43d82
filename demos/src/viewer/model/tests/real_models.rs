//! Debian's `assimp-testmodels`, with the `gltf` crate as a second opinion.

use std::path::{Path, PathBuf};

use aglow_testkit::Requirement;
use glam::Mat4;

use super::*;

const FOLDER: &str = "/usr/share/assimp/models/glTF2";

/// The files that must be refused, by a part of their path, and why. All others must load.
const REFUSED: [(&str, &str); 12] = [
    ("BoxWithInfinites", "not finite"),
    ("draco/", "KHR_draco_mesh_compression"),
    ("techniqueWebGL", "KHR_technique_webgl"),
    ("IndexOutOfRange", "out of range"),
    ("MissingBin", "BoxTextured0.bin"),
    ("NoScene", "scene 0 does not exist"),
    ("RecursiveNodes", "loop"),
    ("sceneWrongType", "not valid glTF"),
    ("badArray", "not valid glTF"),
    ("badExtension", "not valid glTF"),
    ("badObject", "not valid glTF"),
    ("badUint", "not valid glTF"),
];

fn folder() -> Option<&'static Path> {
    match (Requirement::Models.is_left_out(), Path::new(FOLDER).is_dir()) {
        (true, _) => None,
        (false, true) => Some(Path::new(FOLDER)),
        (false, false) => Requirement::Models.missing(),
    }
}

fn models_under(path: PathBuf) -> Vec<PathBuf> {
    let name = path.file_name().unwrap().to_string_lossy();
    if path.is_dir() {
        path.read_dir().unwrap().flat_map(|entry| models_under(entry.unwrap().path())).collect()
    } else if (name.ends_with(".gltf") || name.ends_with(".glb")) && !name.contains("crash") {
        vec![path]
    } else {
        Vec::new()
    }
}

#[test]
fn every_model_loads_or_names_its_flaw() {
    let Some(folder) = folder() else { return };
    let paths = models_under(folder.into());
    assert!(paths.len() >= 40, "{paths:?}");
    let mut surprises = Vec::new();
    for path in paths {
        let flaw = REFUSED.iter().find(|(part, _)| path.to_string_lossy().contains(part));
        match (load(&path), flaw) {
            (Ok(model), None) => assert_consistent(&model),
            (Err(error), Some((_, cause))) if error.to_string().contains(cause) => {}
            (Err(error), _) => surprises.push(error.to_string()),
            (Ok(_), Some(_)) => surprises.push(format!("{} was accepted", path.display())),
        }
    }
    assert!(surprises.is_empty(), "{surprises:#?}");
}

/// Every drawn vertex in world space, as the `gltf` crate reads it.
fn their_vertices(node: gltf::Node, parent: Mat4, binary: &[u8]) -> Vec<Vec3> {
    let world = parent * Mat4::from_cols_array_2d(&node.transform().matrix());
    let mut vertices = Vec::new();
    for primitive in node.mesh().iter().flat_map(gltf::Mesh::primitives) {
        let reader = primitive.reader(|_| Some(binary));
        let positions: Vec<_> = reader.read_positions().unwrap().map(Vec3::from_array).collect();
        let indices = reader.read_indices().unwrap().into_u32();
        vertices.extend(indices.map(|index| world.transform_point3(positions[index as usize])));
    }
    vertices.extend(node.children().flat_map(|child| their_vertices(child, world, binary)));
    vertices
}

#[test]
fn the_engine_is_what_the_gltf_crate_reads() {
    let Some(folder) = folder() else { return };
    let path = folder.join("2CylinderEngine-glTF-Binary/2CylinderEngine.glb");
    let file = gltf::Gltf::open(&path).unwrap();
    let (roots, binary) = (file.default_scene().unwrap().nodes(), file.blob.as_ref().unwrap());
    let theirs: Vec<_> =
        roots.flat_map(|root| their_vertices(root, Mat4::IDENTITY, binary)).collect();

    let model = load(&path).unwrap();
    let mut ours = Vec::new();
    for placed in &model.placements {
        let primitive = &model.primitives[placed.primitive];
        let positions = primitive.indices.iter().map(|&index| primitive.positions[index as usize]);
        ours.extend(positions.map(|position| placed.world.transform_point3(position)));
    }
    assert_eq!(ours.len(), theirs.len());
    assert!(ours.iter().zip(&theirs).all(|(ours, theirs)| ours.abs_diff_eq(*theirs, 1e-3)));
    let highest = theirs.into_iter().reduce(Vec3::max).unwrap();
    assert!(model.bounds.unwrap().max.abs_diff_eq(highest, 1e-3));
}

#[test]
fn the_textured_box_is_the_same_however_it_is_stored() {
    let Some(folder) = folder() else { return };
    let [external, others @ ..] = [
        "BoxTextured-glTF/BoxTextured.gltf",
        "BoxTextured-glTF-Embedded/BoxTextured.gltf",
        "BoxTextured-glTF-Binary/BoxTextured.glb",
        "BoxTextured-glTF-pbrSpecularGlossiness/BoxTextured.gltf",
    ]
    .map(|name| load(&folder.join(name)).unwrap());
    let logo = image::open(folder.join("BoxTextured-glTF/CesiumLogoFlat.png")).unwrap();
    assert!(external.images == [logo.into_rgba8()]);
    assert!(external.bounds.unwrap().max.abs_diff_eq(Vec3::splat(0.5), 1e-6));
    for other in others {
        assert_eq!(other.primitives[0].positions, external.primitives[0].positions);
        assert_eq!(other.primitives[0].tex_coords, external.primitives[0].tex_coords);
        assert!(other.images == external.images);
    }
}
