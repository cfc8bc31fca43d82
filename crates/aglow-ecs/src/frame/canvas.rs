//! Drawing by hand.

use aglow::{Context, Plane, Result};
use bevy_ecs::prelude::*;
use bevy_ecs::schedule::ScheduleLabel;
use bevy_ecs::system::SystemParam;

use super::plan::Plan;
use crate::live::Live;

/// A schedule that runs for each target that is drawn, once it is cleared. The [`Canvas`] is set
/// up for the first view, with which it shares the depth buffer.
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BeforeScene;

/// A schedule that runs for each target that is drawn, after its views and before its text. The
/// [`Canvas`] is set up for the last view, whose depth buffer is still there.
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AfterScene;

/// Lends a system in [`BeforeScene`] or [`AfterScene`] the context of the target that is being drawn.
///
/// The context has a view's viewport, projection and depth test, and a model-view matrix from world
/// space. All other state is as in a new context, and nothing that you set outlasts the schedule.
/// It borrows [`Surfaces`](crate::Surfaces), [`ShareGroups`](crate::ShareGroups) and
/// [`OffscreenTargets`](crate::OffscreenTargets), so a system cannot take those as well.
#[derive(SystemParam)]
pub struct Canvas<'w> {
    live: Live<'w>,
    plan: Res<'w, Plan>,
}

impl Canvas<'_> {
    /// The target that is being drawn, or `None` in any other schedule.
    pub fn target(&self) -> Option<Entity> {
        Some(self.plan.current?.0)
    }

    /// The face and level that is being drawn. The schedules run once for each that has a view.
    pub fn plane(&self) -> Plane {
        self.plan.current.map_or(Plane::DEFAULT, |(_, plane)| plane)
    }

    /// The picture of an off-screen target, to sample.
    pub fn texture_of(&self, target: Entity) -> Option<aglow::Texture> {
        Some(self.live.targets.pbuffer(target)?.texture().clone())
    }

    /// The context, attached to the target.
    ///
    /// # Errors
    /// `BadState` in any other schedule.
    pub fn context(&mut self) -> Result<&mut Context> {
        let (target, plane) = self.plan.current.ok_or_else(|| {
            error!(
                BadState,
                "no target is being drawn; add the system to `AfterScene` or `BeforeScene`"
            )
        })?;
        Ok(self.live.attach(target, plane)?.context)
    }
}
