//! The resources that own contexts, windows, pbuffers and GPU assets, and the systems that keep
//! them in line with the components.

pub(crate) mod assets;
pub(crate) mod groups;
pub(crate) mod offscreen;
pub(crate) mod renderers;
pub(crate) mod surfaces;

use aglow::{Context, Error, Plane, Result};
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use self::assets::GpuAssets;
use crate::report::is_transient;
use crate::target::redraw::RedrawState;
use crate::{OffscreenTargets, ShareGroups, Surfaces};

#[derive(SystemParam)]
pub(crate) struct RenderResources<'w> {
    pub groups: ResMut<'w, ShareGroups>,
    pub surfaces: ResMut<'w, Surfaces>,
    pub targets: ResMut<'w, OffscreenTargets>,
}

/// Names the context that draws a target.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ContextId {
    pub group: Entity,
    /// The surface that owns it, unless it is the group's own.
    surface: Option<Entity>,
}

/// The context that draws a target, and what it can draw with.
pub(crate) struct TargetContext<'a> {
    pub context: &'a mut Context,
    pub assets: &'a mut GpuAssets,
    pub targets: &'a OffscreenTargets,
    pub group: Entity,
}

pub(crate) fn not_a_target(entity: Entity) -> Error {
    error!(
        NoDrawable,
        "entity {entity} is not a working target; give it a `Surface` or an `OffscreenTarget`, \
         render a frame, and look for a `RenderError`"
    )
}

impl RenderResources<'_> {
    pub fn context_id(&self, target: Entity) -> Option<ContextId> {
        if let Some(surface) = self.surfaces.get(target) {
            return Some(ContextId { group: surface.group, surface: Some(target) });
        }
        let group = self.targets.get(target)?.group;
        Some(ContextId { group, surface: self.surfaces.offscreen_owner(group) })
    }

    /// The target's context, whatever that is attached to.
    pub fn context_of(&mut self, target: Entity) -> Result<TargetContext<'_>> {
        let id = self.context_id(target).ok_or_else(|| not_a_target(target))?;
        let group = self.groups.groups.get_mut(id.group).ok_or_else(|| not_a_target(target))?;
        let context = match id.surface.and_then(|surface| self.surfaces.get_mut(surface)) {
            Some(surface) => &mut surface.context,
            None => &mut group.context,
        };
        let (assets, targets) = (&mut group.assets, &*self.targets);
        Ok(TargetContext { context, assets, targets, group: id.group })
    }

    /// The target's context, attached to it.
    pub fn attach(&mut self, target: Entity, plane: Plane) -> Result<&mut Context> {
        self.surfaces.get_mut(target).map(|surface| surface.attach()).transpose()?;
        let TargetContext { context, targets, .. } = self.context_of(target)?;
        if let Some(pbuffer) = targets.pbuffer(target) {
            let attached = context.pbuffer().map(|(pbuffer, plane)| (pbuffer.id(), plane));
            if attached != Some((pbuffer.id(), plane)) {
                context.attach_pbuffer_plane(pbuffer, plane)?;
            }
        }
        Ok(context)
    }

    /// Has `submit` flush or swap the target's context.
    ///
    /// That is when uploads reach the GPU. An error does not say which command was dropped, so
    /// after one that may pass, all of the frame's uploads to the group are made again.
    pub fn submit(
        &mut self,
        target: Entity,
        submit: impl FnOnce(&mut Context) -> Result<()>,
    ) -> Result<()> {
        let TargetContext { context, assets, .. } = self.context_of(target)?;
        let result = submit(context);
        if result.as_ref().is_err_and(is_transient) {
            assets.distrust_new_uploads();
        }
        result
    }

    /// Lets the context of `next` see what that of `previous` has drawn, if they differ.
    pub fn flush_between(&mut self, previous: Entity, next: Entity) -> Result<()> {
        if self.context_id(previous) == self.context_id(next) {
            return Ok(());
        }
        self.submit(previous, Context::flush)
    }

    pub fn contexts_mut(&mut self) -> impl Iterator<Item = &mut Context> {
        let of_groups = self.groups.groups.values_mut().map(|group| &mut group.context);
        self.surfaces.values_mut().map(|surface| &mut surface.context).chain(of_groups)
    }

    pub fn redraw_state(&mut self, target: Entity) -> Option<&mut RedrawState> {
        match self.surfaces.get_mut(target) {
            Some(surface) => Some(&mut surface.redraw),
            None => Some(&mut self.targets.get_mut(target)?.redraw),
        }
    }

    /// Has the target drawn again in the next frame.
    pub fn mark_dirty(&mut self, target: Entity) {
        self.redraw_state(target).into_iter().for_each(RedrawState::mark_dirty);
    }
}
