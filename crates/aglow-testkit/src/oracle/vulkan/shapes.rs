//! Keeps, edits and draws a shape by each vertex path.

use std::ops::Range;

use aglow::{
    Attribute, Block, Context, Fence, Indices, Instance, List, Loan, Mesh, MeshBuilder, Result,
    Usage,
};

use super::Player;
use crate::oracle::{Id, Shape, Vertex, VertexPath};

pub(super) struct StoredShape {
    shape: Shape,
    path: VertexPath,
    /// What instanced draws use, and plain ones on the paths that have buffers.
    mesh: Mesh,
    list: Option<List>,
    /// The mesh that waits for its turn, and the fence behind its last draw.
    spare: Option<(Mesh, Fence)>,
    loan: Option<Loan>,
}

impl Player<'_> {
    pub(super) fn make_shape(&mut self, id: Id, shape: &Shape) -> Result<()> {
        let path = match self.setup.vertices {
            VertexPath::Mixed => VertexPath::ALL[(id * 3 + 1) % VertexPath::ALL.len()],
            path => path,
        };
        let mesh = new_mesh(&mut self.context, shape, path, &[])?;
        let mut stored =
            StoredShape { shape: shape.clone(), path, mesh, list: None, spare: None, loan: None };
        stored.write(&mut self.context, 0..shape.vertices.len())?;
        self.shapes.insert(id, stored);
        Ok(())
    }

    pub(super) fn edit_shape(&mut self, id: Id, first: usize, vertices: &[Vertex]) -> Result<()> {
        let stored = self.shapes.get_mut(&id).expect("a shape that the scene made");
        let (all, end) = (&mut stored.shape.vertices, first + vertices.len());
        all.splice(first..end.min(all.len()), vertices.iter().copied());
        stored.write(&mut self.context, first..end)
    }

    pub(super) fn draw(&mut self, id: Id, instances: Option<&[Instance]>) -> Result<()> {
        let (context, stored) = (&mut self.context, &self.shapes[&id]);
        match (instances, stored.path, &stored.list) {
            (Some(instances), ..) => context.draw_instanced(&stored.mesh, instances),
            (_, VertexPath::Immediate, _) => draw_immediate(context, &stored.shape),
            (_, VertexPath::Arrays, _) => draw_arrays(context, &stored.shape),
            (.., Some(list)) => context.call_list(list),
            _ => context.draw(&stored.mesh),
        }
    }
}

impl StoredShape {
    /// Sends the vertices that have `changed`.
    fn write(&mut self, context: &mut Context, changed: Range<usize>) -> Result<()> {
        use VertexPath::*;
        let (bytes, stride) = (self.shape.pack(), self.shape.layout().stride() as usize);
        let (start, end) = (changed.start * stride, changed.end * stride);
        // In two parts, the later one first, so that even a new buffer is written in ranges.
        let middle = start + changed.len() / 2 * stride;
        let parts = [middle..end, start..middle].into_iter().filter(|part| !part.is_empty());
        let buffer = self.mesh.vertex_buffer().clone();
        if matches!(self.path, Updated | Mapped) && context.buffer_len(&buffer)? != bytes.len() {
            context.replace_buffer(&buffer, &vec![0_u8; bytes.len()])?;
        }
        match self.path {
            Immediate | Arrays | List | Static | Mixed => {
                self.mesh = new_mesh(context, &self.shape, self.path, &bytes)?;
            }
            Separate => self.mesh = separate_mesh(context, &self.shape)?,
            Replaced => context.replace_buffer(&buffer, &bytes)?,
            Updated => {
                for part in parts {
                    context.update_buffer(&buffer, part.start, &bytes[part])?;
                }
            }
            Mapped => {
                let mut mapping = context.map_buffer(&buffer, 0..bytes.len())?;
                // What is not flushed must not arrive.
                mapping.fill(0x3F);
                for part in parts {
                    mapping[part.clone()].copy_from_slice(&bytes[part.clone()]);
                    mapping.flush_range(part)?;
                }
                mapping.unmap()?;
            }
            DoubleBuffered => self.take_turn(context, &bytes)?,
            Lent => {
                let old = self.loan.take().map(|loan| context.reclaim(loan)).transpose()?;
                let old = old.filter(|block| block.len() == bytes.len());
                let mut block = old.map_or_else(|| Block::new(bytes.len()), Ok)?;
                block.copy_from_slice(&bytes);
                self.loan = Some(context.lend_to_buffer(&buffer, block)?);
            }
        }
        if self.path == List {
            context.begin_list()?;
            draw_immediate(context, &self.shape)?;
            self.list = Some(context.end_list()?);
        }
        Ok(())
    }

    fn take_turn(&mut self, context: &mut Context, bytes: &[u8]) -> Result<()> {
        let next = match self.spare.take() {
            Some((mesh, fence)) => context.wait_for_fence(&fence).map(|()| mesh)?,
            None => new_mesh(context, &self.shape, self.path, &[])?,
        };
        let buffer = next.vertex_buffer();
        if context.buffer_len(buffer)? != bytes.len() {
            context.replace_buffer(buffer, &vec![0_u8; bytes.len()])?;
        }
        let mut mapping = context.map_buffer(buffer, 0..bytes.len())?;
        mapping.copy_from_slice(bytes);
        mapping.flush_range(0..bytes.len())?;
        mapping.unmap()?;
        self.spare = Some((std::mem::replace(&mut self.mesh, next), context.insert_fence()));
        Ok(())
    }
}

fn new_mesh(context: &mut Context, shape: &Shape, path: VertexPath, bytes: &[u8]) -> Result<Mesh> {
    use VertexPath::*;
    let streams = matches!(path, Replaced | Mapped | DoubleBuffered | Lent);
    let usage = if streams { Usage::Streaming } else { Usage::Static };
    let vertices = context.create_buffer(bytes, usage)?;
    with_indices(
        context,
        Mesh::builder(shape.primitive).vertices(&vertices, &shape.layout()),
        shape,
    )
}

fn separate_mesh(context: &mut Context, shape: &Shape) -> Result<Mesh> {
    const OFFSET: usize = 12;
    // One more vertex and index at each end, which the range leaves out.
    let mut longer = shape.clone();
    longer.vertices = [&shape.vertices[..1], &shape.vertices, &shape.vertices[..1]].concat();
    let mut count = shape.vertices.len();
    if let Some((_, indices)) = &mut longer.indices {
        (longer.vertices, count) = (shape.vertices.clone(), indices.len());
        *indices = [&[0], &indices[..], &[0]].concat();
    }
    let mut mesh = Mesh::builder(shape.primitive).range(1..count as u32 + 1);
    for &format in &shape.formats {
        longer.formats = vec![format];
        let buffer =
            context.create_buffer(&[vec![0; OFFSET], longer.pack()].concat(), Usage::Static)?;
        mesh = mesh.vertices_at(&buffer, &longer.layout(), OFFSET);
    }
    with_indices(context, mesh, &longer)
}

fn with_indices(context: &mut Context, mesh: MeshBuilder, shape: &Shape) -> Result<Mesh> {
    let Some((format, indices)) = shape.packed_indices() else { return mesh.build() };
    let indices = Indices::from_bytes(format, &indices);
    mesh.indices(&context.create_index_buffer(indices, Usage::Static)?).build()
}

fn draw_arrays(context: &mut Context, shape: &Shape) -> Result<()> {
    let (layout, bytes) = (shape.layout(), shape.pack());
    match shape.packed_indices() {
        None => context.draw_arrays(shape.primitive, &layout, &bytes),
        Some((format, indices)) => {
            let indices = Indices::from_bytes(format, &indices);
            context.draw_elements(shape.primitive, &layout, &bytes, indices)
        }
    }
}

fn draw_immediate(context: &mut Context, shape: &Shape) -> Result<()> {
    let vertices = shape.drawn();
    if vertices.iter().any(|vertex| vertex.position.w != 1.0 || vertex.coords[0].w != 1.0) {
        return draw_arrays(context, shape);
    }
    let mut immediate = context.begin(shape.primitive)?;
    for vertex in vertices {
        for (attribute, _) in &shape.formats {
            match attribute {
                Attribute::Normal => immediate.normal(vertex.normal.truncate()),
                Attribute::Color => immediate.color(vertex.color),
                Attribute::TexCoord0 => immediate.tex_coord_3d(vertex.coords[0].truncate()),
                Attribute::TexCoord1 => {
                    immediate.second_tex_coord(vertex.coords[1].truncate().truncate())
                }
                _ => &mut immediate,
            };
        }
        immediate.vertex(vertex.position.truncate());
    }
    immediate.end()
}
