//! Contents that must be there, and contents that must not.

use super::*;

#[test]
fn an_antialiased_pbuffer_keeps_what_was_drawn_to_it_as_a_texture() {
    let cube = PbufferOptions::new().kind(TextureKind::Cube).mipmaps(Mipmaps::Given);
    let cases = [
        (PbufferOptions::new(), Plane::DEFAULT),
        (cube, Plane::DEFAULT.face(CubeFace::NegativeY).level(1)),
    ];
    everywhere(|library| {
        for request in [FormatRequest::rgba().samples(4), FormatRequest::rgba().supersample()] {
            let mut context = context_on_pbuffer(library, &request, (1, 1));
            for (options, plane) in &cases {
                let pbuffer = context.create_pbuffer_with((SIDE, SIDE), options).unwrap();
                // The first round comes before the pbuffer has ever been attached.
                for color in [RED, GREEN] {
                    context.attach_textures(&[(pbuffer.texture(), *plane)], None).unwrap();
                    clear(&mut context, color);
                    context.attach_pbuffer_plane(&pbuffer, *plane).unwrap();
                    context.draw_arrays(Primitive::Points, &XY, &[[0.9f32; 2]]).unwrap();
                    assert_eq!(pixel(&mut context, 1, 1), color, "{plane:?}");
                }
            }
        }
    });
}

#[test]
fn a_layout_without_alpha_reads_as_opaque_however_it_was_written() {
    const SHOWS: &str = "
        @group(0) @binding(0) var image: texture_2d<f32>;
        @vertex fn place(@location(0) at: vec4f) -> @builtin(position) vec4f { return at; }
        @fragment fn paint() -> @location(0) vec4f { return textureLoad(image, vec2i(), 0); }";
    everywhere(|library| {
        let mut context = small_context(library);
        let pbuffer = context.pbuffer().unwrap().0.clone();
        let mut program = wgsl(&mut context, SHOWS);
        let mut check = |context: &mut Context, texture: &Texture, wanted: [u8; 4]| {
            assert_eq!(
                level(context, texture, Plane::DEFAULT).rgba8(0, 0),
                Some(wanted),
                "{:?}",
                texture.layout()
            );
            program.set_texture("image", texture).unwrap();
            context.attach_pbuffer(&pbuffer).unwrap();
            context.reset_state(StateGroups::all());
            context.set_program(&program);
            cover(context);
            context.set_program(None);
            assert_eq!(pixel(context, 8, 8), wanted, "{:?}", texture.layout());
        };
        for layout in [PixelLayout::Rgb8, PixelLayout::Rgb565] {
            let texture =
                context.create_empty_texture(layout, (4, 4), &TextureOptions::new()).unwrap();
            check(&mut context, &texture, [0, 0, 0, 255]);
            clear(&mut context, [255, 0, 0, 0]);
            context
                .copy_to_texture(&texture, Plane::DEFAULT, (0, 0), Rect::new(1, 1, 4, 4))
                .unwrap();
            assert_eq!(pixel(&mut context, 2, 2), [255, 0, 0, 0]);
            check(&mut context, &texture, RED);
        }
        let target = context
            .create_empty_texture(
                PixelLayout::Rgb565,
                (4, 4),
                &TextureOptions::new().render_target(),
            )
            .unwrap();
        for by_drawing in [false, true] {
            context.attach_textures(&[(&target, Plane::DEFAULT)], None).unwrap();
            clear(&mut context, [255, 0, 0, 0]);
            context.set_color([0.0, 1.0, 0.0, 0.0]);
            by_drawing.then(|| cover(&mut context));
            check(&mut context, &target, if by_drawing { GREEN } else { RED });
        }
    });
}

#[test]
fn memory_inherits_no_buffer_from_the_memory_before() {
    everywhere(|library| {
        let request = FormatRequest::rgba().depth(24).stencil(8).aux(1).accum(16);
        let mut context = context_on_pbuffer(library, &request, (1, 1));
        let rows = BlockLayout::new(PixelLayout::Rgba8, (4, 4), RowOrder::BottomFirst);
        for _ in 0..2 {
            let loan = context.attach_memory(Block::new(64).unwrap(), rows).unwrap();
            let mut first = |layout| {
                context
                    .read_pixels(Size::new(1, 1), layout, rows.order())
                    .unwrap()
                    .rgba(0, 0)
                    .unwrap()[0]
            };
            assert_eq!([PixelLayout::Depth32F, PixelLayout::Stencil8].map(&mut first), [1.0, 0.0]);
            context.accum(Accum::Return(1.0)).unwrap();
            assert_eq!(pixel(&mut context, 0, 0), [0; 4]);
            context.set_read_buffer(ColorBuffer::Aux(0));
            assert_eq!(pixel(&mut context, 0, 0), [0; 4]);

            context.set_draw_buffer(ColorBuffer::Aux(0));
            context.clear(Clear::color([1.0; 4]).depth(0.25).stencil(7).accum([1.0; 4])).unwrap();
            context.reset_state(StateGroups::all());
            context.reclaim(loan).unwrap();
        }
    });
}

#[test]
fn after_a_resize_the_front_buffer_holds_what_the_window_shows() {
    let double = || FormatRequest::rgba().double_buffered();
    everywhere(|library| {
        for request in
            [FormatRequest::rgba(), double(), double().samples(4), double().backing_store()]
        {
            let mut context = Context::new(&library.choose_format(&request).unwrap()).unwrap();
            let window = Window::headless(library, (8, 8));
            context.attach_window(&window).unwrap();
            context.set_read_buffer(ColorBuffer::Front);
            clear(&mut context, RED);
            context.set_scissor(Rect::new(0, 0, 4, 8));
            clear(&mut context, GREEN);
            for (side, by_swap) in [(24, true), (12, false)] {
                window.set_size((side, side));
                if by_swap { context.swap_buffers() } else { context.update() }.unwrap();
                let (front, shown) =
                    (context.screenshot().unwrap(), context.read_window(&window).unwrap());
                assert_eq!(front.size(), shown.size());
                for picture in [front, shown] {
                    assert_eq!(
                        [1, side - 2].map(|x| picture.rgba8(x, 1).unwrap()),
                        [GREEN, RED],
                        "{request:?}"
                    );
                }
            }
        }
    });
}

#[test]
fn a_multisampled_pbuffer_keeps_what_another_context_recorded_earlier_and_flushed_later() {
    on_lavapipe(|library| {
        let mut a = context_on_pbuffer(library, &FormatRequest::rgba().samples(4), (SIDE, SIDE));
        a.flush().unwrap();
        let mut b = a.new_shared().unwrap();
        let pbuffer = a.pbuffer().unwrap().0.clone();
        b.attach_textures(&[(pbuffer.texture(), Plane::DEFAULT)], None).unwrap();
        clear(&mut b, RED);
        a.draw_arrays(Primitive::Points, &XY, &[[0.9f32; 2]]).unwrap();
        a.flush().unwrap();
        b.flush().unwrap();
        a.draw_arrays(Primitive::Points, &XY, &[[0.9f32; 2]]).unwrap();
        assert_eq!(pixel(&mut a, 1, 1), RED);
    });
}
