//! The user's own programs, as source that any share group can compile.

use std::fmt;
use std::sync::Arc;

use aglow::{Context, ProgramSource, Result, Uniform};

use super::DataId;
use crate::Texture;

/// A vertex and a fragment stage for a [`Material`](crate::Material), with values for their
/// uniforms and textures.
///
/// Clones share the code, which is compiled once, and each has values of its own. Entities are
/// grouped if their programs are clones that have not been changed since. [`aglow::Program`] lists
/// the uniforms that are filled in for you. Mistakes arrive as a [`RenderError`](crate::RenderError).
#[doc(alias = "Shader", alias = "ShaderModule", alias = "RenderPipeline")]
#[derive(Clone)]
pub struct Program {
    pub(crate) code: Arc<ProgramAsset>,
    pub(crate) values: Arc<ProgramValues>,
}

pub(crate) struct ProgramAsset {
    pub id: DataId,
    stages: Stages,
}

enum Stages {
    Wgsl(String),
    Glsl(String, String),
    SpirV(Vec<u32>, Vec<u32>),
}

type SetUniform = Arc<dyn Fn(&mut aglow::Program, &str) -> Result<()> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct ProgramValues {
    pub id: DataId,
    pub uniforms: Vec<(String, SetUniform)>,
    pub textures: Vec<(String, Texture)>,
}

impl Program {
    /// From WGSL that holds both entry points.
    pub fn wgsl(source: impl Into<String>) -> Self {
        Self::new(Stages::Wgsl(source.into()))
    }

    /// From Vulkan's GLSL.
    pub fn glsl(vertex: impl Into<String>, fragment: impl Into<String>) -> Self {
        Self::new(Stages::Glsl(vertex.into(), fragment.into()))
    }

    /// From SPIR-V.
    pub fn spirv(vertex: impl Into<Vec<u32>>, fragment: impl Into<Vec<u32>>) -> Self {
        Self::new(Stages::SpirV(vertex.into(), fragment.into()))
    }

    fn new(stages: Stages) -> Self {
        let id = DataId::fresh();
        Self {
            code: Arc::new(ProgramAsset { id, stages }),
            values: Arc::new(ProgramValues { id, uniforms: Vec::new(), textures: Vec::new() }),
        }
    }

    /// Sets a uniform.
    pub fn set_uniform(&mut self, name: &str, value: impl Uniform + Send + Sync + 'static) {
        self.set_uniform_array(name, vec![value]);
    }

    /// Sets the first elements of an array of uniforms.
    pub fn set_uniform_array<U>(&mut self, name: &str, values: Vec<U>)
    where
        U: Uniform + Send + Sync + 'static,
    {
        let set: SetUniform =
            Arc::new(move |program, name| program.set_uniform_array(name, &values));
        put(&mut self.edit().uniforms, name, set);
    }

    /// Sets the texture that it samples under `name`.
    pub fn set_texture(&mut self, name: &str, texture: Texture) {
        put(&mut self.edit().textures, name, texture);
    }

    fn edit(&mut self) -> &mut ProgramValues {
        let values = Arc::make_mut(&mut self.values);
        values.id = DataId::fresh();
        values
    }
}

fn put<T>(entries: &mut Vec<(String, T)>, name: &str, value: T) {
    match entries.iter_mut().find(|entry| entry.0 == name) {
        Some(entry) => entry.1 = value,
        None => entries.push((name.to_owned(), value)),
    }
}

impl ProgramAsset {
    pub fn compile(&self, context: &mut Context) -> Result<aglow::Program> {
        context.create_program(match &self.stages {
            Stages::Wgsl(source) => ProgramSource::Wgsl(source),
            Stages::Glsl(vertex, fragment) => ProgramSource::Glsl { vertex, fragment },
            Stages::SpirV(vertex, fragment) => ProgramSource::SpirV { vertex, fragment },
        })
    }
}

impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        self.values.id == other.values.id
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("textures", &self.values.textures).finish_non_exhaustive()
    }
}
