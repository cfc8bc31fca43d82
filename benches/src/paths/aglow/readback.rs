//! Draws a scene, and gets each frame's pixels into the caller's memory.

use std::sync::Arc;

use aglow::{Block, BlockLayout, Context, Loan, PixelLayout, Readback, RowOrder, Stats};
use anyhow::{Context as _, Result};

use super::fixture::{self, Frames};
use super::objects::LoadedScene;
use crate::paths::Opened;
use crate::picture::Picture;
use crate::work::scene::Scene;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadMode {
    Blocking,
    /// Each frame is collected once the next has been submitted.
    Pipelined,
    /// The caller's memory is the drawable.
    Offscreen,
}

struct Reads {
    loaded: LoadedScene,
    mode: ReadMode,
    pixels: Picture,
    pending: Option<Readback>,
    block: Option<Block>,
    loan: Option<Loan>,
}

pub fn readback(renderer: &str, scene: &Arc<Scene>, mode: ReadMode) -> Opened {
    let (mut context, _) = fixture::open(renderer, scene.size, false)?;
    let mut pixels = Picture::blank(scene.size);
    let block = match mode {
        ReadMode::Offscreen => Some(Block::new(std::mem::take(&mut pixels.rgba).len())?),
        _ => None,
    };
    let loaded = LoadedScene::new(&mut context, scene)?;
    fixture::path(context, Reads { loaded, mode, pixels, pending: None, block, loan: None })
}

impl Reads {
    fn collect(&mut self, context: &mut Context) -> Result<()> {
        if let Some(readback) = self.pending.take() {
            context.finish_read_into(&readback, &mut self.pixels.rgba)?;
        }
        Ok(())
    }
}

impl Frames for Reads {
    fn record(&mut self, context: &mut Context, phase: usize) -> Result<()> {
        if let Some(block) = self.block.take() {
            let size = fixture::size(self.pixels.size);
            let rows = BlockLayout::new(PixelLayout::Rgba8, size, RowOrder::BottomFirst);
            self.loan = Some(context.attach_memory(block, rows).map_err(aglow::Error::from)?);
        }
        self.loaded.draw(context, phase)
    }

    fn submit(&mut self, context: &mut Context) -> Result<()> {
        match self.mode {
            ReadMode::Blocking => {
                fixture::read(context, &mut self.pixels)?;
                context.swap_buffers()?;
            }
            ReadMode::Pipelined => {
                let size = fixture::size(self.pixels.size);
                let readback =
                    context.begin_read(size, PixelLayout::Rgba8, RowOrder::BottomFirst)?;
                context.swap_buffers()?;
                self.collect(context)?;
                self.pending = Some(readback);
            }
            ReadMode::Offscreen => {
                let loan = self.loan.take().context("no frame was recorded")?;
                self.block = Some(context.reclaim(loan).map_err(aglow::Error::from)?);
            }
        }
        Ok(())
    }

    fn finish(&mut self, context: &mut Context) -> Result<Stats> {
        self.collect(context).map(|()| Stats::default())
    }

    fn picture(&mut self, _: &mut Context) -> Result<Picture> {
        let rgba = self.block.as_deref().unwrap_or(&self.pixels.rgba).to_vec();
        Ok(Picture { size: self.pixels.size, rgba })
    }

    fn is_proved_by(&self, stats: &Stats) -> bool {
        match self.mode {
            ReadMode::Blocking => stats.blocking_reads > 0,
            ReadMode::Pipelined => stats.pipelined_reads > 0,
            ReadMode::Offscreen => self.block.is_some(),
        }
    }
}
