//! Making and editing textures.

use aglow_types::pixels::{PixelLayout, Pixels, RowOrder, upside_down};
use aglow_types::texture::{CubeFace, Plane, TextureKind, UploadPath};
use aglow_types::{Rect, Result, Size, ensure};

use super::Context;
use crate::transfer::{common_layout, new_texture, offers_path, sampled_desc};
use crate::{ObjectKind, Texture, TextureOptions};

/// Textures.
impl Context {
    /// Makes a static 2D texture without mipmaps. Any picture of the `image` crate can be passed as
    /// it is, as in `create_texture(&image::open(path)?)`.
    #[doc(alias = "glTexImage2D")]
    pub fn create_texture<'a>(&mut self, pixels: impl Into<Pixels<'a>>) -> Result<Texture> {
        self.create_texture_with(pixels, &TextureOptions::new())
    }

    /// Makes a texture with `pixels` as its level 0, or as the +X face of a cube. For a
    /// cube from files, see [`create_cube_texture`](Self::create_cube_texture).
    pub fn create_texture_with<'a>(
        &mut self,
        pixels: impl Into<Pixels<'a>>,
        options: &TextureOptions,
    ) -> Result<Texture> {
        let pixels = pixels.into();
        logged!(self, "create_texture({pixels:?}, {options:?})");
        self.report_errors(|context| {
            let rows = (pixels.layout(), pixels.order());
            let texture = new_texture(
                &context.recorder.member,
                ObjectKind::Texture,
                rows,
                pixels.size(),
                options,
            )?;
            context.uploader().update(&texture, Plane::DEFAULT, (0, 0), &pixels)?;
            context.advise_on_pixels(&texture, None, &pixels);
            Ok(texture)
        })
    }

    /// Makes a cube texture from six upright pictures, as the files of a skybox have them, in the
    /// order +X, −X, +Y, −Y, +Z, −Z. If their layouts differ, it takes one that holds them all.
    ///
    /// As in OpenGL, a face's row 0 is at the top of the scene, where a 2D texture's is at the
    /// bottom. This call allows for that. The calls that update or read one face do not: to them, an
    /// upright picture of the scene is upside down.
    #[doc(alias = "skybox", alias = "cubemap")]
    pub fn create_cube_texture<'a>(
        &mut self,
        faces: [impl Into<Pixels<'a>>; 6],
        options: &TextureOptions,
    ) -> Result<Texture> {
        let faces = faces.map(Into::into);
        logged!(self, "create_cube_texture({:?}, {options:?})", faces[0]);
        self.report_errors(|context| {
            let size = faces[0].size();
            for (face, pixels) in CubeFace::ALL.into_iter().zip(faces) {
                ensure!(
                    pixels.size() == size,
                    BadValue,
                    "the face {face:?} is {}, and the first is {size}; give all one size",
                    pixels.size()
                );
                pixels.checked()?;
            }
            let faces = faces.map(upside_down);
            let layout = common_layout(&faces.map(|face| face.layout()), size);
            let order = faces.iter().map(Pixels::order).find(|&order| order == RowOrder::TopFirst);
            let (rows, options) =
                ((layout, order.unwrap_or_default()), options.clone().kind(TextureKind::Cube));
            let texture =
                new_texture(&context.recorder.member, ObjectKind::Texture, rows, size, &options)?;
            for (face, pixels) in CubeFace::ALL.into_iter().zip(faces) {
                context.uploader().update(&texture, face.into(), (0, 0), &pixels)?;
            }
            Ok(texture)
        })
    }

    /// Makes a texture that is all zeros, or all 1 if it holds depth.
    #[doc(alias = "glTexStorage2D")]
    pub fn create_empty_texture(
        &mut self,
        layout: PixelLayout,
        size: impl Into<Size>,
        options: &TextureOptions,
    ) -> Result<Texture> {
        let size = size.into();
        logged!(self, "create_empty_texture({layout:?}, {size}, {options:?})");
        let rows = (layout, RowOrder::BottomFirst);
        self.report_errors(|context| {
            new_texture(&context.recorder.member, ObjectKind::Texture, rows, size, options)
        })
    }

    /// Whether the renderer can take whole pictures of `layout` by `path`.
    pub fn supports_upload_path(&self, path: UploadPath, layout: PixelLayout) -> bool {
        let caps = self.recorder.member.caps();
        sampled_desc(caps, layout, Size::new(4, 4)).is_ok_and(|desc| offers_path(caps, path, &desc))
    }

    /// Overwrites part of level 0, whose bottom left corner is `at`. The pixels may have another
    /// layout than the texture.
    #[doc(alias = "glTexSubImage2D", alias = "write_texture")]
    pub fn update_texture<'a>(
        &mut self,
        texture: &Texture,
        at: (u32, u32),
        pixels: impl Into<Pixels<'a>>,
    ) -> Result<()> {
        self.update_texture_plane(texture, Plane::DEFAULT, at, pixels)
    }

    /// As [`update_texture`](Self::update_texture), for any face and level.
    pub fn update_texture_plane<'a>(
        &mut self,
        texture: &Texture,
        plane: impl Into<Plane>,
        at: (u32, u32),
        pixels: impl Into<Pixels<'a>>,
    ) -> Result<()> {
        let (plane, pixels) = (plane.into(), pixels.into());
        logged!(self, "update_texture({texture:?}, {plane:?}, {at:?}, {pixels:?})");
        self.report_errors(|context| context.uploader().update(texture, plane, at, &pixels))?;
        self.advise_on_pixels(texture, Some((plane, at)), &pixels);
        Ok(())
    }

    /// Copies `rect` of the read buffer into a texture, on the GPU, with its bottom left corner at `at`.
    #[doc(alias = "glCopyTexSubImage2D")]
    pub fn copy_to_texture(
        &mut self,
        texture: &Texture,
        plane: impl Into<Plane>,
        at: (u32, u32),
        rect: Rect,
    ) -> Result<()> {
        let plane = plane.into();
        logged!(self, "copy_to_texture({texture:?}, {plane:?}, {at:?}, {rect})");
        self.report_errors(|context| {
            context.uploader().copy_from_framebuffer(texture, plane, at, rect)
        })
    }

    /// Makes a texture's smaller levels from its level 0, once.
    #[doc(alias = "glGenerateMipmap")]
    pub fn generate_mipmaps(&mut self, texture: &Texture) -> Result<()> {
        logged!(self, "generate_mipmaps({texture:?})");
        self.report_errors(|context| context.uploader().generate_mipmaps(texture))
    }
}
