//! Lost devices.

use aglow::testing::{Fault, Witness, open_roots};
use aglow::*;
use aglow_testkit::{
    Driver, Isolation, Requirement, TestWindow, WindowOptions, XClient, XServer, on_each_driver,
    on_each_driver_isolated,
};

use crate::gallery::{Gallery, MANY, SIZE, mesh_of, square, strip};
use crate::stage::{
    Injection, Stage, few, on_each_stage, on_two_screens, plain_context, refused, x_server,
};

const PLACES: [&str; 4] =
    ["vkQueueSubmit", "vkWaitForFences", "vkAcquireNextImageKHR", "vkQueuePresentKHR"];

#[test]
fn a_loss_in_submit_wait_acquire_or_present_costs_one_frame() {
    on_each_stage(&FormatRequest::rgba(), |stage, _| {
        for function in PLACES {
            // Losses that follow one another closely count against the renderer.
            (0..10).for_each(|_| stage.frame().unwrap());
            let injection = Injection::of(Fault::DeviceLost, function, 1);
            stage.frame().unwrap();
            injection.end();
            assert_eq!(stage.recover(), Some(ChangeCause::DeviceLost), "in {function}");
            stage.check_on_screen();
            assert_eq!(stage.recover(), None);
        }
    });
}

#[test]
fn under_no_recovery_each_of_those_losses_is_a_lasting_error() {
    let Some(server) = x_server() else { return };
    on_each_driver(|library, _| {
        for function in PLACES {
            let mut stage = Stage::small(library, &server, FormatRequest::rgba().no_recovery());
            stage.frame().unwrap();
            let injection = Injection::of(Fault::DeviceLost, function, 1);
            refused(stage.frame(), ErrorKind::DeviceLost, "NO_RECOVERY");
            injection.end();
            let context = &mut stage.context;
            let later = [
                context.clear(Clear::color([0.0; 4])),
                context.flush(),
                context.finish(),
                context.swap_buffers(),
                context.screenshot().map(drop),
                context.new_shared().map(drop),
            ];
            later.into_iter().for_each(|call| refused(call, ErrorKind::DeviceLost, "NO_RECOVERY"));
            assert_eq!(context.take_renderer_change(), None);

            // The way out that the error names, in the same window.
            let (native, _window) = (stage.native.clone(), stage.window.clone());
            drop(stage);
            Stage::new(library, native, FormatRequest::rgba(), few).unwrap().check_on_screen();
        }
    });
}

#[test]
fn one_event_lists_what_needs_a_refill_and_all_else_is_rebuilt() {
    let emptied = [
        "buffer without a copy",
        "streaming buffer",
        "lent block",
        "texture without a copy",
        "streaming texture",
        "pbuffer",
        "render target",
        "copied texture",
    ];
    on_each_driver(|library, _| {
        let mut context = plain_context(library);
        let gallery = Gallery::new(&mut context).unwrap();
        let before = gallery.check(&mut context);
        let mut sharer = context.new_shared().unwrap();
        let undrawn = context.create_buffer(&strip([1; 4], MANY), Usage::Streaming).unwrap();
        let objects = context.live_objects();
        context.simulate_device_loss().unwrap();

        let change = context.take_renderer_change().unwrap();
        assert_eq!(sharer.take_renderer_change().as_ref(), Some(&change));
        assert_eq!((context.take_renderer_change(), context.live_objects()), (None, objects));
        assert!(change.needs_refill.contains(&undrawn.id()));
        assert!(change.needs_refill.contains(&context.pbuffer().unwrap().0.id()));
        assert_eq!(change.needs_refill.len(), emptied.len() + 2);

        gallery.draw(&mut context).unwrap();
        let wrong = gallery.wrong_in(&context.screenshot().unwrap());
        assert!(wrong.contains(&"pbuffer") && wrong.iter().all(|name| emptied.contains(name)));
        assert_eq!(gallery.refill(&mut context, &change), emptied);
        assert_eq!(gallery.check(&mut context).bytes(), before.bytes());
    });
}

#[test]
fn every_share_group_of_the_device_recovers_with_or_without_a_render_thread() {
    on_each_driver(|library, _| {
        let mut groups = [false, true].map(|threaded| {
            let mut context = plain_context(library);
            context.set_enabled(ContextOption::RenderThread, threaded);
            (Gallery::only(&mut context, |name| name == "patched texture").unwrap(), context)
        });
        for round in 0..4 {
            groups[round % 2].1.simulate_device_loss().unwrap();
            for (gallery, context) in &mut groups {
                gallery.check(context);
                assert_eq!(context.take_renderer_change().unwrap().cause, ChangeCause::DeviceLost);
            }
        }
    });
}

#[test]
fn a_level_that_was_given_over_generated_ones_is_kept() {
    on_each_driver(|library, _| {
        let mut context = plain_context(library);
        let options = TextureOptions::new().mipmaps(Mipmaps::Generated);
        let texture = context.create_texture_with(square(2, &[10; 16]), &options).unwrap();
        let level = Plane::DEFAULT.level(1);
        context.update_texture_plane(&texture, level, (0, 0), square(1, &[99; 4])).unwrap();
        context.simulate_device_loss().unwrap();
        let pbuffer = context.pbuffer().unwrap().0.id();
        assert_eq!(context.take_renderer_change().unwrap().needs_refill, [pbuffer]);
        let kept = context.read_texture(&texture, level, PixelLayout::Rgba8, RowOrder::TopFirst);
        assert_eq!(kept.unwrap().bytes(), [99; 4]);
    });
}

#[test]
fn what_was_waiting_for_the_lost_device_ends() {
    on_each_driver(|library, _| {
        let mut context = plain_context(library);
        let buffer = context.create_buffer::<u8>(&[], Usage::Streaming).unwrap();
        let mut block = Block::new(48).unwrap();
        block.copy_from_slice(&strip([5; 4], 4));
        let loan = context.lend_to_buffer(&buffer, block).unwrap();
        context.draw(&mesh_of(&buffer).unwrap()).unwrap();
        let readback = context.begin_read(Size::from(SIZE), PixelLayout::Rgba8, RowOrder::TopFirst);
        let fence = context.insert_fence();
        context.flush().unwrap();

        let injection = Injection::of(Fault::DeviceLost, "vkWaitForFences", u32::MAX);
        refused(
            context.finish_read(&readback.unwrap()),
            ErrorKind::DeviceLost,
            "during a readback",
        );
        assert!(fence.is_done());
        context.wait_for_fence(&fence).unwrap();
        assert_eq!(*context.reclaim(loan).unwrap(), *strip([5; 4], 4));
        injection.end();
        Gallery::only(&mut context, few).unwrap().check(&mut context);
    });
}

#[test]
fn repeated_loss_ends_in_an_error_wherever_it_strikes() {
    let Some(server) = x_server() else { return };
    on_each_driver(|library, _| {
        for function in PLACES {
            let native = std::sync::Arc::new(server.window(SIZE.0, SIZE.1));
            let mut stage = Stage::new(library, native, FormatRequest::rgba(), |_| false).unwrap();
            let injection = Injection::of(Fault::DeviceLost, function, u32::MAX);
            let frames = (0..4).try_for_each(|_| stage.frame());
            refused(frames, ErrorKind::DeviceLost, "lost 3 times in a row");
            injection.end();
            refused(stage.frame(), ErrorKind::DeviceLost, "lost 3 times in a row");
        }
    });
}

#[test]
fn a_renderer_that_keeps_failing_or_will_not_open_is_left_for_the_next() {
    let body = |library: &Library| {
        for (submits, opens) in [(3, 0), (1, 2)] {
            let mut context = plain_context(library);
            let gallery = Gallery::only(&mut context, |name| name == "patched buffer").unwrap();
            let (mut submits, mut opens) = (0..submits, 0..opens);
            let injection = Injection::new(move |call| match call {
                "vkQueueSubmit" => submits.next().map(|_| Fault::DeviceLost),
                "vkCreateDevice" => opens.next().map(|_| Fault::DeviceLost),
                _ => None,
            });
            gallery.check(&mut context);
            assert_eq!((injection.end(), context.virtual_screen()), (3, 1));
            assert_eq!(context.take_renderer_change().unwrap().cause, ChangeCause::DeviceLost);
        }
    };
    on_two_screens(|options| options, body);
}

#[test]
fn blocks_that_outlive_many_devices_keep_none_of_them_open() {
    on_each_driver(|library, _| {
        let mut context = plain_context(library);
        let galleries = [0; 2].map(|_| Gallery::only(&mut context, |name| name == "lent block"));
        let roots = open_roots(library);
        for _ in 0..3 {
            context.simulate_device_loss().unwrap();
            galleries
                .iter()
                .for_each(|gallery| drop(gallery.as_ref().unwrap().check(&mut context)));
            assert_eq!(open_roots(library), roots);
        }
    });
}

/// A device that never finishes is never destroyed, so this cannot be checked for leaks.
#[test]
fn work_that_never_finishes_is_a_loss_and_not_an_endless_wait() {
    if Requirement::Xvfb.is_left_out() {
        return;
    }
    on_each_driver_isolated(
        || Isolation::new().x_server(XServer::start()),
        |driver: Driver| {
            let library = Library::load_with(&driver.options()).unwrap();
            let native = TestWindow::open(XClient::from_env(), WindowOptions::new(SIZE.0, SIZE.1));
            let mut stage =
                Stage::new(&library, native.into(), FormatRequest::rgba(), few).unwrap();
            stage.check_on_screen();
            let mut replaced = false;
            let injection = Injection::new(move |call| {
                replaced |= call == "vkCreateDevice";
                (call == "vkWaitForFences" && !replaced).then_some(Fault::Timeout)
            });
            stage.frame().unwrap();
            stage.context.finish().unwrap();
            injection.end();
            assert_eq!(stage.recover(), Some(ChangeCause::DeviceLost));
            stage.check_on_screen();
            drop(stage);
            assert_eq!(Witness::of(&library).take_messages(), [""; 0]);
        },
    );
}
