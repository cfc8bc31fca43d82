//! Moving between renderers, and losing the device.

use aglow::testing::{Fault, set_plan};
use aglow::{ChangeCause, FormatRequest};
use aglow_testkit::{Driver, assert_close, wait_for, with_library};

use crate::*;

/// A surface that shows a texture and a target, none of which is redrawn unless it must be.
fn still_scene(world: &mut World) -> Entity {
    let screen = spawn_surface(world);
    let inner = spawn_target(world);
    world.entity_mut(screen).insert(Redraw::OnRequest);
    world.entity_mut(inner).insert((SharesWith(screen), Redraw::OnRequest, Layers::only(1)));
    world.spawn((
        Mesh::sphere(2.0),
        Material::unlit(Vec4::ONE).texture(texel(BLUE)),
        Layers::only(1),
    ));
    for (x, texture) in [(-1.0, texel(RED)), (1.0, Texture::of_target(inner))] {
        let (mesh, material) = sheet(WHITE);
        world.spawn((mesh, material.texture(texture), Transform::from_xyz(x, 0.0, 0.0)));
    }
    world.spawn(Text::new("Ag"));
    frame(world);
    assert_eq!([4, 28].map(|x| pixel(world, screen, x, 4)), [RED, BLUE]);
    screen
}

fn causes(world: &mut World) -> Vec<ChangeCause> {
    world.resource_mut::<Messages<RendererChanged>>().drain().map(|it| it.change.cause).collect()
}

fn lose_device(world: &mut World, target: Entity) -> aglow::Result<()> {
    world.resource_mut::<ShareGroups>().context(target)?.simulate_device_loss()
}

#[test]
fn a_lost_device_costs_nothing_but_a_redraw() {
    on_each_world(|world| {
        let screen = still_scene(world);
        let before = screenshot(world, screen).unwrap();
        for _ in 0..2 {
            lose_device(world, screen).unwrap();
            assert_eq!(frame(world).targets, 2);
            assert_eq!(causes(world), [ChangeCause::DeviceLost]);
            assert_eq!(screenshot(world, screen).unwrap(), before);
            assert_eq!(frame(world).targets, 0);
        }
    });
}

#[test]
fn a_readback_outlives_a_lost_device() {
    on_each_world(|world| {
        let screen = still_scene(world);
        let before = screenshot(world, screen).unwrap();
        world.entity_mut(screen).insert(ReadPixels::default());
        frame(world);
        lose_device(world, screen).unwrap();
        let read = wait_for("a picture", || {
            let read = world.resource_mut::<Messages<PixelsRead>>().drain().next();
            frame(world);
            read
        });
        assert_eq!(read.picture, before);
    });
}

#[test]
fn without_recovery_a_loss_is_an_error_until_the_format_changes() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.entity_mut(target).insert(Format(FormatRequest::rgba().no_recovery()));
        world.spawn(sheet(RED));
        frame(world);
        assert!(lose_device(world, target).is_err());
        assert_eq!(errors(world), [(target, ErrorKind::DeviceLost)]);
        frame(world);
        world.entity_mut(target).remove::<Format>();
        frame(world);
        assert_eq!(center(world, target), RED);
    });
}

#[test]
fn the_virtual_screen_is_a_component() {
    with_library(&Driver::options_for_all(), |library| {
        let world = &mut world_on(library);
        let screen = still_scene(world);
        let before = screenshot(world, screen).unwrap().to_image();
        let last = Driver::available().len() - 1;
        for wanted in [Some(last), None] {
            match wanted {
                Some(place) => world.entity_mut(screen).insert(VirtualScreen(place)),
                None => world.entity_mut(screen).remove::<VirtualScreen>(),
            };
            world.entity_mut(screen).insert(RedrawRequested);
            frame(world);
            let now = world.resource_mut::<Surfaces>().context(screen).unwrap().virtual_screen();
            assert_eq!(now, wanted.unwrap_or(0));
            assert_eq!(causes(world), [ChangeCause::Requested][..last.min(1)]);
            assert_close(&screenshot(world, screen).unwrap().to_image(), &before, 2, 1.0);
        }
    });
}

#[test]
fn a_group_follows_its_members_formats_to_another_renderer() {
    aglow_testkit::with_library(&aglow_testkit::Driver::options_for_all(), |library| {
        let world = &mut world_on(library);
        let (first, second) = (spawn_target(world), spawn_target(world));
        world.entity_mut(second).insert(SharesWith(first));
        world.spawn(sheet(RED));
        for renderer in library.renderers() {
            let format =
                Format(aglow::FormatRequest::rgba().renderer_id(renderer.id()).single_renderer());
            world.entity_mut(first).insert(format.clone());
            world.entity_mut(second).insert(format);
            frame(world);
            assert_eq!([center(world, first), center(world, second)], [RED; 2]);
            let mut groups = world.resource_mut::<ShareGroups>();
            assert_eq!(
                groups.context(first).unwrap().screen_format().renderer().id(),
                renderer.id()
            );
        }
    });
}

#[test]
fn a_target_on_request_is_drawn_again_after_a_passing_failure() {
    let calls = ["vkCreateGraphicsPipelines", "vkCreateImage", "vkCreateBuffer", "vkCreateDevice"];
    for call in calls {
        on_each_world(|world| {
            let screen = spawn_surface(world);
            let inner = spawn_target(world);
            world.entity_mut(screen).insert(Redraw::OnRequest);
            let studio = Layers::only(1);
            world.entity_mut(inner).insert((SharesWith(screen), Redraw::OnRequest, studio));
            let blue = Material::unlit(Vec4::ONE).texture(texel(BLUE));
            world.spawn((Mesh::sphere(2.0), blue, studio));
            world.spawn((Mesh::rectangle(2.0, 2.0), Material::showing(inner)));

            set_plan(Some(Box::new(move |name| (name == call).then_some(Fault::OutOfMemory))));
            let failures = errors(world);
            set_plan(None);
            assert!(!failures.is_empty(), "{call} did not fail");
            frame(world);
            assert_eq!(center(world, screen), BLUE, "after {call}");
            assert_eq!(frame(world).targets, 0);
        });
    }
}

#[test]
fn a_lasting_failure_does_not_keep_a_target_on_request_busy() {
    on_each_world(|world| {
        let screen = spawn_surface(world);
        world.entity_mut(screen).insert(Redraw::OnRequest);
        let broken = Material::default().program(Program::wgsl("fn ("));
        let entity = world.spawn((Mesh::rectangle(1.0, 1.0), broken)).id();
        assert_eq!(errors(world), [(entity, ErrorKind::BadProgram)]);
        assert_eq!(frame(world).targets, 0);

        world.resource::<Surfaces>().window(screen).unwrap().close();
        world.entity_mut(screen).insert(RedrawRequested);
        assert!(errors(world).contains(&(screen, ErrorKind::BadWindow)));
        assert_eq!(frame(world).targets, 0);
    });
}

#[test]
fn text_whose_glyphs_found_no_memory_is_drawn_later() {
    on_each_world(|world| {
        let target = spawn_target(world);
        frame(world);
        let block = Text::new("\u{2588}").size(24.0).anchor(Anchor::Center);
        world.entity_mut(target).insert(block.color(color(GREEN)));
        set_plan(Some(Box::new(|name| (name == "vkCreateImage").then_some(Fault::OutOfMemory))));
        let failed = errors(world);
        set_plan(None);
        assert_eq!(failed, [(target, ErrorKind::OutOfMemory)]);
        frame(world);
        assert_eq!(center(world, target), GREEN);
    });
}
