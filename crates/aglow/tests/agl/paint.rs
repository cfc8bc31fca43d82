//! Draws flat shapes, and checks every pixel of the result. Coordinates start at the bottom left.

use std::fmt::Debug;

use aglow::*;
use aglow_testkit::assert_close;
use image::{Rgba, RgbaImage};

pub type Color = [u8; 4];

pub const CLEAR: Color = [0; 4];
pub const BLACK: Color = [0, 0, 0, 255];
pub const WHITE: Color = [255; 4];
pub const RED: Color = [255, 0, 0, 255];
pub const GREEN: Color = [0, 255, 0, 255];
pub const BLUE: Color = [0, 0, 255, 255];
pub const YELLOW: Color = [255, 255, 0, 255];

pub const SIZE: (u32, u32) = (16, 16);
/// Off centre both ways, so that a mirrored picture differs.
pub const MARK: Rect = Rect::new(2, 3, 6, 4);

pub fn single() -> FormatRequest {
    FormatRequest::rgba()
}

pub fn double() -> FormatRequest {
    FormatRequest::rgba().double_buffered()
}

pub fn context(library: &Library, request: &FormatRequest) -> Context {
    Context::new(&library.choose_format(request).unwrap()).unwrap()
}

/// A context on a window that no display shows.
pub fn headless(library: &Library, request: &FormatRequest) -> (Context, Window) {
    let (mut context, window) = (context(library, request), Window::headless(library, SIZE));
    context.attach_window(&window).unwrap();
    (context, window)
}

/// Another context of the share group, on a pbuffer of its own.
pub fn sibling(context: &Context) -> Context {
    let mut sibling = context.new_shared().unwrap();
    let pbuffer = sibling.create_pbuffer(SIZE).unwrap();
    sibling.attach_pbuffer(&pbuffer).unwrap();
    sibling
}

pub fn unit(color: Color) -> [f32; 4] {
    color.map(|byte| f32::from(byte) / 255.0)
}

pub fn clear(context: &mut Context, color: Color) {
    context.clear(Clear::color(unit(color)).depth(1.0).stencil(0)).unwrap();
}

/// Draws a rectangle of the viewport in the current colour, with the whole of any texture on it.
pub fn quad(context: &mut Context, rect: Rect, z: f32) -> Result<()> {
    let viewport = context.viewport();
    let mut quad = context.begin(Primitive::Quads)?;
    for [s, t] in [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]] {
        let x = (rect.x as f32 + s * rect.width as f32) / viewport.width as f32;
        let y = (rect.y as f32 + t * rect.height as f32) / viewport.height as f32;
        quad.tex_coord([s, t]).vertex([x * 2.0 - 1.0, y * 2.0 - 1.0, z]);
    }
    quad.end()
}

/// Draws over the whole viewport in the current colour.
pub fn cover(context: &mut Context) -> Result<()> {
    quad(context, context.viewport().size().into(), 0.0)
}

pub fn fill(context: &mut Context, rect: Rect, color: Color) {
    context.set_color(unit(color));
    quad(context, rect, 0.0).unwrap();
}

/// Stretches a texture over the viewport.
pub fn show(context: &mut Context, texture: &Texture) -> Result<()> {
    context.set_color(unit(WHITE));
    context.set_texture(texture);
    let drawn = cover(context);
    context.set_texture(None);
    drawn
}

/// Draws what [`marked`] describes.
pub fn mark(context: &mut Context, ink: Color, paper: Color) {
    clear(context, paper);
    fill(context, MARK, ink);
}

pub fn marked(ink: Color, paper: Color) -> impl Fn(i32, i32) -> Color + Copy {
    boxed(MARK, ink, paper)
}

pub fn boxed(rect: Rect, ink: Color, paper: Color) -> impl Fn(i32, i32) -> Color + Copy {
    move |x, y| if holds(rect, x, y) { ink } else { paper }
}

pub fn plain(color: Color) -> impl Fn(i32, i32) -> Color + Copy {
    move |_, _| color
}

pub fn holds(rect: Rect, x: i32, y: i32) -> bool {
    rect.encloses(Rect::new(x, y, 1, 1))
}

pub fn image_of((width, height): (u32, u32), color_at: impl Fn(i32, i32) -> Color) -> RgbaImage {
    RgbaImage::from_fn(width, height, |x, y| Rgba(color_at(x as i32, (height - 1 - y) as i32)))
}

pub fn texture_of(context: &mut Context, color_at: impl Fn(i32, i32) -> Color) -> Texture {
    context.create_texture(&image_of(SIZE, color_at)).unwrap()
}

#[track_caller]
pub fn assert_image(image: &RgbaImage, levels: u8, color_at: impl Fn(i32, i32) -> Color) {
    assert_close(image, &image_of(image.dimensions(), color_at), levels, 1.0);
}

/// Checks the read buffer exactly.
#[track_caller]
pub fn assert_drawn(context: &mut Context, color_at: impl Fn(i32, i32) -> Color) {
    assert_near(context, 0, color_at);
}

#[track_caller]
pub fn assert_near(context: &mut Context, levels: u8, color_at: impl Fn(i32, i32) -> Color) {
    assert_image(&context.screenshot().unwrap().to_image(), levels, color_at);
}

#[track_caller]
pub fn assert_buffer(
    context: &mut Context,
    buffer: ColorBuffer,
    color_at: impl Fn(i32, i32) -> Color,
) {
    let before = context.read_buffer();
    context.set_read_buffer(buffer);
    assert_drawn(context, color_at);
    context.set_read_buffer(before);
}

/// One pixel of the buffer that `layout` reads.
pub fn pixel(context: &mut Context, layout: PixelLayout, x: i32, y: i32) -> [f32; 4] {
    let picture = context.read_pixels(Rect::new(x, y, 1, 1), layout, RowOrder::BottomFirst);
    picture.unwrap().rgba(0, 0).unwrap()
}

#[track_caller]
pub fn assert_fails<T: Debug>(result: Result<T>, kind: ErrorKind) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
}
