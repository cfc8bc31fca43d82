//! Records clears.

use aglow_stream::{ClearValues, Command, RenderTarget, StencilOps};
use aglow_types::state::{Clear, ColorMask, Compare, StencilOp};
use aglow_types::{Rect, Result};
use glam::Vec4;

use super::{FramebufferInfo, Recorder, clamp};
use crate::drawable::quad::{self, QuadState};

/// The parts of a clear that leave some bits of their buffer alone.
#[derive(Default, PartialEq)]
struct Masked {
    color: Option<(Vec4, ColorMask)>,
    /// The value, and the bits that are written.
    stencil: Option<(u8, u8)>,
}

/// Leaves out what the framebuffer lacks or the masks forbid.
fn split_by_write_mask(
    clear: &Clear,
    mask: ColorMask,
    framebuffer: &FramebufferInfo,
) -> (ClearValues, Masked) {
    let (mut unmasked, mut masked) = (ClearValues::default(), Masked::default());
    match clear.color {
        color if mask == ColorMask::ALL => unmasked.color = color,
        Some(color) if !mask.is_empty() => masked.color = Some((color, mask)),
        _ => {}
    }
    match clear.stencil.filter(|_| framebuffer.stencil) {
        None | Some((_, 0)) => {}
        Some((value, 0xFF)) => unmasked.stencil = Some(value),
        partial => masked.stencil = partial,
    }
    unmasked.depth = clear.depth.filter(|_| framebuffer.depth).map(|depth| clamp(depth, 0.0, 1.0));
    (unmasked, masked)
}

impl Recorder {
    pub fn clear(&mut self, clear: &Clear) -> Result<()> {
        let framebuffer = self.bind_framebuffer()?;
        self.stats.clears += 1;
        let rect = framebuffer.cut(self.state.scissor);
        if rect.is_empty() || !self.rasterizes() {
            return Ok(());
        }
        // Vulkan's clears ignore write masks, so masked aspects are cleared by drawing a quad.
        let (values, masked) = split_by_write_mask(clear, self.state.color_mask, &framebuffer);
        if values != ClearValues::default() {
            self.encoder.push(Command::Clear {
                target: framebuffer.target,
                rect: framebuffer.scaled(rect),
                values,
            });
        }
        if masked != Masked::default() {
            self.clear_masked(&masked, rect, &framebuffer)?;
        }
        let Some(color) = clear.accum else { return Ok(()) };
        let accum = self.surface()?.buffers.lock().accum.clone();
        if let Some(accum) = accum {
            let target = self.encoder.add_target(&RenderTarget::color(accum.into()));
            let values = ClearValues { color: Some(color), ..ClearValues::default() };
            self.encoder.push(Command::Clear { target, rect, values });
        }
        Ok(())
    }

    fn clear_masked(
        &mut self,
        masked: &Masked,
        rect: Rect,
        framebuffer: &FramebufferInfo,
    ) -> Result<()> {
        let mut state = QuadState::new(framebuffer.size, framebuffer.scale);
        let (color, mask) = masked.color.unwrap_or((Vec4::ZERO, ColorMask::empty()));
        state.pipeline.mask = mask;
        if let Some((value, bits)) = masked.stencil {
            let replace = StencilOp::Replace;
            let ops = StencilOps {
                compare: Compare::Always,
                fail: replace,
                depth_fail: replace,
                pass: replace,
            };
            (state.pipeline.stencil, state.dynamic.stencil) =
                (Some([ops; 2]), [[value, 0xFF, bits]; 2]);
        }
        self.begin_quads(state, framebuffer)?;
        quad::draw(&mut self.encoder, quad::area(rect), 0.0, quad::WHOLE_TEXTURE, color);
        Ok(())
    }

    /// Opens a group of Aglow's own quads in the draw buffers.
    pub fn begin_quads(
        &mut self,
        mut state: QuadState,
        framebuffer: &FramebufferInfo,
    ) -> Result<()> {
        state.pipeline.discard = !self.rasterizes();
        state.begin(&mut self.encoder, self.member.group.programs(), framebuffer.target)
    }
}
