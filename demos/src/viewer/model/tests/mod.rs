//! Small files with known answers, broken files, and Debian's `assimp-testmodels`.

mod files;
mod geometry;
mod materials;
mod real_models;
mod refusals;

use std::io::Cursor;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use glam::{Vec3, vec3};
use image::RgbaImage;
use serde_json::{Value, json};

use super::{Model, Result, load};

const TRIANGLE: [Vec3; 3] = [Vec3::ZERO, vec3(2.0, 0.0, 0.0), vec3(0.0, 3.0, 0.0)];

/// A glTF file being written: one scene, node, mesh and primitive, to be changed at will.
struct Sample {
    json: Value,
    binary: Vec<u8>,
}

impl Sample {
    fn new(positions: &[Vec3]) -> Self {
        let json = json!({
            "asset": {"version": "2.0"},
            "scenes": [{"nodes": [0]}],
            "nodes": [{"mesh": 0}],
            "meshes": [{"primitives": [{"attributes": {}}]}],
            "accessors": [],
            "bufferViews": [],
        });
        let mut sample = Self { json, binary: Vec::new() };
        let floats: Vec<f32> = positions.iter().flat_map(|position| position.to_array()).collect();
        sample.floats("POSITION", 3, &floats);
        sample
    }

    /// A triangle whose material shows a 2×1 picture.
    fn textured() -> Self {
        let mut sample = Self::new(&TRIANGLE);
        sample.floats("TEXCOORD_0", 2, &[0.0, 0.0, 1.0, 0.0, 1.0, 1.0]);
        sample.primitive()["material"] = json!(0);
        sample.json["materials"] =
            json!([{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}]);
        sample.json["textures"] = json!([{"source": 0}]);
        sample.json["images"] = json!([{"bufferView": sample.view(&png(&picture()))}]);
        sample
    }

    fn primitive(&mut self) -> &mut Value {
        &mut self.json["meshes"][0]["primitives"][0]
    }

    fn push(&mut self, list: &str, item: Value) -> usize {
        let list = self.json[list].as_array_mut().unwrap();
        list.push(item);
        list.len() - 1
    }

    fn view(&mut self, bytes: &[u8]) -> usize {
        let offset = self.binary.len();
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        self.push(
            "bufferViews",
            json!({"buffer": 0, "byteOffset": offset, "byteLength": bytes.len()}),
        )
    }

    fn attribute(&mut self, name: &str, accessor: Value) {
        self.primitive()["attributes"][name] = self.push("accessors", accessor).into();
    }

    fn floats(&mut self, name: &str, width: usize, values: &[f32]) {
        let view = self.view(&Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes())));
        self.attribute(name, accessor(view, 5126, &format!("VEC{width}"), values.len() / width));
    }

    fn indices(&mut self, indices: &[u8]) {
        let accessor = accessor(self.view(indices), 5121, "SCALAR", indices.len());
        self.primitive()["indices"] = self.push("accessors", accessor).into();
    }

    /// The JSON, with the binary data at `uri`.
    fn text(&self, uri: Option<&str>) -> String {
        let mut json = self.json.clone();
        if json.get("buffers").is_none() {
            json["buffers"] = json!([{"byteLength": self.binary.len(), "uri": uri}]);
        }
        json.to_string()
    }

    fn embedded(&self) -> String {
        let data = STANDARD.encode(&self.binary);
        self.text(Some(&format!("data:application/octet-stream;base64,{data}")))
    }

    fn glb(&self) -> Vec<u8> {
        let mut json = self.text(None).into_bytes();
        json.resize(json.len().next_multiple_of(4), b' ');
        let word = |number: usize| (number as u32).to_le_bytes();
        let header = [*b"glTF", word(2), word(28 + json.len() + self.binary.len())].concat();
        let binary_header = [word(self.binary.len()), *b"BIN\0"].concat();
        [&header[..], &word(json.len()), b"JSON", &json, &binary_header, &self.binary].concat()
    }

    fn try_load(&self) -> Result<Model> {
        load_files(&[("sample.glb", &self.glb())])
    }

    #[track_caller]
    fn load(&self) -> Model {
        self.try_load().unwrap()
    }
}

fn accessor(view: usize, component: u32, shape: &str, count: usize) -> Value {
    json!({"bufferView": view, "componentType": component, "type": shape, "count": count})
}

fn picture() -> RgbaImage {
    RgbaImage::from_raw(2, 1, vec![255, 0, 0, 255, 1, 2, 3, 4]).unwrap()
}

fn png(picture: &RgbaImage) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    picture.write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

/// Writes files into a new folder, and loads the first.
fn load_files(files: &[(&str, &[u8])]) -> Result<Model> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    load(&folder.path().join(files[0].0)).inspect(assert_consistent)
}

/// What [`Model`]'s documentation promises.
fn assert_consistent(model: &Model) {
    for primitive in &model.primitives {
        let count = primitive.positions.len();
        assert!(!primitive.indices.is_empty());
        assert!(primitive.indices.iter().all(|&index| (index as usize) < count));
        assert!(primitive.positions.iter().all(|position| position.is_finite()));
        assert!(primitive.normals.iter().flatten().all(|normal| normal.is_normalized()));
        assert!(primitive.normals.as_ref().is_none_or(|normals| normals.len() == count));
        assert!(primitive.colors.as_ref().is_none_or(|colors| colors.len() == count));
        let texture = model.materials[primitive.material].texture;
        assert_eq!(primitive.tex_coords.as_ref().map(Vec::len), texture.map(|_| count));
        assert!(texture.is_none_or(|texture| texture.image < model.images.len()));
    }
    assert!(model.placements.iter().all(|placed| placed.primitive < model.primitives.len()));
    assert_eq!(model.bounds.is_none(), model.placements.is_empty());
}

#[track_caller]
fn assert_refused(result: Result<Model>, cause: &str) {
    let message = result.map(|model| model.warnings).expect_err(cause).to_string();
    assert!(message.contains(cause), "{message:?} does not say {cause:?}");
}

#[track_caller]
fn assert_warns(model: &Model, about: &str) {
    assert!(model.warnings.join("\n").contains(about), "{:?} lack {about:?}", model.warnings);
}
