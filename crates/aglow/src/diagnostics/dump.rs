//! Textures and buffers as pictures to look at.

use aglow_types::pixels::{self, Picture, PixelLayout};

/// The grey of the farthest depth that was drawn, which sets it apart from an untouched background.
const DIMMEST: f32 = 64.0;

/// A drawable's buffers, each as `Rgba8` with the top row first.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DrawableDump {
    /// The [read buffer](crate::Context::set_read_buffer), unless only a depth texture is attached.
    pub color: Option<Picture>,
    /// The depth buffer, if there is one: black where it holds 0 or 1, as a clear leaves it, and
    /// elsewhere from white at the smallest depth to dark grey at the largest.
    pub depth: Option<Picture>,
    /// The stencil buffer, if there is one: from black at 0 to white at its largest value.
    pub stencil: Option<Picture>,
}

fn in_greys(like: &Picture, levels: impl Iterator<Item = u8>) -> Picture {
    let bytes = levels.flat_map(|grey| [grey, grey, grey, 255]).collect();
    pixels::picture(PixelLayout::Rgba8, like.size(), like.order(), bytes)
}

/// Depths crowd together under perspective, so their range is stretched.
pub(crate) fn show_depth(picture: Picture) -> Picture {
    let depths = picture.bytes().as_chunks().0.iter().map(|&bytes| f32::from_ne_bytes(bytes));
    let is_drawn = |depth: &f32| *depth > 0.0 && *depth < 1.0;
    let drawn = depths.clone().filter(is_drawn);
    let (near, far) = drawn.fold((1.0, 0.0), |(near, far), at| (at.min(near), at.max(far)));
    let grey = |depth: f32| {
        let share = if far > near { (depth - near) / (far - near) } else { 0.0 };
        if is_drawn(&depth) { (255.0 - share * (255.0 - DIMMEST)).round() as u8 } else { 0 }
    };
    in_greys(&picture, depths.map(grey))
}

pub(crate) fn show_stencil(picture: Picture) -> Picture {
    let values = picture.bytes().iter().map(|&value| u32::from(value));
    let largest = values.clone().fold(1, u32::max);
    in_greys(&picture, values.map(|value| (value * 255 / largest) as u8))
}
