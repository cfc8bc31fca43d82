//! Gives each queued bin its GPU objects, and uploads the missing ones: first come, first served.

use aglow::Result;
use bevy_ecs::prelude::*;
use foldhash::HashMap;

use super::DrawOrder;
use super::phases::{Bindings, MaterialBindings, NotReady, RenderPhases};
use crate::extract::ExtractedFrame;
use crate::extract::bins::{Bin, Bins, MaterialId};
use crate::resources::assets::{Asset, AssetCache, GpuAssets};
use crate::resources::{RenderResources, TargetContext};
use crate::scene::DataId;
use crate::scene::texture::TextureSource;
use crate::{Material, Texture};

/// How many bytes of meshes and textures a frame may upload: 64 MiB at first.
///
/// Entities whose data does not fit are left out until a later frame has room, and are served in
/// the order in which they began to wait. A frame always serves the first, however large its data.
#[doc(alias = "RenderAssetBytesPerFrame")]
#[derive(Resource, Clone, Copy, Debug, PartialEq, Eq)]
pub struct UploadBudget(pub usize);

impl UploadBudget {
    /// Everything is drawn in the frame in which it appears.
    pub const UNLIMITED: Self = Self(usize::MAX);
}

impl Default for UploadBudget {
    fn default() -> Self {
        Self(64 << 20)
    }
}

/// What holds a place in the queue. Both do, since an entity may get new data in every frame that
/// it waits, and data may get a new entity.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Waiter {
    Entity(Entity),
    Asset(DataId),
}

/// A queued bin that lacks something.
struct Request {
    ticket: u64,
    target: Entity,
    /// An index into the queued bins.
    queued: usize,
    /// Its first visible entity.
    entity: Entity,
}

#[derive(Default)]
pub(crate) struct UploadQueue {
    requests: Vec<Request>,
    /// What the last frame left waiting, by share group. Lower tickets are served first.
    tickets: HashMap<(Entity, Waiter), u64>,
    issued: u64,
}

pub(crate) fn prepare_bins(
    frame: Res<ExtractedFrame>,
    bins: Res<Bins>,
    order: Res<DrawOrder>,
    budget: Res<UploadBudget>,
    mut resources: RenderResources,
    mut phases: ResMut<RenderPhases>,
    mut queue: Local<UploadQueue>,
) {
    scope!("upload");
    let UploadQueue { requests, tickets, issued } = &mut *queue;
    let RenderPhases { views, bins: queued_bins, .. } = &mut *phases;
    for target in order.targets.iter().map(|&index| &frame.targets[index]) {
        let Ok(owner) = resources.context_of(target.entity) else { continue };
        let mut binder = Binder::new(&owner, target.entity);
        for index in views[target.views.clone()].iter().flat_map(|view| view.bins.clone()) {
            let queued = &mut queued_bins[index];
            let bin = &bins[queued.slot];
            queued.bindings = binder.bind(bin);
            if let Err(NotReady::Waiting) = queued.bindings {
                let entity = bin.list(queued.is_mirrored).instances[queued.first_visible].entity;
                let held = waiters(entity, bin, owner.assets)
                    .filter_map(|waiter| tickets.get(&(owner.group, waiter)).copied());
                *issued += 1;
                let ticket = held.min().unwrap_or(*issued);
                requests.push(Request { ticket, target: target.entity, queued: index, entity });
            }
        }
    }

    tickets.clear();
    requests.sort_unstable_by_key(|request| (request.ticket, request.queued));
    let mut spent = 0;
    for Request { ticket, target, queued, entity } in requests.drain(..) {
        let Ok(mut owner) = order.upload_context(target, &mut resources) else { continue };
        let queued = &mut queued_bins[queued];
        let bin = &bins[queued.slot];
        let bytes: usize = missing(bin, owner.assets).map(|(_, bytes)| bytes).sum();
        // One that does not fit holds up none behind it, since it is nearer the front next time.
        if spent == 0 || bytes <= budget.0.saturating_sub(spent) {
            spent += bytes;
            upload(bin, &mut owner);
            queued.bindings = Binder::new(&owner, target).bind(bin);
        } else {
            for waiter in waiters(entity, bin, owner.assets) {
                tickets.entry((owner.group, waiter)).or_insert(ticket);
            }
        }
    }
}

/// The mesh and textures of a bin that are still to be uploaded, with their sizes.
fn missing(bin: &Bin, assets: &GpuAssets) -> impl Iterator<Item = (DataId, usize)> {
    fn if_missing<A: Asset>(data: &A, cache: &AssetCache<A>) -> Option<(DataId, usize)> {
        cache.get(data).is_none().then(|| (data.id(), data.upload_bytes()))
    }
    let textures = bin.material.textures().filter_map(Texture::data);
    let textures = textures.filter_map(|data| if_missing(&**data, &assets.textures));
    if_missing(&*bin.mesh.0, &assets.meshes).into_iter().chain(textures)
}

fn waiters(entity: Entity, bin: &Bin, assets: &GpuAssets) -> impl Iterator<Item = Waiter> {
    missing(bin, assets).map(|(id, _)| Waiter::Asset(id)).chain([Waiter::Entity(entity)])
}

fn upload(bin: &Bin, TargetContext { context, assets, .. }: &mut TargetContext) {
    assets.meshes.upload_if_missing(&bin.mesh.0, context);
    if let Some(program) = &bin.material.program {
        assets.programs.upload_if_missing(&program.code, context);
    }
    for data in bin.material.textures().filter_map(Texture::data) {
        assets.textures.upload_if_missing(data, context);
    }
}

/// Looks up the objects with which one target draws bins.
struct Binder<'a> {
    owner: &'a TargetContext<'a>,
    target: Entity,
    /// Bins of one material come together, and share its bindings.
    last: Option<(MaterialId, MaterialBindings)>,
}

fn resident<A: Asset<Gpu: Clone>>(data: &A, cache: &AssetCache<A>) -> Result<A::Gpu, NotReady> {
    Ok(cache.get(data).ok_or(NotReady::Waiting)?.clone()?)
}

impl<'a> Binder<'a> {
    fn new(owner: &'a TargetContext<'a>, target: Entity) -> Self {
        Self { owner, target, last: None }
    }

    fn bind(&mut self, bin: &Bin) -> Result<Bindings, NotReady> {
        let mesh = resident(&*bin.mesh.0, &self.owner.assets.meshes)?;
        let material = match &self.last {
            Some((id, material)) if *id == bin.material_id => material,
            _ => &self.last.insert((bin.material_id, self.material(&bin.material)?)).1,
        };
        Ok(Bindings { mesh, material: material.clone() })
    }

    fn material(&self, material: &Material) -> Result<MaterialBindings, NotReady> {
        Ok(MaterialBindings {
            program: material.program.as_ref().map(|it| self.program(it)).transpose()?,
            texture: material.built_in_texture().map(|it| self.texture(it)).transpose()?,
        })
    }

    fn program(&self, wanted: &crate::Program) -> Result<aglow::Program, NotReady> {
        let mut program = resident(&*wanted.code, &self.owner.assets.programs)?;
        for (name, set) in &wanted.values.uniforms {
            set(&mut program, name)?;
        }
        for (name, texture) in &wanted.values.textures {
            program.set_texture(name, &self.texture(texture)?)?;
        }
        Ok(program)
    }

    fn texture(&self, texture: &Texture) -> Result<aglow::Texture, NotReady> {
        let TargetContext { assets, targets, group, .. } = self.owner;
        let found = match &texture.source {
            TextureSource::Data(data) => resident(&**data, &assets.textures)?,
            TextureSource::Target(shown) => targets.texture(*shown, self.target, *group)?,
        };
        Ok(texture.sampler.map(|sampler| found.with_sampler(sampler)).unwrap_or(found))
    }
}
