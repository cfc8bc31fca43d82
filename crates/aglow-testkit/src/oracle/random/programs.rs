//! Random users' programs, put together from effects, and values for their uniforms.

use std::ops::Range;

use super::{Generator, TEXTURES};
use crate::oracle::{Call, Id, ProgramSpec, Source, Uniform};

/// The last is a clone of the one before it.
pub(super) const PROGRAMS: usize = 4;
/// The uniforms of this one never change, because a list keeps the values that it was recorded with.
pub(super) const LISTED_PROGRAM: Id = 0;
/// A program keeps the sampler that a texture had when it was set, so it takes none that changes.
const PROGRAM_TEXTURES: Range<Id> = 0..TEXTURES - 1;
const PALETTE_LEN: usize = 4;

/// A uniform that the scene sets: its name, and a random value for it.
pub(super) type Parameter = (&'static str, fn(&mut Generator) -> Uniform);

/// A part of a program. Its statements change the vertex stage's `point`, `shade` and `uv`, or the
/// fragment stage's `result`. None magnifies a rounding error.
#[derive(Clone, Copy)]
struct Effect {
    uniforms: &'static [&'static str],
    parameters: &'static [Parameter],
    texture: Option<&'static str>,
    /// The declarations of its attributes and varyings, for each stage.
    vertex_interface: &'static str,
    fragment_interface: &'static str,
    vertex: &'static str,
    fragment: &'static str,
}

const NOTHING: Effect = Effect {
    uniforms: &[],
    parameters: &[],
    texture: None,
    vertex_interface: "",
    fragment_interface: "",
    vertex: "",
    fragment: "",
};

/// The ways in which a matrix reaches a program.
const TRANSFORMS: [Effect; 3] = [
    Effect {
        uniforms: &["mat4 model_view_projection"],
        vertex: "gl_Position = model_view_projection * point;",
        ..NOTHING
    },
    Effect {
        uniforms: &["mat4 projection", "mat4 model_view"],
        vertex: "gl_Position = projection * (model_view * point);",
        ..NOTHING
    },
    Effect {
        uniforms: &["mat4 projection"],
        vertex_interface:
            "layout(location = 12) in vec4 x_axis; layout(location = 13) in vec4 y_axis;
            layout(location = 14) in vec4 z_axis; layout(location = 15) in vec4 w_axis;",
        vertex: "gl_Position = projection * (mat4(x_axis, y_axis, z_axis, w_axis) * point);",
        ..NOTHING
    },
];

const EFFECTS: [Effect; 15] = [
    Effect {
        uniforms: &["vec2 shift"],
        parameters: &[("shift", |generator| Uniform::Vec2(generator.vector(0.3).truncate()))],
        vertex: "point.xy += shift;",
        ..NOTHING
    },
    Effect {
        vertex_interface: "layout(location = 4) in vec2 second_uv;",
        vertex: "uv = mix(uv, second_uv, 0.7);",
        ..NOTHING
    },
    Effect {
        uniforms: &["mat4 warp"],
        parameters: &[("warp", |generator| Uniform::Mat4(generator.placement()))],
        vertex: "uv = (warp * vec4(uv, 0.0, 1.0)).xy;",
        ..NOTHING
    },
    Effect {
        vertex_interface: "layout(location = 2) in vec4 vertex_color;",
        vertex: "shade *= vertex_color;",
        ..NOTHING
    },
    Effect { uniforms: &["vec4 color"], vertex: "shade *= color;", ..NOTHING },
    Effect {
        uniforms: &["mat3 normal_matrix"],
        vertex_interface: "layout(location = 1) in vec3 normal;",
        vertex: "shade.rgb *= 0.7 + 0.2 * (normal_matrix * normal);",
        ..NOTHING
    },
    Effect {
        uniforms: &["vec4 palette[4]", "int entry"],
        parameters: &[
            ("palette", |generator| {
                let count = generator.random.usize(PALETTE_LEN - 1..=PALETTE_LEN);
                Uniform::Vec4Array((0..count).map(|_| generator.color()).collect())
            }),
            ("entry", |generator| Uniform::Int(generator.random.i32(0..PALETTE_LEN as i32))),
        ],
        vertex: "shade = mix(shade, palette[entry], 0.6);",
        ..NOTHING
    },
    Effect {
        uniforms: &["vec4 tint"],
        parameters: &[("tint", |generator| Uniform::Vec4(generator.color()))],
        vertex: "shade.rg *= tint.rg;",
        fragment: "result.ba *= tint.ba;",
        ..NOTHING
    },
    Effect {
        texture: Some("skin"),
        parameters: &[("skin", Generator::program_texture)],
        fragment: "result = mix(result, sample_skin(uv), 0.5);",
        ..NOTHING
    },
    Effect {
        texture: Some("detail"),
        parameters: &[("detail", Generator::program_texture)],
        fragment: "result *= 0.5 + 0.5 * sample_detail(uv.yx);",
        ..NOTHING
    },
    Effect {
        uniforms: &["vec3 glow"],
        parameters: &[("glow", |generator| Uniform::Vec3(generator.color().truncate()))],
        fragment: "result.rgb = mix(result.rgb, glow, 0.4);",
        ..NOTHING
    },
    Effect {
        uniforms: &["float opacity"],
        parameters: &[("opacity", |generator| Uniform::Float(generator.between(0.3, 1.0)))],
        fragment: "result.a *= opacity;",
        ..NOTHING
    },
    Effect {
        vertex_interface: "layout(location = 2) flat out vec2 facet;",
        fragment_interface: "layout(location = 2) flat in vec2 facet;",
        vertex: "facet = first_uv;",
        fragment: "result.rg = mix(result.rg, facet, 0.4);",
        ..NOTHING
    },
    Effect { fragment: "if (!gl_FrontFacing) result = result.bgra;", ..NOTHING },
    Effect {
        uniforms: &["int stripe"],
        parameters: &[("stripe", |generator| Uniform::Int(generator.random.i32(0..4)))],
        fragment: "if (int(gl_FragCoord.y / 4.0) % 4 == stripe) discard;",
        ..NOTHING
    },
];

impl Generator {
    /// Makes every program, and gives each uniform a value.
    pub(super) fn make_programs(&mut self, calls: &mut Vec<Call>) {
        for id in 0..PROGRAMS - 1 {
            let (spec, parameters) = self.program();
            calls.push(Call::Program(id, spec.clone()));
            self.programs.push(parameters.clone());
            if id == PROGRAMS - 2 {
                let clone = ProgramSpec { aglow: Source::CloneOf(id), ..spec };
                calls.push(Call::Program(id + 1, clone));
                self.programs.push(parameters);
            }
        }
        for id in 0..PROGRAMS {
            for (name, value) in self.programs[id].clone() {
                calls.push(Call::Uniform(id, name, value(self)));
            }
        }
    }

    /// A new value for one of a program's uniforms or textures, if it has any that may change.
    pub(super) fn uniform(&mut self, program: Id) -> Option<Call> {
        let (name, value) = *self.random.choice(&self.programs[program])?;
        (program != LISTED_PROGRAM).then(|| Call::Uniform(program, name, value(self)))
    }

    fn program_texture(&mut self) -> Uniform {
        Uniform::Texture(self.random.usize(PROGRAM_TEXTURES))
    }

    fn program(&mut self) -> (ProgramSpec, Vec<Parameter>) {
        let transform = self.pick(&TRANSFORMS);
        let mut effects = EFFECTS.to_vec();
        effects.retain(|_| self.random.bool());
        // An instanced draw leaves the automatic matrices of a program that takes the instance's alone.
        if !transform.vertex_interface.is_empty() {
            effects.retain(|effect| effect.uniforms != ["mat3 normal_matrix"]);
        }
        effects.push(transform);

        let mut uniforms: Vec<_> = effects.iter().flat_map(|it| it.uniforms).copied().collect();
        // Each order has other offsets and padding.
        self.random.shuffle(&mut uniforms);
        let textures = effects.iter().filter_map(|effect| effect.texture);
        let textures: Vec<_> = textures.map(|name| (name, PROGRAM_TEXTURES.start)).collect();
        let lines = |part: fn(&Effect) -> &'static str| {
            effects.iter().map(part).filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
        };
        let vertex = format!(
            "layout(location = 0) in vec4 position; layout(location = 3) in vec2 first_uv;
            {}
            layout(location = 0) out vec4 shade; layout(location = 1) out vec2 uv;
            void main() {{
                vec4 point = position;
                uv = first_uv;
                shade = vec4(0.6 + 0.4 * first_uv, 0.9, 0.8);
                {}
            }}",
            lines(|effect| effect.vertex_interface),
            lines(|effect| effect.vertex),
        );
        let fragment = format!(
            "layout(location = 0) in vec4 shade; layout(location = 1) in vec2 uv;
            {}
            layout(location = 0) out vec4 result;
            void main() {{
                result = shade + vec4(0.0, 0.0, 0.1 * uv);
                {}
            }}",
            lines(|effect| effect.fragment_interface),
            lines(|effect| effect.fragment),
        );
        let parameters = effects.iter().flat_map(|effect| effect.parameters).copied().collect();
        (ProgramSpec::glsl(&uniforms, &textures, [&vertex, &fragment]), parameters)
    }
}
