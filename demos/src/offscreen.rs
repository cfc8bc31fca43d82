//! Drawing into the caller's own memory, with no window. The CPU rules a sheet of graph paper, the
//! GPU draws a knot on it, and the CPU then charts how much of each column the knot covers.

use std::path::PathBuf;

use aglow::{
    Block, BlockLayout, Clear, Context, FormatRequest, Loan, Mesh, PixelLayout, RowOrder, Size,
    StateGroups,
};
use anyhow::Context as _;
use glam::Vec3;

use crate::shell::{Demo, Frame, Result, Setup};
use crate::studio;

// In the memory's order: blue, green, red, alpha.
const PAPER: [u8; 4] = [238, 247, 250, 255];
const RULE: [u8; 4] = [230, 215, 190, 255];
const CHART: [u8; 4] = [150, 100, 40, 255];

#[derive(clap::Args)]
pub struct Flags {
    /// The bytes from one row to the next [default: the next multiple of 256]
    #[arg(long, value_name = "N")]
    row_bytes: Option<u32>,
    /// Also save the memory as it is: BGRA, top row first, with its padding
    #[arg(long, value_name = "FILE")]
    raw: Option<PathBuf>,
}

pub struct Offscreen {
    context: Context,
    knot: Mesh,
    sheet: Sheet,
    /// The claim to the memory, which is the context's drawable between frames.
    loan: Option<Loan>,
    /// The file for `--raw`, and the frame that goes there.
    raw: Option<(PathBuf, u64)>,
}

impl Demo for Offscreen {
    type Flags = Flags;
    const OFFSCREEN: bool = true;

    fn new(flags: Flags, setup: &mut Setup) -> Result<Self> {
        let request = FormatRequest::rgba().offscreen().depth(24);
        let mut context = Context::new(&setup.library().choose_format(&request)?)?;
        let size = setup.options().size;
        let row_bytes = flags.row_bytes.unwrap_or((size.width * 4).next_multiple_of(256)) as usize;
        let sheet = Sheet { size, row_bytes };
        let memory = Block::new(row_bytes * size.height as usize)?;
        let loan = context.attach_memory(memory, sheet.layout())?;
        let raw = flags.raw.zip(setup.options().frames.map(|frames| frames - 1));
        Ok(Self { knot: studio::knot(&mut context)?, context, sheet, loan: Some(loan), raw })
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        let sheet = self.sheet;
        // All of it is painted again, so nothing is missed after a lost device.
        self.with_memory(|memory| sheet.rule(memory))?;

        let context = &mut self.context;
        context.reset_state(StateGroups::all());
        context.clear(Clear::NONE.depth(1.0))?;
        let view = studio::camera(context, Vec3::Z, 1.3);
        studio::light(context, studio::KEY_LIGHT)?;
        context.set_color([0.95, 0.25, 0.2, 1.0]);
        context.set_model_view(view * studio::tumble(frame.time));
        context.draw(&self.knot)?;
        context.swap_buffers()?;

        let raw = self.raw.take_if(|(_, last)| *last == frame.index);
        self.with_memory(|memory| {
            sheet.chart(memory);
            let Some((path, _)) = raw else { return Ok(()) };
            std::fs::write(&path, memory).with_context(|| format!("cannot save {}", path.display()))
        })?
    }

    fn context(&mut self) -> Option<&mut Context> {
        Some(&mut self.context)
    }
}

impl Offscreen {
    /// Takes the memory back with all that was drawn in it, and lends it again after `edit`.
    fn with_memory<T>(&mut self, edit: impl FnOnce(&mut [u8]) -> T) -> Result<T> {
        let mut memory = self.context.reclaim(self.loan.take().context("the memory is gone")?)?;
        let result = edit(&mut memory);
        self.loan = Some(self.context.attach_memory(memory, self.sheet.layout())?);
        Ok(result)
    }
}

/// How the picture lies in the memory.
#[derive(Clone, Copy)]
struct Sheet {
    size: Size,
    row_bytes: usize,
}

impl Sheet {
    fn layout(self) -> BlockLayout {
        BlockLayout::new(PixelLayout::Bgra8, self.size, RowOrder::TopFirst)
            .row_bytes(self.row_bytes)
    }

    fn rows(self, memory: &mut [u8]) -> impl DoubleEndedIterator<Item = &mut [[u8; 4]]> {
        let width = self.size.width as usize;
        memory.chunks_mut(self.row_bytes).map(move |row| &mut row.as_chunks_mut().0[..width])
    }

    fn rule(self, memory: &mut [u8]) {
        for (y, row) in self.rows(memory).enumerate() {
            row.fill(if y % 20 == 10 { RULE } else { PAPER });
            row.iter_mut().skip(10).step_by(20).for_each(|pixel| *pixel = RULE);
        }
    }

    fn chart(self, memory: &mut [u8]) {
        let mut covered = vec![0; self.size.width as usize];
        for row in self.rows(memory) {
            for (count, pixel) in covered.iter_mut().zip(row) {
                *count += usize::from(![PAPER, RULE].contains(pixel));
            }
        }
        for (y, row) in self.rows(memory).rev().enumerate() {
            let bars = row.iter_mut().zip(&covered).filter(|(_, count)| y * 6 < **count);
            bars.for_each(|(pixel, _)| *pixel = CHART);
        }
    }
}
