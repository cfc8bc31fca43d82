//! Vertices on the CPU, as the batcher merges them.

use std::ops::Range;

use aglow_types::vertex::location::{POSITION, STANDARD};
use aglow_types::vertex::{self, CheckedLayout, DEFAULTS, Indices, Primitive};
use glam::Vec4;

use crate::{Topology, is_list, unroll};

/// Decoded vertices: an array for each standard attribute.
#[derive(Clone, Default)]
pub struct VertexArrays {
    pub attributes: [Vec<Vec4>; STANDARD],
    pub indices: Vec<u32>,
}

/// The length of each of some [`VertexArrays`] at one moment.
#[derive(Clone, Copy, Debug, Default)]
pub struct ArrayMark {
    pub attributes: [u32; STANDARD],
    pub indices: u32,
}

/// The vertices of one draw within shared [`VertexArrays`].
#[derive(Clone, Copy)]
pub struct ArrayRange {
    pub primitive: Primitive,
    pub start: ArrayMark,
    pub end: ArrayMark,
}

impl VertexArrays {
    #[inline]
    pub fn mark(&self) -> ArrayMark {
        let attributes = std::array::from_fn(|i| self.attributes[i].len() as u32);
        ArrayMark { attributes, indices: self.indices.len() as u32 }
    }

    pub fn truncate(&mut self, to: ArrayMark) {
        for (array, length) in self.attributes.iter_mut().zip(to.attributes) {
            array.truncate(length as usize);
        }
        self.indices.truncate(to.indices as usize);
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.attributes.iter().map(Vec::len).sum::<usize>() * size_of::<Vec4>()
            + size_of_val(self.indices.as_slice())
    }

    /// Appends the standard attributes of `vertices`, which `bytes` must hold.
    pub fn decode(&mut self, layout: &CheckedLayout, bytes: &[u8], vertices: Range<usize>) {
        for (array, attribute) in self.attributes.iter_mut().zip(layout.attributes) {
            let Some((format, offset)) = attribute else { continue };
            let start = |vertex| vertex * layout.stride as usize + offset as usize;
            array.extend(vertices.clone().map(|v| vertex::decode(format, &bytes[start(v)..])));
        }
    }

    /// Makes a list of the vertices that were added since `start`, in the order of `indices`,
    /// which must name only those. If they make no whole primitive, they are dropped.
    #[inline]
    pub fn close(
        &mut self,
        primitive: Primitive,
        start: ArrayMark,
        indices: Option<Indices>,
    ) -> Option<ArrayRange> {
        let count = self.attributes[POSITION].len() - start.attributes[POSITION] as usize;
        let corners = Topology::of(primitive).corners();
        let as_they_are = indices.is_none() && is_list(primitive) && count.is_multiple_of(corners);
        match indices {
            _ if as_they_are => {}
            None => unroll(primitive, count, |i| i as u32, &mut self.indices),
            Some(given) => {
                unroll(primitive, given.len(), |i| given.get(i).unwrap_or(0), &mut self.indices)
            }
        }
        let end = self.mark();
        if count == 0 || !as_they_are && end.indices == start.indices {
            self.truncate(start);
            return None;
        }
        Some(ArrayRange { primitive, start, end })
    }

    /// All of it, as one list.
    #[inline]
    pub fn whole(&self, primitive: Primitive) -> PrimitiveList<'_> {
        let attributes = self.attributes.each_ref().map(Vec::as_slice);
        PrimitiveList { primitive, attributes, indices: &self.indices, defaults: &DEFAULTS }
    }

    #[inline]
    pub fn part(&self, range: &ArrayRange) -> PrimitiveList<'_> {
        let ArrayRange { primitive, start, end } = range;
        let values = |i: usize| {
            &self.attributes[i][start.attributes[i] as usize..end.attributes[i] as usize]
        };
        PrimitiveList {
            primitive: *primitive,
            attributes: std::array::from_fn(values),
            indices: &self.indices[start.indices as usize..end.indices as usize],
            defaults: &DEFAULTS,
        }
    }
}

/// A list of points, lines or triangles on the CPU. With no indices, the vertices are the list.
#[derive(Clone, Copy)]
pub struct PrimitiveList<'a> {
    /// What it was unrolled from.
    pub primitive: Primitive,
    /// A missing attribute is empty.
    pub attributes: [&'a [Vec4]; STANDARD],
    pub indices: &'a [u32],
    /// The values of the missing attributes.
    pub defaults: &'a [Vec4; STANDARD],
}

impl PrimitiveList<'_> {
    #[inline]
    pub fn topology(&self) -> Topology {
        Topology::of(self.primitive)
    }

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
        self.attributes[attribute].get(vertex).copied().unwrap_or(self.defaults[attribute])
    }
}
