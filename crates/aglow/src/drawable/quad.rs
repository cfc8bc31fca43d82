//! Aglow's own rectangles, which go through the stream like any draw.

use std::sync::Arc;

use aglow_stream::{
    Bound, DrawState, Dynamic, Grouping, Image, ImageView, MAX_TEXTURES, POSITION, Raster, Shader,
    Shading, Span, Stage, Stream, TEX_COORD, Target, Topology, Uniforms,
};
use aglow_types::texture::{Filter, Sampler, Wrap};
use aglow_types::vertex::Instance;
use aglow_types::{Rect, Size};
use bytemuck::Zeroable;
use glam::{Mat4, Vec2, Vec3, Vec4};

/// Two opposite corners.
pub(crate) type Area = [Vec2; 2];

pub(crate) const WHOLE_TEXTURE: Area = [Vec2::ZERO, Vec2::ONE];

pub(crate) fn area(rect: Rect) -> Area {
    [Vec2::new(rect.x as f32, rect.y as f32), Vec2::new(rect.right() as f32, rect.top() as f32)]
}

/// The state for rectangles that are placed in pixels.
pub(crate) struct Brush {
    pub raster: Raster,
    pub dynamic: Dynamic,
    pub shading: Shading,
    pub uniforms: Uniforms,
    textures: [Option<Bound>; MAX_TEXTURES],
}

impl Brush {
    /// For a target that is `scale` times `size` a side.
    pub fn new(size: Size, scale: u32) -> Self {
        let to_clip = Vec3::new(2.0 / size.width as f32, 2.0 / size.height as f32, 1.0);
        let projection =
            Mat4::from_translation(Vec3::new(-1.0, -1.0, 0.0)) * Mat4::from_scale(to_clip);
        Self {
            raster: Raster::PLAIN,
            dynamic: Dynamic::covering(Size::new(size.width * scale, size.height * scale)),
            shading: Shading::default(),
            uniforms: Uniforms { projection, ..Uniforms::zeroed() },
            textures: Default::default(),
        }
    }

    /// Adds a flat texture that multiplies the colour. `weight` is for `Effect::WeightedSum`.
    pub fn sample(&mut self, image: Arc<Image>, filter: Filter, weight: f32) -> &mut Stage {
        let unit = usize::from(self.textures[0].is_some());
        let sampler = Sampler::DEFAULT.filter(filter).mip_filter(None).wrap(Wrap::ClampToEdge);
        self.textures[unit] = Some(Bound { image, sampler });
        self.uniforms.stages[unit].constant = Vec4::splat(weight);
        self.shading.stages[unit].insert(Stage::PLAIN)
    }

    /// Opens the run that [`draw`] adds to.
    pub fn begin(self, stream: &mut Stream, target: u32) {
        let Self { raster, dynamic, shading, uniforms, textures } = self;
        let uniforms = stream.add_uniforms(uniforms.bytes(0));
        let state =
            DrawState { raster, dynamic, shader: Shader::BuiltIn(shading), textures, uniforms };
        stream.begin_run(target, state, Grouping::Batched);
    }
}

/// Adds a rectangle at `depth`, from 0 to 1, that shows `source` of the brush's textures.
pub(crate) fn draw(stream: &mut Stream, place: Area, depth: f32, source: Area, color: Vec4) {
    let corners = |[low, high]: Area| [low, low.with_x(high.x), high, low.with_y(high.y)];
    let arrays = &mut stream.arrays;
    let start = arrays.lengths();
    arrays.attributes[POSITION]
        .extend(corners(place).map(|corner| corner.extend(depth).extend(1.0)));
    for set in [TEX_COORD, TEX_COORD + 1] {
        arrays.attributes[set].extend(corners(source).map(|corner| corner.extend(0.0).extend(1.0)));
    }
    arrays.indices.extend([0, 1, 2, 0, 2, 3]);
    let span = Span { topology: Topology::Triangles, start, end: arrays.lengths() };
    let shape = stream.add_span(span);
    stream.draw(shape, Instance::DEFAULT.color(color));
}

/// Covers `to` with what the brush makes of its textures.
pub(crate) fn cover(stream: &mut Stream, to: ImageView, brush: Brush) {
    let place = area(to.size().into());
    let target = stream.add_target(&Target::color(to));
    brush.begin(stream, target);
    draw(stream, place, 0.0, WHOLE_TEXTURE, Vec4::ONE);
    stream.seal();
}

/// Copies `from` to every sample of `to`, which no transfer can do.
pub(crate) fn fill(stream: &mut Stream, to: ImageView, from: Arc<Image>) {
    let mut brush = Brush::new(to.size(), 1);
    brush.sample(from, Filter::Nearest, 1.0);
    cover(stream, to, brush);
}
