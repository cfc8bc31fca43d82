//! Clearing and drawing.

use aglow_types::limits::MAX_INSTANCES;
use aglow_types::state::Clear;
use aglow_types::vertex::{Indices, Instance, Primitive, VertexLayout};
use aglow_types::{Result, ensure};
use bytemuck::NoUninit;

use super::Context;
use crate::Mesh;
use crate::object::Action;
use crate::record::ClientArrays;
use crate::transfer::BufferWriter;

/// Drawing.
impl Context {
    /// Fills buffers of the drawable, within the scissor and the colour mask. Buffers that it lacks are left out.
    pub fn clear(&mut self, clear: Clear) -> Result<()> {
        logged!(self, "clear({clear:?})");
        self.report_errors(|context| {
            recorded!(context, [], move |context| context.clear(clear));
            context.recorder.clear(&clear)
        })
    }

    /// Draws a mesh with the current state.
    ///
    /// # Errors
    /// `OutOfRange` if its range or an index is past the end of its buffers.
    #[doc(alias = "glDrawArrays", alias = "glDrawElements")]
    #[inline]
    pub fn draw(&mut self, mesh: &Mesh) -> Result<()> {
        if self.recorder.draw_again(mesh) {
            self.recorder.stats.calls.mesh += 1;
            return Ok(());
        }
        self.draw_another(mesh)
    }

    /// Draws a mesh once for each instance, as one instanced draw whatever its size.
    ///
    /// Buffers with a [per-instance](crate::VertexLayout::per_instance) layout start again at
    /// their first element.
    ///
    /// A program's automatic `color` follows each instance. So do its automatic matrices, unless it
    /// takes the instance's matrix as vertex inputs. Instances whose uniforms differ are drawn apart.
    #[doc(alias = "glDrawElementsInstanced")]
    pub fn draw_instanced(&mut self, mesh: &Mesh, instances: &[Instance]) -> Result<()> {
        logged!(self, "draw_instanced({mesh:?}, {} instances)", instances.len());
        self.report_errors(|context| {
            let count = instances.len();
            ensure!(
                count <= MAX_INSTANCES,
                LimitExceeded,
                "{count} instances are over the limit of {MAX_INSTANCES}; draw them in parts"
            );
            recorded!(context, [mesh = mesh.clone(), all = instances.to_vec()], move |context| {
                context.draw_instanced(&mesh, &all)
            });
            context.recorder.draw_instanced(mesh, instances)?;
            context.recorder.stats.calls.instanced += 1;
            Ok(())
        })
    }

    /// Draws vertices from the caller's slice, which is copied before the call returns.
    #[doc(alias = "glVertexPointer")]
    pub fn draw_arrays<V: NoUninit>(
        &mut self,
        primitive: Primitive,
        layout: &VertexLayout,
        vertices: &[V],
    ) -> Result<()> {
        logged!(self, "draw_arrays({primitive:?}, {} bytes)", size_of_val(vertices));
        self.report_errors(|context| {
            context.draw_client(primitive, layout, bytemuck::cast_slice(vertices), None)
        })
    }

    /// As [`draw_arrays`](Self::draw_arrays), in the order of 8-, 16- or 32-bit indices.
    pub fn draw_elements<'a, V: NoUninit>(
        &mut self,
        primitive: Primitive,
        layout: &VertexLayout,
        vertices: &[V],
        indices: impl Into<Indices<'a>>,
    ) -> Result<()> {
        let indices = indices.into();
        logged!(
            self,
            "draw_elements({primitive:?}, {} bytes, {} indices)",
            size_of_val(vertices),
            indices.len()
        );
        self.report_errors(|context| {
            context.draw_client(primitive, layout, bytemuck::cast_slice(vertices), Some(indices))
        })
    }

    fn draw_another(&mut self, mesh: &Mesh) -> Result<()> {
        logged!(self, "draw({mesh:?})");
        self.report_errors(|Self { recorder, list, .. }| {
            if let Some(list) = list {
                mesh.buffers()
                    .try_for_each(|buffer| recorder.member.ensure_usable(buffer.header()))?;
                return list.add(&mut recorder.state, Action::Draw(mesh.clone()));
            }
            recorder.draw_mesh(mesh)?;
            recorder.stats.calls.mesh += 1;
            Ok(())
        })
    }

    fn draw_client(
        &mut self,
        primitive: Primitive,
        layout: &VertexLayout,
        bytes: &[u8],
        indices: Option<Indices>,
    ) -> Result<()> {
        let (arrays, recorder) =
            (ClientArrays::new(primitive, layout, bytes, indices)?, &mut self.recorder);
        match &mut self.list {
            None => {
                recorder.draw_arrays(&arrays)?;
                recorder.stats.calls.arrays += 1;
            }
            Some(list) if arrays.is_small() => {
                let range = arrays.decode(recorder);
                list.add_vertices(recorder, range, arrays.layout.is_projective())?;
            }
            Some(list) => {
                let mesh =
                    BufferWriter::new(recorder).create_mesh(primitive, layout, bytes, indices)?;
                return list.add(&mut recorder.state, Action::Draw(mesh));
            }
        }
        recorder.stats.bytes_uploaded += bytes.len() as u64;
        Ok(())
    }
}
