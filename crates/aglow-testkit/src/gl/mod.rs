//! Loads the system's OpenGL, with no display. The crates of bindings leave out begin and end.
//!
//! The benchmarks include this folder by its path, so it uses nothing else of the test kit. They
//! cannot depend on the kit, which would pick the software drivers and build fault injection in.

#![allow(dead_code, reason = "the oracle and the benchmarks each use a part")]

pub mod constants;
mod context;

use std::ffi::{c_char, c_void};

use self::context::Context;

macro_rules! entry_points {
    (
        safe { $($safe:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)+ }
        raw { $($raw:ident($($raw_type:ty),*) $(-> $raw_result:ty)?;)+ }
    ) => {
        /// A context and its entry points. Its methods read or write no more than their arguments'
        /// types hold; the entry points that take bare pointers are only fields.
        #[expect(non_snake_case, reason = "OpenGL's names")]
        pub struct Gl {
            context: Context,
            $(pub $safe: unsafe extern "system" fn($($type),*) $(-> $result)?,)+
            $(pub $raw: unsafe extern "system" fn($($raw_type),*) $(-> $raw_result)?,)+
        }

        #[expect(non_snake_case, clippy::too_many_arguments, reason = "OpenGL's signatures")]
        impl Gl {
            fn load(context: Context) -> Result<Self, String> {
                // SAFETY: each signature is the one that OpenGL gives that name.
                unsafe {
                    Ok(Self {
                        $($safe: context.load(concat!("gl", stringify!($safe)))?,)+
                        $($raw: context.load(concat!("gl", stringify!($raw)))?,)+
                        context,
                    })
                }
            }

            $(pub fn $safe(&self, $($argument: $type),*) $(-> $result)? {
                // SAFETY: every pointer is to a value of the largest size that the call reads or
                // writes, and OpenGL or the maker of the context checks the other arguments.
                unsafe { (self.$safe)($($argument),*) }
            })+
        }
    };
}

entry_points! {
    safe {
        ActiveTexture(unit: u32);
        AlphaFunc(compare: u32, reference: f32);
        AttachShader(program: u32, shader: u32);
        Begin(primitive: u32);
        BindBuffer(target: u32, name: u32);
        BindFramebuffer(target: u32, name: u32);
        BindRenderbuffer(target: u32, name: u32);
        BindTexture(target: u32, name: u32);
        BlendColor(red: f32, green: f32, blue: f32, alpha: f32);
        BlendEquationSeparate(color: u32, alpha: u32);
        BlendFunc(src: u32, dst: u32);
        BlendFuncSeparate(src: u32, dst: u32, src_alpha: u32, dst_alpha: u32);
        BlitFramebuffer(x0: i32, y0: i32, x1: i32, y1: i32, to_x0: i32, to_y0: i32, to_x1: i32,
            to_y1: i32, buffers: u32, filter: u32);
        CheckFramebufferStatus(target: u32) -> u32;
        Clear(buffers: u32);
        ClearColor(red: f32, green: f32, blue: f32, alpha: f32);
        ClearDepth(depth: f64);
        ClearStencil(value: i32);
        ClipControl(origin: u32, depth: u32);
        Color4fv(color: &[f32; 4]);
        ColorMask(red: bool, green: bool, blue: bool, alpha: bool);
        CompileShader(shader: u32);
        CopyPixels(x: i32, y: i32, width: u32, height: u32, buffer: u32);
        CopyTexSubImage2D(target: u32, level: u32, to_x: u32, to_y: u32, x: i32, y: i32,
            width: u32, height: u32);
        CreateProgram() -> u32;
        CreateShader(stage: u32) -> u32;
        CullFace(face: u32);
        DepthFunc(compare: u32);
        DepthMask(write: bool);
        DepthRange(near: f64, far: f64);
        Disable(what: u32);
        Enable(what: u32);
        EnableClientState(array: u32);
        End();
        Finish();
        Flush();
        Fogf(name: u32, value: f32);
        Fogfv(name: u32, value: &[f32; 4]);
        FramebufferRenderbuffer(target: u32, attachment: u32, kind: u32, name: u32);
        FramebufferTexture2D(target: u32, attachment: u32, face: u32, name: u32, level: u32);
        FrontFace(winding: u32);
        GenerateMipmap(target: u32);
        GetError() -> u32;
        GetProgramiv(program: u32, name: u32, value: &mut [i32; 4]);
        LightModelfv(name: u32, value: &[f32; 4]);
        LightModeli(name: u32, value: u32);
        Lightfv(light: u32, name: u32, value: &[f32; 4]);
        LineWidth(width: f32);
        LinkProgram(program: u32);
        LoadMatrixf(matrix: &[f32; 16]);
        Materialfv(face: u32, name: u32, value: &[f32; 4]);
        MatrixMode(mode: u32);
        MultiTexCoord4fv(unit: u32, coords: &[f32; 4]);
        Normal3fv(normal: &[f32; 4]);
        PixelStorei(name: u32, value: u32);
        PixelZoom(x: f32, y: f32);
        PointSize(size: f32);
        PolygonOffset(factor: f32, units: f32);
        PopAttrib();
        PushAttrib(groups: u32);
        RasterPos4fv(position: &[f32; 4]);
        ReadBuffer(buffer: u32);
        RenderbufferStorage(target: u32, format: u32, width: u32, height: u32);
        Scissor(x: i32, y: i32, width: u32, height: u32);
        ShadeModel(model: u32);
        StencilFuncSeparate(face: u32, compare: u32, reference: u32, mask: u32);
        StencilMaskSeparate(face: u32, mask: u32);
        StencilOpSeparate(face: u32, fail: u32, depth_fail: u32, pass: u32);
        TexEnvfv(target: u32, name: u32, value: &[f32; 4]);
        TexEnvi(target: u32, name: u32, value: u32);
        TexGenfv(coordinate: u32, name: u32, plane: &[f32; 4]);
        TexGeni(coordinate: u32, name: u32, value: u32);
        TexImage2DMultisample(target: u32, samples: u32, format: u32, width: u32, height: u32,
            fixed: bool);
        TexParameteri(target: u32, name: u32, value: u32);
        Uniform1f(location: i32, value: f32);
        Uniform1i(location: i32, value: i32);
        Uniform2f(location: i32, x: f32, y: f32);
        Uniform3f(location: i32, x: f32, y: f32, z: f32);
        Uniform4f(location: i32, x: f32, y: f32, z: f32, w: f32);
        UseProgram(program: u32);
        Vertex4fv(position: &[f32; 4]);
        VertexAttrib4fv(location: u32, value: &[f32; 4]);
        Viewport(x: i32, y: i32, width: u32, height: u32);
        WindowPos2f(x: f32, y: f32);
    }
    raw {
        Bitmap(u32, u32, f32, f32, f32, f32, *const u8);
        BufferData(u32, isize, *const c_void, u32);
        BufferSubData(u32, isize, isize, *const c_void);
        Color4ubv(*const u8);
        ColorPointer(i32, u32, i32, usize);
        CompressedTexImage2D(u32, u32, u32, u32, u32, u32, u32, *const c_void);
        CompressedTexSubImage2D(u32, u32, u32, u32, u32, u32, u32, u32, *const u8);
        DrawArrays(u32, u32, u32);
        DrawBuffers(u32, *const u32);
        DrawElements(u32, u32, u32, usize);
        DrawPixels(u32, u32, u32, u32, *const u8);
        GenBuffers(i32, *mut u32);
        GenFramebuffers(i32, *mut u32);
        GenRenderbuffers(i32, *mut u32);
        GenTextures(i32, *mut u32);
        GetString(u32) -> *const c_char;
        GetTexImage(u32, u32, u32, u32, *mut u8);
        GetUniformLocation(u32, *const c_char) -> i32;
        ReadPixels(i32, i32, u32, u32, u32, u32, *mut u8);
        ShaderSource(u32, u32, *const *const u8, *const i32);
        TexCoordPointer(i32, u32, i32, usize);
        TexImage2D(u32, u32, u32, u32, u32, u32, u32, u32, *const c_void);
        TexSubImage2D(u32, u32, u32, u32, u32, u32, u32, u32, *const u8);
        Uniform4fv(i32, u32, *const f32);
        UniformMatrix3fv(i32, u32, bool, *const f32);
        UniformMatrix4fv(i32, u32, bool, *const f32);
        Vertex3fv(*const f32);
        VertexPointer(i32, u32, i32, usize);
    }
}

impl Gl {
    /// A context of OpenGL 4.5, current on this thread.
    pub fn new() -> Result<Self, String> {
        Self::load(Context::new([4, 5], true)?)
    }

    /// A context of OpenGL 3.3 that skips the checks for errors, current on this thread.
    ///
    /// # Safety
    /// No call that is made while it is current would be an error in OpenGL 3.3.
    pub unsafe fn without_error_checks() -> Result<Self, String> {
        Self::load(Context::new([3, 3], false)?)
    }

    /// Calls go to the thread's current context, whichever `Gl` they are made through.
    pub fn make_current(&self) -> Result<(), khronos_egl::Error> {
        self.context.make_current()
    }

    pub fn switch(&self, what: u32, on: bool) {
        if on { self.Enable(what) } else { self.Disable(what) }
    }
}
