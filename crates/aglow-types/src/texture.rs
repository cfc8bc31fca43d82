//! How textures are shaped, filled and sampled.

/// A texture's shape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TextureKind {
    /// One picture of any size, with coordinates from 0 to 1.
    #[default]
    TwoD,
    /// One picture without mipmaps. The built-in program takes its coordinates in texels.
    Rectangle,
    /// Six square faces, sampled by direction.
    Cube,
}

/// How an image's layers are arranged, and so how a program addresses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dimension {
    /// One layer.
    D2,
    /// Six layers, which are the faces of a cube.
    Cube,
}

impl From<TextureKind> for Dimension {
    fn from(kind: TextureKind) -> Self {
        match kind {
            TextureKind::TwoD | TextureKind::Rectangle => Self::D2,
            TextureKind::Cube => Self::Cube,
        }
    }
}

/// A face of a cube texture, in OpenGL's order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum CubeFace {
    /// +X, which is also the one face of a flat texture.
    #[default]
    PositiveX,
    /// −X.
    NegativeX,
    /// +Y.
    PositiveY,
    /// −Y.
    NegativeY,
    /// +Z.
    PositiveZ,
    /// −Z.
    NegativeZ,
}

impl CubeFace {
    /// All six, in order.
    pub const ALL: [Self; 6] = [
        Self::PositiveX,
        Self::NegativeX,
        Self::PositiveY,
        Self::NegativeY,
        Self::PositiveZ,
        Self::NegativeZ,
    ];
}

options! {
    /// One picture within a texture or pbuffer: a subresource.
    #[doc(alias = "subresource")]
    #[derive(Eq, Hash)]
    pub struct Plane {
        /// The mipmap level; 0 is the largest.
        level: u32 = 0,
        /// The face, if it is a cube.
        face: CubeFace = CubeFace::PositiveX,
    }
}

impl From<CubeFace> for Plane {
    fn from(face: CubeFace) -> Self {
        Self::DEFAULT.face(face)
    }
}

/// How the texels around a coordinate are mixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Filter {
    /// The nearest is taken.
    Nearest,
    /// They are weighted by distance.
    Linear,
}

/// What lies beyond a texture's edge.
#[doc(alias = "AddressMode")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Wrap {
    /// The texture again.
    Repeat,
    /// Its mirror image.
    MirroredRepeat,
    /// The edge's texels.
    ClampToEdge,
    /// Transparent black.
    ClampToBorder,
}

options! {
    /// How a texture is sampled.
    #[doc(alias = "glTexParameter", alias = "SamplerDescriptor")]
    #[derive(Eq, Hash)]
    pub struct Sampler {
        /// The filter where texels are smaller than pixels.
        min_filter: Filter = Filter::Linear,
        /// The filter where texels are larger than pixels.
        mag_filter: Filter = Filter::Linear,
        /// The filter between mipmap levels. `None` uses level 0 alone.
        mip_filter: Option<Filter> = Some(Filter::Linear),
        /// The wrap across.
        wrap_s: Wrap = Wrap::Repeat,
        /// The wrap upwards.
        wrap_t: Wrap = Wrap::Repeat,
        /// The degree of anisotropic filtering, as far as the renderer offers it. 1 is none.
        anisotropy: u8 = 1,
    }
}

impl Sampler {
    /// The nearest texel of the nearest level.
    pub const NEAREST: Self = Self::DEFAULT.filter(Filter::Nearest);

    /// Sets all three filters.
    #[must_use]
    pub const fn filter(self, filter: Filter) -> Self {
        self.min_filter(filter).mag_filter(filter).mip_filter(Some(filter))
    }

    /// Sets both wraps.
    #[must_use]
    pub const fn wrap(self, wrap: Wrap) -> Self {
        self.wrap_s(wrap).wrap_t(wrap)
    }
}

/// Where a texture's smaller levels come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mipmaps {
    /// It has none.
    #[default]
    None,
    /// They are made from level 0, again whenever that is updated or drawn to.
    Generated,
    /// The caller fills each level.
    Given,
}

/// How often an object's contents change. It picks the memory, and what survives a lost device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Usage {
    /// Seldom. Aglow keeps a copy, from which it rebuilds the object.
    #[default]
    Static,
    /// Seldom, and Aglow keeps no copy. After a lost device the object needs a refill.
    StaticWithoutCopy,
    /// About every frame. Updates take the quickest path, and no copy is kept.
    Streaming,
}

/// A way for borrowed pixels to reach a texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UploadPath {
    /// Into staging memory, from which the GPU copies them. Every renderer has it.
    Staged,
    /// By the driver on the CPU, with `VK_EXT_host_image_copy`.
    HostCopy,
    /// Straight into the image that the GPU samples, where memory is unified.
    Direct,
}
