//! The upload queue is first come, first served, and keeps no needless copy.

use aglow::glam::Vec3;
use aglow::{ObjectKind, PixelLayout, Pixels, Primitive, RowOrder};

use crate::*;

fn filled(side: u32, fill: [u8; 4]) -> Material {
    let bytes = fill.repeat((side * side) as usize);
    let pixels = Pixels::new(PixelLayout::Rgba8, (side, side), RowOrder::BottomFirst, &bytes);
    Material::unlit(Vec4::ONE).texture(Texture::new(pixels).unwrap())
}

/// A rectangle that covers one half of a flat view.
fn half(x: f32) -> (Mesh, Transform) {
    (Mesh::rectangle(1.0, 2.0), Transform::from_xyz(x, 0.0, 0.0))
}

#[test]
fn a_mesh_that_is_replaced_each_frame_starves_no_large_texture() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let restless = world.spawn(Material::unlit(color(RED))).id();
        world.entity_mut(restless).insert(half(-0.5));
        frame(world);
        // It takes the whole of the default budget.
        world.spawn((half(0.5), filled(4096, GREEN)));
        for _ in 0..3 {
            world.entity_mut(restless).insert(half(-0.5));
            frame(world);
        }
        assert_eq!([4, 28].map(|x| pixel(world, target, x, 4)), [RED, GREEN]);
    });
}

#[test]
fn entities_that_each_need_the_whole_budget_take_turns_on_every_target() {
    on_each_world(|world| {
        let targets = [spawn_target(world), spawn_target(world)];
        let pair = [-0.5, 0.5].map(|x| (world.spawn_empty().id(), x));
        world.insert_resource(UploadBudget(0));
        let mut seen = Vec::new();
        for _ in 0..8 {
            for (entity, x) in pair {
                world.entity_mut(entity).insert((half(x), filled(2, GREEN)));
            }
            let stats = frame(world);
            assert_eq!((stats.drawn, stats.waiting), (1, 3));
            let places = targets.into_iter().flat_map(|target| [(target, 4), (target, 28)]);
            seen.extend(places.filter(|&(target, x)| pixel(world, target, x, 4) == GREEN));
        }
        assert_eq!(seen[..4], seen[4..]);
        assert_eq!(seen.iter().collect::<std::collections::HashSet<_>>().len(), 4);
    });
}

#[test]
fn a_texture_keeps_its_place_in_the_queue_when_its_entity_is_respawned() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let restless = world.spawn(half(-0.5)).id();
        let look = (half(0.5), filled(32, GREEN));
        world.insert_resource(UploadBudget(1000));
        for _ in 0..2 {
            world.entity_mut(restless).insert(half(-0.5));
            let entity = world.spawn(look.clone()).id();
            frame(world);
            world.despawn(entity);
        }
        assert_eq!(pixel(world, target, 28, 4), GREEN);
    });
}

#[test]
fn only_what_a_view_sees_is_uploaded() {
    on_each_world(|world| {
        spawn_target(world);
        world.spawn((half(9.0), filled(2, RED)));
        world.spawn((half(0.0), filled(2, RED), Layers::only(1)));
        world.spawn((Text::new("a").anchor(Anchor::Label), half(9.0).1));
        frame(world);
        assert_eq!(world.resource::<ShareGroups>().uploaded(), 0);
    });
}

#[test]
fn large_vertex_buffers_keep_no_second_copy_and_outlive_the_device() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let corners = [[-3.0, -1.0, 0.0], [3.0, -1.0, 0.0], [0.0, 3.0, 0.0]].map(Vec3::from);
        let positions = corners.into_iter().chain([Vec3::ZERO; 3000]);
        let mesh = Mesh::builder(Primitive::Triangles, positions).build().unwrap();
        world.spawn((mesh, Material::unlit(color(RED))));
        for _ in 0..2 {
            frame(world);
            assert_eq!(center(world, target), RED);
            let mut groups = world.resource_mut::<ShareGroups>();
            let context = groups.context(target).unwrap();
            let objects = context.live_objects();
            let buffers = objects.iter().filter(|object| object.kind == ObjectKind::Buffer);
            assert_eq!(buffers.map(|buffer| buffer.keeps_copy).collect::<Vec<_>>(), [false]);
            context.simulate_device_loss().unwrap();
        }
    });
}
