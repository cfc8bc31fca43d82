//! A stage of the `tune-me` demo.

use aglow::{Context, Stats};
use aglow_demos::tune_me::{Stage, TuneMe};
use anyhow::Result;
use glam::UVec2;

use super::fixture::{self, Frames};
use crate::paths::Opened;
use crate::picture::Picture;

/// How many of the demo's frames lie between two phases, so that their pictures differ clearly.
const STRIDE: u64 = 10;

struct TuneMeFrames {
    demo: TuneMe,
    stage: Stage,
    phase: usize,
}

pub fn stage(renderer: &str, size: UVec2, stage: Stage) -> Opened {
    let (mut context, _) = fixture::open(renderer, size, true)?;
    let demo = TuneMe::new(&mut context, stage)?;
    fixture::path(context, TuneMeFrames { demo, stage, phase: 0 })
}

impl Frames for TuneMeFrames {
    fn record(&mut self, context: &mut Context, phase: usize) -> Result<()> {
        self.phase = phase;
        Ok(self.demo.draw(context, phase as u64 * STRIDE)?)
    }

    fn picture(&mut self, context: &mut Context) -> Result<Picture> {
        // Part of this stage's picture is a frame late.
        if self.stage == Stage::PipelinedReadback {
            self.record(context, self.phase)?;
        }
        fixture::read_drawable(context)
    }

    fn is_proved_by(&self, stats: &Stats) -> bool {
        let reads = match self.stage {
            Stage::Shader => stats.blocking_reads + stats.pipelined_reads == 0,
            Stage::PipelinedReadback => stats.pipelined_reads > stats.blocking_reads,
            _ => stats.blocking_reads > 0,
        };
        reads && (stats.calls.list > 0) == (self.stage >= Stage::DisplayList)
    }
}
