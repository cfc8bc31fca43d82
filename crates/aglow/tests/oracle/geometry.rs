//! Primitives, vertex formats, indices, edits, instances and display lists.

use aglow::glam::{Mat4, Vec3, Vec4};
use aglow::{
    Attribute, Blend, Clear, ColorMask, Compare, Cull, DepthTest, IndexFormat, Instance, Light,
    Lighting, PixelLayout, Primitive, Rect, Sampler, VertexFormat, Winding,
};
use aglow_testkit::oracle::{Call, Image, Scene, Shape, State};

use crate::check::{Unspecified, check, check_where};
use crate::fixtures::{placed, stand_back, tilted};

pub const FILLED: [Primitive; 6] = [
    Primitive::Triangles,
    Primitive::TriangleStrip,
    Primitive::TriangleFan,
    Primitive::Quads,
    Primitive::QuadStrip,
    Primitive::Polygon,
];
const LINES: [Primitive; 3] = [Primitive::Lines, Primitive::LineStrip, Primitive::LineLoop];

/// The same figure backwards, through indices.
fn reversed(shape: Shape, format: IndexFormat) -> Shape {
    let count = shape.vertices.len() as u32;
    shape.indexed(format, (0..count).rev())
}

/// The same figure, with so many unused vertices before it that it is not merged.
fn large(mut shape: Shape, unused: u32, format: IndexFormat) -> Shape {
    let count = shape.vertices.len() as u32;
    shape.vertices.splice(0..0, vec![shape.vertices[0]; unused as usize]);
    shape.indexed(format, unused..unused + count)
}

/// A cell for each primitive and each way of giving its vertices.
fn each_way(scene: &mut Scene, primitives: &[Primitive]) {
    let ways: [fn(Shape) -> Shape; 3] = [
        |shape| shape,
        |shape| reversed(shape, IndexFormat::U8),
        |shape| large(shape, 300, IndexFormat::U16),
    ];
    for way in ways {
        for &primitive in primitives {
            scene.cell();
            scene.draw_new(way(Shape::showing(primitive)));
        }
    }
}

#[test]
fn filled_primitives() {
    let mut scene = Scene::new(6, 6);
    each_way(&mut scene, &FILLED);
    each_way(scene.set(State::FlatShading(true)), &FILLED);
    check(&scene);
}

#[test]
fn every_filled_primitive_keeps_its_winding() {
    let mut scene = Scene::new(6, 2);
    for cull in [Cull::Back, Cull::Front] {
        scene.set(State::Cull(cull));
        for primitive in FILLED {
            scene.cell();
            scene.draw_new(Shape::showing(primitive));
        }
    }
    check(&scene);
}

/// Lines of three widths. Culling has no say in them.
fn lines(flat: bool) -> Scene {
    let mut scene = Scene::new(9, 3);
    scene.set(State::FlatShading(flat)).set(State::Cull(Cull::Both));
    for width in [1.0, 2.2, 3.0] {
        each_way(scene.set(State::LineWidth(width)), &LINES);
    }
    scene
}

#[test]
fn thin_and_wide_lines() {
    check_where(&lines(false), Unspecified::Lines);
}

#[test]
fn flat_lines() {
    check_where(&lines(true), Unspecified::FlatLines);
}

#[test]
fn small_and_large_points() {
    let mut scene = Scene::new(6, 2);
    scene.set(State::Cull(Cull::Both));
    for size in [1.0, 2.0, 3.3, 4.0] {
        scene.set(State::FlatShading(size == 4.0));
        each_way(scene.set(State::PointSize(size)), &[Primitive::Points]);
    }
    check(&scene);
}

#[test]
fn wide_lines_and_points_are_lit_textured_and_clipped() {
    let mut scene = Scene::new(4, 4);
    let texture = scene.texture_of(Image::noise(PixelLayout::Rgb8, (2, 2), 3), Sampler::DEFAULT);
    stand_back(&mut scene);
    scene.set(State::Texture(0, Some(texture))).set(State::Winding(Winding::Clockwise));
    scene.set(State::Lighting(Some(Lighting::DEFAULT.two_sided(true))));
    scene.set(State::Light(0, Some(Light::DEFAULT))).set(State::PointSize(3.0));
    for (width, turn) in [(1.0, 0.0), (3.0, 1.0)] {
        scene.set(State::LineWidth(width));
        scene.set(State::ModelView(Mat4::from_translation(Vec3::NEG_Z * 3.0) * tilted(turn)));
        scene.draw_new(Shape::showing(Primitive::LineLoop));
    }
    scene.draw_new(Shape::showing(Primitive::Points));
    // From behind the eye into the distance.
    let ends = [[0.3, -0.1, 1.0], [0.2, -0.3, -9.0], [-0.5, 0.9, -8.0], [0.1, 0.2, 2.0]];
    let rails = Shape::new(Primitive::Lines, ends.map(Vec3::from));
    let rails = rails.without(Attribute::Color).without(Attribute::Normal);
    scene.set(State::ModelView(Mat4::IDENTITY)).draw_new(rails);
    check_where(&scene, Unspecified::Lines);
}

#[test]
fn too_few_vertices_draw_nothing() {
    let mut scene = Scene::new(1, 1);
    scene.draw_new(Shape::showing(Primitive::Polygon));
    for (primitives, count) in [(&FILLED[..], 2), (&LINES, 1), (&FILLED[3..5], 3)] {
        for &primitive in primitives {
            let mut shape = Shape::square();
            shape.vertices.truncate(count);
            scene.draw_new(Shape { primitive, ..shape });
        }
    }
    check(&scene);
}

#[test]
fn indices_of_each_width() {
    let mut scene = Scene::new(4, 1);
    let strip = || Shape::showing(Primitive::TriangleStrip);
    // The last index of the first two is the one that restarts a strip elsewhere.
    for (format, unused) in [(IndexFormat::U8, 243), (IndexFormat::U16, 0xFFFF - 12)] {
        scene.cell();
        let positions = strip().without(Attribute::Normal).without(Attribute::TexCoord1);
        scene.draw_new(large(positions.without(Attribute::TexCoord0), unused, format));
    }
    for side in [4, 17] {
        scene.cell();
        scene.draw_new(Shape::grid(side));
    }
    check(&scene);
}

#[test]
fn vertex_formats() {
    use VertexFormat::*;
    let mut scene = Scene::new(4, 3);
    let texture = scene.texture_of(Image::noise(PixelLayout::Rgb8, (4, 4), 1), Sampler::DEFAULT);
    scene.set(State::Texture(0, Some(texture))).set(State::Lighting(Some(Lighting::DEFAULT)));
    scene.set(State::Light(0, Some(Light::directional([0.3, 0.5, 1.0]))));
    let attributes =
        [Attribute::Position, Attribute::Normal, Attribute::Color, Attribute::TexCoord0];
    for formats in [
        [F32x2, Snorm8x4, Unorm8x4, F32],
        [F32x4, F16x4, F32x3, Unorm16x2],
        [F16x2, Snorm16x4, Unorm16x4, F16x2],
        [Snorm16x2, F32x4, F16x4, F32x4],
    ] {
        let small = attributes.into_iter().zip(formats);
        let small = small.fold(Shape::showing(Primitive::Polygon), |shape, (attribute, format)| {
            shape.storing(attribute, format)
        });
        scene.cell();
        scene.draw_new(small.clone()).cell();
        scene.draw_new(large(small, 300, IndexFormat::U32));
    }
    // What a shape lacks takes OpenGL's initial value.
    for attribute in &attributes[1..] {
        scene.cell();
        scene.draw_new(Shape::showing(Primitive::Polygon).without(*attribute));
    }
    scene.cell();
    let homogeneous = Shape::showing(Primitive::Polygon).storing(Attribute::Position, F32x4);
    scene.draw_new(homogeneous.map(|vertex| vertex.position *= 1.5 + vertex.position.x));
    check(&scene);
}

#[test]
fn clipping_and_perspective() {
    let mut scene = Scene::new(3, 1);
    stand_back(&mut scene);
    scene.set(State::DepthTest(Some(DepthTest::DEFAULT)));
    let grid = scene.shape(Shape::grid(3));
    // Through the sides, then also through the near plane, and then through the far one.
    for (distance, size) in [(3.0, 1.7), (1.2, 0.9), (9.0, 6.0)] {
        scene.cell();
        let place = Mat4::from_translation(Vec3::NEG_Z * distance) * tilted(0.8);
        scene.set(State::ModelView(place * Mat4::from_scale(Vec3::splat(size)))).draw(grid);
    }
    check(&scene);
}

#[test]
fn edits_never_alter_an_earlier_draw() {
    let mut scene = Scene::new(6, 4);
    for flushes in [false, true] {
        for original in [Shape::showing(Primitive::TriangleFan), Shape::grid(25)] {
            let id = scene.shape(original.clone());
            let painted =
                |color: Vec4| original.clone().map(|vertex| vertex.color = color).vertices;
            let count = original.vertices.len();
            let mut longer = painted(Vec4::new(0.9, 0.8, 0.1, 1.0));
            longer.push(longer[1]);
            for edit in [
                Call::Flush,
                Call::Update(id, 1, painted(Vec4::X)[1..count / 2].to_vec()),
                Call::Update(id, count / 3, painted(Vec4::Y)[count / 3..].to_vec()),
                Call::Replace(id, painted(Vec4::Z)),
                Call::Replace(id, longer),
                Call::Update(id, 0, original.vertices[..count / 2].to_vec()),
            ] {
                scene.call(edit).cell();
                scene.draw(id).calls.extend(flushes.then_some(Call::Flush));
            }
        }
    }
    check(&scene);
}

/// Overlapping, so that the order of the draws shows.
fn crowd() -> impl Iterator<Item = Instance> {
    (0..30).map(|i| {
        let color = Vec4::new(1.0 - i as f32 / 40.0, 0.4 + i as f32 / 50.0, 1.0, 0.9);
        Instance::new(placed(i, 30)).color(color)
    })
}

#[test]
fn a_crowd_is_drawn_in_order() {
    let mut scene = Scene::new(3, 3);
    let shapes = [Shape::showing(Primitive::Polygon), Shape::square(), Shape::grid(17)];
    let shapes = shapes.map(|shape| scene.shape(shape));
    scene.set(State::Blend(Some(Blend::ALPHA)));
    for (i, instance) in crowd().enumerate() {
        scene.set(State::ModelView(instance.transform)).set(State::Color(instance.color));
        scene.draw(shapes[i / 3 % 3]);
    }
    check(&scene);
}

#[test]
fn explicit_instances() {
    for shape in [Shape::showing(Primitive::QuadStrip), Shape::ball(17)] {
        let mut scene = Scene::new(3, 3);
        let shape = scene.shape(shape);
        scene.set(State::Lighting(Some(Lighting::DEFAULT))).set(State::Cull(Cull::Back));
        scene.set(State::Light(0, Some(Light::point([1.0, 1.0, 2.0]))));
        scene.set(State::ModelView(tilted(0.3))).set(State::Color([1.0, 0.9, 0.7, 1.0].into()));
        scene.call(Call::DrawInstanced(shape, crowd().collect()));
        scene.call(Call::DrawInstanced(shape, Vec::new()));
        check(&scene);
    }
}

#[test]
fn display_lists() {
    let mut scene = Scene::new(3, 2);
    let [leaf, large] =
        [Shape::showing(Primitive::Polygon), Shape::grid(17)].map(|s| scene.shape(s));
    let texture = scene.texture_of(Image::noise(PixelLayout::Rgb8, (4, 4), 2), Sampler::DEFAULT);
    let at = |i| Call::Set(State::ModelView(placed(i, 4) * Mat4::from_scale(Vec3::splat(1.6))));
    let orange = Call::Set(State::Color([1.0, 0.6, 0.2, 0.5].into()));
    let blended = Call::Set(State::Blend(Some(Blend::ALPHA)));
    let textured = Call::Set(State::Texture(0, Some(texture)));
    let inner = vec![at(0), Call::Draw(leaf), blended, at(1), orange, Call::Draw(large)];
    let outer = vec![Call::CallList(0), Call::Draw(leaf), textured, at(2), Call::CallList(0)];
    scene.call(Call::List(0, inner)).call(Call::List(1, outer));
    for (list, turn) in [(0, 0.0), (0, 0.7), (1, 0.2)] {
        scene.cell();
        scene.set(State::ModelView(tilted(turn))).call(Call::CallList(list));
    }
    // The lists' state has ended with them, and they take on the caller's.
    scene.cell();
    scene.draw(leaf).cell();
    scene.set(State::FlatShading(true)).set(State::Color([0.5, 1.0, 1.0, 1.0].into()));
    scene.call(Call::CallList(1)).cell();
    scene.call(Call::List(0, vec![at(3), Call::Draw(large)])).call(Call::CallList(1));
    check(&scene);
}

#[test]
fn a_list_holds_clears_instances_and_pixels() {
    let mut scene = Scene::new(2, 2);
    let shape = scene.shape(Shape::showing(Primitive::TriangleStrip));
    let calls = vec![
        Call::Set(State::ColorMask(ColorMask::RED)),
        Call::Clear(Clear::color(Vec4::splat(0.6))),
        Call::Set(State::ColorMask(ColorMask::ALL)),
        Call::Set(State::ModelView(tilted(0.4))),
        Call::DrawInstanced(shape, crowd().step_by(5).collect()),
        Call::RasterPosition(Vec3::new(0.1, -0.2, 0.0)),
        Call::DrawPixels(Image::noise(PixelLayout::Bgra8, (9, 7), 4).top_first()),
    ];
    scene.call(Call::List(0, calls));
    for turn in [0.0, 2.0] {
        scene.set(State::ModelView(tilted(turn / 4.0) * Mat4::from_rotation_z(turn)));
        scene.call(Call::CallList(0)).set(State::Scissor(Some(Rect::new(0, 20, 64, 44))));
    }
    check(&scene);
}

#[test]
fn a_second_pass_at_equal_depth_does_not_flicker() {
    let mut scene = Scene::new(4, 4);
    stand_back(&mut scene);
    let shapes = [Shape::ball(6), Shape::ball(17), Shape::showing(Primitive::Polygon)];
    let shapes = shapes.map(|shape| scene.shape(shape.without(Attribute::Color)));
    let white = Image::new(PixelLayout::Luminance8, (1, 1), vec![255]);
    let white = scene.texture_of(white, Sampler::DEFAULT);
    let draw = |scene: &mut Scene, i: usize| {
        let place = Mat4::from_translation(Vec3::NEG_Z * 2.3) * placed(i, 18) * tilted(0.9);
        scene.set(State::ModelView(place)).draw(shapes[i / 2 % 3]);
    };
    scene.call(Call::Clear(Clear::color([0.0, 0.0, 1.0, 1.0])));
    scene.set(State::DepthTest(Some(DepthTest::DEFAULT)));
    scene.set(State::Color([1.0, 0.0, 0.0, 1.0].into()));
    (0..18).for_each(|i| draw(&mut scene, i));

    // Another program, other neighbours and other batches than in the first pass.
    scene.set(State::DepthTest(Some(DepthTest::new(Compare::Equal).write(false))));
    scene.set(State::Color([0.0, 1.0, 0.0, 1.0].into()));
    for i in (0..18).map(|i| i * 7 % 18) {
        scene.set(State::Texture(0, (i % 3 > 0).then_some(white)));
        scene.set(State::Lighting((i % 4 == 0).then_some(Lighting::DEFAULT.ambient(Vec3::ONE))));
        draw(&mut scene, i);
    }
    for outcome in check(&scene) {
        assert_eq!(outcome.color().pixels().filter(|pixel| pixel[0] > 0).count(), 0);
    }
}
