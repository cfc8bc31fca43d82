//! Errors and statistics.

use aglow::{Error, ErrorKind, Result, Stats};
use bevy_ecs::entity::{Entities, EntityHashMap};
use bevy_ecs::prelude::*;

/// Something about an entity could not be drawn. The rest of the frame was.
///
/// It is sent when the error appears, not in every frame that it lasts, and logged once.
#[doc(alias = "on_uncaptured_error")]
#[derive(Message, Clone, Debug)]
#[non_exhaustive]
pub struct RenderError {
    /// The target, view, mesh or text that caused it.
    pub entity: Entity,
    /// The cause, and the way out.
    pub error: Error,
}

impl RenderError {
    /// For layers above this crate, which report in the same way.
    pub fn new(entity: Entity, error: Error) -> Self {
        Self { entity, error }
    }
}

/// What the latest frame took. Counts of meshes are summed over its views.
#[doc(alias = "RenderDiagnostics", alias = "draw calls")]
#[derive(Resource, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameStats {
    /// How many frames there have been.
    pub frame: u64,
    /// The targets that were drawn.
    pub targets: usize,
    /// The meshes that were drawn.
    pub drawn: usize,
    /// The meshes that were out of view.
    pub culled: usize,
    /// The meshes that were left out until the [upload budget](crate::UploadBudget) has room.
    pub waiting: usize,
    /// The different pairs of mesh and material, colours aside.
    pub batches: usize,
    /// The work of every context.
    pub work: Stats,
}

/// The errors that are remembered for one entity.
const ERRORS_PER_ENTITY: usize = 8;

/// Whether the same call may succeed in a later frame, with nothing in the world changed.
pub(crate) fn is_transient(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::OutOfMemory | ErrorKind::Timeout)
}

/// Every error of a frame goes through this, which leaves out the repeats.
#[derive(Resource, Default)]
pub(crate) struct ErrorLog {
    /// With the frame in which each was last seen.
    known: EntityHashMap<Vec<(Error, u64)>>,
    unsent: Vec<RenderError>,
    frame: u64,
    has_transient: bool,
}

impl ErrorLog {
    /// Whether this frame has had an error that [may pass](is_transient).
    pub fn has_transient(&self) -> bool {
        self.has_transient
    }

    #[cold]
    pub fn report(&mut self, entity: Entity, error: Error) {
        self.has_transient |= is_transient(&error);
        let known = self.known.entry(entity).or_default();
        match known.iter_mut().find(|entry| entry.0 == error) {
            Some((_, seen)) => {
                if std::mem::replace(seen, self.frame) + 1 >= self.frame {
                    return;
                }
            }
            None => {
                log::error!("entity {entity}: {error}");
                known.truncate(ERRORS_PER_ENTITY - 1);
                known.insert(0, (error.clone(), self.frame));
            }
        }
        self.unsent.push(RenderError { entity, error });
    }

    #[inline]
    pub fn check<T>(&mut self, entity: Entity, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.report(entity, error)).ok()
    }
}

pub(crate) fn send_errors(
    mut log: ResMut<ErrorLog>,
    mut errors: MessageWriter<RenderError>,
    entities: &Entities,
) {
    errors.write_batch(log.unsent.drain(..));
    log.known.retain(|&entity, _| entities.contains_spawned(entity));
    log.frame += 1;
    log.has_transient = false;
}
