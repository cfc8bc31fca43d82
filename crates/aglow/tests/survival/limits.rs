//! Each limit of docs/limits.md: the limit itself is taken, and one more is refused by name.

use aglow::ErrorKind::LimitExceeded;
use aglow::glam::Vec2;
use aglow::*;
use aglow_testkit::{Driver, with_library};

use crate::gallery::{COLORED, mesh_of, square, strip};
use crate::misuse::amid_frames;
use crate::stage::{plain_context, refused};

#[track_caller]
fn over<T: std::fmt::Debug>(result: Result<T, impl Into<Error>>, words: &str) {
    refused(result, LimitExceeded, words);
}

#[test]
fn sizes_of_images_and_buffers() {
    amid_frames(|context| {
        let side = context.screen_format().renderer().max_texture_size();
        let (layout, options) = (PixelLayout::Rgba8, TextureOptions::new());
        let longest = context.create_empty_texture(layout, (side, 1), &options).unwrap();
        context.update_texture(&longest, (side - 1, 0), square(1, &[1; 4])).unwrap();
        let words = format!("limit of {side} a side");
        for size in [(side + 1, 1), (u32::MAX, u32::MAX)] {
            over(context.create_empty_texture(layout, size, &options), &words);
            over(
                context.create_texture(Pixels::new(layout, size, RowOrder::TopFirst, &[])),
                &words,
            );
            over(context.create_pbuffer(size), "a side");
            let rows = BlockLayout::new(layout, size, RowOrder::TopFirst);
            over(context.attach_memory(Block::new(4).unwrap(), rows), "a side");
        }
        let cube = TextureOptions::new().kind(TextureKind::Cube);
        over(context.create_empty_texture(PixelLayout::Rgba32F, (8192, 8192), &cube), "bytes");
        over(Block::new((2 << 30) + 1), "2 GiB");
        over(context.map_block(usize::MAX), "2 GiB");
    });
}

#[test]
fn the_lowest_limits_of_the_specification_are_imposed() {
    for driver in Driver::available() {
        with_library(&driver.options().emulation(Emulation::Minimal), |library| {
            let mut context = plain_context(library);
            context.create_pbuffer((4096, 1)).unwrap();
            over(context.create_pbuffer((4097, 1)), "limit of 4096");
            over(context.map_block((1 << 30) + 1), "limit of 1073741824");
            assert!(!context.imports_blocks());
            let layout = VertexLayout::new().with(Attribute::Position, VertexFormat::F32);
            let vertices = vec![0f32; (1 << 24) + 1];
            let mesh =
                context.create_indexed_mesh(Primitive::Points, &layout, &vertices, &[1u32 << 24]);
            over(context.draw(&mesh.unwrap()), "limit of 16777215");
        });
    }
}

#[test]
fn counts_of_vertices_buffers_instances_lights_and_targets() {
    amid_frames(|context| {
        let buffer = context.create_buffer(&strip([0; 4], 4), Usage::Static).unwrap();
        let with = |streams: u8| {
            let layout =
                |index| VertexLayout::new().with(Attribute::Custom(index), VertexFormat::F32);
            let first = Mesh::builder(Primitive::Points).vertices(&buffer, &COLORED);
            (1..streams)
                .fold(first, |mesh, index| mesh.vertices(&buffer, &layout(index - 1)))
                .build()
        };
        with(8).unwrap();
        over(with(9), "limit of 8");
        context.create_mesh::<u8>(Primitive::Points, &COLORED.with_stride(2048), &[]).unwrap();
        over(context.create_mesh::<u8>(Primitive::Points, &COLORED.with_stride(2052), &[]), "2048");

        let instances = vec![Instance::DEFAULT; (1 << 22) + 1];
        over(context.draw_instanced(&mesh_of(&buffer).unwrap(), &instances), "4194304");
        context.set_light(7, None).unwrap();
        over(context.set_light(8, None), "has 8");
        over(context.set_draw_buffers(&[ColorBuffer::Back; 5]), "limit of 4");
        let target = context.create_texture(square(1, &[0; 4])).unwrap();
        over(context.attach_textures(&[(&target, Plane::DEFAULT); 5], None), "limit of 4");
    });
}

#[test]
fn vertices_between_begin_and_end() {
    let Some(driver) = Driver::available().pop() else { return };
    with_library(&driver.options(), |library| {
        let mut context = plain_context(library);
        let mut points = context.begin(Primitive::Points).unwrap();
        for _ in 0..1 << 24 {
            points.vertex(glam::Vec3::ZERO);
        }
        over(points.end(), "16777215");
        context.flush().unwrap();
        assert_eq!(context.take_stats().draws, 0);
    });
}

#[test]
fn the_nesting_and_the_steps_of_lists() {
    amid_frames(|context| {
        let mut calling = |callees: &[&List]| {
            context.begin_list().unwrap();
            callees.iter().for_each(|callee| context.call_list(callee).unwrap());
            context.end_list()
        };
        let leaf = calling(&[]).unwrap();
        let deepest = (1..64).fold(leaf.clone(), |list, _| calling(&[&list]).unwrap());
        over(calling(&[&deepest]), "64 deep");
        // Each of these doubles the steps, so that 24 small lists would take minutes to call.
        let widest = (0..23).fold(leaf, |list, _| calling(&[&list, &list]).unwrap());
        over(calling(&[&widest, &widest]), "16777216 steps");
        context.call_list(&deepest).unwrap();
    });
}

#[test]
fn regions_and_requests() {
    let slope = |height: f32| Region::polygon(&[Vec2::ZERO, Vec2::splat(height), Vec2::Y * height]);
    assert!(slope(16_384.0).unwrap().rects().len() > 16_000);
    over(slope(17_000.0), "16384 rectangles");
    over(Region::ellipse(Rect::new(0, 0, 1, 1 << 30)), "4194304 steps");
    let request = |len: usize| format!("{:len$}", "rgba").parse::<FormatRequest>();
    assert!(request(16_384).is_ok());
    over(request(16_385), "16384");
}

#[test]
fn programs_and_fonts() {
    amid_frames(|context| {
        let mut compile = |source| context.create_program(source);
        let (long, wordy) = (" ".repeat((1 << 20) + 1), "(".repeat(32_769));
        over(compile(ProgramSource::Wgsl(&long)), "1048576 bytes");
        over(compile(ProgramSource::Wgsl(&wordy)), "32768 tokens");
        let words = vec![0; 131_073];
        over(compile(ProgramSource::SpirV { vertex: &words, fragment: &words }), "131072 words");
        let macros: String =
            (0..40).map(|level| format!("#define M{level} M{}\n", level + 1)).collect();
        let nested = format!("#version 450\n{macros}M0");
        over(compile(ProgramSource::Glsl { vertex: &nested, fragment: &nested }), "32 deep");

        over(context.create_font(FontSource::Default, 1025.0, FontStyle::empty()), "1024");
        let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("sparse.ttf");
        std::fs::File::create(&path).unwrap().set_len((256 << 20) + 1).unwrap();
        over(context.create_font(FontSource::File(&path), 9.0, FontStyle::empty()), "268435456");
        std::fs::remove_file(path).unwrap();
        let font = context.create_font(FontSource::Default, 1024.0, FontStyle::empty()).unwrap();
        over(context.create_glyph_lists(&font, std::iter::repeat('a')), "65536");
    });
}
