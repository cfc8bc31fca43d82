//! Reads a glTF 2.0 or GLB file into plain data.
//!
//! Only what the scene shows is read, and every index and size is checked before it is used, so any
//! file gives a [`Model`] or an [`Error`]. `limits.rs` bounds the time and memory that it can take.

/// Returns an [`Error`] with a formatted message.
macro_rules! bail {
    ($($message:tt)*) => {
        return Err($crate::viewer::model::Error(format!($($message)*)))
    };
}

mod accessor;
mod container;
mod json;
mod limits;
mod material;
mod primitive;
mod resources;
mod scene;
#[cfg(test)]
mod tests;
mod warnings;

use std::fmt;
use std::path::Path;

use glam::{Mat4, Vec2, Vec3, Vec4};
use gltf::json::validation::USize64;
use image::RgbaImage;

/// Everything that a file's scene shows. Every index in it is in range, and every number finite.
#[derive(Debug, Default)]
pub struct Model {
    pub primitives: Vec<Primitive>,
    /// In the order of a depth-first walk of the scene.
    pub placements: Vec<Placement>,
    pub materials: Vec<Material>,
    /// sRGB-encoded, top row first, not premultiplied.
    pub images: Vec<RgbaImage>,
    /// Around the placed vertices, or `None` if there is nothing to draw.
    pub bounds: Option<Bounds>,
    /// What will not look as the file intends, one sentence each.
    pub warnings: Vec<String>,
}

/// One draw's geometry. Each attribute has one entry for each position.
#[derive(Debug)]
pub struct Primitive {
    pub mode: Mode,
    pub positions: Vec<Vec3>,
    /// Of unit length. Triangles always have them; points and lines without any are drawn unlit.
    pub normals: Option<Vec<Vec3>>,
    /// Linear RGBA, which multiplies the material's colour.
    pub colors: Option<Vec<Vec4>>,
    /// There when the material has a texture. (0, 0) is the start of the image's first row.
    pub tex_coords: Option<Vec<Vec2>>,
    /// A whole number of points, lines or triangles, and at least one.
    pub indices: Vec<u32>,
    /// In [`Model::materials`].
    pub material: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Points,
    Lines,
    LineLoop,
    LineStrip,
    Triangles,
    TriangleStrip,
    TriangleFan,
}

/// One appearance of a primitive.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// In [`Model::primitives`].
    pub primitive: usize,
    /// It may shear. With a negative determinant it mirrors, and front faces are clockwise.
    pub world: Mat4,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    /// Linear RGBA.
    pub base_color: Vec4,
    pub texture: Option<Texture>,
    pub alpha_mode: AlphaMode,
    pub double_sided: bool,
    pub unlit: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AlphaMode {
    /// Alpha is ignored.
    Opaque,
    /// Opaque where alpha is at least the cutoff, and not drawn elsewhere.
    Mask {
        cutoff: f32,
    },
    Blend,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Texture {
    /// In [`Model::images`].
    pub image: usize,
    pub sampler: Sampler,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sampler {
    pub wrap_s: Wrap,
    pub wrap_t: Wrap,
    pub mag_filter: Filter,
    pub min_filter: Filter,
    /// `None` uses no mipmaps.
    pub mip_filter: Option<Filter>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wrap {
    Repeat,
    MirroredRepeat,
    ClampToEdge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Filter {
    Nearest,
    Linear,
}

/// An axis-aligned box. It may be flat, or a single point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: Vec3,
    pub max: Vec3,
}

/// Why a file cannot be shown: the file, the place in it, and the cause.
#[derive(Debug)]
pub struct Error(String);

type Result<T> = std::result::Result<T, Error>;

impl Error {
    fn within(self, place: impl fmt::Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Follows an index into one of the document's lists.
fn item<'a, T>(list: &'a [T], index: usize, kind: &str) -> Result<&'a T> {
    match list.get(index) {
        Some(item) => Ok(item),
        None => bail!("{kind} {index} does not exist; the file has {}", list.len()),
    }
}

/// A count of bytes or elements. One that is too large for memory stays too large.
fn size(size: USize64) -> usize {
    usize::try_from(size.0).unwrap_or(usize::MAX)
}

/// Loads a file's default scene, or else its first. Its content tells glTF from GLB.
pub fn load(path: &Path) -> Result<Model> {
    read(path).map_err(|error| error.within(format_args!("cannot load {}", path.display())))
}

fn read(path: &Path) -> Result<Model> {
    let limits = limits::Limits::default();
    let file = resources::read_file(path, &limits)?;
    let (document, binary_chunk) = container::open(&file)?;
    let folder = path.parent().unwrap_or(Path::new(""));
    scene::build(&resources::Resources::new(&document, binary_chunk, folder, &limits))
}
