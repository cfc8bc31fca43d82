//! A user's own program: a sheet of silk that the vertex stage folds and the fragment stage lights.
//!
//! The program is written twice, in WGSL and in GLSL. Uniforms and textures are set by name.

use std::io::Read;
use std::path::{Path, PathBuf};

use aglow::{
    Clear, Compare, Context, DepthTest, FormatRequest, Mesh, Program, ProgramSource, Sampler,
    Texture, TextureOptions, Wrap,
};
use anyhow::Context as _;
use glam::camera::rh::{proj::opengl::perspective, view::look_at_mat4};
use glam::{Vec2, Vec3};

use crate::shell::{Demo, Frame, Key, Result, Setup};

const WGSL: ProgramSource = ProgramSource::Wgsl(include_str!("silk.wgsl"));
const GLSL: ProgramSource =
    ProgramSource::Glsl { vertex: include_str!("silk.vert"), fragment: include_str!("silk.frag") };

#[derive(clap::Args)]
pub struct Flags {
    /// Start with the GLSL program
    #[arg(long)]
    glsl: bool,
    /// Draw with your own WGSL; it may use `time`, `height` and the texture `dye`
    #[arg(long, value_name = "FILE.wgsl", conflicts_with = "glsl")]
    source: Option<PathBuf>,
}

pub struct Shader {
    context: Context,
    sheet: Mesh,
    dye: Texture,
    /// The first is drawn with.
    programs: Vec<(&'static str, Program)>,
    height: f32,
}

impl Demo for Shader {
    type Flags = Flags;
    const KEYS: &str = "Space: other language   Up, Down: fold";

    fn new(flags: Flags, setup: &mut Setup) -> Result<Self> {
        let request = FormatRequest::rgba().double_buffered().depth(24).samples(4);
        let mut context = setup.context(&request)?;
        context.set_depth_test(DepthTest::new(Compare::Less));

        let mut programs =
            vec![("WGSL", context.create_program(WGSL)?), ("GLSL", context.create_program(GLSL)?)];
        if flags.glsl {
            programs.reverse();
        }
        if let Some(path) = &flags.source {
            let program = compile_file(&mut context, path);
            programs.insert(0, ("your file", program.with_context(|| path.display().to_string())?));
        }

        let level = |uv: Vec2| Vec3::new(uv.x * 3.6 - 1.8, 0.0, 1.2 - uv.y * 2.4);
        let mut sheet = aglow_ecs::Mesh::parametric((96, 64), level)?;
        // The user's own program may read a colour.
        let white = vec![[1.0; 4]; sheet.positions_mut().len()];
        let sheet = sheet.colors(white).build()?.upload(&mut context)?;
        let colors = [[36, 24, 120], [150, 30, 130], [240, 80, 70], [255, 200, 90]];
        let ramp = image::RgbImage::from_fn(4, 1, |x, _| colors[x as usize].into());
        let clamped = TextureOptions::new().sampler(Sampler::DEFAULT.wrap(Wrap::ClampToEdge));
        let dye = context.create_texture_with(&ramp, &clamped)?;
        Ok(Self { context, sheet, dye, programs, height: 0.22 })
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        let Self { context, .. } = self;
        let program = &mut self.programs[0].1;
        // Setting a name that a program lacks is an error, and a user's file need not have them all.
        let _ = program.set_uniform("time", frame.time);
        let _ = program.set_uniform("height", self.height);
        let _ = program.set_texture("dye", &self.dye);

        context.clear(Clear::color([0.04, 0.04, 0.08, 1.0]).depth(1.0))?;
        // The context passes both matrices on to any program that names them.
        context.set_projection(perspective(0.7, frame.aspect(), 0.5, 20.0));
        context.set_model_view(look_at_mat4(
            Vec3::new(0.9, 2.7, 3.4),
            Vec3::new(-0.05, -0.3, 0.0),
            Vec3::Y,
        ));
        context.set_program(&*program);
        context.draw(&self.sheet)?;
        Ok(context.swap_buffers()?)
    }

    fn context(&mut self) -> Option<&mut Context> {
        Some(&mut self.context)
    }

    fn status(&self) -> String {
        format!("Program: {}", self.programs[0].0)
    }

    fn key(&mut self, key: Key) -> Result<()> {
        match key {
            Key::Char(' ') => self.programs.rotate_left(1),
            Key::Up => self.height = (self.height + 0.02).min(0.5),
            Key::Down => self.height = (self.height - 0.02).max(0.0),
            _ => {}
        }
        Ok(())
    }
}

fn compile_file(context: &mut Context, path: &Path) -> Result<Program> {
    // More than Aglow takes, so that it is Aglow that names its limit.
    const LONGEST: u64 = 2 << 20;
    let mut source = String::new();
    std::fs::File::open(path)?.take(LONGEST).read_to_string(&mut source)?;
    Ok(context.create_program(ProgramSource::Wgsl(&source))?)
}
