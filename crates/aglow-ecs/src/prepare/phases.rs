//! Frustum culling and sorting: what each view draws, and in what order.

use std::ops::Range;

use aglow::Error;
use aglow::glam::Vec3A;
use bevy_ecs::prelude::*;

use crate::FrameStats;
use crate::extract::ExtractedFrame;
use crate::extract::bins::{Bin, Bins, MeshInstance};
use crate::extract::text::ExtractedTexts;
use crate::extract::view::ExtractedView;
use crate::scene::SpawnOrder;

/// A bin of which a view sees something.
pub(crate) struct QueuedBin {
    pub slot: u32,
    pub is_mirrored: bool,
    /// The first instance that is in view. The opaque pass culls those after it as it draws them,
    /// so that a large bin goes through the cache once.
    pub first_visible: usize,
    pub bindings: Result<Bindings, NotReady>,
}

/// The GPU objects that a bin is drawn with.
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

/// Why a bin cannot be drawn in this frame.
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
    /// An index into the queued bins, and one into that bin's instances.
    Mesh { queued: u32, instance: u32 },
    /// An index into the extracted labels.
    Label(usize),
}

/// One view's part of each list.
pub(crate) struct ViewPhases {
    pub bins: Range<usize>,
    blended: Range<usize>,
    transparent: Range<usize>,
}

#[derive(Resource, Default)]
pub(crate) struct RenderPhases {
    /// One for each extracted view.
    pub views: Vec<ViewPhases>,
    /// Opaque and blended ones alike, with equal materials together.
    pub bins: Vec<QueuedBin>,
    /// From back to front.
    blended: Vec<SortEntry>,
    /// The same, with the labels among them.
    transparent: Vec<TransparentItem>,
}

impl RenderPhases {
    pub(super) fn clear(&mut self) {
        self.views.clear();
        self.bins.clear();
        self.blended.clear();
        self.transparent.clear();
    }

    pub fn bins_of(&self, view: usize) -> &[QueuedBin] {
        &self.bins[self.views[view].bins.clone()]
    }

    pub fn transparent_of(&self, view: usize) -> &[TransparentItem] {
        &self.transparent[self.views[view].transparent.clone()]
    }
}

/// The test of whether a view sees an instance of a bin. It counts those outside the frustum.
#[inline]
pub(crate) fn visibility_test(
    view: &ExtractedView,
    bin: &Bin,
    culled: &mut usize,
) -> impl FnMut(&MeshInstance) -> bool {
    let (layers, frustum) = (view.layers, view.frustum(bin.thickness()));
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

fn sort_back_to_front(entries: &mut [SortEntry]) {
    entries.sort_unstable_by(|a, b| b.distance.total_cmp(&a.distance).then(a.order.cmp(&b.order)));
}

pub(crate) fn queue_meshes(
    frame: Res<ExtractedFrame>,
    bins: Res<Bins>,
    mut phases: ResMut<RenderPhases>,
    mut stats: ResMut<FrameStats>,
) {
    scope!("cull and sort");
    phases.clear();
    for view in &frame.views {
        let (first_bin, first_blended) = (phases.bins.len(), phases.blended.len());
        stats.culled += phases.queue_bins(view, &bins);
        sort_back_to_front(&mut phases.blended[first_blended..]);
        let (bins, blended) = (first_bin..phases.bins.len(), first_blended..phases.blended.len());
        phases.views.push(ViewPhases { bins, blended, transparent: 0..0 });
    }
}

/// Makes each view's transparent phase, from its blended meshes and the labels that it sees.
pub(crate) fn queue_transparent(
    frame: Res<ExtractedFrame>,
    bins: Res<Bins>,
    texts: Res<ExtractedTexts>,
    mut phases: ResMut<RenderPhases>,
    mut labels: Local<Vec<SortEntry>>,
) {
    phases.transparent.clear();
    for (index, view) in frame.views.iter().enumerate() {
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
        sort_back_to_front(&mut labels);
        let (start, blended) = (phases.transparent.len(), phases.views[index].blended.clone());
        phases.merge(view, &bins, blended, &mut labels);
        phases.views[index].transparent = start..phases.transparent.len();
    }
}

impl RenderPhases {
    /// Adds the bins that `view` sees, and their instances to `blended` if they need sorting.
    /// Says how many instances it culled.
    fn queue_bins(&mut self, view: &ExtractedView, bins: &Bins) -> usize {
        let mut culled = 0;
        // Mirrored meshes need another winding, so they come after all the others.
        for is_mirrored in [false, true] {
            for (slot, bin) in bins.iter() {
                let list = bin.list(is_mirrored);
                if list.instances.is_empty() {
                    continue;
                }
                let mut is_visible = visibility_test(view, bin, &mut culled);
                let mut visible =
                    list.instances.iter().enumerate().filter(|(_, it)| is_visible(it)).peekable();
                let Some(&(first_visible, _)) = visible.peek() else { continue };
                let (queued, bindings) = (self.bins.len() as u32, Err(NotReady::Waiting));
                self.bins.push(QueuedBin { slot, is_mirrored, first_visible, bindings });
                if bin.is_blended {
                    self.blended.extend(visible.map(|(index, instance)| SortEntry {
                        distance: view.distance_to(Vec3A::from_vec4(instance.bounds)),
                        order: list.spawn_orders[index],
                        item: TransparentItem::Mesh { queued, instance: index as u32 },
                    }));
                }
            }
        }
        culled
    }

    /// Merges some blended meshes and the labels, each from back to front, into the transparent phase.
    ///
    /// A label goes beneath only those meshes that are wholly nearer. By centres alone, a wide
    /// sheet of water would cover the labels above its far half.
    fn merge(
        &mut self,
        view: &ExtractedView,
        bins: &Bins,
        blended: Range<usize>,
        labels: &mut Vec<SortEntry>,
    ) {
        let farthest = |entry: &SortEntry| {
            let TransparentItem::Mesh { queued, instance } = entry.item else {
                return entry.distance;
            };
            let QueuedBin { slot, is_mirrored, .. } = self.bins[queued as usize];
            let instance = &bins[slot].list(is_mirrored).instances[instance as usize];
            let half_size = bins[slot].half_size;
            entry.distance + view.half_depth_of(&instance.world_from_local.matrix3, half_size)
        };
        let start = self.transparent.len();
        let mut meshes = self.blended[blended].iter().rev().peekable();
        for label in labels.drain(..).rev() {
            while let Some(mesh) = meshes.next_if(|mesh| farthest(mesh) < label.distance) {
                self.transparent.push(mesh.item);
            }
            self.transparent.push(label.item);
        }
        self.transparent.extend(meshes.map(|mesh| mesh.item));
        self.transparent[start..].reverse();
    }
}
