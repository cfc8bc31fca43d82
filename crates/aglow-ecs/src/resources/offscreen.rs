//! The pbuffers of off-screen targets.

use aglow::{
    Context, CubeFace, Mipmaps, Pbuffer, PbufferOptions, PixelFormat, Result, TextureKind,
    TextureOptions, Usage,
};
use bevy_ecs::prelude::*;

use super::groups::same_format;
use super::{RenderResources, TargetContext, not_a_target};
use crate::counted_map::CountedMap;
use crate::report::ErrorLog;
use crate::target::redraw::RedrawState;
use crate::{OffscreenTarget, Surface};

/// The pbuffers of the off-screen targets.
#[derive(Resource, Default)]
pub struct OffscreenTargets(CountedMap<Entity, OffscreenState>);

pub(crate) struct OffscreenState {
    pub group: Entity,
    pub redraw: RedrawState,
    pub desc: OffscreenTarget,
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
        Some(&self.0.get(target)?.pbuffer)
    }

    pub(crate) fn get(&self, target: Entity) -> Option<&OffscreenState> {
        self.0.get(target)
    }

    pub(crate) fn get_mut(&mut self, target: Entity) -> Option<&mut OffscreenState> {
        self.0.get_mut(target)
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut OffscreenState> {
        self.0.values_mut()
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
        Ok(previous.unwrap_or(target.pbuffer.texture()).with_sampler(target.desc.sampler))
    }
}

impl OffscreenState {
    /// Copies its picture aside, so that it can be sampled while the target is drawn.
    pub fn copy_to_previous(&self, context: &mut Context) -> Result<()> {
        let Some(previous) = &self.previous else { return Ok(()) };
        for &face in &CubeFace::ALL[..if previous.kind() == TextureKind::Cube { 6 } else { 1 }] {
            context.attach_pbuffer_plane(&self.pbuffer, face)?;
            context.copy_to_texture(previous, face, (0, 0), previous.size().into())?;
        }
        Ok(())
    }
}

impl RenderResources<'_> {
    /// Gives a target that shows itself the texture for its picture of the frame before.
    pub fn reserve_previous(&mut self, entity: Entity) -> Result<()> {
        let TargetContext { context, targets, .. } = self.context_of(entity)?;
        let target = targets.get(entity).ok_or_else(|| not_a_target(entity))?;
        if target.previous.is_some() {
            return Ok(());
        }
        let own = target.pbuffer.texture();
        let mipmaps = if own.levels() > 1 { Mipmaps::Generated } else { Mipmaps::None };
        let options = TextureOptions::new().kind(own.kind()).mipmaps(mipmaps);
        let options = options.usage(Usage::StaticWithoutCopy);
        let previous = context.create_empty_texture(own.layout(), own.size(), &options)?;
        self.targets.get_mut(entity).ok_or_else(|| not_a_target(entity))?.previous = Some(previous);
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

/// Makes and drops pbuffers, to match the components.
pub(crate) fn sync(
    wanted: Query<(Entity, &OffscreenTarget, Has<Surface>)>,
    mut resources: RenderResources,
    mut errors: ResMut<ErrorLog>,
) {
    scope!("off-screen targets");
    let RenderResources { groups, targets, .. } = &mut resources;
    let shape = |target: &OffscreenTarget| (target.size, target.kind, target.mipmaps);
    let before = targets.count();
    targets.0.retain(|entity, target| {
        let (Ok((_, wanted, false)), Some((group, _, format))) =
            (wanted.get(entity), groups.membership(entity))
        else {
            return false;
        };
        shape(&std::mem::replace(&mut target.desc, *wanted)) == shape(wanted)
            && target.group == group
            && same_format(&target.format, format)
    });
    if targets.count() < before {
        // A context keeps the pbuffer that it is attached to.
        let attached = resources.contexts_mut().filter(|context| context.pbuffer().is_some());
        attached.for_each(Context::detach);
    }
    let RenderResources { groups, targets, .. } = &mut resources;
    for (entity, wanted, is_surface) in &wanted {
        if is_surface {
            let error = error!(BadValue, "an entity is two targets; remove its `OffscreenTarget`");
            errors.report(entity, error);
        } else if targets.get(entity).is_none()
            && let Some((group, _, format)) = groups.membership(entity)
        {
            let format = format.clone();
            let made = groups.context(entity).and_then(|context| create(context, wanted, &format));
            if let Some(pbuffer) = errors.check(entity, made) {
                let (redraw, previous) = Default::default();
                let target =
                    OffscreenState { group, redraw, desc: *wanted, format, pbuffer, previous };
                targets.0.insert(entity, target);
            }
        }
    }
}
