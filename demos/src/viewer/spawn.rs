//! Turns a loaded model into entities.

use aglow::{Filter, PixelLayout, Pixels, Primitive, Result, RowOrder, Sampler, Wrap};
use aglow_ecs::{AlphaMode, GlobalTransform, Material, Mesh, Shading, Texture, Transform};
use bevy_ecs::world::World;
use glam::{DMat4, DVec3, Vec3};

use super::model::{self, Model};

/// Spawns the model about the origin, in a box whose diagonal is 2 long, and gives that box's size.
/// The camera then need not care whether a file counts in microns or in light years.
pub fn spawn(world: &mut World, model: Model) -> Result<Vec3> {
    let Some(bounds) = model.bounds else { return Ok(Vec3::ZERO) };
    let (min, max) = (bounds.min.as_dvec3(), bounds.max.as_dvec3());
    let scale = if min == max { 1.0 } else { 2.0 / min.distance(max) };
    let fit = DMat4::from_scale(DVec3::splat(scale)) * DMat4::from_translation(-min.midpoint(max));

    let textures = model.images.into_iter().map(texture).collect::<Result<Vec<_>>>()?;
    let materials: Vec<_> = model.materials.iter().map(|it| material(it, &textures)).collect();
    let part = |primitive: model::Primitive| {
        let material = materials[primitive.material].clone();
        mesh(primitive).map(|mesh| (mesh, material))
    };
    let parts = model.primitives.into_iter().map(part).collect::<Result<Vec<_>>>()?;
    for placement in model.placements {
        // A node's matrix may shear, which only a `GlobalTransform` can hold.
        let place = GlobalTransform::from((fit * placement.world.as_dmat4()).as_mat4());
        world.spawn((parts[placement.primitive].clone(), place)).remove::<Transform>();
    }
    Ok(((max - min) * scale).as_vec3())
}

fn texture(image: image::RgbaImage) -> Result<Texture> {
    // glTF counts from the first row, which is therefore the bottom one to Aglow.
    let (size, order) = (image.dimensions(), RowOrder::BottomFirst);
    Texture::mipmapped(Pixels::new(PixelLayout::Srgba8, size, order, &image))
}

fn material(from: &model::Material, textures: &[Texture]) -> Material {
    let texture = from.texture.map(|it| textures[it.image].clone().sampler(sampler(it.sampler)));
    Material::lit(from.base_color)
        .texture(texture)
        .double_sided(from.double_sided)
        .shading(if from.unlit { Shading::Unlit } else { Shading::PerPixel })
        .alpha(match from.alpha_mode {
            model::AlphaMode::Opaque => AlphaMode::Opaque,
            model::AlphaMode::Mask { cutoff } => AlphaMode::Mask(cutoff),
            model::AlphaMode::Blend => AlphaMode::Blend,
        })
}

fn sampler(from: model::Sampler) -> Sampler {
    let filter = |filter| match filter {
        model::Filter::Nearest => Filter::Nearest,
        model::Filter::Linear => Filter::Linear,
    };
    let wrap = |wrap| match wrap {
        model::Wrap::Repeat => Wrap::Repeat,
        model::Wrap::MirroredRepeat => Wrap::MirroredRepeat,
        model::Wrap::ClampToEdge => Wrap::ClampToEdge,
    };
    Sampler::DEFAULT
        .min_filter(filter(from.min_filter))
        .mag_filter(filter(from.mag_filter))
        .mip_filter(from.mip_filter.map(filter))
        .wrap_s(wrap(from.wrap_s))
        .wrap_t(wrap(from.wrap_t))
}

fn mesh(from: model::Primitive) -> Result<Mesh> {
    let primitive = match from.mode {
        model::Mode::Points => Primitive::Points,
        model::Mode::Lines => Primitive::Lines,
        model::Mode::LineLoop => Primitive::LineLoop,
        model::Mode::LineStrip => Primitive::LineStrip,
        model::Mode::Triangles => Primitive::Triangles,
        model::Mode::TriangleStrip => Primitive::TriangleStrip,
        model::Mode::TriangleFan => Primitive::TriangleFan,
    };
    let mut mesh = Mesh::builder(primitive, from.positions).indices(from.indices);
    if let Some(normals) = from.normals {
        mesh = mesh.normals(normals);
    }
    if let Some(colors) = from.colors {
        mesh = mesh.colors(colors);
    }
    if let Some(tex_coords) = from.tex_coords {
        mesh = mesh.tex_coords(tex_coords);
    }
    mesh.build()
}
