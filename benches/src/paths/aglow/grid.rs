//! Draws a grid by each way to submit vertices.

use std::ops::Range;
use std::sync::Arc;

use aglow::{Attribute, Block, Buffer, Context, Fence, List, Loan, Mesh, Primitive, Stats, Usage};
use aglow::{VertexFormat, VertexLayout};
use anyhow::{Context as _, Result};
use bytemuck::NoUninit;
use glam::U8Vec4;

use super::fixture::{self, Frames};
use crate::paths::{Opened, unavailable};
use crate::work::PHASES;
use crate::work::grid::{Change, Grid};

const POSITIONS: VertexLayout = VertexLayout::new().with(Attribute::Position, VertexFormat::F32x3);
const COLORS: VertexLayout = VertexLayout::new().with(Attribute::Color, VertexFormat::Unorm8x4);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Submission {
    /// Buffers with no hint, and an update of what changes.
    Default,
    Immediate,
    Arrays,
    List,
    /// Static if nothing changes, and otherwise replaced whole.
    Buffer,
    Updated,
    Mapped,
    DoubleBuffered,
    Lent,
}

pub fn grid(renderer: &str, grid: &Arc<Grid>, submission: Submission) -> Opened {
    let (mut context, grid) = (fixture::open(renderer, grid.size, false)?.0, grid.clone());
    context.set_swap_limit(2);
    match submission {
        Submission::Immediate => fixture::path(context, Immediate(grid)),
        Submission::Arrays => fixture::path(context, Arrays::new(&grid)),
        Submission::List => {
            Lists::new(&mut context, grid).and_then(|it| fixture::path(context, it))
        }
        _ => Buffers::new(&mut context, grid, submission).and_then(|it| fixture::path(context, it)),
    }
}

/// Gives `vertices` in immediate mode.
fn send(context: &mut Context, grid: &Grid, phase: usize, vertices: Range<usize>) -> Result<()> {
    let mut quads = context.begin(Primitive::Quads)?;
    for (corners, &color) in grid.quads(phase, vertices) {
        quads.color(U8Vec4::from(color).as_vec4() * (1.0 / 255.0));
        for &corner in corners {
            quads.vertex(corner);
        }
    }
    Ok(quads.end()?)
}

struct Immediate(Arc<Grid>);

impl Frames for Immediate {
    fn record(&mut self, context: &mut Context, phase: usize) -> Result<()> {
        fixture::clear(context)?;
        send(context, &self.0, phase, 0..self.0.positions.len())
    }

    fn is_proved_by(&self, stats: &Stats) -> bool {
        stats.calls.immediate > 0
    }
}

#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
struct Vertex([f32; 3], [u8; 4]);

struct Arrays([Vec<Vertex>; PHASES]);

impl Arrays {
    fn new(grid: &Grid) -> Self {
        Self(grid.colors.each_ref().map(|colors| {
            grid.positions.iter().zip(colors).map(|(&at, &color)| Vertex(at, color)).collect()
        }))
    }
}

impl Frames for Arrays {
    fn record(&mut self, context: &mut Context, phase: usize) -> Result<()> {
        const LAYOUT: VertexLayout = POSITIONS.with(Attribute::Color, VertexFormat::Unorm8x4);
        fixture::clear(context)?;
        Ok(context.draw_arrays(Primitive::Quads, &LAYOUT, &self.0[phase])?)
    }

    fn is_proved_by(&self, stats: &Stats) -> bool {
        stats.calls.arrays > 0
    }
}

/// One list for the whole grid, which calls another for the quads that change.
struct Lists {
    grid: Arc<Grid>,
    whole: List,
    changing: List,
}

impl Lists {
    fn new(context: &mut Context, grid: Arc<Grid>) -> Result<Self> {
        context.begin_list()?;
        let changing = context.end_list()?;
        context.begin_list()?;
        send(context, &grid, 0, 0..grid.changing.start)?;
        send(context, &grid, 0, grid.changing.end..grid.positions.len())?;
        context.call_list(&changing)?;
        Ok(Self { whole: context.end_list()?, changing, grid })
    }
}

impl Frames for Lists {
    fn record(&mut self, context: &mut Context, phase: usize) -> Result<()> {
        if self.grid.change != Change::None {
            context.begin_list()?;
            send(context, &self.grid, phase, self.grid.changing.clone())?;
            context.end_list_into(&self.changing)?;
        }
        fixture::clear(context)?;
        Ok(context.call_list(&self.whole)?)
    }

    fn is_proved_by(&self, stats: &Stats) -> bool {
        stats.calls.list > 0
    }
}

struct Buffers {
    grid: Arc<Grid>,
    submission: Submission,
    /// Frames take these in turn.
    slots: Vec<BufferSlot>,
}

struct BufferSlot {
    colors: Buffer,
    mesh: Mesh,
    fence: Option<Fence>,
    loan: Option<Loan>,
}

impl Buffers {
    fn new(context: &mut Context, grid: Arc<Grid>, submission: Submission) -> Result<Self> {
        use Submission::*;
        if submission == Lent && !context.imports_blocks() {
            return Err(unavailable("the renderer cannot read the caller's memory in place"));
        }
        let is_static =
            submission == Default || (submission, grid.change) == (Buffer, Change::None);
        let usage = if is_static { Usage::Static } else { Usage::Streaming };
        let positions = context.create_buffer(&grid.positions, Usage::Static)?;
        let slot = |_| {
            let bytes = grid.colors[0].as_flattened();
            let (colors, mut loan) = (context.create_buffer(bytes, usage)?, None);
            if submission == Lent {
                let mut block = Block::new(bytes.len())?;
                block.copy_from_slice(bytes);
                loan = Some(context.lend_to_buffer(&colors, block)?);
            }
            let mesh = Mesh::builder(Primitive::Quads).vertices(&positions, &POSITIONS);
            Ok(BufferSlot {
                mesh: mesh.vertices(&colors, &COLORS).build()?,
                colors,
                fence: None,
                loan,
            })
        };
        let count = if matches!(submission, DoubleBuffered | Lent) { 2 } else { 1 };
        let slots = (0..count).map(slot).collect::<aglow::Result<_>>()?;
        Ok(Self { grid, submission, slots })
    }
}

impl Frames for Buffers {
    fn record(&mut self, context: &mut Context, phase: usize) -> Result<()> {
        self.slots.rotate_left(1);
        let (slot, all) = (&mut self.slots[0], self.grid.colors[phase].as_flattened());
        let changes = self.grid.change != Change::None;
        // A path that is a way to write has to write something.
        let range = if changes { self.grid.changed_bytes() } else { 0..all.len() };
        let bytes = &all[range.clone()];
        if let Some(fence) = slot.fence.take() {
            context.wait_for_fence(&fence)?;
        }
        match self.submission {
            Submission::Default | Submission::Buffer | Submission::Lent if !changes => {}
            Submission::Buffer => context.replace_buffer(&slot.colors, all)?,
            Submission::Mapped => {
                let mut mapping = context.map_buffer(&slot.colors, range)?;
                mapping.copy_from_slice(bytes);
                mapping.flush_range(0..bytes.len())?;
                mapping.unmap()?;
            }
            Submission::Lent => {
                let loan = slot.loan.take().context("the block was lost")?;
                let mut block = context.reclaim(loan).map_err(aglow::Error::from)?;
                block[range].copy_from_slice(bytes);
                let loan = context.lend_to_buffer(&slot.colors, block);
                slot.loan = Some(loan.map_err(aglow::Error::from)?);
            }
            _ => context.update_buffer(&slot.colors, range.start, bytes)?,
        }
        fixture::clear(context)?;
        context.draw(&slot.mesh)?;
        if self.submission == Submission::DoubleBuffered {
            slot.fence = Some(context.insert_fence());
        }
        Ok(())
    }

    fn is_proved_by(&self, stats: &Stats) -> bool {
        let edits = stats.buffer_edits;
        match self.submission {
            Submission::Default => stats.calls.mesh > 0,
            Submission::Buffer => (edits.replaced > 0) == (self.grid.change != Change::None),
            Submission::Mapped => edits.mapped > 0,
            Submission::Lent => edits.lent_in_place > 0 && edits.lent_copied == 0,
            _ => edits.updated > 0,
        }
    }
}
