//! The built-in program: lights, materials, texture stages, fog and the alpha test.

use aglow::glam::{Mat4, Vec3, Vec4};
use aglow::{
    AlphaTest, Attribute, CubeFace, Cull, Fog, FogMode, Light, Lighting, PixelLayout, Primitive,
    Reflectance, Sampler, TexCoords, TextureKind, TextureMode, TextureStage, VertexFormat,
};
use aglow_testkit::oracle::{Call, Id, Image, Scene, Shape, State, TextureSpec};

use crate::check::check;
use crate::fixtures::{stand_back, tilted};
use crate::state::COMPARES;

fn glossy() -> State {
    let surface = Reflectance::DEFAULT.ambient([0.5, 0.9, 0.7]).diffuse([0.9, 0.7, 0.8, 0.75]);
    State::Reflectance(surface.specular([0.6, 0.5, 0.3]).shininess(12.0))
}

/// A scene with a lit ball in view.
fn studio(columns: u32, rows: u32, side: u32) -> (Scene, Id) {
    let mut scene = Scene::new(columns, rows);
    stand_back(&mut scene);
    scene.set(State::Cull(Cull::Back)).set(State::Lighting(Some(Lighting::DEFAULT))).set(glossy());
    let ball = scene.shape(Shape::ball(side));
    (scene, ball)
}

#[test]
fn each_kind_of_light() {
    let (mut scene, ball) = studio(4, 2, 11);
    let lamp = Light::point([1.0, 1.5, 0.0]);
    let spot = lamp.spot_direction([-0.7, -1.2, -2.6]).spot_cutoff(14.0);
    for light in [
        None,
        Some(Light::DEFAULT),
        Some(Light::directional([-2.0, 1.0, 0.5]).ambient([0.3, 0.0, 0.2]).specular(Vec3::Y)),
        Some(lamp),
        Some(lamp.attenuation([0.3, 0.2, 0.1]).ambient([0.0, 0.4, 0.0])),
        Some(spot.ambient([0.0, 0.0, 0.5])),
        Some(spot.spot_cutoff(90.0).spot_exponent(40.0)),
        Some(lamp.position([2.0, 3.0, 0.0, 2.0]).attenuation([0.0, 0.4, 0.0])),
    ] {
        scene.cell();
        scene.set(State::Light(3, light)).draw(ball);
    }
    check(&scene);
}

#[test]
fn eight_lights() {
    let (mut scene, ball) = studio(2, 2, 17);
    for i in 0..8 {
        let at = Mat4::from_rotation_z(i as f32 * 0.8).transform_point3(Vec3::new(3.0, 0.0, -1.5));
        let color = Vec3::new((i % 2) as f32, (i / 2 % 2) as f32, (1 - i / 4) as f32) * 0.3 + 0.05;
        scene.set(State::Light(i, Some(Light::point(at).color(color))));
    }
    scene.draw(ball);
    check(&scene);
}

#[test]
fn materials_and_light_models() {
    let (mut scene, ball) = studio(4, 2, 11);
    let squashed = Mat4::from_scale(Vec3::new(-1.0, 0.4, 0.8));
    let squashed = Mat4::from_translation(Vec3::NEG_Z * 3.0) * tilted(0.9) * squashed;
    scene.set(State::Light(0, Some(Light::point([1.5, 1.0, -0.5]))));
    for change in [
        State::Color(Vec4::new(1.0, 0.5, 0.8, 0.6)),
        State::Reflectance(Reflectance::DEFAULT.emission([0.1, 0.5, 0.2])),
        State::Reflectance(Reflectance::DEFAULT.specular([0.3, 0.3, 0.6])),
        glossy(),
        State::Lighting(Some(Lighting::DEFAULT.local_viewer(true).ambient([0.6, 0.1, 0.1]))),
        State::FlatShading(true),
        // Mirrored, so that its inside shows.
        State::ModelView(squashed),
        State::Lighting(Some(Lighting::DEFAULT.two_sided(true))),
    ] {
        scene.cell();
        scene.set(change).draw(ball);
    }
    check(&scene);
}

#[test]
fn lighting_for_each_pixel() {
    let mut scene = Scene::new(1, 1);
    let texture = scene.texture_of(Image::noise(PixelLayout::Rgb8, (2, 2), 3), Sampler::DEFAULT);
    scene.set(State::Lighting(Some(Lighting::DEFAULT.per_pixel(true)))).set(glossy());
    scene.set(State::Light(0, Some(Light::point([0.4, 0.3, 1.2]))));
    scene.set(State::Texture(0, Some(texture))).draw_new(Shape::grid(33));
    check(&scene);
}

#[test]
fn texture_modes_for_each_set_of_channels() {
    use {PixelLayout::*, TextureMode::*};
    let mut scene = Scene::new(5, 5);
    let square = scene.shape(Shape::square());
    for layout in [Rgba8, Rgb8, Luminance8, LuminanceAlpha8, Alpha8] {
        let texture = scene.texture_of(Image::noise(layout, (4, 4), 4), Sampler::DEFAULT);
        scene.set(State::Texture(0, Some(texture)));
        for mode in [Modulate, Replace, Decal, Blend, Add] {
            scene.cell();
            // OpenGL defines a decal only for these two.
            if mode != Decal || matches!(layout, Rgba8 | Rgb8) {
                let stage = TextureStage::DEFAULT.mode(mode).constant([0.9, 0.2, 0.5, 0.3]);
                scene.set(State::Stage(0, stage)).draw(square);
            }
        }
    }
    check(&scene);
}

#[test]
fn two_textures() {
    let mut scene = Scene::new(4, 1);
    let square = scene.shape(Shape::square());
    let [first, second] = [(4, 4), (3, 5)]
        .map(|size| scene.texture_of(Image::noise(PixelLayout::Rgba8, size, 5), Sampler::DEFAULT));
    for change in [
        State::Texture(1, Some(second)),
        State::Texture(0, Some(first)),
        State::Stage(1, TextureStage::DEFAULT.mode(TextureMode::Decal)),
        State::Texture(1, Some(first)),
    ] {
        scene.cell();
        scene.set(change).draw(square);
    }
    check(&scene);
}

/// A cube texture of `side` by `side` texels of noise.
pub fn noisy_cube(scene: &mut Scene, side: u32) -> Id {
    let base = TextureSpec::two_d(PixelLayout::Rgba8, (side, side));
    let cube = scene.texture(TextureSpec { kind: TextureKind::Cube, ..base }, Sampler::DEFAULT);
    for face in CubeFace::ALL {
        let image = Image::noise(base.layout, base.size, face as u64);
        scene.call(Call::Upload(cube, face.into(), (0, 0), image));
    }
    cube
}

#[test]
fn generated_and_transformed_coordinates() {
    use TexCoords::*;
    let (mut scene, ball) = studio(4, 3, 9);
    let two_d = scene.texture_of(Image::noise(PixelLayout::Rgb8, (3, 3), 6), Sampler::DEFAULT);
    let cube = noisy_cube(&mut scene, 2);
    let mut projective = Mat4::from_translation(Vec3::new(0.3, 0.1, 0.0)) * tilted(0.7) * 0.6;
    (projective.x_axis.w, projective.w_axis.w) = (0.2, 1.1);
    scene.set(State::Lighting(None));
    for matrix in [Mat4::IDENTITY, projective] {
        for coords in [Vertex, ObjectPosition, EyePosition, SphereMap, Reflection, Normal] {
            let texture = if matches!(coords, Reflection | Normal) { cube } else { two_d };
            let stage = TextureStage::DEFAULT.mode(TextureMode::Replace).coords(coords);
            scene.cell();
            scene.set(State::Texture(0, Some(texture)));
            scene.set(State::Stage(0, stage.matrix(matrix))).draw(ball);
        }
    }
    check(&scene);
}

#[test]
fn coordinates_are_divided_by_their_w() {
    let mut scene = Scene::new(1, 1);
    let texture = scene.texture_of(Image::noise(PixelLayout::Rgb8, (3, 3), 7), Sampler::DEFAULT);
    let square = Shape::square().storing(Attribute::TexCoord0, VertexFormat::F32x4);
    scene.set(State::Texture(0, Some(texture)));
    scene.draw_new(square.map(|vertex| vertex.coords[0] *= 2.0 + vertex.position.y));
    check(&scene);
}

#[test]
fn fog() {
    let (mut scene, ball) = studio(4, 1, 9);
    let texture = scene.texture_of(Image::noise(PixelLayout::Rgba8, (3, 3), 8), Sampler::DEFAULT);
    let haze = Fog::linear(2.1, 2.6).color([0.9, 0.9, 0.6]).density(0.35);
    scene.set(State::Light(0, Some(Light::DEFAULT)));
    for mode in [FogMode::Linear, FogMode::Exp, FogMode::Exp2] {
        scene.cell();
        scene.set(State::Fog(Some(haze.mode(mode)))).draw(ball);
    }
    scene.cell();
    scene.set(State::Texture(0, Some(texture))).draw(ball);
    check(&scene);
}

#[test]
fn alpha_tests() {
    let mut scene = Scene::new(4, 2);
    let solid = scene.shape(Shape::showing(Primitive::Polygon).map(|vertex| vertex.color.w = 1.0));
    // Alphas below, at and above the reference, once that is rounded to eight bits.
    let steps = Image::new(PixelLayout::Alpha8, (3, 1), vec![0, 100, 255]);
    let steps = scene.texture_of(steps, Sampler::NEAREST);
    scene.set(State::Texture(0, Some(steps)));
    for compare in COMPARES {
        scene.cell();
        scene.set(State::AlphaTest(Some(AlphaTest::new(compare, 0.393)))).draw(solid);
    }
    check(&scene);
}
