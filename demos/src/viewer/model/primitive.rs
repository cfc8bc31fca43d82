//! Turns a glTF primitive into vertices and indices.

use std::ops::RangeInclusive;

use glam::{Vec2, Vec3, Vec4};
use gltf::json::Root;
use gltf::json::mesh::{self, Semantic};
use gltf::json::validation::Checked::{Invalid, Valid};

use super::accessor::Accessor;
use super::material::{Mapping, Materials};
use super::resources::Resources;
use super::warnings::Warnings;
use super::{Mode, Primitive, Result, size};

/// How many vertices a primitive says that it draws, before any data is read.
pub fn claimed_length(document: &Root, source: &mesh::Primitive) -> usize {
    let accessor =
        source.indices.or_else(|| source.attributes.get(&Valid(Semantic::Positions)).copied());
    accessor
        .and_then(|index| document.accessors.get(index.value()))
        .map_or(0, |found| size(found.count))
}

/// `None` if there is nothing to draw. The caller has charged for its [`claimed_length`].
pub fn read(
    resources: &Resources,
    source: &mesh::Primitive,
    materials: &mut Materials,
    warnings: &mut Warnings,
) -> Result<Option<Primitive>> {
    warnings.not_drawn("morph targets", source.targets.is_some());
    let Some(&positions) = source.attributes.get(&Valid(Semantic::Positions)) else {
        warnings.not_drawn("primitives without positions", true);
        return Ok(None);
    };
    let positions = Accessor::open(resources, positions, 3..=3)?;
    let attribute = |semantic: Semantic, widths: RangeInclusive<usize>| {
        let name = semantic.to_string();
        let Some(&index) = source.attributes.get(&Valid(semantic)) else { return Ok(None) };
        let accessor = Accessor::open(resources, index, widths).map_err(|why| why.within(&name))?;
        if accessor.count < positions.count {
            bail!("{name} has {} elements for {} positions", accessor.count, positions.count);
        }
        Ok(Some(accessor))
    };

    let mut mode = read_mode(source)?;
    let mut indices = read_indices(resources, source, positions.count)?;
    let whole = whole_length(mode, indices.len());
    warnings.not_drawn("incomplete lines and triangles", whole < indices.len());
    indices.truncate(whole);
    if indices.is_empty() {
        return Ok(None);
    }

    // Primitives often share one large accessor, so each keeps only the vertices that it uses.
    let mut vertices = indices.clone();
    vertices.sort_unstable();
    vertices.dedup();
    let mut normals = attribute(Semantic::Normals, 3..=3)?.and_then(|normals| {
        let unit = |&vertex| normals.vector(vertex).truncate().try_normalize();
        let normals: Option<Vec<Vec3>> = vertices.iter().map(unit).collect();
        if normals.is_none() {
            warnings.add("some normals are zero or not finite, so their meshes are shaded flat");
        }
        normals
    });

    let is_flat = normals.is_none()
        && matches!(mode, Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan);
    if is_flat {
        // Each triangle needs corners of its own, to hold its normal.
        let corners = if mode == Mode::Triangles { indices.len() } else { (indices.len() - 2) * 3 };
        resources.limits.vertices.charge(corners)?;
        vertices = triangle_list(mode, indices);
        (mode, indices) = (Mode::Triangles, (0..corners as u32).collect());
    } else {
        resources.limits.vertices.charge(vertices.len())?;
        if vertices.len() < positions.count {
            for index in &mut indices {
                *index = vertices.partition_point(|vertex| vertex < index) as u32;
            }
        }
    }

    let (material, mapping) = materials.get(resources, source.material, warnings)?;
    let colors = attribute(Semantic::Colors(0), 3..=4)?.map(|colors| {
        gather(&colors.normalized(), &vertices, |color| or_zero(color).clamp(Vec4::ZERO, Vec4::ONE))
    });
    let tex_coords = match mapping {
        None => None,
        Some(Mapping { set, transform }) => match attribute(Semantic::TexCoords(set), 2..=2)? {
            Some(accessor) => Some(gather(&accessor, &vertices, |place| {
                let place = transform.transform_point2(Vec2::new(place.x, place.y));
                if place.is_finite() { place } else { Vec2::ZERO }
            })),
            None => {
                warnings
                    .add("a textured mesh lacks its texture coordinates, so it shows one texel");
                Some(vec![Vec2::ZERO; vertices.len()])
            }
        },
    };
    let positions = gather(&positions, &vertices, Vec4::truncate);
    if let Some(bad) = positions.iter().position(|position| !position.is_finite()) {
        bail!("the position of vertex {} is not finite: {}", vertices[bad], positions[bad]);
    }
    if is_flat {
        normals = Some(flat_normals(&positions));
    }
    Ok(Some(Primitive { mode, positions, normals, colors, tex_coords, indices, material }))
}

fn read_mode(source: &mesh::Primitive) -> Result<Mode> {
    Ok(match source.mode {
        Valid(mesh::Mode::Points) => Mode::Points,
        Valid(mesh::Mode::Lines) => Mode::Lines,
        Valid(mesh::Mode::LineLoop) => Mode::LineLoop,
        Valid(mesh::Mode::LineStrip) => Mode::LineStrip,
        Valid(mesh::Mode::Triangles) => Mode::Triangles,
        Valid(mesh::Mode::TriangleStrip) => Mode::TriangleStrip,
        Valid(mesh::Mode::TriangleFan) => Mode::TriangleFan,
        Invalid => bail!("its mode is not a primitive mode, which runs from 0 to 6"),
    })
}

fn read_indices(
    resources: &Resources,
    source: &mesh::Primitive,
    vertex_count: usize,
) -> Result<Vec<u32>> {
    let Some(accessor) = source.indices else { return Ok((0..vertex_count as u32).collect()) };
    let indices = Accessor::open(resources, accessor, 1..=1)?.indices()?;
    if let Some(index) = indices.iter().find(|&&index| index as usize >= vertex_count) {
        bail!("index {index} is out of range: there are {vertex_count} vertices");
    }
    Ok(indices)
}

/// How many of `length` indices belong to a complete point, line or triangle.
fn whole_length(mode: Mode, length: usize) -> usize {
    match mode {
        Mode::Lines => length - length % 2,
        Mode::Triangles => length - length % 3,
        Mode::LineLoop | Mode::LineStrip if length < 2 => 0,
        Mode::TriangleStrip | Mode::TriangleFan if length < 3 => 0,
        _ => length,
    }
}

fn triangle_list(mode: Mode, indices: Vec<u32>) -> Vec<u32> {
    let corners = |first: usize| match mode {
        Mode::TriangleFan => [first + 1, first + 2, 0],
        // Every other triangle of a strip is turned, so that all face one way.
        _ => [first, first + 1 + first % 2, first + 2 - first % 2],
    };
    match mode {
        Mode::Triangles => indices,
        _ => (0..indices.len() - 2).flat_map(corners).map(|place| indices[place]).collect(),
    }
}

fn flat_normals(corners: &[Vec3]) -> Vec<Vec3> {
    let normal = |triangle: &[Vec3; 3]| {
        // In double precision, so that very small and very large triangles have a normal too.
        let [a, b, c] = triangle.map(Vec3::as_dvec3);
        [(b - a).cross(c - a).try_normalize().map_or(Vec3::Z, |normal| normal.as_vec3()); 3]
    };
    corners.as_chunks().0.iter().flat_map(normal).collect()
}

fn gather<T>(accessor: &Accessor, vertices: &[u32], convert: impl Fn(Vec4) -> T) -> Vec<T> {
    vertices.iter().map(|&vertex| convert(accessor.vector(vertex))).collect()
}

fn or_zero(vector: Vec4) -> Vec4 {
    if vector.is_finite() { vector } else { Vec4::ZERO }
}
