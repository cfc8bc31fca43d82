//! The resources that own what is live, and the systems that keep them in line with the components.

pub(crate) mod groups;
pub(crate) mod offscreen;
pub(crate) mod renderers;
pub(crate) mod surfaces;
pub(crate) mod uploads;

use aglow::{Context, Error, Plane, Result};
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use self::uploads::Uploads;
use crate::target::redraw::Freshness;
use crate::{OffscreenTargets, ShareGroups, Surfaces};

#[derive(SystemParam)]
pub(crate) struct Live<'w> {
    pub groups: ResMut<'w, ShareGroups>,
    pub surfaces: ResMut<'w, Surfaces>,
    pub targets: ResMut<'w, OffscreenTargets>,
}

/// What draws a target.
pub(crate) struct Tools<'a> {
    pub context: &'a mut Context,
    pub uploads: &'a mut Uploads,
    pub targets: &'a OffscreenTargets,
    pub group: Entity,
}

pub(crate) fn not_live(entity: Entity) -> Error {
    error!(
        NoDrawable,
        "entity {entity} is not a working target; give it a `Surface` or an `OffscreenTarget`, \
         render a frame, and look for a `RenderError`"
    )
}

impl Live<'_> {
    /// The target's group, and the surface whose context draws it, unless the group's own does.
    pub fn drawer(&self, target: Entity) -> Option<(Entity, Option<Entity>)> {
        if let Some(surface) = self.surfaces.get(target) {
            return Some((surface.group, Some(target)));
        }
        let group = self.targets.get(target)?.group;
        Some((group, self.surfaces.lender(group)))
    }

    /// The target's tools, whatever their context is attached to.
    pub fn tools(&mut self, target: Entity) -> Result<Tools<'_>> {
        let (key, surface) = self.drawer(target).ok_or_else(|| not_live(target))?;
        let group = self.groups.groups.get_mut(&key).ok_or_else(|| not_live(target))?;
        let context = match surface.and_then(|surface| self.surfaces.get_mut(surface)) {
            Some(surface) => &mut surface.context,
            None => &mut group.context,
        };
        Ok(Tools { context, uploads: &mut group.uploads, targets: &self.targets, group: key })
    }

    /// The target's tools, with their context attached to it.
    pub fn attach(&mut self, target: Entity, plane: Plane) -> Result<Tools<'_>> {
        self.surfaces.get_mut(target).map(|surface| surface.attach()).transpose()?;
        let tools = self.tools(target)?;
        if let Some(pbuffer) = tools.targets.pbuffer(target) {
            let attached = tools.context.pbuffer().map(|(pbuffer, plane)| (pbuffer.id(), plane));
            if attached != Some((pbuffer.id(), plane)) {
                tools.context.attach_pbuffer_plane(pbuffer, plane)?;
            }
        }
        Ok(tools)
    }

    pub fn freshness(&mut self, target: Entity) -> Option<&mut Freshness> {
        match self.surfaces.get_mut(target) {
            Some(surface) => Some(&mut surface.freshness),
            None => Some(&mut self.targets.get_mut(target)?.freshness),
        }
    }

    /// Has the target drawn again in the next frame.
    pub fn spoil(&mut self, target: Entity) {
        if let Some(freshness) = self.freshness(target) {
            freshness.is_whole = false;
        }
    }
}
