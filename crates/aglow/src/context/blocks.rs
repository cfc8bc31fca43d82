//! Lending blocks: as vertices, as pixels, and as a drawable.

use std::sync::Arc;

use aglow_stream::Memory;
use aglow_types::texture::Plane;
use aglow_types::{Result, ensure};

use super::Context;
use crate::drawable::{Attachment, DrawableKind};
use crate::{Block, BlockLayout, Buffer, Loan, Refused, Texture};

/// Blocks, which the GPU uses in place. A call that fails hands the block back.
impl Context {
    /// A block of the renderer's mapped memory, which every renderer reads in place. It starts
    /// with any contents, may be slow to read, and loses its contents with the device.
    #[doc(alias = "GL_PIXEL_UNPACK_BUFFER")]
    pub fn map_block(&mut self, len: usize) -> Result<Block> {
        logged!(self, "map_block({len})");
        self.report_errors(|context| {
            Block::check_len(len)?;
            Ok(Block(Arc::new(context.recorder.member.group.with_gpu(|gpu| gpu.map(len))?)))
        })
    }

    /// Whether the renderer uses blocks from [`Block::new`] in place. If not, they are copied.
    pub fn imports_blocks(&self) -> bool {
        self.recorder.member.caps().host_import
    }

    /// Runs `lend`, which keeps the memory only if it succeeds.
    fn lend(
        &mut self,
        block: Block,
        lend: impl FnOnce(&mut Self, &Loan, Arc<dyn Memory>) -> Result<()>,
    ) -> Result<Loan, Refused<Block>> {
        let memory = block.0.clone();
        let loan = Loan::new(self.recorder.member.group.id, block);
        match self.report_errors(|context| lend(context, &loan, memory.clone())) {
            Ok(()) => Ok(loan),
            Err(error) => Err(Refused { error, value: Block(memory) }),
        }
    }

    /// Makes a block the contents of a vertex buffer, which is drawn from where it is. Once the
    /// block is reclaimed, the buffer cannot be drawn until it has contents again.
    #[doc(alias = "glVertexArrayRangeAPPLE")]
    pub fn lend_to_buffer(
        &mut self,
        buffer: &Buffer,
        block: Block,
    ) -> Result<Loan, Refused<Block>> {
        logged!(self, "lend_to_buffer({buffer:?}, {block:?})");
        self.lend(block, |context, loan, memory| {
            context.host_memory().lend_to_buffer(buffer, &loan.0, memory.bytes().len())
        })
    }

    /// Overwrites part of a texture from a block. If the renderer stores the texture in the block's
    /// layout, the CPU copies nothing, unless the texture keeps a copy for recovery.
    pub fn update_texture_from_block(
        &mut self,
        texture: &Texture,
        plane: impl Into<Plane>,
        at: (u32, u32),
        block: Block,
        rows: BlockLayout,
    ) -> Result<Loan, Refused<Block>> {
        let plane = plane.into();
        logged!(self, "update_texture_from_block({texture:?}, {plane:?}, {at:?}, {rows:?})");
        self.lend(block, |context, _, memory| {
            context.uploader().update_from_block(texture, plane, at, &memory, rows)?;
            context.advise_on_pixels(texture, Some((plane, at)), &rows.pixels(memory.bytes()));
            Ok(())
        })
    }

    /// Draws to a picture in the caller's memory from now on, and sets the viewport to cover it.
    ///
    /// Drawing starts from what the block holds, and is in it once it is
    /// [reclaimed](Self::reclaim). The padding between its rows is left alone. The
    /// drawable's other buffers start cleared.
    ///
    /// # Errors
    /// `BadOffscreen` if the rows are too short or the block too small.
    #[doc(alias = "aglSetOffScreen")]
    pub fn attach_memory(
        &mut self,
        block: Block,
        rows: BlockLayout,
    ) -> Result<Loan, Refused<Block>> {
        logged!(self, "attach_memory({rows:?})");
        self.lend(block, |context, loan, memory| {
            context.ensure_not_recording()?;
            let format = context.screen_format().clone();
            context.host_memory().check_drawable(&format, &*memory, rows)?;
            context.leave_drawable();
            let (surface, rows) = context.host_memory().open_drawable(&format, &memory, rows);
            context.enter(
                Attachment::new(surface, DrawableKind::Memory(loan.0.clone(), memory, rows)),
                true,
            );
            context.recorder.make_room();
            Ok(())
        })
    }

    /// Takes a block back: it flushes, and waits until the GPU has done with the block. If the block
    /// is the context's drawable, the context is detached.
    ///
    /// # Errors
    /// `Unflushed` while another context has yet to flush its use of it, or to detach from it.
    pub fn reclaim(&mut self, loan: Loan) -> Result<Block, Refused<Loan>> {
        logged!(self, "reclaim()");
        let reclaimed = self.report_errors(|context| {
            let (recorder, loan) = (&context.recorder, &loan.0);
            ensure!(
                loan.group == recorder.member.group.id,
                ForeignObject,
                "the block was lent in another share group; reclaim it with a context of that one"
            );
            let kind = recorder.attachment().map(|attachment| &attachment.kind);
            if matches!(kind, Some(DrawableKind::Memory(own, ..)) if Arc::ptr_eq(own, loan)) {
                context.leave_drawable();
            }
            context.host_memory().reclaim(loan)
        });
        reclaimed.map_err(|error| Refused { error, value: loan })
    }
}
