//! Pixel format requests and how one is chosen.
