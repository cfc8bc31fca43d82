//! Cameras become views. This also fills in `Camera::computed`, as Bevy's renderer would.

use aglow::{Rect, Size};
use aglow_ecs::{
    Background, BackingSize, BufferRect, Hidden, Lens, OffscreenTarget, RendersTo, Surfaces, View,
};
use bevy_camera::prelude::*;
use bevy_camera::{Exposure, RenderTarget, RenderTargetInfo};
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use bevy_ecs::system::SystemParam;
use bevy_light::{AmbientLight, GlobalAmbientLight};
use bevy_math::{UVec2, Vec2};
use bevy_window::{PrimaryWindow, Window};

use crate::images::Images;
use crate::lights::exposed;
use crate::linear;
use crate::sync::{IsTarget, SyncComponent, Synced, user_override};

#[derive(QueryData)]
#[query_data(mutable)]
pub(crate) struct CameraQuery {
    entity: Entity,
    camera: &'static mut Camera,
    projection: &'static mut Projection,
    target: &'static RenderTarget,
    link: (Option<&'static RendersTo>, Option<&'static Synced<RendersTo>>),
    view: Option<&'static mut View>,
    exposure: Option<&'static Exposure>,
    ambient: Option<&'static AmbientLight>,
    is_2d: Has<Camera2d>,
}

#[derive(QueryData)]
struct TargetQuery {
    window: Option<&'static Window>,
    offscreen: Option<&'static OffscreenTarget>,
    rect: Option<&'static BufferRect>,
    backing: Option<&'static BackingSize>,
}

#[derive(SystemParam)]
pub(crate) struct Targets<'w, 's> {
    parts: Query<'w, 's, TargetQuery>,
    primary: Query<'w, 's, Entity, With<PrimaryWindow>>,
    images: Res<'w, Images>,
    surfaces: Res<'w, Surfaces>,
}

fn pair(size: Size) -> UVec2 {
    UVec2::new(size.width, size.height)
}

impl Targets<'_, '_> {
    /// The camera's target, as Bevy sees it, and the size of the buffers that are drawn to.
    fn find(&self, camera: &CameraQueryItem) -> Option<(Entity, RenderTargetInfo, UVec2)> {
        let (entity, scale) = match (user_override(camera.link.0, camera.link.1), camera.target) {
            (Some(link), _) => (link.0, 1.0),
            (_, RenderTarget::Window(window)) => {
                (window.normalize(self.primary.single().ok())?.entity(), 1.0)
            }
            (_, RenderTarget::Image(image)) => {
                (self.images.target_of(image.handle.id())?, image.scale_factor)
            }
            _ => return None,
        };
        let parts = self.parts.get(entity).ok()?;
        let physical_size = (parts.offscreen.map(|target| pair(target.size)))
            .or(parts.rect.map(|rect| pair(rect.0.size())))
            .or(parts.window.map(Window::physical_size))
            .or_else(|| Some(pair(self.surfaces.window(entity)?.size())))?;
        let scale_factor = parts.window.map_or(scale, Window::scale_factor);
        let buffers = parts.backing.map_or(physical_size, |size| pair(size.0));
        Some((entity, RenderTargetInfo { physical_size, scale_factor }, buffers))
    }
}

/// Brings the camera's projection up to date, and gives its viewport within the target, from the
/// top left. `None` if that has no area.
fn compute(parts: &mut CameraQueryItem, info: RenderTargetInfo) -> Option<(UVec2, UVec2)> {
    let (whole, scale) = (info.physical_size, info.scale_factor);
    let camera = parts.camera.bypass_change_detection();
    let viewport = camera.viewport.as_ref();
    let corner = viewport.map_or(UVec2::ZERO, |it| it.physical_position.min(whole));
    let size = viewport.map_or(whole, |it| it.physical_size.min(whole - corner));
    let old_scale = camera.computed.target_info.replace(info).map(|old| old.scale_factor);
    let is_stale = camera.computed.old_viewport_size.replace(size) != Some(size)
        || old_scale != Some(scale)
        || parts.projection.is_changed();
    if size.min_element() == 0 {
        return None;
    }
    if is_stale {
        let logical = size.as_vec2() / scale;
        parts.projection.update(logical.x, logical.y);
    }
    camera.computed.old_sub_camera_view = camera.sub_camera_view;
    camera.computed.clip_from_view = match &camera.sub_camera_view {
        Some(part) => parts.projection.get_clip_from_view_for_sub(part),
        None => parts.projection.get_clip_from_view(),
    };
    Some((corner, size))
}

pub(crate) fn sync(
    mut cameras: Query<CameraQuery>,
    targets: Targets,
    clear: Res<ClearColor>,
    ambient: Res<GlobalAmbientLight>,
    mut removed: RemovedComponents<Camera>,
    mut commands: Commands,
) {
    for entity in removed.read().filter(|&entity| !cameras.contains(entity)) {
        commands.entity(entity).try_remove::<View>().sync(None::<RendersTo>);
    }
    for mut parts in &mut cameras {
        let mut entity = commands.entity(parts.entity);
        let output = targets.find(&parts).and_then(|(target, info, buffers)| {
            let stretch = buffers.as_vec2() / info.physical_size.as_vec2();
            let (corner, size) = compute(&mut parts, info)?;
            let edge =
                |at: UVec2| (at.as_vec2() * stretch * Vec2::new(1.0, -1.0)).round().as_ivec2();
            let (start, end) = (edge(corner), edge(corner + size));
            let size = (end - start).abs().as_uvec2();
            Some((target, Rect::new(start.x, buffers.y as i32 + end.y, size.x, size.y)))
        });
        let output = output.filter(|_| parts.camera.is_active && !parts.is_2d);
        entity.sync(output.is_none().then_some(Hidden));
        entity.sync(output.map(|(target, _)| RendersTo(target)));
        let Some((_, viewport)) = output else { continue };

        let camera = &*parts.camera;
        let background = match camera.clear_color {
            ClearColorConfig::Default => Some(clear.0),
            ClearColorConfig::Custom(color) => Some(color),
            ClearColorConfig::None => None,
        };
        entity.sync(background.map(|color| Background::Color(linear(color))));
        let (color, brightness) = parts
            .ambient
            .map_or((ambient.color, ambient.brightness), |it| (it.color, it.brightness));
        let exposure = parts.exposure.copied().unwrap_or_default().exposure();
        let lens = Lens::ReversedDepth(camera.computed.clip_from_view);
        // The fog and the plane have no counterpart in Bevy, and stay as the user set them.
        let mut view = parts.view.as_deref().copied().unwrap_or(View::new(lens));
        view.lens = lens;
        let view = view
            .viewport(camera.viewport.as_ref().map(|_| viewport))
            .order(camera.order.clamp(i32::MIN as isize, i32::MAX as isize) as i32)
            .ambient(exposed(color, brightness))
            .exposure(exposure / Exposure::default().exposure());
        match &mut parts.view {
            Some(old) => _ = old.set_if_neq(view),
            None => _ = entity.try_insert(view),
        }
    }
}

/// Hides the cameras whose window is not open yet, or has just closed. In Bevy that is no error.
pub(crate) fn hide_without_target(
    cameras: Query<(Entity, &RendersTo, &Synced<RendersTo>)>,
    targets: Query<(), IsTarget>,
    mut commands: Commands,
) {
    for (entity, link, written) in &cameras {
        if !targets.contains(link.0) && user_override(Some(link), Some(written)).is_none() {
            commands.entity(entity).sync(None::<RendersTo>).sync(Some(Hidden));
        }
    }
}
