//! Several surfaces in one window, among the window's own content.

use aglow::ContextOption::*;
use aglow::glam::Vec2;
use aglow::*;
use aglow_testkit::{Driver, on_each_driver, with_library};

use crate::paint::*;
use crate::screen::*;

const WIDE: (u32, u32) = (48, 32);
const PLACE: Rect = Rect::new(10, 6, 16, 16);
const GREY: Color = [90, 90, 90, 255];

/// A window whose own content is grey.
fn grey_pane(screen: &Screen) -> Pane {
    let pane = screen.pane(WIDE);
    pane.window.set_content(Some((&image_of(WIDE, plain(GREY))).into())).unwrap();
    pane
}

fn placed(mut context: Context, rect: Rect, window: &Window) -> Context {
    context.set_buffer_rect(rect);
    context.enable(BufferRect);
    context.attach_window(window).unwrap();
    context
}

/// `inner` within `rect`, counted from its corner, and `outer` around it.
fn inset(
    rect: Rect,
    inner: impl Fn(i32, i32) -> Color + Copy,
    outer: impl Fn(i32, i32) -> Color + Copy,
) -> impl Fn(i32, i32) -> Color + Copy {
    move |x, y| if holds(rect, x, y) { inner(x - rect.x, y - rect.y) } else { outer(x, y) }
}

/// Sets, enables and attaches in each order. `draw` must then give `on`, and `off` once disabled.
fn check_every_order(
    option: ContextOption,
    set: impl Fn(&mut Context),
    draw: impl Fn(&mut Context),
    on: impl Fn(i32, i32) -> Color + Copy,
) {
    let off = marked(RED, BLUE);
    on_each_screen(|screen| {
        let pane = grey_pane(screen);
        let keeper = context(screen.library, &double());
        for order in ["sea", "sae", "esa", "eas", "ase", "aes"] {
            let mut context = keeper.new_shared().unwrap();
            for step in order.chars() {
                if step != 'a' && context.window().is_some() {
                    // Set alone, or enabled alone, it does nothing.
                    frame(&mut context, RED, BLUE);
                    pane.assert_shows(off);
                }
                match step {
                    's' => set(&mut context),
                    'e' => context.enable(option),
                    _ => context.attach_window(&pane.window).unwrap(),
                }
            }
            draw(&mut context);
            pane.assert_shows(on);
            assert_image(&context.read_window(&pane.window).unwrap().to_image(), 0, on);
            context.disable(option);
            frame(&mut context, RED, BLUE);
            pane.assert_shows(off);
            drop(context);
            pane.assert_shows(plain(GREY));
        }
    });
}

#[test]
fn a_buffer_rectangle_places_and_sizes_the_surface() {
    let draw = |context: &mut Context| {
        assert_eq!(context.drawable_size(), Some(PLACE.size()));
        frame(context, GREEN, WHITE);
    };
    let picture = inset(PLACE, marked(GREEN, WHITE), plain(GREY));
    check_every_order(BufferRect, |context| context.set_buffer_rect(PLACE), draw, picture);
}

#[test]
fn a_clip_region_shapes_the_surface() {
    let set = |context: &mut Context| {
        let corners = [Vec2::ZERO, Vec2::new(30.5, 0.0), Vec2::new(0.0, 30.5)];
        let shape = Region::polygon(&corners).unwrap().union(&Rect::new(35, 20, 99, 5).into());
        // The region is gone before it is used.
        context.set_clip_region(&shape.unwrap().difference(&Rect::new(6, 5, 8, 8).into()).unwrap());
    };
    let picture = |x, y| {
        let inside = x + y < 30 || holds(Rect::new(35, 20, 99, 5), x, y);
        if inside && !holds(Rect::new(6, 5, 8, 8), x, y) {
            marked(GREEN, WHITE)(x, y)
        } else {
            GREY
        }
    };
    check_every_order(ClipRegion, set, |context| frame(context, GREEN, WHITE), picture);
}

#[test]
fn a_swap_rectangle_brings_only_its_part_to_the_front() {
    let draw = |context: &mut Context| {
        context.set_draw_buffer(ColorBuffer::Front);
        clear(context, YELLOW);
        context.set_draw_buffer(ColorBuffer::Back);
        frame(context, GREEN, WHITE);
    };
    let part = Rect::new(4, -5, 99, 15);
    let picture = |x, y| if holds(part, x, y) { marked(GREEN, WHITE)(x, y) } else { YELLOW };
    check_every_order(SwapRect, |context| context.set_swap_rect(part), draw, picture);
}

#[test]
fn a_backing_size_is_stretched_over_the_window() {
    // Two rows of pixels become 32, with a ramp between their centres.
    let draw = |context: &mut Context| {
        assert_eq!(context.drawable_size(), Some(Size::new(3, 2)));
        clear(context, BLACK);
        fill(context, Rect::new(0, 1, 3, 1), [0, 32, 0, 255]);
        context.swap_buffers().unwrap();
    };
    let picture = |_, y: i32| [0, (2 * y - 15).clamp(0, 32) as u8, 0, 255];
    check_every_order(BackingSize, |context| context.set_backing_size((3, 2)), draw, picture);
}

#[test]
fn the_options_combine_and_survive_a_resize() {
    on_each_screen(|screen| {
        let pane = grey_pane(screen);
        let mut context = placed(context(screen.library, &double()), PLACE, &pane.window);
        frame(&mut context, RED, BLUE);
        // The swap rectangle counts from the buffer rectangle, and the region from the window.
        let (part, shape) = (Rect::new(0, 0, 5, 16), Rect::new(0, 0, 48, 12));
        context.set_swap_rect(part);
        context.set_clip_region(&shape.into());
        context.enable(SwapRect);
        context.enable(ClipRegion);
        pane.native.resize(60, 40);
        context.update().unwrap();
        frame(&mut context, GREEN, WHITE);
        let surface = inset(part, marked(GREEN, WHITE), marked(RED, BLUE));
        let content = boxed(Size::from(WIDE).into(), GREY, BLACK);
        pane.assert_shows(inset(shape, inset(PLACE, surface, content), content));
    });
}

#[test]
fn a_buffer_rectangle_may_leave_the_window_be_empty_or_be_huge() {
    for driver in Driver::available() {
        with_library(&driver.options().emulation(Emulation::Minimal), |library| {
            let (mut context, window) = headless(library, &double());
            context.enable(BufferRect);
            let (overhang, huge) = (Rect::new(-4, 10, 16, 16), Rect::new(1, 1, 100_000, 8));
            let far = Rect::new(i32::MAX, i32::MIN, 16, 16);
            for rect in [overhang, Rect::new(3, 3, 0, 5), huge, far] {
                context.set_buffer_rect(rect);
                frame(&mut context, RED, BLUE);
                let picture = context.read_window(&window).unwrap().to_image();
                assert_image(&picture, 0, inset(rect, marked(RED, BLUE), plain(BLACK)));
            }
        });
    }
}

#[test]
fn surfaces_stack_in_order_and_can_come_to_the_front() {
    on_each_screen(|screen| {
        let pane = grey_pane(screen);
        let upper = PLACE.offset(5, 4);
        // They need not share objects, or have one format.
        let mut first = placed(context(screen.library, &double()), PLACE, &pane.window);
        let mut second = placed(context(screen.library, &single().samples(4)), upper, &pane.window);
        frame(&mut second, GREEN, WHITE);
        frame(&mut first, RED, BLUE);
        let (one, two) = (marked(RED, BLUE), marked(GREEN, WHITE));
        pane.assert_shows(inset(upper, two, inset(PLACE, one, plain(GREY))));

        // An unswapped frame stays out of the picture.
        mark(&mut first, YELLOW, YELLOW);
        first.flush().unwrap();
        first.order_to_front();
        pane.window.redraw().unwrap();
        pane.assert_shows(inset(PLACE, one, inset(upper, two, plain(GREY))));

        first.detach();
        pane.assert_shows(inset(upper, two, plain(GREY)));
    });
}

#[test]
fn a_surface_below_the_content_shows_through_its_holes() {
    on_each_screen(|screen| {
        let pane = screen.pane(WIDE);
        let veil = Rect::new(30, 0, 18, 32);
        let content = inset(PLACE, plain(CLEAR), boxed(veil, [255, 0, 0, 51], GREY));
        pane.window.set_content(Some((&image_of(WIDE, content)).into())).unwrap();
        let mut context = context(screen.library, &double());
        context.set_surface_order(SurfaceOrder::Below);
        context.attach_window(&pane.window).unwrap();
        frame(&mut context, RED, BLUE);
        pane.assert_near(1, inset(PLACE, plain(BLUE), boxed(veil, [51, 0, 204, 255], GREY)));

        pane.window.set_content(Some((&image_of(WIDE, plain(GREEN))).into())).unwrap();
        pane.window.redraw().unwrap();
        pane.assert_shows(plain(GREEN));
        context.set_surface_order(SurfaceOrder::Above);
        frame(&mut context, RED, BLUE);
        pane.assert_shows(marked(RED, BLUE));
    });
}

#[test]
fn opacity_says_what_a_surface_s_alpha_means() {
    on_each_screen(|screen| {
        let pane = screen.pane(WIDE);
        let mut ground = screen.attached(&double(), &pane);
        frame(&mut ground, BLUE, BLUE);
        let mut overlay = placed(ground.new_shared().unwrap(), PLACE, &pane.window);
        for (opacity, ink, paper) in [
            (Opacity::Straight, [40, 0, 153, 255], BLUE),
            (Opacity::Premultiplied, [100, 0, 153, 255], BLUE),
            (Opacity::Opaque, [100, 0, 0, 255], BLACK),
        ] {
            overlay.set_surface_opacity(opacity);
            frame(&mut overlay, [100, 0, 0, 102], CLEAR);
            pane.assert_near(1, inset(PLACE, marked(ink, paper), plain(BLUE)));
        }
    });
}

#[test]
fn contexts_with_one_buffer_name_share_a_surface_while_any_is_attached() {
    on_each_screen(|screen| {
        let pane = grey_pane(screen);
        let keeper = context(screen.library, &double().depth(16));
        let named = |name| {
            let mut context = keeper.new_shared().unwrap();
            context.set_buffer_name(name);
            placed(context, PLACE, &pane.window)
        };
        let (mut first, mut second) = (named(7), named(7));
        for (ink, paper) in [(GREEN, WHITE), (RED, BLUE)] {
            clear(&mut first, paper);
            first.flush().unwrap();
            fill(&mut second, MARK, ink);
            second.swap_buffers().unwrap();
            pane.assert_shows(inset(PLACE, marked(ink, paper), plain(GREY)));
        }
        assert_buffer(&mut named(8), ColorBuffer::Front, plain(CLEAR));

        let mut stranger = context(screen.library, &double());
        stranger.set_buffer_name(7);
        assert_fails(stranger.attach_window(&pane.window), ErrorKind::Mismatch);

        drop(second);
        let mut third = named(7);
        first.detach();
        assert_buffer(&mut third, ColorBuffer::Front, marked(RED, BLUE));
        drop(third);
        pane.assert_shows(plain(GREY));
        assert_buffer(&mut named(7), ColorBuffer::Front, plain(CLEAR));
    });
}

#[test]
fn every_context_of_a_named_surface_follows_a_resize() {
    on_each_driver(|library, _| {
        let (mut first, window) = headless(library, &double());
        let mut second = first.new_shared().unwrap();
        for context in [&mut first, &mut second] {
            context.set_buffer_name(1);
            context.attach_window(&window).unwrap();
        }
        window.set_size(WIDE);
        first.update().unwrap();
        second.update().unwrap();
        cover(&mut second).unwrap();
        second.flush().unwrap();
        assert_drawn(&mut first, plain(WHITE));
    });
}

#[test]
fn threads_draw_to_their_own_surfaces_in_one_window() {
    on_each_screen(|screen| {
        let pane = grey_pane(screen);
        let keeper = context(screen.library, &double());
        let places = [0, 16, 32].map(|x| Rect::new(x, 8, 16, 16));
        let mut contexts =
            places.map(|rect| placed(keeper.new_shared().unwrap(), rect, &pane.window));
        contexts[0].enable(RenderThread);
        std::thread::scope(|scope| {
            for (context, ink) in contexts.iter_mut().zip([RED, GREEN, BLUE]) {
                scope.spawn(move || (0..=15).for_each(|i| frame(context, ink, [i * 17; 4])));
            }
        });
        let [red, green, blue] = [RED, GREEN, BLUE].map(|ink| marked(ink, WHITE));
        let [left, middle, right] = places;
        pane.assert_shows(inset(left, red, inset(middle, green, inset(right, blue, plain(GREY)))));
    });
}
