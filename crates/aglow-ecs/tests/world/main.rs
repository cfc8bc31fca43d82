//! Worlds, drawn on each driver under the validation layer.

mod alpha;
mod by_hand;
mod direct;
mod failures;
mod lifetimes;
mod offscreen;
mod order;
mod recovery;
mod scene;
mod surfaces;
mod transforms;
mod uploads;
mod windows;

use aglow::glam::Vec4;
use aglow::{ErrorKind, Library};
use aglow_ecs::bevy_ecs::prelude::*;
use aglow_ecs::*;
use image::RgbaImage;

const SIDE: u32 = 32;
const RED: [u8; 4] = [255, 0, 0, 255];
const GREEN: [u8; 4] = [0, 255, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];
const BLACK: [u8; 4] = [0, 0, 0, 255];
const WHITE: [u8; 4] = [255; 4];

fn world_on(library: &Library) -> World {
    let mut world = World::new();
    world.insert_resource(Renderers::new(library.clone()));
    install(&mut world);
    world.resource_mut::<SwapIntervals>().default = SwapInterval::IMMEDIATE;
    world
}

fn on_each_world(mut body: impl FnMut(&mut World)) {
    aglow_testkit::on_each_driver(|library, _| body(&mut world_on(library)));
}

fn color(bytes: [u8; 4]) -> Vec4 {
    bytes.map(|byte| f32::from(byte) / 255.0).into()
}

/// Sees from −1 to 1 in x and y.
fn flat_view() -> (View, Transform) {
    (View::orthographic(2.0), Transform::from_xyz(0.0, 0.0, 10.0))
}

fn spawn_target(world: &mut World) -> Entity {
    world.spawn((OffscreenTarget::new(SIDE, SIDE), flat_view())).id()
}

fn spawn_surface(world: &mut World) -> Entity {
    world.spawn((Surface::headless(SIDE, SIDE), flat_view())).id()
}

/// Fills a flat view.
fn sheet(bytes: [u8; 4]) -> (Mesh, Material) {
    (Mesh::rectangle(2.0, 2.0), Material::unlit(color(bytes)))
}

fn texel(bytes: [u8; 4]) -> Texture {
    Texture::new(&RgbaImage::from_pixel(1, 1, bytes.into())).unwrap()
}

/// Renders a frame, and gives its errors.
fn errors(world: &mut World) -> Vec<(Entity, ErrorKind)> {
    render(world);
    let mut messages = world.resource_mut::<Messages<RenderError>>();
    let sent = messages.drain().inspect(|it| eprintln!("{}: {}", it.entity, it.error));
    sent.map(|it| (it.entity, it.error.kind())).collect()
}

/// Renders a frame that must have no error.
#[track_caller]
fn frame(world: &mut World) -> FrameStats {
    assert_eq!(errors(world), []);
    *world.resource::<FrameStats>()
}

/// From the bottom left.
fn pixel(world: &mut World, target: Entity, x: u32, y: u32) -> [u8; 4] {
    screenshot(world, target).unwrap().rgba8(x, y).unwrap()
}

fn center(world: &mut World, target: Entity) -> [u8; 4] {
    pixel(world, target, SIDE / 2, SIDE / 2)
}

#[track_caller]
fn assert_near(got: [u8; 4], wanted: [u8; 4]) {
    assert!(got.iter().zip(wanted).all(|(a, b)| a.abs_diff(b) <= 1), "{got:?} is not {wanted:?}");
}
