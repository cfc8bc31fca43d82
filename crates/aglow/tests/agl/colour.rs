//! What becomes of a colour on its way to each kind of drawable, and to the desktop.

use aglow::*;
use aglow_testkit::{WindowOptions, XServerOptions};

use crate::paint::*;
use crate::screen::*;

const ORANGE: [f32; 4] = [1.0, 0.5, 0.0, 1.0];
const PLAIN_ORANGE: Color = [255, 128, 0, 255];
const SRGB_ORANGE: Color = [255, 188, 0, 255];

/// Draws into memory, and gives the bytes.
fn into_memory(context: &mut Context, layout: PixelLayout) -> Loan {
    let rows = BlockLayout::new(layout, SIZE, RowOrder::TopFirst);
    let loan = context.attach_memory(Block::new(1024).unwrap(), rows).unwrap();
    cover(context).unwrap();
    loan
}

fn assert_holds(context: &mut Context, loan: Loan, bytes: Color) {
    let block = context.reclaim(loan).unwrap().to_vec();
    assert_image(&image::RgbaImage::from_raw(16, 16, block).unwrap(), 1, plain(bytes));
}

#[test]
fn a_half_is_128_everywhere_and_188_with_srgb() {
    on_each_screen(|screen| {
        for (request, wanted) in [(double(), PLAIN_ORANGE), (double().srgb(), SRGB_ORANGE)] {
            let pane = screen.pane(SIZE);
            let mut context = screen.attached(&request, &pane);
            context.set_color(ORANGE);
            context.set_clip_region(&MARK.into());
            for composed in [false, true] {
                context.set_enabled(ContextOption::ClipRegion, composed);
                cover(&mut context).unwrap();
                context.swap_buffers().unwrap();
                pane.assert_near(1, marked(wanted, if composed { BLACK } else { wanted }));
            }

            let pbuffer = context.create_pbuffer(SIZE).unwrap();
            context.attach_pbuffer(&pbuffer).unwrap();
            cover(&mut context).unwrap();
            assert_near(&mut context, 1, plain(wanted));

            let loan = into_memory(&mut context, PixelLayout::Rgba8);
            assert_holds(&mut context, loan, wanted);
        }
    });
}

#[test]
fn one_material_is_right_in_bgra_rgba_and_srgb_within_a_frame() {
    aglow_testkit::on_each_driver(|library, _| {
        let mut context = context(library, &single());
        let texture = texture_of(&mut context, plain(YELLOW));
        context.set_texture(&texture);
        context.set_color(ORANGE);
        let srgb = PbufferOptions::new().format(&library.choose_format(&single().srgb()).unwrap());
        let pbuffer = context.create_pbuffer_with(SIZE, &srgb).unwrap();
        let [bgra, rgba] = [PixelLayout::Bgra8, PixelLayout::Rgba8]
            .map(|layout| into_memory(&mut context, layout));
        context.attach_pbuffer(&pbuffer).unwrap();
        cover(&mut context).unwrap();
        assert_near(&mut context, 1, plain(SRGB_ORANGE));
        assert_holds(&mut context, bgra, [0, 128, 255, 255]);
        assert_holds(&mut context, rgba, PLAIN_ORANGE);
    });
}

#[test]
fn a_transparent_window_shows_the_desktop_and_an_opaque_one_ignores_alpha() {
    on_each_screen_with(XServerOptions { compositor: true, ..Default::default() }, |screen| {
        let pane = screen.open(WindowOptions::new(SIZE.0, SIZE.1).at(50, 50).transparent());
        let desktop = || pane.native.client().capture_screen_at(pane.native.id());
        let mut context = screen.attached(&double(), &pane);
        let half_white = [255, 255, 255, 128];
        screen.server.client().set_background([0, 0, 0]);
        frame(&mut context, half_white, CLEAR);
        assert_becomes(desktop, 0, marked(WHITE, BLACK));
        assert!(!pane.window.is_transparent());

        pane.window.set_transparent(true);
        context.set_surface_opacity(Opacity::Straight);
        frame(&mut context, half_white, [255, 0, 0, 0]);
        assert_becomes(desktop, 1, marked([128, 128, 128, 255], BLACK));
        screen.server.client().set_background([0, 0, 200]);
        assert_becomes(desktop, 1, marked([128, 128, 228, 255], [0, 0, 200, 255]));
        assert!(pane.window.is_transparent());

        // An opaque surface is solid even there, and the desktop shows around it.
        context.set_surface_opacity(Opacity::Opaque);
        context.set_clip_region(&MARK.into());
        context.enable(ContextOption::ClipRegion);
        frame(&mut context, [0, 255, 0, 0], RED);
        assert_becomes(desktop, 0, marked(GREEN, [0, 0, 200, 255]));

        pane.window.set_transparent(false);
        context.disable(ContextOption::ClipRegion);
        frame(&mut context, half_white, CLEAR);
        assert_becomes(desktop, 0, marked(WHITE, BLACK));
    });
}

#[test]
fn transparency_in_a_window_without_alpha_runs_and_says_so() {
    on_each_screen(|screen| {
        let pane = screen.pane(SIZE);
        pane.window.set_transparent(true);
        let mut context = screen.attached(&double(), &pane);
        context.set_surface_opacity(Opacity::Straight);
        frame(&mut context, [255, 255, 255, 128], CLEAR);
        pane.assert_near(1, marked([128, 128, 128, 255], BLACK));
        assert!(!pane.window.is_transparent());
    });
}

#[test]
fn a_transparent_window_follows_a_resize() {
    on_each_screen(|screen| {
        let pane = screen.open(WindowOptions::new(SIZE.0, SIZE.1).transparent());
        pane.window.set_transparent(true);
        let mut context = screen.attached(&double(), &pane);
        context.set_surface_opacity(Opacity::Premultiplied);
        for (width, height) in [(33, 21), (200, 300)] {
            pane.native.resize(width, height);
            context.update().unwrap();
            frame(&mut context, RED, [0, 20, 40, 60]);
            pane.assert_shows(marked(RED, [0, 20, 40, 60]));
        }
    });
}

#[test]
fn a_transparent_window_may_be_larger_than_one_x11_request() {
    // A request holds at most 16 MiB.
    const SIDE: u32 = 2100;
    on_each_screen_with(XServerOptions { size: (SIDE, SIDE), ..Default::default() }, |screen| {
        let pane = screen.open(WindowOptions::new(SIDE, SIDE).transparent());
        frame(&mut screen.attached(&double(), &pane), RED, BLUE);
        let image = pane.native.capture();
        for y in 0..SIDE {
            assert_eq!(image[(3, SIDE - 1 - y)].0, marked(RED, BLUE)(3, y as i32), "row {y}");
        }
    });
}
