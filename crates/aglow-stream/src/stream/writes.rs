//! Keeps [`ImageView::write_count`](crate::ImageView::write_count) true to the order in which
//! streams run, which is not the order in which they are recorded.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use crate::{Id, Image, Subresources};

/// The planes of textures that one stream writes, each with its count after the stream's last write.
#[derive(Default)]
pub(super) struct PlaneWrites(HashMap<(Id, usize), (Arc<Image>, u32)>);

impl PlaneWrites {
    #[inline]
    pub fn count(&mut self, image: &Arc<Image>, part: &Subresources) {
        for layer in part.layers.clone().filter(|_| image.desc.target) {
            for level in part.levels.clone() {
                let plane = image.desc.plane_index(layer, level);
                let count = image.writes[plane].fetch_add(1, Relaxed).wrapping_add(1);
                // No other context can write the rest.
                if image.desc.texture {
                    self.0.insert((image.id(), plane), (image.clone(), count));
                }
            }
        }
    }

    /// A stream that has recorded a later write may have run already, so this one's count again.
    pub fn finish(&mut self) {
        for ((_, plane), (image, count)) in self.0.drain() {
            if image.writes[plane].load(Relaxed) != count {
                image.writes[plane].fetch_add(1, Relaxed);
            }
        }
    }
}
