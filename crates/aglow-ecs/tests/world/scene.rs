//! Views, materials, lights and text, by arithmetic on the pixels.

use std::f32::consts::PI;

use aglow::glam::{Mat4, Quat, Vec3};
use aglow::{Fog, Primitive, Rect, Sampler};

use crate::*;

#[test]
fn views_have_viewports_order_and_layers() {
    on_each_world(|world| {
        let screen = world.spawn(Surface::headless(SIDE, SIDE)).id();
        let (view, place) = flat_view();
        let corner = view.viewport(Rect::new(0, 0, 8, 8)).order(1);
        let inset =
            world.spawn((corner, place, Layers::only(1), Background::color(color(BLUE)))).id();
        world.spawn((view, place));
        world.spawn((sheet(RED), Transform::from_xyz(0.0, 0.0, 5.0)));
        world.spawn((Mesh::rectangle(1.0, 1.0), Material::unlit(color(GREEN)), Layers::only(1)));
        frame(world);
        let diagonal = |world: &mut World| [0, 4, 8].map(|at| pixel(world, screen, at, at));
        assert_eq!(diagonal(world), [BLUE, GREEN, RED]);

        world.entity_mut(inset).remove::<Background>();
        frame(world);
        assert_eq!(diagonal(world), [RED, GREEN, RED]);

        world.get_mut::<View>(inset).unwrap().order = -1;
        frame(world);
        assert_eq!(diagonal(world), [RED; 3]);
    });
}

#[test]
fn only_what_is_out_of_view_is_culled() {
    on_each_world(|world| {
        let target = world.spawn((OffscreenTarget::new(SIDE, SIDE), View::perspective(90.0))).id();
        let at = |x, y, z| (sheet(RED), Transform::from_xyz(x, y, z));
        for (x, y, z) in [(9.0, 0.0, -4.0), (0.0, -9.0, -4.0), (0.0, 0.0, 4.0), (0.0, 0.0, -2e3)] {
            world.spawn(at(x, y, z));
        }
        world.spawn(at(f32::NAN, 0.0, -4.0));
        world.spawn((at(0.0, 9.0, -4.0), NeverCulled));
        world.spawn((at(0.0, 0.0, -1.0), Hidden));
        // Its centre is far outside, and only its scale brings it in.
        world.spawn((
            sheet(GREEN),
            Transform::from_xyz(-20.0, 0.0, -4.0).with_scale(Vec3::splat(17.0)),
        ));
        let stats = frame(world);
        assert_eq!((stats.drawn, stats.culled, stats.work.calls.mesh), (2, 5, 2));
        assert_eq!((pixel(world, target, 1, 16), center(world, target)), (GREEN, BLACK));
    });
}

#[test]
fn alpha_modes_give_what_arithmetic_does() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.entity_mut(target).insert(Background::color([0.0, 0.0, 0.4, 0.4]));
        let entity = world.spawn(sheet(WHITE)).id();
        for (alpha, wanted) in [
            (AlphaMode::Opaque, [100, 0, 0, 255]),
            (AlphaMode::Mask(0.4), [100, 0, 0, 255]),
            (AlphaMode::Mask(0.6), [0, 0, 102, 102]),
            (AlphaMode::Blend, [50, 0, 51, 179]),
            (AlphaMode::Premultiplied, [100, 0, 51, 179]),
            (AlphaMode::Add, [50, 0, 102, 102]),
        ] {
            let material = Material::unlit(Vec4::ONE).texture(texel([100, 0, 0, 128])).alpha(alpha);
            world.entity_mut(entity).insert(material);
            frame(world);
            assert_near(center(world, target), wanted);
        }
    });
}

#[test]
fn blended_meshes_are_drawn_from_the_back_whichever_side_the_view_is_on() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let mesh = Mesh::rectangle(2.0, 2.0);
        for (z, rgb) in [(1.0, Vec3::X), (-1.0, Vec3::Z), (0.0, Vec3::Y)] {
            let glass = Material::unlit(rgb.extend(0.5)).alpha(AlphaMode::Blend).double_sided(true);
            world.spawn((mesh.clone(), glass, Transform::from_xyz(0.0, 0.0, z)));
        }
        frame(world);
        assert_near(center(world, target), [128, 64, 32, 255]);
        let behind = Transform::from_xyz(0.0, 0.0, -10.0).looking_at(Vec3::ZERO, Vec3::Y);
        world.entity_mut(target).insert(behind);
        frame(world);
        assert_near(center(world, target), [32, 64, 128, 255]);
    });
}

#[test]
fn mirrors_keep_front_faces_and_back_faces_are_lit_from_their_side() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.get_mut::<View>(target).unwrap().ambient = Vec3::ZERO;
        world.spawn(LightSource::directional([1.0; 3]));
        let entity = world.spawn(Mesh::rectangle(2.0, 2.0)).id();
        let mirror = Transform::from_scale(Vec3::new(-1.0, 1.0, 1.0));
        let turned = Transform::from_rotation(Quat::from_rotation_y(PI));
        for camera in [flat_view().1, flat_view().1 * mirror] {
            for (place, double_sided, wanted) in [
                (mirror, false, RED),
                (turned, false, BLACK),
                (turned * mirror, false, BLACK),
                (turned, true, RED),
                (turned * mirror, true, RED),
            ] {
                world.entity_mut(target).insert(camera);
                let material = Material::lit(color(RED)).double_sided(double_sided);
                world.entity_mut(entity).insert((place, material));
                frame(world);
                assert_eq!(center(world, target), wanted, "{place:?}, {double_sided}");
            }
        }
    });
}

#[test]
fn lights_and_fog_give_what_arithmetic_does() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.spawn(Mesh::rectangle(2.0, 2.0));
        let grey = |value: f32| {
            Vec3::splat(value * 255.0).round().extend(255.0).to_array().map(|it| it as u8)
        };
        let sun = Transform::from_rotation(Quat::from_rotation_x(PI / 3.0));
        let light = world.spawn((LightSource::directional([0.8; 3]), sun)).id();
        frame(world);
        assert_near(center(world, target), grey(0.2 + 0.8 * 0.5));

        let above = Transform::from_xyz(0.0, 0.0, 2.0);
        let lamp = LightSource::point([2.0; 3]).attenuation([0.0, 0.0, 1.0]);
        world.entity_mut(light).insert((lamp, above));
        frame(world);
        assert_near(center(world, target), grey(0.2 + 2.0 / 4.0));

        world.entity_mut(light).insert(LightSource::spot([0.6; 3], 10.0));
        // More lights than a view takes: the faint ones give way, and other layers do not count.
        world.spawn_batch([(LightSource::point([1e-5; 3]), above); 12]);
        world.spawn((LightSource::directional([1.0; 3]), Layers::only(5)));
        frame(world);
        assert_near(center(world, target), grey(0.8));
        assert_near(pixel(world, target, 2, 16), grey(0.2));

        world.get_mut::<View>(target).unwrap().fog = Some(Fog::linear(0.0, 20.0));
        frame(world);
        assert_near(center(world, target), grey(0.4));
    });
}

#[test]
fn primitives_colours_samplers_and_mipmaps_reach_the_picture() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let line = Mesh::builder(Primitive::LineStrip, [[-1.0, 0.0, 0.0], [1.0, 0.0, 0.0]]);
        let line = line.colors([color(GREEN); 2]).build().unwrap();
        let entity = world.spawn((line, Material::default().thickness(4.0))).id();
        frame(world);
        assert_eq!(
            [13, 14, 17, 18].map(|y| pixel(world, target, 5, y)),
            [BLACK, GREEN, GREEN, BLACK]
        );

        let stripes = RgbaImage::from_fn(2, 2, |x, _| [RED, BLUE][x as usize].into());
        let texture = Texture::mipmapped(&stripes).unwrap();
        let material =
            Material::unlit(Vec4::ONE).texture(texture.clone().sampler(Sampler::NEAREST));
        world.entity_mut(entity).insert((Mesh::rectangle(2.0, 2.0), material.clone()));
        frame(world);
        assert_eq!([15, 16].map(|x| pixel(world, target, x, 5)), [RED, BLUE]);

        let shrunk = material.texture(texture).tex_matrix(Mat4::from_scale(Vec3::splat(99.0)));
        world.entity_mut(entity).insert(shrunk);
        assert_eq!(frame(world).work.bytes_uploaded, 0);
        assert_near(center(world, target), [128, 0, 128, 255]);
    });
}

#[test]
fn shapes_face_outwards() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.get_mut::<View>(target).unwrap().ambient = Vec3::ZERO;
        world.spawn(LightSource::directional([1.0; 3]));
        for mesh in [Mesh::cuboid(1.0, 1.0, 1.0), Mesh::sphere(1.0)] {
            let entity = world.spawn(mesh).id();
            for side in [Vec3::X, Vec3::Y, Vec3::Z].into_iter().flat_map(|axis| [axis, -axis]) {
                let turn = Transform::from_rotation(Quat::from_rotation_arc(side, Vec3::Z));
                world.entity_mut(entity).insert(turn);
                frame(world);
                assert_near(center(world, target), WHITE);
            }
            world.despawn(entity);
        }
    });
}

#[test]
fn a_parametric_mesh_faces_its_front_and_can_be_drawn_by_hand() {
    let square = |cells| Mesh::parametric(cells, |uv| uv.extend(0.0));
    assert_eq!(square((0, 1)).unwrap_err().kind(), ErrorKind::BadValue);
    assert_eq!(square((u32::MAX, u32::MAX)).unwrap_err().kind(), ErrorKind::LimitExceeded);
    let mut builder = square((2, 1)).unwrap();
    assert_eq!(builder.positions_mut()[2..4], [Vec3::X, Vec3::Y]);
    builder.positions_mut().iter_mut().for_each(|position| position.x -= 1.0);
    let mesh = builder.build().unwrap();
    on_each_world(|world| {
        let target = spawn_target(world);
        world.entity_mut(target).insert(flat_view().0.ambient(Vec3::ZERO));
        world.spawn(LightSource::directional([1.0; 3]));
        let stripes = RgbaImage::from_fn(2, 1, |x, _| [RED, BLUE][x as usize].into());
        let texture = Texture::new(&stripes).unwrap().sampler(Sampler::NEAREST);
        world.spawn((mesh.clone(), Material::default().texture(texture)));
        let mesh = mesh.clone();
        world.resource_mut::<Schedules>().add_systems(AfterScene, move |mut canvas: Canvas| {
            let context = canvas.context().unwrap();
            let uploaded = mesh.upload(context).unwrap();
            context.set_model_view(context.model_view() * Mat4::from_translation(Vec3::X));
            context.draw(&uploaded).unwrap();
        });
        frame(world);
        let seen = [(4, 24), (12, 24), (24, 24), (4, 8)].map(|(x, y)| pixel(world, target, x, y));
        assert_eq!(seen, [RED, BLUE, WHITE, BLACK]);
    });
}

#[test]
fn children_follow_their_parents_and_orphans_do_not() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let root = world.spawn(Transform::from_xyz(5.0, 0.0, 0.0)).id();
        let middle = world.spawn((Transform::from_xyz(0.0, 5.0, 0.0), ChildOf(root))).id();
        let leaf =
            world.spawn((sheet(RED), Transform::from_xyz(-5.0, -5.0, 0.0), ChildOf(middle))).id();
        let mut after = |change: &dyn Fn(&mut World)| {
            change(world);
            frame(world);
            center(world, target)
        };
        assert_eq!(after(&|_| {}), RED);
        assert_eq!(
            after(&|world| world.get_mut::<Transform>(root).unwrap().translation.x = 0.0),
            BLACK
        );
        assert_eq!(
            after(&|world| world.get_mut::<Transform>(leaf).unwrap().translation.x = 0.0),
            RED
        );
        assert_eq!(after(&|world| _ = world.entity_mut(leaf).remove::<ChildOf>()), BLACK);
        assert_eq!(after(&|world| _ = world.entity_mut(leaf).insert(ChildOf(middle))), RED);
    });
}

const TINT: &str = "
struct Values { model_view_projection: mat4x4f, tint: vec4f }
@group(0) @binding(0) var<uniform> values: Values;
@group(1) @binding(0) var image: texture_2d<f32>;
@group(1) @binding(1) var filtering: sampler;
@vertex fn vertex(@location(0) at: vec3f) -> @builtin(position) vec4f {
    return values.model_view_projection * vec4f(at, 1.0);
}
@fragment fn fragment() -> @location(0) vec4f {
    return values.tint + textureSample(image, filtering, vec2f(0.5));
}";

#[test]
fn a_material_can_have_its_own_program() {
    on_each_world(|world| {
        let screen = spawn_surface(world);
        let inner =
            (OffscreenTarget::new(2, 2), Background::color(color(BLUE)), SharesWith(screen));
        let inner = world.spawn(inner).id();
        let mut program = Program::wgsl(TINT);
        for (x, tint, texture) in [(-1.0, RED, Texture::of_target(inner)), (1.0, GREEN, texel(RED))]
        {
            program.set_uniform("tint", color(tint));
            program.set_texture("image", texture);
            let material = Material::default().program(program.clone());
            world.spawn((Mesh::rectangle(2.0, 2.0), material, Transform::from_xyz(x, 0.0, 0.0)));
        }
        frame(world);
        assert_eq!(
            [4, 28].map(|x| pixel(world, screen, x, 4)),
            [[255, 0, 255, 255], [255, 255, 0, 255]]
        );
        // Two meshes, one texture and one program.
        assert_eq!(world.resource::<ShareGroups>().uploaded(), 4);
    });
}

#[test]
fn text_sits_at_its_anchor_and_labels_hide_behind_meshes() {
    on_each_world(|world| {
        let screen = spawn_surface(world);
        let text = Text::new("#").size(12.0).color(color(GREEN));
        let entity = world.spawn(Transform::from_xyz(0.5, -0.5, 0.0)).id();
        // Which quarters have ink: top left, top right, bottom left, bottom right.
        let inked = |world: &mut World| {
            frame(world);
            let picture = screenshot(world, screen).unwrap().to_image();
            let mut quarters = [false; 4];
            for (x, y, _) in picture.enumerate_pixels().filter(|(.., pixel)| pixel[1] > 64) {
                quarters[(y / 16 * 2 + x / 16) as usize] = true;
            }
            (0..4).filter(|&quarter| quarters[quarter]).collect::<Vec<_>>()
        };
        for (anchor, wanted) in [
            (Anchor::TopLeft, &[0][..]),
            (Anchor::TopRight, &[1]),
            (Anchor::BottomLeft, &[2]),
            (Anchor::BottomRight, &[3]),
            (Anchor::Center, &[0, 1, 2, 3]),
            (Anchor::Label, &[3]),
        ] {
            world.entity_mut(entity).insert(text.clone().anchor(anchor));
            assert_eq!(inked(world), wanted, "{anchor:?}");
        }
        world.spawn((sheet(RED), Transform::from_xyz(0.0, 0.0, 1.0)));
        assert_eq!(inked(world), [0; 0]);
        world.entity_mut(entity).insert(text.offset([16.0, 0.0]));
        assert_eq!(inked(world), [1]);
    });
}

#[test]
fn a_crowd_takes_few_draws() {
    on_each_world(|world| {
        spawn_target(world);
        let meshes: [_; 8] = std::array::from_fn(|i| Mesh::rectangle(0.01, 0.01 + i as f32 / 1e3));
        let textures = [RED, GREEN, BLUE, WHITE].map(texel);
        world.spawn_batch((0..20_000).map(|i| {
            let share = i as f32 / 20_000.0;
            let material = Material::lit([share; 4]).texture(textures[i / 8 % 4].clone());
            (meshes[i % 8].clone(), material, Transform::from_xyz(share - 0.5, 0.0, 0.0))
        }));
        let stats = frame(world);
        assert_eq!((stats.drawn, stats.batches), (20_000, 32));
        assert!(stats.work.vulkan_draws <= 8, "{stats:?}");
    });
}

#[test]
fn a_cube_texture_has_its_faces_in_order() {
    on_each_world(|world| {
        let target = spawn_target(world);
        let faces =
            [0, 1, 2, 3, 4, 5].map(|face| RgbaImage::from_pixel(2, 2, [face * 40; 4].into()));
        let cube = Texture::cube(faces.each_ref().map(Into::into)).unwrap();
        let mirror =
            Material::unlit(Vec4::ONE).texture(cube).tex_coords(aglow::TexCoords::Reflection);
        world.spawn((Mesh::sphere(1.0), mirror));
        frame(world);
        let seen = [(27, 16), (4, 16), (16, 27), (16, 4), (16, 16)];
        assert_eq!(seen.map(|(x, y)| (pixel(world, target, x, y)[0] + 10) / 40), [0, 1, 2, 3, 4]);
    });
}

#[test]
fn a_skybox_has_its_files_top_rows_above_and_a_cube_has_them_below() {
    let face = RgbaImage::from_fn(8, 8, |_, y| if y < 4 { BLUE } else { GREEN }.into());
    let grey = image::GrayImage::new(8, 8);
    let mut faces = [aglow::Pixels::from(&face); 6];
    faces[0] = (&grey).into();
    for (cube, wanted) in
        [(Texture::skybox(faces), [BLUE, GREEN]), (Texture::cube(faces), [GREEN, BLUE])]
    {
        on_each_world(|world| {
            let target =
                world.spawn((OffscreenTarget::new(SIDE, SIDE), View::perspective(60.0))).id();
            let material = Material::unlit(Vec4::ONE).texture(cube.clone().unwrap());
            world.spawn((
                Mesh::sphere(5.0),
                material.tex_coords(aglow::TexCoords::Normal).double_sided(true),
            ));
            frame(world);
            assert_eq!([29, 2].map(|y| pixel(world, target, 16, y)), wanted);
        });
    }
}
