//! Text, copied for one frame.

use std::ops::Range;

use aglow::glam::{Vec2, Vec3A, Vec4};
use bevy_ecs::prelude::*;

use super::ExtractedFrame;
use crate::scene::SpawnOrder;
use crate::scene::text::FontKey;
use crate::target::IsTarget;
use crate::{Anchor, GlobalTransform, Hidden, Layers, RendersTo, Text};

pub(crate) struct ExtractedText {
    pub entity: Entity,
    pub order: SpawnOrder,
    pub font: FontKey,
    pub color: Vec4,
    pub anchor: Anchor,
    pub offset: Vec2,
    /// Its part of the frame's characters.
    string: Range<usize>,
}

/// Text in the scene.
pub(crate) struct ExtractedLabel {
    pub text: ExtractedText,
    pub position: Vec3A,
    pub layers: Layers,
    /// The one target that it is drawn to, if not all.
    pub only_on: Option<Entity>,
}

/// Text over a target's views.
pub(crate) struct ExtractedOverlay {
    pub text: ExtractedText,
    /// Indices into the frame's targets.
    pub targets: Range<usize>,
}

#[derive(Resource, Default)]
pub(crate) struct ExtractedTexts {
    pub labels: Vec<ExtractedLabel>,
    /// In the order of spawning.
    pub overlays: Vec<ExtractedOverlay>,
    /// Every string, end to end, so that a steady frame allocates nothing.
    characters: String,
}

impl ExtractedTexts {
    pub fn string_of(&self, text: &ExtractedText) -> &str {
        &self.characters[text.string.clone()]
    }
}

type TextData<'a> = (
    Entity,
    &'a Text,
    &'a SpawnOrder,
    &'a GlobalTransform,
    Option<&'a Layers>,
    Option<&'a RendersTo>,
);

pub(crate) fn extract_texts(
    texts: Query<TextData, Without<Hidden>>,
    targets: Query<(), IsTarget>,
    frame: Res<ExtractedFrame>,
    mut extracted: ResMut<ExtractedTexts>,
) {
    let ExtractedTexts { labels, overlays, characters } = &mut *extracted;
    labels.clear();
    overlays.clear();
    characters.clear();
    for (entity, text, &order, transform, layers, link) in &texts {
        let string = characters.len()..characters.len() + text.string.len();
        characters.push_str(&text.string);
        let Text { color, anchor, offset, .. } = *text;
        let text =
            ExtractedText { entity, order, font: text.font_key(), color, anchor, offset, string };
        if anchor == Anchor::Label {
            labels.push(ExtractedLabel {
                text,
                position: transform.translation_vec3a(),
                layers: layers.copied().unwrap_or_default(),
                only_on: link.map(|link| link.0),
            });
        } else {
            let targets = frame.targets_of(entity, link, targets.contains(entity));
            overlays.push(ExtractedOverlay { text, targets });
        }
    }
    overlays.sort_unstable_by_key(|overlay| overlay.text.order);
}

type HasChanged =
    Or<(Changed<Text>, Changed<GlobalTransform>, Changed<Layers>, Changed<RendersTo>)>;

/// Whether [`extract_texts`] may find something else than it did.
pub(crate) fn has_text_changed(
    shown: Query<(), (With<Text>, Without<Hidden>)>,
    changed: Query<(), (With<Text>, HasChanged)>,
    hidden: Query<(), (With<Text>, Added<Hidden>)>,
    extracted: Res<ExtractedTexts>,
) -> bool {
    shown.count() != extracted.labels.len() + extracted.overlays.len()
        || !(changed.is_empty() && hidden.is_empty())
}
