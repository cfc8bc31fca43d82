//! Images become textures, or off-screen targets if a camera draws to them.

use aglow::{Error, ErrorKind, Filter, PixelLayout, Pixels, Result, RowOrder, Sampler, Wrap};
use aglow_ecs::{Background, Format, Material, OffscreenTarget, RenderError, Texture};
use bevy_asset::prelude::*;
use bevy_camera::RenderTarget;
use bevy_ecs::prelude::*;
use bevy_image::{Image, ImageAddressMode, ImageFilterMode, ImageSampler, ImageSamplerDescriptor};
use foldhash::{HashMap, HashSet};

use crate::sync::{SyncComponent, report};
use crate::windows::base_format;

/// Gives an entity's [`Material`] a Bevy image as its texture: a picture, or a camera's target.
///
/// A `Mesh3d` is not drawn until the image has loaded.
#[doc(alias = "base_color_texture")]
#[derive(Component, Clone, Debug, PartialEq, Eq)]
#[require(Material)]
pub struct MaterialImage(pub Handle<Image>);

/// The off-screen target behind an image that cameras draw to.
///
/// The plugin spawns one for each such image, and despawns it when the image is removed. Spawn it
/// yourself, no later than the camera, to give it components such as [`Redraw`](aglow_ecs::Redraw).
/// Its picture stays on the GPU: the image's own data is not changed.
#[doc(alias = "ImageRenderTarget")]
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageTarget(pub AssetId<Image>);

/// On a target that the plugin spawned.
#[derive(Component)]
pub(crate) struct SpawnedByPlugin;

/// An sRGB image with no data, for a camera to draw to.
#[doc(alias = "new_target_texture")]
pub fn target_image(width: u32, height: u32) -> Image {
    let mut image = Image::default_uninit();
    let size = &mut image.texture_descriptor.size;
    (size.width, size.height) = (width, height);
    image
}

#[derive(Resource)]
pub(crate) struct Images {
    default_sampler: ImageSamplerDescriptor,
    textures: HashMap<AssetId<Image>, Result<Texture>>,
    targets: HashMap<AssetId<Image>, Entity>,
    /// The images that this frame has changed.
    changed: HashSet<AssetId<Image>>,
}

/// The id of an asset that has come, changed or gone.
pub(crate) fn changed_id<A: Asset>(event: &AssetEvent<A>) -> Option<AssetId<A>> {
    match *event {
        AssetEvent::Added { id } | AssetEvent::Modified { id } | AssetEvent::Removed { id } => {
            Some(id)
        }
        _ => None,
    }
}

/// Formats go by name, because their type belongs to wgpu, on which this crate does not depend.
fn layout_of(image: &Image) -> Result<PixelLayout> {
    let viewed = image.texture_view_descriptor.as_ref().and_then(|view| view.format);
    Ok(match format!("{:?}", viewed.unwrap_or(image.texture_descriptor.format)).as_str() {
        "Rgba8UnormSrgb" => PixelLayout::Srgba8,
        "Bgra8UnormSrgb" => PixelLayout::Sbgra8,
        "Rgba8Unorm" => PixelLayout::Rgba8,
        "Bgra8Unorm" => PixelLayout::Bgra8,
        "Rgb10a2Unorm" => PixelLayout::Rgb10A2,
        "Rgba16Unorm" => PixelLayout::Rgba16,
        "Rgba16Float" => PixelLayout::Rgba16F,
        "Rgba32Float" => PixelLayout::Rgba32F,
        "Bc1RgbaUnorm" => PixelLayout::Bc1,
        "Bc2RgbaUnorm" => PixelLayout::Bc2,
        "Bc3RgbaUnorm" => PixelLayout::Bc3,
        other => {
            let why = format!("images of {other} are not drawn; convert it to Rgba8UnormSrgb");
            return Err(Error::new(ErrorKind::Unsupported, why));
        }
    })
}

impl Images {
    pub fn new(default_sampler: ImageSamplerDescriptor) -> Self {
        let (textures, targets, changed) = Default::default();
        Self { default_sampler, textures, targets, changed }
    }

    pub fn target_of(&self, image: AssetId<Image>) -> Option<Entity> {
        self.targets.get(&image).copied()
    }

    fn sampler_of(&self, image: &Image) -> Sampler {
        let wanted = match &image.sampler {
            ImageSampler::Default => &self.default_sampler,
            ImageSampler::Descriptor(own) => own,
        };
        let filter = |mode| match mode {
            ImageFilterMode::Nearest => Filter::Nearest,
            ImageFilterMode::Linear => Filter::Linear,
        };
        let wrap = |mode| match mode {
            ImageAddressMode::ClampToEdge => Wrap::ClampToEdge,
            ImageAddressMode::Repeat => Wrap::Repeat,
            ImageAddressMode::MirrorRepeat => Wrap::MirroredRepeat,
            ImageAddressMode::ClampToBorder => Wrap::ClampToBorder,
        };
        Sampler::DEFAULT
            .min_filter(filter(wanted.min_filter))
            .mag_filter(filter(wanted.mag_filter))
            .mip_filter(Some(filter(wanted.mipmap_filter)))
            .wrap_s(wrap(wanted.address_mode_u))
            .wrap_t(wrap(wanted.address_mode_v))
            .anisotropy(wanted.anisotropy_clamp.try_into().unwrap_or(u8::MAX))
    }

    /// `None` while there is nothing to show.
    fn texture(&mut self, id: AssetId<Image>, assets: &Assets<Image>) -> Option<Result<Texture>> {
        if let Some(target) = self.target_of(id) {
            return Some(Ok(Texture::of_target(target)));
        }
        let image = assets.get(id)?;
        let (data, sampler) = (image.data.as_ref()?, self.sampler_of(image));
        let convert = || {
            let size = (image.width(), image.height());
            let pixels = Pixels::new(layout_of(image)?, size, RowOrder::TopFirst, data);
            let has_mipmaps = image.texture_descriptor.mip_level_count > 1;
            let texture =
                if has_mipmaps { Texture::mipmapped(pixels) } else { Texture::new(pixels) };
            Ok(texture?.sampler(sampler))
        };
        Some(self.textures.entry(id).or_insert_with(convert).clone())
    }
}

/// Keeps an off-screen target for each image that a camera has drawn to.
pub(crate) fn sync_targets(
    cameras: Query<&RenderTarget>,
    targets: Query<(Entity, &ImageTarget, Option<&OffscreenTarget>, Has<SpawnedByPlugin>)>,
    assets: Res<Assets<Image>>,
    mut events: MessageReader<AssetEvent<Image>>,
    mut images: ResMut<Images>,
    mut commands: Commands,
) {
    let images = &mut *images;
    images.changed.clear();
    images.changed.extend(events.read().filter_map(changed_id));
    images.targets.retain(|&id, entity| {
        let stays = assets.contains(id) && targets.get(*entity).is_ok_and(|found| found.1.0 == id);
        images.changed.extend((!stays).then_some(id));
        stays
    });
    for (entity, &ImageTarget(id), _, is_spawned_by_plugin) in &targets {
        if assets.contains(id) && !images.targets.contains_key(&id) {
            images.targets.insert(id, entity);
            images.changed.insert(id);
        } else if is_spawned_by_plugin && images.target_of(id) != Some(entity) {
            commands.entity(entity).despawn();
        }
    }
    for id in cameras.iter().filter_map(|target| Some(target.as_image()?.id())) {
        if assets.contains(id) && !images.targets.contains_key(&id) {
            images.targets.insert(id, commands.spawn((ImageTarget(id), SpawnedByPlugin)).id());
            images.changed.insert(id);
        }
    }
    for id in &images.changed {
        images.textures.remove(id);
        let (Some(entity), Some(image)) = (images.target_of(*id), assets.get(*id)) else {
            continue;
        };
        let format = match layout_of(image) {
            Ok(PixelLayout::Rgba16F | PixelLayout::Rgba32F) => base_format().float(),
            Ok(layout) if !layout.is_srgb() => base_format(),
            _ => base_format().srgb(),
        };
        let old = targets.get(entity).ok().and_then(|found| found.2.copied());
        let mut target =
            old.unwrap_or(OffscreenTarget::new(0, 0)).sampler(images.sampler_of(image));
        target.size = (image.width(), image.height()).into();
        let mut entity = commands.entity(entity);
        entity.insert(target).sync(Some(Format(format))).sync(Some(Background::Keep));
    }
}

pub(crate) fn sync(
    mut textured: Query<(Entity, Ref<MaterialImage>, &mut Material)>,
    mut plain: Query<&mut Material, Without<MaterialImage>>,
    mut removed: RemovedComponents<MaterialImage>,
    assets: Res<Assets<Image>>,
    mut images: ResMut<Images>,
    mut errors: MessageWriter<RenderError>,
) {
    for entity in removed.read() {
        if let Ok(mut material) = plain.get_mut(entity) {
            material.texture = None;
        }
    }
    for (entity, image, mut material) in &mut textured {
        let is_new = image.is_changed() || images.changed.contains(&image.0.id());
        if !is_new && !material.is_changed() {
            continue;
        }
        let texture = images.texture(image.0.id(), &assets).transpose().unwrap_or_else(|error| {
            is_new.then(|| report(&mut errors, entity, error));
            None
        });
        if material.texture != texture {
            material.texture = texture;
        }
    }
}
