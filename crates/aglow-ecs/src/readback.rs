//! Reading pictures back.

use aglow::{
    ColorBuffer, Context, ErrorKind, Picture, PixelLayout, Plane, Readback, Rect, Result, RowOrder,
};
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemState;

use crate::FrameStats;
use crate::counted_map::CountedMap;
use crate::extract::ExtractedFrame;
use crate::passes::{PassContext, PassInput};
use crate::prepare::DrawOrder;
use crate::report::ErrorLog;
use crate::resources::{RenderResources, not_a_target};

/// With more readbacks of one target than this on their way, the frame waits for the oldest.
const MAX_PENDING: usize = 8;

/// Asks for a target's next picture, which arrives as [`PixelsRead`] a frame or two later, with no
/// waiting for the GPU. The frame that starts the read removes this component.
#[doc(alias = "Readback", alias = "map_async")]
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
#[component(storage = "SparseSet")]
#[non_exhaustive]
pub struct ReadPixels {
    /// `Rgba8` by default. A depth layout reads the depth buffer.
    pub layout: PixelLayout,
    /// The top row is first by default.
    pub order: RowOrder,
    /// The part to read, from the bottom left. `None` is all of it.
    pub rect: Option<Rect>,
    /// The face and level of an off-screen target.
    pub plane: Plane,
}

impl Default for ReadPixels {
    fn default() -> Self {
        Self {
            layout: PixelLayout::Rgba8,
            order: RowOrder::TopFirst,
            rect: None,
            plane: Plane::DEFAULT,
        }
    }
}

impl ReadPixels {
    setters! {
        layout: PixelLayout,
        order: RowOrder,
        rect: impl Into<Option<Rect>>,
        plane: impl Into<Plane>,
    }
}

/// A picture that [`ReadPixels`] or [a target in memory](crate::OffscreenTarget::memory) asked for.
/// Those of one target arrive in order.
#[doc(alias = "ReadbackComplete", alias = "ScreenshotCaptured")]
#[derive(Message, Clone, Debug)]
#[non_exhaustive]
pub struct PixelsRead {
    /// The target.
    pub entity: Entity,
    /// The [frame](crate::FrameStats::frame) in which it was read.
    pub frame: u64,
    /// The pixels.
    pub picture: Picture,
}

struct Pending {
    entity: Entity,
    frame: u64,
    request: ReadPixels,
    readback: Readback,
}

#[derive(Resource, Default)]
pub(crate) struct PendingReads(Vec<Pending>);

impl PendingReads {
    /// Starts to read what `context` is attached to.
    fn begin(
        &mut self,
        context: &mut Context,
        entity: Entity,
        request: ReadPixels,
        frame: u64,
    ) -> Result<()> {
        let rect = request.rect.unwrap_or(context.drawable_size().unwrap_or_default().into());
        let readback = context.begin_read(rect, request.layout, request.order)?;
        self.0.push(Pending { entity, frame, request, readback });
        Ok(())
    }
}

/// The render pass that reads each picture of [a target in memory](crate::OffscreenTarget::memory).
pub(crate) fn read_to_memory(
    In(input): In<PassInput>,
    stats: Res<FrameStats>,
    mut pass: PassContext,
    mut readbacks: ResMut<PendingReads>,
) -> Result<()> {
    let memory = pass.resources.targets.get(input.entity).and_then(|target| target.desc.memory);
    let Some(layout) = memory.filter(|_| input.plane == Plane::DEFAULT) else { return Ok(()) };
    let request = ReadPixels::default().layout(layout);
    readbacks.begin(pass.begin(&input)?, input.entity, request, stats.frame)
}

/// Starts the readbacks that [`ReadPixels`] asks for.
#[expect(clippy::too_many_arguments)]
pub(crate) fn begin_requested(
    requests: Query<(Entity, &ReadPixels)>,
    frame: Res<ExtractedFrame>,
    order: Res<DrawOrder>,
    stats: Res<FrameStats>,
    mut resources: RenderResources,
    mut readbacks: ResMut<PendingReads>,
    mut errors: ResMut<ErrorLog>,
    mut commands: Commands,
) {
    let last_drawn = order.targets.last().map(|&index| frame.targets[index].entity);
    for (entity, &request) in &requests {
        // Whichever context drew last may hold what this one is about to read.
        if let Some(last) = last_drawn {
            errors.check(last, resources.flush_between(last, entity));
        }
        let begun = resources
            .attach(entity, request.plane)
            .and_then(|context| readbacks.begin(context, entity, request, stats.frame))
            .and_then(|()| resources.submit(entity, Context::flush));
        errors.check(entity, begun);
        commands.entity(entity).try_remove::<ReadPixels>();
    }
}

/// One target's readbacks, while they are delivered.
#[derive(Default)]
pub(crate) struct Backlog {
    pending: usize,
    /// Whether an earlier one is not ready, for which the later ones wait.
    is_blocked: bool,
}

pub(crate) fn deliver(
    mut readbacks: ResMut<PendingReads>,
    mut resources: RenderResources,
    mut errors: ResMut<ErrorLog>,
    mut pictures: MessageWriter<PixelsRead>,
    mut commands: Commands,
    mut backlogs: Local<CountedMap<Entity, Backlog>>,
) {
    scope!("readback");
    backlogs.clear();
    for pending in &readbacks.0 {
        backlogs.get_or_insert_with(pending.entity, Backlog::default).pending += 1;
    }
    readbacks.0.retain(|&Pending { entity, frame, request, ref readback }| {
        let Ok(owner) = resources.context_of(entity) else { return false };
        let backlog = backlogs.get_or_insert_with(entity, Backlog::default);
        backlog.is_blocked |= !readback.is_ready() && backlog.pending <= MAX_PENDING;
        if backlog.is_blocked {
            return true;
        }
        backlog.pending -= 1;
        match owner.context.finish_read(readback) {
            Ok(picture) => drop(pictures.write(PixelsRead { entity, frame, picture })),
            // The picture went with its device or group, and the target is about to be redrawn.
            Err(error)
                if matches!(error.kind(), ErrorKind::DeviceLost | ErrorKind::ForeignObject) =>
            {
                if owner.targets.get(entity).is_none_or(|it| it.desc.memory.is_none()) {
                    commands.entity(entity).try_insert_if_new(request);
                }
            }
            Err(error) => errors.report(entity, error),
        }
        false
    });
}

/// A target's latest picture, with its alpha: `Rgba8`, top row first. It waits for the GPU, which
/// [`ReadPixels`] does not.
pub fn screenshot(world: &mut World, target: Entity) -> Result<Picture> {
    let mut state = SystemState::<RenderResources>::new(world);
    let mut resources = state.get_mut(world).map_err(|_| not_a_target(target))?;
    let context = resources.attach(target, Plane::DEFAULT)?;
    context.set_read_buffer(ColorBuffer::Front);
    let picture = context.screenshot();
    context.set_read_buffer(ColorBuffer::Back);
    picture
}
