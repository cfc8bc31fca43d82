//! What all of Aglow's paths share: a context of their own, and the statistics that prove them.

use aglow::{Clear, Context, FormatRequest, Library, LibraryOptions, Pbuffer, PixelFormat};
use aglow::{PixelLayout, RowOrder, Size, Stats};
use anyhow::{Result, ensure};
use glam::{UVec2, Vec4};

use crate::paths::{Counters, Opened, Path};
use crate::picture::Picture;

/// The renderer that Aglow picks, among those whose name holds `part`.
pub fn renderer_name(part: Option<&str>) -> Result<String> {
    Ok(format(part, false)?.best().renderer().name().into())
}

pub fn library(renderer: Option<&str>) -> Result<Library> {
    let options = renderer.into_iter().fold(LibraryOptions::new(), LibraryOptions::renderer);
    Ok(Library::load_with(&options)?)
}

fn format(renderer: Option<&str>, has_depth: bool) -> Result<PixelFormat> {
    let request = FormatRequest::rgba().alpha(8).depth(if has_depth { 24 } else { 0 });
    Ok(library(renderer)?.choose_format(&request)?)
}

/// A context on a device of its own, attached to a new pbuffer.
pub fn open(renderer: &str, target: UVec2, has_depth: bool) -> Result<(Context, Pbuffer)> {
    let mut context = Context::new(&format(Some(renderer), has_depth)?)?;
    let pbuffer = context.create_pbuffer(size(target))?;
    context.attach_pbuffer(&pbuffer)?;
    Ok((context, pbuffer))
}

pub fn size(size: UVec2) -> Size {
    Size::new(size.x, size.y)
}

pub fn clear(context: &mut Context) -> Result<()> {
    Ok(context.clear(Clear::color(Vec4::ZERO).depth(1.0))?)
}

pub fn read(context: &mut Context, picture: &mut Picture) -> Result<()> {
    let (layout, order) = (PixelLayout::Rgba8, RowOrder::BottomFirst);
    Ok(context.read_pixels_into(size(picture.size), layout, order, &mut picture.rgba)?)
}

pub fn read_drawable(context: &mut Context) -> Result<Picture> {
    let size = context.drawable_size().unwrap_or_default();
    let mut picture = Picture::blank(UVec2::new(size.width, size.height));
    read(context, &mut picture)?;
    Ok(picture)
}

/// One path's calls to a context.
pub trait Frames {
    fn record(&mut self, context: &mut Context, phase: usize) -> Result<()>;

    fn submit(&mut self, context: &mut Context) -> Result<()> {
        Ok(context.swap_buffers()?)
    }

    /// Completes what the context does not know of, and gives any statistics of that.
    fn finish(&mut self, _context: &mut Context) -> Result<Stats> {
        Ok(Stats::default())
    }

    fn picture(&mut self, context: &mut Context) -> Result<Picture> {
        read_drawable(context)
    }

    /// Whether the frames took the path that they are named for.
    fn is_proved_by(&self, stats: &Stats) -> bool;
}

struct Fixture<F> {
    context: Context,
    frames: F,
    stats: Stats,
}

pub fn path(mut context: Context, frames: impl Frames + 'static) -> Opened {
    // What the set-up did proves nothing about the frames.
    context.flush()?;
    context.take_stats();
    Ok(Box::new(Fixture { context, frames, stats: Stats::default() }))
}

impl<F: Frames> Path for Fixture<F> {
    fn record(&mut self, phase: usize) -> Result<()> {
        self.frames.record(&mut self.context, phase)
    }

    fn submit(&mut self) -> Result<()> {
        self.frames.submit(&mut self.context)
    }

    fn finish(&mut self) -> Result<()> {
        self.stats += self.frames.finish(&mut self.context)?;
        Ok(self.context.finish()?)
    }

    fn picture(&mut self) -> Result<Picture> {
        self.stats += self.context.take_stats();
        let stats = &self.stats;
        ensure!(self.frames.is_proved_by(stats), "its statistics show another path: {stats:?}");
        let picture = self.frames.picture(&mut self.context);
        self.context.take_stats();
        picture
    }

    fn counters(&mut self) -> Counters {
        self.stats += self.context.take_stats();
        counters(&self.stats, &self.context)
    }

    fn mechanism(&mut self) -> String {
        mechanism(&self.stats)
    }
}

pub fn counters(stats: &Stats, context: &Context) -> Counters {
    let memory = context.memory_use();
    Counters {
        vulkan_draws: Some(stats.vulkan_draws),
        bytes_uploaded: Some(stats.bytes_uploaded),
        bytes_converted: Some(stats.bytes_converted),
        device_allocations: Some(memory.allocations_made),
        device_bytes: Some(memory.buffers + memory.textures + memory.drawables + memory.staging),
    }
}

/// How the data reached the device, in words.
pub fn mechanism(stats: &Stats) -> String {
    let (uploads, edits) = (stats.uploads, stats.buffer_edits);
    // The square that shows a texture is merged too, which says nothing about the upload.
    let many = |draws: u64| if draws > stats.swaps { draws } else { 0 };
    let counts = [
        (many(stats.merged_draws), "merged"),
        (many(stats.instanced_draws), "instanced"),
        (stats.bytes_converted, "converted"),
        (uploads.staged, "staging memory"),
        (uploads.transfer_queue, "transfer queue"),
        (uploads.pixel_buffer, "mapped memory"),
        (uploads.client_storage + edits.lent_in_place, "the caller's memory"),
        (edits.lent_copied, "copied from the caller's memory"),
        (uploads.host_copy, "host image copy"),
        (uploads.direct, "unified memory"),
        (stats.in_place_reads, "written in place"),
    ];
    let used = counts.into_iter().filter(|(count, _)| *count > 0);
    used.map(|(_, words)| words).collect::<Vec<_>>().join(", ")
}
