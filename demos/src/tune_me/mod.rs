//! "Please Tune Me", the exercise from *OpenGL Programming on Mac OS X*: one picture, drawn in six
//! ever faster ways.
//!
//! On the left, a textured mesh of 161,604 vertices shows through a changing set of patches. On the
//! right, a knot wears that picture, with a grey ramp wherever it is still black. With
//! [`ContextOption::Advice`](aglow::ContextOption::Advice) on, the first advice that a [`Stage`] gets
//! is what the next one does.

mod demo;
mod gradient;

use aglow::glam::{Mat4, Vec2, Vec3, Vec4};
use aglow::{
    Blend, BlendFactor, Clear, Context, ErrorKind, List, Mesh, Picture, PixelLayout, Pixels, Plane,
    Primitive, Program, ProgramOptions, ProgramSource, Readback, Rect, Result, RowOrder, Sampler,
    Size, StateGroups, TexCoords, Texture, TextureOptions, TextureStage, Usage, bytemuck,
};

pub(crate) use self::demo::TuneMeDemo;
use crate::studio;

const BACKDROP: [f32; 4] = [0.07, 0.08, 0.12, 1.0];
/// The darkest level of the grey ramp, and its range.
const RAMP: [u32; 2] = [70, 140];
/// Projects the left picture onto the knot along its Z axis.
const TO_TEXTURE: Mat4 = Mat4::from_cols(
    Vec4::new(0.49, 0.0, 0.0, 0.0),
    Vec4::new(0.0, 0.49, 0.0, 0.0),
    Vec4::ZERO,
    Vec4::new(0.5, 0.5, 0.0, 1.0),
);

/// A way to draw the frame. Each keeps the gains of those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stage {
    /// The gradient is sent every frame as `Rgba4444`, and the mesh vertex by vertex. The left
    /// picture is read back at once, and the CPU paints the ramp.
    PackedTexture = 1,
    /// The gradient is sent in the texture's own layout.
    NativeTexture,
    /// The gradient is sent once.
    KeptTexture,
    /// The mesh is in a display list.
    DisplayList,
    /// The readback is finished a frame later.
    PipelinedReadback,
    /// Nothing is read back: the GPU copies the picture, and a program paints the ramp.
    Shader,
}

impl Stage {
    /// All six, slowest first.
    pub const ALL: [Self; 6] = [
        Self::PackedTexture,
        Self::NativeTexture,
        Self::KeptTexture,
        Self::DisplayList,
        Self::PipelinedReadback,
        Self::Shader,
    ];

    /// Its number, from 1 to 6.
    pub fn number(self) -> u8 {
        self as u8
    }
}

/// The exercise at one stage, with its objects.
///
/// On a drawable with 8-bit colour that is not sRGB, all stages draw the same picture:
///
/// - Stages 1 to 4 agree in every bit.
/// - So does stage 5, except that its knot wears the picture of the call before. Draw a frame
///   twice to compare it.
/// - Stage 6 has another program, so 99.5% of its pixels are within 2 levels of the others'.
pub struct TuneMe {
    stage: Stage,
    packed: Vec<u16>,
    native: Vec<[u8; 4]>,
    gradient: Texture,
    vertices: Vec<(Vec3, Vec2)>,
    list: Option<List>,
    patches: Vec<[Vec2; 4]>,
    /// What the knot wears. It has the size of the left half.
    patchwork: Option<Texture>,
    readback: Option<Readback>,
    knot: Mesh,
    program: Option<Program>,
}

impl TuneMe {
    /// Makes what `stage` keeps between frames. The context's format should have a depth buffer.
    pub fn new(context: &mut Context, stage: Stage) -> Result<Self> {
        let packed = gradient::packed();
        let native = gradient::widened(&packed);
        let usage = if stage < Stage::KeptTexture { Usage::Streaming } else { Usage::Static };
        let options = TextureOptions::new().usage(usage).label("gradient");
        let gradient =
            context.create_texture_with(gradient_pixels(PixelLayout::Rgba8, &native), &options)?;

        let vertices = gradient::mesh();
        let mut list = None;
        if stage >= Stage::DisplayList {
            context.begin_list()?;
            let sent = send_mesh(context, &vertices);
            list = Some(sent.and(context.end_list())?);
        }
        Ok(Self {
            stage,
            packed,
            native,
            gradient,
            vertices,
            list,
            patches: gradient::patches(),
            patchwork: None,
            readback: None,
            knot: studio::knot(context)?,
            program: (stage == Stage::Shader).then(|| ramp_program(context)).transpose()?,
        })
    }

    /// Draws the whole of frame number `frame` into the context's drawable, and does not swap.
    /// It leaves the context's state at its first values.
    pub fn draw(&mut self, context: &mut Context, frame: u64) -> Result<()> {
        context.reset_state(StateGroups::all());
        context.clear(Clear::color(BACKDROP).depth(1.0))?;
        let Size { width, height } = context.viewport().size();
        let left = Rect::new(0, 0, width.div_ceil(2), height);
        self.draw_patchwork(context, left, frame)?;
        let patchwork = self.capture(context, left)?;
        context.reset_state(StateGroups::all());
        context.set_viewport(Rect::new(left.width as i32, 0, width / 2, height));
        self.draw_knot(context, &patchwork, frame)?;
        context.reset_state(StateGroups::all());
        Ok(())
    }

    fn draw_patchwork(&self, context: &mut Context, left: Rect, frame: u64) -> Result<()> {
        context.set_viewport(left);
        context.set_scissor(left);
        context.clear(Clear::color([0.0, 0.0, 0.0, 1.0]))?;

        // One patch comes each frame until all are there, and then one goes.
        let all = self.patches.len() as u64;
        let phase = (frame % (2 * all) + all / 2) % (2 * all);
        let mut quads = context.begin(Primitive::Quads)?;
        for corner in self.patches[phase.abs_diff(all) as usize..].as_flattened() {
            quads.vertex(corner.extend(0.0));
        }
        quads.end()?;

        let pixels = match self.stage {
            Stage::PackedTexture => Some(gradient_pixels(PixelLayout::Rgba4444, &self.packed)),
            Stage::NativeTexture => Some(gradient_pixels(PixelLayout::Rgba8, &self.native)),
            _ => None,
        };
        if let Some(pixels) = pixels {
            context.update_texture(&self.gradient, (0, 0), pixels)?;
        }
        // Multiplying keeps the mesh only where a white patch lies beneath it.
        context.set_blend(Blend::new(BlendFactor::DstColor, BlendFactor::Zero));
        context.set_texture(&self.gradient);
        match &self.list {
            Some(list) => context.call_list(list),
            None => send_mesh(context, &self.vertices),
        }
    }

    /// Brings the left half into a texture.
    fn capture(&mut self, context: &mut Context, left: Rect) -> Result<Texture> {
        let patchwork = match self.patchwork.take().filter(|old| old.size() == left.size()) {
            Some(texture) => texture,
            None => {
                let options = TextureOptions::new().usage(Usage::Streaming).label("patchwork");
                let options = options.sampler(Sampler::NEAREST);
                context.create_empty_texture(PixelLayout::Rgba8, left.size(), &options)?
            }
        };
        if self.stage == Stage::Shader {
            context.copy_to_texture(&patchwork, Plane::DEFAULT, (0, 0), left)?;
        } else {
            let mut bytes = self.read_back(context, left)?.into_bytes();
            paint_ramp(&mut bytes, left.size());
            let pixels =
                Pixels::new(PixelLayout::Rgba8, left.size(), RowOrder::BottomFirst, &bytes);
            context.update_texture(&patchwork, (0, 0), pixels)?;
        }
        Ok(self.patchwork.insert(patchwork).clone())
    }

    fn read_back(&mut self, context: &mut Context, left: Rect) -> Result<Picture> {
        let (layout, order) = (PixelLayout::Rgba8, RowOrder::BottomFirst);
        if self.stage == Stage::PipelinedReadback
            && let Some(earlier) = self.readback.replace(context.begin_read(left, layout, order)?)
            && earlier.size() == left.size()
        {
            match context.finish_read(&earlier) {
                Err(error) if error.kind() == ErrorKind::DeviceLost => {}
                picture => return picture,
            }
        }
        context.read_pixels(left, layout, order)
    }

    fn draw_knot(&mut self, context: &mut Context, patchwork: &Texture, frame: u64) -> Result<()> {
        let view = studio::camera(context, Vec3::Z, 1.05);
        context.set_model_view(view * studio::tumble((frame % (1 << 20)) as f32 / 60.0));
        studio::light(context, studio::KEY_LIGHT)?;
        if let Some(program) = &mut self.program {
            program.set_texture("patchwork", patchwork)?;
            context.set_program(&*program);
        } else {
            context.set_texture(patchwork);
            context.set_texture_stage(
                TextureStage::DEFAULT.coords(TexCoords::ObjectPosition).matrix(TO_TEXTURE),
            );
        }
        context.draw(&self.knot)
    }
}

fn gradient_pixels<T: bytemuck::NoUninit>(layout: PixelLayout, texels: &[T]) -> Pixels<'_> {
    let size = (gradient::SIDE, gradient::SIDE);
    Pixels::new(layout, size, RowOrder::BottomFirst, bytemuck::cast_slice(texels))
}

fn send_mesh(context: &mut Context, vertices: &[(Vec3, Vec2)]) -> Result<()> {
    let mut quads = context.begin(Primitive::Quads)?;
    for &(position, coords) in vertices {
        quads.tex_coord(coords).vertex(position);
    }
    quads.end()
}

/// Turns each black pixel grey, the lighter the higher it lies.
fn paint_ramp(rgba: &mut [u8], size: Size) {
    for (y, row) in (0..).zip(rgba.as_chunks_mut().0.chunks_mut(size.width as usize)) {
        let grey = (RAMP[0] + RAMP[1] * y / size.height) as u8;
        for pixel in row {
            *pixel = if let [0, 0, 0, _] = *pixel { [grey, grey, grey, 255] } else { *pixel };
        }
    }
}

fn ramp_program(context: &mut Context) -> Result<Program> {
    let source = ProgramSource::Wgsl(include_str!("knot.wgsl"));
    let mut program = context.create_program_with(source, &ProgramOptions::new().label("ramp"))?;
    program.set_uniform("to_texture", TO_TEXTURE)?;
    program.set_uniform("to_light", studio::KEY_LIGHT)?;
    program.set_uniform("finish", studio::FINISH)?;
    program.set_uniform("ramp", Vec2::from(RAMP.map(|level| level as f32)))?;
    Ok(program)
}
