//! Aglow's own quads, which go through the stream like any draw.

use std::sync::Arc;

use aglow_shader::fixed_function::{Features, TextureUnit, Uniforms};
use aglow_stream::{
    Binding, CommandEncoder, DrawState, DynamicState, Grouping, Image, ImageView, PipelineState,
    RenderTarget, TargetId,
};
use aglow_types::texture::{Filter, Sampler, Wrap};
use aglow_types::vertex::location::{POSITION, TEX_COORD};
use aglow_types::vertex::{Instance, Primitive};
use aglow_types::{Rect, Result, Size, error};
use bytemuck::Zeroable;
use glam::{Mat4, Vec2, Vec3, Vec4};

use crate::classic::FixedFunctionPrograms;

/// Two opposite corners.
pub(crate) type Area = [Vec2; 2];

pub(crate) const WHOLE_TEXTURE: Area = [Vec2::ZERO, Vec2::ONE];

pub(crate) fn area(rect: Rect) -> Area {
    [Vec2::new(rect.x as f32, rect.y as f32), Vec2::new(rect.right() as f32, rect.top() as f32)]
}

/// The state for quads that are placed in pixels.
pub(crate) struct QuadState {
    pub pipeline: PipelineState,
    pub dynamic: DynamicState,
    pub features: Features,
    pub uniforms: Uniforms,
    textures: [Option<Binding>; 2],
}

impl QuadState {
    /// For a target that is `scale` times `size` a side.
    pub fn new(size: Size, scale: u32) -> Self {
        let to_clip = Vec3::new(2.0 / size.width as f32, 2.0 / size.height as f32, 1.0);
        let projection =
            Mat4::from_translation(Vec3::new(-1.0, -1.0, 0.0)) * Mat4::from_scale(to_clip);
        Self {
            pipeline: PipelineState::PLAIN,
            dynamic: DynamicState::covering(Size::new(size.width * scale, size.height * scale)),
            features: Features::default(),
            uniforms: Uniforms { projection, ..Uniforms::zeroed() },
            textures: Default::default(),
        }
    }

    /// Adds a 2D texture that multiplies the colour. `weight` is for `Effect::WeightedSum`.
    pub fn sample(&mut self, image: Arc<Image>, filter: Filter, weight: f32) -> &mut TextureUnit {
        let unit = usize::from(self.textures[0].is_some());
        let sampler = Sampler::DEFAULT.filter(filter).mip_filter(None).wrap(Wrap::ClampToEdge);
        self.textures[unit] = Some(Binding { image, sampler });
        self.uniforms.units[unit].constant = Vec4::splat(weight);
        self.features.units[unit].insert(TextureUnit::PLAIN)
    }

    /// Opens the group that [`draw`] adds to.
    pub fn begin(
        &self,
        encoder: &mut CommandEncoder,
        programs: &FixedFunctionPrograms,
        target: TargetId,
    ) -> Result<()> {
        let textures = self.textures.iter().flatten().map(|bound| (&bound.image, bound.sampler));
        let state = DrawState {
            program: encoder.add_program(&programs.get(&self.features)?),
            conventions: Default::default(),
            provoking: None,
            bindings: encoder.add_bindings(textures),
            blocks: [encoder.add_block(self.uniforms.bytes(0))],
            pipeline: self.pipeline,
            dynamic: self.dynamic,
        };
        let begun = encoder.begin_group(target, &state, Grouping::Batched);
        begun.map(drop).map_err(|_| {
            error!(
                FeedbackLoop,
                "a quad of Aglow's own samples its target, which is a bug in Aglow"
            )
        })
    }

    /// Covers `to` with what it makes of its textures.
    pub fn cover(
        &self,
        encoder: &mut CommandEncoder,
        programs: &FixedFunctionPrograms,
        to: ImageView,
    ) -> Result<()> {
        let place = area(to.size().into());
        let target = encoder.add_target(&RenderTarget::color(to));
        self.begin(encoder, programs, target)?;
        draw(encoder, place, 0.0, WHOLE_TEXTURE, Vec4::ONE);
        Ok(())
    }
}

/// Adds a quad at `depth`, from 0 to 1, that shows `source` of the state's textures.
pub(crate) fn draw(
    encoder: &mut CommandEncoder,
    place: Area,
    depth: f32,
    source: Area,
    color: Vec4,
) {
    let corners = |[low, high]: Area| [low, low.with_x(high.x), high, low.with_y(high.y)];
    let arrays = encoder.arrays();
    let start = arrays.mark();
    arrays.attributes[POSITION]
        .extend(corners(place).map(|corner| corner.extend(depth).extend(1.0)));
    for set in [TEX_COORD, TEX_COORD + 1] {
        arrays.attributes[set].extend(corners(source).map(|corner| corner.extend(0.0).extend(1.0)));
    }
    if let Some(range) = arrays.close(Primitive::Quads, start, None) {
        let vertices = encoder.use_arrays(range);
        encoder.draw(vertices, Instance::DEFAULT.color(color));
    }
}

/// Copies `from` to every sample of `to`, which no transfer can do.
pub(crate) fn fill(
    encoder: &mut CommandEncoder,
    programs: &FixedFunctionPrograms,
    to: ImageView,
    from: Arc<Image>,
) -> Result<()> {
    let mut state = QuadState::new(to.size(), 1);
    state.sample(from, Filter::Nearest, 1.0);
    state.cover(encoder, programs, to)
}
