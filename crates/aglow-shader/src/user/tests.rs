use aglow_types::ErrorKind;
use aglow_types::binding::BindingKind;
use aglow_types::program::UniformKind::{self, *};
use aglow_types::texture::Dimension;

use super::ProgramSource::{Glsl, SpirV, Wgsl};
use super::budget::MAX_TOKENS;
use super::*;

const FULL: &str = "
struct Light { color: vec3f, power: f32 }
struct Block { matrix: mat4x4f, tints: array<vec4f, 3>, lights: array<Light, 2>, mode: i32 }
struct Between { @location(2) uv: vec2f, @builtin(position) position: vec4f }
override gain: f32 = 2.0;
@group(3) @binding(9) var<uniform> block: Block;
@group(2) @binding(0) var sky_filter: sampler;
@group(2) @binding(1) var shared_filter: sampler;
@group(0) @binding(7) var ground: texture_2d<f32>;
@group(0) @binding(5) var sky: texture_cube<f32>;
@group(0) @binding(6) var detail: texture_2d<f32>;
@group(0) @binding(8) var unused: texture_3d<f32>;
@vertex fn place(@location(0) at: vec4f, @location(11) uv: vec2f) -> Between {
    if uv.x < 0.0 { return Between(vec2f(), vec4f(0, 0, 0, 1)); }
    for (var i = 0; i < block.mode; i++) {
        switch i { case 3: { return Between(uv, block.tints[i]); } default: {} }
    }
    return Between(uv, block.matrix * at);
}
fn look(t: texture_2d<f32>, s: sampler, uv: vec2f) -> vec4f { return textureSample(t, s, uv); }
@fragment fn paint(in: Between) -> @location(1) vec4f {
    return look(detail, shared_filter, in.uv) + look(ground, shared_filter, in.uv)
        + textureSample(sky, sky_filter, block.lights[block.mode].color) * gain;
}";

const VERTEX: &str = "#version 450
#define TWICE(x) ((x) + (x))
layout(location = 0) in vec4 position;
layout(location = 3) in vec2 coordinates;
layout(location = 0) out vec2 uv;
layout(binding = 4) uniform Block { mat3 turn; float weights[2]; };
void main() { uv = TWICE(coordinates) * weights[1]; gl_Position = vec4(turn * position.xyz, 1.0); }";

const FRAGMENT: &str = "#version 450
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;
layout(binding = 0) uniform texture2D image;
layout(binding = 1) uniform sampler filtering;
void main() { color = texture(sampler2D(image, filtering), uv); }";

const PLACE: &str = "@vertex fn v() -> @builtin(position) vec4f { return vec4f(); }";
const PAINT: &str = "@fragment fn f() -> @location(0) vec4f { return vec4f(); }";

// Numbers from the SPIR-V specification.
const OP_ENTRY_POINT: u32 = 15;
const OP_DECORATE: u32 = 71;
const OP_F_NEGATE: u32 = 127;
const OP_F_ADD: u32 = 129;
const OP_F_SUB: u32 = 131;
const BUILT_IN: u32 = 11;
const BINDING: u32 = 33;
const DESCRIPTOR_SET: u32 = 34;
const POINT_SIZE: u32 = 1;

/// The operands of each instruction with this opcode.
fn instructions(module: &[u32], opcode: u32) -> Vec<&[u32]> {
    let (mut rest, mut found) = (&module[5..], Vec::new());
    while let Some(&first) = rest.first() {
        let instruction = rest.split_off(..(first >> 16) as usize).unwrap();
        found.extend((first & 0xffff == opcode).then_some(&instruction[1..]));
    }
    found
}

fn decorations(module: &[u32], kind: u32) -> Vec<u32> {
    instructions(module, OP_DECORATE).iter().filter(|d| d[1] == kind).map(|d| d[2]).collect()
}

fn bindings(module: &[u32]) -> Vec<(u32, u32)> {
    decorations(module, DESCRIPTOR_SET).into_iter().zip(decorations(module, BINDING)).collect()
}

fn compile(source: ProgramSource) -> Result<UserProgram> {
    UserProgram::compile(source)
}

fn variant(program: &UserProgram, negative_clip_depth: bool, points: bool) -> Arc<Spirv> {
    let conventions = Conventions { negative_clip_depth, supersampled: false };
    program.variant(VariantKey { conventions, points, supplied: !0, ..Default::default() }).unwrap()
}

fn plain(program: &UserProgram) -> Arc<Spirv> {
    variant(program, false, false)
}

/// The vertex inputs, the outputs and the size of the uniform block.
fn shape(program: &UserProgram) -> (u32, u32, u32) {
    let interface = &program.interface;
    (interface.vertex_inputs, interface.outputs, interface.layout.blocks[0].bytes)
}

fn uniforms(program: &UserProgram) -> Vec<(&str, u32, UniformKind, u32, u32)> {
    program
        .interface
        .uniforms
        .iter()
        .map(|u| (&*u.name, u.offset, u.kind, u.count, u.stride))
        .collect()
}

#[track_caller]
fn assert_refused(source: ProgramSource, kind: ErrorKind, words: &str) {
    let error = compile(source).map(|_| ()).expect_err(words);
    assert!(error.kind() == kind && error.to_string().contains(words), "no `{words}` in {error:?}");
}

#[test]
fn wgsl_moves_to_the_fixed_layout() {
    let program = compile(Wgsl(FULL)).unwrap();
    assert_eq!(shape(&program), (1 | 1 << 11, 2, 160));
    assert_eq!(
        uniforms(&program),
        [
            ("matrix", 0, Mat4, 1, 64),
            ("tints", 64, Vec4, 3, 16),
            ("lights[0].color", 112, Vec3, 1, 12),
            ("lights[0].power", 124, F32, 1, 4),
            ("lights[1].color", 128, Vec3, 1, 12),
            ("lights[1].power", 140, F32, 1, 4),
            ("mode", 144, I32, 1, 4),
        ]
    );
    let Interface { layout, slot_names, .. } = &program.interface;
    assert_eq!(slot_names, &["ground", "sky", "detail"]);
    assert_eq!(layout.slots[1].kind, BindingKind::Texture(Dimension::Cube));
    // `shared_filter` samples `detail` first, although `ground` is declared first.
    assert_eq!(
        Vec::from_iter(layout.slots.iter().map(|slot| slot.sampled_slots)),
        [0, 0b10, 0b101]
    );
    let spirv = plain(&program);
    assert_eq!(bindings(&spirv.vertex), [(0, 0)]);
    assert_eq!(bindings(&spirv.fragment), [(0, 0), (1, 3), (1, 5), (1, 0), (1, 2), (1, 4)]);
    for module in [&spirv.vertex, &spirv.fragment] {
        assert_eq!(module[1], 0x0001_0300);
        let entries = instructions(module, OP_ENTRY_POINT);
        assert_eq!((entries.len(), &entries[0][2..4]), (1, &[u32::from_le_bytes(*b"main"), 0][..]));
    }
}

#[test]
fn vertex_variants_differ_in_depth_and_point_size() {
    let program = compile(Wgsl(FULL)).unwrap();
    for (negative, points) in [(false, false), (false, true), (true, false), (true, true)] {
        let module = &variant(&program, negative, points).vertex;
        // The source adds no floats.
        assert_eq!(instructions(module, OP_F_ADD).len(), usize::from(negative));
        assert!(instructions(module, OP_F_NEGATE).is_empty());
        assert_eq!(decorations(module, BUILT_IN).contains(&POINT_SIZE), points);
    }
}

#[test]
fn glsl_compiles_and_so_does_its_spirv() {
    let program = compile(Glsl { vertex: VERTEX, fragment: FRAGMENT }).unwrap();
    assert_eq!(uniforms(&program), [("turn", 0, Mat3, 1, 48), ("weights", 48, F32, 2, 16)]);
    assert_eq!((shape(&program), &*program.interface.slot_names[0]), ((9, 1, 80), "image"));

    let spirv = plain(&program);
    let again = compile(SpirV { vertex: &spirv.vertex, fragment: &spirv.fragment }).unwrap();
    assert_eq!(shape(&again), (9, 1, 80));
    assert_eq!(bindings(&plain(&again).fragment), [(1, 0), (1, 1)]);
    assert!(instructions(&plain(&again).vertex, OP_F_NEGATE).is_empty());
}

#[test]
fn a_lone_uniform_and_two_samplers_on_one_texture() {
    let source = format!(
        "@group(1) @binding(1) var<uniform> at: vec2f; @group(0) @binding(0) var t: texture_2d<f32>;
         @group(0) @binding(1) var a: sampler; @group(0) @binding(2) var b: sampler;
         @vertex fn v() -> @builtin(position) vec4f {{
             return textureSampleLevel(t, a, at, 0) + textureSampleLevel(t, b, at, 0);
         }} {PAINT}"
    );
    let program = compile(Wgsl(&source)).unwrap();
    assert_eq!(uniforms(&program), [("at", 0, Vec2, 1, 8)]);
    assert_eq!(bindings(&plain(&program).vertex), [(0, 0), (1, 0), (1, 1), (1, 1)]);
}

#[test]
fn the_point_coordinate_is_flipped() {
    let fragment = &FRAGMENT.replace(", uv)", ", gl_PointCoord)");
    let once = plain(&compile(Glsl { vertex: VERTEX, fragment }).unwrap());
    assert_eq!(instructions(&once.fragment, OP_F_SUB).len(), 1);
    let twice = compile(SpirV { vertex: &once.vertex, fragment: &once.fragment }).unwrap();
    assert_eq!(instructions(&plain(&twice).fragment, OP_F_SUB).len(), 2);
}

#[test]
fn errors_show_the_line() {
    let bad = ErrorKind::BadProgram;
    assert_refused(Wgsl(&FULL.replace("* at", "* nowhere")), bad, "18 │     return Between(uv,");
    let fragment = &FRAGMENT.replace(", uv)", ", nowhere)");
    assert_refused(Glsl { vertex: VERTEX, fragment }, bad, "6 │ void main() { color");
    assert_refused(Wgsl(&FULL.replace("mode: i32", "mode: i32, m: mat2x2f")), bad, "6 │ @group(3)");
    let fragment = &FRAGMENT.replace("texture2D", "sampler2D");
    assert_refused(Glsl { vertex: VERTEX, fragment }, bad, "uniform texture2D t;");
}

#[test]
fn what_does_not_fit_the_layout_is_refused() {
    let using = |globals: &[&str], value: &str| {
        let declare = |(i, global)| format!("@group(0) @binding({i}) {global};\n");
        let globals: String = globals.iter().enumerate().map(declare).collect();
        format!(
            "{globals}{PLACE} @fragment fn f() -> @location(0) vec4f {{ return vec4f({value}); }}"
        )
    };
    let taking = |input: &str| format!("{} {PAINT}", PLACE.replace("v()", &format!("v({input})")));
    let five = ["a", "b", "c", "d", "e"].map(|name| format!("var {name}: texture_2d<f32>"));
    let loads = ["a", "b", "c", "d", "e"].map(|name| format!("textureLoad({name}, vec2i(), 0)"));
    let cases = [
        (using(&["var<storage> a: f32"], "a"), "storage"),
        (using(&["var<uniform> a: f32", "var<uniform> b: f32"], "a + b"), "second uniform block"),
        (using(&["var<uniform> a: array<vec4f, 257>"], "a[0]"), "4112 bytes"),
        (using(&["var a: texture_3d<f32>"], "textureLoad(a, vec3i(), 0)"), "2D and cube"),
        (using(&["var a: texture_2d<u32>"], "textureLoad(a, vec2i(), 0)"), "2D and cube"),
        (using(&["var a: texture_depth_2d"], "textureLoad(a, vec2i(), 0)"), "2D and cube"),
        (using(&five.each_ref().map(|s| &**s), &loads.join("+")), "`e` is one texture too many"),
        (using(&[], "a") + "var<immediate> a: f32;", "IMMEDIATES"),
        (using(&[], "a") + "override a: f32;", "give it a default"),
        (using(&[], "a[0]") + "var<private> a: array<f32, 1000000>;", "large tables"),
        (taking("@location(16) a: f32"), "below 16"),
        (taking("@location(1) a: vec2i"), "vector of floats"),
        (format!("{PLACE} {}", PAINT.replace("(0)", "(4)")), "below 4"),
        (format!("{PLACE} {}", PAINT.replace("vec4f", "vec4u")), "vector of floats"),
        (
            format!("{PLACE} {}", PAINT.replace("f() -", "f(@location(0) a: f32) -")),
            "writes nothing",
        ),
        (
            format!("{PLACE} {}", PAINT.replace("f() -", "f(@builtin(sample_index) a: u32) -")),
            "MULTISAMPLED",
        ),
        (PLACE.into(), "0 fragment entry points"),
        (format!("{PLACE} {PAINT} {}", PLACE.replace("v()", "w()")), "2 vertex entry points"),
    ];
    for (source, words) in cases {
        assert_refused(Wgsl(&source), ErrorKind::BadProgram, words);
    }
    let wider = FRAGMENT.replace("in vec2", "in vec3").replace(", uv)", ", uv.xy)");
    let other_block = FRAGMENT
        .replace("void", "layout(binding = 4) uniform Block { vec2 shift; }; void")
        .replace(", uv)", ", shift)");
    for (fragment, words) in [(&wider, "writes 2 × Float"), (&other_block, "uniforms differ")] {
        assert_refused(Glsl { vertex: VERTEX, fragment }, ErrorKind::BadProgram, words);
    }
}

#[test]
fn oversized_sources_are_refused() {
    let over = ErrorKind::LimitExceeded;
    assert_refused(Wgsl(&" ".repeat(2 << 20)), over, "bytes");
    assert_refused(Wgsl(&";".repeat(MAX_TOKENS + 1)), over, "tokens");
    assert_refused(SpirV { vertex: &vec![0; 1 << 18], fragment: &[] }, over, "words");
    let doubling: String = (0..30).map(|i| format!("#define M{i} M{0} M{0}\n", i + 1)).collect();
    let nested = format!("#define D(x) x x\n{}1{}", "D(".repeat(70), ")".repeat(70));
    for vertex in [&(doubling + "M0"), &nested] {
        assert_refused(Glsl { vertex, fragment: FRAGMENT }, over, "tokens");
    }
    compile(Wgsl(&format!("/* /* */ {} */ {FULL}", "word ".repeat(MAX_TOKENS)))).unwrap();
}

#[test]
fn deep_sources_do_not_overflow_the_stack() {
    // The stack grows with the source, so a part of the limit shows as much as all of it.
    let room = MAX_TOKENS / 16;
    let ends = |result: Result<UserProgram>| {
        assert!(result.err().is_none_or(|error| error.kind() == ErrorKind::BadProgram));
    };
    for (piece, tokens) in [("(", 1), ("- ", 1), ("x+", 2), ("x=", 2), ("x[", 2), ("sin(", 2)] {
        let value = piece.repeat(room / tokens) + "x";
        let vertex =
            &format!("#version 450\nvoid main() {{ float x; gl_Position = vec4({value}); }}");
        ends(compile(Glsl { vertex, fragment: FRAGMENT }));
        ends(compile(Wgsl(&format!("fn f(x: f32) -> f32 {{ return {value}; }}"))));
    }
    let vertex = &format!("#version 450\nvoid main() {}", "{".repeat(room));
    ends(compile(Glsl { vertex, fragment: FRAGMENT }));
}

#[test]
fn damaged_spirv_is_an_error_or_a_program() {
    let spirv = plain(&compile(Glsl { vertex: VERTEX, fragment: FRAGMENT }).unwrap());
    let (whole, fragment) = (&spirv.vertex, &spirv.fragment[..]);
    assert_refused(SpirV { vertex: &[], fragment }, ErrorKind::BadProgram, "vertex stage");
    assert_refused(SpirV { vertex: fragment, fragment }, ErrorKind::BadProgram, "0 vertex entry");
    for at in 0..whole.len() {
        let mut vertex = whole.clone();
        vertex[at] ^= 1 << (at * 7 % 32);
        let result = compile(SpirV { vertex: &vertex, fragment });
        assert!(result.err().is_none_or(|error| error.kind() == ErrorKind::BadProgram));
    }
}
