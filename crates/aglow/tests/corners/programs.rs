//! The values that a context gives a program.

use aglow::glam::Quat;

use super::*;

const AUTOMATIC: &str = "
    struct Block { model_view_projection: mat4x4f, color: vec4f }
    @group(0) @binding(0) var<uniform> u: Block;
    @vertex fn place(@location(0) at: vec4f) -> @builtin(position) vec4f { return u.model_view_projection * at; }
    @fragment fn paint() -> @location(0) vec4f { return u.color; }";

/// Takes the square to one quarter of the drawable.
fn quarter(x: f32, y: f32) -> Mat4 {
    Mat4::from_translation(Vec3::new(x, y, 0.0)) * Mat4::from_scale(Vec3::splat(0.5))
}

#[test]
fn each_instance_is_placed_and_tinted_once_and_keeps_its_number() {
    let numbered = AUTOMATIC
        .replace("place(", "place(@builtin(instance_index) i: u32, ")
        .replace("* at;", "* at + vec4f(0.0, f32(i) - 1.0, 0.0, 0.0);");
    let by_inputs = |source: &str| {
        let columns = "@location(12) x: vec4f, @location(13) y: vec4f, @location(14) z: vec4f, @location(15) w: vec4f, ";
        source
            .replace("place(", &format!("place({columns}"))
            .replace("* at", "* mat4x4f(x, y, z, w) * at")
    };
    let cases = [
        (AUTOMATIC.into(), 12),
        (by_inputs(AUTOMATIC), 12),
        (by_inputs(&numbered), 4),
        (numbered, 4),
    ];
    everywhere(|library| {
        let mut context = small_context(library);
        let mesh = context.create_mesh(Primitive::Quads, &XY, &SQUARE).unwrap();
        let instances = [(-0.5, RED), (0.5, GREEN)]
            .map(|(x, color)| Instance::new(quarter(x, 0.5)).color(unit(color)));
        for (source, first_row) in &cases {
            let program = wgsl(&mut context, source);
            clear(&mut context, [0; 4]);
            context.set_program(&program);
            context.draw_instanced(&mesh, &instances).unwrap();
            let seen = [(2, *first_row), (14, 12), (14, 4), (2, 16 - first_row)]
                .map(|(x, y)| pixel(&mut context, x, y));
            assert_eq!(seen, [RED, GREEN, [0; 4], [0; 4]], "{source}");
        }
    });
}

#[test]
fn what_the_caller_sets_wins_over_the_automatic_value() {
    on_lavapipe(|library| {
        let mut context = small_context(library);
        let automatic = wgsl(&mut context, AUTOMATIC);
        let mut own = automatic.clone();
        own.set_uniform("color", unit(RED)).unwrap();
        own.set_uniform("model_view_projection", quarter(0.5, 0.5)).unwrap();
        context.set_color(unit(GREEN));
        for program in [&automatic, &own] {
            context.set_program(program);
            cover(&mut context);
        }
        assert_eq!([2, 12].map(|at| pixel(&mut context, at, at)), [GREEN, RED]);
    });
}

#[test]
fn supersampling_does_not_change_a_programs_pixels() {
    let source = ProgramSource::Glsl {
        vertex: "#version 450
            layout(location = 0) in vec4 at;
            void main() { gl_Position = at; gl_PointSize = 1.0; }",
        fragment: "#version 450
            layout(location = 0) out vec4 color;
            void main() { color = vec4(floor(gl_FragCoord.xy) / 255.0, 0.0, 1.0); }",
    };
    on_lavapipe(|library| {
        let mut context =
            context_on_pbuffer(library, &FormatRequest::rgba().supersample(), (64, 64));
        assert!(context.screen_format().supersampled());
        let with_size = context.create_program(source).unwrap();
        context.set_program(&with_size);
        cover(&mut context);
        assert_eq!(pixel(&mut context, 10, 40), [10, 40, 0, 255]);
        // A point of size 1 covers all of its pixel, whether or not the program writes that size.
        for program in [with_size, wgsl(&mut context, AUTOMATIC)] {
            clear(&mut context, [0; 4]);
            context.set_program(&program);
            context.draw_arrays(Primitive::Points, &XY, &[[1.0f32 / 64.0; 2]]).unwrap();
            assert_eq!(pixel(&mut context, 32, 32)[3], 255);
        }
    });
}

#[test]
fn a_shared_sampler_has_the_settings_of_the_first_texture_sampled_and_advice_says_so() {
    const SHARED: &str = "
        @group(0) @binding(0) var declared_first: texture_2d<f32>;
        @group(0) @binding(1) var sampled_first: texture_2d<f32>;
        @group(0) @binding(2) var both: sampler;
        fn red(image: texture_2d<f32>) -> f32 { return textureSample(image, both, vec2f(0.45, 0.5)).r; }
        @vertex fn place(@location(0) at: vec4f) -> @builtin(position) vec4f { return at; }
        @fragment fn paint() -> @location(0) vec4f { return vec4f(red(sampled_first), red(declared_first), 0.0, 1.0); }";
    on_lavapipe(|library| {
        let mut context = small_context(library);
        context.enable(ContextOption::Advice);
        let linear = context.create_texture(rgba((2, 1), &[RED, GREEN].concat())).unwrap();
        let mut program = wgsl(&mut context, SHARED);
        program.set_texture("declared_first", &linear).unwrap();
        program.set_texture("sampled_first", &linear).unwrap();
        context.set_program(&program);
        assert_eq!(context.take_advice(), []);

        program.set_texture("sampled_first", &linear.with_sampler(Sampler::NEAREST)).unwrap();
        for _ in 0..2 {
            context.set_program(&program);
        }
        cover(&mut context);
        assert_eq!(pixel(&mut context, 8, 8), [255, 255, 0, 255]);
        let [advice] = &context.take_advice()[..] else { panic!("it is said once") };
        assert!(
            advice.to_string().contains("`declared_first` with the settings of `sampled_first`")
        );
    });
}

#[test]
fn a_flattened_mesh_keeps_its_normal_in_every_program() {
    const SHOWS_NORMAL: &str = "
        struct Block { normal_matrix: mat3x3f }
        @group(0) @binding(0) var<uniform> u: Block;
        @vertex fn place(@location(0) at: vec4f) -> @builtin(position) vec4f { return at; }
        @fragment fn paint() -> @location(0) vec4f {
            return vec4f(vec3f(normalize(u.normal_matrix * vec3f(0.0, 0.0, 1.0)).z), 1.0);
        }";
    on_lavapipe(|library| {
        let mut context = small_context(library);
        let program = wgsl(&mut context, SHOWS_NORMAL);
        let mesh = context.create_mesh(Primitive::Quads, &XY, &SQUARE).unwrap();
        context.set_lighting(Lighting::DEFAULT.ambient(Vec3::ZERO));
        context.set_light(0, Light::directional(Vec3::Z)).unwrap();
        let parent = Quat::from_rotation_x(0.5) * Quat::from_rotation_z(0.3);
        let flatten = Mat4::from_quat(parent) * Mat4::from_scale(Vec3::new(1.0, 1.0, 0.0));
        let grey = ((parent * Vec3::Z).z * 255.0).round() as u8;
        // The determinants are rounding errors of either sign.
        for step in 0..24 {
            let child = Quat::from_rotation_y(0.03 * step as f32) * Quat::from_rotation_x(0.2);
            context.set_model_view(flatten * Mat4::from_quat(child));
            for (program, placed_by_gpu) in [(Some(&program), true), (None, true), (None, false)] {
                clear(&mut context, RED);
                context.set_program(program);
                context.set_enabled(ContextOption::Batching, !placed_by_gpu);
                context.draw(&mesh).unwrap();
                assert_near(pixel(&mut context, 8, 8), [grey, grey, grey, 255], 1);
            }
        }
    });
}
