//! Making and editing buffers.

use aglow_types::Result;
use aglow_types::vertex::{Indices, Primitive, VertexLayout};
use bytemuck::NoUninit;

use super::Context;
use crate::{Buffer, BufferOptions, Mesh};

/// Buffers and meshes.
impl Context {
    /// Makes a static mesh that draws `vertices` in order.
    pub fn create_mesh<V: NoUninit>(
        &mut self,
        primitive: Primitive,
        layout: &VertexLayout,
        vertices: &[V],
    ) -> Result<Mesh> {
        let bytes = bytemuck::cast_slice(vertices);
        logged!(self, "create_mesh({primitive:?}, {} bytes)", bytes.len());
        self.report_errors(|context| context.buffers().create_mesh(primitive, layout, bytes, None))
    }

    /// Makes a static mesh that draws `vertices` in the order of 8-, 16- or 32-bit indices.
    pub fn create_indexed_mesh<'a, V: NoUninit>(
        &mut self,
        primitive: Primitive,
        layout: &VertexLayout,
        vertices: &[V],
        indices: impl Into<Indices<'a>>,
    ) -> Result<Mesh> {
        let (bytes, indices) = (bytemuck::cast_slice(vertices), indices.into());
        logged!(
            self,
            "create_indexed_mesh({primitive:?}, {} bytes, {} indices)",
            bytes.len(),
            indices.len()
        );
        self.report_errors(|context| {
            context.buffers().create_mesh(primitive, layout, bytes, Some(indices))
        })
    }

    /// Makes a buffer of vertices, up to 2 GiB.
    #[doc(alias = "glBufferData")]
    pub fn create_buffer<V: NoUninit>(
        &mut self,
        vertices: &[V],
        options: impl Into<BufferOptions>,
    ) -> Result<Buffer> {
        let (bytes, options) = (bytemuck::cast_slice(vertices), options.into());
        logged!(self, "create_buffer({} bytes, {options:?})", bytes.len());
        self.report_errors(|context| context.buffers().create(bytes, None, options))
    }

    /// Makes a buffer of indices. They stay on the CPU too, where they are checked.
    pub fn create_index_buffer<'a>(
        &mut self,
        indices: impl Into<Indices<'a>>,
        options: impl Into<BufferOptions>,
    ) -> Result<Buffer> {
        let (indices, options) = (indices.into(), options.into());
        logged!(self, "create_index_buffer({} indices, {options:?})", indices.len());
        self.report_errors(|context| {
            context.buffers().create(indices.bytes(), Some(indices.format()), options)
        })
    }

    /// The size of a buffer in bytes, as this context sees it.
    pub fn buffer_len(&self, buffer: &Buffer) -> Result<usize> {
        Ok(self.recorder.version_of(buffer)?.len)
    }

    /// Gives a buffer new contents, of any size.
    pub fn replace_buffer<V: NoUninit>(&mut self, buffer: &Buffer, contents: &[V]) -> Result<()> {
        let bytes = bytemuck::cast_slice(contents);
        logged!(self, "replace_buffer({buffer:?}, {} bytes)", bytes.len());
        self.report_errors(|context| context.buffers().replace(buffer, bytes))?;
        self.recorder.stats.buffer_edits.replaced += 1;
        if let Some(adviser) = self.diagnostics.adviser() {
            adviser.saw_bytes(buffer, 0, bytes);
        }
        Ok(())
    }

    /// Overwrites part of a buffer, from the byte `offset` on.
    #[doc(alias = "glBufferSubData", alias = "write_buffer")]
    pub fn update_buffer<V: NoUninit>(
        &mut self,
        buffer: &Buffer,
        offset: usize,
        contents: &[V],
    ) -> Result<()> {
        let bytes = bytemuck::cast_slice(contents);
        logged!(self, "update_buffer({buffer:?}, {offset}, {} bytes)", bytes.len());
        self.report_errors(|context| context.buffers().update(buffer, offset, bytes))?;
        self.recorder.stats.buffer_edits.updated += 1;
        if let Some(adviser) = self.diagnostics.adviser() {
            adviser.saw_bytes(buffer, offset, bytes);
        }
        Ok(())
    }
}
