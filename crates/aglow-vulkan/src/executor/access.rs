//! Turns what a command reads and writes into barriers. Its own code then only looks up handles.

use aglow_stream::{Access, BufferUsage, Command, ImageUsage};
use aglow_types::Result;

use super::{Phase, Submission, barrier};

impl Submission<'_> {
    /// Makes all that `command` touches resident, and orders it after earlier work.
    pub(super) fn synchronize(&mut self, command: &Command) -> Result<()> {
        self.flush_copies();
        command.accesses(self.stream, |access| {
            if matches!(access, Access::Image { usage, .. } if usage.is_attachment()) {
                // Within one render pass, Vulkan orders the writes to its attachments.
                if command.target().is_some_and(|target| self.is_drawing_to(target)) {
                    return Ok(());
                }
                self.end_pass();
            }
            self.prepare(access)
        })
    }

    pub(super) fn prepare(&mut self, access: Access) -> Result<()> {
        let (image, usage) = match access {
            Access::Image { image, usage, .. } => (image, usage),
            Access::Buffer { buffer, usage: BufferUsage::Read } => {
                return self.prepare_to_read(buffer);
            }
            Access::Buffer { buffer, usage: BufferUsage::Upload(range) } => {
                return self.prepare_to_write(buffer, range);
            }
        };
        let (state, phase) = match usage {
            ImageUsage::Sampled => return self.prepare_to_sample(image),
            // Its own memory is not touched, so there is nothing to order.
            ImageUsage::Replaced => return Ok(()),
            ImageUsage::CopySource => (barrier::COPY_READ, Phase::Main),
            ImageUsage::CopyDestination => (barrier::COPY_WRITE, Phase::Main),
            ImageUsage::ColorAttachment => (barrier::COLOR, Phase::Main),
            ImageUsage::DepthAttachment => (barrier::DEPTH, Phase::Main),
            ImageUsage::DepthResolveSource | ImageUsage::DepthResolveDestination => {
                (barrier::DEPTH_RESOLVE, Phase::Main)
            }
            // These read no other image, so they can run ahead of the draws.
            ImageUsage::Upload { .. } | ImageUsage::Mipmaps => {
                (barrier::COPY_WRITE, self.phase_for(image))
            }
        };
        self.transition(image, state, phase)
    }
}
