//! The paths by which pixels reach an image.

use std::sync::Arc;

use aglow_stream::{Command, ImageView, Memory, Payload, Upload, scope};
use aglow_types::pixels::{self, Aspect, Channels, PixelLayout, Pixels, RowOrder, changes_bytes};
use aglow_types::state::ColorMask;
use aglow_types::texture::{Filter, Mipmaps, Plane, UploadPath, Usage};
use aglow_types::{ErrorKind, Rect, Result, Size, ensure, error};
use aglow_vulkan::{FormatUsage, Gpu};

use super::{MAX_INLINE_BYTES, TextureLayouts, offers_path};
use crate::drawable::quad::QuadState;
use crate::record::{Recorder, ensure_within};
use crate::{BlockLayout, Texture};

/// Small updates that come before any draw are sent off at this size, while they are still in the
/// cache, so that the GPU copies them as the caller makes more.
const EARLY_FLUSH_BYTES: usize = 512 << 10;

/// Picks each upload's path. Whichever runs, the image holds only what its own layout can.
pub(crate) struct Uploader<'a>(&'a mut Recorder);

/// Whether a write to `rect` leaves nothing of the image unwritten, with the mipmaps that follow it.
fn fills(view: &ImageView, rect: Rect) -> bool {
    let desc = &view.image.desc;
    rect.size() == desc.size
        && view.level == 0
        && desc.layers == 1
        && (desc.levels == 1 || desc.auto_mipmaps)
}

impl<'a> Uploader<'a> {
    pub fn new(recorder: &'a mut Recorder) -> Self {
        Self(recorder)
    }

    fn layouts(&self, view: &ImageView) -> TextureLayouts {
        TextureLayouts::of(self.0.member.caps(), &view.image.desc)
    }

    /// Checks a part of a texture that is about to be written.
    #[inline]
    fn destination(
        &mut self,
        texture: &Texture,
        plane: Plane,
        at: (u32, u32),
        size: Size,
    ) -> Result<(ImageView, Rect)> {
        self.0.member.ensure_usable(texture.header())?;
        ensure!(
            size.is_empty() || !texture.shared.options.antialiased,
            Unsupported,
            "{texture:?} is antialiased, and its samples would overwrite the pixels; attach it, and use `draw_pixels`"
        );
        let view = texture.view(texture.own_image()?.clone(), plane)?;
        let [x, y] = [at.0, at.1].map(|at| i32::try_from(at).unwrap_or(i32::MAX));
        let (rect, whole) = (Rect::new(x, y, size.width, size.height), view.size());
        ensure_within(rect, whole, "that level of the texture")?;
        if view.image.desc.format.layout().is_some_and(PixelLayout::is_compressed) {
            let aligned = |start: u32, length: u32, side: u32| {
                start.is_multiple_of(4) && (length.is_multiple_of(4) || start + length == side)
            };
            ensure!(
                aligned(at.0, size.width, whole.width) && aligned(at.1, size.height, whole.height),
                BadValue,
                "{rect} splits the 4x4 blocks of {texture:?}; update whole blocks"
            );
        }
        if view.image.desc.target {
            self.0.report_drawing();
        }
        Ok((view, rect))
    }

    /// `regenerates` says that mipmaps follow, which consecutive updates of one stream share.
    #[inline]
    fn end_update(&mut self, regenerates: bool) {
        let encoder = &self.0.encoder;
        match !regenerates && encoder.inline_len() >= EARLY_FLUSH_BYTES && !encoder.has_draws() {
            true => self.0.submit(),
            false => self.0.make_room(),
        }
    }

    pub fn update(
        &mut self,
        texture: &Texture,
        plane: Plane,
        at: (u32, u32),
        pixels: &Pixels,
    ) -> Result<()> {
        let (view, rect) = self.destination(texture, plane, at, pixels.size())?;
        let len = pixels.checked()?.len();
        if rect.is_empty() {
            return Ok(());
        }
        let (desc, options) = (view.image.desc, &texture.shared.options);
        let paths: &[UploadPath] = match &options.path {
            _ if !fills(&view, rect) => &[],
            Some(forced) => std::slice::from_ref(forced),
            None if options.usage == Usage::Streaming && !desc.target && len > MAX_INLINE_BYTES => {
                &[UploadPath::Direct, UploadPath::HostCopy]
            }
            None => &[],
        };
        let is_offered = |&path: &UploadPath| {
            path != UploadPath::Staged && offers_path(self.0.member.caps(), path, &desc)
        };
        let is_done = match paths
            .iter()
            .copied()
            .find(is_offered)
            .map(|path| self.write_on_host(path, &view, pixels))
        {
            // A renderer may offer a path, and yet refuse it for one size.
            Some(Err(error))
                if error.kind() == ErrorKind::Unsupported && options.path.is_none() =>
            {
                false
            }
            written => written.unwrap_or(Ok(false))?,
        };
        if !is_done {
            self.stage(view, rect, pixels)?;
        }
        self.end_update(desc.auto_mipmaps);
        Ok(())
    }

    /// Records an upload through staging memory.
    #[inline]
    pub fn stage(&mut self, to: ImageView, rect: Rect, pixels: &Pixels) -> Result<()> {
        scope!("upload");
        let layouts @ TextureLayouts { own, stored } = self.layouts(&to);
        let len = own.image_bytes(rect.size());
        let (layout, payload) = if len <= MAX_INLINE_BYTES {
            let payload = match pixels::as_packed(pixels, own)? {
                Some(bytes) => self.0.encoder.inline(bytes),
                None => self.0.encoder.inline_with(len, |to| pixels::pack_into(pixels, to, own))?,
            };
            (own, payload)
        } else if layouts.needs_detour(pixels.layout()) || to.image.keeps_copy() {
            (own, Payload::Owned(Arc::new(pixels::pack(pixels, own)?), 0..len))
        } else {
            let len = stored.image_bytes(rect.size());
            let mut mapped = self.0.member.group.with_gpu(|gpu| gpu.map(len))?;
            pixels::pack_into(pixels, mapped.bytes_mut(), stored)?;
            (stored, Payload::Owned(Arc::new(mapped), 0..len))
        };
        self.push(to, rect, payload, BlockLayout::new(layout, rect.size(), RowOrder::BottomFirst));
        self.count(pixels, stored);
        Ok(())
    }

    /// Records an upload of pixels that lie as `rows` says.
    #[inline]
    pub fn push(&mut self, to: ImageView, rect: Rect, payload: Payload, rows: BlockLayout) {
        let (BlockLayout { layout, stride, order, .. }, fills) = (rows, fills(&to, rect));
        self.0.encoder.push(Command::Upload(Upload {
            to,
            rect,
            payload,
            layout,
            stride,
            order,
            fills,
        }));
    }

    /// Fills a new image on the CPU, and records that it takes the place of `to`'s contents.
    /// `false` means that recovery has moved the group to a renderer that may lack the path.
    fn write_on_host(&mut self, path: UploadPath, to: &ImageView, pixels: &Pixels) -> Result<bool> {
        scope!("upload");
        let (layouts, group) = (self.layouts(to), &self.0.member.group);
        let detour = layouts
            .needs_detour(pixels.layout())
            .then(|| pixels::pack(pixels, layouts.own))
            .transpose()?;
        let source = detour.as_ref().map_or(*pixels, |bytes| {
            Pixels::new(layouts.own, pixels.size(), RowOrder::BottomFirst, bytes)
        });
        let adapter = group.adapter();
        let attempt = |gpu: &Arc<Gpu>| {
            (group.adapter() == adapter)
                .then(|| gpu.write_host_image(path, layouts.stored, &source))
                .transpose()
        };
        let Some(contents) = group.with_gpu(attempt)? else { return Ok(false) };
        self.0.encoder.push(Command::ReplaceImage { image: to.image.clone(), contents });
        match path {
            UploadPath::Direct => self.0.stats.uploads.direct += 1,
            _ => self.0.stats.uploads.host_copy += 1,
        }
        self.count(pixels, layouts.stored);
        Ok(true)
    }

    #[inline]
    fn count(&mut self, pixels: &Pixels, stored: PixelLayout) {
        let bytes = pixels.layout().image_bytes(pixels.size()) as u64;
        self.0.stats.bytes_uploaded += bytes;
        self.0.stats.bytes_converted +=
            if changes_bytes(pixels.layout(), stored) { bytes } else { 0 };
    }

    /// As [`update`](Self::update), from memory that the GPU may read in place.
    pub fn update_from_block(
        &mut self,
        texture: &Texture,
        plane: Plane,
        at: (u32, u32),
        memory: &Arc<dyn Memory>,
        rows: BlockLayout,
    ) -> Result<()> {
        let (view, rect) = self.destination(texture, plane, at, rows.size)?;
        let (pixels, layouts, desc) =
            (rows.pixels(memory.bytes()), self.layouts(&view), view.image.desc);
        let len = pixels.checked()?.len();
        // No later step could report this.
        pixels::ensure_converts(&pixels, layouts.own)?;
        if rect.is_empty() {
            return Ok(());
        }
        if layouts.needs_detour(rows.layout) {
            self.stage(view, rect, &pixels)?;
        } else {
            self.count(&pixels, layouts.stored);
            self.push(view, rect, Payload::Lent(memory.clone(), 0..len), rows);
        }
        self.end_update(desc.auto_mipmaps);
        Ok(())
    }

    pub fn copy_from_framebuffer(
        &mut self,
        texture: &Texture,
        plane: Plane,
        at: (u32, u32),
        rect: Rect,
    ) -> Result<()> {
        let (to, to_rect) = self.destination(texture, plane, at, rect.size())?;
        let (TextureLayouts { own, stored }, regenerates) =
            (self.layouts(&to), to.image.desc.auto_mipmaps);
        let row = pixels::info(own);
        // A layout with no Vulkan format of its own is stored as one that can be drawn to.
        ensure!(
            (row.renderable || row.vulkan.is_none())
                && row.aspect == Aspect::Color
                && self.0.member.caps().storage_layout(own, FormatUsage::Target) == stored,
            Unsupported,
            "the GPU cannot copy colour into {own:?}; make the texture Rgba8"
        );
        let (mut from, mut from_rect) = (self.0.read_plane()?, rect);
        ensure_within(rect, from.size(), "the drawable")?;
        if rect.is_empty() {
            return Ok(());
        }
        if texture.channels() == Channels::Color && pixels::info(stored).channels != Channels::Color
        {
            (from, from_rect) = (self.opaque_snapshot(rect)?, rect.size().into());
        }
        let blit = Command::Blit { from, from_rect, to, to_rect, filter: Filter::Nearest };
        self.0.encoder.try_push(blit).map_err(|_| {
            error!(FeedbackLoop, "{texture:?} is the read buffer itself; use `copy_pixels`")
        })?;
        self.0.stats.uploads.framebuffer += 1;
        self.end_update(regenerates);
        Ok(())
    }

    /// A copy of `rect` of the read buffer, with an alpha of 1.
    fn opaque_snapshot(&mut self, rect: Rect) -> Result<ImageView> {
        let copy = ImageView::from(self.0.snapshot(rect)?);
        let mut state = QuadState::new(rect.size(), 1);
        state.pipeline.mask = ColorMask::ALPHA;
        state.cover(&mut self.0.encoder, self.0.member.group.programs(), copy.clone())?;
        Ok(copy)
    }

    pub fn generate_mipmaps(&mut self, texture: &Texture) -> Result<()> {
        let (view, _) = self.destination(texture, Plane::DEFAULT, (0, 0), Size::default())?;
        let own = self.layouts(&view).own;
        ensure!(
            texture.shared.options.mipmaps != Mipmaps::None,
            BadValue,
            "{texture:?} has no smaller levels; make it with `TextureOptions::mipmaps`"
        );
        ensure!(
            !own.is_compressed() && !own.is_depth(),
            Unsupported,
            "mipmaps of {own:?} cannot be generated; give each level"
        );
        self.0.encoder.push(Command::GenerateMipmaps(view.image));
        self.0.make_room();
        Ok(())
    }
}
