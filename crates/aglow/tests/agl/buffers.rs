//! Every buffer that a format reports is really there, with the size that it reports.

use aglow::ColorBuffer::*;
use aglow::*;
use aglow_testkit::{Driver, context_on_pbuffer, on_each_driver, with_library};

use crate::paint::*;
use crate::screen::*;

#[test]
fn a_back_buffer_shows_at_the_swap_and_a_front_buffer_at_the_flush() {
    on_each_screen(|screen| {
        let pane = screen.pane(SIZE);
        let mut context = screen.attached(&double(), &pane);
        frame(&mut context, RED, BLUE);
        mark(&mut context, GREEN, WHITE);
        context.finish().unwrap();
        assert_eq!(pane.window.presents(), 1);
        pane.assert_shows(marked(RED, BLUE));
        assert_buffer(&mut context, Front, marked(RED, BLUE));
        assert_buffer(&mut context, Back, marked(GREEN, WHITE));

        context.set_draw_buffer(Front);
        fill(&mut context, MARK, YELLOW);
        context.flush().unwrap();
        pane.assert_shows(marked(YELLOW, BLUE));
        context.swap_buffers().unwrap();
        pane.assert_shows(marked(GREEN, WHITE));
        drop(context);

        for request in [single(), single().samples(4)] {
            let mut context = screen.attached(&request, &pane);
            mark(&mut context, BLUE, RED);
            context.flush().unwrap();
            pane.assert_shows(marked(BLUE, RED));
            fill(&mut context, MARK, WHITE);
            context.swap_buffers().unwrap();
            pane.assert_shows(marked(WHITE, RED));
        }
    });
}

#[test]
fn a_backing_store_survives_the_swap() {
    on_each_screen(|screen| {
        for request in [double(), double().samples(4), double().supersample()] {
            let pane = screen.pane(SIZE);
            let mut context = screen.attached(&request.backing_store(), &pane);
            clear(&mut context, BLUE);
            for column in 0..4 {
                fill(&mut context, Rect::new(column, 0, 1, 5), RED);
                context.swap_buffers().unwrap();
                let so_far = boxed(Rect::new(0, 0, column as u32 + 1, 5), RED, BLUE);
                pane.assert_shows(so_far);
                assert_buffer(&mut context, Back, so_far);
            }
        }
    });
}

#[test]
fn each_colour_format_has_the_steps_that_it_reports() {
    let requests = [
        (single().color(5, 6, 5), [5, 6, 5, 0]),
        (single().color(5, 5, 5).alpha(1), [5, 5, 5, 1]),
        (single(), [8; 4]),
        (single().color(10, 10, 10), [10, 10, 10, 2]),
    ];
    on_each_driver(|library, _| {
        for (request, bits) in &requests {
            const STEPS: u32 = 4096;
            let mut context = context_on_pbuffer(library, request, (STEPS, 1));
            assert_eq!(context.screen_format().color().bits(), *bits);
            let mut ramp = context.begin(Primitive::Quads).unwrap();
            ramp.color([0.0; 4]).vertex([-1.0, 1.0, 0.0]).vertex([-1.0, -1.0, 0.0]);
            ramp.color([1.0; 4]).vertex([1.0, -1.0, 0.0]).vertex([1.0, 1.0, 0.0]);
            ramp.end().unwrap();
            let whole = Size::new(STEPS, 1);
            let row = context.read_pixels(whole, PixelLayout::Rgba32F, RowOrder::TopFirst).unwrap();
            for (channel, bits) in bits.iter().enumerate() {
                let mut levels: Vec<_> =
                    (0..STEPS).map(|x| row.rgba(x, 0).unwrap()[channel]).collect();
                levels.dedup();
                assert_eq!(levels.len(), 1 << bits, "channel {channel} of {request:?}");
            }
        }
    });
}

#[test]
fn float_colour_is_not_clamped_and_has_its_precision() {
    // 2^-16 is too fine for a half float near 1.
    let fine = 1.0 + 2f32.powi(-16);
    on_each_driver(|library, _| {
        for (bits, kept) in [(16, 1.0), (32, fine)] {
            let request = single().float().color(bits, bits, bits);
            let mut context = context_on_pbuffer(library, &request, SIZE);
            assert_eq!(context.screen_format().red_bits(), bits);
            context.clear(Clear::color([1000.0, -2.5, fine, 1.0])).unwrap();
            assert_eq!(pixel(&mut context, PixelLayout::Rgba32F, 0, 0), [1000.0, -2.5, kept, 1.0]);
            context.set_blend(Blend::ADDITIVE);
            (0..3).for_each(|_| fill(&mut context, MARK, YELLOW));
            assert_eq!(pixel(&mut context, PixelLayout::Rgba32F, 3, 3)[..2], [1003.0, 0.5]);
        }
    });
}

#[test]
fn every_colour_format_reaches_a_window() {
    on_each_screen(|screen| {
        let sized = [(5, 6, 5), (5, 5, 5), (10, 10, 10)].map(|(r, g, b)| double().color(r, g, b));
        let others = [double().srgb(), double().float(), double().float().color(32, 32, 32)];
        for request in sized.into_iter().chain(others) {
            let pane = screen.pane(SIZE);
            let mut context = screen.attached(&request, &pane);
            frame(&mut context, YELLOW, BLUE);
            pane.assert_shows(marked(YELLOW, BLUE));
            // This one is composed, not copied.
            context.set_surface_opacity(Opacity::Straight);
            frame(&mut context, RED, GREEN);
            pane.assert_shows(marked(RED, GREEN));
        }
    });
}

/// Draws a near mark and then a far sheet, which must go behind it.
fn assert_depth_works(context: &mut Context) {
    context.set_depth_test(DepthTest::DEFAULT);
    mark(context, RED, BLACK);
    context.set_color(unit(BLUE));
    quad(context, Size::from(SIZE).into(), 0.5).unwrap();
    assert_drawn(context, marked(RED, BLUE));
    for ((x, y), depth) in [((3, 3), 0.5), ((3, 12), 0.75)] {
        assert!((pixel(context, PixelLayout::Depth32F, x, y)[0] - depth).abs() < 1e-4);
    }
    context.set_depth_test(None);
}

fn assert_stencil_works(context: &mut Context) {
    context.set_stencil_test(StencilTest::DEFAULT.reference(0x81).pass(StencilOp::Replace));
    mark(context, RED, BLUE);
    context.set_stencil_test(StencilTest::DEFAULT.reference(0x81).compare(Compare::Equal));
    fill(context, Size::from(SIZE).into(), GREEN);
    assert_drawn(context, marked(GREEN, BLUE));
    assert_eq!([3, 12].map(|y| pixel(context, PixelLayout::Stencil8, 3, y)[0]), [129.0, 0.0]);
    context.set_stencil_test(None);
}

#[test]
fn a_depth_buffer_hides_and_has_its_precision() {
    on_each_driver(|library, _| {
        for wanted in [16, 24, 32] {
            let mut context = context_on_pbuffer(library, &single().depth(wanted), SIZE);
            let bits = context.screen_format().depth_bits();
            assert!(bits >= wanted);
            assert_depth_works(&mut context);
            context.clear(Clear::NONE.depth(1e-6)).unwrap();
            let error = (pixel(&mut context, PixelLayout::Depth32F, 0, 0)[0] - 1e-6).abs();
            let real = [(1e-7, 16), (0.0, 24)].into_iter().find(|&(least, _)| error > least);
            assert_eq!(real.map_or(32, |(_, bits)| bits), bits);
        }
        let mut context = context_on_pbuffer(library, &single(), SIZE);
        let read = context.read_pixels(MARK, PixelLayout::Depth32F, RowOrder::TopFirst);
        assert_fails(read, ErrorKind::BadDrawable);
    });
}

#[test]
fn depth_and_stencil_work_with_any_antialiasing() {
    on_each_driver(|library, _| {
        for request in [double(), double().samples(4), double().supersample()] {
            let (mut context, _) = headless(library, &request.depth(24).stencil(8));
            assert_depth_works(&mut context);
            assert_stencil_works(&mut context);
        }
    });
}

#[test]
fn without_d24s8_a_format_gets_d32s8_and_says_so() {
    for driver in Driver::available() {
        with_library(&driver.options().emulation(Emulation::MoltenVk), |library| {
            let mut context = context_on_pbuffer(library, &single().depth(24).stencil(8), SIZE);
            let format = context.screen_format();
            assert_eq!((format.depth_bits(), format.stencil_bits()), (32, 8));
            assert_depth_works(&mut context);
            assert_stencil_works(&mut context);
        });
    }
}

/// The levels of red, in quarters, along a shallow edge.
fn edge_levels(context: &mut Context) -> Vec<u8> {
    clear(context, BLACK);
    let mut wedge = context.begin(Primitive::Triangles).unwrap();
    wedge.vertex([-1.0, -1.0, 0.0]).vertex([1.0, -1.0, 0.0]).vertex([1.0, -0.3, 0.0]);
    wedge.end().unwrap();
    let image = context.screenshot().unwrap().to_image();
    let mut levels: Vec<_> = image.pixels().map(|pixel| (pixel[0] / 32).div_ceil(2)).collect();
    levels.sort_unstable();
    levels.dedup();
    levels
}

#[test]
fn multisampling_and_supersampling_smooth_an_edge() {
    on_each_driver(|library, _| {
        assert_eq!(edge_levels(&mut context_on_pbuffer(library, &single(), SIZE)), [0, 4]);
        let requests = [single().samples(4), single().multisample(), single().supersample()];
        for (request, supersampled) in requests.iter().zip([false, false, true]) {
            let mut context = context_on_pbuffer(library, request, (64, 64));
            let format = context.screen_format();
            assert_eq!((format.samples(), format.supersampled()), (4, supersampled));
            assert_eq!(edge_levels(&mut context), [0, 1, 2, 3, 4]);
            // Coordinates still count whole pixels.
            context.set_scissor(MARK);
            fill(&mut context, Size::from(SIZE).into(), GREEN);
            context.set_scissor(None);
            let image = context.screenshot().unwrap().to_image();
            assert_eq!(image.pixels().filter(|pixel| pixel.0 == GREEN).count(), 24);
        }
    });
}

#[test]
fn sample_alpha_turns_alpha_into_coverage() {
    on_each_driver(|library, _| {
        for (request, red) in
            [(single().samples(4), 1.0), (single().samples(4).sample_alpha(), 0.5)]
        {
            let mut context = context_on_pbuffer(library, &request, SIZE);
            mark(&mut context, [255, 0, 0, 115], BLACK);
            assert!((pixel(&mut context, PixelLayout::Rgba8, 3, 3)[0] - red).abs() < 0.01);
        }
    });
}

#[test]
fn auxiliary_buffers_are_drawn_and_read_apart() {
    on_each_driver(|library, _| {
        for request in [double(), double().samples(4)] {
            let (mut context, _) = headless(library, &request.aux(4));
            let inks = [RED, GREEN, BLUE, YELLOW];
            for (i, ink) in (0..).zip(inks) {
                context.set_draw_buffer(Aux(i));
                mark(&mut context, ink, BLACK);
            }
            context.set_draw_buffers(&[Back, Aux(3)]).unwrap();
            frame(&mut context, WHITE, RED);
            context.set_draw_buffer(None);
            mark(&mut context, GREEN, GREEN);
            for (i, ink) in (0..3).zip(inks) {
                assert_buffer(&mut context, Aux(i), marked(ink, BLACK));
            }
            assert_buffer(&mut context, Aux(3), marked(WHITE, RED));
            assert_buffer(&mut context, Front, marked(WHITE, RED));
            context.set_draw_buffer(Aux(4));
            assert_fails(cover(&mut context), ErrorKind::BadDrawable);
        }
    });
}

#[test]
fn an_auxiliary_buffer_has_its_own_depth_only_if_asked() {
    on_each_driver(|library, _| {
        let request = single().aux(1).depth(16);
        for (request, ink) in [(request.clone(), BLUE), (request.aux_depth_stencil(), GREEN)] {
            let mut context = context_on_pbuffer(library, &request, SIZE);
            context.set_depth_test(DepthTest::DEFAULT);
            context.set_draw_buffer(Aux(0));
            clear(&mut context, BLUE);
            context.set_draw_buffer(Back);
            mark(&mut context, RED, BLACK);
            context.set_draw_buffer(Aux(0));
            fill(&mut context, MARK, GREEN);
            assert_buffer(&mut context, Aux(0), marked(ink, BLUE));
        }
    });
}

#[test]
fn accumulation_has_all_five_operations() {
    on_each_driver(|library, _| {
        for request in [single().accum(16), single().accum(32), single().accum(16).supersample()] {
            let mut context = context_on_pbuffer(library, &request, SIZE);
            context.clear(Clear::NONE.accum([9.0; 4])).unwrap();
            mark(&mut context, RED, BLACK);
            context.accum(Accum::Load(0.8)).unwrap();
            clear(&mut context, GREEN);
            // The sum goes below zero on the way.
            for step in [Accum::Accumulate(0.4), Accum::Add(-0.2), Accum::Multiply(0.5)] {
                context.accum(step).unwrap();
            }
            context.accum(Accum::Add(0.1)).unwrap();
            context.accum(Accum::Return(2.0)).unwrap();
            assert_near(&mut context, 1, marked([204, 102, 0, 255], [0, 102, 0, 255]));

            context.clear(Clear::color(unit(BLUE)).accum([1.0; 4])).unwrap();
            context.set_scissor(MARK);
            context.set_color_mask(ColorMask::RED);
            context.accum(Accum::Return(1.0)).unwrap();
            assert_drawn(&mut context, marked([255, 0, 255, 255], BLUE));
        }
        let mut context = context_on_pbuffer(library, &single(), SIZE);
        assert_fails(context.accum(Accum::Load(1.0)), ErrorKind::BadDrawable);
    });
}

#[test]
fn thirty_two_bits_of_accumulation_keep_what_sixteen_lose() {
    on_each_driver(|library, _| {
        for (bits, kept) in [(16, CLEAR), (32, WHITE)] {
            let mut context = context_on_pbuffer(library, &single().accum(bits), SIZE);
            context.clear(Clear::NONE.accum([1.0; 4])).unwrap();
            for step in [Accum::Add(2f32.powi(-20)), Accum::Add(-1.0), Accum::Return(2f32.powi(20))]
            {
                context.accum(step).unwrap();
            }
            assert_drawn(&mut context, plain(kept));
        }
    });
}

#[test]
fn stereo_has_two_eyes_shown_side_by_side() {
    on_each_screen(|screen| {
        let pane = screen.pane((32, 16));
        let mut context = screen.attached(&double().stereo(), &pane);
        let band = Rect::new(0, 0, 32, 4);
        for (eye, color) in [(BackLeft, RED), (BackRight, GREEN)] {
            context.set_draw_buffer(eye);
            clear(&mut context, color);
        }
        context.set_draw_buffer(Back);
        fill(&mut context, band, BLUE);
        context.swap_buffers().unwrap();
        assert_buffer(&mut context, FrontLeft, boxed(band, BLUE, RED));
        assert_buffer(&mut context, FrontRight, boxed(band, BLUE, GREEN));
        pane.assert_shows(|x, y| boxed(band, BLUE, if x < 16 { RED } else { GREEN })(x, y));

        let (mut mono, _) = headless(screen.library, &double());
        mono.set_draw_buffer(BackRight);
        assert_fails(cover(&mut mono), ErrorKind::BadDrawable);
    });
}
