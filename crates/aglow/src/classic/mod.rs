//! OpenGL 1.x, as a layer over the recorder: the fixed-function program, immediate mode, display
//! lists, raster operations, the accumulation buffer and fonts.

mod accum;
mod fixed_function;
#[cfg(feature = "fonts")]
pub(crate) mod font;
mod immediate;
mod list_recorder;
mod list_vertices;
mod raster;

pub use self::accum::Accum;
pub(crate) use self::fixed_function::FixedFunctionPrograms;
pub(crate) use self::immediate::ImmediateVertices;
pub(crate) use self::list_recorder::{ListRecorder, Recording};
pub use self::raster::Bitmap;
pub(crate) use self::raster::{RasterPosition, drawn_layout};
