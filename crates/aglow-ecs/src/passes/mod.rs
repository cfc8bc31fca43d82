//! The third stage of a frame: a list of render passes, run in order for each target that is due.
//!
//! A pass is a system that takes a [`PassInput`]. It draws what was prepared and uploads nothing.
//! It starts with [`PassContext::begin`], so it depends on no state that another has left, and may
//! itself attach anything: a shadow map before a view, say.

pub(crate) mod canvas;
mod clear;
mod material;
mod mesh;
mod text;

use std::ops::{Range, RangeBounds};

use aglow::{Context, Plane, Result, StateGroups};
use bevy_ecs::prelude::*;
use bevy_ecs::system::{BoxedSystem, SystemParam, SystemState};

use crate::extract::ExtractedFrame;
use crate::prepare::DrawOrder;
use crate::report::ErrorLog;
use crate::resources::RenderResources;
use crate::{FrameStats, readback};

/// When a pass runs. Those from `BeforeView` to `AfterView` run for each view in turn, and the
/// others once for each face and level of the target that has a view.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum PassStage {
    /// The target still has its picture of the frame before.
    BeforeTarget,
    /// If this fails, the later stages are skipped.
    ClearTarget,
    BeforeScene,
    /// The place for shadow maps and depth passes.
    BeforeView,
    Opaque,
    Transparent,
    /// The place for post-processing.
    AfterView,
    AfterScene,
    /// The place for text and user interfaces.
    Overlay,
    /// The picture is finished.
    AfterTarget,
}

/// What a pass draws to.
#[derive(Clone, Copy)]
pub(crate) struct PassInput {
    pub entity: Entity,
    /// An index into the frame's targets.
    pub target: usize,
    pub plane: Plane,
    /// An index into the frame's views. Outside a view's stages it is the plane's first view before
    /// them, and its last after them.
    pub view: Option<usize>,
    /// Whether no earlier view of this frame has drawn to the plane.
    pub is_first_view: bool,
    /// Whether no earlier plane of the target has been drawn in this frame.
    pub is_first_plane: bool,
}

struct RenderPass {
    stage: PassStage,
    system: BoxedSystem<In<PassInput>, Result<()>>,
}

/// The render passes, by stage and then in the order in which they were added.
#[derive(Resource)]
pub(crate) struct RenderPasses(Vec<RenderPass>);

impl FromWorld for RenderPasses {
    fn from_world(world: &mut World) -> Self {
        let mut passes = Self(Vec::new());
        passes.add(world, PassStage::BeforeTarget, clear::copy_previous_picture);
        passes.add(world, PassStage::ClearTarget, clear::clear_target);
        passes.add(world, PassStage::BeforeScene, canvas::before_scene);
        passes.add(world, PassStage::BeforeView, clear::clear_view);
        passes.add(world, PassStage::Opaque, mesh::opaque_pass);
        passes.add(world, PassStage::Transparent, mesh::transparent_pass);
        passes.add(world, PassStage::AfterScene, canvas::after_scene);
        passes.add(world, PassStage::Overlay, text::overlay_pass);
        passes.add(world, PassStage::AfterTarget, readback::read_to_memory);
        passes
    }
}

impl RenderPasses {
    /// Adds a pass at the end of its stage. An error that it returns is reported for the target.
    pub fn add<M>(
        &mut self,
        world: &mut World,
        stage: PassStage,
        pass: impl IntoSystem<In<PassInput>, Result<()>, M>,
    ) {
        let mut system = Box::new(IntoSystem::into_system(pass));
        system.initialize(world);
        let end = self.0.partition_point(|pass| pass.stage <= stage);
        self.0.insert(end, RenderPass { stage, system });
    }

    /// Says whether all went well.
    fn run(
        &mut self,
        world: &mut World,
        stages: impl RangeBounds<PassStage>,
        input: PassInput,
    ) -> bool {
        let mut is_ok = true;
        for pass in self.0.iter_mut().filter(|pass| stages.contains(&pass.stage)) {
            let result = pass.system.run(input, world).unwrap_or_else(|why| {
                Err(error!(BadState, "a render pass cannot run: {why}; put back what it needs"))
            });
            is_ok &= world.resource_mut::<ErrorLog>().check(input.entity, result).is_some();
        }
        is_ok
    }

    fn run_plane(&mut self, world: &mut World, mut input: PassInput, views: Range<usize>) {
        use PassStage::*;
        self.run(world, ..ClearTarget, input);
        if !self.run(world, ClearTarget..=ClearTarget, input) {
            return;
        }
        self.run(world, BeforeScene..BeforeView, input);
        for view in views.clone() {
            (input.view, input.is_first_view) = (Some(view), view == views.start);
            self.run(world, BeforeView..=AfterView, input);
        }
        self.run(world, AfterScene.., input);
    }

    fn run_target(&mut self, world: &mut World, target: usize) {
        let extracted = &world.resource::<ExtractedFrame>().targets[target];
        let (entity, all) = (extracted.entity, extracted.views.clone());
        let mut start = all.start;
        // A target with no view is still cleared, and drawn by hand.
        loop {
            let views = &world.resource::<ExtractedFrame>().views[start..all.end];
            let plane = views.first().map_or(Plane::DEFAULT, |first| first.view.plane);
            let end = start + views.iter().take_while(|it| it.view.plane == plane).count();
            let (view, is_first_plane) = ((start..end).next(), start == all.start);
            let input =
                PassInput { entity, target, plane, view, is_first_view: true, is_first_plane };
            self.run_plane(world, input, start..end);
            start = end;
            if start == all.end {
                break;
            }
        }
    }
}

/// Lends a pass the context of its target.
#[derive(SystemParam)]
pub(crate) struct PassContext<'w> {
    pub resources: RenderResources<'w>,
    pub frame: Res<'w, ExtractedFrame>,
}

impl PassContext<'_> {
    /// The context, attached to the pass's plane, with all its state as in a new one.
    pub fn begin(&mut self, input: &PassInput) -> Result<&mut Context> {
        let context = self.resources.attach(input.entity, input.plane)?;
        context.reset_state(StateGroups::all());
        Ok(context)
    }

    /// As [`begin`](Self::begin), set up to draw in world space if the pass has a view.
    pub fn begin_in_view(&mut self, input: &PassInput) -> Result<&mut Context> {
        self.begin(input)?;
        let context = self.resources.context_of(input.entity)?.context;
        input.view.into_iter().for_each(|view| self.frame.views[view].apply(context));
        Ok(context)
    }
}

type RunnerParams<'w> = (RenderResources<'w>, ResMut<'w, ErrorLog>, Res<'w, FrameStats>);

pub(crate) fn run_passes(
    world: &mut World,
    state: &mut SystemState<RunnerParams<'static>>,
) -> Result<(), BevyError> {
    scope!("draw");
    world.resource_scope(|world, mut passes: Mut<RenderPasses>| {
        let mut previous = None;
        for turn in 0..world.resource::<DrawOrder>().targets.len() {
            let target = world.resource::<DrawOrder>().targets[turn];
            let entity = world.resource::<ExtractedFrame>().targets[target].entity;
            if let Some(previous) = previous.replace(entity) {
                let (mut resources, mut errors, _) = state.get_mut(world)?;
                errors.check(previous, resources.flush_between(previous, entity));
            }
            passes.run_target(world, target);

            let (mut resources, _, stats) = state.get_mut(world)?;
            // The state would keep the last material's textures alive.
            if let Ok(owner) = resources.context_of(entity) {
                owner.context.reset_state(StateGroups::all());
            }
            // Even if it lacks nothing itself, it may show an earlier target that does.
            if stats.waiting > 0 {
                resources.mark_dirty(entity);
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use aglow::CubeFace;
    use aglow_testkit::on_each_driver;

    use super::PassStage::*;
    use super::*;
    use crate::{OffscreenTarget, Renderers, RendersTo, View, install, render};

    #[derive(Resource, Default)]
    struct Log(Vec<(PassStage, Option<usize>)>);

    #[test]
    fn added_passes_run_by_stage_around_each_view_of_each_plane() {
        on_each_driver(|library, _| {
            let world = &mut World::new();
            world.insert_resource(Renderers::new(library.clone()));
            world.init_resource::<Log>();
            install(world);
            world.resource_scope(|world, mut passes: Mut<RenderPasses>| {
                for stage in [Overlay, AfterView, BeforeView, BeforeTarget] {
                    passes.add(world, stage, move |input: In<PassInput>, mut log: ResMut<Log>| {
                        log.0.push((stage, input.view));
                        Ok(())
                    });
                }
            });
            let target = world.spawn(OffscreenTarget::cube(2)).id();
            for face in [CubeFace::PositiveX, CubeFace::NegativeY, CubeFace::PositiveX] {
                world.spawn((View::cube_face(face), RendersTo(target)));
            }
            render(world);
            let first = [(BeforeTarget, 0), (BeforeView, 0), (AfterView, 0)];
            let second = [(BeforeView, 1), (AfterView, 1), (Overlay, 1)];
            let third = [(BeforeTarget, 2), (BeforeView, 2), (AfterView, 2), (Overlay, 2)];
            let wanted = first.into_iter().chain(second).chain(third);
            let wanted: Vec<_> = wanted.map(|(stage, view)| (stage, Some(view))).collect();
            assert_eq!(world.resource::<Log>().0, wanted);
        });
    }
}
