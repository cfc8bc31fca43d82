//! The batcher: it cuts a run of draws into Vulkan draws, and never reorders them.
//!
//! Whether the CPU or the GPU places a mesh's vertices depends on the mesh, the program and the
//! grouping alone. A mesh therefore gets the same depth in every pass, whatever its neighbours.

use std::ops::Range;

use aglow_types::vertex::Instance;
use glam::{Mat3A, Mat4, Vec3A, Vec4};

use crate::{
    COLOR, DrawState, Draws, Geometry, Grouping, LINE_END, NORMAL, OBJECT_POSITION, POSITION,
    STANDARD, Shader, Shape, ShapeRef, Stream, TEX_COORD, Topology, flat_source,
};

/// One Vulkan draw.
pub enum Batch<'a> {
    Merged(Merged<'a>),
    Instanced { geometry: &'a Geometry, instances: &'a [Instance] },
}

impl Batch<'_> {
    /// How many of the caller's draws it holds.
    pub fn draw_count(&self) -> usize {
        match self {
            Self::Merged(merged) => merged.draws.len(),
            Self::Instanced { instances, .. } => instances.len(),
        }
    }
}

/// What a merged vertex holds: a `Vec4` for each location, in ascending order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MergedFormat {
    pub locations: u32,
    /// Whether the CPU has applied each draw's matrix and colour. If not, the batch has one instance.
    pub placed: bool,
}

impl MergedFormat {
    pub fn lanes(self) -> usize {
        self.locations.count_ones() as usize
    }

    fn has(self, location: usize) -> bool {
        self.locations & 1 << location != 0
    }
}

/// Draws whose vertices are written into one buffer.
pub struct Merged<'a> {
    stream: &'a Stream,
    state: &'a DrawState,
    draws: Range<usize>,
    flat: bool,
    pub format: MergedFormat,
    pub topology: Topology,
    pub vertex_count: usize,
    /// 0 if the vertices are the list.
    pub index_count: usize,
}

/// The batches of one run.
pub struct Batches<'a> {
    stream: &'a Stream,
    state: &'a DrawState,
    grouping: Grouping,
    rest: Range<usize>,
    widen_lines: bool,
    max_bytes: usize,
}

impl<'a> Batches<'a> {
    /// Starts `skip` draws into the run. `max_line_width` is the widest line that the renderer draws.
    pub fn new(
        stream: &'a Stream,
        draws: &Draws,
        skip: usize,
        max_line_width: f32,
        max_bytes: usize,
    ) -> Self {
        let state = &stream.states[draws.state as usize];
        let widen_lines =
            state.dynamic.line_width > max_line_width && matches!(state.shader, Shader::BuiltIn(_));
        Self {
            stream,
            state,
            grouping: draws.grouping,
            rest: draws.range.start + skip..draws.range.end,
            widen_lines,
            max_bytes,
        }
    }

    /// The shape, if this run takes its vertices from the CPU.
    #[inline]
    fn on_cpu(&self, shape: ShapeRef) -> Option<Shape<'a>> {
        if let ShapeRef::Geometry(index) = shape {
            let geometry = &self.stream.geometries[index as usize];
            let merges = geometry.small && self.places();
            if !(merges || self.widens(geometry.order.topology)) {
                return None;
            }
        }
        shape_of(self.stream, shape)
    }

    /// Whether each primitive becomes two triangles.
    #[inline]
    fn widens(&self, topology: Topology) -> bool {
        match topology {
            Topology::Lines => self.widen_lines,
            Topology::Points => self.state.dynamic.widens_points,
            _ => false,
        }
    }

    #[inline]
    fn places(&self) -> bool {
        self.grouping == Grouping::Batched && matches!(self.state.shader, Shader::BuiltIn(_))
    }

    fn merge(&self, first: Shape<'a>) -> Merged<'a> {
        let widened = self.widens(first.topology);
        let placed = self.places() || widened;
        let locations = match &self.state.shader {
            Shader::BuiltIn(shading) if placed => shading.inputs() | u32::from(widened) << LINE_END,
            Shader::BuiltIn(shading) => shading.inputs() & !(1 << OBJECT_POSITION),
            Shader::User { program, .. } => {
                program.code.inputs & ((1 << STANDARD) - 1) | 1 << POSITION
            }
        };
        let format = MergedFormat { locations, placed };
        let flat = self.state.shader.is_flat();
        let (shapes, instances) = (&self.stream.shapes, &self.stream.instances);
        let start = self.rest.start;
        let limit = if self.grouping == Grouping::Single { start + 1 } else { self.rest.end };
        let measure = |shape: &Shape| match widened {
            true => {
                let count = shape.list_len() / shape.topology.corners();
                (count * 4, count * 6, true)
            }
            false => (shape.vertex_count(), shape.list_len(), flat || !shape.indices.is_empty()),
        };
        let vertex_bytes = format.lanes() * size_of::<Vec4>();
        let mut size = measure(&first);
        let (mut vertex_count, mut index_count, mut indexed) = size;
        let mut end = start + 1;
        while end < limit {
            if shapes[end] != shapes[end - 1] {
                match self.on_cpu(shapes[end]) {
                    Some(shape) if shape.topology.drawn() == first.topology.drawn() => {
                        size = measure(&shape)
                    }
                    _ => break,
                }
            }
            let bytes = (vertex_count + size.0) * vertex_bytes + (index_count + size.1) * 4;
            if bytes > self.max_bytes || !placed && instances[end] != instances[start] {
                break;
            }
            vertex_count += size.0;
            index_count += size.1;
            indexed |= size.2;
            end += 1;
        }
        Merged {
            stream: self.stream,
            state: self.state,
            draws: start..end,
            flat,
            format,
            topology: if widened { Topology::Triangles } else { first.topology },
            vertex_count,
            index_count: if indexed { index_count } else { 0 },
        }
    }

    fn instance(&self, geometry: &'a Geometry) -> Batch<'a> {
        let shapes = &self.stream.shapes[self.rest.clone()];
        // A program that can tell instances apart must see each plain draw as instance 0.
        let tells_apart =
            geometry.input.per_instance != 0 || self.state.shader.reads_instance_index();
        let count = match self.grouping {
            Grouping::Instanced => shapes.len(),
            Grouping::Batched if !tells_apart => shapes
                .iter()
                .take(self.max_bytes / size_of::<Instance>())
                .take_while(|&&shape| shape == shapes[0])
                .count(),
            _ => 1,
        };
        Batch::Instanced { geometry, instances: &self.stream.instances[self.rest.start..][..count] }
    }
}

impl<'a> Iterator for Batches<'a> {
    type Item = Batch<'a>;

    fn next(&mut self) -> Option<Batch<'a>> {
        let shape = *self.stream.shapes[self.rest.clone()].first()?;
        let batch = match (self.on_cpu(shape), shape) {
            (Some(first), _) => Batch::Merged(self.merge(first)),
            (None, ShapeRef::Geometry(index)) => {
                self.instance(&self.stream.geometries[index as usize])
            }
            (None, ShapeRef::Span(_)) => return None,
        };
        self.rest.start += batch.draw_count();
        Some(batch)
    }
}

#[inline]
fn shape_of(stream: &Stream, shape: ShapeRef) -> Option<Shape<'_>> {
    match shape {
        ShapeRef::Span(index) => Some(stream.arrays.part(&stream.spans[index as usize])),
        ShapeRef::Geometry(index) => {
            let geometry = &stream.geometries[index as usize];
            Some(geometry.decoded.get()?.shape(geometry.order.topology))
        }
    }
}

/// The inverse transpose of the matrix, up to a positive factor that normalising removes.
#[inline]
fn normal_matrix(matrix: &Mat4) -> Mat3A {
    let [x, y, z] = [matrix.x_axis, matrix.y_axis, matrix.z_axis].map(Vec3A::from_vec4);
    let cofactors = Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y));
    if x.dot(cofactors.x_axis) < 0.0 { -cofactors } else { cofactors }
}

impl<'a> Merged<'a> {
    /// The instance that the GPU applies, when the vertices are not placed.
    pub fn instance(&self) -> &'a Instance {
        &self.stream.instances[self.draws.start]
    }

    /// Calls `visit` with each stretch of draws of one shape.
    #[inline]
    fn each_shape(&self, mut visit: impl FnMut(&Shape<'a>, &'a [Instance])) {
        let mut next = self.draws.start;
        for same in self.stream.shapes[self.draws.clone()].chunk_by(|a, b| a == b) {
            if let Some(shape) = shape_of(self.stream, same[0]) {
                visit(&shape, &self.stream.instances[next..][..same.len()]);
            }
            next += same.len();
        }
    }

    /// Fills `out`, which has `vertex_count * format.lanes()` entries, in order and without reading it.
    pub fn write_vertices(&self, out: &mut [Vec4]) {
        const PLAIN: u32 = 1 << POSITION | 1 << COLOR;
        const LIT: u32 = PLAIN | 1 << NORMAL;
        const TEXTURED: u32 = PLAIN | 1 << TEX_COORD;
        const BOTH: u32 = LIT | TEXTURED;
        // The usual formats get a loop each, with its branches folded away.
        let fixed = |locations| MergedFormat { locations, placed: true };
        match (self.format.locations, self.format.placed) {
            (PLAIN, true) => self.write_as(fixed(PLAIN), out),
            (LIT, true) => self.write_as(fixed(LIT), out),
            (TEXTURED, true) => self.write_as(fixed(TEXTURED), out),
            (BOTH, true) => self.write_as(fixed(BOTH), out),
            _ if self.format.has(LINE_END) => self.write_widened(out),
            _ => self.write_as(self.format, out),
        }
    }

    #[inline(always)]
    fn write_as(&self, format: MergedFormat, mut out: &mut [Vec4]) {
        let mut next = self.draws.start;
        for same in self.stream.shapes[self.draws.clone()].chunk_by(|a, b| a == b) {
            let instances = &self.stream.instances[next..][..same.len()];
            next += same.len();
            let Some(shape) = shape_of(self.stream, same[0]) else { continue };
            for instance in instances {
                let normals = if format.has(NORMAL) {
                    normal_matrix(&instance.transform)
                } else {
                    Mat3A::IDENTITY
                };
                let (mine, rest) = out.split_at_mut(shape.vertex_count() * format.lanes());
                out = rest;
                for (vertex, lanes) in mine.chunks_exact_mut(format.lanes()).enumerate() {
                    write_vertex(format, &shape, vertex, instance, &normals, lanes);
                }
            }
        }
    }

    /// Each line or point becomes four vertices, which the vertex shader moves apart.
    fn write_widened(&self, out: &mut [Vec4]) {
        let last = self.format.lanes() - 1;
        let mut vertices = out.chunks_exact_mut(last + 1);
        // The built-in program's block starts with the projection.
        let projection = &self.stream.bytes[self.state.uniforms.clone()][..size_of::<Mat4>()];
        let projection: Mat4 = bytemuck::pod_read_unaligned(projection);
        self.each_shape(|shape, instances| {
            let corners = shape.topology.corners();
            for instance in instances {
                let normals = normal_matrix(&instance.transform);
                for first in (0..shape.list_len()).step_by(corners) {
                    let mut ends = [first, first + corners - 1].map(|at| {
                        let (own, mut lanes) = (shape.index(at) as usize, [Vec4::ZERO; LINE_END]);
                        write_vertex(self.format, shape, own, instance, &normals, &mut lanes);
                        lanes
                    });
                    self.cut_at_eye(&mut ends, &projection);
                    for (corner, lanes) in vertices.by_ref().take(4).enumerate() {
                        let (own, far) = (&ends[corner / 2], ends[1 - corner / 2][0]);
                        let [side, end] =
                            [1, 2].map(|bit| if corner & bit == 0 { -1.0 } else { 1.0 });
                        lanes[..last].copy_from_slice(&own[..last]);
                        lanes[last] = match shape.topology {
                            Topology::Points => Vec4::new(side, end, 0.0, 0.0),
                            _ => (far / far.w).with_w(side),
                        };
                    }
                }
            }
        });
    }

    /// Ends a line that passes the eye at the near plane. Behind the eye its sides would cross over.
    fn cut_at_eye(&self, ends: &mut [[Vec4; LINE_END]; 2], projection: &Mat4) {
        let clip = ends.each_ref().map(|end| *projection * end[0]);
        if clip[0].w * clip[1].w < 0.0 {
            let behind = usize::from(clip[1].w < 0.0);
            // With reversed depth, the near plane is where z equals w.
            let [from, to] =
                [behind, 1 - behind].map(|end| clip[end]).map(|at| [at.w, at.z, at.w - at.z]);
            let crossings = from.into_iter().zip(to).filter(|&(from, to)| from < 0.0 && to > 0.0);
            let share = crossings.map(|(from, to)| from / (from - to)).fold(0.0, f32::max);
            let front = ends[1 - behind];
            // A flat line keeps its normal and colour, which follow the position.
            let kept = if self.flat { 1 + usize::from(self.format.has(NORMAL)) } else { 0 };
            for (lane, value) in ends[behind].iter_mut().enumerate() {
                if !(1..=kept).contains(&lane) {
                    *value = value.lerp(front[lane], share);
                }
            }
        }
    }

    /// Fills `out`, which has `index_count` entries.
    pub fn write_indices(&self, mut out: &mut [u32]) {
        if self.format.has(LINE_END) {
            // Both triangles start at the line's last vertex, which colours it when it is flat.
            for (line, six) in out.chunks_exact_mut(6).enumerate() {
                six.copy_from_slice(&[2, 0, 1, 2, 1, 3].map(|corner| line as u32 * 4 + corner));
            }
            return;
        }
        let mut base = 0;
        self.each_shape(|shape, instances| {
            for _ in instances {
                let (mine, rest) = std::mem::take(&mut out).split_at_mut(shape.list_len());
                out = rest;
                if self.flat {
                    let source = |i| shape.index(flat_source(shape.topology, i));
                    mine.iter_mut().enumerate().for_each(|(i, slot)| *slot = base + source(i));
                } else if shape.indices.is_empty() {
                    mine.iter_mut().zip(base..).for_each(|(slot, index)| *slot = index);
                } else {
                    mine.iter_mut()
                        .zip(shape.indices)
                        .for_each(|(slot, index)| *slot = base + index);
                }
                base += shape.vertex_count() as u32;
            }
        });
    }
}

#[inline(always)]
fn write_vertex(
    format: MergedFormat,
    shape: &Shape,
    vertex: usize,
    instance: &Instance,
    normals: &Mat3A,
    out: &mut [Vec4],
) {
    let mut lane = 0;
    let mut put = |value: Vec4| {
        out[lane] = value;
        lane += 1;
    };
    let position = shape.value(POSITION, vertex);
    put(if format.placed { instance.transform * position } else { position });
    if format.has(NORMAL) {
        let normal = shape.value(NORMAL, vertex);
        put(if format.placed { (*normals * Vec3A::from_vec4(normal)).extend(0.0) } else { normal });
    }
    if format.has(COLOR) {
        let color = shape.value(COLOR, vertex);
        put(if format.placed { color * instance.color } else { color });
    }
    for set in [TEX_COORD, TEX_COORD + 1] {
        if format.has(set) {
            put(shape.value(set, vertex));
        }
    }
    if format.has(OBJECT_POSITION) {
        put(position);
    }
}
