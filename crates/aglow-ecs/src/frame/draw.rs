//! Carries a plan out, and ends the frame.

use std::ops::Range;

use aglow::{Clear, Plane, Result, StateGroups, Stats};
use bevy_ecs::prelude::*;
use bevy_ecs::schedule::ScheduleLabel;
use bevy_ecs::system::{SystemParam, SystemState};

use super::batches::Batches;
use super::paint::{Painter, Scratch};
use super::plan::Plan;
use super::readback::Readbacks;
use super::write::Texts;
use crate::live::Live;
use crate::live::uploads::Allowance;
use crate::report::Faults;
use crate::*;

#[derive(SystemParam)]
pub(crate) struct Frame<'w, 's> {
    live: Live<'w>,
    plan: ResMut<'w, Plan>,
    batches: Res<'w, Batches>,
    budget: Res<'w, UploadBudget>,
    faults: ResMut<'w, Faults>,
    stats: ResMut<'w, FrameStats>,
    readbacks: ResMut<'w, Readbacks>,
    texts: Texts<'w, 's>,
    scratch: Local<'s, Scratch>,
    /// The target whose context has work that the others of its group cannot see yet.
    unflushed: Local<'s, Option<Entity>>,
}

/// One plane of a target.
#[derive(Clone)]
struct Pass {
    job: usize,
    target: Entity,
    plane: Plane,
    eyes: Range<usize>,
}

/// It is exclusive, because the user's schedules run between its steps.
pub(crate) fn draw(
    world: &mut World,
    state: &mut SystemState<Frame<'static, 'static>>,
) -> Result<(), BevyError> {
    scope!("draw");
    let jobs = state.get_mut(world)?.begin();
    for turn in 0..jobs {
        let mut next = Some(state.get_mut(world)?.first_pass(turn));
        while let Some(pass) = next {
            if state.get_mut(world)?.step(&pass, Frame::clear) {
                run_hook(world, BeforeScene);
                state.get_mut(world)?.step(&pass, Frame::paint);
                run_hook(world, AfterScene);
                state.get_mut(world)?.step(&pass, Frame::finish);
            }
            next = state.get_mut(world)?.next_pass(&pass);
        }
    }
    world.resource_mut::<Plan>().current = None;
    Ok(())
}

fn run_hook(world: &mut World, label: impl ScheduleLabel + Copy) {
    if world.resource::<Schedules>().get(label).is_some_and(|it| it.systems_len() > 0) {
        scope!("by hand");
        world.run_schedule(label);
    }
}

impl Frame<'_, '_> {
    /// Says how many targets are due.
    fn begin(&mut self) -> usize {
        let (frame, targets) = (self.stats.frame + 1, self.plan.order.len());
        *self.stats =
            FrameStats { frame, targets, batches: self.batches.len(), ..Default::default() };
        self.scratch.allowance = Allowance::new(*self.budget);
        *self.unflushed = None;
        targets
    }

    fn first_pass(&mut self, turn: usize) -> Pass {
        let job = self.plan.order[turn];
        let (target, shows_itself) = (self.plan.jobs[job].target, self.plan.jobs[job].shows_itself);
        if let Some(last) = self.unflushed.replace(target)
            && self.live.drawer(last) != self.live.drawer(target)
        {
            self.faults.check(last, self.live.tools(last).and_then(|tools| tools.context.flush()));
        }
        if shows_itself {
            self.faults.check(target, self.live.keep_previous(target));
        }
        self.pass_from(job, self.plan.jobs[job].eyes.start)
    }

    fn next_pass(&self, pass: &Pass) -> Option<Pass> {
        let has_more = pass.eyes.end < self.plan.jobs[pass.job].eyes.end;
        has_more.then(|| self.pass_from(pass.job, pass.eyes.end))
    }

    fn pass_from(&self, job: usize, start: usize) -> Pass {
        let eyes = &self.plan.eyes[start..self.plan.jobs[job].eyes.end];
        let plane = eyes.first().map_or(Plane::DEFAULT, |eye| eye.view.plane);
        let count = eyes.iter().take_while(|eye| eye.view.plane == plane).count();
        Pass { job, target: self.plan.jobs[job].target, plane, eyes: start..start + count }
    }

    /// Says whether it went well.
    fn step(&mut self, pass: &Pass, step: fn(&mut Self, &Pass) -> Result<()>) -> bool {
        let result = step(self, pass);
        self.faults.check(pass.target, result).is_some()
    }

    fn clear(&mut self, pass: &Pass) -> Result<()> {
        self.plan.current = Some((pass.target, pass.plane));
        let context = self.live.attach(pass.target, pass.plane)?.context;
        let first = self.plan.eyes[pass.eyes.clone()].first();
        let mut clear = Clear::NONE.depth(first.map_or(1.0, |eye| eye.farthest_depth())).stencil(0);
        clear.color = self.plan.jobs[pass.job].background;
        let filling =
            first.filter(|eye| eye.view.viewport.is_none()).and_then(|eye| eye.background);
        clear.color = filling.or(clear.color);
        context.reset_state(StateGroups::all());
        context.clear(clear)?;
        let Some(eye) = first else { return Ok(()) };
        eye.aim(context);
        eye.background
            .filter(|_| filling.is_none())
            .map_or(Ok(()), |it| context.clear(Clear::color(it)))
    }

    fn paint(&mut self, pass: &Pass) -> Result<()> {
        let tools = &mut self.live.attach(pass.target, pass.plane)?;
        tools.context.reset_state(StateGroups::all());
        for (place, eye) in self.plan.eyes[pass.eyes.clone()].iter().enumerate() {
            eye.aim(tools.context);
            if place > 0 {
                let mut clear = Clear::NONE.depth(eye.farthest_depth());
                clear.color = eye.background;
                tools.context.clear(clear)?;
            }
            let (scratch, faults, stats) =
                (&mut *self.scratch, &mut *self.faults, &mut *self.stats);
            Painter { tools, eye, scratch, faults, stats, look: None }
                .paint(&self.batches, &self.plan)?;
            eye.aim(tools.context);
            self.texts.write_labels(tools, eye, &mut self.faults);
            eye.aim(tools.context);
        }
        // It may show a target that was drawn before it, with something missing.
        if self.stats.waiting > 0 {
            self.live.spoil(pass.target);
        }
        Ok(())
    }

    fn finish(&mut self, pass: &Pass) -> Result<()> {
        let tools = &mut self.live.attach(pass.target, pass.plane)?;
        tools.context.reset_state(StateGroups::all());
        if pass.plane != Plane::DEFAULT {
            return Ok(());
        }
        self.texts.write_overlays(tools, &self.plan.jobs[pass.job], &mut self.faults);
        let memory = tools.targets.get(pass.target).and_then(|target| target.wanted.memory);
        let Some(request) = memory.map(|layout| ReadPixels::default().layout(layout)) else {
            return Ok(());
        };
        self.readbacks.begin(tools.context, pass.target, request, self.stats.frame)
    }
}

/// Starts the readbacks that were asked for, swaps, and counts.
#[expect(clippy::too_many_arguments)]
pub(crate) fn present(
    reads: Query<(Entity, &ReadPixels)>,
    plan: Res<Plan>,
    mut live: Live,
    mut readbacks: ResMut<Readbacks>,
    mut intervals: ResMut<SwapIntervals>,
    mut stats: ResMut<FrameStats>,
    mut faults: ResMut<Faults>,
    mut commands: Commands,
) {
    scope!("present");
    let frame = stats.frame;
    for (entity, &request) in &reads {
        // Whichever context drew last may hold what this one is about to read.
        let last = plan.order.last().map(|&job| plan.jobs[job].target);
        if let Some(last) = last.filter(|&last| live.drawer(last) != live.drawer(entity)) {
            faults.check(last, live.tools(last).and_then(|tools| tools.context.flush()));
        }
        let begun = live.attach(entity, request.plane).and_then(|tools| {
            readbacks.begin(tools.context, entity, request, frame)?;
            tools.context.flush()
        });
        faults.check(entity, begun);
        commands.entity(entity).try_remove::<ReadPixels>();
    }
    for (turn, &job) in plan.order.iter().enumerate() {
        let target = plan.jobs[job].target;
        // Each context swaps once, on the last target that it drew, to keep within its swap limit.
        let drawer = live.drawer(target);
        if plan.order[turn + 1..]
            .iter()
            .any(|&later| live.drawer(plan.jobs[later].target) == drawer)
        {
            continue;
        }
        let swapped = live.attach(target, Plane::DEFAULT).and_then(|tools| {
            tools.context.swap_buffers()?;
            intervals.achieved.extend(tools.context.swap_status().map(|status| (target, status)));
            Ok(())
        });
        faults.check(target, swapped);
    }
    let Live { groups, surfaces, .. } = &mut live;
    let contexts = surfaces.all_mut().map(|(_, surface)| &mut surface.context);
    let contexts = contexts.chain(groups.groups.values_mut().map(|group| &mut group.context));
    stats.work = contexts.map(|context| context.take_stats()).sum::<Stats>();
}
