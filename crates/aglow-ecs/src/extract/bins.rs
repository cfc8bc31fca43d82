//! Sorts meshes into bins, each of one mesh and one material but for its colour.
//!
//! An entity remembers its bin, and looks it up again only when its mesh or material changes.
//! The bins are refilled every frame, so a despawn needs no bookkeeping.

use aglow::TexCoords;
use aglow::glam::{Affine3A, Vec3A, Vec4};
use bevy_ecs::change_detection::Tick;
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use bevy_transform::components::GlobalTransform;
use foldhash::HashMap;

use super::matrix::{may_be_singular, thickened};
use crate::scene::texture::TextureKey;
use crate::scene::{DataId, SpawnOrder};
use crate::{AlphaMode, FrameStats, Hidden, Layers, Material, Mesh, NeverCulled, Shading, Texture};

/// One entity of a bin.
pub(crate) struct MeshInstance {
    pub world_from_local: Affine3A,
    /// The centre and radius of its bounding sphere.
    pub bounds: Vec4,
    pub color: Vec4,
    pub layers: Layers,
    pub entity: Entity,
}

#[derive(Default)]
pub(crate) struct InstanceList {
    pub instances: Vec<MeshInstance>,
    /// One for each instance, if the bin is blended. Opaque ones are spared the bytes.
    pub spawn_orders: Vec<SpawnOrder>,
}

pub(crate) struct Bin {
    pub mesh: Mesh,
    pub material: Material,
    /// Bins of other meshes have the same if they need the same state.
    pub material_id: MaterialId,
    /// These three are copies, which spare each entity a look at the mesh and the material.
    pub is_blended: bool,
    center: Vec3A,
    pub half_size: Vec3A,
    /// Those that are as modelled, and those that are mirrored.
    lists: [InstanceList; 2],
    /// Never 0, and never used again.
    serial: u64,
    /// That of its oldest entity, or `LAST` while it has none.
    first_spawned: SpawnOrder,
    /// What that was when the bins were last sorted.
    sorted_as: SpawnOrder,
}

impl Bin {
    pub fn list(&self, is_mirrored: bool) -> &InstanceList {
        &self.lists[usize::from(is_mirrored)]
    }

    /// The centre and radius of a sphere around its mesh.
    #[inline]
    fn bounds_at(&self, world_from_local: &Affine3A, is_never_culled: bool) -> Vec4 {
        let axes = world_from_local.matrix3;
        let reach = axes.x_axis.abs() * self.half_size.x
            + axes.y_axis.abs() * self.half_size.y
            + axes.z_axis.abs() * self.half_size.z;
        let radius = if is_never_culled { f32::INFINITY } else { reach.length() };
        world_from_local.transform_point3a(self.center).extend(radius)
    }

    /// If the instance that was just added is singular, has it [`thickened`], and so not mirrored.
    #[cold]
    fn thicken_last(&mut self, is_mirrored: bool) {
        let list = &mut self.lists[usize::from(is_mirrored)];
        let Some(last) = list.instances.last_mut() else { return };
        let Some(axes) = thickened(&last.world_from_local.matrix3) else { return };
        last.world_from_local.matrix3 = axes;
        let (instance, spawn_order) = (list.instances.pop(), list.spawn_orders.pop());
        self.lists[0].instances.extend(instance);
        self.lists[0].spawn_orders.extend(spawn_order);
    }

    pub fn shading(&self) -> Shading {
        shading_of(&self.material, &self.mesh)
    }

    /// The width of its points or lines in pixels, or 0 if it has triangles.
    pub fn thickness(&self) -> f32 {
        if self.mesh.0.is_points_or_lines() { self.material.thickness.max(1.0) } else { 0.0 }
    }
}

/// An interned [`MaterialKey`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct MaterialId(u64);

/// Everything about a material that needs a bin of its own, with its numbers as bits.
#[derive(Clone, PartialEq, Eq, Hash)]
struct MaterialKey {
    texture: Option<TextureKey>,
    program: Option<DataId>,
    alpha: std::mem::Discriminant<AlphaMode>,
    switches: (TexCoords, bool, Shading),
    tex_matrix: [u32; 16],
    numbers: [[u32; 3]; 3],
}

impl MaterialKey {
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

fn shading_of(material: &Material, mesh: &Mesh) -> Shading {
    if mesh.0.has_normals { material.shading } else { Shading::Unlit }
}

/// The alpha test sees 8 bits. Where the colour is the only alpha, a mask is decided here, exactly.
fn color_of(material: &Material, mesh: &Mesh) -> Vec4 {
    let is_plain = material.texture.is_none() && material.program.is_none() && !mesh.0.has_colors;
    match material.alpha {
        AlphaMode::Mask(cutoff) if is_plain => {
            material.color.with_w(f32::from(material.color.w >= cutoff))
        }
        _ => material.color,
    }
}

/// Where an entity's bin is, as of the last change of its mesh and material.
#[derive(Component, Default)]
pub(crate) struct BinIndex {
    color: Vec4,
    spawn_order: SpawnOrder,
    serial: u64,
    slot: u32,
    changes: [Tick; 2],
}

#[derive(Resource, Default)]
pub(crate) struct Bins {
    slots: Vec<Option<Bin>>,
    free: Vec<u32>,
    /// The filled slots, in the order of drawing.
    order: Vec<u32>,
    materials: HashMap<MaterialKey, MaterialId>,
    known: HashMap<(MaterialId, DataId), u32>,
    serials: u64,
    /// Each material's oldest entity, while the bins are sorted.
    first_spawned: HashMap<MaterialId, SpawnOrder>,
}

impl std::ops::Index<u32> for Bins {
    type Output = Bin;

    /// A slot that [`Bins::iter`] gave stays filled until the next extraction.
    fn index(&self, slot: u32) -> &Bin {
        self.get(slot).expect("the slot is of this frame")
    }
}

impl Bins {
    fn get(&self, slot: u32) -> Option<&Bin> {
        self.slots.get(slot as usize)?.as_ref()
    }

    /// Each bin and its slot, with equal materials together.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &Bin)> {
        self.order.iter().map(|&slot| (slot, &self[slot]))
    }

    /// Gives the slot and serial of the bin for a mesh and a material.
    #[cold]
    fn find_or_add(&mut self, mesh: &Mesh, material: &Material) -> (u32, u64) {
        self.serials += 1;
        let key = MaterialKey::of(material, mesh);
        let material_id = *self.materials.entry(key).or_insert(MaterialId(self.serials));
        let slot = *self.known.entry((material_id, mesh.0.id)).or_insert_with(|| {
            let slot = self.free.pop().unwrap_or_else(|| {
                self.slots.push(None);
                self.slots.len() as u32 - 1
            });
            self.slots[slot as usize] = Some(Bin {
                mesh: mesh.clone(),
                material: material.clone(),
                material_id,
                is_blended: material.alpha.blends(),
                center: mesh.0.center,
                half_size: mesh.0.half_size,
                lists: Default::default(),
                serial: self.serials,
                first_spawned: SpawnOrder::LAST,
                sorted_as: SpawnOrder::LAST,
            });
            slot
        });
        (slot, self[slot].serial)
    }

    /// Drops the empty bins, and sorts the rest if there has been any change.
    ///
    /// They go by their oldest entities, so editing a material does not move it past another.
    fn prune_and_sort(&mut self) {
        let mut is_dirty = false;
        for (slot, entry) in (0..).zip(&mut self.slots) {
            if let Some(bin) = entry.take_if(|bin| bin.first_spawned == SpawnOrder::LAST) {
                self.known.remove(&(bin.material_id, bin.mesh.0.id));
                self.free.push(slot);
                is_dirty = true;
            } else if let Some(Bin { first_spawned, sorted_as, .. }) = entry {
                is_dirty |= std::mem::replace(sorted_as, *first_spawned) != *first_spawned;
            }
        }
        if !is_dirty {
            return;
        }
        self.first_spawned.clear();
        for bin in self.slots.iter().flatten() {
            let first = self.first_spawned.entry(bin.material_id).or_insert(SpawnOrder::LAST);
            *first = bin.first_spawned.min(*first);
        }
        self.materials.retain(|_, id| self.first_spawned.contains_key(id));
        let mut order = std::mem::take(&mut self.order);
        order.clear();
        order.extend(self.known.values());
        order.sort_by_cached_key(|&slot| {
            (self.first_spawned[&self[slot].material_id], self[slot].first_spawned)
        });
        self.order = order;
    }
}

#[derive(QueryData)]
#[query_data(mutable)]
pub(crate) struct MeshQuery {
    entity: Entity,
    mesh: Ref<'static, Mesh>,
    material: Option<Ref<'static, Material>>,
    transform: &'static GlobalTransform,
    index: &'static mut BinIndex,
    layers: Option<&'static Layers>,
    is_hidden: Has<Hidden>,
    is_never_culled: Has<NeverCulled>,
}

pub(crate) fn extract_meshes(
    mut meshes: Query<MeshQuery>,
    mut bins: ResMut<Bins>,
    mut stats: ResMut<FrameStats>,
    default: Local<Material>,
) {
    scope!("extract meshes");
    let bins = &mut *bins;
    for bin in bins.slots.iter_mut().flatten() {
        for list in &mut bin.lists {
            list.instances.clear();
            list.spawn_orders.clear();
        }
        bin.first_spawned = SpawnOrder::LAST;
    }
    meshes.iter_mut().for_each(|mut it| {
        let material_change = it.material.as_ref().map_or(Tick::new(0), Ref::last_changed);
        let changes = [it.mesh.last_changed(), material_change];
        let index = it.index.bypass_change_detection();
        let is_current = index.changes == changes
            && bins.get(index.slot).is_some_and(|bin| bin.serial == index.serial);
        if !is_current {
            let material = it.material.as_deref().unwrap_or(&default);
            let (slot, serial) = bins.find_or_add(&it.mesh, material);
            let color = color_of(material, &it.mesh);
            *index = BinIndex { color, serial, slot, changes, spawn_order: index.spawn_order };
        }
        let Some(bin) = &mut bins.slots[index.slot as usize] else { return };
        bin.first_spawned = bin.first_spawned.min(index.spawn_order);
        if it.is_hidden {
            return;
        }
        let world_from_local = it.transform.affine();
        let determinant = world_from_local.matrix3.determinant();
        let instance = MeshInstance {
            world_from_local,
            bounds: bin.bounds_at(&world_from_local, it.is_never_culled),
            color: index.color,
            layers: it.layers.copied().unwrap_or_default(),
            entity: it.entity,
        };
        let is_mirrored = determinant < 0.0;
        let list = &mut bin.lists[usize::from(is_mirrored)];
        list.instances.push(instance);
        if bin.is_blended {
            list.spawn_orders.push(index.spawn_order);
        }
        if may_be_singular(&world_from_local.matrix3, determinant) {
            bin.thicken_last(is_mirrored);
        }
    });
    bins.prune_and_sort();
    stats.batches = bins.order.len();
}
