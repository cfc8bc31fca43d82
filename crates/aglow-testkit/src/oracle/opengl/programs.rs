//! OpenGL's programs.

use std::collections::BTreeMap;
use std::ffi::CString;

use super::Player;
use super::constants::*;
use crate::oracle::{Id, ProgramSpec, Uniform};

pub(super) struct Program {
    name: u32,
    /// By the location of their sampler.
    textures: BTreeMap<i32, Id>,
}

impl Player<'_> {
    pub(super) fn compile(&mut self, id: Id, spec: &ProgramSpec) {
        let gl = &self.gl;
        let name = gl.CreateProgram();
        for (stage, text) in [VERTEX_SHADER, FRAGMENT_SHADER].into_iter().zip(spec.opengl) {
            let shader = gl.CreateShader(stage);
            // SAFETY: there is one string, of that length.
            unsafe { (gl.ShaderSource)(shader, 1, &text.as_ptr(), &(text.len() as i32)) };
            gl.CompileShader(shader);
            gl.AttachShader(name, shader);
        }
        gl.LinkProgram(name);
        let mut linked = [0; 4];
        gl.GetProgramiv(name, LINK_STATUS, &mut linked);
        assert!(linked[0] != 0, "OpenGL refuses program {id}; MESA_GLSL=errors says why");
        self.programs.insert(id, Program { name, textures: BTreeMap::new() });
    }

    pub(super) fn set_uniform(&mut self, name: &str, value: Uniform) {
        let current = self.tracked.program.and_then(|id| self.programs.get_mut(&id));
        let (gl, program) = (&self.gl, current.expect("a current program"));
        let text = CString::new(name).expect("a uniform's name");
        // SAFETY: the name ends in a zero.
        let location = unsafe { (gl.GetUniformLocation)(program.name, text.as_ptr()) };
        assert!(location >= 0, "OpenGL's program has no `{name}`");
        gl.UseProgram(program.name);
        match value {
            Uniform::Float(value) => gl.Uniform1f(location, value),
            Uniform::Int(value) => gl.Uniform1i(location, value),
            Uniform::Vector(value) => gl.Uniform4f(location, value.x, value.y, value.z, value.w),
            // SAFETY: there is one matrix.
            Uniform::Matrix(value) => unsafe {
                (gl.UniformMatrix4fv)(location, 1, false, value.to_cols_array().as_ptr());
            },
            Uniform::Texture(texture) => drop(program.textures.insert(location, texture)),
        }
    }

    pub(super) fn bind_program(&self) {
        let Some(id) = self.tracked.program else { return self.gl.UseProgram(0) };
        let program = &self.programs[&id];
        self.gl.UseProgram(program.name);
        for (unit, (&location, &texture)) in (0..).zip(&program.textures) {
            self.gl.ActiveTexture(TEXTURE0 + unit);
            self.bind_for_drawing(texture);
            self.gl.Uniform1i(location, unit as i32);
        }
    }
}
