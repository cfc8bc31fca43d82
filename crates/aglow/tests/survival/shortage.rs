//! Memory that runs out.

use aglow::testing::Fault;
use aglow::*;
use aglow_testkit::{context_on_pbuffer, on_each_driver};

use crate::gallery::{Gallery, SIZE, square};
use crate::stage::{Injection, few, on_each_stage, on_two_screens, plain_context, refused};

fn small_texture(context: &mut Context, value: u8) -> Texture {
    context.create_texture(square(1, &[value; 4])).unwrap()
}

fn value_of(context: &mut Context, texture: &Texture) -> u8 {
    let picture =
        context.read_texture(texture, Plane::DEFAULT, PixelLayout::Rgba8, RowOrder::TopFirst);
    picture.unwrap().bytes()[0]
}

#[test]
fn the_caches_go_first_and_that_is_enough_however_often_it_happens() {
    let body = |library: &Library| {
        let mut context = plain_context(library);
        let gallery = Gallery::only(&mut context, few).unwrap();
        gallery.check(&mut context);
        drop(context.map_block(16 << 20).unwrap());
        assert!(context.memory_use().staging >= 16 << 20);

        let textures = [1, 2, 3, 4].map(|value| small_texture(&mut context, value));
        let mut fails = false;
        let injection = Injection::new(move |call| {
            fails ^= call == "vkCreateImage";
            (call == "vkCreateImage" && fails).then_some(Fault::OutOfMemory)
        });
        context.flush().unwrap();
        assert_eq!(injection.end(), 4);
        assert!(context.memory_use().staging < 16 << 20);
        assert_eq!(textures.map(|texture| value_of(&mut context, &texture)), [1, 2, 3, 4]);
        assert_eq!(context.take_renderer_change(), None);
        gallery.check(&mut context);
    };
    on_two_screens(|options| options, body);
}

#[test]
fn a_submission_that_runs_out_is_tried_again_and_loses_nothing() {
    on_each_stage(&FormatRequest::rgba(), |stage, _| {
        let injection = Injection::of(Fault::OutOfMemory, "vkQueueSubmit", 1);
        stage.check_on_screen();
        injection.end();
        assert_eq!(stage.recover(), None);
    });
}

#[test]
fn then_the_group_takes_the_next_screen_in_mid_frame() {
    let body = |library: &Library| {
        let mut context = plain_context(library);
        let gallery =
            Gallery::only(&mut context, |name| few(name) || name.ends_with("copy")).unwrap();
        gallery.draw(&mut context).unwrap();
        context.flush().unwrap();
        let texture = small_texture(&mut context, 77);
        let mut moved = false;
        let injection = Injection::new(move |call| {
            moved |= call == "vkCreateDevice";
            (call == "vkCreateImage" && !moved).then_some(Fault::OutOfMemory)
        });
        assert_eq!(gallery.wrong_in(&context.screenshot().unwrap()), [""; 0]);
        assert_eq!((injection.end(), context.virtual_screen()), (2, 1));
        let change = context.take_renderer_change().unwrap();
        assert_eq!((change.cause, change.needs_refill), (ChangeCause::OutOfMemory, Vec::new()));
        assert_eq!(value_of(&mut context, &texture), 77);
        gallery.check(&mut context);
    };
    on_two_screens(|options| options, body);
}

#[test]
fn real_exhaustion_is_an_error_value_and_the_next_frame_is_right() {
    on_each_driver(|library, _| {
        let mut context = plain_context(library);
        let gallery = Gallery::only(&mut context, few).unwrap();
        gallery.check(&mut context);
        let injection = Injection::of(Fault::OutOfMemory, "vkAllocateMemory", u32::MAX);
        refused(context.map_block(300 << 20), ErrorKind::OutOfMemory, "drop some objects");
        let pbuffer = context.create_pbuffer((8192, 8192)).unwrap();
        let mut other = context.new_shared().unwrap();
        context.flush().unwrap();
        other.attach_pbuffer(&pbuffer).unwrap();
        other.clear(Clear::color([1.0; 4])).unwrap();
        refused(other.flush(), ErrorKind::OutOfMemory, "drop some objects");
        injection.end();
        gallery.check(&mut context);
        assert_eq!(context.take_renderer_change(), None);
    });
}

#[test]
fn no_recovery_neither_retries_nor_moves_and_the_error_lasts() {
    let body = |library: &Library| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba().no_recovery(), SIZE);
        let _texture = small_texture(&mut context, 1);
        assert!(context.live_objects().iter().all(|object| !object.keeps_copy));
        let injection = Injection::of(Fault::OutOfMemory, "vkCreateImage", u32::MAX);
        refused(context.flush(), ErrorKind::OutOfMemory, "NO_RECOVERY");
        assert_eq!((injection.end(), context.virtual_screen()), (1, 0));
        refused(context.clear(Clear::color([0.0; 4])), ErrorKind::OutOfMemory, "NO_RECOVERY");
    };
    on_two_screens(|options| options, body);
    on_each_stage(&FormatRequest::rgba().no_recovery(), |stage, _| {
        let injection = Injection::of(Fault::OutOfMemory, "vkQueuePresentKHR", 1);
        refused(stage.frame(), ErrorKind::OutOfMemory, "NO_RECOVERY");
        injection.end();
        refused(stage.frame(), ErrorKind::OutOfMemory, "NO_RECOVERY");
    });
}
