//! The plugin, and the groups that make a whole app.

use aglow_ecs::{Render, RenderClock, RenderSystems};
use bevy_app::prelude::*;
use bevy_app::{MainScheduleOrder, PluginGroupBuilder, ScheduleRunnerPlugin};
use bevy_asset::{AssetApp, AssetEventSystems, AssetPlugin};
use bevy_camera::visibility::VisibilitySystems;
use bevy_camera::{CameraPlugin, CameraUpdateSystems};
use bevy_ecs::prelude::*;
use bevy_image::{CompressedImageFormats, ImageLoader, ImagePlugin};
use bevy_light::GlobalAmbientLight;
use bevy_mesh::MeshPlugin;
use bevy_time::{Real, Time, TimePlugin};
use bevy_transform::TransformPlugin;
use bevy_window::WindowPlugin;

use crate::{cameras, images, lights, meshes, sync, visibility, windows};

/// Draws the app with Aglow, in the [`Render`] schedule, which follows `Last`.
///
/// Add it after Bevy's plugins: it adds those for tasks, transforms, windows, assets, images,
/// meshes and cameras if they are missing. Without `WinitPlugin`, windows are headless. To choose
/// a renderer, insert [`Renderers`](aglow_ecs::Renderers) before the first update.
#[doc(alias = "RenderPlugin")]
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct AglowPlugin {}

fn require<P: Plugin + Default>(app: &mut App) {
    if !app.is_plugin_added::<P>() {
        app.add_plugins(P::default());
    }
}

impl Plugin for AglowPlugin {
    fn build(&self, app: &mut App) {
        require::<TaskPoolPlugin>(app);
        require::<TransformPlugin>(app);
        require::<WindowPlugin>(app);
        require::<AssetPlugin>(app);
        require::<ImagePlugin>(app);
        require::<MeshPlugin>(app);
        require::<CameraPlugin>(app);
        aglow_ecs::install(app.world_mut());
        app.world_mut().resource_mut::<MainScheduleOrder>().insert_after(Last, Render);

        let sampler = app.get_added_plugins::<ImagePlugin>()[0].default_sampler.clone();
        let update_cameras = (images::sync_targets, cameras::sync)
            .chain()
            .in_set(CameraUpdateSystems)
            .after(AssetEventSystems)
            .before(VisibilitySystems::UpdateFrusta);
        let translate = (
            (
                windows::open,
                windows::sync,
                windows::sync_full_screen,
                cameras::hide_without_target,
                sync::share_targets,
            ),
            (images::sync, meshes::sync, lights::sync, visibility::sync, sync_clock),
        );
        app.insert_resource(images::Images::new(sampler))
            .init_resource::<GlobalAmbientLight>()
            .register_asset_loader(ImageLoader::new(CompressedImageFormats::NONE))
            .add_systems(PostUpdate, update_cameras)
            .add_systems(
                Render,
                (translate.0.chain(), translate.1.chain()).before(RenderSystems::Prepare),
            )
            .add_systems(
                Render,
                windows::sync_properties.after(RenderSystems::Prepare).before(RenderSystems::Draw),
            );
    }
}

fn sync_clock(
    time: If<Res<Time<Real>>>,
    clock: Option<ResMut<RenderClock>>,
    mut commands: Commands,
) {
    match clock {
        Some(mut clock) => clock.0 = time.elapsed(),
        None => commands.insert_resource(RenderClock(time.elapsed())),
    }
}

/// Everything that an app with windows needs, under `bevy_winit`.
#[doc(alias = "DefaultPlugins")]
#[derive(Clone, Copy, Debug, Default)]
pub struct AglowPlugins;

/// Everything that an app needs with no display or event loop. Its windows are headless, and
/// [`aglow_ecs::screenshot`] gives their pictures.
#[derive(Clone, Copy, Debug, Default)]
pub struct HeadlessAglowPlugins;

fn common<G: PluginGroup>() -> PluginGroupBuilder {
    PluginGroupBuilder::start::<G>()
        .add(bevy_log::LogPlugin::default())
        .add(TaskPoolPlugin::default())
        .add(TimePlugin)
        .add(TransformPlugin)
        .add(bevy_input::InputPlugin)
        .add(WindowPlugin::default())
        .add(AssetPlugin::default())
        .add(ImagePlugin::default())
        .add(MeshPlugin)
        .add(CameraPlugin)
        .add(AglowPlugin::default())
}

impl PluginGroup for AglowPlugins {
    fn build(self) -> PluginGroupBuilder {
        common::<Self>().add(bevy_a11y::AccessibilityPlugin).add(bevy_winit::WinitPlugin::default())
    }
}

impl PluginGroup for HeadlessAglowPlugins {
    fn build(self) -> PluginGroupBuilder {
        common::<Self>().add(ScheduleRunnerPlugin::default())
    }
}
