//! Pictures as files have them.

use std::io::Cursor;

use image::{DynamicImage, ImageBuffer, ImageFormat, RgbImage, Rgba};

use super::*;

#[test]
fn one_call_takes_any_picture_of_the_image_crate() {
    let deep = ImageBuffer::from_fn(3, 2, |x, y| {
        Rgba([x * 20_000 + 77, y * 50_000, 257, 40_000].map(|c| c as u16))
    });
    let mut png = Cursor::new(Vec::new());
    deep.write_to(&mut png, ImageFormat::Png).unwrap();
    let opened = image::load_from_memory(png.get_ref()).unwrap();
    let all: [DynamicImage; 10] = [
        opened.to_luma8().into(),
        opened.to_luma_alpha8().into(),
        opened.to_rgb8().into(),
        opened.to_rgba8().into(),
        opened.to_luma16().into(),
        opened.to_luma_alpha16().into(),
        opened.to_rgb16().into(),
        opened.clone(),
        opened.to_rgb32f().into(),
        opened.to_rgba32f().into(),
    ];
    everywhere(|library| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (3, 2));
        let corners = SQUARE.map(|[x, y]| [x, y, x * 0.5 + 0.5, y * 0.5 + 0.5]);
        for picture in &all {
            let texture = context.create_texture(picture).unwrap();
            context.set_texture(&texture.with_sampler(Sampler::NEAREST));
            context
                .draw_arrays(
                    Primitive::Quads,
                    &XY.with(Attribute::TexCoord0, VertexFormat::F32x2),
                    &corners,
                )
                .unwrap();
            aglow_testkit::assert_close(
                &context.screenshot().unwrap().to_image(),
                &picture.to_rgba8(),
                1,
                1.0,
            );
        }
    });
    on_lavapipe(|library| {
        let mut context = small_context(library);
        let texture = context.create_texture(&opened).unwrap();
        let read = context
            .read_texture(&texture, Plane::DEFAULT, PixelLayout::Rgba16, RowOrder::TopFirst)
            .unwrap();
        assert_eq!(read.bytes(), opened.as_bytes());
    });
}

#[test]
fn a_skybox_from_files_has_its_sky_above_its_ground() {
    // Red says which face it is, green is its top half, and blue its right half.
    let files = [0, 1, 2, 3, 4, 5].map(|face| {
        RgbImage::from_fn(2, 2, |x, y| [face * 40, 255 * (1 - y as u8), 255 * x as u8].into())
    });
    // OpenGL's table of faces: the axis, and the directions of a file's top and right.
    let axes = [
        (Vec3::X, Vec3::Y, Vec3::NEG_Z),
        (Vec3::NEG_X, Vec3::Y, Vec3::Z),
        (Vec3::Y, Vec3::NEG_Z, Vec3::X),
        (Vec3::NEG_Y, Vec3::Z, Vec3::X),
        (Vec3::Z, Vec3::Y, Vec3::X),
        (Vec3::NEG_Z, Vec3::Y, Vec3::NEG_X),
    ];
    everywhere(|library| {
        let mut context = small_context(library);
        let options = TextureOptions::new().sampler(Sampler::NEAREST).mipmaps(Mipmaps::Generated);
        let cube = context.create_cube_texture(files.each_ref(), &options).unwrap();
        context.set_texture(&cube);
        for (face, (axis, top, right)) in (0..).zip(axes) {
            let mut square = context.begin(Primitive::Quads).unwrap();
            square.tex_coord_3d(axis + 0.5 * top - 0.5 * right);
            SQUARE.iter().for_each(|&[x, y]| _ = square.vertex([x, y, 0.0]));
            square.end().unwrap();
            assert_eq!(pixel(&mut context, 8, 8), [face * 40, 255, 0, 255]);
        }
        let mut uneven = files.clone();
        uneven[3] = RgbImage::new(4, 4);
        let error = context.create_cube_texture(uneven.each_ref(), &options).unwrap_err();
        assert!(error.kind() == ErrorKind::BadValue && error.to_string().contains("NegativeY"));
    });
}

#[test]
fn a_grey_face_takes_no_colour_from_the_rest_of_a_cube() {
    on_lavapipe(|library| {
        let mut context = small_context(library);
        let face = |layout, bytes| Pixels::new(layout, (1, 1), RowOrder::TopFirst, bytes);
        let mut faces = [face(PixelLayout::Rgb8, &RED[..3]); 6];
        faces[5] = face(PixelLayout::LuminanceAlpha16, &[9; 4]);
        let cube = context.create_cube_texture(faces, &TextureOptions::new()).unwrap();
        for (face, wanted) in [(CubeFace::ALL[0], RED), (CubeFace::ALL[5], [9; 4])] {
            let read = context.read_texture(&cube, face, PixelLayout::Rgba8, RowOrder::TopFirst);
            assert_eq!(read.unwrap().bytes(), wanted);
        }
    });
}

#[test]
fn a_picture_of_untyped_literals_is_taken_as_bytes() {
    let rgba = ImageBuffer::from_pixel(1, 1, Rgba([255, 0, 0, 255]));
    let grey = ImageBuffer::from_pixel(1, 1, image::Luma([128]));
    let layouts = [Pixels::from(&rgba).layout(), Pixels::from(&grey).layout()];
    assert_eq!(layouts, [PixelLayout::Rgba8, PixelLayout::Luminance8]);
}
