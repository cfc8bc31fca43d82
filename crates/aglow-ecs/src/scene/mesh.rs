//! Meshes, as plain data that any share group can upload.

use std::fmt;
use std::sync::Arc;

use aglow::bytemuck::{self, NoUninit};
use aglow::glam::{Vec2, Vec3, Vec3A, Vec4};
use aglow::{Attribute, Context, Primitive, Result, Usage, VertexFormat, VertexLayout};
use bevy_ecs::component::Component;
use bevy_transform::components::Transform;

use super::DataId;
use crate::Material;
use crate::extract::bins::BinIndex;

/// Vertices to draw at an entity's transform, with its [`Material`].
///
/// Clones are the same mesh: it is uploaded once, and freed with the last of them. A mesh never
/// changes, so replace the component to change what is drawn.
#[doc(alias = "Mesh3d")]
#[derive(Component, Clone)]
#[require(Transform, Material, BinIndex)]
pub struct Mesh(pub(crate) Arc<MeshData>);

pub(crate) struct MeshData {
    pub id: DataId,
    pub has_normals: bool,
    pub has_colors: bool,
    pub center: Vec3A,
    pub half_size: Vec3A,
    primitive: Primitive,
    layout: VertexLayout,
    vertices: Vec<u8>,
    indices: Option<Vec<u32>>,
}

impl Mesh {
    /// Starts a mesh with a vertex at each of `positions`.
    pub fn builder(
        primitive: Primitive,
        positions: impl IntoIterator<Item = impl Into<Vec3>>,
    ) -> MeshBuilder {
        let positions = positions.into_iter().map(Into::into).collect();
        MeshBuilder { primitive, positions, columns: Vec::new(), indices: None }
    }

    /// The lowest and the highest corner of the box around its vertices.
    #[doc(alias = "Aabb", alias = "compute_aabb")]
    pub fn bounds(&self) -> (Vec3, Vec3) {
        let MeshData { center, half_size, .. } = *self.0;
        ((center - half_size).into(), (center + half_size).into())
    }

    /// Makes a copy that a context can [draw](Context::draw) by hand. Each call makes another, so
    /// keep it. An entity's mesh is uploaded without this.
    pub fn upload(&self, context: &mut Context) -> Result<aglow::Mesh> {
        self.0.upload(context, Usage::Static)
    }
}

impl MeshData {
    pub fn byte_len(&self) -> usize {
        self.vertices.len() + self.indices.as_deref().map_or(0, size_of_val)
    }

    /// Whether it is drawn as points or lines, which have a width in pixels.
    pub fn is_points_or_lines(&self) -> bool {
        use Primitive::*;
        matches!(self.primitive, Points | Lines | LineStrip | LineLoop)
    }

    pub fn upload(&self, context: &mut Context, usage: Usage) -> Result<aglow::Mesh> {
        let vertices = context.create_buffer(&self.vertices, usage)?;
        let mut mesh = aglow::Mesh::builder(self.primitive).vertices(&vertices, &self.layout);
        if let Some(indices) = &self.indices {
            mesh = mesh.indices(&context.create_index_buffer(indices, usage)?);
        }
        mesh.build()
    }
}

impl PartialEq for Mesh {
    fn eq(&self, other: &Self) -> bool {
        self.0.id == other.0.id
    }
}

impl fmt::Debug for Mesh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Mesh of {:?} in {} bytes", self.0.primitive, self.0.byte_len())
    }
}

/// Puts a [`Mesh`] together. Each attribute needs one value for each position.
#[derive(Clone, Debug)]
#[must_use]
pub struct MeshBuilder {
    primitive: Primitive,
    positions: Vec<Vec3>,
    columns: Vec<(Attribute, VertexFormat, Vec<u8>)>,
    indices: Option<Vec<u32>>,
}

impl MeshBuilder {
    /// Its positions, to read or to move. Its normals do not follow them.
    pub fn positions_mut(&mut self) -> &mut [Vec3] {
        &mut self.positions
    }

    /// Gives it normals. A mesh without them is drawn unlit.
    pub fn normals(self, normals: impl IntoIterator<Item = impl Into<Vec3>>) -> Self {
        let normals: Vec<Vec3> = normals.into_iter().map(Into::into).collect();
        self.attribute(Attribute::Normal, VertexFormat::F32x3, &normals)
    }

    /// Gives it colours, which multiply the material's.
    pub fn colors(self, colors: impl IntoIterator<Item = impl Into<Vec4>>) -> Self {
        let colors: Vec<Vec4> = colors.into_iter().map(Into::into).collect();
        self.attribute(Attribute::Color, VertexFormat::F32x4, &colors)
    }

    /// Gives it texture coordinates, with (0, 0) at a texture's bottom left.
    #[doc(alias = "ATTRIBUTE_UV_0", alias = "uvs")]
    pub fn tex_coords(self, coords: impl IntoIterator<Item = impl Into<Vec2>>) -> Self {
        let coords: Vec<Vec2> = coords.into_iter().map(Into::into).collect();
        self.attribute(Attribute::TexCoord0, VertexFormat::F32x2, &coords)
    }

    /// Gives it any attribute but the position, as packed values of `format`.
    #[doc(alias = "insert_attribute")]
    pub fn attribute<V: NoUninit>(
        mut self,
        attribute: Attribute,
        format: VertexFormat,
        values: &[V],
    ) -> Self {
        self.columns.retain(|column| column.0 != attribute);
        self.columns.push((attribute, format, bytemuck::cast_slice(values).to_vec()));
        self
    }

    /// Draws the vertices in this order.
    pub fn indices(self, indices: impl IntoIterator<Item = u32>) -> Self {
        Self { indices: Some(indices.into_iter().collect()), ..self }
    }

    /// Makes the mesh.
    ///
    /// # Errors
    /// `Mismatch` if an attribute has too few or too many values, and `OutOfRange` if an index has
    /// no vertex.
    pub fn build(self) -> Result<Mesh> {
        let count = self.positions.len();
        let mut layout = VertexLayout::new().with(Attribute::Position, VertexFormat::F32x3);
        for (attribute, format, bytes) in &self.columns {
            let width = format.bytes() as usize;
            if bytes.len() != count * width {
                return Err(error!(
                    Mismatch,
                    "a mesh has {count} positions and {} values of {attribute:?}; give one for each",
                    bytes.len() / width
                ));
            }
            layout = layout.with(*attribute, *format);
        }
        if let Some(index) = self.indices.iter().flatten().find(|&&index| index as usize >= count) {
            return Err(error!(
                OutOfRange,
                "index {index} is past the end of the mesh's {count} vertices; correct the indices"
            ));
        }
        let mut vertices = Vec::with_capacity(count * layout.stride() as usize);
        for (vertex, position) in self.positions.iter().enumerate() {
            vertices.extend_from_slice(bytemuck::bytes_of(position));
            for (_, format, bytes) in &self.columns {
                let width = format.bytes() as usize;
                vertices.extend_from_slice(&bytes[vertex * width..][..width]);
            }
        }
        let corners = self.positions.iter().filter(|at| at.is_finite()).map(|&at| (at, at));
        let (low, high) = corners.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let has = |attribute| self.columns.iter().any(|column| column.0 == attribute);
        Ok(Mesh(Arc::new(MeshData {
            id: DataId::fresh(),
            has_normals: has(Attribute::Normal),
            has_colors: has(Attribute::Color),
            center: (low / 2.0 + high / 2.0).into(),
            half_size: (high / 2.0 - low / 2.0).into(),
            primitive: self.primitive,
            layout,
            vertices,
            indices: self.indices,
        })))
    }
}
