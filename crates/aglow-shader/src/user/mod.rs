//! The caller's own programs.

mod budget;
mod conventions;
mod link;
mod stage;
#[cfg(test)]
mod tests;
mod wrapper;

use std::sync::Arc;

use aglow_types::program::{
    Conventions, Interface, ProgramCode, ProvokingVertex, Spirv, VariantKey,
};
use aglow_types::vertex::STANDARD_LOCATIONS;
use aglow_types::{Result, error};
use naga::Module;
use naga::ShaderStage::{Fragment, Vertex};

use self::stage::Stage;
use crate::reflect::Reflection;
use crate::variants::Variants;

/// The source of a vertex stage and a fragment stage.
///
/// Programs follow OpenGL's conventions, and may use any group and binding numbers.
///
/// | Part | Rule |
/// |---|---|
/// | Entry points | One for each stage; among several, the one named `main` |
/// | Vertex inputs | Floats at locations 0 (position), 1 (normal), 2 (colour), 3 and 4 (texture coordinates), 5 to 11 (your own), 12 to 15 (the columns of the model-view matrix). Vertices that lack a normal, a colour or texture coordinates have +Z, white and (0, 0, 0, 1). |
/// | Between stages | Locations 0 to 13, of the same type on both sides. A flat value comes from a primitive's last vertex in GLSL and SPIR-V, and from its first in WGSL. |
/// | Outputs | Floats at locations 0 to 3 |
/// | Uniforms | One struct or lone value of at most 4096 bytes, the same in both stages, made of `f32`, its vectors, `i32`, `u32`, 3×3 and 4×4 matrices, arrays and structs |
/// | Textures | Four, 2D or cube, of floats. One name in both stages is one texture. |
/// | Samplers | Take their settings from the first texture that they sample in that stage |
/// | Size of a source | 1 MiB and 32,768 tokens, macros expanded; or 131,072 words of SPIR-V |
///
/// A uniform block or texture that neither stage uses is left out.
#[doc(alias = "ShaderSource")]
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

/// A program from source, kept as naga's modules so that variants can be written from them.
pub struct UserProgram {
    interface: Interface,
    vertex: Module,
    fragment: Module,
    /// What any work on the modules may take.
    stack_bytes: usize,
    variants: Variants,
    code_bytes: usize,
}

impl UserProgram {
    pub fn compile(source: ProgramSource) -> Result<Self> {
        let stack_bytes = budget::stack_bytes(source)?;
        on_own_stack(stack_bytes, || Self::translate(source, stack_bytes))
    }

    /// The size of one variant's SPIR-V.
    pub fn code_bytes(&self) -> usize {
        self.code_bytes
    }

    fn translate(source: ProgramSource, stack_bytes: usize) -> Result<Self> {
        let ((mut vertex, mut fragment), provoking) = match source {
            ProgramSource::Wgsl(text) => (Stage::both_from_wgsl(text)?, ProvokingVertex::First),
            ProgramSource::Glsl { vertex, fragment } => (
                (Stage::from_glsl(Vertex, vertex)?, Stage::from_glsl(Fragment, fragment)?),
                ProvokingVertex::Last,
            ),
            ProgramSource::SpirV { vertex, fragment } => (
                (Stage::from_spirv(Vertex, vertex)?, Stage::from_spirv(Fragment, fragment)?),
                ProvokingVertex::Last,
            ),
        };
        let linked = link::link(&vertex, &fragment, provoking)?;
        let mut reflection = Reflection::default();
        vertex.bind(&mut reflection)?;
        fragment.bind(&mut reflection)?;
        let Interface { layout, slot_names, uniforms, .. } = reflection.finish();
        let mut program = Self {
            interface: Interface { layout, slot_names, uniforms, ..linked },
            vertex: vertex.module,
            fragment: fragment.module,
            stack_bytes,
            variants: Variants::default(),
            code_bytes: 0,
        };
        // Writing the likeliest variant now reports here what the back end refuses.
        let key = program.relevant(VariantKey {
            conventions: Conventions { negative_clip_depth: true, supersampled: false },
            supplied: u32::MAX,
            ..VariantKey::default()
        });
        let spirv = program.variants.get_or_write(key, || program.write(&key))?;
        program.code_bytes = size_of_val(&spirv.vertex[..]) + size_of_val(&spirv.fragment[..]);
        Ok(program)
    }

    fn relevant(&self, key: VariantKey) -> VariantKey {
        VariantKey {
            conventions: key.conventions,
            supplied: key.supplied & self.interface.vertex_inputs & STANDARD_LOCATIONS,
            points: key.points,
            ..VariantKey::default()
        }
    }

    fn write(&self, key: &VariantKey) -> Result<Spirv> {
        let (mut vertex, mut fragment) = (self.vertex.clone(), self.fragment.clone());
        conventions::fit_vertex_stage(&mut vertex, key);
        conventions::fit_fragment_stage(&mut fragment, key);
        Ok(Spirv { vertex: stage::write(&vertex)?, fragment: stage::write(&fragment)? })
    }
}

impl ProgramCode for UserProgram {
    fn interface(&self) -> &Interface {
        &self.interface
    }

    fn variant(&self, key: VariantKey) -> Result<Arc<Spirv>> {
        let key = self.relevant(key);
        self.variants.get_or_write(key, || on_own_stack(self.stack_bytes, || self.write(&key)))
    }
}

/// Dropping a module recurses as deeply as its blocks nest, which the caller's stack may not allow.
impl Drop for UserProgram {
    fn drop(&mut self) {
        for module in [&mut self.vertex, &mut self.fragment] {
            let entries = module.entry_points.iter_mut().map(|entry| &mut entry.function);
            let functions =
                module.functions.iter_mut().map(|(_, function)| function).chain(entries);
            let mut blocks: Vec<_> = functions.map(|one| std::mem::take(&mut one.body)).collect();
            while let Some(block) = blocks.pop() {
                for (statement, _) in block.span_into_iter() {
                    use naga::Statement::{Block, If, Loop, Switch};
                    match statement {
                        Block(inner) => blocks.push(inner),
                        If { accept: first, reject: second, .. }
                        | Loop { body: first, continuing: second, .. } => {
                            blocks.extend([first, second])
                        }
                        Switch { cases, .. } => {
                            blocks.extend(cases.into_iter().map(|case| case.body))
                        }
                        _ => {}
                    }
                }
            }
        }
    }
}

/// naga recurses as deeply as its source nests, and may panic on a malformed one. A thread of its
/// own gives it a stack to suit the source, and turns a panic into an error.
fn on_own_stack<T: Send>(bytes: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        std::thread::Builder::new()
            .name("aglow shader compiler".into())
            .stack_size(bytes)
            .spawn_scoped(scope, work)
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
