//! Statistics, the call log, advice and dumps.

use aglow_types::pixels::{Picture, PixelLayout, RowOrder};
use aglow_types::stats::{MemoryUse, Stats};
use aglow_types::texture::Plane;
use aglow_types::{Error, Result, error};

use super::Context;
use crate::diagnostics::{show_depth, show_stencil};
use crate::{Advice, DrawableDump, ObjectId, ObjectInfo};

/// Profiling.
impl Context {
    /// What it did between its last two swaps. With the render thread on, what that counts
    /// arrives a frame late. The GPU's time is that of the latest frame that it has finished.
    pub fn frame_stats(&self) -> Stats {
        self.diagnostics.last_frame()
    }

    /// What it has done since this was last called. Batches are counted when they are flushed.
    pub fn take_stats(&mut self) -> Stats {
        self.recorder.member.wait_for_streams();
        self.diagnostics.add_stats(self.recorder.take_stats());
        self.diagnostics.take_stats()
    }

    /// The device memory that its renderer holds.
    pub fn memory_use(&self) -> MemoryUse {
        self.recorder.member.group.gpu().memory_use()
    }

    /// The objects of its share group, oldest first.
    pub fn live_objects(&self) -> Vec<ObjectInfo> {
        self.recorder.member.group.objects.list()
    }

    /// Takes the last 65,536 calls and errors, while [`ContextOption::CallLog`](crate::ContextOption::CallLog) is on. Each line is
    /// for people to read. Setting the model-view matrix or the colour is left out.
    pub fn take_call_log(&mut self) -> Vec<String> {
        self.diagnostics.log.as_mut().map(std::mem::take).unwrap_or_default().into()
    }

    /// Has `hook` called, once, within the next call that fails: a place for a breakpoint or a backtrace.
    pub fn on_first_error(&mut self, hook: impl FnOnce(&Error) + Send + Sync + 'static) {
        self.diagnostics.set_hook(Box::new(hook));
    }

    /// Takes the advice that [`ContextOption::Advice`](crate::ContextOption::Advice) has found. Each cause is reported once.
    pub fn take_advice(&mut self) -> Vec<Advice> {
        self.diagnostics.take_advice()
    }
}

/// Dumps. They wait for the GPU, but do not count as blocking reads.
impl Context {
    /// One picture of any texture or pbuffer among the [live objects](Self::live_objects), as
    /// `Rgba8` with the top row first. Depth is shown as in [`DrawableDump::depth`].
    ///
    /// # Errors
    /// `BadValue` if `id` names no live texture of the share group.
    pub fn dump_texture(&mut self, id: ObjectId, plane: impl Into<Plane>) -> Result<Picture> {
        logged!(self, "dump_texture({id:?})");
        self.dump(|context| {
            let texture = context.recorder.member.group.objects.texture(id).ok_or_else(|| {
                error!(BadValue, "{id:?} is no live texture or pbuffer of this share group; take an id from `live_objects`")
            })?;
            let is_depth = texture.layout().is_depth();
            let layout = if is_depth { PixelLayout::Depth32F } else { PixelLayout::Rgba8 };
            let picture = context.read_texture(&texture, plane, layout, RowOrder::TopFirst)?;
            Ok(if is_depth { show_depth(picture) } else { picture })
        })
    }

    /// The drawable's colour, depth and stencil as they are now. Call it before the swap.
    pub fn dump_drawable(&mut self) -> Result<DrawableDump> {
        logged!(self, "dump_drawable()");
        self.dump(|context| {
            let (size, has_color, depth) = {
                let buffers = context.recorder.surface()?.buffers.lock();
                let planes = buffers.select(context.recorder.state.read_buffer).unwrap_or(0);
                let depth = buffers.depth_for(planes).map(|view| view.image.desc.format);
                (buffers.size, !buffers.colors.is_empty(), depth)
            };
            let mut read = |is_there: bool, layout| {
                is_there.then(|| context.read_pixels(size, layout, RowOrder::TopFirst)).transpose()
            };
            let has_stencil = depth.is_some_and(|format| format.has_stencil());
            Ok(DrawableDump {
                color: read(has_color, PixelLayout::Rgba8)?,
                depth: read(depth.is_some(), PixelLayout::Depth32F)?.map(show_depth),
                stencil: read(has_stencil, PixelLayout::Stencil8)?.map(show_stencil),
            })
        })
    }

    fn dump<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.report_errors(|context| {
            let (log, reads) =
                (context.diagnostics.log.take(), context.recorder.stats.blocking_reads);
            let result = read(context);
            (context.diagnostics.log, context.recorder.stats.blocking_reads) = (log, reads);
            result
        })
    }
}
