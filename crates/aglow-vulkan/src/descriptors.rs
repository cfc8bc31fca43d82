//! Pipeline layouts and descriptor sets, cached by binding layout.

use std::sync::Arc;

use aglow_stream::Id;
use aglow_types::Result;
use aglow_types::binding::{BindingKind, BindingLayout, Stages, resource_binding, sampler_binding};
use aglow_types::texture::{Filter, Sampler};
use ash::vk;
use foldhash::HashMap;

use crate::device::{Device, Owned};
use crate::samplers::Samplers;

const SETS_PER_POOL: usize = 32;

/// Names a descriptor set layout of one executor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SetLayoutId(usize);

/// A binding layout as Vulkan's objects.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Layout {
    pub pipeline: vk::PipelineLayout,
    pub uniforms: SetLayoutId,
    pub resources: SetLayoutId,
}

/// What is in one slot.
#[derive(Clone, Copy)]
pub(crate) struct SampledView {
    pub id: Id,
    pub view: vk::ImageView,
    pub layout: vk::ImageLayout,
    pub sampler: Sampler,
    /// Whether its format can be filtered.
    pub filters: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Descriptor {
    binding: u32,
    kind: vk::DescriptorType,
    stages: Stages,
    /// Of a uniform block. Some drivers copy the whole range at every bind.
    bytes: u32,
}

struct SetLayout {
    descriptors: Vec<Descriptor>,
    handle: Owned<vk::DescriptorSetLayout>,
    free: Vec<vk::DescriptorSet>,
    /// Written sets of resources, by what their slots hold.
    sets: HashMap<Box<[(Id, Sampler)]>, vk::DescriptorSet>,
}

pub(crate) struct Descriptors {
    device: Arc<Device>,
    layouts: HashMap<BindingLayout, Layout>,
    pipeline_layouts: HashMap<[SetLayoutId; 2], Owned<vk::PipelineLayout>>,
    set_layouts: Vec<SetLayout>,
    pools: Vec<Owned<vk::DescriptorPool>>,
    samplers: Samplers,
    /// Kept so that a lookup allocates nothing.
    key: Vec<(Id, Sampler)>,
}

fn stage_flags(stages: Stages) -> vk::ShaderStageFlags {
    let all = [
        (Stages::VERTEX, vk::ShaderStageFlags::VERTEX),
        (Stages::FRAGMENT, vk::ShaderStageFlags::FRAGMENT),
    ];
    let used = all.into_iter().filter(|&(stage, _)| stages.contains(stage));
    used.fold(vk::ShaderStageFlags::empty(), |sum, (_, flag)| sum | flag)
}

impl Descriptors {
    pub fn new(device: &Arc<Device>) -> Self {
        Self {
            device: device.clone(),
            layouts: HashMap::default(),
            pipeline_layouts: HashMap::default(),
            set_layouts: Vec::new(),
            pools: Vec::new(),
            samplers: Samplers::default(),
            key: Vec::new(),
        }
    }

    pub fn layout(&mut self, wanted: &BindingLayout) -> Result<Layout> {
        if let Some(&known) = self.layouts.get(wanted) {
            return Ok(known);
        }
        let blocks = (0..).zip(&wanted.blocks).map(|(binding, block)| Descriptor {
            binding,
            kind: vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC,
            stages: block.stages,
            bytes: block.bytes,
        });
        let slots = wanted.slots.iter().enumerate().flat_map(|(index, slot)| {
            let kind = match slot.kind {
                BindingKind::Texture(_) => vk::DescriptorType::SAMPLED_IMAGE,
            };
            let resource = Descriptor {
                binding: resource_binding(index),
                kind,
                stages: slot.stages,
                bytes: 0,
            };
            let (binding, kind) = (sampler_binding(index), vk::DescriptorType::SAMPLER);
            [resource, Descriptor { binding, kind, stages: slot.sampler_stages, bytes: 0 }]
        });
        let uniforms = self.set_layout(blocks.collect())?;
        let resources = self.set_layout(slots.filter(|one| !one.stages.is_empty()).collect())?;
        let layout =
            Layout { pipeline: self.pipeline_layout([uniforms, resources])?, uniforms, resources };
        self.layouts.insert(wanted.clone(), layout);
        Ok(layout)
    }

    fn set_layout(&mut self, descriptors: Vec<Descriptor>) -> Result<SetLayoutId> {
        if let Some(known) =
            self.set_layouts.iter().position(|known| known.descriptors == descriptors)
        {
            return Ok(SetLayoutId(known));
        }
        let binding = |descriptor: &Descriptor| {
            vk::DescriptorSetLayoutBinding::default()
                .binding(descriptor.binding)
                .descriptor_type(descriptor.kind)
                .descriptor_count(1)
                .stage_flags(stage_flags(descriptor.stages))
        };
        let bindings: Vec<_> = descriptors.iter().map(binding).collect();
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        // SAFETY: a program's limits are within the lowest of the specification.
        let made = unsafe { self.device.raw.create_descriptor_set_layout(&info, None) };
        let handle = self.device.own(made, "making a set layout")?;
        self.set_layouts.push(SetLayout {
            descriptors,
            handle,
            free: Vec::new(),
            sets: HashMap::default(),
        });
        Ok(SetLayoutId(self.set_layouts.len() - 1))
    }

    fn pipeline_layout(&mut self, sets: [SetLayoutId; 2]) -> Result<vk::PipelineLayout> {
        if let Some(known) = self.pipeline_layouts.get(&sets) {
            return Ok(known.raw);
        }
        let handles = sets.map(|id| self.set_layouts[id.0].handle.raw);
        let count = if self.set_layouts[sets[1].0].descriptors.is_empty() { 1 } else { 2 };
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&handles[..count]);
        // SAFETY: the set layouts are alive.
        let made = unsafe { self.device.raw.create_pipeline_layout(&info, None) };
        let made = self.device.own(made, "making a pipeline layout")?;
        Ok(self.pipeline_layouts.entry(sets).or_insert(made).raw)
    }

    /// A pool is made for exactly the sets that are taken from it, so it never runs out.
    fn allocate(&mut self, id: SetLayoutId) -> Result<vk::DescriptorSet> {
        let (device, layout) = (&self.device, &mut self.set_layouts[id.0]);
        loop {
            if let Some(set) = layout.free.pop() {
                return Ok(set);
            }
            let size = |one: &Descriptor| vk::DescriptorPoolSize {
                ty: one.kind,
                descriptor_count: SETS_PER_POOL as u32,
            };
            let sizes: Vec<_> = layout.descriptors.iter().map(size).collect();
            let info = vk::DescriptorPoolCreateInfo::default()
                .max_sets(SETS_PER_POOL as u32)
                .pool_sizes(&sizes);
            let layouts = [layout.handle.raw; SETS_PER_POOL];
            // SAFETY: the pool is sized for these layouts, and is kept as long as its sets.
            unsafe {
                let pool = device.own(
                    device.raw.create_descriptor_pool(&info, None),
                    "making a descriptor pool",
                )?;
                let info = vk::DescriptorSetAllocateInfo::default()
                    .descriptor_pool(pool.raw)
                    .set_layouts(&layouts);
                layout.free = device.check(
                    device.raw.allocate_descriptor_sets(&info),
                    "allocating descriptor sets",
                )?;
                self.pools.push(pool);
            }
        }
    }

    /// A set that sees the blocks of its layout anywhere in `buffer`.
    pub fn uniform_set(
        &mut self,
        id: SetLayoutId,
        buffer: vk::Buffer,
    ) -> Result<vk::DescriptorSet> {
        let set = self.allocate(id)?;
        for block in &self.set_layouts[id.0].descriptors {
            let range = [vk::DescriptorBufferInfo { buffer, offset: 0, range: block.bytes.into() }];
            let write = vk::WriteDescriptorSet::default()
                .dst_set(set)
                .dst_binding(block.binding)
                .descriptor_type(block.kind)
                .buffer_info(&range);
            // SAFETY: the set is not in use, and the buffer is longer than the range.
            unsafe { self.device.raw.update_descriptor_sets(&[write], &[]) };
        }
        Ok(set)
    }

    pub fn release(&mut self, id: SetLayoutId, set: vk::DescriptorSet) {
        self.set_layouts[id.0].free.push(set);
    }

    /// The set of `layout`, whose resources are `id`, with `views` in its slots.
    pub fn resource_set(
        &mut self,
        id: SetLayoutId,
        layout: &BindingLayout,
        views: &[SampledView],
    ) -> Result<vk::DescriptorSet> {
        let unfiltered: u64 =
            views.iter().enumerate().map(|(slot, view)| u64::from(!view.filters) << slot).sum();
        self.key.clear();
        self.key.extend(views.iter().zip(&layout.slots).map(|(view, slot)| {
            let can_filter = slot.sampled_slots & unfiltered == 0;
            (view.id, if can_filter { view.sampler } else { without_filtering(view.sampler) })
        }));
        if let Some(&set) = self.set_layouts[id.0].sets.get(self.key.as_slice()) {
            return Ok(set);
        }
        let mut images = Vec::new();
        for (view, &(_, sampler)) in views.iter().zip(&self.key) {
            let sampler = self.samplers.get(&self.device, sampler)?;
            images.push([vk::DescriptorImageInfo {
                sampler,
                image_view: view.view,
                image_layout: view.layout,
            }]);
        }
        let set = self.allocate(id)?;
        let layout = &mut self.set_layouts[id.0];
        let write = |descriptor: &Descriptor| {
            vk::WriteDescriptorSet::default()
                .dst_set(set)
                .dst_binding(descriptor.binding)
                .descriptor_type(descriptor.kind)
                .image_info(&images[(descriptor.binding / resource_binding(1)) as usize])
        };
        let writes: Vec<_> = layout.descriptors.iter().map(write).collect();
        // SAFETY: a free set is not in use, and the views and samplers are alive.
        unsafe { self.device.raw.update_descriptor_sets(&writes, &[]) };
        layout.sets.insert(self.key.as_slice().into(), set);
        Ok(set)
    }

    /// Frees the sets of views that are gone. A view outlives the work that samples it, so they are idle.
    pub fn collect(&mut self) {
        let mut dead = self.device.dead_views.lock();
        if dead.is_empty() {
            return;
        }
        dead.sort_unstable();
        for SetLayout { sets, free, .. } in &mut self.set_layouts {
            let unused =
                sets.extract_if(|key, _| key.iter().any(|(id, _)| dead.binary_search(id).is_ok()));
            free.extend(unused.map(|(_, set)| set));
        }
        dead.clear();
    }
}

fn without_filtering(sampler: Sampler) -> Sampler {
    sampler
        .filter(Filter::Nearest)
        .mip_filter(sampler.mip_filter.map(|_| Filter::Nearest))
        .anisotropy(1)
}
