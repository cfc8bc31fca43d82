//! The work that is measured, as plain data that every path draws in its own way.

pub mod batching;
pub mod grid;
pub mod scene;
pub mod texels;
pub mod uploads;

/// Frames cycle through this many versions of their data. It is odd, so a path that alternates
/// between two buffers and shows the stale one fails its picture check.
pub const PHASES: usize = 3;

/// The size of the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// What the figures are for.
    Full,
    /// Just enough to check the pictures.
    Small,
}

impl Scale {
    pub fn pick<T>(self, full: T, small: T) -> T {
        if self == Self::Full { full } else { small }
    }
}

fn random_color(random: &mut fastrand::Rng) -> [u8; 4] {
    [random.u8(48..), random.u8(48..), random.u8(48..), 255]
}
