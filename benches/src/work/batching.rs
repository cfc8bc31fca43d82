//! The three ways in which a peer turns a scene into draw calls.

use std::ops::Range;

use bytemuck::cast_slice;
use glam::{Mat4, Vec3A};

use super::scene::{Material, Scene, Vertex};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Batching {
    /// A draw for each object.
    None,
    /// A draw for each material, of vertices that the CPU has transformed.
    Merged,
    /// A draw for each material and mesh.
    Instanced,
}

impl Batching {
    pub fn describe(self) -> &'static str {
        match self {
            Self::None => "a draw for each object",
            Self::Merged => "merged by hand",
            Self::Instanced => "instanced by hand",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Draw {
    pub material: Material,
    /// Indices if the plan has any, and otherwise vertices.
    pub elements: Range<u32>,
    pub instances: Range<u32>,
}

/// All that can be worked out before the first frame.
pub struct DrawPlan {
    pub batching: Batching,
    /// Every mesh's vertices. A merged plan streams its own instead.
    pub vertices: Vec<Vertex>,
    pub indices: Vec<u32>,
    pub draws: Vec<Draw>,
    /// The bytes that [`DrawPlan::stream`] writes.
    pub stream_bytes: usize,
    /// The objects in the order of their instances.
    order: Vec<usize>,
}

impl DrawPlan {
    pub fn new(scene: &Scene, batching: Batching) -> Self {
        let mut plan = Self {
            batching,
            vertices: Vec::new(),
            indices: Vec::new(),
            draws: Vec::new(),
            stream_bytes: 0,
            order: (0..scene.objects.len()).collect(),
        };
        let parts: Vec<_> = match batching {
            Batching::Merged => {
                scene.objects.iter().map(|object| plan.append(scene, object.mesh)).collect()
            }
            _ => (0..scene.meshes.len()).map(|mesh| plan.append(scene, mesh)).collect(),
        };
        // The depth test makes the picture independent of the order.
        if batching == Batching::Instanced && scene.depth {
            let objects = &scene.objects;
            plan.order.sort_by_key(|&index| (objects[index].material.texture, objects[index].mesh));
        }
        for (place, &index) in (0..).zip(&plan.order) {
            let (material, mesh) = (scene.objects[index].material, scene.objects[index].mesh);
            let elements = parts[if batching == Batching::Merged { index } else { mesh }].clone();
            let last = plan.draws.last_mut().filter(|last| last.material == material);
            match (batching, last) {
                (Batching::Merged, Some(last)) => last.elements.end = elements.end,
                (Batching::Instanced, Some(last)) if last.elements == elements => {
                    last.instances.end += 1;
                }
                (Batching::Instanced, _) => {
                    plan.draws.push(Draw { material, elements, instances: place..place + 1 });
                }
                _ => plan.draws.push(Draw { material, elements, instances: 0..1 }),
            }
        }
        plan.stream_bytes = match batching {
            Batching::None => 0,
            Batching::Merged => size_of_val(std::mem::take(&mut plan.vertices).as_slice()),
            Batching::Instanced => scene.objects.len() * size_of::<Mat4>(),
        };
        plan
    }

    fn append(&mut self, scene: &Scene, mesh: usize) -> Range<u32> {
        let mesh = &scene.meshes[mesh];
        let (base, start) = (self.vertices.len() as u32, self.indices.len() as u32);
        self.vertices.extend(&mesh.vertices);
        self.indices.extend(mesh.indices.iter().map(|&index| base + u32::from(index)));
        if mesh.indices.is_empty() {
            base..self.vertices.len() as u32
        } else {
            start..self.indices.len() as u32
        }
    }

    pub fn vertex_bytes(&self) -> &[u8] {
        cast_slice(&self.vertices)
    }

    /// Writes one frame's transformed vertices or matrices, without reading `out`.
    pub fn stream(&self, scene: &Scene, phase: usize, out: &mut [u8]) {
        match self.batching {
            Batching::None => {}
            Batching::Merged => {
                let mut rest = out.as_chunks_mut::<{ size_of::<Vertex>() }>().0;
                for (object, matrix) in scene.placed(phase) {
                    let vertices = &scene.meshes[object.mesh].vertices;
                    let slots;
                    (slots, rest) = rest.split_at_mut(vertices.len());
                    for (slot, vertex) in slots.iter_mut().zip(vertices) {
                        let position = matrix.transform_point3a(Vec3A::from(vertex.position));
                        *slot = bytemuck::cast(Vertex { position: position.into(), ..*vertex });
                    }
                }
            }
            Batching::Instanced => {
                let slots = out.as_chunks_mut::<{ size_of::<Mat4>() }>().0;
                for (slot, &index) in slots.iter_mut().zip(&self.order) {
                    *slot = bytemuck::cast(scene.matrices[phase][index]);
                }
            }
        }
    }
}
