//! Users' programs, each against the same one in OpenGL's own GLSL.

use aglow::glam::{Mat4, Vec4};
use aglow::{Clear, ClipDepth, Cull, DepthTest, Instance, PixelLayout, Plane, Primitive, Sampler};
use aglow_testkit::oracle::{
    Call, Image, ProgramSpec, Scene, Shape, Source, State, TextureSpec, Uniform,
};

use crate::check::{Unspecified, check, check_where};
use crate::fixtures::{placed, stand_back, tilted};
use crate::shading::noisy_cube;
use crate::textures::{gallery, show};

const SHINY_OPENGL: [&str; 2] = [
    "#version 120
    uniform mat4 warp;
    varying vec3 normal;
    varying vec2 uv;
    varying vec4 tint;
    void main() {
        normal = gl_NormalMatrix * gl_Normal;
        uv = (warp * gl_MultiTexCoord0).xy;
        tint = gl_Color;
        gl_Position = gl_ModelViewProjectionMatrix * gl_Vertex;
    }",
    "#version 120
    uniform float gloss;
    uniform int bands;
    uniform vec4 inside;
    uniform sampler2D skin;
    uniform samplerCube sky;
    varying vec3 normal;
    varying vec2 uv;
    varying vec4 tint;
    void main() {
        vec4 paint = mix(texture2D(skin, uv) * tint, textureCube(sky, normal), gloss);
        if (mod(floor(gl_FragCoord.y / 2.0), float(bands)) == 0.0) discard;
        gl_FragColor = gl_FrontFacing ? paint : inside * gl_FragCoord.z;
    }",
];

const SHINY_WGSL: &str = "
    struct Block {
        model_view_projection: mat4x4f, normal_matrix: mat3x3f, color: vec4f,
        warp: mat4x4f, inside: vec4f, gloss: f32, bands: i32,
    }
    struct Between {
        @builtin(position) at: vec4f,
        @location(0) normal: vec3f, @location(1) uv: vec2f, @location(2) tint: vec4f,
    }
    @group(0) @binding(0) var<uniform> block: Block;
    @group(0) @binding(1) var skin: texture_2d<f32>;
    @group(0) @binding(2) var skin_filter: sampler;
    @group(0) @binding(3) var sky: texture_cube<f32>;
    @group(0) @binding(4) var sky_filter: sampler;
    @vertex fn place(
        @location(0) at: vec4f, @location(1) normal: vec3f,
        @location(2) tint: vec4f, @location(3) uv: vec4f,
    ) -> Between {
        return Between(block.model_view_projection * at, block.normal_matrix * normal,
            (block.warp * uv).xy, tint * block.color);
    }
    @fragment fn paint(in: Between, @builtin(front_facing) front: bool) -> @location(0) vec4f {
        let paint = mix(textureSample(skin, skin_filter, in.uv) * in.tint,
            textureSample(sky, sky_filter, in.normal), block.gloss);
        if i32(in.at.y / 2.0) % block.bands == 0 { discard; }
        return select(block.inside * in.at.z, paint, front);
    }";

macro_rules! shiny_glsl {
    ($rest:literal) => {
        concat!(
            "#version 450
            layout(binding = 0) uniform Block {
                mat4 projection; mat4 model_view; mat3 normal_matrix; vec4 color;
                mat4 warp; vec4 inside; float gloss; int bands;
            };",
            $rest
        )
    };
}
const SHINY_GLSL: [&str; 2] = [
    shiny_glsl!(
        "layout(location = 0) in vec4 at;
        layout(location = 1) in vec3 own_normal;
        layout(location = 2) in vec4 own_tint;
        layout(location = 3) in vec4 own_uv;
        layout(location = 0) out vec3 normal;
        layout(location = 1) out vec2 uv;
        layout(location = 2) out vec4 tint;
        void main() {
            normal = normal_matrix * own_normal;
            uv = (warp * own_uv).xy;
            tint = own_tint * color;
            gl_Position = projection * model_view * at;
        }"
    ),
    shiny_glsl!(
        "layout(binding = 1) uniform texture2D skin;
        layout(binding = 2) uniform sampler skin_filter;
        layout(binding = 3) uniform textureCube sky;
        layout(binding = 4) uniform sampler sky_filter;
        layout(location = 0) in vec3 normal;
        layout(location = 1) in vec2 uv;
        layout(location = 2) in vec4 tint;
        layout(location = 0) out vec4 result;
        void main() {
            vec4 paint = mix(texture(sampler2D(skin, skin_filter), uv) * tint,
                texture(samplerCube(sky, sky_filter), normal), gloss);
            if (int(gl_FragCoord.y / 2.0) % bands == 0) discard;
            result = gl_FrontFacing ? paint : inside * gl_FragCoord.z;
        }"
    ),
];

fn use_program(scene: &mut Scene, opengl: [&str; 2], aglow: Source) {
    scene.call(Call::Program(0, ProgramSpec::new(opengl, aglow))).set(State::Program(Some(0)));
}

fn shiny(source: Source) -> Scene {
    let mut scene = Scene::new(4, 1);
    stand_back(&mut scene);
    let shapes = [Shape::ball(9), Shape::ball(17)].map(|shape| scene.shape(shape));
    let skin = scene.texture_of(Image::noise(PixelLayout::Rgba8, (3, 3), 1), Sampler::DEFAULT);
    let sky = noisy_cube(&mut scene, 2);
    use_program(&mut scene, SHINY_OPENGL, source);
    scene.set(State::DepthTest(Some(DepthTest::DEFAULT)));
    for (name, value) in [
        ("skin", Uniform::Texture(skin)),
        ("sky", Uniform::Texture(sky)),
        ("warp", Uniform::Mat4(tilted(0.6))),
        ("inside", Uniform::Vec4(Vec4::new(1.0, 0.4, 0.0, 1.0))),
        ("bands", Uniform::Int(5)),
    ] {
        scene.call(Call::Uniform(0, name, value));
    }
    for (i, change) in [
        State::Cull(Cull::None),
        State::Color(Vec4::new(0.4, 1.0, 0.8, 0.7)),
        State::Cull(Cull::Front),
        State::ClipDepth(ClipDepth::ZeroToOne),
    ]
    .into_iter()
    .enumerate()
    {
        scene.cell();
        scene.call(Call::Uniform(0, "gloss", Uniform::Float(0.6 - i as f32 * 0.4)));
        scene.set(change).draw(shapes[i % 2]);
    }
    scene
}

#[test]
fn wgsl() {
    check(&shiny(Source::Wgsl(SHINY_WGSL.into())));
}

#[test]
fn glsl() {
    check(&shiny(Source::Glsl(SHINY_GLSL.map(String::from))));
}

#[test]
fn spir_v() {
    use naga::back::spv::{Options, WriterFlags, write_vec};
    let module = naga::front::wgsl::parse_str(SHINY_WGSL).unwrap();
    let info =
        naga::valid::Validator::new(Default::default(), Default::default()).validate(&module);
    let options = Options { flags: WriterFlags::DEBUG, ..Options::default() };
    check(&shiny(Source::SpirV(write_vec(&module, &info.unwrap(), &options, None).unwrap())));
}

const PLAIN_VERTEX: &str = "#version 120
    void main() { gl_FrontColor = gl_Color; gl_Position = ftransform(); }";
const PLAIN_FRAGMENT: &str = "#version 120
    void main() { gl_FragColor = gl_Color; }";

/// It takes its matrix from the instance, and its colour from the provoking vertex.
const INSTANCED_WGSL: &str = "
    struct Between { @builtin(position) at: vec4f, @location(0) @interpolate(flat) tint: vec4f }
    @vertex fn place(
        @location(0) at: vec4f, @location(2) tint: vec4f,
        @location(12) x: vec4f, @location(13) y: vec4f, @location(14) z: vec4f, @location(15) w: vec4f,
    ) -> Between {
        return Between(mat4x4f(x, y, z, w) * at, tint);
    }
    @fragment fn paint(in: Between) -> @location(0) vec4f { return in.tint; }";

#[test]
fn instances_and_flat_colours() {
    let mut scene = Scene::new(3, 3);
    let shape = scene.shape(Shape::showing(Primitive::TriangleFan));
    use_program(&mut scene, [PLAIN_VERTEX, PLAIN_FRAGMENT], Source::Wgsl(INSTANCED_WGSL.into()));
    scene.set(State::FlatShading(true));
    for i in 0..6 {
        scene.set(State::ModelView(placed(i, 12))).draw(shape);
    }
    scene.set(State::ModelView(tilted(0.4)));
    scene.call(Call::DrawInstanced(shape, (6..12).map(|i| Instance::new(placed(i, 12))).collect()));
    // The built-in program takes over again.
    scene.set(State::Program(None)).set(State::ModelView(placed(12, 12))).draw(shape);
    check(&scene);
}

#[test]
fn lines_and_points() {
    let mut scene = Scene::new(3, 1);
    use_program(&mut scene, [PLAIN_VERTEX, PLAIN_FRAGMENT], Source::Wgsl(INSTANCED_WGSL.into()));
    scene.set(State::FlatShading(true)).set(State::ModelView(Mat4::from_rotation_z(0.1)));
    for primitive in [Primitive::Points, Primitive::LineLoop, Primitive::Lines] {
        scene.cell();
        scene.draw_new(Shape::showing(primitive));
    }
    check_where(&scene, Unspecified::FlatLines);
}

#[test]
fn several_colour_targets() {
    const OPENGL: &str = "#version 120
        void main() { gl_FragData[0] = gl_Color; gl_FragData[1] = 1.0 - gl_Color.bgra; }";
    const WGSL: &str = "
        struct Between { @builtin(position) at: vec4f, @location(0) tint: vec4f }
        struct Targets { @location(0) first: vec4f, @location(1) second: vec4f }
        @vertex fn place(@location(0) at: vec4f, @location(2) tint: vec4f) -> Between {
            return Between(at, tint);
        }
        @fragment fn paint(in: Between) -> Targets { return Targets(in.tint, 1.0 - in.tint.bgra); }";
    let mut scene = gallery(2, 1);
    let targets = [PixelLayout::Rgba8, PixelLayout::Rgba32F]
        .map(|layout| scene.texture(TextureSpec::two_d(layout, (32, 32)), Sampler::NEAREST));
    scene.call(Call::Target(targets.map(|id| (id, Plane::DEFAULT)).into(), None));
    use_program(&mut scene, [PLAIN_VERTEX, OPENGL], Source::Wgsl(WGSL.into()));
    scene.call(Call::Clear(Clear::color([0.2, 0.0, 0.4, 1.0])));
    scene.draw_new(Shape::showing(Primitive::Polygon));
    scene.call(Call::Target(Vec::new(), None)).set(State::Program(None));
    targets.into_iter().for_each(|target| show(&mut scene, target));
    check(&scene);
}
