//! Sorts meshes into batches, each of one mesh and one material but for its colour.
//!
//! An entity remembers its batch, and looks it up again only when its mesh or material changes.
//! The batches are refilled every frame, so a despawn needs no bookkeeping.

use aglow::TexCoords;
use aglow::glam::{Affine3A, Vec4};
use bevy_ecs::change_detection::Tick;
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use bevy_transform::components::GlobalTransform;
use foldhash::HashMap;

use crate::scene::DataId;
use crate::scene::texture::TextureKey;
use crate::{AlphaMode, Hidden, Layers, Material, Mesh, NeverCulled, Shading, Texture};

/// A mesh, placed.
pub(crate) struct Item {
    pub place: Affine3A,
    /// The centre and radius of a sphere around it.
    pub bounds: Vec4,
    pub color: Vec4,
    pub layers: Layers,
    pub entity: Entity,
}

pub(crate) struct Batch {
    pub mesh: Mesh,
    pub material: Material,
    /// Those that are as modelled, and those that are mirrored.
    pub items: [Vec<Item>; 2],
    /// Names the drawing state, which batches of other meshes may have too.
    pub look: u64,
    /// Never 0, and never used again.
    serial: u64,
    has_members: bool,
}

/// Everything about a material that ends a run of draws, with its numbers as bits.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Look {
    texture: Option<TextureKey>,
    program: Option<DataId>,
    alpha: std::mem::Discriminant<AlphaMode>,
    switches: (TexCoords, bool, Shading),
    tex_matrix: [u32; 16],
    numbers: [[u32; 3]; 3],
}

impl Look {
    fn of(material: &Material, mesh: &Mesh) -> Self {
        let cutoff = if let AlphaMode::Mask(cutoff) = material.alpha { cutoff } else { 0.0 };
        let scalars = [cutoff, material.shininess, material.thickness];
        Self {
            texture: material.texture.as_ref().map(Texture::key),
            program: material.program.as_ref().map(|program| program.values.id),
            alpha: std::mem::discriminant(&material.alpha),
            switches: (material.tex_coords, material.double_sided, shading_of(material, mesh)),
            tex_matrix: material.tex_matrix.to_cols_array().map(f32::to_bits),
            numbers: [material.specular.into(), material.emission.into(), scalars]
                .map(|three: [f32; 3]| three.map(f32::to_bits)),
        }
    }
}

pub(crate) fn shading_of(material: &Material, mesh: &Mesh) -> Shading {
    if mesh.0.has_normals { material.shading } else { Shading::Unlit }
}

/// Where an entity's batch is, as of the last change of its mesh and material.
#[derive(Component, Default)]
pub(crate) struct Membership {
    color: Vec4,
    serial: u64,
    slot: u32,
    changes: [Tick; 2],
}

#[derive(Resource, Default)]
pub(crate) struct Batches {
    slots: Vec<Option<Batch>>,
    free: Vec<u32>,
    /// The filled slots, with equal looks together.
    order: Vec<u32>,
    looks: HashMap<Look, u64>,
    known: HashMap<(u64, DataId), u32>,
    serials: u64,
}

impl Batches {
    pub fn len(&self) -> usize {
        self.order.len()
    }

    pub fn get(&self, slot: u32) -> Option<&Batch> {
        self.slots.get(slot as usize)?.as_ref()
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, &Batch)> {
        self.order.iter().filter_map(|&slot| Some((slot, self.get(slot)?)))
    }

    #[cold]
    fn admit(&mut self, mesh: &Mesh, material: &Material) -> (u32, u64) {
        self.serials += 1;
        let look = *self.looks.entry(Look::of(material, mesh)).or_insert(self.serials);
        let slot = *self.known.entry((look, mesh.0.id)).or_insert_with(|| {
            let slot = self.free.pop().unwrap_or_else(|| {
                self.slots.push(None);
                self.slots.len() as u32 - 1
            });
            self.slots[slot as usize] = Some(Batch {
                mesh: mesh.clone(),
                material: material.clone(),
                items: Default::default(),
                look,
                serial: self.serials,
                has_members: false,
            });
            slot
        });
        (slot, self.get(slot).map_or(0, |batch| batch.serial))
    }

    /// Drops the batches that nobody is in, and sorts the rest if there has been any change.
    fn tidy(&mut self) {
        let mut changed = self.known.len() != self.order.len();
        for (slot, entry) in self.slots.iter_mut().enumerate() {
            if let Some(batch) = entry.take_if(|batch| !batch.has_members) {
                self.known.remove(&(batch.look, batch.mesh.0.id));
                self.free.push(slot as u32);
                changed = true;
            }
        }
        if !changed {
            return;
        }
        let slots = &self.slots;
        let key = |slot: &u32| slots[*slot as usize].as_ref().map(|it| (it.look, it.serial));
        self.order.clear();
        self.order.extend(self.known.values());
        self.order.sort_unstable_by_key(key);
        let look_at = |slot: &u32| key(slot).map(|(look, _)| look);
        self.looks.retain(|_, look| self.order.binary_search_by_key(&Some(*look), look_at).is_ok());
    }
}

#[derive(QueryData)]
#[query_data(mutable)]
pub(crate) struct Placed {
    entity: Entity,
    mesh: Ref<'static, Mesh>,
    material: Option<Ref<'static, Material>>,
    place: &'static GlobalTransform,
    membership: &'static mut Membership,
    layers: Option<&'static Layers>,
    is_hidden: Has<Hidden>,
    is_never_culled: Has<NeverCulled>,
}

pub(crate) fn gather(
    mut meshes: Query<Placed>,
    mut batches: ResMut<Batches>,
    default: Local<Material>,
) {
    scope!("gather");
    let batches = &mut *batches;
    for batch in batches.slots.iter_mut().flatten() {
        batch.items.iter_mut().for_each(Vec::clear);
        batch.has_members = false;
    }
    meshes.iter_mut().for_each(|mut it| {
        let material_change = it.material.as_ref().map_or(Tick::new(0), Ref::last_changed);
        let changes = [it.mesh.last_changed(), material_change];
        let member = it.membership.bypass_change_detection();
        let is_current = member.changes == changes
            && batches.get(member.slot).is_some_and(|batch| batch.serial == member.serial);
        if !is_current {
            let material = it.material.as_deref().unwrap_or(&default);
            let (slot, serial) = batches.admit(&it.mesh, material);
            *member = Membership { color: material.color, serial, slot, changes };
        }
        let Some(batch) = &mut batches.slots[member.slot as usize] else { return };
        batch.has_members = true;
        if it.is_hidden {
            return;
        }
        let (place, mesh) = (it.place.affine(), &*batch.mesh.0);
        let axes = place.matrix3;
        let reach = axes.x_axis.abs() * mesh.half_size.x
            + axes.y_axis.abs() * mesh.half_size.y
            + axes.z_axis.abs() * mesh.half_size.z;
        let radius = if it.is_never_culled { f32::INFINITY } else { reach.length() };
        batch.items[usize::from(axes.determinant() < 0.0)].push(Item {
            place,
            bounds: place.transform_point3a(mesh.center).extend(radius),
            color: member.color,
            layers: it.layers.copied().unwrap_or_default(),
            entity: it.entity,
        });
    });
    batches.tidy();
}
