//! Frustum culling and sorting: what each view draws, and in what order.

use std::ops::Range;

use aglow::Error;
use aglow::glam::Vec3A;
use bevy_ecs::prelude::*;

use crate::FrameStats;
use crate::extract::ExtractedFrame;
use crate::extract::batches::{Batch, Batches, MeshInstance};
use crate::extract::text::ExtractedTexts;
use crate::extract::view::ExtractedView;
use crate::scene::SpawnOrder;

/// A batch of which a view sees something.
pub(crate) struct QueuedBatch {
    pub slot: u32,
    pub is_mirrored: bool,
    /// The first instance that is in view. The opaque pass culls those after it as it draws them,
    /// so that a large batch goes through the cache once.
    pub first_visible: usize,
    pub bindings: Result<Bindings, NotReady>,
}

/// The GPU objects that a batch is drawn with.
pub(crate) struct Bindings {
    pub mesh: aglow::Mesh,
    pub material: MaterialBindings,
}

#[derive(Clone)]
pub(crate) struct MaterialBindings {
    /// With its uniforms and textures set.
    pub program: Option<aglow::Program>,
    pub texture: Option<aglow::Texture>,
}

/// Why a batch cannot be drawn in this frame.
pub(crate) enum NotReady {
    /// It waits for an upload.
    Waiting,
    Failed(Error),
}

impl From<Error> for NotReady {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Something that is drawn from back to front.
#[derive(Clone, Copy)]
pub(crate) enum TransparentItem {
    /// An index into the queued batches, and one into that batch's instances.
    Mesh { queued: u32, instance: u32 },
    /// An index into the extracted labels.
    Label(usize),
}

/// One view's part of each list.
pub(crate) struct ViewPhases {
    pub batches: Range<usize>,
    pub transparent: Range<usize>,
}

#[derive(Resource, Default)]
pub(crate) struct RenderPhases {
    /// One for each extracted view.
    pub views: Vec<ViewPhases>,
    /// Opaque and blended ones alike, with equal materials together.
    pub batches: Vec<QueuedBatch>,
    pub transparent: Vec<TransparentItem>,
}

impl RenderPhases {
    pub(super) fn clear(&mut self) {
        self.views.clear();
        self.batches.clear();
        self.transparent.clear();
    }

    pub fn batches_of(&self, view: usize) -> &[QueuedBatch] {
        &self.batches[self.views[view].batches.clone()]
    }

    pub fn transparent_of(&self, view: usize) -> &[TransparentItem] {
        &self.transparent[self.views[view].transparent.clone()]
    }
}

/// The test of whether a view sees an instance of a batch. It counts those outside the frustum.
#[inline]
pub(crate) fn visibility_test(
    view: &ExtractedView,
    batch: &Batch,
    culled: &mut usize,
) -> impl FnMut(&MeshInstance) -> bool {
    let (layers, frustum) = (view.layers, view.frustum(batch.thickness()));
    move |instance| {
        layers.intersects(instance.layers) && {
            let is_in_view = frustum.intersects(instance.bounds);
            *culled += usize::from(!is_in_view);
            is_in_view
        }
    }
}

pub(crate) struct SortEntry {
    distance: f32,
    order: SpawnOrder,
    item: TransparentItem,
}

#[derive(Default)]
pub(crate) struct SortBuffers {
    meshes: Vec<SortEntry>,
    labels: Vec<SortEntry>,
}

pub(crate) fn queue(
    frame: Res<ExtractedFrame>,
    batches: Res<Batches>,
    texts: Res<ExtractedTexts>,
    mut phases: ResMut<RenderPhases>,
    mut stats: ResMut<FrameStats>,
    mut buffers: Local<SortBuffers>,
) {
    scope!("cull and sort");
    phases.clear();
    let SortBuffers { meshes, labels } = &mut *buffers;
    for view in &frame.views {
        let (first_batch, first_item) = (phases.batches.len(), phases.transparent.len());
        stats.culled += phases.queue_batches(view, &batches, meshes);

        let (target, frustum) = (frame.targets[view.target].entity, view.frustum(0.0));
        let visible = texts.labels.iter().enumerate().filter(|(_, label)| {
            view.layers.intersects(label.layers)
                && label.only_on.is_none_or(|only| only == target)
                && frustum.intersects(label.position.extend(0.0))
        });
        labels.extend(visible.map(|(index, label)| SortEntry {
            distance: view.distance_to(label.position),
            order: label.text.order,
            item: TransparentItem::Label(index),
        }));

        for entries in [&mut *meshes, &mut *labels] {
            entries.sort_unstable_by(|a, b| {
                b.distance.total_cmp(&a.distance).then(a.order.cmp(&b.order))
            });
        }
        phases.merge(view, &batches, meshes, labels);
        let batches = first_batch..phases.batches.len();
        let transparent = first_item..phases.transparent.len();
        phases.views.push(ViewPhases { batches, transparent });
    }
}

impl RenderPhases {
    /// Adds the batches that `view` sees, and their instances to `blended` if they need sorting.
    /// Says how many instances it culled.
    fn queue_batches(
        &mut self,
        view: &ExtractedView,
        batches: &Batches,
        blended: &mut Vec<SortEntry>,
    ) -> usize {
        let mut culled = 0;
        // Mirrored meshes need another winding, so they come after all the others.
        for is_mirrored in [false, true] {
            for (slot, batch) in batches.iter() {
                let list = batch.list(is_mirrored);
                if list.instances.is_empty() {
                    continue;
                }
                let mut is_visible = visibility_test(view, batch, &mut culled);
                let mut visible =
                    list.instances.iter().enumerate().filter(|(_, it)| is_visible(it)).peekable();
                let Some(&(first_visible, _)) = visible.peek() else { continue };
                let (queued, bindings) = (self.batches.len() as u32, Err(NotReady::Waiting));
                self.batches.push(QueuedBatch { slot, is_mirrored, first_visible, bindings });
                if batch.is_blended {
                    blended.extend(visible.map(|(index, instance)| SortEntry {
                        distance: view.distance_to(Vec3A::from_vec4(instance.bounds)),
                        order: list.spawn_orders[index],
                        item: TransparentItem::Mesh { queued, instance: index as u32 },
                    }));
                }
            }
        }
        culled
    }

    /// Empties two lists, each from back to front, into the transparent phase.
    ///
    /// A label goes beneath only those meshes that are wholly nearer. By centres alone, a wide
    /// sheet of water would cover the labels above its far half.
    fn merge(
        &mut self,
        view: &ExtractedView,
        batches: &Batches,
        meshes: &mut Vec<SortEntry>,
        labels: &mut Vec<SortEntry>,
    ) {
        let farthest = |entry: &SortEntry| {
            let TransparentItem::Mesh { queued, instance } = entry.item else {
                return entry.distance;
            };
            let QueuedBatch { slot, is_mirrored, .. } = self.batches[queued as usize];
            let instance = &batches[slot].list(is_mirrored).instances[instance as usize];
            let half_size = batches[slot].half_size;
            entry.distance + view.half_depth_of(&instance.world_from_local.matrix3, half_size)
        };
        let start = self.transparent.len();
        for label in labels.drain(..).rev() {
            while let Some(mesh) = meshes.pop_if(|mesh| farthest(mesh) < label.distance) {
                self.transparent.push(mesh.item);
            }
            self.transparent.push(label.item);
        }
        self.transparent.extend(meshes.drain(..).rev().map(|mesh| mesh.item));
        self.transparent[start..].reverse();
    }
}
