//! Planes of coloured tiles, drawn by every way that there is to submit vertices.
//!
//! Width and height load the CPU, which repaints the tiles. Depth loads the GPU, which fills them.

mod grid;
mod submit;

use aglow::{Clear, Compare, Context, DepthTest, Fog, FormatRequest, Library};
use clap::{ValueEnum, value_parser};
use glam::camera::rh::proj::opengl::perspective;
use glam::{EulerRot, Mat4, UVec2, Vec3};

use self::grid::Grid;
use self::submit::{Path, Submitter};
use crate::paths::{self, Choice};
use crate::shell::{Demo, Frame, Key, Result, Setup};

const MAX_TILES: u32 = 1024;
const MAX_DEPTH: u32 = 64;
/// Aglow gathers a frame's loose vertices in memory, so they need a bound.
const MAX_QUADS: u64 = 4_000_000;
const BACKGROUND: Vec3 = Vec3::new(0.04, 0.04, 0.08);

#[derive(clap::Args)]
pub struct Flags {
    /// How vertices reach the GPU
    #[arg(long, value_name = "NAME", default_value = "updated", value_parser = Choice::<Path>::parser())]
    path: Choice<Path>,
    /// Tiles across
    #[arg(long, value_name = "N", default_value_t = 48, value_parser = value_parser!(u32).range(1..=MAX_TILES.into()))]
    width: u32,
    /// Tiles up
    #[arg(long, value_name = "N", default_value_t = 48, value_parser = value_parser!(u32).range(1..=MAX_TILES.into()))]
    height: u32,
    /// Planes of tiles
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u32).range(1..=MAX_DEPTH.into()))]
    depth: u32,
    /// The share of the rows that change colour each frame
    #[arg(long, value_name = "PERCENT", default_value_t = 100, value_parser = value_parser!(u8).range(0..=100))]
    changing: u8,
}

pub struct Vertices {
    context: Context,
    grid: Grid,
    depth: u32,
    changing: u8,
    submitter: Submitter,
    /// A running mean of the seconds that a frame takes.
    frame_time: f32,
}

impl Demo for Vertices {
    type Flags = Flags;
    const KEYS: &str = "Space, B: path   Arrows: width, height   +, -: depth   C: share changing";

    fn answer(flags: &Flags, _: &Library) -> Result<Option<Vec<String>>> {
        let names = Path::value_variants().iter().map(paths::name);
        Ok((flags.path == Choice::List).then(|| names.collect()))
    }

    fn new(flags: Flags, setup: &mut Setup) -> Result<Self> {
        let tiles = UVec2::new(flags.width, flags.height);
        anyhow::ensure!(
            quads(tiles, flags.depth) <= MAX_QUADS,
            "the grid is over the limit of {MAX_QUADS} quads; lower --width, --height or --depth"
        );
        let mut context = setup.context(&FormatRequest::rgba().double_buffered().depth(24))?;
        context.set_depth_test(DepthTest::new(Compare::Less));
        context.set_fog(Fog::linear(1.0, 2.5).color(BACKGROUND));
        Ok(Self {
            context,
            grid: Grid::new(tiles),
            depth: flags.depth,
            changing: flags.changing,
            submitter: Submitter::new(flags.path.path().unwrap_or_default()),
            frame_time: 0.0,
        })
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        let Self { context, grid, submitter, .. } = self;
        if context.take_renderer_change().is_some() {
            // Streaming buffers keep no copy, so they start again.
            *submitter = Submitter::new(submitter.path);
        }
        self.frame_time += (frame.delta - self.frame_time) * 0.2;
        grid.repaint(self.changing, frame.time);

        // The camera is part of the projection. That leaves a model-view matrix which only shifts a
        // plane, and gives the same bits whether the CPU or the GPU applies it.
        let (yaw, pitch) = (0.7 * (0.5 * frame.time + 0.9).sin(), 0.4 * (0.3 * frame.time).cos());
        context.set_projection(
            perspective(0.7, frame.aspect(), 0.5, 20.0)
                * Mat4::from_translation(Vec3::Z * -4.6)
                * Mat4::from_euler(EulerRot::XYZ, pitch, yaw, 0.0)
                * Mat4::from_translation(Vec3::Z * 1.5),
        );
        let shift = |plane| Vec3::NEG_Z * (1.0 + 1.25 * plane as f32 / self.depth as f32);
        let planes: Vec<_> = (0..self.depth).map(shift).map(Mat4::from_translation).collect();

        context.clear(Clear::color(BACKGROUND.extend(1.0)).depth(1.0))?;
        submitter.draw(context, grid, &planes)?;
        Ok(context.swap_buffers()?)
    }

    fn context(&mut self) -> Option<&mut Context> {
        Some(&mut self.context)
    }

    fn status(&self) -> String {
        let (UVec2 { x, y }, Self { depth, changing, .. }) = (self.grid.tiles, self);
        let vertices = 4.0 * quads(self.grid.tiles, *depth) as f32;
        let rate = if self.frame_time > 0.0 { vertices / self.frame_time / 1e6 } else { 0.0 };
        let path = paths::name(&self.submitter.path);
        format!("{path}: {x}×{y}×{depth} quads, {changing}% changing, {rate:.1} million vertices/s")
    }

    fn key(&mut self, key: Key) -> Result<()> {
        let (mut tiles, mut depth, mut path) = (self.grid.tiles, self.depth, self.submitter.path);
        match key {
            Key::Char(' ') => path = paths::step(Path::value_variants(), path, 1),
            Key::Char('b') => path = paths::step(Path::value_variants(), path, -1),
            Key::Char('c') => self.changing = paths::step(&[100, 10, 0], self.changing, 1),
            Key::Char('+' | '=') => depth += 1,
            Key::Char('-') => depth -= 1,
            Key::Right => tiles.x *= 2,
            Key::Left => tiles.x /= 2,
            Key::Up => tiles.y *= 2,
            Key::Down => tiles.y /= 2,
            Key::Char(_) => return Ok(()),
        }
        let tiles = tiles.clamp(UVec2::ONE, UVec2::splat(MAX_TILES));
        if (1..=MAX_DEPTH).contains(&depth) && quads(tiles, depth) <= MAX_QUADS {
            if tiles != self.grid.tiles {
                self.grid = Grid::new(tiles);
            }
            (self.depth, self.submitter) = (depth, Submitter::new(path));
        }
        Ok(())
    }
}

fn quads(tiles: UVec2, depth: u32) -> u64 {
    u64::from(tiles.element_product()) * u64::from(depth)
}
