//! Plays a scene through Aglow's public API.

mod programs;
mod shapes;
mod textures;

use std::collections::HashMap;

use aglow::{
    ColorBuffer, Context, ContextOption, FormatRequest, Library, List, Loan, Pbuffer, Plane,
    Program, Readback, Result, Stats, Texture,
};

use super::{Call, DrawableFormat, Id, Outcome, ReadRequest, Scene, Setup, State};

struct Player<'a> {
    context: Context,
    scene: &'a Scene,
    setup: Setup,
    drawable: Pbuffer,
    shapes: HashMap<Id, shapes::StoredShape>,
    lists: HashMap<Id, List>,
    textures: HashMap<Id, Texture>,
    programs: HashMap<Id, Program>,
    /// The current program, which is set again when one of its uniforms changes.
    program: Option<Id>,
    /// The blocks that textures were filled from.
    loans: Vec<Loan>,
    readbacks: Vec<(ReadRequest, Readback)>,
    outcome: Outcome,
}

/// What Aglow makes of `scene` on the library's first renderer, and what that took.
///
/// Fails on any error, and names the call.
pub fn play_aglow(library: &Library, scene: &Scene, setup: Setup) -> (Outcome, Stats) {
    let mut player = Player::new(library, scene, setup).expect("make a context and a pbuffer");
    for call in scene.calls.iter().cloned().chain(scene.final_reads()) {
        player.step(&call).unwrap_or_else(|error| panic!("{error:?}\nfrom {call:?}\nin {setup:?}"));
    }
    player.finish().unwrap_or_else(|error| panic!("{error:?}\nat the end, in {setup:?}"))
}

impl<'a> Player<'a> {
    fn new(library: &Library, scene: &'a Scene, setup: Setup) -> Result<Self> {
        let plain = FormatRequest::rgba().color(8, 8, 8).alpha(8).depth(24).stencil(8);
        let mut request = match scene.format {
            DrawableFormat::Rgba => plain,
            DrawableFormat::Srgb => plain.srgb(),
            DrawableFormat::Multisampled => plain.samples(4).multisample(),
            DrawableFormat::AlphaToCoverage => plain.samples(4).multisample().sample_alpha(),
        };
        if scene.count(|call| matches!(call, Call::Accum(_))) > 0 {
            request = request.accum(16);
        }
        let mut context = Context::new(&library.choose_format(&request)?)?;
        context.set_enabled(ContextOption::Batching, setup.batched);
        context.set_enabled(ContextOption::RenderThread, setup.threaded);
        assert_eq!(context.is_enabled(ContextOption::RenderThread), setup.threaded);
        let drawable = context.create_pbuffer(scene.size)?;
        context.attach_pbuffer(&drawable)?;
        Ok(Self {
            context,
            scene,
            setup,
            drawable,
            shapes: HashMap::new(),
            lists: HashMap::new(),
            textures: HashMap::new(),
            programs: HashMap::new(),
            program: None,
            loans: Vec::new(),
            readbacks: Vec::new(),
            outcome: Outcome::default(),
        })
    }

    fn finish(mut self) -> Result<(Outcome, Stats)> {
        for (request, readback) in &self.readbacks {
            self.outcome.add(request, self.context.finish_read(readback)?.bytes());
        }
        for loan in self.loans {
            self.context.reclaim(loan)?;
        }
        self.context.finish()?;
        Ok((self.outcome, self.context.take_stats()))
    }

    fn step(&mut self, call: &Call) -> Result<()> {
        let context = &mut self.context;
        match call {
            Call::Set(state) => self.set(*state),
            Call::Clear(clear) => context.clear(*clear),
            Call::Shape(id, shape) => self.make_shape(*id, shape),
            Call::Replace(id, vertices) => self.edit_shape(*id, 0, vertices),
            Call::Update(id, first, vertices) => self.edit_shape(*id, *first, vertices),
            Call::Draw(id) => self.draw(*id, None),
            Call::DrawInstanced(id, instances) => self.draw(*id, Some(instances)),
            Call::List(id, calls) => self.record(*id, calls),
            Call::CallList(id) => context.call_list(&self.lists[id]),
            Call::Texture(id, spec) => self.make_texture(*id, spec),
            Call::Sampler(id, sampler) => {
                self.set_sampler(*id, *sampler);
                Ok(())
            }
            Call::Upload(id, plane, at, image) => self.upload(*id, *plane, *at, image),
            Call::CopyToTexture(id, plane, at, rect) => {
                context.copy_to_texture(&self.textures[id], *plane, *at, *rect)
            }
            Call::Target(colors, depth) => self.set_target(colors, *depth),
            Call::Program(id, spec) => self.make_program(*id, spec),
            Call::Uniform(id, name, value) => self.set_uniform(*id, name, value),
            Call::RasterPosition(position) => context.set_raster_position(*position),
            Call::WindowPosition(position) => context.set_raster_pixel(position.extend(0.0)),
            Call::Bitmap(spec) => {
                let bitmap =
                    context.create_bitmap(spec.size, spec.origin, spec.advance, &spec.bits)?;
                context.draw_bitmap(&bitmap)
            }
            Call::DrawPixels(image) => context.draw_pixels(image.pixels()),
            Call::CopyPixels(rect) => context.copy_pixels(*rect),
            Call::Accum(operation) => context.accum(*operation),
            Call::Read(request) => self.read(*request),
            Call::Flush => context.flush(),
        }
    }

    fn set(&mut self, state: State) -> Result<()> {
        let context = &mut self.context;
        let texture = |id: Option<Id>| id.map(|id| &self.textures[&id]);
        match state {
            State::Viewport(rect) => context.set_viewport(rect),
            State::Scissor(rect) => context.set_scissor(rect),
            State::DepthRange(near, far) => context.set_depth_range([near, far]),
            State::ClipDepth(range) => context.set_clip_depth(range),
            State::DepthTest(test) => context.set_depth_test(test),
            State::Stencil(Some([front, back])) => context.set_two_sided_stencil_test(front, back),
            State::Stencil(None) => context.set_stencil_test(None),
            State::Blend(blend) => context.set_blend(blend),
            State::BlendConstant(color) => context.set_blend_constant(color),
            State::ColorMask(mask) => context.set_color_mask(mask),
            State::Cull(cull) => context.set_cull(cull),
            State::Winding(winding) => context.set_winding(winding),
            State::PolygonOffset(offset) => context.set_polygon_offset(offset),
            State::PointSize(size) => context.set_point_size(size),
            State::LineWidth(width) => context.set_line_width(width),
            State::FlatShading(flat) => context.set_flat_shading(flat),
            State::Projection(matrix) => context.set_projection(matrix),
            State::ModelView(matrix) => context.set_model_view(matrix),
            State::Color(color) => context.set_color(color),
            State::Lighting(lighting) => context.set_lighting(lighting),
            State::Light(number, light) => context.set_light(number, light)?,
            State::Reflectance(reflectance) => context.set_reflectance(reflectance),
            State::Texture(0, id) => context.set_texture(texture(id)),
            State::Texture(_, id) => context.set_second_texture(texture(id)),
            State::Stage(0, stage) => context.set_texture_stage(stage),
            State::Stage(_, stage) => context.set_second_texture_stage(stage),
            State::Fog(fog) => context.set_fog(fog),
            State::AlphaTest(test) => context.set_alpha_test(test),
            State::Program(id) => {
                self.program = id;
                context.set_program(id.map(|id| &self.programs[&id]));
            }
            State::PixelZoom(zoom) => context.set_pixel_zoom(zoom),
        }
        Ok(())
    }

    fn record(&mut self, id: Id, calls: &[Call]) -> Result<()> {
        self.context.begin_list()?;
        let outside = self.program;
        calls.iter().try_for_each(|call| self.step(call))?;
        self.program = outside;
        match self.lists.get(&id) {
            Some(list) => self.context.end_list_into(list),
            None => self.context.end_list().map(|list| drop(self.lists.insert(id, list))),
        }
    }

    fn set_target(&mut self, colors: &[(Id, Plane)], depth: Option<Id>) -> Result<()> {
        let context = &mut self.context;
        if colors.is_empty() && depth.is_none() {
            context.attach_pbuffer(&self.drawable)?;
            context.set_viewport(self.scene.size);
            context.set_draw_buffer(ColorBuffer::Back);
            return Ok(());
        }
        let colors: Vec<_> =
            colors.iter().map(|(id, plane)| (&self.textures[id], *plane)).collect();
        context.attach_textures(&colors, depth.map(|id| (&self.textures[&id], Plane::DEFAULT)))?;
        let buffers: Vec<_> = (0..colors.len() as u8).map(ColorBuffer::Texture).collect();
        context.set_draw_buffers(&buffers)
    }

    fn read(&mut self, request: ReadRequest) -> Result<()> {
        let ReadRequest { rect, layout, order } = request;
        if self.setup.pipelined {
            self.readbacks.push((request, self.context.begin_read(rect, layout, order)?));
        } else {
            self.outcome.add(&request, self.context.read_pixels(rect, layout, order)?.bytes());
        }
        Ok(())
    }
}
