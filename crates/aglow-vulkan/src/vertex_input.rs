//! Connects a program's vertex inputs to buffers.

use std::mem::offset_of;

use aglow_stream::{MergedFormat, VertexInput};
use aglow_types::limits::MAX_VERTEX_BUFFERS;
use aglow_types::program::{Interface, Placement};
use aglow_types::vertex::location::{INSTANCE_COLOR, INSTANCE_MATRIX};
use aglow_types::vertex::{Instance, VertexFormat};
use ash::vk;

/// The binding of the instances, after a mesh's own buffers.
pub(crate) const INSTANCE_BINDING: u32 = MAX_VERTEX_BUFFERS as u32;

/// Where a draw's vertices come from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum VertexFeed {
    Merged(MergedFormat),
    Buffers(VertexInput),
}

#[derive(Default)]
pub(crate) struct Description {
    pub bindings: Vec<vk::VertexInputBindingDescription>,
    pub attributes: Vec<vk::VertexInputAttributeDescription>,
}

impl VertexFeed {
    #[inline]
    pub fn placement(&self) -> Placement {
        match self {
            Self::Merged(format) => format.placement,
            Self::Buffers(_) => Placement::Gpu,
        }
    }

    /// Whether the program reads the instance binding.
    #[inline]
    pub fn needs_instances(&self, program: &Interface) -> bool {
        program.instance_inputs != 0 && self.placement() == Placement::Gpu
    }

    /// A bit for each location that it fills and that the program reads.
    pub fn supplied(&self, program: &Interface) -> u32 {
        match self {
            Self::Merged(format) if format.placement != Placement::Gpu => format.locations,
            Self::Merged(format) => format.locations & program.vertex_inputs,
            Self::Buffers(input) => input.locations() & program.vertex_inputs,
        }
    }

    pub fn describe(&self, program: &Interface) -> Description {
        const VEC4: VertexFormat = VertexFormat::F32x4;
        let (mut description, supplied) = (Description::default(), self.supplied(program));
        for location in (0..INSTANCE_MATRIX).filter(|location| supplied & 1 << location != 0) {
            match self {
                Self::Merged(format) => {
                    let earlier = (format.locations & ((1 << location) - 1)).count_ones() as usize;
                    description.add_buffer(0, format.lanes() * 16, false);
                    description.add_attribute(location, 0, VEC4, earlier * 16);
                }
                Self::Buffers(input) => {
                    let Some(attribute) = input.attributes[location] else { continue };
                    let (binding, stride) =
                        (attribute.buffer.into(), input.strides[usize::from(attribute.buffer)]);
                    description.add_buffer(
                        binding,
                        stride.into(),
                        input.per_instance & 1 << binding != 0,
                    );
                    description.add_attribute(
                        location,
                        binding,
                        attribute.format,
                        attribute.offset.into(),
                    );
                }
            }
        }
        if self.needs_instances(program) {
            description.add_buffer(INSTANCE_BINDING, size_of::<Instance>(), true);
            let columns = (0..4).map(|column| (INSTANCE_MATRIX + column, column * 16));
            for (location, offset) in columns.chain([(INSTANCE_COLOR, offset_of!(Instance, color))])
            {
                if program.instance_inputs & 1 << location != 0 {
                    description.add_attribute(location, INSTANCE_BINDING, VEC4, offset);
                }
            }
        }
        description
    }
}

impl Description {
    fn add_buffer(&mut self, binding: u32, stride: usize, per_instance: bool) {
        if self.bindings.iter().all(|known| known.binding != binding) {
            let input_rate = if per_instance {
                vk::VertexInputRate::INSTANCE
            } else {
                vk::VertexInputRate::VERTEX
            };
            self.bindings.push(vk::VertexInputBindingDescription {
                binding,
                stride: stride as u32,
                input_rate,
            });
        }
    }

    fn add_attribute(
        &mut self,
        location: usize,
        binding: u32,
        format: VertexFormat,
        offset: usize,
    ) {
        let (location, format, offset) = (location as u32, format_of(format), offset as u32);
        self.attributes.push(vk::VertexInputAttributeDescription {
            location,
            binding,
            format,
            offset,
        });
    }
}

fn format_of(format: VertexFormat) -> vk::Format {
    match format {
        VertexFormat::F32 => vk::Format::R32_SFLOAT,
        VertexFormat::F32x2 => vk::Format::R32G32_SFLOAT,
        VertexFormat::F32x3 => vk::Format::R32G32B32_SFLOAT,
        VertexFormat::F16x2 => vk::Format::R16G16_SFLOAT,
        VertexFormat::F16x4 => vk::Format::R16G16B16A16_SFLOAT,
        VertexFormat::Unorm8x4 => vk::Format::R8G8B8A8_UNORM,
        VertexFormat::Snorm8x4 => vk::Format::R8G8B8A8_SNORM,
        VertexFormat::Unorm16x2 => vk::Format::R16G16_UNORM,
        VertexFormat::Unorm16x4 => vk::Format::R16G16B16A16_UNORM,
        VertexFormat::Snorm16x2 => vk::Format::R16G16_SNORM,
        VertexFormat::Snorm16x4 => vk::Format::R16G16B16A16_SNORM,
        _ => vk::Format::R32G32B32A32_SFLOAT,
    }
}
