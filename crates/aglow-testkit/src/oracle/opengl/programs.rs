//! OpenGL's programs.

use std::collections::BTreeMap;
use std::ffi::CString;

use aglow::Instance;
use aglow::glam::Mat3;

use super::Player;
use crate::gl::Gl;
use crate::gl::constants::*;
use crate::oracle::{Id, ProgramSpec, Uniform};

pub(super) struct Program {
    name: u32,
    /// By the location of their sampler.
    textures: BTreeMap<i32, Id>,
}

/// The location of the first of the four vertex inputs that hold the model-view matrix.
const MATRIX_LOCATION: u32 = 12;

impl Program {
    /// −1 if it has no such uniform. OpenGL ignores a value for that location.
    fn location(&self, gl: &Gl, name: &str) -> i32 {
        let text = CString::new(name).expect("a uniform's name");
        // SAFETY: the name ends in a zero.
        unsafe { (gl.GetUniformLocation)(self.name, text.as_ptr()) }
    }
}

/// Sets a uniform of the program in use.
fn set_value(gl: &Gl, location: i32, value: &Uniform) {
    match value {
        Uniform::Float(value) => gl.Uniform1f(location, *value),
        Uniform::Int(value) => gl.Uniform1i(location, *value),
        Uniform::Vec2(value) => gl.Uniform2f(location, value.x, value.y),
        Uniform::Vec3(value) => gl.Uniform3f(location, value.x, value.y, value.z),
        Uniform::Vec4(value) => gl.Uniform4f(location, value.x, value.y, value.z, value.w),
        // SAFETY: there are that many vectors, each of four floats.
        Uniform::Vec4Array(values) => unsafe {
            (gl.Uniform4fv)(location, values.len() as u32, values.as_ptr().cast());
        },
        // SAFETY: there is one matrix.
        Uniform::Mat4(value) => unsafe {
            (gl.UniformMatrix4fv)(location, 1, false, value.as_ref().as_ptr());
        },
        // It gets its unit at each draw.
        Uniform::Texture(_) => {}
    }
}

impl Player<'_> {
    pub(super) fn compile(&mut self, id: Id, spec: &ProgramSpec) {
        let gl = &self.gl;
        let name = gl.CreateProgram();
        for (stage, text) in [VERTEX_SHADER, FRAGMENT_SHADER].into_iter().zip(&spec.opengl) {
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
        for (name, texture) in &spec.textures {
            self.set_uniform(id, name, &Uniform::Texture(*texture));
        }
    }

    pub(super) fn set_uniform(&mut self, id: Id, name: &str, value: &Uniform) {
        let program = self.programs.get_mut(&id).expect("a program that the scene made");
        let location = program.location(&self.gl, name);
        assert!(location >= 0, "OpenGL's program has no `{name}`");
        self.gl.UseProgram(program.name);
        set_value(&self.gl, location, value);
        if let Uniform::Texture(texture) = value {
            program.textures.insert(location, *texture);
        }
    }

    /// Gives the current program, if any, the inputs that an Aglow context fills in.
    pub(super) fn set_automatic_inputs(&self, instance: &Instance) {
        let Some(id) = self.shadow.program else { return };
        let (gl, program, projection) = (&self.gl, &self.programs[&id], self.shadow.projection);
        let model_view = self.shadow.model_view * instance.transform;
        for (name, value) in [
            ("projection", Uniform::Mat4(projection)),
            ("model_view", Uniform::Mat4(model_view)),
            ("model_view_projection", Uniform::Mat4(projection * model_view)),
            ("color", Uniform::Vec4(self.shadow.color * instance.color)),
        ] {
            set_value(gl, program.location(gl, name), &value);
        }
        let normals = Mat3::from_mat4(model_view).inverse().transpose().to_cols_array();
        let location = program.location(gl, "normal_matrix");
        // SAFETY: there is one matrix.
        unsafe { (gl.UniformMatrix3fv)(location, 1, false, normals.as_ptr()) };
        for (location, column) in (MATRIX_LOCATION..).zip(model_view.to_cols_array_2d()) {
            gl.VertexAttrib4fv(location, &column);
        }
    }

    pub(super) fn bind_program(&self) {
        let Some(id) = self.shadow.program else { return self.gl.UseProgram(0) };
        let program = &self.programs[&id];
        self.gl.UseProgram(program.name);
        for (unit, (&location, &texture)) in (0..).zip(&program.textures) {
            self.gl.ActiveTexture(TEXTURE0 + unit);
            self.bind_for_drawing(texture);
            self.gl.Uniform1i(location, unit as i32);
        }
    }
}
