//! A context's settings for its surfaces in windows.

use std::sync::Arc;

use aglow_types::pacing::SwapInterval;
use aglow_types::region::Region;
use aglow_types::{Rect, Size};

use super::{Opacity, Placement, SurfaceOrder};
use crate::ContextOption;

/// AGL sets a value and enables it apart, so these hold whether or not they are in effect.
pub(crate) struct SurfaceOptions {
    pub buffer_rect: Option<Rect>,
    pub swap_rect: Option<Rect>,
    pub clip: Option<Arc<Region>>,
    pub backing: Option<Size>,
    pub opacity: Opacity,
    pub order: SurfaceOrder,
    pub buffer_name: u32,
    pub interval: SwapInterval,
    pub frames_in_flight: u32,
}

impl Default for SurfaceOptions {
    fn default() -> Self {
        Self {
            buffer_rect: None,
            swap_rect: None,
            clip: None,
            backing: None,
            opacity: Opacity::Opaque,
            order: SurfaceOrder::Above,
            buffer_name: 0,
            interval: SwapInterval::IMMEDIATE,
            frames_in_flight: 1,
        }
    }
}

impl SurfaceOptions {
    pub fn placement(&self, is_enabled: impl Fn(ContextOption) -> bool) -> Placement {
        Placement {
            rect: self.buffer_rect.filter(|_| is_enabled(ContextOption::BufferRect)),
            clip: self.clip.clone().filter(|_| is_enabled(ContextOption::ClipRegion)),
            backing: self.backing.filter(|_| is_enabled(ContextOption::BackingSize)),
            opacity: self.opacity,
            order: self.order,
        }
    }
}
