//! Draws a grid. Colours that change lie in mapped memory, once for each frame in flight.

use std::sync::Arc;

use anyhow::Result;
use ash::vk;
use bytemuck::cast_slice;

use super::device::{Device, FRAMES_IN_FLIGHT};
use super::memory::Buffer;
use super::pipeline::Layout;
use super::target::Target;
use crate::paths::shader::PipelineKey;
use crate::paths::{Counters, Opened, Path};
use crate::picture::Picture;
use crate::work::grid::{Change, Grid};

struct GridPath {
    device: Device,
    grid: Arc<Grid>,
    target: Target,
    pipeline: vk::Pipeline,
    positions: Buffer,
    indices: Buffer,
    colors: Vec<Buffer>,
}

pub fn grid(renderer: &str, grid: &Arc<Grid>) -> Opened {
    let mut device = Device::open(renderer)?;
    let target = Target::new(&mut device, grid.size, false)?;
    let layout = Layout::new(&mut device, vk::Filter::NEAREST)?;
    let colors = grid.colors[0].as_flattened();
    let colors = match grid.change {
        Change::None => vec![device.static_buffer(colors)?; FRAMES_IN_FLIGHT],
        _ => (0..FRAMES_IN_FLIGHT).map(|_| device.mapped_buffer(colors)).collect::<Result<_>>()?,
    };
    Ok(Box::new(GridPath {
        pipeline: layout.pipeline(&mut device, &target, PipelineKey::GRID)?,
        positions: device.static_buffer(cast_slice(&grid.positions))?,
        indices: device.static_buffer(cast_slice(&grid.triangle_indices()))?,
        grid: grid.clone(),
        device,
        target,
        colors,
    }))
}

impl Path for GridPath {
    fn record(&mut self, phase: usize) -> Result<()> {
        self.device.begin()?;
        let (colors, changed) = (self.colors[self.device.slot], self.grid.changed(phase));
        if !changed.is_empty() {
            self.device.mapped(colors)?[self.grid.changed_bytes()].copy_from_slice(changed);
        }
        let count = self.grid.positions.len() as u32 / 4 * 6;
        // SAFETY: a pass is being recorded, and the buffers hold the whole grid.
        self.target.draw(&self.device, |raw, commands| unsafe {
            raw.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, self.pipeline);
            raw.cmd_bind_vertex_buffers(commands, 0, &[self.positions.raw, colors.raw], &[0, 0]);
            raw.cmd_bind_index_buffer(commands, self.indices.raw, 0, vk::IndexType::UINT32);
            raw.cmd_draw_indexed(commands, count, 1, 0, 0, 0);
        });
        self.device.draws += 1;
        self.device.bytes_uploaded += changed.len() as u64;
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        self.device.submit()
    }

    fn finish(&mut self) -> Result<()> {
        self.device.finish()
    }

    fn picture(&mut self) -> Result<Picture> {
        self.target.picture(&mut self.device)
    }

    fn counters(&mut self) -> Counters {
        self.device.counters()
    }
}
