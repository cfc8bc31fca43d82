//! Reading pictures back.

use aglow::{
    ColorBuffer, Context, ErrorKind, Picture, PixelLayout, Plane, Readback, Rect, Result, RowOrder,
};
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemState;

use crate::live::{Live, not_live};
use crate::report::Faults;

/// With more readbacks of one target than this on their way, the frame waits for the oldest.
const MAX_PENDING: usize = 8;

/// Asks for a target's next picture, which arrives as [`PixelsRead`] a frame or two later, with no
/// waiting for the GPU. The frame that starts the read removes this component.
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
pub(crate) struct Readbacks(Vec<Pending>);

impl Readbacks {
    /// Starts to read what `context` is attached to.
    pub fn begin(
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

pub(crate) fn deliver(
    mut readbacks: ResMut<Readbacks>,
    mut live: Live,
    mut faults: ResMut<Faults>,
    mut pictures: MessageWriter<PixelsRead>,
    mut commands: Commands,
) {
    scope!("readback");
    let all = &mut readbacks.0;
    let mut place = 0;
    while let Some(&Pending { entity, frame, request, ref readback }) = all.get(place) {
        let count = |some: &[Pending]| some.iter().filter(|it| it.entity == entity).count();
        let is_due = readback.is_ready() || count(all) > MAX_PENDING;
        if let Ok(tools) = live.tools(entity) {
            if !is_due || count(&all[..place]) > 0 {
                place += 1;
                continue;
            }
            match tools.context.finish_read(readback) {
                Ok(picture) => drop(pictures.write(PixelsRead { entity, frame, picture })),
                // The picture went with its device or group, and the target is about to be redrawn.
                Err(error)
                    if matches!(error.kind(), ErrorKind::DeviceLost | ErrorKind::ForeignObject) =>
                {
                    if live.targets.get(entity).is_none_or(|it| it.wanted.memory.is_none()) {
                        commands.entity(entity).try_insert_if_new(request);
                    }
                }
                Err(error) => faults.report(entity, error),
            }
        }
        all.remove(place);
    }
}

/// A target's latest picture, with its alpha: `Rgba8`, top row first. It waits for the GPU, which
/// [`ReadPixels`] does not.
pub fn screenshot(world: &mut World, target: Entity) -> Result<Picture> {
    let mut state = SystemState::<Live>::new(world);
    let mut live = state.get_mut(world).map_err(|_| not_live(target))?;
    let context = live.attach(target, Plane::DEFAULT)?.context;
    context.set_read_buffer(ColorBuffer::Front);
    let picture = context.screenshot();
    context.set_read_buffer(ColorBuffer::Back);
    picture
}
