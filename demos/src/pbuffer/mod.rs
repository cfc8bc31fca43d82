//! A lit surface is drawn into a pbuffer with a transparent background, which textures a cube.
//!
//! The pbuffer shares with the window's surface, so that surface's one context draws both.

mod scenery;
mod surfaces;

use aglow::{Context, FormatRequest, Mipmaps, Stats};
use aglow_ecs::{
    AlphaMode, Background, Format, Layers, Material, OffscreenTarget, Redraw, RedrawRequested,
    SharesWith, Transform, View,
};
use bevy_ecs::prelude::*;
use clap::builder::PossibleValuesParser;
use glam::{Quat, Vec3};

use self::scenery::light;
use self::surfaces::SURFACES;
use crate::shell::{Demo, Frame, Key, Pointer, Result, Setup};
use crate::stage::Stage;

/// What only the pbuffer's view sees.
const STUDIO: Layers = Layers::only(1);

#[derive(clap::Args)]
pub struct Flags {
    /// The surface to start with
    #[arg(long, value_name = "NAME", default_value = SURFACES[0].name, value_parser = PossibleValuesParser::new(SURFACES.map(|surface| surface.name)))]
    surface: String,
}

/// Radians a second, about the world's axes.
#[derive(Component)]
struct Spin(Vec3);

fn spin(frame: Res<Frame>, mut spinning: Query<(&Spin, &mut Transform)>) {
    for (Spin(speed), mut transform) in &mut spinning {
        let turn = Quat::from_scaled_axis(speed * frame.delta);
        transform.rotation = (turn * transform.rotation).normalize();
    }
}

pub struct Pbuffer {
    stage: Stage,
    pbuffer: Entity,
    sculpture: Entity,
    cube: Entity,

    shown: usize,
}

impl Demo for Pbuffer {
    type Flags = Flags;
    const KEYS: &str = "Space, Left, Right, 1-6: surface   Drag: turn the cube";

    fn new(flags: Flags, setup: &mut Setup) -> Result<Self> {
        let smooth = FormatRequest::rgba().depth(24).samples(4);
        let mut stage = Stage::new(setup, smooth.clone().double_buffered())?;
        stage.update.add_systems(spin);
        let world = &mut stage.world;

        // As sharp as a face of the cube can show.
        let side = (setup.options().size.height * 2 / 3).clamp(64, 1024);
        let pbuffer = world
            .spawn((
                OffscreenTarget::new(side, side).mipmaps(Mipmaps::Generated),
                Format(smooth.alpha(8).sample_alpha()),
                SharesWith(stage.screen),
                Background::TRANSPARENT,
                // A pbuffer keeps its picture, so a faster window need not redraw it.
                Redraw::MaxRate(60.0),
                View::perspective(30.0).range(1.0, 10.0).ambient([0.24, 0.22, 0.32]),
                Transform::from_xyz(0.0, 0.0, 4.1),
                STUDIO,
            ))
            .id();

        let shown = SURFACES.iter().position(|it| it.name == flags.surface).unwrap_or(0);
        let glaze = Material::default().double_sided(true).specular([0.7; 3]).shininess(48.0);
        let tilted = Transform::from_rotation(Quat::from_rotation_x(-0.1));
        let tumble = Spin(Vec3::new(0.1, 0.2, 0.45));
        let sculpture = world.spawn((SURFACES[shown].mesh()?, glaze, tilted, tumble, STUDIO)).id();

        let corner_on = Quat::from_rotation_x(0.5) * Quat::from_rotation_y(-0.9);
        let turntable = Spin(Quat::from_rotation_x(0.5) * Vec3::Y * 0.3);
        let cube = world.spawn((Transform::from_rotation(corner_on), turntable)).id();
        let picture = Material::showing(pbuffer).alpha(AlphaMode::Premultiplied).double_sided(true);
        scenery::spawn_cube(world, cube, &picture)?;
        scenery::spawn_backdrop(world)?;
        let view = View::perspective(28.0).range(1.0, 20.0).ambient([0.35; 3]);
        world.spawn((view, Transform::from_xyz(0.0, -0.08, 7.4)));

        world.spawn((light([0.92, 0.88, 0.8], [-0.5, 0.7, 0.8]), Layers::ALL));
        world.spawn((light([0.2, 0.34, 0.55], [0.9, -0.5, 0.2]), Layers::ALL));
        Ok(Self { stage, pbuffer, sculpture, cube, shown })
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
        format!("Surface: {}", SURFACES[self.shown].name)
    }

    fn key(&mut self, key: Key) -> Result<()> {
        let count = SURFACES.len();
        self.shown = match key {
            Key::Char(' ') | Key::Right | Key::Up => (self.shown + 1) % count,
            Key::Left | Key::Down => (self.shown + count - 1) % count,
            Key::Char(digit @ '1'..='6') => digit as usize - '1' as usize,
            Key::Char(_) => return Ok(()),
        };
        self.stage.world.entity_mut(self.sculpture).insert(SURFACES[self.shown].mesh()?);
        self.stage.world.entity_mut(self.pbuffer).insert(RedrawRequested);
        Ok(())
    }

    fn pointer(&mut self, pointer: Pointer) -> Result<()> {
        if let (Pointer::Drag(by), Some(mut cube)) =
            (pointer, self.stage.world.get_mut::<Transform>(self.cube))
        {
            cube.rotate(Quat::from_scaled_axis(by.perp().extend(0.0) * 0.008));
        }
        Ok(())
    }
}
