//! The limits of programs, meshes and render targets, each stated once.

/// The size of the largest uniform block, in bytes.
pub const MAX_UNIFORM_BYTES: usize = 4096;
/// The most uniform blocks that a program may use.
pub const MAX_UNIFORM_BLOCKS: usize = 1;
/// The most textures that a program may use.
pub const MAX_TEXTURES: usize = 4;
/// The number of a program's vertex input locations.
pub const MAX_VERTEX_INPUTS: u32 = 16;
/// The number of locations between a program's stages. Vulkan promises 64 components, of which the
/// position and the point size take five.
pub const MAX_VARYINGS: u32 = 14;
/// The most colour attachments of a render target, and so the most outputs of a program.
pub const MAX_COLOR_TARGETS: usize = 4;
/// The number of attribute locations that a mesh can fill.
pub const MAX_ATTRIBUTES: usize = 12;
/// The most buffers that one mesh draws from. Vulkan promises 16 bindings.
pub const MAX_VERTEX_BUFFERS: usize = 8;
/// The longest vertex, in bytes. Every Vulkan driver takes this much.
pub const MAX_STRIDE: u32 = 2048;
/// Every renderer takes indices up to this.
pub const PORTABLE_MAX_INDEX: u32 = (1 << 24) - 1;
/// The most instances in one call.
pub const MAX_INSTANCES: usize = 1 << 22;
/// The size of the largest buffer, block or image, in bytes.
pub const MAX_OBJECT_BYTES: usize = 1 << 31;
