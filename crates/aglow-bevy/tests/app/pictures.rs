//! A Bevy scene against the same one drawn with a context, and against Bevy's formulas for light.

use std::f32::consts::PI;

use aglow::glam::camera::rh::proj::opengl;
use aglow::{
    Attribute, Clear, Context, Cull, DepthTest, FormatRequest, Light, Lighting, PixelLayout,
    Pixels, Primitive, RowOrder, Sampler, TextureOptions, VertexFormat, VertexLayout, Wrap,
};
use aglow_testkit::{assert_close, on_each_driver, save_picture};
use bevy_camera::Exposure;

use crate::*;

const SIZE: (u32, u32) = (128, 96);
/// What Bevy's default exposure, an EV100 of 9.7, multiplies luminance by.
const EXPOSURE: f32 = 1.0 / (831.746 * 1.2);

fn places() -> [Transform; 4] {
    [
        Transform::from_xyz(2.0, 2.0, 4.0).looking_at(Vec3::ZERO, Vec3::Y),
        Transform::from_xyz(-1.0, 3.0, 2.0).looking_at(Vec3::ZERO, Vec3::Y),
        Transform::from_xyz(-0.7, 0.0, 0.0).with_rotation(Quat::from_rotation_y(0.3)),
        Transform::from_xyz(0.7, 0.0, -0.5).with_scale(Vec3::new(1.0, 2.0, 1.0)),
    ]
}

fn by_hand(library: &Library, cube: &Mesh) -> aglow::Result<RgbaImage> {
    let [camera, sun, first, second] = places();
    let request = FormatRequest::rgba().alpha(8).depth(24).samples(4).srgb();
    let mut context = Context::new(&library.choose_format(&request)?)?;
    let pbuffer = context.create_pbuffer(SIZE)?;
    context.attach_pbuffer(&pbuffer)?;
    let mut mesh = aglow::Mesh::builder(Primitive::Triangles);
    for (name, attribute, format) in [
        (Mesh::ATTRIBUTE_POSITION, Attribute::Position, VertexFormat::F32x3),
        (Mesh::ATTRIBUTE_NORMAL, Attribute::Normal, VertexFormat::F32x3),
        (Mesh::ATTRIBUTE_UV_0, Attribute::TexCoord0, VertexFormat::F32x2),
    ] {
        let bytes = cube.attribute(name).unwrap().get_bytes();
        let buffer = context.create_buffer(bytes, aglow::Usage::Static)?;
        mesh = mesh.vertices(&buffer, &VertexLayout::new().with(attribute, format));
    }
    let indices: Vec<_> = cube.indices().unwrap().iter().map(|index| index as u32).collect();
    let mesh =
        mesh.indices(&context.create_index_buffer(&indices, aglow::Usage::Static)?).build()?;
    // Bevy's v is 0 at the first row.
    let pixels =
        Pixels::new(PixelLayout::Srgba8, (2, 2), RowOrder::BottomFirst, QUARTERS.as_flattened());
    let clamped = TextureOptions::new().sampler(Sampler::DEFAULT.wrap(Wrap::ClampToEdge));
    let texture = context.create_texture_with(pixels, &clamped)?;

    let view = camera.to_matrix().inverse();
    context.clear(Clear::color([0.02, 0.05, 0.1, 1.0]).depth(1.0))?;
    context.set_projection(opengl::perspective(PI / 4.0, 4.0 / 3.0, 0.1, 1000.0));
    context.set_depth_test(DepthTest::DEFAULT);
    context.set_cull(Cull::Back);
    context.set_lighting(Lighting::DEFAULT.per_pixel(true).ambient([80.0 * EXPOSURE; 3]));
    let daylight = Light::directional(view.transform_vector3(sun.translation));
    context.set_light(0, daylight.color([1500.0 / PI * EXPOSURE; 3]))?;
    let bulb = Light::point(view.transform_point3(Vec3::new(3.0, 0.0, 1.0))).attenuation(Vec3::Z);
    context.set_light(1, bulb.color([1e5 / (4.0 * PI * PI) * EXPOSURE; 3]))?;
    for (place, texture, color) in
        [(first, Some(&texture), Vec4::ONE), (second, None, Vec4::new(0.9, 0.5, 0.1, 1.0))]
    {
        context.set_texture(texture);
        context.set_color(color);
        context.set_model_view(view * place.to_matrix());
        context.draw(&mesh)?;
    }
    Ok(context.screenshot()?.to_image())
}

#[test]
fn an_app_equals_the_scene_drawn_directly() {
    on_each_driver(|library, _| {
        let mut scene = Scene::new(library, plugins(HeadlessAglowPlugins, window(SIZE.0, SIZE.1)));
        let [camera, sun, first, second] = places();
        let cube = Mesh::from(Cuboid::default());
        let (mesh, image) = (Mesh3d(scene.add(cube.clone())), scene.add(image_of(quartered())));
        scene.app.insert_resource(ClearColor(Color::linear_rgb(0.02, 0.05, 0.1)));
        scene.spawn((Camera3d::default(), camera));
        scene.spawn((DirectionalLight { illuminance: 1500.0, ..Default::default() }, sun));
        let bulb = PointLight { intensity: 1e5, ..Default::default() };
        scene.spawn((bulb, Transform::from_xyz(3.0, 0.0, 1.0)));
        scene.spawn((mesh.clone(), MaterialImage(image), first));
        scene.spawn((mesh, Material::lit([0.9, 0.5, 0.1, 1.0]), second));
        let picture = scene.picture();
        save_picture("bevy-scene", &picture);
        assert_close(&picture, &by_hand(library, &cube).unwrap(), 1, 1.0);
    });
}

#[test]
fn colours_come_out_as_they_went_in_and_blend_in_linear_light() {
    on_each_scene(|scene| {
        scene.spawn(flat_camera());
        scene.app.insert_resource(ClearColor(srgb([10, 128, 200, 255])));
        assert_near(scene.quarters()[0], [10, 128, 200, 255]);
        let (mesh, material) = scene.sheet([0, 90, 255, 255]);
        scene.spawn((mesh.clone(), material));
        assert_near(scene.quarters()[0], [0, 90, 255, 255]);
        let veil = Material::unlit([1.0, 0.0, 0.0, 0.5]).alpha(AlphaMode::Blend);
        scene.spawn((mesh, veil, Transform::from_xyz(0.0, 0.0, 1.0)));
        assert_near(scene.quarters()[0], [188, 64, 188, 255]);
    });
}

#[test]
fn lights_follow_their_components_and_the_exposure() {
    on_each_scene(|scene| {
        let camera = scene.spawn(flat_camera());
        let mesh = scene.sheet(RED).0;
        scene.spawn(mesh);
        let grey =
            |luminance: f32| Srgba::from(LinearRgba::gray(luminance * EXPOSURE)).to_u8_array();
        let center = |scene: &mut Scene| scene.picture()[(16, 16)].0;
        assert_near(center(scene), grey(80.0));
        scene.edit(camera).insert(AmbientLight { brightness: 20.0, ..Default::default() });
        let light = scene.spawn(DirectionalLight { illuminance: 600.0, ..Default::default() });
        assert_near(center(scene), grey(20.0 + 600.0 / PI));
        scene.edit(camera).insert(Exposure { ev100: 8.7 });
        assert_near(center(scene), grey(2.0 * (20.0 + 600.0 / PI)));
        scene.edit(camera).remove::<Exposure>();
        scene.edit(light).insert(Visibility::Hidden);
        assert_near(center(scene), grey(20.0));

        let spot =
            SpotLight { intensity: 2e5, inner_angle: 0.1, outer_angle: 0.1, ..Default::default() };
        let above = Transform::from_xyz(0.0, 0.0, 4.0);
        scene.edit(light).remove::<DirectionalLight>().insert((spot, above, Visibility::Visible));
        assert_near(center(scene), grey(20.0 + 2e5 / (4.0 * PI * PI * 16.0)));
        assert_near(scene.quarters()[0], grey(20.0));
        scene.edit(light).remove::<SpotLight>();
        assert_near(center(scene), grey(20.0));
    });
}

#[test]
fn the_plugin_alone_gives_a_picture() {
    on_each_driver(|library, _| {
        let group =
            bevy_app::PluginGroupBuilder::start::<AglowPlugins>().add(AglowPlugin::default());
        let mut scene = Scene::new(library, group);
        scene.spawn(flat_camera());
        let sheet = scene.sheet(GREEN);
        scene.spawn(sheet);
        assert_eq!(scene.quarters(), [GREEN; 4]);
    });
}

#[test]
fn a_camera_may_be_scaled_and_far_from_the_origin() {
    on_each_scene(|scene| {
        let camera = scene.spawn(Camera3d::default());
        let mesh = Mesh3d(scene.add(Rectangle::new(9.0, 9.0)));
        let mesh = scene.spawn(mesh);
        let light = scene.spawn(PointLight { intensity: 2e5, ..Default::default() });
        let luminance = 80.0 + 2e5 / (4.0 * PI * PI * 16.0);
        let wanted = Srgba::from(LinearRgba::gray(luminance * EXPOSURE)).to_u8_array();
        for (origin, scale) in [(0.0, 1.0), (0.0, 0.5), (4e6, 1.0), (4e6, 0.5)] {
            let at = |z: f32| Transform::from_xyz(origin, 0.0, origin + z);
            let turned = at(2.0).with_rotation(Quat::from_rotation_y(0.02));
            scene.edit(camera).insert(turned.with_scale(Vec3::splat(scale)));
            scene.edit(mesh).insert(at(0.0));
            scene.edit(light).insert(at(4.0));
            assert_near(scene.picture()[(16, 16)].0, wanted);
        }
    });
}

#[test]
fn blended_meshes_at_one_depth_keep_their_order_when_an_asset_changes() {
    on_each_scene(|scene| {
        scene.spawn(flat_camera());
        let meshes = [RED, GREEN].map(|fill| {
            let (mesh, material) = scene.sheet(fill);
            scene.spawn((mesh.clone(), material.alpha(AlphaMode::Blend)));
            mesh
        });
        for mesh in meshes.iter().cycle().take(5) {
            assert_eq!(scene.quarters(), [GREEN; 4]);
            let mut assets = scene.world().resource_mut::<Assets<Mesh>>();
            assets.insert(mesh.id(), Rectangle::new(2.0, 2.0).into()).unwrap();
        }
    });
}

#[test]
fn a_mesh_asset_that_changes_each_frame_starves_no_image() {
    on_each_scene(|scene| {
        scene.spawn(flat_camera());
        scene.app.insert_resource(aglow_ecs::UploadBudget(4096));
        let (restless, material) = scene.sheet(RED);
        scene.spawn((restless.clone(), material));
        assert_eq!(scene.quarters(), [RED; 4]);
        let image = scene.add(image_of(RgbaImage::from_pixel(32, 32, GREEN.into())));
        let sheet = scene.sheet([255; 4]);
        scene.spawn((sheet, MaterialImage(image), Transform::from_xyz(0.0, 0.0, 1.0)));
        let seen = [(); 3].map(|()| {
            let mut assets = scene.world().resource_mut::<Assets<Mesh>>();
            assets.insert(restless.id(), Rectangle::new(2.0, 2.0).into()).unwrap();
            scene.quarters()
        });
        assert_eq!(seen[2], [GREEN; 4]);
    });
}
