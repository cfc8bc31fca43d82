//! The components of a scene: what there is to see, and where it is seen from.

pub(crate) mod light;
pub(crate) mod material;
pub(crate) mod mesh;
pub(crate) mod program;
mod shapes;
pub(crate) mod text;
pub(crate) mod texture;
pub(crate) mod view;

use std::sync::atomic::{AtomicU64, Ordering};

use bevy_ecs::component::Component;

/// Names data that never changes, for as long as the process runs. A later id is greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct DataId(u64);

impl DataId {
    pub fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// When an entity got its mesh or text. It breaks ties in the order of drawing, since nothing that
/// happens to the entity later changes it.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[component(clone_behavior = Ignore)]
pub(crate) struct SpawnOrder(u64);

impl SpawnOrder {
    pub const LAST: Self = Self(u64::MAX);
}

impl Default for SpawnOrder {
    fn default() -> Self {
        Self(DataId::fresh().0)
    }
}

/// Leaves a mesh, view, light or text out. Its children are still drawn.
#[doc(alias = "Visibility")]
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Hidden;

/// Draws a mesh even when its bounds are out of view, as a program that moves vertices needs.
#[doc(alias = "NoFrustumCulling")]
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NeverCulled;

/// A bit for each layer that an entity is on. A view sees the meshes, lights and labels with which
/// it has a layer in common. Without this component an entity is on layer 0.
#[doc(alias = "RenderLayers")]
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layers(pub u64);

impl Layers {
    /// Every layer.
    pub const ALL: Self = Self(!0);

    /// One layer alone.
    pub const fn only(layer: u32) -> Self {
        Self(0).with(layer)
    }

    /// Adds a layer. There are 64, so a higher number adds none.
    #[must_use]
    pub const fn with(self, layer: u32) -> Self {
        Self(self.0 | 1u64.unbounded_shl(layer))
    }

    pub(crate) fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl Default for Layers {
    fn default() -> Self {
        Self::only(0)
    }
}
