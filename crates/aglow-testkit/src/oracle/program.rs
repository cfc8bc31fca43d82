//! The users' programs of scenes, and their uniforms.

use std::fmt::Write;

use aglow::glam::{Mat4, Vec2, Vec3, Vec4};

use super::Id;

/// One program, written for each renderer.
///
/// OpenGL's side gets what Aglow's does: vertex attributes at the same locations, and any of the
/// uniforms that a context fills in. Every other uniform starts at zero.
#[derive(Clone, Debug)]
pub struct ProgramSpec {
    /// The vertex and fragment stages in OpenGL's own GLSL.
    pub opengl: [String; 2],
    /// The same for Aglow.
    pub aglow: Source,
    /// The textures that it starts with, by name.
    pub textures: Vec<(&'static str, Id)>,
}

/// A program's source for Aglow.
#[derive(Clone, Debug)]
pub enum Source {
    /// Both stages in WGSL.
    Wgsl(String),
    /// The vertex and fragment stages in Vulkan's GLSL.
    Glsl([String; 2]),
    /// One module that holds both stages.
    SpirV(Vec<u32>),
    /// A clone of another program, none of whose uniforms has been set yet.
    CloneOf(Id),
}

/// A uniform's value.
#[derive(Clone, Debug)]
pub enum Uniform {
    /// A float.
    Float(f32),
    /// A signed integer.
    Int(i32),
    /// Two floats.
    Vec2(Vec2),
    /// Three floats.
    Vec3(Vec3),
    /// Four floats.
    Vec4(Vec4),
    /// The first elements of an array of `vec4`.
    Vec4Array(Vec<Vec4>),
    /// A 4×4 matrix.
    Mat4(Mat4),
    /// A texture.
    Texture(Id),
}

impl ProgramSpec {
    /// A program that is written once for each renderer.
    pub fn new(opengl: [&str; 2], aglow: Source) -> Self {
        Self { opengl: opengl.map(String::from), aglow, textures: Vec::new() }
    }

    /// A program whose two `stages` are the same GLSL for both renderers.
    ///
    /// Only the declarations differ, so they are written here: each of `uniforms`, such as
    /// `vec4 palette[4]`, and for each 2D texture a function `sample_NAME(vec2)` in the fragment stage.
    pub fn glsl(uniforms: &[&str], textures: &[(&'static str, Id)], stages: [&str; 2]) -> Self {
        let loose: String = uniforms.iter().map(|one| format!("uniform {one};\n")).collect();
        let block = match uniforms {
            [] => String::new(),
            _ => format!("layout(binding = 0) uniform Block {{ {}; }};\n", uniforms.join("; ")),
        };
        let (mut combined, mut separate) = (String::new(), String::new());
        for ((name, _), binding) in textures.iter().zip((1..).step_by(2)) {
            let sample = |sampler| {
                format!("vec4 sample_{name}(vec2 at) {{ return texture({sampler}, at); }}")
            };
            let _ = writeln!(combined, "uniform sampler2D {name};\n{}", sample(name.to_string()));
            let _ = writeln!(
                separate,
                "layout(binding = {binding}) uniform texture2D {name};\n\
                 layout(binding = {}) uniform sampler {name}_sampler;\n{}",
                binding + 1,
                sample(format!("sampler2D({name}, {name}_sampler)"))
            );
        }
        let [vertex, fragment] = stages;
        let both = |uniforms: &str, samplers: &str| {
            [vertex, &format!("{samplers}{fragment}")]
                .map(|stage| format!("#version 450\n{uniforms}{stage}"))
        };
        Self {
            opengl: both(&loose, &combined),
            aglow: Source::Glsl(both(&block, &separate)),
            textures: textures.to_vec(),
        }
    }
}
