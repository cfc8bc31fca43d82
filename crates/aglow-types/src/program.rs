//! What the rest of Aglow knows about a program, whoever wrote it: its reflected interface, and a
//! way to get its SPIR-V.

use std::sync::Arc;

use crate::Result;
use crate::binding::BindingLayout;

/// A compiled program.
pub trait ProgramCode: Send + Sync {
    /// What it reads and writes, in every variant.
    fn interface(&self) -> &Interface;

    /// Its stages, fitted to one kind of pipeline.
    fn variant(&self, key: VariantKey) -> Result<Arc<Spirv>>;
}

/// Both stages as SPIR-V 1.3, each with an entry point named `main`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Spirv {
    /// The vertex stage.
    pub vertex: Vec<u32>,
    /// The fragment stage.
    pub fragment: Vec<u32>,
}

/// What a program reads and writes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Interface {
    /// Its resources.
    pub layout: BindingLayout,
    /// The name of each slot of the layout.
    pub slot_names: Vec<String>,
    /// The members of its uniform block.
    pub uniforms: Vec<UniformInfo>,
    /// A bit for each location that it reads from a mesh's buffers.
    pub vertex_inputs: u32,
    /// A bit for each location that it reads from a draw's [`Instance`](crate::vertex::Instance).
    pub instance_inputs: u32,
    /// A bit for each colour output.
    pub outputs: u32,
    /// Whether the vertex stage can tell one vertex from another by its number.
    pub reads_vertex_index: bool,
    /// Whether it can tell one instance from another by its number.
    pub reads_instance_index: bool,
    /// Which vertex its flat varyings come from, if it has any and cares.
    pub provoking_vertex: Option<ProvokingVertex>,
    /// Whether the CPU may place its vertices.
    pub cpu_placement: Option<CpuPlacement>,
}

/// The vertex of a primitive that its flat varyings come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ProvokingVertex {
    /// As in Vulkan and WGSL.
    First,
    /// As in OpenGL: the last, or the first of a polygon.
    Last,
}

/// A program's promise that it uses an instance only to place and tint the standard attributes.
/// The CPU can do that too, and so merge draws, or turn wide lines and points into triangles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CpuPlacement {
    /// A bit for each location that it reads from a vertex that has been placed.
    pub inputs: u32,
    /// Where its first uniform block has the matrix from eye space to clip space.
    pub projection_offset: usize,
}

/// How the context's coordinates differ from Vulkan's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Conventions {
    /// Whether clip depth runs from −1 to 1, not from 0.
    pub negative_clip_depth: bool,
    /// Whether each pixel of the drawable is drawn as two by two.
    pub supersampled: bool,
}

/// Who applies a draw's instance to its vertices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Placement {
    /// The program.
    #[default]
    Gpu,
    /// The batcher.
    Cpu,
    /// The batcher, which has also made four vertices of each line or point.
    CpuWidened,
}

/// What a pipeline needs of a program, beyond what its source says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct VariantKey {
    /// The context's coordinates.
    pub conventions: Conventions,
    /// A bit for each location that the vertices fill. A standard attribute that is missing takes
    /// its default value.
    pub supplied: u32,
    /// Who applies the instance.
    pub placement: Placement,
    /// Whether it draws points, and so must write their size.
    pub points: bool,
    /// The number of colour attachments.
    pub color_targets: u8,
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
