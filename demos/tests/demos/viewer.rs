//! The viewer, on files with known pictures and on Debian's `assimp-testmodels`.

use std::path::{Path, PathBuf};

use aglow_testkit::{Driver, Requirement, XServer, assert_close, assert_same};
use base64::prelude::{BASE64_STANDARD, Engine};
use glam::{Mat4, Vec2, Vec3};
use image::RgbaImage;
use serde_json::{Value, json};

use crate::run::{Run, any_driver};

const ENGINE: &str = "2CylinderEngine-glTF-Binary/2CylinderEngine.glb";
const BOX: &str = "BoxTextured-glTF-Binary/BoxTextured.glb";

/// Unit squares in a row, each with a material, and mirrored across an axis or not.
fn squares(squares: &[(Value, [f32; 3])]) -> String {
    let corners = [[-0.5f32, -0.5, 0.0], [0.5, -0.5, 0.0], [0.5, 0.5, 0.0], [-0.5, 0.5, 0.0]];
    let data = BASE64_STANDARD.encode(bytemuck::bytes_of(&corners));
    let each = |item: &dyn Fn(usize) -> Value| Value::from_iter((0..squares.len()).map(item));
    let fan = |i| json!({"attributes": {"POSITION": 0}, "mode": 6, "material": i});
    json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": each(&|i| i.into())}],
        "nodes": each(&|i| json!({"mesh": i, "translation": [i, 0, 0], "scale": squares[i].1})),
        "meshes": each(&|i| json!({"primitives": [fan(i)]})),
        "materials": each(&|i| squares[i].0.clone()),
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3"}],
        "bufferViews": [{"buffer": 0, "byteLength": 48}],
        "buffers": [{"byteLength": 48, "uri": format!("data:application/octet-stream;base64,{data}")}],
    })
    .to_string()
}

fn material(color: [f32; 4], mode: &str, double_sided: bool) -> Value {
    let matt = json!({"baseColorFactor": color, "metallicFactor": 0});
    json!({"pbrMetallicRoughness": matt, "alphaMode": mode, "doubleSided": double_sided})
}

pub fn two_squares() -> String {
    let colors = [[0.8, 0.2, 0.1, 1.0], [0.1, 0.3, 0.9, 0.5]];
    squares(&[
        (material(colors[0], "OPAQUE", false), [1.0; 3]),
        (material(colors[1], "BLEND", true), [1.0; 3]),
    ])
}

fn front_view(size: &str) -> Run {
    Run::new("viewer --view front --frames 1 --size").arg(size)
}

/// The picture of a run that may warn of what it does not draw, but has nothing else to say.
#[track_caller]
fn picture_despite_warnings(run: Run) -> RgbaImage {
    let ended = run.headless();
    assert!(ended.code == Some(0) && !ended.stderr.contains("Vulkan"), "{ended:#?}");
    ended.picture()
}

#[test]
fn materials_and_mirrors_show_in_the_front_view() {
    // 0.2159 is the light that sRGB writes as 128.
    let orange = |alpha| [1.0, 0.2159, 0.0, alpha];
    let (plain, mirrored, reversed) = ([1.0; 3], [-1.0, 1.0, 1.0], [-1.0, 1.0, -1.0]);
    let cases = [
        (material(orange(0.3), "OPAQUE", false), plain, [255, 128, 0, 255]),
        (material(orange(1.0), "OPAQUE", false), mirrored, [255, 128, 0, 255]),
        (material(orange(1.0), "OPAQUE", false), reversed, [0; 4]),
        (material(orange(1.0), "OPAQUE", true), reversed, [255, 128, 0, 255]),
        (material(orange(0.4), "MASK", false), plain, [0; 4]),
        (material(orange(0.6), "MASK", false), plain, [255, 128, 0, 255]),
        (material(orange(0.5), "BLEND", false), plain, [255, 128, 0, 128]),
        (material([0.0, 0.0, 1.0, 1.0], "OPAQUE", false), plain, [0, 0, 255, 255]),
    ];
    let file = squares(&cases.clone().map(|(material, scale, _)| (material, scale)));
    for driver in Driver::available() {
        // The row is 8 wide, so the view is 8.8 tall, and a unit is 10 pixels.
        let run = front_view("100x88").file("row.gltf", &file).arg("row.gltf").on(driver);
        for (x, y, pixel) in picture_despite_warnings(run).enumerate_pixels() {
            let is_inside = (10..90).contains(&x) && (39..49).contains(&y);
            let expected = if is_inside { cases[x as usize / 10 - 1].2 } else { [0; 4] };
            let is_close = pixel.0.iter().zip(expected).all(|(got, want)| got.abs_diff(want) <= 2);
            assert!(is_close, "{pixel:?} at {x}, {y} on {driver} is not {expected:?}");
        }
    }
}

#[test]
fn a_missing_or_broken_file_is_named_with_the_cause() {
    Run::new("viewer absent.glb").end().failed_with(&["absent.glb"]);
    let needy = two_squares().replacen('{', r#"{"extensionsRequired": ["EXT_magic"],"#, 1);
    for (contents, cause) in [("{\"asset\":", "JSON is broken"), (&needy, "EXT_magic")] {
        let run = Run::new("viewer bad.gltf").file("bad.gltf", contents);
        run.end().failed_with(&["bad.gltf", cause]);
    }
}

#[test]
fn a_texture_over_the_renderers_limit_is_one_message() {
    let mut png = std::io::Cursor::new(Vec::new());
    RgbaImage::new(5000, 1).write_to(&mut png, image::ImageFormat::Png).unwrap();
    let mut file: Value = serde_json::from_str(&two_squares()).unwrap();
    let coords = json!({"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC2"});
    file["accessors"].as_array_mut().unwrap().push(coords);
    file["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_0"] = 1.into();
    file["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"] = json!({"index": 0});
    (file["textures"], file["images"]) = (json!([{"source": 0}]), json!([{"uri": "wide.png"}]));
    let run = front_view("8x8").file("wide.png", png.get_ref()).file("wide.gltf", file.to_string());
    run.arg("wide.gltf").env("AGLOW_EMULATE", "minimal").headless().failed_with(&["5000", "4096"]);
}

fn models() -> Option<&'static Path> {
    let folder = Path::new("/usr/share/assimp/models/glTF2");
    let found = || if folder.is_dir() { folder } else { Requirement::Models.missing() };
    (!Requirement::Models.is_left_out()).then(found)
}

/// A GLB's triangles as the `gltf` crate reads them, in the pixels of the front view.
fn projected_triangles(path: &Path, size: Vec2) -> Vec<[Vec2; 3]> {
    let file = gltf::Gltf::open(path).unwrap();
    let mut nodes: Vec<_> =
        file.default_scene().unwrap().nodes().map(|node| (node, Mat4::IDENTITY)).collect();
    let mut corners = Vec::new();
    while let Some((node, parent)) = nodes.pop() {
        let world = parent * Mat4::from_cols_array_2d(&node.transform().matrix());
        nodes.extend(node.children().map(|child| (child, world)));
        for primitive in node.mesh().iter().flat_map(gltf::Mesh::primitives) {
            let reader = primitive.reader(|_| file.blob.as_deref());
            let place = |at| world.transform_point3(Vec3::from(at)).truncate();
            let placed: Vec<_> = reader.read_positions().unwrap().map(place).collect();
            corners.extend(reader.read_indices().unwrap().into_u32().map(|i| placed[i as usize]));
        }
    }
    let (min, max) = bounds(&corners);
    let scale = size.y / (1.1 * (max - min).max_element());
    let to_pixels = |at: Vec2| size / 2.0 + (at - min.midpoint(max)) * Vec2::new(scale, -scale);
    corners.as_chunks().0.iter().map(|triangle| triangle.map(to_pixels)).collect()
}

fn bounds(points: &[Vec2]) -> (Vec2, Vec2) {
    let widen = |(min, max): (Vec2, Vec2), at: &Vec2| (min.min(*at), max.max(*at));
    points.iter().fold((Vec2::MAX, Vec2::MIN), widen)
}

#[test]
fn the_engines_outline_is_what_arithmetic_gives() {
    let Some(models) = models() else { return };
    let path = models.join(ENGINE);
    // A driver may round a vertex to a sixteenth of a pixel, so each pixel is probed that far out.
    let probes = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y].map(|to| to / 16.0 + 0.5);
    let mut covered = vec![[false; 5]; 320 * 240];
    for [a, b, c] in projected_triangles(&path, Vec2::new(320.0, 240.0)) {
        let (min, max) = bounds(&[a, b, c]);
        for y in min.y as usize..=max.y as usize {
            for x in min.x as usize..=max.x as usize {
                for (is_covered, probe) in covered[y * 320 + x].iter_mut().zip(probes) {
                    let at = Vec2::new(x as f32, y as f32) + probe;
                    // Rows run downwards here, so a front face is clockwise.
                    let is_within =
                        |(from, to): &(Vec2, Vec2)| (to - from).perp_dot(at - from) < 0.0;
                    *is_covered |= [(a, b), (b, c), (c, a)].iter().all(is_within);
                }
            }
        }
    }
    assert!(covered.iter().filter(|probes| probes[0]).count() > 5000);
    for driver in Driver::available() {
        let picture = picture_despite_warnings(front_view("320x240").arg(&path).on(driver));
        for ((x, y, pixel), probes) in picture.enumerate_pixels().zip(&covered) {
            let alphas = probes.map(|is_covered| 255 * u8::from(is_covered));
            assert!(alphas.contains(&pixel[3]), "{pixel:?} at {x}, {y} on {driver}");
        }
    }
}

#[test]
fn real_models_look_the_same_in_a_window() {
    let Some(models) = models().filter(|_| !Requirement::Xvfb.is_left_out()) else { return };
    let server = XServer::start();
    let x11 = server.client();
    for (driver, file) in Driver::available().into_iter().zip([ENGINE, BOX]) {
        let run = || Run::new("viewer --frames 1 --size 160x120").arg(models.join(file)).on(driver);
        let (expected, started) =
            (run().picture(), run().words("--hold").shown_by(&server).start());
        let window = x11.wait_for_window("viewer");
        x11.wait_until(file, |x11| x11.capture_window(window) == expected);
        x11.request_close(window);
        started.end().clean();
    }
}

#[test]
fn each_textured_box_shows_its_picture() {
    let Some(models) = models() else { return };
    let view = |path: &str| {
        picture_despite_warnings(front_view("330x330").arg(models.join(path)).on(any_driver()))
    };
    let picture = view(BOX);
    // This one's sampler mirrors each repeat.
    let mirrored = image::imageops::flip_horizontal(&view("BoxTextured-glTF/BoxTextured.gltf"));
    assert_close(&picture, &mirrored, 2, 1.0);
    assert_same(&picture, &view("BoxTextured-glTF-Embedded/BoxTextured.gltf"));

    // The texture as it lies on the front face, by the file's own coordinates.
    let file = gltf::Gltf::open(models.join(BOX)).unwrap();
    let turn = Mat4::from_cols_array_2d(&file.nodes().next().unwrap().transform().matrix());
    let primitive = file.meshes().next().unwrap().primitives().next().unwrap();
    let reader = primitive.reader(|_| file.blob.as_deref());
    let vertices = reader.read_positions().unwrap().zip(reader.read_normals().unwrap());
    let vertices: Vec<_> = vertices.zip(reader.read_tex_coords(0).unwrap().into_f32()).collect();
    let uv_at = |x: f32, y: f32| {
        let corner = vertices.iter().find(|((position, normal), _)| {
            turn.transform_vector3((*normal).into()).z > 0.9
                && turn.transform_point3((*position).into()).distance(Vec3::new(x, y, 0.5)) < 0.01
        });
        Vec2::from(corner.unwrap().1)
    };
    let origin = uv_at(-0.5, 0.5);
    let (right, down) = (uv_at(0.5, 0.5) - origin, uv_at(-0.5, -0.5) - origin);
    let texture = image::open(models.join("BoxTextured-glTF/CesiumLogoFlat.png")).unwrap();
    let texture = texture.into_rgba8();
    let mut matching = 0;
    for (x, y, pixel) in picture.enumerate_pixels() {
        let on_face = (Vec2::new(x as f32, y as f32) - 14.5) / 300.0;
        if on_face.min_element() < 0.0 || on_face.max_element() > 1.0 {
            assert_eq!(pixel[3], 0);
            continue;
        }
        let uv = (origin + right * on_face.x + down * on_face.y).fract_gl();
        let texel = image::imageops::sample_bilinear(&texture, uv.x, uv.y).unwrap();
        matching += u32::from((0..3).all(|i| pixel[i].abs_diff(texel[i]) <= 3));
    }
    // The viewer filters light, and this filters sRGB's levels, so they differ along the logo's edges.
    assert!(matching > 300 * 300 * 95 / 100, "{matching}");
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
fn every_model_is_drawn_or_refused_plainly() {
    let Some(models) = models() else { return };
    let mut files = files_under(models);
    files.retain(|path| {
        path.extension().is_some_and(|extension| extension == "gltf" || extension == "glb")
            && !path.to_string_lossy().to_lowercase().contains("crash")
    });
    let mut drawn = 0;
    for path in &files {
        let ended = front_view("48x48").arg(path).on(any_driver()).headless();
        if ended.code == Some(0) {
            assert!(!ended.stderr.contains("Vulkan"), "{ended:#?}");
            let shows_something = ended.picture().pixels().any(|pixel| pixel[3] > 0);
            assert!(shows_something || ended.stderr.contains("nothing"), "{ended:#?}");
            drawn += 1;
        } else {
            ended.failed_with(&["cannot load", path.to_str().unwrap()]);
        }
    }
    assert!(drawn > files.len() / 2, "{drawn} of {}", files.len());
}
