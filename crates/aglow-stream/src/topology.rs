//! OpenGL's ten primitives, as the three kinds of list that every renderer has.
//!
//! Lists can be joined end to end, which strips cannot, and they avoid both Metal's missing fans
//! and its primitive restart.

use aglow_types::program::ProvokingVertex;
use aglow_types::vertex::Primitive;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topology {
    Points,
    Lines,
    Triangles,
}

impl Topology {
    #[inline]
    pub fn of(primitive: Primitive) -> Self {
        match primitive {
            Primitive::Points => Self::Points,
            Primitive::Lines | Primitive::LineStrip | Primitive::LineLoop => Self::Lines,
            _ => Self::Triangles,
        }
    }

    /// The vertices of one primitive.
    #[inline]
    pub fn corners(self) -> usize {
        self as usize + 1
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

/// Whether the list that [`unroll`] makes starts some primitive on another vertex than `provoking`.
#[inline]
pub fn needs_rotation(primitive: Primitive, provoking: ProvokingVertex) -> bool {
    use Primitive::*;
    match provoking {
        ProvokingVertex::First => {
            matches!(primitive, TriangleStrip | TriangleFan | QuadStrip | Polygon)
        }
        ProvokingVertex::Last => primitive != Points,
    }
}

/// Where entry `position` of a list comes from, when each primitive is rotated to start on its
/// provoking vertex. That is the one from which Vulkan takes flat values.
#[inline]
pub fn rotated(primitive: Primitive, provoking: ProvokingVertex, position: usize) -> usize {
    let corners = Topology::of(primitive).corners();
    let (number, corner) = (position / corners, position % corners);
    let start = match (provoking, primitive) {
        // Both halves need the last corner, so the quadrilateral is cut along its other diagonal.
        (ProvokingVertex::Last, Primitive::Quads) => {
            return position - position % 6 + [5, 0, 1, 5, 1, 2][position % 6];
        }
        (ProvokingVertex::Last, _) | (_, Primitive::Polygon) => corners - 1,
        (_, Primitive::TriangleStrip) => number % 2,
        (_, Primitive::TriangleFan) => 1,
        (_, Primitive::QuadStrip) => 1 - number % 2,
        _ => 0,
    };
    position - corner + (start + corner) % corners
}

#[cfg(test)]
mod tests {
    use super::*;

    fn list(primitive: Primitive, count: usize) -> Vec<u32> {
        let mut list = Vec::new();
        unroll(primitive, count, |i| i as u32, &mut list);
        list
    }

    /// The numbers are those of the table of provoking vertices in OpenGL's specification.
    #[test]
    fn each_rotated_primitive_starts_on_its_provoking_vertex() {
        use Primitive::*;
        let cases: [(Primitive, usize, &[u32], &[u32]); 8] = [
            (Lines, 4, &[0, 2], &[1, 3]),
            (LineLoop, 3, &[0, 1, 2], &[1, 2, 0]),
            (Triangles, 6, &[0, 3], &[2, 5]),
            (TriangleStrip, 5, &[0, 1, 2], &[2, 3, 4]),
            (TriangleFan, 5, &[1, 2, 3], &[2, 3, 4]),
            (Polygon, 5, &[0, 0, 0], &[0, 0, 0]),
            (Quads, 9, &[0, 0, 4, 4], &[3, 3, 7, 7]),
            (QuadStrip, 7, &[0, 0, 2, 2], &[3, 3, 5, 5]),
        ];
        for (primitive, count, first, last) in cases {
            let list = list(primitive, count);
            let starts = (0..list.len()).step_by(Topology::of(primitive).corners());
            for (provoking, wanted) in
                [(ProvokingVertex::First, first), (ProvokingVertex::Last, last)]
            {
                let turned = starts.clone().map(|start| list[rotated(primitive, provoking, start)]);
                assert_eq!(Vec::from_iter(turned), wanted, "{primitive:?}");
                let as_it_is = Vec::from_iter(starts.clone().map(|start| list[start]));
                assert_eq!(needs_rotation(primitive, provoking), as_it_is != wanted);
            }
        }
    }

    #[test]
    fn too_few_vertices_make_nothing() {
        assert!(list(Primitive::LineLoop, 1).is_empty());
        assert!(list(Primitive::Polygon, 2).is_empty());
        assert!(list(Primitive::QuadStrip, 3).is_empty());
        assert_eq!(list(Primitive::Triangles, 5), [0, 1, 2]);
    }
}
