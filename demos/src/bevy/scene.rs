//! A lit scene, with a monitor that shows a second camera. It is plain Bevy but for the materials.

use std::f32::consts::TAU;

use aglow_bevy::bevy_camera::RenderTarget;
use aglow_bevy::bevy_camera::visibility::RenderLayers;
use aglow_bevy::prelude::*;

use crate::shell::Frame;

pub fn plugin(app: &mut App) {
    app.insert_resource(ClearColor(Color::srgb(0.06, 0.08, 0.13)))
        .add_systems(Startup, (spawn_exhibits, spawn_cameras))
        .add_systems(Update, revolve);
}

/// Turns about the Y axis, in radians a second.
#[derive(Component)]
#[require(Transform, Visibility)]
struct Revolves(f32);

fn glossy(color: Color) -> Material {
    Material::lit(linear(color)).specular([0.5; 3]).shininess(80.0)
}

fn tiles() -> Image {
    let shade =
        |x: u32, y: u32| if (x + y).is_multiple_of(2) { [150, 155, 165] } else { [105, 110, 125] };
    let picture = image::RgbImage::from_fn(512, 512, |x, y| shade(x / 32, y / 32).into());
    Image::from_dynamic(picture.into(), true, Default::default())
}

fn spawn_exhibits(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut images: ResMut<Assets<Image>>,
) {
    commands.spawn((
        Mesh3d(meshes.add(Circle::new(6.5).mesh().resolution(96))),
        MaterialImage(images.add(tiles())),
        Transform::from_rotation(Quat::from_rotation_x(-TAU / 4.0)),
    ));
    let carousel = commands.spawn(Revolves(0.3)).id();
    let exhibits: [(Mesh, _); 5] = [
        (Cuboid::default().into(), Color::srgb(0.9, 0.25, 0.2)),
        (Sphere::new(0.55).into(), Color::srgb(0.95, 0.75, 0.2)),
        (Torus::new(0.25, 0.65).into(), Color::srgb(0.25, 0.75, 0.45)),
        (Cone::default().into(), Color::srgb(0.25, 0.55, 0.95)),
        (Capsule3d::new(0.35, 0.4).into(), Color::srgb(0.75, 0.4, 0.9)),
    ];
    for (place, (mesh, color)) in exhibits.into_iter().enumerate() {
        let at = Quat::from_rotation_y(place as f32 * TAU / 5.0) * Vec3::new(1.8, 0.55, 0.0);
        let transform = Transform::from_translation(at);
        commands.spawn((Mesh3d(meshes.add(mesh)), glossy(color), transform, ChildOf(carousel)));
    }

    let sun = Transform::from_xyz(-3.0, 5.0, 4.0).looking_at(Vec3::ZERO, Vec3::Y);
    commands.spawn((DirectionalLight { illuminance: 1800.0, ..Default::default() }, sun));
    let warm = Color::srgb(1.0, 0.85, 0.6);
    commands.spawn((
        PointLight { color: warm, intensity: 70_000.0, ..Default::default() },
        Mesh3d(meshes.add(Sphere::new(0.12))),
        Material::unlit(linear(warm)),
        Transform::from_xyz(0.0, 1.2, 0.0),
    ));
}

fn spawn_cameras(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut images: ResMut<Assets<Image>>,
) {
    let main = Transform::from_xyz(0.0, 3.4, 8.0).looking_at(Vec3::Y * 1.3, Vec3::Y);
    commands.spawn((Camera3d::default(), main, RenderLayers::from_layers(&[0, 1])));

    let feed = images.add(target_image(512, 288));
    let crane = commands.spawn(Revolves(-0.4)).id();
    let casing = glossy(Color::srgb(0.16, 0.17, 0.2));
    commands.spawn((
        Camera3d::default(),
        Camera { clear_color: Color::srgb(0.12, 0.22, 0.32).into(), ..Default::default() },
        RenderTarget::from(feed.clone()),
        Transform::from_xyz(3.6, 2.4, 0.0).looking_at(Vec3::Y * 0.3, Vec3::Y),
        ChildOf(crane),
        // From the inside, the camera sees only the back faces of its own body.
        Mesh3d(meshes.add(Cuboid::new(0.25, 0.25, 0.45))),
        glossy(Color::WHITE),
    ));

    let mut cuboid = |x, y, z| Mesh3d(meshes.add(Cuboid::new(x, y, z)));
    let (frame, pole) = (cuboid(4.5, 2.62, 0.15), cuboid(0.3, 1.4, 0.12));
    let monitor = commands.spawn((frame, casing.clone(), Transform::from_xyz(0.0, 2.4, -4.2))).id();
    commands.spawn((pole, casing, Transform::from_xyz(0.0, -1.7, 0.0), ChildOf(monitor)));
    commands.spawn((
        Mesh3d(meshes.add(Rectangle::new(4.3, 2.42))),
        Material::unlit(Vec4::ONE),
        MaterialImage(feed),
        // The second camera does not see its own picture, which would be a frame old.
        RenderLayers::layer(1),
        Transform::from_xyz(0.0, 0.0, 0.08),
        ChildOf(monitor),
    ));
}

fn revolve(frame: If<Res<Frame>>, mut turning: Query<(&Revolves, &mut Transform)>) {
    for (speed, mut transform) in &mut turning {
        transform.rotation = Quat::from_rotation_y(speed.0 * frame.time);
    }
}
