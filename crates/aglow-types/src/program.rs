//! A user's program once compiled: SPIR-V in Aglow's fixed layout, and what it reads and writes.
//!
//! | Set | Binding | Holds |
//! |---|---|---|
//! | 0 | 0 | The uniform block, if there is one |
//! | 1 | 2i | Texture i |
//! | 1 | 2i + 1 | The sampler of texture i |

/// The size of the largest uniform block, in bytes.
pub const MAX_UNIFORM_BYTES: u32 = 4096;
/// The most textures that a program may use.
pub const MAX_TEXTURES: usize = 4;
/// The number of vertex input locations.
pub const MAX_INPUTS: u32 = 16;
/// The number of colour outputs.
pub const MAX_OUTPUTS: u32 = 4;

/// Both stages as SPIR-V 1.3, each with one entry point named `main`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CompiledProgram {
    /// The vertex stage: first for a program that writes clip depth -1..1, then for 0..1.
    pub vertex: [Vec<u32>; 2],
    /// The same two, made to write a point size (1, unless the program writes its own).
    pub vertex_points: [Vec<u32>; 2],
    /// The fragment stage.
    pub fragment: Vec<u32>,
    /// A bit for each vertex input location.
    pub inputs: u32,
    /// A bit for each colour output.
    pub outputs: u32,
    /// Whether the vertex stage can tell one instance from another by its number.
    pub reads_instance_index: bool,
    /// The members of the uniform block.
    pub uniforms: Vec<UniformInfo>,
    /// The size of the uniform block; 0 without one.
    pub uniform_bytes: u32,
    /// The textures, by slot.
    pub textures: Vec<TextureInfo>,
}

/// One uniform, or one array of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UniformInfo {
    /// Its name in the source. Members of inner structs read `sun.color` or `lights[1].color`.
    pub name: String,
    /// Where it starts in the block, in bytes.
    pub offset: u32,
    /// Its type, or that of its elements.
    pub kind: UniformKind,
    /// The number of elements; 1 if it is not an array.
    pub count: u32,
    /// Bytes from one element to the next; the size of the value if it is not an array.
    pub stride: u32,
}

/// The type of a uniform.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UniformKind {
    /// One float.
    F32,
    /// Two floats.
    Vec2,
    /// Three floats.
    Vec3,
    /// Four floats.
    Vec4,
    /// A signed integer.
    I32,
    /// An unsigned integer.
    U32,
    /// Three columns of three floats, 16 bytes apart.
    Mat3,
    /// Four columns of four floats.
    Mat4,
}

/// A texture that a program uses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextureInfo {
    /// Its name in the source.
    pub name: String,
    /// Whether it is a cube map, and not a 2D texture.
    pub cube: bool,
}
