//! Records draws, from meshes and from the caller's memory.

use std::sync::{Arc, OnceLock};

use aglow_stream::{
    ArrayRange, BufferVersion, Contents, Geometry, Grouping, Memory, SMALL_INDICES, SMALL_VERTICES,
    Topology, VertexInput, VertexSource,
};
use aglow_types::program::ProvokingVertex;
use aglow_types::vertex::location::POSITION;
use aglow_types::vertex::{
    CheckedLayout, Indices, Instance, Primitive, STANDARD_LOCATIONS, VertexLayout,
};
use aglow_types::{Result, ensure};

use super::Recorder;
use super::geometry::{CachedMesh, VertexSummary};
use crate::object::{Follows, IndexSource, JoinedDraw, decode, draw_order, end_of};
use crate::transfer::{Readbacks, copy_to_mapped};
use crate::{Block, Mesh};

/// `inner`, placed and tinted by `outer`.
#[inline]
pub(crate) fn compose(outer: &Instance, inner: &Instance) -> Instance {
    Instance::new(outer.transform * inner.transform).color(outer.color * inner.color)
}

/// Vertices in the caller's memory, checked.
pub(crate) struct ClientArrays<'a> {
    pub primitive: Primitive,
    pub layout: CheckedLayout,
    bytes: &'a [u8],
    count: usize,
    indices: Option<Indices<'a>>,
}

impl<'a> ClientArrays<'a> {
    #[inline]
    pub fn new(
        primitive: Primitive,
        layout: &VertexLayout,
        bytes: &'a [u8],
        indices: Option<Indices<'a>>,
    ) -> Result<Self> {
        let layout = CheckedLayout::new(layout)?;
        ensure!(
            layout.attributes[POSITION].is_some() && !layout.per_instance,
            BadValue,
            "client arrays need a position for each vertex; add `Attribute::Position` to the layout"
        );
        Block::check_len(bytes.len().max(indices.map_or(0, |indices| indices.bytes().len())))?;
        let count = layout.count_in(bytes.len());
        ensure!(
            bytes.len() <= count * layout.stride as usize,
            ShortData,
            "{} bytes end in the middle of a vertex of {} bytes; check the layout against the vertex type",
            bytes.len(),
            layout.stride
        );
        end_of(indices.and_then(|indices| indices.highest()), count)?;
        Ok(Self { primitive, layout, bytes, count, indices })
    }

    /// Whether they are few and standard enough to be merged with their neighbours.
    #[inline]
    pub fn is_small(&self) -> bool {
        self.count <= SMALL_VERTICES
            && self.indices.is_none_or(|indices| indices.len() <= SMALL_INDICES)
            && self.layout.locations() & !STANDARD_LOCATIONS == 0
    }

    /// Appends them to the encoder's arrays.
    #[inline]
    pub fn decode(&self, recorder: &mut Recorder) -> Option<ArrayRange> {
        let arrays = recorder.encoder.arrays();
        let start = arrays.mark();
        arrays.decode(&self.layout, self.bytes, 0..self.count);
        arrays.close(self.primitive, start, self.indices)
    }
}

impl Recorder {
    /// The fast path: draws the mesh of the draw before, if nothing else has changed either.
    #[inline]
    pub fn draw_again(&mut self, mesh: &Mesh) -> bool {
        match self.geometry.last(mesh.id) {
            Some(source) if self.is_state_applied() => {
                self.encoder.draw(source, self.state.instance)
            }
            _ => return false,
        }
        true
    }

    #[inline]
    pub fn draw_mesh(&mut self, mesh: &Mesh) -> Result<()> {
        if let Some(source) =
            self.use_mesh(mesh, 1, |recorder| recorder.ensure_state_applied(mesh.projective))?
        {
            self.encoder.draw(source, self.state.instance);
            if self.switches.fast_path {
                self.geometry.set_last(mesh.id, source);
            }
        }
        Ok(())
    }

    pub fn draw_instanced(&mut self, mesh: &Mesh, instances: &[Instance]) -> Result<()> {
        let follows = self.state.program.as_ref().map_or(Follows::default(), |program| {
            // A program that takes the instance's matrix itself must not get it twice.
            let takes_matrix = program.linked().interface.instance_inputs != 0;
            Follows { transform: program.follows().transform && !takes_matrix, ..program.follows() }
        });
        let alike = |a: &Instance, b: &Instance| {
            (!follows.transform || a.transform == b.transform)
                && (!follows.color || a.color == b.color)
        };
        let (base, mut first) = (self.state.instance, 0);
        // With no instance, the call is still checked.
        let mut stretches =
            instances.chunk_by(alike).chain(instances.is_empty().then_some(instances));
        // Each stretch has one set of uniforms.
        let result = stretches.try_for_each(|stretch| {
            let own = compose(&base, stretch.first().unwrap_or(&Instance::DEFAULT));
            self.state.instance =
                own.transform(if follows.transform { own.transform } else { base.transform });
            let apply = |recorder: &mut Self| {
                recorder.apply_state(Grouping::Instanced { first }, mesh.projective)
            };
            if let Some(source) = self.use_mesh(mesh, instances.len(), apply)? {
                stretch
                    .iter()
                    .for_each(|instance| self.encoder.draw(source, compose(&base, instance)));
            }
            first += stretch.len() as u32;
            Ok(())
        });
        self.state.instance = base;
        result
    }

    /// Opens a group with `apply`, and readies the mesh to be drawn in it `instances` times.
    #[inline]
    fn use_mesh(
        &mut self,
        mesh: &Mesh,
        instances: usize,
        apply: impl Fn(&mut Self) -> Result<()>,
    ) -> Result<Option<VertexSource>> {
        apply(self)?;
        self.geometry.forget_last();
        let mut cached = match self.geometry.get(mesh.id) {
            Some(cached) => cached,
            None => self.cache_mesh(mesh, self.geometry_of(mesh)?),
        };
        self.check_vertices(&cached.summary, instances, mesh)?;
        if self.applied.demands.widens(cached.summary.topology)
            && !cached.is_decoded
            && cached.id.is_some()
        {
            let geometry = self.decoded(mesh)?;
            apply(self)?;
            cached = self.cache_mesh(mesh, geometry);
        }
        Ok(cached.id.map(|id| self.encoder.use_geometry(id)))
    }

    fn geometry_of(&self, mesh: &Mesh) -> Result<Arc<Geometry>> {
        mesh.geometry(|buffer| {
            let version = self.version_of(buffer)?;
            ensure!(
                !matches!(&version.contents, Contents::Lent(lease) if lease.lock().is_none()),
                BadState,
                "the block of {buffer:?} has been reclaimed; lend it again, or replace the buffer's contents"
            );
            Ok(version)
        })
    }

    fn cache_mesh(&mut self, mesh: &Mesh, geometry: Arc<Geometry>) -> CachedMesh {
        let cached = CachedMesh {
            summary: VertexSummary::of(&geometry),
            is_decoded: geometry.decoded.get().is_some(),
            id: (geometry.order.list_len() > 0).then(|| self.encoder.add_geometry(geometry)),
        };
        self.geometry.insert(mesh.id, cached);
        cached
    }

    /// The mesh with its vertices on the CPU, where lines and points are widened. This may flush.
    #[cold]
    fn decoded(&mut self, mesh: &Mesh) -> Result<Arc<Geometry>> {
        let geometry = self.geometry_of(mesh)?;
        let buffers = &geometry.vertex_buffers;
        let copies =
            buffers.iter().map(|(version, _)| Readbacks::new(self).buffer_contents(version));
        let copies: Vec<Arc<dyn Memory>> = copies.collect::<Result<_>>()?;
        let bytes = copies
            .iter()
            .zip(buffers)
            .map(|(copy, &(_, offset))| copy.bytes().get(offset..).unwrap_or_default());
        let decoded = decode(&geometry.order, mesh.layouts().zip(bytes));
        if buffers.iter().all(|(version, _)| !matches!(version.contents, Contents::DeviceLocal(_)))
        {
            geometry.decoded.get_or_init(|| decoded);
            return Ok(geometry);
        }
        // Writes change such a version in place, so its vertices are not kept with the mesh.
        let (vertex_buffers, order) = (buffers.clone(), geometry.order.clone());
        Ok(Arc::new(Geometry { vertex_buffers, order, decoded: decoded.into(), ..*geometry }))
    }

    /// Opens a group for vertices that are about to be appended to the encoder's arrays. This may flush.
    #[inline]
    pub fn begin_loose(&mut self, primitive: Primitive, projective: bool) -> Result<()> {
        self.make_room();
        self.ensure_state_applied(projective)?;
        self.check_vertices(&VertexSummary::loose(Topology::of(primitive)), 1, &primitive)
    }

    #[inline]
    pub fn draw_loose(&mut self, range: ArrayRange) {
        let source = self.encoder.use_arrays(range);
        self.encoder.draw(source, self.state.instance);
    }

    #[inline]
    pub fn draw_arrays(&mut self, arrays: &ClientArrays) -> Result<()> {
        if !arrays.is_small() {
            return self.draw_copied(arrays);
        }
        self.begin_loose(arrays.primitive, arrays.layout.is_projective())?;
        if let Some(range) = arrays.decode(self) {
            self.draw_loose(range);
        }
        Ok(())
    }

    /// Copies the vertices once, to where the GPU fetches them as they are.
    fn draw_copied(&mut self, arrays: &ClientArrays) -> Result<()> {
        let &ClientArrays { primitive, ref layout, bytes, count, indices } = arrays;
        self.make_room();
        let (owner, contents) =
            (self.member.group.own(), Contents::Mapped(copy_to_mapped(&self.member, bytes)?));
        self.ensure_state_applied(layout.is_projective())?;
        let order = draw_order(
            primitive,
            count,
            indices.map_or(IndexSource::None, IndexSource::Borrowed),
            None,
            &owner,
        )?;
        let mut input = VertexInput::default();
        input.add(0, layout);
        let vertex_buffers = vec![(BufferVersion::new(owner, bytes.len(), contents), 0)];
        let geometry = Geometry {
            input,
            vertex_buffers,
            order,
            small: false,
            decoded: OnceLock::new(),
            max_instances: usize::MAX,
        };
        self.check_vertices(&VertexSummary::of(&geometry), 1, &primitive)?;
        if self.applied.demands.widens(geometry.order.topology()) {
            geometry.decoded.get_or_init(|| decode(&geometry.order, [(layout, bytes)].into_iter()));
        }
        if geometry.order.list_len() > 0 {
            let id = self.encoder.add_geometry(Arc::new(geometry));
            let source = self.encoder.use_geometry(id);
            self.encoder.draw(source, self.state.instance);
        }
        Ok(())
    }

    /// Draws a mesh that a list has joined from `draws`: as one, unless the program could tell.
    pub fn draw_joined(&mut self, mesh: &Mesh, draws: &[JoinedDraw]) -> Result<()> {
        let can_tell =
            self.state.program.as_ref().map(|program| program.linked()).is_some_and(|program| {
                program.interface.reads_vertex_index
                    || self.state.provoking_vertex(program) == Some(ProvokingVertex::First)
            });
        if !can_tell {
            return self.draw_mesh(mesh);
        }
        let geometry = self.geometry_of(mesh)?;
        let (bytes, list) =
            (geometry.vertex_buffers[0].0.immutable_bytes(), geometry.order.to_list());
        for JoinedDraw { primitive, vertices, indices } in draws {
            self.begin_loose(*primitive, mesh.projective)?;
            let arrays = self.encoder.arrays();
            let start = arrays.mark();
            for (layout, bytes) in mesh.layouts().zip(bytes) {
                arrays.decode(layout, bytes, vertices.start as usize..vertices.end as usize);
            }
            let own = &list[indices.start as usize..indices.end as usize];
            arrays.indices.extend(own.iter().map(|index| index - vertices.start));
            let end = arrays.mark();
            self.draw_loose(ArrayRange { primitive: *primitive, start, end });
        }
        Ok(())
    }
}
