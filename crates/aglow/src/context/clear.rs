//! Clearing.

use aglow_stream::{Command, StencilOps};
use aglow_types::Result;
use aglow_types::state::{Clear, ColorMask, Compare, StencilOp};

use super::aim::AimFacts;
use super::run::within;
use super::{Context, ContextOption, Fields};
use crate::drawable::quad::{self, Brush};

impl Context {
    /// Fills buffers of the drawable, within the scissor and the colour mask. Buffers that it lacks are left out.
    pub fn clear(&mut self, clear: Clear) -> Result<()> {
        logged!(self, "clear({clear:?})");
        self.checked(|context| {
            recorded!(context, [], move |context| context.clear(clear));
            let aim = context.aim()?;
            context.stats.clears += 1;
            let rect = aim.cut(context.state.scissor);
            if rect.is_empty() || !context.is_enabled(ContextOption::Rasterization) {
                return Ok(());
            }
            let mask = context.state.color_mask;
            let color = clear.color.filter(|_| !mask.is_empty());
            let depth = clear.depth.filter(|_| aim.depth).map(|depth| within(depth, 0.0, 1.0));
            let stencil = clear.stencil.filter(|&(_, bits)| aim.stencil && bits != 0);
            // Vulkan's clears know no masks, so what is masked is drawn.
            let whole = (
                color.filter(|_| mask == ColorMask::ALL),
                stencil.filter(|&(_, bits)| bits == 0xFF),
            );
            if whole != (None, None) || depth.is_some() {
                let (color, stencil) = (whole.0, whole.1.map(|(value, _)| value));
                context.stream.push(Command::Clear {
                    target: aim.index,
                    rect: aim.scaled(rect),
                    color,
                    depth,
                    stencil,
                });
            }
            let masked =
                (color.filter(|_| whole.0.is_none()), stencil.filter(|_| whole.1.is_none()));
            if masked != (None, None) {
                let mut brush = Brush::new(aim.size, aim.scale);
                brush.raster.mask = if masked.0.is_some() { mask } else { ColorMask::empty() };
                if let Some((value, bits)) = masked.1 {
                    let replace = StencilOp::Replace;
                    brush.raster.stencil = Some(
                        [StencilOps {
                            compare: Compare::Always,
                            fail: replace,
                            depth_fail: replace,
                            pass: replace,
                        }; 2],
                    );
                    brush.dynamic.stencil = [[value, 0xFF, bits]; 2];
                }
                context.begin_quads(brush, &aim);
                quad::draw(
                    &mut context.stream,
                    quad::area(rect),
                    0.0,
                    quad::WHOLE_TEXTURE,
                    masked.0.unwrap_or_default(),
                );
            }
            if let Some(color) = clear.accum {
                context.clear_accum(rect, color)?;
            }
            Ok(())
        })
    }

    /// Opens a run of Aglow's own rectangles in the draw buffers.
    pub(super) fn begin_quads(&mut self, mut brush: Brush, aim: &AimFacts) {
        brush.raster.discard = !self.is_enabled(ContextOption::Rasterization);
        brush.begin(&mut self.stream, aim.index);
        self.changed |= Fields::RUN;
    }
}
