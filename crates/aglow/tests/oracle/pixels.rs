//! The raster position, bitmaps, rectangles of pixels, accumulation and readback.

use aglow::glam::{Mat4, Vec2, Vec3, Vec4};
use aglow::{
    Accum, AlphaTest, Blend, Clear, ColorMask, Compare, Cull, DepthTest, PixelLayout, Primitive,
    Rect, RowOrder, Size, StencilOp, StencilTest,
};
use aglow_testkit::oracle::{
    BitmapSpec, Call, DrawableFormat, Image, ReadRequest, Scene, Shape, State,
};

use crate::check::check;
use crate::fixtures::{paint_backdrop, placed, stand_back};

fn glyph(origin: [f32; 2], advance: [f32; 2]) -> Call {
    let bits = (0..18_u8).map(|i| i.wrapping_mul(73) ^ 0xB5).collect();
    let (size, origin, advance) = (Size::new(11, 9), origin.into(), advance.into());
    Call::Bitmap(BitmapSpec { size, origin, advance, bits })
}

fn at(x: i32, y: i32) -> Call {
    Call::WindowPosition(Vec2::new(x as f32, y as f32))
}

fn patch() -> Image {
    Image::noise(PixelLayout::Rgba8, (13, 10), 1)
}

#[test]
fn bitmaps_follow_the_raster_position() {
    let mut scene = Scene::new(3, 2);
    scene.set(State::Color(Vec4::new(1.0, 0.8, 0.1, 1.0))).call(glyph([0.0; 2], [0.0; 2]));
    scene.call(at(14, 3));
    // The colour is the one that was current when the position was set.
    scene.set(State::Color(Vec4::new(0.2, 1.0, 0.4, 0.5)));
    for origin in [[0.0, 0.0], [2.0, -3.0], [-1.25, 0.75]].repeat(3) {
        scene.call(glyph(origin, [11.3, 1.4]));
    }
    scene.call(at(-4, 58)).call(glyph([0.0; 2], [0.0; 2]));
    stand_back(&mut scene);
    scene.set(State::Viewport(Rect::new(10, 20, 70, 40)));
    scene.call(Call::RasterPosition(Vec3::new(-0.6, 0.2, 0.3)));
    scene.call(glyph([0.0; 2], [12.0, 0.0])).call(glyph([0.0; 2], [0.0; 2]));
    // A clipped position draws nothing, however far it is moved.
    scene.call(Call::RasterPosition(Vec3::new(-1.6, 0.0, 0.0)));
    scene.call(glyph([0.0; 2], [30.0, 0.0])).call(glyph([0.0; 2], [0.0; 2]));
    scene.call(Call::DrawPixels(patch()));
    check(&scene);
}

#[test]
fn bitmaps_and_pixels_pass_through_the_fragment_tests() {
    let mut scene = Scene::new(3, 2);
    scene.set(State::DepthTest(Some(DepthTest::DEFAULT))).set(State::Cull(Cull::Back));
    scene.draw_new(Shape::showing(Primitive::Polygon)).set(State::Cull(Cull::Both));
    scene.set(State::Color(Vec4::new(1.0, 1.0, 0.0, 0.6)));
    let marking = StencilTest::DEFAULT.reference(9).pass(StencilOp::Replace);
    for (i, change) in [
        State::Blend(Some(Blend::ALPHA)),
        State::Stencil(Some([marking; 2])),
        State::AlphaTest(Some(AlphaTest::new(Compare::Greater, 0.5))),
        State::ColorMask(ColorMask::RED | ColorMask::BLUE),
        State::Scissor(Some(Rect::new(0, 24, 70, 13))),
    ]
    .into_iter()
    .enumerate()
    {
        let position = Vec3::new(i as f32 * 0.31 - 0.8, -0.41, i as f32 * 0.08 - 0.16);
        scene.set(change).call(Call::RasterPosition(position));
        scene.call(glyph([0.0; 2], [0.0, 12.0])).call(Call::DrawPixels(patch()));
    }
    check(&scene);
}

#[test]
fn drawn_pixels() {
    use PixelLayout::*;
    let mut scene = Scene::new(4, 2);
    let layouts = [Rgba8, Bgra8, Argb8, Rgb8, Luminance8, LuminanceAlpha8, Alpha8, Rgb565, Rgba32F];
    for (i, layout) in (0..).zip(layouts) {
        let image = Image::noise(layout, (13, 10), 2);
        scene.call(at(i * 15 - 3, -2)).call(Call::DrawPixels(image.clone()));
        scene.call(at(i * 15, 10)).call(Call::DrawPixels(image.top_first().inside(17, 4, (3, 2))));
    }
    for (x, y, zoom) in [(2, 24, [2.0, 3.0]), (50, 50, [-1.0, -2.0]), (60, 55, [4.0, 1.0])] {
        scene.set(State::PixelZoom(zoom.into())).call(at(x, y)).call(Call::DrawPixels(patch()));
    }
    check(&scene);
}

#[test]
fn copied_pixels() {
    let mut scene = Scene::new(3, 2);
    paint_backdrop(&mut scene);
    scene.call(at(4, 4)).call(Call::DrawPixels(patch()));
    let source = Rect::new(2, 2, 20, 16);
    // Apart from the source, over it, and off the edge.
    for (x, y) in [(30, 5), (7, 6), (85, 55)] {
        scene.call(at(x, y)).call(Call::CopyPixels(source));
    }
    scene.set(State::Blend(Some(Blend::ALPHA))).set(State::PixelZoom(Vec2::splat(2.0)));
    scene.call(at(20, 28)).call(Call::CopyPixels(source));
    check(&scene);
}

#[test]
fn accumulation() {
    let mut scene = Scene::new(2, 2);
    let shape = scene.shape(Shape::showing(Primitive::Polygon));
    scene.call(Call::Clear(Clear::NONE.accum([0.1, 0.0, 0.2, 0.1])));
    for frame in 0..4 {
        scene.call(Call::Clear(Clear::color([0.1, 0.3, 0.2, 1.0])));
        scene.set(State::ModelView(placed(frame, 4) * Mat4::from_scale(Vec3::splat(2.5))));
        scene.draw(shape).call(Call::Accum(Accum::Accumulate(0.2)));
    }
    for (x, operation) in [
        (4, Accum::Add(-0.1)),
        (18, Accum::Multiply(0.5)),
        (32, Accum::Load(0.7)),
        (46, Accum::Accumulate(-0.3)),
    ] {
        scene.set(State::Scissor(Some(Rect::new(x, 10, 12, 30))));
        scene.call(Call::Accum(operation));
    }
    // Of this state, only the scissor and the mask have a say.
    scene.set(State::Scissor(Some(Rect::new(2, 3, 60, 55)))).set(State::ColorMask(ColorMask::RGB));
    scene.set(State::Blend(Some(Blend::ADDITIVE)));
    scene.set(State::DepthTest(Some(DepthTest::new(Compare::Never))));
    scene.call(Call::Accum(Accum::Return(1.2)));
    check(&scene);
}

#[test]
fn readback_in_each_layout_and_order() {
    use PixelLayout::*;
    let colors = [Rgba8, Bgra8, Argb8, Rgb8, Alpha8, Rgb565, Rgba4444, Argb1555, Rgba16F, Rgba32F];
    for format in [DrawableFormat::Rgba, DrawableFormat::Multisampled] {
        let mut scene = Scene::new(2, 2);
        scene.format = format;
        let marking = StencilTest::DEFAULT.reference(0x93).pass(StencilOp::Replace);
        scene
            .set(State::DepthTest(Some(DepthTest::DEFAULT)))
            .set(State::Stencil(Some([marking; 2])));
        scene.draw_new(Shape::showing(Primitive::QuadStrip));
        // Exact colours, so that a coarse layout rounds the same value on both sides.
        scene.set(State::DepthTest(None)).set(State::Stencil(None));
        scene.call(at(0, 0)).call(Call::DrawPixels(Image::noise(Rgba8, (64, 64), 3)));
        for layout in colors.into_iter().chain([Depth16, Depth32F, Stencil8]) {
            for order in [RowOrder::BottomFirst, RowOrder::TopFirst] {
                scene.call(Call::Read(ReadRequest {
                    rect: Rect::new(5, 9, 51, 46),
                    layout,
                    order,
                }));
            }
        }
        // A read that is collected later shows what was there when it was asked for.
        scene.call(Call::Clear(Clear::color(Vec4::ONE).depth(0.25).stencil(1)));
        scene.draw_new(Shape::showing(Primitive::Quads));
        check(&scene);
    }
}
