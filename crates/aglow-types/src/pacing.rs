//! Swap pacing.
