//! Cameras and their targets.

use aglow_ecs::{
    BackingSize, OffscreenTarget, OffscreenTargets, Redraw, RedrawRequested, RendersTo, ShareGroups,
};
use bevy_camera::visibility::RenderLayers;
use bevy_camera::{RenderTarget, Viewport};

use crate::*;

#[test]
fn viewports_count_from_the_top_left_and_cameras_draw_in_order() {
    on_each_scene(|scene| {
        let viewport = Viewport {
            physical_position: UVec2::new(16, 0),
            physical_size: UVec2::new(99, 16),
            ..Default::default()
        };
        let clear_color = srgb(BLUE).into();
        let corner =
            Camera { viewport: Some(viewport), order: 1, clear_color, ..Default::default() };
        let corner = scene.spawn((flat_camera(), corner, RenderLayers::layer(1)));
        scene.spawn(flat_camera());
        let sheet = scene.sheet(RED);
        scene.spawn(sheet);
        assert_eq!(scene.quarters(), [RED, BLUE, RED, RED]);
        let window = scene.window;
        scene.edit(window).insert(BackingSize((8, 16).into()));
        assert_eq!(scene.quarters(), [RED, BLUE, RED, RED]);
        let changes: [fn(&mut Camera); 3] = [
            |camera| camera.order = -1,
            |camera| camera.is_active = false,
            |camera| camera.clear_color = ClearColorConfig::None,
        ];
        for change in changes {
            let before = scene.edit(corner).get::<Camera>().unwrap().clone();
            change(&mut scene.edit(corner).get_mut::<Camera>().unwrap());
            assert_eq!(scene.quarters(), [RED; 4]);
            scene.edit(corner).insert(before);
            assert_eq!(scene.quarters()[1], BLUE);
        }
        scene.edit(corner).remove::<(Camera3d, Camera)>();
        assert_eq!(scene.quarters(), [RED; 4]);
    });
}

#[test]
fn a_camera_follows_its_window_and_can_place_points() {
    on_each_scene(|scene| {
        let projection = Projection::from(OrthographicProjection::default_3d());
        let place = Transform::from_xyz(0.0, 0.0, 10.0);
        let camera = scene.spawn((Camera3d::default(), projection, place));
        let (mesh, material) = scene.sheet(RED);
        scene.spawn((mesh, material, Transform::from_xyz(5.0, 3.0, 0.0)));
        // A unit is a logical pixel.
        for (size, scale) in [((32, 32), 1.0), ((64, 0), 1.0), ((64, 48), 1.0), ((64, 48), 2.0)] {
            let resolution = WindowResolution::from(size).with_scale_factor_override(scale);
            scene.app.world_mut().get_mut::<Window>(scene.window).unwrap().resolution = resolution;
            let picture = scene.picture();
            if size.1 == 0 {
                continue;
            }
            let camera = scene.app.world().get::<Camera>(camera).unwrap();
            let at =
                camera.world_to_viewport(&place.into(), Vec3::new(5.0, 3.0, 0.0)).unwrap() * scale;
            assert_eq!((picture.dimensions(), picture[(at.x as u32, at.y as u32)].0), (size, RED));
            let area = picture.pixels().filter(|pixel| pixel.0 == RED).count();
            assert_eq!(area as f32, 4.0 * scale * scale);
        }
    });
}

/// Puts the quartered picture on layer 1, and gives a camera that sees it.
fn studio(scene: &mut Scene) -> Entity {
    let (sheet, image) = (scene.sheet([255; 4]), scene.add(image_of(quartered())));
    scene.spawn((sheet, MaterialImage(image), RenderLayers::layer(1)));
    scene.spawn(flat_camera());
    scene.spawn((flat_camera(), RenderLayers::layer(1)))
}

#[test]
fn a_mesh_shows_an_image_target_the_right_way_up_in_the_same_frame() {
    on_each_scene(|scene| {
        let (camera, image) = (studio(scene), scene.add::<Image>(target_image(16, 16)));
        scene.edit(camera).insert(RenderTarget::from(image.clone()));
        let sheet = scene.sheet([255; 4]);
        let monitor = scene.spawn((sheet, MaterialImage(image.clone())));
        assert_eq!(scene.quarters(), QUARTERS);
        scene.world().resource_mut::<Assets<Image>>().insert(&image, target_image(32, 8)).unwrap();
        assert_eq!(scene.quarters(), QUARTERS);
        let target = scene.edit(camera).get::<RendersTo>().unwrap().0;
        let targets = scene.app.world().resource::<OffscreenTargets>();
        assert_eq!(targets.pbuffer(target).unwrap().size(), (32, 8).into());

        let mut groups = scene.app.world_mut().resource_mut::<ShareGroups>();
        groups.context(target).unwrap().simulate_device_loss().unwrap();
        assert_eq!(scene.quarters(), QUARTERS);
        scene.edit(camera).despawn();
        assert_eq!(scene.quarters(), QUARTERS);
        scene.edit(monitor).despawn();
        drop(image);
        scene.picture();
        assert_eq!(scene.world().resource::<OffscreenTargets>().count(), 0);
    });
}

#[test]
fn an_image_target_takes_components() {
    on_each_scene(|scene| {
        let (camera, image) = (studio(scene), scene.add::<Image>(target_image(16, 16)));
        let target = scene.spawn((ImageTarget(image.id()), Redraw::OnRequest));
        scene.edit(camera).insert(RenderTarget::from(image.clone()));
        let sheet = scene.sheet([255; 4]);
        scene.spawn((sheet, MaterialImage(image)));
        assert_eq!(scene.quarters(), QUARTERS);
        scene.edit(camera).insert(RenderLayers::none());
        assert_eq!(scene.quarters(), QUARTERS);
        scene.edit(target).insert(RedrawRequested);
        assert_eq!(scene.quarters(), [BLACK; 4]);
    });
}

#[test]
fn cameras_and_meshes_work_with_a_plain_off_screen_target() {
    on_each_scene(|scene| {
        let (camera, target) = (studio(scene), scene.spawn(OffscreenTarget::new(16, 16)));
        scene.edit(camera).insert(RendersTo(target));
        let mesh = scene.sheet(RED).0;
        scene.spawn((mesh, Material::showing(target)));
        scene
            .quarters()
            .into_iter()
            .zip(QUARTERS)
            .for_each(|(got, wanted)| assert_near(got, wanted));
    });
}
