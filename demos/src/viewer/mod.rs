//! Shows a glTF 2.0 or GLB file.

mod model;
mod spawn;

use std::f32::consts::FRAC_PI_2;
use std::path::PathBuf;

use aglow::{Context, FormatRequest, Opacity, Stats};
use aglow_ecs::{Background, LightSource, SurfaceOpacity, Transform, View};
use bevy_ecs::prelude::*;
use glam::{EulerRot, Quat, Vec2, Vec3};

use crate::shell::{Demo, Frame, Key, Pointer, Result, Setup};
use crate::stage::Stage;

const DEGREES: f32 = 35.0;
/// With the headlight it adds up to 1, so a face that is seen straight on shows its own colour.
const AMBIENT: f32 = 0.15;

#[derive(clap::Args)]
pub struct Flags {
    /// A glTF 2.0 or GLB file
    file: PathBuf,
    /// Where the model is seen from
    #[arg(long, value_enum, default_value = "orbit")]
    view: Viewpoint,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Viewpoint {
    /// In perspective, from where the mouse and keys put the camera
    Orbit,
    /// In parallel down -Z, on a transparent background
    Front,
}

#[derive(Component)]
struct Orbit {
    /// Round the model and up, in radians.
    angles: Vec2,
    /// At 1, the model just fits.
    distance: f32,
}

impl Orbit {
    const START: Self = Self { angles: Vec2::new(0.6, 0.4), distance: 1.0 };
}

fn follow_orbit(frame: Res<Frame>, mut cameras: Query<(&Orbit, &mut Transform, &mut View)>) {
    for (orbit, mut transform, mut view) in &mut cameras {
        let narrowest = ((DEGREES / 2.0).to_radians().tan() * frame.aspect().min(1.0)).atan();
        let distance = orbit.distance / narrowest.sin();
        transform.rotation = Quat::from_euler(EulerRot::YXZ, orbit.angles.x, -orbit.angles.y, 0.0);
        transform.translation = transform.rotation * Vec3::Z * distance;
        *view = view.range((distance - 1.1).max(distance / 200.0), distance + 1.1);
    }
}

pub struct Viewer {
    stage: Stage,
    camera: Entity,
    status: String,
}

impl Demo for Viewer {
    type Flags = Flags;

    fn new(Flags { file, view }: Flags, setup: &mut Setup) -> Result<Self> {
        let model = model::load(&file)?;
        model.warnings.iter().for_each(|warning| log::warn!("{warning}"));
        let mut status = format!("{}: {} parts", file.display(), model.placements.len());

        // glTF's colours are linear. The front view is for measuring, so its edges stay hard.
        let samples = if view == Viewpoint::Front { 0 } else { 4 };
        let request = FormatRequest::rgba().srgb().alpha(8).double_buffered().depth(24);
        let mut stage = Stage::new(setup, request.samples(samples))?;
        stage.update.add_systems(follow_orbit);
        let world = &mut stage.world;
        let extent = spawn::spawn(world, model)?;

        let light = LightSource::directional([1.0 - AMBIENT; 3]);
        let camera = if view == Viewpoint::Front {
            stage.window.set_transparent(true);
            let see_through = (Background::TRANSPARENT, SurfaceOpacity(Opacity::Premultiplied));
            world.entity_mut(stage.screen).insert(see_through);
            // A model that is a point from the front has no size to go by.
            let height = Some(1.1 * extent.x.max(extent.y)).filter(|height| *height > 1e-20);
            let view = View::orthographic(height.unwrap_or(1.0)).range(0.5, 3.5);
            world
                .spawn((view.ambient([AMBIENT; 3]), Transform::from_xyz(0.0, 0.0, 2.0), light))
                .id()
        } else {
            status += "\nDrag, Arrows: orbit   Wheel, +, -: zoom   R: reset";
            world.entity_mut(stage.screen).insert(Background::color([0.025, 0.03, 0.045, 1.0]));
            let over_the_shoulder =
                Transform::default().looking_to(Vec3::new(0.3, -0.45, -1.0), Vec3::Y);
            let view = View::perspective(DEGREES).ambient([AMBIENT; 3]);
            world.spawn((view, Orbit::START)).with_child((light, over_the_shoulder)).id()
        };
        Ok(Self { stage, camera, status })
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
        self.status.clone()
    }

    fn key(&mut self, key: Key) -> Result<()> {
        const STEP: f32 = 16.0;
        match key {
            Key::Left => self.pointer(Pointer::Drag(Vec2::NEG_X * STEP)),
            Key::Right => self.pointer(Pointer::Drag(Vec2::X * STEP)),
            Key::Up => self.pointer(Pointer::Drag(Vec2::Y * STEP)),
            Key::Down => self.pointer(Pointer::Drag(Vec2::NEG_Y * STEP)),
            Key::Char('+' | '=') => self.pointer(Pointer::Wheel(1.0)),
            Key::Char('-') => self.pointer(Pointer::Wheel(-1.0)),
            Key::Char('r') => {
                let orbit = self.stage.world.get_mut::<Orbit>(self.camera);
                orbit.into_iter().for_each(|mut orbit| *orbit = Orbit::START);
                Ok(())
            }
            Key::Char(_) => Ok(()),
        }
    }

    fn pointer(&mut self, pointer: Pointer) -> Result<()> {
        let Some(mut orbit) = self.stage.world.get_mut::<Orbit>(self.camera) else { return Ok(()) };
        match pointer {
            Pointer::Drag(by) => orbit.angles -= by * 0.008,
            Pointer::Wheel(notches) => orbit.distance *= 0.88f32.powf(notches),
            Pointer::Press(_) => {}
        }
        orbit.angles.y = orbit.angles.y.clamp(-FRAC_PI_2, FRAC_PI_2);
        orbit.distance = orbit.distance.clamp(0.01, 20.0);
        Ok(())
    }
}
