//! Memory under load. Each test has a process of its own, so that the heap is its alone.

use aglow::*;
use aglow_testkit::{Driver, Isolation, on_each_driver_isolated, with_library};

use crate::HEAP;
use crate::gallery::{MANY, mesh_of, square, strip};
use crate::stage::plain_context;

const MIB: u64 = 1 << 20;

fn alone(body: impl Fn(&Library)) {
    on_each_driver_isolated(Isolation::new, |driver: Driver| {
        with_library(&driver.options(), &body)
    });
}

/// What the renderer and the heap hold together.
fn held(context: &Context) -> u64 {
    let device = context.memory_use();
    device.buffers
        + device.textures
        + device.drawables
        + device.staging
        + HEAP.current_usage() as u64
}

/// Uploads 1 MiB 10,000 times, by four paths in turn, and gives the most that was ever held.
fn upload_much(context: &mut Context, mut between: impl FnMut(&mut Context, usize)) -> u64 {
    let mut bytes = vec![0u8; MIB as usize];
    let usages = [Usage::Static, Usage::Streaming];
    let textures = usages.map(|usage| {
        context
            .create_texture_with(square(512, &bytes), &TextureOptions::new().usage(usage))
            .unwrap()
    });
    let buffers = usages.map(|usage| context.create_buffer(&bytes, usage).unwrap());
    let mut most = 0;
    for round in 0..10_000 {
        bytes[0] = (round / 4) as u8;
        match round % 4 {
            at @ 0..2 => {
                context.update_texture(&textures[at], (0, 0), square(512, &bytes)).unwrap()
            }
            at => context.replace_buffer(&buffers[at - 2], &bytes).unwrap(),
        }
        between(context, round);
        most = most.max(held(context));
    }
    for texture in &textures {
        let read = context.read_texture(
            texture,
            Plane::DEFAULT,
            PixelLayout::Rgba8,
            RowOrder::BottomFirst,
        );
        assert!(read.unwrap().bytes() == bytes);
    }
    most
}

#[test]
fn uploads_with_no_swap_level_off() {
    alone(|library| {
        let most = upload_much(&mut plain_context(library), |_, _| {});
        assert!(most < 400 * MIB, "{} MiB", most / MIB);
    });
}

#[test]
fn uploads_while_minimised_level_off() {
    alone(|library| {
        let mut context = plain_context(library);
        let window = Window::headless(library, (64, 64));
        context.attach_window(&window).unwrap();
        context.enable(ContextOption::RenderThread);
        window.set_hidden(true);
        window.set_size((0, 0));
        let swap = |context: &mut Context, round| {
            if round % 20 == 0 {
                context.swap_buffers().unwrap();
            }
        };
        let most = upload_much(&mut context, swap);
        assert!(most < 400 * MIB, "{} MiB", most / MIB);
    });
}

#[test]
fn eight_threads_that_make_and_drop_textures_have_a_bounded_peak() {
    alone(|library| {
        let context = plain_context(library);
        let pixels = vec![9; 4 * MIB as usize];
        let churn = |mut loader: Context| {
            let one = |_| {
                drop(loader.create_texture(square(1024, &pixels)).unwrap());
                held(&loader)
            };
            (0..100).map(one).max()
        };
        let most = std::thread::scope(|scope| {
            let loaders = [0; 8].map(|_| context.new_shared().unwrap());
            let threads = loaders.map(|loader| scope.spawn(|| churn(loader)));
            threads.map(|thread| thread.join().unwrap()).into_iter().flatten().max().unwrap()
        });
        // In all, 3,200 MiB went by, and as much again in staging and in copies.
        assert!(most < 1200 * MIB, "{} MiB", most / MIB);
        let mut context = context;
        context.finish().unwrap();
        assert_eq!((context.memory_use().textures, context.live_objects().len()), (0, 1));
    });
}

#[test]
fn meshes_replaced_every_frame_keep_memory_flat_and_earlier_draws_as_they_were() {
    alone(|library| {
        let mut context = plain_context(library);
        let meshes: Vec<_> = (0..32)
            .map(|index| {
                let usage = [Usage::Static, Usage::StaticWithoutCopy, Usage::Streaming][index % 3];
                mesh_of(&context.create_buffer::<u8>(&[], usage).unwrap()).unwrap().with_range(0..4)
            })
            .collect();
        let color =
            |frame: usize, index: usize| [frame as u8, (frame >> 8) as u8, index as u8, 255];
        let mut levels = Vec::new();
        for frame in 0..2000 {
            // Row 0 is drawn before the edit, and row 1 after it.
            for row in usize::from(frame == 0)..2 {
                for (index, mesh) in meshes.iter().enumerate() {
                    if row == 1 {
                        let bytes = strip(color(frame, index), if index < 3 { MANY } else { 4 });
                        context.replace_buffer(mesh.vertex_buffer(), &bytes).unwrap();
                    }
                    let pixel = glam::Vec3::new(2.0 / 48.0, 2.0 / 32.0, 1.0);
                    let at = glam::Vec3::new(index as f32 - 23.5, row as f32 - 15.5, 0.0) * pixel;
                    context.set_model_view(
                        glam::Mat4::from_translation(at) * glam::Mat4::from_scale(pixel / 2.0),
                    );
                    context.draw(mesh).unwrap();
                }
            }
            if frame % 250 == 249 {
                let picture = context.screenshot().unwrap();
                for index in 0..32 {
                    assert_eq!(picture.rgba8(index as u32, 0), Some(color(frame - 1, index)));
                    assert_eq!(picture.rgba8(index as u32, 1), Some(color(frame, index)));
                }
                context.finish().unwrap();
                levels.push(held(&context) - context.memory_use().staging);
            }
            context.swap_buffers().unwrap();
        }
        // Even 64 bytes kept for each frame would show.
        assert!(levels[7] < levels[1] + 1500 * 64, "{levels:?}");
        assert!(context.memory_use().staging < 32 * MIB);
    });
}

#[test]
fn calls_that_draw_nothing_hold_nothing() {
    alone(|library| {
        let mut context = plain_context(library);
        let empty = mesh_of(&context.create_buffer::<u8>(&[], Usage::Static).unwrap()).unwrap();
        let mut round = || {
            let texture =
                context.create_empty_texture(PixelLayout::Rgba8, (1, 1), &TextureOptions::new());
            context.set_texture(&texture.unwrap());
            context.draw(&empty).unwrap();
            context.flush().unwrap();
            HEAP.current_usage()
        };
        let levels: Vec<_> = (0..1000).map(|_| round()).collect();
        assert!(levels[999] < levels[10] + 10_000, "{} and then {}", levels[10], levels[999]);
    });
}
