//! Makes and fills a texture by each upload path.

use aglow::{
    Block, BlockLayout, Mipmaps, Plane, Result, Sampler, TextureKind, TextureOptions, UploadPath,
    Usage,
};

use super::Player;
use crate::oracle::{Call, Id, Image, TexturePath, TextureSpec};

impl Player<'_> {
    pub(super) fn make_texture(&mut self, id: Id, spec: &TextureSpec) -> Result<()> {
        let mut options = TextureOptions::new().kind(spec.kind).mipmaps(spec.mipmaps);
        let attaches = |call: &Call| {
            matches!(call, Call::Target(colors, depth)
                if *depth == Some(id) || colors.iter().any(|(color, _)| *color == id))
        };
        if self.scene.count(attaches) > 0 {
            options = options.render_target();
        }
        let has_one_plane = spec.kind != TextureKind::Cube && spec.mipmaps == Mipmaps::None;
        let offers = |path| has_one_plane && self.context.supports_upload_path(path, spec.layout);
        options = match self.setup.textures {
            TexturePath::HostCopy if offers(UploadPath::HostCopy) => {
                options.upload_path(UploadPath::HostCopy)
            }
            TexturePath::Direct if offers(UploadPath::Direct) => {
                options.upload_path(UploadPath::Direct)
            }
            TexturePath::PixelBuffer | TexturePath::ClientStorage => {
                options.usage(Usage::Streaming)
            }
            _ => options.upload_path(UploadPath::Staged),
        };
        let texture = self.context.create_empty_texture(spec.layout, spec.size, &options)?;
        self.textures.insert(id, texture);
        Ok(())
    }

    /// The sampler belongs to the handle, so wherever the old one is set, the new one takes its place.
    pub(super) fn set_sampler(&mut self, id: Id, sampler: Sampler) {
        let (context, old) = (&mut self.context, &self.textures[&id]);
        let new = old.with_sampler(sampler);
        if context.texture() == Some(old) {
            context.set_texture(&new);
        }
        if context.second_texture() == Some(old) {
            context.set_second_texture(&new);
        }
        self.textures.insert(id, new);
    }

    pub(super) fn upload(
        &mut self,
        id: Id,
        plane: Plane,
        at: (u32, u32),
        image: &Image,
    ) -> Result<()> {
        let (context, texture, pixels) = (&mut self.context, &self.textures[&id], image.pixels());
        let bytes = pixels.checked()?;
        let mut block = match self.setup.textures {
            TexturePath::PixelBuffer => context.map_block(bytes.len())?,
            TexturePath::ClientStorage => Block::new(bytes.len())?,
            TexturePath::LoaderThread => {
                context.flush()?;
                let mut loader = context.new_shared()?;
                let load = move || {
                    loader.update_texture_plane(texture, plane, at, pixels)?;
                    loader.flush()
                };
                return std::thread::scope(|scope| scope.spawn(load).join().expect("a loader"));
            }
            _ => return context.update_texture_plane(texture, plane, at, pixels),
        };
        block.copy_from_slice(bytes);
        let rows =
            BlockLayout::new(image.layout, image.size, image.order).row_bytes(pixels.stride());
        self.loans.push(context.update_texture_from_block(texture, plane, at, block, rows)?);
        Ok(())
    }
}
