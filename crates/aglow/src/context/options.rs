//! A context's options, which AGL sets and enables apart.

use std::sync::Arc;

use aglow_types::pacing::SwapInterval;
use aglow_types::region::Region;
use aglow_types::{Rect, Size};

use super::Context;
use crate::record::Switches;
use crate::{Opacity, SurfaceOrder};

const MAX_FRAMES_IN_FLIGHT: u32 = 16;

/// Something that a context can turn on and off. Only those that say so start on.
///
/// An option with a value takes effect once it is both set and enabled, in either order, before or
/// after attaching.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ContextOption {
    /// The surface takes only [a rectangle](Context::set_buffer_rect) of its window.
    #[doc(alias = "AGL_BUFFER_RECT")]
    BufferRect,
    /// A swap brings only [a rectangle](Context::set_swap_rect) to the front.
    #[doc(alias = "AGL_SWAP_RECT")]
    SwapRect,
    /// The surface shows only within [a region](Context::set_clip_region).
    #[doc(alias = "AGL_CLIP_REGION")]
    ClipRegion,
    /// The surface keeps [a fixed size](Context::set_backing_size), and is stretched to its place.
    #[doc(alias = "AGL_ENABLE_SURFACE_BACKING_SIZE")]
    BackingSize,
    /// Drawing and clearing change pixels. Starts on.
    #[doc(alias = "AGL_RASTERIZATION")]
    Rasterization,
    /// Each [update](Context::update) checks that the share group could move to any of its virtual screens.
    #[doc(alias = "AGL_STATE_VALIDATION")]
    StateValidation,
    /// Consecutive draws with the same state become one Vulkan draw. Starts on.
    Batching,
    /// A thread of the context's own batches, submits and presents. Errors there are deferred.
    #[doc(alias = "kCGLCEMPEngine")]
    RenderThread,
    /// The GPU's time in render passes is measured, for the statistics and for puffin.
    GpuTiming,
    /// Calls are written to [a log](Context::take_call_log).
    CallLog,
    /// The context looks for slow habits, and gives [advice](Context::take_advice).
    Advice,
}

/// A bit for each [`ContextOption`] that is on.
#[derive(Clone, Copy)]
pub(super) struct EnabledOptions(u32);

impl Default for EnabledOptions {
    fn default() -> Self {
        Self(1 << ContextOption::Rasterization as u32 | 1 << ContextOption::Batching as u32)
    }
}

impl EnabledOptions {
    #[inline]
    fn has(self, option: ContextOption) -> bool {
        self.0 & 1 << option as u32 != 0
    }

    pub fn switches(self) -> Switches {
        Switches {
            batching: self.has(ContextOption::Batching),
            rasterization: self.has(ContextOption::Rasterization),
            gpu_timing: self.has(ContextOption::GpuTiming),
            fast_path: !self.has(ContextOption::CallLog),
        }
    }
}

/// Options.
impl Context {
    /// Turns an option on.
    #[doc(alias = "aglEnable")]
    pub fn enable(&mut self, option: ContextOption) {
        self.set_enabled(option, true);
    }

    /// Turns an option off. Its value is kept.
    #[doc(alias = "aglDisable")]
    pub fn disable(&mut self, option: ContextOption) {
        self.set_enabled(option, false);
    }

    /// Turns an option on or off.
    pub fn set_enabled(&mut self, option: ContextOption, on: bool) {
        logged!(self, "set_enabled({option:?}, {on})");
        if self.is_enabled(option) == on {
            return;
        }
        let member = &mut self.recorder.member;
        match option {
            ContextOption::RenderThread if !on => member.stop_render_thread(),
            ContextOption::RenderThread => {
                if let Err(error) = member.start_render_thread() {
                    return member.defer(error);
                }
            }
            ContextOption::CallLog => self.diagnostics.log = on.then(Default::default),
            ContextOption::Advice => self.diagnostics.gives_advice = on,
            _ => {}
        }
        self.enabled.0 ^= 1 << option as u32;
        self.recorder.set_switches(self.enabled.switches());
        if matches!(
            option,
            ContextOption::BufferRect | ContextOption::ClipRegion | ContextOption::BackingSize
        ) {
            self.fit_window();
        }
    }

    /// Whether an option is on.
    #[doc(alias = "aglIsEnabled")]
    #[inline]
    pub fn is_enabled(&self, option: ContextOption) -> bool {
        self.enabled.has(option)
    }

    /// Sets the part of its window that the surface takes, from the window's bottom left.
    /// Its buffers have that size.
    #[doc(alias = "aglSetInteger")]
    pub fn set_buffer_rect(&mut self, rect: Rect) {
        logged!(self, "set_buffer_rect({rect})");
        self.surface_options.buffer_rect = Some(rect);
        self.fit_window();
    }

    /// What [`set_buffer_rect`](Self::set_buffer_rect) set.
    #[doc(alias = "aglGetInteger")]
    pub fn buffer_rect(&self) -> Option<Rect> {
        self.surface_options.buffer_rect
    }

    /// Sets the part of the surface that a swap brings to the front.
    pub fn set_swap_rect(&mut self, rect: Rect) {
        logged!(self, "set_swap_rect({rect})");
        self.surface_options.swap_rect = Some(rect);
    }

    /// What [`set_swap_rect`](Self::set_swap_rect) set.
    pub fn swap_rect(&self) -> Option<Rect> {
        self.surface_options.swap_rect
    }

    /// Sets the surface's shape, in the window's pixels from its bottom left. The region is copied.
    pub fn set_clip_region(&mut self, region: &Region) {
        logged!(self, "set_clip_region(within {})", region.bounds());
        self.surface_options.clip = Some(Arc::new(region.clone()));
        self.fit_window();
    }

    /// What [`set_clip_region`](Self::set_clip_region) set.
    pub fn clip_region(&self) -> Option<&Region> {
        self.surface_options.clip.as_deref()
    }

    /// Sets the size of the surface's buffers, whatever the size of its place in the window.
    #[doc(alias = "AGL_SURFACE_BACKING_SIZE")]
    pub fn set_backing_size(&mut self, size: impl Into<Size>) {
        let size = size.into();
        logged!(self, "set_backing_size({size})");
        self.surface_options.backing = Some(size);
        self.fit_window();
    }

    /// What [`set_backing_size`](Self::set_backing_size) set.
    pub fn backing_size(&self) -> Option<Size> {
        self.surface_options.backing
    }

    /// Sets whether the surface's alpha lets what is beneath it show.
    #[doc(alias = "AGL_SURFACE_OPACITY")]
    pub fn set_surface_opacity(&mut self, opacity: Opacity) {
        logged!(self, "set_surface_opacity({opacity:?})");
        self.surface_options.opacity = opacity;
        self.fit_window();
    }

    /// What [`set_surface_opacity`](Self::set_surface_opacity) set.
    pub fn surface_opacity(&self) -> Opacity {
        self.surface_options.opacity
    }

    /// Puts the surface above or below its window's own content.
    #[doc(alias = "AGL_SURFACE_ORDER")]
    pub fn set_surface_order(&mut self, order: SurfaceOrder) {
        logged!(self, "set_surface_order({order:?})");
        self.surface_options.order = order;
        self.fit_window();
    }

    /// What [`set_surface_order`](Self::set_surface_order) set.
    pub fn surface_order(&self) -> SurfaceOrder {
        self.surface_options.order
    }

    /// Puts the surface in front of its window's other surfaces of the same order.
    #[doc(alias = "AGL_ORDER_CONTEXT_TO_FRONT")]
    pub fn order_to_front(&mut self) {
        logged!(self, "order_to_front()");
        if let (Some(window), Ok(surface)) = (self.window(), self.recorder.surface()) {
            window.bring_to_front(surface);
        }
    }

    /// Names the surface that the next attach to a window takes. Contexts of one share group that
    /// give one name share one surface. With 0, as at first, each has its own.
    #[doc(alias = "AGL_BUFFER_NAME")]
    pub fn set_buffer_name(&mut self, name: u32) {
        logged!(self, "set_buffer_name({name})");
        self.surface_options.buffer_name = name;
    }

    /// What [`set_buffer_name`](Self::set_buffer_name) set.
    pub fn buffer_name(&self) -> u32 {
        self.surface_options.buffer_name
    }

    /// Sets how many refreshes pass between swaps. It is 0 at first, which turns vsync off.
    #[doc(alias = "AGL_SWAP_INTERVAL", alias = "vsync", alias = "present_mode")]
    pub fn set_swap_interval(&mut self, interval: SwapInterval) {
        logged!(self, "set_swap_interval({interval:?})");
        self.surface_options.interval = interval;
    }

    /// What [`set_swap_interval`](Self::set_swap_interval) set.
    pub fn swap_interval(&self) -> SwapInterval {
        self.surface_options.interval
    }

    /// Sets the limit on frames in flight, which the GPU may still be working on when a swap returns.
    ///
    /// It is 1 at first, and at most 16. A higher limit trades input latency for throughput. Vsync is
    /// [`set_swap_interval`](Self::set_swap_interval).
    #[doc(alias = "AGL_SWAP_LIMIT", alias = "desired_maximum_frame_latency")]
    pub fn set_swap_limit(&mut self, frames: u32) {
        logged!(self, "set_swap_limit({frames})");
        self.surface_options.frames_in_flight = frames.min(MAX_FRAMES_IN_FLIGHT);
    }

    /// What [`set_swap_limit`](Self::set_swap_limit) set.
    pub fn swap_limit(&self) -> u32 {
        self.surface_options.frames_in_flight
    }
}
