//! Packs the loose vertices of a display list into a mesh.

use std::sync::Arc;

use aglow_stream::{BufferVersion, IndexList, Owner, PrimitiveList, Topology, VertexArrays};
use aglow_types::Result;
use aglow_types::limits::PORTABLE_MAX_INDEX;
use aglow_types::texture::Usage;
use aglow_types::vertex::location::{COLOR, NORMAL, POSITION};
use aglow_types::vertex::{Attribute, DEFAULTS, Primitive, VertexFormat, VertexLayout};
use glam::Vec4;

use crate::object::{Action, ContextToken, Header, JoinedDraw};
use crate::{Buffer, Mesh};

const ATTRIBUTES: [Attribute; 5] = [
    Attribute::Position,
    Attribute::Normal,
    Attribute::Color,
    Attribute::TexCoord0,
    Attribute::TexCoord1,
];

/// Draws that can be one mesh, end to end.
pub(super) struct ListVertices {
    /// That of the mesh.
    primitive: Primitive,
    projective: bool,
    arrays: VertexArrays,
    draws: Vec<JoinedDraw>,
}

/// The primitive of a mesh that draws such a list. Flat shading cuts quadrilaterals in its own way.
fn joined_primitive(list: &PrimitiveList) -> Primitive {
    match (list.primitive, list.topology()) {
        (Primitive::Quads, _) => Primitive::Quads,
        (_, Topology::Points) => Primitive::Points,
        (_, Topology::Lines) => Primitive::Lines,
        (_, Topology::Triangles) => Primitive::Triangles,
    }
}

impl ListVertices {
    /// For draws like `first`, which is yet to be added.
    pub fn new(first: &PrimitiveList, projective: bool) -> Self {
        Self {
            primitive: joined_primitive(first),
            projective,
            arrays: VertexArrays::default(),
            draws: Vec::new(),
        }
    }

    pub fn takes(&self, list: &PrimitiveList, projective: bool) -> bool {
        (joined_primitive(list), projective) == (self.primitive, self.projective)
            && self.arrays.attributes[POSITION].len() + list.vertex_count()
                <= PORTABLE_MAX_INDEX as usize
    }

    pub fn add(&mut self, list: &PrimitiveList) {
        let start = self.arrays.mark();
        let base = start.attributes[POSITION];
        for ((array, values), default) in
            self.arrays.attributes.iter_mut().zip(list.attributes).zip(DEFAULTS)
        {
            if !values.is_empty() {
                array.resize(base as usize, default);
                array.extend_from_slice(values);
            }
        }
        self.arrays.indices.extend((0..list.list_len()).map(|i| base + list.index(i)));
        let end = self.arrays.mark();
        let (vertices, indices) = (base..end.attributes[POSITION], start.indices..end.indices);
        self.draws.push(JoinedDraw { primitive: list.primitive, vertices, indices });
    }

    /// The step that draws them, and the bytes that its mesh takes.
    pub fn compile(
        mut self,
        context: &Arc<ContextToken>,
        owner: &Owner,
    ) -> Result<(Action, usize)> {
        let count = self.arrays.attributes[POSITION].len();
        let (mut layout, mut columns) = (VertexLayout::new(), Vec::new());
        for (location, array) in
            self.arrays.attributes.iter_mut().enumerate().filter(|(_, array)| !array.is_empty())
        {
            array.resize(count, DEFAULTS[location]);
            let format = narrowest(location, array);
            layout = layout.with(ATTRIBUTES[location], format);
            columns.push((format, &*array));
        }
        let mut bytes = Vec::with_capacity(count * layout.stride() as usize);
        for vertex in 0..count {
            for &(format, array) in &columns {
                match format {
                    VertexFormat::Unorm8x4 => bytes.extend(to_bytes(array[vertex])),
                    _ => bytes.extend_from_slice(
                        &bytemuck::bytes_of(&array[vertex])[..format.bytes() as usize],
                    ),
                }
            }
        }
        let vertices = BufferVersion::immutable(owner.clone(), bytes, false);
        let buffer = |version, format| {
            Buffer::new(Header::unlisted(context, owner), Usage::Static, format, version)
        };
        if self.primitive == Primitive::Quads {
            let pairs = self.arrays.indices.as_chunks().0.iter();
            self.arrays.indices = pairs.flat_map(|&[a, b, c, _, _, d]| [a, b, c, d]).collect();
        }
        let (mut mesh, mut size) = (
            Mesh::builder(self.primitive).vertices(&buffer(vertices.clone(), None), &layout),
            vertices.len,
        );
        if !self.arrays.indices.iter().copied().eq(0..count as u32) {
            let list = IndexList::new(&self.arrays.indices, owner, false);
            size += list.buffer.len;
            mesh = mesh.indices(&buffer(list.buffer, Some(list.format)));
        }
        Ok((Action::DrawJoined(mesh.build()?, self.draws.into()), size))
    }
}

fn to_bytes(color: Vec4) -> [u8; 4] {
    color.to_array().map(|channel| (channel * 255.0).round() as u8)
}

/// The smallest format that loses nothing.
fn narrowest(location: usize, values: &[Vec4]) -> VertexFormat {
    let all = |test: fn(&Vec4) -> bool| values.iter().all(test);
    match location {
        COLOR
            if all(|&color| {
                to_bytes(color).map(|byte| f32::from(byte) / 255.0) == color.to_array()
            }) =>
        {
            VertexFormat::Unorm8x4
        }
        NORMAL => VertexFormat::F32x3,
        _ if all(|value| value.z == 0.0 && value.w == 1.0) => VertexFormat::F32x2,
        _ if all(|value| value.w == 1.0) => VertexFormat::F32x3,
        _ => VertexFormat::F32x4,
    }
}
