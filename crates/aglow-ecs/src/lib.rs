//! Draws any [`bevy_ecs`] world with [`aglow`].
//!
//! Components say what is wanted, and resources own the GPU objects. Spawn a target, a [`View`] and
//! some meshes, and call [`render`] once a frame:
//!
//! ```
//! use aglow_ecs::bevy_ecs::world::World;
//! use aglow_ecs::{Material, Mesh, OffscreenTarget, Transform, View};
//!
//! let mut world = World::new();
//! let camera = (View::perspective(60.0), Transform::from_xyz(0.0, 0.0, 3.0));
//! let target = world.spawn((OffscreenTarget::new(64, 64), camera)).id();
//! world.spawn((Mesh::sphere(1.0), Material::unlit([1.0, 0.0, 0.0, 1.0])));
//!
//! aglow_ecs::render(&mut world);
//! let picture = aglow_ecs::screenshot(&mut world, target)?;
//! assert_eq!(picture.rgba8(32, 32), Some([255, 0, 0, 255]));
//! # Ok::<(), aglow::Error>(())
//! ```
//!
//! | For | See |
//! |---|---|
//! | Where to draw | [`Surface`], [`OffscreenTarget`], [`SharesWith`], [`Format`], [`Redraw`] |
//! | What to draw | [`View`], [`Mesh`], [`Material`], [`LightSource`], [`Text`] |
//! | Drawing by hand | [`Canvas`], [`BeforeScene`], [`AfterScene`] |
//! | What came of it | [`RenderError`], [`PixelsRead`], [`FrameStats`], [`screenshot`] |

#![forbid(unsafe_code)]

#[macro_use(error)]
extern crate aglow_types;

macro_rules! scope {
    ($name:literal) => {
        #[cfg(feature = "puffin")]
        puffin::profile_scope!($name);
    };
}

/// Gives public fields builder methods of the same names.
macro_rules! setters {
    ($($field:ident: $argument:ty,)+) => {$(
        #[doc = concat!("Sets `", stringify!($field), "`.")]
        #[must_use]
        #[allow(clippy::useless_conversion)]
        pub fn $field(mut self, $field: $argument) -> Self {
            self.$field = $field.into();
            self
        }
    )+};
}

mod counted_map;
mod extract;
mod passes;
mod prepare;
mod present;
mod readback;
mod report;
mod resources;
mod scene;
mod schedule;
mod target;
mod transforms;

pub use aglow::glam;
pub use bevy_transform::components::{GlobalTransform, Transform};
pub use {aglow, bevy_ecs, bevy_transform};

pub use self::passes::canvas::{AfterScene, BeforeScene, Canvas};
pub use self::prepare::uploads::UploadBudget;
pub use self::readback::{PixelsRead, ReadPixels, screenshot};
pub use self::report::{FrameStats, RenderError};
pub use self::resources::groups::{RendererChanged, ShareGroups};
pub use self::resources::offscreen::OffscreenTargets;
pub use self::resources::renderers::Renderers;
pub use self::resources::surfaces::{Surfaces, SwapIntervals};
pub use self::scene::light::{LightKind, LightSource};
pub use self::scene::material::{AlphaMode, Material, Shading};
pub use self::scene::mesh::{Mesh, MeshBuilder};
pub use self::scene::program::Program;
pub use self::scene::text::{Anchor, Font, Text};
pub use self::scene::texture::Texture;
pub use self::scene::view::{Background, Lens, RendersTo, View};
pub use self::scene::{Hidden, Layers, NeverCulled};
pub use self::schedule::{Render, RenderSystems, install, render};
pub use self::target::offscreen::OffscreenTarget;
pub use self::target::options::{
    BackingSize, BufferRect, ClipRegion, Format, FullScreen, SharesWith, StackOrder,
    SurfaceOpacity, SwapInterval, SwapLimit, SwapRect, VirtualScreen,
};
pub use self::target::redraw::{Redraw, RedrawRequested, RenderClock};
pub use self::target::surface::Surface;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/ecs.md")]
struct Walkthrough;
