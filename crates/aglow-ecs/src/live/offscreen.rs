//! The pbuffers of off-screen targets.

use std::collections::BTreeMap;

use aglow::{
    Context, CubeFace, Mipmaps, Pbuffer, PbufferOptions, PixelFormat, Result, TextureKind,
    TextureOptions, Usage,
};
use bevy_ecs::prelude::*;

use super::groups::same_format;
use super::{Live, not_live};
use crate::report::Faults;
use crate::target::redraw::Freshness;
use crate::{OffscreenTarget, Surface};

/// The live off-screen targets.
#[derive(Resource, Default)]
pub struct OffscreenTargets(BTreeMap<Entity, LiveTarget>);

pub(crate) struct LiveTarget {
    pub group: Entity,
    pub freshness: Freshness,
    pub wanted: OffscreenTarget,
    format: PixelFormat,
    pbuffer: Pbuffer,
    /// The picture of the frame before, for a target that shows itself.
    previous: Option<aglow::Texture>,
}

impl OffscreenTargets {
    /// How many there are.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// A target's pbuffer, to sample by hand. A new size or format gives it another.
    pub fn pbuffer(&self, target: Entity) -> Option<&Pbuffer> {
        Some(&self.0.get(&target)?.pbuffer)
    }

    pub(crate) fn get(&self, target: Entity) -> Option<&LiveTarget> {
        self.0.get(&target)
    }

    pub(crate) fn get_mut(&mut self, target: Entity) -> Option<&mut LiveTarget> {
        self.0.get_mut(&target)
    }

    pub(crate) fn all_mut(&mut self) -> impl Iterator<Item = (Entity, &mut LiveTarget)> {
        self.0.iter_mut().map(|(&entity, target)| (entity, target))
    }

    /// The picture of `shown`, for drawing `drawn` in `group`.
    pub(crate) fn texture(
        &self,
        shown: Entity,
        drawn: Entity,
        group: Entity,
    ) -> Result<aglow::Texture> {
        let target = self.get(shown).ok_or_else(|| {
            error!(
                NoDrawable,
                "a material shows entity {shown}, which is not a working off-screen target; \
                 give that an `OffscreenTarget`, or change the material"
            )
        })?;
        if target.group != group {
            return Err(error!(
                ForeignObject,
                "a material shows target {shown} in target {drawn}, which is in another share \
                 group; give the first `SharesWith` the second"
            ));
        }
        let previous = target.previous.as_ref().filter(|_| shown == drawn);
        Ok(previous.unwrap_or(target.pbuffer.texture()).with_sampler(target.wanted.sampler))
    }
}

impl Live<'_> {
    /// Copies a target's picture aside, so that it can be sampled while the target is drawn.
    pub fn keep_previous(&mut self, entity: Entity) -> Result<()> {
        let tools = self.tools(entity)?;
        let target = tools.targets.get(entity).ok_or_else(|| not_live(entity))?;
        let own = target.pbuffer.texture();
        let copy = match target.previous.clone() {
            Some(copy) => copy,
            None => {
                let mipmaps = if own.levels() > 1 { Mipmaps::Generated } else { Mipmaps::None };
                let options = TextureOptions::new().kind(own.kind()).mipmaps(mipmaps);
                let options = options.usage(Usage::StaticWithoutCopy);
                tools.context.create_empty_texture(own.layout(), own.size(), &options)?
            }
        };
        for &face in &CubeFace::ALL[..if own.kind() == TextureKind::Cube { 6 } else { 1 }] {
            tools.context.attach_pbuffer_plane(&target.pbuffer, face)?;
            tools.context.copy_to_texture(&copy, face, (0, 0), own.size().into())?;
        }
        if let Some(target) = self.targets.get_mut(entity) {
            target.previous = Some(copy);
        }
        Ok(())
    }
}

fn create(
    context: &mut Context,
    wanted: &OffscreenTarget,
    format: &PixelFormat,
) -> Result<Pbuffer> {
    let options = PbufferOptions::new().kind(wanted.kind).mipmaps(wanted.mipmaps);
    let options = options.sampler(wanted.sampler).format(format);
    let pbuffer = context.create_pbuffer_with(wanted.size, &options)?;
    context.flush().map(|()| pbuffer)
}

pub(crate) fn prepare(
    wanted: Query<(Entity, &OffscreenTarget, Has<Surface>)>,
    mut live: Live,
    mut faults: ResMut<Faults>,
) {
    scope!("off-screen targets");
    let Live { groups, surfaces, targets } = &mut live;
    let shape = |target: &OffscreenTarget| (target.size, target.kind, target.mipmaps);
    let before = targets.count();
    targets.0.retain(|&entity, target| {
        let (Ok((_, wanted, false)), Some((group, _, format))) =
            (wanted.get(entity), groups.place_of(entity))
        else {
            return false;
        };
        shape(&std::mem::replace(&mut target.wanted, *wanted)) == shape(wanted)
            && target.group == group
            && same_format(&target.format, format)
    });
    if targets.count() < before {
        // A context keeps the pbuffer that it is attached to.
        let lenders = surfaces.all_mut().map(|(_, surface)| &mut surface.context);
        for context in lenders.chain(groups.groups.values_mut().map(|group| &mut group.context)) {
            if context.pbuffer().is_some() {
                context.detach();
            }
        }
    }
    for (entity, wanted, is_surface) in &wanted {
        if is_surface {
            let error = error!(BadValue, "an entity is two targets; remove its `OffscreenTarget`");
            faults.report(entity, error);
        } else if targets.get(entity).is_none()
            && let Some((group, _, format)) = groups.place_of(entity)
        {
            let format = format.clone();
            let made = groups.context(entity).and_then(|context| create(context, wanted, &format));
            if let Some(pbuffer) = faults.check(entity, made) {
                let (freshness, previous) = Default::default();
                let target =
                    LiveTarget { group, freshness, wanted: *wanted, format, pbuffer, previous };
                targets.0.insert(entity, target);
            }
        }
    }
}
