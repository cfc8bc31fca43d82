//! Packs the loose vertices of a display list into a mesh.

use std::sync::Arc;

use aglow_stream::{
    Arrays, COLOR, DEFAULTS, IndexList, NORMAL, Owner, POSITION, Shape, Storage, Topology,
};
use aglow_types::Result;
use aglow_types::texture::Usage;
use aglow_types::vertex::{Attribute, Primitive, VertexFormat, VertexLayout};
use glam::Vec4;

use super::draw::PORTABLE_MAX_INDEX;
use crate::object::{Header, Maker};
use crate::{Buffer, Mesh};

const ATTRIBUTES: [Attribute; 5] = [
    Attribute::Position,
    Attribute::Normal,
    Attribute::Color,
    Attribute::TexCoord0,
    Attribute::TexCoord1,
];

/// Shapes of one topology, end to end.
pub(super) struct Loose {
    topology: Topology,
    arrays: Arrays,
}

impl Loose {
    pub fn new(topology: Topology) -> Self {
        Self { topology, arrays: Arrays::default() }
    }

    pub fn takes(&self, shape: &Shape) -> bool {
        shape.topology == self.topology
            && self.arrays.attributes[POSITION].len() + shape.vertex_count()
                <= PORTABLE_MAX_INDEX as usize
    }

    pub fn add(&mut self, shape: &Shape) {
        let base = self.arrays.attributes[POSITION].len();
        for ((array, values), default) in
            self.arrays.attributes.iter_mut().zip(shape.attributes).zip(DEFAULTS)
        {
            if !values.is_empty() {
                array.resize(base, default);
                array.extend_from_slice(values);
            }
        }
        self.arrays.indices.extend((0..shape.list_len()).map(|i| base as u32 + shape.index(i)));
    }

    /// The mesh, and the bytes that it takes.
    pub fn bake(mut self, maker: &Arc<Maker>, owner: &Owner) -> Result<(Mesh, usize)> {
        let count = self.arrays.attributes[POSITION].len();
        let (mut layout, mut columns) = (VertexLayout::new(), Vec::new());
        // A program of the caller's may read any attribute that a vertex was given, but no other.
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
        let vertices = Storage::frozen(owner.clone(), bytes, false);
        let buffer = |storage, format| {
            Buffer::new(Header::unlisted(maker, owner), Usage::Static, format, storage)
        };
        let primitive = match self.topology {
            Topology::Points => Primitive::Points,
            Topology::Lines => Primitive::Lines,
            Topology::Triangles => Primitive::Triangles,
            Topology::Quads => {
                let pairs = self.arrays.indices.as_chunks().0.iter();
                self.arrays.indices = pairs.flat_map(|&[a, b, c, _, _, d]| [a, b, c, d]).collect();
                Primitive::Quads
            }
        };
        let (mut mesh, mut size) = (
            Mesh::builder(primitive).vertices(&buffer(vertices.clone(), None), &layout),
            vertices.len,
        );
        if !self.arrays.indices.iter().copied().eq(0..count as u32) {
            let list = IndexList::new(&self.arrays.indices, &vertices, false);
            size += list.storage.len;
            mesh = mesh.indices(&buffer(list.storage, Some(list.format)));
        }
        Ok((mesh.build()?, size))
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
