//! Real windows, on an X server.

use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use aglow::raw_window_handle::{
    DisplayHandle, HandleError, HasDisplayHandle, HasWindowHandle, WindowHandle,
};
use aglow_ecs::bevy_ecs::schedule::MultiThreadedExecutor;
use aglow_testkit::{TestWindow, XServer, wait_until};

use crate::*;

/// Notes the threads that ask for its handles.
struct Watched(TestWindow, Mutex<Vec<ThreadId>>);

impl HasWindowHandle for Watched {
    fn window_handle(&self) -> Result<WindowHandle<'_>, HandleError> {
        self.1.lock().unwrap().push(thread::current().id());
        self.0.window_handle()
    }
}

impl HasDisplayHandle for Watched {
    fn display_handle(&self) -> Result<DisplayHandle<'_>, HandleError> {
        self.1.lock().unwrap().push(thread::current().id());
        self.0.display_handle()
    }
}

#[test]
fn handles_are_taken_on_the_main_thread_under_the_multi_threaded_executor() {
    #[derive(Resource, Default)]
    struct Elsewhere(bool);

    let (server, main) = (XServer::start(), thread::current().id());
    on_each_world(|world| {
        world.init_resource::<Elsewhere>();
        let note = move |mut seen: ResMut<Elsewhere>| seen.0 |= thread::current().id() != main;
        let mut schedules = world.resource_mut::<Schedules>();
        schedules.entry(Render).set_executor(MultiThreadedExecutor::new()).add_systems(note);
        world.spawn(flat_view());
        world.spawn(sheet(RED));
        for _ in 0..6 {
            let native = Arc::new(Watched(server.window(SIDE, SIDE), Mutex::default()));
            let screen = world.spawn(Surface::native(native.clone(), (SIDE, SIDE))).id();
            frame(world);
            wait_until("the window shows the frame", || {
                native.0.capture().get_pixel(9, 9).0 == RED
            });
            world.despawn(screen);
            frame(world);
            let threads = native.1.lock().unwrap();
            assert!(!threads.is_empty() && threads.iter().all(|&thread| thread == main));
        }
        wait_until("a system runs on another thread", || {
            frame(world);
            world.resource::<Elsewhere>().0
        });
    });
}

#[test]
fn a_window_that_is_despawned_after_a_heavy_frame_outlives_it() {
    let server = XServer::start();
    on_each_world(|world| {
        let native = Arc::new(server.window(256, 256));
        let weak = Arc::downgrade(&native);
        let screen =
            world.spawn((Surface::native(native, (256, 256)), flat_view(), SwapLimit(4))).id();
        let (mesh, material) = sheet([9; 4]);
        world.spawn_batch(vec![(mesh, material.alpha(AlphaMode::Blend)); 200]);
        frame(world);
        world.despawn(screen);
        assert!(weak.upgrade().is_some());
        frame(world);
        assert!(weak.upgrade().is_none());
        let swapped =
            world.resource_mut::<Surfaces>().context(screen).and_then(|it| it.swap_buffers());
        assert_eq!(swapped.unwrap_err().kind(), ErrorKind::NoDrawable);
    });
}

#[cfg(feature = "winit")]
#[test]
fn a_winit_window_follows_its_size_and_fills_the_screen() {
    use aglow::winit::event_loop::EventLoop;
    use aglow::winit::platform::pump_events::EventLoopExtPumpEvents;
    use aglow::winit::platform::x11::EventLoopBuilderExtX11;
    use aglow_testkit::{Isolation, XClient, on_each_driver_isolated, with_library};

    let setup = || Isolation::new().x_server(XServer::with_window_manager());
    // Windows made outside a handler are deprecated, and keep this test a straight line.
    #[expect(deprecated)]
    on_each_driver_isolated(setup, |driver| {
        let mut events = EventLoop::builder().with_any_thread(true).build().unwrap();
        let attributes = aglow::winit::window::Window::default_attributes().with_title("scene");
        let native = Arc::new(events.create_window(attributes).unwrap());
        let client = XClient::from_env();
        let id = client.wait_for_window("scene");
        with_library(&driver.options(), |library| {
            let world = &mut world_on(library);
            let screen = world.spawn((Surface::from_winit(native), flat_view())).id();
            let inner =
                (OffscreenTarget::new(2, 2), Background::color(color(RED)), SharesWith(screen));
            let inner = world.spawn(inner).id();
            world.spawn((Mesh::rectangle(9.0, 9.0), Material::showing(inner)));
            let mut reach = |world: &mut World, size: (u32, u32)| {
                wait_until("the window is red all over, at that size", || {
                    events.pump_events(Some(Default::default()), |_, _| {});
                    frame(world);
                    let picture = client.capture_window(id);
                    // A window that has just shrunk is red already, a frame before its surface follows.
                    picture.dimensions() == size
                        && picture.pixels().all(|pixel| pixel.0 == RED)
                        && screenshot(world, screen).unwrap().size() == size.into()
                });
            };
            client.resize(id, 120, 80);
            reach(world, (120, 80));
            world.entity_mut(screen).insert(FullScreen::default());
            (0..2).for_each(|_| reach(world, client.capture_root().dimensions()));
            world.entity_mut(screen).remove::<FullScreen>();
            reach(world, (120, 80));
        });
    });
}

#[test]
fn a_window_that_refused_a_requested_frame_gets_it_later() {
    use aglow::testing::{Fault, set_plan};
    let server = XServer::start();
    on_each_world(|world| {
        let native = Arc::new(server.window(SIDE, SIDE));
        let surface = Surface::native(native.clone(), (SIDE, SIDE));
        let screen = world.spawn((surface, flat_view(), Redraw::OnRequest)).id();
        world.spawn(sheet(RED));
        let is_acquire = |name| name == "vkAcquireNextImageKHR";
        set_plan(Some(Box::new(move |name| is_acquire(name).then_some(Fault::SurfaceLost))));
        // A window reports the fourth failure in a row, and each swap tries twice.
        frame(world);
        world.entity_mut(screen).insert(RedrawRequested);
        let failures = errors(world);
        set_plan(None);
        assert_eq!(failures, [(screen, ErrorKind::BadWindow)]);
        assert_eq!([frame(world).targets, frame(world).targets], [1, 0]);
        wait_until("the window shows the frame", || native.capture().get_pixel(9, 9).0 == RED);
    });
}
