//! The meshes that are in the stream already, and the one check that every vertex path passes.

use std::fmt::Debug;

use aglow_stream::{Geometry, GeometryId, Id, Topology, VertexSource};
use aglow_types::limits::PORTABLE_MAX_INDEX;
use aglow_types::{Result, ensure};
use foldhash::HashMap;

use super::Recorder;

/// All that the check needs to know of a draw's vertices.
#[derive(Clone, Copy)]
pub(super) struct VertexSummary {
    /// A bit for each location that they fill.
    locations: u32,
    pub topology: Topology,
    highest_index: u32,
    max_instances: usize,
}

impl VertexSummary {
    pub fn of(geometry: &Geometry) -> Self {
        Self {
            locations: geometry.input.locations(),
            topology: geometry.order.topology(),
            highest_index: geometry.order.vertices.end.saturating_sub(1),
            max_instances: geometry.max_instances,
        }
    }

    /// Vertices that the CPU holds, which have standard attributes only.
    #[inline]
    pub fn loose(topology: Topology) -> Self {
        Self { locations: 0, topology, highest_index: 0, max_instances: usize::MAX }
    }
}

/// A mesh as the stream has it.
#[derive(Clone, Copy)]
pub(super) struct CachedMesh {
    /// `None` if it has nothing to draw.
    pub id: Option<GeometryId>,
    pub summary: VertexSummary,
    /// Whether the CPU has its vertices.
    pub is_decoded: bool,
}

#[derive(Default)]
pub(super) struct GeometryCache {
    /// The mesh that the open group drew last, which the fast path draws again.
    last: Option<(Id, VertexSource)>,
    /// With the generation of each. Earlier ones count as absent, so that an edit sweeps no map.
    meshes: HashMap<Id, (u64, CachedMesh)>,
    generation: u64,
}

impl GeometryCache {
    #[inline]
    pub fn last(&self, mesh: Id) -> Option<VertexSource> {
        self.last.filter(|&(id, _)| id == mesh).map(|(_, source)| source)
    }

    #[inline]
    pub fn set_last(&mut self, mesh: Id, source: VertexSource) {
        self.last = Some((mesh, source));
    }

    #[inline]
    pub fn forget_last(&mut self) {
        self.last = None;
    }

    #[inline]
    pub fn get(&self, mesh: Id) -> Option<CachedMesh> {
        self.meshes
            .get(&mesh)
            .filter(|(generation, _)| *generation == self.generation)
            .map(|&(_, cached)| cached)
    }

    pub fn insert(&mut self, mesh: Id, cached: CachedMesh) {
        self.meshes.insert(mesh, (self.generation, cached));
    }

    /// For when a buffer may have another version.
    pub fn invalidate(&mut self) {
        self.forget_last();
        self.generation += 1;
    }

    /// For when the stream has been sent off.
    pub fn clear(&mut self) {
        self.forget_last();
        self.meshes.clear();
    }
}

impl Recorder {
    /// Checks that `what` can be drawn `instances` times with the state that has been applied.
    #[inline]
    pub(super) fn check_vertices(
        &self,
        vertices: &VertexSummary,
        instances: usize,
        what: &dyn Debug,
    ) -> Result<()> {
        let (demands, highest) = (&self.applied.demands, vertices.highest_index);
        let missing = demands.locations & !vertices.locations;
        ensure!(
            missing == 0,
            BadProgram,
            "the program reads vertex location {}, which the vertices lack; add that attribute",
            missing.trailing_zeros()
        );
        ensure!(
            demands.can_widen || !demands.widens(vertices.topology),
            Unsupported,
            "this renderer lacks lines of that width, and only the built-in program's can be widened; set the width to 1"
        );
        ensure!(
            highest <= PORTABLE_MAX_INDEX || highest <= self.member.caps().max_index,
            LimitExceeded,
            "vertex {highest} is past this renderer's limit of {}; split the mesh",
            self.member.caps().max_index
        );
        ensure!(
            instances <= vertices.max_instances,
            OutOfRange,
            "{instances} instances are drawn, but the per-instance buffers of {what:?} hold {}; draw fewer",
            vertices.max_instances
        );
        Ok(())
    }
}
