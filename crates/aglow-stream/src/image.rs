//! Images, and the copy from which they are rebuilt.

use std::sync::Arc;

use aglow_types::format::{ColorFormat, DepthFormat};
use aglow_types::pixels::{self, PixelLayout, Pixels, RowOrder};
use aglow_types::{Rect, Size};
use parking_lot::Mutex;

use crate::{Id, Life, Owner};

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
    pub size: Size,
    pub levels: u32,
    /// 1, or 6 for a cube.
    pub layers: u32,
    pub samples: u32,
    /// Whether it can be drawn to.
    pub target: bool,
    /// Whether it counts as a texture, not as part of a drawable.
    pub texture: bool,
}

impl ImageDesc {
    /// One plain picture that can be drawn to and sampled.
    pub fn canvas(format: ImageFormat, size: Size) -> Self {
        Self { format, size, levels: 1, layers: 1, samples: 1, target: true, texture: false }
    }

    /// Every (layer, level), in the order of [`ImageSource::planes`].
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

/// What an executor fills a new image with.
#[derive(Default)]
pub struct ImageSource {
    /// Tight pixels in the image's layout, bottom row first. A missing plane is zero.
    pub planes: Vec<Option<Arc<Vec<u8>>>>,
    /// Whether the smaller levels are generated from level 0.
    pub generate: bool,
    /// Whether uploads are copied into `planes`.
    pub keep: bool,
    /// Whether the image holds something that only the GPU has. Then `planes` is empty, but for
    /// the moment when it carries the contents to another renderer.
    pub gpu_only: bool,
}

/// A texture's or drawable's pixels. Its shape never changes.
pub struct Image {
    pub life: Life,
    pub owner: Owner,
    pub desc: ImageDesc,
    pub source: Mutex<ImageSource>,
}

impl Image {
    pub fn new(owner: Owner, desc: ImageDesc, keep: bool) -> Arc<Self> {
        let source = Mutex::new(ImageSource { keep, ..ImageSource::default() });
        Arc::new(Self { life: Life::default(), owner, desc, source })
    }

    #[inline]
    pub fn id(&self) -> Id {
        self.life.id
    }

    /// Notes that the GPU has written it.
    pub fn forget_source(&self) {
        let mut source = self.source.lock();
        source.gpu_only = true;
        source.generate = false;
        source.planes = Vec::new();
    }

    /// Copies an upload into the source. `whole` is shared instead, if it is the entire plane.
    pub(crate) fn patch_source(
        &self,
        at: &ImageView,
        rect: Rect,
        pixels: Option<Pixels>,
        whole: Option<&Arc<Vec<u8>>>,
    ) {
        let desc = &self.desc;
        let size = desc.size.at_level(at.level);
        let mut source = self.source.lock();
        let covers = rect.size() == size;
        // Rebuilding would generate the smaller levels again, over this upload.
        let over_generated = source.generate && at.level > 0;
        let usable = source.keep
            && !over_generated
            && (!source.gpu_only || covers && desc.levels * desc.layers == 1);
        let (Some(layout), Some(pixels), true) = (desc.format.layout(), pixels, usable) else {
            drop(source);
            return self.forget_source();
        };
        source.gpu_only = false;
        source.planes.resize((desc.layers * desc.levels) as usize, None);
        let plane = &mut source.planes[(at.layer * desc.levels + at.level) as usize];
        if let (true, Some(whole)) = (covers, whole) {
            *plane = Some(whole.clone());
            return;
        }
        let bytes = plane.get_or_insert_with(|| Arc::new(vec![0; layout.image_bytes(size)]));
        let stride = layout.row_bytes(size.width);
        let start = rect.y as usize / layout.block_size().height as usize * stride
            + layout.row_bytes(rect.x as u32);
        let destination = &mut Arc::make_mut(bytes)[start..];
        if pixels::convert(&pixels, destination, layout, stride, RowOrder::BottomFirst).is_err() {
            drop(source);
            self.forget_source();
        }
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

/// The layout of a drawable's pixels.
pub fn layout_of(format: ColorFormat) -> PixelLayout {
    match format {
        ColorFormat::Rgb565 => PixelLayout::Rgb565,
        ColorFormat::Argb1555 => PixelLayout::Argb1555,
        ColorFormat::Srgba8 => PixelLayout::Srgba8,
        ColorFormat::Rgb10A2 => PixelLayout::Rgb10A2,
        ColorFormat::Rgba16F => PixelLayout::Rgba16F,
        ColorFormat::Rgba32F => PixelLayout::Rgba32F,
        _ => PixelLayout::Rgba8,
    }
}
