//! The profiler: statistics, puffin, labels, dumps, the call log, the error hook and advice.

mod advice;
mod calls;
mod dumps;
mod objects;
mod scopes;
mod statistics;

use aglow::*;

const SIDE: u32 = 64;
const XY: VertexLayout = VertexLayout::new().with(Attribute::Position, VertexFormat::F32x2);
const GREEN_PROGRAM: ProgramSource = ProgramSource::Wgsl(
    "@vertex fn place(@location(0) at: vec4f) -> @builtin(position) vec4f { return at; }
    @fragment fn paint() -> @location(0) vec4f { return vec4f(0.0, 1.0, 0.0, 1.0); }",
);

fn new_context(library: &Library) -> Context {
    aglow_testkit::context_on_pbuffer(library, &FormatRequest::rgba(), (SIDE, SIDE))
}

/// A small triangle in the middle of the viewport.
fn triangle(context: &mut Context) -> Mesh {
    let corners = [[0.0f32, 0.0], [0.1, 0.0], [0.0, 0.1]];
    context.create_mesh(Primitive::Triangles, &XY, &corners).unwrap()
}

/// A square picture, whose every byte is `value`.
fn filled(layout: PixelLayout, side: u32, value: u8) -> Picture {
    let bytes = vec![value; layout.image_bytes(Size::new(side, side))];
    aglow_types::pixels::picture(layout, (side, side), RowOrder::BottomFirst, bytes)
}

fn read_all(context: &mut Context) -> Readback {
    context.begin_read(Size::new(SIDE, SIDE), PixelLayout::Rgba8, RowOrder::BottomFirst).unwrap()
}
