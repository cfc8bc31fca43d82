//! Three windows onto one planet. Each has its own context and swap interval. They share every
//! object with a fourth context, which makes new planets on another thread.

mod loader;

use std::f32::consts::TAU;

use aglow::{Context, FormatRequest, Mesh, Size, SwapInterval, Texture};
use glam::{Mat4, Quat, Vec3};

use self::loader::Loader;
use crate::shell::{Demo, Frame, NoFlags, Result, Setup};
use crate::studio;

const FRAMES_PER_PLANET: u64 = 240;
const MOONS: u16 = 36;
/// Each window's title, the top of its sky, and where it looks from.
const VIEWS: [(&str, [f32; 3], Vec3); 3] = [
    ("windows: every frame", [0.08, 0.16, 0.36], Vec3::new(0.0, 0.25, 1.0)),
    ("windows: every 2nd frame", [0.24, 0.10, 0.34], Vec3::new(0.8, 0.9, 0.6)),
    ("windows: every 3rd frame", [0.34, 0.12, 0.14], Vec3::new(-0.9, -0.2, 0.7)),
];

pub struct Windows {
    views: Vec<View>,
    objects: Objects,
    loader: Loader,
    wants_planet: bool,
    /// A run of so many frames must not depend on how fast the loader is.
    waits_for_loader: bool,
}

/// Any context of the share group can draw these.
struct Objects {
    planet: Mesh,
    moon: Mesh,
    map: Option<Texture>,
}

struct View {
    context: Context,
    /// It is drawn once in so many frames.
    period: u32,
    sky: [f32; 3],
    from: Vec3,
    /// The moment that it shows.
    time: f32,
}

impl Demo for Windows {
    type Flags = NoFlags;

    fn new(_: NoFlags, setup: &mut Setup) -> Result<Self> {
        let request = FormatRequest::rgba().double_buffered().depth(24).samples(4);
        // A context needs no drawable to make objects. Others see them once it has flushed.
        let mut maker = Context::new(&setup.library().choose_format(&request)?)?;
        let (planet, moon) = (studio::ball(&mut maker, 32)?, studio::ball(&mut maker, 6)?);
        maker.flush()?;

        let Size { width, height } = setup.options().size;
        let mut views = Vec::new();
        for (period, (title, sky, from)) in (1..).zip(VIEWS) {
            let third = width * period / 3 - width * (period - 1) / 3;
            let mut context = maker.new_shared()?;
            context.attach_window(&setup.window_with(title, Size::new(third.max(1), height))?)?;
            let refreshes = setup.options().interval().refreshes() * period;
            context.set_swap_interval(SwapInterval::every(refreshes));
            views.push(View { context, period, sky, from, time: 0.0 });
        }
        Ok(Self {
            views,
            objects: Objects { planet, moon, map: None },
            loader: Loader::start(maker, setup.random())?,
            wants_planet: true,
            waits_for_loader: setup.options().frames.is_some(),
        })
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        self.wants_planet |= frame.index.is_multiple_of(FRAMES_PER_PLANET);
        if self.wants_planet
            && let Some(map) = self.loader.take(self.waits_for_loader)?
        {
            (self.objects.map, self.wants_planet) = (Some(map), false);
        }
        for view in &mut self.views {
            let is_due = frame.index.is_multiple_of(view.period.into());
            if is_due {
                view.time = frame.time;
            }
            // Every object is static, and survives a lost device. The window's picture does not.
            let may_be_blank = view.context.take_renderer_change().is_some();
            if is_due || may_be_blank {
                view.draw(&self.objects)?;
            }
        }
        Ok(())
    }

    fn context(&mut self) -> Option<&mut Context> {
        self.views.first_mut().map(|view| &mut view.context)
    }

    fn status(&self) -> String {
        let statuses = self.views.iter().filter_map(|view| view.context.swap_status());
        let achieved: Vec<_> = statuses.map(|it| format!("{:.1}", it.achieved_interval)).collect();
        format!("Achieved intervals: {}", achieved.join(", "))
    }
}

impl View {
    fn draw(&mut self, objects: &Objects) -> aglow::Result<()> {
        let context = &mut self.context;
        context.update()?;
        studio::backdrop(context, self.sky, [0.01, 0.01, 0.04])?;
        let view = Mat4::from_rotation_z(1.0) * studio::camera(context, self.from, 1.7);
        studio::light(context, view.transform_vector3(Vec3::new(0.2, 0.6, 1.0)))?;

        context.set_texture(objects.map.as_ref());
        context.set_model_view(view * Mat4::from_rotation_y(self.time * 0.4));
        context.draw(&objects.planet)?;

        context.set_texture(None);
        for moon in 0..MOONS {
            let turn = f32::from(moon) / f32::from(MOONS);
            let place = Quat::from_rotation_y(turn * TAU + self.time) * Vec3::X * 1.75;
            let size = Vec3::splat(0.07 + 0.03 * (turn * TAU * 3.0).sin());
            context.set_model_view(view * Mat4::from_translation(place) * Mat4::from_scale(size));
            context.set_color(studio::hue(turn));
            context.draw(&objects.moon)?;
        }
        context.swap_buffers()
    }
}
