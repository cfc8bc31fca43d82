//! Off-screen targets: their order, their rate, their planes, and reading them back.

use std::time::Duration;

use aglow::glam::{Quat, Vec3};
use aglow::{CubeFace, FormatRequest, Mipmaps, PixelLayout, Plane, Rect, RowOrder, TexCoords};
use aglow_testkit::wait_for;

use crate::*;

/// A target in the group of `group`, which sees `layer` alone.
fn on_layer(world: &mut World, group: Entity, layer: u32) -> Entity {
    let target = spawn_target(world);
    world.entity_mut(target).insert((SharesWith(group), Layers::only(layer))).id()
}

fn monitor(shown: Entity, layer: u32) -> impl Bundle {
    (Mesh::rectangle(2.0, 2.0), Material::showing(shown), Layers::only(layer))
}

#[test]
fn a_chain_is_drawn_in_one_frame_whatever_the_order_of_spawning() {
    on_each_world(|world| {
        let screen = spawn_surface(world);
        let [second, fourth, first, third] =
            [2, 4, 1, 3].map(|layer| on_layer(world, screen, layer));
        for (layer, shown) in (0..).zip([first, second, third, fourth]) {
            world.spawn(monitor(shown, layer));
        }
        // This would close a cycle, but it is out of view.
        world.spawn((monitor(first, 4), Transform::from_xyz(50.0, 0.0, 0.0)));
        let source = world.spawn(Layers::only(4)).id();
        for wanted in [RED, GREEN] {
            world.entity_mut(source).insert(sheet(wanted));
            frame(world);
            assert_eq!(center(world, screen), wanted);
        }
    });
}

#[test]
fn a_cycle_reads_the_frame_before() {
    for length in [1, 2, 3] {
        on_each_world(|world| {
            let group = world.spawn_empty().id();
            let cycle: Vec<_> = (0..length).map(|layer| on_layer(world, group, layer)).collect();
            for (layer, &shown) in (0..).zip(cycle.iter().cycle().skip(1).take(cycle.len())) {
                world.spawn(monitor(shown, layer));
            }
            // Each time round the cycle adds to the red.
            let glow = Material::unlit(color([20, 0, 0, 255])).alpha(AlphaMode::Add);
            world.spawn((Mesh::rectangle(2.0, 2.0), glow, Transform::from_xyz(0.0, 0.0, 1.0)));
            for red in [20, 40, 60] {
                frame(world);
                assert_eq!(center(world, cycle[0]), [red, 0, 0, 255], "a cycle of {length}");
            }
        });
    }
}

#[test]
fn targets_are_drawn_always_at_a_rate_or_on_request() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let mut tick = 0;
        let mut draws = |world: &mut World, frames: u32| {
            let draw = |_| {
                tick += 1;
                world.insert_resource(RenderClock(Duration::from_secs(tick) / 60));
                frame(world).targets
            };
            (0..frames).map(draw).sum::<usize>()
        };
        assert_eq!(draws(world, 3), 3);
        world.entity_mut(target).insert(Redraw::OnRequest);
        world.spawn(sheet(RED));
        assert_eq!((draws(world, 3), center(world, target)), (0, BLACK));
        world.entity_mut(target).insert(RedrawRequested);
        assert_eq!((draws(world, 3), center(world, target)), (1, RED));
        world.get_mut::<OffscreenTarget>(target).unwrap().size.width *= 2;
        assert_eq!(draws(world, 3), 1);
        for (rate, wanted) in [(20.0, 20), (25.0, 25), (1e3, 60), (0.0, 0), (f32::NAN, 0)] {
            world.entity_mut(target).insert((Redraw::MaxRate(rate), RedrawRequested));
            draws(world, 1);
            assert_eq!(draws(world, 60), wanted, "at {rate}");
        }
        world.entity_mut(target).remove::<Redraw>();
        assert_eq!(draws(world, 3), 3);
    });
}

#[test]
fn a_cube_target_shows_each_direction_in_world_space() {
    on_each_world(|world| {
        let screen = spawn_surface(world);
        let cube = world.spawn((OffscreenTarget::cube(16), SharesWith(screen))).id();
        for face in CubeFace::ALL {
            world.spawn((View::cube_face(face), RendersTo(cube), Layers::only(1)));
        }
        // A patch of its own colour in each of 24 directions, so that a turned face shows.
        let axes = [Vec3::X, Vec3::Y, Vec3::Z];
        let signs = [(1.0, 0.5), (1.0, -0.5), (-1.0, 0.5), (-1.0, -0.5)];
        let pairs = (0..3).flat_map(|a| [1, 2].map(|step| (axes[a], axes[(a + step) % 3])));
        let directions: Vec<_> =
            pairs.flat_map(|(a, b)| signs.map(|(s, t)| a * s + b * t)).collect();
        let shade = |direction: Vec3| (direction * 0.4 + 0.4).extend(1.0);
        for &direction in &directions {
            let place = Transform::from_translation(direction * 5.0);
            world.spawn((
                Mesh::cuboid(1.5, 1.5, 1.5),
                Material::unlit(shade(direction)),
                place,
                Layers::only(1),
            ));
        }
        let lookup = Material::showing(cube).tex_coords(TexCoords::Normal);
        let probe = world.spawn((Mesh::rectangle(2.0, 2.0), lookup)).id();
        for direction in directions {
            let turn =
                Transform::from_rotation(Quat::from_rotation_arc(Vec3::Z, direction.normalize()));
            world.entity_mut(probe).insert(turn);
            world.entity_mut(screen).insert(turn * flat_view().1);
            frame(world);
            world.entity_mut(cube).insert(Redraw::OnRequest);
            assert_near(
                center(world, screen),
                shade(direction).to_array().map(|it| (it * 255.0) as u8),
            );
        }
    });
}

fn next_pictures(world: &mut World) -> Vec<PixelsRead> {
    assert_eq!(frame(world).work.blocking_reads, 0);
    world.resource_mut::<Messages<PixelsRead>>().drain().collect()
}

#[test]
fn each_mip_level_can_have_its_own_view() {
    on_each_world(|world| {
        let target = world.spawn(OffscreenTarget::new(16, 8).mipmaps(Mipmaps::Given)).id();
        let levels = [(0, RED, 16), (2, GREEN, 4)].map(|(level, fill, width)| {
            let plane = Plane::DEFAULT.level(level);
            world.spawn((
                View::orthographic(2.0).plane(plane),
                RendersTo(target),
                Background::color(color(fill)),
            ));
            (plane, fill, width)
        });
        for (plane, fill, width) in levels {
            world.entity_mut(target).insert(ReadPixels::default().plane(plane));
            let picture = wait_for("a picture", || next_pictures(world).pop()).picture;
            assert_eq!((picture.size().width, picture.rgba8(1, 1)), (width, Some(fill)));
        }
    });
}

#[test]
fn a_target_in_memory_delivers_every_frame_in_order() {
    on_each_world(|world| {
        let target = world.spawn(OffscreenTarget::new(5, 3).memory(PixelLayout::Bgra8)).id();
        let mut pictures = Vec::new();
        for red in 1..=20 {
            world.entity_mut(target).insert(Background::color(color([red, 0, 9, 255])));
            pictures.extend(next_pictures(world));
        }
        world.entity_mut(target).insert(Redraw::OnRequest);
        aglow_testkit::wait_until("all have come", || {
            pictures.extend(next_pictures(world));
            pictures.len() >= 20
        });
        for (read, red) in pictures.iter().zip(1..) {
            assert_eq!((read.entity, read.frame), (target, red.into()));
            assert_eq!(read.picture.bytes(), [9, 0, red, 255].repeat(15));
        }
    });
}

#[test]
fn a_surface_is_read_once_on_request() {
    on_each_world(|world| {
        let screen = spawn_surface(world);
        world.entity_mut(screen).insert(Redraw::OnRequest);
        frame(world);
        world.spawn((sheet(RED), Transform::from_xyz(0.0, 1.0, 0.0)));
        let column =
            ReadPixels::default().rect(Rect::new(0, 15, 1, 2)).order(RowOrder::BottomFirst);
        world.entity_mut(screen).insert(column);
        let read = wait_for("a picture", || next_pictures(world).pop());
        assert_eq!(read.picture.bytes(), [BLACK, RED].concat());
        assert!(!world.entity(screen).contains::<ReadPixels>() && next_pictures(world).is_empty());
    });
}

#[test]
fn the_format_is_a_component_and_a_background_can_be_kept() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let grey = world.spawn((Mesh::rectangle(2.0, 2.0), Material::unlit([0.5; 4]))).id();
        frame(world);
        world.entity_mut(target).insert(Format(FormatRequest::rgba().srgb().samples(4)));
        assert_eq!(frame(world).work.bytes_uploaded, 0);
        assert_near(center(world, target), [188, 188, 188, 255]);
        world.entity_mut(target).remove::<Format>();
        frame(world);
        world.despawn(grey);
        world.entity_mut(target).insert(Background::Keep);
        frame(world);
        assert_near(center(world, target), [128, 128, 128, 255]);
        world.entity_mut(target).insert(Background::TRANSPARENT);
        frame(world);
        assert_eq!(center(world, target), [0; 4]);
    });
}

#[test]
fn a_target_that_showed_an_unfinished_one_is_drawn_again() {
    on_each_world(|world| {
        let (screen, inner, studio) = (spawn_surface(world), spawn_target(world), Layers::only(1));
        world.entity_mut(screen).insert(Redraw::OnRequest);
        world.entity_mut(inner).insert((Redraw::OnRequest, SharesWith(screen), studio));
        let mesh = Mesh::rectangle(2.0, 2.0);
        world.spawn((mesh.clone(), Material::showing(inner)));
        for (z, fill) in [(0.0, RED), (1.0, GREEN)] {
            let texture = Texture::new(&RgbaImage::from_pixel(32, 32, fill.into())).unwrap();
            let material = Material::unlit(Vec4::ONE).texture(texture);
            world.spawn((mesh.clone(), material, Transform::from_xyz(0.0, 0.0, z), studio));
        }
        world.insert_resource(UploadBudget(6000));
        assert_eq!(frame(world).waiting, 1);
        assert_eq!(frame(world).waiting, 0);
        assert_eq!(center(world, screen), GREEN);
    });
}

#[test]
fn an_entity_that_moved_while_it_was_disabled_is_drawn_where_it_is_now() {
    use aglow_ecs::bevy_ecs::entity_disabling::Disabled;
    on_each_world(|world| {
        let target = spawn_target(world);
        let parent = world.spawn(Transform::from_xyz(9.0, 0.0, 0.0)).id();
        let root = world.spawn((sheet(RED), Transform::from_xyz(9.0, 0.0, 0.0))).id();
        let child = world.spawn((sheet(GREEN), ChildOf(parent))).id();
        frame(world);
        world.entity_mut(root).insert((Disabled, Transform::from_xyz(-1.0, 0.0, 0.0)));
        world.entity_mut(child).insert(Disabled);
        world.entity_mut(parent).insert(Transform::from_xyz(1.0, 0.0, 0.0));
        frame(world);
        frame(world);
        world.entity_mut(root).remove::<Disabled>();
        world.entity_mut(child).remove::<Disabled>();
        frame(world);
        assert_eq!([pixel(world, target, 4, 16), pixel(world, target, 28, 16)], [RED, GREEN]);
    });
}
