//! Share groups: objects are shared across threads, and state is not.

use aglow::glam::Vec4;
use aglow::*;
use aglow_testkit::{Driver, context_on_pbuffer, on_each_driver, with_library};

use crate::paint::*;

const XY: VertexLayout = VertexLayout::new().with(Attribute::Position, VertexFormat::F32x2);
/// The corners of `MARK`, in clip space.
const CORNERS: [[f32; 2]; 4] = [[-0.75, -0.625], [0.0, -0.625], [0.0, -0.125], [-0.75, -0.125]];
const TINT: &str = "
    @group(0) @binding(0) var<uniform> tint: vec4f;
    @vertex fn place(@location(0) at: vec4f) -> @builtin(position) vec4f { return at; }
    @fragment fn paint() -> @location(0) vec4f { return tint; }";

/// Draws a red mark with an object, on a blue picture.
type Use = Box<dyn Fn(&mut Context) -> Result<()> + Send>;

/// One object of every kind.
fn make_objects(context: &mut Context) -> Result<Vec<(ObjectKind, Use)>> {
    let mesh =
        context.create_indexed_mesh(Primitive::Quads, &XY, &CORNERS, &[0u16, 1, 2, 3][..])?;
    let texture = texture_of(context, marked(RED, BLUE));

    let pbuffer = context.create_pbuffer(SIZE)?;
    context.attach_pbuffer(&pbuffer)?;
    mark(context, RED, BLUE);

    context.begin_list()?;
    context.draw(&mesh)?;
    let list = context.end_list()?;

    let mut program = context.create_program(ProgramSource::Wgsl(TINT))?;
    program.set_uniform("tint", Vec4::from(unit(RED)))?;
    let bitmap = context.create_bitmap(MARK.size(), [0.0; 2], [0.0; 2], &[0xFF; 4])?;
    let font = context.create_font(FontSource::Default, 64.0, FontStyle::empty())?;

    let with_program = move |context: &mut Context| {
        context.set_program(&program);
        context.set_color(unit(WHITE));
        let drawn = quad(context, MARK, 0.0);
        context.set_program(None);
        drawn
    };
    let with_bitmap = move |context: &mut Context| {
        context.set_raster_pixel([MARK.x as f32, MARK.y as f32, 0.0])?;
        context.draw_bitmap(&bitmap)
    };
    let with_font = move |context: &mut Context| {
        context.set_scissor(MARK);
        context.set_raster_pixel([-8.0, -8.0, 0.0])?;
        let drawn = context.draw_text(&font, "█");
        context.set_scissor(None);
        drawn
    };
    Ok(vec![
        (ObjectKind::Buffer, Box::new(move |context| context.draw(&mesh))),
        (ObjectKind::Texture, Box::new(move |context| show(context, &texture))),
        (ObjectKind::Pbuffer, Box::new(move |context| show(context, pbuffer.texture()))),
        (ObjectKind::List, Box::new(move |context| context.call_list(&list))),
        (ObjectKind::Program, Box::new(with_program)),
        (ObjectKind::Bitmap, Box::new(with_bitmap)),
        (ObjectKind::Font, Box::new(with_font)),
    ])
}

fn try_out(context: &mut Context, (kind, draw): &(ObjectKind, Use)) -> Result<()> {
    eprintln!("a {kind:?}");
    clear(context, BLUE);
    context.set_color(unit(RED));
    draw(context)
}

#[test]
fn every_kind_of_object_crosses_threads_once_flushed_and_outlives_its_maker() {
    on_each_driver(|library, _| {
        let mut user = context_on_pbuffer(library, &single(), SIZE);
        let mut loader = user.new_shared().unwrap();
        let load = move || (make_objects(&mut loader).unwrap(), loader);
        let (objects, mut loader) = std::thread::spawn(load).join().unwrap();
        for object in &objects {
            assert_fails(try_out(&mut user, object), ErrorKind::Unflushed);
        }
        std::thread::spawn(move || loader.flush().unwrap()).join().unwrap();
        for object in &objects {
            try_out(&mut user, object).unwrap();
            assert_drawn(&mut user, marked(RED, BLUE));
        }
        drop(objects);
        user.finish().unwrap();
        assert_eq!(user.live_objects().len(), 1, "only its own pbuffer is left");
    });
}

#[test]
fn an_object_of_another_share_group_is_refused_at_once() {
    on_each_driver(|library, _| {
        let mut user = context_on_pbuffer(library, &single(), SIZE);
        let mut stranger = context(library, &single());
        let objects = make_objects(&mut stranger).unwrap();
        stranger.flush().unwrap();
        assert!(!user.shares_with(&stranger));
        for object in &objects {
            assert_fails(try_out(&mut user, object), ErrorKind::ForeignObject);
            assert_drawn(&mut user, plain(BLUE));
        }
        let (pbuffer, _) = stranger.pbuffer().unwrap();
        assert_fails(user.attach_pbuffer(pbuffer), ErrorKind::ForeignObject);
        let surface = user.create_surface_texture(&stranger, ColorBuffer::Front);
        assert_fails(surface, ErrorKind::Mismatch);
    });
}

#[test]
fn an_edit_shows_in_other_contexts_after_its_flush() {
    on_each_driver(|library, _| {
        let mut user = context_on_pbuffer(library, &single(), SIZE);
        let mut editor = user.new_shared().unwrap();
        let texture = texture_of(&mut editor, plain(RED));
        let mesh = editor.create_mesh(Primitive::Quads, &XY, &CORNERS).unwrap();
        editor.flush().unwrap();
        let mut assert_sees = |rect, ink| {
            clear(&mut user, BLUE);
            user.set_texture(&texture);
            user.draw(&mesh).unwrap();
            assert_drawn(&mut user, boxed(rect, ink, BLUE));
        };
        assert_sees(MARK, RED);
        editor.update_texture(&texture, (0, 0), &image_of(SIZE, plain(GREEN))).unwrap();
        let moved = CORNERS.map(|[x, y]| [x + 0.5, y]);
        editor.update_buffer(mesh.vertex_buffer(), 0, &moved).unwrap();
        assert_sees(MARK, RED);
        editor.flush().unwrap();
        assert_sees(MARK.offset(4, 0), GREEN);
    });
}

#[test]
fn threads_upload_and_draw_in_one_group_at_once() {
    on_each_driver(|library, _| {
        let mut user = context_on_pbuffer(library, &single(), SIZE);
        let (sender, textures) = std::sync::mpsc::channel();
        std::thread::scope(|scope| {
            for thread in 0..3 {
                let (mut loader, sender) = (sibling(&user), sender.clone());
                loader.set_enabled(ContextOption::RenderThread, thread == 0);
                scope.spawn(move || {
                    for i in 0..12 {
                        let ink = [thread * 100, i * 20, 7, 255];
                        let texture = texture_of(&mut loader, marked(ink, WHITE));
                        loader.flush().unwrap();
                        sender.send((texture.clone(), ink)).unwrap();
                        show(&mut loader, &texture).unwrap();
                        assert_drawn(&mut loader, marked(ink, WHITE));
                    }
                });
            }
            drop(sender);
            for (texture, ink) in textures {
                show(&mut user, &texture).unwrap();
                assert_drawn(&mut user, marked(ink, WHITE));
            }
        });
    });
}

#[test]
fn state_is_never_shared() {
    on_each_driver(|library, _| {
        let mut first = context_on_pbuffer(library, &single(), SIZE);
        first.set_color(unit(RED));
        first.set_swap_interval(SwapInterval::every(2));
        let mut second = sibling(&first);
        first.set_scissor(MARK);
        for context in [&mut first, &mut second] {
            cover(context).unwrap();
        }
        assert_drawn(&mut first, marked(RED, CLEAR));
        assert_drawn(&mut second, plain(WHITE));
        assert_eq!(second.swap_interval(), SwapInterval::IMMEDIATE);
    });
}

#[test]
fn sharing_needs_the_same_renderers_but_not_the_same_buffers() {
    with_library(&Driver::options_for_all(), |library| {
        let mut first = context(library, &single());
        let texture = texture_of(&mut first, marked(RED, BLUE));
        first.flush().unwrap();
        let share = |library: &Library, request: FormatRequest| {
            first.new_shared_with_format(&library.choose_format(&request).unwrap())
        };
        let mut second = sibling(&share(library, double().float().depth(24).samples(4)).unwrap());
        show(&mut second, &texture).unwrap();
        assert_drawn(&mut second, marked(RED, BLUE));

        let narrower = share(library, single().single_renderer()).err().map(|error| error.kind());
        assert_eq!(narrower, (library.renderers().len() > 1).then_some(ErrorKind::Mismatch));
        with_library(&Driver::options_for_all(), |other| {
            assert_fails(share(other, single()), ErrorKind::Mismatch);
        });
    });
}

#[test]
fn two_contexts_edit_different_parts_of_one_small_buffer() {
    on_each_driver(|library, _| {
        let mut first = context_on_pbuffer(library, &FormatRequest::rgba(), (8, 8));
        let mesh = first.create_mesh(Primitive::Points, &XY, &[[9.0f32; 2]; 2]).unwrap();
        first.flush().unwrap();
        let mut second = first.new_shared().unwrap();
        first.update_buffer(mesh.vertex_buffer(), 0, &[-0.875f32; 2]).unwrap();
        second.update_buffer(mesh.vertex_buffer(), 8, &[0.875f32; 2]).unwrap();
        first.flush().unwrap();
        second.flush().unwrap();
        first.draw(&mesh).unwrap();
        let picture = first.screenshot().unwrap();
        assert_eq!([picture.rgba8(0, 0), picture.rgba8(7, 7)], [Some([255; 4]); 2]);
    });
}

#[test]
fn a_list_that_is_recorded_again_never_fails_another_context() {
    on_each_driver(|library, _| {
        let mut caller = context_on_pbuffer(library, &FormatRequest::rgba(), (8, 8));
        let mut recorder = caller.new_shared().unwrap();
        recorder.begin_list().unwrap();
        let list = recorder.end_list().unwrap();
        recorder.flush().unwrap();
        recorder.begin_list().unwrap();
        recorder.draw_arrays(Primitive::Points, &XY, &[-0.875f32; 2]).unwrap();
        recorder.end_list_into(&list).unwrap();
        caller.call_list(&list).unwrap();
        assert_eq!(caller.screenshot().unwrap().rgba8(0, 0), Some([255; 4]));
    });
}

#[test]
fn a_surface_that_is_resized_while_a_list_is_recorded_keeps_its_viewport_whole() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (8, 8));
        context.attach_window(&Window::headless(library, (16, 16))).unwrap();
        context.enable(ContextOption::BackingSize);
        context.begin_list().unwrap();
        context.set_backing_size((4, 4));
        context.end_list().unwrap();
        assert_eq!(context.drawable_size(), Some(Size::new(4, 4)));
        assert_eq!(context.viewport(), Rect::new(0, 0, 4, 4));
    });
}
