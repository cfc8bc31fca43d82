//! Writes the vertices of several draws into one buffer.

use aglow_types::normals::normal_directions;
use aglow_types::program::{Placement, ProvokingVertex};
use aglow_types::vertex::location::{
    COLOR, LINE_END, NORMAL, OBJECT_POSITION, POSITION, TEX_COORD,
};
use aglow_types::vertex::{DEFAULTS, Instance};
use glam::{Mat3A, Mat4, Vec3A, Vec4};

use crate::{PrimitiveList, Stream, Topology, VertexSource, Vertices, rotated};

/// What a merged vertex holds: a `Vec4` for each location, in ascending order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MergedFormat {
    pub locations: u32,
    /// If the GPU places the vertices, the batch has one instance.
    pub placement: Placement,
}

impl MergedFormat {
    #[inline]
    pub fn lanes(self) -> usize {
        self.locations.count_ones() as usize
    }

    #[inline]
    fn has(self, location: usize) -> bool {
        self.locations & 1 << location != 0
    }
}

/// Draws whose vertices are written into one buffer.
pub struct Merged<'a> {
    pub(crate) stream: &'a Stream,
    pub(crate) sources: &'a [VertexSource],
    pub(crate) instances: &'a [Instance],
    /// The number of the first instance, if they are those of one instanced draw.
    pub(crate) first_instance: Option<usize>,
    pub(crate) provoking: Option<ProvokingVertex>,
    /// The bytes of the projection matrix, if lines or points are widened.
    pub(crate) projection: &'a [u8],
    pub format: MergedFormat,
    pub topology: Topology,
    pub vertex_count: usize,
    /// 0 if the vertices are the list.
    pub index_count: usize,
}

impl<'a> Vertices<'a> {
    /// The vertices on the CPU, if they are there.
    #[inline]
    pub(crate) fn decoded(self) -> Option<PrimitiveList<'a>> {
        match self {
            Self::Arrays(list) => Some(list),
            Self::Geometry(geometry) => {
                Some(geometry.decoded.get()?.per_vertex.whole(geometry.order.primitive))
            }
        }
    }
}

impl<'a> Merged<'a> {
    /// The instance that the GPU applies, when it places the vertices.
    pub fn instance(&self) -> &'a Instance {
        &self.instances[0]
    }

    /// Calls `visit` with each stretch of draws of one list.
    #[inline(always)]
    fn each_list(&self, mut visit: impl FnMut(&PrimitiveList<'a>, &'a [Instance])) {
        let mut next = 0;
        for same in self.sources.chunk_by(|a, b| a == b) {
            if let Some(list) = self.stream.vertices(same[0]).decoded() {
                visit(&list, &self.instances[next..][..same.len()]);
            }
            next += same.len();
        }
    }

    /// Fills `out`, which has `vertex_count * format.lanes()` entries, in order and without reading it.
    pub fn write_vertices(&self, out: &mut [Vec4]) {
        const PLAIN: u32 = 1 << POSITION | 1 << COLOR;
        const NORMALS: u32 = PLAIN | 1 << NORMAL;
        const TEXTURED: u32 = PLAIN | 1 << TEX_COORD;
        const BOTH: u32 = NORMALS | TEXTURED;
        // The usual formats get a loop each, with its branches folded away.
        let fixed = |locations| MergedFormat { locations, placement: Placement::Cpu };
        match (self.format.placement, self.format.locations) {
            (Placement::Cpu, PLAIN) => self.write_as(fixed(PLAIN), out),
            (Placement::Cpu, NORMALS) => self.write_as(fixed(NORMALS), out),
            (Placement::Cpu, TEXTURED) => self.write_as(fixed(TEXTURED), out),
            (Placement::Cpu, BOTH) => self.write_as(fixed(BOTH), out),
            (Placement::CpuWidened, _) => self.write_widened(out),
            _ => self.write_as(self.format, out),
        }
    }

    #[inline(always)]
    fn write_as(&self, format: MergedFormat, mut out: &mut [Vec4]) {
        // Not through `each_list`, whose closure the compiler would share between the formats.
        let mut next = 0;
        for same in self.sources.chunk_by(|a, b| a == b) {
            let instances = &self.instances[next..][..same.len()];
            next += same.len();
            let Some(list) = self.stream.vertices(same[0]).decoded() else { continue };
            for instance in instances {
                let normals =
                    if format.has(NORMAL) { normals_of(instance) } else { Mat3A::IDENTITY };
                let (mine, rest) = out.split_at_mut(list.vertex_count() * format.lanes());
                out = rest;
                for (vertex, lanes) in mine.chunks_exact_mut(format.lanes()).enumerate() {
                    write_vertex(format, &list, vertex, instance, &normals, lanes);
                }
            }
        }
    }

    /// Each line or point becomes four vertices, which the vertex shader moves apart.
    fn write_widened(&self, out: &mut [Vec4]) {
        let last = self.format.lanes() - 1;
        let mut vertices = out.chunks_exact_mut(last + 1);
        let projection: Mat4 = bytemuck::pod_read_unaligned(self.projection);
        for (draw, (&source, instance)) in self.sources.iter().zip(self.instances).enumerate() {
            let defaults = self.per_instance_values(source, draw);
            let Some(list) = self.stream.vertices(source).decoded() else { continue };
            let list = PrimitiveList { defaults: &defaults, ..list };
            let (corners, normals) = (list.topology().corners(), normals_of(instance));
            for first in (0..list.list_len()).step_by(corners) {
                let mut ends = [first, first + corners - 1].map(|at| {
                    let (own, mut lanes) = (list.index(at) as usize, [Vec4::ZERO; LINE_END]);
                    write_vertex(self.format, &list, own, instance, &normals, &mut lanes);
                    lanes
                });
                self.cut_at_eye(&mut ends, &projection);
                for (corner, lanes) in vertices.by_ref().take(4).enumerate() {
                    let (own, far) = (&ends[corner / 2], ends[1 - corner / 2][0]);
                    let [side, end] = [1, 2].map(|bit| if corner & bit == 0 { -1.0 } else { 1.0 });
                    lanes[..last].copy_from_slice(&own[..last]);
                    lanes[last] = match list.topology() {
                        Topology::Points => Vec4::new(side, end, 0.0, 0.0),
                        _ => (far / far.w).with_w(side),
                    };
                }
            }
        }
    }

    /// The attributes that no vertex of a draw has: its instance's, or else the defaults.
    fn per_instance_values(&self, source: VertexSource, draw: usize) -> [Vec4; DEFAULTS.len()] {
        let Vertices::Geometry(geometry) = self.stream.vertices(source) else { return DEFAULTS };
        let Some(decoded) = geometry.decoded.get() else { return DEFAULTS };
        let values = decoded.per_instance.whole(geometry.order.primitive);
        let number = self.first_instance.map_or(0, |first| first + draw);
        std::array::from_fn(|attribute| values.value(attribute, number))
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
            let kept =
                if self.provoking.is_some() { 1 + usize::from(self.format.has(NORMAL)) } else { 0 };
            for (lane, value) in ends[behind].iter_mut().enumerate() {
                if !(1..=kept).contains(&lane) {
                    *value = value.lerp(front[lane], share);
                }
            }
        }
    }

    /// Fills `out`, which has `index_count` entries.
    pub fn write_indices(&self, mut out: &mut [u32]) {
        if self.format.placement == Placement::CpuWidened {
            // Both triangles start at the line's last vertex, which colours it when it is flat.
            for (line, six) in out.chunks_exact_mut(6).enumerate() {
                six.copy_from_slice(&[2, 0, 1, 2, 1, 3].map(|corner| line as u32 * 4 + corner));
            }
            return;
        }
        let mut base = 0;
        self.each_list(|list, instances| {
            for _ in instances {
                let (mine, rest) = std::mem::take(&mut out).split_at_mut(list.list_len());
                out = rest;
                if let Some(provoking) = self.provoking {
                    let source = |i| list.index(rotated(list.primitive, provoking, i));
                    mine.iter_mut().enumerate().for_each(|(i, slot)| *slot = base + source(i));
                } else if list.indices.is_empty() {
                    mine.iter_mut().zip(base..).for_each(|(slot, index)| *slot = index);
                } else {
                    mine.iter_mut()
                        .zip(list.indices)
                        .for_each(|(slot, index)| *slot = base + index);
                }
                base += list.vertex_count() as u32;
            }
        });
    }
}

#[inline(always)]
fn normals_of(instance: &Instance) -> Mat3A {
    normal_directions(Mat3A::from_mat4(instance.transform))
}

#[inline(always)]
fn write_vertex(
    format: MergedFormat,
    list: &PrimitiveList,
    vertex: usize,
    instance: &Instance,
    normals: &Mat3A,
    out: &mut [Vec4],
) {
    let (places, mut lane) = (format.placement != Placement::Gpu, 0);
    let mut put = |value: Vec4| {
        out[lane] = value;
        lane += 1;
    };
    let position = list.value(POSITION, vertex);
    put(if places { instance.transform * position } else { position });
    if format.has(NORMAL) {
        let normal = list.value(NORMAL, vertex);
        put(if places { (*normals * Vec3A::from_vec4(normal)).extend(0.0) } else { normal });
    }
    if format.has(COLOR) {
        let color = list.value(COLOR, vertex);
        put(if places { color * instance.color } else { color });
    }
    for set in [TEX_COORD, TEX_COORD + 1] {
        if format.has(set) {
            put(list.value(set, vertex));
        }
    }
    if format.has(OBJECT_POSITION) {
        put(position);
    }
}
