//! Compiles a user's program to SPIR-V in Aglow's fixed layout.

mod budget;
mod conventions;
mod interface;
mod resources;
mod stage;
#[cfg(test)]
mod tests;

use aglow_types::program::CompiledProgram;
use aglow_types::{Result, error};
use naga::ShaderStage::{Fragment, Vertex};

use self::resources::Resources;
use self::stage::Stage;

/// The source of a vertex stage and a fragment stage.
///
/// Programs follow OpenGL's conventions, and may use any group and binding numbers.
///
/// | Part | Rule |
/// |---|---|
/// | Entry points | One for each stage; among several, the one named `main` |
/// | Vertex inputs | Floats at locations 0 (position), 1 (normal), 2 (colour), 3 and 4 (texture coordinates), 5 to 11 (your own), 12 to 15 (the columns of the model-view matrix) |
/// | Between stages | Locations 0 to 13, of the same type on both sides |
/// | Outputs | Floats at locations 0 to 3 |
/// | Uniforms | One struct or lone value of at most 4096 bytes, the same in both stages, made of `f32`, its vectors, `i32`, `u32`, 3×3 and 4×4 matrices, arrays and structs |
/// | Textures | Four, 2D or cube, of floats. One name in both stages is one texture. |
/// | Samplers | Take their settings from the first texture that they sample in that stage |
/// | Size of a source | 1 MiB and 32,768 tokens, macros expanded; or 131,072 words of SPIR-V |
///
/// A uniform block or texture that neither stage uses is left out.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum ProgramSource<'a> {
    /// WGSL that holds both entry points.
    Wgsl(&'a str),
    /// Vulkan's GLSL, versions 440 to 460. Declare a `texture2D` and a `sampler` apart, and join
    /// them where they are used: `texture(sampler2D(image, filtering), uv)`. `gl_VertexIndex`
    /// and `gl_InstanceIndex` are `uint`s.
    Glsl {
        /// The vertex stage.
        vertex: &'a str,
        /// The fragment stage.
        fragment: &'a str,
    },
    /// SPIR-V with textures and samplers apart. One module may serve as both stages.
    SpirV {
        /// The vertex stage.
        vertex: &'a [u32],
        /// The fragment stage.
        fragment: &'a [u32],
    },
}

pub(crate) fn compile(source: ProgramSource) -> Result<CompiledProgram> {
    // naga recurses as deeply as its source nests, and may panic on a malformed one. A thread of
    // its own gives it a stack to suit the source, and turns a panic into an error.
    let stack = budget::stack_bytes(source)?;
    std::thread::scope(|scope| {
        std::thread::Builder::new()
            .name("aglow shader compiler".into())
            .stack_size(stack)
            .spawn_scoped(scope, || translate(source))
            .map_err(|cause| {
                error!(OutOfMemory, "cannot start the shader compiler: {cause}; free some memory")
            })?
            .join()
            .map_err(|_| {
                error!(
                    BadProgram,
                    "the compiler failed on this program; check that it is well formed"
                )
            })?
    })
}

fn translate(source: ProgramSource) -> Result<CompiledProgram> {
    let (mut vertex, mut fragment) = match source {
        ProgramSource::Wgsl(text) => Stage::both_from_wgsl(text)?,
        ProgramSource::Glsl { vertex, fragment } => {
            (Stage::from_glsl(Vertex, vertex)?, Stage::from_glsl(Fragment, fragment)?)
        }
        ProgramSource::SpirV { vertex, fragment } => {
            (Stage::from_spirv(Vertex, vertex)?, Stage::from_spirv(Fragment, fragment)?)
        }
    };
    let (inputs, outputs) = interface::link(&vertex, &fragment)?;
    let mut resources = Resources::default();
    resources.bind(&mut vertex)?;
    resources.bind(&mut fragment)?;

    let (untouched, untouched_points) = (vertex.write(false)?, vertex.write(true)?);
    vertex.edit_entry_point(conventions::remap_clip_depth)?;
    fragment.edit_entry_point(conventions::flip_point_coordinate)?;
    Ok(CompiledProgram {
        vertex: [vertex.write(false)?, untouched],
        vertex_points: [vertex.write(true)?, untouched_points],
        fragment: fragment.write(false)?,
        inputs,
        outputs,
        reads_instance_index: interface::reads_instance_index(&vertex),
        uniforms: resources.uniforms,
        uniform_bytes: resources.uniform_bytes,
        textures: resources.textures,
    })
}
