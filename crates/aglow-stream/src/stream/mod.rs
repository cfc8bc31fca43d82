//! The stream: commands, and the tables that they index. Only its encoder writes it.

mod encoder;
mod interning;
mod writes;

use std::convert::Infallible;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use aglow_types::vertex::Instance;
use parking_lot::Mutex;

pub use self::encoder::{CommandEncoder, FeedbackLoop, GroupToken};
use crate::{
    Access, ArrayRange, Binding, Command, DrawGroup, DrawState, Geometry, ImageUsage,
    LinkedProgram, Payload, PrimitiveList, RenderTarget, VertexArrays,
};

macro_rules! indices {
    ($($(#[$doc:meta])+ $name:ident,)+) => {$(
        $(#[$doc])+
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct $name(u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )+};
}

indices! {
    /// A render target of one stream.
    TargetId,
    /// A draw state of one stream.
    StateId,
    /// A program of one stream.
    ProgramId,
    /// A list of bindings of one stream. Equal lists have one id.
    BindingsId,
    /// The contents of a uniform block, in one stream.
    BlockId,
    /// A geometry of one stream.
    GeometryId,
}

/// Where a draw's vertices are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VertexSource(Source);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    Geometry(GeometryId),
    Arrays(u32),
}

/// What a [`VertexSource`] stands for.
pub enum Vertices<'a> {
    Geometry(&'a Geometry),
    Arrays(PrimitiveList<'a>),
}

/// Where an executor adds the time that the GPU spent on a stream's passes.
pub type GpuClock = Arc<Mutex<Duration>>;

/// What was recorded between two flushes.
#[derive(Default)]
pub struct Stream {
    commands: Vec<Command>,
    targets: Vec<RenderTarget>,
    states: Vec<DrawState>,
    programs: Vec<Arc<LinkedProgram>>,
    /// The lists of `binding_lists`, end to end.
    bindings: Vec<Binding>,
    binding_lists: Vec<Range<u32>>,
    /// In `bytes`.
    blocks: Vec<Range<usize>>,
    geometries: Vec<Arc<Geometry>>,
    fetched: Vec<GeometryId>,
    /// Each draw's model-view matrix and colour.
    instances: Vec<Instance>,
    /// Each draw's vertices.
    sources: Vec<VertexSource>,
    arrays: VertexArrays,
    array_ranges: Vec<ArrayRange>,
    bytes: Vec<u8>,
    clock: Option<GpuClock>,
}

impl Stream {
    #[inline]
    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    #[inline]
    pub fn target(&self, id: TargetId) -> &RenderTarget {
        &self.targets[id.index()]
    }

    #[inline]
    pub fn state(&self, id: StateId) -> &DrawState {
        &self.states[id.index()]
    }

    #[inline]
    pub fn program(&self, id: ProgramId) -> &Arc<LinkedProgram> {
        &self.programs[id.index()]
    }

    #[inline]
    pub fn bindings(&self, id: BindingsId) -> &[Binding] {
        let list = &self.binding_lists[id.index()];
        &self.bindings[list.start as usize..list.end as usize]
    }

    #[inline]
    pub fn block(&self, id: BlockId) -> &[u8] {
        &self.bytes[self.blocks[id.index()].clone()]
    }

    /// What inline payloads index.
    #[inline]
    pub fn inline_bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn clock(&self) -> Option<&GpuClock> {
        self.clock.as_ref()
    }

    /// The vertices and the instance of each draw of a group.
    #[inline]
    pub(crate) fn draws(&self, group: &DrawGroup) -> (&[VertexSource], &[Instance]) {
        (&self.sources[group.draws.clone()], &self.instances[group.draws.clone()])
    }

    #[inline]
    pub(crate) fn vertices(&self, source: VertexSource) -> Vertices<'_> {
        match source.0 {
            Source::Geometry(id) => Vertices::Geometry(&self.geometries[id.index()]),
            Source::Arrays(range) => {
                Vertices::Arrays(self.arrays.part(&self.array_ranges[range as usize]))
            }
        }
    }

    /// The geometries whose buffers the GPU reads for a group.
    #[inline]
    pub(crate) fn fetched(&self, group: &DrawGroup) -> impl Iterator<Item = &Geometry> {
        self.fetched[group.fetched.clone()].iter().map(|id| &*self.geometries[id.index()])
    }

    /// The size of its own tables.
    #[inline]
    pub fn table_bytes(&self) -> usize {
        macro_rules! sum {
            ($($table:ident),+) => { 0 $(+ size_of_val(self.$table.as_slice()))+ };
        }
        self.arrays.bytes()
            + sum!(
                commands,
                targets,
                states,
                bindings,
                blocks,
                instances,
                sources,
                array_ranges,
                bytes
            )
    }

    /// Lets go of everything, and keeps the memory for [`CommandEncoder::reuse`].
    pub fn release(&mut self) {
        macro_rules! clear {
            ($($table:ident),+) => {
                // Naming every field means that a new one cannot be forgotten.
                let Self { $($table,)+ arrays, clock } = self;
                $($table.clear();)+
                arrays.truncate(Default::default());
                *clock = None;
            };
        }
        clear!(
            commands,
            targets,
            states,
            programs,
            bindings,
            binding_lists,
            blocks,
            geometries,
            fetched,
            instances,
            sources,
            array_ranges,
            bytes
        );
    }

    /// Brings the recovery copies up to date with `commands`.
    ///
    /// This follows their submission, so that a stream that is run again on a new device starts
    /// from the same contents.
    pub fn commit(&self, commands: Range<usize>) {
        let mut last_target = None;
        for command in &self.commands[commands] {
            let previous = std::mem::replace(&mut last_target, command.target());
            match command {
                // The host has what these write.
                Command::Upload(upload) if !upload.payload.is_slow_to_read() => {
                    let whole = upload.payload.whole_vec();
                    upload.to.patch_source(upload.rect, &upload.pixels(self), whole.as_ref());
                }
                Command::WriteBuffer { buffer, offset, payload } => {
                    buffer.patch_source(*offset, payload.bytes(self), payload.whole_vec().as_ref());
                }
                // The command before wrote the same attachments, and a draw writes nothing else.
                _ if previous.is_some() && previous == last_target => {}
                _ => {
                    let Ok(()) = command.accesses(self, |access| {
                        match access {
                            Access::Image { image, usage: ImageUsage::Mipmaps, .. } => {
                                image.note_generated()
                            }
                            Access::Image { image, usage, .. } if usage.writes() => {
                                image.forget_source()
                            }
                            _ => {}
                        }
                        Ok::<_, Infallible>(())
                    });
                }
            }
        }
    }
}

impl Payload {
    fn is_slow_to_read(&self) -> bool {
        matches!(self, Self::Owned(memory, _) if memory.is_mapped())
    }
}
