//! Images, and views of their subresources.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use aglow_types::Size;
use aglow_types::format::DepthFormat;
use aglow_types::pixels::PixelLayout;
use aglow_types::texture::Dimension;
use parking_lot::Mutex;

use crate::{FirstUse, Id, ImageSource, Owner, ResourceId};

/// What an image should store. An executor that lacks the format picks the nearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ImageFormat {
    Pixels(PixelLayout),
    DepthBuffer(DepthFormat),
}

impl ImageFormat {
    pub fn layout(self) -> Option<PixelLayout> {
        match self {
            Self::Pixels(layout) => Some(layout),
            Self::DepthBuffer(_) => None,
        }
    }

    pub fn has_stencil(self) -> bool {
        matches!(self, Self::DepthBuffer(format) if format.stencil_bits() > 0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageDesc {
    pub format: ImageFormat,
    pub dimension: Dimension,
    pub size: Size,
    pub layers: u32,
    pub levels: u32,
    /// Whether its smaller levels are generated again after each write to level 0.
    pub auto_mipmaps: bool,
    pub samples: u32,
    /// Whether it can be drawn to.
    pub target: bool,
    /// Whether it counts as a texture, not as part of a drawable.
    pub texture: bool,
}

impl ImageDesc {
    /// One plain picture that can be drawn to and sampled.
    pub fn render_target(format: ImageFormat, size: Size) -> Self {
        Self {
            format,
            dimension: Dimension::D2,
            size,
            layers: 1,
            levels: 1,
            auto_mipmaps: false,
            samples: 1,
            target: true,
            texture: false,
        }
    }

    /// Whether it has one level of one layer.
    pub fn is_one_plane(&self) -> bool {
        self.layers * self.levels == 1
    }

    /// The place of a subresource among [`Self::planes`].
    pub fn plane_index(&self, layer: u32, level: u32) -> usize {
        (layer * self.levels + level) as usize
    }

    /// Every (layer, level).
    pub fn planes(&self) -> impl Iterator<Item = (u32, u32)> + use<> {
        let levels = self.levels;
        (0..self.layers).flat_map(move |layer| (0..levels).map(move |level| (layer, level)))
    }

    /// The memory that it takes, before a driver's padding.
    pub fn bytes(&self) -> u64 {
        let plane = |level| match self.format {
            ImageFormat::Pixels(layout) => layout.image_bytes(self.size.at_level(level)) as u64,
            ImageFormat::DepthBuffer(_) => self.size.area() * 4,
        };
        self.planes().map(|(_, level)| plane(level)).sum::<u64>() * u64::from(self.samples)
    }
}

/// Some levels of some layers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subresources {
    pub levels: Range<u32>,
    pub layers: Range<u32>,
}

/// A texture's or drawable's pixels. Its shape never changes.
pub struct Image {
    pub id: ResourceId,
    pub owner: Owner,
    pub desc: ImageDesc,
    pub(crate) source: Mutex<ImageSource>,
    pub(crate) first_use: FirstUse,
    /// For each plane of a render target, how many commands have been recorded that write it.
    pub(crate) writes: Box<[AtomicU32]>,
}

impl Image {
    /// With `keep`, uploads are copied for recovery.
    pub fn new(owner: Owner, desc: ImageDesc, keep: bool) -> Arc<Self> {
        let counted = desc.planes().filter(|_| desc.target);
        Arc::new(Self {
            id: ResourceId::default(),
            owner,
            desc,
            source: Mutex::new(ImageSource::new(keep)),
            first_use: FirstUse::default(),
            writes: counted.map(|_| AtomicU32::new(0)).collect(),
        })
    }

    #[inline]
    pub fn id(&self) -> Id {
        self.id.get()
    }

    /// Whether any command has named it. Until then it is blank, and takes no device memory.
    pub fn is_used(&self) -> bool {
        self.first_use.is_past()
    }
}

/// One plane of an image.
#[derive(Clone)]
pub struct ImageView {
    pub image: Arc<Image>,
    pub level: u32,
    pub layer: u32,
}

impl ImageView {
    pub fn size(&self) -> Size {
        self.image.desc.size.at_level(self.level)
    }

    #[inline]
    pub fn subresources(&self) -> Subresources {
        Subresources { levels: self.level..self.level + 1, layers: self.layer..self.layer + 1 }
    }

    /// Changes whenever a command is recorded that writes this plane of a render target.
    pub fn write_count(&self) -> u32 {
        let place = self.image.desc.plane_index(self.layer, self.level);
        self.image.writes.get(place).map_or(0, |count| count.load(Ordering::Relaxed))
    }
}

impl From<Arc<Image>> for ImageView {
    fn from(image: Arc<Image>) -> Self {
        Self { image, level: 0, layer: 0 }
    }
}

impl PartialEq for ImageView {
    fn eq(&self, other: &Self) -> bool {
        (self.image.id(), self.level, self.layer) == (other.image.id(), other.level, other.layer)
    }
}
