//! A context of Mesa's OpenGL with no display, and the entry points that scenes use.

use std::ffi::{c_char, c_void};
use std::sync::LazyLock;

use khronos_egl as egl;

use crate::Requirement;

const PLATFORM_SURFACELESS: egl::Enum = 0x31DD;

static EGL: LazyLock<Option<egl::DynamicInstance<egl::EGL1_5>>> = LazyLock::new(|| {
    // SAFETY: the system's libEGL has the entry points that EGL specifies.
    unsafe { egl::DynamicInstance::<egl::EGL1_5>::load_required().ok() }
});

macro_rules! entry_points {
    (
        safe { $($safe:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)+ }
        raw { $($raw:ident($($raw_type:ty),*) $(-> $raw_result:ty)?;)+ }
    ) => {
        /// A context that is current on this thread. Its methods read or write no more than their
        /// arguments' types hold; the entry points that take bare pointers are fields.
        #[expect(non_snake_case, reason = "OpenGL's names")]
        pub struct Gl {
            _current: Current,
            $($safe: unsafe extern "system" fn($($type),*) $(-> $result)?,)+
            $(pub $raw: unsafe extern "system" fn($($raw_type),*) $(-> $raw_result)?,)+
        }

        #[expect(non_snake_case, clippy::too_many_arguments, reason = "OpenGL's signatures")]
        impl Gl {
            pub fn new() -> Self {
                let current = Current::new().unwrap_or_else(|| Requirement::OpenGl.missing());
                // SAFETY: each signature is the one that OpenGL gives that name.
                unsafe {
                    Self {
                        $($safe: current.load(concat!("gl", stringify!($safe))),)+
                        $($raw: current.load(concat!("gl", stringify!($raw))),)+
                        _current: current,
                    }
                }
            }

            $(pub fn $safe(&self, $($argument: $type),*) $(-> $result)? {
                // SAFETY: the context is current, and every pointer is to a value of the largest
                // size that the call reads or writes.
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
        BindFramebuffer(target: u32, name: u32);
        BindTexture(target: u32, name: u32);
        BlendColor(red: f32, green: f32, blue: f32, alpha: f32);
        BlendEquationSeparate(color: u32, alpha: u32);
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
        End();
        Fogf(name: u32, value: f32);
        Fogfv(name: u32, value: &[f32; 4]);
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
        CompressedTexSubImage2D(u32, u32, u32, u32, u32, u32, u32, u32, *const u8);
        DrawBuffers(u32, *const u32);
        DrawPixels(u32, u32, u32, u32, *const u8);
        GetTexImage(u32, u32, u32, u32, *mut u8);
        GetUniformLocation(u32, *const c_char) -> i32;
        ReadPixels(i32, i32, u32, u32, u32, u32, *mut u8);
        ShaderSource(u32, u32, *const *const u8, *const i32);
        TexImage2D(u32, u32, u32, u32, u32, u32, u32, u32, *const c_void);
        TexSubImage2D(u32, u32, u32, u32, u32, u32, u32, u32, *const u8);
        Uniform4fv(i32, u32, *const f32);
        UniformMatrix3fv(i32, u32, bool, *const f32);
        UniformMatrix4fv(i32, u32, bool, *const f32);
    }
}

impl Gl {
    pub fn switch(&self, what: u32, on: bool) {
        if on { self.Enable(what) } else { self.Disable(what) }
    }
}

struct Current {
    egl: &'static egl::DynamicInstance<egl::EGL1_5>,
    display: egl::Display,
    context: egl::Context,
}

impl Current {
    fn new() -> Option<Self> {
        let egl = EGL.as_ref()?;
        // SAFETY: the surfaceless platform takes no native display.
        let display = unsafe {
            egl.get_platform_display(
                PLATFORM_SURFACELESS,
                egl::DEFAULT_DISPLAY,
                &[egl::ATTRIB_NONE],
            )
        };
        let display = display.ok()?;
        egl.initialize(display).ok()?;
        egl.bind_api(egl::OPENGL_API).ok()?;
        let wanted =
            [egl::SURFACE_TYPE, egl::PBUFFER_BIT, egl::RENDERABLE_TYPE, egl::OPENGL_BIT, egl::NONE];
        let config = egl.choose_first_config(display, &wanted).ok()??;
        let version = [
            [egl::CONTEXT_MAJOR_VERSION, 4],
            [egl::CONTEXT_MINOR_VERSION, 5],
            [egl::CONTEXT_OPENGL_PROFILE_MASK, egl::CONTEXT_OPENGL_COMPATIBILITY_PROFILE_BIT],
            [egl::NONE; 2],
        ];
        let context = egl.create_context(display, config, None, version.as_flattened()).ok()?;
        let current = Self { egl, display, context };
        egl.make_current(display, None, None, Some(context)).ok()?;
        Some(current)
    }

    /// # Safety
    /// `F` is the type of a pointer to the function called `name`.
    unsafe fn load<F>(&self, name: &str) -> F {
        let address = self.egl.get_proc_address(name).unwrap_or_else(|| panic!("no {name}"));
        // SAFETY: the caller's promise.
        unsafe { std::mem::transmute_copy(&address) }
    }
}

impl Drop for Current {
    fn drop(&mut self) {
        // The display stays, because other threads share it.
        let _ = self.egl.make_current(self.display, None, None, None);
        let _ = self.egl.destroy_context(self.display, self.context);
    }
}
