//! Draws a grid, and writes the colours that change through the queue.

use std::sync::Arc;

use anyhow::Result;
use bytemuck::cast_slice;

use super::gpu::{Gpu, Target};
use super::pipeline::Layout;
use crate::paths::shader::PipelineKey;
use crate::paths::{Counters, Opened, Path};
use crate::picture::Picture;
use crate::work::grid::Grid;

struct GridPath {
    gpu: Gpu,
    grid: Arc<Grid>,
    target: Target,
    pipeline: wgpu::RenderPipeline,
    positions: wgpu::Buffer,
    colors: wgpu::Buffer,
    indices: wgpu::Buffer,
}

pub fn grid(renderer: &str, grid: &Arc<Grid>) -> Opened {
    let gpu = Gpu::open(renderer)?;
    Ok(Box::new(GridPath {
        target: Target::new(&gpu, grid.size, false),
        pipeline: Layout::new(&gpu, wgpu::FilterMode::Nearest).pipeline(&gpu, PipelineKey::GRID),
        positions: gpu.geometry(cast_slice(&grid.positions)),
        colors: gpu.geometry(grid.colors[0].as_flattened()),
        indices: gpu.geometry(cast_slice(&grid.triangle_indices())),
        grid: grid.clone(),
        gpu,
    }))
}

impl Path for GridPath {
    fn record(&mut self, phase: usize) -> Result<()> {
        let changed = self.grid.changed(phase);
        if !changed.is_empty() {
            let offset = self.grid.changed_bytes().start as u64;
            self.gpu.queue.write_buffer(&self.colors, offset, changed);
        }
        let mut encoder = self.gpu.encoder();
        let mut pass = self.target.pass(&mut encoder);
        pass.set_pipeline(&self.pipeline);
        pass.set_vertex_buffer(0, self.positions.slice(..));
        pass.set_vertex_buffer(1, self.colors.slice(..));
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
        pass.draw_indexed(0..self.grid.positions.len() as u32 / 4 * 6, 0, 0..1);
        drop(pass);
        self.gpu.recorded = Some(encoder);
        self.gpu.draws += 1;
        self.gpu.bytes_uploaded += changed.len() as u64;
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        self.gpu.submit().map(drop)
    }

    fn finish(&mut self) -> Result<()> {
        self.gpu.wait(None)
    }

    fn picture(&mut self) -> Result<Picture> {
        self.target.picture(&self.gpu, self.gpu.encoder())
    }

    fn counters(&mut self) -> Counters {
        self.gpu.counters()
    }
}
