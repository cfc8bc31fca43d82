//! The passes that draw what a view sees.

use aglow::glam::Vec4;
use aglow::{Context, Light, MAX_LIGHTS, Result, Winding};
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::text::TextPass;
use super::{PassContext, PassInput, material};
use crate::FrameStats;
use crate::extract::ExtractedFrame;
use crate::extract::bins::{Bin, Bins, MaterialId, MeshInstance};
use crate::extract::view::ExtractedView;
use crate::prepare::phases::{NotReady, QueuedBin, RenderPhases, TransparentItem, visibility_test};
use crate::report::ErrorLog;

#[derive(SystemParam)]
pub(super) struct MeshParams<'w, 's> {
    pass: PassContext<'w>,
    frame: Res<'w, ExtractedFrame>,
    stats: ResMut<'w, FrameStats>,
    errors: ResMut<'w, ErrorLog>,
    lights: Local<'s, Vec<RankedLight>>,
}

pub(super) struct RankedLight {
    light: Light,
    brightness: f32,
    entity: Entity,
}

/// Draws bins in one view.
struct MeshPass<'a> {
    context: &'a mut Context,
    view: &'a ExtractedView,
    stats: &'a mut FrameStats,
    errors: &'a mut ErrorLog,
    /// The material whose state the context has.
    applied: Option<MaterialId>,
}

pub(super) fn opaque_pass(
    In(input): In<PassInput>,
    bins: Res<Bins>,
    phases: Res<RenderPhases>,
    mut params: MeshParams,
) -> Result<()> {
    scope!("opaque");
    let Some(view) = input.view else { return Ok(()) };
    let mut pass = params.begin(&input, view)?;
    let mut culled = 0;
    for queued in phases.bins_of(view) {
        let bin = &bins[queued.slot];
        if !bin.is_blended {
            let instances = &bin.list(queued.is_mirrored).instances[queued.first_visible..];
            let mut is_visible = visibility_test(pass.view, bin, &mut culled);
            pass.draw(queued, bin, instances.iter().filter(move |it| is_visible(it)));
        }
    }
    pass.stats.culled += culled;
    Ok(())
}

/// Draws blended meshes and labels, from back to front.
pub(super) fn transparent_pass(
    In(input): In<PassInput>,
    bins: Res<Bins>,
    phases: Res<RenderPhases>,
    text: TextPass,
    mut params: MeshParams,
) -> Result<()> {
    scope!("transparent");
    let Some(view) = input.view.filter(|&view| !phases.transparent_of(view).is_empty()) else {
        return Ok(());
    };
    let mut pass = params.begin(&input, view)?;
    let of_one_bin = |a: &TransparentItem, b: &TransparentItem| {
        use TransparentItem::Mesh;
        matches!((a, b), (Mesh { queued: a, .. }, Mesh { queued: b, .. }) if a == b)
    };
    for items in phases.transparent_of(view).chunk_by(of_one_bin) {
        match items[0] {
            TransparentItem::Label(label) => {
                pass.applied = None;
                text.draw_label(pass.context, pass.view, label, pass.errors);
            }
            TransparentItem::Mesh { queued, .. } => {
                let queued = &phases.bins[queued as usize];
                let bin = &bins[queued.slot];
                let all = &bin.list(queued.is_mirrored).instances;
                let instances = items.iter().filter_map(|item| match *item {
                    TransparentItem::Mesh { instance, .. } => Some(&all[instance as usize]),
                    TransparentItem::Label(_) => None,
                });
                if material::needs_fog_draw(&bin.material, pass.view) {
                    instances.for_each(|instance| pass.draw_with_fog(queued, bin, instance));
                } else {
                    pass.draw(queued, bin, instances);
                }
            }
        }
    }
    Ok(())
}

impl MeshParams<'_, '_> {
    /// Starts a pass, with the lights that are brightest at the view.
    fn begin(&mut self, input: &PassInput, view: usize) -> Result<MeshPass<'_>> {
        let (context, view) = (self.pass.begin_in_view(input)?, &self.frame.views[view]);
        let on_layers = self.frame.lights.iter().filter(|it| view.layers.intersects(it.layers));
        self.lights.clear();
        self.lights.extend(on_layers.map(|it| {
            let view_from_local = view.space.view_from_local(&it.world_from_local);
            let (light, brightness) = it.source.in_view_space(&view_from_local);
            let light = light.color(light.diffuse * view.view.exposure);
            RankedLight { light, brightness, entity: it.entity }
        }));
        self.lights.sort_unstable_by(|a, b| {
            b.brightness.total_cmp(&a.brightness).then(a.entity.index().cmp(&b.entity.index()))
        });
        for (index, ranked) in self.lights.iter().take(MAX_LIGHTS).enumerate() {
            context.set_light(index, ranked.light)?;
        }
        let (stats, errors) = (&mut *self.stats, &mut *self.errors);
        Ok(MeshPass { context, view, stats, errors, applied: None })
    }
}

impl MeshPass<'_> {
    #[inline]
    fn draw<'i>(
        &mut self,
        queued: &QueuedBin,
        bin: &Bin,
        instances: impl Iterator<Item = &'i MeshInstance>,
    ) {
        let bindings = match &queued.bindings {
            Ok(bindings) => bindings,
            Err(NotReady::Waiting) => return self.stats.waiting += instances.count(),
            Err(NotReady::Failed(error)) => {
                return instances.for_each(|it| self.errors.report(it.entity, error.clone()));
            }
        };
        let (context, space) = (&mut *self.context, self.view.space);
        let is_flipped = queued.is_mirrored != self.view.is_mirrored;
        context.set_winding(if is_flipped {
            Winding::Clockwise
        } else {
            Winding::CounterClockwise
        });
        if self.applied.replace(bin.material_id) != Some(bin.material_id) {
            material::apply(context, self.view, bin, &bindings.material);
        }
        instances.for_each(|instance| {
            context.set_model_view(space.view_from_local(&instance.world_from_local).into());
            context.set_color(instance.color);
            match context.draw(&bindings.mesh) {
                Ok(()) => self.stats.drawn += 1,
                Err(error) => self.errors.report(instance.entity, error),
            }
        });
    }

    /// Draws an instance that [needs a draw for its fog](material::needs_fog_draw).
    fn draw_with_fog(&mut self, queued: &QueuedBin, bin: &Bin, instance: &MeshInstance) {
        self.draw(queued, bin, std::iter::once(instance));
        let Ok(bindings) = &queued.bindings else { return };
        self.applied = None;
        material::apply_fog_color(self.context, self.view);
        self.context.set_color(instance.color * Vec4::W);
        self.errors.check(instance.entity, self.context.draw(&bindings.mesh));
    }
}
