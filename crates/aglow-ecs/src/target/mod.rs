//! The components that say where to draw.

pub(crate) mod offscreen;
pub(crate) mod options;
pub(crate) mod redraw;
pub(crate) mod surface;

use bevy_ecs::query::{Or, With};

pub(crate) type IsTarget = Or<(With<surface::Surface>, With<offscreen::OffscreenTarget>)>;
