//! Textures.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use aglow_stream::{CommandEncoder, Image, ImageView};
use aglow_types::pixels::{self, Channels, PixelLayout};
use aglow_types::texture::{Mipmaps, Plane, Sampler, TextureKind, UploadPath, Usage, Wrap};
use aglow_types::{Result, Size, ensure, error};

use super::{Header, ObjectKind, handle};
use crate::drawable::{ColorBuffer, Surface};
use crate::share_group::Member;

/// How to make a texture.
#[doc(alias = "TextureDescriptor")]
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TextureOptions {
    pub(crate) kind: TextureKind,
    pub(crate) mipmaps: Mipmaps,
    pub(crate) usage: Usage,
    pub(crate) sampler: Option<Sampler>,
    pub(crate) path: Option<UploadPath>,
    pub(crate) target: bool,
    /// Whether it is resolved from a pbuffer's samples.
    pub(crate) antialiased: bool,
    pub(crate) label: Option<Arc<str>>,
}

impl TextureOptions {
    /// A static 2D texture without mipmaps.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets its shape.
    pub fn kind(self, kind: TextureKind) -> Self {
        Self { kind, ..self }
    }

    /// Says where its smaller levels come from.
    pub fn mipmaps(self, mipmaps: Mipmaps) -> Self {
        Self { mipmaps, ..self }
    }

    /// Says how often it changes.
    pub fn usage(self, usage: Usage) -> Self {
        Self { usage, ..self }
    }

    /// Sets how it is sampled. By default it is filtered linearly; a 2D texture repeats, and
    /// the other kinds are clamped.
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { sampler: Some(sampler), ..self }
    }

    /// Forces the path of its updates, where Aglow would take the fastest.
    ///
    /// `HostCopy` and `Direct` serve whole pictures of 2D textures without mipmaps, and keep no
    /// copy for recovery. Parts are always staged.
    pub fn upload_path(self, path: UploadPath) -> Self {
        Self { path: Some(path), ..self }
    }

    /// Lets [`Context::attach_textures`](crate::Context::attach_textures) draw into it, as a render target.
    #[doc(alias = "RENDER_ATTACHMENT")]
    pub fn render_target(self) -> Self {
        Self { target: true, ..self }
    }

    /// Names it in errors, in lists of objects and in graphics debuggers.
    pub fn label(self, label: &str) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    pub(crate) fn first_sampler(&self) -> Sampler {
        let wrap = if self.kind == TextureKind::TwoD { Wrap::Repeat } else { Wrap::ClampToEdge };
        self.sampler.unwrap_or(Sampler::DEFAULT.wrap(wrap))
    }
}

/// Pixels to sample, and the way to sample them. Clones share the pixels.
#[derive(Clone)]
pub struct Texture {
    pub(crate) shared: Arc<TextureShared>,
    pub(crate) sampler: Sampler,
}

pub(crate) struct TextureShared {
    pub header: Header,
    pub options: TextureOptions,
    /// As the caller gave it.
    pub layout: PixelLayout,
    pub contents: TextureContents,
}

pub(crate) enum TextureContents {
    Image(Arc<Image>),
    /// Whichever image is that buffer of the surface at the time of a draw.
    Surface(Arc<Surface>, ColorBuffer),
}

handle!(Texture, |texture| texture.shared.header);

impl Texture {
    pub(crate) fn new(shared: TextureShared) -> Self {
        let shared = Arc::new(shared);
        shared.header.link(&shared);
        Self { sampler: shared.options.first_sampler(), shared }
    }

    /// A texture that always shows one colour buffer of a surface.
    pub(crate) fn of_surface(
        member: &Member,
        surface: &Arc<Surface>,
        buffer: ColorBuffer,
    ) -> Result<Self> {
        surface.sampled.store(true, Ordering::Relaxed);
        let mut encoder = CommandEncoder::default();
        let desc = {
            let mut buffers = surface.buffers.lock();
            let plane = buffers.color(buffer)?;
            ensure!(
                plane.resolved.image.desc.is_one_plane(),
                BadDrawable,
                "that surface is part of a cube or mipmapped texture; sample that texture itself"
            );
            plane.resolve_ahead(&mut encoder);
            plane.resolved.image.desc
        };
        // This runs now, since the surface's context may draw or swap before this one flushes.
        member.group.run(&mut encoder)?;
        Ok(Self::new(TextureShared {
            header: member.new_header(ObjectKind::Texture, None),
            options: TextureOptions::new().sampler(Sampler::DEFAULT.wrap(Wrap::ClampToEdge)),
            layout: desc.format.layout().unwrap_or(PixelLayout::Rgba8),
            contents: TextureContents::Surface(surface.clone(), buffer),
        }))
    }

    /// The size of level 0.
    pub fn size(&self) -> Size {
        match &self.shared.contents {
            TextureContents::Image(image) => image.desc.size,
            TextureContents::Surface(surface, _) => surface.size(),
        }
    }

    /// How many mipmap levels it has, counting level 0.
    pub fn levels(&self) -> u32 {
        self.own_image().map_or(1, |image| image.desc.levels)
    }

    /// Its shape.
    pub fn kind(&self) -> TextureKind {
        self.shared.options.kind
    }

    /// The layout that it was made with.
    pub fn layout(&self) -> PixelLayout {
        self.shared.layout
    }

    /// How this handle samples it.
    pub fn sampler(&self) -> Sampler {
        self.sampler
    }

    /// A handle to the same pixels that samples them in another way.
    #[must_use]
    pub fn with_sampler(&self, sampler: Sampler) -> Self {
        Self { shared: self.shared.clone(), sampler }
    }

    /// The image to sample now.
    #[inline]
    pub(crate) fn image(&self) -> Result<Cow<'_, Arc<Image>>> {
        match &self.shared.contents {
            TextureContents::Image(image) => Ok(Cow::Borrowed(image)),
            TextureContents::Surface(surface, buffer) => {
                Ok(Cow::Owned(surface.buffers.lock().color(*buffer)?.resolved.image.clone()))
            }
        }
    }

    /// The image, unless it is a surface's, which only drawing changes.
    #[inline]
    pub(crate) fn own_image(&self) -> Result<&Arc<Image>> {
        match &self.shared.contents {
            TextureContents::Image(image) => Ok(image),
            TextureContents::Surface(..) => {
                Err(error!(BadValue, "{self:?} shows a surface; draw to that surface to change it"))
            }
        }
    }

    #[inline]
    pub(crate) fn view(&self, image: Arc<Image>, plane: Plane) -> Result<ImageView> {
        let (desc, layer) = (image.desc, plane.face as u32);
        ensure!(
            plane.level < desc.levels,
            OutOfRange,
            "{self:?} has {} levels, so it has no level {}; give it mipmaps",
            desc.levels,
            plane.level
        );
        ensure!(
            layer < desc.layers,
            OutOfRange,
            "{self:?} is not a cube, so it has no face {:?}; leave the face at its default",
            plane.face
        );
        Ok(ImageView { image, level: plane.level, layer })
    }

    pub(crate) fn channels(&self) -> Channels {
        pixels::info(self.shared.layout).channels
    }
}

/// Handles are equal if they sample the same pixels in the same way.
impl PartialEq for Texture {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shared, &other.shared) && self.sampler == other.sampler
    }
}
