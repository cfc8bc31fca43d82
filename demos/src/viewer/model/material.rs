//! Materials, with their samplers and images. Each is read once, when a primitive first uses it.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::Cursor;

use glam::{Affine2, Vec2, Vec4};
use image::{ImageError, ImageReader, RgbaImage};

use super::limits::IMAGE_SIDE;
use super::resources::Resources;
use super::schema::{self, Whole, item};
use super::warnings::Warnings;
use super::{AlphaMode, Error, Filter, Material, Result, Sampler, Texture, Wrap};

/// Which texture coordinates a material uses, and how it moves them.
#[derive(Clone, Copy)]
pub struct Mapping {
    pub set: usize,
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
        index: Option<Whole>,
        warnings: &mut Warnings,
    ) -> Result<(usize, Option<Mapping>)> {
        let index = index.map(|index| index.0);
        if let Some(&known) = self.known.get(&index) {
            return Ok(known);
        }
        let (material, mapping) = match index {
            None => self.read(resources, &schema::Material::default(), warnings)?,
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
        source: &schema::Material,
        warnings: &mut Warnings,
    ) -> Result<(Material, Option<Mapping>)> {
        let metallic = &source.pbr_metallic_roughness;
        let (factor, texture_use) = match &source.extensions.specular_glossiness {
            Some(glossy) => (glossy.diffuse_factor, glossy.diffuse_texture.as_ref()),
            None => (metallic.base_color_factor, metallic.base_color_texture.as_ref()),
        };
        let texture = match texture_use {
            Some(texture_use) => self.texture(resources, texture_use.index.0, warnings)?,
            None => None,
        };
        let cutoff = source.alpha_cutoff.unwrap_or(0.5).clamp(0.0, f32::MAX);
        let material = Material {
            base_color: factor.map_or(Vec4::ONE, Vec4::from_array).clamp(Vec4::ZERO, Vec4::ONE),
            texture,
            alpha_mode: match source.alpha_mode.as_deref() {
                None | Some("OPAQUE") => AlphaMode::Opaque,
                Some("MASK") => AlphaMode::Mask { cutoff },
                Some("BLEND") => AlphaMode::Blend,
                Some(other) => bail!("its alpha mode is {other:?}, not OPAQUE, MASK or BLEND"),
            },
            double_sided: source.double_sided,
            unlit: source.extensions.unlit.is_some(),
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
        let Some(Whole(source)) = texture.source else {
            warnings.not_drawn("textures with no PNG or JPEG image", true);
            return Ok(None);
        };
        let sampler = texture.sampler.map(|index| item(&document.samplers, index.0, "sampler"));
        let sampler = read_sampler(sampler.transpose()?.copied().unwrap_or_default())?;
        if !self.known_images.contains_key(&source) {
            let image = read_image(resources, item(&document.images, source, "image")?);
            self.images.push(image.map_err(|error| error.within(format_args!("image {source}")))?);
            self.known_images.insert(source, self.images.len() - 1);
        }
        Ok(Some(Texture { image: self.known_images[&source], sampler }))
    }
}

fn note_missing_terms(source: &schema::Material, warnings: &mut Warnings) {
    if source.extensions.unlit.is_some() {
        return;
    }
    let (terms, is_glossy) =
        (&source.pbr_metallic_roughness, source.extensions.specular_glossiness.is_some());
    let is_matte = terms.metallic_factor == Some(0.0)
        && terms.roughness_factor.is_none_or(|roughness| roughness == 1.0)
        && terms.metallic_roughness_texture.is_none();
    let emits = source.emissive_texture.is_some() || source.emissive_factor != [0.0; 3];
    warnings.not_drawn("PBR metalness and roughness", !is_glossy && !is_matte);
    warnings.not_drawn("PBR specular and glossiness", is_glossy);
    warnings.not_drawn("normal maps", source.normal_texture.is_some());
    warnings.not_drawn("occlusion maps", source.occlusion_texture.is_some());
    warnings.not_drawn("emission", emits);
}

fn mapping(texture_use: &schema::TextureUse) -> Mapping {
    let transform = &texture_use.extensions.transform;
    let scale = transform.scale.map_or(Vec2::ONE, Vec2::from_array);
    // The angle is counter-clockwise as seen, and the second coordinate points down.
    let (angle, offset) = (-transform.rotation, transform.offset.into());
    Mapping {
        set: transform.tex_coord.unwrap_or(texture_use.tex_coord).0,
        transform: Affine2::from_scale_angle_translation(scale, angle, offset),
    }
}

/// The codes are OpenGL's.
fn read_sampler(source: schema::Sampler) -> Result<Sampler> {
    use Filter::{Linear, Nearest};
    let wrap = |code: Option<Whole>| match code.map(|code| code.0) {
        None | Some(10497) => Ok(Wrap::Repeat),
        Some(33648) => Ok(Wrap::MirroredRepeat),
        Some(33071) => Ok(Wrap::ClampToEdge),
        Some(other) => bail!("{other} is not a sampler's wrap mode"),
    };
    let filters = |code: Option<Whole>| match code.map(|code| code.0) {
        Some(9728) => Ok((Nearest, None)),
        Some(9729) => Ok((Linear, None)),
        Some(9984) => Ok((Nearest, Some(Nearest))),
        Some(9985) => Ok((Linear, Some(Nearest))),
        Some(9986) => Ok((Nearest, Some(Linear))),
        None | Some(9987) => Ok((Linear, Some(Linear))),
        Some(other) => bail!("{other} is not a sampler's filter"),
    };
    let (min_filter, mip_filter) = filters(source.min_filter)?;
    let (wrap_s, wrap_t) = (wrap(source.wrap_s)?, wrap(source.wrap_t)?);
    Ok(Sampler {
        wrap_s,
        wrap_t,
        mag_filter: filters(source.mag_filter)?.0,
        min_filter,
        mip_filter,
    })
}

fn read_image(resources: &Resources, source: &schema::Image) -> Result<RgbaImage> {
    let bytes = match (&source.uri, source.buffer_view) {
        (Some(uri), _) => Cow::Owned(resources.fetch(uri)?),
        (None, Some(view)) => Cow::Borrowed(resources.view(view.0)?.0),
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
