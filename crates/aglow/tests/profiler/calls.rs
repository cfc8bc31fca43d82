//! The call log and the error hook.

use std::sync::mpsc::channel;

use aglow::*;
use aglow_testkit::on_each_driver;

use crate::{new_context, triangle};

fn names(log: &[String]) -> Vec<&str> {
    log.iter().map(|line| line.split(['(', ' ']).next().unwrap()).collect()
}

#[test]
fn the_log_has_each_call_and_error_in_order() {
    on_each_driver(|library, _| {
        let mut context = new_context(library);
        let mesh = triangle(&mut context);
        let font = context.create_font(FontSource::Default, 12.0, FontStyle::empty()).unwrap();
        context.draw(&mesh).unwrap();
        assert!(context.take_call_log().is_empty());

        context.enable(ContextOption::CallLog);
        (0..2).for_each(|_| context.draw(&mesh).unwrap());
        context.set_cull(Cull::Back);
        context.end_list().unwrap_err();
        context.draw_text(&font, "a").unwrap();
        context.set_swap_interval(SwapInterval::every(2));
        context.swap_buffers().unwrap();
        let log = context.take_call_log();
        let expected = "draw draw set_cull end_list error draw_text set_swap_interval swap_buffers";
        assert_eq!(names(&log).join(" "), expected);
        assert_eq!(log[2], "set_cull(Back)");
        assert!(log[4].contains("call `begin_list` first"), "{log:?}");
        assert!(context.take_call_log().is_empty());

        context.disable(ContextOption::CallLog);
        context.draw(&mesh).unwrap();
        assert!(context.take_call_log().is_empty());
    });
}

#[test]
fn the_log_keeps_only_its_newest_lines() {
    on_each_driver(|library, _| {
        let mut context = new_context(library);
        context.enable(ContextOption::CallLog);
        (0..70_000).for_each(|name| context.set_buffer_name(name));
        let log = context.take_call_log();
        assert_eq!((log.len(), &*log[65_535]), (65_536, "set_buffer_name(69999)"));
    });
}

#[test]
fn the_hook_sees_the_first_error_alone() {
    on_each_driver(|library, _| {
        let mut context = new_context(library);
        let mesh = triangle(&mut context);
        let (sender, seen) = channel();
        let arm = |context: &mut Context| {
            let sender = sender.clone();
            context.on_first_error(move |error| sender.send(error.clone()).unwrap());
        };
        arm(&mut context);
        context.draw(&mesh).unwrap();
        context.finish().unwrap();
        assert!(seen.try_recv().is_err());

        let first = context.set_light(MAX_LIGHTS, None).unwrap_err();
        context.end_list().unwrap_err();
        assert_eq!(seen.try_iter().collect::<Vec<_>>(), [first]);

        arm(&mut context);
        context.detach();
        let next = context.draw(&mesh).unwrap_err();
        assert_eq!(next.kind(), ErrorKind::NoDrawable);
        assert_eq!(seen.try_iter().collect::<Vec<_>>(), [next]);
    });
}
