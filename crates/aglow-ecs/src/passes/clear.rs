//! The passes that start a target, and a view.

use aglow::{Clear, Result};
use bevy_ecs::prelude::*;

use super::{PassContext, PassInput};
use crate::prepare::DrawOrder;
use crate::resources::TargetContext;

/// Keeps the picture of a target that shows itself.
pub(super) fn copy_previous_picture(
    In(input): In<PassInput>,
    order: Res<DrawOrder>,
    mut pass: PassContext,
) -> Result<()> {
    if !(input.is_first_plane && order.shows_itself[input.target]) {
        return Ok(());
    }
    let TargetContext { context, targets, .. } = pass.resources.context_of(input.entity)?;
    targets.get(input.entity).map_or(Ok(()), |target| target.copy_to_previous(context))
}

/// Clears the whole plane, and for its first view too, so that `BeforeScene` draws on top of both.
pub(super) fn clear_target(In(input): In<PassInput>, mut pass: PassContext) -> Result<()> {
    let view = input.view.map(|view| &pass.frame.views[view]);
    let view_color = view.and_then(|view| view.clear_color);
    let fills_target = view.is_some_and(|view| view.view.viewport.is_none());
    let mut clear = Clear::NONE.depth(view.map_or(1.0, |view| view.farthest_depth())).stencil(0);
    clear.color =
        view_color.filter(|_| fills_target).or(pass.frame.targets[input.target].clear_color);
    pass.begin(&input)?.clear(clear)?;
    match view_color {
        Some(color) if !fills_target => pass.begin_in_view(&input)?.clear(Clear::color(color)),
        _ => Ok(()),
    }
}

/// Gives each later view a fresh depth buffer, and its background.
pub(super) fn clear_view(In(input): In<PassInput>, mut pass: PassContext) -> Result<()> {
    let Some(view) = input.view.filter(|_| !input.is_first_view) else { return Ok(()) };
    let view = &pass.frame.views[view];
    let mut clear = Clear::NONE.depth(view.farthest_depth());
    clear.color = view.clear_color;
    pass.begin_in_view(&input)?.clear(clear)
}
