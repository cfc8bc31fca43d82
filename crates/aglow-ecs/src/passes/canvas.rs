//! Drawing by hand.

use aglow::{
    Context, ContextOption, Opacity, Plane, Rect, Region, Result, Size, SurfaceOrder, SwapInterval,
};
use bevy_ecs::prelude::*;
use bevy_ecs::schedule::ScheduleLabel;
use bevy_ecs::system::{SystemParam, SystemState};

use super::{PassContext, PassInput};
use crate::prepare::text;
use crate::resources::{RenderResources, not_a_target};

/// A schedule that runs for each target that is drawn, once it is cleared. The [`Canvas`] is set
/// up for the first view, with which it shares the depth buffer.
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BeforeScene;

/// A schedule that runs for each target that is drawn, after its views and before its text. The
/// [`Canvas`] is set up for the last view, whose depth buffer is still there.
#[derive(ScheduleLabel, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AfterScene;

/// The pass whose schedule is running.
#[derive(Resource, Default)]
pub(crate) struct CanvasPass(Option<PassInput>);

/// Lends a system in [`BeforeScene`] or [`AfterScene`] the context of the target that is being drawn.
///
/// The context has a view's viewport, projection and depth test, and a model-view matrix from world
/// space. All other state is as in a new context. No state or option that you set outlasts the
/// schedule; for an option that should, use [`Surfaces::context`](crate::Surfaces::context).
///
/// It borrows [`Surfaces`](crate::Surfaces), [`ShareGroups`](crate::ShareGroups) and
/// [`OffscreenTargets`](crate::OffscreenTargets), so a system cannot take those as well.
#[doc(alias = "RenderPass", alias = "RenderContext", alias = "TrackedRenderPass")]
#[derive(SystemParam)]
pub struct Canvas<'w> {
    resources: RenderResources<'w>,
    pass: Res<'w, CanvasPass>,
}

impl Canvas<'_> {
    /// The target that is being drawn, or `None` in any other schedule.
    pub fn target(&self) -> Option<Entity> {
        Some(self.pass.0?.entity)
    }

    /// The face and level that is being drawn. The schedules run once for each that has a view.
    pub fn plane(&self) -> Plane {
        self.pass.0.map_or(Plane::DEFAULT, |input| input.plane)
    }

    /// The picture of an off-screen target, to sample.
    pub fn texture_of(&self, target: Entity) -> Option<aglow::Texture> {
        Some(self.resources.targets.pbuffer(target)?.texture().clone())
    }

    /// The context, attached to the target.
    ///
    /// # Errors
    /// `BadState` in any other schedule.
    pub fn context(&mut self) -> Result<&mut Context> {
        let input = self.pass.0.ok_or_else(|| {
            error!(
                BadState,
                "no target is being drawn; add the system to `AfterScene` or `BeforeScene`"
            )
        })?;
        self.resources.attach(input.entity, input.plane)
    }
}

type PassState = SystemState<PassContext<'static>>;

pub(super) fn before_scene(
    In(input): In<PassInput>,
    world: &mut World,
    state: &mut PassState,
) -> Result<()> {
    run_schedule(BeforeScene, input, world, state)
}

pub(super) fn after_scene(
    In(input): In<PassInput>,
    world: &mut World,
    state: &mut PassState,
) -> Result<()> {
    run_schedule(AfterScene, input, world, state)
}

fn run_schedule(
    label: impl ScheduleLabel + Copy,
    input: PassInput,
    world: &mut World,
    state: &mut PassState,
) -> Result<()> {
    if world.resource::<Schedules>().get(label).is_none_or(|it| it.systems_len() == 0) {
        return Ok(());
    }
    scope!("by hand");
    let missing = |_| not_a_target(input.entity);
    let saved = SavedOptions::of(state.get_mut(world).map_err(missing)?.begin_in_view(&input)?);
    world.resource_mut::<CanvasPass>().0 = Some(input);
    world.run_schedule(label);
    world.resource_mut::<CanvasPass>().0 = None;

    let mut pass = state.get_mut(world).map_err(missing)?;
    let context = pass.resources.context_of(input.entity)?.context;
    let left_list_open = context.is_recording();
    if left_list_open {
        // The recording ends even if this fails, and nobody wants the list.
        drop(context.end_list());
    }
    saved.restore(context);
    text::refresh(world).map_err(|why| {
        error!(BadState, "text cannot be prepared: {why}; put back what it needs")
    })?;
    if left_list_open {
        return Err(error!(BadState, "a system of `{label:?}` left a list open; call `end_list`"));
    }
    Ok(())
}

const SWITCHES: [ContextOption; 11] = [
    ContextOption::BufferRect,
    ContextOption::SwapRect,
    ContextOption::ClipRegion,
    ContextOption::BackingSize,
    ContextOption::Rasterization,
    ContextOption::StateValidation,
    ContextOption::Batching,
    ContextOption::RenderThread,
    ContextOption::GpuTiming,
    ContextOption::CallLog,
    ContextOption::Advice,
];

/// The settings of a context that `reset_state` leaves alone.
#[derive(PartialEq)]
struct SavedOptions {
    enabled: [bool; SWITCHES.len()],
    buffer_rect: Option<Rect>,
    swap_rect: Option<Rect>,
    clip_region: Option<Region>,
    backing_size: Option<Size>,
    opacity: Opacity,
    order: SurfaceOrder,
    buffer_name: u32,
    swap_interval: SwapInterval,
    swap_limit: u32,
}

impl SavedOptions {
    fn of(context: &Context) -> Self {
        Self {
            enabled: SWITCHES.map(|option| context.is_enabled(option)),
            buffer_rect: context.buffer_rect(),
            swap_rect: context.swap_rect(),
            clip_region: context.clip_region().cloned(),
            backing_size: context.backing_size(),
            opacity: context.surface_opacity(),
            order: context.surface_order(),
            buffer_name: context.buffer_name(),
            swap_interval: context.swap_interval(),
            swap_limit: context.swap_limit(),
        }
    }

    /// A value cannot be unset, but one that was unset is disabled, and so has no effect.
    fn restore(&self, context: &mut Context) {
        if *self == Self::of(context) {
            return;
        }
        for (option, is_enabled) in SWITCHES.into_iter().zip(self.enabled) {
            context.set_enabled(option, is_enabled);
        }
        self.buffer_rect.into_iter().for_each(|rect| context.set_buffer_rect(rect));
        self.swap_rect.into_iter().for_each(|rect| context.set_swap_rect(rect));
        self.clip_region.iter().for_each(|region| context.set_clip_region(region));
        self.backing_size.into_iter().for_each(|size| context.set_backing_size(size));
        context.set_surface_opacity(self.opacity);
        context.set_surface_order(self.order);
        context.set_buffer_name(self.buffer_name);
        context.set_swap_interval(self.swap_interval);
        context.set_swap_limit(self.swap_limit);
    }
}
