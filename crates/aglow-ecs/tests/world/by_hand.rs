//! Borrowing a target's context.

use aglow::{Blend, Context, ContextOption, Primitive};
use aglow_ecs::bevy_ecs::schedule::ScheduleLabel;

use crate::*;

/// Draws a strip across the flat view, from `left` to `right`.
fn strip(canvas: &mut Canvas, fill: [u8; 4], [left, right]: [f32; 2], z: f32) {
    let context = canvas.context().unwrap();
    context.set_color(color(fill));
    let mut quad = context.begin(Primitive::Quads).unwrap();
    for [x, y] in [[left, -1.0], [right, -1.0], [right, 1.0], [left, 1.0]] {
        quad.vertex([x, y, z]);
    }
    quad.end().unwrap();
    // None of this may reach the scene.
    context.set_blend(Blend::ADDITIVE);
    context.set_scissor(aglow::Rect::default());
}

#[test]
fn systems_draw_before_and_after_the_scene_of_each_target() {
    on_each_world(|world| {
        let screen = spawn_surface(world);
        let inner = spawn_target(world);
        world.entity_mut(inner).insert((SharesWith(screen), Layers::only(1)));
        world.spawn((Mesh::rectangle(1.0, 2.0), Material::showing(inner)));
        let mut schedules = world.resource_mut::<Schedules>();
        schedules.add_systems(BeforeScene, move |mut canvas: Canvas| {
            if canvas.target() == Some(screen) {
                strip(&mut canvas, BLUE, [-1.0, 0.0], -1.0);
            }
        });
        schedules.add_systems(AfterScene, move |mut canvas: Canvas| match canvas.target() {
            Some(target) if target == inner => strip(&mut canvas, RED, [-1.0, 1.0], 0.0),
            _ => strip(&mut canvas, GREEN, [0.0, 1.0], -1.0),
        });
        for _ in 0..2 {
            frame(world);
            assert_eq!(
                [2, 12, 20, 30].map(|x| pixel(world, screen, x, 9)),
                [BLUE, RED, RED, GREEN]
            );
        }
    });
}

#[test]
fn a_canvas_is_refused_outside_its_schedules() {
    on_each_world(|world| {
        spawn_surface(world);
        frame(world);
        let borrow =
            |mut canvas: Canvas| (canvas.target(), canvas.context().err().map(|it| it.kind()));
        assert_eq!(world.run_system_cached(borrow).unwrap(), (None, Some(ErrorKind::BadState)));
    });
}

#[test]
fn nothing_that_a_canvas_sets_outlasts_its_schedule() {
    use ContextOption::*;
    const OPTIONS: [ContextOption; 11] = [
        BufferRect,
        SwapRect,
        ClipRegion,
        BackingSize,
        Rasterization,
        StateValidation,
        Batching,
        RenderThread,
        GpuTiming,
        CallLog,
        Advice,
    ];
    fn settings(context: &Context) -> impl PartialEq + std::fmt::Debug + use<> {
        (
            OPTIONS.map(|option| context.is_enabled(option)),
            (context.swap_interval(), context.swap_limit(), context.buffer_name()),
            (context.surface_opacity(), context.surface_order()),
        )
    }
    let meddle = |mut canvas: Canvas, mut is_done: Local<bool>| {
        let context = canvas.context().unwrap();
        if !std::mem::replace(&mut *is_done, true) {
            for option in OPTIONS {
                context.set_enabled(option, !context.is_enabled(option));
            }
            context.set_swap_rect(aglow::Rect::new(0, 0, 1, 1));
            context.set_swap_interval(aglow::SwapInterval::every(3));
            context.set_swap_limit(5);
            context.set_buffer_name(7);
            context.set_surface_opacity(aglow::Opacity::Straight);
            context.set_surface_order(aglow::SurfaceOrder::Below);
        }
    };
    for schedule in [BeforeScene.intern(), AfterScene.intern()] {
        on_each_world(|world| {
            let screen = spawn_surface(world);
            let entity = world.spawn(sheet(BLUE)).id();
            frame(world);
            // What is set outside the schedules is the user's to keep.
            let context = world.resource_mut::<Surfaces>().into_inner().context(screen).unwrap();
            context.disable(Batching);
            let before = settings(context);
            world.resource_mut::<Schedules>().add_systems(schedule, meddle);
            for fill in [RED, GREEN] {
                world.entity_mut(entity).insert(sheet(fill));
                frame(world);
                assert_eq!(center(world, screen), fill);
                let mut surfaces = world.resource_mut::<Surfaces>();
                assert_eq!(settings(surfaces.context(screen).unwrap()), before);
            }
        });
    }
}

#[test]
fn a_list_that_a_canvas_leaves_open_is_an_error_and_swallows_nothing() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.spawn(sheet(RED));
        let begin = |mut canvas: Canvas| canvas.context().unwrap().begin_list().unwrap();
        world.resource_mut::<Schedules>().add_systems(BeforeScene, begin);
        assert_eq!(errors(world), [(target, ErrorKind::BadState)]);
        frame(world);
        assert_eq!(center(world, target), RED);
    });
}

#[test]
fn text_that_a_schedule_changes_shows_in_that_frame() {
    for anchor in [Anchor::Center, Anchor::Label] {
        on_each_world(|world| {
            let first = spawn_target(world);
            let second = spawn_target(world);
            world.entity_mut(second).insert(SharesWith(first));
            let block = Text::new("\u{2588}").size(20.0).anchor(anchor);
            world.spawn((block.clone().color(color(RED)), RendersTo(first)));
            let recolor = move |canvas: Canvas,
                                mut texts: Query<&mut Text>,
                                mut commands: Commands| {
                if canvas.target() == Some(second) {
                    commands
                        .spawn((block.clone().size(24.0).color(color(BLUE)), RendersTo(second)));
                } else {
                    texts
                        .iter_mut()
                        .filter(|text| text.size == 20.0)
                        .for_each(|mut text| text.color = color(GREEN));
                }
            };
            world.resource_mut::<Schedules>().add_systems(BeforeScene, recolor);
            frame(world);
            assert_eq!([first, second].map(|target| center(world, target)), [GREEN, BLUE]);
        });
    }
}
