//! A target's settings. Each takes effect on the next frame, and removing it restores the default.

use aglow::{FormatRequest, Opacity, Rect, Region, Size};
use bevy_ecs::component::Component;
use bevy_ecs::entity::Entity;

/// The buffers that a target has, with their MSAA samples. The default is RGBA8, double-buffered,
/// with 24 bits of depth.
#[doc(alias = "Msaa", alias = "sample_count", alias = "TextureFormat")]
#[derive(Component, Clone, Debug, PartialEq, Eq)]
pub struct Format(pub FormatRequest);

impl Default for Format {
    fn default() -> Self {
        Self(FormatRequest::rgba().alpha(8).depth(24).double_buffered())
    }
}

/// Puts a target in the share group of another entity, which need not be a target itself.
///
/// The targets of a group can show each other, and hold one copy of each mesh and texture.
/// Off-screen targets are drawn by the context of the group's first surface. A group lasts until
/// its last target is gone. Without this component, a target starts a group of its own.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
pub struct SharesWith(#[entities] pub Entity);

/// Moves a target's whole share group to another of its format's renderers. The default is 0.
#[doc(alias = "Adapter", alias = "GPU")]
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VirtualScreen(pub usize);

/// Vsync: how many refreshes pass between a surface's swaps.
/// [`SwapIntervals`](crate::SwapIntervals) has the default.
#[doc(alias = "vsync", alias = "PresentMode")]
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
pub struct SwapInterval(pub aglow::SwapInterval);

impl SwapInterval {
    /// Each frame is presented at once.
    pub const IMMEDIATE: Self = Self(aglow::SwapInterval::IMMEDIATE);
    /// Once a refresh, but a late frame is not held back.
    pub const ADAPTIVE: Self = Self(aglow::SwapInterval::ADAPTIVE);

    /// On every `n`th refresh.
    pub const fn every(n: u32) -> Self {
        Self(aglow::SwapInterval::every(n))
    }
}

/// A surface's frames in flight: how many may be unfinished when the next begins. The default is 1.
#[doc(alias = "frames in flight", alias = "desired_maximum_frame_latency")]
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
pub struct SwapLimit(pub u32);

/// The part of a surface that each swap brings to the front. The default is all of it.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
pub struct SwapRect(pub Rect);

/// The part of its window that a surface takes, from the bottom left. The default is all of it.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
pub struct BufferRect(pub Rect);

/// A surface's shape, in its window's pixels from the bottom left.
#[derive(Component, Clone, Debug, PartialEq, Eq)]
pub struct ClipRegion(pub Region);

/// A fixed size for a surface's buffers, which are stretched to its place in the window.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
pub struct BackingSize(pub Size);

/// Whether a surface's alpha lets what is beneath it show. By default it does not.
#[doc(alias = "CompositeAlphaMode")]
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SurfaceOpacity(pub Opacity);

/// Stacks the surfaces of one window, from low to high. The default is 0, and those below that lie
/// behind the window's [own content](aglow::Window::set_content).
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StackOrder(pub i32);

/// Makes a surface's window fill a display. It needs a winit window.
#[doc(alias = "WindowMode")]
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FullScreen {
    /// The size of the display's mode, or else the current one.
    pub size: Option<Size>,
    /// The mode's refresh rate in hertz, or else the nearest to the current one.
    pub refresh_rate: Option<u32>,
    /// The display, where 0 is the main one.
    pub display: Option<usize>,
}

impl FullScreen {
    setters! {
        size: Size,
        refresh_rate: u32,
        display: usize,
    }
}
