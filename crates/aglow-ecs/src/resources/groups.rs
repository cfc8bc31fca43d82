//! Share groups: which target is in which, and what happens to each as a whole.

use aglow::{ChangeCause, Context, FormatRequest, PixelFormat, RendererChange, Result};
use bevy_ecs::entity::Entities;
use bevy_ecs::prelude::*;

use super::assets::GpuAssets;
use super::{RenderResources, not_a_target};
use crate::counted_map::CountedMap;
use crate::report::{ErrorLog, is_transient};
use crate::target::IsTarget;
use crate::{Format, Renderers, SharesWith, VirtualScreen};

/// The share groups, with what has been uploaded to each.
#[doc(alias = "RenderDevice", alias = "RenderAssets", alias = "Device")]
#[derive(Resource, Default)]
pub struct ShareGroups {
    /// Each is named by the entity at the end of its targets' `SharesWith`.
    pub(crate) groups: CountedMap<Entity, Group>,
    members: CountedMap<Entity, Membership>,
}

pub(crate) struct Group {
    pub assets: GpuAssets,
    /// Holds the group together, and draws its off-screen targets if no surface does.
    pub context: Context,
    /// What was last asked for, so that a move that Aglow makes by itself is left alone.
    virtual_screen: usize,
}

struct Membership {
    group: Entity,
    shares_with: Option<Entity>,
    request: FormatRequest,
    format: Result<PixelFormat>,
}

/// A share group runs on another device. What this crate uploaded or drew is restored without
/// your help; objects that you made with a borrowed context may need a refill.
#[doc(alias = "DeviceLost")]
#[derive(Message, Clone, Debug)]
#[non_exhaustive]
pub struct RendererChanged {
    /// The group, as [`ShareGroups::group_of`] names it.
    pub group: Entity,
    /// Why, and what did not survive.
    pub change: RendererChange,
}

impl ShareGroups {
    /// How many groups there are.
    pub fn count(&self) -> usize {
        self.groups.len()
    }

    /// The entity that a target's [`SharesWith`] lead to, which names its group.
    pub fn group_of(&self, target: Entity) -> Option<Entity> {
        Some(self.members.get(target)?.group)
    }

    /// A context of the target's group, to make objects with or to ask about its renderer and
    /// memory. [Flush](Context::flush) it before a target's context uses what it made.
    pub fn context(&mut self, target: Entity) -> Result<&mut Context> {
        let group = self.group_of(target).and_then(|group| self.groups.get_mut(group));
        group.map(|group| &mut group.context).ok_or_else(|| not_a_target(target))
    }

    /// How many meshes, textures, programs and fonts the groups hold for components.
    pub fn uploaded(&self) -> usize {
        self.groups.values().map(|group| group.assets.len()).sum()
    }

    /// The name and context of a target's group, and the target's format, unless it has none.
    pub(crate) fn membership(&self, target: Entity) -> Option<(Entity, &Context, &PixelFormat)> {
        let member = self.members.get(target)?;
        let context = &self.groups.get(member.group)?.context;
        Some((member.group, context, member.format.as_ref().ok()?))
    }

    fn join(&mut self, target: Entity, key: Entity, format: PixelFormat) -> Result<PixelFormat> {
        let serves = |group: &Group, format| group.context.new_shared_with_format(format).is_ok();
        let others =
            self.members.iter().filter(|&(other, member)| other != target && member.group == key);
        let mut others = others.filter_map(|(_, member)| member.format.as_ref().ok());
        let stays = |group: &Group| {
            let recovers_alike =
                group.context.format().best().no_recovery() == format.best().no_recovery();
            recovers_alike && serves(group, &format) || others.any(|other| serves(group, other))
        };
        if !self.groups.get(key).is_some_and(stays) {
            let context = Context::new(&format)?;
            self.groups
                .insert(key, Group { assets: GpuAssets::default(), context, virtual_screen: 0 });
        }
        Ok(format)
    }
}

/// Whether two formats give the same buffers on the same renderers.
pub(crate) fn same_format(a: &PixelFormat, b: &PixelFormat) -> bool {
    a.screens() == b.screens()
}

/// Follows `SharesWith` links, each once in a frame however long their chains are.
#[derive(Default)]
pub(crate) struct RootFinder {
    steps: CountedMap<Entity, Step>,
    path: Vec<Entity>,
}

#[derive(Clone, Copy)]
enum Step {
    /// At this index of the path that is being followed.
    OnPath(usize),
    LeadsTo(Entity),
}

impl RootFinder {
    /// The end of the links from `target`, or the lowest entity of the cycle that they run into.
    fn root_of(&mut self, target: Entity, links: &Query<&SharesWith>) -> Entity {
        let mut at = target;
        let root = loop {
            match self.steps.get(at) {
                Some(&Step::LeadsTo(root)) => break root,
                Some(&Step::OnPath(index)) => {
                    break self.path[index..].iter().fold(at, |lowest, &other| lowest.min(other));
                }
                None => {}
            }
            let Ok(link) = links.get(at) else { break at };
            self.steps.insert(at, Step::OnPath(self.path.len()));
            self.path.push(at);
            at = link.0;
        };
        self.path.drain(..).for_each(|entity| self.steps.insert(entity, Step::LeadsTo(root)));
        root
    }
}

#[derive(Default)]
pub(crate) struct AssignScratch {
    roots: RootFinder,
    /// The group that each `SharesWith` entity led to in the frame before.
    former_groups: CountedMap<Entity, Entity>,
    groups_in_use: CountedMap<Entity, ()>,
    default_format: Format,
}

/// Puts each target in its share group, and drops the groups that are left empty.
pub(crate) fn assign(
    targets: Query<(Entity, Option<&Format>), IsTarget>,
    links: Query<&SharesWith>,
    entities: &Entities,
    renderers: Res<Renderers>,
    mut groups: ResMut<ShareGroups>,
    mut errors: ResMut<ErrorLog>,
    mut scratch: Local<AssignScratch>,
) {
    scope!("share groups");
    let AssignScratch { roots, former_groups, groups_in_use, default_format } = &mut *scratch;
    roots.steps.clear();
    former_groups.clear();
    groups_in_use.clear();
    groups.members.retain(|target, _| targets.contains(target));
    for member in groups.members.values() {
        member.shares_with.into_iter().for_each(|link| former_groups.insert(link, member.group));
    }
    for (target, format) in &targets {
        let request = &format.unwrap_or(default_format).0;
        let shares_with = links.get(target).ok().map(|link| link.0);
        let mut group = roots.root_of(target, &links);
        if !entities.contains_spawned(group) {
            // A despawned link takes nobody out of the group that it led to.
            group = former_groups.get(group).copied().unwrap_or(group);
        }
        let is_current = groups.members.get(target).is_some_and(|known| {
            (known.group, &known.request) == (group, request)
                && !known.format.as_ref().is_err_and(is_transient)
        });
        if !is_current {
            let format = renderers.library().and_then(|library| library.choose_format(request));
            let format = format.and_then(|format| groups.join(target, group, format));
            let member = Membership { group, shares_with, request: request.clone(), format };
            groups.members.insert(target, member);
        }
        if let Some(member) = groups.members.get_mut(target) {
            member.shares_with = shares_with;
            errors.check(target, member.format.as_ref().map_err(Clone::clone));
        }
        groups_in_use.insert(group, ());
    }
    groups.groups.retain(|key, _| groups_in_use.contains(key));
}

/// Moves groups to the renderers that their [`VirtualScreen`]s name.
pub(crate) fn migrate(
    screens: Query<(Entity, &VirtualScreen)>,
    mut resources: RenderResources,
    mut errors: ResMut<ErrorLog>,
    mut requests: Local<CountedMap<Entity, (Entity, usize)>>,
) {
    requests.clear();
    for (entity, &VirtualScreen(screen)) in &screens {
        let group = resources.groups.group_of(entity).unwrap_or(entity);
        let request = requests.get_or_insert_with(group, || (entity, screen));
        *request = (*request).max((entity, screen));
    }
    for (key, group) in resources.groups.groups.iter_mut() {
        let (requester, screen) = requests.get(key).copied().unwrap_or((key, 0));
        if group.virtual_screen == screen {
            continue;
        }
        // A surface's context knows whether the other renderer can present to its window.
        let surface = resources.surfaces.values_mut().find(|surface| surface.group == key);
        let context = surface.map_or(&mut group.context, |surface| &mut surface.context);
        let moved = context.set_virtual_screen(screen);
        if !moved.as_ref().is_err_and(is_transient) {
            group.virtual_screen = screen;
        }
        errors.check(requester, moved);
    }
}

/// After a change of device, has what was lost uploaded and drawn again.
pub(crate) fn recover(mut resources: RenderResources, mut changes: MessageWriter<RendererChanged>) {
    let mut damaged = CountedMap::default();
    for (key, group) in resources.groups.groups.iter_mut() {
        let Some(change) = group.context.take_renderer_change() else { continue };
        if change.cause == ChangeCause::DeviceLost || !change.needs_refill.is_empty() {
            damaged.insert(key, ());
        }
        group.assets.evict_lost(&change.needs_refill);
        changes.write(RendererChanged { group: key, change });
    }
    if damaged.len() > 0 {
        let surfaces = resources.surfaces.values_mut().map(|it| (it.group, &mut it.redraw));
        let targets = resources.targets.values_mut().map(|it| (it.group, &mut it.redraw));
        for (_, redraw) in surfaces.chain(targets).filter(|&(group, _)| damaged.contains(group)) {
            redraw.mark_dirty();
        }
    }
}

/// Frees the assets that nothing names any more.
pub(crate) fn evict_unused(mut groups: ResMut<ShareGroups>, mut errors: ResMut<ErrorLog>) {
    for (key, group) in groups.groups.iter_mut() {
        let before = group.assets.len();
        group.assets.end_frame();
        // The renderer frees them at a flush, and no target may be due for a long time.
        if group.assets.len() < before {
            errors.check(key, group.context.flush());
        }
    }
}
