//! Vertices, as the CPU merges them and as the GPU fetches them.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use aglow_types::vertex::{
    self, CheckedLayout, IndexFormat, Indices, MAX_ATTRIBUTES, VertexFormat,
};
use glam::Vec4;

use crate::{Storage, Topology, flat_source};

/// A mesh of at most this many vertices is merged. Placing them costs about as much as a draw
/// call does; past that, instancing wins.
pub const SMALL_VERTICES: usize = 256;
/// A merged mesh also has at most this many indices.
pub const SMALL_INDICES: usize = 1536;
/// The most buffers that one mesh draws from. Vulkan promises 16 bindings.
pub const MAX_STREAMS: usize = 8;

/// The attributes that the built-in program knows, which are locations 0 to 4.
pub const STANDARD: usize = 5;
pub const POSITION: usize = 0;
pub const NORMAL: usize = 1;
pub const COLOR: usize = 2;
pub const TEX_COORD: usize = 3;
/// The value of each standard attribute where a mesh lacks it.
pub const DEFAULTS: [Vec4; STANDARD] = [Vec4::W, Vec4::Z, Vec4::ONE, Vec4::W, Vec4::W];

/// Decoded vertices, an array for each standard attribute.
#[derive(Clone, Default)]
pub struct Arrays {
    pub attributes: [Vec<Vec4>; STANDARD],
    pub indices: Vec<u32>,
}

impl Arrays {
    pub fn clear(&mut self) {
        self.attributes.iter_mut().for_each(Vec::clear);
        self.indices.clear();
    }

    /// The length of each attribute's array, and then of the indices.
    #[inline]
    pub fn lengths(&self) -> [u32; STANDARD + 1] {
        std::array::from_fn(|i| self.attributes.get(i).map_or(self.indices.len(), Vec::len) as u32)
    }

    pub fn truncate(&mut self, lengths: [u32; STANDARD + 1]) {
        for (array, length) in self.attributes.iter_mut().zip(lengths) {
            array.truncate(length as usize);
        }
        self.indices.truncate(lengths[STANDARD] as usize);
    }

    /// Appends the standard attributes of `vertices`, which `bytes` must hold.
    pub fn decode(&mut self, layout: &CheckedLayout, bytes: &[u8], vertices: Range<usize>) {
        for (array, attribute) in self.attributes.iter_mut().zip(layout.attributes) {
            let Some((format, offset)) = attribute else { continue };
            let start = |vertex| vertex * layout.stride as usize + offset as usize;
            array.extend(vertices.clone().map(|v| vertex::decode(format, &bytes[start(v)..])));
        }
    }

    /// All of it, as one shape.
    #[inline]
    pub fn shape(&self, topology: Topology) -> Shape<'_> {
        Shape {
            topology,
            attributes: self.attributes.each_ref().map(Vec::as_slice),
            indices: &self.indices,
        }
    }

    #[inline]
    pub fn part(&self, span: &Span) -> Shape<'_> {
        let range = |i: usize| span.start[i] as usize..span.end[i] as usize;
        Shape {
            topology: span.topology,
            attributes: std::array::from_fn(|i| &self.attributes[i][range(i)]),
            indices: &self.indices[range(STANDARD)],
        }
    }
}

/// One shape within shared [`Arrays`], between two of their [`Arrays::lengths`].
#[derive(Clone, Copy)]
pub struct Span {
    pub topology: Topology,
    pub start: [u32; STANDARD + 1],
    pub end: [u32; STANDARD + 1],
}

/// A list of primitives on the CPU. A missing attribute is empty. With no indices, the vertices
/// are the list.
#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub topology: Topology,
    pub attributes: [&'a [Vec4]; STANDARD],
    pub indices: &'a [u32],
}

impl Shape<'_> {
    #[inline]
    pub fn vertex_count(&self) -> usize {
        self.attributes[POSITION].len()
    }

    #[inline]
    pub fn list_len(&self) -> usize {
        if self.indices.is_empty() { self.vertex_count() } else { self.indices.len() }
    }

    #[inline]
    pub fn index(&self, position: usize) -> u32 {
        self.indices.get(position).copied().unwrap_or(position as u32)
    }

    #[inline]
    pub fn value(&self, attribute: usize, vertex: usize) -> Vec4 {
        self.attributes[attribute].get(vertex).copied().unwrap_or(DEFAULTS[attribute])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fetch {
    pub stream: u8,
    pub format: VertexFormat,
    pub offset: u16,
}

/// How the GPU fetches a mesh's vertices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct VertexInput {
    pub attributes: [Option<Fetch>; MAX_ATTRIBUTES],
    /// 0 for a stream that is not used.
    pub strides: [u16; MAX_STREAMS],
    /// A bit for each stream that advances once an instance.
    pub per_instance: u8,
}

impl VertexInput {
    pub fn add(&mut self, stream: usize, layout: &CheckedLayout) {
        self.strides[stream] = layout.stride as u16;
        self.per_instance |= u8::from(layout.per_instance) << stream;
        for (slot, attribute) in self.attributes.iter_mut().zip(layout.attributes) {
            if let Some((format, offset)) = attribute {
                *slot = Some(Fetch { stream: stream as u8, format, offset: offset as u16 });
            }
        }
    }

    /// A bit for each location that it fills.
    pub fn locations(&self) -> u32 {
        self.attributes.iter().enumerate().map(|(i, fetch)| u32::from(fetch.is_some()) << i).sum()
    }
}

/// A list of 16-bit or 32-bit indices within a frozen storage.
#[derive(Clone)]
pub struct IndexList {
    pub storage: Arc<Storage>,
    pub format: IndexFormat,
    pub range: Range<u32>,
}

impl IndexList {
    /// Stores `list` in the narrowest format, with the owner and lifetime of `like`.
    pub fn new(list: &[u32], like: &Storage, transient: bool) -> Self {
        let narrow = list.iter().all(|&index| index < 0xFFFF);
        let (format, bytes) = if narrow {
            (
                IndexFormat::U16,
                list.iter().flat_map(|&index| (index as u16).to_ne_bytes()).collect(),
            )
        } else {
            (IndexFormat::U32, bytemuck::cast_slice(list).to_vec())
        };
        let storage = Storage::frozen(like.owner.clone(), bytes, transient);
        Self { storage, format, range: 0..list.len() as u32 }
    }

    pub fn indices(&self) -> Indices<'_> {
        let bytes = self.storage.frozen_bytes().unwrap_or_default();
        let [start, end] =
            [self.range.start, self.range.end].map(|i| i as usize * self.format.bytes());
        Indices::from_bytes(self.format, &bytes[start..end])
    }
}

/// The order in which a mesh's vertices are drawn. It outlives edits to the vertices themselves.
pub struct Order {
    pub topology: Topology,
    pub indices: Option<IndexList>,
    /// The vertices that may be read. Without indices, they are the list.
    pub vertices: Range<u32>,
    flat: OnceLock<IndexList>,
}

impl Order {
    pub fn new(topology: Topology, indices: Option<IndexList>, vertices: Range<u32>) -> Arc<Self> {
        Arc::new(Self { topology, indices, vertices, flat: OnceLock::new() })
    }

    pub fn list_len(&self) -> usize {
        self.indices.as_ref().map_or(self.vertices.len(), |list| list.range.len())
    }

    /// The list, whether or not it has indices.
    pub fn to_list(&self) -> Vec<u32> {
        match &self.indices {
            Some(list) => {
                let indices = list.indices();
                (0..indices.len()).filter_map(|i| indices.get(i)).collect()
            }
            None => self.vertices.clone().collect(),
        }
    }
}

/// One version of a mesh, checked and fixed.
pub struct Geometry {
    pub input: VertexInput,
    /// Each stream's storage, and the byte at which its first vertex starts.
    pub streams: Vec<(Arc<Storage>, usize)>,
    pub order: Arc<Order>,
    /// Whether the batcher merges it. Then `decoded` is filled.
    pub small: bool,
    /// The vertices on the CPU: of a small mesh, or of one whose lines are widened there.
    pub decoded: OnceLock<Arrays>,
    /// How many instances its per-instance streams hold.
    pub max_instances: usize,
}

impl Geometry {
    /// The indices to draw with, if any.
    pub fn indices(&self, flat: bool) -> Option<&IndexList> {
        let order = &self.order;
        if !flat || order.topology == Topology::Points {
            return order.indices.as_ref();
        }
        Some(order.flat.get_or_init(|| {
            let list = order.to_list();
            let rotated: Vec<u32> =
                (0..list.len()).map(|i| list[flat_source(order.topology, i)]).collect();
            IndexList::new(&rotated, &self.streams[0].0, false)
        }))
    }
}
