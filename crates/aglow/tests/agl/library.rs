//! Starting the library, its settings, and its renderers as virtual screens.

use aglow::testing::{Fault, set_plan};
use aglow::*;
use aglow_testkit::{
    Driver, Isolation, context_on_pbuffer, isolated, on_each_driver, on_each_driver_isolated,
    with_library,
};

use crate::paint::*;

#[test]
fn the_version_is_the_package_s() {
    let (major, minor) = Library::version();
    assert!(env!("CARGO_PKG_VERSION").starts_with(&format!("{major}.{minor}.")));
}

#[test]
fn it_starts_and_stops_twice_on_a_thread_with_no_display() {
    let run = |driver: Driver| {
        with_library(&driver.options(), |library| {
            let mut context = context_on_pbuffer(library, &single(), SIZE);
            mark(&mut context, RED, BLUE);
            assert_drawn(&mut context, marked(RED, BLUE));
        });
    };
    on_each_driver_isolated(Isolation::new, |driver| {
        (0..2).for_each(|_| std::thread::spawn(move || run(driver)).join().unwrap());
    });
}

#[test]
fn with_no_driver_the_error_says_what_to_install() {
    let setup = || {
        let no_driver = Isolation::new().env("VK_ICD_FILENAMES", "/nonexistent.json");
        no_driver.env_remove("VK_DRIVER_FILES").env_remove("VK_ADD_DRIVER_FILES")
    };
    isolated(setup, || {
        let error = Library::load().unwrap_err();
        assert_eq!((error.kind(), error.kind().agl_code()), (ErrorKind::NoDriver, 10015));
        assert!(error.to_string().to_lowercase().contains("install"), "{error}");
    });
}

#[test]
fn an_unknown_renderer_s_error_lists_the_known_ones() {
    let error = Library::load_with(&LibraryOptions::new().renderer("abacus")).unwrap_err();
    assert_eq!((error.kind(), error.kind().agl_code()), (ErrorKind::NoRenderer, 10003));
    for driver in Driver::available() {
        assert!(error.to_string().contains(driver.renderer_name()), "{error}");
    }
}

#[test]
fn software_renderers_describe_themselves_truthfully() {
    on_each_driver(|library, driver| {
        let [renderer] = library.renderers() else { panic!("one renderer was asked for") };
        assert!(renderer.name().contains(driver.renderer_name()));
        assert_eq!((renderer.kind(), renderer.video_memory()), (RendererKind::Software, 0));
        assert_fails(library.choose_format(&single().accelerated()), ErrorKind::NoMatchingFormat);
        for color in renderer.color_formats() {
            let [red, green, blue, alpha] = color.bits();
            let mut request = single().color(red, green, blue).alpha(alpha).robust();
            request = if color.is_float() { request.float() } else { request };
            request = if color.is_srgb() { request.srgb() } else { request };
            // The context outlives its format.
            let mut context = context_on_pbuffer(library, &request, SIZE);
            assert_eq!(context.screen_format().color(), color);
            mark(&mut context, YELLOW, BLUE);
            assert_drawn(&mut context, marked(YELLOW, BLUE));
        }
    });
}

#[test]
fn the_format_cache_keeps_recent_choices_up_to_its_size() {
    on_each_driver(|library, _| {
        let choose = |depth| library.choose_format(&single().depth(depth)).unwrap();
        let is_cached =
            |format: &PixelFormat, depth| std::ptr::eq(format.best(), choose(depth).best());
        let formats = [1, 2, 3, 4, 5, 6].map(choose);
        assert_eq!(library.cached_formats(), 5);
        assert!(is_cached(&formats[1], 2) && !is_cached(&formats[0], 1));
        library.set_format_cache_size(2);
        assert!(is_cached(&formats[1], 2) && !is_cached(&formats[5], 6));
        library.clear_format_cache();
        assert_eq!(library.cached_formats(), 0);
        drop([1, 2, 3].map(choose));
        assert_eq!(library.cached_formats(), 2);
    });
}

#[test]
fn a_retained_renderer_keeps_its_pipelines_between_contexts() {
    on_each_driver(|library, _| {
        let compiles = || {
            let mut context = context_on_pbuffer(library, &single(), SIZE);
            mark(&mut context, RED, BLUE);
            assert_drawn(&mut context, marked(RED, BLUE));
            context.take_stats().pipelines_compiled > 0
        };
        assert!(compiles());
        assert_eq!(library.open_renderers(), 0);
        library.set_retain_renderers(true);
        assert!(compiles() && !compiles());
        assert_eq!(library.open_renderers(), 1);
        library.set_retain_renderers(false);
        assert_eq!(library.open_renderers(), 0);
    });
}

#[test]
fn a_reset_restores_the_settings_and_spares_live_contexts() {
    on_each_driver(|library, _| {
        library.set_retain_renderers(true);
        library.set_format_cache_size(1);
        let mut context = context_on_pbuffer(library, &single(), SIZE);
        clear(&mut context, BLUE);
        library.reset();
        assert_eq!(library.cached_formats(), 0);
        (1..9).for_each(|depth| drop(library.choose_format(&single().depth(depth)).unwrap()));
        assert_eq!(library.cached_formats(), 5);
        fill(&mut context, MARK, RED);
        assert_drawn(&mut context, marked(RED, BLUE));
        drop(context);
        assert_eq!(library.open_renderers(), 0);
    });
}

#[test]
fn a_share_group_moves_between_virtual_screens_with_its_contents() {
    with_library(&Driver::options_for_all(), |library| {
        let mut context = context_on_pbuffer(library, &single(), SIZE);
        let format = context.format().clone();
        let count = format.screens().len();
        assert_eq!((count, context.virtual_screen()), (library.renderers().len(), 0));
        let mut other = sibling(&context);
        let texture = texture_of(&mut context, marked(GREEN, WHITE));
        mark(&mut context, RED, BLUE);
        for screen in (0..count).rev() {
            context.set_virtual_screen(screen).unwrap();
            assert_drawn(&mut context, marked(RED, BLUE));
            assert_eq!([context.virtual_screen(), other.virtual_screen()], [screen; 2]);
            let described = &format.screens()[screen];
            assert_eq!(described.virtual_screen(), screen);
            assert_eq!(other.screen_format().renderer().id(), described.renderer().id());
            show(&mut other, &texture).unwrap();
            assert_drawn(&mut other, marked(GREEN, WHITE));
        }
        assert_eq!(other.take_renderer_change().is_some(), count > 1);
        assert_fails(context.set_virtual_screen(count), ErrorKind::BadValue);
    });
}

#[test]
fn a_request_can_pick_or_prefer_a_renderer() {
    with_library(&Driver::options_for_all(), |library| {
        let ids = |request: FormatRequest| -> Vec<u32> {
            let format = library.choose_format(&request).unwrap();
            format.screens().iter().map(|screen| screen.renderer().id()).collect()
        };
        let all = ids(single());
        assert_eq!(ids(single().single_renderer()), all[..1]);
        for (screen, &id) in (0..).zip(&all) {
            assert_eq!(ids(single().virtual_screen(screen)), [id]);
            let context = context(library, &single().renderer_id(id));
            assert_eq!(context.screen_format().renderer().id(), id);
        }
    });
}

#[test]
fn attributes_that_every_renderer_meets_leave_none_out() {
    with_library(&Driver::options_for_all(), |library| {
        let request = single().all_renderers().allow_offline_renderers().mp_safe().compliant();
        let format = library.choose_format(&request.pbuffer().offscreen().multi_screen()).unwrap();
        assert_eq!(format.screens().len(), library.renderers().len());
    });
}

#[test]
fn state_validation_finds_what_another_screen_could_not_hold() {
    if Driver::available() != Driver::ALL {
        return;
    }
    with_library(&Driver::options_for_all(), |library| {
        let mut context = context(library, &single());
        // lavapipe draws to images this wide, and SwiftShader does not.
        let fits = |context: &mut Context, screen| {
            context.set_virtual_screen(screen).unwrap();
            context.create_pbuffer((10_000, 1)).is_ok()
        };
        let screens = 0..context.format().screens().len();
        let roomy: Vec<_> = screens.clone().filter(|&screen| fits(&mut context, screen)).collect();
        assert_eq!((roomy.len(), screens.len()), (1, 2));
        context.set_virtual_screen(roomy[0]).unwrap();
        let wide = context.create_pbuffer((10_000, 1)).unwrap();
        context.attach_pbuffer(&wide).unwrap();
        clear(&mut context, RED);
        context.update().unwrap();

        context.enable(ContextOption::StateValidation);
        assert_fails(context.update(), ErrorKind::LimitExceeded);
        assert_fails(context.set_virtual_screen(1 - roomy[0]), ErrorKind::LimitExceeded);
        assert_drawn(&mut context, plain(RED));
        context.detach();
        drop(wide);
        context.finish().unwrap();
        context.update().unwrap();
    });
}

#[test]
fn without_recovery_a_failure_lasts() {
    on_each_driver(|library, _| {
        for (request, recovers) in [(single(), true), (single().no_recovery(), false)] {
            let mut context = context_on_pbuffer(library, &request, SIZE);
            let mut fault = Some(Fault::OutOfMemory);
            set_plan(Some(Box::new(move |call| fault.take_if(|_| call == "vkCreateImage"))));
            mark(&mut context, RED, BLUE);
            let flushed = context.flush();
            set_plan(None);
            if recovers {
                flushed.unwrap();
                assert_drawn(&mut context, marked(RED, BLUE));
            } else {
                assert_fails(flushed, ErrorKind::OutOfMemory);
                assert_fails(context.flush(), ErrorKind::OutOfMemory);
            }
        }
        let mut context = context(library, &single().no_recovery());
        assert_eq!(context.simulate_device_loss().unwrap_err().kind().agl_code(), 10004);
        assert_fails(context.flush(), ErrorKind::DeviceLost);
    });
}
