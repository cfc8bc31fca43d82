//! A thread with a context of its own, which keeps one new planet ready.

use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::JoinHandle;

use aglow::{Context, Mipmaps, Texture, TextureOptions};
use glam::{Vec2, Vec3};
use image::RgbImage;

use crate::shell::Result;
use crate::studio;

const MAP_SIZE: (u32, u32) = (512, 256);

pub struct Loader {
    running: Option<(Receiver<aglow::Result<Texture>>, JoinHandle<()>)>,
}

impl Loader {
    pub fn start(mut context: Context, mut random: fastrand::Rng) -> Result<Self> {
        let (sender, maps) = sync_channel(0);
        let work = move || while sender.send(load(&mut context, &mut random)).is_ok() {};
        let thread = std::thread::Builder::new().name("loader".into()).spawn(work)?;
        Ok(Self { running: Some((maps, thread)) })
    }

    /// The next planet's map, if it is ready or if the caller `waits`.
    pub fn take(&self, waits: bool) -> aglow::Result<Option<Texture>> {
        let Some((maps, _)) = &self.running else { return Ok(None) };
        if waits { maps.recv().ok() } else { maps.try_recv().ok() }.transpose()
    }
}

/// The thread must not be inside the driver when the process ends.
impl Drop for Loader {
    fn drop(&mut self) {
        if let Some((maps, thread)) = self.running.take() {
            drop(maps);
            let _ = thread.join();
        }
    }
}

fn load(context: &mut Context, random: &mut fastrand::Rng) -> aglow::Result<Texture> {
    let options = TextureOptions::new().mipmaps(Mipmaps::Generated).label("planet");
    let map = context.create_texture_with(&paint_planet(random), &options)?;
    // From here on, the other contexts may use it.
    context.flush()?;
    Ok(map)
}

/// Seas, land and ice, from a sum of waves through the ball.
fn paint_planet(random: &mut fastrand::Rng) -> RgbImage {
    let mut wave = |octave: i32| {
        let frequency = 2.5 * 1.22f32.powi(octave);
        let direction = studio::on_ball(Vec2::new(random.f32(), random.f32()));
        (direction * frequency, random.f32() * 7.0, 1.0 / frequency)
    };
    let waves: Vec<_> = (0..16).map(&mut wave).collect();
    let land = studio::hue(0.1 + 0.25 * random.f32()).truncate() * 0.8;
    let [deep, shallow, sand] =
        [[0.03, 0.12, 0.45], [0.1, 0.55, 0.8], [0.95, 0.88, 0.65]].map(Vec3::from);
    RgbImage::from_fn(MAP_SIZE.0, MAP_SIZE.1, |x, y| {
        let at =
            studio::on_ball(Vec2::new(x as f32 / MAP_SIZE.0 as f32, y as f32 / MAP_SIZE.1 as f32));
        let height: f32 =
            waves.iter().map(|(along, phase, size)| (at.dot(*along) + phase).sin() * size).sum();
        let color = match height {
            _ if at.y.abs() + 0.08 * height > 0.93 => Vec3::ONE,
            ..0.0 => shallow.lerp(deep, (-2.5 * height).min(1.0)),
            _ => sand.lerp(land, (6.0 * height).min(1.0)) * (1.0 - 0.35 * height),
        };
        (color * 255.0).as_u8vec3().to_array().into()
    })
}
