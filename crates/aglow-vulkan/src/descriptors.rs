//! Pipeline layouts, samplers, and cached descriptor sets.
//!
//! Set 0 is the uniform block, at a dynamic offset. Set 1 has an image and a sampler for each texture.

use std::sync::Arc;

use aglow_stream::{Id, MAX_TEXTURES, MAX_UNIFORM_BYTES};
use aglow_types::Result;
use aglow_types::texture::{Filter, Sampler, Wrap};
use ash::vk;
use foldhash::HashMap;

use crate::device::{Device, Owned};

const SETS_PER_POOL: usize = 64;
const TEXTURE_TYPES: [vk::DescriptorType; 2] =
    [vk::DescriptorType::SAMPLED_IMAGE, vk::DescriptorType::SAMPLER];

#[derive(Clone, Copy)]
pub(crate) struct Sampled {
    pub id: Id,
    pub view: vk::ImageView,
    pub layout: vk::ImageLayout,
    pub sampler: Sampler,
}

type Key = [Option<(Id, Sampler)>; MAX_TEXTURES];

pub(crate) struct Descriptors {
    device: Arc<Device>,
    /// By the number of textures.
    pipeline_layouts: Vec<Owned<vk::PipelineLayout>>,
    /// The uniform block's layout, and then one for each number of textures.
    set_layouts: Vec<Owned<vk::DescriptorSetLayout>>,
    free: [Vec<vk::DescriptorSet>; MAX_TEXTURES + 1],
    pools: Vec<Owned<vk::DescriptorPool>>,
    sets: HashMap<Key, vk::DescriptorSet>,
    samplers: HashMap<Sampler, Owned<vk::Sampler>>,
}

fn types_of(textures: usize) -> Vec<vk::DescriptorType> {
    if textures == 0 {
        vec![vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC]
    } else {
        TEXTURE_TYPES.repeat(textures)
    }
}

impl Descriptors {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let (mut set_layouts, mut pipeline_layouts) = (Vec::<Owned<_>>::new(), Vec::new());
        for textures in 0..=MAX_TEXTURES {
            let binding = |(index, kind)| {
                vk::DescriptorSetLayoutBinding::default()
                    .binding(index)
                    .descriptor_type(kind)
                    .descriptor_count(1)
                    .stage_flags(vk::ShaderStageFlags::VERTEX | vk::ShaderStageFlags::FRAGMENT)
            };
            let bindings: Vec<_> = (0..).zip(types_of(textures)).map(binding).collect();
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            // SAFETY: the bindings are within the lowest limits of the specification.
            set_layouts.push(device.own(
                unsafe { device.raw.create_descriptor_set_layout(&info, None) },
                "making a set layout",
            )?);
            let sets = [set_layouts[0].raw, set_layouts[textures].raw];
            let info =
                vk::PipelineLayoutCreateInfo::default().set_layouts(&sets[..textures.min(1) + 1]);
            // SAFETY: the set layouts are alive.
            pipeline_layouts.push(device.own(
                unsafe { device.raw.create_pipeline_layout(&info, None) },
                "making a pipeline layout",
            )?);
        }
        Ok(Self {
            device: device.clone(),
            pipeline_layouts,
            set_layouts,
            free: Default::default(),
            pools: Vec::new(),
            sets: HashMap::default(),
            samplers: HashMap::default(),
        })
    }

    pub fn pipeline_layout(&self, textures: usize) -> vk::PipelineLayout {
        self.pipeline_layouts[textures].raw
    }

    /// A pool is made for exactly the sets that are taken from it, so it never runs out.
    fn allocate(&mut self, textures: usize) -> Result<vk::DescriptorSet> {
        loop {
            if let Some(set) = self.free[textures].pop() {
                return Ok(set);
            }
            let size = |ty| vk::DescriptorPoolSize { ty, descriptor_count: SETS_PER_POOL as u32 };
            let sizes: Vec<_> = types_of(textures).into_iter().map(size).collect();
            let info = vk::DescriptorPoolCreateInfo::default()
                .max_sets(SETS_PER_POOL as u32)
                .pool_sizes(&sizes);
            let layouts = [self.set_layouts[textures].raw; SETS_PER_POOL];
            let device = &self.device;
            // SAFETY: the pool is sized for these layouts, and is kept as long as its sets.
            unsafe {
                let pool = device.own(
                    device.raw.create_descriptor_pool(&info, None),
                    "making a descriptor pool",
                )?;
                let info = vk::DescriptorSetAllocateInfo::default()
                    .descriptor_pool(pool.raw)
                    .set_layouts(&layouts);
                self.free[textures] = device.check(
                    device.raw.allocate_descriptor_sets(&info),
                    "allocating descriptor sets",
                )?;
                self.pools.push(pool);
            }
        }
    }

    /// A set that sees any one block of `buffer`.
    pub fn uniform_set(&mut self, buffer: vk::Buffer) -> Result<vk::DescriptorSet> {
        let set = self.allocate(0)?;
        let range =
            [vk::DescriptorBufferInfo { buffer, offset: 0, range: MAX_UNIFORM_BYTES as u64 }];
        let write = vk::WriteDescriptorSet::default()
            .dst_set(set)
            .descriptor_type(vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC)
            .buffer_info(&range);
        // SAFETY: the set is not in use, and the buffer is longer than the range.
        unsafe { self.device.raw.update_descriptor_sets(&[write], &[]) };
        Ok(set)
    }

    pub fn release_uniform_set(&mut self, set: vk::DescriptorSet) {
        self.free[0].push(set);
    }

    pub fn texture_set(
        &mut self,
        textures: &[Option<Sampled>; MAX_TEXTURES],
    ) -> Result<vk::DescriptorSet> {
        let key = textures.map(|texture| texture.map(|texture| (texture.id, texture.sampler)));
        if let Some(&set) = self.sets.get(&key) {
            return Ok(set);
        }
        let mut images = [[vk::DescriptorImageInfo::default()]; MAX_TEXTURES];
        let mut count = 0;
        for texture in textures.iter().flatten() {
            images[count][0] = vk::DescriptorImageInfo {
                sampler: self.sampler(texture.sampler)?,
                image_view: texture.view,
                image_layout: texture.layout,
            };
            count += 1;
        }
        let set = self.allocate(count)?;
        let writes: [_; MAX_TEXTURES * 2] = std::array::from_fn(|binding| {
            vk::WriteDescriptorSet::default()
                .dst_set(set)
                .dst_binding(binding as u32)
                .descriptor_type(TEXTURE_TYPES[binding % 2])
                .image_info(&images[binding / 2])
        });
        // SAFETY: a free set is not in use, and the views and samplers are alive.
        unsafe { self.device.raw.update_descriptor_sets(&writes[..count * 2], &[]) };
        self.sets.insert(key, set);
        Ok(set)
    }

    /// Frees the sets of views that are gone. A view outlives the work that samples it, so they are idle.
    pub fn collect(&mut self) {
        let mut dead = self.device.dead_views.lock();
        if dead.is_empty() {
            return;
        }
        dead.sort_unstable();
        self.sets.retain(|key, set| {
            let alive = key.iter().flatten().all(|(id, _)| dead.binary_search(id).is_err());
            if !alive {
                self.free[key.iter().flatten().count()].push(*set);
            }
            alive
        });
        dead.clear();
    }

    fn sampler(&mut self, mut sampler: Sampler) -> Result<vk::Sampler> {
        let device = &self.device;
        sampler.anisotropy =
            sampler.anisotropy.min(device.adapter.caps.max_anisotropy.min(16.0) as u8).max(1);
        if let Some(made) = self.samplers.get(&sampler) {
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
        Ok(self.samplers.entry(sampler).or_insert(made).raw)
    }
}
