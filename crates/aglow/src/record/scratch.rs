//! Images for copies on the way, kept so that a steady frame allocates none.

use std::sync::Arc;

use aglow_stream::{Command, Image, ImageDesc, Owner};
use aglow_types::texture::Filter;
use aglow_types::{Rect, Result};

use super::{Recorder, ensure_within};
use crate::drawable::Surface;

const KEPT_IMAGES: usize = 4;

pub(crate) struct ScratchImages {
    owner: Owner,
    /// Most recently used last.
    images: Vec<Arc<Image>>,
    /// The surface of the last off-screen memory.
    pub memory_surface: Option<Arc<Surface>>,
}

impl ScratchImages {
    pub fn new(owner: Owner) -> Self {
        Self { owner, images: Vec::new(), memory_surface: None }
    }

    /// An image with any contents, other than `besides`. The next call may give it out again.
    pub fn get(&mut self, desc: ImageDesc, besides: Option<&Arc<Image>>) -> Arc<Image> {
        let suits = |image: &Arc<Image>| {
            image.desc == desc && besides.is_none_or(|other| !Arc::ptr_eq(image, other))
        };
        let image = match self.images.iter().position(suits) {
            Some(place) => self.images.remove(place),
            None => Image::new(self.owner.clone(), desc, false),
        };
        self.images.drain(..self.images.len().saturating_sub(KEPT_IMAGES - 1));
        self.images.push(image.clone());
        image
    }
}

impl Recorder {
    /// A copy of `rect` of the read buffer, which can be sampled while the drawable is drawn to.
    pub fn snapshot(&mut self, rect: Rect) -> Result<Arc<Image>> {
        let from = self.read_plane()?;
        ensure_within(rect, from.size(), "the drawable")?;
        let format = from.image.desc.format;
        let copy = self.scratch.get(ImageDesc::render_target(format, rect.size()), None);
        self.encoder.push(Command::Blit {
            from,
            from_rect: rect,
            to: copy.clone().into(),
            to_rect: rect.size().into(),
            filter: Filter::Nearest,
        });
        Ok(copy)
    }
}
