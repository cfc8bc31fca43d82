//! The batcher: it cuts a group of draws into Vulkan draws, and never reorders them.
//!
//! Whether the CPU or the GPU places a mesh's vertices depends on the mesh, the program and the
//! grouping alone. A mesh therefore gets the same depth in every pass, whatever its neighbours.

use aglow_types::program::{Interface, Placement};
use aglow_types::vertex::location::{LINE_END, POSITION};
use aglow_types::vertex::{Instance, STANDARD_LOCATIONS};
use glam::{Mat4, Vec4};

use crate::{
    DrawGroup, DrawState, Geometry, Grouping, Merged, MergedFormat, PrimitiveList, Stream,
    Topology, VertexSource, Vertices,
};

/// One Vulkan draw.
pub enum Batch<'a> {
    Merged(Merged<'a>),
    /// `first` is the number of the first instance.
    Instanced {
        geometry: &'a Geometry,
        instances: &'a [Instance],
        first: u32,
    },
}

impl Batch<'_> {
    /// How many of the caller's draws it holds.
    pub fn draw_count(&self) -> usize {
        match self {
            Self::Merged(Merged { instances, .. }) | Self::Instanced { instances, .. } => {
                instances.len()
            }
        }
    }
}

/// What the device and the executor allow a batch.
#[derive(Clone, Copy)]
pub struct BatchLimits {
    /// Wider lines become triangles.
    pub line_width: f32,
    pub bytes: usize,
}

/// The batches of one group.
pub struct Batches<'a> {
    stream: &'a Stream,
    state: &'a DrawState,
    interface: &'a Interface,
    grouping: Grouping,
    limits: BatchLimits,
    /// The draws that are left.
    sources: &'a [VertexSource],
    instances: &'a [Instance],
    /// How many came before those.
    done: usize,
}

/// What one draw adds to a merged batch.
#[derive(Clone, Copy)]
struct Extent {
    vertices: usize,
    indices: usize,
    is_indexed: bool,
}

impl<'a> Batches<'a> {
    /// Starts `done` draws into the group.
    #[inline]
    pub fn new(stream: &'a Stream, group: &DrawGroup, done: usize, limits: BatchLimits) -> Self {
        let (state, (sources, instances)) = (stream.state(group.state), stream.draws(group));
        Self {
            stream,
            state,
            interface: &stream.program(state.program).interface,
            grouping: group.grouping,
            limits,
            sources: &sources[done..],
            instances: &instances[done..],
            done,
        }
    }

    /// The vertices, if this group takes them from the CPU.
    #[inline]
    fn on_cpu(&self, source: VertexSource) -> Option<PrimitiveList<'a>> {
        match self.stream.vertices(source) {
            Vertices::Geometry(geometry)
                if !(geometry.small && self.places() || self.widens(geometry.order.topology())) =>
            {
                None
            }
            vertices => vertices.decoded(),
        }
    }

    /// Whether each primitive becomes two triangles.
    #[inline]
    fn widens(&self, topology: Topology) -> bool {
        let is_too_wide = match topology {
            Topology::Lines => self.state.dynamic.line_width > self.limits.line_width,
            Topology::Points => self.state.dynamic.widens_points,
            Topology::Triangles => false,
        };
        is_too_wide && self.interface.cpu_placement.is_some()
    }

    #[inline]
    fn places(&self) -> bool {
        self.grouping == Grouping::Batched && self.interface.cpu_placement.is_some()
    }

    fn first_instance(&self) -> Option<usize> {
        match self.grouping {
            Grouping::Instanced { first } => Some(first as usize + self.done),
            _ => None,
        }
    }

    /// The format of a batch of `topology`, and the bytes of the projection if that is widened.
    fn format_for(&self, topology: Topology) -> (MergedFormat, &'a [u8]) {
        let mut projection = &[][..];
        let (locations, placement) = match self.interface.cpu_placement {
            Some(declared) if self.widens(topology) => {
                let block = self.stream.block(self.state.blocks[0]);
                projection = &block[declared.projection_offset..][..size_of::<Mat4>()];
                (declared.inputs | 1 << LINE_END, Placement::CpuWidened)
            }
            Some(declared) if self.places() => (declared.inputs, Placement::Cpu),
            _ => {
                (self.interface.vertex_inputs & STANDARD_LOCATIONS | 1 << POSITION, Placement::Gpu)
            }
        };
        (MergedFormat { locations, placement }, projection)
    }

    fn merge(&self, first: PrimitiveList<'a>) -> Merged<'a> {
        let (format, projection) = self.format_for(first.topology());
        let is_widened = format.placement == Placement::CpuWidened;
        let measure = |list: &PrimitiveList| match is_widened {
            true => {
                let count = list.list_len() / list.topology().corners();
                Extent { vertices: count * 4, indices: count * 6, is_indexed: true }
            }
            false => Extent {
                vertices: list.vertex_count(),
                indices: list.list_len(),
                is_indexed: self.state.provoking.is_some() || !list.indices.is_empty(),
            },
        };
        // Merging renumbers vertices.
        let stands_alone = self.grouping == Grouping::Single || self.interface.reads_vertex_index;
        let (sources, instances) = (self.sources, self.instances);
        let limit = if stands_alone { 1 } else { sources.len() };
        let vertex_bytes = format.lanes() * size_of::<Vec4>();
        let mut next = measure(&first);
        let (mut total, mut count) = (next, 1);
        while count < limit {
            if sources[count] != sources[count - 1] {
                match self.on_cpu(sources[count]) {
                    Some(list) if list.topology() == first.topology() => next = measure(&list),
                    _ => break,
                }
            }
            let (vertices, indices) =
                (total.vertices + next.vertices, total.indices + next.indices);
            if vertices * vertex_bytes + indices * size_of::<u32>() > self.limits.bytes
                || format.placement == Placement::Gpu && instances[count] != instances[0]
            {
                break;
            }
            total = Extent { vertices, indices, is_indexed: total.is_indexed | next.is_indexed };
            count += 1;
        }
        Merged {
            stream: self.stream,
            sources: &sources[..count],
            instances: &instances[..count],
            first_instance: self.first_instance(),
            provoking: self.state.provoking,
            projection,
            format,
            topology: if is_widened { Topology::Triangles } else { first.topology() },
            vertex_count: total.vertices,
            index_count: if total.is_indexed { total.indices } else { 0 },
        }
    }

    fn instance(&self, geometry: &'a Geometry) -> Batch<'a> {
        // A program that can tell instances apart must see each plain draw as instance 0.
        let tells_apart = geometry.input.per_instance != 0 || self.interface.reads_instance_index;
        let count = match self.grouping {
            Grouping::Instanced { .. } => self.sources.len(),
            Grouping::Batched if !tells_apart => {
                let fitting = self.sources.iter().take(self.limits.bytes / size_of::<Instance>());
                fitting.take_while(|&&source| source == self.sources[0]).count()
            }
            _ => 1,
        };
        let first = self.first_instance().unwrap_or(0) as u32;
        Batch::Instanced { geometry, instances: &self.instances[..count], first }
    }
}

impl<'a> Iterator for Batches<'a> {
    type Item = Batch<'a>;

    #[inline]
    fn next(&mut self) -> Option<Batch<'a>> {
        let source = *self.sources.first()?;
        let batch = match (self.on_cpu(source), self.stream.vertices(source)) {
            (None, Vertices::Geometry(geometry)) => self.instance(geometry),
            (Some(first), _) | (None, Vertices::Arrays(first)) => Batch::Merged(self.merge(first)),
        };
        let count = batch.draw_count();
        (self.sources, self.instances) = (&self.sources[count..], &self.instances[count..]);
        self.done += count;
        Some(batch)
    }
}
