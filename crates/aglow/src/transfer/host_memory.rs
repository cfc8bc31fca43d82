//! Blocks that the caller lends: as vertices, and as a drawable.

use std::sync::Arc;

use aglow_stream::{
    BufferVersion, Command, Contents, Image, ImageDesc, ImageFormat, Memory, Payload, ReadInto,
};
use aglow_types::format::ScreenFormat;
use aglow_types::pixels::{self, Aspect, PixelLayout, Pixels};
use aglow_types::{ErrorKind, Result, ensure, error};

use super::{Uploader, ensure_can_draw};
use crate::drawable::{Buffers, Surface, unpack};
use crate::object::LoanShared;
use crate::record::{Pending, Recorder};
use crate::{Block, BlockLayout, Buffer};

/// A block goes back to the caller only when no stream, submission or context holds it.
pub(crate) struct HostMemory<'a>(&'a mut Recorder);

impl<'a> HostMemory<'a> {
    pub fn new(recorder: &'a mut Recorder) -> Self {
        Self(recorder)
    }

    pub fn lend_to_buffer(&mut self, buffer: &Buffer, loan: &LoanShared, len: usize) -> Result<()> {
        self.0.member.ensure_usable(buffer.header())?;
        ensure!(
            buffer.index_format().is_none(),
            Unsupported,
            "indices are checked and kept by Aglow, so they cannot be lent; use `replace_buffer`"
        );
        let version = BufferVersion::new(
            buffer.header().owner.clone(),
            len,
            Contents::Lent(loan.lease.clone()),
        );
        self.0.edits().replace(buffer, version);
        buffer.header().set_size(len as u64, false);
        self.0.make_room();
        Ok(())
    }

    /// Checks that memory can be a drawable of `format`.
    pub fn check_drawable(
        &self,
        format: &ScreenFormat,
        memory: &dyn Memory,
        rows: BlockLayout,
    ) -> Result<()> {
        ensure!(
            !rows.size.is_empty(),
            BadOffscreen,
            "off-screen memory of {} has no pixels; give it at least 1x1",
            rows.size
        );
        ensure_can_draw(self.0.member.caps(), rows.size, Buffers::scale_of(format))?;
        let drawn = Pixels::new(PixelLayout::Rgba8, (0, 0), rows.order, &[]);
        let checked = rows
            .pixels(memory.bytes())
            .checked()
            .and_then(|_| pixels::ensure_converts(&drawn, rows.layout));
        checked.map_err(|why| error!(BadOffscreen, "{why}"))
    }

    /// A surface that starts with the memory's picture, and the rows as that surface names them.
    pub fn open_drawable(
        &mut self,
        format: &ScreenFormat,
        memory: &Arc<dyn Memory>,
        rows: BlockLayout,
    ) -> (Arc<Surface>, BlockLayout) {
        use PixelLayout::*;
        // Drawing in the block's own order of channels lets the GPU write it in place.
        let (layout, named) = match (format.color().into(), rows.layout) {
            (Rgba8, Bgra8 | Sbgra8) => (Bgra8, Bgra8),
            (Srgba8, Bgra8 | Sbgra8) => (Sbgra8, Sbgra8),
            (layout @ (Rgba8 | Srgba8), Rgba8 | Srgba8) => (layout, layout),
            other => other,
        };
        let rows = BlockLayout { layout: named, ..rows };
        let desc = ImageDesc::render_target(ImageFormat::Pixels(layout), rows.size);
        let spare = self.0.scratch.memory_surface.take();
        let surface = spare
            .filter(|surface| surface.buffers.lock().colors[0].resolved.image.desc == desc)
            .unwrap_or_else(|| {
                let owner = self.0.member.group.own();
                let color = Image::new(owner.clone(), desc, false);
                Surface::new(
                    owner.clone(),
                    Buffers::new(&owner, format, rows.size, Some(color.into())),
                )
            });
        let color = {
            let buffers = surface.buffers.lock();
            buffers.reset_all_but_first(&mut self.0.encoder);
            buffers.colors[0].resolved.clone()
        };
        let payload = Payload::Lent(memory.clone(), 0..memory.bytes().len());
        Uploader::new(self.0).push(color, rows.size.into(), payload, rows);
        (surface, rows)
    }

    /// Records the copy of a drawable's picture into its block.
    pub fn close_drawable(
        &mut self,
        surface: Arc<Surface>,
        loan: &LoanShared,
        memory: Arc<dyn Memory>,
        rows: BlockLayout,
    ) {
        let from = surface.buffers.lock().colors[0].resolved.clone();
        let into =
            Some(ReadInto { memory, layout: rows.layout, stride: rows.stride, order: rows.order });
        let (aspect, rect) = (Aspect::Color, rows.size.into());
        let pending =
            self.0.request(|reply| Command::ReadImage { from, aspect, rect, into, reply });
        *loan.write_back.lock() = Some((pending.reply, rows));
        self.0.scratch.memory_surface = Some(surface);
    }

    /// Waits until the GPU has done with a block, which is no longer this context's drawable.
    pub fn reclaim(&mut self, loan: &Arc<LoanShared>) -> Result<Block> {
        self.0.submit();
        self.0.member.group.drain();
        let lent = loan
            .lease
            .lock()
            .clone()
            .ok_or_else(|| error!(BadState, "the block has been reclaimed already"))?;
        let gpu = self.0.member.group.gpu();
        let waited = gpu
            .last_use(&lent)
            .map_or(Ok(true), |done| self.0.member.group.wait(&*done, &mut self.0.stats));
        let write_back = loan.write_back.lock().clone();
        let pending = write_back.map(|(reply, rows)| (Pending { reply, group: loan.group }, rows));
        // The caller gets the block back even if its picture went with the device.
        let outcome = match pending.as_ref().map(|(pending, _)| self.0.wait_for(pending)) {
            Some(Err(error)) if error.kind() == ErrorKind::Unflushed => {
                return Err(error);
            }
            outcome => waited.and(outcome.unwrap_or(Ok(None))).unwrap_or_else(|error| {
                self.0.member.defer(error);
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
        self.0.member.group.advance_epoch();
        if let Some((data, (_, rows))) =
            outcome.and_then(|outcome| outcome.data.as_ref()).zip(pending.as_ref())
            && let Err(error) =
                unpack(data, rows.size, 1, &mut block, (rows.layout, rows.stride, rows.order))
        {
            self.0.member.defer(error);
        }
        Ok(block)
    }
}
