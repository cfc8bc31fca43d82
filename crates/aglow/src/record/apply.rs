//! Turns a context's state into that of a draw group.

use std::borrow::Cow;

use aglow_shader::fixed_function::Features;
use aglow_stream::{
    BindingsId, BlockId, CommandEncoder, DrawState, DynamicState, FeedbackLoop, GroupToken,
    Grouping, LinkedProgram, PipelineState, ProgramId, StencilOps, Topology,
};
use aglow_types::limits::MAX_TEXTURES;
use aglow_types::program::{Conventions, ProvokingVertex};
use aglow_types::state::{ClipDepth, PolygonOffset, StencilTest};
use aglow_types::stats::BatchBreaks;
use aglow_types::vertex::STANDARD_LOCATIONS;
use aglow_types::{Error, Rect, Result, error};

use super::{FramebufferInfo, Recorder, State, StateMask, clamp};
use crate::Texture;
use crate::object::Follows;
use crate::share_group::Member;

/// What is known about the open draw group.
pub(super) struct AppliedState {
    /// [`GroupToken::NONE`] if the next draw may not join without applying the state again.
    token: GroupToken,
    /// Whether texture coordinates are divided by their fourth component.
    projective: bool,
    pub demands: Demands,
    /// The built-in program and its block, which serve until what they came from changes.
    built_in: Option<(Features, ProgramId)>,
    built_in_block: Option<(FramebufferInfo, BlockId)>,
    /// Kept so that writing a program's block allocates nothing.
    block: Vec<u8>,
}

/// What the applied state asks of the vertices that are drawn with it.
#[derive(Clone, Copy, Default)]
pub(super) struct Demands {
    /// A bit for each location that they must fill, since it has no default value.
    pub locations: u32,
    /// Whether the program lets the CPU make triangles of lines and points.
    pub can_widen: bool,
    wide_lines: bool,
    wide_points: bool,
}

impl Demands {
    /// Whether such primitives are wider than the renderer draws them.
    #[inline]
    pub fn widens(&self, topology: Topology) -> bool {
        match topology {
            Topology::Lines => self.wide_lines,
            Topology::Points => self.wide_points,
            Topology::Triangles => false,
        }
    }
}

impl Default for AppliedState {
    fn default() -> Self {
        Self {
            token: GroupToken::NONE,
            projective: false,
            demands: Demands::default(),
            built_in: None,
            built_in_block: None,
            block: Vec::new(),
        }
    }
}

impl AppliedState {
    pub fn forget_stream(&mut self) {
        (self.built_in, self.built_in_block) = (None, None);
    }
}

impl State {
    /// What decides where fragments land, as far as the framebuffer has the buffers for it.
    #[inline]
    pub fn fragment_state(&self, framebuffer: &FramebufferInfo) -> (PipelineState, DynamicState) {
        let stencil = self.stencil.filter(|_| framebuffer.stencil);
        let ops = |test: StencilTest| StencilOps {
            compare: test.compare,
            fail: test.fail,
            depth_fail: test.depth_fail,
            pass: test.pass,
        };
        let pipeline = PipelineState {
            blend: self.blend,
            mask: self.color_mask,
            depth: self.depth_test.filter(|_| framebuffer.depth),
            stencil: stencil.map(|tests| tests.map(ops)),
            alpha_to_coverage: framebuffer.alpha_to_coverage,
            ..PipelineState::PLAIN
        };
        let dynamic = DynamicState {
            scissor: framebuffer.scaled(framebuffer.cut(self.scissor)),
            blend_constant: self.blend_constant.into(),
            stencil: stencil.map_or([[0; 3]; 2], |tests| {
                tests.map(|test| [test.reference, test.read_mask, test.write_mask])
            }),
            ..DynamicState::covering(framebuffer.scaled(framebuffer.size.into()).size())
        };
        (pipeline, dynamic)
    }

    #[inline]
    fn draw_state(&self, framebuffer: &FramebufferInfo) -> (PipelineState, DynamicState) {
        let (pipeline, dynamic) = self.fragment_state(framebuffer);
        let offset = self.polygon_offset.filter(|_| framebuffer.depth);
        let dynamic = DynamicState {
            viewport: framebuffer.scaled(self.viewport),
            depth_range: self.depth_range.map(|depth| clamp(depth, 0.0, 1.0)),
            scissor: if self.viewport.is_empty() { Rect::default() } else { dynamic.scissor },
            offset: offset.unwrap_or(PolygonOffset::DEFAULT),
            line_width: framebuffer.drawn_width(self.line_width),
            ..dynamic
        };
        (
            PipelineState {
                cull: self.cull,
                winding: self.winding,
                offset: offset.is_some(),
                ..pipeline
            },
            dynamic,
        )
    }

    /// The textures of the program's slots, in order.
    fn textures(&self) -> impl Iterator<Item = Result<&Texture>> {
        let built_in = [&self.texture, &self.second_texture]
            .into_iter()
            .flatten()
            .filter(|_| self.program.is_none());
        built_in.map(Ok).chain(self.program.iter().flat_map(|program| program.textures()))
    }

    /// The vertex that flat values come from, if that matters to `program`.
    #[inline]
    pub fn provoking_vertex(&self, program: &LinkedProgram) -> Option<ProvokingVertex> {
        program
            .interface
            .provoking_vertex
            .map(|own| if self.flat_shading { ProvokingVertex::Last } else { own })
    }
}

impl Recorder {
    /// Whether a draw can join the open group as it is.
    #[inline]
    pub(super) fn is_state_applied(&self) -> bool {
        self.state.dirty().is_empty()
            && self.encoder.can_draw_in(self.applied.token)
            && self.member.group.epoch() == self.epoch
    }

    /// Makes sure of an open group with the current state. This may flush.
    #[inline]
    pub(super) fn ensure_state_applied(&mut self, projective: bool) -> Result<()> {
        if self.is_state_applied() && self.applied.projective == projective {
            return Ok(());
        }
        self.apply_state(
            if self.switches.batching { Grouping::Batched } else { Grouping::Single },
            projective,
        )
    }

    pub(super) fn apply_state(&mut self, grouping: Grouping, projective: bool) -> Result<()> {
        self.applied.token = GroupToken::NONE;
        self.geometry.forget_last();
        let framebuffer = self.bind_framebuffer()?;
        let (mut pipeline, mut dynamic) = self.state.draw_state(&framebuffer);
        pipeline.discard = !self.switches.rasterization;
        if !self.state.dirty().is_within(StateMask::OUTSIDE_UNIFORMS) {
            self.applied.built_in_block = None;
        }
        let (program, block, follows) = match &self.state.program {
            Some(program) => {
                self.member.ensure_usable(program.header())?;
                program.write_uniforms(
                    &mut self.applied.block,
                    self.state.projection,
                    &self.state.instance,
                );
                (
                    self.encoder.add_program(program.linked()),
                    self.encoder.add_block(&self.applied.block),
                    program.follows(),
                )
            }
            None => {
                let (program, block) = self.built_in(&framebuffer, &mut dynamic, projective)?;
                (program, block, Follows::default())
            }
        };
        let bindings = bind_textures(&self.state, &self.member, &mut self.encoder)?;
        let linked = self.encoder.program(program);
        let conventions = Conventions {
            negative_clip_depth: self.state.clip_depth == ClipDepth::MinusOneToOne,
            supersampled: framebuffer.scale > 1,
        };
        let state = DrawState {
            program,
            // The built-in program's uniforms allow for these, so it needs no pipeline for each.
            conventions: if self.state.program.is_some() {
                conventions
            } else {
                Conventions::default()
            },
            provoking: self.state.provoking_vertex(linked),
            bindings,
            blocks: [block],
            pipeline,
            dynamic,
        };
        self.applied.demands = Demands {
            locations: linked.interface.vertex_inputs & !STANDARD_LOCATIONS,
            can_widen: linked.interface.cpu_placement.is_some(),
            wide_lines: dynamic.line_width > 1.0
                && dynamic.line_width > self.member.caps().max_line_width,
            wide_points: dynamic.widens_points,
        };
        let old = self.encoder.open_state().copied().filter(|_| grouping == Grouping::Batched);
        let token = self
            .encoder
            .begin_group(framebuffer.target, &state, grouping)
            .map_err(|found| feedback_error(&self.state, found))?;
        old.inspect(|old| count_break(&mut self.stats.breaks, old, &state));
        self.state.mark_clean();
        self.applied.projective = projective;
        if follows == Follows::default() && !matches!(grouping, Grouping::Instanced { .. }) {
            self.applied.token = token;
        }
        Ok(())
    }

    /// The fixed-function program for the state, and its uniform block.
    #[inline]
    fn built_in(
        &mut self,
        framebuffer: &FramebufferInfo,
        dynamic: &mut DynamicState,
        projective: bool,
    ) -> Result<(ProgramId, BlockId)> {
        let features = self.state.features(projective);
        let program = match self.applied.built_in {
            Some((known, program)) if known == features => program,
            _ => self.encoder.add_program(&self.member.group.programs().get(&features)?),
        };
        self.applied.built_in = Some((features, program));
        let point_size = framebuffer.drawn_width(self.state.point_size);
        dynamic.widens_points = point_size > 1.0 && point_size > self.member.caps().max_point_size;
        let block = match self.applied.built_in_block {
            Some((known, block)) if known == *framebuffer => block,
            _ => {
                let lights = features.lighting.map_or(0, |lighting| lighting.lights.into());
                self.encoder.add_block(self.state.uniforms(dynamic, point_size).bytes(lights))
            }
        };
        self.applied.built_in_block = Some((*framebuffer, block));
        Ok((program, block))
    }
}

#[inline]
fn bind_textures(
    state: &State,
    member: &Member,
    encoder: &mut CommandEncoder,
) -> Result<BindingsId> {
    let (mut slots, mut count) = ([const { None }; MAX_TEXTURES], 0);
    for texture in state.textures() {
        let texture = texture?;
        member.ensure_usable(texture.header())?;
        slots[count] = Some((texture.image()?, texture.sampler));
        count += 1;
    }
    let list = slots[..count].iter().flatten();
    Ok(encoder.add_bindings(list.map(|(image, sampler): &(Cow<_>, _)| (&**image, *sampler))))
}

#[cold]
fn feedback_error(state: &State, FeedbackLoop(image): FeedbackLoop) -> Error {
    let shows_it = |texture: &&Texture| texture.image().is_ok_and(|own| own.id() == image);
    let name = state
        .textures()
        .flatten()
        .find(shows_it)
        .map_or("a texture".into(), |texture| format!("{texture:?}"));
    error!(
        FeedbackLoop,
        "{name} is sampled while it is drawn to; set another texture, or attach another drawable"
    )
}

fn count_break(breaks: &mut BatchBreaks, old: &DrawState, new: &DrawState) {
    let blending = |state: &DrawState| {
        (state.pipeline.blend, state.pipeline.mask, state.dynamic.blend_constant)
    };
    let placed = |state: &DrawState| {
        (state.dynamic.viewport, state.dynamic.scissor, state.dynamic.depth_range)
    };
    *match () {
        _ if old.bindings != new.bindings => &mut breaks.texture,
        _ if (old.program, old.conventions, old.provoking)
            != (new.program, new.conventions, new.provoking) =>
        {
            &mut breaks.program
        }
        _ if blending(old) != blending(new) => &mut breaks.blend,
        _ if placed(old) != placed(new) => &mut breaks.viewport,
        _ if (old.pipeline, old.dynamic) != (new.pipeline, new.dynamic) => &mut breaks.raster,
        _ if old.blocks != new.blocks => &mut breaks.uniforms,
        _ => return,
    } += 1;
}
