//! The built-in program: which one the state calls for, and its uniforms.

use std::sync::Arc;

use aglow_shader::fixed_function::{
    Features, FixedFunction, LightModel, LightUniforms, TextureUnit, Uniforms, UnitUniforms,
};
use aglow_stream::{DynamicState, LinkedProgram, scope};
use aglow_types::Result;
use aglow_types::shading::TextureStage;
use aglow_types::state::ClipDepth;
use bytemuck::Zeroable;
use foldhash::HashMap;
use glam::{Mat4, Vec2, Vec3, Vec4};
use parking_lot::Mutex;

use crate::Texture;
use crate::record::{State, clamp};

/// Past this many, the programs are all dropped, and those in use are written again.
const MAX_PROGRAMS: usize = 1024;
/// Takes OpenGL's clip depth to Vulkan's.
const HALVE_DEPTH: Mat4 =
    Mat4::from_cols(Vec4::X, Vec4::Y, Vec4::new(0.0, 0.0, 0.5, 0.0), Vec4::new(0.0, 0.0, 0.5, 1.0));

/// The fixed-function programs that a library has written. They suit every device.
#[derive(Default)]
pub(crate) struct FixedFunctionPrograms(Mutex<HashMap<Features, Arc<LinkedProgram>>>);

impl FixedFunctionPrograms {
    pub fn get(&self, features: &Features) -> Result<Arc<LinkedProgram>> {
        if let Some(known) = self.0.lock().get(features) {
            return Ok(known.clone());
        }
        scope!("compile program");
        let program = LinkedProgram::new(FixedFunction::new(*features)?, None);
        let mut all = self.0.lock();
        if all.len() >= MAX_PROGRAMS {
            all.clear();
        }
        Ok(all.entry(*features).or_insert(program).clone())
    }
}

impl State {
    fn stages(&self) -> [(&Option<Texture>, &TextureStage); 2] {
        [(&self.texture, &self.texture_stage), (&self.second_texture, &self.second_texture_stage)]
    }

    #[inline]
    pub fn features(&self, projective: bool) -> Features {
        let stage = |(texture, stage): (&Option<Texture>, &TextureStage)| {
            texture.as_ref().map(|texture| TextureUnit {
                kind: texture.kind(),
                channels: texture.channels(),
                depth: texture.layout().is_depth(),
                mode: stage.mode,
                coords: stage.coords,
                transformed: projective || stage.matrix != Mat4::IDENTITY,
            })
        };
        let lighting = self.lighting.map(|lighting| LightModel {
            lights: self.lights.iter().flatten().count() as u8,
            two_sided: lighting.two_sided,
            local_viewer: lighting.local_viewer,
            per_pixel: lighting.per_pixel,
            specular: self.reflectance.specular != Vec3::ZERO,
        });
        Features {
            lighting,
            units: self.stages().map(stage),
            fog: self.fog.map(|fog| fog.mode),
            alpha_test: self.alpha_test.map(|test| test.compare),
            opaque: self.alpha_test.is_some_and(|test| test.opaque),
            flat_shading: self.flat_shading,
            ..Features::default()
        }
    }

    pub fn uniforms(&self, dynamic: &DynamicState, point_size: f32) -> Uniforms {
        let surface = &self.reflectance;
        let reference = self.alpha_test.map_or(0.0, |test| clamp(test.reference, 0.0, 1.0));
        let mut uniforms = Uniforms {
            projection: if self.clip_depth == ClipDepth::ZeroToOne {
                self.projection
            } else {
                HALVE_DEPTH * self.projection
            },
            viewport_size: Vec2::new(dynamic.viewport.width as f32, dynamic.viewport.height as f32),
            point_size,
            line_width: dynamic.line_width,
            alpha_reference: reference,
            units: self
                .stages()
                .map(|(_, stage)| UnitUniforms { matrix: stage.matrix, constant: stage.constant }),
            ..Uniforms::zeroed()
        };
        if let Some(fog) = self.fog {
            let per_length = if fog.end == fog.start { 1.0 } else { (fog.end - fog.start).recip() };
            (uniforms.fog, uniforms.fog_color) =
                (Vec4::new(fog.end, per_length, fog.density, 0.0), fog.color.extend(1.0));
        }
        let Some(lighting) = self.lighting else { return uniforms };
        (uniforms.shininess, uniforms.diffuse_alpha) = (surface.shininess, surface.diffuse.w);
        uniforms.ambient = (lighting.ambient * surface.ambient).extend(0.0);
        uniforms.emission = surface.emission.extend(0.0);
        for (slot, light) in uniforms.lights.iter_mut().zip(self.lights.iter().flatten()) {
            let cutoff = if light.spot_cutoff <= 90.0 {
                light.spot_cutoff.to_radians().cos().max(0.0)
            } else {
                -1.0
            };
            *slot = LightUniforms {
                position: if light.position.w == 0.0 {
                    light.position
                } else {
                    light.position / light.position.w
                },
                ambient: (light.ambient * surface.ambient).extend(0.0),
                diffuse: (light.diffuse * surface.diffuse.truncate()).extend(0.0),
                specular: (light.specular * surface.specular).extend(0.0),
                spot: light.spot_direction.normalize_or_zero().extend(cutoff),
                attenuation: light.attenuation.extend(light.spot_exponent),
            };
        }
        uniforms
    }
}
