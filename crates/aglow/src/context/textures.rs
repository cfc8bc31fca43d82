//! Making and editing textures.

use aglow_stream::{Command, Image, ImageDesc, ImageFormat, ImageView};
use aglow_types::pixels::{PixelLayout, Pixels, RowOrder, can_flip_blocks};
use aglow_types::texture::{Filter, Mipmaps, Plane, TextureKind, UploadPath, Usage};
use aglow_types::{Rect, Result, Size, ensure};
use aglow_vulkan::{Need, is_renderable};

use super::Context;
use super::aim::ensure_within;
use super::upload::{MAX_INLINE_BYTES, layouts};
use crate::object::{TextureContents, TextureShared};
use crate::{ObjectKind, Texture, TextureOptions};

/// Small updates that come before any draw are sent off at this size, while they are still in the
/// cache, so that the GPU copies them as the caller makes more.
const EARLY_FLUSH_BYTES: usize = 512 << 10;

/// The layout in which a texture of `layout` is kept. `mirrored` says that rows come top first.
fn kept_layout(
    layout: PixelLayout,
    size: Size,
    options: &TextureOptions,
    mirrored: bool,
) -> PixelLayout {
    let levels = if options.mipmaps == Mipmaps::None { 1 } else { size.level_count() };
    let flips = !mirrored || (0..levels).all(|level| can_flip_blocks(size.at_level(level).height));
    let decodes = layout.is_compressed() && (options.mipmaps == Mipmaps::Generated || !flips);
    if decodes || layout == PixelLayout::YCbCr422 { PixelLayout::Rgba8 } else { layout }
}

/// Textures.
impl Context {
    /// Makes a static 2D texture without mipmaps. A picture of the `image` crate can be passed as it is.
    #[doc(alias = "glTexImage2D")]
    pub fn create_texture<'a>(&mut self, pixels: impl Into<Pixels<'a>>) -> Result<Texture> {
        self.create_texture_with(pixels, &TextureOptions::new())
    }

    /// Makes a texture with `pixels` as its level 0, or as the +X face of a cube.
    pub fn create_texture_with<'a>(
        &mut self,
        pixels: impl Into<Pixels<'a>>,
        options: &TextureOptions,
    ) -> Result<Texture> {
        let pixels = pixels.into();
        logged!(self, "create_texture({pixels:?}, {options:?})");
        self.checked(|context| {
            let (layout, size) = (pixels.layout(), pixels.size());
            let kept = kept_layout(layout, size, options, pixels.order() == RowOrder::TopFirst);
            let texture =
                context.new_texture(ObjectKind::Texture, (layout, kept), size, options)?;
            context.upload(&texture, Plane::DEFAULT, (0, 0), &pixels)?;
            context.advise_on_pixels(&texture, None, &pixels);
            Ok(texture)
        })
    }

    /// Makes a texture that is all zeros, or all 1 if it holds depth.
    #[doc(alias = "glTexStorage2D")]
    pub fn create_empty_texture(
        &mut self,
        layout: PixelLayout,
        size: impl Into<Size>,
        options: &TextureOptions,
    ) -> Result<Texture> {
        let size = size.into();
        logged!(self, "create_empty_texture({layout:?}, {size}, {options:?})");
        self.checked(|context| {
            context.new_texture(
                ObjectKind::Texture,
                (layout, kept_layout(layout, size, options, false)),
                size,
                options,
            )
        })
    }

    pub(super) fn new_texture(
        &mut self,
        kind: ObjectKind,
        (layout, kept): (PixelLayout, PixelLayout),
        size: Size,
        options: &TextureOptions,
    ) -> Result<Texture> {
        let (cube, mipmapped) =
            (options.kind == TextureKind::Cube, options.mipmaps != Mipmaps::None);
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
            !options.target || is_renderable(layout),
            Unsupported,
            "{layout:?} cannot be drawn to; use Rgba8, Rgba16F or a depth layout"
        );
        let desc = ImageDesc {
            format: ImageFormat::Pixels(kept),
            size,
            levels: if mipmapped { size.level_count() } else { 1 },
            layers: if cube { 6 } else { 1 },
            samples: 1,
            target: options.target,
            texture: true,
        };
        self.ensure_image_fits(&desc)?;
        if let Some(path) = options.path {
            ensure!(
                self.offers(path, &desc),
                Unsupported,
                "this renderer has no {path:?} path for such a texture of {layout:?}; leave the choice of path to Aglow"
            );
        }
        // Decoded blocks cannot be encoded again, so only a copy takes them to another renderer.
        let adapters = &self.group.adapters;
        let decodes = |&adapter: &usize| {
            layouts(&self.group.library.0.adapters[adapter].caps, &desc).1 != kept
        };
        let keep = (self.keeps_copy(options.usage)
            || kept.is_compressed() && adapters.len() > 1 && adapters.iter().any(decodes))
            && options.path.is_none_or(|path| path == UploadPath::Staged);
        let header = self.new_header(kind, options.label.clone());
        header.set_size(desc.bytes(), keep);
        let contents = TextureContents::Image(Image::new(header.owner.clone(), desc, keep));
        Ok(Texture::new(TextureShared { header, options: options.clone(), layout, contents }))
    }

    /// Whether the renderer can take whole pictures of `layout` by `path`.
    pub fn supports_upload_path(&self, path: UploadPath, layout: PixelLayout) -> bool {
        let size = Size::new(4, 4);
        self.plain_desc(kept_layout(layout, size, &TextureOptions::new(), false), size)
            .is_ok_and(|desc| self.offers(path, &desc))
    }

    /// Overwrites part of level 0, whose bottom left corner is `at`. The pixels may have another
    /// layout than the texture.
    #[doc(alias = "glTexSubImage2D")]
    pub fn update_texture<'a>(
        &mut self,
        texture: &Texture,
        at: (u32, u32),
        pixels: impl Into<Pixels<'a>>,
    ) -> Result<()> {
        self.update_texture_plane(texture, Plane::DEFAULT, at, pixels)
    }

    /// As [`update_texture`](Self::update_texture), for any face and level.
    pub fn update_texture_plane<'a>(
        &mut self,
        texture: &Texture,
        plane: impl Into<Plane>,
        at: (u32, u32),
        pixels: impl Into<Pixels<'a>>,
    ) -> Result<()> {
        let (plane, pixels) = (plane.into(), pixels.into());
        logged!(self, "update_texture({texture:?}, {plane:?}, {at:?}, {pixels:?})");
        self.checked(|context| context.upload(texture, plane, at, &pixels))?;
        self.advise_on_pixels(texture, Some((plane, at)), &pixels);
        Ok(())
    }

    /// Checks a part of a texture that is about to be written.
    #[inline]
    pub(super) fn destination(
        &mut self,
        texture: &Texture,
        plane: Plane,
        at: (u32, u32),
        size: Size,
    ) -> Result<(ImageView, Rect)> {
        self.ensure_usable(texture.header())?;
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
            self.report_drawing();
        }
        Ok((view, rect))
    }

    /// Runs `write`, and then generates the mipmaps that it outdates.
    #[inline]
    pub(super) fn rewriting(
        &mut self,
        texture: &Texture,
        view: ImageView,
        write: impl FnOnce(&mut Self, ImageView) -> Result<()>,
    ) -> Result<()> {
        let outdated = texture.regenerates(&view).then(|| view.image.clone());
        if let Some(image) = &outdated {
            // Consecutive updates share one round of generating.
            self.stream.seal();
            self.stream.commands.pop_if(
                |last| matches!(last, Command::GenerateMipmaps(other) if other.id() == image.id()),
            );
        }
        let result = write(self, view);
        if let Some(image) = outdated {
            self.stream.push(Command::GenerateMipmaps(image));
        } else if self.stream.bytes.len() >= EARLY_FLUSH_BYTES && self.stream.instances.is_empty() {
            self.submit();
        }
        self.make_room();
        result
    }

    fn upload(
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
        let whole = rect.size() == desc.size && view.level == 0 && desc.layers == 1;
        let paths: &[UploadPath] = match &options.path {
            _ if !whole => &[],
            Some(forced) => std::slice::from_ref(forced),
            None if options.usage == Usage::Streaming && !desc.target && len > MAX_INLINE_BYTES => {
                &[UploadPath::Direct, UploadPath::HostCopy]
            }
            None => &[],
        };
        let path = paths
            .iter()
            .copied()
            .find(|&path| path != UploadPath::Staged && self.offers(path, &desc));
        let fills = whole && (desc.levels == 1 || texture.regenerates(&view));
        self.rewriting(texture, view, |context, view| match path {
            Some(path) => match context.prepare(path, view.clone(), pixels) {
                // A renderer may offer a path, and yet refuse it for one size.
                Err(error)
                    if error.kind() == aglow_types::ErrorKind::Unsupported
                        && options.path.is_none() =>
                {
                    context.stage(view, rect, pixels, fills)
                }
                result => result,
            },
            None => context.stage(view, rect, pixels, fills),
        })
    }

    /// Copies `rect` of the read buffer into a texture, on the GPU, with its bottom left corner at `at`.
    #[doc(alias = "glCopyTexSubImage2D")]
    pub fn copy_to_texture(
        &mut self,
        texture: &Texture,
        plane: impl Into<Plane>,
        at: (u32, u32),
        rect: Rect,
    ) -> Result<()> {
        let plane = plane.into();
        logged!(self, "copy_to_texture({texture:?}, {plane:?}, {at:?}, {rect})");
        self.checked(|context| {
            let (view, to_rect) = context.destination(texture, plane, at, rect.size())?;
            let (own, native) = layouts(context.caps(), &view.image.desc);
            let writable =
                is_renderable(own) || matches!(own, PixelLayout::Rgb8 | PixelLayout::Argb8);
            ensure!(
                writable
                    && !own.is_depth()
                    && context.caps().storage_layout(own, Need::Target) == native,
                Unsupported,
                "the GPU cannot copy colour into {own:?}; make the texture Rgba8"
            );
            let from = context.read_plane()?;
            ensure_within(rect, from.size(), "the drawable")?;
            ensure!(
                from.image.id() != view.image.id(),
                FeedbackLoop,
                "{texture:?} is the read buffer itself; use `copy_pixels`"
            );
            if rect.is_empty() {
                return Ok(());
            }
            context.stats.uploads.framebuffer += 1;
            context.rewriting(texture, view, |context, to| {
                context.stream.push(Command::Blit {
                    from,
                    from_rect: rect,
                    to,
                    to_rect,
                    filter: Filter::Nearest,
                });
                Ok(())
            })
        })
    }

    /// Makes a texture's smaller levels from its level 0, once.
    #[doc(alias = "glGenerateMipmap")]
    pub fn generate_mipmaps(&mut self, texture: &Texture) -> Result<()> {
        logged!(self, "generate_mipmaps({texture:?})");
        self.checked(|context| {
            let (view, _) =
                context.destination(texture, Plane::DEFAULT, (0, 0), Size::default())?;
            let own = layouts(context.caps(), &view.image.desc).0;
            ensure!(
                view.image.desc.levels > 1 || texture.shared.options.mipmaps != Mipmaps::None,
                BadValue,
                "{texture:?} has no smaller levels; make it with `TextureOptions::mipmaps`"
            );
            ensure!(
                !own.is_compressed() && !own.is_depth(),
                Unsupported,
                "mipmaps of {own:?} cannot be generated; give each level"
            );
            context.stream.push(Command::GenerateMipmaps(view.image));
            context.make_room();
            Ok(())
        })
    }
}
