//! What the batcher makes of plain draws, by the statistics and by arithmetic on the pixels.

mod instances;
mod updates;

use std::sync::Arc;

use aglow::glam::{Mat4, Vec3};
use aglow::*;
use aglow_testkit::{XServer, assert_same, context_on_pbuffer, on_each_driver, wait_until};

const XY: VertexLayout = VertexLayout::new().with(Attribute::Position, VertexFormat::F32x2);
const SIDE: u32 = 16;

/// The unit square, cut into `strips` quads.
fn square(context: &mut Context, strips: u32) -> Mesh {
    let edge = |i| [0.0, 1.0].map(|y| [i as f32 / strips as f32, y]);
    let vertices: Vec<_> = (0..=strips).map(edge).collect();
    context.create_mesh(Primitive::QuadStrip, &XY, &vertices).unwrap()
}

/// Makes the unit square cover pixel (`x`, `y`).
fn place(context: &mut Context, x: u32, y: u32) {
    let pixel = 2.0 / SIDE as f32;
    let corner = Vec3::new(x as f32 * pixel - 1.0, y as f32 * pixel - 1.0, 0.0);
    context.set_model_view(Mat4::from_translation(corner) * Mat4::from_scale(Vec3::splat(pixel)));
}

fn shade(x: u32, y: u32) -> [u8; 4] {
    [x as u8 * 17, y as u8 * 17, 85, 255]
}

/// Draws each pixel by itself, checks them all, and gives the statistics.
fn draw_pixels(context: &mut Context, mesh_at: impl Fn(u32) -> Mesh) -> Stats {
    context.clear(Clear::color([0.0; 4])).unwrap();
    let pixels = || (0..SIDE * SIDE).map(|i| (i % SIDE, i / SIDE));
    for (x, y) in pixels() {
        place(context, x, y);
        context.set_color(shade(x, y).map(|byte| f32::from(byte) / 255.0));
        context.draw(&mesh_at(y * SIDE + x)).unwrap();
    }
    let picture = context.screenshot().unwrap();
    pixels().for_each(|(x, y)| assert_eq!(picture.rgba8(x, y), Some(shade(x, y)), "at {x}, {y}"));
    context.take_stats()
}

#[test]
fn small_meshes_are_merged_and_large_ones_instanced() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (SIDE, SIDE));
        let [one, two, large] = [1, 2, 200].map(|strips| square(&mut context, strips));

        let stats = draw_pixels(&mut context, |i| [&one, &two][i as usize % 2].clone());
        assert_eq!((stats.draws, stats.merged_draws, stats.vulkan_draws), (256, 256, 1));

        let stats = draw_pixels(&mut context, |_| large.clone());
        assert_eq!((stats.instanced_draws, stats.vulkan_draws), (256, 1));

        let stats = draw_pixels(&mut context, |i| [&one, &large][i as usize / 64 % 2].clone());
        assert_eq!((stats.vulkan_draws, stats.breaks.mesh), (4, 3));

        context.disable(ContextOption::Batching);
        assert_eq!(draw_pixels(&mut context, |_| one.clone()).vulkan_draws, 256);
    });
}

#[test]
fn the_later_draw_wins_whatever_its_size() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (SIDE, SIDE));
        let meshes = [1, 200].map(|strips| square(&mut context, strips));
        for x in 0..8 {
            place(&mut context, x, 0);
            for layer in 0..3 {
                context.set_color([layer as f32 / 255.0, 0.0, 0.0, 1.0]);
                context.draw(&meshes[x as usize >> layer & 1]).unwrap();
            }
        }
        let picture = context.screenshot().unwrap();
        (0..8).for_each(|x| assert_eq!(picture.rgba8(x, 0), Some([2, 0, 0, 255])));
    });
}

#[test]
fn only_a_real_change_of_state_ends_a_batch() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (SIDE, SIDE));
        let mesh = square(&mut context, 1);
        let white = Pixels::new(PixelLayout::Rgba8, (1, 1), RowOrder::BottomFirst, &[255; 4]);
        let textures = [0; 2].map(|_| context.create_texture(white).unwrap());
        for i in 0..12 {
            context.set_texture(&textures[i / 6]);
            context.set_blend(None);
            context.set_blend((i >= 9).then_some(Blend::ALPHA));
            context.draw(&mesh).unwrap();
        }
        context.flush().unwrap();
        let stats = context.take_stats();
        assert_eq!((stats.vulkan_draws, stats.breaks.texture, stats.breaks.blend), (3, 1, 1));
    });
}

#[test]
fn a_steady_frame_compiles_and_allocates_nothing() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (SIDE, SIDE));
        let meshes = [1, 200].map(|strips| square(&mut context, strips));
        let frame =
            |context: &mut Context| draw_pixels(context, |i| meshes[i as usize / 128].clone());
        assert!(frame(&mut context).pipelines_compiled > 0);
        frame(&mut context);
        let before = context.memory_use();
        assert_eq!(frame(&mut context).pipelines_compiled, 0);
        assert_eq!(context.memory_use().allocations_made, before.allocations_made);
    });
}

#[test]
fn a_window_shows_what_was_drawn_with_or_without_the_render_thread() {
    let server = XServer::start();
    on_each_driver(|library, _| {
        for threaded in [false, true] {
            let native = Arc::new(server.window(SIDE, SIDE));
            let window = Window::new(library, native.clone(), (SIDE, SIDE)).unwrap();
            let format = library.choose_format(&FormatRequest::rgba().double_buffered()).unwrap();
            let mut context = Context::new(&format).unwrap();
            context.set_enabled(ContextOption::RenderThread, threaded);
            context.attach_window(&window).unwrap();
            let mesh = square(&mut context, 1);
            for _ in 0..5 {
                assert_eq!(draw_pixels(&mut context, |_| mesh.clone()).vulkan_draws, 1);
                context.swap_buffers().unwrap();
            }
            let composed = context.read_window(&window).unwrap().to_image();
            assert_eq!(composed.get_pixel(3, 0).0, shade(3, SIDE - 1));
            wait_until("the window shows the frame", || native.capture() == composed);
            assert_same(&native.capture(), &composed);
        }
    });
}
