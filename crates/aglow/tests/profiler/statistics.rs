//! The counters of a frame.

use std::time::{Duration, Instant};

use aglow::*;
use aglow_testkit::on_each_driver;

use crate::{SIDE, XY, filled, new_context, read_all, triangle};

#[test]
fn a_frame_counts_what_it_did_and_no_more() {
    on_each_driver(|library, _| {
        let mut context = new_context(library);
        let mesh = triangle(&mut context);
        context.begin_list().unwrap();
        context.draw(&mesh).unwrap();
        let list = context.end_list().unwrap();
        let options = TextureOptions::new();
        let texture = context.create_empty_texture(PixelLayout::Rgba8, (8, 8), &options).unwrap();
        context.swap_buffers().unwrap();

        context.clear(Clear::color([0.0; 4])).unwrap();
        context.update_texture(&texture, (0, 0), &filled(PixelLayout::Rgb8, 8, 1)).unwrap();
        context.update_texture(&texture, (0, 0), &filled(PixelLayout::Rgba8, 2, 1)).unwrap();
        (0..5).for_each(|_| context.draw(&mesh).unwrap());
        (0..2).for_each(|_| context.call_list(&list).unwrap());
        context.set_texture(&texture);
        context.draw_arrays(Primitive::Triangles, &XY, &[[0.0f32; 2]; 3]).unwrap();
        let mut corners = context.begin(Primitive::Triangles).unwrap();
        corners.vertex([0.0; 3]).vertex([1.0; 3]).vertex([0.5; 3]);
        corners.end().unwrap();
        let _later = read_all(&mut context);
        context.screenshot().unwrap();
        context.swap_buffers().unwrap();

        let stats = context.frame_stats();
        let DrawCalls { mesh, list, arrays, immediate, .. } = stats.calls;
        assert_eq!([mesh, list, arrays, immediate, stats.clears, stats.swaps], [5, 2, 1, 1, 1, 1]);
        assert_eq!([stats.draws, stats.vulkan_draws, stats.breaks.texture], [9, 2, 1]);
        assert_eq!([stats.bytes_uploaded, stats.bytes_converted], [192 + 16 + 24, 192]);
        assert_eq!([stats.uploads.staged, stats.pipelines_compiled], [2, 2]);
        assert_eq!([stats.blocking_reads, stats.pipelined_reads], [1, 1]);
        assert_eq!(stats.bytes_read, u64::from(2 * SIDE * SIDE * 4));
        assert!(stats.gpu_wait > Duration::ZERO);

        context.swap_buffers().unwrap();
        let idle = context.frame_stats();
        assert_eq!([idle.draws, idle.bytes_uploaded, idle.swaps], [0, 0, 1]);
        assert_eq!(context.take_stats().swaps, 3);
        assert_eq!(context.new_shared().unwrap().take_stats(), Stats::default());
    });
}

#[test]
fn memory_is_counted_by_kind() {
    const MIB: u64 = 1 << 20;
    on_each_driver(|library, _| {
        let mut context = new_context(library);
        context.clear(Clear::color([0.0; 4])).unwrap();
        context.finish().unwrap();
        let before = context.memory_use();
        let grown = |context: &mut Context| {
            context.finish().unwrap();
            let now = context.memory_use();
            [now.textures - before.textures, now.buffers - before.buffers].map(|bytes| bytes / MIB)
        };
        let texture = context.create_texture(&filled(PixelLayout::Rgba8, 512, 1)).unwrap();
        let buffer = context.create_buffer(&vec![0u8; 2 << 20], Usage::Static).unwrap();
        assert_eq!(grown(&mut context), [1, 2]);
        drop((texture, buffer));
        assert_eq!(grown(&mut context), [0, 0]);
    });
}

#[test]
fn the_gpu_is_timed_on_request_and_within_the_time_that_passed() {
    on_each_driver(|library, _| {
        let mut context = new_context(library);
        let mesh = triangle(&mut context);
        let mut time_a_frame = |timed, threaded| {
            context.set_enabled(ContextOption::GpuTiming, timed);
            context.set_enabled(ContextOption::RenderThread, threaded);
            let start = Instant::now();
            context.draw(&mesh).unwrap();
            context.finish().unwrap();
            let measured = context.take_stats().gpu_time;
            assert!(measured <= start.elapsed(), "{measured:?}");
            measured
        };
        assert_eq!(time_a_frame(false, false), Duration::ZERO);
        assert!(time_a_frame(true, false) > Duration::ZERO);
        assert!(time_a_frame(true, true) > Duration::ZERO);
        assert_eq!(time_a_frame(false, true), Duration::ZERO);
    });
}

#[test]
fn each_frame_reports_the_gpu_time_of_one_whole_frame() {
    on_each_driver(|library, _| {
        let mut context = new_context(library);
        let mesh = triangle(&mut context);
        context.enable(ContextOption::GpuTiming);
        let frame = |context: &mut Context, submissions| {
            for _ in 0..submissions {
                context.draw(&mesh).unwrap();
                context.flush().unwrap();
            }
            context.swap_buffers().unwrap();
            context.frame_stats().gpu_time
        };
        let mut whole_frames = vec![Duration::ZERO];
        for _ in 0..10 {
            let shown = frame(&mut context, 3);
            context.finish().unwrap();
            whole_frames.push(context.take_stats().gpu_time);
            assert!(whole_frames[whole_frames.len() - 2..].contains(&shown), "{shown:?}");
        }
        assert!((0..20).all(|_| frame(&mut context, 1) > Duration::ZERO));

        context.disable(ContextOption::GpuTiming);
        context.finish().unwrap();
        frame(&mut context, 1);
        assert_eq!(frame(&mut context, 1), Duration::ZERO);
    });
}
