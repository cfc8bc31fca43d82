//! Draws a scene with the loop that anybody would write.

use std::sync::Arc;

use aglow::{Attribute, BlendFactor, Context, ContextOption, DepthTest, Instance, Mesh};
use aglow::{PixelLayout, Pixels, Primitive, RowOrder, Sampler, Stats, Texture, TextureOptions};
use aglow::{VertexFormat, VertexLayout, Wrap};
use anyhow::Result;

use super::fixture::{self, Frames};
use crate::paths::Opened;
use crate::work::scene::{self, Blend, Scene, TEXTURE_SIZE};

pub const SAMPLER: Sampler = Sampler::DEFAULT.wrap(Wrap::ClampToEdge);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DrawMode {
    Default,
    Unbatched,
    Threaded,
    /// For a scene of one mesh and one material.
    Instanced,
}

/// A scene's objects in one share group.
pub struct LoadedScene {
    pub scene: Arc<Scene>,
    pub meshes: Vec<Mesh>,
    pub textures: Vec<Texture>,
}

/// One of a scene's textures.
pub fn pixels(rgba: &[u8]) -> Pixels<'_> {
    Pixels::new(PixelLayout::Rgba8, (TEXTURE_SIZE, TEXTURE_SIZE), RowOrder::BottomFirst, rgba)
}

pub fn create_mesh(context: &mut Context, mesh: &scene::Mesh) -> Result<Mesh> {
    const LAYOUT: VertexLayout = VertexLayout::new()
        .with(Attribute::Position, VertexFormat::F32x3)
        .with(Attribute::Color, VertexFormat::Unorm8x4)
        .with(Attribute::TexCoord0, VertexFormat::F32x2);
    let scene::Mesh { vertices, indices } = mesh;
    Ok(match indices.is_empty() {
        true => context.create_mesh(Primitive::Triangles, &LAYOUT, vertices)?,
        false => context.create_indexed_mesh(Primitive::Triangles, &LAYOUT, vertices, indices)?,
    })
}

impl LoadedScene {
    pub fn new(context: &mut Context, scene: &Arc<Scene>) -> Result<Self> {
        let meshes =
            scene.meshes.iter().map(|mesh| create_mesh(context, mesh)).collect::<Result<_>>()?;
        let options = TextureOptions::new().sampler(SAMPLER);
        let texture = |rgba: &Vec<u8>| context.create_texture_with(pixels(rgba), &options);
        let textures = scene.textures.iter().map(texture).collect::<Result<_, _>>()?;
        Ok(Self { scene: scene.clone(), meshes, textures })
    }

    pub fn draw(&self, context: &mut Context, phase: usize) -> Result<()> {
        context.set_depth_test(self.scene.depth.then_some(DepthTest::DEFAULT));
        fixture::clear(context)?;
        let mut last = None;
        for (object, matrix) in self.scene.placed(phase) {
            let material = object.material;
            if last.replace(material) != Some(material) {
                context.set_texture(material.texture.map(|index| &self.textures[index]));
                context.set_blend(blend(material.blend));
            }
            context.set_model_view(*matrix);
            context.draw(&self.meshes[object.mesh])?;
        }
        Ok(())
    }
}

fn blend(blend: Blend) -> Option<aglow::Blend> {
    match blend {
        Blend::Off => None,
        Blend::Alpha => {
            Some(aglow::Blend::new(BlendFactor::SrcAlpha, BlendFactor::OneMinusSrcAlpha))
        }
        Blend::Add => Some(aglow::Blend::ADDITIVE),
    }
}

struct Objects {
    loaded: LoadedScene,
    mode: DrawMode,
    /// By phase, if they are instanced.
    instances: Vec<Vec<Instance>>,
}

pub fn objects(renderer: &str, scene: &Arc<Scene>, mode: DrawMode) -> Opened {
    let (mut context, _) = fixture::open(renderer, scene.size, scene.depth)?;
    let mut instances = Vec::new();
    match mode {
        DrawMode::Default => {}
        DrawMode::Unbatched => context.disable(ContextOption::Batching),
        DrawMode::Threaded => context.enable(ContextOption::RenderThread),
        DrawMode::Instanced => {
            let phases = scene.matrices.iter();
            instances
                .extend(phases.map(|phase| phase.iter().copied().map(Instance::new).collect()));
        }
    }
    let loaded = LoadedScene::new(&mut context, scene)?;
    fixture::path(context, Objects { loaded, mode, instances })
}

impl Frames for Objects {
    fn record(&mut self, context: &mut Context, phase: usize) -> Result<()> {
        let Some(instances) = self.instances.get(phase) else {
            return self.loaded.draw(context, phase);
        };
        fixture::clear(context)?;
        Ok(context.draw_instanced(&self.loaded.meshes[0], instances)?)
    }

    fn is_proved_by(&self, stats: &Stats) -> bool {
        match self.mode {
            DrawMode::Default | DrawMode::Threaded => stats.calls.mesh > 0,
            DrawMode::Unbatched => stats.vulkan_draws == stats.calls.mesh,
            DrawMode::Instanced => stats.vulkan_draws == stats.calls.instanced,
        }
    }
}
