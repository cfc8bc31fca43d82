//! The geometry of scenes.

use std::f32::consts::{PI, TAU};
use std::fmt;

use aglow::glam::{Vec2, Vec3, Vec4};
use aglow::{Attribute, IndexFormat, Primitive, VertexFormat, VertexLayout};
use half::f16;

/// A value for each attribute that a shape may have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vertex {
    /// The position.
    pub position: Vec4,
    /// The normal.
    pub normal: Vec4,
    /// The colour.
    pub color: Vec4,
    /// Both sets of texture coordinates.
    pub coords: [Vec4; 2],
}

impl Vertex {
    /// A vertex whose other attributes all vary with its position.
    pub fn at(position: Vec3) -> Self {
        let uv = position.truncate() / 2.0 + 0.5;
        let wave = |x: f32, y: f32| 0.55 + 0.45 * (x * position.x + y * position.y + x).sin();
        Self {
            position: position.extend(1.0),
            normal: position.with_z(1.0).normalize().extend(1.0),
            color: Vec4::new(wave(2.1, 0.6), wave(-0.9, 2.4), wave(4.0, -1.7), wave(-1.3, -1.1)),
            coords: [uv, Vec2::new(uv.y, 1.0 - uv.x)].map(|uv| uv.extend(0.0).extend(1.0)),
        }
    }

    pub(super) fn get(&self, attribute: Attribute) -> Vec4 {
        let all = [self.position, self.normal, self.color, self.coords[0], self.coords[1]];
        all[attribute.location() as usize]
    }
}

/// A sequence of primitives.
#[derive(Clone)]
pub struct Shape {
    /// What the vertices make.
    pub primitive: Primitive,
    /// The attributes that it has, and how a buffer stores them.
    pub formats: Vec<(Attribute, VertexFormat)>,
    /// The vertices.
    pub vertices: Vec<Vertex>,
    /// The order in which they are drawn, and the width of an index.
    pub indices: Option<(IndexFormat, Vec<u32>)>,
}

impl Shape {
    /// A shape with every attribute, in floats.
    pub fn new(primitive: Primitive, positions: impl IntoIterator<Item = Vec3>) -> Self {
        let formats = vec![
            (Attribute::Position, VertexFormat::F32x3),
            (Attribute::Normal, VertexFormat::F32x3),
            (Attribute::Color, VertexFormat::F32x4),
            (Attribute::TexCoord0, VertexFormat::F32x2),
            (Attribute::TexCoord1, VertexFormat::F32x2),
        ];
        let vertices = positions.into_iter().map(Vertex::at).collect();
        Self { primitive, formats, vertices, indices: None }
    }

    /// The square from −1 to 1, with texture coordinates from 0 to 1.
    pub fn square() -> Self {
        let corners = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)];
        Self::new(Primitive::Quads, corners.map(|(x, y)| Vec3::new(x, y, 0.0)))
    }

    /// A figure that suits `primitive`, with a vertex left over where there can be one.
    pub fn showing(primitive: Primitive) -> Self {
        let ring = |count: usize| (0..count).map(move |i| on_circle(i as f32 / count as f32));
        let zigzag = |count: usize| {
            (0..count).map(move |i| {
                let along = (i / 2) as f32 / (count / 2) as f32;
                on_circle(along * 0.8) * if i % 2 == 0 { 0.37 } else { 1.0 }
            })
        };
        let points: Vec<Vec2> = match primitive {
            Primitive::Points => zigzag(24).collect(),
            Primitive::Lines => zigzag(17).collect(),
            Primitive::TriangleStrip | Primitive::QuadStrip => zigzag(13).collect(),
            Primitive::TriangleFan => [Vec2::new(0.1, -0.07)].into_iter().chain(ring(7)).collect(),
            Primitive::Triangles | Primitive::Quads => {
                let corners = if primitive == Primitive::Quads { 4 } else { 3 };
                let around = |middle: Vec2| ring(corners).map(move |p| (middle + p) * 0.5);
                ring(3).flat_map(around).chain([Vec2::ZERO]).collect()
            }
            _ => ring(7).collect(),
        };
        Self::new(primitive, points.into_iter().map(|p| p.extend(0.31 * p.x - 0.23 * p.y)))
    }

    /// The square as indexed triangles, with `side` by `side` vertices.
    pub fn grid(side: u32) -> Self {
        let along = |i: u32| i as f32 / (side - 1) as f32 * 2.0 - 1.0;
        let points = (0..side * side).map(|i| Vec3::new(along(i % side), along(i / side), 0.0));
        let corners = (0..side * (side - 1)).filter(|i| i % side != side - 1);
        let list = corners.flat_map(|i| [0, 1, side + 1, 0, side + 1, side].map(|step| i + step));
        Self::new(Primitive::Triangles, points).indexed(IndexFormat::U32, list)
    }

    /// A ball of radius 1, with `side` by `side` vertices.
    pub fn ball(side: u32) -> Self {
        Self::grid(side).map(|vertex| {
            let (around, up) = (vertex.position.x * PI, vertex.position.y * PI / 2.0);
            let outward = Vec3::new(around.sin() * up.cos(), up.sin(), around.cos() * up.cos());
            (vertex.position, vertex.normal) = (outward.extend(1.0), outward.extend(1.0));
        })
    }

    /// Draws the vertices in the order of `indices`.
    pub fn indexed(self, format: IndexFormat, indices: impl IntoIterator<Item = u32>) -> Self {
        Self { indices: Some((format, indices.into_iter().collect())), ..self }
    }

    /// Changes every vertex.
    pub fn map(mut self, change: impl FnMut(&mut Vertex)) -> Self {
        self.vertices.iter_mut().for_each(change);
        self
    }

    /// Leaves an attribute out.
    pub fn without(mut self, attribute: Attribute) -> Self {
        self.formats.retain(|(other, _)| *other != attribute);
        self
    }

    /// Stores an attribute in another format.
    pub fn storing(self, attribute: Attribute, format: VertexFormat) -> Self {
        let mut shape = self.without(attribute);
        shape.formats.push((attribute, format));
        shape
    }

    /// Each vertex as it is drawn: in order, and rounded to the formats.
    pub(super) fn drawn(&self) -> Vec<Vertex> {
        let mut unused = Vec::new();
        let rounded = |index: usize| {
            let mut all = [Vec4::W, Vec4::Z, Vec4::ONE, Vec4::W, Vec4::W];
            for &(attribute, format) in &self.formats {
                let value = self.vertices[index].get(attribute);
                all[attribute.location() as usize] = store(format, value, &mut unused);
            }
            Vertex { position: all[0], normal: all[1], color: all[2], coords: [all[3], all[4]] }
        };
        let vertices: Vec<Vertex> = (0..self.vertices.len()).map(rounded).collect();
        match &self.indices {
            Some((_, list)) => list.iter().map(|&index| vertices[index as usize]).collect(),
            None => vertices,
        }
    }

    pub(super) fn layout(&self) -> VertexLayout {
        let add = |layout: VertexLayout, &(attribute, format)| layout.with(attribute, format);
        self.formats.iter().fold(VertexLayout::new(), add)
    }

    /// The vertices, packed in its layout.
    pub(super) fn pack(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for vertex in &self.vertices {
            for &(attribute, format) in &self.formats {
                store(format, vertex.get(attribute), &mut bytes);
            }
        }
        bytes
    }

    pub(super) fn packed_indices(&self) -> Option<(IndexFormat, Vec<u8>)> {
        let (format, list) = self.indices.as_ref()?;
        let mut bytes = Vec::new();
        for &index in list {
            match format {
                IndexFormat::U8 => bytes.push(index.try_into().expect("an 8-bit index")),
                IndexFormat::U16 => {
                    bytes.extend(u16::try_from(index).expect("a 16-bit index").to_ne_bytes());
                }
                IndexFormat::U32 => bytes.extend(index.to_ne_bytes()),
            }
        }
        Some((*format, bytes))
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { primitive, formats, vertices, indices } = self;
        let indices = indices.as_ref().map(|(format, list)| (format, list.len()));
        write!(formatter, "{primitive:?} of {} × {formats:?}, indices {indices:?}", vertices.len())
    }
}

/// Off the axes, so that no edge runs through a row of pixel centres.
fn on_circle(turns: f32) -> Vec2 {
    Vec2::from_angle(turns * TAU + 0.22) * 0.83
}

/// Appends `value` in `format`, and returns what those bytes stand for.
fn store(format: VertexFormat, value: Vec4, bytes: &mut Vec<u8>) -> Vec4 {
    use VertexFormat::*;
    let components = match format {
        F32 => 1,
        F32x2 | F16x2 | Unorm16x2 | Snorm16x2 => 2,
        F32x3 => 3,
        _ => 4,
    };
    let mut stored = Vec4::W;
    for component in 0..components {
        macro_rules! normalised {
            ($integer:ty) => {{
                let one = f32::from(<$integer>::MAX);
                let integer = (value[component].max(-1.0) * one).round() as $integer;
                bytes.extend(integer.to_ne_bytes());
                f32::from(integer) / one
            }};
        }
        stored[component] = match format {
            Unorm8x4 => normalised!(u8),
            Snorm8x4 => normalised!(i8),
            Unorm16x2 | Unorm16x4 => normalised!(u16),
            Snorm16x2 | Snorm16x4 => normalised!(i16),
            F16x2 | F16x4 => {
                let half = f16::from_f32(value[component]);
                bytes.extend(half.to_ne_bytes());
                half.to_f32()
            }
            _ => {
                bytes.extend(value[component].to_ne_bytes());
                value[component]
            }
        };
    }
    stored
}
