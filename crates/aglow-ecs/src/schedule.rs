//! The schedule, and the two ways to run it.

use bevy_ecs::message::{MessageRegistry, message_update_system};
use bevy_ecs::prelude::*;
use bevy_ecs::schedule::{ScheduleLabel, SingleThreadedExecutor};

use crate::resources::{groups, offscreen, surfaces};
use crate::*;

/// The schedule that draws a frame, from the `GlobalTransform`s that it finds. Run it on the main
/// thread.
#[doc(alias = "RenderApp", alias = "RenderGraph")]
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Render;

/// The stages of [`Render`], in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RenderSystems {
    /// Contexts, windows and pbuffers are brought into line with their components.
    Prepare,
    /// The scene is extracted from its components, what the views see is uploaded, and the render
    /// passes draw each target that is due.
    Draw,
    /// Surfaces are swapped, and messages and statistics are written.
    Present,
}

#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct BeforeRender;

/// Adds the resources, the messages and the [`Render`] schedule, where the world lacks them.
///
/// [`render`] does this too. Call it earlier for systems that read those resources or messages.
pub fn install(world: &mut World) {
    if world.contains_resource::<report::ErrorLog>() {
        return;
    }
    world.init_resource::<report::ErrorLog>();
    world.init_resource::<FrameStats>();
    world.init_resource::<Renderers>();
    world.init_resource::<ShareGroups>();
    world.init_resource::<Surfaces>();
    world.init_resource::<OffscreenTargets>();
    world.init_resource::<SwapIntervals>();
    world.init_resource::<UploadBudget>();
    world.init_resource::<extract::ExtractedFrame>();
    world.init_resource::<extract::bins::Bins>();
    world.init_resource::<extract::text::ExtractedTexts>();
    world.init_resource::<prepare::DrawOrder>();
    world.init_resource::<prepare::phases::RenderPhases>();
    world.init_resource::<prepare::text::PreparedFonts>();
    world.init_resource::<passes::canvas::CanvasPass>();
    world.init_resource::<readback::PendingReads>();
    add_message::<RenderError>(world);
    add_message::<PixelsRead>(world);
    add_message::<RendererChanged>(world);
    world.init_resource::<passes::RenderPasses>();

    let sync = (groups::assign, surfaces::sync, offscreen::sync, groups::migrate, groups::recover);
    let extract = (
        extract::extract_targets,
        extract::extract_views,
        extract::extract_lights,
        extract::bins::extract_meshes,
        extract::text::extract_texts,
    );
    let prepare = (
        prepare::phases::queue_meshes,
        prepare::phases::queue_transparent,
        prepare::target_order::order_targets,
        prepare::uploads::prepare_bins,
        prepare::text::prepare_fonts,
    );
    let draw = (extract.chain(), prepare.chain(), passes::run_passes, prepare::release);
    let present = (
        readback::begin_requested,
        present::swap,
        readback::deliver,
        groups::evict_unused,
        present::retry_after_transient_errors,
        report::send_errors,
    );
    let mut schedules = world.get_resource_or_init::<Schedules>();
    schedules
        .entry(Render)
        .set_executor(SingleThreadedExecutor::new())
        .configure_sets(
            (RenderSystems::Prepare, RenderSystems::Draw, RenderSystems::Present).chain(),
        )
        .add_systems((
            sync.chain().in_set(RenderSystems::Prepare),
            draw.chain().in_set(RenderSystems::Draw),
            present.chain().in_set(RenderSystems::Present),
        ));
    schedules
        .entry(BeforeRender)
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
    world.run_schedule(BeforeRender);
    world.run_schedule(Render);
    world.clear_trackers();
}
