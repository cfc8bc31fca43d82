//! Bevy apps, drawn on each driver under the validation layer.

mod assets;
mod cameras;
mod pictures;
mod windows;

use aglow::{ErrorKind, Library};
use aglow_bevy::bevy_log::LogPlugin;
use aglow_bevy::bevy_window::{PresentMode, PrimaryWindow, WindowResolution};
use aglow_bevy::prelude::*;
use aglow_ecs::{FrameStats, RenderError, Renderers};
use bevy_camera::ScalingMode;
use image::RgbaImage;

const SIDE: u32 = 32;
const RED: [u8; 4] = [255, 0, 0, 255];
const GREEN: [u8; 4] = [0, 255, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];
const BLACK: [u8; 4] = [0, 0, 0, 255];

fn window(width: u32, height: u32) -> Window {
    let resolution = WindowResolution::new(width, height);
    Window { resolution, present_mode: PresentMode::AutoNoVsync, ..Default::default() }
}

fn plugins(group: impl PluginGroup, primary: Window) -> bevy_app::PluginGroupBuilder {
    let windows = WindowPlugin { primary_window: Some(primary), ..Default::default() };
    group.build().disable::<LogPlugin>().set(windows)
}

/// A headless app with one window.
struct Scene {
    app: App,
    window: Entity,
}

impl Scene {
    fn new(library: &Library, plugins: impl PluginGroup) -> Self {
        let mut app = App::new();
        app.add_plugins(plugins).insert_resource(Renderers::new(library.clone()));
        app.insert_resource(ClearColor(Color::BLACK));
        let mut windows = app.world_mut().query_filtered::<Entity, With<PrimaryWindow>>();
        Self { window: windows.single(app.world()).unwrap(), app }
    }

    fn world(&mut self) -> &mut World {
        self.app.world_mut()
    }

    fn spawn(&mut self, bundle: impl Bundle) -> Entity {
        self.world().spawn(bundle).id()
    }

    fn edit(&mut self, entity: Entity) -> EntityWorldMut<'_> {
        self.world().entity_mut(entity)
    }

    fn add<A: Asset>(&mut self, asset: impl Into<A>) -> Handle<A> {
        self.world().add_asset(asset)
    }

    /// Fills a flat camera's view.
    fn sheet(&mut self, fill: [u8; 4]) -> (Mesh3d, Material) {
        (Mesh3d(self.add(Rectangle::new(2.0, 2.0))), Material::unlit(linear(srgb(fill))))
    }

    fn errors(&mut self) -> Vec<(Entity, ErrorKind)> {
        self.app.update();
        let mut messages = self.world().resource_mut::<Messages<RenderError>>();
        let sent = messages.drain().inspect(|it| eprintln!("{}: {}", it.entity, it.error));
        sent.map(|it| (it.entity, it.error.kind())).collect()
    }

    /// Updates with no error, and gives the window's picture.
    #[track_caller]
    fn picture(&mut self) -> RgbaImage {
        assert_eq!(self.errors(), []);
        aglow_ecs::screenshot(self.app.world_mut(), self.window).unwrap().to_image()
    }

    /// Updates, and gives a pixel of each quarter: top left, top right, bottom left, bottom right.
    #[track_caller]
    fn quarters(&mut self) -> [[u8; 4]; 4] {
        let picture = self.picture();
        let (width, height) = picture.dimensions();
        [(1, 1), (7, 1), (1, 7), (7, 7)].map(|(x, y)| picture[(x * width / 8, y * height / 8)].0)
    }

    fn stats(&self) -> FrameStats {
        *self.app.world().resource()
    }
}

fn on_each_scene(mut body: impl FnMut(&mut Scene)) {
    aglow_testkit::on_each_driver(|library, _| {
        body(&mut Scene::new(library, plugins(HeadlessAglowPlugins, window(SIDE, SIDE))));
    });
}

fn srgb([red, green, blue, alpha]: [u8; 4]) -> Color {
    Color::srgba_u8(red, green, blue, alpha)
}

/// Sees from −1 to 1 in x and y.
fn flat_camera() -> impl Bundle {
    let scaling_mode = ScalingMode::Fixed { width: 2.0, height: 2.0 };
    let flat = OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() };
    (Camera3d::default(), Projection::from(flat), Transform::from_xyz(0.0, 0.0, 10.0))
}

fn image_of(picture: RgbaImage) -> Image {
    Image::from_dynamic(picture.into(), true, Default::default())
}

const QUARTERS: [[u8; 4]; 4] = [RED, GREEN, BLUE, [200, 100, 50, 255]];

fn quartered() -> RgbaImage {
    RgbaImage::from_fn(2, 2, |x, y| QUARTERS[(y * 2 + x) as usize].into())
}

#[track_caller]
fn assert_near(got: [u8; 4], wanted: [u8; 4]) {
    assert!(got.iter().zip(wanted).all(|(a, b)| a.abs_diff(b) <= 1), "{got:?} is not {wanted:?}");
}
