//! Counters of the work that a context did.

use std::iter::Sum;
use std::ops::{Add, AddAssign};
use std::time::Duration;

macro_rules! counters {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$doc:meta])+ $field:ident: $type:ty,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$doc])+ pub $field: $type,)+
        }

        impl AddAssign for $name {
            fn add_assign(&mut self, other: Self) {
                $(self.$field += other.$field;)+
            }
        }
    };
}

counters! {
    /// What a context did over some span, such as a frame.
    pub struct Stats {
        /// Draws that the caller made, by path.
        calls: DrawCalls,
        /// Objects drawn, before batching. Aglow's own rectangles, such as glyphs, count too.
        draws: u64,
        /// Draw calls that reached Vulkan.
        vulkan_draws: u64,
        /// Objects whose vertices were merged on the CPU.
        merged_draws: u64,
        /// Objects that shared an instanced Vulkan draw.
        instanced_draws: u64,
        /// Why batches ended.
        breaks: BatchBreaks,
        /// Calls to clear.
        clears: u64,
        /// Render passes begun.
        passes: u64,
        /// Submissions to the GPU.
        flushes: u64,
        /// Calls to swap buffers.
        swaps: u64,
        /// Texture updates, by the path that they really took.
        uploads: Uploads,
        /// Buffer edits, by path.
        buffer_edits: BufferEdits,
        /// Vulkan commands that copied into textures. Many small updates share one.
        upload_copies: u64,
        /// Bytes of pixels, vertices and indices that the caller sent.
        bytes_uploaded: u64,
        /// The bytes of pixels that changed layout on the way.
        bytes_converted: u64,
        /// Bytes read back.
        bytes_read: u64,
        /// Readbacks that made the caller wait.
        blocking_reads: u64,
        /// Readbacks that were collected later.
        pipelined_reads: u64,
        /// Copies that the GPU wrote straight into the caller's off-screen memory.
        in_place_reads: u64,
        /// Pipelines compiled.
        pipelines_compiled: u64,
        /// Time spent waiting for the GPU.
        gpu_wait: Duration,
        /// Time that the GPU spent in render passes, while that is measured. It arrives a frame or two late.
        gpu_time: Duration,
    }
}

impl Add for Stats {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self += other;
        self
    }
}

impl Sum for Stats {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), Add::add)
    }
}

counters! {
    /// Draws that the caller made, by path.
    pub struct DrawCalls {
        /// Meshes.
        mesh: u64,
        /// Explicitly instanced meshes.
        instanced: u64,
        /// Sequences of vertices between begin and end.
        immediate: u64,
        /// Client arrays.
        arrays: u64,
        /// Display lists, nested ones too.
        list: u64,
        /// Bitmaps, glyphs and rectangles of pixels.
        raster: u64,
    }
}

counters! {
    /// How often each kind of change ended a batch.
    pub struct BatchBreaks {
        /// Another program.
        program: u64,
        /// Another texture or sampler.
        texture: u64,
        /// Another blend or colour mask.
        blend: u64,
        /// Another depth, stencil, culling, offset or line setting.
        raster: u64,
        /// Another viewport or scissor.
        viewport: u64,
        /// Other uniforms, projection, lights, reflectance or fog.
        uniforms: u64,
        /// Another large mesh or kind of primitive, or a full batch.
        mesh: u64,
    }
}

counters! {
    /// Texture updates, by the path that they really took.
    pub struct Uploads {
        /// Through staging memory.
        staged: u64,
        /// Of the staged ones, the copies that ran on a transfer queue.
        transfer_queue: u64,
        /// From a mapped block, with no copy by the CPU.
        pixel_buffer: u64,
        /// From the caller's own block, with no copy by the CPU.
        client_storage: u64,
        /// By host image copy.
        host_copy: u64,
        /// Straight into the sampled image.
        direct: u64,
        /// From the framebuffer.
        framebuffer: u64,
    }
}

counters! {
    /// Buffer edits, by path.
    pub struct BufferEdits {
        /// Buffers replaced whole.
        replaced: u64,
        /// Parts updated.
        updated: u64,
        /// Ranges flushed from a mapping.
        mapped: u64,
        /// Lent blocks that the GPU read in place, once for each submission.
        lent_in_place: u64,
        /// Lent blocks that had to be copied, because the renderer cannot import them.
        lent_copied: u64,
    }
}

counters! {
    /// The device memory that a renderer holds, for all its share groups, in bytes.
    pub struct MemoryUse {
        /// Vertex and index buffers.
        buffers: u64,
        /// Textures and pbuffers.
        textures: u64,
        /// The other buffers of drawables.
        drawables: u64,
        /// Mapped memory for uploads, readback and batches, in use or pooled.
        staging: u64,
        /// The number of live allocations.
        allocations: u64,
        /// The number of allocations ever made. It stands still in a steady frame.
        allocations_made: u64,
    }
}
