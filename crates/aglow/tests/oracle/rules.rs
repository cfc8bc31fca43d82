//! The comparison notices mistakes, under the widest rule of every renderer.

use aglow::glam::{Mat4, Vec3, Vec4};
use aglow::{
    Blend, BlendFactor, Clear, Compare, DepthTest, PixelLayout, Plane, Primitive, Rect, RowOrder,
    Sampler, StencilOp, StencilTest,
};
use aglow_testkit::oracle::{
    Call, DrawableFormat, Image, ReadRequest, Rule, Scene, Setup, Shape, State, TextureSpec,
};

use crate::check::{RENDERERS, Unspecified, reference, renderer_for};
use crate::geometry::FILLED;
use crate::state::blending;
use crate::textures::{gallery, show};

/// OpenGL draws what was meant. Aglow passes with that, and fails with the mistake.
#[track_caller]
fn assert_noticed(meant: &Scene, mistaken: &Scene, unspecified: Unspecified) {
    for renderer in RENDERERS.iter().filter(|renderer| renderer.config.validated) {
        let [right, wrong] = [meant, mistaken].map(|scene| renderer.play(scene, Setup::PLAIN));
        let (wanted, rule) =
            (reference(meant).unwrap_or(right.clone()), renderer.config.rule(unspecified));
        right.check(&wanted, rule).unwrap_or_else(|mismatch| panic!("{renderer}: {mismatch}"));
        assert!(wrong.check(&wanted, rule).is_err(), "{renderer}, the mistake passed");
    }
}

/// `figure`'s vertices, drawn as `primitive` after `changes`.
fn drawing(figure: Primitive, primitive: Primitive, changes: &[State]) -> Scene {
    let mut scene = Scene::new(2, 2);
    changes.iter().for_each(|change| _ = scene.set(*change));
    scene.draw_new(Shape { primitive, ..Shape::showing(figure) });
    scene
}

#[test]
fn one_wrong_blend_factor_among_sixteen_fails() {
    let meant = [Blend::ALPHA; 16];
    for wrong in [Blend::ALPHA.src(BlendFactor::One), Blend::ALPHA.dst_alpha(BlendFactor::One)] {
        let mut mistaken = meant;
        mistaken[5] = wrong;
        let [meant, mistaken] =
            [meant, mistaken].map(|blends| blending(DrawableFormat::Rgba, &blends));
        assert_noticed(&meant, &mistaken, Unspecified::Nothing);
    }
}

#[test]
fn a_wrong_primitive_fails() {
    use Primitive::*;
    let filled = (0..6).map(|i| (FILLED[i], FILLED[(i + 1) % 6], Unspecified::Nothing));
    let lines =
        [(LineLoop, LineStrip, Unspecified::FlatLines), (Lines, LineStrip, Unspecified::FlatLines)];
    for (meant, mistaken, unspecified) in filled.chain(lines) {
        assert_noticed(&drawing(meant, meant, &[]), &drawing(meant, mistaken, &[]), unspecified);
    }
}

#[test]
fn a_shift_of_one_pixel_fails() {
    let shift = State::ModelView(Mat4::from_translation(Vec3::X * 2.0 / 64.0));
    let [meant, mistaken] =
        [&[][..], &[shift]].map(|changes| drawing(Primitive::Quads, Primitive::Quads, changes));
    assert_noticed(&meant, &mistaken, Unspecified::Nothing);
}

#[test]
fn a_wrong_depth_or_stencil_value_fails_though_the_colour_is_right() {
    let depth = State::DepthTest(Some(DepthTest::new(Compare::Always)));
    let marking = |value| {
        State::Stencil(Some([StencilTest::DEFAULT.reference(value).pass(StencilOp::Replace); 2]))
    };
    let scene = |changes: &[State]| drawing(Primitive::Polygon, Primitive::Polygon, changes);
    let meant = scene(&[depth, marking(4)]);
    assert_noticed(&meant, &scene(&[depth, marking(5)]), Unspecified::Nothing);
    assert_noticed(
        &meant,
        &scene(&[depth, marking(4), State::DepthRange(0.0, 0.95)]),
        Unspecified::Nothing,
    );
}

#[test]
fn an_upside_down_texture_fails() {
    let image = Image::noise(PixelLayout::Rgba8, (4, 4), 1);
    let [meant, mistaken] = [image.clone(), image.top_first()].map(|image| {
        let mut scene = gallery(1, 1);
        let texture = scene.texture_of(image, Sampler::NEAREST);
        show(&mut scene, texture);
        scene
    });
    assert_noticed(&meant, &mistaken, Unspecified::Filtering);
}

#[test]
fn one_wrong_pixel_of_two_fails() {
    let scene = |size: (u32, u32), second: Vec4| {
        let mut scene = Scene::new(2, 2);
        scene.size = size.into();
        for (x, color) in [(0, Vec4::ONE), (1, second)] {
            scene.set(State::Scissor(Some(Rect::new(x, 0, 1, 1))));
            scene.call(Call::Clear(Clear::color(color)));
        }
        scene
    };
    // The two are the whole picture, or all that is drawn in it.
    for size in [(2, 1), (64, 64)] {
        let [meant, mistaken] = [Vec4::X, Vec4::Y].map(|color| scene(size, color));
        assert_noticed(&meant, &mistaken, Unspecified::FlatLines);
    }
}

#[test]
fn identical_means_every_bit() {
    let scene = |layout, clear| {
        let mut scene = Scene::new(1, 1);
        if layout == PixelLayout::Rgba32F {
            let target = scene.texture(TextureSpec::two_d(layout, (2, 2)), Sampler::NEAREST);
            scene.call(Call::Target(vec![(target, Plane::DEFAULT)], None));
        }
        let request =
            ReadRequest { rect: Rect::new(0, 0, 2, 2), layout, order: RowOrder::TopFirst };
        scene.call(Call::Clear(clear)).call(Call::Read(request));
        renderer_for(0).play(&scene, Setup::PLAIN)
    };
    let colors = |values: [f32; 2]| values.map(|value| Clear::color(Vec4::splat(value)));
    for (layout, clears) in [
        (PixelLayout::Depth32F, [0.3, 0.300_001].map(|depth| Clear::NONE.depth(depth))),
        (PixelLayout::Rgba32F, colors([0.25, 0.25_f32.next_up()])),
        (PixelLayout::Rgba32F, colors([2.0, 3.0])),
    ] {
        let [a, b] = clears.map(|clear| scene(layout, clear));
        assert!(a.check(&scene(layout, clears[0]), Rule::IDENTICAL).is_ok(), "{clears:?}");
        assert!(a.check(&b, Rule::IDENTICAL).is_err(), "{clears:?}");
    }
}
