//! Everything about a draw but its vertices, matrix and colour.

use std::sync::Arc;

use aglow_types::limits::{MAX_COLOR_TARGETS, MAX_UNIFORM_BLOCKS};
use aglow_types::program::{Conventions, ProvokingVertex};
use aglow_types::state::{
    Blend, ColorMask, Compare, Cull, DepthTest, PolygonOffset, StencilOp, Winding,
};
use aglow_types::texture::Sampler;
use aglow_types::{Rect, Size};

use crate::{BindingsId, BlockId, Id, Image, ImageView, ProgramId};

/// The attachments that draws land in. They have one size and one sample count.
#[derive(Clone, Default, PartialEq)]
pub struct RenderTarget {
    /// Filled from the front.
    pub colors: [Option<ImageView>; MAX_COLOR_TARGETS],
    /// The images that the colours will be resolved into. Sampling those is a feedback loop too.
    pub resolved: [Option<Id>; MAX_COLOR_TARGETS],
    pub depth: Option<ImageView>,
    pub size: Size,
}

impl RenderTarget {
    pub fn color(view: ImageView) -> Self {
        Self { size: view.size(), colors: [Some(view), None, None, None], ..Self::default() }
    }

    pub fn views(&self) -> impl Iterator<Item = &ImageView> + Clone {
        self.colors.iter().chain([&self.depth]).flatten()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StencilOps {
    pub compare: Compare,
    pub fail: StencilOp,
    pub depth_fail: StencilOp,
    pub pass: StencilOp,
}

/// The state that is compiled into a pipeline, beside the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PipelineState {
    pub blend: Option<Blend>,
    pub mask: ColorMask,
    pub depth: Option<DepthTest>,
    /// Front, then back.
    pub stencil: Option<[StencilOps; 2]>,
    pub cull: Cull,
    pub winding: Winding,
    pub offset: bool,
    pub alpha_to_coverage: bool,
    pub discard: bool,
}

impl PipelineState {
    pub const PLAIN: Self = Self {
        blend: None,
        mask: ColorMask::ALL,
        depth: None,
        stencil: None,
        cull: Cull::None,
        winding: Winding::CounterClockwise,
        offset: false,
        alpha_to_coverage: false,
        discard: false,
    };
}

/// The state that changes without a new pipeline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DynamicState {
    pub viewport: Rect,
    pub depth_range: [f32; 2],
    /// Within the target.
    pub scissor: Rect,
    pub blend_constant: [f32; 4],
    pub offset: PolygonOffset,
    pub line_width: f32,
    /// Whether points are larger than the renderer draws them, so that the batcher makes squares.
    pub widens_points: bool,
    /// Reference, read mask and write mask: front, then back.
    pub stencil: [[u8; 3]; 2],
}

impl DynamicState {
    pub fn covering(size: Size) -> Self {
        Self {
            viewport: size.into(),
            depth_range: [0.0, 1.0],
            scissor: size.into(),
            blend_constant: [0.0; 4],
            offset: PolygonOffset::DEFAULT,
            line_width: 1.0,
            widens_points: false,
            stencil: [[0; 3]; 2],
        }
    }
}

/// The value in one slot of a program's binding layout.
#[derive(Clone)]
pub struct Binding {
    pub image: Arc<Image>,
    pub sampler: Sampler,
}

/// What the draws of one group share. All that it refers to is interned, so it compares as numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DrawState {
    pub program: ProgramId,
    pub conventions: Conventions,
    /// Which vertex flat values come from, if that matters.
    pub provoking: Option<ProvokingVertex>,
    /// A value for each slot of the program's layout.
    pub bindings: BindingsId,
    /// Filled from the front, with the contents of each uniform block of that layout.
    pub blocks: [BlockId; MAX_UNIFORM_BLOCKS],
    pub pipeline: PipelineState,
    pub dynamic: DynamicState,
}
