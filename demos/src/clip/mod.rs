//! Three layers in one window: the application's own 2D controls, a surface with a shaped clip
//! region, and a translucent surface that slides over both.

mod controls;

use aglow::{
    Clear, Context, ContextOption, FormatRequest, Mesh, Opacity, Primitive, Rect, StateGroups,
    Window,
};
use glam::Vec3;

use self::controls::{Controls, OUTLINES};
use crate::shell::{Demo, Frame, Key, Pointer, Result, Setup};
use crate::studio;

#[derive(clap::Args)]
pub struct Flags {
    /// The clip region to start with, in the order of the buttons
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=OUTLINES as i64))]
    shape: u8,
}

pub struct Clip {
    window: Window,
    scene: Context,
    overlay: Context,
    knot: Mesh,
    outline: usize,
    /// What the window's content shows now.
    shown: Option<Controls>,
}

impl Demo for Clip {
    type Flags = Flags;
    const KEYS: &str = "Click a button, or Space: another clip region";

    fn new(flags: Flags, setup: &mut Setup) -> Result<Self> {
        let window = setup.window()?;
        let request = FormatRequest::rgba().alpha(8).double_buffered().depth(24).samples(4);
        let mut scene = Context::new(&setup.library().choose_format(&request)?)?;
        scene.enable(ContextOption::BufferRect);
        scene.enable(ContextOption::ClipRegion);
        scene.set_swap_interval(setup.options().interval());
        scene.attach_window(&window)?;

        // A surface that is attached later lies in front.
        let mut overlay = scene.new_shared()?;
        overlay.enable(ContextOption::BufferRect);
        overlay.set_surface_opacity(Opacity::Straight);
        overlay.attach_window(&window)?;

        let (knot, outline) = (studio::knot(&mut scene)?, usize::from(flags.shape) - 1);
        Ok(Self { window, scene, overlay, knot, outline, shown: None })
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        let controls = Controls { size: frame.size, outline: self.outline };
        if self.shown.replace(controls) != Some(controls) {
            self.window.set_content(Some((&controls.paint()?).into()))?;
            self.scene.set_buffer_rect(controls.stage());
            self.scene.set_clip_region(&controls.clip_region()?);
        }
        // Aglow keeps the content and the region, so a lost device needs no care.
        self.draw_overlay(controls, frame.time)?;
        Ok(self.draw_scene(frame.time)?)
    }

    fn context(&mut self) -> Option<&mut Context> {
        Some(&mut self.scene)
    }

    fn key(&mut self, key: Key) -> Result<()> {
        if key == Key::Char(' ') {
            self.outline = (self.outline + 1) % OUTLINES;
        }
        Ok(())
    }

    fn pointer(&mut self, pointer: Pointer) -> Result<()> {
        if let (Pointer::Press(at), Some(controls)) = (pointer, self.shown) {
            self.outline = controls.button_at(at).unwrap_or(self.outline);
        }
        Ok(())
    }
}

impl Clip {
    /// It draws a plain rectangle. The window cuts it to shape.
    fn draw_scene(&mut self, time: f32) -> aglow::Result<()> {
        let scene = &mut self.scene;
        studio::backdrop(scene, [0.05, 0.08, 0.25], [0.05, 0.45, 0.55])?;
        let view = studio::camera(scene, Vec3::Z, 1.25);
        studio::light(scene, studio::KEY_LIGHT)?;
        scene.set_color([1.0, 0.6, 0.15, 1.0]);
        scene.set_model_view(view * studio::tumble(time));
        scene.draw(&self.knot)?;
        scene.swap_buffers()
    }

    /// A level meter on tinted glass.
    fn draw_overlay(&mut self, controls: Controls, time: f32) -> aglow::Result<()> {
        const BARS: u8 = 24;
        let overlay = &mut self.overlay;
        let Rect { x, y, width, height } = controls.part(0.14, 0.12, 0.4, 0.17);
        let slide = (time * 0.7).sin() * width as f32 * 0.3;
        overlay.set_buffer_rect(Rect::new(x + slide as i32, y, width, height));
        overlay.reset_state(StateGroups::all());
        overlay.clear(Clear::color([0.1, 0.0, 0.2, 0.5]))?;
        let mut bars = overlay.begin(Primitive::Quads)?;
        for bar in 0..BARS {
            let along = f32::from(bar) / f32::from(BARS);
            let wave = (along * 9.0 - time * 3.0).sin() * (along * 4.0 + time).cos();
            let (left, top) = (along * 1.84 - 0.91, 0.1 + 0.65 * wave);
            bars.color(studio::hue(along).with_w(0.9));
            for (x, y) in [(left, -0.75), (left + 0.055, -0.75), (left + 0.055, top), (left, top)] {
                bars.vertex([x, y, 0.0]);
            }
        }
        bars.end()?;
        // Its interval is 0: the scene sets the pace, and both share one present.
        overlay.swap_buffers()
    }
}
