//! Moving a share group between lavapipe and SwiftShader.

use std::sync::Arc;

use aglow::glam::Vec3;
use aglow::testing::{Fault, cut_off_from_windows, open_roots};
use aglow::*;
use aglow_testkit::context_on_pbuffer;

use crate::gallery::{Gallery, SIZE, cover, square, unit};
use crate::stage::{Injection, Stage, few, on_two_screens, plain_context, refused, x_server};

/// Moves to the other renderer, which must lose nothing.
#[track_caller]
fn switch(context: &mut Context) {
    let (from, name) = (context.virtual_screen(), renderer(context));
    context.set_virtual_screen(1 - from).unwrap();
    assert_eq!(context.virtual_screen(), 1 - from);
    assert_ne!(renderer(context), name);
    let change = context.take_renderer_change().unwrap();
    assert_eq!((change.cause, change.needs_refill), (ChangeCause::Requested, Vec::new()));
}

fn renderer(context: &Context) -> String {
    context.screen_format().renderer().name().to_owned()
}

#[test]
fn every_kind_of_object_and_the_window_move_both_ways() {
    let Some(server) = x_server() else { return };
    let cases =
        [(Emulation::None, false), (Emulation::MoltenVk, true), (Emulation::Minimal, false)];
    for (emulation, threaded) in cases {
        let body = |library: &Library| {
            let native = Arc::new(server.window(SIZE.0, SIZE.1));
            // With no copies kept, everything has to be read back.
            let request =
                if threaded { FormatRequest::rgba().no_recovery() } else { FormatRequest::rgba() };
            let mut stage = Stage::new(library, native, request, |_| true).unwrap();
            stage.context.set_enabled(ContextOption::RenderThread, threaded);
            stage.check_on_screen();
            for _ in 0..2 {
                stage.frame().unwrap();
                switch(&mut stage.context);
                stage.check_on_screen();
            }
        };
        on_two_screens(|options| options.emulation(emulation), body);
    }
}

#[test]
fn a_frame_carries_on_across_a_move_with_its_state_and_every_colour_buffer() {
    let body = |library: &Library| {
        let base = FormatRequest::rgba().double_buffered().stereo().aux(1).depth(16);
        for request in [base.clone(), base.clone().samples(4), base.samples(4).supersample()] {
            let window = Window::headless(library, (8, 8));
            let mut context = Context::new(&library.choose_format(&request).unwrap()).unwrap();
            context.attach_window(&window).unwrap();
            use ColorBuffer::*;
            let buffers = (0..).zip([FrontLeft, FrontRight, BackLeft, BackRight, Aux(0)]);
            context.set_blend(Blend::ADDITIVE);
            context.set_scissor(Rect::new(0, 0, 4, 8));
            for _ in 0..3 {
                for (index, buffer) in buffers.clone() {
                    context.set_draw_buffer(buffer);
                    cover(&mut context, [20, index * 10, 0, 85], Vec3::ZERO).unwrap();
                }
                switch(&mut context);
            }
            for (index, buffer) in buffers {
                context.set_read_buffer(buffer);
                let picture = context.screenshot().unwrap();
                assert_eq!(picture.rgba8(1, 4), Some([60, index * 30, 0, 255]), "{buffer:?}");
                assert_eq!(picture.rgba8(6, 4), Some([0; 4]), "{buffer:?}");
            }
        }
    };
    on_two_screens(|options| options, body);
}

#[test]
fn textures_of_every_layout_move_with_every_level() {
    let body = |library: &Library| {
        let mut context = plain_context(library);
        let mut random = fastrand::Rng::with_seed(6);
        let options = TextureOptions::new().usage(Usage::StaticWithoutCopy).mipmaps(Mipmaps::Given);
        let mut planes = Vec::new();
        for &layout in PixelLayout::ALL.iter().filter(|&&layout| layout != PixelLayout::Stencil8) {
            let texture = context.create_empty_texture(layout, (8, 8), &options).unwrap();
            for plane in (0..3).map(|level| Plane::DEFAULT.level(level)) {
                // Bytes this low make floats between 0 and 1.
                let bytes: Vec<_> = (0..1024).map(|_| random.u8(0x30..0x3C)).collect();
                let size = texture.size().at_level(plane.level);
                let pixels = Pixels::new(layout, size, RowOrder::BottomFirst, &bytes);
                context.update_texture_plane(&texture, plane, (0, 0), pixels).unwrap();
                planes.push((texture.clone(), plane));
            }
        }
        let read = |context: &mut Context| -> Vec<_> {
            let one = |(texture, plane): &(Texture, Plane)| {
                let layout =
                    if texture.layout().is_depth() { texture.layout() } else { PixelLayout::Rgba8 };
                let picture = context.read_texture(texture, *plane, layout, RowOrder::BottomFirst);
                (texture.layout(), picture.unwrap().into_bytes())
            };
            planes.iter().map(one).collect()
        };
        let before = read(&mut context);
        assert!(before.iter().step_by(3).all(|(_, bytes)| bytes.iter().any(|&byte| byte != 0)));
        for _ in 0..2 {
            switch(&mut context);
            read(&mut context).iter().zip(&before).for_each(|(now, then)| assert_eq!(now, then));
        }
    };
    for emulation in [Emulation::None, Emulation::Minimal] {
        on_two_screens(|options| options.emulation(emulation), body);
    }
}

#[test]
fn work_that_another_context_has_not_flushed_follows_the_move() {
    let body = |library: &Library| {
        let mut mover = plain_context(library);
        let mut other = mover.new_shared().unwrap();
        let rows = BlockLayout::new(PixelLayout::Rgba8, SIZE, RowOrder::BottomFirst);
        for _ in 0..2 {
            let block = Block::new((SIZE.0 * SIZE.1 * 4) as usize).unwrap();
            let loan = other.attach_memory(block, rows).unwrap();
            let wanted = |name: &str| name.starts_with("streaming") || name.ends_with("copy");
            let gallery = Gallery::only(&mut other, wanted).unwrap();
            gallery.draw(&mut other).unwrap();
            let early =
                other.begin_read(Size::from(SIZE), PixelLayout::Rgba8, RowOrder::BottomFirst);
            switch(&mut mover);
            assert_eq!(other.take_renderer_change().unwrap().cause, ChangeCause::Requested);
            let picture = other.finish_read(&early.unwrap()).unwrap();
            assert_eq!(gallery.wrong_in(&picture), [""; 0]);
            switch(&mut mover);
            switch(&mut mover);
            assert_eq!(*other.reclaim(loan).unwrap(), *picture.bytes());
        }
    };
    on_two_screens(|options| options, body);
}

#[test]
fn an_update_leaves_a_renderer_that_can_no_longer_present() {
    let Some(server) = x_server() else { return };
    let body = |library: &Library| {
        let mut stage = Stage::small(library, &server, FormatRequest::rgba());
        for from in [0, 1] {
            stage.check_on_screen();
            stage.context.update().unwrap();
            assert_eq!(stage.context.take_renderer_change(), None);
            cut_off_from_windows(Some(&renderer(&stage.context)));
            stage.context.update().unwrap();
            assert_eq!(stage.context.virtual_screen(), 1 - from);
            assert_eq!(stage.recover(), Some(ChangeCause::Window));
            refused(stage.context.set_virtual_screen(from), ErrorKind::BadWindow, "cannot present");
            stage.check_on_screen();
            cut_off_from_windows(None);
        }
    };
    on_two_screens(|options| options, body);
}

#[test]
fn a_move_that_cannot_be_made_changes_nothing() {
    let body = |library: &Library| {
        let mut context = plain_context(library);
        let gallery = Gallery::only(&mut context, few).unwrap();
        gallery.check(&mut context);
        refused(context.set_virtual_screen(2), ErrorKind::BadValue, "no virtual screen 2");
        for function in ["vkCreateDevice", "vkBeginCommandBuffer"] {
            let injection = Injection::of(Fault::OutOfMemory, function, u32::MAX);
            refused(context.set_virtual_screen(1), ErrorKind::OutOfMemory, "memory ran out");
            injection.end();
            assert_eq!((context.virtual_screen(), context.take_renderer_change()), (0, None));
            gallery.check(&mut context);
        }
    };
    on_two_screens(|options| options, body);
}

#[test]
fn a_device_that_is_lost_during_a_move_is_reported_as_lost() {
    let body = |library: &Library| {
        let mut context = plain_context(library);
        let gallery = Gallery::only(&mut context, few).unwrap();
        gallery.check(&mut context);
        let injection = Injection::of(Fault::DeviceLost, "vkQueueSubmit", 1);
        context.set_virtual_screen(1).unwrap();
        injection.end();
        let change = context.take_renderer_change().unwrap();
        assert_eq!((change.cause, context.virtual_screen()), (ChangeCause::DeviceLost, 1));
        assert_eq!(gallery.refill(&mut context, &change), ["pbuffer"]);
        gallery.check(&mut context);
    };
    on_two_screens(|options| options, body);
}

#[test]
fn the_renderer_that_was_left_is_freed_and_its_other_groups_stay() {
    let body = |library: &Library| {
        let mut stayer = context_on_pbuffer(library, &FormatRequest::rgba(), (2, 2));
        stayer.clear(Clear::color(unit([1, 2, 3, 4]))).unwrap();
        stayer.finish().unwrap();
        let (alone, roots) = (stayer.memory_use().textures, open_roots(library));
        let mut mover = plain_context(library);
        let _texture = mover.create_texture(square(64, &[7; 64 * 64 * 4])).unwrap();
        switch(&mut mover);
        assert_eq!((stayer.virtual_screen(), stayer.take_renderer_change()), (0, None));
        assert_eq!(stayer.memory_use().textures, alone);
        assert_eq!(stayer.screenshot().unwrap().rgba8(0, 0), Some([1, 2, 3, 4]));
        drop(stayer);
        assert_eq!((library.open_renderers(), open_roots(library)), (1, roots));
    };
    on_two_screens(|options| options, body);
}

/// The validation layer hides host image copy, which it is too old to know.
#[test]
fn a_forced_upload_path_gives_way_where_the_next_renderer_lacks_it() {
    let body = |library: &Library| {
        let mut context = plain_context(library);
        let (layout, path) = (PixelLayout::Rgba8, UploadPath::HostCopy);
        if !context.supports_upload_path(path, layout) {
            switch(&mut context);
        }
        let options = TextureOptions::new().upload_path(path);
        let mut other = context.new_shared().unwrap();
        let flushed = context.create_texture_with(square(2, &[1; 16]), &options).unwrap();
        let waiting = other.create_texture_with(square(2, &[2; 16]), &options).unwrap();
        switch(&mut context);
        other.update_texture(&flushed, (1, 1), square(1, &[3; 4])).unwrap();
        let mut read = |texture| {
            other.read_texture(texture, Plane::DEFAULT, layout, RowOrder::BottomFirst).unwrap()
        };
        assert_eq!(read(&flushed).bytes(), [[1; 4], [1; 4], [1; 4], [3; 4]].as_flattened());
        assert_eq!(read(&waiting).bytes(), [2; 16]);
        other.update_texture(&waiting, (0, 0), square(2, &[4; 16])).unwrap();
        switch(&mut context);
        let picture = other.read_texture(&waiting, Plane::DEFAULT, layout, RowOrder::TopFirst);
        assert_eq!(picture.unwrap().bytes(), [4; 16]);
    };
    on_two_screens(|options| options.validation(false), body);
}
