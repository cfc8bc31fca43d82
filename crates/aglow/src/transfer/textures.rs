//! The rules for making textures.

use aglow_stream::{Image, ImageDesc, ImageFormat};
use aglow_types::limits::MAX_OBJECT_BYTES;
use aglow_types::pixels::{
    self, Channels, PixelLayout, RowOrder, Swizzle, can_flip_blocks, changes_bytes,
};
use aglow_types::texture::{Mipmaps, TextureKind, UploadPath};
use aglow_types::{Result, Size, ensure};
use aglow_vulkan::{Capabilities, FormatUsage};

use crate::object::{TextureContents, TextureShared};
use crate::share_group::Member;
use crate::{ObjectKind, Texture, TextureOptions};

/// The two layouts of an image.
#[derive(Clone, Copy)]
pub(crate) struct TextureLayouts {
    /// That of its recovery copy, which decides what it can hold.
    pub own: PixelLayout,
    /// The one in which the renderer stores it.
    pub stored: PixelLayout,
}

impl TextureLayouts {
    #[inline]
    pub fn of(caps: &Capabilities, desc: &ImageDesc) -> Self {
        let own = desc.format.layout().unwrap_or(PixelLayout::Depth32F);
        Self { own, stored: caps.storage_layout(own, FormatUsage::of(desc)) }
    }

    /// Whether pixels of a third layout must pass through `own`, so that every renderer shows the same.
    pub fn needs_detour(self, from: PixelLayout) -> bool {
        self.own != self.stored && changes_bytes(from, self.own)
    }
}

/// The layout in which a texture of `layout` is kept, if its rows come in `order`.
fn kept_layout(
    layout: PixelLayout,
    size: Size,
    options: &TextureOptions,
    order: RowOrder,
) -> PixelLayout {
    let levels = if options.mipmaps == Mipmaps::None { 1 } else { size.level_count() };
    let flips = order == RowOrder::BottomFirst
        || (0..levels).all(|level| can_flip_blocks(size.at_level(level).height));
    let decodes = layout.is_compressed() && (options.mipmaps == Mipmaps::Generated || !flips);
    if decodes || layout == PixelLayout::YCbCr422 { PixelLayout::Rgba8 } else { layout }
}

/// A layout that holds pictures of `size` in each of these.
pub(crate) fn common_layout(layouts: &[PixelLayout; 6], size: Size) -> PixelLayout {
    let by_width = |layout: &PixelLayout| layout.image_bytes(size);
    let widest = layouts.iter().copied().max_by_key(by_width).unwrap_or(layouts[0]);
    let holds = |&layout: &PixelLayout| {
        let (all, one) = (pixels::info(widest), pixels::info(layout));
        [Channels::Both, one.channels].contains(&all.channels)
            && [Swizzle::Identity, one.swizzle].contains(&all.swizzle)
    };
    match widest {
        _ if layouts.iter().all(holds) => widest,
        PixelLayout::Rgb32F => PixelLayout::Rgba32F,
        _ => PixelLayout::Rgba16,
    }
}

/// A blank texture, or the colour of a pbuffer. `order` is that of the pixels that will fill it.
pub(crate) fn new_texture(
    member: &Member,
    kind: ObjectKind,
    (layout, order): (PixelLayout, RowOrder),
    size: Size,
    options: &TextureOptions,
) -> Result<Texture> {
    let (cube, mipmapped) = (options.kind == TextureKind::Cube, options.mipmaps != Mipmaps::None);
    ensure!(
        !size.is_empty(),
        BadValue,
        "a texture or pbuffer of {size} has no pixels; give it at least 1x1"
    );
    ensure!(
        !cube || size.width == size.height,
        BadValue,
        "a cube's faces are square, and {size} is not; make the sides equal"
    );
    ensure!(
        options.kind != TextureKind::Rectangle || !mipmapped,
        BadValue,
        "a rectangle texture has no mipmaps; use a 2D texture, which can have any size"
    );
    ensure!(
        layout != PixelLayout::Stencil8,
        Unsupported,
        "stencil values cannot be a texture's layout; use Luminance8"
    );
    ensure!(
        !layout.is_depth() || options.mipmaps != Mipmaps::Generated,
        Unsupported,
        "mipmaps of depth cannot be generated; give each level, or do without"
    );
    ensure!(
        !options.target || pixels::info(layout).renderable,
        Unsupported,
        "{layout:?} cannot be drawn to; use Rgba8, Rgba16F or a depth layout"
    );
    let (kept, levels) =
        (kept_layout(layout, size, options, order), if mipmapped { size.level_count() } else { 1 });
    let desc = ImageDesc {
        format: ImageFormat::Pixels(kept),
        size,
        dimension: options.kind.into(),
        levels,
        auto_mipmaps: options.mipmaps == Mipmaps::Generated && levels > 1,
        layers: if cube { 6 } else { 1 },
        samples: 1,
        target: options.target,
        texture: true,
    };
    ensure_image_fits(member.caps(), &desc)?;
    if let Some(path) = options.path {
        ensure!(
            offers_path(member.caps(), path, &desc),
            Unsupported,
            "this renderer has no {path:?} path for such a texture of {layout:?}; leave the choice of path to Aglow"
        );
    }
    // Decoded blocks cannot be encoded again, so only a copy takes them to another renderer.
    let adapters = &member.group.adapters;
    let decodes = |&adapter: &usize| {
        TextureLayouts::of(&member.group.library.0.adapters[adapter].caps, &desc).stored != kept
    };
    let keep = (member.group.keeps_copy(options.usage)
        || kept.is_compressed() && adapters.len() > 1 && adapters.iter().any(decodes))
        && options.path.is_none_or(|path| path == UploadPath::Staged);
    let header = member.new_header(kind, options.label.clone());
    header.set_size(desc.bytes(), keep);
    let contents = TextureContents::Image(Image::new(header.owner.clone(), desc, keep));
    Ok(Texture::new(TextureShared { header, options: options.clone(), layout, contents }))
}

/// One picture that is only sampled, for pixels of `layout`.
pub(crate) fn sampled_desc(
    caps: &Capabilities,
    layout: PixelLayout,
    size: Size,
) -> Result<ImageDesc> {
    let kept = kept_layout(layout, size, &TextureOptions::new(), RowOrder::BottomFirst);
    let desc = ImageDesc {
        target: false,
        texture: true,
        ..ImageDesc::render_target(ImageFormat::Pixels(kept), size)
    };
    ensure_image_fits(caps, &desc).map(|()| desc)
}

fn ensure_image_fits(caps: &Capabilities, desc: &ImageDesc) -> Result<()> {
    let (size, limit) = (desc.size, caps.side_limit(desc));
    ensure!(
        size.width.max(size.height) <= limit,
        LimitExceeded,
        "an image of {size} is over this renderer's limit of {limit} a side; scale it down, or cut it into tiles"
    );
    let stored =
        ImageDesc { format: ImageFormat::Pixels(TextureLayouts::of(caps, desc).stored), ..*desc };
    let (bytes, limit) = (stored.bytes(), caps.max_allocation.min(MAX_OBJECT_BYTES as u64));
    ensure!(
        bytes <= limit,
        LimitExceeded,
        "an image of {bytes} bytes is over this renderer's limit of {limit}; scale it down, or use a smaller layout"
    );
    Ok(())
}

/// Checks a drawable that is drawn `scale` times as large a side.
pub(crate) fn ensure_can_draw(caps: &Capabilities, size: Size, scale: u32) -> Result<()> {
    let limit = caps.max_target_size / scale;
    ensure!(
        size.width.max(size.height) <= limit,
        LimitExceeded,
        "a drawable of {size} is over this renderer's limit of {limit} a side; make it smaller"
    );
    Ok(())
}

/// Whether the renderer can fill a whole image of `desc` by `path`.
pub(crate) fn offers_path(caps: &Capabilities, path: UploadPath, desc: &ImageDesc) -> bool {
    let stored = TextureLayouts::of(caps, desc).stored;
    match path {
        UploadPath::Direct => desc.is_one_plane() && caps.can_write_directly(stored),
        UploadPath::HostCopy => desc.is_one_plane() && caps.can_host_copy(stored),
        _ => true,
    }
}
