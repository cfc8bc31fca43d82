//! Generated levels: their arithmetic, and their recovery.

use super::*;

/// The mean of each texel's share of the level before, by the overlap of their areas.
fn box_filter(from: &Picture, to: Size, (x, y): (u32, u32)) -> [u8; 4] {
    let share = |texel: u32, at: u32, from: u32, to: u32| {
        let overlap =
            ((texel + 1) * to).min((at + 1) * from).saturating_sub((texel * to).max(at * from));
        overlap as f32 / from as f32
    };
    let size = from.size();
    let weighted = (0..size.height)
        .flat_map(|row| (0..size.width).map(move |column| (column, row)))
        .map(|(column, row)| {
            unit(from.rgba8(column, row).unwrap())
                * share(column, x, size.width, to.width)
                * share(row, y, size.height, to.height)
        });
    (weighted.sum::<Vec4>() * 255.0).round().to_array().map(|channel| channel as u8)
}

#[test]
fn the_last_level_of_an_odd_chain_is_the_mean_of_the_picture() {
    let is_middle = |i: u32| [i % 100, i / 100].iter().all(|at| (25..75).contains(at));
    let greys: Vec<u8> = (0..100 * 100).map(|i| if is_middle(i) { 0 } else { 255 }).collect();
    everywhere(|library| {
        let mut context = small_context(library);
        let pixels = Pixels::new(PixelLayout::Luminance8, (100, 100), RowOrder::TopFirst, &greys);
        let texture = context
            .create_texture_with(pixels, &TextureOptions::new().mipmaps(Mipmaps::Generated))
            .unwrap();
        assert_near(
            level(&mut context, &texture, Plane::DEFAULT.level(6)).rgba8(0, 0).unwrap(),
            [191, 191, 191, 255],
            2,
        );
    });
}

#[test]
fn every_texel_counts_by_its_area() {
    use PixelLayout::*;
    let cases = [
        (Rgba8, TextureKind::TwoD, (13, 6)),
        (Rgba8, TextureKind::Cube, (7, 7)),
        (Alpha8, TextureKind::TwoD, (1, 11)),
        (Rgb8, TextureKind::TwoD, (10, 3)),
        (Rgba32F, TextureKind::TwoD, (8, 8)),
    ];
    everywhere(|library| {
        let mut context = small_context(library);
        for (layout, kind, size) in cases {
            let options = TextureOptions::new().kind(kind).mipmaps(Mipmaps::Generated);
            let texture = context.create_empty_texture(layout, size, &options).unwrap();
            let plane =
                if kind == TextureKind::Cube { CubeFace::NegativeZ.into() } else { Plane::DEFAULT };
            let mut noise = vec![0; Rgba8.image_bytes(size.into())];
            fastrand::Rng::with_seed(1).fill(&mut noise);
            // A draw first, so that the levels are made in the midst of a frame.
            context.set_texture(&texture);
            cover(&mut context);
            context.update_texture_plane(&texture, plane, (0, 0), rgba(size, &noise)).unwrap();
            cover(&mut context);
            let levels: Vec<_> = (0..texture.levels())
                .map(|number| level(&mut context, &texture, plane.level(number)))
                .collect();
            for [from, to] in levels.array_windows() {
                for (x, y) in
                    (0..to.size().area() as u32).map(|i| (i % to.size().width, i / to.size().width))
                {
                    assert_near(to.rgba8(x, y).unwrap(), box_filter(from, to.size(), (x, y)), 1);
                }
            }
        }
    });
}

#[test]
fn every_level_is_as_it_was_after_a_loss() {
    on_lavapipe(|library| {
        let mut context = small_context(library);
        let mut random = fastrand::Rng::with_seed(2);
        for round in 0..24 {
            let mipmaps = [Mipmaps::Given, Mipmaps::Generated][round % 2];
            let texture = context
                .create_empty_texture(
                    PixelLayout::Rgba8,
                    (8, 8),
                    &TextureOptions::new().mipmaps(mipmaps),
                )
                .unwrap();
            for step in 0..6 {
                if step == 1 || random.u8(..5) == 0 {
                    context.generate_mipmaps(&texture).unwrap();
                }
                let number = random.u32(..3);
                let (side, mut noise) = (random.u32(1..=8 >> number), [0; 256]);
                random.fill(&mut noise);
                let at = random.u32(..=(8 >> number) - side);
                context
                    .update_texture_plane(
                        &texture,
                        Plane::DEFAULT.level(number),
                        (at, at),
                        rgba((side, side), &noise),
                    )
                    .unwrap();
            }
            let levels = |context: &mut Context| {
                [0, 1, 2, 3].map(|number| level(context, &texture, Plane::DEFAULT.level(number)))
            };
            let before = levels(&mut context);
            context.simulate_device_loss().unwrap();
            assert!(!context.take_renderer_change().unwrap().needs_refill.contains(&texture.id()));
            assert!(levels(&mut context) == before, "round {round}");
        }
    });
}
