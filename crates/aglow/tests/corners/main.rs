//! Corners in which one path could forget a rule that its siblings keep. Each test tries the
//! siblings, and takes its right answer from arithmetic or from OpenGL's specification.

mod buffers;
mod contents;
mod contexts;
mod lists;
mod mipmaps;
mod pictures;
mod programs;
mod text;
mod vertices;

use aglow::glam::{Mat4, Vec3, Vec4};
use aglow::*;
use aglow_testkit::{CountingAllocator, Driver, context_on_pbuffer, with_library};

#[global_allocator]
static HEAP: CountingAllocator = CountingAllocator;

const SIDE: u32 = 16;
const XY: VertexLayout = VertexLayout::new().with(Attribute::Position, VertexFormat::F32x2);
const SQUARE: [[f32; 2]; 4] = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
const RED: [u8; 4] = [255, 0, 0, 255];
const GREEN: [u8; 4] = [0, 255, 0, 255];
const WHITE: [u8; 4] = [255; 4];

/// Runs `body` on both drivers, and on lavapipe under both emulations.
fn everywhere(mut body: impl FnMut(&Library)) {
    let plain = Driver::available().into_iter().map(Driver::options);
    let emulated = [Emulation::MoltenVk, Emulation::Minimal]
        .map(|emulation| Driver::Lavapipe.options().emulation(emulation));
    for options in plain.chain(emulated) {
        println!("{options:?}");
        with_library(&options, &mut body);
    }
}

fn on_lavapipe(body: impl FnOnce(&Library)) {
    with_library(&Driver::Lavapipe.options(), body);
}

fn small_context(library: &Library) -> Context {
    context_on_pbuffer(library, &FormatRequest::rgba(), (SIDE, SIDE))
}

fn unit(color: [u8; 4]) -> Vec4 {
    color.map(|byte| f32::from(byte) / 255.0).into()
}

fn clear(context: &mut Context, color: [u8; 4]) {
    context.clear(Clear::color(unit(color))).unwrap();
}

fn cover(context: &mut Context) {
    context.draw_arrays(Primitive::Quads, &XY, &SQUARE).unwrap();
}

fn pixel(context: &mut Context, x: u32, y: u32) -> [u8; 4] {
    context.screenshot().unwrap().rgba8(x, y).unwrap()
}

fn level(context: &mut Context, texture: &Texture, plane: Plane) -> Picture {
    context.read_texture(texture, plane, PixelLayout::Rgba8, RowOrder::BottomFirst).unwrap()
}

fn rgba(size: (u32, u32), bytes: &[u8]) -> Pixels<'_> {
    Pixels::new(PixelLayout::Rgba8, size, RowOrder::BottomFirst, bytes)
}

fn wgsl(context: &mut Context, source: &str) -> Program {
    context.create_program(ProgramSource::Wgsl(source)).unwrap()
}

#[track_caller]
fn assert_near(got: [u8; 4], wanted: [u8; 4], levels: u8) {
    assert!(
        got.iter().zip(wanted).all(|(a, b)| a.abs_diff(b) <= levels),
        "{got:?} is not {wanted:?}"
    );
}

/// Every way of drawing some positions.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Path {
    Immediate,
    Arrays,
    Elements,
    /// With so many vertices that the GPU fetches them as they are.
    ManyElements,
    Mesh,
    Instanced,
    ImmediateInList,
    ArraysInList,
}

impl Path {
    const ALL: [Self; 8] = [
        Self::Immediate,
        Self::Arrays,
        Self::Elements,
        Self::ManyElements,
        Self::Mesh,
        Self::Instanced,
        Self::ImmediateInList,
        Self::ArraysInList,
    ];

    /// Draws each of `shapes` in turn.
    fn draw(
        self,
        context: &mut Context,
        primitive: Primitive,
        shapes: &[&[[f32; 2]]],
    ) -> Result<()> {
        if let Self::ImmediateInList | Self::ArraysInList = self {
            context.begin_list()?;
            let inner = if self == Self::ArraysInList { Self::Arrays } else { Self::Immediate };
            inner.draw(context, primitive, shapes)?;
            let list = context.end_list()?;
            return context.call_list(&list);
        }
        shapes.iter().try_for_each(|&shape| {
            let indices: Vec<u16> = (0..shape.len() as u16).collect();
            match self {
                Self::Immediate => {
                    let mut vertices = context.begin(primitive)?;
                    shape.iter().for_each(|&[x, y]| _ = vertices.vertex([x, y, 0.0]));
                    vertices.end()
                }
                Self::Elements => context.draw_elements(primitive, &XY, shape, &indices),
                Self::ManyElements => context.draw_elements(
                    primitive,
                    &XY,
                    &[shape, &[[0.0; 2]; 300]].concat(),
                    &indices,
                ),
                Self::Mesh => {
                    context.create_mesh(primitive, &XY, shape).and_then(|mesh| context.draw(&mesh))
                }
                Self::Instanced => {
                    let mesh = context.create_mesh(primitive, &XY, shape)?;
                    context.draw_instanced(&mesh, &[Instance::DEFAULT])
                }
                _ => context.draw_arrays(primitive, &XY, shape),
            }
        })
    }
}
