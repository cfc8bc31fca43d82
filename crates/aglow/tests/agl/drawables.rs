//! Attaching, pbuffers, and surfaces as textures.

use aglow::glam::Vec3;
use aglow::*;
use aglow_testkit::{context_on_pbuffer, on_each_driver};

use crate::paint::*;

fn pbuffer_with(context: &mut Context, size: (u32, u32), options: PbufferOptions) -> Pbuffer {
    context.create_pbuffer_with(size, &options.sampler(Sampler::NEAREST)).unwrap()
}

#[test]
fn a_context_without_a_drawable_makes_objects_but_cannot_draw() {
    on_each_driver(|library, _| {
        let mut context = context(library, &single());
        let texture = texture_of(&mut context, marked(RED, BLUE));
        context.finish().unwrap();
        assert_fails(context.clear(Clear::color(unit(RED))), ErrorKind::NoDrawable);
        assert_fails(context.screenshot(), ErrorKind::NoDrawable);
        let pbuffer = context.create_pbuffer(SIZE).unwrap();
        context.attach_pbuffer(&pbuffer).unwrap();
        show(&mut context, &texture).unwrap();
        assert_drawn(&mut context, marked(RED, BLUE));
    });
}

#[test]
fn switching_drawables_keeps_the_state_and_their_contents() {
    on_each_driver(|library, _| {
        let (mut context, window) = headless(library, &single());
        let pbuffer = context.create_pbuffer(SIZE).unwrap();
        clear(&mut context, BLUE);
        context.set_scissor(MARK);
        context.set_color(unit(RED));
        assert!(context.window() == Some(&window) && context.pbuffer().is_none());

        context.attach_pbuffer(&pbuffer).unwrap();
        assert!(context.window().is_none() && context.pbuffer().unwrap().0.id() == pbuffer.id());
        cover(&mut context).unwrap();
        context.detach();
        assert_eq!(context.drawable_size(), None);
        assert_fails(cover(&mut context), ErrorKind::NoDrawable);

        context.attach_window(&window).unwrap();
        cover(&mut context).unwrap();
        assert_drawn(&mut context, marked(RED, BLUE));
        context.attach_pbuffer(&pbuffer).unwrap();
        assert_drawn(&mut context, marked(RED, CLEAR));
    });
}

#[test]
fn the_viewport_is_set_on_the_first_attach_and_always_for_memory() {
    on_each_driver(|library, _| {
        let (mut context, window) = headless(library, &single());
        assert_eq!(context.viewport(), Size::from(SIZE).into());
        let pbuffer = context.create_pbuffer((20, 10)).unwrap();
        context.attach_pbuffer(&pbuffer).unwrap();
        assert_eq!(context.viewport(), Rect::new(0, 0, 20, 10));

        context.set_viewport(MARK);
        context.attach_window(&window).unwrap();
        context.detach();
        context.attach_window(&window).unwrap();
        context.attach_pbuffer(&pbuffer).unwrap();
        cover(&mut context).unwrap();
        assert_drawn(&mut context, marked(WHITE, CLEAR));

        let mut block = Block::new(9 * 7 * 4).unwrap();
        for _ in 0..2 {
            context.set_viewport(MARK);
            let rows = BlockLayout::new(PixelLayout::Rgba8, (9, 7), RowOrder::TopFirst);
            let loan = context.attach_memory(block, rows).unwrap();
            assert_eq!(context.viewport(), Rect::new(0, 0, 9, 7));
            block = context.reclaim(loan).unwrap();
        }

        let mut newcomer = context.new_shared().unwrap();
        newcomer.attach_pbuffer(&pbuffer).unwrap();
        assert_eq!(newcomer.viewport(), Rect::new(0, 0, 20, 10));
    });
}

#[test]
fn a_failed_attach_keeps_the_old_drawable() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &single(), SIZE);
        clear(&mut context, BLUE);
        let closed = Window::headless(library, (4, 4));
        closed.close();
        assert_fails(context.attach_window(&closed), ErrorKind::BadWindow);
        let flat = context.create_pbuffer((4, 4)).unwrap();
        for plane in [Plane::DEFAULT.level(1), CubeFace::NegativeZ.into()] {
            assert_fails(context.attach_pbuffer_plane(&flat, plane), ErrorKind::OutOfRange);
        }
        let rows = BlockLayout::new(PixelLayout::Rgba8, (4, 4), RowOrder::TopFirst);
        context.attach_memory(Block::new(63).unwrap(), rows).unwrap_err();
        assert_fails(context.attach_textures(&[], None), ErrorKind::BadDrawable);
        fill(&mut context, MARK, RED);
        assert_drawn(&mut context, marked(RED, BLUE));
    });
}

#[test]
fn a_pbuffer_of_any_size_persists_and_is_a_texture_everywhere() {
    on_each_driver(|library, _| {
        for request in [single(), double().samples(4), single().supersample()] {
            let mut maker = context(library, &request);
            let pbuffer = pbuffer_with(&mut maker, (37, 11), PbufferOptions::new());
            assert_eq!((pbuffer.size(), pbuffer.texture().levels()), (Size::new(37, 11), 1));
            maker.attach_pbuffer(&pbuffer).unwrap();
            clear(&mut maker, BLUE);
            maker.swap_buffers().unwrap();

            let mut second = maker.new_shared().unwrap();
            drop(maker);
            second.attach_pbuffer(&pbuffer).unwrap();
            fill(&mut second, MARK, RED);
            second.flush().unwrap();

            let mut viewer = second.new_shared().unwrap();
            let canvas = viewer.create_pbuffer((37, 11)).unwrap();
            viewer.attach_pbuffer(&canvas).unwrap();
            show(&mut viewer, pbuffer.texture()).unwrap();
            assert_drawn(&mut viewer, marked(RED, BLUE));

            drop((pbuffer, second));
            viewer.finish().unwrap();
            assert_eq!(viewer.live_objects().len(), 1);
        }
    });
}

#[test]
fn a_rectangle_pbuffer_is_sampled_in_pixels() {
    on_each_driver(|library, _| {
        let mut viewer = context_on_pbuffer(library, &single(), SIZE);
        let mut maker = viewer.new_shared().unwrap();
        let options = PbufferOptions::new().kind(TextureKind::Rectangle);
        let pbuffer = pbuffer_with(&mut maker, (30, 20), options);
        maker.attach_pbuffer(&pbuffer).unwrap();
        mark(&mut maker, RED, BLUE);
        maker.flush().unwrap();
        let to_pixels = glam::Mat4::from_scale(Vec3::splat(16.0));
        viewer.set_texture_stage(TextureStage::DEFAULT.matrix(to_pixels));
        show(&mut viewer, pbuffer.texture()).unwrap();
        assert_drawn(&mut viewer, marked(RED, BLUE));
    });
}

#[test]
fn each_face_and_level_of_a_cube_pbuffer_is_drawn_apart() {
    let shade = |face: usize, level: u32| [face as u8 * 50, level as u8 * 60, 9, 255];
    let axes = [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z];
    on_each_driver(|library, _| {
        for request in [single().depth(16), single().depth(16).samples(4)] {
            let mut context = context_on_pbuffer(library, &request, (1, 1));
            let mut viewer = sibling(&context);
            let options = PbufferOptions::new().kind(TextureKind::Cube).mipmaps(Mipmaps::Given);
            assert_fails(context.create_pbuffer_with((8, 4), &options), ErrorKind::BadValue);
            let cube = pbuffer_with(&mut context, (8, 8), options);
            assert_eq!((cube.texture().kind(), cube.texture().levels()), (TextureKind::Cube, 4));
            let planes = || (0..6).flat_map(|face| (0..4).map(move |level| (face, level)));
            let plane = |face: usize, level| Plane::from(CubeFace::ALL[face]).level(level);
            context.set_depth_test(DepthTest::DEFAULT);
            for (face, level) in planes() {
                context.attach_pbuffer_plane(&cube, plane(face, level)).unwrap();
                assert_eq!(context.pbuffer().unwrap().1, plane(face, level));
                assert_eq!(context.viewport().size(), Size::new(8 >> level, 8 >> level));
                clear(&mut context, WHITE);
                fill(&mut context, Rect::new(0, 0, 8, 8), shade(face, level));
            }
            context.flush().unwrap();
            for (face, level) in planes() {
                let (layout, order) = (PixelLayout::Rgba8, RowOrder::TopFirst);
                let read = viewer.read_texture(cube.texture(), plane(face, level), layout, order);
                assert_image(&read.unwrap().to_image(), 0, plain(shade(face, level)));
            }
            for (face, axis) in axes.into_iter().enumerate() {
                let towards =
                    glam::Mat4::from_translation(axis) * glam::Mat4::from_scale(Vec3::ZERO);
                viewer.set_texture_stage(TextureStage::DEFAULT.matrix(towards));
                show(&mut viewer, cube.texture()).unwrap();
                assert_drawn(&mut viewer, plain(shade(face, 0)));
            }
        }
    });
}

#[test]
fn a_pbuffer_s_generated_levels_follow_what_is_drawn() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &single(), (1, 1));
        let dot = context.pbuffer().unwrap().0.clone();
        let pbuffer =
            pbuffer_with(&mut context, SIZE, PbufferOptions::new().mipmaps(Mipmaps::Generated));
        for (ink, mean) in [(RED, [128, 0, 0, 255]), (GREEN, [0, 128, 0, 255])] {
            context.attach_pbuffer(&pbuffer).unwrap();
            context.set_viewport(pbuffer.size());
            clear(&mut context, BLACK);
            fill(&mut context, Rect::new(0, 0, 8, 16), ink);
            context.attach_pbuffer(&dot).unwrap();
            context.set_viewport(dot.size());
            show(&mut context, pbuffer.texture()).unwrap();
            assert_near(&mut context, 1, plain(mean));
        }
    });
}

#[test]
fn an_upload_to_a_pbuffer_stays_under_later_drawing_or_is_refused() {
    on_each_driver(|library, _| {
        for request in [single(), single().samples(4), single().supersample()] {
            let mut context = context_on_pbuffer(library, &request, SIZE);
            let texture = context.pbuffer().unwrap().0.texture().clone();
            clear(&mut context, GREEN);
            let uploaded = context.update_texture(&texture, (0, 0), &image_of(SIZE, plain(BLUE)));
            fill(&mut context, MARK, RED);
            if context.screen_format().samples() > 1 {
                assert_fails(uploaded, ErrorKind::Unsupported);
                assert_drawn(&mut context, marked(RED, GREEN));
            } else {
                assert_drawn(&mut context, marked(RED, BLUE));
            }
        }
    });
}

#[test]
fn sampling_what_is_being_drawn_to_is_an_error() {
    on_each_driver(|library, _| {
        for request in [single(), single().samples(4)] {
            let mut context = context_on_pbuffer(library, &request, SIZE);
            let own = context.pbuffer().unwrap().0.clone();
            mark(&mut context, RED, BLUE);
            assert_fails(show(&mut context, own.texture()), ErrorKind::FeedbackLoop);

            // A texture that was fine for one drawable is not for the next.
            let other = context.create_pbuffer(SIZE).unwrap();
            context.attach_pbuffer(&other).unwrap();
            context.set_texture(own.texture());
            cover(&mut context).unwrap();
            context.attach_pbuffer(&own).unwrap();
            assert_fails(cover(&mut context), ErrorKind::FeedbackLoop);
            assert_drawn(&mut context, marked(RED, BLUE));
        }
    });
}

#[test]
fn a_surface_texture_follows_swaps_and_resizes() {
    on_each_driver(|library, _| {
        for request in [double(), double().samples(4)] {
            let (mut source, window) = headless(library, &request);
            let mut viewer = sibling(&source);
            mark(&mut source, RED, BLUE);
            source.flush().unwrap();
            let [front, back] = [ColorBuffer::Front, ColorBuffer::Back]
                .map(|buffer| viewer.create_surface_texture(&source, buffer).unwrap());
            source.swap_buffers().unwrap();
            assert_buffer(&mut source, ColorBuffer::Front, marked(RED, BLUE));

            mark(&mut source, GREEN, WHITE);
            source.flush().unwrap();
            for (texture, ink, paper) in [(&front, RED, BLUE), (&back, GREEN, WHITE)] {
                show(&mut viewer, texture).unwrap();
                assert_drawn(&mut viewer, marked(ink, paper));
            }
            assert_fails(show(&mut source, &back), ErrorKind::FeedbackLoop);

            window.set_size((40, 30));
            source.update().unwrap();
            clear(&mut source, YELLOW);
            source.swap_buffers().unwrap();
            drop((source, window));
            assert_eq!(front.size(), Size::new(40, 30));
            show(&mut viewer, &front).unwrap();
            assert_drawn(&mut viewer, plain(YELLOW));
        }
    });
}
