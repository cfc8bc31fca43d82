//! Works out `GlobalTransform`s for a world that has no engine to do it. Bevy's own systems need a
//! task pool, and allocate as they spread their work.

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_transform::components::{GlobalTransform, Transform};

type Moved = Or<(Changed<Transform>, Added<GlobalTransform>)>;
/// A disabled entity is followed too, or a move meanwhile would never be seen.
type Any = Allow<Disabled>;
type Root = (Without<ChildOf>, Any);
type Transforms<'a> = (&'a Transform, &'a mut GlobalTransform);
type Node<'a> = (Ref<'a, Transform>, &'a mut GlobalTransform, Ref<'a, ChildOf>);

#[expect(clippy::type_complexity)]
pub(crate) fn propagate(
    mut roots: ParamSet<(
        Query<Transforms, (Root, Moved)>,
        Query<Transforms, Root>,
        Query<(Option<Ref<GlobalTransform>>, &Children), Root>,
    )>,
    mut nodes: Query<Node, Any>,
    children_of: Query<&Children, Any>,
    mut orphans: RemovedComponents<ChildOf>,
    mut stack: Local<Vec<(Entity, GlobalTransform, bool)>>,
) {
    scope!("transforms");
    roots.p0().iter_mut().for_each(|(local, mut global)| *global = (*local).into());
    for orphan in orphans.read() {
        if let Ok((local, mut global)) = roots.p1().get_mut(orphan) {
            *global = (*local).into();
        }
    }
    for (global, children) in &roots.p2() {
        let moved = global.as_ref().is_none_or(Ref::is_changed);
        let global = global.map_or(GlobalTransform::IDENTITY, |global| *global);
        stack.extend(children.iter().map(|child| (child, global, moved)));
    }
    // An entity has one parent, so nothing that a root leads to is part of a loop.
    while let Some((entity, mut transform, mut moved)) = stack.pop() {
        match nodes.get_mut(entity) {
            Ok((local, mut global, parent)) => {
                moved |= local.is_changed() || parent.is_changed() || global.is_added();
                if moved {
                    *global = transform.mul_transform(*local);
                }
                transform = *global;
            }
            Err(_) => moved = true,
        }
        let children = children_of.get(entity).into_iter().flatten();
        stack.extend(children.map(|&child| (child, transform, moved)));
    }
}
