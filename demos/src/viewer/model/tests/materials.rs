//! Materials, textures and warnings.

use glam::{Vec2, Vec4, vec2, vec4};

use super::*;
use crate::viewer::model::{AlphaMode, Filter, Material, Sampler, Wrap};

#[test]
fn a_plain_mesh_is_white_and_gets_no_warning() {
    let model = Sample::new(&TRIANGLE).load();
    let (base_color, alpha_mode) = (Vec4::ONE, AlphaMode::Opaque);
    let white =
        Material { base_color, texture: None, alpha_mode, double_sided: false, unlit: false };
    assert_eq!((model.materials, model.warnings), (vec![white], vec![]));
}

#[test]
fn a_material_keeps_its_settings() {
    let mut sample = Sample::textured();
    let source = &mut sample.json["materials"][0];
    source["pbrMetallicRoughness"]["baseColorFactor"] = json!([0.5, 0.25, 1, 0.75]);
    source["doubleSided"] = json!(true);
    source["extensions"] = json!({"KHR_materials_unlit": {}});
    source["alphaMode"] = json!("MASK");
    let material = sample.load().materials[0];
    assert_eq!(material.base_color, vec4(0.5, 0.25, 1.0, 0.75));
    assert!(material.double_sided && material.unlit);
    assert_eq!(material.alpha_mode, AlphaMode::Mask { cutoff: 0.5 });
    sample.json["materials"][0]["alphaCutoff"] = json!(0.125);
    assert_eq!(sample.load().materials[0].alpha_mode, AlphaMode::Mask { cutoff: 0.125 });
    sample.json["materials"][0]["alphaMode"] = json!("BLEND");
    assert_eq!(sample.load().materials[0].alpha_mode, AlphaMode::Blend);
}

#[test]
fn a_sampler_keeps_its_settings() {
    let mut sample = Sample::textured();
    sample.json["textures"][0]["sampler"] = json!(0);
    sample.json["samplers"] =
        json!([{"wrapS": 33071, "wrapT": 33648, "magFilter": 9728, "minFilter": 9985}]);
    let expected = Sampler {
        wrap_s: Wrap::ClampToEdge,
        wrap_t: Wrap::MirroredRepeat,
        mag_filter: Filter::Nearest,
        min_filter: Filter::Linear,
        mip_filter: Some(Filter::Nearest),
    };
    assert_eq!(sample.load().materials[0].texture.unwrap().sampler, expected);
    // A mipmap filter is wrong here, but common.
    for (code, filter) in [(9986, Filter::Nearest), (9987, Filter::Linear)] {
        sample.json["samplers"][0]["magFilter"] = json!(code);
        assert_eq!(sample.load().materials[0].texture.unwrap().sampler.mag_filter, filter);
    }
}

#[test]
fn a_diffuse_texture_stands_in_and_shares_its_image() {
    let mut sample = Sample::textured();
    let diffuse = json!({"diffuseFactor": [0, 1, 0, 1], "diffuseTexture": {"index": 0}});
    sample
        .push("materials", json!({"extensions": {"KHR_materials_pbrSpecularGlossiness": diffuse}}));
    let mut second = sample.primitive().clone();
    second["material"] = json!(1);
    sample.json["meshes"][0]["primitives"].as_array_mut().unwrap().push(second);
    let model = sample.load();
    assert_eq!(model.materials[1].base_color, vec4(0.0, 1.0, 0.0, 1.0));
    assert_eq!(model.materials[1].texture, model.materials[0].texture);
    assert_eq!(model.images, [picture()]);
}

#[test]
fn a_texture_names_its_coordinates_and_transforms_them() {
    let mut sample = Sample::textured();
    sample.floats("TEXCOORD_1", 2, &[0.5; 6]);
    let mut coordinates = |texture: Value| {
        sample.json["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"] = texture;
        sample.load().primitives.remove(0).tex_coords.unwrap()
    };
    assert_eq!(coordinates(json!({"index": 0, "texCoord": 1})), [Vec2::splat(0.5); 3]);
    assert_eq!(coordinates(json!({"index": 0, "texCoord": 2})), [Vec2::ZERO; 3]);
    // The extension's own example, which turns the image's lower left quarter.
    let turn = std::f32::consts::FRAC_PI_2;
    let transform = json!({"offset": [0, 1], "rotation": turn, "scale": [0.5, 0.5], "texCoord": 0});
    let extensions = json!({"KHR_texture_transform": transform});
    let moved = coordinates(json!({"index": 0, "texCoord": 1, "extensions": extensions}));
    for (found, expected) in moved.iter().zip([vec2(0.0, 1.0), vec2(0.0, 0.5), vec2(0.5, 0.5)]) {
        assert!(found.abs_diff_eq(expected, 1e-6), "{moved:?}");
    }
}

#[test]
fn what_is_not_drawn_gets_a_warning() {
    let mut sample = Sample::textured();
    sample.json["nodes"][0]["skin"] = json!(0);
    sample.primitive()["targets"] = json!([{"POSITION": 0}]);
    sample.json["animations"] = json!([{}]);
    sample.json["materials"][0]["normalTexture"] = json!({"index": 0});
    sample.json["textures"][0] = json!({"extensions": {"EXT_texture_webp": {"source": 0}}});
    sample.json["extensionsUsed"] = json!(["EXT_texture_webp"]);
    let model = sample.load();
    for about in ["skins", "morph", "animations", "PBR", "normal maps", "JPEG", "EXT_texture_webp"]
    {
        assert_warns(&model, about);
    }
}
