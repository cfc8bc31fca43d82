//! Windows: headless, and real ones under `bevy_winit`.

use aglow_bevy::bevy_winit::WinitPlugin;
use aglow_ecs::{FullScreen, ShareGroups, Surfaces, SwapInterval};
use aglow_testkit::{Isolation, XClient, XServer, on_each_driver_isolated, with_library};
use bevy_camera::RenderTarget;
use bevy_window::WindowRef;

use crate::*;

#[test]
fn the_present_mode_sets_the_interval_unless_a_component_does() {
    on_each_scene(|scene| {
        let window = scene.window;
        let interval = |scene: &mut Scene| {
            scene.picture();
            let mut surfaces = scene.world().resource_mut::<Surfaces>();
            SwapInterval(surfaces.context(window).unwrap().swap_interval())
        };
        for (mode, wanted) in [
            (PresentMode::Immediate, SwapInterval::IMMEDIATE),
            (PresentMode::FifoRelaxed, SwapInterval::ADAPTIVE),
            (PresentMode::AutoVsync, SwapInterval::every(1)),
        ] {
            scene.edit(window).get_mut::<Window>().unwrap().present_mode = mode;
            assert_eq!(interval(scene), wanted);
        }
        scene.edit(window).insert(SwapInterval::every(2));
        assert_eq!([interval(scene), interval(scene)], [SwapInterval::every(2); 2]);
        scene.edit(window).remove::<SwapInterval>();
        assert_eq!(interval(scene), SwapInterval::every(1));
    });
}

#[test]
fn only_a_transparent_window_keeps_its_alpha() {
    on_each_scene(|scene| {
        let entity = scene.window;
        scene.app.insert_resource(ClearColor(Color::NONE));
        for (transparent, alpha) in [(false, 255), (true, 0), (false, 255)] {
            scene.edit(entity).get_mut::<Window>().unwrap().transparent = transparent;
            scene.picture();
            let mut surfaces = scene.world().resource_mut::<Surfaces>();
            let window = surfaces.window(entity).unwrap().clone();
            let shown = surfaces.context(entity).unwrap().read_window(&window).unwrap();
            assert_eq!(
                (window.is_transparent(), shown.rgba8(1, 1).unwrap()[3]),
                (transparent, alpha)
            );
        }
    });
}

/// Whether the X server shows the quartered picture in a window of that title and size.
fn shows(client: &XClient, title: &str, size: (u32, u32)) -> bool {
    let id = client.find_windows(title).pop().filter(|&id| client.is_visible(id));
    id.map(|id| client.capture_window(id)).is_some_and(|picture| {
        let corners = [(1, 1), (size.0 - 2, 1), (1, size.1 - 2), (size.0 - 2, size.1 - 2)];
        picture.dimensions() == size && corners.map(|at| picture[at].0) == QUARTERS
    })
}

/// Takes each step once the one before shows on the screen.
fn script(first: Entity) -> impl FnMut(&mut World) {
    let (client, mut step) = (XClient::from_env(), 0);
    move |world| {
        let errors: Vec<_> = world.resource_mut::<Messages<RenderError>>().drain().collect();
        assert!(errors.is_empty(), "{errors:?}");
        let id = |title| client.wait_for_window(title);
        let surfaces = world.resource::<Surfaces>().count();
        match step {
            0 if shows(&client, "first", (96, 64)) && shows(&client, "second", (64, 64)) => {
                assert_eq!(world.resource::<ShareGroups>().count(), 1);
                client.resize(id("second"), 160, 120);
            }
            1 if shows(&client, "second", (160, 120)) => client.request_close(id("second")),
            2 if surfaces == 1 && client.find_windows("second").is_empty() => {
                world.entity_mut(first).insert(FullScreen::default());
            }
            3 if shows(&client, "first", client.capture_root().dimensions()) => {
                world.entity_mut(first).remove::<FullScreen>();
            }
            4 if shows(&client, "first", (96, 64)) => {
                client.request_close(id("first"));
            }
            _ => return,
        }
        eprintln!("step {step} is done");
        step += 1;
    }
}

#[test]
fn a_real_app_opens_two_windows_resizes_and_closes_one_and_exits() {
    let setup = || {
        let server = XServer::with_window_manager();
        let limit = std::time::Duration::from_secs(60);
        Isolation::new().x_server(server).env("WINIT_X11_SCALE_FACTOR", "1").time_limit(limit)
    };
    on_each_driver_isolated(setup, |driver| {
        let placed = |title: &str, x, width| Window {
            title: title.into(),
            position: WindowPosition::At(IVec2::new(x, 50)),
            present_mode: PresentMode::AutoVsync,
            resize_constraints: WindowResizeConstraints {
                min_width: 1.0,
                min_height: 1.0,
                ..Default::default()
            },
            ..window(width, 64)
        };
        let exit = with_library(&driver.options(), |library| {
            let group = plugins(AglowPlugins, placed("first", 50, 96));
            let mut scene = Scene::new(library, group.set(WinitPlugin { run_on_any_thread: true }));
            let second = scene.spawn(placed("second", 400, 64));
            scene.spawn(flat_camera());
            scene.spawn((flat_camera(), RenderTarget::Window(WindowRef::Entity(second))));
            let (sheet, image) = (scene.sheet([255; 4]), scene.add(image_of(quartered())));
            scene.spawn((sheet, MaterialImage(image)));
            scene.app.add_systems(Update, script(scene.window)).run()
        });
        assert_eq!(exit, AppExit::Success);
    });
}
