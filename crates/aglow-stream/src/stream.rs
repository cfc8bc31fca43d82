//! Commands, and the stream that holds them.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use aglow_types::pixels::{PixelLayout, Pixels, RowOrder};
use aglow_types::texture::Filter;
use aglow_types::vertex::Instance;
use aglow_types::{Error, Rect};
use glam::Vec4;
use parking_lot::Mutex;

use crate::{
    Arrays, DrawState, Geometry, Image, ImageView, Memory, Prepared, Reply, Span, Storage, Target,
};

/// Where a command's bytes are.
pub enum Payload {
    /// In [`Stream::bytes`].
    Inline(Range<usize>),
    /// In memory that Aglow filled.
    Owned(Arc<dyn Memory>, Range<usize>),
    /// In a block that the caller lent.
    Lent(Arc<dyn Memory>, Range<usize>),
}

impl Payload {
    pub fn bytes<'a>(&'a self, stream: &'a Stream) -> &'a [u8] {
        match self {
            Self::Inline(range) => &stream.bytes[range.clone()],
            Self::Owned(memory, range) | Self::Lent(memory, range) => {
                &memory.bytes()[range.clone()]
            }
        }
    }

    /// The vector that it fills, which a recovery copy can share.
    fn whole_vec(&self) -> Option<Arc<Vec<u8>>> {
        let Self::Owned(memory, range) = self else { return None };
        let any: Arc<dyn Any + Send + Sync> = memory.clone();
        any.downcast::<Vec<u8>>().ok().filter(|vec| vec.len() == range.len())
    }
}

pub struct Upload {
    pub to: ImageView,
    pub rect: Rect,
    pub payload: Payload,
    pub layout: PixelLayout,
    pub stride: usize,
    pub order: RowOrder,
    /// Whether this command and those after it fill the whole image, so that a new one needs no clear.
    pub fills: bool,
}

impl Upload {
    pub fn pixels<'a>(&'a self, stream: &'a Stream) -> Pixels<'a> {
        Pixels::new(self.layout, self.rect.size(), self.order, self.payload.bytes(stream))
            .row_bytes(self.stride)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    Color,
    Depth,
    Stencil,
}

/// The caller's memory, as the place for a readback.
pub struct ReadInto {
    pub memory: Arc<dyn Memory>,
    pub layout: PixelLayout,
    pub stride: usize,
    pub order: RowOrder,
}

/// How a run of draws may share Vulkan draws.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    /// Merged or instanced, by the size of each mesh.
    Batched,
    /// A Vulkan draw each.
    Single,
    /// One instanced draw, whatever the mesh's size.
    Instanced,
}

#[derive(Clone, Debug)]
pub struct Draws {
    pub target: u32,
    pub state: u32,
    pub grouping: Grouping,
    /// In [`Stream::instances`] and [`Stream::shapes`].
    pub range: Range<usize>,
}

/// Each command stands alone, so that execution can stop and resume at any of them.
pub enum Command {
    Draws(Draws),
    Clear {
        target: u32,
        rect: Rect,
        color: Option<Vec4>,
        depth: Option<f32>,
        stencil: Option<u8>,
    },
    Upload(Upload),
    /// Makes a prepared image the whole contents of a one-plane texture.
    Adopt {
        image: Arc<Image>,
        contents: Arc<dyn Prepared>,
    },
    GenerateMipmaps(Arc<Image>),
    /// Copies between two different single-sample colour images, scaling and converting.
    Blit {
        from: ImageView,
        from_rect: Rect,
        to: ImageView,
        to_rect: Rect,
        filter: Filter,
    },
    /// Copies between two different images of one format and sample count.
    Copy {
        from: ImageView,
        to: ImageView,
        rect: Rect,
    },
    /// Averages a multisampled colour image, or takes the first sample of a depth buffer.
    Resolve {
        from: Arc<Image>,
        to: ImageView,
    },
    Write {
        storage: Arc<Storage>,
        offset: usize,
        payload: Payload,
    },
    ReadImage {
        from: ImageView,
        aspect: Aspect,
        rect: Rect,
        into: Option<ReadInto>,
        reply: Reply,
    },
    ReadStorage {
        storage: Arc<Storage>,
        reply: Reply,
    },
    Signal(Reply),
}

impl Command {
    /// Tells whoever waits for the command that it failed.
    pub fn fail(&self, error: &Error) {
        if let Self::ReadImage { reply, .. }
        | Self::ReadStorage { reply, .. }
        | Self::Signal(reply) = self
        {
            let _ = reply.set(Err(error.clone()));
        }
    }
}

/// A draw's vertices: an entry of [`Stream::geometries`] or of [`Stream::spans`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShapeRef {
    Geometry(u32),
    Span(u32),
}

/// Where an executor adds the time that the GPU spent on a stream's passes.
pub type GpuClock = Arc<Mutex<Duration>>;

/// What a context recorded between two flushes. Clearing it keeps its memory.
#[derive(Default)]
pub struct Stream {
    pub commands: Vec<Command>,
    pub targets: Vec<Target>,
    pub states: Vec<DrawState>,
    pub geometries: Vec<Arc<Geometry>>,
    /// Each draw's model-view matrix and colour.
    pub instances: Vec<Instance>,
    pub shapes: Vec<ShapeRef>,
    pub arrays: Arrays,
    pub spans: Vec<Span>,
    pub bytes: Vec<u8>,
    /// The size of the memory that its commands hold by reference.
    pub held_bytes: usize,
    pub clock: Option<GpuClock>,
    /// The run that new draws join. Its end is set when it is sealed.
    open: Option<Draws>,
}

impl Stream {
    pub fn is_empty(&self) -> bool {
        self.commands.is_empty() && self.instances.is_empty()
    }

    /// Roughly the memory that it holds, which a context bounds by flushing.
    #[inline]
    pub fn weight(&self) -> usize {
        self.held_bytes
            + self.bytes.len()
            + self.instances.len() * size_of::<Instance>()
            + self.commands.len().max(self.states.len()) * size_of::<DrawState>()
            + self.arrays.attributes[0].len() * 2 * size_of::<Vec4>()
    }

    pub fn clear(&mut self) {
        self.commands.clear();
        self.targets.clear();
        self.states.clear();
        self.geometries.clear();
        self.instances.clear();
        self.shapes.clear();
        self.arrays.clear();
        self.spans.clear();
        self.bytes.clear();
        self.held_bytes = 0;
        self.clock = None;
        self.open = None;
    }

    pub fn push(&mut self, command: Command) {
        self.seal();
        self.commands.push(command);
    }

    /// Ends the open run of draws.
    pub fn seal(&mut self) {
        if let Some(mut draws) = self.open.take() {
            draws.range.end = self.instances.len();
            if !draws.range.is_empty() {
                self.commands.push(Command::Draws(draws));
            }
        }
    }

    #[inline]
    pub fn has_open_run(&self) -> bool {
        self.open.is_some()
    }

    /// The state of the open run, if it has drawn anything.
    pub fn open_state(&self) -> Option<&DrawState> {
        let draws = self.open.as_ref().filter(|draws| draws.range.start < self.instances.len())?;
        self.states.get(draws.state as usize)
    }

    pub fn add_target(&mut self, target: &Target) -> u32 {
        if self.targets.last() != Some(target) {
            self.targets.push(target.clone());
        }
        self.targets.len() as u32 - 1
    }

    pub fn add_bytes(&mut self, bytes: &[u8]) -> Range<usize> {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        start..self.bytes.len()
    }

    /// Stores a uniform block, unless the latest state has the same one.
    pub fn add_uniforms(&mut self, bytes: &[u8]) -> Range<usize> {
        match self.states.last() {
            Some(last) if self.bytes[last.uniforms.clone()] == *bytes => last.uniforms.clone(),
            _ => self.add_bytes(bytes),
        }
    }

    pub fn add_geometry(&mut self, geometry: Arc<Geometry>) -> ShapeRef {
        self.geometries.push(geometry);
        ShapeRef::Geometry(self.geometries.len() as u32 - 1)
    }

    #[inline]
    pub fn add_span(&mut self, span: Span) -> ShapeRef {
        self.spans.push(span);
        ShapeRef::Span(self.spans.len() as u32 - 1)
    }

    /// Opens a run of draws, or carries on with the open one if nothing differs.
    pub fn begin_run(&mut self, target: u32, state: DrawState, grouping: Grouping) {
        if self.states.last() != Some(&state) {
            self.states.push(state);
        }
        let state = self.states.len() as u32 - 1;
        let joins =
            |open: &Draws| (open.target, open.state, open.grouping) == (target, state, grouping);
        if grouping == Grouping::Instanced || !self.open.as_ref().is_some_and(joins) {
            self.seal();
            let start = self.instances.len();
            self.open = Some(Draws { target, state, grouping, range: start..start });
        }
    }

    /// Adds a draw to the open run.
    #[inline]
    pub fn draw(&mut self, shape: ShapeRef, instance: Instance) {
        self.instances.push(instance);
        self.shapes.push(shape);
    }

    /// Brings the recovery copies up to date with `commands`.
    ///
    /// This follows their submission, so that a stream that is run again on a new device starts
    /// from the same contents.
    pub fn commit(&self, commands: Range<usize>) {
        let mut last_target = None;
        for command in &self.commands[commands] {
            match command {
                Command::Draws(Draws { target, .. }) | Command::Clear { target, .. } => {
                    if last_target.replace(*target) != Some(*target) {
                        self.targets[*target as usize]
                            .views()
                            .for_each(|view| view.image.forget_source());
                    }
                }
                Command::Upload(upload) => {
                    let readable =
                        !matches!(&upload.payload, Payload::Owned(memory, _) if memory.is_mapped());
                    let pixels = readable.then(|| upload.pixels(self));
                    upload.to.image.patch_source(
                        &upload.to,
                        upload.rect,
                        pixels,
                        upload.payload.whole_vec().as_ref(),
                    );
                    last_target = None;
                }
                Command::GenerateMipmaps(image) => {
                    let mut source = image.source.lock();
                    source.generate = !source.gpu_only;
                }
                Command::Adopt { image, .. } => image.forget_source(),
                Command::Blit { to, .. }
                | Command::Copy { to, .. }
                | Command::Resolve { to, .. } => to.image.forget_source(),
                Command::Write { storage, offset, payload } => {
                    storage.patch_source(
                        *offset,
                        payload.bytes(self),
                        payload.whole_vec().as_ref(),
                    );
                }
                Command::ReadImage { .. } | Command::ReadStorage { .. } | Command::Signal(_) => {}
            }
        }
    }
}
