//! What covers what: depth decides, and then the order of spawning.

use aglow::glam::{Mat4, Vec3};

use crate::*;

/// Moves an entity to another table, and so to another place in every query.
#[derive(Component)]
struct Selected;

fn toggle_selected(world: &mut World, entity: Entity) {
    let mut entity = world.entity_mut(entity);
    if entity.take::<Selected>().is_none() {
        entity.insert(Selected);
    }
}

fn at_depth(z: f32) -> Transform {
    Transform::from_xyz(0.0, 0.0, z)
}

/// Covers the middle of the target with one colour.
fn block(fill: [u8; 4], anchor: Anchor) -> Text {
    Text::new("\u{2588}").size(24.0).color(color(fill)).anchor(anchor)
}

#[test]
fn meshes_at_one_depth_keep_their_order_whatever_else_changes() {
    use AlphaMode::*;
    on_each_world(|world| {
        let target = spawn_target(world);
        for alpha in [Blend, Premultiplied, Opaque, Mask(0.5)] {
            let pair = [RED, GREEN].map(|fill| {
                let (mesh, material) = sheet(fill);
                world.spawn((mesh, material.alpha(alpha))).id()
            });
            for step in 0..12 {
                let (entity, shift) = (pair[step / 2 % 2], Vec3::X * step as f32);
                match step / 4 {
                    0 => {
                        let mut material = world.get_mut::<Material>(entity).unwrap();
                        material.tex_matrix = Mat4::from_translation(shift);
                    }
                    1 => _ = world.entity_mut(entity).insert(Mesh::rectangle(2.0, 2.0)),
                    _ => toggle_selected(world, entity),
                }
                frame(world);
                assert_eq!(center(world, target), GREEN, "{alpha:?}, step {step}");
            }
            pair.into_iter().for_each(|entity| assert!(world.despawn(entity)));
        }
    });
}

#[test]
fn blended_copies_of_a_mesh_are_drawn_in_the_order_of_spawning() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let mesh = Mesh::rectangle(2.0, 2.0);
        let mirrored = Transform::from_scale(Vec3::new(-1.0, 1.0, 1.0));
        let all = [(BLUE, mirrored), (RED, at_depth(0.0)), (GREEN, at_depth(0.0))];
        let [first, ..] = all.map(|(fill, transform)| {
            let material = Material::unlit(color(fill)).alpha(AlphaMode::Blend);
            world.spawn((mesh.clone(), material, transform)).id()
        });
        frame(world);
        assert_eq!(center(world, target), GREEN);
        world.despawn(first);
        frame(world);
        assert_eq!(center(world, target), GREEN);
    });
}

#[test]
fn depth_decides_between_labels() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.spawn((block(GREEN, Anchor::Label), at_depth(1.0)));
        world.spawn((block(RED, Anchor::Label), at_depth(-1.0)));
        frame(world);
        assert_eq!(center(world, target), GREEN);
        world.entity_mut(target).insert(at_depth(-10.0).looking_at(Vec3::ZERO, Vec3::Y));
        frame(world);
        assert_eq!(center(world, target), RED);
    });
}

#[test]
fn depth_decides_between_labels_and_blended_meshes() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let glass = Material::unlit([1.0, 0.0, 0.0, 0.5]).alpha(AlphaMode::Blend);
        let pane = world.spawn((Mesh::rectangle(2.0, 2.0), glass)).id();
        world.spawn(block(GREEN, Anchor::Label));
        // This one's centre is nearer than the label, but it passes behind it.
        let slope = Transform::from_xyz(0.0, -2.0, 1.0)
            .with_rotation(aglow::glam::Quat::from_rotation_x(-1.0))
            .with_scale(Vec3::splat(8.0));
        for (transform, wanted) in
            [(at_depth(1.0), [128, 128, 0, 255]), (at_depth(-1.0), GREEN), (slope, GREEN)]
        {
            world.entity_mut(pane).insert(transform);
            frame(world);
            assert_near(center(world, target), wanted);
        }
    });
}

#[test]
fn texts_in_one_place_keep_the_order_of_spawning() {
    on_each_world(|world| {
        let screen = spawn_surface(world);
        for anchor in [Anchor::Center, Anchor::Label] {
            let pair = [RED, GREEN].map(|fill| world.spawn(block(fill, anchor)).id());
            for entity in pair.repeat(2) {
                toggle_selected(world, entity);
                frame(world);
                assert_eq!(center(world, screen), GREEN, "{anchor:?}");
            }
            pair.into_iter().for_each(|entity| assert!(world.despawn(entity)));
        }
    });
}

#[test]
fn the_projection_says_which_way_is_farther() {
    on_each_world(|world| {
        let target = world.spawn(OffscreenTarget::new(SIDE, SIDE)).id();
        for (z, fill) in [(0.25, GREEN), (0.75, RED)] {
            let (mesh, material) = sheet(fill);
            world.spawn((mesh, material.alpha(AlphaMode::Blend), at_depth(z)));
        }
        for (lens, nearest) in
            [(Lens::Matrix(Mat4::IDENTITY), GREEN), (Lens::ReversedDepth(Mat4::IDENTITY), RED)]
        {
            world.entity_mut(target).insert(View::new(lens));
            frame(world);
            assert_eq!(center(world, target), nearest, "{lens:?}");
        }
    });
}

#[test]
fn cloned_text_stays_over_its_original() {
    on_each_world(|world| {
        let target = spawn_surface(world);
        let block = Text::new("\u{2588}").size(24.0).anchor(Anchor::Center);
        let original = world.spawn(block.color(color(RED))).id();
        let clone = world.entity_mut(original).clone_and_spawn();
        world.get_mut::<Text>(clone).unwrap().color = color(GREEN);
        for entity in [original, clone, original, clone] {
            toggle_selected(world, entity);
            frame(world);
            assert_eq!(center(world, target), GREEN);
        }
    });
}
