//! Samplers, made once for each combination of settings.

use std::sync::Arc;

use aglow_types::Result;
use aglow_types::texture::{Filter, Sampler, Wrap};
use ash::vk;
use foldhash::HashMap;

use crate::device::{Device, Owned};

#[derive(Default)]
pub(crate) struct Samplers(HashMap<Sampler, Owned<vk::Sampler>>);

impl Samplers {
    pub fn get(&mut self, device: &Arc<Device>, mut sampler: Sampler) -> Result<vk::Sampler> {
        sampler.anisotropy =
            sampler.anisotropy.min(device.adapter.caps.max_anisotropy.min(16.0) as u8).max(1);
        if let Some(made) = self.0.get(&sampler) {
            return Ok(made.raw);
        }
        let filter = |filter| {
            if filter == Filter::Nearest { vk::Filter::NEAREST } else { vk::Filter::LINEAR }
        };
        let wrap = |wrap| match wrap {
            Wrap::MirroredRepeat => vk::SamplerAddressMode::MIRRORED_REPEAT,
            Wrap::ClampToEdge => vk::SamplerAddressMode::CLAMP_TO_EDGE,
            Wrap::ClampToBorder => vk::SamplerAddressMode::CLAMP_TO_BORDER,
            _ => vk::SamplerAddressMode::REPEAT,
        };
        let info = vk::SamplerCreateInfo::default()
            .min_filter(filter(sampler.min_filter))
            .mag_filter(filter(sampler.mag_filter))
            .mipmap_mode(if sampler.mip_filter == Some(Filter::Linear) {
                vk::SamplerMipmapMode::LINEAR
            } else {
                vk::SamplerMipmapMode::NEAREST
            })
            // A quarter keeps level 0, and still tells minification from magnification.
            .max_lod(if sampler.mip_filter.is_some() { vk::LOD_CLAMP_NONE } else { 0.25 })
            .address_mode_u(wrap(sampler.wrap_s))
            .address_mode_v(wrap(sampler.wrap_t))
            .address_mode_w(vk::SamplerAddressMode::CLAMP_TO_EDGE)
            .anisotropy_enable(sampler.anisotropy > 1)
            .max_anisotropy(sampler.anisotropy.into());
        // SAFETY: anisotropy is asked for only where it is enabled, and within its limit.
        let made =
            device.own(unsafe { device.raw.create_sampler(&info, None) }, "making a sampler")?;
        Ok(self.0.entry(sampler).or_insert(made).raw)
    }
}
