//! A YCbCr video, played through every way that there is to upload a texture.
//!
//! Its bytes go up as they are, and a program decodes them. Aglow can convert them instead, which
//! needs no program, but then the paths that would copy nothing have to stage the result.

mod loader;
mod upload;
mod video;

use std::path::PathBuf;

use aglow::{
    Clear, Context, FormatRequest, Library, Primitive, Program, ProgramSource, Size, Stats,
};
use glam::Vec2;

use self::upload::{Path, Uploader};
use self::video::Video;
use crate::paths::{self, Choice};
use crate::shell::{Demo, Frame, Key, Result, Setup, parse_size};

#[derive(clap::Args)]
pub struct Flags {
    /// A video to play in a loop, in place of the generated one
    #[arg(value_name = "FILE.y4m")]
    file: Option<PathBuf>,
    /// How pictures reach the texture
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = Choice::<Path>::parser())]
    path: Choice<Path>,
    /// Let Aglow convert the video on the CPU, in place of a program on the GPU
    #[arg(long)]
    cpu_decode: bool,
    /// The size of the generated video
    #[arg(long, value_name = "WxH", default_value = "960x600", value_parser = parse_size, conflicts_with = "file")]
    video_size: Size,
}

pub struct Textures {
    context: Context,
    video: Video,
    uploader: Uploader,
    decoder: Program,
}

fn request() -> FormatRequest {
    // The `framebuffer` path carries half of the luma in alpha.
    FormatRequest::rgba().alpha(8).double_buffered()
}

fn names(context: &Context) -> Vec<String> {
    Path::available(context).iter().map(paths::name).collect()
}

impl Demo for Textures {
    type Flags = Flags;
    const KEYS: &str = "Space, B: path   D: decode on the CPU or the GPU";

    fn answer(flags: &Flags, library: &Library) -> Result<Option<Vec<String>>> {
        if flags.path != Choice::List {
            return Ok(None);
        }
        Ok(Some(names(&Context::new(&library.choose_format(&request())?)?)))
    }

    fn new(flags: Flags, setup: &mut Setup) -> Result<Self> {
        let mut video = match &flags.file {
            Some(file) => Video::open(file)?,
            None => Video::generated(flags.video_size),
        };
        video.decodes_on_cpu = flags.cpu_decode;
        let mut context = setup.context(&request())?;
        let path = flags.path.path().unwrap_or_default();
        anyhow::ensure!(
            Path::available(&context).contains(&path),
            "{} lacks the path `{}`; it has {}",
            context.screen_format().renderer().name(),
            paths::name(&path),
            names(&context).join(", ")
        );
        let uploader = Uploader::new(&mut context, path, &video)?;
        let decoder = context.create_program(ProgramSource::Wgsl(include_str!("decode.wgsl")))?;
        Ok(Self { context, video, uploader, decoder })
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        if self.context.take_renderer_change().is_some() {
            // Streaming textures keep no copy, and another renderer may lack the path.
            self.step_path(0)?;
        }
        let Self { context, video, uploader, decoder } = self;
        context.clear(Clear::color([0.0, 0.0, 0.0, 1.0]))?;
        let texture = uploader.latest()?;
        decoder.set_texture("video", texture)?;
        context.set_program((!video.decodes_on_cpu).then_some(&*decoder));
        context.set_texture(video.decodes_on_cpu.then_some(texture));
        let stretch = video.aspect / frame.aspect();
        let extent = Vec2::new(stretch, 1.0) / stretch.max(1.0);
        let shown = Vec2::new(video.size.width as f32 / video.stored_size().width as f32, 1.0);
        let mut screen = context.begin(Primitive::Quads)?;
        for corner in [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y] {
            screen.tex_coord(corner * shown).vertex(((corner * 2.0 - 1.0) * extent).extend(0.0));
        }
        screen.end()?;

        if video.advance(frame.time + 1.0 / 60.0)? {
            uploader.send(context, video)?;
        }
        Ok(context.swap_buffers()?)
    }

    fn context(&mut self) -> Option<&mut Context> {
        Some(&mut self.context)
    }

    fn stats(&mut self) -> Stats {
        self.context.frame_stats() + self.uploader.helper_stats
    }

    fn status(&self) -> String {
        let (path, size) = (paths::name(&self.uploader.path), self.video.size);
        let decoder = if self.video.decodes_on_cpu { "CPU" } else { "GPU" };
        format!("{path}: {size} YCbCr 4:2:2, decoded on the {decoder}")
    }

    fn key(&mut self, key: Key) -> Result<()> {
        match key {
            Key::Char(' ') | Key::Right => self.step_path(1),
            Key::Char('b') | Key::Left => self.step_path(-1),
            Key::Char('d') => {
                self.video.decodes_on_cpu ^= true;
                self.step_path(0)
            }
            _ => Ok(()),
        }
    }
}

impl Textures {
    fn step_path(&mut self, steps: isize) -> Result<()> {
        let path = paths::step(&Path::available(&self.context), self.uploader.path, steps);
        self.uploader = Uploader::new(&mut self.context, path, &self.video)?;
        Ok(())
    }
}
