//! Pixel layouts and conversion.
