//! One bad entity gets one message, and never stops the rest.

use aglow::glam::Vec3;
use aglow::{
    CubeFace, FormatRequest, LibraryOptions, PixelLayout, Pixels, Primitive, Rect, RowOrder,
};

use crate::*;

#[test]
fn each_error_is_reported_once_with_its_entity() {
    on_each_world(|world| {
        let screen = spawn_surface(world);
        world.spawn((sheet(GREEN), Transform::from_xyz(0.0, 0.0, 1.0)));
        let (nobody, stranger) =
            (world.spawn_empty().id(), world.spawn(OffscreenTarget::new(2, 2)).id());
        let mut check = |kind, spawn: &dyn Fn(&mut EntityWorldMut)| {
            let mut entity = world.spawn_empty();
            spawn(&mut entity);
            let entity = entity.id();
            assert_eq!(errors(world), [(entity, kind)]);
            frame(world);
            assert_eq!(center(world, screen), GREEN);
        };
        macro_rules! check {
            ($kind:ident, $($component:expr),+) => {
                check(ErrorKind::$kind, &|entity| _ = entity.insert(($($component,)+)))
            };
        }
        let mesh = || Mesh::rectangle(1.0, 1.0);
        let with_texture = |size: (u32, u32), bytes: &[u8]| {
            let pixels = Pixels::new(PixelLayout::Luminance8, size, RowOrder::TopFirst, bytes);
            Material::default().texture(Texture::new(pixels).unwrap())
        };
        check!(NoDrawable, mesh(), Material::showing(nobody));
        check!(NoDrawable, mesh(), Material::showing(screen));
        check!(ForeignObject, mesh(), Material::showing(stranger));
        check!(BadProgram, mesh(), Material::default().program(Program::wgsl("fn (")));
        check!(BadValue, mesh(), with_texture((0, 0), &[]));
        check!(LimitExceeded, mesh(), with_texture((1 << 17, 1), &[0; 1 << 17]));
        check!(NoDrawable, View::perspective(60.0), RendersTo(nobody));
        check!(BadValue, View::perspective(f32::NAN));
        check!(BadValue, View::perspective(60.0).range(0.0, 1.0));
        check!(BadValue, View::orthographic(0.0));
        check!(BadValue, View::perspective(60.0), Transform::from_scale(Vec3::ZERO));
        check!(OutOfRange, View::cube_face(CubeFace::NegativeY));
        check!(BadFont, Text::new("a").font(Font::bytes([1, 2, 3])));
        check!(BadValue, OffscreenTarget::new(0, 4));
        check!(LimitExceeded, OffscreenTarget::new(u32::MAX, 4));
        check!(
            NoMatchingFormat,
            OffscreenTarget::new(4, 4),
            Format(FormatRequest::rgba().aux(200))
        );
        check!(BadValue, OffscreenTarget::new(4, 4), VirtualScreen(7));
        check!(
            OutOfRange,
            OffscreenTarget::new(4, 4),
            ReadPixels::default().rect(Rect::new(3, 3, 2, 2))
        );
    });
}

#[test]
fn a_failing_surface_leaves_the_others_alone() {
    on_each_world(|world| {
        let [good, closed, full, both] = [(); 4].map(|()| spawn_surface(world));
        world.spawn(sheet(GREEN));
        frame(world);
        world.resource::<Surfaces>().window(closed).unwrap().close();
        assert_eq!(errors(world), [(closed, ErrorKind::BadWindow)]);
        world.entity_mut(full).insert(FullScreen::default());
        assert_eq!(errors(world), [(full, ErrorKind::BadFullScreen)]);
        world.entity_mut(both).insert(OffscreenTarget::new(2, 2));
        assert_eq!(errors(world), [(both, ErrorKind::BadValue)]);
        frame(world);
        assert_eq!([good, full, both].map(|it| center(world, it)), [GREEN; 3]);
    });
}

#[test]
fn an_error_that_returns_is_sent_again_and_logged_once() {
    thread_local!(static LOGGED: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });
    struct Counter;

    impl log::Log for Counter {
        fn enabled(&self, metadata: &log::Metadata) -> bool {
            metadata.target().starts_with("aglow_ecs")
        }

        fn log(&self, record: &log::Record) {
            LOGGED.set(LOGGED.get() + u32::from(self.enabled(record.metadata())));
        }

        fn flush(&self) {}
    }

    log::set_logger(&Counter).unwrap();
    log::set_max_level(log::LevelFilter::Error);
    on_each_world(|world| {
        let target = spawn_target(world);
        for _ in 0..2 {
            world.entity_mut(target).insert(View::orthographic(0.0));
            assert_eq!(errors(world), [(target, ErrorKind::BadValue)]);
            world.entity_mut(target).insert(flat_view());
            frame(world);
        }
        assert_eq!(LOGGED.take(), 1);
    });
}

#[test]
fn no_renderer_is_a_message_for_each_target() {
    let world = &mut World::new();
    assert_eq!(screenshot(world, Entity::PLACEHOLDER).unwrap_err().kind(), ErrorKind::NoDrawable);
    world.insert_resource(Renderers::with_options(LibraryOptions::new().renderer("no such GPU")));
    let screen = spawn_surface(world);
    world.spawn(sheet(RED));
    assert_eq!(errors(world), [(screen, ErrorKind::NoRenderer)]);
    assert_eq!(frame(world).targets, 0);
}

#[test]
fn bad_data_is_refused_when_it_is_given() {
    let triangle = || Mesh::builder(Primitive::Triangles, [Vec3::X, Vec3::Y, Vec3::Z]);
    assert_eq!(triangle().normals([Vec3::Z]).build().unwrap_err().kind(), ErrorKind::Mismatch);
    assert_eq!(triangle().indices([0, 1, 3]).build().unwrap_err().kind(), ErrorKind::OutOfRange);
    let pixels = |side| Pixels::new(PixelLayout::Rgba8, (side, side), RowOrder::TopFirst, &[0; 16]);
    assert_eq!(Texture::new(pixels(3)).unwrap_err().kind(), ErrorKind::ShortData);
    assert_eq!(
        Texture::cube([1, 1, 2, 1, 1, 1].map(pixels)).unwrap_err().kind(),
        ErrorKind::BadValue
    );
}

#[test]
fn an_empty_mesh_draws_nothing() {
    on_each_world(|world| {
        let target = spawn_target(world);
        world.spawn(
            Mesh::builder(Primitive::Triangles, [Vec3::ZERO; 0]).indices([]).build().unwrap(),
        );
        frame(world);
        assert_eq!(center(world, target), BLACK);
    });
}
