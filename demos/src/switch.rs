//! Moving between renderers in mid-run. The floor is a pbuffer that gains one tile a frame, in the
//! colour of the renderer that drew it. The old tiles come along with each move.

use aglow::{
    ChangeCause, Clear, Context, ErrorKind, FormatRequest, Mesh, Pbuffer, PbufferOptions, Rect,
    Sampler, StateGroups, Window,
};
use glam::{Mat4, Vec3, Vec4};

use crate::shell::{Demo, Frame, Key, NoFlags, Result, Setup};
use crate::studio;

const FRAMES_PER_SWITCH: u64 = 30;
const TILES_A_SIDE: u32 = 15;
const TILES: usize = (TILES_A_SIDE * TILES_A_SIDE) as usize;
/// In texels.
const TILE_SIDE: u32 = 32;
const GROUT: Vec4 = Vec4::new(0.1, 0.11, 0.15, 1.0);
const BARE: Vec4 = Vec4::new(0.2, 0.22, 0.28, 1.0);

pub struct Switch {
    context: Context,
    window: Window,
    mosaic: Pbuffer,
    /// The colour of each tile. Only a lost device makes it needed.
    tiles: [Vec4; TILES],
    floor: Mesh,
    knot: Mesh,
    switches_by_itself: bool,
}

impl Demo for Switch {
    type Flags = NoFlags;
    const KEYS: &str = "Space: next renderer   L: lose the device";

    fn new(_: NoFlags, setup: &mut Setup) -> Result<Self> {
        let mut context = setup.context(&FormatRequest::rgba().double_buffered().depth(24))?;
        if context.format().screens().len() == 1 {
            eprintln!("note: there is only one renderer, so there is none to switch to");
        }
        let side = TILES_A_SIDE * TILE_SIDE;
        let options =
            PbufferOptions::new().sampler(Sampler::DEFAULT.wrap(aglow::Wrap::ClampToEdge));
        let mut demo = Self {
            window: anyhow::Context::context(context.window().cloned(), "there is no window")?,
            mosaic: context.create_pbuffer_with((side, side), &options.label("mosaic"))?,
            tiles: [BARE; TILES],
            floor: studio::floor(&mut context)?,
            knot: studio::knot(&mut context)?,
            switches_by_itself: setup.options().frames.is_some(),
            context,
        };
        demo.lay_all_tiles()?;
        Ok(demo)
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        if self.switches_by_itself
            && frame.index > 0
            && frame.index.is_multiple_of(FRAMES_PER_SWITCH)
        {
            self.next_renderer()?;
        }
        if let Some(change) = self.context.take_renderer_change() {
            let why = if change.cause == ChangeCause::DeviceLost { "recovered" } else { "now" };
            eprintln!("note: frame {}: {why} on {}", frame.index, self.renderer());
            // A switch carries everything over. A loss takes what only the GPU had.
            if change.needs_refill.contains(&self.mosaic.id()) {
                self.lay_all_tiles()?;
            }
        }

        let color = studio::hue(0.08 + 0.45 * self.context.virtual_screen() as f32);
        let newest = (frame.index % TILES as u64) as usize;
        // Every other round is darker, so that new tiles show on old ones.
        let is_dark = frame.index / TILES as u64 % 2 == 1;
        self.tiles[newest] = if is_dark { (color + GROUT) / 2.0 } else { color };
        self.lay_tiles(newest..newest + 1)?;

        let context = &mut self.context;
        studio::backdrop(context, [0.03, 0.03, 0.07], [0.16, 0.17, 0.25])?;
        let view = studio::camera(context, Vec3::new(0.35, 0.5, 1.0), 2.1);
        context.set_texture(self.mosaic.texture());
        let under = Mat4::from_translation(Vec3::Y * -0.7) * Mat4::from_scale(Vec3::splat(1.7));
        context.set_model_view(view * under);
        context.draw(&self.floor)?;

        context.set_texture(None);
        studio::light(context, studio::KEY_LIGHT)?;
        context.set_color(color);
        context.set_model_view(
            view * Mat4::from_translation(Vec3::Y * 0.7) * studio::tumble(frame.time),
        );
        context.draw(&self.knot)?;
        Ok(context.swap_buffers()?)
    }

    fn context(&mut self) -> Option<&mut Context> {
        Some(&mut self.context)
    }

    fn status(&self) -> String {
        let (screen, all) = (self.context.virtual_screen(), self.context.format().screens().len());
        format!("Renderer {} of {all}: {}", screen + 1, self.renderer())
    }

    fn key(&mut self, key: Key) -> Result<()> {
        match key {
            Key::Char(' ') => self.next_renderer()?,
            Key::Char('l') => self.context.simulate_device_loss()?,
            _ => {}
        }
        Ok(())
    }
}

impl Switch {
    fn renderer(&self) -> &str {
        self.context.screen_format().renderer().name()
    }

    /// Moves to the next renderer that can present to the window.
    fn next_renderer(&mut self) -> aglow::Result<()> {
        let (current, all) = (self.context.virtual_screen(), self.context.format().screens().len());
        for screen in (current + 1..all).chain(0..current) {
            match self.context.set_virtual_screen(screen) {
                Err(error) if error.kind() == ErrorKind::BadWindow => eprintln!("note: {error}"),
                moved => return moved,
            }
        }
        Ok(())
    }

    fn lay_all_tiles(&mut self) -> aglow::Result<()> {
        self.context.attach_pbuffer(&self.mosaic)?;
        self.context.clear(Clear::color(GROUT))?;
        self.lay_tiles(0..TILES)
    }

    /// Leaves the window attached.
    fn lay_tiles(&mut self, which: std::ops::Range<usize>) -> aglow::Result<()> {
        let context = &mut self.context;
        context.attach_pbuffer(&self.mosaic)?;
        for index in which {
            let [x, y] = [index as u32 % TILES_A_SIDE, index as u32 / TILES_A_SIDE]
                .map(|place| (place * TILE_SIDE + 2) as i32);
            context.set_scissor(Rect::new(x, y, TILE_SIDE - 4, TILE_SIDE - 4));
            context.clear(Clear::color(self.tiles[index]))?;
        }
        context.reset_state(StateGroups::SCISSOR);
        context.attach_window(&self.window)
    }
}
