//! OpenGL's framebuffers: clearing them, and moving pixels in and out.

use aglow::glam::Vec4;
use aglow::{Accum, Clear, PixelLayout, Plane, Rect, RowOrder, Size};

use super::{Player, names, textures};
use crate::gl::Gl;
use crate::gl::constants::*;
use crate::oracle::{BitmapSpec, DrawableFormat, Id, Image, ReadRequest};

const DRAWABLE: u32 = 1;
/// Holds one sample for each pixel of a multisampled drawable.
const RESOLVED: u32 = 2;
const TEXTURES: u32 = 3;
/// Above the names of a scene's own textures.
const FIRST_ATTACHMENT: u32 = 1000;

impl Player<'_> {
    pub(super) fn make_drawable(&mut self) {
        self.gl
            .switch(SAMPLE_ALPHA_TO_COVERAGE, self.scene.format == DrawableFormat::AlphaToCoverage);
        self.make_framebuffer(DRAWABLE, self.is_multisampled());
        self.make_framebuffer(RESOLVED, false);
        self.set_target(&[], None);
    }

    fn is_multisampled(&self) -> bool {
        matches!(self.scene.format, DrawableFormat::Multisampled | DrawableFormat::AlphaToCoverage)
    }

    fn make_framebuffer(&self, name: u32, multisampled: bool) {
        let (gl, Size { width, height }) = (&self.gl, self.scene.size);
        let color = if self.scene.format == DrawableFormat::Srgb { SRGB8_ALPHA8 } else { RGBA8 };
        let buffers = [
            (COLOR_ATTACHMENT0, [color, RGBA, UNSIGNED_BYTE]),
            (DEPTH_STENCIL_ATTACHMENT, [DEPTH24_STENCIL8, DEPTH_STENCIL, UNSIGNED_INT_24_8]),
        ];
        let target = if multisampled { TEXTURE_2D_MULTISAMPLE } else { TEXTURE_2D };
        gl.BindFramebuffer(FRAMEBUFFER, name);
        for (texture, buffer) in (FIRST_ATTACHMENT + 2 * name..).zip(buffers) {
            let (attachment, [internal, format, kind]) = buffer;
            gl.BindTexture(target, texture);
            if multisampled {
                gl.TexImage2DMultisample(target, 4, internal, width, height, true);
            } else {
                let none = std::ptr::null();
                // SAFETY: no pixels are read.
                unsafe {
                    (gl.TexImage2D)(target, 0, internal, width, height, 0, format, kind, none)
                };
            }
            gl.FramebufferTexture2D(FRAMEBUFFER, attachment, target, texture, 0);
        }
    }

    pub(super) fn set_target(&mut self, colors: &[(Id, Plane)], depth: Option<Id>) {
        let gl = &self.gl;
        let first = colors.first().copied().or(depth.map(|id| (id, Plane::DEFAULT)));
        self.target = if first.is_some() { TEXTURES } else { DRAWABLE };
        gl.BindFramebuffer(FRAMEBUFFER, self.target);
        let size =
            first.map_or(self.scene.size, |(id, at)| self.textures[&id].size.at_level(at.level));
        gl.Viewport(0, 0, size.width, size.height);
        if first.is_some() {
            let attach = |attachment, texture: Option<(Id, Plane)>| {
                let (face, name, level) = texture.map_or((TEXTURE_2D, 0, 0), |(id, plane)| {
                    (names::face(self.textures[&id].kind, plane), textures::name(id), plane.level)
                });
                gl.FramebufferTexture2D(FRAMEBUFFER, attachment, face, name, level);
            };
            let slots = [0, 1, 2, 3].map(|slot| COLOR_ATTACHMENT0 + slot);
            (0..4).for_each(|slot| attach(slots[slot], colors.get(slot).copied()));
            attach(DEPTH_ATTACHMENT, depth.map(|id| (id, Plane::DEFAULT)));
            // SAFETY: the count is at most the array's length.
            unsafe { (gl.DrawBuffers)(colors.len().min(4) as u32, slots.as_ptr()) };
            gl.ReadBuffer(if colors.is_empty() { ZERO } else { COLOR_ATTACHMENT0 });
        }
        assert_eq!(gl.CheckFramebufferStatus(FRAMEBUFFER), FRAMEBUFFER_COMPLETE);
    }

    pub(super) fn clear(&mut self, clear: &Clear) {
        let gl = &self.gl;
        // Aglow's clear names the depth and stencil bits that it writes, whatever the tests' masks.
        gl.PushAttrib(DEPTH_BUFFER_BIT | STENCIL_BUFFER_BIT);
        if let Some(color) = clear.color {
            gl.ClearColor(color.x, color.y, color.z, color.w);
            gl.Clear(COLOR_BUFFER_BIT);
        }
        if let Some(depth) = clear.depth {
            gl.DepthMask(true);
            gl.ClearDepth(depth.into());
            gl.Clear(DEPTH_BUFFER_BIT);
        }
        if let Some((value, mask)) = clear.stencil {
            gl.StencilMaskSeparate(FRONT_AND_BACK, mask.into());
            gl.ClearStencil(value.into());
            gl.Clear(STENCIL_BUFFER_BIT);
        }
        gl.PopAttrib();
        if let Some(color) = clear.accum {
            self.scissored().for_each(|at| self.accum[at] = color);
        }
    }

    /// Runs `body` with the target, resolved if it has to be, as the framebuffer to read.
    pub(super) fn resolved(&self, body: impl FnOnce(&Gl)) {
        let gl = &self.gl;
        if self.is_multisampled() && self.target == DRAWABLE {
            let [right, top] =
                [self.scene.size.width, self.scene.size.height].map(|side| side as i32);
            let all = COLOR_BUFFER_BIT | DEPTH_BUFFER_BIT | STENCIL_BUFFER_BIT;
            gl.PushAttrib(ENABLE_BIT);
            gl.Disable(SCISSOR_TEST);
            gl.BindFramebuffer(DRAW_FRAMEBUFFER, RESOLVED);
            gl.BlitFramebuffer(0, 0, right, top, 0, 0, right, top, all, NEAREST);
            gl.BindFramebuffer(FRAMEBUFFER, RESOLVED);
            gl.PopAttrib();
        }
        body(gl);
        gl.BindFramebuffer(FRAMEBUFFER, self.target);
    }

    fn read_bytes(&self, rect: Rect, layout: PixelLayout) -> Vec<u8> {
        assert_eq!(layout.block_size().area(), 1, "{layout:?} cannot be read back");
        let mut bytes = vec![0; layout.image_bytes(rect.size())];
        let [_, format, kind] = names::layout(layout);
        // SAFETY: `bytes` holds the rectangle, in tight rows.
        self.resolved(|gl| unsafe {
            (gl.ReadPixels)(
                rect.x,
                rect.y,
                rect.width,
                rect.height,
                format,
                kind,
                bytes.as_mut_ptr(),
            );
        });
        bytes
    }

    pub(super) fn read(&mut self, request: &ReadRequest) {
        let ReadRequest { rect, layout, order } = *request;
        let mut bytes = self.read_bytes(rect, layout);
        if order == RowOrder::TopFirst {
            bytes = bytes.rchunks(layout.row_bytes(rect.width)).flatten().copied().collect();
        }
        self.outcome.add(request, &bytes);
    }

    pub(super) fn draw_bitmap(&self, bitmap: &BitmapSpec) {
        let BitmapSpec { size: Size { width, height }, origin, advance, bits } = bitmap;
        assert!(bits.len() >= (width.div_ceil(8) * height) as usize, "too few bits");
        // SAFETY: the length is checked above.
        self.unshaded(|gl| unsafe {
            (gl.Bitmap)(*width, *height, origin.x, origin.y, advance.x, advance.y, bits.as_ptr());
        });
    }

    pub(super) fn draw_pixels(&mut self, image: &Image) {
        let image = self.upright(image, false);
        let ([_, format, kind], size) = (names::layout(image.layout), image.size);
        self.unpacking(&image, || {
            // SAFETY: `unpacking` has checked the bytes against the parameters.
            self.unshaded(|gl| unsafe {
                (gl.DrawPixels)(size.width, size.height, format, kind, image.bytes.as_ptr());
            });
        });
    }

    /// The index of each pixel within the scissor.
    fn scissored(&self) -> impl Iterator<Item = usize> + use<> {
        let whole = Rect::from(self.scene.size);
        let rect = self.shadow.scissor.map_or(whole, |scissor| scissor.intersect(whole));
        let row = move |y: i64| (rect.x.into()..rect.right()).map(move |x| (x, y));
        let pixels = (rect.y.into()..rect.top()).flat_map(row);
        pixels.map(move |(x, y)| (y * i64::from(whole.width) + x) as usize)
    }

    pub(super) fn accumulate(&mut self, operation: Accum) {
        if let Accum::Return(value) = operation {
            let bytes = self.accum.iter().flat_map(|color| (*color * value).to_array());
            let bytes = bytes.flat_map(|channel| channel.clamp(0.0, 1.0).to_ne_bytes()).collect();
            // Of the per-fragment operations, only the scissor and the colour mask apply.
            self.gl.PushAttrib(ENABLE_BIT | CURRENT_BIT | PIXEL_MODE_BIT);
            [BLEND, ALPHA_TEST, DEPTH_TEST, STENCIL_TEST]
                .into_iter()
                .for_each(|test| self.gl.Disable(test));
            self.gl.WindowPos2f(0.0, 0.0);
            self.gl.PixelZoom(1.0, 1.0);
            self.draw_pixels(&Image::new(PixelLayout::Rgba32F, self.scene.size, bytes));
            return self.gl.PopAttrib();
        }
        let colors = self.read_bytes(self.scene.size.into(), PixelLayout::Rgba8);
        for at in self.scissored() {
            let color = Vec4::from(colors.as_chunks().0[at].map(f32::from)) / 255.0;
            let stored = &mut self.accum[at];
            *stored = match operation {
                Accum::Load(value) => color * value,
                Accum::Accumulate(value) => *stored + color * value,
                Accum::Add(value) => *stored + value,
                Accum::Multiply(value) => *stored * value,
                _ => panic!("the oracle does not know {operation:?}"),
            };
        }
    }
}
