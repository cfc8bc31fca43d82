//! A path's context, and the objects that every path makes in it.
//!
//! A path's calls go to the current context, so each path makes its own current in `prepare`.

use std::ffi::{CStr, CString};
use std::mem::offset_of;

use anyhow::{Result, ensure};
use bytemuck::cast_slice;
use glam::UVec2;

use super::gl::Gl;
use super::gl::constants::*;
use crate::paths::unavailable;
use crate::picture::Picture;
use crate::work::scene::Vertex;

pub struct Context {
    pub gl: Gl,
}

#[derive(Clone, Copy)]
pub struct Target {
    framebuffer: u32,
    size: UVec2,
}

impl Context {
    /// Makes a context current, if OpenGL runs on the device that Vulkan calls `renderer`.
    pub fn open(renderer: &str) -> Result<Self> {
        // SAFETY: the paths make only valid calls, with sizes that OpenGL 3.3 guarantees or that
        // the Vulkan driver of the same device has.
        let context = Self { gl: unsafe { Gl::without_error_checks() }.map_err(unavailable)? };
        // The two APIs put different details in brackets after a device's name.
        let (name, device) = (context.string(RENDERER), renderer.split(" (").next());
        if !name.contains(device.unwrap_or(renderer)) {
            return Err(unavailable(format!("OpenGL runs on another device, {name}")));
        }
        Ok(context)
    }

    pub fn make_current(&self) -> Result<()> {
        Ok(self.gl.make_current()?)
    }

    pub fn string(&self, name: u32) -> String {
        // SAFETY: the context is current, and has a string for each name that this module uses.
        unsafe { CStr::from_ptr((self.gl.GetString)(name)) }.to_string_lossy().into_owned()
    }

    fn generate(&self, generate: unsafe extern "system" fn(i32, *mut u32)) -> u32 {
        let mut name = 0;
        // SAFETY: there is room for one name.
        unsafe { generate(1, &mut name) };
        name
    }

    pub fn target(&self, size: UVec2, has_depth: bool) -> Target {
        let (gl, framebuffer) = (&self.gl, self.generate(self.gl.GenFramebuffers));
        let attachments = [(COLOR_ATTACHMENT0, RGBA8), (DEPTH_ATTACHMENT, DEPTH_COMPONENT32F)];
        gl.BindFramebuffer(FRAMEBUFFER, framebuffer);
        for &(attachment, format) in &attachments[..1 + usize::from(has_depth)] {
            let buffer = self.generate(gl.GenRenderbuffers);
            gl.BindRenderbuffer(RENDERBUFFER, buffer);
            gl.RenderbufferStorage(RENDERBUFFER, format, size.x, size.y);
            gl.FramebufferRenderbuffer(FRAMEBUFFER, attachment, RENDERBUFFER, buffer);
        }
        if has_depth {
            gl.Enable(DEPTH_TEST);
        }
        Target { framebuffer, size }
    }

    /// Makes `target` the one that is drawn to and read, and clears it.
    pub fn clear(&self, target: Target) {
        self.gl.BindFramebuffer(FRAMEBUFFER, target.framebuffer);
        self.gl.Viewport(0, 0, target.size.x, target.size.y);
        self.gl.Clear(COLOR_BUFFER_BIT | DEPTH_BUFFER_BIT);
    }

    /// Makes a buffer, and leaves it bound.
    pub fn buffer(&self, binding: u32, bytes: &[u8], usage: u32) {
        // SAFETY: the context is current, and copies the bytes.
        unsafe {
            self.gl.BindBuffer(binding, self.generate(self.gl.GenBuffers));
            (self.gl.BufferData)(binding, bytes.len() as isize, bytes.as_ptr().cast(), usage);
        }
    }

    /// Puts a scene's vertices and indices in buffers that later draws read.
    pub fn set_geometry(&self, vertices: &[Vertex], indices: &[u32]) {
        let (gl, stride) = (&self.gl, size_of::<Vertex>() as i32);
        self.buffer(ARRAY_BUFFER, cast_slice(vertices), STATIC_DRAW);
        self.buffer(ELEMENT_ARRAY_BUFFER, cast_slice(indices), STATIC_DRAW);
        // SAFETY: the context is current, and the offsets are into the bound buffer.
        unsafe {
            (gl.VertexPointer)(3, FLOAT, stride, offset_of!(Vertex, position));
            (gl.ColorPointer)(4, UNSIGNED_BYTE, stride, offset_of!(Vertex, color));
            (gl.TexCoordPointer)(2, FLOAT, stride, offset_of!(Vertex, uv));
            for array in [VERTEX_ARRAY, COLOR_ARRAY, TEXTURE_COORD_ARRAY] {
                gl.EnableClientState(array);
            }
        }
    }

    /// Makes a texture with no contents yet, and leaves it bound.
    pub fn texture(&self, filter: u32) -> u32 {
        let (gl, texture) = (&self.gl, self.generate(self.gl.GenTextures));
        gl.BindTexture(TEXTURE_2D, texture);
        gl.TexParameteri(TEXTURE_2D, TEXTURE_MIN_FILTER, filter);
        gl.TexParameteri(TEXTURE_2D, TEXTURE_MAG_FILTER, filter);
        gl.TexParameteri(TEXTURE_2D, TEXTURE_WRAP_S, CLAMP_TO_EDGE);
        gl.TexParameteri(TEXTURE_2D, TEXTURE_WRAP_T, CLAMP_TO_EDGE);
        texture
    }

    /// Uses a program with vertex colour and perhaps a texture. Gives the location of its matrix.
    pub fn use_program(&self, textured: bool) -> Result<i32> {
        let sample = if textured { " * texture2D(picture, uv)" } else { "" };
        let vertex = "uniform mat4 matrix = mat4(1.0);
            void main() {
                gl_Position = matrix * gl_Vertex; color = gl_Color; uv = gl_MultiTexCoord0.xy;
            }";
        let fragment =
            format!("uniform sampler2D picture; void main() {{ gl_FragColor = color{sample}; }}");
        let (gl, mut linked) = (&self.gl, [0; 4]);
        // SAFETY: the context is current, and each source ends with a zero.
        unsafe {
            let program = gl.CreateProgram();
            for (stage, body) in [(VERTEX_SHADER, vertex), (FRAGMENT_SHADER, &fragment)] {
                let source = format!("#version 120\nvarying vec4 color; varying vec2 uv;\n{body}");
                let (shader, source) = (gl.CreateShader(stage), CString::new(source)?);
                (gl.ShaderSource)(shader, 1, &source.as_ptr().cast(), std::ptr::null());
                gl.CompileShader(shader);
                gl.AttachShader(program, shader);
            }
            gl.LinkProgram(program);
            gl.GetProgramiv(program, LINK_STATUS, &mut linked);
            ensure!(linked[0] != 0, "OpenGL did not link the program");
            gl.UseProgram(program);
            Ok((gl.GetUniformLocation)(program, c"matrix".as_ptr()))
        }
    }

    pub fn flush(&self) -> Result<()> {
        self.gl.Flush();
        Ok(())
    }

    pub fn finish(&self) -> Result<()> {
        self.gl.Finish();
        Ok(())
    }

    /// Reads the target that was cleared last.
    pub fn read(&self, picture: &mut Picture) {
        let (size, out) = (picture.size, picture.rgba.as_mut_ptr().cast());
        // SAFETY: the context is current, and a picture has four bytes for each pixel.
        unsafe { (self.gl.ReadPixels)(0, 0, size.x, size.y, RGBA, UNSIGNED_BYTE, out) };
    }

    pub fn picture(&self, target: Target) -> Result<Picture> {
        let mut picture = Picture::blank(target.size);
        self.read(&mut picture);
        Ok(picture)
    }
}
