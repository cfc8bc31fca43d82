//! Collects what will not look as the file intends, once for each cause.

use std::collections::BTreeSet;

#[derive(Default)]
pub struct Warnings {
    not_drawn: BTreeSet<&'static str>,
    sentences: BTreeSet<String>,
}

impl Warnings {
    pub fn add(&mut self, sentence: impl Into<String>) {
        self.sentences.insert(sentence.into());
    }

    /// Notes a feature that the viewer does not draw, if the file uses it.
    pub fn not_drawn(&mut self, feature: &'static str, is_used: bool) {
        if is_used {
            self.not_drawn.insert(feature);
        }
    }

    pub fn finish(self) -> Vec<String> {
        let features = Vec::from_iter(self.not_drawn).join(", ");
        let summary = (!features.is_empty()).then(|| format!("not drawn: {features}"));
        summary.into_iter().chain(self.sentences).collect()
    }
}
