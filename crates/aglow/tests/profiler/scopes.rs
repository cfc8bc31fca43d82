//! What puffin is shown. Its profiler is global, so each test has a process of its own.

use std::ops::Range;
use std::sync::Arc;

use aglow::*;
use aglow_testkit::{Isolation, XServer, isolated, on_each_driver};
use puffin::{GlobalFrameView, GlobalProfiler, Reader};

use crate::{SIDE, filled, new_context, triangle};

#[derive(Debug)]
struct Scope {
    track: String,
    name: String,
    span: Range<i64>,
}

/// Runs `body` as one frame of puffin's, and gives all its scopes.
fn capture(view: &GlobalFrameView, body: impl FnOnce()) -> Vec<Scope> {
    puffin::set_scopes_on(true);
    body();
    puffin::set_scopes_on(false);
    GlobalProfiler::lock().new_frame();
    let (view, mut scopes) = (view.lock(), Vec::new());
    let Ok(frame) = view.latest_frame().unwrap().unpacked() else { panic!("a broken frame") };
    for (track, info) in &frame.thread_streams {
        let mut readers = vec![Reader::from_start(&info.stream)];
        while let Some(reader) = readers.pop() {
            for scope in reader.map(|scope| scope.unwrap()) {
                readers
                    .push(Reader::with_offset(&info.stream, scope.child_begin_position).unwrap());
                scopes.push(Scope {
                    track: track.name.clone(),
                    name: view
                        .scope_collection()
                        .fetch_by_id(&scope.id)
                        .unwrap()
                        .name()
                        .to_string(),
                    span: scope.record.start_ns..scope.record.stop_ns(),
                });
            }
        }
    }
    scopes
}

fn named<'a>(scopes: &'a [Scope], name: &str) -> Vec<&'a Scope> {
    scopes.iter().filter(|scope| scope.name == name).collect()
}

#[test]
fn every_step_of_a_frame_has_a_scope() {
    isolated(Isolation::new, || {
        let (server, view) = (XServer::start(), GlobalFrameView::default());
        on_each_driver(|library, _| {
            for threaded in [false, true] {
                let native = Arc::new(server.window(SIDE, SIDE));
                let window = Window::new(library, native, (SIDE, SIDE)).unwrap();
                let mut context = new_context(library);
                context.attach_window(&window).unwrap();
                context.enable(ContextOption::GpuTiming);
                let mesh = triangle(&mut context);
                let scopes = capture(&view, || {
                    context.set_enabled(ContextOption::RenderThread, threaded);
                    context.create_texture(&filled(PixelLayout::Rgb8, 8, 1)).unwrap();
                    context.draw(&mesh).unwrap();
                    let drawn = context.insert_fence();
                    context.swap_buffers().unwrap();
                    context.wait_for_fence(&drawn).unwrap();
                    context.finish().unwrap();
                    context.disable(ContextOption::RenderThread);
                });
                let steps = "upload record swap flush execute batch submit wait present";
                for name in steps.split(' ').chain(["render pass"]) {
                    assert!(!named(&scopes, name).is_empty(), "no {name} in {scopes:#?}");
                }
                let [record, batch, pass, present] =
                    ["record", "batch", "render pass", "present"].map(|at| named(&scopes, at)[0]);
                assert!(record.span.end <= batch.span.start && batch.span.end <= pass.span.start);
                assert_eq!(pass.track, "GPU");
                assert_eq!(present.track == "aglow render", threaded);
            }
        });
    });
}

#[test]
fn no_scope_is_opened_for_each_draw() {
    isolated(Isolation::new, || {
        let view = GlobalFrameView::default();
        on_each_driver(|library, _| {
            let mut context = new_context(library);
            let mesh = triangle(&mut context);
            let mut scopes_for = |draws| {
                let scopes = capture(&view, || {
                    for i in 0..draws {
                        context.set_blend((i % 2 == 0).then_some(Blend::ALPHA));
                        context.draw(&mesh).unwrap();
                    }
                    context.finish().unwrap();
                });
                assert_eq!(context.take_stats().vulkan_draws, draws);
                // Whether there is anything left to wait for depends on the GPU's pace.
                scopes.len() - named(&scopes, "wait").len()
            };
            let [_compiling, few, many] = [2, 2, 200].map(&mut scopes_for);
            assert_eq!(few, many);
        });
    });
}

#[test]
fn each_pass_has_its_own_time_and_they_add_up() {
    isolated(Isolation::new, || {
        let view = GlobalFrameView::default();
        on_each_driver(|library, _| {
            let mut context = new_context(library);
            context.enable(ContextOption::GpuTiming);
            let mesh = triangle(&mut context);
            let targets = [0; 2].map(|_| context.create_pbuffer((SIDE, SIDE)).unwrap());
            for (passes, shown) in [(3, 3), (128, 128), (140, 128)] {
                let scopes = capture(&view, || {
                    for target in targets.iter().cycle().take(passes) {
                        context.attach_pbuffer(target).unwrap();
                        context.draw(&mesh).unwrap();
                    }
                    context.finish().unwrap();
                });
                let (stats, timed) = (context.take_stats(), named(&scopes, "render pass"));
                assert_eq!((stats.passes, timed.len()), (passes as u64, shown));
                assert!(timed.windows(2).all(|pair| pair[0].span.end <= pair[1].span.start));
                let sum: i64 = timed.iter().map(|pass| pass.span.end - pass.span.start).sum();
                assert!(sum > 0 && stats.gpu_time.as_nanos() == sum as u128);
            }
        });
    });
}
