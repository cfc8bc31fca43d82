//! OpenGL's textures, and the two fixed-function stages that apply them.

use aglow::glam::Mat4;
use aglow::{
    CubeFace, Mipmaps, PixelLayout, Plane, Rect, RowOrder, Sampler, TexCoords, TextureKind, Wrap,
};

use super::{Player, names};
use crate::gl::constants::*;
use crate::oracle::{Call, Id, Image, TextureSpec};

/// The texture that decodes compressed images.
const DECODER: Id = 900;

/// OpenGL's name for a scene's texture. 0 is taken.
pub(super) fn name(id: Id) -> u32 {
    id as u32 + 1
}

impl Player<'_> {
    /// Binds a texture on the active unit, and returns its target.
    pub(super) fn bind(&self, id: Id) -> u32 {
        let target = names::texture_target(self.textures[&id].kind);
        self.gl.BindTexture(target, name(id));
        target
    }

    /// Binds a texture for a draw, with its generated levels up to date.
    pub(super) fn bind_for_drawing(&self, id: Id) -> u32 {
        let target = self.bind(id);
        if self.textures[&id].mipmaps == Mipmaps::Generated {
            self.gl.GenerateMipmap(target);
        }
        target
    }

    /// OpenGL cannot turn blocks over, and would compress their pixels again, so it stores those.
    pub(super) fn as_stored(&self, id: Id, spec: TextureSpec) -> TextureSpec {
        let turns = |call: &Call| matches!(call, Call::Upload(to, .., image) if *to == id && image.order == RowOrder::TopFirst);
        let decoded = spec.layout.is_compressed() && self.scene.count(turns) > 0;
        TextureSpec { layout: if decoded { PixelLayout::Rgba8 } else { spec.layout }, ..spec }
    }

    pub(super) fn make_texture(&mut self, id: Id, spec: TextureSpec) {
        self.textures.insert(id, spec);
        let target = self.bind(id);
        self.gl.TexParameteri(target, TEXTURE_MAX_LEVEL, spec.levels() - 1);
        let [internal, format, kind] = names::layout(spec.layout);
        let faces = if spec.kind == TextureKind::Cube { 6 } else { 1 };
        for face in &CubeFace::ALL[..faces] {
            for level in 0..spec.levels() {
                let (plane, size) = (Plane::from(*face).level(level), spec.size.at_level(level));
                let (face, none) = (names::face(spec.kind, plane), std::ptr::null());
                let (width, height) = (size.width, size.height);
                // SAFETY: no pixels are read.
                unsafe {
                    (self.gl.TexImage2D)(
                        face, level, internal, width, height, 0, format, kind, none,
                    );
                }
                let zeros = vec![0; spec.layout.image_bytes(size)];
                self.upload(id, plane, (0, 0), &Image::new(spec.layout, size, zeros));
            }
        }
    }

    pub(super) fn set_sampler(&self, id: Id, sampler: &Sampler) {
        let target = self.bind(id);
        let sampler = match self.textures[&id].kind {
            TextureKind::Rectangle => sampler.mip_filter(None),
            TextureKind::Cube => sampler.wrap(Wrap::ClampToEdge),
            _ => *sampler,
        };
        for (parameter, value) in [
            (TEXTURE_MIN_FILTER, names::min_filter(&sampler)),
            (TEXTURE_MAG_FILTER, names::filter(sampler.mag_filter)),
            (TEXTURE_WRAP_S, names::wrap(sampler.wrap_s)),
            (TEXTURE_WRAP_T, names::wrap(sampler.wrap_t)),
            (TEXTURE_MAX_ANISOTROPY_EXT, sampler.anisotropy.into()),
        ] {
            self.gl.TexParameteri(target, parameter, value);
        }
    }

    /// The image as OpenGL can take it: bottom row first, and decoded by OpenGL unless `keeps_blocks`.
    pub(super) fn upright(&mut self, image: &Image, keeps_blocks: bool) -> Image {
        let top_first = image.order == RowOrder::TopFirst;
        let mut image = image.clone();
        if image.layout.is_compressed() && (top_first || !keeps_blocks) {
            self.make_texture(DECODER, TextureSpec::two_d(image.layout, image.size));
            let as_stored = Image { order: RowOrder::BottomFirst, ..image.clone() };
            self.upload(DECODER, Plane::DEFAULT, (0, 0), &as_stored);
            let mut bytes = vec![0; PixelLayout::Rgba8.image_bytes(image.size)];
            // SAFETY: `bytes` holds the whole level, in tight rows.
            unsafe {
                (self.gl.GetTexImage)(TEXTURE_2D, 0, RGBA, UNSIGNED_BYTE, bytes.as_mut_ptr())
            };
            image = Image::new(PixelLayout::Rgba8, image.size, bytes);
        }
        if !top_first {
            return image;
        }
        Image::new(image.layout, image.size, image.rows().rev().flatten().copied().collect())
    }

    /// Runs `body` with the unpacking parameters of `image`, all of whose rows are in its bytes.
    pub(super) fn unpacking(&self, image: &Image, body: impl FnOnce()) {
        assert!(image.rows().next_back().is_some(), "an empty image");
        let parameters =
            [UNPACK_ROW_LENGTH, UNPACK_ALIGNMENT, UNPACK_SKIP_PIXELS, UNPACK_SKIP_ROWS];
        let store = |values: [u32; 4]| {
            (0..4).for_each(|i| self.gl.PixelStorei(parameters[i], values[i]));
        };
        store([image.row_length, image.alignment as u32, image.skip.0, image.skip.1]);
        body();
        store([0, 1, 0, 0]);
    }

    pub(super) fn upload(&mut self, id: Id, plane: Plane, (x, y): (u32, u32), image: &Image) {
        let spec = self.textures[&id];
        let image = self.upright(image, image.layout == spec.layout);
        self.bind(id);
        let (face, level) = (names::face(spec.kind, plane), plane.level);
        let (width, height) = (image.size.width, image.size.height);
        let [internal, format, kind] = names::layout(image.layout);
        if image.layout.is_compressed() {
            let blocks: Vec<u8> = image.rows().flatten().copied().collect();
            let (length, blocks) = (blocks.len() as u32, blocks.as_ptr());
            let upload = self.gl.CompressedTexSubImage2D;
            // SAFETY: `blocks` has `length` bytes.
            return unsafe { upload(face, level, x, y, width, height, internal, length, blocks) };
        }
        let (upload, bytes) = (self.gl.TexSubImage2D, image.bytes.as_ptr());
        // SAFETY: `unpacking` has checked the bytes against the parameters.
        self.unpacking(&image, || unsafe {
            upload(face, level, x, y, width, height, format, kind, bytes);
        });
    }

    pub(super) fn copy_to_texture(&self, id: Id, plane: Plane, (x, y): (u32, u32), from: Rect) {
        self.bind(id);
        let face = names::face(self.textures[&id].kind, plane);
        self.resolved(|gl| {
            gl.CopyTexSubImage2D(face, plane.level, x, y, from.x, from.y, from.width, from.height);
        });
    }

    /// Makes a unit active, with `texture` alone enabled on it.
    pub(super) fn select_unit(&self, unit: usize, texture: Option<Id>) {
        self.gl.ActiveTexture(TEXTURE0 + unit as u32);
        let wanted = texture.map(|id| self.bind_for_drawing(id));
        for target in [TEXTURE_2D, TEXTURE_RECTANGLE, TEXTURE_CUBE_MAP] {
            self.gl.switch(target, wanted == Some(target));
        }
    }

    pub(super) fn bind_stages(&self) {
        let gl = &self.gl;
        // Eye planes are taken through the model-view that is current when they are set.
        self.load_matrix(MODELVIEW, Mat4::IDENTITY);
        for (unit, stage) in self.shadow.stages.iter().enumerate() {
            self.select_unit(unit, self.shadow.textures[unit]);
            gl.TexEnvi(TEXTURE_ENV, TEXTURE_ENV_MODE, names::texture_mode(stage.mode));
            gl.TexEnvfv(TEXTURE_ENV, TEXTURE_ENV_COLOR, stage.constant.as_ref());
            let (mode, generated, planes) = match stage.coords {
                TexCoords::ObjectPosition => (OBJECT_LINEAR, 4, Some(OBJECT_PLANE)),
                TexCoords::EyePosition => (EYE_LINEAR, 4, Some(EYE_PLANE)),
                TexCoords::SphereMap => (SPHERE_MAP, 2, None),
                TexCoords::Reflection => (REFLECTION_MAP, 3, None),
                TexCoords::Normal => (NORMAL_MAP, 3, None),
                _ => (0, 0, None),
            };
            self.load_matrix(TEXTURE, if planes.is_some() { Mat4::IDENTITY } else { stage.matrix });
            for component in 0..4 {
                gl.switch(TEXTURE_GEN_S + component, component < generated);
                if component < generated {
                    gl.TexGeni(S + component, TEXTURE_GEN_MODE, mode);
                }
                if let Some(planes) = planes {
                    gl.TexGenfv(
                        S + component,
                        planes,
                        stage.matrix.row(component as usize).as_ref(),
                    );
                }
            }
        }
    }
}
