//! Pixel layouts, unpacking, mipmaps, sampling, and drawing into textures.

use aglow::glam::{Mat4, Vec3};
use aglow::{
    Blend, Clear, CubeFace, DepthTest, Filter, Mipmaps, PixelLayout, Plane, Primitive, Rect,
    Sampler, TexCoords, TextureKind, TextureMode, TextureStage, Wrap,
};
use aglow_testkit::oracle::{CELL, Call, Id, Image, Scene, Shape, State, TextureSpec};

use crate::check::{Unspecified, check, check_where};
use crate::fixtures::{paint_backdrop, stand_back, tilted};
use crate::shading::noisy_cube;

const REPLACE: TextureStage = TextureStage::DEFAULT.mode(TextureMode::Replace);

/// A scene in which textures show as they are.
pub fn gallery(columns: u32, rows: u32) -> Scene {
    let mut scene = Scene::new(columns, rows);
    scene.set(State::Stage(0, REPLACE));
    scene
}

/// Fills the next cell with a texture, repeated `times` times each way.
fn show_tiled(scene: &mut Scene, texture: Id, times: f32) {
    // The small shift keeps pixel centres off the texels' edges.
    let square = Shape::square().map(|vertex| {
        let coords = &mut vertex.coords[0];
        (coords.x, coords.y) = ((coords.x + 0.002) * times, (coords.y + 0.002) * times);
    });
    scene.cell();
    scene.set(State::Texture(0, Some(texture))).draw_new(square);
}

pub fn show(scene: &mut Scene, texture: Id) {
    show_tiled(scene, texture, 1.0);
}

/// Shows each level of a texture in a cell, by shrinking it until that level is the nearest.
pub fn show_levels(scene: &mut Scene, texture: Id, spec: TextureSpec) {
    for level in 0..spec.levels() {
        let texels = spec.size.width.max(spec.size.height);
        show_tiled(scene, texture, (CELL << level) as f32 / texels as f32);
    }
}

fn layouts() -> impl Iterator<Item = PixelLayout> {
    PixelLayout::ALL.iter().copied().filter(|layout| *layout != PixelLayout::Stencil8)
}

#[test]
fn every_layout() {
    let mut scene = gallery(7, 4);
    for (seed, layout) in (0..).zip(layouts()) {
        let texture = scene.texture_of(Image::noise(layout, (16, 8), seed), Sampler::NEAREST);
        show(&mut scene, texture);
    }
    check(&scene);
}

#[test]
fn every_layout_in_part_from_padded_rows_and_top_first() {
    let mut scene = gallery(7, 8);
    for (seed, layout) in (0..).zip(layouts()) {
        let whole = Image::noise(layout, (16, 16), seed).top_first();
        let texture = scene.texture(TextureSpec::two_d(layout, (16, 16)), Sampler::NEAREST);
        scene.call(Call::Upload(texture, Plane::DEFAULT, (0, 0), whole));
        show(&mut scene, texture);
        let part = |size| Image::noise(layout, size, seed + 50);
        scene.call(Call::Upload(
            texture,
            Plane::DEFAULT,
            (4, 8),
            part((8, 4)).inside(20, 1, (8, 4)),
        ));
        let padded = part((4, 8)).top_first().inside(6, 8, (0, 0));
        scene.call(Call::Upload(texture, Plane::DEFAULT, (12, 0), padded));
        show(&mut scene, texture);
    }
    check(&scene);
}

#[test]
fn pixels_are_converted_to_the_layout_of_their_texture() {
    use PixelLayout::*;
    let mut scene = gallery(4, 2);
    for (from, to) in [
        (Bgra8, Rgba8),
        (Rgb565, Bgra8),
        (LuminanceAlpha8, Rgba8),
        (Rgba32F, Rgba16F),
        (Rgba8, Rgb8),
        (Argb8, Alpha8),
        (Rgb8, Luminance8),
        (Rgba8, Srgba8),
    ] {
        let texture = scene.texture(TextureSpec::two_d(to, (8, 8)), Sampler::NEAREST);
        scene.call(Call::Upload(texture, Plane::DEFAULT, (1, 0), Image::noise(from, (7, 6), 9)));
        show(&mut scene, texture);
    }
    check(&scene);
}

#[test]
fn many_small_updates_land_in_order() {
    let mut scene = gallery(3, 1);
    let texture = scene.texture(TextureSpec::two_d(PixelLayout::Rgba8, (32, 32)), Sampler::NEAREST);
    for i in 0..90 {
        let patch = Image::noise(PixelLayout::Rgba8, (5, 4), i.into());
        scene.call(Call::Upload(texture, Plane::DEFAULT, (i * 7 % 27, i * 3 % 28), patch));
        if i % 30 == 29 {
            show(&mut scene, texture);
        }
    }
    check(&scene);
}

#[test]
fn a_texture_is_replaced_between_draws_and_frames() {
    let mut scene = gallery(4, 2);
    let texture = scene.texture(TextureSpec::two_d(PixelLayout::Bgra8, (16, 16)), Sampler::NEAREST);
    for frame in 0..8 {
        let image = Image::noise(PixelLayout::Bgra8, (16, 16), frame);
        scene.call(Call::Upload(texture, Plane::DEFAULT, (0, 0), image));
        show(&mut scene, texture);
        scene.calls.extend((frame % 3 == 2).then_some(Call::Flush));
    }
    check(&scene);
}

#[test]
fn wraps_and_filters() {
    let wraps = [Wrap::Repeat, Wrap::MirroredRepeat, Wrap::ClampToEdge, Wrap::ClampToBorder];
    let mut scene = gallery(4, 3);
    let texture = scene.texture_of(Image::noise(PixelLayout::Rgba8, (3, 2), 10), Sampler::DEFAULT);
    let around = Mat4::from_translation(Vec3::splat(-0.713));
    scene.set(State::Stage(0, REPLACE.matrix(around)));
    for filter in [Filter::Nearest, Filter::Linear] {
        for i in 0..4 {
            let sampler =
                Sampler::DEFAULT.filter(filter).wrap_s(wraps[i]).wrap_t(wraps[(i + 1) % 4]);
            scene.call(Call::Sampler(texture, sampler));
            show_tiled(&mut scene, texture, 2.5);
        }
    }
    for sampler in
        [Sampler::NEAREST.min_filter(Filter::Linear), Sampler::NEAREST.mag_filter(Filter::Linear)]
    {
        scene.call(Call::Sampler(texture, sampler));
        show_tiled(&mut scene, texture, 1.7);
        show_tiled(&mut scene, texture, 23.1);
    }
    check(&scene);
}

#[test]
fn rectangle_and_cube_textures() {
    let mut scene = gallery(4, 2);
    let base = TextureSpec::two_d(PixelLayout::Bgra8, (7, 5));
    let spec = TextureSpec { kind: TextureKind::Rectangle, ..base };
    let rectangle = scene.texture(spec, Sampler::DEFAULT.wrap(Wrap::ClampToEdge));
    scene.call(Call::Upload(
        rectangle,
        Plane::DEFAULT,
        (0, 0),
        Image::noise(base.layout, base.size, 11),
    ));
    show_tiled(&mut scene, rectangle, 3.0);
    show_tiled(&mut scene, rectangle, 9.0);
    let cube = noisy_cube(&mut scene, 4);
    let patch = Image::noise(PixelLayout::Rgba8, (2, 3), 12).top_first();
    scene.call(Call::Upload(cube, CubeFace::NegativeY.into(), (1, 0), patch));
    show_faces(&mut scene, cube);
    check(&scene);
}

/// Looks at each face of a cube texture, and a little past its edges.
fn show_faces(scene: &mut Scene, cube: Id) {
    scene.set(State::Texture(0, Some(cube)));
    let square = scene.shape(Shape::square());
    for axis in [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z] {
        let (right, up) = axis.any_orthonormal_pair();
        let [right, up, depth] = [right * 1.2, up * 1.2, Vec3::ZERO].map(|axis| axis.extend(0.0));
        let matrix = Mat4::from_cols(right, up, depth, axis.extend(1.0));
        scene.cell();
        scene.set(State::Stage(0, REPLACE.coords(TexCoords::ObjectPosition).matrix(matrix)));
        scene.draw(square);
    }
}

/// A texture with other noise in each level.
pub fn with_given_levels(
    scene: &mut Scene,
    layout: PixelLayout,
    size: (u32, u32),
) -> (Id, TextureSpec) {
    let spec = TextureSpec { mipmaps: Mipmaps::Given, ..TextureSpec::two_d(layout, size) };
    let texture = scene.texture(spec, Sampler::NEAREST);
    for level in 0..spec.levels() {
        let image = Image::noise(layout, spec.size.at_level(level), (20 + level).into());
        scene.call(Call::Upload(texture, Plane::DEFAULT.level(level), (0, 0), image));
    }
    (texture, spec)
}

#[test]
fn given_mipmaps() {
    let mut scene = gallery(5, 2);
    for (layout, size) in [(PixelLayout::Rgba8, (16, 4)), (PixelLayout::Rgb565, (8, 8))] {
        let (texture, spec) = with_given_levels(&mut scene, layout, size);
        show_levels(&mut scene, texture, spec);
    }
    scene.call(Call::Sampler(1, Sampler::NEAREST.mip_filter(None)));
    show_tiled(&mut scene, 1, 12.0);
    check(&scene);
}

#[test]
fn generated_mipmaps_follow_level_zero() {
    use PixelLayout::*;
    let mut scene = gallery(4, 8);
    for layout in [Rgba8, Srgba8, LuminanceAlpha8, Rgba16F] {
        let spec =
            TextureSpec { mipmaps: Mipmaps::Generated, ..TextureSpec::two_d(layout, (8, 8)) };
        let texture = scene.texture(spec, Sampler::NEAREST);
        for (at, size) in [((0, 0), (8, 8)), ((2, 1), (5, 6))] {
            scene.call(Call::Upload(texture, Plane::DEFAULT, at, Image::noise(layout, size, 13)));
            show_levels(&mut scene, texture, spec);
        }
    }
    check(&scene);
}

/// A floor that runs into the distance, with soft blotches on it.
fn floor(sampler: Sampler) -> Scene {
    let mut scene = gallery(2, 2);
    stand_back(&mut scene);
    let base = TextureSpec::two_d(PixelLayout::Luminance8, (64, 64));
    let texture = scene.texture(TextureSpec { mipmaps: Mipmaps::Generated, ..base }, sampler);
    let wave = |at: u32| (at as f32 * std::f32::consts::TAU / 32.0).sin();
    let shades = (0..64 * 64).map(|i| (128.0 + 100.0 * wave(i % 64) * wave(i / 64)) as u8);
    let image = Image::new(base.layout, base.size, shades.collect());
    scene.call(Call::Upload(texture, Plane::DEFAULT, (0, 0), image));
    scene.set(State::ModelView(Mat4::from_translation(Vec3::NEG_Z * 2.6) * tilted(-1.2)));
    scene.set(State::Texture(0, Some(texture))).draw_new(Shape::grid(2));
    scene
}

#[test]
fn trilinear_filtering() {
    check_where(&floor(Sampler::DEFAULT), Unspecified::Filtering);
}

#[test]
fn anisotropic_filtering() {
    check_where(&floor(Sampler::DEFAULT.anisotropy(8)), Unspecified::Filtering);
}

#[test]
fn copies_from_the_framebuffer() {
    use PixelLayout::*;
    let mut scene = Scene::new(4, 2);
    paint_backdrop(&mut scene);
    scene.draw_new(Shape::showing(Primitive::Quads)).set(State::Stage(0, REPLACE));
    for layout in [Rgba8, Bgra8, Rgba16F] {
        let texture = scene.texture_of(Image::noise(layout, (32, 32), 14), Sampler::NEAREST);
        scene.call(Call::CopyToTexture(texture, Plane::DEFAULT, (3, 5), Rect::new(50, 30, 27, 20)));
        show(&mut scene, texture);
    }
    let spec = TextureSpec { mipmaps: Mipmaps::Generated, ..TextureSpec::two_d(Rgba8, (16, 16)) };
    let texture = scene.texture(spec, Sampler::NEAREST);
    scene.call(Call::CopyToTexture(texture, Plane::DEFAULT, (0, 0), Rect::new(70, 40, 16, 16)));
    show_levels(&mut scene, texture, spec);
    check(&scene);
}

/// Draws two figures that cut through each other into the current target.
fn draw_figures(scene: &mut Scene) {
    scene.set(State::Texture(0, None)).set(State::DepthTest(Some(DepthTest::DEFAULT)));
    scene.call(Call::Clear(Clear::color([0.5, 0.25, 0.1, 0.8]).depth(1.0)));
    scene.draw_new(Shape::showing(Primitive::Polygon)).set(State::ModelView(tilted(0.9)));
    scene.set(State::Blend(Some(Blend::ALPHA))).draw_new(Shape::showing(Primitive::QuadStrip));
    scene.set(State::ModelView(Mat4::IDENTITY)).set(State::Blend(None)).set(State::DepthTest(None));
    scene.call(Call::Target(Vec::new(), None));
}

#[test]
fn drawing_into_textures() {
    use PixelLayout::*;
    let mut scene = gallery(4, 2);
    let mut target = |layout| scene.texture(TextureSpec::two_d(layout, (32, 32)), Sampler::NEAREST);
    let [rgba, bgra, srgb, half, short, float] =
        [Rgba8, Bgra8, Srgba8, Rgba16F, Depth16, Depth32F].map(&mut target);
    // One material, to targets of each channel order and encoding in one frame.
    for (color, depth) in [
        (Some(rgba), None),
        (Some(bgra), Some(short)),
        (Some(srgb), None),
        (Some(half), None),
        (None, Some(float)),
    ] {
        scene.call(Call::Target(color.iter().map(|id| (*id, Plane::DEFAULT)).collect(), depth));
        draw_figures(&mut scene);
    }
    for texture in [rgba, bgra, srgb, half, short, float] {
        show(&mut scene, texture);
    }
    scene.call(Call::Target(vec![(rgba, Plane::DEFAULT), (half, Plane::DEFAULT)], Some(short)));
    draw_figures(&mut scene);
    show(&mut scene, rgba);
    show(&mut scene, half);
    check(&scene);
}

#[test]
fn drawing_into_levels_and_faces() {
    let mut scene = gallery(6, 3);
    let (given, spec) = with_given_levels(&mut scene, PixelLayout::Rgba8, (32, 32));
    let generated =
        scene.texture(TextureSpec { mipmaps: Mipmaps::Generated, ..spec }, Sampler::NEAREST);
    let cube = noisy_cube(&mut scene, 8);
    let planes = [Plane::DEFAULT.level(1), Plane::DEFAULT, CubeFace::NegativeX.into()];
    for target in [given, generated, cube].into_iter().zip(planes) {
        scene.call(Call::Target(vec![target], None));
        draw_figures(&mut scene);
    }
    scene.call(Call::CopyToTexture(
        cube,
        CubeFace::PositiveZ.into(),
        (2, 1),
        Rect::new(0, 0, 4, 5),
    ));
    show_levels(&mut scene, given, spec);
    show_levels(&mut scene, generated, spec);
    show_faces(&mut scene, cube);
    check(&scene);
}
