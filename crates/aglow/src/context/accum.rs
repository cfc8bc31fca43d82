//! The accumulation buffer.

use aglow_stream::{Command, Effect, Target};
use aglow_types::texture::Filter;
use aglow_types::{Rect, Result, error};
use glam::Vec4;

use super::{Context, ContextOption};
use crate::drawable::quad::{self, Brush};

/// An operation on the accumulation buffer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Accum {
    /// It becomes the read buffer times this.
    Load(f32),
    /// It grows by the read buffer times this.
    Accumulate(f32),
    /// Each channel grows by this.
    Add(f32),
    /// Each channel is multiplied by this.
    Multiply(f32),
    /// The draw buffers become it times this, within the colour mask.
    Return(f32),
}

impl Context {
    /// Works on the accumulation buffer, within the scissor.
    ///
    /// # Errors
    /// `BadDrawable` if the format has none.
    #[doc(alias = "glAccum")]
    pub fn accum(&mut self, operation: Accum) -> Result<()> {
        logged!(self, "accum({operation:?})");
        self.checked(|context| {
            recorded!(context, [], move |context| context.accum(operation));
            context.make_room();
            let sum = context.surface()?.buffers.lock().accum.clone();
            let sum = sum.ok_or_else(|| error!(BadDrawable, "the drawable has no accumulation buffer; ask for one with `FormatRequest::accum`"))?;
            let whole = Rect::from(sum.desc.size);
            let rect = context.state.scissor.map_or(whole, |scissor| scissor.intersect(whole));
            if rect.is_empty() || !context.is_enabled(ContextOption::Rasterization) {
                return Ok(());
            }
            let (kept, read, added) = match operation {
                Accum::Load(factor) => (None, Some(factor), 0.0),
                Accum::Accumulate(factor) => (Some(1.0), Some(factor), 0.0),
                Accum::Add(term) => (Some(1.0), None, term),
                Accum::Multiply(factor) | Accum::Return(factor) => (Some(factor), None, 0.0),
            };
            let aim = matches!(operation, Accum::Return(_)).then(|| context.aim()).transpose()?;
            let mut brush = Brush::new(whole.size(), aim.map_or(1, |aim| aim.scale));
            (brush.shading.effect, brush.uniforms.fog_color) = (Effect::WeightedSum, Vec4::splat(added));
            if let Some(weight) = kept {
                brush.sample(sum.clone(), Filter::Nearest, weight);
            }
            let snapshot = read.map(|_| context.snapshot(whole)).transpose()?;
            if let Some((image, weight)) = snapshot.clone().zip(read) {
                brush.sample(image, Filter::Nearest, weight);
            }
            if let Some(aim) = aim {
                (brush.raster.mask, brush.dynamic.scissor) = (context.state.color_mask, aim.scaled(rect));
                context.begin_quads(brush, &aim);
                quad::draw(&mut context.stream, quad::area(whole), 0.0, quad::WHOLE_TEXTURE, Vec4::ONE);
            } else {
                // Not every renderer blends floats, so the new sum is drawn aside and copied back.
                let aside = context.scratch(sum.desc, snapshot.as_ref());
                brush.dynamic.scissor = rect;
                quad::cover(&mut context.stream, aside.clone().into(), brush);
                context.stream.push(Command::Copy { from: aside.into(), to: sum.into(), rect });
            }
            Ok(())
        })
    }

    pub(super) fn clear_accum(&mut self, rect: Rect, color: Vec4) -> Result<()> {
        let sum = self.surface()?.buffers.lock().accum.clone();
        if let Some(sum) = sum {
            let target = self.stream.add_target(&Target::color(sum.into()));
            self.stream.push(Command::Clear {
                target,
                rect,
                color: Some(color),
                depth: None,
                stencil: None,
            });
        }
        Ok(())
    }
}
