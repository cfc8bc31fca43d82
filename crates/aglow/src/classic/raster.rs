//! The raster position, and the bitmaps and rectangles of pixels that are drawn there.

use std::sync::Arc;

use aglow_shader::fixed_function::Effect;
use aglow_stream::Image;
use aglow_types::pixels::{self, Aspect, Channels, PixelLayout, Pixels};
use aglow_types::state::{Blend, ClipDepth};
use aglow_types::texture::Filter;
use aglow_types::{Rect, Result, Size, ensure};
use glam::{Vec2, Vec3, Vec3Swizzles, Vec4, Vec4Swizzles};

use crate::ObjectKind;
use crate::drawable::quad::{self, Area, QuadState};
use crate::object::{Header, handle};
use crate::record::{Recorder, StateTracker, clamp};
use crate::share_group::Member;
use crate::transfer::{Uploader, sampled_desc};

#[derive(Clone, Copy)]
pub(crate) struct RasterPosition {
    /// In pixels and depth, or `None` if it was clipped.
    position: Option<Vec3>,
    color: Vec4,
}

impl Default for RasterPosition {
    fn default() -> Self {
        Self { position: Some(Vec3::ZERO), color: Vec4::ONE }
    }
}

/// Part of an image of coverage, and how it sits at the raster position.
#[derive(Clone)]
pub(super) struct GlyphQuad {
    /// `None` if it has no area.
    pub image: Option<(Arc<Image>, Rect)>,
    pub origin: Vec2,
    pub advance: Vec2,
    /// Whether coverage has degrees, so that it must be blended.
    pub smooth: bool,
}

/// A pattern of single bits, drawn in the raster colour. Clones are the same bitmap.
#[derive(Clone)]
pub struct Bitmap(Arc<(Header, GlyphQuad)>);

handle!(Bitmap, |bitmap| bitmap.0.0);

impl Bitmap {
    pub(crate) fn new(
        member: &Member,
        size: Size,
        origin: Vec2,
        advance: Vec2,
        bits: &[u8],
    ) -> Result<Self> {
        let (header, row) =
            (member.new_header(ObjectKind::Bitmap, None), size.width.div_ceil(8) as usize);
        let needed = row * size.height as usize;
        ensure!(
            bits.len() >= needed,
            ShortData,
            "a bitmap of {size} needs {needed} bytes, but the slice has {}; pad each row to a whole byte",
            bits.len()
        );
        let mut image = None;
        if !size.is_empty() {
            let desc = sampled_desc(member.caps(), PixelLayout::Alpha8, size)?;
            let covered =
                |row: &[u8], x: usize| if row[x / 8] & 0x80 >> (x % 8) == 0 { 0 } else { 255 };
            let rows = bits[..needed].chunks(row);
            let coverage = rows
                .flat_map(|row| (0..size.width as usize).map(move |x| covered(row, x)))
                .collect();
            image = Some((
                Image::with_contents(header.owner.clone(), desc, Arc::new(coverage)),
                size.into(),
            ));
        }
        header.set_size(size.area(), true);
        Ok(Self(Arc::new((header, GlyphQuad { image, origin, advance, smooth: false }))))
    }
}

/// What an image holds.
#[derive(Clone, Copy)]
enum Content {
    Color,
    Coverage { smooth: bool },
}

/// Checks pixels that are to be drawn, and gives the layout to keep them in.
pub(crate) fn drawn_layout(member: &Member, pixels: &Pixels) -> Result<PixelLayout> {
    pixels.checked()?;
    let row = pixels::info(pixels.layout());
    ensure!(
        row.aspect == Aspect::Color,
        Unsupported,
        "only colour pixels can be drawn; clear or draw to set depth and stencil"
    );
    let layout = if row.block == Size::new(1, 1) { pixels.layout() } else { PixelLayout::Rgba8 };
    sampled_desc(member.caps(), layout, pixels.size()).map(|_| layout)
}

impl RasterPosition {
    /// Where a vertex at `position` would land.
    pub fn of_vertex(state: &StateTracker, position: Vec3) -> Self {
        let clip = state.projection * (state.instance.transform * position.extend(1.0));
        let mut unit = clip.xyz() / clip.w * 0.5 + 0.5;
        if state.clip_depth == ClipDepth::ZeroToOne {
            unit.z = clip.z / clip.w;
        }
        let [low, high] = quad::area(state.viewport);
        let inside = clip.w > 0.0 && unit.cmpge(Vec3::ZERO).all() && unit.cmple(Vec3::ONE).all();
        Self::of_pixel(state, inside.then(|| (low + unit.xy() * (high - low)).extend(unit.z)))
    }

    pub fn of_pixel(state: &StateTracker, position: Option<Vec3>) -> Self {
        let [near, far] = state.depth_range.map(|depth| clamp(depth, 0.0, 1.0));
        let position = position.map(|at| at.with_z(near + clamp(at.z, 0.0, 1.0) * (far - near)));
        Self { position, color: state.instance.color }
    }

    pub fn get(&self) -> Option<Vec3> {
        self.position
    }

    pub(super) fn advance(&mut self, by: Vec2) {
        self.position = self.position.map(|position| position + by.extend(0.0));
    }

    pub fn draw_bitmap(&mut self, recorder: &mut Recorder, bitmap: &Bitmap) -> Result<()> {
        self.draw_glyph(recorder, &bitmap.0.1)
    }

    pub(super) fn draw_glyph(&mut self, recorder: &mut Recorder, glyph: &GlyphQuad) -> Result<()> {
        recorder.surface()?;
        if let (Some(position), Some((image, rect))) = (self.position, &glyph.image) {
            // A position that rounding left a hair short of a pixel still counts as on it.
            let low = (position.xy() - glyph.origin + 1e-4).floor();
            let ([from, to], [_, whole]) = (quad::area(*rect), quad::area(image.desc.size.into()));
            let content = Content::Coverage { smooth: glyph.smooth };
            self.draw(
                recorder,
                image.clone(),
                content,
                [low, low + to - from],
                [from / whole, to / whole],
            )?;
        }
        self.advance(glyph.advance);
        Ok(())
    }

    /// `layout` is what [`drawn_layout`] gave.
    pub fn draw_pixels(
        &self,
        recorder: &mut Recorder,
        pixels: &Pixels,
        layout: PixelLayout,
    ) -> Result<()> {
        recorder.surface()?;
        if pixels.size().is_empty() {
            return Ok(());
        }
        let image = recorder
            .scratch
            .get(sampled_desc(recorder.member.caps(), layout, pixels.size())?, None);
        Uploader::new(recorder).stage(image.clone().into(), pixels.size().into(), pixels)?;
        self.draw_zoomed(recorder, image)
    }

    pub fn copy_pixels(&self, recorder: &mut Recorder, rect: Rect) -> Result<()> {
        if rect.is_empty() {
            return recorder.surface().map(drop);
        }
        let image = recorder.snapshot(rect)?;
        self.draw_zoomed(recorder, image)
    }

    fn draw_zoomed(&self, recorder: &mut Recorder, image: Arc<Image>) -> Result<()> {
        let (low, [_, size]) =
            (self.position.unwrap_or_default().xy(), quad::area(image.desc.size.into()));
        let place = [low, low + size * recorder.state.pixel_zoom];
        self.draw(recorder, image, Content::Color, place, quad::WHOLE_TEXTURE)
    }

    /// Draws `source` of an image over `place`.
    fn draw(
        &self,
        recorder: &mut Recorder,
        image: Arc<Image>,
        content: Content,
        place: Area,
        source: Area,
    ) -> Result<()> {
        let framebuffer = recorder.bind_framebuffer()?;
        let Some(position) = self.position else { return Ok(()) };
        let (mut state, mut color) =
            (QuadState::new(framebuffer.size, framebuffer.scale), Vec4::ONE);
        (state.pipeline, state.dynamic) = recorder.state.fragment_state(&framebuffer);
        if let Some(test) = recorder.state.alpha_test {
            (state.features.alpha_test, state.features.opaque) = (Some(test.compare), test.opaque);
            state.uniforms.alpha_reference = test.reference;
        }
        let unit = state.sample(image, Filter::Nearest, 1.0);
        if let Content::Coverage { smooth } = content {
            unit.channels = Channels::Alpha;
            (state.features.effect, color) = (Effect::Coverage, self.color);
            state.pipeline.blend = state.pipeline.blend.or(smooth.then_some(Blend::ALPHA));
        }
        recorder.begin_quads(state, &framebuffer)?;
        quad::draw(&mut recorder.encoder, place, position.z, source, color);
        recorder.stats.calls.raster += 1;
        Ok(())
    }
}
