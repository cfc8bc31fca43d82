//! Draws a scene, and may read each frame back.

use std::sync::Arc;

use anyhow::{Context, Result};
use bytemuck::{bytes_of, cast_slice};
use glam::UVec2;
use wgpu::BufferUsages;

use super::gpu::{COLOR, Gpu, Target};
use super::pipeline::Layout;
use super::transfer::{Readback, writable};
use crate::paths::shader::PipelineKey;
use crate::paths::{Counters, Opened, Path, Read};
use crate::picture::Picture;
use crate::work::batching::{Batching, DrawPlan};
use crate::work::scene::{Scene, TEXTURE_SIZE};

struct Objects {
    gpu: Gpu,
    scene: Arc<Scene>,
    plan: DrawPlan,
    target: Target,
    /// By blend.
    pipelines: Vec<wgpu::RenderPipeline>,
    textures: Vec<wgpu::BindGroup>,
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    stream: wgpu::Buffer,
    read: Read,
    /// The one that the next frame fills, and then the one that the last frame filled.
    readbacks: [Readback; 2],
    /// The submission whose pixels the caller has yet to get.
    pending: Option<wgpu::SubmissionIndex>,
    pixels: Picture,
}

pub fn objects(renderer: &str, scene: &Arc<Scene>, batching: Batching, read: Read) -> Opened {
    let gpu = Gpu::open(renderer)?;
    let (plan, layout) =
        (DrawPlan::new(scene, batching), Layout::new(&gpu, wgpu::FilterMode::Linear));
    let texture = |rgba| layout.bind(&gpu, &gpu.texture(UVec2::splat(TEXTURE_SIZE), COLOR, rgba));
    let pixels = Picture::blank(if read == Read::Never { UVec2::ZERO } else { scene.size });
    Ok(Box::new(Objects {
        target: Target::new(&gpu, scene.size, scene.depth),
        pipelines: PipelineKey::of_scene(scene, batching)
            .map(|it| layout.pipeline(&gpu, it))
            .collect(),
        textures: scene.textures.iter().map(Vec::as_slice).map(texture).collect(),
        vertices: gpu.geometry(plan.vertex_bytes()),
        indices: gpu.geometry(cast_slice(&plan.indices)),
        stream: gpu.buffer(plan.stream_bytes, BufferUsages::VERTEX | BufferUsages::COPY_DST),
        readbacks: [(); 2].map(|()| Readback::new(&gpu, pixels.size)),
        scene: scene.clone(),
        pending: None,
        gpu,
        plan,
        read,
        pixels,
    }))
}

impl Objects {
    fn draw(&self, mut pass: wgpu::RenderPass<'_>, phase: usize) {
        let batching = self.plan.batching;
        let first = if batching == Batching::Merged { &self.stream } else { &self.vertices };
        pass.set_vertex_buffer(0, first.slice(..));
        if batching == Batching::Instanced {
            pass.set_vertex_buffer(1, self.stream.slice(..));
        }
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
        let (mut blend, mut texture) = (None, None);
        for (draw, matrix) in self.plan.draws.iter().zip(&self.scene.matrices[phase]) {
            let material = draw.material;
            if blend.replace(material.blend) != Some(material.blend) {
                pass.set_pipeline(&self.pipelines[material.blend as usize]);
            }
            if let Some(next) = material.texture.filter(|&next| texture.replace(next) != Some(next))
            {
                pass.set_bind_group(0, &self.textures[next], &[]);
            }
            if batching == Batching::None {
                pass.set_immediates(0, bytes_of(matrix));
            }
            if self.plan.indices.is_empty() {
                pass.draw(draw.elements.clone(), draw.instances.clone());
            } else {
                pass.draw_indexed(draw.elements.clone(), 0, draw.instances.clone());
            }
        }
    }

    fn collect(&mut self) -> Result<()> {
        if let Some(submission) = self.pending.take() {
            self.gpu.wait(Some(submission))?;
            self.readbacks[1].collect(&mut self.pixels)?;
        }
        Ok(())
    }
}

impl Path for Objects {
    fn record(&mut self, phase: usize) -> Result<()> {
        if let Some(size) = wgpu::BufferSize::new(self.plan.stream_bytes as u64) {
            let staging = self.gpu.queue.write_buffer_with(&self.stream, 0, size);
            let mut staging = staging.context("wgpu gave no staging memory")?;
            self.plan.stream(&self.scene, phase, writable(staging.slice(..)));
        }
        let mut encoder = self.gpu.encoder();
        self.draw(self.target.pass(&mut encoder), phase);
        if self.read != Read::Never {
            self.readbacks[0].request(&mut encoder, &self.target);
        }
        self.gpu.recorded = Some(encoder);
        self.gpu.draws += self.plan.draws.len() as u64;
        self.gpu.bytes_uploaded += self.plan.stream_bytes as u64;
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        let submission = self.gpu.submit()?;
        self.collect()?;
        self.readbacks.swap(0, 1);
        self.pending = submission.filter(|_| self.read != Read::Never);
        if self.read == Read::Blocking { self.collect() } else { Ok(()) }
    }

    fn finish(&mut self) -> Result<()> {
        self.collect()?;
        self.gpu.wait(None)
    }

    fn picture(&mut self) -> Result<Picture> {
        match self.read {
            Read::Never => self.target.picture(&self.gpu, self.gpu.encoder()),
            _ => Ok(self.pixels.clone()),
        }
    }

    fn counters(&mut self) -> Counters {
        self.gpu.counters()
    }

    fn mechanism(&mut self) -> String {
        self.plan.batching.describe().into()
    }
}
