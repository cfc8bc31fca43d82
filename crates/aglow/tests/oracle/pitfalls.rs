//! Textures that other backends have got wrong.

use aglow::{FormatRequest, Mipmaps, PixelLayout, Plane, RowOrder, Sampler, TextureOptions};
use aglow_testkit::oracle::{CELL, Call, Image, TextureSpec};
use aglow_testkit::{context_on_pbuffer, on_each_driver};

use crate::check::check;
use crate::textures::{gallery, show, show_levels, with_given_levels};

#[test]
fn an_odd_one_channel_texture_does_not_misalign_the_next() {
    let mut scene = gallery(2, 1);
    let bytes = |count: u8| (0..count).map(|i| 255 - i * 2).collect::<Vec<u8>>();
    let grey = Image::new(PixelLayout::Luminance8, (5, 5), bytes(25));
    let color = Image::new(PixelLayout::Rgba8, (5, 5), bytes(100));
    for texture in [grey, color].map(|image| scene.texture_of(image, Sampler::NEAREST)) {
        show(&mut scene, texture);
    }
    for picture in check(&scene).iter().map(|outcome| outcome.color()) {
        for texel in 0..25 {
            let (x, y) = (texel % 5 * 6 + 4, CELL - 1 - (texel / 5 * 6 + 4));
            let texel = texel as usize;
            assert_eq!(picture[(x, y)].0[..3], [bytes(25)[texel]; 3]);
            assert_eq!(picture[(x + CELL, y)].0, bytes(100)[texel * 4..][..4]);
        }
    }
}

#[test]
fn three_rgb_pixels_in_rows_of_nine_and_of_twelve_bytes_with_mipmaps() {
    let mut scene = gallery(2, 2);
    let base = TextureSpec::two_d(PixelLayout::Rgb8, (3, 3));
    let spec = TextureSpec { mipmaps: Mipmaps::Generated, ..base };
    // Mesa's level 1 is the middle texel, and Aglow's the mean, so here the two are one.
    let slopes = [25, -30, 12];
    let bytes: Vec<u8> =
        (0..27).map(|i| (128 + (i / 3 - 4) * slopes[i as usize % 3]) as u8).collect();
    for alignment in [1, 4] {
        let texture = scene.texture(spec, Sampler::NEAREST);
        let image = Image::new(spec.layout, spec.size, bytes.clone()).inside(3, alignment, (0, 0));
        assert_eq!(image.pixels().stride(), if alignment == 1 { 9 } else { 12 });
        scene.call(Call::Upload(texture, Plane::DEFAULT, (0, 0), image));
        show_levels(&mut scene, texture, spec);
    }
    for picture in check(&scene).iter().map(|outcome| outcome.color()) {
        let (padded, tight) = picture.split_at(picture.len() / 2);
        assert!(padded == tight);
    }
}

#[test]
fn every_level_of_an_rgb_texture_has_alpha_one() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (1, 1));
        let options = TextureOptions::new().mipmaps(Mipmaps::Generated);
        for alignment in [1, 4] {
            let image = Image::noise(PixelLayout::Rgb8, (3, 3), 1).inside(3, alignment, (0, 0));
            let texture = context.create_texture_with(image.pixels(), &options).unwrap();
            for plane in [0, 1].map(|level| Plane::DEFAULT.level(level)) {
                let read =
                    context.read_texture(&texture, plane, PixelLayout::Alpha8, RowOrder::TopFirst);
                assert!(read.unwrap().bytes().iter().all(|&alpha| alpha == 255));
            }
        }
    });
}

#[test]
fn every_level_of_bc1_at_whole_and_broken_blocks() {
    let mut scene = gallery(4, 2);
    for size in [(8, 8), (10, 6)] {
        let (texture, spec) = with_given_levels(&mut scene, PixelLayout::Bc1, size);
        show_levels(&mut scene, texture, spec);
    }
    check(&scene);
}
