//! Textures and buffers as pictures to look at.

use aglow_types::pixels::{self, Picture, PixelLayout, RowOrder};
use aglow_types::texture::Plane;
use aglow_types::{Result, error};

use super::Context;
use crate::ObjectId;

/// The grey of the farthest depth that was drawn, which sets it apart from an untouched background.
const DIMMEST: f32 = 64.0;

/// A drawable's buffers, each as `Rgba8` with the top row first.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DrawableDump {
    /// The [read buffer](Context::set_read_buffer), unless only a depth texture is attached.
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
fn show_depth(picture: Picture) -> Picture {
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

fn show_stencil(picture: Picture) -> Picture {
    let values = picture.bytes().iter().map(|&value| u32::from(value));
    let largest = values.clone().fold(1, u32::max);
    in_greys(&picture, values.map(|value| (value * 255 / largest) as u8))
}

/// Dumps. They wait for the GPU, but do not count as blocking reads.
impl Context {
    /// One picture of any texture or pbuffer among the [live objects](Self::live_objects), as
    /// `Rgba8` with the top row first. Depth is shown as in [`DrawableDump::depth`].
    ///
    /// # Errors
    /// `BadValue` if `id` names no live texture of the share group.
    pub fn dump_texture(&mut self, id: ObjectId, plane: impl Into<Plane>) -> Result<Picture> {
        logged!(self, "dump_texture({id:?})");
        self.dump(|context| {
            let texture = context.group.objects.texture(id).ok_or_else(|| {
                error!(BadValue, "{id:?} is no live texture or pbuffer of this share group; take an id from `live_objects`")
            })?;
            let is_depth = texture.layout().is_depth();
            let layout = if is_depth { PixelLayout::Depth32F } else { PixelLayout::Rgba8 };
            let picture = context.read_texture(&texture, plane, layout, RowOrder::TopFirst)?;
            Ok(if is_depth { show_depth(picture) } else { picture })
        })
    }

    /// The drawable's colour, depth and stencil as they are now. Call it before the swap.
    pub fn dump_drawable(&mut self) -> Result<DrawableDump> {
        logged!(self, "dump_drawable()");
        self.dump(|context| {
            let (size, has_color, depth) = {
                let buffers = context.surface()?.buffers.lock();
                let planes = buffers.select(context.state.read_buffer).unwrap_or(0);
                let depth = buffers.depth_for(planes).map(|view| view.image.desc.format);
                (buffers.size, !buffers.colors.is_empty(), depth)
            };
            let mut read = |is_there: bool, layout| {
                is_there.then(|| context.read_pixels(size, layout, RowOrder::TopFirst)).transpose()
            };
            let has_stencil = depth.is_some_and(|format| format.has_stencil());
            Ok(DrawableDump {
                color: read(has_color, PixelLayout::Rgba8)?,
                depth: read(depth.is_some(), PixelLayout::Depth32F)?.map(show_depth),
                stencil: read(has_stencil, PixelLayout::Stencil8)?.map(show_stencil),
            })
        })
    }

    fn dump<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.checked(|context| {
            let (log, reads) = (context.watch.log.take(), context.stats.blocking_reads);
            let result = read(context);
            (context.watch.log, context.stats.blocking_reads) = (log, reads);
            result
        })
    }
}
