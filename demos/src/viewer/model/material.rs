//! Materials, with their samplers and images. Each is read once, when a primitive first uses it.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::Cursor;

use glam::{Affine2, Vec2, Vec4};
use gltf::json::extensions::material::PbrSpecularGlossiness;
use gltf::json::texture::{self, MagFilter, MinFilter, WrappingMode};
use gltf::json::validation::Checked::{Invalid, Valid};
use gltf::json::{self, Index, material};
use image::{ImageError, ImageReader, RgbaImage};

use super::limits::IMAGE_SIDE;
use super::resources::Resources;
use super::warnings::Warnings;
use super::{AlphaMode, Error, Filter, Material, Result, Sampler, Texture, Wrap, item};

/// Which texture coordinates a material uses, and how it moves them.
#[derive(Clone, Copy)]
pub struct Mapping {
    pub set: u32,
    pub transform: Affine2,
}

#[derive(Default)]
pub struct Materials {
    pub list: Vec<Material>,
    pub images: Vec<RgbaImage>,
    /// From the file's indices to ours. `None` is the default material.
    known: HashMap<Option<usize>, (usize, Option<Mapping>)>,
    known_images: HashMap<usize, usize>,
}

impl Materials {
    /// A material's place in `list`, and its mapping if it has a texture.
    pub fn get(
        &mut self,
        resources: &Resources,
        index: Option<Index<json::Material>>,
        warnings: &mut Warnings,
    ) -> Result<(usize, Option<Mapping>)> {
        let index = index.map(|index| index.value());
        if let Some(&known) = self.known.get(&index) {
            return Ok(known);
        }
        let (material, mapping) = match index {
            None => self.read(resources, &json::Material::default(), warnings)?,
            Some(index) => {
                let source = item(&resources.document.materials, index, "material")?;
                note_missing_terms(source, warnings);
                self.read(resources, source, warnings)
                    .map_err(|error| error.within(format_args!("material {index}")))?
            }
        };
        self.list.push(material);
        Ok(*self.known.entry(index).or_insert((self.list.len() - 1, mapping)))
    }

    fn read(
        &mut self,
        resources: &Resources,
        source: &json::Material,
        warnings: &mut Warnings,
    ) -> Result<(Material, Option<Mapping>)> {
        let metallic = &source.pbr_metallic_roughness;
        let (factor, texture_use) = match specular_glossiness(source) {
            Some(glossy) => (glossy.diffuse_factor.0, glossy.diffuse_texture.as_ref()),
            None => (metallic.base_color_factor.0, metallic.base_color_texture.as_ref()),
        };
        let texture = match texture_use {
            Some(texture_use) => self.texture(resources, texture_use.index.value(), warnings)?,
            None => None,
        };
        let cutoff = source.alpha_cutoff.unwrap_or_default().0.clamp(0.0, f32::MAX);
        let material = Material {
            base_color: Vec4::from_array(factor).clamp(Vec4::ZERO, Vec4::ONE),
            texture,
            alpha_mode: match source.alpha_mode {
                Valid(material::AlphaMode::Opaque) => AlphaMode::Opaque,
                Valid(material::AlphaMode::Mask) => AlphaMode::Mask { cutoff },
                Valid(material::AlphaMode::Blend) => AlphaMode::Blend,
                Invalid => bail!("its alpha mode is not OPAQUE, MASK or BLEND"),
            },
            double_sided: source.double_sided,
            unlit: is_unlit(source),
        };
        Ok((material, texture.and(texture_use).map(mapping)))
    }

    fn texture(
        &mut self,
        resources: &Resources,
        index: usize,
        warnings: &mut Warnings,
    ) -> Result<Option<Texture>> {
        let document = resources.document;
        let texture = item(&document.textures, index, "texture")?;
        let source = texture.source.value();
        // This is how the crate says that there is none.
        if source == u32::MAX as usize {
            warnings.not_drawn("textures with no PNG or JPEG image", true);
            return Ok(None);
        }
        let sampler =
            texture.sampler.map(|index| item(&document.samplers, index.value(), "sampler"));
        let sampler = read_sampler(sampler.transpose()?.unwrap_or(&texture::Sampler::default()))?;
        if !self.known_images.contains_key(&source) {
            let image = read_image(resources, item(&document.images, source, "image")?);
            self.images.push(image.map_err(|error| error.within(format_args!("image {source}")))?);
            self.known_images.insert(source, self.images.len() - 1);
        }
        Ok(Some(Texture { image: self.known_images[&source], sampler }))
    }
}

fn is_unlit(source: &json::Material) -> bool {
    source.extensions.as_ref().is_some_and(|extensions| extensions.unlit.is_some())
}

fn specular_glossiness(source: &json::Material) -> Option<&PbrSpecularGlossiness> {
    source.extensions.as_ref()?.pbr_specular_glossiness.as_ref()
}

fn note_missing_terms(source: &json::Material, warnings: &mut Warnings) {
    if is_unlit(source) {
        return;
    }
    let (terms, is_glossy) =
        (&source.pbr_metallic_roughness, specular_glossiness(source).is_some());
    let is_matte = terms.metallic_factor.0 == 0.0
        && terms.roughness_factor.0 == 1.0
        && terms.metallic_roughness_texture.is_none();
    let emits = source.emissive_texture.is_some() || source.emissive_factor.0 != [0.0; 3];
    warnings.not_drawn("PBR metalness and roughness", !is_glossy && !is_matte);
    warnings.not_drawn("PBR specular and glossiness", is_glossy);
    warnings.not_drawn("normal maps", source.normal_texture.is_some());
    warnings.not_drawn("occlusion maps", source.occlusion_texture.is_some());
    warnings.not_drawn("emission", emits);
}

fn mapping(texture_use: &texture::Info) -> Mapping {
    let extensions = texture_use.extensions.as_ref();
    let transform = extensions.and_then(|all| all.texture_transform.clone()).unwrap_or_default();
    let scale = Vec2::from_array(transform.scale.0);
    // The angle is counter-clockwise as seen, and the second coordinate points down.
    let (angle, offset) = (-transform.rotation.0, transform.offset.0.into());
    Mapping {
        set: transform.tex_coord.unwrap_or(texture_use.tex_coord),
        transform: Affine2::from_scale_angle_translation(scale, angle, offset),
    }
}

fn read_sampler(source: &texture::Sampler) -> Result<Sampler> {
    use Filter::{Linear, Nearest};
    let wrap = |mode, name| match mode {
        Valid(WrappingMode::Repeat) => Ok(Wrap::Repeat),
        Valid(WrappingMode::MirroredRepeat) => Ok(Wrap::MirroredRepeat),
        Valid(WrappingMode::ClampToEdge) => Ok(Wrap::ClampToEdge),
        Invalid => bail!("its {name} is not a sampler's wrap mode"),
    };
    let (min_filter, mip_filter) = match source.min_filter {
        Some(Valid(MinFilter::Nearest)) => (Nearest, None),
        Some(Valid(MinFilter::Linear)) => (Linear, None),
        Some(Valid(MinFilter::NearestMipmapNearest)) => (Nearest, Some(Nearest)),
        Some(Valid(MinFilter::LinearMipmapNearest)) => (Linear, Some(Nearest)),
        Some(Valid(MinFilter::NearestMipmapLinear)) => (Nearest, Some(Linear)),
        None | Some(Valid(MinFilter::LinearMipmapLinear)) => (Linear, Some(Linear)),
        Some(Invalid) => bail!("its minFilter is not a sampler's filter"),
    };
    let mag_filter = match source.mag_filter {
        Some(Valid(MagFilter::Nearest)) => Nearest,
        None | Some(Valid(MagFilter::Linear)) => Linear,
        Some(Invalid) => bail!("its magFilter is not a sampler's filter"),
    };
    let (wrap_s, wrap_t) = (wrap(source.wrap_s, "wrapS")?, wrap(source.wrap_t, "wrapT")?);
    Ok(Sampler { wrap_s, wrap_t, mag_filter, min_filter, mip_filter })
}

fn read_image(resources: &Resources, source: &json::Image) -> Result<RgbaImage> {
    let bytes = match (&source.uri, source.buffer_view) {
        (Some(uri), _) => Cow::Owned(resources.fetch(uri)?),
        (None, Some(view)) => Cow::Borrowed(resources.view(view.value())?.0),
        (None, None) => bail!("it has neither a URI nor a buffer view"),
    };
    // The content decides, because names and MIME types are often wrong.
    let Ok(format) = image::guess_format(&bytes) else { bail!("it is not a PNG or JPEG image") };
    let reader = || ImageReader::with_format(Cursor::new(&*bytes), format);
    let explain = |error: ImageError| Error(format!("it cannot be decoded: {error}"));
    let (width, height) = reader().into_dimensions().map_err(explain)?;
    if width.max(height) > IMAGE_SIDE {
        bail!("it is {width}×{height}, over the viewer's limit of {IMAGE_SIDE} pixels a side");
    }
    let pixels = width as usize * height as usize;
    resources.limits.pixels.charge(pixels)?;
    // Room for 16-bit RGBA, and for the decoder's own work.
    let mut room = image::Limits::default();
    room.max_alloc = Some(pixels as u64 * 8 + (64 << 20));
    let mut reader = reader();
    reader.limits(room);
    Ok(reader.decode().map_err(explain)?.into_rgba8())
}
