//! Borrowing a target's context.

use aglow::{Blend, Primitive};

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
