//! A world against the same scene drawn with a context.

use aglow::glam::camera::rh::proj::opengl;
use aglow::glam::{Mat4, Quat, Vec3};
use aglow::{
    Attribute, Blend, Clear, Context, Cull, DepthTest, Light, Lighting, Primitive, Reflectance,
    VertexFormat, VertexLayout, Winding,
};
use aglow_testkit::{assert_close, on_each_driver, save_picture};

use crate::*;

const SIZE: (u32, u32) = (128, 96);
const SKY: Vec4 = Vec4::new(0.1, 0.2, 0.3, 1.0);

/// An octahedron with flat faces: position, normal and texture coordinates.
fn vertices() -> Vec<[f32; 8]> {
    let face = |bits: u32| {
        let sign = Vec3::from([1, 2, 4].map(|bit| if bits & bit == 0 { 1.0 } else { -1.0 }));
        let mut corners = [Vec3::X, Vec3::Y, Vec3::Z].map(|axis| axis * sign);
        if sign.element_product() < 0.0 {
            corners.reverse();
        }
        corners.map(|at| [at.x, at.y, at.z, sign.x, sign.y, sign.z, at.x, at.y])
    };
    (0..8).flat_map(face).collect()
}

fn checks() -> RgbaImage {
    RgbaImage::from_fn(4, 4, |x, y| [255, x as u8 * 80, y as u8 * 80, 255].into())
}

struct Scene {
    camera: Transform,
    sun: Transform,
    textured: Transform,
    mirrored: Transform,
    glass: [(Transform, Vec4); 2],
}

fn scene() -> Scene {
    let turned = |x, z| Transform::from_xyz(x, 0.0, z).with_rotation(Quat::from_rotation_y(0.4));
    Scene {
        camera: Transform::from_xyz(0.5, 1.0, 5.0).looking_at(Vec3::ZERO, Vec3::Y),
        sun: Transform::from_xyz(1.0, 2.0, 3.0).looking_at(Vec3::ZERO, Vec3::Y),
        textured: turned(-1.2, 0.0),
        mirrored: turned(1.2, 0.0).with_scale(Vec3::new(-1.0, 1.5, 1.0)),
        glass: [
            (turned(0.0, 1.0), Vec4::new(0.0, 1.0, 0.0, 0.5)),
            (turned(0.4, 2.0), Vec4::new(0.0, 0.0, 1.0, 0.5)),
        ],
    }
}

fn by_hand(library: &Library) -> aglow::Result<RgbaImage> {
    let scene = scene();
    let mut context = Context::new(&library.choose_format(&Format::default().0)?)?;
    let pbuffer = context.create_pbuffer(SIZE)?;
    context.attach_pbuffer(&pbuffer)?;
    let layout = VertexLayout::new()
        .with(Attribute::Position, VertexFormat::F32x3)
        .with(Attribute::Normal, VertexFormat::F32x3)
        .with(Attribute::TexCoord0, VertexFormat::F32x2);
    let mesh = context.create_mesh(Primitive::Triangles, &layout, &vertices())?;
    let texture = context.create_texture(&checks())?;
    let view = scene.camera.to_matrix().inverse();
    let draw = |context: &mut Context, place: Transform| {
        context.set_model_view(view * place.to_matrix());
        context.draw(&mesh)
    };
    context.clear(Clear::color(SKY).depth(1.0))?;
    context.set_projection(opengl::perspective(50f32.to_radians(), 4.0 / 3.0, 0.1, 1000.0));
    context.set_depth_test(DepthTest::DEFAULT);
    context.set_cull(Cull::Back);
    context.set_lighting(Lighting::DEFAULT.per_pixel(true).local_viewer(true));
    let lamp = Light::point(view.transform_point3(Vec3::new(2.0, 0.0, 2.0)));
    context.set_light(0, lamp.color([0.9, 0.3, 0.0]).attenuation([1.0, 0.0, 0.2]))?;
    let sun = Light::directional(Mat4::transform_vector3(&view, scene.sun.translation));
    context.set_light(1, sun.color([0.6; 3]))?;
    context.set_texture(&texture);
    draw(&mut context, scene.textured)?;
    context.set_texture(None);
    context.set_winding(Winding::Clockwise);
    context.set_reflectance(Reflectance::DEFAULT.specular([0.5; 3]).shininess(8.0));
    draw(&mut context, scene.mirrored)?;
    context.set_winding(Winding::CounterClockwise);
    context.set_lighting(None);
    context.set_blend(Blend::ALPHA);
    for (place, color) in scene.glass {
        context.set_color(color);
        draw(&mut context, place)?;
    }
    Ok(context.screenshot()?.to_image())
}

#[test]
fn a_world_equals_the_scene_drawn_directly() {
    on_each_driver(|library, _| {
        let (scene, world, all) = (scene(), &mut world_on(library), vertices());
        let mesh = Mesh::builder(Primitive::Triangles, all.iter().map(|v| [v[0], v[1], v[2]]))
            .normals(all.iter().map(|v| [v[3], v[4], v[5]]))
            .tex_coords(all.iter().map(|v| [v[6], v[7]]))
            .build()
            .unwrap();
        let screen = world.spawn((Surface::headless(SIZE.0, SIZE.1), Background::Color(SKY))).id();
        let target =
            world.spawn((OffscreenTarget::new(SIZE.0, SIZE.1), Background::Color(SKY))).id();
        world.spawn((View::perspective(50.0), scene.camera));
        world.spawn((View::perspective(50.0), scene.camera, RendersTo(target)));
        world.spawn((LightSource::directional([0.6; 3]), scene.sun));
        let lamp = LightSource::point([0.9, 0.3, 0.0]).attenuation([1.0, 0.0, 0.2]);
        world.spawn((lamp, Transform::from_xyz(2.0, 0.0, 2.0)));
        for (place, color) in scene.glass.into_iter().rev() {
            world.spawn((mesh.clone(), Material::unlit(color).alpha(AlphaMode::Blend), place));
        }
        let texture = Texture::new(&checks()).unwrap();
        world.spawn((mesh.clone(), Material::default().texture(texture), scene.textured));
        world.spawn((mesh, Material::default().specular([0.5; 3]).shininess(8.0), scene.mirrored));
        frame(world);
        let wanted = by_hand(library).unwrap();
        for entity in [screen, target] {
            let picture = screenshot(world, entity).unwrap().to_image();
            save_picture("ecs-scene", &picture);
            assert_close(&picture, &wanted, 1, 1.0);
        }
    });
}

#[test]
fn one_context_draws_a_pbuffer_and_the_window_that_shows_it() {
    on_each_world(|world| {
        let screen = spawn_surface(world);
        let inner = spawn_target(world);
        world.entity_mut(inner).insert((SharesWith(screen), Layers::only(1)));
        world.spawn((sheet(RED), Layers::only(1)));
        world.spawn((Mesh::rectangle(1.0, 1.0), Material::showing(inner)));
        let stats = frame(world);
        assert_eq!((center(world, screen), pixel(world, screen, 1, 1)), (RED, BLACK));
        assert_eq!((stats.targets, stats.drawn, stats.work.swaps), (2, 2, 1));
        let own = world.resource_mut::<Surfaces>().context(screen).unwrap().frame_stats();
        assert_eq!(own.calls.mesh, 2);
    });
}
