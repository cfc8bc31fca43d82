//! Turns the context's state into that of a run of draws.

use std::ops::Range;

use aglow_stream::{
    Bound, DrawState, Dynamic, Grouping, INSTANCE_MATRIX, LightUniforms, Lit, MAX_TEXTURES, Raster,
    Shader, Shading, Stage, StageUniforms, StencilOps, TEX_COORD, Topology, Uniforms,
};
use aglow_types::shading::TextureStage;
use aglow_types::state::{ClipDepth, PolygonOffset, StencilTest};
use aglow_types::stats::BatchBreaks;
use aglow_types::vertex::{CheckedLayout, VertexFormat};
use aglow_types::{Rect, Result, ensure};
use bytemuck::Zeroable;
use glam::{Mat4, Vec3, Vec4};

use super::aim::AimFacts;
use super::{Context, ContextOption, Fields, State};
use crate::Texture;

/// The widest line or point, in pixels.
const MAX_WIDTH: f32 = 1024.0;
/// Takes OpenGL's clip depth to Vulkan's.
const HALVE_DEPTH: Mat4 =
    Mat4::from_cols(Vec4::X, Vec4::Y, Vec4::new(0.0, 0.0, 0.5, 0.0), Vec4::new(0.0, 0.0, 0.5, 1.0));

/// What is known about the open run.
#[derive(Default)]
pub(super) struct Run {
    /// A bit for each vertex location that a mesh must fill.
    pub needs: u32,
    /// Whether lines are wider than the renderer draws them.
    pub widens_lines: bool,
    widens_points: bool,
    /// Whether vertices have come with a fourth texture coordinate. Until then none is divided by.
    pub projective: bool,
    /// The built-in program's block in the stream, which serves until one of its fields changes.
    uniforms: Range<usize>,
    block: Vec<u8>,
}

impl Run {
    /// Whether such primitives become triangles, for which the CPU needs their vertices.
    #[inline]
    pub fn widens(&self, topology: Topology) -> bool {
        match topology {
            Topology::Lines => self.widens_lines,
            Topology::Points => self.widens_points,
            _ => false,
        }
    }
}

/// `value` within `low..=high`, where NaN is `low`.
pub(super) fn within(value: f32, low: f32, high: f32) -> f32 {
    value.max(low).min(high)
}

impl AimFacts {
    /// The width of a line or point in drawn pixels. OpenGL rounds one that is not antialiased.
    #[inline]
    fn drawn_width(&self, width: f32) -> f32 {
        let as_it_is = self.multisampled || self.scale > 1 || width == 1.0;
        within(if as_it_is { width * self.scale as f32 } else { width.round() }, 1.0, MAX_WIDTH)
    }
}

impl State {
    /// What decides where fragments land, as far as `aim` has the buffers for it.
    #[inline]
    pub(super) fn fragment_state(&self, aim: &AimFacts) -> (Raster, Dynamic) {
        let stencil = self.stencil.filter(|_| aim.stencil);
        let ops = |test: StencilTest| StencilOps {
            compare: test.compare,
            fail: test.fail,
            depth_fail: test.depth_fail,
            pass: test.pass,
        };
        let raster = Raster {
            blend: self.blend,
            mask: self.color_mask,
            depth: self.depth_test.filter(|_| aim.depth),
            stencil: stencil.map(|tests| tests.map(ops)),
            alpha_to_coverage: aim.sample_alpha,
            ..Raster::PLAIN
        };
        let dynamic = Dynamic {
            scissor: aim.scaled(aim.cut(self.scissor)),
            blend_constant: self.blend_constant.into(),
            stencil: stencil.map_or([[0; 3]; 2], |tests| {
                tests.map(|test| [test.reference, test.read_mask, test.write_mask])
            }),
            ..Dynamic::covering(aim.scaled(aim.size.into()).size())
        };
        (raster, dynamic)
    }

    #[inline]
    fn fixed_state(&self, aim: &AimFacts) -> (Raster, Dynamic) {
        let (raster, dynamic) = self.fragment_state(aim);
        let offset = self.polygon_offset.filter(|_| aim.depth);
        let dynamic = Dynamic {
            viewport: aim.scaled(self.viewport),
            depth_range: self.depth_range.map(|depth| within(depth, 0.0, 1.0)),
            scissor: if self.viewport.is_empty() { Rect::default() } else { dynamic.scissor },
            offset: offset.unwrap_or(PolygonOffset::DEFAULT),
            line_width: aim.drawn_width(self.line_width),
            ..dynamic
        };
        (
            Raster { cull: self.cull, winding: self.winding, offset: offset.is_some(), ..raster },
            dynamic,
        )
    }

    fn stages(&self) -> [(&Option<Texture>, &TextureStage); 2] {
        [(&self.texture, &self.texture_stage), (&self.second_texture, &self.second_texture_stage)]
    }

    #[inline]
    fn shading(&self, projective: bool) -> Shading {
        let stage = |(texture, stage): (&Option<Texture>, &TextureStage)| {
            texture.as_ref().map(|texture| Stage {
                kind: texture.kind(),
                channels: texture.channels(),
                depth: texture.layout().is_depth(),
                mode: stage.mode,
                coords: stage.coords,
                transformed: projective || stage.matrix != Mat4::IDENTITY,
            })
        };
        let lit = self.lighting.map(|lighting| Lit {
            lights: self.lights.iter().flatten().count() as u8,
            two_sided: lighting.two_sided,
            local_viewer: lighting.local_viewer,
            per_pixel: lighting.per_pixel,
            specular: self.reflectance.specular != Vec3::ZERO,
        });
        Shading {
            lit,
            stages: self.stages().map(stage),
            fog: self.fog.map(|fog| fog.mode),
            alpha_test: self.alpha_test.map(|test| test.compare),
            opaque: self.alpha_test.is_some_and(|test| test.opaque),
            flat: self.flat_shading,
            ..Shading::default()
        }
    }

    fn uniforms(&self, dynamic: &Dynamic, point_size: f32) -> Uniforms {
        let surface = &self.reflectance;
        let reference = self.alpha_test.map_or(0.0, |test| within(test.reference, 0.0, 1.0));
        let mut uniforms = Uniforms {
            projection: if self.clip_depth == ClipDepth::ZeroToOne {
                self.projection
            } else {
                HALVE_DEPTH * self.projection
            },
            sizes: Vec4::new(
                point_size,
                dynamic.line_width,
                dynamic.viewport.width as f32,
                dynamic.viewport.height as f32,
            ),
            scalars: Vec4::new(reference, 0.0, 0.0, 0.0),
            stages: self
                .stages()
                .map(|(_, stage)| StageUniforms { matrix: stage.matrix, constant: stage.constant }),
            ..Uniforms::zeroed()
        };
        if let Some(fog) = self.fog {
            let per_length = if fog.end == fog.start { 1.0 } else { (fog.end - fog.start).recip() };
            (uniforms.fog, uniforms.fog_color) =
                (Vec4::new(fog.end, per_length, fog.density, 0.0), fog.color.extend(1.0));
        }
        let Some(lighting) = self.lighting else { return uniforms };
        uniforms.scalars = Vec4::new(reference, surface.shininess, surface.diffuse.w, 0.0);
        uniforms.ambient = (lighting.ambient * surface.ambient).extend(0.0);
        uniforms.emission = surface.emission.extend(0.0);
        for (slot, light) in uniforms.lights.iter_mut().zip(self.lights.iter().flatten()) {
            let cutoff = if light.spot_cutoff <= 90.0 {
                light.spot_cutoff.to_radians().cos().max(0.0)
            } else {
                -1.0
            };
            *slot = LightUniforms {
                position: if light.position.w == 0.0 {
                    light.position
                } else {
                    light.position / light.position.w
                },
                ambient: (light.ambient * surface.ambient).extend(0.0),
                diffuse: (light.diffuse * surface.diffuse.truncate()).extend(0.0),
                specular: (light.specular * surface.specular).extend(0.0),
                spot: light.spot_direction.normalize_or_zero().extend(cutoff),
                attenuation: light.attenuation.extend(light.spot_exponent),
            };
        }
        uniforms
    }
}

impl Context {
    /// Whether a draw can join the open run as it is.
    #[inline]
    pub(super) fn is_ready(&self) -> bool {
        self.changed.is_empty()
            && self.stream.has_open_run()
            && self.has_room_for_a_draw()
            && self.group.epoch() == self.epoch
    }

    /// Makes sure of an open run with the current state.
    #[inline]
    pub(super) fn get_ready(&mut self) -> Result<()> {
        if self.is_ready() {
            return Ok(());
        }
        self.open_run(if self.is_enabled(ContextOption::Batching) {
            Grouping::Batched
        } else {
            Grouping::Single
        })
    }

    /// Makes later runs divide texture coordinates by their w, if `layout` is the first to have one.
    #[inline]
    pub(super) fn notice_layout(&mut self, layout: &CheckedLayout) {
        use VertexFormat::*;
        let mut sets = layout.attributes[TEX_COORD..][..2].iter().flatten();
        let has_w = sets.any(|(format, _)| {
            matches!(format, F32x4 | F16x4 | Unorm8x4 | Snorm8x4 | Unorm16x4 | Snorm16x4)
        });
        if has_w && !std::mem::replace(&mut self.run.projective, true) {
            self.changed |= Fields::RUN;
        }
    }

    pub(super) fn open_run(&mut self, grouping: Grouping) -> Result<()> {
        let aim = self.aim()?;
        let (mut raster, mut dynamic) = self.state.fixed_state(&aim);
        raster.discard = !self.is_enabled(ContextOption::Rasterization);
        let mut textures: [Option<Bound>; MAX_TEXTURES] = Default::default();
        let mut again = grouping == Grouping::Instanced;
        let (shader, uniforms) = match &self.state.program {
            None => {
                for (slot, texture) in textures
                    .iter_mut()
                    .zip(self.state.stages().into_iter().flat_map(|(texture, _)| texture))
                {
                    *slot = Some(self.bind(texture)?);
                }
                let shading = self.state.shading(self.run.projective);
                let point_size = aim.drawn_width(self.state.point_size);
                dynamic.widens_points = point_size > 1.0 && point_size > self.caps().max_point_size;
                if !self.changed.is_within(Fields::OUTSIDE_UNIFORMS) {
                    let block = self.state.uniforms(&dynamic, point_size);
                    self.run.uniforms = self
                        .stream
                        .add_uniforms(block.bytes(shading.lit.map_or(0, |lit| lit.lights.into())));
                }
                self.run.needs = 0;
                (Shader::BuiltIn(shading), self.run.uniforms.clone())
            }
            Some(program) => {
                self.ensure_usable(program.header())?;
                for (slot, texture) in textures.iter_mut().zip(program.textures()) {
                    *slot = Some(self.bind(texture?)?);
                }
                program.write_uniforms(
                    &mut self.run.block,
                    self.state.projection,
                    self.instance.transform,
                    self.instance.color,
                );
                self.run.needs = program.compiled().code.inputs & ((1 << INSTANCE_MATRIX) - 1);
                again |= program.follows_each_draw();
                let zero_to_one = self.state.clip_depth == ClipDepth::ZeroToOne;
                let shader = Shader::User {
                    program: program.compiled().clone(),
                    zero_to_one,
                    flat: self.state.flat_shading,
                };
                (shader, self.stream.add_uniforms(&self.run.block))
            }
        };
        self.run.widens_lines =
            dynamic.line_width > 1.0 && dynamic.line_width > self.caps().max_line_width;
        self.run.widens_points = dynamic.widens_points;
        let state = DrawState { raster, dynamic, shader, textures, uniforms };
        if let Some(old) = self.stream.open_state().filter(|_| grouping == Grouping::Batched) {
            count_break(&mut self.stats.breaks, old, &state);
        }
        self.stream.begin_run(aim.index, state, grouping);
        self.changed = if again { Fields::RUN } else { Fields::NONE };
        self.shapes.forget_last();
        Ok(())
    }

    #[inline]
    fn bind(&self, texture: &Texture) -> Result<Bound> {
        self.ensure_usable(texture.header())?;
        let image = texture.image()?;
        ensure!(
            !self.draws_to(&image),
            FeedbackLoop,
            "{texture:?} is sampled while it is drawn to; set another texture, or attach another drawable"
        );
        Ok(Bound { image, sampler: texture.sampler })
    }
}

fn count_break(breaks: &mut BatchBreaks, old: &DrawState, new: &DrawState) {
    let fixed =
        |state: &DrawState| (state.raster.blend, state.raster.mask, state.dynamic.blend_constant);
    let placed = |state: &DrawState| {
        (state.dynamic.viewport, state.dynamic.scissor, state.dynamic.depth_range)
    };
    *match () {
        _ if old.textures != new.textures => &mut breaks.texture,
        _ if old.shader != new.shader => &mut breaks.program,
        _ if fixed(old) != fixed(new) => &mut breaks.blend,
        _ if placed(old) != placed(new) => &mut breaks.viewport,
        _ if (old.raster, old.dynamic) != (new.raster, new.dynamic) => &mut breaks.raster,
        _ if old.uniforms != new.uniforms => &mut breaks.uniforms,
        _ => return,
    } += 1;
}
