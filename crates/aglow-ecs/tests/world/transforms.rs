//! Transforms that strain `f32`: far from the origin, flattened, and scaled cameras.

use std::f32::consts::TAU;

use aglow::glam::{Quat, Vec3};
use aglow::{Fog, Primitive};

use crate::*;

const FAR_AWAY: Vec3 = Vec3::new(4e6, 0.0, 4e6);

fn picture(world: &mut World, target: Entity) -> RgbaImage {
    frame(world);
    screenshot(world, target).unwrap().to_image()
}

fn headings(count: u16) -> impl Iterator<Item = Quat> {
    (0..count).map(move |step| Quat::from_rotation_y(f32::from(step) / f32::from(count) * TAU))
}

#[test]
fn a_view_far_from_the_origin_culls_nothing_that_it_sees() {
    on_each_world(|world| {
        let target = world.spawn((OffscreenTarget::new(SIDE, SIDE), View::perspective(60.0))).id();
        let entity = world.spawn((Mesh::rectangle(8.0, 8.0), Material::unlit(color(RED)))).id();
        for heading in headings(60) {
            let camera = Transform::from_translation(FAR_AWAY).with_rotation(heading);
            world.entity_mut(target).insert(camera);
            world.entity_mut(entity).insert(camera * Transform::from_xyz(0.0, 0.0, -50.0));
            assert_eq!((frame(world).culled, center(world, target)), (0, RED), "{heading}");
            world.entity_mut(entity).insert(camera * Transform::from_xyz(0.0, 0.0, -1100.0));
            assert_eq!(frame(world).culled, 1);
        }
    });
}

#[test]
fn meshes_lights_and_labels_look_the_same_far_from_the_origin() {
    on_each_world(|world| {
        let target = world.spawn((OffscreenTarget::new(SIDE, SIDE), View::perspective(120.0))).id();
        let lamp = LightSource::point([2.0; 3]).attenuation(Vec3::Z);
        // Each is a multiple of 0.25, which `f32` holds exactly out there.
        let scene = [
            (world.spawn(Mesh::sphere(1.0)).id(), Vec3::new(0.0, 0.0, -2.0)),
            (world.spawn(lamp).id(), Vec3::new(0.5, 0.5, 0.0)),
            (world.spawn(Text::new("#").anchor(Anchor::Label)).id(), Vec3::new(0.25, 0.25, -0.5)),
        ];
        for heading in [-0.3, 0.1, 0.4].map(Quat::from_rotation_y) {
            let [near, far] = [Vec3::ZERO, FAR_AWAY].map(|origin| {
                let camera = Transform::from_translation(origin).with_rotation(heading);
                world.entity_mut(target).insert(camera);
                for (entity, offset) in scene {
                    world.entity_mut(entity).insert(Transform::from_translation(origin + offset));
                }
                picture(world, target)
            });
            aglow_testkit::assert_same(&far, &near);
        }
    });
}

#[test]
fn wide_lines_and_points_that_reach_into_view_are_not_culled() {
    on_each_world(|world| {
        spawn_target(world);
        let material = Material::default().thickness(8.0);
        for primitive in [Primitive::Points, Primitive::Lines] {
            let mesh = Mesh::builder(primitive, [Vec3::ZERO, Vec3::Y * 0.01]).build().unwrap();
            let entity = world.spawn((mesh, material.clone())).id();
            // A pixel is 1/16 across, so they are 3 and 6 pixels past the edge.
            for (x, culled) in [(1.0 + 3.0 / 16.0, 0), (1.0 + 6.0 / 16.0, 1)] {
                world.entity_mut(entity).insert(Transform::from_xyz(x, 0.0, 0.0));
                assert_eq!(frame(world).culled, culled, "{primitive:?} at {x}");
            }
            world.despawn(entity);
        }
    });
}

fn flattening_parent() -> Transform {
    let tilt = Quat::from_rotation_y(0.5) * Quat::from_rotation_x(0.3);
    Transform::from_rotation(tilt).with_scale(Vec3::new(1.0, 1.0, 0.0))
}

#[test]
fn a_flattened_mesh_keeps_its_front_face_and_its_light() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.entity_mut(target).insert(flat_view().0.ambient(Vec3::ZERO));
        // The light falls straight onto the parent's plane.
        let sun = Transform::from_rotation(flattening_parent().rotation);
        world.spawn((LightSource::directional([1.0; 3]), sun));
        let parent = world.spawn(flattening_parent()).id();
        let middle = world.spawn((Transform::IDENTITY, ChildOf(parent))).id();
        let entity = world.spawn((Mesh::rectangle(1.0, 1.0), ChildOf(middle))).id();
        for material in [Material::unlit(color(RED)), Material::lit(color(RED))] {
            for step in 0..24u8 {
                let spin = Quat::from_rotation_z(f32::from(step) / 24.0 * TAU);
                let tilt = spin * Quat::from_rotation_x(0.6);
                // Tilting it back leaves nothing but rounding error in its Z axis.
                for own in [Quat::IDENTITY, tilt.inverse()] {
                    world.entity_mut(middle).insert(Transform::from_rotation(tilt));
                    let mut entity = world.entity_mut(entity);
                    entity.insert((material.clone(), Transform::from_rotation(own)));
                    frame(world);
                    assert_eq!(center(world, target), RED, "step {step}, {own}");
                }
            }
        }
    });
}

#[test]
fn a_mirrored_mesh_may_be_very_thin() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let transform = flattening_parent().with_scale(Vec3::new(-1.0, 1.0, 1e-8));
        world.spawn((sheet(RED), transform));
        frame(world);
        assert_eq!(center(world, target), RED);
    });
}

#[test]
fn a_flattened_light_still_shines_and_a_flattened_view_is_an_error() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.spawn((Mesh::rectangle(2.0, 2.0), Material::lit(color(RED))));
        let flat = Transform::from_xyz(0.0, 0.0, 5.0).with_scale(Vec3::new(1.0, 1.0, 0.0));
        let light = world.spawn(flat).id();
        for source in [LightSource::directional([1.0; 3]), LightSource::spot([1.0; 3], 20.0)] {
            world.entity_mut(light).insert(source);
            frame(world);
            assert_eq!(center(world, target), RED, "{source:?}");
        }
        let parent = world.spawn(flattening_parent()).id();
        for heading in headings(24) {
            let view = (flat_view().0, RendersTo(target), Transform::from_rotation(heading));
            let view = world.spawn((view, ChildOf(parent))).id();
            assert_eq!(errors(world), [(view, ErrorKind::BadValue)]);
            world.despawn(view);
        }
    });
}

#[test]
fn light_and_fog_do_not_depend_on_the_scale_of_the_camera() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let tilted = Transform::from_rotation(Quat::from_rotation_y(0.5));
        world.spawn((Mesh::rectangle(9.0, 9.0), tilted));
        // Each gives 0.5 at the origin.
        let light = world.spawn(tilted * Transform::from_xyz(0.0, 0.0, 2.0)).id();
        let lamps = [LightSource::point([2.0; 3]), LightSource::spot([2.0; 3], 20.0)];
        let [point, spot] = lamps.map(|lamp| lamp.attenuation(Vec3::Z));
        for scale in [[0.5; 3], [2.0; 3], [0.5, 1.0, 3.0], [-0.5, 0.5, 0.5]].map(Vec3::from) {
            for source in [point, spot, LightSource::directional([0.5; 3])] {
                for (fog, grey) in [(None, 128), (Some(Fog::linear(0.0, 20.0)), 64)] {
                    eprintln!("{scale}, {source:?}, {fog:?}");
                    let (view, transform) = flat_view();
                    let view = view.ambient(Vec3::ZERO).fog(fog);
                    world.entity_mut(target).insert((view, transform.with_scale(scale)));
                    world.entity_mut(light).insert(source);
                    frame(world);
                    assert_near(center(world, target), [grey, grey, grey, 255]);
                }
            }
        }
    });
}

#[test]
fn a_camera_s_scale_zooms_a_parallel_view() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.entity_mut(target).insert(flat_view().1.with_scale(Vec3::new(2.0, 4.0, 1.0)));
        world.spawn(sheet(RED));
        frame(world);
        let seen = [(23, 19), (24, 19), (23, 20)].map(|(x, y)| pixel(world, target, x, y));
        assert_eq!(seen, [RED, BLACK, BLACK]);
    });
}

#[test]
fn a_very_thin_mesh_keeps_its_shape() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let mut spawn_squeezed = |scale, rotation, bytes| {
            let parent = world.spawn(Transform::from_scale(scale)).id();
            let (mesh, material) = (Mesh::cuboid(1.0, 1.0, 1.0), Material::unlit(color(bytes)));
            world.spawn((mesh, material, Transform::from_rotation(rotation), ChildOf(parent)));
        };
        // The rod is 0.17 across, which is under three pixels.
        spawn_squeezed(Vec3::new(2e5, 0.125, 0.125), Quat::from_rotation_z(0.5), BLUE);
        spawn_squeezed(Vec3::new(1e4, 1e4, 0.0), Quat::from_rotation_x(0.5), RED);
        let marker = (Mesh::rectangle(0.2, 0.2), Material::unlit(color(GREEN)));
        world.spawn((marker, Transform::from_xyz(0.0, 0.75, 0.05)));
        frame(world);
        assert_eq!([16, 19, 28].map(|y| pixel(world, target, 16, y)), [BLUE, RED, GREEN]);
    });
}
