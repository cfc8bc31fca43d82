//! Loads the fonts of the text that is about to be drawn.

use bevy_ecs::prelude::*;
use foldhash::HashMap;

use super::DrawOrder;
use super::phases::{RenderPhases, TransparentItem};
use crate::extract::ExtractedFrame;
use crate::extract::text::{ExtractedText, ExtractedTexts};
use crate::report::ErrorLog;
use crate::resources::{RenderResources, TargetContext};

#[derive(Resource, Default)]
pub(crate) struct PreparedFonts {
    /// By the target's index and the text's entity. One that failed to load is absent.
    fonts: HashMap<(usize, Entity), aglow::Font>,
    /// The index of a target and that of an overlay on it, sorted.
    overlays: Vec<(usize, usize)>,
}

impl PreparedFonts {
    pub(super) fn clear(&mut self) {
        self.fonts.clear();
        self.overlays.clear();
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
    prepared.clear();
    let PreparedFonts { fonts, overlays } = &mut *prepared;
    let mut load = |target: usize, text: &ExtractedText| {
        let font = order.upload_context(frame.targets[target].entity, &mut resources).and_then(
            |TargetContext { context, assets, .. }| assets.load_font(&text.font, context),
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
