//! Draws a scene from one buffer, with a uniform matrix for each object.

use std::sync::Arc;

use anyhow::Result;

use super::context::{Context, Target};
use super::gl::constants::*;
use crate::paths::{Opened, Path, Read};
use crate::picture::Picture;
use crate::work::batching::{Batching, DrawPlan};
use crate::work::scene::{Blend, Scene, TEXTURE_SIZE};

struct Objects {
    context: Context,
    scene: Arc<Scene>,
    plan: DrawPlan,
    target: Target,
    matrix: i32,
    textures: Vec<u32>,
    /// Where each frame is read to.
    pixels: Option<Picture>,
}

/// Any reading blocks.
pub fn objects(renderer: &str, scene: &Arc<Scene>, read: Read) -> Opened {
    let (context, plan) = (Context::open(renderer)?, DrawPlan::new(scene, Batching::None));
    context.set_geometry(&plan.vertices, &plan.indices);
    let texture = |rgba: &Vec<u8>| {
        let (side, bytes) = (TEXTURE_SIZE, rgba.as_ptr().cast());
        let texture = context.texture(LINEAR);
        // SAFETY: the texture is bound, and a scene's textures have this size.
        unsafe {
            (context.gl.TexImage2D)(
                TEXTURE_2D,
                0,
                RGBA8,
                side,
                side,
                0,
                RGBA,
                UNSIGNED_BYTE,
                bytes,
            );
        }
        texture
    };
    Ok(Box::new(Objects {
        target: context.target(scene.size, scene.depth),
        matrix: context.use_program(scene.is_textured())?,
        textures: scene.textures.iter().map(texture).collect(),
        pixels: (read != Read::Never).then(|| Picture::blank(scene.size)),
        scene: scene.clone(),
        context,
        plan,
    }))
}

impl Path for Objects {
    fn prepare(&mut self) -> Result<()> {
        self.context.make_current()
    }

    fn record(&mut self, phase: usize) -> Result<()> {
        self.context.clear(self.target);
        let (gl, mut blend, mut texture) = (&self.context.gl, None, None);
        for (draw, matrix) in self.plan.draws.iter().zip(&self.scene.matrices[phase]) {
            let (material, start, count) =
                (draw.material, draw.elements.start, draw.elements.len() as u32);
            // SAFETY: the context is current, and the plan's ranges lie within its buffers.
            unsafe {
                match material.blend {
                    same if blend.replace(same) == Some(same) => {}
                    Blend::Off => gl.Disable(BLEND),
                    Blend::Alpha => {
                        gl.Enable(BLEND);
                        gl.BlendFunc(SRC_ALPHA, ONE_MINUS_SRC_ALPHA);
                    }
                    Blend::Add => {
                        gl.Enable(BLEND);
                        gl.BlendFunc(ONE, ONE);
                    }
                }
                if let Some(next) =
                    material.texture.filter(|&next| texture.replace(next) != Some(next))
                {
                    gl.BindTexture(TEXTURE_2D, self.textures[next]);
                }
                (gl.UniformMatrix4fv)(self.matrix, 1, false, matrix.as_ref().as_ptr());
                if self.plan.indices.is_empty() {
                    (gl.DrawArrays)(TRIANGLES, start, count);
                } else {
                    (gl.DrawElements)(TRIANGLES, count, UNSIGNED_INT, start as usize * 4);
                }
            }
        }
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        if let Some(pixels) = &mut self.pixels {
            self.context.read(pixels);
        }
        self.context.flush()
    }

    fn finish(&mut self) -> Result<()> {
        self.context.finish()
    }

    fn picture(&mut self) -> Result<Picture> {
        self.pixels.clone().map_or_else(|| self.context.picture(self.target), Ok)
    }
}
