//! AGL's resource model on Vulkan: pixel formats, contexts that share objects, window and
//! off-screen drawables, and swap intervals. Plain draws are batched without the caller's help.
//!
//! ```no_run
//! use aglow::{Clear, Context, FormatRequest, Library, Primitive};
//!
//! let library = Library::load()?;
//! let format = library.choose_format(&FormatRequest::rgba())?;
//! let mut context = Context::new(&format)?;
//! let pbuffer = context.create_pbuffer((64, 64))?;
//! context.attach_pbuffer(&pbuffer)?;
//!
//! context.clear(Clear::color([0.0, 0.0, 0.0, 1.0]))?;
//! let mut triangle = context.begin(Primitive::Triangles)?;
//! triangle.vertex([-1.0, -1.0, 0.0]).vertex([1.0, -1.0, 0.0]).vertex([0.0, 1.0, 0.0]);
//! triangle.end()?;
//! assert_eq!(context.screenshot()?.rgba8(32, 32), Some([255; 4]));
//! # Ok::<(), aglow::Error>(())
//! ```
//!
//! The conventions are OpenGL's: the origin is at the bottom left, front faces are
//! counter-clockwise, and clip depth runs from −1 to 1. Start at [`Library`] and [`Context`].

#![forbid(unsafe_code)]

mod classic;
mod context;
mod diagnostics;
mod drawable;
mod library;
mod object;
mod pixel_format;
mod record;
mod share_group;
#[cfg(feature = "internal-testing")]
#[doc(hidden)]
pub mod testing;
mod transfer;
mod window;

#[cfg(feature = "shaders")]
pub use aglow_shader::user::ProgramSource;
pub use aglow_types::device::{Emulation, PresentMode};
pub use aglow_types::format::{
    ColorFormat, DepthFormat, FormatRequest, RendererInfo, RendererKind, ScreenFormat, SizePolicy,
};
pub use aglow_types::pacing::SwapInterval;
pub use aglow_types::pixels::{Picture, PixelLayout, Pixels, RowOrder};
pub use aglow_types::region::Region;
pub use aglow_types::shading::{
    AlphaTest, Fog, FogMode, Light, Lighting, MAX_LIGHTS, Reflectance, TexCoords, TextureMode,
    TextureStage,
};
pub use aglow_types::state::{
    Blend, BlendFactor, BlendOp, Clear, ClipDepth, ColorMask, Compare, Cull, DepthTest,
    PolygonOffset, StencilOp, StencilTest, Winding,
};
pub use aglow_types::stats::{BatchBreaks, BufferEdits, DrawCalls, MemoryUse, Stats, Uploads};
pub use aglow_types::texture::{
    CubeFace, Filter, Mipmaps, Plane, Sampler, TextureKind, UploadPath, Usage, Wrap,
};
pub use aglow_types::vertex::{
    Attribute, IndexFormat, Indices, Instance, Primitive, VertexFormat, VertexLayout,
};
pub use aglow_types::{Error, ErrorKind, Rect, Result, Size};
#[cfg(feature = "winit")]
pub use winit;
pub use {bytemuck, glam, raw_window_handle};

#[cfg(feature = "fonts")]
pub use self::classic::font::{Font, FontSource, FontStyle};
pub use self::classic::{Accum, Bitmap};
pub use self::context::{Context, ContextOption, Immediate, Mapping};
pub use self::diagnostics::{Advice, AdviceKind, DrawableDump};
pub use self::drawable::{ColorBuffer, Pbuffer, PbufferOptions};
pub use self::library::{Library, LibraryOptions, RefusedRenderer};
pub use self::object::{
    Block, BlockLayout, Buffer, BufferOptions, List, Loan, Mesh, MeshBuilder, ObjectId, ObjectInfo,
    ObjectKind, Program, ProgramOptions, Refused, Texture, TextureOptions, Uniform,
};
pub use self::pixel_format::PixelFormat;
pub use self::record::{Fence, StateGroups};
pub use self::share_group::{ChangeCause, RendererChange};
pub use self::transfer::Readback;
#[cfg(feature = "winit")]
pub use self::window::FullScreen;
pub use self::window::{Opacity, SurfaceOrder, SwapStatus, Window};
