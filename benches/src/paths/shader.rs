//! The shader that the Vulkan and wgpu peers share: the least that each kind of draw needs.

use crate::work::batching::Batching;
use crate::work::scene::{Blend, Scene};

/// What a peer's pipeline is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PipelineKey {
    pub input: Input,
    pub textured: bool,
    pub blend: Blend,
    pub depth: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// A scene's vertices, and a matrix that is pushed for each draw.
    PushConstants,
    /// A scene's vertices, already in clip space.
    Pretransformed,
    /// A scene's vertices, and a buffer with a matrix for each instance.
    Instanced,
    /// A buffer of positions in clip space, and one of colours.
    Split,
}

impl PipelineKey {
    pub const GRID: Self =
        Self { input: Input::Split, textured: false, blend: Blend::Off, depth: false };
    pub const TEXTURED_SQUARE: Self =
        Self { input: Input::Pretransformed, textured: true, ..Self::GRID };

    /// One for each blend that the scene uses, so that a `Blend` indexes them.
    pub fn of_scene(scene: &Scene, batching: Batching) -> impl Iterator<Item = Self> {
        let input = match batching {
            Batching::None => Input::PushConstants,
            Batching::Merged => Input::Pretransformed,
            Batching::Instanced => Input::Instanced,
        };
        let last = scene.objects.iter().map(|object| object.material.blend as usize).max();
        let blends = [Blend::Off, Blend::Alpha, Blend::Add].into_iter().take(last.unwrap_or(0) + 1);
        blends.map(move |blend| Self {
            input,
            textured: scene.is_textured(),
            blend,
            depth: scene.depth,
        })
    }

    /// WGSL with the entry points `vs_main` and `fs_main`. `flip` is for an API whose first row is the
    /// top one.
    pub fn source(self, flip: bool) -> String {
        let when = |condition: bool, text: &'static str| if condition { text } else { "" };
        let (declaration, columns, matrix) = match self.input {
            Input::PushConstants => ("var<immediate> matrix: mat4x4f;", "", "matrix * "),
            Input::Instanced => (
                "",
                "@location(3) x: vec4f, @location(4) y: vec4f, @location(5) z: vec4f, \
                 @location(6) w: vec4f",
                "mat4x4f(x, y, z, w) * ",
            ),
            Input::Pretransformed | Input::Split => ("", "", ""),
        };
        let bindings = when(
            self.textured,
            "@group(0) @binding(0) var picture: texture_2d<f32>;
             @group(0) @binding(1) var filtering: sampler;",
        );
        let uv_field = when(self.textured, "@location(2) uv: vec2f,");
        let uv = when(self.textured, "uv");
        let sample = when(self.textured, " * textureSample(picture, filtering, from_vertex.uv)");
        let flip = when(flip, " * vec4f(1.0, -1.0, 1.0, 1.0)");
        format!(
            "{declaration}
            {bindings}
            struct Varyings {{
                @builtin(position) clip: vec4f, @location(1) color: vec4f, {uv_field}
            }}
            @vertex fn vs_main(
                @location(0) position: vec4f, @location(1) color: vec4f, {uv_field} {columns}
            ) -> Varyings {{
                return Varyings(({matrix}position){flip}, color, {uv});
            }}
            @fragment fn fs_main(from_vertex: Varyings) -> @location(0) vec4f {{
                return from_vertex.color{sample};
            }}"
        )
    }
}
