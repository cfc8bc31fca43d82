//! The caller's own programs, with attributes of their own and buffers that advance per instance.

use super::*;

const SHIFTED: &str = "
    struct Placed { @builtin(position) clip: vec4f, @location(0) color: vec4f }
    @vertex fn place(
        @location(0) position: vec4f, @location(5) shift: vec2f, @location(6) color: vec4f,
        @location(12) x: vec4f, @location(13) y: vec4f, @location(14) z: vec4f, @location(15) w: vec4f,
    ) -> Placed {
        return Placed(mat4x4f(x, y, z, w) * (position + vec4f(shift, 0.0, 0.0)), color);
    }
    @fragment fn paint(placed: Placed) -> @location(0) vec4f { return placed.color; }
";

#[test]
fn per_instance_buffers_start_again_at_each_draw() {
    on_each_driver(|library, _| {
        let mut context = context_on_pbuffer(library, &FormatRequest::rgba(), (SIDE, SIDE));
        let shifts: Vec<_> = (0..SIDE).map(|x| [x as f32, 0.0]).collect();
        let colors: Vec<_> = (0..SIDE).map(|x| shade(x, 0)).collect();
        let layout = |index, format| {
            VertexLayout::new().with(Attribute::Custom(index), format).per_instance()
        };
        let mesh = Mesh::builder(Primitive::QuadStrip)
            .vertices(square(&mut context, 1).vertex_buffer(), &XY)
            .vertices(
                &context.create_buffer(&shifts, Usage::Static).unwrap(),
                &layout(0, VertexFormat::F32x2),
            )
            .vertices(
                &context.create_buffer(&colors, Usage::Streaming).unwrap(),
                &layout(1, VertexFormat::Unorm8x4),
            )
            .build()
            .unwrap();
        let program = context.create_program(ProgramSource::Wgsl(SHIFTED)).unwrap();
        context.set_program(&program);

        let instances = [Instance::DEFAULT; SIDE as usize + 1];
        let error = context.draw_instanced(&mesh, &instances).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::OutOfRange);
        let plain = square(&mut context, 1);
        assert_eq!(context.draw(&plain).unwrap_err().kind(), ErrorKind::BadProgram);

        // Row `y` gets `y + 1` instances, and a plain draw is instance 0.
        for y in 0..SIDE {
            place(&mut context, 0, y);
            match y {
                0 => context.draw(&mesh).unwrap(),
                _ => context.draw_instanced(&mesh, &instances[..=y as usize]).unwrap(),
            }
        }
        let picture = context.screenshot().unwrap();
        for (x, y) in (0..SIDE * SIDE).map(|i| (i % SIDE, i / SIDE)) {
            let expected = if x <= y { shade(x, 0) } else { [0; 4] };
            assert_eq!(picture.rgba8(x, y), Some(expected), "at {x}, {y}");
        }
        assert_eq!(context.take_stats().vulkan_draws, u64::from(SIDE));
    });
}
