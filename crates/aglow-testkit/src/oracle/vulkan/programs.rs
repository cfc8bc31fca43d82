//! Makes programs, and sets their uniforms.

use aglow::{ProgramSource, Result};

use super::Player;
use crate::oracle::{Id, ProgramSpec, Source, Uniform};

impl Player<'_> {
    pub(super) fn make_program(&mut self, id: Id, spec: &ProgramSpec) -> Result<()> {
        let mut compile = |source| self.context.create_program(source);
        let program = match &spec.aglow {
            Source::Wgsl(text) => compile(ProgramSource::Wgsl(text))?,
            Source::Glsl([vertex, fragment]) => compile(ProgramSource::Glsl { vertex, fragment })?,
            Source::SpirV(both) => compile(ProgramSource::SpirV { vertex: both, fragment: both })?,
            Source::CloneOf(original) => self.programs[original].clone(),
        };
        self.programs.insert(id, program);
        let mut textures = spec.textures.iter();
        textures
            .try_for_each(|(name, texture)| self.set_uniform(id, name, &Uniform::Texture(*texture)))
    }

    pub(super) fn set_uniform(&mut self, id: Id, name: &str, value: &Uniform) -> Result<()> {
        let program = self.programs.get_mut(&id).expect("a program that the scene made");
        match value {
            Uniform::Float(value) => program.set_uniform(name, *value),
            Uniform::Int(value) => program.set_uniform(name, *value),
            Uniform::Vec2(value) => program.set_uniform(name, *value),
            Uniform::Vec3(value) => program.set_uniform(name, *value),
            Uniform::Vec4(value) => program.set_uniform(name, *value),
            Uniform::Vec4Array(values) => program.set_uniform_array(name, values),
            Uniform::Mat4(value) => program.set_uniform(name, *value),
            Uniform::Texture(texture) => program.set_texture(name, &self.textures[texture]),
        }?;
        if self.program == Some(id) {
            self.context.set_program(&*program);
        }
        Ok(())
    }
}
