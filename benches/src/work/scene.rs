//! Many small objects, each with a matrix of its own.

use std::array;
use std::f32::consts::TAU;

use bytemuck::{Pod, Zeroable};
use fastrand::Rng;
use glam::{Mat4, Quat, UVec2, Vec2, Vec3};

use super::{PHASES, Scale, random_color};

/// The width and height of a scene's textures.
pub const TEXTURE_SIZE: u32 = 32;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    pub position: [f32; 3],
    pub color: [u8; 4],
    pub uv: [f32; 2],
}

/// Triangles.
pub struct Mesh {
    pub vertices: Vec<Vertex>,
    /// Empty if the vertices are the list.
    pub indices: Vec<u16>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Blend {
    #[default]
    Off,
    /// Source alpha and one minus source alpha, for all four channels.
    Alpha,
    /// One and one.
    Add,
}

/// The state that an object is drawn with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Material {
    pub texture: Option<usize>,
    pub blend: Blend,
}

#[derive(Clone, Copy, Debug)]
pub struct Object {
    pub mesh: usize,
    pub material: Material,
}

/// Drawn in order on transparent black. Either every object has a texture, or none has.
pub struct Scene {
    pub size: UVec2,
    /// Whether depth is tested, with "less".
    pub depth: bool,
    pub meshes: Vec<Mesh>,
    /// RGBA, filtered linearly and clamped to the edge.
    pub textures: Vec<Vec<u8>>,
    pub objects: Vec<Object>,
    /// From each object to clip space. Depths lie in 0..1, which every API keeps.
    pub matrices: [Vec<Mat4>; PHASES],
}

impl Scene {
    pub fn same_mesh(scale: Scale) -> Self {
        Self::triangles(UVec2::splat(scale.pick(512, 96)), scale.pick(20_000, 300), 2.0)
    }

    pub fn mixed(scale: Scale) -> Self {
        // As in a game, most meshes are at the small end.
        let triangles =
            (0..64).map(|index| (2.0 * 100f32.powf(index as f32 / 63.0)).round() as u16);
        Self::grouped(scale, scale.pick(10_000, 200), &Vec::from_iter(triangles), 16, 4.0)
    }

    /// Small objects, so that what the CPU does for each one matters.
    pub fn crowd(scale: Scale, count: usize, moves: bool) -> Self {
        let mut crowd = Self::grouped(scale, count, &[1, 1, 2, 2, 2, 2, 3, 4], 4, 2.0);
        if !moves {
            crowd.matrices = array::from_fn(|_| crowd.matrices[0].clone());
        }
        crowd
    }

    /// Opaque objects, grouped by texture, over a mesh for each count of `triangles`.
    fn grouped(
        scale: Scale,
        count: usize,
        triangles: &[u16],
        textures: usize,
        radius: f32,
    ) -> Self {
        let random = &mut Rng::with_seed(2);
        let objects = (0..count).map(|index| Object {
            mesh: random.usize(..triangles.len()),
            material: Material { texture: Some(index * textures / count), blend: Blend::Off },
        });
        let size = UVec2::splat(scale.pick(512, 96));
        Self {
            size,
            depth: true,
            objects: objects.collect(),
            meshes: triangles.iter().map(|&triangles| fan(triangles, random)).collect(),
            textures: (0..textures).map(|_| gradient(255, random)).collect(),
            matrices: scatter(count, radius, size, random),
        }
    }

    pub fn unbatchable(scale: Scale) -> Self {
        let random = &mut Rng::with_seed(3);
        let (count, textures) = (scale.pick(5_000, 100), 16);
        let blends = [Blend::Off, Blend::Alpha, Blend::Add];
        let material =
            |index| Material { texture: Some(index % textures), blend: blends[index % 3] };
        let size = UVec2::splat(scale.pick(512, 96));
        Self {
            size,
            depth: false,
            objects: (0..count)
                .map(|index| Object { mesh: 0, material: material(index) })
                .collect(),
            meshes: vec![Mesh::square()],
            textures: (0..textures).map(|_| gradient(160, random)).collect(),
            matrices: scatter(count, 3.0, size, random),
        }
    }

    /// A large picture that is quick to draw.
    pub fn to_read(scale: Scale) -> Self {
        Self::triangles(scale.pick(UVec2::new(1920, 1080), UVec2::new(128, 72)), 64, 48.0)
    }

    /// One pixel, which is covered.
    pub fn one_pixel() -> Self {
        Self::triangles(UVec2::ONE, 1, 8.0)
    }

    fn triangles(size: UVec2, count: usize, radius: f32) -> Self {
        let corner = |index: usize| {
            let mut color = [64, 64, 64, 255];
            color[index] = 255;
            vertex(Vec2::from_angle(index as f32 * TAU / 3.0), color)
        };
        Self {
            size,
            depth: false,
            meshes: vec![Mesh { vertices: (0..3).map(corner).collect(), indices: Vec::new() }],
            textures: Vec::new(),
            objects: vec![Object { mesh: 0, material: Material::default() }; count],
            matrices: scatter(count, radius, size, &mut Rng::with_seed(1)),
        }
    }

    pub fn is_textured(&self) -> bool {
        !self.textures.is_empty()
    }

    /// Each object with its matrix.
    pub fn placed(&self, phase: usize) -> impl Iterator<Item = (&Object, &Mat4)> {
        self.objects.iter().zip(&self.matrices[phase])
    }
}

impl Mesh {
    /// Fills clip space, and shows a whole texture.
    pub fn square() -> Self {
        let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
        Self {
            vertices: corners.map(|corner| vertex(corner.into(), [255; 4])).into(),
            indices: vec![0, 1, 2, 0, 2, 3],
        }
    }
}

fn vertex(at: Vec2, color: [u8; 4]) -> Vertex {
    Vertex { position: at.extend(0.0).into(), color, uv: (at * 0.5 + 0.5).into() }
}

fn fan(triangles: u16, random: &mut Rng) -> Mesh {
    let (corners, color) = (triangles + 2, random_color(random));
    let rim = |index| Vec2::from_angle(f32::from(index) * TAU / f32::from(corners));
    Mesh {
        vertices: (0..corners).map(|index| vertex(rim(index), color)).collect(),
        indices: (1..=triangles).flat_map(|index| [0, index, index + 1]).collect(),
    }
}

/// Smooth, because drivers may filter with different precision.
fn gradient(alpha: u8, random: &mut Rng) -> Vec<u8> {
    let [red, green, blue] = array::from_fn(|_| random.u8(64..192));
    let texel = |index| {
        let (x, y) = ((index % TEXTURE_SIZE) as u8, (index / TEXTURE_SIZE) as u8);
        [red + 2 * x, green + 2 * y, blue, alpha]
    };
    (0..TEXTURE_SIZE * TEXTURE_SIZE).flat_map(texel).collect()
}

/// Matrices that give `count` objects a radius in pixels and a depth each, and move them all.
fn scatter(count: usize, radius: f32, size: UVec2, random: &mut Rng) -> [Vec<Mat4>; PHASES] {
    let pixel = 2.0 / size.as_vec2();
    let mut layers: Vec<usize> = (0..count).collect();
    random.shuffle(&mut layers);
    let homes: Vec<_> = layers
        .into_iter()
        .map(|layer| {
            let depth = 0.1 + 0.8 * layer as f32 / count as f32;
            ((Vec2::new(random.f32(), random.f32()) * 1.9 - 0.95).extend(depth), random.f32() * TAU)
        })
        .collect();
    array::from_fn(|phase| {
        let place = |&(home, angle): &(Vec3, f32)| {
            let drift = Vec2::from_angle(angle) * pixel * phase as f32;
            Mat4::from_translation(home + drift.extend(0.0))
                * Mat4::from_scale((pixel * radius).extend(1.0))
                * Mat4::from_quat(Quat::from_rotation_z(angle + phase as f32))
        };
        homes.iter().map(place).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scenes_are_what_their_names_promise() {
        let mixed = Scene::mixed(Scale::Full);
        let triangles: Vec<_> = mixed.meshes.iter().map(|mesh| mesh.indices.len() / 3).collect();
        assert_eq!((triangles.len(), triangles[0], triangles[63]), (64, 2, 200));
        assert_eq!(mixed.objects.chunk_by(|a, b| a.material == b.material).count(), 16);

        for pair in Scene::unbatchable(Scale::Full).objects.windows(2) {
            assert_ne!(pair[0].material.texture, pair[1].material.texture);
            assert_ne!(pair[0].material.blend, pair[1].material.blend);
        }
    }
}
