//! A scene: a list of calls that either renderer can play.

use aglow::glam::{Mat4, Vec2, Vec3, Vec4};
use aglow::{
    Accum, AlphaTest, Blend, Clear, ClipDepth, ColorMask, Cull, DepthTest, Fog, Instance, Light,
    Lighting, Mipmaps, PixelLayout, Plane, PolygonOffset, Rect, Reflectance, RowOrder, Sampler,
    Size, StencilTest, TextureKind, TextureStage, Winding,
};

use super::{Image, ProgramSpec, Shape, Uniform, Vertex};

/// Names a shape, a texture, a list or a program. Each kind has its own numbers.
pub type Id = usize;

/// The side of the square that [`Scene::cell`] draws in.
pub const CELL: u32 = 32;

/// What to draw. It says nothing of paths, which a [`Setup`](super::Setup) picks.
#[derive(Clone, Debug)]
pub struct Scene {
    /// The drawable's size.
    pub size: Size,
    /// The drawable's colour buffer. It also has depth and stencil.
    pub format: DrawableFormat,
    /// The calls, in order.
    pub calls: Vec<Call>,
    cells_used: u32,
}

/// A drawable's colour buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DrawableFormat {
    /// Eight bits for each of four channels.
    Rgba,
    /// Encoded as sRGB.
    Srgb,
    /// Four samples for each pixel.
    Multisampled,
    /// Four samples, of which a fragment's alpha covers its share.
    AlphaToCoverage,
}

/// One step of a scene.
#[derive(Clone, Debug)]
pub enum Call {
    /// Changes one piece of state.
    Set(State),
    /// Clears buffers.
    Clear(Clear),
    /// Makes a shape.
    Shape(Id, Shape),
    /// Gives a shape new vertices, at least as many as it had.
    Replace(Id, Vec<Vertex>),
    /// Overwrites a shape's vertices, from the given one on.
    Update(Id, usize, Vec<Vertex>),
    /// Draws a shape.
    Draw(Id),
    /// Draws a shape once for each instance.
    DrawInstanced(Id, Vec<Instance>),
    /// Records a display list, or records it anew.
    List(Id, Vec<Call>),
    /// Plays a display list. Its state ends with it. Its model-view and colour multiply the caller's.
    CallList(Id),
    /// Makes a texture of zeros.
    Texture(Id, TextureSpec),
    /// Changes how a texture is sampled. No list or program may hold the texture yet.
    Sampler(Id, Sampler),
    /// Writes pixels into a texture, with their bottom left corner at the given texel.
    Upload(Id, Plane, (u32, u32), Image),
    /// Copies a rectangle of the framebuffer into a texture, at the given texel.
    CopyToTexture(Id, Plane, (u32, u32), Rect),
    /// Draws into these colour textures and this depth texture; with neither, into the drawable.
    /// The viewport becomes the whole target.
    Target(Vec<(Id, Plane)>, Option<Id>),
    /// Compiles a program.
    Program(Id, ProgramSpec),
    /// Sets a uniform of a program. No list may hold the program yet.
    Uniform(Id, &'static str, Uniform),
    /// Sends a point through the matrices to place the raster position.
    RasterPosition(Vec3),
    /// Places the raster position in window coordinates.
    WindowPosition(Vec2),
    /// Draws the set bits in the raster colour, and moves the raster position on.
    Bitmap(BitmapSpec),
    /// Draws pixels at the raster position.
    DrawPixels(Image),
    /// Copies a rectangle of the framebuffer to the raster position.
    CopyPixels(Rect),
    /// Works on the accumulation buffer.
    Accum(Accum),
    /// Adds a picture to the outcome.
    Read(ReadRequest),
    /// Sends the calls so far to the renderer.
    Flush,
}

/// One piece of state, as `Context`'s setter of that name takes it.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "each variant mirrors a documented setter")]
pub enum State {
    Viewport(Rect),
    Scissor(Option<Rect>),
    DepthRange(f32, f32),
    ClipDepth(ClipDepth),
    DepthTest(Option<DepthTest>),
    /// Front, then back.
    Stencil(Option<[StencilTest; 2]>),
    Blend(Option<Blend>),
    BlendConstant(Vec4),
    ColorMask(ColorMask),
    Cull(Cull),
    Winding(Winding),
    PolygonOffset(Option<PolygonOffset>),
    PointSize(f32),
    LineWidth(f32),
    FlatShading(bool),
    Projection(Mat4),
    ModelView(Mat4),
    Color(Vec4),
    Lighting(Option<Lighting>),
    Light(usize, Option<Light>),
    Reflectance(Reflectance),
    Texture(usize, Option<Id>),
    Stage(usize, TextureStage),
    Fog(Option<Fog>),
    AlphaTest(Option<AlphaTest>),
    Program(Option<Id>),
    PixelZoom(Vec2),
}

/// A texture's shape and format.
#[derive(Clone, Copy, Debug)]
pub struct TextureSpec {
    /// 2D, rectangle or cube.
    pub kind: TextureKind,
    /// What it stores.
    pub layout: PixelLayout,
    /// The size of level 0.
    pub size: Size,
    /// Where its other levels come from.
    pub mipmaps: Mipmaps,
}

impl TextureSpec {
    /// A 2D texture with one level.
    pub fn two_d(layout: PixelLayout, size: impl Into<Size>) -> Self {
        Self { kind: TextureKind::TwoD, layout, size: size.into(), mipmaps: Mipmaps::None }
    }

    /// How many levels it has.
    pub fn levels(&self) -> u32 {
        if self.mipmaps == Mipmaps::None { 1 } else { self.size.level_count() }
    }
}

/// One bit for each pixel: bottom row first, leftmost in the top bit, rows padded to whole bytes.
#[derive(Clone, Debug)]
pub struct BitmapSpec {
    /// Its size in pixels.
    pub size: Size,
    /// The point in it that lands on the raster position.
    pub origin: Vec2,
    /// How far the raster position then moves.
    pub advance: Vec2,
    /// The bits.
    pub bits: Vec<u8>,
}

/// A readback.
#[derive(Clone, Copy, Debug)]
pub struct ReadRequest {
    /// The pixels to read.
    pub rect: Rect,
    /// A colour, depth or stencil layout, which also picks the buffer.
    pub layout: PixelLayout,
    /// The order of the rows.
    pub order: RowOrder,
}

impl Scene {
    /// A scene of `columns` by `rows` cells, cleared to a dull, half-transparent blue.
    pub fn new(columns: u32, rows: u32) -> Self {
        let clear = Clear::color([0.12, 0.2, 0.32, 0.6]).depth(1.0).stencil(0);
        let size = Size::new(columns * CELL, rows * CELL);
        Self { size, format: DrawableFormat::Rgba, calls: vec![Call::Clear(clear)], cells_used: 0 }
    }

    /// Appends a call.
    pub fn call(&mut self, call: Call) -> &mut Self {
        self.calls.push(call);
        self
    }

    /// Appends a change of state.
    pub fn set(&mut self, state: State) -> &mut Self {
        self.call(Call::Set(state))
    }

    /// Moves the viewport to the next cell, and returns that.
    pub fn cell(&mut self) -> Rect {
        let columns = self.size.width / CELL;
        let [x, y] = [self.cells_used % columns, self.cells_used / columns].map(|at| at * CELL);
        assert!(y < self.size.height, "the scene has no cell left");
        self.cells_used += 1;
        let cell = Rect::new(x as i32, y as i32, CELL, CELL);
        self.set(State::Viewport(cell));
        cell
    }

    /// Makes a shape.
    pub fn shape(&mut self, shape: Shape) -> Id {
        let id = self.count(|call| matches!(call, Call::Shape(..)));
        self.call(Call::Shape(id, shape));
        id
    }

    /// Draws a shape.
    pub fn draw(&mut self, shape: Id) -> &mut Self {
        self.call(Call::Draw(shape))
    }

    /// Makes a shape and draws it.
    pub fn draw_new(&mut self, shape: Shape) -> &mut Self {
        let shape = self.shape(shape);
        self.draw(shape)
    }

    /// Makes a texture of zeros.
    pub fn texture(&mut self, spec: TextureSpec, sampler: Sampler) -> Id {
        let id = self.count(|call| matches!(call, Call::Texture(..)));
        self.call(Call::Texture(id, spec)).call(Call::Sampler(id, sampler));
        id
    }

    /// Makes a 2D texture that holds `image`.
    pub fn texture_of(&mut self, image: Image, sampler: Sampler) -> Id {
        let id = self.texture(TextureSpec::two_d(image.layout, image.size), sampler);
        self.call(Call::Upload(id, Plane::DEFAULT, (0, 0), image));
        id
    }

    /// How many of its calls, outside lists, `wanted` picks.
    pub fn count(&self, wanted: impl Fn(&Call) -> bool) -> usize {
        self.calls.iter().filter(|call| wanted(call)).count()
    }

    /// The readbacks that end every scene: all of the colour, the depth and the stencil.
    pub(super) fn final_reads(&self) -> impl Iterator<Item = Call> + use<> {
        let rect = self.size.into();
        let layouts = [PixelLayout::Rgba8, PixelLayout::Depth32F, PixelLayout::Stencil8];
        let read =
            move |layout| Call::Read(ReadRequest { rect, layout, order: RowOrder::TopFirst });
        [Call::Target(Vec::new(), None)].into_iter().chain(layouts.map(read))
    }
}
