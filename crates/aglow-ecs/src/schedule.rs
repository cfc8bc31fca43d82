//! The schedule, and the two ways to run it.

use bevy_ecs::message::{MessageRegistry, message_update_system};
use bevy_ecs::prelude::*;
use bevy_ecs::schedule::{ScheduleLabel, SingleThreadedExecutor};

use crate::frame::{batches, draw, plan, readback};
use crate::live::{groups, offscreen, surfaces};
use crate::*;

/// The schedule that draws a frame, from the `GlobalTransform`s that it finds. Run it on the main
/// thread.
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Render;

/// The stages of [`Render`], in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RenderSystems {
    /// Contexts, windows and pbuffers are brought into line with their components.
    Prepare,
    /// Each target that is due is drawn.
    Draw,
    /// Surfaces are swapped, and messages and statistics are written.
    Present,
}

#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct Housekeeping;

/// Adds the resources, the messages and the [`Render`] schedule, where the world lacks them.
///
/// [`render`] does this too. Call it earlier for systems that read those resources or messages.
pub fn install(world: &mut World) {
    if world.contains_resource::<report::Faults>() {
        return;
    }
    world.init_resource::<report::Faults>();
    world.init_resource::<FrameStats>();
    world.init_resource::<Renderers>();
    world.init_resource::<ShareGroups>();
    world.init_resource::<Surfaces>();
    world.init_resource::<OffscreenTargets>();
    world.init_resource::<SwapIntervals>();
    world.init_resource::<UploadBudget>();
    world.init_resource::<batches::Batches>();
    world.init_resource::<plan::Plan>();
    world.init_resource::<readback::Readbacks>();
    add_message::<RenderError>(world);
    add_message::<PixelsRead>(world);
    add_message::<RendererChanged>(world);

    let prepare = (groups::assign, surfaces::prepare, offscreen::prepare, groups::maintain);
    let present = (draw::present, readback::deliver, groups::sweep, report::send_errors);
    let mut schedules = world.get_resource_or_init::<Schedules>();
    schedules
        .entry(Render)
        .set_executor(SingleThreadedExecutor::new())
        .configure_sets(
            (RenderSystems::Prepare, RenderSystems::Draw, RenderSystems::Present).chain(),
        )
        .add_systems((
            prepare.chain().in_set(RenderSystems::Prepare),
            (batches::gather, plan::plan, draw::draw).chain().in_set(RenderSystems::Draw),
            present.chain().in_set(RenderSystems::Present),
        ));
    schedules
        .entry(Housekeeping)
        .set_executor(SingleThreadedExecutor::new())
        .add_systems((message_update_system, transforms::propagate).chain());
    schedules.entry(BeforeScene).set_executor(SingleThreadedExecutor::new());
    schedules.entry(AfterScene).set_executor(SingleThreadedExecutor::new());
}

fn add_message<M: Message>(world: &mut World) {
    if !world.contains_resource::<Messages<M>>() {
        MessageRegistry::register_message::<M>(world);
    }
}

/// Draws a frame of a plain world. Call it once a frame, on the main thread.
///
/// Around [`Render`], it does what an engine would: it works out `GlobalTransform`s, drops messages
/// that are two frames old, and clears the world's change trackers. An engine that does those
/// itself calls [`install`] once, and runs `Render`.
pub fn render(world: &mut World) {
    install(world);
    world.run_schedule(Housekeeping);
    world.run_schedule(Render);
    world.clear_trackers();
}
