//! One failure in each fallible Vulkan call of a program's first frame, in turn.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use aglow::testing::{Fault, Witness, alias_transfer_queue, open_roots};
use aglow::*;
use aglow_testkit::{Driver, TestWindow, with_library};

use crate::gallery::{Gallery, SIZE};
use crate::stage::{Injection, Stage, plain_context, x_server};

/// What the specification lets the function answer.
fn faults_of(function: &str) -> &'static [Fault] {
    use Fault::*;
    match function {
        "vkQueueSubmit" | "vkWaitForFences" | "vkCreateDevice" => &[OutOfMemory, DeviceLost],
        "vkCreateSwapchainKHR" => &[OutOfMemory, DeviceLost, SurfaceLost],
        "vkAcquireNextImageKHR" | "vkQueuePresentKHR" => {
            &[OutOfMemory, DeviceLost, SurfaceLost, OutOfDate]
        }
        "vkGetPhysicalDeviceSurfaceCapabilitiesKHR" => &[OutOfMemory, SurfaceLost],
        _ => &[OutOfMemory],
    }
}

/// Opens a device, uploads by three paths, draws, reads back and presents, with one call failing.
/// Gives the calls that were made.
fn first_frame(
    library: &Library,
    native: &Arc<TestWindow>,
    failure: Option<(usize, Fault)>,
) -> Vec<&'static str> {
    let calls = Rc::new(RefCell::new(Vec::new()));
    let seen = calls.clone();
    let injection = Injection::new(move |call| {
        seen.borrow_mut().push(call);
        failure.filter(|&(place, _)| place + 1 == seen.borrow().len()).map(|(_, fault)| fault)
    });
    let wanted =
        |name: &str| ["patched buffer", "patched texture", "streaming texture"].contains(&name);
    let open = || Stage::new(library, native.clone(), FormatRequest::rgba().depth(16), wanted);
    // Only the opening of the device has nothing to fall back on.
    let mut stage = open().unwrap_or_else(|error| {
        assert!(matches!(error.kind(), ErrorKind::OutOfMemory | ErrorKind::DeviceLost));
        assert!(!calls.borrow().contains(&"vkCreateBuffer"), "{error:?}");
        open().unwrap()
    });
    stage.context.enable(ContextOption::GpuTiming);
    stage.gallery.draw(&mut stage.context).unwrap();
    let picture = stage.context.screenshot().unwrap();
    stage.context.swap_buffers().unwrap();
    drop(injection);

    match stage.recover() {
        Some(cause) => assert_eq!(cause, ChangeCause::DeviceLost),
        None => {
            assert_eq!((stage.gallery.wrong_in(&picture), stage.window.presents()), (vec![], 1))
        }
    }
    stage.check_on_screen();
    calls.take()
}

fn sweep(driver: Driver) {
    let Some(server) = x_server().filter(|_| Driver::available().contains(&driver)) else { return };
    let native = Arc::new(server.window(SIZE.0, SIZE.1));
    with_library(&alias_transfer_queue(driver.options()), |library| {
        let calls = first_frame(library, &native, None);
        assert!(calls.len() > 60 && calls.contains(&"vkQueuePresentKHR"), "{calls:?}");
        for (place, function) in calls.into_iter().enumerate() {
            for &fault in faults_of(function) {
                eprintln!("call {place}, {function}: {fault:?}");
                let made = first_frame(library, &native, Some((place, fault)));
                assert!(made.len() > place, "the failure was never reached");
                assert_eq!(Witness::of(library).take_messages(), [""; 0]);
                assert_eq!(open_roots(library), 1, "something leaked");
            }
        }
    });
}

#[test]
fn on_lavapipe() {
    sweep(Driver::Lavapipe);
}

#[test]
fn on_swiftshader() {
    sweep(Driver::SwiftShader);
}

#[test]
fn a_large_new_texture_takes_the_transfer_queue() {
    for driver in Driver::available() {
        with_library(&alias_transfer_queue(driver.options()), |library| {
            let mut context = plain_context(library);
            let galleries =
                [0; 2].map(|_| Gallery::only(&mut context, |name| name == "patched texture"));
            galleries
                .iter()
                .for_each(|gallery| drop(gallery.as_ref().unwrap().check(&mut context)));
            assert_eq!(context.take_stats().uploads.transfer_queue, 2);
        });
    }
}
