//! Many small entities in a whirlpool. Each is drawn by itself, and Aglow batches them.

use std::f32::consts::{PI, TAU};

use aglow::{Context, FormatRequest, Stats};
use aglow_ecs::{Background, LightSource, Material, Mesh, Shading, Texture, Transform, View};
use bevy_ecs::prelude::*;
use glam::{Quat, Vec2, Vec3};
use image::{GrayImage, Luma};

use crate::shell::{Demo, Frame, Result, Setup};
use crate::stage::Stage;

const ARMS: u32 = 3;

#[derive(clap::Args)]
pub struct Flags {
    /// How many entities there are
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(0..=1_000_000))]
    count: u32,
}

/// A path round the middle, and a tumble on the way.
#[derive(Component)]
struct Orbit {
    radius: f32,
    angle: f32,
    height: f32,
    speed: f32,
    tumble: Vec3,
}

fn orbit(frame: Res<Frame>, mut crowd: Query<(&Orbit, &mut Transform)>) {
    for (orbit, mut transform) in &mut crowd {
        let Vec2 { x, y } = Vec2::from_angle(orbit.angle + orbit.speed * frame.time) * orbit.radius;
        transform.translation = Vec3::new(x, orbit.height, y);
        transform.rotation = Quat::from_scaled_axis(orbit.tumble * (frame.time + 10.0));
    }
}

/// Eight gems, of three to six sides, with a girdle or a waistband.
fn meshes() -> aglow::Result<Vec<Mesh>> {
    let globe = |uv: Vec2| {
        let (ring, meridian) = (Vec2::from_angle(uv.x * TAU), Vec2::from_angle((uv.y - 0.5) * PI));
        (ring * meridian.x).extend(meridian.y * 1.4)
    };
    let cells = (3..=6).flat_map(|sides| [(sides, 2), (sides, 3)]);
    cells.map(|cells| Mesh::parametric(cells, globe)?.build()).collect()
}

/// Stripes both ways, checks and dots.
fn textures() -> aglow::Result<Vec<Texture>> {
    let patterns: [fn(bool, bool) -> bool; 4] = [|x, _| x, |_, y| y, |x, y| x != y, |x, y| x && y];
    let texture = |is_dark: fn(bool, bool) -> bool| {
        let shade = |x: u32, y: u32| Luma([if is_dark(x & 4 > 0, y & 4 > 0) { 150 } else { 255 }]);
        Texture::mipmapped(&GrayImage::from_fn(16, 16, shade))
    };
    patterns.into_iter().map(texture).collect()
}

pub struct Crowd {
    stage: Stage,
    count: u32,
}

impl Demo for Crowd {
    type Flags = Flags;

    fn new(Flags { count }: Flags, setup: &mut Setup) -> Result<Self> {
        let mut stage = Stage::new(setup, FormatRequest::rgba().double_buffered().depth(24))?;
        stage.update.add_systems(orbit);
        let world = &mut stage.world;
        let from = |x, y, z| Transform::from_xyz(x, y, z).looking_at(Vec3::NEG_Y * 0.12, Vec3::Y);
        world.entity_mut(stage.screen).insert(Background::color([0.02, 0.02, 0.05, 1.0]));
        world.spawn((
            View::perspective(34.0).range(0.5, 8.0).ambient([0.4; 3]),
            from(0.0, 1.6, 2.3),
        ));
        world.spawn((LightSource::directional([0.9; 3]), from(-1.0, 2.0, 1.5)));

        let (meshes, textures, mut random) = (meshes()?, textures()?, setup.random());
        let size = (1.1 / (count as f32).sqrt()).min(0.06);
        world.spawn_batch((0..count).map(|_| {
            let (mesh, texture) = (random.usize(..meshes.len()), random.usize(..textures.len()));
            let arm = random.u32(..ARMS) as f32 / ARMS as f32;
            let radius = 0.04 + 0.96 * random.f32().powf(0.7);
            let mut spread = || random.f32() - random.f32();
            let orbit = Orbit {
                radius,
                angle: arm * TAU - 4.5 * radius + 0.8 * spread(),
                height: 0.05 * spread(),
                speed: 0.25 + 0.002 * spread(),
                tumble: Vec3::new(spread(), spread(), spread()) * 3.0,
            };
            let wave = Vec3::new(0.0, 1.1, 2.7) + 2.9 * radius + 0.4 * spread();
            let material = Material::lit((0.62 + 0.38 * wave.cos()).extend(1.0))
                .texture(textures[texture].clone())
                .shading(Shading::PerVertex);
            (meshes[mesh].clone(), material, Transform::from_scale(Vec3::splat(size)), orbit)
        }));
        Ok(Self { stage, count })
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        self.stage.frame(frame)
    }

    fn context(&mut self) -> Option<&mut Context> {
        self.stage.context()
    }

    fn stats(&mut self) -> Stats {
        self.stage.stats()
    }

    fn status(&self) -> String {
        format!("{} entities in {} Vulkan draws", self.count, self.stage.stats().vulkan_draws)
    }
}
