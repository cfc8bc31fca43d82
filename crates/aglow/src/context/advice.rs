//! Finds habits that cost speed, and says what to do instead.

use std::fmt;
use std::hash::BuildHasher;

use aglow_types::pixels::{PixelLayout, Pixels};
use aglow_types::stats::Stats;
use foldhash::HashMap;
use foldhash::quality::FixedState;

use super::upload::converts;
use crate::{ObjectId, Texture};

/// A habit is reported once it has lasted this many frames.
const PATIENCE: u32 = 3;
/// Fewer broken batches than this in a frame cost too little to mention.
const MANY_BREAKS: u64 = 200;
/// The same for vertices between begin and end.
const MANY_LOOSE_VERTICES: u64 = 10_000;
const MAX_WATCHED_TEXTURES: usize = 4096;

/// A cause of slowness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AdviceKind {
    /// A texture is converted to another layout every frame.
    ConvertedTexture,
    /// The same pixels are uploaded again and again.
    RepeatedUpload,
    /// Many vertices are sent one by one every frame.
    LooseVertices,
    /// Every frame waits for a readback.
    BlockingReadback,
    /// Every frame reads pixels back and uploads pixels.
    RoundTrip,
    /// One kind of state ends most batches.
    BrokenBatches,
}

/// A cause of slowness, and the way out. It displays as plain words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Advice {
    kind: AdviceKind,
    text: String,
}

impl Advice {
    /// The cause.
    pub fn kind(&self) -> AdviceKind {
        self.kind
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

#[derive(Default)]
pub(super) struct Adviser {
    pub found: Vec<Advice>,
    pub loose_vertices: u64,
    /// By kind: the frames in a row that showed it. It stays past `PATIENCE` once reported.
    streaks: HashMap<AdviceKind, u32>,
    /// What this frame's uploads have shown.
    seen: HashMap<AdviceKind, String>,
    hashes: HashMap<ObjectId, u64>,
    /// That of the latest upload, since a texture may be made anew each frame.
    last_hash: u64,
}

impl Adviser {
    pub fn saw_upload(&mut self, texture: &Texture, pixels: &Pixels, native: PixelLayout) {
        let layout = pixels.layout();
        if converts(layout, native) {
            let text = || {
                format!(
                    "{texture:?} is converted from {layout:?} to {native:?} every frame. Supply it as {native:?}."
                )
            };
            self.seen.entry(AdviceKind::ConvertedTexture).or_insert_with(text);
        }
        let hash = FixedState::default().hash_one(pixels.checked().unwrap_or_default());
        if self.hashes.len() >= MAX_WATCHED_TEXTURES {
            self.hashes.clear();
        }
        if self.hashes.insert(texture.id(), hash).unwrap_or(self.last_hash) == hash {
            let text = || {
                format!(
                    "{texture:?} is sent the same pixels every frame. Make it once, and keep it."
                )
            };
            self.seen.entry(AdviceKind::RepeatedUpload).or_insert_with(text);
        }
        self.last_hash = hash;
    }

    pub fn saw_frame(&mut self, stats: &Stats) {
        use AdviceKind::*;
        let loose = std::mem::take(&mut self.loose_vertices);
        if loose >= MANY_LOOSE_VERTICES {
            let text = format!(
                "{loose} vertices are sent between begin and end every frame. If they do not change, put them in a display list or a mesh."
            );
            self.seen.insert(LooseVertices, text);
        }
        let uploads = &stats.uploads;
        let uploaded = uploads.staged
            + uploads.direct
            + uploads.host_copy
            + uploads.pixel_buffer
            + uploads.client_storage
            > 0;
        if stats.blocking_reads > 0 {
            let text = "Every frame waits for a readback. Start it with `begin_read`, and finish it a frame later.";
            self.seen.insert(BlockingReadback, text.into());
        } else if stats.pipelined_reads > 0 && uploaded {
            let text = "Every frame reads pixels back and uploads pixels. If they are the same picture, draw it to a pbuffer and process it in a program.";
            self.seen.insert(RoundTrip, text.into());
        }
        let breaks = &stats.breaks;
        let causes = [
            (breaks.program, "program", "Group draws by program."),
            (breaks.texture, "texture", "Group draws by texture, or pack the textures into one."),
            (breaks.blend, "blending", "Draw what is opaque first, and then what is blended."),
            (breaks.raster, "depth, stencil, culling or line state", "Group draws by that state."),
            (breaks.viewport, "viewport or scissor", "Finish one view before the next."),
            (
                breaks.uniforms,
                "uniforms, lights or reflectance",
                "Put what differs in the model-view matrix and the colour.",
            ),
            (breaks.mesh, "large mesh or kind of primitive", "Group draws by mesh."),
        ];
        if let Some((count, cause, cure)) = causes
            .into_iter()
            .max()
            .filter(|&(count, ..)| count >= MANY_BREAKS && count * 2 > stats.vulkan_draws)
        {
            self.seen.insert(
                BrokenBatches,
                format!("A change of {cause} ends {count} batches a frame. {cure}"),
            );
        }
        for kind in [
            ConvertedTexture,
            RepeatedUpload,
            LooseVertices,
            BlockingReadback,
            RoundTrip,
            BrokenBatches,
        ] {
            let (streak, text) = (self.streaks.entry(kind).or_default(), self.seen.remove(&kind));
            if *streak < PATIENCE {
                *streak = if text.is_some() { *streak + 1 } else { 0 };
                self.found
                    .extend(text.filter(|_| *streak == PATIENCE).map(|text| Advice { kind, text }));
            }
        }
    }
}
