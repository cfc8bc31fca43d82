//! Turns checked calls into commands.

mod apply;
mod clear;
mod draws;
mod fields;
mod framebuffer;
mod geometry;
mod pending;
mod scratch;
mod state;

use std::sync::Arc;

use aglow_stream::{BufferVersion, CommandEncoder, ImageView, scope};
use aglow_types::stats::Stats;
use aglow_types::{Rect, Result, Size, ensure};

use self::apply::AppliedState;
pub(crate) use self::draws::{ClientArrays, compose};
pub use self::fields::StateGroups;
pub(crate) use self::fields::with_state_fields;
use self::framebuffer::FramebufferCache;
pub(crate) use self::framebuffer::FramebufferInfo;
use self::geometry::GeometryCache;
pub use self::pending::Fence;
pub(crate) use self::pending::Pending;
use self::scratch::ScratchImages;
pub(crate) use self::state::{SavedState, State, StateChange, StateMask, StateTracker};
use crate::Buffer;
use crate::diagnostics::Timing;
use crate::drawable::{Attachment, Surface};
use crate::share_group::Member;
use crate::transfer::PendingEdits;

/// The options of a context that change what is recorded.
#[derive(Clone, Copy)]
pub(crate) struct Switches {
    pub batching: bool,
    pub rasterization: bool,
    pub gpu_timing: bool,
    /// Whether a draw may take the fast path, which the call log does not see.
    pub fast_path: bool,
}

/// One context's encoder, with the caches that refer into its stream. It voids those whenever the
/// stream is sent off, or another context changes what they were looked up from.
pub(crate) struct Recorder {
    pub encoder: CommandEncoder,
    pub state: StateTracker,
    applied: AppliedState,
    geometry: GeometryCache,
    /// The group's epoch when the caches were last known to be right.
    epoch: u64,
    pub stats: Stats,
    framebuffer: FramebufferCache,
    edits: PendingEdits,
    pub scratch: ScratchImages,
    switches: Switches,
    pub timing: Timing,
    /// Last, so that what the others hold goes before the device can.
    pub member: Member,
}

impl Recorder {
    pub fn new(member: Member, switches: Switches) -> Self {
        Self {
            encoder: CommandEncoder::new(member.group.library.0.instance.chunks()),
            state: StateTracker::default(),
            applied: AppliedState::default(),
            geometry: GeometryCache::default(),
            epoch: member.group.epoch(),
            stats: Stats::default(),
            framebuffer: FramebufferCache::default(),
            edits: PendingEdits::default(),
            scratch: ScratchImages::new(member.group.own()),
            switches,
            timing: Timing::default(),
            member,
        }
    }

    pub fn set_switches(&mut self, switches: Switches) {
        self.switches = switches;
        self.encoder.void_token();
    }

    pub fn rasterizes(&self) -> bool {
        self.switches.rasterization
    }

    /// Drops what it has looked up, if the share group has changed since.
    #[inline]
    fn catch_up(&mut self) -> Result<()> {
        let epoch = self.member.group.epoch();
        if epoch != self.epoch {
            self.member.group.ensure_alive()?;
            self.epoch = epoch;
            self.edits().rebase();
            self.invalidate_framebuffer();
        }
        Ok(())
    }

    /// Flushes if the stream is full. No id of the stream may be held across this.
    #[inline]
    pub fn make_room(&mut self) {
        if self.encoder.is_full(self.edits.held_bytes()) {
            self.submit();
        }
    }

    /// Queues the stream, and has it run. What goes wrong there is deferred.
    pub fn submit(&mut self) {
        self.timing.end_recording(self.member.id);
        scope!("flush");
        self.invalidate_framebuffer();
        let is_empty = self.encoder.is_empty();
        let clock = (self.switches.gpu_timing && !is_empty).then(|| self.timing.clock());
        let mut stream = Some(self.encoder.finish(clock));
        // Even with no command, it may hold state and the objects in that.
        if let Some(empty) = stream.take_if(|_| is_empty) {
            self.encoder.reuse(empty);
        }
        self.applied.forget_stream();
        self.geometry.clear();
        // The writes that fill new versions of buffers must be in the queue before any draw of them.
        let publish = || {
            if self.edits.publish() {
                self.member.group.advance_epoch();
            }
        };
        if let Some(spare) = self.member.flush(stream, publish) {
            self.encoder.reuse(spare);
        }
    }

    /// What has been counted since the last call, on any thread.
    pub fn take_stats(&mut self) -> Stats {
        let mut stats = std::mem::take(&mut self.stats) + self.member.take_stats();
        stats.gpu_time += self.timing.gather();
        stats
    }

    /// The version of a buffer that this context sees.
    #[inline]
    pub fn version_of(&self, buffer: &Buffer) -> Result<Arc<BufferVersion>> {
        self.member.ensure_usable(buffer.header())?;
        Ok(self.edits.version_of(buffer))
    }

    /// For a change to any buffer, after which every mesh is looked up again.
    pub fn edits(&mut self) -> &mut PendingEdits {
        self.geometry.invalidate();
        &mut self.edits
    }
}

/// The drawable.
impl Recorder {
    pub fn attachment(&self) -> Option<&Attachment> {
        self.framebuffer.attachment()
    }

    pub fn surface(&self) -> Result<&Arc<Surface>> {
        self.framebuffer.surface()
    }

    pub fn drawable_size(&self) -> Option<Size> {
        Some(self.attachment()?.surface.size())
    }

    pub fn cover_drawable(&mut self) {
        let whole = self.drawable_size().unwrap_or_default();
        self.state.set().viewport(whole.into());
    }

    /// Sets what a step of a list set.
    pub fn apply_change(&mut self, change: &StateChange) {
        let attachment = self.framebuffer.attachment();
        self.state.apply_change(change, || {
            attachment.map(|to| to.surface.size()).unwrap_or_default().into()
        });
    }

    /// The attachment, to be changed or replaced, once its surface knows all that was drawn.
    pub fn attachment_mut(&mut self) -> &mut Option<Attachment> {
        self.framebuffer.attachment_mut(&mut self.encoder)
    }

    /// The draw buffers, which the caller is about to draw to. This may flush.
    #[inline]
    pub fn bind_framebuffer(&mut self) -> Result<FramebufferInfo> {
        self.catch_up()?;
        self.make_room();
        self.timing.begin_recording();
        self.framebuffer.bind(
            &mut self.encoder,
            self.member.group.programs(),
            &self.state.draw_buffers,
        )
    }

    /// Tells the surface what has been drawn, and resolves whatever others can see.
    pub fn report_drawing(&mut self) {
        self.framebuffer.report_drawing(&mut self.encoder);
    }

    /// For when the surface's images may change.
    pub fn invalidate_framebuffer(&mut self) {
        self.framebuffer.invalidate(&mut self.encoder);
    }

    /// The read buffer, with all that has been drawn in it.
    pub fn read_plane(&mut self) -> Result<ImageView> {
        self.report_drawing();
        let mut buffers = self.framebuffer.surface()?.buffers.lock();
        let plane = buffers.color(self.state.read_buffer)?;
        plane.resolve(&mut self.encoder);
        Ok(plane.resolved.clone())
    }
}

#[inline]
pub(crate) fn ensure_within(rect: Rect, size: Size, what: &str) -> Result<()> {
    let within = rect.x >= 0
        && rect.y >= 0
        && rect.right() <= size.width.into()
        && rect.top() <= size.height.into();
    ensure!(
        within,
        OutOfRange,
        "the rectangle {rect} reaches outside {what}, which is {size}; move or shrink it"
    );
    Ok(())
}

/// `value` within `low..=high`, where NaN is `low`.
#[inline]
pub(crate) fn clamp(value: f32, low: f32, high: f32) -> f32 {
    value.max(low).min(high)
}
