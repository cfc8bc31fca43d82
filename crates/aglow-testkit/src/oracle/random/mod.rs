//! Seeded scenes, with changes of state and edits of objects between their draws.

mod programs;

use std::ops::Range;

use aglow::glam::{Mat4, Quat, Vec2, Vec3, Vec4};
use aglow::{
    AlphaTest, Attribute, Blend, BlendFactor, BlendOp, Clear, ColorMask, Compare, Cull, DepthTest,
    Filter, Fog, FogMode, IndexFormat, Instance, Light, Lighting, PixelLayout, Plane,
    PolygonOffset, Primitive, Rect, Reflectance, RowOrder, Sampler, StencilOp, StencilTest,
    TexCoords, TextureMode, TextureStage, VertexFormat, Winding, Wrap,
};

use self::programs::{LISTED_PROGRAM, PROGRAMS, Parameter};
use super::{Call, Id, Image, ReadRequest, Scene, Shape, State, Vertex};

/// The shapes that are edited. Lists draw others, because a list copies immediate vertices but
/// refers to a mesh.
const EDITED_SHAPES: Range<Id> = 0..5;
const LISTED_SHAPES: Range<Id> = 5..7;
const LISTS: usize = 3;
/// The first can be copied to. The last changes its sampler, so no list sets it.
const TEXTURES: usize = 3;
const TEXTURE_SIDE: u32 = 8;
const SIDE: u32 = 64;
/// Shapes stay in front of the eye, because OpenGL leaves open the fog of one that is on both sides.
const DISTANCE: f32 = 2.5;

struct Generator {
    random: fastrand::Rng,
    shapes: Vec<Shape>,
    layouts: Vec<PixelLayout>,
    /// The uniforms that the scene sets, for each program.
    programs: Vec<Vec<Parameter>>,
    /// The current program. `None` is the built-in one.
    program: Option<Id>,
}

/// The scene of about `steps` steps that `seed` stands for.
pub fn random_scene(seed: u64, steps: usize) -> Scene {
    let mut generator = Generator {
        random: fastrand::Rng::with_seed(seed),
        shapes: Vec::new(),
        layouts: Vec::new(),
        programs: Vec::new(),
        program: None,
    };
    let mut scene = Scene::new(2, 2);
    generator.make_objects(&mut scene);
    for _ in 0..steps {
        generator.step(&mut scene.calls);
    }
    scene
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn between(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * self.random.f32()
    }

    fn vector(&mut self, reach: f32) -> Vec3 {
        Vec3::from([(); 3].map(|()| self.between(-reach, reach)))
    }

    fn color(&mut self) -> Vec4 {
        Vec4::from([(); 4].map(|()| self.between(0.3, 1.0)))
    }

    fn maybe<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        (self.random.u8(..3) > 0).then(|| make(self))
    }

    fn rect(&mut self, least: u32, most: u32) -> Rect {
        let [width, height] = [(); 2].map(|()| self.random.u32(least..=most));
        let [x, y] = [width, height].map(|side| self.random.u32(..=SIDE - side) as i32);
        Rect::new(x, y, width, height)
    }

    /// A placement that may mirror, and that never lays two shapes in one plane.
    fn placement(&mut self) -> Mat4 {
        let scale = self.vector(0.2) + 0.65;
        let mirror = Vec3::new(self.pick(&[1.0, 1.0, 1.0, -1.0]), 1.0, 1.0);
        let turn = Quat::from_rotation_z(self.between(0.0, 6.0))
            * Quat::from_scaled_axis(self.vector(0.5));
        Mat4::from_scale_rotation_translation(scale * mirror, turn, self.vector(0.5))
    }

    fn shape(&mut self) -> Shape {
        use Primitive::*;
        // No `Quads`: Mesa cuts them along the other diagonal once they need clipping.
        let primitive = self.pick(&[Triangles, TriangleStrip, TriangleFan, QuadStrip, Polygon]);
        let mut shape = match self.random.u8(..6) {
            // Too large to merge, or to stay on the CPU.
            0 => Shape::grid(25),
            1 => Shape::grid(3),
            _ => Shape::showing(primitive),
        };
        if shape.indices.is_none() && self.random.bool() {
            let format = self.pick(&[IndexFormat::U8, IndexFormat::U16, IndexFormat::U32]);
            let count = shape.vertices.len() as u32;
            shape.vertices.reverse();
            shape = shape.indexed(format, (0..count).rev());
        }
        match self.random.u8(..5) {
            0 | 1 => shape.without(self.pick(&[Attribute::Color, Attribute::TexCoord1])),
            2 => shape.storing(Attribute::Color, VertexFormat::Unorm8x4),
            _ => shape,
        }
    }

    fn image(&mut self, layout: PixelLayout, size: (u32, u32)) -> Image {
        let image = Image::noise(layout, size, self.random.u64(..));
        match self.random.u8(..4) {
            0 => image.top_first(),
            1 => image.inside(size.0 + 3, self.pick(&[1, 4, 8]), (2, 1)),
            _ => image,
        }
    }

    fn sampler(&mut self) -> Sampler {
        let wrap = self.pick(&[Wrap::Repeat, Wrap::MirroredRepeat, Wrap::ClampToEdge]);
        Sampler::DEFAULT.filter(self.pick(&[Filter::Linear, Filter::Nearest])).wrap(wrap)
    }

    fn make_objects(&mut self, scene: &mut Scene) {
        use PixelLayout::*;
        for _ in 0..LISTED_SHAPES.end {
            let shape = self.shape();
            scene.shape(shape.clone());
            self.shapes.push(shape);
        }
        for id in 0..TEXTURES {
            let any = [Rgba8, Bgra8, Argb8, Rgb8, Luminance8, Alpha8, LuminanceAlpha8, Rgba4444];
            let layout = if id == 0 { Rgba8 } else { self.pick(&any) };
            scene.texture_of(self.image(layout, (TEXTURE_SIDE, TEXTURE_SIDE)), self.sampler());
            self.layouts.push(layout);
        }
        self.make_programs(&mut scene.calls);
        scene.calls.extend((0..LISTS).map(|id| self.list(id)));
        scene.set(State::Projection(self.projection()));
        scene.set(State::ModelView(Mat4::from_translation(Vec3::NEG_Z * DISTANCE)));
        scene.set(State::Light(0, Some(self.light())));
    }

    /// A list calls only those before it, so none calls itself.
    fn list(&mut self, id: Id) -> Call {
        let mut calls = Vec::new();
        for _ in 0..self.random.u8(1..4) {
            calls.extend(self.maybe(|this| Call::Set(this.state(TEXTURES - 1))));
            if self.random.u8(..5) == 0 {
                calls.push(Call::Set(State::Program(self.maybe(|_| LISTED_PROGRAM))));
            }
            calls.push(Call::Set(State::ModelView(self.placement())));
            calls.push(match self.random.usize(..LISTS + 1) {
                inner if inner < id => Call::CallList(inner),
                _ => Call::Draw(self.random.usize(LISTED_SHAPES)),
            });
        }
        Call::List(id, calls)
    }

    fn step(&mut self, calls: &mut Vec<Call>) {
        match self.random.u8(..100) {
            0..12 => {
                let program = self.random.bool().then(|| self.random.usize(..PROGRAMS));
                calls.push(self.set_program(program));
            }
            12..20 => {
                let program = self.random.usize(..PROGRAMS);
                calls.extend(self.uniform(self.program.unwrap_or(program)));
            }
            20..25 => self.draw_many(calls),
            _ => self.draw_or_edit(calls),
        }
    }

    fn set_program(&mut self, program: Option<Id>) -> Call {
        self.program = program;
        Call::Set(State::Program(program))
    }

    /// Places the next draw, at `scale` times the usual size.
    fn set_model_view(&mut self, scale: f32) -> Call {
        let away = Mat4::from_translation(Vec3::NEG_Z * DISTANCE);
        Call::Set(State::ModelView(away * self.placement() * Mat4::from_scale(Vec3::splat(scale))))
    }

    /// An engine's loop over its objects, which batching is for: a matrix, and perhaps another
    /// colour, uniform or shape, for each draw.
    fn draw_many(&mut self, calls: &mut Vec<Call>) {
        let [varies_color, varies_uniforms, varies_shape] = [(); 3].map(|()| self.random.bool());
        let mut shape = self.random.usize(EDITED_SHAPES);
        for _ in 0..self.random.u8(3..10) {
            calls.push(self.set_model_view(0.5));
            if varies_color {
                calls.push(Call::Set(State::Color(self.color())));
            }
            if let Some(program) = self.program.filter(|_| varies_uniforms) {
                calls.extend(self.uniform(program));
            }
            if varies_shape {
                shape = self.random.usize(EDITED_SHAPES);
            }
            calls.push(Call::Draw(shape));
        }
    }

    fn draw_or_edit(&mut self, calls: &mut Vec<Call>) {
        let (shape, texture) = (self.random.usize(EDITED_SHAPES), self.random.usize(..TEXTURES));
        let choice = self.random.u8(..100);
        if choice < 45 {
            calls.push(self.set_model_view(1.0));
        }
        let call = match choice {
            0..35 => Call::Draw(shape),
            35..39 => {
                let instance = |_| Instance::new(self.placement()).color(self.color());
                Call::DrawInstanced(shape, (0..3).map(instance).collect())
            }
            39..45 => Call::CallList(self.random.usize(..LISTS)),
            45..48 => {
                let at = self.rect(1, 1);
                calls.push(Call::WindowPosition(Vec2::new(at.x as f32, at.y as f32)));
                match self.random.bool() {
                    true => Call::DrawPixels(self.image(PixelLayout::Bgra8, (9, 7))),
                    false => Call::CopyPixels(self.rect(4, 12)),
                }
            }
            48..72 => Call::Set(self.state(TEXTURES)),
            72..76 => Call::Replace(shape, self.edited(shape)),
            76..82 => {
                let vertices = self.edited(shape);
                let first = self.random.usize(..vertices.len());
                let end = self.random.usize(first + 1..=vertices.len());
                Call::Update(shape, first, vertices[first..end].to_vec())
            }
            82..89 => {
                let side = |this: &mut Self| this.random.u32(1..=TEXTURE_SIDE);
                let whole = self.random.bool().then_some((TEXTURE_SIDE, TEXTURE_SIDE));
                let size = whole.unwrap_or_else(|| (side(self), side(self)));
                let [x, y] = [size.0, size.1].map(|side| self.random.u32(..=TEXTURE_SIDE - side));
                let image = self.image(self.layouts[texture], size);
                Call::Upload(texture, Plane::DEFAULT, (x, y), image)
            }
            89..91 => Call::CopyToTexture(0, Plane::DEFAULT, (1, 2), self.rect(3, 6)),
            91..93 => Call::Sampler(TEXTURES - 1, self.sampler()),
            93..95 => {
                let id = self.random.usize(..LISTS);
                self.list(id)
            }
            95 => Call::Clear(Clear::color(self.color()).depth(self.between(0.6, 1.0))),
            96 => {
                let (value, mask) = (self.random.u8(..4), self.pick(&[0xFF, 0x01, 0xFE]));
                Call::Clear(Clear::NONE.stencil_masked(value, mask))
            }
            97 => {
                let (rect, layout) = (self.rect(40, SIDE), PixelLayout::Rgba8);
                Call::Read(ReadRequest { rect, layout, order: RowOrder::BottomFirst })
            }
            _ => Call::Flush,
        };
        calls.push(call);
    }

    /// The shape's first vertices, recoloured and stretched within their plane, so that polygons
    /// stay planar and convex enough.
    fn edited(&mut self, id: Id) -> Vec<Vertex> {
        let (tint, stretch) = (self.color(), self.between(0.93, 1.07));
        let change = |vertex: &mut Vertex| {
            vertex.color = vertex.color.lerp(tint, 0.7);
            vertex.position = (vertex.position.truncate() * stretch).extend(1.0);
        };
        self.shapes[id].clone().map(change).vertices
    }

    fn projection(&mut self) -> Mat4 {
        // Half of them divide by a w that grows with the distance.
        let depth = Vec4::new(0.0, 0.0, -0.6, self.pick(&[0.0, -0.3]));
        let scale = Vec2::new(self.between(0.9, 1.3), self.between(0.9, 1.3));
        Mat4::from_cols(Vec4::X * scale.x, Vec4::Y * scale.y, depth, Vec4::W + depth * DISTANCE)
    }

    fn light(&mut self) -> Light {
        let at = self.vector(2.0).with_z(0.5);
        let light = if self.random.bool() { Light::point(at) } else { Light::directional(at) };
        light.color(self.color().truncate()).attenuation([1.0, self.between(0.0, 0.2), 0.0])
    }

    fn stencil(&mut self) -> StencilTest {
        use StencilOp::*;
        let ops = [Keep, Zero, Replace, Increment, Decrement, Invert, IncrementWrap, DecrementWrap];
        StencilTest::DEFAULT
            .compare(self.pick(&[Compare::Always, Compare::NotEqual, Compare::GreaterOrEqual]))
            .reference(self.random.u8(1..4))
            .write_mask(self.pick(&[0xFF, 0x03]))
            .fail(self.pick(&ops))
            .depth_fail(self.pick(&ops))
            .pass(self.pick(&ops))
    }

    fn blend(&mut self) -> Blend {
        use BlendFactor::*;
        // No pair multiplies an earlier rounding error by much more than 1.
        let src = self.pick(&[One, SrcAlpha, OneMinusDstAlpha, OneMinusDstColor, Constant]);
        let dst = self.pick(&[OneMinusSrcAlpha, SrcColor, OneMinusSrcColor, OneMinusConstant]);
        let op = self.pick(&[BlendOp::Add, BlendOp::Add, BlendOp::Subtract, BlendOp::Max]);
        Blend::new(src, dst).op(op)
    }

    fn stage(&mut self) -> TextureStage {
        use {TexCoords::*, TextureMode::*};
        let stage = TextureStage::DEFAULT
            .mode(self.pick(&[Modulate, Replace, Blend, Add]))
            .constant(self.color())
            .coords(self.pick(&[Vertex, Vertex, ObjectPosition, EyePosition, Normal]));
        if self.random.bool() { stage } else { stage.matrix(self.placement()) }
    }

    fn state(&mut self, textures: usize) -> State {
        let unit = self.random.usize(..2);
        match self.random.u8(..24) {
            0 => State::Viewport(self.rect(44, SIDE)),
            1 => State::Scissor(self.maybe(|this| this.rect(36, SIDE))),
            2 | 3 => State::DepthTest(self.maybe(|this| {
                let compare = this.pick(&[Compare::Less, Compare::LessOrEqual, Compare::Always]);
                DepthTest::new(compare).write(this.random.u8(..4) > 0)
            })),
            4 => State::Stencil(self.maybe(|this| [this.stencil(), this.stencil()])),
            5 | 6 => State::Blend(self.maybe(Self::blend)),
            7 => State::BlendConstant(self.color()),
            8 => State::ColorMask(ColorMask::from_bits_truncate(self.pick(&[15, 15, 7, 13, 10]))),
            9 => State::Cull(self.pick(&[Cull::None, Cull::Back, Cull::Front])),
            10 => State::Winding(self.pick(&[Winding::Clockwise, Winding::CounterClockwise])),
            11 => State::PolygonOffset(
                self.maybe(|this| PolygonOffset::DEFAULT.factor(this.between(-2.0, 2.0))),
            ),
            12 => State::FlatShading(self.random.bool()),
            13 => State::Projection(self.projection()),
            14 | 15 => State::Color(self.color()),
            16 => {
                State::Lighting(self.maybe(|this| Lighting::DEFAULT.two_sided(this.random.bool())))
            }
            17 => State::Light(self.random.usize(..8), self.maybe(Self::light)),
            18 => State::Reflectance(
                Reflectance::DEFAULT
                    .diffuse(self.color())
                    .specular(self.color().truncate() * self.pick(&[0.0, 0.5]))
                    .shininess(self.between(1.0, 30.0)),
            ),
            19 | 20 => State::Texture(unit, self.maybe(|this| this.random.usize(..textures))),
            21 => State::Stage(unit, self.stage()),
            22 => State::Fog(self.maybe(|this| {
                let mode = this.pick(&[FogMode::Linear, FogMode::Exp, FogMode::Exp2]);
                Fog::linear(1.5, 4.0).density(0.3).mode(mode).color(this.color().truncate())
            })),
            _ => State::AlphaTest(
                self.maybe(|this| AlphaTest::new(Compare::Greater, this.between(0.05, 0.3))),
            ),
        }
    }
}
