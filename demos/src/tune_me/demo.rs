//! The exercise in a window. The shell prints the advice.

use aglow::{Context, FormatRequest};

use super::{Stage, TuneMe};
use crate::shell::{Demo, Frame, Key, Result, Setup};

#[derive(clap::Args)]
pub struct Flags {
    /// How far it is tuned, from 1 (not at all) to 6
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=6))]
    stage: u8,
}

pub struct TuneMeDemo {
    context: Context,
    exercise: TuneMe,
}

impl Demo for TuneMeDemo {
    type Flags = Flags;
    const KEYS: &str = "1 to 6: stage";

    fn new(flags: Flags, setup: &mut Setup) -> Result<Self> {
        let mut context = setup.context(&FormatRequest::rgba().double_buffered().depth(24))?;
        let exercise = TuneMe::new(&mut context, Stage::ALL[usize::from(flags.stage) - 1])?;
        Ok(Self { context, exercise })
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        // A lost device needs no care: whatever is not static is filled again every frame.
        self.exercise.draw(&mut self.context, frame.index)?;
        Ok(self.context.swap_buffers()?)
    }

    fn context(&mut self) -> Option<&mut Context> {
        Some(&mut self.context)
    }

    fn status(&self) -> String {
        let summary = match self.exercise.stage {
            Stage::PackedTexture => "a 4444 texture, sent every frame",
            Stage::NativeTexture => "the texture in its own layout",
            Stage::KeptTexture => "the texture is kept",
            Stage::DisplayList => "the mesh is in a display list",
            Stage::PipelinedReadback => "the readback is pipelined",
            Stage::Shader => "a program in place of the readback",
        };
        format!("Stage {}: {summary}", self.exercise.stage.number())
    }

    fn key(&mut self, key: Key) -> Result<()> {
        let is_asked_for = |stage: &Stage| key == Key::Char((b'0' + stage.number()).into());
        if let Some(stage) = Stage::ALL.into_iter().find(is_asked_for) {
            self.exercise = TuneMe::new(&mut self.context, stage)?;
        }
        Ok(())
    }
}
