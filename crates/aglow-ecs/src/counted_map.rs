//! The map in which targets and share groups are kept.

use std::collections::HashMap;
use std::hash::Hash;

use foldhash::fast::FixedState;

/// A hash map whose order is the same in every run. In tests it counts the entries that it visits,
/// which shows, without a clock, that a frame's work is linear in its targets.
pub(crate) struct CountedMap<K, V>(HashMap<K, V, FixedState>);

impl<K, V> Default for CountedMap<K, V> {
    fn default() -> Self {
        Self(HashMap::default())
    }
}

#[inline]
fn count_visit() {
    #[cfg(test)]
    tests::VISITS.set(tests::VISITS.get() + 1);
}

impl<K: Copy + Eq + Hash, V> CountedMap<K, V> {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn get(&self, key: K) -> Option<&V> {
        count_visit();
        self.0.get(&key)
    }

    pub fn get_mut(&mut self, key: K) -> Option<&mut V> {
        count_visit();
        self.0.get_mut(&key)
    }

    pub fn contains(&self, key: K) -> bool {
        self.get(key).is_some()
    }

    pub fn get_or_insert_with(&mut self, key: K, make: impl FnOnce() -> V) -> &mut V {
        count_visit();
        self.0.entry(key).or_insert_with(make)
    }

    pub fn insert(&mut self, key: K, value: V) {
        count_visit();
        self.0.insert(key, value);
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn retain(&mut self, mut keep: impl FnMut(K, &mut V) -> bool) {
        self.0.retain(|&key, value| {
            count_visit();
            keep(key, value)
        });
    }

    pub fn iter(&self) -> impl Iterator<Item = (K, &V)> {
        self.0.iter().map(|(&key, value)| (key, value)).inspect(|_| count_visit())
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (K, &mut V)> {
        self.0.iter_mut().map(|(&key, value)| (key, value)).inspect(|_| count_visit())
    }

    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.iter().map(|(_, value)| value)
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.iter_mut().map(|(_, value)| value)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use aglow::PixelLayout;
    use aglow_testkit::{Driver, with_library};
    use bevy_ecs::prelude::*;

    use crate::*;

    thread_local!(pub static VISITS: Cell<u64> = const { Cell::new(0) });

    /// Spawns a target, given the first one and the one before it.
    type Spawn = fn(&mut World, Entity, Entity) -> Entity;

    fn visits_in_a_frame(targets: usize, spawn: Spawn) -> u64 {
        with_library(&Driver::available()[0].options(), |library| {
            let world = &mut World::new();
            world.insert_resource(Renderers::new(library.clone()));
            let first = world.spawn((OffscreenTarget::new(1, 1), Redraw::OnRequest)).id();
            (1..targets).fold(first, |previous, _| spawn(world, first, previous));
            render(world);
            VISITS.set(0);
            render(world);
            assert!(world.resource::<Messages<RenderError>>().is_empty());
            VISITS.get()
        })
    }

    #[test]
    fn four_times_the_targets_are_four_times_the_work() {
        fn idle() -> impl Bundle {
            (OffscreenTarget::new(1, 1), Redraw::OnRequest)
        }
        fn busy() -> impl Bundle {
            (OffscreenTarget::new(1, 1).memory(PixelLayout::Rgba8), View::perspective(60.0))
        }
        let cases: [(&str, Spawn); 5] = [
            ("idle, in groups of their own", |world, _, _| world.spawn(idle()).id()),
            ("with virtual screens", |world, _, _| world.spawn((idle(), VirtualScreen(0))).id()),
            ("in a chain", |world, _, previous| world.spawn((idle(), SharesWith(previous))).id()),
            ("drawn and read", |world, first, _| world.spawn((busy(), SharesWith(first))).id()),
            ("surfaces", |world, first, _| {
                let surface = (Surface::headless(1, 1), SwapInterval::IMMEDIATE);
                world.spawn((surface, SharesWith(first))).id()
            }),
        ];
        for (name, spawn) in cases {
            let [few, many] = [25, 100].map(|targets| visits_in_a_frame(targets, spawn));
            assert!(few >= 25 && many <= few * 9 / 2, "{name}: {few} visits, and then {many}");
        }
    }
}
