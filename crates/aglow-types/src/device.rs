//! Words about a device that both the public API and the executor use.

/// A weaker device for every renderer to pose as. What it lacks is really not enabled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Emulation {
    /// The renderer as it is.
    #[default]
    None,
    /// What MoltenVK offers on any Mac.
    MoltenVk,
    /// Aglow's baseline, with the lowest limits that Vulkan allows.
    Minimal,
}

/// How a window's pictures reach the display: with vsync, or without.
#[doc(alias = "vsync")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PresentMode {
    /// At once, which may tear.
    Immediate,
    /// At a refresh, where the newest picture replaces any that waits.
    Mailbox,
    /// At a refresh, in order.
    Fifo,
    /// At a refresh, or at once if the picture is late.
    FifoRelaxed,
}
