//! OpenGL's ten primitives, as the three kinds of list that every renderer has.
//!
//! Lists can be joined end to end, which strips cannot, and they avoid both Metal's missing fans
//! and its primitive restart.

use aglow_types::vertex::Primitive;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topology {
    Points,
    Lines,
    Triangles,
    /// Triangles in pairs, each a quadrilateral that flat shading cuts along its other diagonal.
    Quads,
}

impl Topology {
    #[inline]
    pub fn of(primitive: Primitive) -> Self {
        match primitive {
            Primitive::Points => Self::Points,
            Primitive::Lines | Primitive::LineStrip | Primitive::LineLoop => Self::Lines,
            Primitive::Quads => Self::Quads,
            _ => Self::Triangles,
        }
    }

    /// The kind of list that the GPU sees.
    #[inline]
    pub fn drawn(self) -> Self {
        if self == Self::Quads { Self::Triangles } else { self }
    }

    /// The vertices of one drawn primitive.
    #[inline]
    pub fn corners(self) -> usize {
        self.drawn() as usize + 1
    }
}

/// Whether the primitive is a list already.
#[inline]
pub fn is_list(primitive: Primitive) -> bool {
    matches!(primitive, Primitive::Points | Primitive::Lines | Primitive::Triangles)
}

/// Appends the list that `count` vertices make, where `at` gives each vertex's index.
///
/// Winding is kept, and the vertex that colours a flat-shaded primitive in OpenGL comes last.
/// Smooth quadrilaterals are cut from the first corner to the third, as Mesa cuts them.
#[inline]
pub fn unroll(primitive: Primitive, count: usize, at: impl Fn(usize) -> u32, list: &mut Vec<u32>) {
    let triangles = 0..count.saturating_sub(2);
    match primitive {
        Primitive::LineStrip | Primitive::LineLoop => {
            (1..count).for_each(|i| list.extend([i - 1, i].map(&at)));
            if primitive == Primitive::LineLoop && count > 1 {
                list.extend([count - 1, 0].map(&at));
            }
        }
        Primitive::TriangleStrip => {
            triangles.for_each(|i| list.extend([i + i % 2, i + 1 - i % 2, i + 2].map(&at)));
        }
        Primitive::TriangleFan => triangles.for_each(|i| list.extend([0, i + 1, i + 2].map(&at))),
        Primitive::Polygon => triangles.for_each(|i| list.extend([i + 1, i + 2, 0].map(&at))),
        Primitive::Quads => {
            (0..count / 4).for_each(|q| list.extend([0, 1, 2, 0, 2, 3].map(|c| at(q * 4 + c))));
        }
        Primitive::QuadStrip => (0..triangles.end / 2)
            .for_each(|q| list.extend([2, 0, 3, 0, 1, 3].map(|c| at(q * 2 + c)))),
        _ => list.extend((0..count - count % Topology::of(primitive).corners()).map(at)),
    }
}

/// Where entry `position` of a flat-shaded list comes from. Vulkan takes the colour of a
/// primitive's first vertex, so each is rotated to put its last one there.
#[inline]
pub fn flat_source(topology: Topology, position: usize) -> usize {
    if topology == Topology::Quads {
        return position - position % 6 + [5, 0, 1, 5, 1, 2][position % 6];
    }
    let corners = topology.corners();
    if position.is_multiple_of(corners) { position + corners - 1 } else { position - 1 }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn list(primitive: Primitive, count: usize) -> Vec<u32> {
        let mut list = Vec::new();
        unroll(primitive, count, |i| i as u32, &mut list);
        list
    }

    #[test]
    fn each_flat_primitive_starts_on_the_provoking_vertex_of_opengl() {
        let firsts = |primitive, count| -> Vec<u32> {
            let (topology, list) = (Topology::of(primitive), list(primitive, count));
            let starts = (0..list.len()).step_by(topology.corners());
            starts.map(|start| list[flat_source(topology, start)]).collect()
        };
        assert_eq!(firsts(Primitive::LineLoop, 3), [1, 2, 0]);
        assert_eq!(firsts(Primitive::TriangleStrip, 5), [2, 3, 4]);
        assert_eq!(firsts(Primitive::TriangleFan, 5), [2, 3, 4]);
        assert_eq!(firsts(Primitive::Polygon, 5), [0, 0, 0]);
        assert_eq!(firsts(Primitive::Quads, 9), [3, 3, 7, 7]);
        assert_eq!(firsts(Primitive::QuadStrip, 7), [3, 3, 5, 5]);
    }

    #[test]
    fn too_few_vertices_make_nothing() {
        assert!(list(Primitive::LineLoop, 1).is_empty());
        assert!(list(Primitive::Polygon, 2).is_empty());
        assert!(list(Primitive::QuadStrip, 3).is_empty());
        assert_eq!(list(Primitive::Triangles, 5), [0, 1, 2]);
    }
}
