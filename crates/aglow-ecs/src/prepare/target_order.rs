//! Puts each target after those that it shows.

use std::ops::Range;

use bevy_ecs::prelude::*;

use super::DrawOrder;
use super::phases::RenderPhases;
use crate::Texture;
use crate::extract::ExtractedFrame;
use crate::extract::bins::Bins;
use crate::report::ErrorLog;
use crate::resources::RenderResources;

/// Which targets sample which, by their indices in the frame.
#[derive(Default)]
pub(crate) struct TargetGraph {
    nodes: Vec<Node>,
    dependencies: Vec<usize>,
    stack: Vec<usize>,
}

struct Node {
    /// Its part of the graph's dependencies that has not been followed yet.
    dependencies: Range<usize>,
    is_visited: bool,
}

impl TargetGraph {
    /// A topological sort, by a depth-first search that ignores the edge which closes a cycle.
    fn sort_into(&mut self, order: &mut Vec<usize>) {
        for first in 0..self.nodes.len() {
            let mut next = Some(first);
            loop {
                if let Some(index) = next
                    && !std::mem::replace(&mut self.nodes[index].is_visited, true)
                {
                    self.stack.push(index);
                }
                let Some(&top) = self.stack.last() else { break };
                next = self.nodes[top].dependencies.next().map(|edge| self.dependencies[edge]);
                if next.is_none() {
                    order.extend(self.stack.pop());
                }
            }
        }
    }
}

pub(crate) fn order_targets(
    frame: Res<ExtractedFrame>,
    bins: Res<Bins>,
    phases: Res<RenderPhases>,
    mut resources: RenderResources,
    mut order: ResMut<DrawOrder>,
    mut errors: ResMut<ErrorLog>,
    mut graph: Local<TargetGraph>,
) {
    scope!("order targets");
    let DrawOrder { targets, shows_itself, first_targets } = &mut *order;
    let graph = &mut *graph;
    graph.nodes.clear();
    graph.dependencies.clear();
    shows_itself.clear();
    for (index, target) in frame.targets.iter().enumerate() {
        let start = graph.dependencies.len();
        // Surfaces come last anyway. Only what is in view counts, so that no cycle is imagined.
        if !target.is_surface {
            let visible = target.views.clone().flat_map(|view| phases.bins_of(view));
            let textures = visible.flat_map(|queued| bins[queued.slot].material.textures());
            let shown = textures.filter_map(Texture::target).filter_map(|it| frame.index_of(it));
            graph.dependencies.extend(shown.filter(|&shown| !frame.targets[shown].is_surface));
        }
        graph.nodes.push(Node { dependencies: start..graph.dependencies.len(), is_visited: false });
        shows_itself.push(graph.dependencies[start..].contains(&index));
        if shows_itself[index] {
            errors.check(target.entity, resources.reserve_previous(target.entity));
        }
    }
    targets.clear();
    graph.sort_into(targets);

    first_targets.clear();
    for target in targets.iter().map(|&index| frame.targets[index].entity) {
        if let Some(context) = resources.context_id(target) {
            first_targets.get_or_insert_with(context.group, || target);
        }
    }
}
