//! The accumulation buffer.

use aglow_shader::fixed_function::Effect;
use aglow_stream::Command;
use aglow_types::texture::Filter;
use aglow_types::{Rect, Result, error};
use glam::Vec4;

use crate::drawable::quad::{self, QuadState};
use crate::record::Recorder;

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

impl Accum {
    pub(crate) fn record(self, recorder: &mut Recorder) -> Result<()> {
        recorder.make_room();
        let sum = recorder.surface()?.buffers.lock().accum.clone();
        let sum = sum.ok_or_else(|| {
            error!(
                BadDrawable,
                "the drawable has no accumulation buffer; ask for one with `FormatRequest::accum`"
            )
        })?;
        let whole = Rect::from(sum.desc.size);
        let rect = recorder.state.scissor.map_or(whole, |scissor| scissor.intersect(whole));
        if rect.is_empty() || !recorder.rasterizes() {
            return Ok(());
        }
        let (kept, read, added) = match self {
            Self::Load(factor) => (None, Some(factor), 0.0),
            Self::Accumulate(factor) => (Some(1.0), Some(factor), 0.0),
            Self::Add(term) => (Some(1.0), None, term),
            Self::Multiply(factor) | Self::Return(factor) => (Some(factor), None, 0.0),
        };
        let framebuffer =
            matches!(self, Self::Return(_)).then(|| recorder.bind_framebuffer()).transpose()?;
        let mut state =
            QuadState::new(whole.size(), framebuffer.map_or(1, |framebuffer| framebuffer.scale));
        (state.features.effect, state.uniforms.bias) = (Effect::WeightedSum, added);
        if let Some(weight) = kept {
            state.sample(sum.clone(), Filter::Nearest, weight);
        }
        let snapshot = read.map(|_| recorder.snapshot(whole)).transpose()?;
        if let Some((image, weight)) = snapshot.clone().zip(read) {
            state.sample(image, Filter::Nearest, weight);
        }
        if let Some(framebuffer) = framebuffer {
            (state.pipeline.mask, state.dynamic.scissor) =
                (recorder.state.color_mask, framebuffer.scaled(rect));
            recorder.begin_quads(state, &framebuffer)?;
            quad::draw(
                &mut recorder.encoder,
                quad::area(whole),
                0.0,
                quad::WHOLE_TEXTURE,
                Vec4::ONE,
            );
            return Ok(());
        }
        // Not every renderer blends floats, so the new sum is drawn aside and copied back.
        let aside = recorder.scratch.get(sum.desc, snapshot.as_ref());
        state.dynamic.scissor = rect;
        state.cover(
            &mut recorder.encoder,
            recorder.member.group.programs(),
            aside.clone().into(),
        )?;
        recorder.encoder.push(Command::Copy { from: aside.into(), to: sum.into(), rect });
        Ok(())
    }
}
