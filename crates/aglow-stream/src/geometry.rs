//! Vertices in buffers, as the GPU fetches them.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use aglow_types::limits::{MAX_ATTRIBUTES, MAX_VERTEX_BUFFERS};
use aglow_types::program::ProvokingVertex;
use aglow_types::vertex::{CheckedLayout, IndexFormat, Indices, Primitive, VertexFormat};

use crate::{BufferVersion, FirstUse, Owner, Topology, VertexArrays, needs_rotation, rotated};

/// A mesh of at most this many vertices is merged. Placing them costs about as much as a draw
/// call does; past that, instancing wins.
pub const SMALL_VERTICES: usize = 256;
/// A merged mesh also has at most this many indices.
pub const SMALL_INDICES: usize = 1536;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VertexAttribute {
    pub buffer: u8,
    pub format: VertexFormat,
    pub offset: u16,
}

/// How the GPU fetches a mesh's vertices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct VertexInput {
    /// By location.
    pub attributes: [Option<VertexAttribute>; MAX_ATTRIBUTES],
    /// 0 for a buffer that is not used.
    pub strides: [u16; MAX_VERTEX_BUFFERS],
    /// A bit for each buffer that advances once an instance.
    pub per_instance: u8,
}

impl VertexInput {
    pub fn add(&mut self, buffer: usize, layout: &CheckedLayout) {
        self.strides[buffer] = layout.stride as u16;
        self.per_instance |= u8::from(layout.per_instance) << buffer;
        for (slot, attribute) in self.attributes.iter_mut().zip(layout.attributes) {
            if let Some((format, offset)) = attribute {
                *slot =
                    Some(VertexAttribute { buffer: buffer as u8, format, offset: offset as u16 });
            }
        }
    }

    /// A bit for each location that it fills.
    pub fn locations(&self) -> u32 {
        self.attributes.iter().enumerate().map(|(i, found)| u32::from(found.is_some()) << i).sum()
    }
}

/// A list of 16-bit or 32-bit indices within a buffer that never changes.
#[derive(Clone)]
pub struct IndexList {
    pub buffer: Arc<BufferVersion>,
    pub format: IndexFormat,
    pub range: Range<u32>,
}

impl IndexList {
    /// Stores `list` in the narrowest format.
    pub fn new(list: &[u32], owner: &Owner, transient: bool) -> Self {
        let (format, bytes) = match list.iter().all(|&index| index < 0xFFFF) {
            true => (
                IndexFormat::U16,
                list.iter().flat_map(|&index| (index as u16).to_ne_bytes()).collect(),
            ),
            false => (IndexFormat::U32, bytemuck::cast_slice(list).to_vec()),
        };
        let buffer = BufferVersion::immutable(owner.clone(), bytes, transient);
        Self { buffer, format, range: 0..list.len() as u32 }
    }

    fn to_vec(&self) -> Vec<u32> {
        let [start, end] =
            [self.range.start, self.range.end].map(|i| i as usize * self.format.bytes());
        let bytes = self.buffer.host_bytes(start..end).unwrap_or_default();
        let indices = Indices::from_bytes(self.format, &bytes);
        (0..indices.len()).filter_map(|i| indices.get(i)).collect()
    }
}

/// The order in which a mesh's vertices are drawn. It outlives edits to the vertices themselves.
pub struct DrawOrder {
    /// What it was unrolled from.
    pub primitive: Primitive,
    pub indices: Option<IndexList>,
    /// The vertices that may be read. Without indices, they are the list.
    pub vertices: Range<u32>,
    /// The list for each [`ProvokingVertex`] that needs another.
    rotated: [OnceLock<IndexList>; 2],
}

impl DrawOrder {
    pub fn new(
        primitive: Primitive,
        indices: Option<IndexList>,
        vertices: Range<u32>,
    ) -> Arc<Self> {
        Arc::new(Self { primitive, indices, vertices, rotated: Default::default() })
    }

    #[inline]
    pub fn topology(&self) -> Topology {
        Topology::of(self.primitive)
    }

    pub fn list_len(&self) -> usize {
        self.indices.as_ref().map_or(self.vertices.len(), |list| list.range.len())
    }

    /// The list, whether or not it has indices.
    pub fn to_list(&self) -> Vec<u32> {
        self.indices.as_ref().map_or_else(|| self.vertices.clone().collect(), IndexList::to_vec)
    }
}

/// A mesh's standard attributes on the CPU.
#[derive(Default)]
pub struct DecodedVertices {
    pub per_vertex: VertexArrays,
    pub per_instance: VertexArrays,
    pub(crate) first_use: FirstUse,
}

/// One version of a mesh, checked and fixed.
pub struct Geometry {
    pub input: VertexInput,
    /// Each vertex buffer, and the byte at which its first vertex starts.
    pub vertex_buffers: Vec<(Arc<BufferVersion>, usize)>,
    pub order: Arc<DrawOrder>,
    /// Whether the batcher may merge it. Then `decoded` is filled.
    pub small: bool,
    /// Filled for a small mesh, and for one whose lines or points are widened.
    pub decoded: OnceLock<DecodedVertices>,
    /// How many instances its per-instance buffers hold.
    pub max_instances: usize,
}

impl Geometry {
    /// The indices to draw with, if any.
    #[inline]
    pub fn indices(&self, provoking: Option<ProvokingVertex>) -> Option<&IndexList> {
        let order = &self.order;
        let Some(provoking) = provoking.filter(|&wanted| needs_rotation(order.primitive, wanted))
        else {
            return order.indices.as_ref();
        };
        Some(order.rotated[provoking as usize].get_or_init(|| {
            let list = order.to_list();
            let source = |position| list[rotated(order.primitive, provoking, position)];
            let turned: Vec<u32> = (0..list.len()).map(source).collect();
            IndexList::new(&turned, &self.vertex_buffers[0].0.owner, false)
        }))
    }

    /// Every buffer that the GPU reads to draw it.
    #[inline]
    pub fn buffers(
        &self,
        provoking: Option<ProvokingVertex>,
    ) -> impl Iterator<Item = &Arc<BufferVersion>> + Clone {
        let indices = self.indices(provoking).map(|list| &list.buffer);
        self.vertex_buffers.iter().map(|(buffer, _)| buffer).chain(indices)
    }
}
