//! Bevy's lights, in physical units, become light sources.

use std::f32::consts::PI;

use aglow::glam::Vec3;
use aglow_ecs::{LightKind, LightSource};
use bevy_camera::Exposure;
use bevy_color::Color;
use bevy_ecs::prelude::*;
use bevy_light::{DirectionalLight, PointLight, SpotLight};

use crate::linear;
use crate::sync::{SyncComponent, Synced};

/// What a white surface of this luminance looks like, at Bevy's default exposure.
pub(crate) fn exposed(color: Color, luminance: f32) -> Vec3 {
    linear(color).truncate() * luminance * Exposure::default().exposure()
}

/// A matt surface spreads the light that falls on it over π steradians.
fn from_lux(color: Color, lux: f32) -> Vec3 {
    exposed(color, lux / PI)
}

fn point_source(color: Color, lumens: f32) -> LightSource {
    LightSource::point(from_lux(color, lumens / (4.0 * PI))).attenuation(Vec3::Z)
}

fn spot_source(light: &SpotLight) -> LightSource {
    // Bevy's cone is at a quarter of its strength midway between its two angles' cosines.
    let midway = (light.inner_angle.cos() + light.outer_angle.cos()) / 2.0;
    let softness = 1.0 - light.inner_angle / light.outer_angle;
    let exponent = (softness * 0.25f32.log(midway)).max(0.0);
    let mut source = point_source(light.color, light.intensity);
    source.kind = LightKind::Spot { degrees: light.outer_angle.to_degrees(), exponent };
    source
}

type Kinds<'a> = (Option<&'a DirectionalLight>, Option<&'a PointLight>, Option<&'a SpotLight>);
type IsOrWasLight =
    Or<(With<DirectionalLight>, With<PointLight>, With<SpotLight>, With<Synced<LightSource>>)>;

pub(crate) fn sync(lights: Query<(Entity, Kinds), IsOrWasLight>, mut commands: Commands) {
    for (entity, (sun, point, spot)) in &lights {
        let source = (sun
            .map(|sun| LightSource::directional(from_lux(sun.color, sun.illuminance))))
        .or(point.map(|point| point_source(point.color, point.intensity)))
        .or(spot.map(spot_source));
        commands.entity(entity).sync(source.filter(|source| source.color.is_finite()));
    }
}
