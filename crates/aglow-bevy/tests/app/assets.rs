//! Meshes and images as they come, change and go.

use aglow_ecs::ShareGroups;
use aglow_testkit::{on_each_driver, wait_until};
use bevy_camera::visibility::RenderLayers;
use bevy_mesh::{Indices, PrimitiveTopology};

use crate::*;

const WHITE: [u8; 4] = [255; 4];

fn uploaded(scene: &mut Scene) -> usize {
    scene.world().resource::<ShareGroups>().uploaded()
}

#[test]
fn a_mesh_follows_its_asset() {
    on_each_scene(|scene| {
        scene.spawn(flat_camera());
        let (mesh, material) = scene.sheet(RED);
        let entity = scene.spawn((mesh.clone(), material));
        assert_eq!([scene.quarters(), scene.quarters()], [[RED; 4]; 2]);
        assert_eq!(scene.stats().work.bytes_uploaded, 0);
        let mut meshes = scene.world().resource_mut::<Assets<Mesh>>();
        meshes.get_mut(&mesh.0).unwrap().translate_by(Vec3::Y);
        assert_eq!(scene.quarters(), [RED, RED, BLACK, BLACK]);
        let asset = scene.world().resource_mut::<Assets<Mesh>>().remove(&mesh.0).unwrap();
        assert_eq!((scene.quarters(), uploaded(scene)), ([BLACK; 4], 0));
        scene.world().resource_mut::<Assets<Mesh>>().insert(&mesh.0, asset).unwrap();
        assert_eq!((scene.quarters()[0], uploaded(scene)), (RED, 1));
        scene.edit(entity).remove::<Mesh3d>();
        drop(mesh);
        assert_eq!((scene.quarters(), uploaded(scene)), ([BLACK; 4], 0));
    });
}

#[test]
fn a_texture_follows_its_asset() {
    on_each_scene(|scene| {
        scene.spawn(flat_camera());
        let (sheet, image) = (scene.sheet(WHITE), scene.add::<Image>(image_of(quartered())));
        let entity = scene.spawn((sheet, MaterialImage(image.clone())));
        assert_eq!(scene.quarters(), QUARTERS);
        scene.edit(entity).insert(Material::unlit([0.0, 1.0, 0.0, 1.0]));
        assert_eq!(scene.quarters()[..3], [BLACK, GREEN, BLACK]);
        assert_eq!(scene.stats().work.bytes_uploaded, 0);
        let mut images = scene.world().resource_mut::<Assets<Image>>();
        images.get_mut(&image).unwrap().data.as_mut().unwrap()[..4].fill(255);
        assert_eq!(scene.quarters()[..3], [GREEN, GREEN, BLACK]);
        scene.world().resource_mut::<Assets<Image>>().remove(&image);
        assert_eq!((scene.quarters(), uploaded(scene)), ([BLACK; 4], 1));
        scene.edit(entity).remove::<MaterialImage>();
        assert_eq!(scene.quarters(), [GREEN; 4]);
    });
}

#[test]
fn the_asset_server_loads_a_png_with_the_default_sampler() {
    let folder = tempfile::tempdir().unwrap();
    quartered().save(folder.path().join("quarters.png")).unwrap();
    on_each_driver(|library, _| {
        let assets =
            AssetPlugin { file_path: folder.path().display().to_string(), ..Default::default() };
        let group = plugins(HeadlessAglowPlugins, window(SIDE, SIDE));
        let mut scene = Scene::new(library, group.set(assets).set(ImagePlugin::default_nearest()));
        scene.spawn(flat_camera());
        let (sheet, image) = (scene.sheet(WHITE), scene.world().load_asset("quarters.png"));
        scene.spawn((sheet, MaterialImage(image)));
        wait_until("the image has loaded", || scene.quarters() != [BLACK; 4]);
        assert_eq!(scene.quarters(), QUARTERS);
        assert_eq!(scene.picture()[(15, 15)].0, RED);
    });
}

#[test]
fn a_strip_restarts_and_has_vertex_colours() {
    on_each_scene(|scene| {
        scene.spawn(flat_camera());
        let square = |at: f32| [[at, at], [at + 1.0, at], [at, at + 1.0], [at + 1.0, at + 1.0]];
        let positions: Vec<_> =
            [-1.0, 0.0].into_iter().flat_map(square).map(|[x, y]| [x, y, 0.0]).collect();
        let strip = Mesh::new(PrimitiveTopology::TriangleStrip, Default::default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
            .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, vec![[0.0, 0.0, 1.0, 1.0]; 8])
            .with_inserted_indices(Indices::U16(vec![0, 1, 2, 3, u16::MAX, 4, 5, 6, 7]));
        let mesh = Mesh3d(scene.add(strip));
        scene.spawn(mesh);
        assert_eq!(scene.quarters(), [BLACK, BLUE, BLUE, BLACK]);
    });
}

#[test]
fn bad_assets_are_reported_once_and_stop_nothing() {
    on_each_scene(|scene| {
        scene.spawn(flat_camera());
        let sheet = scene.sheet(GREEN);
        scene.spawn(sheet.clone());
        let bare = Mesh::new(PrimitiveTopology::TriangleList, Default::default());
        let astray =
            Mesh::from(Cuboid::default()).with_inserted_indices(Indices::U32(vec![0, 1, 99]));
        for (mesh, kind) in [(bare, ErrorKind::Unsupported), (astray, ErrorKind::OutOfRange)] {
            let mesh = Mesh3d(scene.add(mesh));
            let entity = scene.spawn(mesh);
            assert_eq!(scene.errors(), [(entity, kind)]);
        }
        let mut integers = image_of(quartered());
        integers.texture_descriptor.format = wgpu_types::TextureFormat::R32Uint;
        let short = Image { data: Some(vec![0; 3]), ..image_of(quartered()) };
        for (image, kind) in [(integers, ErrorKind::Unsupported), (short, ErrorKind::ShortData)] {
            let image = MaterialImage(scene.add(image));
            let entity = scene.spawn((sheet.clone(), image));
            assert_eq!(scene.errors(), [(entity, kind)]);
        }
        assert_eq!(scene.quarters(), [GREEN; 4]);
    });
}

#[test]
fn visibility_is_inherited_and_layers_apply() {
    on_each_scene(|scene| {
        let camera = scene.spawn(flat_camera());
        let parent = scene.spawn((Transform::from_xyz(1.0, 0.0, 0.0), Visibility::Hidden));
        let sheet = scene.sheet(RED);
        let child = scene.spawn((sheet, ChildOf(parent)));
        let (shown, hidden) = ([BLACK, RED, BLACK, RED], [BLACK; 4]);
        assert_eq!(scene.quarters(), hidden);
        scene.edit(parent).insert(Visibility::Inherited);
        assert_eq!(scene.quarters(), shown);
        scene.edit(child).insert(RenderLayers::layer(3));
        assert_eq!(scene.quarters(), hidden);
        scene.edit(camera).insert(RenderLayers::from_layers(&[2, 3]));
        assert_eq!(scene.quarters(), shown);
        scene.edit(child).remove::<RenderLayers>();
        assert_eq!(scene.quarters(), hidden);
        scene.edit(camera).remove::<RenderLayers>();
        assert_eq!(scene.quarters(), shown);
        scene.edit(child).insert(aglow_ecs::Hidden);
        assert_eq!(scene.quarters(), hidden);
    });
}

#[test]
fn a_picture_of_sixteen_bits_is_drawn() {
    on_each_scene(|scene| {
        scene.spawn(flat_camera());
        let deep = image::DynamicImage::from(quartered()).into_rgba16();
        let image = scene.add(Image::from_dynamic(deep.into(), false, Default::default()));
        let sheet = scene.sheet(WHITE);
        scene.spawn((sheet, MaterialImage(image)));
        let [first, second, third, _] = scene.quarters();
        let strongest = |pixel: [u8; 4]| (0..3).max_by_key(|&channel| pixel[channel]).unwrap();
        assert_eq!([first, second, third].map(strongest), [0, 1, 2]);
    });
}
