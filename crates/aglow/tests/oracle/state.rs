//! The state that decides which fragments land, and how.

use aglow::glam::{Mat4, Vec3, Vec4};
use aglow::{
    Blend, BlendFactor, BlendOp, Clear, ClipDepth, ColorMask, Compare, Cull, DepthTest,
    PolygonOffset, Primitive, Rect, StencilOp, StencilTest, Winding,
};
use aglow_testkit::oracle::{Call, DrawableFormat, Scene, Shape, State};

use crate::check::{Unspecified, check, check_where};
use crate::fixtures::{paint_backdrop, tilted};

pub const COMPARES: [Compare; 8] = {
    use Compare::*;
    [Never, Less, Equal, LessOrEqual, Greater, NotEqual, GreaterOrEqual, Always]
};
const FACTORS: [BlendFactor; 13] = {
    use BlendFactor::*;
    [
        Zero,
        One,
        SrcColor,
        OneMinusSrcColor,
        DstColor,
        OneMinusDstColor,
        SrcAlpha,
        OneMinusSrcAlpha,
        DstAlpha,
        OneMinusDstAlpha,
        Constant,
        OneMinusConstant,
        SrcAlphaSaturate,
    ]
};

/// A cell for each blend, over a backdrop.
pub fn blending(format: DrawableFormat, blends: &[Blend]) -> Scene {
    let mut scene = Scene::new(4, blends.len().div_ceil(4) as u32);
    scene.format = format;
    paint_backdrop(&mut scene);
    let shape = scene.shape(Shape::showing(Primitive::Polygon));
    scene.set(State::BlendConstant(Vec4::new(0.8, 0.3, 0.55, 0.35)));
    for &blend in blends {
        scene.cell();
        scene.set(State::Blend(Some(blend))).draw(shape);
    }
    scene
}

#[test]
fn blend_factors_and_operations() {
    use BlendOp::*;
    // Each factor has a turn in each of the four places, and only the source may saturate.
    let blends = (0..13).map(|i| {
        let colors = Blend::new(FACTORS[i], FACTORS[(i + 5) % 12]);
        colors.src_alpha(FACTORS[(i + 3) % 13]).dst_alpha(FACTORS[(i + 9) % 12])
    });
    let operations = [(Subtract, Max), (ReverseSubtract, Min), (Min, Subtract), (Max, Add)];
    let operations = operations.map(|(op, alpha)| Blend::ADDITIVE.op(op).alpha_op(alpha));
    check(&blending(DrawableFormat::Rgba, &blends.chain(operations).collect::<Vec<_>>()));
}

#[test]
fn an_srgb_drawable_blends_in_linear_light() {
    check(&blending(DrawableFormat::Srgb, &[Blend::ALPHA, Blend::ADDITIVE]));
}

#[test]
fn multisampling() {
    let mut scene = blending(DrawableFormat::Multisampled, &[Blend::ALPHA]);
    scene.set(State::Blend(None)).set(State::DepthTest(Some(DepthTest::DEFAULT)));
    for turn in [0.5, 0.7, 0.9] {
        scene.cell();
        scene.draw_new(Shape::showing(Primitive::QuadStrip));
        scene.set(State::ModelView(tilted(turn))).draw_new(Shape::showing(Primitive::Quads));
    }
    check(&scene);
}

#[test]
fn alpha_to_coverage() {
    let mut scene = Scene::new(2, 1);
    scene.format = DrawableFormat::AlphaToCoverage;
    // Between the ends, each renderer may pick its own samples.
    for alpha in [0.0, 1.0] {
        scene.cell();
        scene.draw_new(Shape::showing(Primitive::Polygon).map(|vertex| vertex.color.w = alpha));
    }
    check(&scene);
}

#[test]
fn depth_tests() {
    let mut scene = Scene::new(4, 3);
    let shape = scene.shape(Shape::showing(Primitive::Polygon));
    let tests = COMPARES.map(|compare| Some(DepthTest::new(compare)));
    for test in tests.into_iter().chain([Some(DepthTest::DEFAULT.write(false)), None]) {
        scene.cell();
        scene.set(State::DepthTest(Some(DepthTest::DEFAULT))).set(State::Color(Vec4::ONE));
        scene.set(State::ModelView(Mat4::IDENTITY)).draw(shape).set(State::DepthTest(test));
        scene.set(State::Color(Vec4::new(1.0, 0.3, 0.3, 1.0))).draw(shape);
        scene.set(State::ModelView(tilted(0.8) * Mat4::from_scale(Vec3::splat(0.7))));
        scene.set(State::Color(Vec4::new(0.3, 1.0, 0.3, 1.0))).draw(shape);
    }
    check(&scene);
}

#[test]
fn depth_ranges_and_clip_depths() {
    let mut scene = Scene::new(3, 2);
    let shape = scene.shape(Shape::showing(Primitive::Polygon));
    scene.set(State::DepthTest(Some(DepthTest::DEFAULT)));
    scene.set(State::ModelView(Mat4::from_scale(Vec3::new(1.0, 1.0, 4.5))));
    for clip in [ClipDepth::MinusOneToOne, ClipDepth::ZeroToOne] {
        for (near, far) in [(0.0, 1.0), (0.25, 0.6), (0.9, 0.1)] {
            scene.cell();
            scene.set(State::ClipDepth(clip)).set(State::DepthRange(near, far)).draw(shape);
        }
    }
    check(&scene);
}

#[test]
fn polygon_offset() {
    let mut scene = Scene::new(4, 1);
    let shape = scene.shape(Shape::showing(Primitive::Polygon));
    scene.set(State::DepthTest(Some(DepthTest::DEFAULT)));
    for (factor, units) in [(-2.0, 0.0), (2.0, 0.0), (0.0, -16.0), (0.0, 16.0)] {
        scene.cell();
        scene.set(State::PolygonOffset(None)).set(State::Color(Vec4::ONE)).draw(shape);
        scene.set(State::PolygonOffset(Some(PolygonOffset::DEFAULT.factor(factor).units(units))));
        scene.set(State::Color(Vec4::new(1.0, 0.2, 0.2, 1.0))).draw(shape);
    }
    check(&scene);
}

#[test]
fn stencil_tests_and_operations() {
    use StencilOp::*;
    let ops = [Keep, Zero, Replace, Increment, Decrement, Invert, IncrementWrap, DecrementWrap];
    let mut scene = Scene::new(4, 3);
    let shape = scene.shape(Shape::showing(Primitive::Polygon));
    // Stripes of the values at which the operations and the comparisons differ.
    for (stripe, value) in (0..scene.size.height / 4).zip([0, 4, 5, 6, 255].into_iter().cycle()) {
        scene.set(State::Scissor(Some(Rect::new(0, stripe as i32 * 4, scene.size.width, 4))));
        scene.call(Call::Clear(Clear::NONE.stencil(value).depth(0.5)));
    }
    scene.set(State::Scissor(None)).set(State::DepthTest(Some(DepthTest::DEFAULT)));
    let test = |i: usize| {
        let test = StencilTest::DEFAULT.compare(COMPARES[i]).reference(5);
        test.pass(ops[i]).depth_fail(ops[(i + 3) % 8]).fail(ops[(i + 6) % 8])
    };
    let masked = [test(2).read_mask(0x06), test(5).write_mask(0x0C)];
    for test in (0..8).map(test).chain(masked) {
        scene.cell();
        scene.set(State::Stencil(Some([test; 2]))).draw(shape);
    }
    scene.set(State::Stencil(Some([test(3).write_mask(0x0F), test(6).reference(4)])));
    for mirror in [1.0, -1.0] {
        scene.cell();
        scene.set(State::ModelView(Mat4::from_scale(Vec3::new(mirror, 1.0, 1.0)))).draw(shape);
    }
    check(&scene);
}

#[test]
fn culling() {
    let mut scene = Scene::new(4, 2);
    let ball = scene.shape(Shape::ball(7));
    scene.set(State::ModelView(tilted(0.6) * Mat4::from_scale(Vec3::splat(0.9))));
    for winding in [Winding::CounterClockwise, Winding::Clockwise] {
        for cull in [Cull::None, Cull::Front, Cull::Back, Cull::Both] {
            scene.cell();
            scene.set(State::Winding(winding)).set(State::Cull(cull)).draw(ball);
        }
    }
    check(&scene);
}

#[test]
fn viewports_and_scissors_may_reach_outside() {
    let mut scene = Scene::new(3, 2);
    let shape = scene.shape(Shape::showing(Primitive::Polygon));
    for (viewport, scissor) in [
        (Rect::new(-40, -30, 200, 150), Some(Rect::new(-9, 41, 60, 900))),
        (Rect::new(-13, -9, 50, 40), None),
        (Rect::new(60, 30, 70, 50), Some(Rect::new(70, -5, 400, 55))),
        (Rect::new(30, 2, 41, 23), Some(Rect::new(35, 7, 20, 11))),
        (Rect::new(0, 0, 96, 64), Some(Rect::new(20, 20, 0, 10))),
        (Rect::new(0, 0, 96, 64), Some(Rect::new(200, 100, 400, 300))),
        (Rect::new(40, 30, 0, 0), None),
    ] {
        scene.set(State::Viewport(viewport)).set(State::Scissor(scissor)).draw(shape);
    }
    check(&scene);
}

#[test]
fn masked_and_scissored_clears_and_draws() {
    for format in [DrawableFormat::Rgba, DrawableFormat::Multisampled] {
        let mut scene = Scene::new(4, 1);
        scene.format = format;
        paint_backdrop(&mut scene);
        let shape = scene.shape(Shape::showing(Primitive::Polygon));
        for (i, mask) in [0b1111, 0b0101, 0b1010, 0].into_iter().enumerate() {
            let cell = scene.cell();
            scene.set(State::ColorMask(ColorMask::from_bits_truncate(mask))).draw(shape);
            // None of this state has a say in a clear.
            scene.set(State::Blend(Some(Blend::ADDITIVE))).set(State::Cull(Cull::Both));
            scene.set(State::DepthTest(Some(DepthTest::new(Compare::Never))));
            scene.set(State::Stencil(Some([StencilTest::DEFAULT.compare(Compare::Never); 2])));
            scene.set(State::Scissor(Some(Rect::new(cell.x + 3, 5, 40, 13))));
            let clear = Clear::color([0.9, 0.7, 0.1, 0.2]).depth(0.2 * i as f32);
            scene.call(Call::Clear(clear.stencil_masked(0xA7, [0xFF, 0x0F, 0x81, 0][i])));
            scene.set(State::Scissor(None)).set(State::Blend(None)).set(State::Cull(Cull::None));
            scene.set(State::DepthTest(None)).set(State::Stencil(None));
        }
        scene.set(State::ColorMask(ColorMask::GREEN));
        scene.call(Call::Clear(Clear::color(Vec4::splat(0.5)).stencil_masked(0xFF, 0x40)));
        check(&scene);
    }
}

#[test]
fn lines_take_depth_tests_and_no_polygon_offset() {
    let mut scene = Scene::new(2, 2);
    scene.set(State::DepthTest(Some(DepthTest::DEFAULT)));
    scene.draw_new(Shape::showing(Primitive::Polygon));
    scene.set(State::PolygonOffset(Some(PolygonOffset::DEFAULT.units(4e6))));
    scene.set(State::LineWidth(3.0)).set(State::Color(Vec4::new(1.0, 1.0, 0.0, 1.0)));
    scene.set(State::ModelView(tilted(0.7))).draw_new(Shape::showing(Primitive::Lines));
    check_where(&scene, Unspecified::Lines);
}
