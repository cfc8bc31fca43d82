//! The uniform block, as `common.wgsl` declares it.

use aglow_types::shading::MAX_LIGHTS;
use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Vec2, Vec4};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct UnitUniforms {
    pub matrix: Mat4,
    pub constant: Vec4,
}

/// A light's colours, already multiplied by the surface's reflectance.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct LightUniforms {
    pub position: Vec4,
    pub ambient: Vec4,
    pub diffuse: Vec4,
    pub specular: Vec4,
    /// The direction, and the cosine of the cutoff.
    pub spot: Vec4,
    /// The three terms, and the spot exponent.
    pub attenuation: Vec4,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Uniforms {
    /// To Vulkan's clip depth.
    pub projection: Mat4,
    pub viewport_size: Vec2,
    pub point_size: f32,
    pub line_width: f32,
    pub alpha_reference: f32,
    pub shininess: f32,
    pub diffuse_alpha: f32,
    /// What `Effect::WeightedSum` starts from.
    pub bias: f32,
    /// The end, 1 over the length, and the density.
    pub fog: Vec4,
    pub fog_color: Vec4,
    pub ambient: Vec4,
    pub emission: Vec4,
    pub units: [UnitUniforms; 2],
    pub lights: [LightUniforms; MAX_LIGHTS],
}

impl Uniforms {
    /// Its bytes, up to the last light in use.
    pub fn bytes(&self, lights: usize) -> &[u8] {
        &bytemuck::bytes_of(self)
            [..size_of::<Self>() - (MAX_LIGHTS - lights) * size_of::<LightUniforms>()]
    }
}
