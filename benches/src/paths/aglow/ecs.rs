//! Draws a scene as a world of entities.

use std::sync::Arc;

use aglow::{Attribute, PixelLayout, Primitive, RowOrder, Stats, VertexFormat};
use aglow_ecs::{Background, FrameStats, Lens, Material, Mesh, OffscreenTarget, RenderError};
use aglow_ecs::{Renderers, ShareGroups, Texture, Transform, View};
use anyhow::{Result, ensure};
use bevy_ecs::prelude::*;
use glam::{Mat4, Vec4};

use super::fixture;
use super::objects::{SAMPLER, pixels};
use crate::paths::{Counters, Opened, Path};
use crate::picture::Picture;
use crate::work::scene::{self, Scene};

/// An entity's place in each phase's transforms.
#[derive(Component)]
struct ObjectIndex(usize);

struct Entities {
    scene: Arc<Scene>,
    world: World,
    target: Entity,
    movers: QueryState<(&'static ObjectIndex, &'static mut Transform)>,
    /// By phase. There are none if the scene stands still.
    tracks: Vec<Vec<Transform>>,
    stats: Stats,
}

fn mesh(mesh: &scene::Mesh) -> aglow::Result<Mesh> {
    let vertices = || mesh.vertices.iter();
    let colors: Vec<_> = vertices().map(|vertex| vertex.color).collect();
    Mesh::builder(Primitive::Triangles, vertices().map(|vertex| vertex.position))
        .attribute(Attribute::Color, VertexFormat::Unorm8x4, &colors)
        .tex_coords(vertices().map(|vertex| vertex.uv))
        .indices(mesh.indices.iter().copied().map(u32::from))
        .build()
}

pub fn entities(renderer: &str, scene: &Arc<Scene>) -> Opened {
    let mut world = World::new();
    world.insert_resource(Renderers::new(fixture::library(Some(renderer))?));
    let view = View::new(Lens::Matrix(Mat4::IDENTITY));
    let target = OffscreenTarget::new(scene.size.x, scene.size.y);
    let target = world.spawn((target, view, Background::color(Vec4::ZERO))).id();

    let meshes = scene.meshes.iter().map(mesh).collect::<Result<Vec<_>, _>>()?;
    let texture = |rgba: &Vec<u8>| Ok(Texture::new(pixels(rgba))?.sampler(SAMPLER));
    let textures = scene.textures.iter().map(texture).collect::<Result<Vec<_>>>()?;
    // In no order: grouping them is the renderer's job.
    let mut order: Vec<_> = (0..scene.objects.len()).collect();
    fastrand::Rng::with_seed(7).shuffle(&mut order);
    let object = |matrices: &Vec<Mat4>| {
        order.iter().map(|&index| Transform::from_matrix(matrices[index])).collect::<Vec<_>>()
    };
    let mut tracks: Vec<_> = scene.matrices.iter().map(object).collect();
    for (place, object) in order.iter().map(|&index| scene.objects[index]).enumerate() {
        let mut material = Material::unlit(Vec4::ONE).double_sided(true);
        material.texture = object.material.texture.map(|index| textures[index].clone());
        world.spawn((meshes[object.mesh].clone(), material, tracks[0][place], ObjectIndex(place)));
    }
    if scene.matrices[0] == scene.matrices[1] {
        tracks = Vec::new();
    }
    let (movers, stats) = (world.query(), Stats::default());
    Ok(Box::new(Entities { scene: scene.clone(), world, target, movers, tracks, stats }))
}

impl Path for Entities {
    fn record(&mut self, phase: usize) -> Result<()> {
        if let Some(transforms) = self.tracks.get(phase) {
            for (object, mut transform) in self.movers.iter_mut(&mut self.world) {
                *transform = transforms[object.0];
            }
        }
        aglow_ecs::render(&mut self.world);
        self.stats += self.world.resource::<FrameStats>().work;
        let errors = self.world.resource::<Messages<RenderError>>();
        let first = errors.iter_current_update_messages().next();
        first.map_or(Ok(()), |fault| Err(fault.error.clone().into()))
    }

    /// The schedule has swapped already.
    fn submit(&mut self) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        Ok(self.world.resource_mut::<ShareGroups>().context(self.target)?.finish()?)
    }

    fn picture(&mut self) -> Result<Picture> {
        let drawn = self.world.resource::<FrameStats>().drawn;
        ensure!(drawn == self.scene.objects.len(), "it drew only {drawn} entities");
        let picture = aglow_ecs::screenshot(&mut self.world, self.target)?;
        let rgba = picture.convert(PixelLayout::Rgba8, RowOrder::BottomFirst)?.into_bytes();
        Ok(Picture { size: self.scene.size, rgba })
    }

    fn counters(&mut self) -> Counters {
        // Before the first frame there is no context, and nothing to count.
        let Some(mut groups) = self.world.get_resource_mut::<ShareGroups>() else {
            return Counters::default();
        };
        groups.context(self.target).map(|it| fixture::counters(&self.stats, it)).unwrap_or_default()
    }

    fn mechanism(&mut self) -> String {
        fixture::mechanism(&self.world.resource::<FrameStats>().work)
    }
}
