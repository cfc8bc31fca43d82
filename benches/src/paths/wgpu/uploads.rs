//! Updates a texture, and draws it.

use std::sync::Arc;

use anyhow::Result;
use bytemuck::cast_slice;
use glam::UVec2;
use wgpu::{BufferUsages, TextureFormat};

use super::gpu::{COLOR, Gpu, Target, extent};
use super::pipeline::Layout;
use super::transfer::{padded, rows, writable};
use crate::paths::shader::PipelineKey;
use crate::paths::{Counters, Opened, Path};
use crate::picture::Picture;
use crate::work::scene::Mesh;
use crate::work::texels::Texels;
use crate::work::uploads::{THUMBNAIL, Uploads};

/// Whose memory the pixels go through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Staging {
    /// The queue's, by `write_texture`.
    Queue,
    /// A buffer that is mapped again after each frame.
    Recycled,
}

struct UploadPath {
    gpu: Gpu,
    work: Arc<Uploads>,
    /// The texture's layout, which is RGBA if wgpu lacks the work's.
    stored: Texels,
    texture: wgpu::Texture,
    expanded: Vec<u8>,
    recycled: Option<wgpu::Buffer>,
    last_submission: Option<wgpu::SubmissionIndex>,
    pipeline: wgpu::RenderPipeline,
    group: wgpu::BindGroup,
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    thumbnail: Target,
}

pub fn uploads(renderer: &str, work: &Arc<Uploads>, staging: Staging) -> Opened {
    let gpu = Gpu::open(renderer)?;
    let has_blocks = gpu.device.features().contains(wgpu::Features::TEXTURE_COMPRESSION_BC);
    let (stored, format) = match work.texels {
        Texels::Bgra => (work.texels, TextureFormat::Bgra8Unorm),
        Texels::Half => (work.texels, TextureFormat::Rgba16Float),
        Texels::Float => (work.texels, TextureFormat::Rgba32Float),
        Texels::Bc1 if has_blocks => (work.texels, TextureFormat::Bc1RgbaUnorm),
        _ => (Texels::Rgba, COLOR),
    };
    let (texture, expanded) = if stored == work.texels {
        (gpu.texture(work.size, format, &work.initial), Vec::new())
    } else {
        let rgba = work.picture(&work.initial).rgba;
        (gpu.texture(work.size, format, &rgba), vec![0; stored.bytes(work.tile)])
    };
    let row = stored.row_bytes(work.tile.x);
    let length = stored.bytes(work.tile) / row * padded(row) * work.origins.len();
    let usage = BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC;
    let (layout, mesh) = (Layout::new(&gpu, wgpu::FilterMode::Nearest), Mesh::square());
    Ok(Box::new(UploadPath {
        recycled: (staging == Staging::Recycled).then(|| gpu.buffer(length, usage)),
        last_submission: None,
        pipeline: layout.pipeline(&gpu, PipelineKey::TEXTURED_SQUARE),
        group: layout.bind(&gpu, &texture),
        vertices: gpu.geometry(cast_slice(&mesh.vertices)),
        indices: gpu.geometry(cast_slice(&mesh.indices)),
        thumbnail: Target::new(&gpu, THUMBNAIL, false),
        work: work.clone(),
        gpu,
        stored,
        texture,
        expanded,
    }))
}

fn place(texture: &wgpu::Texture, origin: UVec2) -> wgpu::TexelCopyTextureInfo<'_> {
    let origin = wgpu::Origin3d { x: origin.x, y: origin.y, z: 0 };
    wgpu::TexelCopyTextureInfo { origin, ..texture.as_image_copy() }
}

impl UploadPath {
    fn expands(&self) -> bool {
        self.stored != self.work.texels
    }

    fn write_through_queue(&mut self, phase: usize) {
        let work = &self.work;
        let layout = rows(0, self.stored.row_bytes(work.tile.x));
        for (origin, mut bytes) in work.updates(&work.frames[phase]) {
            if self.stored != work.texels {
                work.texels.expand(work.tile.x, bytes, &mut self.expanded);
                bytes = &self.expanded;
            }
            let to = place(&self.texture, origin);
            self.gpu.queue.write_texture(to, bytes, layout, extent(work.tile));
        }
    }

    fn write_through(
        &mut self,
        buffer: &wgpu::Buffer,
        encoder: &mut wgpu::CommandEncoder,
        phase: usize,
    ) -> Result<()> {
        if let Some(submission) = self.last_submission.take() {
            self.gpu.wait(Some(submission))?;
        }
        let (work, expands) = (&self.work, self.expands());
        let row = self.stored.row_bytes(work.tile.x);
        let tile_bytes = buffer.size() as usize / work.origins.len();
        let mut view = buffer.get_mapped_range_mut(..)?;
        let tiles = writable(view.slice(..)).chunks_mut(tile_bytes).zip((0..).step_by(tile_bytes));
        for ((origin, bytes), (out, offset)) in work.updates(&work.frames[phase]).zip(tiles) {
            let write = |from: &[u8], to: &mut [u8]| match expands {
                true => work.texels.expand(work.tile.x, from, to),
                false => to.copy_from_slice(from),
            };
            if row == padded(row) {
                write(bytes, out);
            } else {
                let from = bytes.chunks(work.texels.row_bytes(work.tile.x));
                from.zip(out.chunks_mut(padded(row)))
                    .for_each(|(from, to)| write(from, &mut to[..row]));
            }
            let from = wgpu::TexelCopyBufferInfo { buffer, layout: rows(offset, padded(row)) };
            encoder.copy_buffer_to_texture(from, place(&self.texture, origin), extent(work.tile));
        }
        drop(view);
        buffer.unmap();
        // A mapping that failed shows in the next frame.
        encoder.map_buffer_on_submit(buffer, wgpu::MapMode::Write, .., |_| ());
        Ok(())
    }

    fn draw(&self, encoder: &mut wgpu::CommandEncoder, target: &Target) {
        let mut pass = target.pass(encoder);
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.set_vertex_buffer(0, self.vertices.slice(..));
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint16);
        pass.draw_indexed(0..6, 0, 0..1);
    }
}

impl Path for UploadPath {
    fn record(&mut self, phase: usize) -> Result<()> {
        let mut encoder = self.gpu.encoder();
        match self.recycled.clone() {
            Some(buffer) => self.write_through(&buffer, &mut encoder, phase)?,
            None => self.write_through_queue(phase),
        }
        self.draw(&mut encoder, &self.thumbnail);
        self.gpu.recorded = Some(encoder);
        self.gpu.draws += 1;
        self.gpu.bytes_uploaded += self.work.frames[phase].len() as u64;
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        self.last_submission = self.gpu.submit()?;
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.gpu.wait(self.last_submission.take())
    }

    fn picture(&mut self) -> Result<Picture> {
        let (target, mut encoder) =
            (Target::new(&self.gpu, self.work.size, false), self.gpu.encoder());
        self.draw(&mut encoder, &target);
        target.picture(&self.gpu, encoder)
    }

    fn counters(&mut self) -> Counters {
        let converted = self.gpu.bytes_uploaded * u64::from(self.expands());
        Counters { bytes_converted: Some(converted), ..self.gpu.counters() }
    }

    fn mechanism(&mut self) -> String {
        if self.expands() { "expanded to RGBA on the CPU" } else { "" }.into()
    }
}
