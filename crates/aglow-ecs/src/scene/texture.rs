//! Textures, as plain data that any share group can upload.

use std::fmt;
use std::sync::Arc;

use aglow::{
    Context, Mipmaps, PixelLayout, Pixels, Result, RowOrder, Sampler, Size, TextureOptions, Usage,
};
use bevy_ecs::entity::Entity;

use super::DataId;

/// Pixels for a material to sample, and the way to sample them.
///
/// Clones share the pixels, which are uploaded once and freed with the last of them. They never
/// change, so give a material another texture to change its picture.
#[doc(alias = "Image", alias = "GpuImage")]
#[derive(Clone)]
pub struct Texture {
    pub(crate) source: TextureSource,
    pub(crate) sampler: Option<Sampler>,
}

#[derive(Clone)]
pub(crate) enum TextureSource {
    Data(Arc<TextureData>),
    Target(Entity),
}

pub(crate) struct TextureData {
    pub id: DataId,
    mipmaps: Mipmaps,
    /// One, or the six of a cube as a skybox's files have them.
    faces: Vec<TextureFace>,
}

struct TextureFace {
    layout: PixelLayout,
    size: Size,
    order: RowOrder,
    stride: usize,
    bytes: Vec<u8>,
}

/// What tells textures apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct TextureKey {
    source: TextureSourceId,
    sampler: Option<Sampler>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum TextureSourceId {
    Asset(DataId),
    RenderTarget(Entity),
}

impl Texture {
    /// A copy of `pixels`, without mipmaps. It is filtered linearly, and repeats.
    pub fn new<'a>(pixels: impl Into<Pixels<'a>>) -> Result<Self> {
        Self::of_faces(&[pixels.into()], Mipmaps::None)
    }

    /// As [`Texture::new`], with generated mipmaps.
    pub fn mipmapped<'a>(pixels: impl Into<Pixels<'a>>) -> Result<Self> {
        Self::of_faces(&[pixels.into()], Mipmaps::Generated)
    }

    /// A cube texture with mipmaps, from square faces in the order of [`CubeFace::ALL`](aglow::CubeFace::ALL).
    ///
    /// As in OpenGL, a face's row 0 is at the top of the scene. For picture files, use [`Texture::skybox`].
    pub fn cube(faces: [Pixels<'_>; 6]) -> Result<Self> {
        Self::skybox(faces.map(aglow_types::pixels::upside_down))
    }

    /// A cube texture with mipmaps, from six upright pictures as a skybox's files have them, in the
    /// order +X, −X, +Y, −Y, +Z, −Z.
    #[doc(alias = "cubemap")]
    pub fn skybox<'a>(faces: [impl Into<Pixels<'a>>; 6]) -> Result<Self> {
        let faces = faces.map(Into::into);
        let side = faces[0].size().width;
        if faces.iter().any(|face| face.size() != Size::new(side, side)) {
            return Err(error!(BadValue, "a cube's faces differ; make them all {side}x{side}"));
        }
        Self::of_faces(&faces, Mipmaps::Generated)
    }

    /// The picture of an [`OffscreenTarget`](crate::OffscreenTarget), which is drawn before
    /// whatever shows it. The two must be in one [share group](crate::SharesWith).
    pub fn of_target(target: Entity) -> Self {
        Self { source: TextureSource::Target(target), sampler: None }
    }

    /// Samples the same pixels in another way.
    #[must_use]
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { sampler: Some(sampler), ..self }
    }

    fn of_faces(faces: &[Pixels], mipmaps: Mipmaps) -> Result<Self> {
        let copy = |face: &Pixels| {
            Ok(TextureFace {
                layout: face.layout(),
                size: face.size(),
                order: face.order(),
                stride: face.stride(),
                bytes: face.checked()?.to_vec(),
            })
        };
        let faces = faces.iter().map(copy).collect::<Result<_>>()?;
        let data = TextureData { id: DataId::fresh(), mipmaps, faces };
        Ok(Self { source: TextureSource::Data(Arc::new(data)), sampler: None })
    }

    pub(crate) fn target(&self) -> Option<Entity> {
        match self.source {
            TextureSource::Data(_) => None,
            TextureSource::Target(entity) => Some(entity),
        }
    }

    pub(crate) fn data(&self) -> Option<&Arc<TextureData>> {
        match &self.source {
            TextureSource::Data(data) => Some(data),
            TextureSource::Target(_) => None,
        }
    }

    pub(crate) fn key(&self) -> TextureKey {
        let source = match &self.source {
            TextureSource::Data(data) => TextureSourceId::Asset(data.id),
            TextureSource::Target(entity) => TextureSourceId::RenderTarget(*entity),
        };
        TextureKey { source, sampler: self.sampler }
    }
}

impl TextureData {
    pub fn byte_len(&self) -> usize {
        self.faces.iter().map(|face| face.bytes.len()).sum()
    }

    pub fn upload(&self, context: &mut Context) -> Result<aglow::Texture> {
        // This data refills it after a lost device, so Aglow needs no copy of its own.
        let options = TextureOptions::new().mipmaps(self.mipmaps).usage(Usage::StaticWithoutCopy);
        match <&[TextureFace; 6]>::try_from(self.faces.as_slice()) {
            Ok(faces) => {
                context.create_cube_texture(faces.each_ref().map(TextureFace::pixels), &options)
            }
            Err(_) => context.create_texture_with(self.faces[0].pixels(), &options),
        }
    }
}

impl TextureFace {
    fn pixels(&self) -> Pixels<'_> {
        Pixels::new(self.layout, self.size, self.order, &self.bytes).row_bytes(self.stride)
    }
}

impl PartialEq for Texture {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl fmt::Debug for Texture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.source {
            TextureSource::Data(data) => write!(f, "Texture of {}", data.faces[0].size),
            TextureSource::Target(entity) => write!(f, "Texture of target {entity}"),
        }
    }
}
