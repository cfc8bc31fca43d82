//! The only writer of a stream.

use std::convert::Infallible;
use std::sync::Arc;

use aglow_types::Result;
use aglow_types::texture::Sampler;
use aglow_types::vertex::Instance;
use foldhash::HashMap;

use super::interning::Interner;
use super::writes::PlaneWrites;
use super::{
    BindingsId, BlockId, GeometryId, GpuClock, ProgramId, Source, StateId, Stream, TargetId,
    VertexSource,
};
use crate::{
    Access, ArrayRange, BufferUsage, BufferVersion, ChunkSizes, Command, DrawGroup, DrawState,
    Geometry, Grouping, Id, Image, ImageUsage, LinkedProgram, MAX_COPIED_BYTES, Payload,
    RenderTarget, Upload, VertexArrays,
};

/// Lets whoever began a draw group see that nothing else has been recorded since.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GroupToken(u64);

impl GroupToken {
    /// No group's.
    pub const NONE: Self = Self(u64::MAX);
}

/// The image that a refused command would have both read and written.
#[derive(Clone, Copy, Debug)]
pub struct FeedbackLoop(pub Id);

/// Records commands. From what each reads and writes, it counts the memory that the stream keeps
/// alive, refuses feedback loops, and generates the mipmaps that a copy outdates.
#[derive(Default)]
pub struct CommandEncoder {
    stream: Stream,
    limits: ChunkSizes,
    /// The size of what the stream holds by reference, or will make a device allocate.
    held_bytes: usize,
    /// The address of the memory that a payload last came from.
    last_memory: usize,
    interner: Interner,
    open: Option<OpenGroup>,
    /// Grows with each group that is begun or ended.
    token: u64,
    /// For each list of bindings, the target with which it was last found to be no feedback loop.
    checked_with: Vec<Option<TargetId>>,
    /// For each geometry, the place among the commands of the last group that fetched it.
    fetched_by: Vec<usize>,
    /// The version that the open group reads of each buffer that is edited by pages.
    versions: HashMap<Id, Id>,
    writes: PlaneWrites,
}

/// The group that new draws join. The ends of its ranges are set when it is closed.
struct OpenGroup {
    group: DrawGroup,
    /// Whether the batcher takes its small meshes from the CPU.
    merges: bool,
}

impl CommandEncoder {
    pub fn new(limits: ChunkSizes) -> Self {
        Self { limits, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.stream.commands.is_empty() && !self.has_draws()
    }

    pub fn has_draws(&self) -> bool {
        !self.stream.instances.is_empty()
    }

    /// The bytes that travel in the stream itself.
    pub fn inline_len(&self) -> usize {
        self.stream.bytes.len()
    }

    /// Whether the stream should be sent off. Its owner holds `pending` bytes until then, which
    /// are mostly among those that the stream holds.
    #[inline]
    pub fn is_full(&self, pending: usize) -> bool {
        self.held_bytes.max(pending) + self.stream.table_bytes() > self.limits.stream_bytes
            || self.stream.instances.len() >= self.limits.stream_draws
    }

    /// Whether a recorded command writes the buffer.
    pub fn writes(&self, buffer: &Arc<BufferVersion>) -> bool {
        let search = |access| match access {
            Access::Buffer { buffer: other, usage: BufferUsage::Upload(_) }
                if Arc::ptr_eq(buffer, other) =>
            {
                Err(())
            }
            _ => Ok(()),
        };
        self.stream.commands.iter().any(|command| command.accesses(&self.stream, search).is_err())
    }

    /// Gives the stream away, and starts another. Every id that it gave out is void.
    pub fn finish(&mut self, clock: Option<GpuClock>) -> Stream {
        self.end_group();
        (self.held_bytes, self.last_memory) = (0, 0);
        self.writes.finish();
        self.interner.clear();
        self.checked_with.clear();
        self.fetched_by.clear();
        Stream { clock, ..std::mem::take(&mut self.stream) }
    }

    /// Straight after [`finish`](Self::finish), takes over the memory of a stream that has run.
    pub fn reuse(&mut self, mut spare: Stream) {
        debug_assert_eq!(self.stream.table_bytes(), 0);
        spare.release();
        self.stream = spare;
    }

    /// Records any command but a draw group. It must not read an image that it writes.
    #[inline]
    pub fn push(&mut self, command: Command) {
        debug_assert!(command.feedback_loop(&self.stream).is_none());
        self.end_group();
        let mut outdated = None;
        let Ok(()) = command.accesses(&self.stream, |access| {
            if let Access::Image { image, part, usage } = &access
                && image.desc.auto_mipmaps
                && part.levels.start == 0
                && usage.writes()
                && !usage.is_attachment()
            {
                outdated = Some(Arc::clone(image));
            }
            self.held_bytes += note(access, &mut self.writes);
            Ok::<_, Infallible>(())
        });
        self.held_bytes += held_bytes(&command, &mut self.last_memory);
        let Some(image) = outdated else { return self.stream.commands.push(command) };
        // Consecutive updates share one round of generating.
        let generates = |last: &mut Command| matches!(last, Command::GenerateMipmaps(other) if Arc::ptr_eq(other, &image));
        self.stream.commands.pop_if(generates);
        self.stream.commands.push(command);
        self.push(Command::GenerateMipmaps(image));
    }

    /// As [`push`](Self::push), for a command whose images the caller of Aglow chose.
    pub fn try_push(&mut self, command: Command) -> Result<(), FeedbackLoop> {
        match command.feedback_loop(&self.stream) {
            Some(image) => return Err(FeedbackLoop(image.id())),
            None => self.push(command),
        }
        Ok(())
    }

    /// Copies bytes into the stream, for the next command.
    #[inline]
    pub fn inline(&mut self, bytes: &[u8]) -> Payload {
        let start = self.stream.bytes.len();
        self.stream.bytes.extend_from_slice(bytes);
        Payload::Inline(start..self.stream.bytes.len())
    }

    /// As [`inline`](Self::inline), for `len` bytes that `write` fills.
    pub fn inline_with(
        &mut self,
        len: usize,
        write: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<Payload> {
        let bytes = &mut self.stream.bytes;
        let start = bytes.len();
        bytes.resize(start + len, 0);
        write(&mut bytes[start..]).inspect_err(|_| bytes.truncate(start))?;
        Ok(Payload::Inline(start..start + len))
    }

    pub fn add_target(&mut self, target: &RenderTarget) -> TargetId {
        self.stream.intern_target(target)
    }

    #[inline]
    pub fn add_program(&mut self, program: &Arc<LinkedProgram>) -> ProgramId {
        self.interner.program(&mut self.stream, program)
    }

    #[inline]
    pub fn program(&self, id: ProgramId) -> &LinkedProgram {
        self.stream.program(id)
    }

    #[inline]
    pub fn add_bindings<'a>(
        &mut self,
        list: impl Iterator<Item = (&'a Arc<Image>, Sampler)> + Clone,
    ) -> BindingsId {
        self.interner.bindings(&mut self.stream, list)
    }

    #[inline]
    pub fn add_block(&mut self, bytes: &[u8]) -> BlockId {
        self.stream.intern_block(bytes)
    }

    pub fn add_geometry(&mut self, geometry: Arc<Geometry>) -> GeometryId {
        let decoded = geometry.decoded.get().filter(|decoded| decoded.first_use.claim());
        self.hold_in_group(
            size_of::<Geometry>()
                + decoded
                    .map_or(0, |decoded| decoded.per_vertex.bytes() + decoded.per_instance.bytes())
                + geometry.buffers(None).map(new_bytes).sum::<usize>(),
        );
        self.stream.geometries.push(geometry);
        self.fetched_by.push(usize::MAX);
        GeometryId(self.stream.geometries.len() as u32 - 1)
    }

    /// Counts what a draw brings. Once the stream is full, the next cannot join without a flush.
    #[inline]
    fn hold_in_group(&mut self, bytes: usize) {
        self.held_bytes += bytes;
        if bytes > 0 && self.is_full(0) {
            self.void_token();
        }
    }

    /// Opens a group of draws, or carries on with the open one if nothing differs.
    #[inline]
    pub fn begin_group(
        &mut self,
        target: TargetId,
        state: &DrawState,
        grouping: Grouping,
    ) -> Result<GroupToken, FeedbackLoop> {
        if self.stream.states.last() != Some(state) {
            self.stream.states.push(*state);
        }
        let state_id = StateId(self.stream.states.len() as u32 - 1);
        let joins = |OpenGroup { group, .. }: &OpenGroup| {
            (group.target, group.state, group.grouping) == (target, state_id, grouping)
                && !matches!(grouping, Grouping::Instanced { .. })
        };
        if !self.open.as_ref().is_some_and(joins) {
            let group = DrawGroup { target, state: state_id, grouping, draws: 0..0, fetched: 0..0 };
            if self.checked_with.get(state.bindings.index()) != Some(&Some(target)) {
                self.check_images(&group, state.bindings)?;
            }
            let places = self.stream.program(state.program).interface.cpu_placement.is_some();
            self.open_group(group, places && grouping == Grouping::Batched);
        }
        self.token += 1;
        Ok(GroupToken(self.token))
    }

    fn check_images(
        &mut self,
        group: &DrawGroup,
        bindings: BindingsId,
    ) -> Result<(), FeedbackLoop> {
        let command = Command::Draws(group.clone());
        if let Some(image) = command.feedback_loop(&self.stream) {
            return Err(FeedbackLoop(image.id()));
        }
        let Ok(()) = command.accesses(&self.stream, |access| {
            self.held_bytes += note(access, &mut self.writes);
            Ok::<_, Infallible>(())
        });
        self.checked_with.resize(self.stream.binding_lists.len(), None);
        self.checked_with[bindings.index()] = Some(group.target);
        Ok(())
    }

    #[inline]
    fn open_group(&mut self, mut group: DrawGroup, merges: bool) {
        self.close_group();
        (group.draws.start, group.fetched.start) =
            (self.stream.instances.len(), self.stream.fetched.len());
        self.open = Some(OpenGroup { group, merges });
    }

    #[inline]
    fn close_group(&mut self) {
        let Some(OpenGroup { mut group, .. }) = self.open.take() else { return };
        (group.draws.end, group.fetched.end) =
            (self.stream.instances.len(), self.stream.fetched.len());
        if !self.versions.is_empty() {
            self.versions.clear();
        }
        if group.draws.is_empty() {
            // The next group takes its place, and must not count these as fetched.
            let unused = self.stream.fetched.drain(group.fetched);
            unused.for_each(|id| self.fetched_by[id.index()] = usize::MAX);
        } else {
            self.stream.commands.push(Command::Draws(group));
        }
    }

    #[inline]
    fn end_group(&mut self) {
        self.close_group();
        self.void_token();
    }

    /// Sends the next draw through [`begin_group`](Self::begin_group), where it may still join the open group.
    #[inline]
    pub fn void_token(&mut self) {
        self.token += 1;
    }

    /// Whether the group of `token` is still open, and has room for a draw.
    #[inline]
    pub fn can_draw_in(&self, token: GroupToken) -> bool {
        token.0 == self.token && self.stream.instances.len() < self.limits.stream_draws
    }

    /// The state of the open group, if that has drawn anything.
    #[inline]
    pub fn open_state(&self) -> Option<&DrawState> {
        let group = &self.open.as_ref()?.group;
        (group.draws.start < self.stream.instances.len()).then(|| self.stream.state(group.state))
    }

    /// Declares that the open group draws a geometry. The answer serves until another is declared.
    #[inline]
    pub fn use_geometry(&mut self, id: GeometryId) -> VertexSource {
        let is_merged = self.open.as_ref().is_some_and(|open| open.merges)
            && self.stream.geometries[id.index()].small;
        if !is_merged && self.fetched_by[id.index()] != self.stream.commands.len() {
            self.fetch(id);
        }
        VertexSource(Source::Geometry(id))
    }

    fn fetch(&mut self, id: GeometryId) {
        // Versions that differ in some pages share a device buffer, so one group cannot read two.
        if !self.claim_versions(id)
            && let Some(OpenGroup { group, merges }) = &self.open
        {
            self.open_group(group.clone(), *merges);
            self.claim_versions(id);
        }
        self.fetched_by[id.index()] = self.stream.commands.len();
        self.stream.fetched.push(id);
        // Flat values may need indices of their own.
        let provoking =
            self.open.as_ref().and_then(|open| self.stream.state(open.group.state).provoking);
        if provoking.is_some() {
            let buffers = self.stream.geometries[id.index()].buffers(provoking);
            self.hold_in_group(buffers.map(new_bytes).sum());
        }
    }

    /// Whether the open group reads no other version of the geometry's buffers.
    fn claim_versions(&mut self, id: GeometryId) -> bool {
        let buffers = self.stream.geometries[id.index()].buffers(None);
        buffers.filter(|buffer| buffer.len > MAX_COPIED_BYTES && buffer.is_edited_by_copy()).all(
            |buffer| *self.versions.entry(buffer.root().id()).or_insert(buffer.id()) == buffer.id(),
        )
    }

    /// The arrays that loose vertices are appended to, for [`use_arrays`](Self::use_arrays).
    #[inline]
    pub fn arrays(&mut self) -> &mut VertexArrays {
        &mut self.stream.arrays
    }

    #[inline]
    pub fn use_arrays(&mut self, range: ArrayRange) -> VertexSource {
        self.stream.array_ranges.push(range);
        VertexSource(Source::Arrays(self.stream.array_ranges.len() as u32 - 1))
    }

    /// Adds a draw to the open group.
    #[inline]
    pub fn draw(&mut self, source: VertexSource, instance: Instance) {
        debug_assert!(self.open.is_some());
        self.stream.instances.push(instance);
        self.stream.sources.push(source);
    }
}

/// Notes an access with its resource, and gives the bytes that are new to any stream.
#[inline]
fn note(access: Access, writes: &mut PlaneWrites) -> usize {
    match access {
        Access::Image { image, part, usage } => {
            if usage.writes() {
                writes.count(image, &part);
            }
            // A payload of the same size is counted already.
            let is_counted =
                matches!(usage, ImageUsage::Upload { fills: true } | ImageUsage::Replaced);
            if image.first_use.claim() && !is_counted { image.desc.bytes() as usize } else { 0 }
        }
        Access::Buffer { buffer, usage } => match (new_bytes(buffer), usage) {
            (bytes, BufferUsage::Upload(range)) => bytes.saturating_sub(range.len()),
            (bytes, BufferUsage::Read) => bytes,
        },
    }
}

fn new_bytes(buffer: &Arc<BufferVersion>) -> usize {
    let new = [buffer, buffer.root()].into_iter().filter(|version| version.first_use.claim());
    new.map(|version| version.own_bytes()).sum()
}

/// The memory that a command holds, or that its answer will.
#[inline]
fn held_bytes(command: &Command, last_memory: &mut usize) -> usize {
    /// The least that a device allocates.
    const PAGE: usize = 4096;
    match command {
        Command::Upload(Upload { payload, .. }) | Command::WriteBuffer { payload, .. } => {
            match payload {
                Payload::Inline(_) => 0,
                // Any part keeps the whole alive, and each part may be staged.
                Payload::Owned(memory, part) | Payload::Lent(memory, part) => {
                    let address = Arc::as_ptr(memory).addr();
                    let is_counted = std::mem::replace(last_memory, address) == address;
                    if is_counted { part.len() } else { memory.bytes().len() }
                }
            }
        }
        Command::ReplaceImage { image, .. } => (image.desc.bytes() as usize).max(PAGE),
        Command::ReadImage { into: Some(into), .. } => into.memory.bytes().len(),
        Command::ReadImage { from, rect, .. } => {
            let layout = from.image.desc.format.layout().filter(|layout| !layout.is_compressed());
            let texel = layout.map_or(4, |layout| layout.block_bytes().max(4));
            (rect.size().area() as usize * texel).max(PAGE)
        }
        Command::ReadBuffer { buffer, .. } => buffer.len,
        _ => 0,
    }
}
