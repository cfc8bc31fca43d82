//! Draws a Bevy app with [`aglow`], in place of Bevy's own renderer.
//!
//! ```no_run
//! use aglow_bevy::prelude::*;
//!
//! fn main() -> AppExit {
//!     App::new().add_plugins(AglowPlugins).add_systems(Startup, setup).run()
//! }
//!
//! fn setup(mut commands: Commands, mut meshes: ResMut<Assets<Mesh>>) {
//!     let above = Transform::from_xyz(2.0, 3.0, 4.0).looking_at(Vec3::ZERO, Vec3::Y);
//!     commands.spawn((Camera3d::default(), above));
//!     commands.spawn((PointLight::default(), above));
//!     let red = Material::lit(linear(Color::srgb(0.8, 0.2, 0.2)));
//!     commands.spawn((Mesh3d(meshes.add(Cuboid::default())), red));
//! }
//! ```
//!
//! The plugin gives Bevy's windows, cameras, meshes and lights the components of [`aglow_ecs`],
//! which draws them. Any of those that you insert yourself, such as a
//! [`SwapInterval`](aglow_ecs::SwapInterval) on a window, wins over the plugin's. Of a camera's
//! [`View`](aglow_ecs::View), only the fog and the plane are yours.
//!
//! It does not draw PBR materials, shadows, UI, sprites, 2D meshes, gizmos, skins or morph targets,
//! and it has no tone mapping or other post-processing.

mod cameras;
mod images;
mod lights;
mod meshes;
mod plugins;
mod sync;
mod visibility;
mod windows;

use aglow::glam::Vec4;
use bevy_color::{Color, ColorToComponents};
pub use {
    aglow, aglow_ecs, bevy_app, bevy_asset, bevy_camera, bevy_color, bevy_ecs, bevy_image,
    bevy_input, bevy_light, bevy_log, bevy_math, bevy_mesh, bevy_shape, bevy_time, bevy_transform,
    bevy_window, bevy_winit,
};

pub use self::images::{ImageTarget, MaterialImage, target_image};
pub use self::plugins::{AglowPlugin, AglowPlugins, HeadlessAglowPlugins};

/// The preludes of the Bevy crates that the plugin uses, with the plugin and Aglow's material.
pub mod prelude {
    pub use aglow_ecs::{AlphaMode, Material, Shading};
    #[doc(no_inline)]
    pub use {
        bevy_app::prelude::*, bevy_asset::prelude::*, bevy_camera::prelude::*,
        bevy_color::prelude::*, bevy_ecs::prelude::*, bevy_image::prelude::*,
        bevy_input::prelude::*, bevy_light::prelude::*, bevy_math::prelude::*,
        bevy_mesh::prelude::*, bevy_shape::prelude::*, bevy_time::prelude::*,
        bevy_transform::prelude::*, bevy_window::prelude::*,
    };

    pub use crate::{
        AglowPlugin, AglowPlugins, HeadlessAglowPlugins, ImageTarget, MaterialImage, linear,
        target_image,
    };
}

/// A Bevy colour as Aglow's components take it: linear, with its alpha.
pub fn linear(color: impl Into<Color>) -> Vec4 {
    color.into().to_linear().to_vec4()
}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/bevy.md")]
struct Walkthrough;
