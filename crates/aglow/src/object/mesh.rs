//! Meshes: buffers with their layouts, checked once for each version of the buffers.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use aglow_stream::{BufferVersion, Geometry, Id, SMALL_INDICES, SMALL_VERTICES, VertexInput};
use aglow_types::limits::MAX_VERTEX_BUFFERS;
use aglow_types::vertex::{CheckedLayout, Primitive, VertexLayout};
use aglow_types::{Result, ensure, error};
use parking_lot::Mutex;

use super::{Buffer, IndexSource, decode, draw_order};

/// Primitives to draw from buffers. It follows their edits. Clones are the same mesh.
#[doc(alias = "VAO")]
#[derive(Clone)]
pub struct Mesh {
    pub(crate) id: Id,
    /// Whether its texture coordinates have a fourth component. Each draw asks.
    pub(crate) projective: bool,
    shared: Arc<MeshShared>,
}

struct MeshShared {
    primitive: Primitive,
    vertex_buffers: Vec<(Buffer, CheckedLayout, usize)>,
    input: VertexInput,
    indices: Option<Buffer>,
    range: Option<Range<u32>>,
    /// The latest version that was drawn, and the version of the indices that it came from.
    cache: Mutex<Option<(Arc<Geometry>, Id)>>,
}

/// Puts a [`Mesh`] together.
#[derive(Clone, Debug)]
#[must_use]
pub struct MeshBuilder {
    primitive: Primitive,
    vertex_buffers: Vec<(Buffer, VertexLayout, usize)>,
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
        self.vertex_buffers.push((buffer.clone(), *layout, offset));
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
            self.vertex_buffers.len() <= MAX_VERTEX_BUFFERS,
            LimitExceeded,
            "a mesh has {} vertex buffers, over the limit of {MAX_VERTEX_BUFFERS}; interleave some",
            self.vertex_buffers.len()
        );
        let (mut input, mut vertex_buffers) = (VertexInput::default(), Vec::new());
        for (buffer, layout, offset) in self.vertex_buffers {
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
            input.add(vertex_buffers.len(), &layout);
            vertex_buffers.push((buffer, layout, offset));
        }
        let position =
            input.attributes[0].filter(|fetch| input.per_instance & 1 << fetch.buffer == 0);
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
            vertex_buffers,
            input,
            indices: self.indices,
            range: self.range,
            cache: Mutex::default(),
        }))
    }
}

impl Mesh {
    fn new(shared: MeshShared) -> Self {
        let projective = shared.vertex_buffers.iter().any(|(_, layout, _)| layout.is_projective());
        Self { id: Id::fresh(), projective, shared: Arc::new(shared) }
    }

    /// Starts a mesh from buffers that exist. [`Context::create_mesh`](crate::Context::create_mesh)
    /// makes both in one call.
    pub fn builder(primitive: Primitive) -> MeshBuilder {
        MeshBuilder { primitive, vertex_buffers: Vec::new(), indices: None, range: None }
    }

    /// A mesh that draws only `range` of this one's index buffer, or else of its vertices.
    pub fn with_range(&self, range: Range<u32>) -> Self {
        let MeshShared { primitive, vertex_buffers, input, indices, .. } = &*self.shared;
        Self::new(MeshShared {
            primitive: *primitive,
            vertex_buffers: vertex_buffers.clone(),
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
        &self.shared.vertex_buffers[0].0
    }

    /// Its index buffer.
    pub fn index_buffer(&self) -> Option<&Buffer> {
        self.shared.indices.as_ref()
    }

    pub(crate) fn buffers(&self) -> impl Iterator<Item = &Buffer> {
        self.shared.vertex_buffers.iter().map(|(buffer, ..)| buffer).chain(&self.shared.indices)
    }

    pub(crate) fn layouts(&self) -> impl Iterator<Item = &CheckedLayout> + Clone {
        self.shared.vertex_buffers.iter().map(|(_, layout, _)| layout)
    }

    /// The mesh over the versions that `version_of` gives for its buffers.
    pub(crate) fn geometry(
        &self,
        version_of: impl Fn(&Buffer) -> Result<Arc<BufferVersion>>,
    ) -> Result<Arc<Geometry>> {
        let mesh = &*self.shared;
        let mut versions = [const { None }; MAX_VERTEX_BUFFERS];
        for (version, (buffer, ..)) in versions.iter_mut().zip(&mesh.vertex_buffers) {
            *version = Some(version_of(buffer)?);
        }
        let indices = mesh.indices.as_ref().map(version_of).transpose()?;
        let index_id = indices.as_ref().map_or(Id::NONE, |version| version.id());
        let mut cache = mesh.cache.lock();
        let known = cache.as_ref().filter(|(_, id)| *id == index_id).map(|(geometry, _)| geometry);
        let pairs = |geometry: &Geometry| {
            geometry
                .vertex_buffers
                .iter()
                .zip(versions.iter().flatten())
                .all(|((old, _), new)| Arc::ptr_eq(old, new))
        };
        if let Some(geometry) = known.filter(|geometry| pairs(geometry)) {
            return Ok(geometry.clone());
        }
        let offsets = mesh.vertex_buffers.iter().map(|&(.., offset)| offset);
        let geometry = Arc::new(self.build(
            versions.into_iter().flatten().zip(offsets).collect(),
            indices,
            known,
        )?);
        *cache = Some((geometry.clone(), index_id));
        Ok(geometry)
    }

    /// `earlier` is a version with the same indices, whose order may serve again.
    fn build(
        &self,
        vertex_buffers: Vec<(Arc<BufferVersion>, usize)>,
        indices: Option<Arc<BufferVersion>>,
        earlier: Option<&Arc<Geometry>>,
    ) -> Result<Geometry> {
        let mesh = &*self.shared;
        let count_of = |vertex_buffers: &[(Arc<BufferVersion>, usize)], per_instance| {
            let pairs = self
                .layouts()
                .zip(vertex_buffers)
                .filter(|(layout, _)| layout.per_instance == per_instance);
            pairs
                .map(|(layout, (version, offset))| {
                    layout.count_in(version.len.saturating_sub(*offset))
                })
                .min()
                .unwrap_or(usize::MAX)
        };
        let count = count_of(&vertex_buffers, false);
        let order =
            match earlier.filter(|earlier| count_of(&earlier.vertex_buffers, false) == count) {
                Some(earlier) => earlier.order.clone(),
                None => {
                    let format = mesh.indices.as_ref().and_then(Buffer::index_format);
                    let (source, owner) = match indices.as_ref().zip(format) {
                        Some((version, format)) => {
                            (IndexSource::Buffer(version, format), &version.owner)
                        }
                        None => (IndexSource::None, &vertex_buffers[0].0.owner),
                    };
                    draw_order(mesh.primitive, count, source, mesh.range.clone(), owner)?
                }
            };
        let on_host = vertex_buffers
            .iter()
            .map(|(version, offset)| version.immutable_bytes()?.get(*offset..));
        let small = order.vertices.len() <= SMALL_VERTICES
            && order.list_len() <= SMALL_INDICES
            && mesh.input.per_instance == 0
            && on_host.clone().all(|bytes| bytes.is_some());
        let decoded = if small {
            decode(&order, self.layouts().zip(on_host.flatten())).into()
        } else {
            OnceLock::new()
        };
        Ok(Geometry {
            input: mesh.input,
            max_instances: count_of(&vertex_buffers, true),
            vertex_buffers,
            order,
            small,
            decoded,
        })
    }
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
