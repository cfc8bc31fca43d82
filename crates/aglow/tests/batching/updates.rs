//! Crowds of small texture updates, which share their staging and their copies.

use super::*;

#[test]
fn updates_of_odd_sizes_all_land_across_stretches_and_early_flushes() {
    const SIZE: u32 = 256;
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (SIDE, SIDE));
        let (order, options) =
            (RowOrder::BottomFirst, TextureOptions::new().usage(Usage::Streaming));
        let mut textures =
            [PixelLayout::Rgba8, PixelLayout::Luminance8, PixelLayout::Rgba16F].map(|layout| {
                let texture = context.create_empty_texture(layout, (SIZE, SIZE), &options).unwrap();
                (texture, vec![0; layout.image_bytes(Size::new(SIZE, SIZE))])
            });
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..900 {
            let (texture, model) = &mut textures[random.usize(..3)];
            let (layout, size) =
                (texture.layout(), Size::new(random.u32(1..60), random.u32(1..60)));
            let (x, y) = (random.u32(..=SIZE - size.width), random.u32(..=SIZE - size.height));
            // Low bytes keep every half float finite.
            let bytes: Vec<u8> = (0..layout.image_bytes(size)).map(|_| random.u8(4..64)).collect();
            context
                .update_texture(texture, (x, y), Pixels::new(layout, size, order, &bytes))
                .unwrap();
            for (y, row) in (y..).zip(bytes.chunks(layout.row_bytes(size.width))) {
                model[layout.row_bytes(y * SIZE + x)..][..row.len()].copy_from_slice(row);
            }
        }
        assert!(context.take_stats().flushes >= 2);
        for (texture, model) in &textures {
            let picture =
                context.read_texture(texture, Plane::DEFAULT, texture.layout(), order).unwrap();
            assert!(picture.bytes() == model, "{:?} differs", texture.layout());
        }
    });
}

#[test]
fn tiles_of_a_mipmapped_texture_share_one_flush() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (SIDE, SIDE));
        let options = TextureOptions::new().mipmaps(Mipmaps::Generated);
        let texture =
            context.create_empty_texture(PixelLayout::Rgba8, (1024, 1024), &options).unwrap();
        let bytes = vec![7; 64 * 64 * 4];
        let tile = Pixels::new(PixelLayout::Rgba8, (64, 64), RowOrder::BottomFirst, &bytes);
        (0..256).for_each(|i| {
            context.update_texture(&texture, (i % 16 * 64, i / 16 * 64), tile).unwrap()
        });
        context.flush().unwrap();
        assert_eq!(context.take_stats().flushes, 1);
    });
}

#[test]
fn a_picture_too_large_for_the_cache_goes_up_and_comes_back_whole() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (SIDE, SIDE));
        let (layout, order) = (PixelLayout::Rgba8, RowOrder::BottomFirst);
        let mut bytes = vec![0; 1024 * 1025 * 4];
        fastrand::Rng::with_seed(2).fill(&mut bytes);
        let options = TextureOptions::new().usage(Usage::Streaming);
        let texture = context
            .create_texture_with(Pixels::new(layout, (1024, 1025), order, &bytes), &options)
            .unwrap();
        assert!(
            context.read_texture(&texture, Plane::DEFAULT, layout, order).unwrap().bytes() == bytes
        );
    });
}
