//! Share groups: which target is in which, and what happens to each as a whole.

use std::collections::BTreeMap;

use aglow::{ChangeCause, Context, FormatRequest, PixelFormat, RendererChange, Result};
use bevy_ecs::entity::Entities;
use bevy_ecs::prelude::*;

use super::uploads::Uploads;
use super::{Live, not_live};
use crate::report::Faults;
use crate::target::IsTarget;
use crate::{Format, Renderers, SharesWith, VirtualScreen};

/// The live share groups, with what has been uploaded to each.
#[derive(Resource, Default)]
pub struct ShareGroups {
    /// Each is named by the entity at the end of its targets' `SharesWith`.
    pub(crate) groups: BTreeMap<Entity, Group>,
    members: BTreeMap<Entity, Member>,
}

pub(crate) struct Group {
    pub uploads: Uploads,
    /// Holds the group together, and draws its off-screen targets if no surface does.
    pub context: Context,
    /// What was last asked for, so that a move that Aglow makes by itself is left alone.
    virtual_screen: usize,
}

struct Member {
    group: Entity,
    shares_with: Option<Entity>,
    request: FormatRequest,
    format: Result<PixelFormat>,
}

/// A share group runs on another device. What this crate uploaded or drew is restored without
/// your help; objects that you made with a borrowed context may need a refill.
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
        Some(self.members.get(&target)?.group)
    }

    /// A context of the target's group, to make objects with or to ask about its renderer and
    /// memory. [Flush](Context::flush) it before a target's context uses what it made.
    pub fn context(&mut self, target: Entity) -> Result<&mut Context> {
        let group = self.group_of(target).and_then(|group| self.groups.get_mut(&group));
        group.map(|group| &mut group.context).ok_or_else(|| not_live(target))
    }

    /// How many meshes, textures, programs and fonts the groups hold for components.
    pub fn uploaded(&self) -> usize {
        self.groups.values().map(|group| group.uploads.len()).sum()
    }

    /// The name and context of a target's group, and the target's format, unless it has none.
    pub(crate) fn place_of(&self, target: Entity) -> Option<(Entity, &Context, &PixelFormat)> {
        let member = self.members.get(&target)?;
        let context = &self.groups.get(&member.group)?.context;
        Some((member.group, context, member.format.as_ref().ok()?))
    }

    fn join(&mut self, target: Entity, key: Entity, format: PixelFormat) -> Result<PixelFormat> {
        let serves = |group: &Group, format| group.context.new_shared_with_format(format).is_ok();
        let others =
            self.members.iter().filter(|&(&other, member)| other != target && member.group == key);
        let mut others = others.filter_map(|(_, member)| member.format.as_ref().ok());
        let stays = |group: &Group| {
            let recovers_alike =
                group.context.format().best().no_recovery() == format.best().no_recovery();
            recovers_alike && serves(group, &format) || others.any(|other| serves(group, other))
        };
        if !self.groups.get(&key).is_some_and(stays) {
            let context = Context::new(&format)?;
            self.groups
                .insert(key, Group { uploads: Uploads::default(), context, virtual_screen: 0 });
        }
        Ok(format)
    }
}

/// Whether two formats give the same buffers on the same renderers.
pub(crate) fn same_format(a: &PixelFormat, b: &PixelFormat) -> bool {
    a.screens() == b.screens()
}

/// The end of the links from `target`, or the lowest entity of the ring that they run into.
fn root_of(target: Entity, links: &Query<&SharesWith>) -> Entity {
    let next = |entity| links.get(entity).map_or(entity, |link| link.0);
    let (mut slow, mut fast) = (next(target), next(next(target)));
    while slow != fast {
        (slow, fast) = (next(slow), next(next(fast)));
    }
    let ring = std::iter::successors(Some(slow), |&at| Some(next(at)).filter(|&at| at != slow));
    ring.min().unwrap_or(slow)
}

pub(crate) fn assign(
    targets: Query<(Entity, Option<&Format>), IsTarget>,
    links: Query<&SharesWith>,
    entities: &Entities,
    renderers: Res<Renderers>,
    mut groups: ResMut<ShareGroups>,
    mut faults: ResMut<Faults>,
    default: Local<Format>,
) {
    scope!("share groups");
    let groups = &mut *groups;
    groups.members.retain(|&target, _| targets.contains(target));
    for (target, format) in &targets {
        let request = &format.unwrap_or(&default).0;
        let shares_with = links.get(target).ok().map(|link| link.0);
        let known = groups.members.get(&target);
        let mut group = root_of(target, &links);
        if !entities.contains_spawned(group) {
            // A despawned link takes nobody out of the group that it led to.
            let sibling = groups.members.values().find(|member| member.shares_with == Some(group));
            group = sibling.map_or(group, |member| member.group);
        }
        if known.is_none_or(|known| known.group != group || known.request != *request) {
            let format = renderers.library().and_then(|library| library.choose_format(request));
            let format = format.and_then(|format| groups.join(target, group, format));
            let member = Member { group, shares_with, request: request.clone(), format };
            groups.members.insert(target, member);
        }
        if let Some(member) = groups.members.get_mut(&target) {
            member.shares_with = shares_with;
            faults.check(target, member.format.as_ref().map_err(Clone::clone));
        }
    }
    let members = &groups.members;
    groups.groups.retain(|&key, _| members.values().any(|member| member.group == key));
}

/// Moves groups between renderers, and restores them after a change of device.
pub(crate) fn maintain(
    screens: Query<(Entity, &VirtualScreen)>,
    mut live: Live,
    mut faults: ResMut<Faults>,
    mut changes: MessageWriter<RendererChanged>,
) {
    let ShareGroups { groups, members } = &mut *live.groups;
    for (&key, group) in groups {
        let in_group = |entity| members.get(&entity).map_or(entity, |member| member.group) == key;
        let asking = screens.iter().filter(|&(entity, _)| in_group(entity));
        let (asker, screen) = asking.map(|(entity, screen)| (entity, screen.0)).max().unzip();
        let screen = screen.unwrap_or(0);
        if std::mem::replace(&mut group.virtual_screen, screen) != screen {
            // A surface's context knows whether the other renderer can present to its window.
            let surface = live.surfaces.all_mut().find(|(_, surface)| surface.group == key);
            let context = surface.map_or(&mut group.context, |(_, surface)| &mut surface.context);
            faults.check(asker.unwrap_or(key), context.set_virtual_screen(screen));
        }
        let Some(change) = group.context.take_renderer_change() else { continue };
        if change.cause == ChangeCause::DeviceLost || !change.needs_refill.is_empty() {
            let surfaces = live.surfaces.all_mut().map(|(_, it)| (it.group, &mut it.freshness));
            let targets = live.targets.all_mut().map(|(_, it)| (it.group, &mut it.freshness));
            for (_, freshness) in surfaces.chain(targets).filter(|(group, _)| *group == key) {
                freshness.is_whole = false;
            }
        }
        group.uploads.forget(&change.needs_refill);
        changes.write(RendererChanged { group: key, change });
    }
}

/// Frees the uploads that nothing names any more.
pub(crate) fn sweep(mut groups: ResMut<ShareGroups>, mut faults: ResMut<Faults>) {
    for (&key, group) in &mut groups.groups {
        let before = group.uploads.len();
        group.uploads.sweep();
        // The renderer frees them at a flush, and no target may be due for a long time.
        if group.uploads.len() < before {
            faults.check(key, group.context.flush());
        }
    }
}
