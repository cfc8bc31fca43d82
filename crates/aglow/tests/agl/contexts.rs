//! A context's state, options and errors.

use aglow::glam::{Mat4, Vec3};
use aglow::testing::{Fault, set_plan};
use aglow::*;
use aglow_testkit::{context_on_pbuffer, on_each_driver};

use crate::paint::*;

/// Sets something in a group, and gives it as text.
type Probe = (StateGroups, fn(&mut Context), fn(&Context) -> String);

macro_rules! probes {
    ($($group:ident $set:ident($value:expr) $get:ident;)+) => {
        [$((
            StateGroups::$group,
            |context| context.$set($value),
            |context| format!("{:?}", context.$get()),
        )),+]
    };
}

const PROBES: [Probe; 16] = probes! {
    CURRENT set_color(unit(RED)) color;
    POINT set_point_size(3.0) point_size;
    LINE set_line_width(3.0) line_width;
    POLYGON set_cull(Cull::Back) cull;
    PIXEL_MODE set_read_buffer(ColorBuffer::Front) read_buffer;
    LIGHTING set_lighting(Lighting::DEFAULT) lighting;
    FOG set_fog(Fog::DEFAULT) fog;
    DEPTH_BUFFER set_depth_test(DepthTest::DEFAULT) depth_test;
    STENCIL_BUFFER set_stencil_test(StencilTest::DEFAULT) stencil_tests;
    VIEWPORT set_viewport(MARK) viewport;
    TRANSFORM set_model_view(Mat4::ZERO) model_view;
    TRANSFORM set_projection(Mat4::ZERO) projection;
    COLOR_BUFFER set_blend(Blend::ALPHA) blend;
    COLOR_BUFFER set_color_mask(ColorMask::RED) color_mask;
    TEXTURE set_texture_stage(TextureStage::DEFAULT.mode(TextureMode::Add)) texture_stage;
    SCISSOR set_scissor(MARK) scissor;
};

#[test]
fn copying_state_takes_the_named_groups_and_no_others() {
    on_each_driver(|library, _| {
        let mut source = context(library, &single());
        PROBES.iter().for_each(|(_, set, _)| set(&mut source));
        for groups in StateGroups::all().iter().chain([StateGroups::all()]) {
            let mut copy = source.new_shared().unwrap();
            copy.copy_state(&source, groups).unwrap();
            for (group, _, get) in PROBES {
                assert_eq!(get(&copy) == get(&source), groups.contains(group), "{group:?}");
            }
        }
    });
}

#[test]
fn copied_state_draws_the_same_picture() {
    on_each_driver(|library, _| {
        let mut source = context_on_pbuffer(library, &single(), SIZE);
        let texture = texture_of(&mut source, marked(WHITE, BLACK));
        source.flush().unwrap();
        source.set_texture(&texture);
        source.set_color(unit(GREEN));
        source.set_model_view(Mat4::from_translation(Vec3::X * 0.5));
        source.set_blend(Blend::ADDITIVE);

        let mut copy = sibling(&source);
        clear(&mut copy, RED);
        copy.copy_state(&source, StateGroups::all()).unwrap();
        cover(&mut copy).unwrap();
        assert_drawn(&mut copy, boxed(MARK.offset(4, 0), YELLOW, RED));

        let mut stranger = context_on_pbuffer(library, &single(), SIZE);
        assert_fails(stranger.copy_state(&source, StateGroups::all()), ErrorKind::ForeignObject);
        assert_eq!(stranger.blend(), None);
        stranger.copy_state(&source, StateGroups::CURRENT).unwrap();
        cover(&mut stranger).unwrap();
        assert_drawn(&mut stranger, plain(GREEN));
    });
}

#[test]
fn a_thread_owns_its_current_context_until_it_is_taken_back() {
    on_each_driver(|library, _| {
        assert_fails(Context::with_current(|_| ()), ErrorKind::BadState);
        let first = context_on_pbuffer(library, &single(), SIZE);
        let second = sibling(&first);
        assert!(first.make_current().is_none());
        Context::with_current(|context| mark(context, RED, BLUE)).unwrap();
        let nested = Context::with_current(|_| Context::with_current(|_| ())).unwrap();
        assert_fails(nested, ErrorKind::BadState);
        assert!(std::thread::spawn(Context::take_current).join().unwrap().is_none());

        let mut first = second.make_current().unwrap();
        Context::with_current(|context| mark(context, GREEN, WHITE)).unwrap();
        assert_drawn(&mut first, marked(RED, BLUE));
        assert_drawn(&mut Context::take_current().unwrap(), marked(GREEN, WHITE));
        assert!(Context::take_current().is_none());

        // A thread that ends drops its context, or the leak check would fail.
        clear(&mut first, BLACK);
        std::thread::spawn(|| drop(first.make_current())).join().unwrap();
    });
}

#[test]
fn with_rasterization_off_nothing_changes_a_pixel() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &single().depth(16).accum(16), SIZE);
        context.set_depth_test(DepthTest::new(Compare::Always));
        mark(&mut context, RED, BLUE);
        context.disable(ContextOption::Rasterization);
        cover(&mut context).unwrap();
        clear(&mut context, GREEN);
        context.set_raster_pixel([0.0; 3]).unwrap();
        context.draw_pixels(&image_of(SIZE, plain(WHITE))).unwrap();
        context.accum(Accum::Return(1.0)).unwrap();
        assert_drawn(&mut context, marked(RED, BLUE));
        assert_eq!(pixel(&mut context, PixelLayout::Depth32F, 0, 0)[0], 1.0);

        context.enable(ContextOption::Rasterization);
        cover(&mut context).unwrap();
        assert_drawn(&mut context, plain(RED));
    });
}

#[test]
fn options_start_as_in_agl_and_keep_their_values_while_disabled() {
    use ContextOption::*;
    on_each_driver(|library, _| {
        let mut context = context(library, &single());
        let off = [BufferRect, SwapRect, ClipRegion, BackingSize, StateValidation, RenderThread];
        assert!(context.is_enabled(Rasterization));
        assert_eq!((context.swap_interval(), context.swap_limit()), (SwapInterval::IMMEDIATE, 1));
        assert_eq!((context.surface_opacity(), context.buffer_name()), (Opacity::Opaque, 0));
        assert_eq!(context.surface_order(), SurfaceOrder::Above);

        context.set_buffer_rect(MARK);
        context.set_swap_rect(MARK.offset(1, 1));
        context.set_clip_region(&MARK.into());
        context.set_backing_size((3, 4));
        for option in off {
            assert_eq!(off.map(|other| context.is_enabled(other)), [false; 6]);
            context.enable(option);
            assert_eq!(off.map(|other| context.is_enabled(other)), off.map(|one| one == option));
            context.disable(option);
        }
        assert_eq!(
            [context.buffer_rect(), context.swap_rect()],
            [MARK, MARK.offset(1, 1)].map(Some)
        );
        assert_eq!(context.clip_region(), Some(&MARK.into()));
        assert_eq!(context.backing_size(), Some(Size::new(3, 4)));
    });
}

/// Submits a frame in which every `call` fails, by a way that returns no error of its own.
fn spoil_a_frame(context: &mut Context, call: &'static str) {
    set_plan(Some(Box::new(move |name| (name == call).then_some(Fault::OutOfMemory))));
    mark(context, RED, BLUE);
    let fence = context.insert_fence();
    context.wait_for_fence(&fence).unwrap();
    set_plan(None);
}

#[test]
fn the_first_deferred_error_is_kept_until_it_is_taken() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &single(), SIZE);
        let mut bystander = sibling(&context);
        spoil_a_frame(&mut context, "vkCreateImage");
        let first = context.take_error().unwrap();
        assert_eq!(first.kind().agl_name(), "AGL_BAD_ALLOC");
        assert_eq!(context.take_error(), None);

        spoil_a_frame(&mut context, "vkCreateImage");
        spoil_a_frame(&mut context, "vkCreateGraphicsPipelines");
        assert_eq!(bystander.take_error(), None);
        assert_eq!(context.take_error().as_ref(), Some(&first));
        assert_eq!(context.take_error(), None);

        spoil_a_frame(&mut context, "vkCreateGraphicsPipelines");
        assert_ne!(context.flush().unwrap_err(), first);
        mark(&mut context, RED, BLUE);
        context.flush().unwrap();
        assert_drawn(&mut context, marked(RED, BLUE));
    });
}

#[test]
fn real_mistakes_map_to_agl_s_codes() {
    on_each_driver(|library, _| {
        let mut context = context(library, &single());
        let (stranger, closed) = headless(library, &single());
        closed.close();
        let rows = BlockLayout::new(PixelLayout::Rgba8, SIZE, RowOrder::TopFirst);
        let errors = [
            (FormatRequest::from_attributes(&[999, 0]).err(), 10000, "ATTRIBUTE"),
            (library.renderers()[0].describe(999).err(), 10001, "PROPERTY"),
            (library.choose_format(&single().aux(99)).err(), 10002, "PIXELFMT"),
            (context.swap_buffers().err(), 10005, "DRAWABLE"),
            (context.end_list().err(), 10007, "STATE"),
            (context.create_pbuffer((0, 0)).err(), 10008, "VALUE"),
            (context.create_surface_texture(&stranger, ColorBuffer::Front).err(), 10009, "MATCH"),
            (
                context.attach_memory(Block::new(8).unwrap(), rows).err().map(Error::from),
                10011,
                "OFFSCREEN",
            ),
            (context.attach_window(&closed).err(), 10013, "WINDOW"),
        ];
        for (error, code, name) in errors {
            let error = error.expect(name);
            assert_eq!(error.kind().agl_code(), code, "{error}");
            assert_eq!(error.kind().agl_name(), format!("AGL_BAD_{name}"));
            assert!(error.to_string().contains("; "), "no way out is given: {error}");
        }
        assert_eq!(context.take_error(), None, "an error that was returned is not deferred too");
    });
}

#[test]
fn glyph_lists_draw_a_character_each_and_move_on() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &single(), (64, 32));
        let font = context.create_font(FontSource::Default, 24.0, FontStyle::empty()).unwrap();
        let lists = context.create_glyph_lists(&font, ' '..='~').unwrap();
        let mut write = |draw: &dyn Fn(&mut Context)| {
            clear(&mut context, BLACK);
            context.set_color(unit(GREEN));
            context.set_raster_pixel([2.0, 8.0, 0.0]).unwrap();
            draw(&mut context);
            (context.screenshot().unwrap(), context.raster_position().unwrap())
        };
        let (listed, end) = write(&|context| {
            b"L T"
                .iter()
                .for_each(|byte| context.call_list(&lists[usize::from(byte - b' ')]).unwrap());
        });
        let (direct, _) = write(&|context| context.draw_text(&font, "L T").unwrap());
        assert_eq!(listed.bytes(), direct.bytes());
        assert!((end.x - 2.0 - font.measure("L T").x).abs() < 0.01);

        // An L is widest on the baseline, a T at its top, and a space has no ink.
        let cell = font.measure(" ").x;
        let widest_row = |place: u32| {
            let columns =
                (2.0 + cell * place as f32) as u32..(2.0 + cell * (place + 1) as f32) as u32;
            let ink = |y| columns.clone().filter(|&x| listed.rgba8(x, y).unwrap()[1] > 128).count();
            (0..32).filter(|&y| ink(y) > 0).max_by_key(|&y| ink(y))
        };
        assert!(matches!([0, 1, 2].map(widest_row), [Some(8..=10), None, Some(22..=26)]));

        context.begin_list().unwrap();
        assert_fails(context.create_glyph_lists(&font, ['a']), ErrorKind::BadState);
    });
}
