//! Writes components on the user's behalf, and gives way to the user's own.

use aglow::Error;
use aglow_ecs::{OffscreenTarget, RenderError, SharesWith, Surface};
use bevy_ecs::prelude::*;

/// What the plugin last wrote. A component that differs from it is the user's.
#[derive(Component)]
pub(crate) struct Synced<T: Component>(T);

/// The component, if the user put it there.
pub(crate) fn user_override<'a, T: Component + PartialEq>(
    current: Option<&'a T>,
    written: Option<&Synced<T>>,
) -> Option<&'a T> {
    current.filter(|&current| written.is_none_or(|written| written.0 != *current))
}

pub(crate) trait SyncComponent {
    /// Sets or removes a component, unless the user has given the entity one of that type.
    fn sync<T: Component + PartialEq + Clone>(&mut self, wanted: Option<T>) -> &mut Self;
}

impl SyncComponent for EntityCommands<'_> {
    fn sync<T: Component + PartialEq + Clone>(&mut self, wanted: Option<T>) -> &mut Self {
        self.queue_silenced(move |mut entity: EntityWorldMut| {
            let current = entity.get::<T>();
            if current == wanted.as_ref() || user_override(current, entity.get()).is_some() {
                return;
            }
            match wanted {
                Some(wanted) => entity.insert((Synced(wanted.clone()), wanted)),
                None => entity.remove::<(Synced<T>, T)>(),
            };
        })
    }
}

pub(crate) fn report(errors: &mut MessageWriter<RenderError>, entity: Entity, error: Error) {
    log::error!("entity {entity}: {error}");
    errors.write(RenderError::new(entity, error));
}

pub(crate) type IsTarget = Or<(With<Surface>, With<OffscreenTarget>)>;

/// Puts every target in one share group, since any Bevy mesh may show any image.
pub(crate) fn share_targets(
    targets: Query<Entity, (IsTarget, Without<SharesWith>)>,
    mut group: Local<Option<Entity>>,
    mut commands: Commands,
) {
    for target in &targets {
        let group =
            *group.get_or_insert_with(|| commands.spawn(Name::new("Aglow's share group")).id());
        commands.entity(target).try_insert(SharesWith(group));
    }
}
