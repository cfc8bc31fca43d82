//! Meshes: buffers with their layouts, checked once for each version of the buffers.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use aglow_stream::{
    Arrays, Contents, Geometry, Id, IndexList, MAX_STREAMS, Order, SMALL_INDICES, SMALL_VERTICES,
    Storage, Topology, VertexInput, is_list, unroll,
};
use aglow_types::vertex::{CheckedLayout, IndexFormat, Indices, Primitive, VertexLayout};
use aglow_types::{Result, ensure, error};
use parking_lot::Mutex;

use super::Buffer;

/// Primitives to draw from buffers. It follows their edits. Clones are the same mesh.
#[doc(alias = "VAO")]
#[derive(Clone)]
pub struct Mesh {
    pub(crate) id: Id,
    shared: Arc<MeshShared>,
}

struct MeshShared {
    primitive: Primitive,
    streams: Vec<(Buffer, CheckedLayout, usize)>,
    input: VertexInput,
    indices: Option<Buffer>,
    range: Option<Range<u32>>,
    /// The latest version that was drawn, and the index storage that it came from.
    cache: Mutex<Option<(Arc<Geometry>, Id)>>,
}

/// Puts a [`Mesh`] together.
#[derive(Clone, Debug)]
#[must_use]
pub struct MeshBuilder {
    primitive: Primitive,
    streams: Vec<(Buffer, VertexLayout, usize)>,
    indices: Option<Buffer>,
    range: Option<Range<u32>>,
}

impl MeshBuilder {
    /// Adds a buffer of vertices. A mesh takes up to eight, each with attributes of its own.
    pub fn vertices(self, buffer: &Buffer, layout: &VertexLayout) -> Self {
        self.vertices_at(buffer, layout, 0)
    }

    /// Adds a buffer whose first vertex is `offset` bytes in, a multiple of 4.
    pub fn vertices_at(mut self, buffer: &Buffer, layout: &VertexLayout, offset: usize) -> Self {
        self.streams.push((buffer.clone(), *layout, offset));
        self
    }

    /// Draws the vertices in the order of an index buffer.
    pub fn indices(self, buffer: &Buffer) -> Self {
        Self { indices: Some(buffer.clone()), ..self }
    }

    /// Draws only these of the indices, or of the vertices if there are none.
    pub fn range(self, range: Range<u32>) -> Self {
        Self { range: Some(range), ..self }
    }

    /// Checks the layouts. Ranges and indices are checked against the buffers when it is drawn.
    pub fn build(self) -> Result<Mesh> {
        ensure!(
            self.streams.len() <= MAX_STREAMS,
            LimitExceeded,
            "a mesh has {} vertex buffers, over the limit of {MAX_STREAMS}; interleave some",
            self.streams.len()
        );
        let (mut input, mut streams) = (VertexInput::default(), Vec::new());
        for (buffer, layout, offset) in self.streams {
            let layout = CheckedLayout::new(&layout)?;
            ensure!(
                offset.is_multiple_of(4),
                BadValue,
                "vertices start {offset} bytes into {buffer:?}; use a multiple of 4"
            );
            let repeats = input
                .attributes
                .iter()
                .zip(layout.attributes)
                .position(|(a, b)| a.is_some() && b.is_some());
            if let Some(location) = repeats {
                return Err(error!(
                    BadValue,
                    "two buffers both give vertex location {location}; give each attribute once"
                ));
            }
            input.add(streams.len(), &layout);
            streams.push((buffer, layout, offset));
        }
        let position =
            input.attributes[0].filter(|fetch| input.per_instance & 1 << fetch.stream == 0);
        ensure!(
            position.is_some(),
            BadValue,
            "a mesh has no position for each vertex; add `Attribute::Position` to a layout"
        );
        if let Some(buffer) = &self.indices {
            ensure!(
                buffer.index_format().is_some(),
                BadValue,
                "{buffer:?} holds vertices; make indices with `create_index_buffer`"
            );
        }
        Ok(Mesh::new(MeshShared {
            primitive: self.primitive,
            streams,
            input,
            indices: self.indices,
            range: self.range,
            cache: Mutex::default(),
        }))
    }
}

impl Mesh {
    fn new(shared: MeshShared) -> Self {
        Self { id: Id::fresh(), shared: Arc::new(shared) }
    }

    /// Starts a mesh from buffers that exist. [`Context::create_mesh`](crate::Context::create_mesh)
    /// makes both in one call.
    pub fn builder(primitive: Primitive) -> MeshBuilder {
        MeshBuilder { primitive, streams: Vec::new(), indices: None, range: None }
    }

    /// A mesh that draws only `range` of this one's index buffer, or else of its vertices.
    pub fn with_range(&self, range: Range<u32>) -> Self {
        let MeshShared { primitive, streams, input, indices, .. } = &*self.shared;
        Self::new(MeshShared {
            primitive: *primitive,
            streams: streams.clone(),
            input: *input,
            indices: indices.clone(),
            range: Some(range),
            cache: Mutex::default(),
        })
    }

    /// What its vertices make.
    pub fn primitive(&self) -> Primitive {
        self.shared.primitive
    }

    /// Its first vertex buffer.
    pub fn vertex_buffer(&self) -> &Buffer {
        &self.shared.streams[0].0
    }

    /// Its index buffer.
    pub fn index_buffer(&self) -> Option<&Buffer> {
        self.shared.indices.as_ref()
    }

    pub(crate) fn buffers(&self) -> impl Iterator<Item = &Buffer> {
        self.shared.streams.iter().map(|(buffer, ..)| buffer).chain(&self.shared.indices)
    }

    pub(crate) fn layouts(&self) -> impl Iterator<Item = &CheckedLayout> + Clone {
        self.shared.streams.iter().map(|(_, layout, _)| layout)
    }

    /// The mesh over the storages that `version` gives for its buffers.
    pub(crate) fn geometry(
        &self,
        version: impl Fn(&Buffer) -> Result<Arc<Storage>>,
    ) -> Result<Arc<Geometry>> {
        let mesh = &*self.shared;
        let mut storages = [const { None }; MAX_STREAMS];
        for (storage, (buffer, ..)) in storages.iter_mut().zip(&mesh.streams) {
            *storage = Some(version(buffer)?);
        }
        let indices = mesh.indices.as_ref().map(version).transpose()?;
        let index_id = indices.as_ref().map_or(Id::NONE, |storage| storage.id());
        let mut cache = mesh.cache.lock();
        let known = cache.as_ref().filter(|(_, id)| *id == index_id).map(|(geometry, _)| geometry);
        let pairs = |geometry: &Geometry| {
            geometry
                .streams
                .iter()
                .zip(storages.iter().flatten())
                .all(|((old, _), new)| Arc::ptr_eq(old, new))
        };
        if let Some(geometry) = known.filter(|geometry| pairs(geometry)) {
            return Ok(geometry.clone());
        }
        let offsets = mesh.streams.iter().map(|&(.., offset)| offset);
        let geometry = Arc::new(self.build(
            storages.into_iter().flatten().zip(offsets).collect(),
            indices,
            known,
        )?);
        *cache = Some((geometry.clone(), index_id));
        Ok(geometry)
    }

    /// `earlier` is a version with the same indices, whose order may serve again.
    fn build(
        &self,
        streams: Vec<(Arc<Storage>, usize)>,
        indices: Option<Arc<Storage>>,
        earlier: Option<&Arc<Geometry>>,
    ) -> Result<Geometry> {
        let mesh = &*self.shared;
        let count_of = |streams: &[(Arc<Storage>, usize)], per_instance| {
            let pairs = self
                .layouts()
                .zip(streams)
                .filter(|(layout, _)| layout.per_instance == per_instance);
            pairs
                .map(|(layout, (storage, offset))| {
                    layout.count_in(storage.len.saturating_sub(*offset))
                })
                .min()
                .unwrap_or(usize::MAX)
        };
        let count = count_of(&streams, false);
        let order = match earlier.filter(|earlier| count_of(&earlier.streams, false) == count) {
            Some(earlier) => earlier.order.clone(),
            None => {
                let format = mesh.indices.as_ref().and_then(Buffer::index_format);
                let bytes = indices.as_ref().and_then(|storage| storage.frozen_bytes());
                let all =
                    format.zip(bytes).map(|(format, bytes)| Indices::from_bytes(format, bytes));
                order_of(
                    mesh.primitive,
                    count,
                    all,
                    mesh.range.clone(),
                    indices.as_ref().unwrap_or(&streams[0].0),
                )?
            }
        };
        let frozen = streams.iter().map(|(storage, offset)| storage.frozen_bytes()?.get(*offset..));
        let small = order.vertices.len() <= SMALL_VERTICES
            && order.list_len() <= SMALL_INDICES
            && mesh.input.per_instance == 0
            && frozen.clone().all(|bytes| bytes.is_some());
        let decoded = if small {
            decode(&order, self.layouts().zip(frozen.flatten())).into()
        } else {
            OnceLock::new()
        };
        Ok(Geometry {
            input: mesh.input,
            max_instances: count_of(&streams, true),
            streams,
            order,
            small,
            decoded,
        })
    }
}

/// Checks what is drawn of `count` vertices, and turns it into a list.
///
/// A new list lives like `like`. If that holds `indices`, they may be used where they are.
pub(crate) fn order_of(
    primitive: Primitive,
    count: usize,
    indices: Option<Indices>,
    range: Option<Range<u32>>,
    like: &Arc<Storage>,
) -> Result<Arc<Order>> {
    let (available, noun) =
        indices.map_or((count, "vertices"), |indices| (indices.len(), "indices"));
    let mut range = range.unwrap_or(0..available as u32);
    ensure!(
        range.start <= range.end && range.end as usize <= available,
        OutOfRange,
        "the range {range:?} is not within the mesh's {available} {noun}; shorten it, or fill the buffer first"
    );
    let topology = Topology::of(primitive);
    if is_list(primitive) {
        range.end -= (range.len() % topology.corners()) as u32;
    }
    let transient = matches!(like.contents, Contents::Frozen { transient: true, .. })
        && indices.is_some()
        || like.owner.object == Id::NONE;
    let unrolled = |at: &dyn Fn(usize) -> u32| {
        let mut list = Vec::with_capacity(range.len());
        unroll(primitive, range.len(), at, &mut list);
        IndexList::new(&list, like, transient)
    };
    let Some(all) = indices else {
        let list = (!is_list(primitive)).then(|| unrolled(&|i| range.start + i as u32));
        return Ok(Order::new(topology, list, range));
    };
    let (format, width) = (all.format(), all.format().bytes());
    let part = Indices::from_bytes(
        format,
        &all.bytes()[range.start as usize * width..range.end as usize * width],
    );
    let end = part.highest().map_or(0, |highest| highest as usize + 1);
    ensure!(
        end <= count,
        OutOfRange,
        "index {} is past the end of the mesh's {count} vertices; correct the indices, or add vertices",
        end - 1
    );
    let in_place = is_list(primitive)
        && format != IndexFormat::U8
        && like
            .frozen_bytes()
            .is_some_and(|bytes| std::ptr::eq(bytes.as_ptr(), all.bytes().as_ptr()));
    let list = match in_place {
        true => IndexList { storage: like.clone(), format, range: range.clone() },
        false => unrolled(&|i| part.get(i).unwrap_or(0)),
    };
    let lowest = if part.len() <= SMALL_INDICES {
        (0..part.len()).filter_map(|i| part.get(i)).min()
    } else {
        None
    };
    Ok(Order::new(topology, Some(list), lowest.unwrap_or(0)..end as u32))
}

/// The standard attributes of the vertices that `order` draws, from each stream's bytes.
pub(crate) fn decode<'a>(
    order: &Order,
    streams: impl Iterator<Item = (&'a CheckedLayout, &'a [u8])>,
) -> Arrays {
    let mut arrays = Arrays::default();
    for (layout, bytes) in streams.filter(|(layout, _)| !layout.per_instance) {
        arrays.decode(layout, bytes, order.vertices.start as usize..order.vertices.end as usize);
    }
    if order.indices.is_some() {
        arrays.indices = order.to_list();
        arrays.indices.iter_mut().for_each(|index| *index -= order.vertices.start);
    }
    arrays
}

impl PartialEq for Mesh {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl fmt::Debug for Mesh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} from {:?}", self.primitive(), self.vertex_buffer())
    }
}
