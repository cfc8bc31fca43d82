//! Mesh assets become Aglow's meshes.

use aglow::{Attribute, Error, ErrorKind, Primitive, Result, VertexFormat};
use aglow_ecs::{Material, RenderError};
use bevy_asset::prelude::*;
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use bevy_mesh::{Mesh, Mesh3d, MeshVertexAttribute, PrimitiveTopology, VertexAttributeValues};
use foldhash::{HashMap, HashSet};

use crate::MaterialImage;
use crate::images::changed_id;
use crate::sync::report;

fn unsupported(attribute: MeshVertexAttribute) -> Error {
    let why = format!("a mesh needs {} as {:?}; give it that", attribute.name, attribute.format);
    Error::new(ErrorKind::Unsupported, why)
}

/// Strips as lists, where the highest index of their type starts them again.
fn without_restarts(indices: &[u32], restart: u32, corners: usize) -> Vec<u32> {
    let pieces = indices.split(|&index| index == restart);
    let primitives = pieces.flat_map(|strip| strip.windows(corners).enumerate());
    let mut list = Vec::new();
    for (place, primitive) in primitives {
        let start = list.len();
        list.extend(primitive);
        if corners == 3 && place % 2 == 1 {
            list.swap(start, start + 1);
        }
    }
    list
}

fn convert(mesh: &Mesh) -> Result<aglow_ecs::Mesh> {
    use VertexAttributeValues::{Float32x2, Float32x3, Float32x4, Unorm8x4};
    let values = |attribute| mesh.try_attribute_option(attribute).ok().flatten();
    let Some(Float32x3(positions)) = values(Mesh::ATTRIBUTE_POSITION) else {
        return Err(unsupported(Mesh::ATTRIBUTE_POSITION));
    };
    let given = mesh.try_indices_option().ok().flatten();
    let indices = given.map(|all| all.iter().map(|index| index as u32).collect::<Vec<_>>());
    let restart = if let Some(bevy_mesh::Indices::U16(_)) = given { 0xFFFF } else { u32::MAX };
    let (primitive, indices) = match (mesh.primitive_topology(), indices) {
        (PrimitiveTopology::PointList, indices) => (Primitive::Points, indices),
        (PrimitiveTopology::LineList, indices) => (Primitive::Lines, indices),
        (PrimitiveTopology::TriangleList, indices) => (Primitive::Triangles, indices),
        (PrimitiveTopology::LineStrip, None) => (Primitive::LineStrip, None),
        (PrimitiveTopology::TriangleStrip, None) => (Primitive::TriangleStrip, None),
        (PrimitiveTopology::LineStrip, Some(all)) => {
            (Primitive::Lines, Some(without_restarts(&all, restart, 2)))
        }
        (PrimitiveTopology::TriangleStrip, Some(all)) => {
            (Primitive::Triangles, Some(without_restarts(&all, restart, 3)))
        }
    };
    let mut builder = aglow_ecs::Mesh::builder(primitive, positions.iter().copied());
    if let Some(indices) = indices {
        builder = builder.indices(indices);
    }
    builder = match values(Mesh::ATTRIBUTE_NORMAL) {
        None => builder,
        Some(Float32x3(normals)) => builder.normals(normals.iter().copied()),
        Some(_) => return Err(unsupported(Mesh::ATTRIBUTE_NORMAL)),
    };
    builder = match values(Mesh::ATTRIBUTE_COLOR) {
        None => builder,
        Some(Float32x4(colors)) => builder.colors(colors.iter().copied()),
        Some(Unorm8x4(bytes)) => builder.attribute(Attribute::Color, VertexFormat::Unorm8x4, bytes),
        Some(_) => return Err(unsupported(Mesh::ATTRIBUTE_COLOR)),
    };
    // Bevy counts v from the top, and Aglow from the bottom.
    match values(Mesh::ATTRIBUTE_UV_0) {
        None => builder.build(),
        Some(Float32x2(all)) => builder.tex_coords(all.iter().map(|&[u, v]| [u, 1.0 - v])).build(),
        Some(_) => Err(unsupported(Mesh::ATTRIBUTE_UV_0)),
    }
}

#[derive(Default)]
pub(crate) struct Meshes {
    converted: HashMap<AssetId<Mesh>, Result<aglow_ecs::Mesh>>,
    changed: HashSet<AssetId<Mesh>>,
}

#[derive(QueryData)]
pub(crate) struct MeshQuery {
    entity: Entity,
    handle: Ref<'static, Mesh3d>,
    mesh: Option<&'static aglow_ecs::Mesh>,
    material: Option<Ref<'static, Material>>,
    has_image: Has<MaterialImage>,
}

pub(crate) fn sync(
    drawn: Query<MeshQuery>,
    assets: Res<Assets<Mesh>>,
    mut events: MessageReader<AssetEvent<Mesh>>,
    mut removed: RemovedComponents<Mesh3d>,
    mut meshes: Local<Meshes>,
    mut errors: MessageWriter<RenderError>,
    mut commands: Commands,
) {
    let Meshes { converted, changed } = &mut *meshes;
    changed.clear();
    changed.extend(events.read().filter_map(changed_id));
    changed.iter().for_each(|id| drop(converted.remove(id)));
    for entity in removed.read().filter(|&entity| !drawn.contains(entity)) {
        commands.entity(entity).try_remove::<aglow_ecs::Mesh>();
    }
    for it in &drawn {
        let is_new = it.handle.is_changed() || changed.contains(&it.handle.id());
        if !is_new && !it.material.as_ref().is_some_and(Ref::is_changed) {
            continue;
        }
        let asset = assets.get(it.handle.id());
        let mesh =
            asset.map(|asset| &*converted.entry(it.handle.id()).or_insert_with(|| convert(asset)));
        if let Some(Err(error)) = mesh.filter(|_| is_new) {
            report(&mut errors, it.entity, error.clone());
        }
        let is_waiting =
            it.has_image && it.material.is_none_or(|material| material.texture.is_none());
        match mesh.and_then(|mesh| mesh.as_ref().ok()).filter(|_| !is_waiting) {
            wanted if wanted == it.mesh => {}
            Some(mesh) => _ = commands.entity(it.entity).insert(mesh.clone()),
            None => _ = commands.entity(it.entity).remove::<aglow_ecs::Mesh>(),
        }
    }
}
