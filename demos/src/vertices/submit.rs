//! Each way to get the grid's vertices to the GPU.

use aglow::{Block, Buffer, Context, Fence, Instance, List, Loan, Mesh, Primitive, Result, Usage};
use glam::Mat4;

use super::grid::{Grid, LAYOUT, Vertex};

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum Path {
    /// One call for each vertex, between begin and end
    Immediate,
    /// Client arrays, copied at each draw
    Arrays,
    /// A display list, recorded again when colours change
    DisplayList,
    /// A static buffer, made again when colours change
    Static,
    /// A buffer that is replaced whole
    Replaced,
    /// A buffer whose changed part is updated
    #[default]
    Updated,
    /// A mapped buffer, whose changed range is flushed
    Mapped,
    /// Two buffers in turn, each behind a fence
    DoubleBuffered,
    /// The caller's own memory, drawn from where it is
    Lent,
    /// One instanced draw for all planes
    Instanced,
}

/// The objects of one path.
pub struct Submitter {
    pub path: Path,
    /// The first is drawn. The paths that take turns have two.
    slots: Vec<Slot>,
    list: Option<List>,
}

struct Slot {
    buffer: Buffer,
    mesh: Mesh,
    /// Passed once the GPU has drawn from it.
    fence: Option<Fence>,
    loan: Option<Loan>,
}

impl Slot {
    fn new(context: &mut Context, grid: &Grid, usage: Usage) -> Result<Self> {
        let buffer = context.create_buffer(&grid.vertices, usage)?;
        let mesh = Mesh::builder(Primitive::Quads).vertices(&buffer, &LAYOUT).build()?;
        Ok(Self { buffer, mesh, fence: None, loan: None })
    }
}

impl Submitter {
    pub fn new(path: Path) -> Self {
        Self { path, slots: Vec::new(), list: None }
    }

    /// Sends what has changed, and draws the grid once for each matrix.
    pub fn draw(&mut self, context: &mut Context, grid: &Grid, planes: &[Mat4]) -> Result<()> {
        self.send(context, grid)?;
        if self.path == Path::Instanced {
            let instances: Vec<_> = planes.iter().copied().map(Instance::new).collect();
            context.set_model_view(Mat4::IDENTITY);
            return context.draw_instanced(&self.slots[0].mesh, &instances);
        }
        for plane in planes {
            context.set_model_view(*plane);
            match (self.path, &self.list) {
                (Path::Immediate, _) => one_by_one(context, &grid.vertices)?,
                (Path::Arrays, _) => {
                    context.draw_arrays(Primitive::Quads, &LAYOUT, &grid.vertices)?
                }
                (_, Some(list)) => context.call_list(list)?,
                (_, None) => context.draw(&self.slots[0].mesh)?,
            }
        }
        if self.path == Path::DoubleBuffered {
            self.slots[0].fence = Some(context.insert_fence());
        }
        Ok(())
    }

    fn send(&mut self, context: &mut Context, grid: &Grid) -> Result<()> {
        let is_new = self.slots.is_empty() && self.list.is_none();
        if !is_new && grid.changed.is_empty() {
            return Ok(());
        }
        let (all, changed) = (&grid.vertices, &grid.vertices[grid.changed.clone()]);
        let offset = grid.changed.start * size_of::<Vertex>();
        match self.path {
            Path::Immediate | Path::Arrays => {}
            Path::DisplayList => {
                context.begin_list()?;
                context.draw_arrays(Primitive::Quads, &LAYOUT, all)?;
                self.list = Some(context.end_list()?);
            }
            Path::Static => self.slots = vec![Slot::new(context, grid, Usage::Static)?],
            Path::DoubleBuffered => {
                let slot = self.next_turn(context, grid)?;
                slot.fence.take().map_or(Ok(()), |fence| context.wait_for_fence(&fence))?;
                context.update_buffer(&slot.buffer, 0, all)?;
            }
            Path::Lent => {
                let slot = self.next_turn(context, grid)?;
                let mut block = match slot.loan.take() {
                    Some(loan) => context.reclaim(loan)?,
                    None => Block::new(size_of_val(all.as_slice()))?,
                };
                block.copy_from_slice(bytemuck::cast_slice(all));
                slot.loan = Some(context.lend_to_buffer(&slot.buffer, block)?);
            }
            _ if is_new => self.slots = vec![Slot::new(context, grid, Usage::Streaming)?],
            Path::Replaced => context.replace_buffer(&self.slots[0].buffer, all)?,
            Path::Updated | Path::Instanced => {
                context.update_buffer(&self.slots[0].buffer, offset, changed)?;
            }
            Path::Mapped => {
                let bytes: &[u8] = bytemuck::cast_slice(changed);
                let mut mapping =
                    context.map_buffer(&self.slots[0].buffer, offset..offset + bytes.len())?;
                mapping.copy_from_slice(bytes);
                mapping.flush_range(0..bytes.len())?;
                mapping.unmap()?;
            }
        }
        Ok(())
    }

    /// The slot that the last frame did not draw from.
    fn next_turn(&mut self, context: &mut Context, grid: &Grid) -> Result<&mut Slot> {
        if self.slots.len() < 2 {
            self.slots.push(Slot::new(context, grid, Usage::Streaming)?);
        }
        self.slots.reverse();
        Ok(&mut self.slots[0])
    }
}

fn one_by_one(context: &mut Context, vertices: &[Vertex]) -> Result<()> {
    let mut quads = context.begin(Primitive::Quads)?;
    for vertex in vertices {
        quads.color(vertex.color).vertex(vertex.position);
    }
    quads.end()
}
