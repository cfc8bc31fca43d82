//! Every kind of object, each painting one tile in a colour of its own.

use aglow::glam::{Mat4, Vec3, Vec4};
use aglow::*;

const TILE: u32 = 8;
const COLUMNS: u32 = 6;
/// A drawable of this size shows every tile.
pub const SIZE: (u32, u32) = (COLUMNS * TILE, 4 * TILE);

pub const COLORED: VertexLayout = VertexLayout::new()
    .with(Attribute::Position, VertexFormat::F32x2)
    .with(Attribute::Color, VertexFormat::Unorm8x4);
const CORNERS: [[f32; 2]; 4] = [[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]];
/// With this many vertices, a buffer is too large to stay on the CPU.
pub const MANY: usize = 3000;
const GREY: Color = [9, 9, 9, 255];

const TINTED: &str = "
    struct Values { tint: vec4f }
    @group(0) @binding(0) var<uniform> values: Values;
    @vertex fn vertex(@location(0) at: vec4f) -> @builtin(position) vec4f { return at; }
    @fragment fn fragment() -> @location(0) vec4f { return values.tint; }";

pub type Color = [u8; 4];
type Act = Box<dyn Fn(&mut Context) -> Result<()> + Send>;

pub fn unit(color: Color) -> Vec4 {
    color.map(|byte| f32::from(byte) / 255.0).into()
}

/// A strip of `count` vertices, whose first four cover the viewport and whose others add nothing.
pub fn strip(color: Color, count: usize) -> Vec<u8> {
    let vertex = |at: [f32; 2]| [bytemuck::bytes_of(&at), &color].concat();
    let mut bytes = CORNERS.map(vertex).concat();
    bytes.extend(vertex(CORNERS[3]).repeat(count - 4));
    bytes
}

pub fn mesh_of(buffer: &Buffer) -> Result<Mesh> {
    Mesh::builder(Primitive::TriangleStrip).vertices(buffer, &COLORED).build()
}

pub fn square(side: u32, bytes: &[u8]) -> Pixels<'_> {
    Pixels::new(PixelLayout::Rgba8, (side, side), RowOrder::BottomFirst, bytes)
}

/// Covers the viewport, sampling in the direction `towards` or across a flat texture's middle.
pub fn cover(context: &mut Context, color: Color, towards: Vec3) -> Result<()> {
    let mut quad = context.begin(Primitive::TriangleStrip)?;
    quad.color(unit(color));
    for [x, y] in CORNERS {
        quad.tex_coord_3d(towards + Vec3::new(x, y, 0.0) * 0.2).vertex([x, y, 0.0]);
    }
    quad.end()
}

fn sampling(texture: &Texture, towards: Vec3) -> Act {
    let texture = texture.clone();
    Box::new(move |context| {
        context.set_texture(&texture);
        let drawn = cover(context, [255; 4], towards);
        context.set_texture(None);
        drawn
    })
}

/// How to draw an object, and how to fill it again if a lost device empties it.
struct Made {
    draw: Act,
    refill: Option<(ObjectId, Act)>,
}

impl Made {
    fn lasting(draw: impl Fn(&mut Context) -> Result<()> + Send + 'static) -> Result<Self> {
        Ok(Self { draw: Box::new(draw), refill: None })
    }

    fn mesh(mesh: Mesh) -> Result<Self> {
        Self::lasting(move |context| context.draw(&mesh))
    }

    fn texture(texture: &Texture) -> Result<Self> {
        Self::lasting(sampling(texture, Vec3::new(0.5, 0.5, 0.0)))
    }

    fn filled_by(
        self,
        context: &mut Context,
        id: ObjectId,
        fill: impl Fn(&mut Context) -> Result<()> + Send + 'static,
    ) -> Result<Self> {
        fill(context)?;
        Ok(Self { refill: Some((id, Box::new(fill))), ..self })
    }
}

fn uncopied_buffer(context: &mut Context, color: Color, usage: Usage) -> Result<Made> {
    let buffer = context.create_buffer::<u8>(&[], usage)?;
    Made::mesh(mesh_of(&buffer)?)?.filled_by(context, buffer.id(), move |context| {
        context.replace_buffer(&buffer, &strip(color, MANY))
    })
}

fn uncopied_texture(context: &mut Context, color: Color, usage: Usage) -> Result<Made> {
    let options = TextureOptions::new().usage(usage);
    let texture = context.create_empty_texture(PixelLayout::Rgba8, (160, 160), &options)?;
    Made::texture(&texture)?.filled_by(context, texture.id(), move |context| {
        context.update_texture(&texture, (0, 0), square(160, &color.repeat(160 * 160)))
    })
}

/// A texture that the GPU writes, through a context of its own.
fn painted(
    context: &mut Context,
    texture: Texture,
    paint: impl Fn(&mut Context, &Texture) -> Result<()> + Send + 'static,
) -> Result<Made> {
    context.flush()?;
    Made::texture(&texture)?.filled_by(context, texture.id(), move |context| {
        let mut painter = context.new_shared()?;
        paint(&mut painter, &texture)?;
        painter.flush()
    })
}

type Maker = fn(&mut Context, Color) -> Result<Made>;

const EXHIBITS: &[(&str, Maker)] = &[
    ("immediate", |_, color| Made::lasting(move |context| cover(context, color, Vec3::ZERO))),
    ("small mesh", |context, color| {
        Made::mesh(context.create_mesh(Primitive::TriangleStrip, &COLORED, &strip(color, 4))?)
    }),
    ("indexed mesh", |context, color| {
        let (vertices, indices) = (strip(color, MANY), [0u16, 1, 2, 2, 1, MANY as u16 - 1]);
        let mesh = context.create_indexed_mesh(Primitive::Triangles, &COLORED, &vertices, &indices);
        Made::mesh(mesh?)
    }),
    ("patched buffer", |context, color| {
        let buffer = context.create_buffer(&strip(GREY, MANY), Usage::Static)?;
        context.update_buffer(&buffer, 0, &strip(color, 4))?;
        Made::mesh(mesh_of(&buffer)?)
    }),
    ("buffer without a copy", |context, color| {
        uncopied_buffer(context, color, Usage::StaticWithoutCopy)
    }),
    ("streaming buffer", |context, color| uncopied_buffer(context, color, Usage::Streaming)),
    ("lent block", |context, color| {
        let buffer = context.create_buffer::<u8>(&[], Usage::Streaming)?;
        Made::mesh(mesh_of(&buffer)?)?.filled_by(context, buffer.id(), move |context| {
            let mut block = Block::new(48)?;
            block.copy_from_slice(&strip(color, 4));
            Ok(context.lend_to_buffer(&buffer, block).map(drop)?)
        })
    }),
    ("nested list", |context, color| {
        context.begin_list()?;
        cover(context, [255; 4], Vec3::ZERO)?;
        let inner = context.end_list()?;
        context.begin_list()?;
        context.set_color(unit(color));
        context.call_list(&inner)?;
        let outer = context.end_list()?;
        Made::lasting(move |context| context.call_list(&outer))
    }),
    ("program", |context, color| {
        let mut program = context.create_program(ProgramSource::Wgsl(TINTED))?;
        program.set_uniform("tint", unit(color))?;
        Made::lasting(move |context| {
            context.set_program(&program);
            let drawn = cover(context, GREY, Vec3::ZERO);
            context.set_program(None);
            drawn
        })
    }),
    ("patched texture", |context, color| {
        let texture = context.create_texture(square(256, &GREY.repeat(256 * 256)))?;
        context.update_texture(&texture, (96, 96), square(64, &color.repeat(64 * 64)))?;
        Made::texture(&texture)
    }),
    ("texture without a copy", |context, color| {
        uncopied_texture(context, color, Usage::StaticWithoutCopy)
    }),
    ("streaming texture", |context, color| uncopied_texture(context, color, Usage::Streaming)),
    ("generated mipmaps", |context, color| {
        let options = TextureOptions::new().mipmaps(Mipmaps::Generated).sampler(Sampler::NEAREST);
        Made::texture(&context.create_texture_with(square(128, &color.repeat(1 << 14)), &options)?)
    }),
    ("cube", |context, color| {
        let options = TextureOptions::new().kind(TextureKind::Cube).sampler(Sampler::NEAREST);
        let cube = context.create_texture_with(square(1, &GREY), &options)?;
        context.update_texture_plane(&cube, CubeFace::NegativeZ, (0, 0), square(1, &color))?;
        Made::lasting(sampling(&cube, Vec3::NEG_Z))
    }),
    ("pbuffer", |context, color| {
        let pbuffer = context.create_pbuffer((4, 4))?;
        painted(context, pbuffer.texture().clone(), move |painter, _| {
            painter.attach_pbuffer(&pbuffer)?;
            painter.clear(Clear::color(unit(color)))
        })
    }),
    ("render target", |context, color| {
        let options = TextureOptions::new().render_target();
        let texture = context.create_texture_with(square(1, &GREY), &options)?;
        painted(context, texture, move |painter, texture| {
            painter.attach_textures(&[(texture, Plane::DEFAULT)], None)?;
            painter.clear(Clear::color(unit(color)))
        })
    }),
    ("copied texture", |context, color| {
        let texture = context.create_texture(square(1, &GREY))?;
        painted(context, texture, move |painter, texture| {
            let pbuffer = painter.create_pbuffer((1, 1))?;
            painter.attach_pbuffer(&pbuffer)?;
            painter.clear(Clear::color(unit(color)))?;
            painter.copy_to_texture(texture, Plane::DEFAULT, (0, 0), Rect::new(0, 0, 1, 1))
        })
    }),
    ("bitmap", |context, color| {
        let bitmap = context.create_bitmap((8, 8), [4.0, 4.0], [0.0, 0.0], &[0xFF; 8])?;
        Made::lasting(move |context| at_centre(context, color)?.draw_bitmap(&bitmap))
    }),
    ("font", |context, color| {
        let font = context.create_font(FontSource::Default, 16.0, FontStyle::empty())?;
        Made::lasting(move |context| {
            context.set_model_view(Mat4::from_translation(Vec3::new(-1.0, -1.0, 0.0)));
            at_centre(context, color)?.draw_text(&font, "█")
        })
    }),
];

fn at_centre(context: &mut Context, color: Color) -> Result<&mut Context> {
    context.set_color(unit(color));
    context.set_raster_position(Vec3::ZERO)?;
    Ok(context)
}

fn color_of(index: usize) -> Color {
    [250 - index as u8 * 10, 30 + index as u8 * 11, 60 + index as u8 % 3 * 70, 255]
}

fn tile_of(index: usize) -> Rect {
    let [x, y] = [index as u32 % COLUMNS, index as u32 / COLUMNS].map(|at| (at * TILE) as i32);
    Rect::new(x, y, TILE, TILE)
}

pub struct Gallery(Vec<(usize, Made)>);

impl Gallery {
    pub fn new(context: &mut Context) -> Result<Self> {
        Self::only(context, |_| true)
    }

    pub fn only(context: &mut Context, wanted: impl Fn(&str) -> bool) -> Result<Self> {
        let exhibits = EXHIBITS.iter().enumerate().filter(|(_, (name, _))| wanted(name));
        let made = exhibits.map(|(index, (_, make))| Ok((index, make(context, color_of(index))?)));
        made.collect::<Result<_>>().map(Self)
    }

    pub fn draw(&self, context: &mut Context) -> Result<()> {
        context.set_scissor(None);
        context.clear(Clear::color(Vec4::W).depth(1.0))?;
        for (index, made) in &self.0 {
            context.reset_state(StateGroups::CURRENT | StateGroups::TRANSFORM);
            context.set_viewport(tile_of(*index));
            context.set_scissor(tile_of(*index));
            (made.draw)(context)?;
        }
        context.reset_state(StateGroups::all());
        Ok(())
    }

    /// The exhibits whose tile is not their colour.
    pub fn wrong_in(&self, picture: &Picture) -> Vec<&'static str> {
        let is_wrong = |&index: &usize| {
            let tile = tile_of(index);
            picture.rgba8(tile.x as u32 + 4, tile.y as u32 + 4) != Some(color_of(index))
        };
        self.0.iter().map(|(index, _)| *index).filter(is_wrong).map(|at| EXHIBITS[at].0).collect()
    }

    /// Draws a frame, and fails unless every tile is right.
    #[track_caller]
    pub fn check(&self, context: &mut Context) -> Picture {
        self.draw(context).unwrap();
        let picture = context.screenshot().unwrap();
        assert_eq!(self.wrong_in(&picture), [""; 0], "these are wrong on {context:?}");
        picture
    }

    /// Fills what `change` lists, as an application would, and gives the names.
    pub fn refill(&self, context: &mut Context, change: &RendererChange) -> Vec<&'static str> {
        let listed = self.0.iter().filter_map(|(index, made)| {
            let (_, fill) =
                made.refill.as_ref().filter(|(id, _)| change.needs_refill.contains(id))?;
            fill(context).unwrap();
            Some(EXHIBITS[*index].0)
        });
        listed.collect()
    }
}
