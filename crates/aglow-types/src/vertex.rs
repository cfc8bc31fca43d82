//! Primitives, vertex layouts and indices.

use glam::{Mat4, Vec4};
use half::f16;

use crate::limits::{MAX_ATTRIBUTES, MAX_STRIDE};
use crate::{Result, ensure};

/// Where attributes and instances arrive in a program.
pub mod location {
    /// The position.
    pub const POSITION: usize = 0;
    /// The normal.
    pub const NORMAL: usize = 1;
    /// The colour.
    pub const COLOR: usize = 2;
    /// The first of two sets of texture coordinates.
    pub const TEX_COORD: usize = 3;
    /// How many standard attributes there are. Vertices that lack one have its default value.
    pub const STANDARD: usize = 5;
    /// In a vertex that the CPU has placed, its position in object space.
    pub const OBJECT_POSITION: usize = 5;
    /// In a vertex of a widened line, the line's far end, with the side of the line in w. A widened
    /// point has its corner there, and a w of 0.
    pub const LINE_END: usize = 6;
    /// An instance's colour, in a program that asks for it.
    pub const INSTANCE_COLOR: usize = 11;
    /// The first of the four columns of an instance's model-view matrix.
    pub const INSTANCE_MATRIX: usize = 12;
}

/// A bit for the location of each standard attribute.
pub const STANDARD_LOCATIONS: u32 = (1 << location::STANDARD) - 1;
/// The value of each standard attribute, where vertices lack it.
pub const DEFAULTS: [Vec4; location::STANDARD] = [Vec4::W, Vec4::Z, Vec4::ONE, Vec4::W, Vec4::W];

/// What a sequence of vertices makes: OpenGL's ten primitives. Leftover vertices are ignored.
#[doc(alias = "PrimitiveTopology")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Primitive {
    /// A point each.
    Points,
    /// A line for each pair.
    Lines,
    /// A line from each to the next.
    LineStrip,
    /// A strip that returns to its start.
    LineLoop,
    /// A triangle for each three.
    Triangles,
    /// A triangle for each vertex and the two before it.
    TriangleStrip,
    /// Triangles that share the first vertex.
    TriangleFan,
    /// A quadrilateral for each four.
    Quads,
    /// A quadrilateral for each pair and the pair before it.
    QuadStrip,
    /// One convex polygon.
    Polygon,
}

/// What a vertex attribute means, which fixes its shader location.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Attribute {
    /// Location 0.
    Position,
    /// Location 1.
    Normal,
    /// Location 2.
    Color,
    /// Location 3.
    TexCoord0,
    /// Location 4.
    TexCoord1,
    /// For the caller's own programs: `Custom(0)` to `Custom(6)` are locations 5 to 11.
    Custom(u8),
}

impl Attribute {
    /// Its shader location.
    pub const fn location(self) -> u32 {
        match self {
            Self::Position => 0,
            Self::Normal => 1,
            Self::Color => 2,
            Self::TexCoord0 => 3,
            Self::TexCoord1 => 4,
            Self::Custom(n) => 5 + n as u32,
        }
    }
}

/// How an attribute is stored. Missing components read as (0, 0, 0, 1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum VertexFormat {
    /// One `f32`.
    F32,
    /// Two `f32`.
    F32x2,
    /// Three `f32`.
    F32x3,
    /// Four `f32`.
    F32x4,
    /// Two half floats.
    F16x2,
    /// Four half floats.
    F16x4,
    /// Four `u8`, read as 0 to 1.
    Unorm8x4,
    /// Four `i8`, read as −1 to 1.
    Snorm8x4,
    /// Two `u16`, read as 0 to 1.
    Unorm16x2,
    /// Four `u16`, read as 0 to 1.
    Unorm16x4,
    /// Two `i16`, read as −1 to 1.
    Snorm16x2,
    /// Four `i16`, read as −1 to 1.
    Snorm16x4,
}

impl VertexFormat {
    /// Its size in bytes.
    pub const fn bytes(self) -> u32 {
        use VertexFormat::*;
        match self {
            F32 | F16x2 | Unorm8x4 | Snorm8x4 | Unorm16x2 | Snorm16x2 => 4,
            F32x2 | F16x4 | Unorm16x4 | Snorm16x4 => 8,
            F32x3 => 12,
            F32x4 => 16,
        }
    }
}

/// Reads one attribute from the start of `bytes`, as a GPU would.
#[inline]
pub fn decode(format: VertexFormat, bytes: &[u8]) -> Vec4 {
    use VertexFormat::*;
    fn lanes<const N: usize>(bytes: &[u8], read: impl Fn([u8; N]) -> f32) -> Vec4 {
        let mut value = [0.0, 0.0, 0.0, 1.0];
        for (lane, chunk) in value.iter_mut().zip(bytes.as_chunks::<N>().0) {
            *lane = read(*chunk);
        }
        Vec4::from(value)
    }
    let bytes = &bytes[..format.bytes() as usize];
    match format {
        F32 | F32x2 | F32x3 | F32x4 => lanes(bytes, f32::from_ne_bytes),
        F16x2 | F16x4 => lanes(bytes, |b| f16::from_ne_bytes(b).to_f32()),
        Unorm8x4 => lanes(bytes, |[b]| f32::from(b) / 255.0),
        Snorm8x4 => lanes(bytes, |[b]| (f32::from(b as i8) / 127.0).max(-1.0)),
        Unorm16x2 | Unorm16x4 => lanes(bytes, |b| f32::from(u16::from_ne_bytes(b)) / 65535.0),
        Snorm16x2 | Snorm16x4 => {
            lanes(bytes, |b| (f32::from(i16::from_ne_bytes(b)) / 32767.0).max(-1.0))
        }
    }
}

/// Where each attribute lies within one buffer's vertices.
///
/// ```
/// # use aglow_types::vertex::*;
/// let layout = VertexLayout::new()
///     .with(Attribute::Position, VertexFormat::F32x3)
///     .with(Attribute::Color, VertexFormat::Unorm8x4);
/// assert_eq!(layout.stride(), 16);
/// ```
#[doc(alias = "VertexBufferLayout")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct VertexLayout {
    attributes: [Option<(VertexFormat, u32)>; MAX_ATTRIBUTES],
    end: u32,
    stride: Option<u32>,
    per_instance: bool,
    bad_location: Option<u32>,
}

impl VertexLayout {
    /// A layout with no attribute yet.
    pub const fn new() -> Self {
        Self {
            attributes: [None; MAX_ATTRIBUTES],
            end: 0,
            stride: None,
            per_instance: false,
            bad_location: None,
        }
    }

    /// Adds an attribute straight after the others.
    #[must_use]
    pub const fn with(self, attribute: Attribute, format: VertexFormat) -> Self {
        self.with_at(attribute, format, self.end)
    }

    /// Adds an attribute `offset` bytes into the vertex, which must be a multiple of 4.
    #[must_use]
    pub const fn with_at(
        mut self,
        attribute: Attribute,
        format: VertexFormat,
        offset: u32,
    ) -> Self {
        let location = attribute.location() as usize;
        if location >= MAX_ATTRIBUTES || self.attributes[location].is_some() {
            self.bad_location = Some(location as u32);
            return self;
        }
        self.attributes[location] = Some((format, offset));
        let end = offset.saturating_add(format.bytes());
        if end > self.end {
            self.end = end;
        }
        self
    }

    /// Sets the distance between vertices, a multiple of 4. By default they are packed.
    #[must_use]
    pub const fn with_stride(self, stride: u32) -> Self {
        Self { stride: Some(stride), ..self }
    }

    /// Makes the buffer advance once an instance, not once a vertex.
    #[must_use]
    pub const fn per_instance(self) -> Self {
        Self { per_instance: true, ..self }
    }

    /// The distance between vertices, in bytes.
    pub const fn stride(&self) -> u32 {
        match self.stride {
            Some(stride) => stride,
            None => self.end,
        }
    }
}

/// A [`VertexLayout`] that every renderer can fetch.
#[derive(Clone, Copy, Debug)]
pub struct CheckedLayout {
    /// Each location's format and offset.
    pub attributes: [Option<(VertexFormat, u32)>; MAX_ATTRIBUTES],
    /// The distance between vertices.
    pub stride: u32,
    /// The bytes of a vertex that are read.
    pub extent: u32,
    /// Whether it advances once an instance.
    pub per_instance: bool,
}

impl CheckedLayout {
    /// Checks `layout` against the rules of the strictest renderer, which is Metal.
    pub fn new(layout: &VertexLayout) -> Result<Self> {
        let stride = layout.stride();
        ensure!(
            layout.bad_location.is_none(),
            BadValue,
            "vertex location {} is given twice, or is past Custom(6); give each attribute once",
            layout.bad_location.unwrap_or_default()
        );
        ensure!(
            layout.end > 0,
            BadValue,
            "the vertex layout is empty; add an attribute with `with`"
        );
        ensure!(
            stride <= MAX_STRIDE,
            LimitExceeded,
            "a vertex stride of {stride} bytes is over the limit of {MAX_STRIDE}; split the buffer"
        );
        ensure!(
            stride >= layout.end,
            BadValue,
            "the attributes take {} bytes but the stride is {stride}; raise the stride",
            layout.end
        );
        let offsets = layout.attributes.iter().flatten().map(|&(_, offset)| offset);
        ensure!(
            offsets.chain([stride]).all(|bytes| bytes.is_multiple_of(4)),
            BadValue,
            "vertex offsets and strides must be multiples of 4 bytes; pad the vertex"
        );
        Ok(Self {
            attributes: layout.attributes,
            stride,
            extent: layout.end,
            per_instance: layout.per_instance,
        })
    }

    /// A bit for each location that it fills.
    pub fn locations(&self) -> u32 {
        self.attributes.iter().enumerate().map(|(i, found)| u32::from(found.is_some()) << i).sum()
    }

    /// Whether its texture coordinates have a fourth component, to be divided by.
    #[inline]
    pub fn is_projective(&self) -> bool {
        use VertexFormat::*;
        self.attributes[location::TEX_COORD..][..2].iter().flatten().any(|(format, _)| {
            matches!(format, F32x4 | F16x4 | Unorm8x4 | Snorm8x4 | Unorm16x4 | Snorm16x4)
        })
    }

    /// How many whole vertices `bytes` bytes hold.
    pub fn count_in(&self, bytes: usize) -> usize {
        bytes.checked_sub(self.extent as usize).map_or(0, |rest| rest / self.stride as usize + 1)
    }
}

/// The width of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IndexFormat {
    /// 8 bits.
    U8,
    /// 16 bits. 0xFFFF is an ordinary index.
    U16,
    /// 32 bits.
    U32,
}

impl IndexFormat {
    /// Its size in bytes.
    pub const fn bytes(self) -> usize {
        1 << self as usize
    }
}

/// Borrowed indices of any width. Slices, arrays and vectors of `u8`, `u16` and `u32` convert to it.
#[derive(Clone, Copy, Debug)]
pub struct Indices<'a> {
    format: IndexFormat,
    bytes: &'a [u8],
}

impl<'a> Indices<'a> {
    /// Indices of `format` in native byte order. A partial one at the end is ignored.
    pub fn from_bytes(format: IndexFormat, bytes: &'a [u8]) -> Self {
        Self { format, bytes: &bytes[..bytes.len() - bytes.len() % format.bytes()] }
    }

    /// Their width.
    pub fn format(&self) -> IndexFormat {
        self.format
    }

    /// Their bytes.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.bytes.len() / self.format.bytes()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// The index at `position`.
    #[inline]
    pub fn get(&self, position: usize) -> Option<u32> {
        match self.format {
            IndexFormat::U8 => self.bytes.get(position).map(|&b| b.into()),
            IndexFormat::U16 => {
                self.bytes.as_chunks().0.get(position).map(|&b| u16::from_ne_bytes(b).into())
            }
            IndexFormat::U32 => {
                self.bytes.as_chunks().0.get(position).map(|&b| u32::from_ne_bytes(b))
            }
        }
    }

    /// The highest of them.
    pub fn highest(&self) -> Option<u32> {
        match self.format {
            IndexFormat::U8 => self.bytes.iter().copied().max().map(u32::from),
            IndexFormat::U16 => {
                self.bytes.as_chunks().0.iter().map(|&b| u16::from_ne_bytes(b)).max().map(u32::from)
            }
            IndexFormat::U32 => {
                self.bytes.as_chunks().0.iter().map(|&b| u32::from_ne_bytes(b)).max()
            }
        }
    }
}

macro_rules! indices_from {
    ($($type:ty => $format:ident),+) => {$(
        impl<'a> From<&'a [$type]> for Indices<'a> {
            fn from(indices: &'a [$type]) -> Self {
                Self { format: IndexFormat::$format, bytes: bytemuck::cast_slice(indices) }
            }
        }

        impl<'a, const N: usize> From<&'a [$type; N]> for Indices<'a> {
            fn from(indices: &'a [$type; N]) -> Self {
                indices.as_slice().into()
            }
        }

        impl<'a> From<&'a Vec<$type>> for Indices<'a> {
            fn from(indices: &'a Vec<$type>) -> Self {
                indices.as_slice().into()
            }
        }
    )+};
}
indices_from!(u8 => U8, u16 => U16, u32 => U32);

options! {
    /// One copy of a mesh in an instanced draw. Its 80 bytes are laid out as its fields are.
    #[derive(bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(C)]
    pub struct Instance {
        /// Applied before the context's model-view matrix.
        transform: Mat4 = Mat4::IDENTITY,
        /// Multiplies the context's colour.
        color: Vec4 = Vec4::ONE => into,
    }
}

impl Instance {
    /// A white instance, placed by `transform`.
    #[inline]
    pub const fn new(transform: Mat4) -> Self {
        Self::DEFAULT.transform(transform)
    }
}
