//! Finds habits that cost speed, and says what to do instead.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use aglow_stream::PrimitiveList;
use aglow_types::Size;
use aglow_types::pixels::{PixelLayout, Pixels, changes_bytes};
use aglow_types::stats::Stats;
use aglow_types::texture::Plane;
use foldhash::HashMap;
use foldhash::quality::FixedState;

use crate::share_group::Member;
use crate::transfer::TextureLayouts;
use crate::{Buffer, ObjectId, Program, Texture};

/// A habit is reported once it has lasted this many frames.
const HABIT_FRAMES: u32 = 3;
/// Fewer bytes than this in a frame cost too little to mention.
const MANY_BYTES: usize = 16 << 10;
/// The same for broken batches.
const MANY_BREAKS: u64 = 200;
/// The same for vertices between begin and end.
const MANY_LOOSE_VERTICES: usize = 10_000;
/// Batches of this many draws, on average, are good enough whatever ends them.
const LONG_BATCH: u64 = 16;
const MAX_STREAKS: usize = 1 << 16;
const MAX_CAUSES_OF_A_KIND: usize = 32;

/// A cause of slowness, or of a surprising picture. The advice of one frame comes in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AdviceKind {
    /// A texture is converted to another layout every frame.
    ConvertedTexture,
    /// A texture or buffer is sent the same bytes every frame.
    RepeatedUpload,
    /// Many unchanging vertices are sent one by one every frame.
    LooseVertices,
    /// Every frame waits for a readback.
    BlockingReadback,
    /// Every frame reads a picture back, and uploads one of the same size.
    RoundTrip,
    /// One kind of state ends most batches.
    BrokenBatches,
    /// One sampler of a program serves textures with different settings, so some are ignored.
    SharedSampler,
}

/// A cause, and the way out. It displays as plain words.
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

fn hash(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}

/// Something that every one of the latest frames did.
#[derive(Default)]
struct Streak {
    earlier_frames: u32,
    /// Of this frame, which counts once they reach `MANY_BYTES`.
    bytes: usize,
    /// The object that it began with.
    first: Option<ObjectId>,
}

#[derive(Default)]
pub(crate) struct Adviser {
    found: Vec<Advice>,
    /// What this frame has found.
    fresh: Vec<Advice>,
    reported: HashMap<AdviceKind, Vec<u64>>,
    streaks: HashMap<u64, Streak>,
    /// This frame's vertices in sequences that the frames before had too.
    loose_vertices: usize,
    /// Whether this frame began a readback, and then waited for it.
    hurried_read: bool,
    /// The size of the readback that was finished last, and the frames since.
    last_read: Option<(Size, u32)>,
}

impl Adviser {
    /// Notes that this frame did `deed`, and gives its streak once that is a habit.
    fn weigh(&mut self, deed: impl Hash, bytes: usize, by: Option<ObjectId>) -> Option<&Streak> {
        let deed = hash(deed);
        if self.streaks.len() >= MAX_STREAKS && !self.streaks.contains_key(&deed) {
            return None;
        }
        let streak = self.streaks.entry(deed).or_default();
        streak.bytes = streak.bytes.saturating_add(bytes);
        streak.first = streak.first.or(by);
        (streak.bytes >= MANY_BYTES && streak.earlier_frames + 1 >= HABIT_FRAMES).then_some(streak)
    }

    fn is_habit(&mut self, deed: impl Hash) -> bool {
        self.weigh(deed, MANY_BYTES, None).is_some()
    }

    fn report(&mut self, kind: AdviceKind, cause: impl Hash, text: fmt::Arguments) {
        let (causes, cause) = (self.reported.entry(kind).or_default(), hash(cause));
        if causes.len() < MAX_CAUSES_OF_A_KIND && !causes.contains(&cause) {
            causes.push(cause);
            self.fresh.push(Advice { kind, text: text.to_string() });
        }
    }

    pub fn saw_finished_read(&mut self, size: Size, hurried: bool) {
        self.hurried_read |= hurried;
        self.last_read = Some((size, 0)).filter(|_| !hurried);
    }

    pub fn saw_frame(&mut self, stats: &Stats) {
        use AdviceKind::*;
        let loose = std::mem::take(&mut self.loose_vertices);
        if loose >= MANY_LOOSE_VERTICES {
            self.report(LooseVertices, (), format_args!("The same {loose} vertices are sent between begin and end every frame. Put them in a display list or a mesh."));
        }
        let blocked = std::mem::take(&mut self.hurried_read) || stats.blocking_reads > 0;
        if blocked && self.is_habit(BlockingReadback) {
            self.report(BlockingReadback, (), format_args!("Every frame waits for a readback. Start it with `begin_read`, and finish it a frame later."));
        }
        if let Some((count, state, cure)) = main_break(stats)
            && self.is_habit((BrokenBatches, state))
        {
            let text = format_args!("A change of {state} ends {count} batches a frame. {cure}");
            self.report(BrokenBatches, state, text);
        }
        self.last_read = self.last_read.filter(|read| read.1 == 0).map(|(size, _)| (size, 1));
        self.streaks.retain(|_, streak| {
            streak.earlier_frames = HABIT_FRAMES.min(streak.earlier_frames + 1);
            std::mem::take(&mut streak.bytes) >= MANY_BYTES
        });
        self.fresh.sort_by_key(|advice| advice.kind as u8);
        self.found.append(&mut self.fresh);
    }
}

/// The state that ends most of a frame's batches, if they are many and short: how often, and the cure.
fn main_break(stats: &Stats) -> Option<(u64, &'static str, &'static str)> {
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
        (
            breaks.mesh,
            "large mesh or kind of primitive",
            "Group draws by mesh, or join the meshes that move together.",
        ),
    ];
    causes.into_iter().max().filter(|&(count, ..)| {
        count >= MANY_BREAKS
            && count * 2 > stats.vulkan_draws
            && stats.draws < stats.vulkan_draws * LONG_BATCH
    })
}

impl Adviser {
    /// `place` is that of an update, or `None` if the pixels made the texture.
    #[cold]
    pub fn saw_pixels(
        &mut self,
        member: &Member,
        texture: &Texture,
        place: Option<(Plane, (u32, u32))>,
        pixels: &Pixels,
    ) {
        use AdviceKind::*;
        let (Ok(image), Ok(bytes)) = (texture.own_image(), pixels.checked()) else { return };
        let (id, size, layout) = (texture.id(), pixels.size(), pixels.layout());
        let (stored, len) =
            (TextureLayouts::of(member.caps(), &image.desc).stored, layout.image_bytes(size));
        // A texture that is made anew each frame is known by its shape. While the earlier ones
        // live on, they are being loaded, not replaced.
        let subject = place.map(|_| id).ok_or((size, layout));
        let is_same = |streak: &Streak| {
            streak.first.is_none_or(|first| first == id || !member.group.objects.holds(first))
        };
        // Video comes as YCbCr, and the caller could not decode it any faster.
        if changes_bytes(layout, stored)
            && layout != PixelLayout::YCbCr422
            && self.weigh((ConvertedTexture, subject), len, Some(id)).is_some_and(is_same)
        {
            self.report(ConvertedTexture, subject, format_args!("{texture:?} is converted from {layout:?} to {stored:?} every frame. Supply it as {stored:?}."));
        }
        if len < MANY_BYTES {
            return;
        }
        if self.weigh((subject, place, bytes), len, Some(id)).is_some_and(is_same) {
            self.report(RepeatedUpload, subject, format_args!("{texture:?} is sent the same pixels every frame. Send them once, and keep the texture."));
        }
        if self.last_read.is_some_and(|read| read.0 == size)
            && self.weigh((RoundTrip, subject), len, Some(id)).is_some_and(is_same)
        {
            self.report(RoundTrip, subject, format_args!("Every frame reads {size} pixels back, and sends as many to {texture:?}. If they are one picture, keep it on the GPU with `copy_to_texture` or a pbuffer, and process it in a program."));
        }
    }

    pub fn saw_bytes(&mut self, buffer: &Buffer, offset: usize, bytes: &[u8]) {
        if bytes.len() >= MANY_BYTES && self.is_habit((buffer.id(), offset, bytes)) {
            let text = format_args!(
                "{buffer:?} is sent the same bytes every frame. Send only what has changed."
            );
            self.report(AdviceKind::RepeatedUpload, buffer.id(), text);
        }
    }

    #[cold]
    pub fn saw_immediate(&mut self, vertices: &PrimitiveList) {
        if self.is_habit(vertices.attributes.map(bytemuck::cast_slice::<_, u8>)) {
            self.loose_vertices += vertices.vertex_count();
        }
    }

    /// This is no habit, so it is reported at once.
    #[cold]
    pub fn saw_program(&mut self, program: &Program) {
        for [overruled, first] in program.overruled_samplers() {
            let earlier = self.fresh.len();
            self.report(AdviceKind::SharedSampler, (program.id(), overruled), format_args!("{program:?} samples `{overruled}` with the settings of `{first}`, since one sampler serves both. Declare a sampler for each."));
            self.found.extend(self.fresh.drain(earlier..));
        }
    }

    pub fn take_found(&mut self) -> Vec<Advice> {
        std::mem::take(&mut self.found)
    }
}
