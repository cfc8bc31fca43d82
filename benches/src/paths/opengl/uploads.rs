//! Updates a texture with `glTexSubImage2D`, and draws it.

use std::sync::Arc;

use anyhow::Result;
use glam::UVec2;

use super::context::{Context, Target};
use super::gl::constants::*;
use crate::paths::{Opened, Path, unavailable};
use crate::picture::Picture;
use crate::work::scene::Mesh;
use crate::work::texels::Texels;
use crate::work::uploads::{THUMBNAIL, Uploads};

struct UploadPath {
    context: Context,
    work: Arc<Uploads>,
    stored: u32,
    /// The pixels' format and type. Compressed ones have no type.
    layout: (u32, Option<u32>),
    thumbnail: Target,
    full_size: Target,
}

/// The internal formats that are worth trying, and the pixels' format and type.
fn formats(texels: Texels) -> (&'static [u32], u32, Option<u32>) {
    match texels {
        Texels::Rgba | Texels::YCbCr => (&[RGBA8], RGBA, Some(UNSIGNED_BYTE)),
        Texels::Bgra => (&[RGBA, RGBA8], BGRA, Some(UNSIGNED_INT_8_8_8_8_REV)),
        Texels::Rgb => (&[RGB, RGBA8], RGB, Some(UNSIGNED_BYTE)),
        Texels::Rgba4444 => (&[RGBA, RGBA8], RGBA, Some(UNSIGNED_SHORT_4_4_4_4)),
        Texels::Argb1555 => (&[RGBA, RGB5_A1], BGRA, Some(UNSIGNED_SHORT_1_5_5_5_REV)),
        Texels::Half => (&[RGBA16F], RGBA, Some(HALF_FLOAT)),
        Texels::Float => (&[RGBA32F], RGBA, Some(FLOAT)),
        Texels::Bc1 => (&[COMPRESSED_RGBA_S3TC_DXT1_EXT], COMPRESSED_RGBA_S3TC_DXT1_EXT, None),
    }
}

/// The ways to store a texture. Which is the fastest to fill depends on the driver.
pub fn internal_formats(texels: Texels) -> impl Iterator<Item = u32> {
    formats(texels).0.iter().copied()
}

pub fn uploads(renderer: &str, work: &Arc<Uploads>, stored: u32) -> Opened {
    if work.texels == Texels::YCbCr {
        return Err(unavailable("standard OpenGL has no YCbCr textures"));
    }
    let (_, format, kind) = formats(work.texels);
    let context = Context::open(renderer)?;
    if kind.is_none() && !context.string(EXTENSIONS).contains("GL_EXT_texture_compression_s3tc") {
        return Err(unavailable("this OpenGL has no S3TC textures"));
    }
    context.texture(NEAREST);
    // Unlike `glTexStorage2D`, this lets the driver store the texture as its pixels are laid out.
    let (size, first) = (work.size, work.initial.as_ptr().cast());
    // SAFETY: the texture is bound, and the bytes fill it, in rows that are multiples of four.
    unsafe {
        let (gl, length) = (&context.gl, work.initial.len() as u32);
        match kind {
            Some(kind) => {
                (gl.TexImage2D)(TEXTURE_2D, 0, stored, size.x, size.y, 0, format, kind, first)
            }
            None => {
                (gl.CompressedTexImage2D)(TEXTURE_2D, 0, stored, size.x, size.y, 0, length, first)
            }
        }
    }
    let square = Mesh::square();
    let indices: Vec<u32> = square.indices.into_iter().map(u32::from).collect();
    context.set_geometry(&square.vertices, &indices);
    context.use_program(true)?;
    Ok(Box::new(UploadPath {
        thumbnail: context.target(THUMBNAIL, false),
        full_size: context.target(work.size, false),
        stored,
        layout: (format, kind),
        work: work.clone(),
        context,
    }))
}

impl UploadPath {
    fn draw(&self, target: Target) {
        self.context.clear(target);
        // SAFETY: the context is current, and the square's buffers are bound.
        unsafe { (self.context.gl.DrawElements)(TRIANGLES, 6, UNSIGNED_INT, 0) };
    }
}

impl Path for UploadPath {
    fn prepare(&mut self) -> Result<()> {
        self.context.make_current()
    }

    fn record(&mut self, phase: usize) -> Result<()> {
        let (gl, (format, kind)) = (&self.context.gl, self.layout);
        let UVec2 { x: width, y: height } = self.work.tile;
        for (UVec2 { x, y }, bytes) in self.work.updates(&self.work.frames[phase]) {
            let (length, bytes) = (bytes.len() as u32, bytes.as_ptr().cast());
            // SAFETY: the texture is bound, and each update lies within it and has all its bytes.
            unsafe {
                match kind {
                    Some(kind) => {
                        (gl.TexSubImage2D)(TEXTURE_2D, 0, x, y, width, height, format, kind, bytes)
                    }
                    None => (gl.CompressedTexSubImage2D)(
                        TEXTURE_2D, 0, x, y, width, height, format, length, bytes,
                    ),
                }
            }
        }
        self.draw(self.thumbnail);
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        self.context.flush()
    }

    fn finish(&mut self) -> Result<()> {
        self.context.finish()
    }

    fn picture(&mut self) -> Result<Picture> {
        self.draw(self.full_size);
        self.context.picture(self.full_size)
    }

    fn mechanism(&mut self) -> String {
        match self.stored {
            RGB | RGBA => "stored as the driver likes",
            RGBA8 => "stored as RGBA8",
            _ => "",
        }
        .into()
    }
}
