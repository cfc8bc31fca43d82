//! The functions and constants that the peer uses. The crates of bindings leave out begin and end.

#![allow(non_snake_case, reason = "these are OpenGL's names")]

use std::ffi::{c_char, c_void};

macro_rules! functions {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)+) => {
        pub struct Functions {
            $(pub $name: unsafe extern "system" fn($($argument),*) $(-> $result)?,)+
        }

        impl Functions {
            /// # Safety
            /// `find` gives OpenGL's function of that name.
            pub unsafe fn load(find: impl Fn(&str) -> Option<extern "system" fn()>) -> Option<Self> {
                // SAFETY: each signature is the one in OpenGL's specification.
                unsafe {
                    Some(Self {$(
                        $name: std::mem::transmute::<
                            extern "system" fn(),
                            unsafe extern "system" fn($($argument),*) $(-> $result)?,
                        >(find(concat!("gl", stringify!($name)))?),
                    )+})
                }
            }
        }
    };
}

functions! {
    AttachShader(u32, u32);
    Begin(u32);
    BindBuffer(u32, u32);
    BindFramebuffer(u32, u32);
    BindRenderbuffer(u32, u32);
    BindTexture(u32, u32);
    BlendFunc(u32, u32);
    BufferData(u32, isize, *const c_void, u32);
    BufferSubData(u32, isize, isize, *const c_void);
    Clear(u32);
    Color4ubv(*const u8);
    ColorPointer(i32, u32, i32, usize);
    CompileShader(u32);
    CompressedTexImage2D(u32, i32, u32, u32, u32, i32, i32, *const c_void);
    CompressedTexSubImage2D(u32, i32, u32, u32, u32, u32, u32, i32, *const c_void);
    CreateProgram() -> u32;
    CreateShader(u32) -> u32;
    Disable(u32);
    DrawArrays(u32, u32, u32);
    DrawElements(u32, u32, u32, usize);
    Enable(u32);
    EnableClientState(u32);
    End();
    Finish();
    Flush();
    FramebufferRenderbuffer(u32, u32, u32, u32);
    GenBuffers(i32, *mut u32);
    GenFramebuffers(i32, *mut u32);
    GenRenderbuffers(i32, *mut u32);
    GenTextures(i32, *mut u32);
    GetProgramiv(u32, u32, *mut i32);
    GetString(u32) -> *const c_char;
    GetUniformLocation(u32, *const c_char) -> i32;
    LinkProgram(u32);
    ReadPixels(i32, i32, u32, u32, u32, u32, *mut c_void);
    RenderbufferStorage(u32, u32, u32, u32);
    ShaderSource(u32, i32, *const *const c_char, *const i32);
    TexCoordPointer(i32, u32, i32, usize);
    TexImage2D(u32, i32, u32, u32, u32, i32, u32, u32, *const c_void);
    TexParameteri(u32, u32, u32);
    TexSubImage2D(u32, i32, u32, u32, u32, u32, u32, u32, *const c_void);
    UniformMatrix4fv(i32, i32, u8, *const f32);
    UseProgram(u32);
    Vertex3fv(*const f32);
    VertexPointer(i32, u32, i32, usize);
    Viewport(i32, i32, u32, u32);
}

macro_rules! constants {
    ($($name:ident = $value:literal,)+) => { $(pub const $name: u32 = $value;)+ };
}

constants! {
    ARRAY_BUFFER = 0x8892,
    BGRA = 0x80e1,
    BLEND = 0x0be2,
    CLAMP_TO_EDGE = 0x812f,
    COLOR_ARRAY = 0x8076,
    COLOR_ATTACHMENT0 = 0x8ce0,
    COLOR_BUFFER_BIT = 0x4000,
    COMPRESSED_RGBA_S3TC_DXT1 = 0x83f1,
    DEPTH_ATTACHMENT = 0x8d00,
    DEPTH_BUFFER_BIT = 0x0100,
    DEPTH_COMPONENT32F = 0x8cac,
    DEPTH_TEST = 0x0b71,
    DYNAMIC_DRAW = 0x88e8,
    ELEMENT_ARRAY_BUFFER = 0x8893,
    EXTENSIONS = 0x1f03,
    FLOAT = 0x1406,
    FRAGMENT_SHADER = 0x8b30,
    FRAMEBUFFER = 0x8d40,
    HALF_FLOAT = 0x140b,
    LINEAR = 0x2601,
    LINK_STATUS = 0x8b82,
    NEAREST = 0x2600,
    ONE = 1,
    ONE_MINUS_SRC_ALPHA = 0x0303,
    QUADS = 0x0007,
    RENDERBUFFER = 0x8d41,
    RENDERER = 0x1f01,
    RGB = 0x1907,
    RGB5_A1 = 0x8057,
    RGBA = 0x1908,
    RGBA16F = 0x881a,
    RGBA32F = 0x8814,
    RGBA8 = 0x8058,
    SRC_ALPHA = 0x0302,
    STATIC_DRAW = 0x88e4,
    TEXTURE_2D = 0x0de1,
    TEXTURE_COORD_ARRAY = 0x8078,
    TEXTURE_MAG_FILTER = 0x2800,
    TEXTURE_MIN_FILTER = 0x2801,
    TEXTURE_WRAP_S = 0x2802,
    TEXTURE_WRAP_T = 0x2803,
    TRIANGLES = 0x0004,
    UNSIGNED_BYTE = 0x1401,
    UNSIGNED_INT = 0x1405,
    UNSIGNED_INT_8_8_8_8_REV = 0x8367,
    UNSIGNED_SHORT_1_5_5_5_REV = 0x8366,
    UNSIGNED_SHORT_4_4_4_4 = 0x8033,
    VERTEX_ARRAY = 0x8074,
    VERTEX_SHADER = 0x8b31,
}
