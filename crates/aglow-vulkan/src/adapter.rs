//! Reads what a physical device can do, or why Aglow cannot use it.

use std::ffi::CStr;

use aglow_types::format::{ColorFormat, DepthFormat, RendererFacts, RendererKind};
use aglow_types::pixels::PixelLayout;
use ash::vk::{self, FormatFeatureFlags as Features};
use ash::{ext, khr};

use crate::capabilities::FormatSupport;
use crate::formats::{depth_format_of, format_of};
use crate::host_block::BLOCK_ALIGNMENT;
use crate::{Capabilities, Instance};

/// The first version of the validation layer that knows host image copy. Older ones may crash on it.
const LAYER_WITH_HOST_COPY: u32 = 258;
/// The same for blending as dynamic state.
const LAYER_WITH_DYNAMIC_BLEND: u32 = 239;

#[derive(Clone, Debug)]
pub struct Adapter {
    pub facts: RendererFacts,
    pub caps: Capabilities,
    pub(crate) physical: vk::PhysicalDevice,
    /// Whether dynamic rendering and synchronization2 are core, not extensions.
    pub(crate) core_1_3: bool,
    pub(crate) extensions: Vec<&'static CStr>,
    pub(crate) family_count: u32,
    pub(crate) graphics_family: u32,
    pub(crate) transfer_family: Option<u32>,
}

/// What the baseline asks of a device.
#[derive(Clone, Copy)]
struct Baseline {
    version: u32,
    dynamic_rendering: bool,
    synchronization2: bool,
    robust_buffers: bool,
    graphics_family: Option<u32>,
}

impl Baseline {
    /// The graphics family, or what is lacking.
    fn check(self) -> Result<u32, String> {
        let [major, minor] =
            [vk::api_version_major(self.version), vk::api_version_minor(self.version)];
        if self.version < vk::API_VERSION_1_2 {
            return Err(format!("it has Vulkan {major}.{minor}, and Aglow needs 1.2"));
        }
        let needs = [
            (self.dynamic_rendering, "dynamic rendering"),
            (self.synchronization2, "synchronization2"),
            (self.robust_buffers, "robust buffer access"),
            (self.graphics_family.is_some(), "a graphics queue"),
        ];
        let lacking: Vec<&str> =
            needs.iter().filter(|(has, _)| !has).map(|&(_, name)| name).collect();
        self.graphics_family
            .filter(|_| lacking.is_empty())
            .ok_or_else(|| format!("it lacks {}", lacking.join(" and ")))
    }
}

fn text(name: Result<&CStr, impl Sized>) -> String {
    name.ok().unwrap_or_default().to_string_lossy().into_owned()
}

impl Adapter {
    pub(crate) fn inspect(
        instance: &Instance,
        physical: vk::PhysicalDevice,
    ) -> Result<Self, (String, String)> {
        let raw = &instance.raw;
        // SAFETY: `physical` came from this instance.
        let (properties, listed, families, memory) = unsafe {
            (
                raw.get_physical_device_properties(physical),
                raw.enumerate_device_extension_properties(physical).unwrap_or_default(),
                raw.get_physical_device_queue_family_properties(physical),
                raw.get_physical_device_memory_properties(physical),
            )
        };
        let name = text(properties.device_name_as_c_str());
        let has = |name: &CStr| listed.iter().any(|e| e.extension_name_as_c_str() == Ok(name));
        let core_1_3 = properties.api_version.min(instance.version) >= vk::API_VERSION_1_3;
        let layer =
            core_1_3.then(|| validation_version(instance, physical, has(ext::tooling_info::NAME)));
        let usable = |name, since| {
            has(name) && layer.is_some_and(|layer| layer.is_none_or(|version| version >= since))
        };
        let has_host_copy = usable(ext::host_image_copy::NAME, LAYER_WITH_HOST_COPY);

        let mut rendering = vk::PhysicalDeviceDynamicRenderingFeatures::default();
        let mut sync2 = vk::PhysicalDeviceSynchronization2Features::default();
        let mut host_copy = vk::PhysicalDeviceHostImageCopyFeaturesEXT::default();
        let mut dynamic = vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT::default();
        let mut lines = vk::PhysicalDeviceLineRasterizationFeaturesEXT::default();
        let mut subset = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default();
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut import = vk::PhysicalDeviceExternalMemoryHostPropertiesEXT::default();
        let mut sizes = vk::PhysicalDeviceMaintenance3Properties::default();
        let mut features = vk::PhysicalDeviceFeatures2::default();
        if properties.api_version >= vk::API_VERSION_1_2 {
            let mut more = vk::PhysicalDeviceProperties2::default()
                .push_next(&mut driver)
                .push_next(&mut sizes);
            macro_rules! chain {
                ($head:ident: $($offered:expr => $link:ident),+) => {$(
                    if $offered {
                        $head = $head.push_next(&mut $link);
                    }
                )+};
            }
            chain!(features:
                core_1_3 || has(khr::dynamic_rendering::NAME) => rendering,
                core_1_3 || has(khr::synchronization2::NAME) => sync2,
                has_host_copy => host_copy,
                usable(ext::extended_dynamic_state3::NAME, LAYER_WITH_DYNAMIC_BLEND) => dynamic,
                has(ext::line_rasterization::NAME) => lines,
                has(khr::portability_subset::NAME) => subset
            );
            chain!(more: has(ext::external_memory_host::NAME) => import);
            // SAFETY: each chained struct belongs to a version or extension that the device has.
            unsafe {
                raw.get_physical_device_features2(physical, &mut features);
                raw.get_physical_device_properties2(physical, &mut more);
            }
        }
        let features = features.features;
        let on = |flag: vk::Bool32| flag == vk::TRUE;
        let family = |wanted: fn(vk::QueueFlags) -> bool| {
            families.iter().position(|f| wanted(f.queue_flags)).map(|i| i as u32)
        };
        let baseline = Baseline {
            version: properties.api_version,
            dynamic_rendering: on(rendering.dynamic_rendering),
            synchronization2: on(sync2.synchronization2),
            robust_buffers: on(features.robust_buffer_access),
            graphics_family: family(|flags| flags.contains(vk::QueueFlags::GRAPHICS)),
        };
        let graphics_family = baseline.check().map_err(|why| (name.clone(), why))?;
        let transfer_family = family(|flags| {
            flags.contains(vk::QueueFlags::TRANSFER)
                && !flags.intersects(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE)
        })
        .or(instance.options.alias_transfer_queue.then_some(graphics_family));

        let kind = match properties.device_type {
            vk::PhysicalDeviceType::DISCRETE_GPU => RendererKind::Discrete,
            vk::PhysicalDeviceType::INTEGRATED_GPU => RendererKind::Integrated,
            vk::PhysicalDeviceType::VIRTUAL_GPU => RendererKind::Virtual,
            vk::PhysicalDeviceType::CPU => RendererKind::Software,
            _ => RendererKind::Other,
        };
        let mappable = vk::MemoryPropertyFlags::DEVICE_LOCAL
            | vk::MemoryPropertyFlags::HOST_VISIBLE
            | vk::MemoryPropertyFlags::HOST_COHERENT;
        let limits = properties.limits;
        let or_one = |feature, limit: f32| if on(feature) { limit.max(1.0) } else { 1.0 };
        let has_host_copy = has_host_copy && on(host_copy.host_image_copy);
        let mut caps = Capabilities {
            max_texture_size: limits.max_image_dimension2_d,
            max_cube_size: limits.max_image_dimension_cube,
            max_target_size: limits
                .max_image_dimension2_d
                .min(limits.max_framebuffer_width)
                .min(limits.max_framebuffer_height),
            max_line_width: or_one(features.wide_lines, limits.line_width_range[1]),
            max_point_size: or_one(features.large_points, limits.point_size_range[1]),
            max_anisotropy: or_one(features.sampler_anisotropy, limits.max_sampler_anisotropy),
            max_index: limits.max_draw_indexed_index_value,
            max_allocation: sizes.max_memory_allocation_size,
            sample_counts: (limits.framebuffer_color_sample_counts
                & limits.framebuffer_depth_sample_counts
                & limits.framebuffer_stencil_sample_counts)
                .as_raw(),
            unified_memory: matches!(kind, RendererKind::Integrated | RendererKind::Software)
                && memory
                    .memory_types_as_slice()
                    .iter()
                    .any(|t| t.property_flags.contains(mappable)),
            host_import: (1..=BLOCK_ALIGNMENT as u64)
                .contains(&import.min_imported_host_pointer_alignment),
            host_copy: has_host_copy,
            transfer_queue: transfer_family.is_some(),
            timestamp_period: (families[graphics_family as usize].timestamp_valid_bits > 0)
                .then_some(limits.timestamp_period),
            independent_blend: on(features.independent_blend),
            compressed: on(features.texture_compression_bc),
            full_indices: on(features.full_draw_index_uint32),
            swizzle: !has(khr::portability_subset::NAME) || on(subset.image_view_format_swizzle),
            two_sided_stencil: on(subset.separate_stencil_mask_ref),
            dynamic_blend: on(dynamic.extended_dynamic_state3_color_blend_enable)
                && on(dynamic.extended_dynamic_state3_color_blend_equation),
            bresenham_lines: on(lines.bresenham_lines),
            uniform_alignment: (limits.min_uniform_buffer_offset_alignment as usize).max(16),
            max_viewport: limits.max_viewport_dimensions[0].min(limits.max_viewport_dimensions[1]),
            formats: vec![FormatSupport::default(); PixelLayout::ALL.len()],
            depth_formats: Vec::new(),
        };
        for &layout in PixelLayout::ALL {
            if let Some(format) =
                format_of(layout).filter(|_| caps.compressed || !layout.is_compressed())
            {
                let mut support = format_support(instance, physical, format, has_host_copy);
                support.linear_tiling &= !layout.is_compressed() && !layout.is_depth();
                support.host_copy &= !layout.is_depth();
                caps.formats[layout as usize] = support;
            }
        }
        let depth_needs =
            Features::DEPTH_STENCIL_ATTACHMENT | Features::TRANSFER_SRC | Features::TRANSFER_DST;
        let serves = |&format: &DepthFormat| {
            format_support(instance, physical, depth_format_of(format), false)
                .optimal
                .contains(depth_needs)
        };
        caps.depth_formats = DepthFormat::ALL.iter().copied().filter(serves).collect();
        caps.restrict(instance.options.emulation);

        let window = has(khr::swapchain::NAME) && instance.extensions.contains(&khr::surface::NAME);
        let extensions = [
            (window, khr::swapchain::NAME),
            (!core_1_3, khr::dynamic_rendering::NAME),
            (!core_1_3, khr::synchronization2::NAME),
            (has(khr::portability_subset::NAME), khr::portability_subset::NAME),
            (caps.host_import, ext::external_memory_host::NAME),
            (caps.host_copy, ext::host_image_copy::NAME),
            (caps.dynamic_blend, ext::extended_dynamic_state3::NAME),
            (caps.bresenham_lines, ext::line_rasterization::NAME),
        ];
        let samples =
            |format, usage| sample_counts(instance, physical, format, usage) & caps.sample_counts;
        let color_samples = |format: ColorFormat| {
            let native = caps.native_layout(PixelLayout::from(format));
            (format, samples(native.format, vk::ImageUsageFlags::COLOR_ATTACHMENT))
        };
        let depth_samples = |&format| {
            (
                format,
                samples(depth_format_of(format), vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT),
            )
        };
        let local_heaps = memory
            .memory_heaps_as_slice()
            .iter()
            .filter(|heap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
        let version = properties.api_version;
        let facts = RendererFacts {
            index: 0,
            name,
            driver: format!(
                "{} {}",
                text(driver.driver_name_as_c_str()),
                text(driver.driver_info_as_c_str())
            )
            .trim()
            .to_owned(),
            api_version: (
                vk::api_version_major(version),
                vk::api_version_minor(version),
                vk::api_version_patch(version),
            ),
            vendor_id: properties.vendor_id,
            device_id: properties.device_id,
            kind,
            window,
            video_memory: local_heaps
                .map(|heap| heap.size)
                .max()
                .filter(|_| kind != RendererKind::Software)
                .unwrap_or(0),
            max_texture_size: caps.max_texture_size,
            color: ColorFormat::ALL
                .iter()
                .copied()
                .filter(|&format| caps.draws_to(format))
                .map(color_samples)
                .collect(),
            depth: caps.depth_formats.iter().map(depth_samples).collect(),
        };
        Ok(Self {
            facts,
            physical,
            core_1_3,
            extensions: extensions
                .into_iter()
                .filter(|&(wanted, _)| wanted)
                .map(|(_, name)| name)
                .collect(),
            family_count: families.len() as u32,
            graphics_family,
            transfer_family: transfer_family.filter(|_| caps.transfer_queue),
            caps,
        })
    }
}

fn format_support(
    instance: &Instance,
    physical: vk::PhysicalDevice,
    format: vk::Format,
    host_copy: bool,
) -> FormatSupport {
    let mut wide = vk::FormatProperties3::default();
    let mut properties = vk::FormatProperties2::default();
    if host_copy {
        properties = properties.push_next(&mut wide);
    }
    // SAFETY: the device has Vulkan 1.2, and 1.3 wherever `host_copy` is set.
    unsafe {
        instance.raw.get_physical_device_format_properties2(physical, format, &mut properties)
    };
    let properties = properties.format_properties;
    let sampled =
        Features::SAMPLED_IMAGE | Features::SAMPLED_IMAGE_FILTER_LINEAR | Features::TRANSFER_SRC;
    FormatSupport {
        optimal: properties.optimal_tiling_features,
        linear_tiling: properties.linear_tiling_features.contains(sampled),
        host_copy: wide
            .optimal_tiling_features
            .contains(vk::FormatFeatureFlags2::HOST_IMAGE_TRANSFER_EXT),
    }
}

fn sample_counts(
    instance: &Instance,
    physical: vk::PhysicalDevice,
    format: vk::Format,
    usage: vk::ImageUsageFlags,
) -> u32 {
    let usage = usage | vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST;
    // SAFETY: `physical` came from this instance.
    let properties = unsafe {
        instance.raw.get_physical_device_image_format_properties(
            physical,
            format,
            vk::ImageType::TYPE_2D,
            vk::ImageTiling::OPTIMAL,
            usage,
            vk::ImageCreateFlags::empty(),
        )
    };
    properties.map_or(1, |properties| properties.sample_counts.as_raw())
}

/// The header version of an active validation layer, however it was turned on.
fn validation_version(
    instance: &Instance,
    physical: vk::PhysicalDevice,
    has_extension: bool,
) -> Option<u32> {
    // An old layer lists the extension, and answers only the extension's name for the query.
    let query = if has_extension {
        let extension = ext::tooling_info::Instance::new(&instance.entry, &instance.raw);
        extension.fp().get_physical_device_tool_properties_ext
    } else {
        instance.raw.fp_v1_3().get_physical_device_tool_properties
    };
    let (mut tools, mut count) = ([vk::PhysicalDeviceToolProperties::default(); 16], 16);
    // SAFETY: the device lists the extension, or else the caller has found Vulkan 1.3, where the
    // query is core. `tools` has room for `count`, and an entry that is not filled has no purpose.
    let _ = unsafe { query(physical, &mut count, tools.as_mut_ptr()) };
    let layer = tools.iter().find(|tool| tool.purposes.contains(vk::ToolPurposeFlags::VALIDATION));
    let version = layer.map(|layer| {
        text(layer.version_as_c_str())
            .rsplit('.')
            .next()
            .and_then(|patch| patch.parse().ok())
            .unwrap_or(0)
    });
    version.or(instance.options.validation.then_some(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_names_what_the_device_lacks() {
        let good = Baseline {
            version: vk::API_VERSION_1_2,
            dynamic_rendering: true,
            synchronization2: true,
            robust_buffers: true,
            graphics_family: Some(2),
        };
        assert_eq!(good.check(), Ok(2));
        assert!(
            Baseline { version: vk::API_VERSION_1_1, ..good }
                .check()
                .unwrap_err()
                .contains("Vulkan 1.1")
        );
        let weak = Baseline { dynamic_rendering: false, synchronization2: false, ..good };
        assert_eq!(weak.check().unwrap_err(), "it lacks dynamic rendering and synchronization2");
    }
}
