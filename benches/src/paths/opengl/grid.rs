//! Draws a grid: between begin and end if every colour changes, and otherwise from buffers.

use std::sync::Arc;

use anyhow::Result;
use bytemuck::cast_slice;

use super::context::{Context, Target};
use super::gl::constants::*;
use crate::paths::{Opened, Path};
use crate::picture::Picture;
use crate::work::grid::{Change, Grid};

struct GridPath {
    context: Context,
    grid: Arc<Grid>,
    target: Target,
}

pub fn grid(renderer: &str, grid: &Arc<Grid>) -> Opened {
    let context = Context::open(renderer)?;
    context.use_program(false)?;
    if grid.change != Change::All {
        let gl = &context.gl;
        let usage = if grid.change == Change::None { STATIC_DRAW } else { DYNAMIC_DRAW };
        // SAFETY: the context is current, and each pointer is an offset into the bound buffer.
        unsafe {
            context.buffer(ARRAY_BUFFER, cast_slice(&grid.positions), STATIC_DRAW);
            (gl.VertexPointer)(3, FLOAT, 0, 0);
            context.buffer(ARRAY_BUFFER, grid.colors[0].as_flattened(), usage);
            (gl.ColorPointer)(4, UNSIGNED_BYTE, 0, 0);
            gl.EnableClientState(VERTEX_ARRAY);
            gl.EnableClientState(COLOR_ARRAY);
        }
    }
    Ok(Box::new(GridPath { target: context.target(grid.size, false), grid: grid.clone(), context }))
}

impl Path for GridPath {
    fn prepare(&mut self) -> Result<()> {
        self.context.make_current()
    }

    fn record(&mut self, phase: usize) -> Result<()> {
        let (gl, grid) = (&self.context.gl, &self.grid);
        self.context.clear(self.target);
        // SAFETY: the context is current, and the colours' buffer is still bound.
        unsafe {
            if grid.change == Change::All {
                gl.Begin(QUADS);
                for (corners, color) in grid.quads(phase, 0..grid.positions.len()) {
                    (gl.Color4ubv)(color.as_ptr());
                    corners.iter().for_each(|corner| (gl.Vertex3fv)(corner.as_ptr()));
                }
                gl.End();
                return Ok(());
            }
            if grid.change == Change::Tenth {
                let (at, bytes) = (grid.changed_bytes().start as isize, grid.changed(phase));
                (gl.BufferSubData)(ARRAY_BUFFER, at, bytes.len() as isize, bytes.as_ptr().cast());
            }
            (gl.DrawArrays)(QUADS, 0, grid.positions.len() as u32);
        }
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        self.context.flush()
    }

    fn finish(&mut self) -> Result<()> {
        self.context.finish()
    }

    fn picture(&mut self) -> Result<Picture> {
        self.context.picture(self.target)
    }

    fn mechanism(&mut self) -> String {
        if self.grid.change == Change::All { "begin and end" } else { "buffer objects" }.into()
    }
}
