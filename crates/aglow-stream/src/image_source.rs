//! The copy on the host from which an executor fills a new image.

use std::sync::Arc;

use aglow_types::Rect;
use aglow_types::pixels::{self, Pixels, RowOrder};
use aglow_types::region::Region;

use crate::{Image, ImageDesc, ImageView};

/// One whole plane, packed in the image's layout.
pub type PlaneBytes = Arc<Vec<u8>>;

pub(crate) struct ImageSource {
    /// Whether uploads are copied into `planes`.
    keep: bool,
    /// Whether the image holds something that only the GPU has. Then `planes` is empty, but for
    /// the moment when it carries the contents to another renderer.
    gpu_only: bool,
    /// In the order of [`ImageDesc::planes`]. A missing plane is blank.
    planes: Vec<Option<PlaneBytes>>,
    generated: Option<Generated>,
}

/// How the smaller levels were last generated, and what has happened since.
#[derive(Default)]
struct Generated {
    /// Each layer's level 0 as it was then, if that has changed.
    from: Option<Vec<Option<PlaneBytes>>>,
    /// The parts of smaller levels that have been uploaded, by their place in `planes`.
    overwritten: Vec<(usize, Region)>,
}

/// One step in filling a new image, which starts blank.
pub enum RestoreStep {
    /// Copies `rect` of a plane.
    Upload {
        layer: u32,
        level: u32,
        rect: Rect,
        plane: PlaneBytes,
    },
    GenerateMipmaps,
}

/// How to fill a new image.
pub struct Restoration {
    pub steps: Vec<RestoreStep>,
    /// Whether the steps leave no texel unwritten.
    pub fills: bool,
    /// Whether the contents came from another renderer, and are to be dropped once submitted.
    pub migrated: bool,
}

impl ImageSource {
    pub fn new(keep: bool) -> Self {
        Self { keep, gpu_only: false, planes: Vec::new(), generated: None }
    }

    fn first_levels(&self, desc: &ImageDesc) -> Vec<Option<PlaneBytes>> {
        let first = |layer| self.planes.get(desc.plane_index(layer, 0)).cloned().flatten();
        (0..desc.layers).map(first).collect()
    }

    /// `None` if the source cannot follow the upload.
    fn patch(
        &mut self,
        to: &ImageView,
        rect: Rect,
        pixels: &Pixels,
        whole: Option<&PlaneBytes>,
    ) -> Option<()> {
        let (desc, size) = (&to.image.desc, to.size());
        let (layout, covers) = (desc.format.layout()?, rect.size() == size);
        if !self.keep || self.gpu_only && !(covers && desc.is_one_plane()) {
            return None;
        }
        self.gpu_only = false;
        self.planes.resize((desc.layers * desc.levels) as usize, None);
        let place = desc.plane_index(to.layer, to.level);
        if let Some(mut generated) = self.generated.take() {
            if to.level > 0 {
                generated.overwrite(place, rect)?;
            } else if !desc.auto_mipmaps && generated.from.is_none() {
                generated.from = Some(self.first_levels(desc));
            }
            self.generated = Some(generated);
        }
        let plane = &mut self.planes[place];
        if let (true, Some(whole)) = (covers, whole) {
            *plane = Some(whole.clone());
            return Some(());
        }
        let bytes = plane.get_or_insert_with(|| Arc::new(vec![0; layout.image_bytes(size)]));
        let stride = layout.row_bytes(size.width);
        let start = rect.y as usize / layout.block_size().height as usize * stride
            + layout.row_bytes(rect.x as u32);
        let destination = &mut Arc::make_mut(bytes)[start..];
        pixels::convert(pixels, destination, layout, stride, RowOrder::BottomFirst).ok()
    }
}

impl Generated {
    fn overwrite(&mut self, place: usize, rect: Rect) -> Option<()> {
        match self.overwritten.iter_mut().find(|(known, _)| *known == place) {
            Some((_, region)) => *region = region.union(&rect.into()).ok()?,
            None => self.overwritten.push((place, rect.into())),
        }
        Some(())
    }
}

impl Image {
    /// One picture that is only sampled, and that starts with these packed pixels.
    pub fn with_contents(owner: crate::Owner, desc: ImageDesc, plane: PlaneBytes) -> Arc<Self> {
        let image = Self::new(owner, desc, true);
        image.source.lock().planes = vec![Some(plane)];
        image
    }

    /// Whether uploads are copied for recovery.
    pub fn keeps_copy(&self) -> bool {
        self.source.lock().keep
    }

    /// Whether it holds something that only its device has.
    pub fn is_gpu_only(&self) -> bool {
        self.source.lock().gpu_only
    }

    /// Notes that the GPU has written it.
    pub fn forget_source(&self) {
        let mut source = self.source.lock();
        *source = ImageSource { gpu_only: true, ..ImageSource::new(source.keep) };
    }

    /// Takes every plane as read back from a renderer that is being left.
    pub fn set_migrated_planes(&self, planes: Vec<PlaneBytes>) {
        self.source.lock().planes = planes.into_iter().map(Some).collect();
    }

    /// Notes that its device is gone, and says whether its contents went too.
    pub fn lose_device(&self) -> bool {
        let mut source = self.source.lock();
        let is_lost = source.gpu_only && source.planes.is_empty();
        source.gpu_only &= !is_lost;
        is_lost
    }

    pub fn restoration(&self) -> Restoration {
        let (desc, source) = (&self.desc, self.source.lock());
        let whole = |layer, level, plane| {
            let rect = desc.size.at_level(level).into();
            RestoreStep::Upload { layer, level, rect, plane }
        };
        let first_levels = |planes: Vec<Option<PlaneBytes>>| {
            (0..).zip(planes).filter_map(|(layer, plane)| Some(whole(layer, 0, plane?)))
        };
        let planes = || desc.planes().zip(source.planes.iter().cloned());
        let Some(generated) = &source.generated else {
            let known =
                planes().filter_map(|((layer, level), plane)| Some(whole(layer, level, plane?)));
            let steps: Vec<_> = known.collect();
            let fills = steps.len() == desc.planes().count();
            return Restoration { steps, fills, migrated: source.gpu_only };
        };
        let current = source.first_levels(desc);
        let mut steps: Vec<_> =
            first_levels(generated.from.clone().unwrap_or(current.clone())).collect();
        let fills = steps.len() == desc.layers as usize;
        steps.push(RestoreStep::GenerateMipmaps);
        if generated.from.is_some() {
            steps.extend(first_levels(current));
        }
        for (place, region) in &generated.overwritten {
            if let Some(((layer, level), Some(plane))) = planes().nth(*place) {
                let part = |&rect| RestoreStep::Upload { layer, level, rect, plane: plane.clone() };
                steps.extend(region.rects().iter().map(part));
            }
        }
        Restoration { steps, fills, migrated: false }
    }

    pub(crate) fn note_generated(&self) {
        let mut source = self.source.lock();
        source.generated = (!source.gpu_only).then(Generated::default);
    }
}

impl ImageView {
    /// Copies an upload into the source. `whole` is shared instead, if it is the entire plane.
    pub(crate) fn patch_source(&self, rect: Rect, pixels: &Pixels, whole: Option<&PlaneBytes>) {
        let patched = self.image.source.lock().patch(self, rect, pixels, whole);
        if patched.is_none() {
            self.image.forget_source();
        }
    }
}
