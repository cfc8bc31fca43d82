//! The first stage of a frame: it copies what is to be drawn out of the components. Later stages
//! read no component, and this one touches no context.

pub(crate) mod bins;
mod matrix;
pub(crate) mod text;
pub(crate) mod view;

use std::ops::Range;
use std::time::Instant;

use aglow::glam::{Affine3A, Vec4};
use aglow::{Plane, Size, TextureKind};
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use self::view::ExtractedView;
use crate::counted_map::CountedMap;
use crate::report::ErrorLog;
use crate::resources::{RenderResources, not_a_target};
use crate::target::IsTarget;
use crate::*;

/// A render target that is due in this frame.
pub(crate) struct ExtractedTarget {
    pub entity: Entity,
    pub is_surface: bool,
    pub clear_color: Option<Vec4>,
    /// Its part of the frame's views, by plane and then in order.
    pub views: Range<usize>,
    size: Size,
    levels: u32,
    is_cube: bool,
}

pub(crate) struct ExtractedLight {
    pub entity: Entity,
    pub source: LightSource,
    pub world_from_local: Affine3A,
    pub layers: Layers,
}

/// The targets, views and lights of this frame.
#[derive(Resource, Default)]
pub(crate) struct ExtractedFrame {
    /// The off-screen ones come first.
    pub targets: Vec<ExtractedTarget>,
    /// An entity that draws to several targets is here once for each.
    pub views: Vec<ExtractedView>,
    pub lights: Vec<ExtractedLight>,
    target_indices: CountedMap<Entity, usize>,
    first_surface: usize,
}

impl ExtractedFrame {
    /// The index of a target, if it is due.
    pub fn index_of(&self, target: Entity) -> Option<usize> {
        self.target_indices.get(target).copied()
    }

    /// The indices of the targets that the view or text `entity` draws to.
    fn targets_of(
        &self,
        entity: Entity,
        link: Option<&RendersTo>,
        is_target: bool,
    ) -> Range<usize> {
        match link.map(|link| link.0).or(is_target.then_some(entity)) {
            Some(target) => self.index_of(target).map_or(0..0, |index| index..index + 1),
            None => self.first_surface..self.targets.len(),
        }
    }
}

type Timing<'a> = (Entity, Option<&'a Redraw>, Has<RedrawRequested>, Has<ReadPixels>);
type InScene<'a, T> = (Entity, &'a T, &'a GlobalTransform, Option<&'a Layers>);

#[derive(SystemParam)]
pub(crate) struct SceneQuery<'w, 's> {
    targets: Query<'w, 's, Timing<'static>, IsTarget>,
    views: Query<'w, 's, InScene<'static, View>, Without<Hidden>>,
    lights: Query<'w, 's, InScene<'static, LightSource>, Without<Hidden>>,
    links: Query<'w, 's, (Entity, &'static RendersTo)>,
    backgrounds: Query<'w, 's, &'static Background>,
}

/// Starts a frame with the targets that are due.
pub(crate) fn extract_targets(
    scene: SceneQuery,
    clock: Option<Res<RenderClock>>,
    mut start: Local<Option<Instant>>,
    mut resources: RenderResources,
    mut frame: ResMut<ExtractedFrame>,
    mut stats: ResMut<FrameStats>,
    mut commands: Commands,
) {
    scope!("extract targets");
    let frame = &mut *frame;
    let real = start.get_or_insert_with(Instant::now).elapsed();
    let now = clock.map_or(real, |clock| clock.0);
    frame.targets.clear();
    for (entity, redraw, is_requested, is_read) in &scene.targets {
        let surface_size = resources.surfaces.get(entity).map(|surface| surface.size);
        let is_surface = surface_size.is_some();
        let Some(state) = resources.redraw_state(entity) else { continue };
        let is_forced = is_requested || is_read && is_surface;
        if state.take_due(redraw.copied().unwrap_or_default(), is_forced, now) {
            let texture = resources.targets.pbuffer(entity).map(aglow::Pbuffer::texture);
            frame.targets.push(ExtractedTarget {
                entity,
                is_surface,
                clear_color: scene.backgrounds.get(entity).map_or(Some(Vec4::W), |it| it.fill()),
                views: 0..0,
                size: surface_size.or(texture.map(aglow::Texture::size)).unwrap_or_default(),
                levels: texture.map_or(1, aglow::Texture::levels),
                is_cube: texture.is_some_and(|it| it.kind() == TextureKind::Cube),
            });
        }
        if is_requested {
            commands.entity(entity).try_remove::<RedrawRequested>();
        }
    }
    frame.targets.sort_unstable_by_key(|target| (target.is_surface, target.entity.index()));
    frame.first_surface = frame.targets.partition_point(|target| !target.is_surface);
    frame.target_indices.clear();
    for (index, target) in frame.targets.iter().enumerate() {
        frame.target_indices.insert(target.entity, index);
    }
    let targets = frame.targets.len();
    *stats = FrameStats { frame: stats.frame + 1, targets, ..FrameStats::default() };
}

pub(crate) fn extract_views(
    scene: SceneQuery,
    mut frame: ResMut<ExtractedFrame>,
    mut errors: ResMut<ErrorLog>,
) {
    scope!("extract views");
    let frame = &mut *frame;
    for (entity, link) in scene.links.iter().filter(|(_, link)| !scene.targets.contains(link.0)) {
        errors.report(entity, not_a_target(link.0));
    }
    frame.views.clear();
    for (entity, view, transform, layers) in &scene.views {
        let link = scene.links.get(entity).ok().map(|(_, link)| link);
        for index in frame.targets_of(entity, link, scene.targets.contains(entity)) {
            let target = &frame.targets[index];
            let extracted = target
                .size_of(view.plane)
                .and_then(|size| ExtractedView::new(entity, index, view, transform.affine(), size));
            let Some(mut extracted) = errors.check(entity, extracted) else { continue };
            let background = scene.backgrounds.get(entity).ok().filter(|_| entity != target.entity);
            extracted.clear_color = background.and_then(|background| background.fill());
            extracted.layers = layers.copied().unwrap_or_default();
            frame.views.push(extracted);
        }
    }
    frame.views.sort_unstable_by_key(|ExtractedView { entity, target, view, .. }| {
        (*target, view.plane.level, view.plane.face as u8, view.order, entity.index())
    });
    let mut start = 0;
    for views in frame.views.chunk_by(|a, b| a.target == b.target) {
        frame.targets[views[0].target].views = start..start + views.len();
        start += views.len();
    }
}

pub(crate) fn extract_lights(scene: SceneQuery, mut frame: ResMut<ExtractedFrame>) {
    frame.lights.clear();
    frame.lights.extend(scene.lights.iter().map(|(entity, &source, transform, layers)| {
        let layers = layers.copied().unwrap_or_default();
        ExtractedLight { entity, source, world_from_local: transform.affine(), layers }
    }));
}

impl ExtractedTarget {
    fn size_of(&self, Plane { level, face, .. }: Plane) -> aglow::Result<Size> {
        if level >= self.levels || !self.is_cube && face != Plane::DEFAULT.face {
            return Err(error!(
                OutOfRange,
                "a view draws to level {level} of face {face:?}, which its target lacks; \
                 make that a cube or give it mipmaps, or change the view's plane"
            ));
        }
        Ok(self.size.at_level(level))
    }
}
