//! Lending blocks: as vertices, as pixels, and as a drawable.

use std::sync::Arc;

use aglow_stream::{
    Aspect, Command, Contents, Image, ImageDesc, ImageFormat, Memory, Payload, ReadInto, Storage,
    Upload, layout_of,
};
use aglow_types::pixels::{self, PixelLayout, Pixels};
use aglow_types::texture::Plane;
use aglow_types::{Result, ensure, error};

use super::Context;
use super::attach::{Drawable, Kind};
use super::flush::Pending;
use super::upload::{converts, layouts};
use crate::drawable::{Buffers, Surface, unpack};
use crate::object::LoanShared;
use crate::{Block, BlockLayout, Buffer, Loan, Refused, Texture};

/// Checks that pixels of one layout convert to the other, which no later step could report.
fn ensure_converts(from: &Pixels, to: PixelLayout) -> Result<()> {
    let sample = Pixels::new(from.layout(), (0, 0), from.order(), &[]);
    pixels::convert(&sample, &mut [], to, 0, from.order())?;
    let flips = !to.is_compressed()
        || from.order() == pixels::RowOrder::BottomFirst
        || pixels::can_flip_blocks(from.size().height);
    ensure!(
        flips,
        Unsupported,
        "compressed rows of this height cannot be reversed; store them bottom row first"
    );
    Ok(())
}

fn upload_of(
    to: aglow_stream::ImageView,
    rect: aglow_types::Rect,
    memory: Arc<dyn Memory>,
    rows: BlockLayout,
    fills: bool,
) -> Command {
    let payload = Payload::Lent(memory.clone(), 0..memory.bytes().len());
    Command::Upload(Upload {
        to,
        rect,
        payload,
        layout: rows.layout,
        stride: rows.stride,
        order: rows.order,
        fills,
    })
}

/// Blocks, which the GPU uses in place. A call that fails hands the block back.
impl Context {
    /// A block of the renderer's mapped memory, which every renderer reads in place. It starts
    /// with any contents, may be slow to read, and loses its contents with the device.
    #[doc(alias = "GL_PIXEL_UNPACK_BUFFER")]
    pub fn map_block(&mut self, len: usize) -> Result<Block> {
        logged!(self, "map_block({len})");
        self.checked(|context| {
            Block::check_len(len)?;
            Ok(Block(Arc::new(context.group.with_gpu(|gpu| gpu.map(len))?)))
        })
    }

    /// Whether the renderer uses blocks from [`Block::new`] in place. If not, they are copied.
    pub fn imports_blocks(&self) -> bool {
        self.caps().host_import
    }

    /// Runs `lend`, which keeps the memory only if it succeeds.
    fn lend(
        &mut self,
        block: Block,
        lend: impl FnOnce(&mut Self, &Loan, Arc<dyn Memory>) -> Result<()>,
    ) -> Result<Loan, Refused<Block>> {
        let memory = block.0.clone();
        let loan = Loan::new(self.group.id, block);
        match self.checked(|context| lend(context, &loan, memory.clone())) {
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
            context.ensure_usable(buffer.header())?;
            ensure!(buffer.index_format().is_none(), Unsupported, "indices are checked and kept by Aglow, so they cannot be lent; use `replace_buffer`");
            let len = memory.bytes().len();
            context.set_version(buffer, Storage::new(buffer.header().owner.clone(), len, Contents::Lent(loan.0.lease.clone())));
            buffer.header().set_size(len as u64, false);
            Ok(())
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
            let (view, rect) = context.destination(texture, plane, at, rows.size)?;
            let pixels = rows.pixels(memory.bytes());
            let (own, native) = layouts(context.caps(), &view.image.desc);
            context.stream.held_bytes += pixels.checked()?.len();
            ensure_converts(&pixels, own)?;
            if rect.is_empty() {
                return Ok(());
            }
            context.advise_on_pixels(texture, Some((plane, at)), &pixels);
            let fills =
                rect.size() == view.size() && view.image.desc.levels * view.image.desc.layers == 1;
            context.rewriting(texture, view, |context, view| {
                // The executor would go straight to the stand-in, and keep channels that `own` drops.
                if own != native && converts(rows.layout, own) {
                    return context.stage(view, rect, &pixels, fills);
                }
                context.count_pixels(&pixels, native);
                context.stream.push(upload_of(view, rect, memory.clone(), rows, fills));
                Ok(())
            })
        })
    }

    /// Draws to a picture in the caller's memory from now on, and sets the viewport to cover it.
    ///
    /// Drawing starts from what the block holds, and is in it once it is
    /// [reclaimed](Self::reclaim). The padding between its rows is left alone.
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
            use PixelLayout::*;
            context.ensure_not_recording()?;
            let format = context.screen_format().clone();
            ensure!(
                !rows.size.is_empty(),
                BadOffscreen,
                "off-screen memory of {} has no pixels; give it at least 1x1",
                rows.size
            );
            context.ensure_can_draw(rows.size, Buffers::scale_of(&format))?;
            rows.pixels(memory.bytes()).checked().map_err(|why| error!(BadOffscreen, "{why}"))?;
            ensure_converts(&Pixels::new(Rgba8, (0, 0), rows.order, &[]), rows.layout)
                .map_err(|why| error!(BadOffscreen, "{why}"))?;
            // Drawing in the block's own order of channels lets the GPU write it in place.
            let (layout, named) = match (layout_of(format.color()), rows.layout) {
                (Rgba8, Bgra8 | Sbgra8) => (Bgra8, Bgra8),
                (Srgba8, Bgra8 | Sbgra8) => (Sbgra8, Sbgra8),
                (layout @ (Rgba8 | Srgba8), Rgba8 | Srgba8) => (layout, layout),
                other => other,
            };
            let rows = BlockLayout { layout: named, ..rows };
            context.leave_drawable();
            let desc = ImageDesc::canvas(ImageFormat::Pixels(layout), rows.size);
            let surface = context
                .scratch
                .memory
                .take()
                .filter(|surface| surface.buffers.lock().colors[0].flat.image.desc == desc);
            let surface = surface.unwrap_or_else(|| {
                let owner = context.group.own();
                let buffers = Buffers::new(
                    &owner,
                    &format,
                    rows.size,
                    Some(Image::new(owner.clone(), desc, false).into()),
                );
                Surface::new(owner, buffers)
            });
            let mut buffers = surface.buffers.lock();
            let plane = &mut buffers.colors[0];
            plane.fine_is_stale = true;
            context.stream.push(upload_of(
                plane.flat.clone(),
                rows.size.into(),
                memory.clone(),
                rows,
                true,
            ));
            drop(buffers);
            context.enter(surface, Kind::Memory(loan.0.clone(), memory, rows), true);
            context.make_room();
            Ok(())
        })
    }

    /// Records the copy of an off-screen drawable's picture into its block.
    pub(super) fn write_back(
        &mut self,
        surface: Arc<Surface>,
        loan: &LoanShared,
        memory: Arc<dyn Memory>,
        rows: BlockLayout,
    ) {
        let from = surface.buffers.lock().colors[0].flat.clone();
        self.stream.held_bytes += memory.bytes().len();
        let into =
            Some(ReadInto { memory, layout: rows.layout, stride: rows.stride, order: rows.order });
        let pending = self.ask(|reply| Command::ReadImage {
            from,
            aspect: Aspect::Color,
            rect: rows.size.into(),
            into,
            reply,
        });
        *loan.write_back.lock() = Some((pending.reply, rows));
        self.scratch.memory = Some(surface);
    }

    /// Takes a block back: it flushes, and waits until the GPU has done with the block. If the block
    /// is the context's drawable, the context is detached.
    ///
    /// # Errors
    /// `Unflushed` while another context has yet to flush its use of it, or to detach from it.
    pub fn reclaim(&mut self, loan: Loan) -> Result<Block, Refused<Loan>> {
        logged!(self, "reclaim()");
        self.checked(|context| context.take_back(&loan.0))
            .map_err(|error| Refused { error, value: loan })
    }

    fn take_back(&mut self, loan: &Arc<LoanShared>) -> Result<Block> {
        ensure!(
            loan.group == self.group.id,
            ForeignObject,
            "the block was lent in another share group; reclaim it with a context of that one"
        );
        if matches!(&self.drawable, Some(Drawable { kind: Kind::Memory(attached, ..), .. }) if Arc::ptr_eq(attached, loan))
        {
            self.leave_drawable();
        }
        self.submit();
        self.group.drain();
        let lent = loan
            .lease
            .lock()
            .clone()
            .ok_or_else(|| error!(BadState, "the block has been reclaimed already"))?;
        let gpu = self.group.gpu();
        let waited = gpu
            .last_use(&lent)
            .map_or(Ok(true), |ticket| self.group.wait(&*ticket, &mut self.stats));
        let write_back = loan.write_back.lock().clone();
        let pending = write_back.map(|(reply, rows)| (Pending { reply, group: loan.group }, rows));
        // The caller gets the block back even if its picture went with the device.
        let outcome = match pending.as_ref().map(|(pending, _)| self.wait_for(pending)) {
            Some(Err(error)) if error.kind() == aglow_types::ErrorKind::Unflushed => {
                return Err(error);
            }
            outcome => waited.and(outcome.unwrap_or(Ok(None))).unwrap_or_else(|error| {
                self.mailbox.lock().defer(error);
                None
            }),
        };
        if gpu.is_lost() {
            gpu.drain()
        } else {
            gpu.collect()
        }
        drop(lent);
        let taken = loan.lease.lock().take_if(|memory| Arc::get_mut(memory).is_some());
        let mut block = Block(taken.ok_or_else(|| {
            error!(
                Unflushed,
                "another context still uses the block; flush that one, or detach it, first"
            )
        })?);
        self.group.advance_epoch();
        if let Some((data, (_, rows))) =
            outcome.and_then(|outcome| outcome.data.as_ref()).zip(pending.as_ref())
            && let Err(error) =
                unpack(data, rows.size, 1, &mut block, (rows.layout, rows.stride, rows.order))
        {
            self.mailbox.lock().defer(error);
        }
        Ok(block)
    }
}
