//! What a program sees of its vertices, on every path.

use super::*;

#[test]
fn each_draw_numbers_its_vertices_from_zero() {
    const BY_NUMBER: &str = "
        @vertex fn place(@builtin(vertex_index) i: u32, @location(0) shift: vec2f) -> @builtin(position) vec4f {
            let corner = vec2f(f32(i == 1), f32(i == 2));
            return vec4f(shift + corner * f32(i < 3), 0.0, 1.0);
        }
        @fragment fn paint() -> @location(0) vec4f { return vec4f(1.0); }";
    everywhere(|library| {
        let mut context = small_context(library);
        let program = wgsl(&mut context, BY_NUMBER);
        for path in Path::ALL {
            // This moves the ring on, so that the next vertices are not at its start.
            context.set_program(None);
            context.set_color(unit(RED));
            cover(&mut context);
            context.set_program(&program);
            path.draw(&mut context, Primitive::Triangles, &[&[[-1.0; 2]; 3], &[[0.0; 2]; 3]])
                .unwrap();
            let picture = context.screenshot().unwrap();
            let seen = [1, 7, 9].map(|at| picture.rgba8(at, at).unwrap());
            assert_eq!(seen, [WHITE, RED, WHITE], "{path:?}");
        }
    });
}

#[test]
fn flat_values_come_from_the_last_vertex_in_glsl_and_the_first_in_wgsl() {
    const WGSL: &str = "
        struct Placed { @builtin(position) at: vec4f, @location(0) @interpolate(flat) from_vertex: vec2f }
        @vertex fn place(@location(0) at: vec4f) -> Placed { return Placed(at, at.xy); }
        @fragment fn paint(in: Placed) -> @location(0) vec4f { return vec4f(in.from_vertex, 0.0, 1.0); }";
    let glsl = ProgramSource::Glsl {
        vertex: "#version 450
            layout(location = 0) in vec4 at; layout(location = 0) flat out vec2 from_vertex;
            void main() { gl_Position = at; from_vertex = at.xy; }",
        fragment: "#version 450
            layout(location = 0) flat in vec2 from_vertex; layout(location = 0) out vec4 color;
            void main() { color = vec4(from_vertex, 0.0, 1.0); }",
    };
    let [a, b, c, d] = SQUARE;
    // The vertices, a pixel in each of two triangles, and the first and last vertex of each.
    let cases = [
        (Primitive::TriangleStrip, vec![a, b, d, c], [(2, 2), (13, 13)], [0, 1], [2, 3]),
        (Primitive::TriangleFan, vec![a, b, c, d], [(13, 2), (2, 13)], [1, 2], [2, 3]),
        (Primitive::Triangles, vec![a, b, d, b, c, d], [(2, 2), (13, 13)], [0, 3], [2, 5]),
        (Primitive::Polygon, vec![c, d, a, b], [(13, 2), (2, 13)], [0, 0], [0, 0]),
        (Primitive::Quads, vec![b, c, d, a], [(2, 2), (13, 13)], [0, 0], [3, 3]),
        (Primitive::QuadStrip, vec![b, a, c, d], [(2, 8), (13, 8)], [0, 0], [3, 3]),
    ];
    everywhere(|library| {
        let mut context = small_context(library);
        let programs = [wgsl(&mut context, WGSL), context.create_program(glsl).unwrap()];
        for (primitive, vertices, pixels, first, last) in &cases {
            for ((program, provoking), path) in programs
                .iter()
                .zip([first, last])
                .flat_map(|case| Path::ALL.map(|path| (case, path)))
            {
                context.set_program(program);
                // A list joins these, and the odd triangle before must not change the strip's turn.
                path.draw(&mut context, *primitive, &[&[a; 3], vertices]).unwrap();
                let picture = context.screenshot().unwrap();
                for (&(x, y), &vertex) in pixels.iter().zip(provoking) {
                    let [red, green] = vertices[vertex].map(|at| (at * 255.0) as u8);
                    assert_eq!(
                        picture.rgba8(x, y),
                        Some([red, green, 0, 255]),
                        "{primitive:?} by {path:?}, vertex {vertex}"
                    );
                }
            }
        }
    });
}

#[test]
fn a_missing_standard_attribute_has_its_default_and_any_other_is_an_error() {
    const READS_ALL: &str = "
        struct Placed { @builtin(position) at: vec4f, @location(0) color: vec4f }
        @vertex fn place(
            @location(0) at: vec4f, @location(1) normal: vec3f, @location(2) color: vec4f,
            @location(3) uv: vec4f, @location(4) second: f32,
        ) -> Placed {
            return Placed(at, color * vec4f(normal.z * 0.2, uv.w * 0.4 + uv.x, 0.6 + second + normal.x, 1.0));
        }
        @fragment fn paint(in: Placed) -> @location(0) vec4f { return in.color; }";
    everywhere(|library| {
        let mut context = small_context(library);
        let standard = wgsl(&mut context, READS_ALL);
        let custom = wgsl(&mut context, &READS_ALL.replace("@location(4)", "@location(7)"));
        for path in Path::ALL {
            clear(&mut context, RED);
            context.set_program(&standard);
            path.draw(&mut context, Primitive::Quads, &[&SQUARE]).unwrap();
            assert_eq!(pixel(&mut context, 8, 8), [51, 102, 153, 255], "{path:?}");
            context.set_program(&custom);
            let error = path.draw(&mut context, Primitive::Quads, &[&SQUARE]).unwrap_err();
            assert!(
                error.kind() == ErrorKind::BadProgram && error.to_string().contains("location 7")
            );
        }
    });
}

#[test]
fn projective_coordinates_change_no_other_draw() {
    let layout = |format| XY.with(Attribute::TexCoord0, format);
    everywhere(|library| {
        let mut context = small_context(library);
        let options = TextureOptions::new().sampler(Sampler::NEAREST);
        let texture =
            context.create_texture_with(rgba((2, 1), &[RED, GREEN].concat()), &options).unwrap();
        let projective = SQUARE.map(|[x, y]| [x, y, 0.75, 0.0, 0.0, 2.0]);
        let mesh = context
            .create_mesh(Primitive::Quads, &layout(VertexFormat::F32x4), &projective)
            .unwrap();
        // The position's w is 2, which only a projective draw would divide its coordinates by.
        let wide = VertexLayout::new().with(Attribute::Position, VertexFormat::F32x4);
        let later = |context: &mut Context| {
            context.reset_state(StateGroups::all());
            context.set_texture(&texture);
            context.set_texture_stage(TextureStage::DEFAULT.coords(TexCoords::ObjectPosition));
            context
                .draw_arrays(
                    Primitive::Quads,
                    &wide,
                    &SQUARE.map(|[x, y]| [2.0 * x, 2.0 * y, 0.0, 2.0]),
                )
                .unwrap();
            context.screenshot().unwrap()
        };
        let before = later(&mut context);
        for by_mesh in [false, true] {
            context.set_texture_stage(TextureStage::DEFAULT);
            match by_mesh {
                true => context.draw(&mesh).unwrap(),
                false => context
                    .draw_arrays(Primitive::Quads, &layout(VertexFormat::F32x4), &projective)
                    .unwrap(),
            }
            assert_eq!(pixel(&mut context, 8, 8), RED);
            assert!(later(&mut context) == before);
        }
    });
}

#[test]
fn widened_lines_keep_the_colours_of_their_instances() {
    everywhere(|library| {
        let mut context = small_context(library);
        let ends = context.create_buffer(&[[-1.0f32, 0.0], [1.0, 0.0]], Usage::Static).unwrap();
        let colors = context.create_buffer(&[RED, GREEN], Usage::Static).unwrap();
        let per_instance =
            VertexLayout::new().with(Attribute::Color, VertexFormat::Unorm8x4).per_instance();
        let mesh = Mesh::builder(Primitive::Lines)
            .vertices(&ends, &XY)
            .vertices(&colors, &per_instance)
            .build()
            .unwrap();
        context.set_line_width(4.0);
        let instances = [-0.5, 0.5].map(|y| Instance::new(Mat4::from_translation(Vec3::Y * y)));
        context.draw_instanced(&mesh, &instances).unwrap();
        assert_eq!([4, 12].map(|y| pixel(&mut context, 8, y)), [RED, GREEN]);
    });
}
