//! The end of a frame: swaps, statistics, and another try for what may have failed.

use aglow::{ErrorKind, Plane, Stats};
use bevy_ecs::prelude::*;

use crate::counted_map::CountedMap;
use crate::extract::ExtractedFrame;
use crate::prepare::DrawOrder;
use crate::report::ErrorLog;
use crate::resources::{ContextId, RenderResources};
use crate::{FrameStats, SwapIntervals};

/// Each context swaps once, on the last target that it drew, to keep within its frames in flight.
pub(crate) fn swap(
    frame: Res<ExtractedFrame>,
    order: Res<DrawOrder>,
    mut resources: RenderResources,
    mut intervals: ResMut<SwapIntervals>,
    mut stats: ResMut<FrameStats>,
    mut errors: ResMut<ErrorLog>,
    mut last_targets: Local<CountedMap<Option<ContextId>, Entity>>,
) {
    scope!("present");
    last_targets.clear();
    for target in order.entities(&frame) {
        last_targets.insert(resources.context_id(target), target);
    }
    for target in order.entities(&frame) {
        if last_targets.get(resources.context_id(target)) != Some(&target) {
            continue;
        }
        let swapped = resources.attach(target, Plane::DEFAULT).map(drop).and_then(|()| {
            resources.submit(target, |context| {
                context.swap_buffers()?;
                intervals.achieved.extend(context.swap_status().map(|status| (target, status)));
                Ok(())
            })
        });
        // A window that refused this frame may take the next. A closed one fails `update` too.
        if swapped.as_ref().is_err_and(|error| error.kind() == ErrorKind::BadWindow)
            && resources.context_of(target).is_ok_and(|owner| owner.context.update().is_ok())
        {
            resources.mark_dirty(target);
        }
        errors.check(target, swapped);
    }
    stats.work = resources.contexts_mut().map(|context| context.take_stats()).sum::<Stats>();
}

/// Has the frame's targets drawn again after an error that may pass. All of them are, since an
/// error at a flush does not say whose command was dropped, and one target may show another.
pub(crate) fn retry_after_transient_errors(
    frame: Res<ExtractedFrame>,
    errors: Res<ErrorLog>,
    mut resources: RenderResources,
) {
    if errors.has_transient() {
        frame.targets.iter().for_each(|target| resources.mark_dirty(target.entity));
    }
}
