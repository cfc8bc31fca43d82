//! Draws text.

use aglow::glam::{Mat4, Vec2, Vec3};
use aglow::{Context, Plane, Result};
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::{PassContext, PassInput};
use crate::extract::text::{ExtractedText, ExtractedTexts};
use crate::extract::view::ExtractedView;
use crate::prepare::text::PreparedFonts;
use crate::report::ErrorLog;

#[derive(SystemParam)]
pub(super) struct TextPass<'w> {
    texts: Res<'w, ExtractedTexts>,
    fonts: Res<'w, PreparedFonts>,
}

pub(super) fn overlay_pass(
    In(input): In<PassInput>,
    text: TextPass,
    mut pass: PassContext,
    mut errors: ResMut<ErrorLog>,
) -> Result<()> {
    let mut overlays = text.fonts.overlays_of(input.target).peekable();
    if input.plane != Plane::DEFAULT || overlays.peek().is_none() {
        return Ok(());
    }
    let context = pass.begin(&input)?;
    let size = context.drawable_size().unwrap_or_default();
    let size = Vec2::new(size.width as f32, size.height as f32);
    for overlay in overlays.map(|index| &text.texts.overlays[index].text) {
        let at = (size * overlay.anchor.fraction()).extend(0.0);
        errors.check(overlay.entity, text.draw(context, input.target, overlay, at));
    }
    Ok(())
}

impl TextPass<'_> {
    /// The context must be set up for `view`. It may have a material's state, which is overwritten.
    pub fn draw_label(
        &self,
        context: &mut Context,
        view: &ExtractedView,
        label: usize,
        errors: &mut ErrorLog,
    ) {
        let label = &self.texts.labels[label];
        context.set_depth_test(view.depth_test().write(false));
        context.set_blend(None);
        context.set_model_view(Mat4::IDENTITY);
        let placed = context.set_raster_position(view.space.point(label.position));
        if let (Ok(()), Some(at)) = (placed, context.raster_position()) {
            errors.check(label.text.entity, self.draw(context, view.target, &label.text, at));
        }
    }

    /// Draws `text` with its anchor at `at`, in pixels and depth.
    fn draw(
        &self,
        context: &mut Context,
        target: usize,
        text: &ExtractedText,
        at: Vec3,
    ) -> Result<()> {
        let Some(font) = self.fonts.get(target, text) else { return Ok(()) };
        let string = self.texts.string_of(text);
        let size = font.measure(string);
        let corner = at.truncate() + text.offset - size * text.anchor.fraction();
        let baseline = corner + Vec2::Y * (size.y - font.ascent());
        context.set_color(text.color);
        context.set_raster_pixel(baseline.round().extend(at.z))?;
        context.draw_text(font, string)
    }
}
