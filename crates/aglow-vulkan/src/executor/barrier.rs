//! The ways in which the GPU uses memory, and the barriers between them.

use ash::vk::{self, AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};

use super::{Phase, Submission};
use crate::device::Device;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ResourceState {
    pub layout: Layout,
    stages: Stage,
    access: Access,
    pub writes: bool,
}

macro_rules! uses {
    ($($(#[$doc:meta])* $name:ident: $layout:ident, $($stage:ident)|+, $($access:ident)|+, $writes:literal;)+) => {$(
        $(#[$doc])*
        pub const $name: ResourceState = ResourceState {
            layout: Layout::$layout,
            stages: Stage::from_raw($(Stage::$stage.as_raw())|+),
            access: Access::from_raw($(Access::$access.as_raw())|+),
            writes: $writes,
        };
    )+};
}

uses! {
    NEW: UNDEFINED, NONE, NONE, true;
    SAMPLED: SHADER_READ_ONLY_OPTIMAL, VERTEX_SHADER | FRAGMENT_SHADER, SHADER_READ, false;
    COLOR: COLOR_ATTACHMENT_OPTIMAL, COLOR_ATTACHMENT_OUTPUT, COLOR_ATTACHMENT_READ | COLOR_ATTACHMENT_WRITE, true;
    DEPTH: DEPTH_STENCIL_ATTACHMENT_OPTIMAL, EARLY_FRAGMENT_TESTS | LATE_FRAGMENT_TESTS, DEPTH_STENCIL_ATTACHMENT_READ | DEPTH_STENCIL_ATTACHMENT_WRITE, true;
    /// The specification puts every resolve in the colour stage, even that of depth.
    DEPTH_RESOLVE: DEPTH_STENCIL_ATTACHMENT_OPTIMAL, EARLY_FRAGMENT_TESTS | LATE_FRAGMENT_TESTS | COLOR_ATTACHMENT_OUTPUT,
        DEPTH_STENCIL_ATTACHMENT_READ | DEPTH_STENCIL_ATTACHMENT_WRITE | COLOR_ATTACHMENT_READ | COLOR_ATTACHMENT_WRITE, true;
    COPY_READ: TRANSFER_SRC_OPTIMAL, ALL_TRANSFER, TRANSFER_READ, false;
    COPY_WRITE: TRANSFER_DST_OPTIMAL, ALL_TRANSFER, TRANSFER_WRITE, true;
    /// Copies into a buffer that copies also read.
    COPY_BOTH: GENERAL, ALL_TRANSFER, TRANSFER_READ | TRANSFER_WRITE, true;
    /// Everything that is done to a device buffer.
    BUFFER: GENERAL, VERTEX_INPUT | ALL_TRANSFER, VERTEX_ATTRIBUTE_READ | INDEX_READ | TRANSFER_READ | TRANSFER_WRITE, true;
    HOST_READ: GENERAL, HOST, HOST_READ, false;
    HOST_FILLED: PREINITIALIZED, HOST, HOST_WRITE, true;
    HOST_IMAGE: GENERAL, VERTEX_SHADER | FRAGMENT_SHADER | ALL_TRANSFER, SHADER_READ | TRANSFER_READ, false;
    /// The stage at which the acquire semaphore is waited for, so that the barrier chains to it.
    ACQUIRED: UNDEFINED, ALL_TRANSFER, NONE, true;
    PRESENTED: PRESENT_SRC_KHR, ALL_COMMANDS, NONE, false;
    /// The far side of a change of queue, where a semaphore does the ordering.
    OTHER_QUEUE: TRANSFER_DST_OPTIMAL, ALL_COMMANDS, NONE, true;
}

/// `families` moves the image from one queue family to another, if they differ.
pub fn image_barrier(
    device: &Device,
    commands: vk::CommandBuffer,
    image: vk::Image,
    aspects: vk::ImageAspectFlags,
    uses: [ResourceState; 2],
    families: Option<[u32; 2]>,
) {
    part_barrier(device, commands, image, crate::allocation::whole(aspects), uses, families);
}

/// As [`image_barrier`], for some of the image's planes.
pub fn part_barrier(
    device: &Device,
    commands: vk::CommandBuffer,
    image: vk::Image,
    part: vk::ImageSubresourceRange,
    [from, to]: [ResourceState; 2],
    families: Option<[u32; 2]>,
) {
    let [source, destination] =
        families.filter(|[a, b]| a != b).unwrap_or([vk::QUEUE_FAMILY_IGNORED; 2]);
    let barrier = [vk::ImageMemoryBarrier2::default()
        .image(image)
        .subresource_range(part)
        .src_stage_mask(from.stages)
        .src_access_mask(if from.writes { from.access } else { Access::NONE })
        .dst_stage_mask(to.stages)
        .dst_access_mask(to.access)
        .old_layout(from.layout)
        .new_layout(to.layout)
        .src_queue_family_index(source)
        .dst_queue_family_index(destination)];
    // SAFETY: `commands` is recording outside a pass, and `from` is the image's tracked state.
    unsafe {
        device.raw.cmd_pipeline_barrier2(
            commands,
            &vk::DependencyInfo::default().image_memory_barriers(&barrier),
        )
    };
}

impl Submission<'_> {
    pub(super) fn memory_barrier(&mut self, phase: Phase, from: ResourceState, to: ResourceState) {
        let commands = self.outside(phase);
        let barrier = [vk::MemoryBarrier2::default()
            .src_stage_mask(from.stages)
            .src_access_mask(from.access)
            .dst_stage_mask(to.stages)
            .dst_access_mask(to.access)];
        // SAFETY: `commands` is recording outside a pass.
        unsafe {
            self.executor.device.raw.cmd_pipeline_barrier2(
                commands,
                &vk::DependencyInfo::default().memory_barriers(&barrier),
            )
        };
    }
}
