//! Decides which targets are drawn, in what order, and through which views.

use std::ops::Range;
use std::time::Instant;

use aglow::glam::{Affine3A, Vec4};
use aglow::{Plane, Size};
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use bevy_transform::components::GlobalTransform;

use super::batches::Batches;
use super::eye::Eye;
use crate::live::{Live, not_live};
use crate::report::Faults;
use crate::target::IsTarget;
use crate::*;

/// A target that is due.
pub(crate) struct Job {
    pub target: Entity,
    pub is_surface: bool,
    pub background: Option<Vec4>,
    pub shows_itself: bool,
    /// Its part of the plan's eyes, by plane and then in order.
    pub eyes: Range<usize>,
    size: Size,
    /// Its part of the plan's needs that has not been followed yet.
    needs: Range<usize>,
    is_visited: bool,
}

#[derive(Resource, Default)]
pub(crate) struct Plan {
    pub jobs: Vec<Job>,
    /// Places in `jobs`, in the order of drawing.
    pub order: Vec<usize>,
    pub eyes: Vec<Eye>,
    pub lights: Vec<(Entity, LightSource, Affine3A, Layers)>,
    /// The target that is being drawn.
    pub current: Option<(Entity, Plane)>,
    /// Places in `jobs` of targets that others show.
    needs: Vec<usize>,
    stack: Vec<usize>,
}

/// Whether the view or text `entity` draws to the target of `job`.
pub(crate) fn draws_to(
    entity: Entity,
    link: Option<&RendersTo>,
    is_target: bool,
    job: &Job,
) -> bool {
    match link {
        Some(link) => link.0 == job.target,
        None if is_target => entity == job.target,
        None => job.is_surface,
    }
}

type Timing<'a> = (Entity, Option<&'a Redraw>, Has<RedrawRequested>, Has<ReadPixels>);
type Seen<'a, T> = (Entity, &'a T, &'a GlobalTransform, Option<&'a Layers>);

#[derive(SystemParam)]
pub(crate) struct Cast<'w, 's> {
    targets: Query<'w, 's, Timing<'static>, IsTarget>,
    views: Query<'w, 's, Seen<'static, View>, Without<Hidden>>,
    lights: Query<'w, 's, Seen<'static, LightSource>, Without<Hidden>>,
    links: Query<'w, 's, (Entity, &'static RendersTo)>,
    backgrounds: Query<'w, 's, &'static Background>,
    clock: Option<Res<'w, RenderClock>>,
    start: Local<'s, Option<Instant>>,
}

pub(crate) fn plan(
    mut cast: Cast,
    batches: Res<Batches>,
    mut live: Live,
    mut plan: ResMut<Plan>,
    mut faults: ResMut<Faults>,
    mut commands: Commands,
) {
    scope!("plan");
    let plan = &mut *plan;
    let real = cast.start.get_or_insert_with(Instant::now).elapsed();
    let now = cast.clock.as_ref().map_or(real, |clock| clock.0);
    plan.jobs.clear();
    for (target, redraw, is_requested, is_read) in &cast.targets {
        let surface = live.surfaces.get(target).map(|surface| surface.size());
        let size = surface.or(live.targets.get(target).map(|target| target.wanted.size));
        let (Some(size), Some(freshness)) = (size, live.freshness(target)) else { continue };
        let is_forced = is_requested || is_read && surface.is_some();
        if freshness.take_turn(redraw.copied().unwrap_or_default(), is_forced, now) {
            plan.jobs.push(Job {
                target,
                is_surface: surface.is_some(),
                background: cast.backgrounds.get(target).map_or(Some(Vec4::W), |it| it.fill()),
                shows_itself: false,
                eyes: 0..0,
                size,
                needs: 0..0,
                is_visited: false,
            });
        }
        if is_requested {
            commands.entity(target).try_remove::<RedrawRequested>();
        }
    }
    plan.jobs.sort_unstable_by_key(|job| (job.is_surface, job.target.index()));
    for (entity, link) in cast.links.iter().filter(|(_, link)| !cast.targets.contains(link.0)) {
        faults.report(entity, not_live(link.0));
    }
    plan.lights.clear();
    plan.lights.extend(cast.lights.iter().map(|(entity, light, place, layers)| {
        (entity, *light, place.affine(), layers.copied().unwrap_or_default())
    }));
    plan.add_eyes(&cast, &live, &mut faults);
    plan.add_needs(&batches);
    plan.sort();
}

impl Plan {
    fn add_eyes(&mut self, cast: &Cast, live: &Live, faults: &mut Faults) {
        self.eyes.clear();
        for job in &mut self.jobs {
            let start = self.eyes.len();
            let texture = live.targets.pbuffer(job.target).map(aglow::Pbuffer::texture);
            let levels = texture.map_or(1, aglow::Texture::levels);
            let is_cube = texture.is_some_and(|it| it.kind() == aglow::TextureKind::Cube);
            for (entity, view, place, layers) in &cast.views {
                let link = cast.links.get(entity).ok().map(|(_, link)| link);
                if !draws_to(entity, link, cast.targets.contains(entity), job) {
                    continue;
                }
                let Plane { level, face, .. } = view.plane;
                let eye = if level >= levels || !is_cube && face != Plane::DEFAULT.face {
                    Err(error!(
                        OutOfRange,
                        "a view draws to level {level} of face {face:?}, which its target lacks; \
                         make that a cube or give it mipmaps, or change the view's plane"
                    ))
                } else {
                    Eye::new((entity, job.target), view, place.affine(), job.size.at_level(level))
                };
                let Some(mut eye) = faults.check(entity, eye) else { continue };
                let background = cast.backgrounds.get(entity).ok().filter(|_| entity != job.target);
                eye.background = background.and_then(|background| background.fill());
                eye.layers = layers.copied().unwrap_or_default();
                self.eyes.push(eye);
            }
            job.eyes = start..self.eyes.len();
            self.eyes[start..].sort_unstable_by_key(|Eye { view, entity, .. }| {
                (view.plane.level, view.plane.face as u8, view.order, entity.index())
            });
        }
    }

    /// Finds what each off-screen target really sees of the others, so that no ring is imagined.
    fn add_needs(&mut self, batches: &Batches) {
        self.needs.clear();
        for place in 0..self.jobs.partition_point(|job| !job.is_surface) {
            let (start, eyes) = (self.needs.len(), &self.eyes[self.jobs[place].eyes.clone()]);
            for (_, batch) in batches.iter() {
                let mut shown = batch.material.shown_targets().peekable();
                let mut items = batch.items.iter().flatten();
                if shown.peek().is_some() && items.any(|item| eyes.iter().any(|eye| eye.sees(item)))
                {
                    let job_of = |target| self.jobs.iter().position(|job| job.target == target);
                    self.needs.extend(shown.filter_map(job_of));
                }
            }
            self.jobs[place].shows_itself = self.needs[start..].contains(&place);
            self.jobs[place].needs = start..self.needs.len();
        }
    }

    /// Puts each target after those that it shows, by a depth-first search that ignores the way back.
    fn sort(&mut self) {
        self.order.clear();
        for first in 0..self.jobs.len() {
            let mut next = Some(first);
            loop {
                if let Some(place) = next
                    && !std::mem::replace(&mut self.jobs[place].is_visited, true)
                {
                    self.stack.push(place);
                }
                let Some(&top) = self.stack.last() else { break };
                next = self.jobs[top].needs.next().map(|need| self.needs[need]);
                if next.is_none() {
                    self.order.extend(self.stack.pop());
                }
            }
        }
    }
}
