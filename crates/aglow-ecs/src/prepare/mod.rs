//! The second stage of a frame: it finds what each view sees, puts the targets in order, and makes
//! every GPU object that the passes will need. No other stage uploads.

pub(crate) mod phases;
pub(crate) mod target_order;
pub(crate) mod text;
pub(crate) mod uploads;

use aglow::Result;
use bevy_ecs::prelude::*;

use self::phases::RenderPhases;
use self::text::PreparedFonts;
use crate::extract::ExtractedFrame;
use crate::resources::{RenderResources, TargetContext};

/// The order in which this frame's targets are drawn.
#[derive(Resource, Default)]
pub(crate) struct DrawOrder {
    /// Indices into the frame's targets.
    pub targets: Vec<usize>,
    /// By the same index: whether it samples its own picture.
    pub shows_itself: Vec<bool>,
    /// By share group.
    first_targets: crate::counted_map::CountedMap<Entity, Entity>,
}

impl DrawOrder {
    /// The context that makes a group's objects in this frame: the one that draws first, since it
    /// is flushed before any other draws.
    fn upload_context<'a>(
        &self,
        target: Entity,
        resources: &'a mut RenderResources,
    ) -> Result<TargetContext<'a>> {
        let first = resources.context_id(target).and_then(|id| self.first_targets.get(id.group));
        resources.context_of(first.copied().unwrap_or(target))
    }

    pub fn entities(&self, frame: &ExtractedFrame) -> impl Iterator<Item = Entity> {
        self.targets.iter().map(|&index| frame.targets[index].entity)
    }
}

/// Lets go of the frame's handles, so that what is despawned or evicted next is freed at once.
pub(crate) fn release(mut phases: ResMut<RenderPhases>, mut fonts: ResMut<PreparedFonts>) {
    phases.clear();
    fonts.clear();
}
