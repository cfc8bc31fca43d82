//! Visibility, layers and culling.

use aglow_ecs::{Hidden, Layers, NeverCulled};
use bevy_camera::Camera;
use bevy_camera::visibility::{InheritedVisibility, NoFrustumCulling, RenderLayers};
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryFilter;
use bevy_ecs::system::SystemParam;

use crate::sync::SyncComponent;

/// The entities whose `T` has changed or gone.
#[derive(SystemParam)]
pub(crate) struct Changes<'w, 's, T: Component, F: QueryFilter + 'static = ()> {
    changed: Query<'w, 's, (Entity, &'static T), (Changed<T>, F)>,
    removed: RemovedComponents<'w, 's, T>,
}

impl<T: Component, F: QueryFilter> Changes<'_, '_, T, F> {
    fn sync<U>(&mut self, commands: &mut Commands, translate: impl Fn(&T) -> Option<U>)
    where
        U: Component + PartialEq + Clone,
    {
        let removed = self.removed.read().map(|entity| (entity, None));
        let changed = self.changed.iter().map(|(entity, value)| (entity, translate(value)));
        for (entity, wanted) in removed.chain(changed) {
            commands.entity(entity).sync(wanted);
        }
    }
}

pub(crate) fn sync(
    mut visibility: Changes<InheritedVisibility, Without<Camera>>,
    mut layers: Changes<RenderLayers>,
    mut culling: Changes<NoFrustumCulling>,
    mut commands: Commands,
) {
    visibility.sync(&mut commands, |visible| (!visible.get()).then_some(Hidden));
    layers.sync(&mut commands, |layers| Some(Layers(layers.bits().first().copied().unwrap_or(0))));
    culling.sync(&mut commands, |_| Some(NeverCulled));
}
