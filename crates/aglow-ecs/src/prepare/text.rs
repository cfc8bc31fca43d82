//! Loads the fonts of the text that is about to be drawn.

use bevy_ecs::prelude::*;
use foldhash::HashMap;

use super::DrawOrder;
use super::phases::{RenderPhases, TransparentItem, queue_transparent};
use crate::extract::ExtractedFrame;
use crate::extract::text::{ExtractedText, ExtractedTexts, extract_texts, has_text_changed};
use crate::report::ErrorLog;
use crate::resources::{RenderResources, TargetContext};

#[derive(Resource, Default)]
pub(crate) struct PreparedFonts {
    /// By the target's index and the text's entity. One that failed to load is absent.
    fonts: HashMap<(usize, Entity), aglow::Font>,
    /// The index of a target and that of an overlay on it, sorted.
    overlays: Vec<(usize, usize)>,
    /// Whether passes have run, so that no flush is due between a font's making and its use.
    is_late: bool,
}

impl PreparedFonts {
    pub(super) fn clear(&mut self) {
        self.fonts.clear();
        self.overlays.clear();
        self.is_late = false;
    }

    pub fn get(&self, target: usize, text: &ExtractedText) -> Option<&aglow::Font> {
        self.fonts.get(&(target, text.entity))
    }

    /// The indices of a target's overlays, in the order of drawing.
    pub fn overlays_of(&self, target: usize) -> impl Iterator<Item = usize> {
        let start = self.overlays.partition_point(|&(other, _)| other < target);
        let own = self.overlays[start..].iter().take_while(move |&&(other, _)| other == target);
        own.map(|&(_, overlay)| overlay)
    }
}

pub(crate) fn prepare_fonts(
    frame: Res<ExtractedFrame>,
    texts: Res<ExtractedTexts>,
    phases: Res<RenderPhases>,
    order: Res<DrawOrder>,
    mut resources: RenderResources,
    mut prepared: ResMut<PreparedFonts>,
    mut errors: ResMut<ErrorLog>,
) {
    let is_late = prepared.is_late;
    prepared.clear();
    let PreparedFonts { fonts, overlays, .. } = &mut *prepared;
    let mut load = |target: usize, text: &ExtractedText| {
        let font = order.upload_context(frame.targets[target].entity, &mut resources).and_then(
            |TargetContext { context, assets, .. }| {
                let known = assets.len();
                let font = assets.load_font(&text.font, context)?;
                if is_late && assets.len() > known {
                    context.flush()?;
                }
                Ok(font)
            },
        );
        fonts.extend(errors.check(text.entity, font).map(|font| ((target, text.entity), font)));
    };
    for (index, overlay) in texts.overlays.iter().enumerate() {
        for target in overlay.targets.clone() {
            load(target, &overlay.text);
            overlays.push((target, index));
        }
    }
    overlays.sort_unstable();
    if texts.labels.is_empty() {
        return;
    }
    for (index, view) in frame.views.iter().enumerate() {
        for item in phases.transparent_of(index) {
            if let TransparentItem::Label(label) = *item {
                load(view.target, &texts.labels[label].text);
            }
        }
    }
}

/// Extracts and prepares the text again, if a user's system between two passes has changed any.
pub(crate) fn refresh(world: &mut World) -> Result<(), BevyError> {
    if world.run_system_cached(has_text_changed)? {
        world.run_system_cached(extract_texts)?;
        world.run_system_cached(queue_transparent)?;
        world.resource_mut::<PreparedFonts>().is_late = true;
        world.run_system_cached(prepare_fonts)?;
    }
    Ok(())
}
