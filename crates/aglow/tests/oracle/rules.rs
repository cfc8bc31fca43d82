//! The comparison notices mistakes, under the widest rule of every renderer.

use aglow::glam::{Mat4, Vec3};
use aglow::{
    Blend, BlendFactor, Compare, DepthTest, PixelLayout, Primitive, Sampler, StencilOp, StencilTest,
};
use aglow_testkit::oracle::{Canvas, Image, Scene, Setup, Shape, State};

use crate::check::{Open, RENDERERS, reference};
use crate::geometry::FILLED;
use crate::state::blending;
use crate::textures::{gallery, show};

/// OpenGL draws what was meant. Aglow passes with that, and fails with the mistake.
#[track_caller]
fn assert_noticed(meant: &Scene, mistaken: &Scene, open: Open) {
    for renderer in RENDERERS.iter().filter(|renderer| renderer.kind.validated) {
        let [right, wrong] = [meant, mistaken].map(|scene| renderer.play(scene, Setup::PLAIN));
        let (wanted, rule) = (reference(meant).unwrap_or(right.clone()), renderer.kind.rule(open));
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
        let [meant, mistaken] = [meant, mistaken].map(|blends| blending(Canvas::Rgba, &blends));
        assert_noticed(&meant, &mistaken, Open::Nothing);
    }
}

#[test]
fn a_wrong_primitive_fails() {
    use Primitive::*;
    let filled = (0..6).map(|i| (FILLED[i], FILLED[(i + 1) % 6], Open::Nothing));
    let lines = [(LineLoop, LineStrip, Open::FlatLines), (Lines, LineStrip, Open::FlatLines)];
    for (meant, mistaken, open) in filled.chain(lines) {
        assert_noticed(&drawing(meant, meant, &[]), &drawing(meant, mistaken, &[]), open);
    }
}

#[test]
fn a_shift_of_one_pixel_fails() {
    let shift = State::ModelView(Mat4::from_translation(Vec3::X * 2.0 / 64.0));
    let [meant, mistaken] =
        [&[][..], &[shift]].map(|changes| drawing(Primitive::Quads, Primitive::Quads, changes));
    assert_noticed(&meant, &mistaken, Open::Nothing);
}

#[test]
fn a_wrong_depth_or_stencil_value_fails_though_the_colour_is_right() {
    let depth = State::DepthTest(Some(DepthTest::new(Compare::Always)));
    let marking = |value| {
        State::Stencil(Some([StencilTest::DEFAULT.reference(value).pass(StencilOp::Replace); 2]))
    };
    let scene = |changes: &[State]| drawing(Primitive::Polygon, Primitive::Polygon, changes);
    let meant = scene(&[depth, marking(4)]);
    assert_noticed(&meant, &scene(&[depth, marking(5)]), Open::Nothing);
    assert_noticed(
        &meant,
        &scene(&[depth, marking(4), State::DepthRange(0.0, 0.95)]),
        Open::Nothing,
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
    assert_noticed(&meant, &mistaken, Open::Filtering);
}
