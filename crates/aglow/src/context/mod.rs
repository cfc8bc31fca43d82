//! The context. It checks each call and appends it to a stream, and never calls Vulkan itself.

/// Adds a line to the call log, if that is on.
macro_rules! logged {
    ($context:ident, $($text:tt)+) => {
        if $context.watch.log.is_some() {
            $context.watch.write(format_args!($($text)+));
        }
    };
}

/// Inside a list, records the call as a closure over copies of its arguments, and returns.
macro_rules! recorded {
    ($context:ident, [$($name:ident = $copy:expr),*], $replay:expr) => {
        if $context.recorder.is_some() {
            $(let $name = $copy;)*
            return $context.record($crate::object::Action::Other(Box::new($replay)));
        }
    };
}

mod accum;
mod advice;
mod aim;
mod attach;
mod bake;
mod buffers;
mod clear;
mod current;
mod draw;
mod dump;
mod edits;
mod flush;
mod gpu_time;
mod immediate;
mod lists;
mod loans;
mod options;
mod raster;
mod read;
mod run;
mod screens;
mod state;
mod swap;
mod textures;
mod upload;
mod watch;
mod worker;

use std::fmt;
use std::sync::{Arc, Weak};

use aglow_stream::{Id, Stream};
use aglow_types::format::ScreenFormat;
use aglow_types::stats::Stats;
use aglow_types::vertex::Instance;
use aglow_types::{Result, ensure};
use aglow_vulkan::Capabilities;
use foldhash::HashMap;

pub use self::accum::Accum;
pub use self::advice::{Advice, AdviceKind};
pub use self::buffers::Mapping;
pub use self::dump::DrawableDump;
pub use self::flush::Fence;
pub use self::immediate::Immediate;
pub use self::options::ContextOption;
pub use self::raster::Bitmap;
#[cfg(feature = "fonts")]
pub(crate) use self::raster::Stamp;
pub use self::read::Readback;
pub use self::state::StateGroups;
pub(crate) use self::state::{Fields, State};
use crate::group::{Group, Mailbox};
use crate::object::{Header, Maker};
use crate::window::WindowShared;
use crate::{ObjectId, ObjectKind, PixelFormat};

/// Drawing state, a drawable, and a share group of objects.
///
/// A context can be sent to another thread. Calls are recorded, and reach the GPU at a
/// [flush](Self::flush) or [swap](Self::swap_buffers), where consecutive draws with the same state
/// become one. A call that fails changes nothing, and the context stays usable.
///
/// | To | See |
/// |---|---|
/// | Choose where to draw | [`attach_window`](Self::attach_window), [`attach_pbuffer`](Self::attach_pbuffer), [`attach_memory`](Self::attach_memory), [`attach_textures`](Self::attach_textures) |
/// | Make objects | [`create_mesh`](Self::create_mesh), [`create_texture`](Self::create_texture), [`create_pbuffer`](Self::create_pbuffer), [`begin_list`](Self::begin_list) |
/// | Set state | [`set_model_view`](Self::set_model_view), [`set_texture`](Self::set_texture), [`set_depth_test`](Self::set_depth_test), [`set_blend`](Self::set_blend) |
/// | Draw | [`clear`](Self::clear), [`draw`](Self::draw), [`begin`](Self::begin), [`draw_arrays`](Self::draw_arrays), [`call_list`](Self::call_list) |
/// | Get the result | [`swap_buffers`](Self::swap_buffers), [`screenshot`](Self::screenshot), [`begin_read`](Self::begin_read) |
/// | Find what is slow | [`frame_stats`](Self::frame_stats), [`take_advice`](Self::take_advice) |
#[doc(alias = "AGLContext", alias = "aglDestroyContext")]
pub struct Context {
    stream: Stream,
    chunks: aglow_stream::ChunkSizes,
    /// The model-view matrix and the colour, which change without ending a batch.
    instance: Instance,
    state: State,
    /// What differs from the open run's state.
    changed: Fields,
    /// What has been set since the last step of the list that is being recorded.
    touched: Fields,
    run: run::Run,
    shapes: draw::Shapes,
    /// The group's epoch when the caches were last known to be right.
    epoch: u64,
    stats: Stats,
    aim: Option<aim::Aim>,
    drawable: Option<attach::Drawable>,
    /// Every window in which it has a surface, attached or not.
    windows: Vec<Weak<WindowShared>>,
    options: options::Options,
    /// New versions of buffers, which the next flush publishes.
    edits: HashMap<ObjectId, edits::Edit>,
    recorder: Option<Box<lists::Recorder>>,
    raster: raster::Raster,
    scratch: aim::Scratch,
    watch: watch::Watch,
    worker: Option<worker::Worker>,
    pub(crate) id: Id,
    maker: Arc<Maker>,
    mailbox: Arc<Mailbox>,
    pub(crate) group: Arc<Group>,
    format: PixelFormat,
}

impl Context {
    /// A context in a share group of its own, with no drawable.
    #[doc(alias = "aglCreateContext")]
    pub fn new(format: &PixelFormat) -> Result<Self> {
        Ok(Self::join(format, Group::new(format)?))
    }

    /// Another context of this one's format and share group. State is never shared.
    pub fn new_shared(&self) -> Result<Self> {
        self.new_shared_with_format(&self.format)
    }

    /// Another context of this one's share group.
    ///
    /// # Errors
    /// `Mismatch`, unless `format` has the same renderers.
    pub fn new_shared_with_format(&self, format: &PixelFormat) -> Result<Self> {
        self.group.ensure_alive()?;
        self.ensure_same_renderers(format)?;
        Ok(Self::join(format, self.group.clone()))
    }

    fn ensure_same_renderers(&self, format: &PixelFormat) -> Result<()> {
        let names = |format: &PixelFormat| {
            format
                .screens()
                .iter()
                .map(|screen| screen.renderer().name().to_owned())
                .collect::<Vec<_>>()
        };
        ensure!(
            Arc::ptr_eq(&format.library().0, &self.group.library.0),
            Mismatch,
            "the format comes from another `Library`; choose both formats from one"
        );
        ensure!(
            format.screens().len() == self.group.adapters.len()
                && format.adapters().all(|adapter| self.group.adapters.contains(&adapter)),
            Mismatch,
            "the format's renderers are {:?}, and the share group's are {:?}; ask for formats that the same renderers serve",
            names(format),
            names(&self.format)
        );
        Ok(())
    }

    fn join(format: &PixelFormat, group: Arc<Group>) -> Self {
        Self {
            stream: Stream::default(),
            chunks: group.library.0.instance.chunks(),
            instance: Instance::DEFAULT,
            state: State::default(),
            changed: Fields::ALL,
            touched: Fields::NONE,
            run: Default::default(),
            shapes: Default::default(),
            epoch: group.epoch(),
            stats: Stats::default(),
            aim: None,
            drawable: None,
            windows: Vec::new(),
            options: Default::default(),
            edits: HashMap::default(),
            recorder: None,
            raster: Default::default(),
            scratch: Default::default(),
            watch: Default::default(),
            worker: None,
            id: Id::fresh(),
            maker: Arc::new(Maker {
                group: group.id,
                registry: group.objects.clone(),
                flushes: 0.into(),
            }),
            mailbox: group.new_mailbox(),
            group,
            format: format.clone(),
        }
    }

    /// The format that it was made with.
    pub fn format(&self) -> &PixelFormat {
        &self.format
    }

    /// Its format on its current virtual screen, with the renderer.
    pub fn screen_format(&self) -> &ScreenFormat {
        self.format.on(self.group.adapter())
    }

    /// Whether both are in one share group.
    pub fn shares_with(&self, other: &Self) -> bool {
        self.group.id == other.group.id
    }

    fn caps(&self) -> &Capabilities {
        &self.group.library.0.adapters[self.group.adapter()].caps
    }

    pub(crate) fn new_header(&self, kind: ObjectKind, label: Option<Arc<str>>) -> Header {
        Header::new(&self.maker, kind, label)
    }

    #[inline]
    pub(crate) fn ensure_usable(&self, header: &Header) -> Result<()> {
        header.check(&self.maker)
    }

    /// Drops what it has looked up, if the share group has changed since.
    #[inline]
    fn catch_up(&mut self) -> Result<()> {
        let epoch = self.group.epoch();
        if epoch != self.epoch {
            self.group.ensure_alive()?;
            self.epoch = epoch;
            self.shapes.forget();
            self.drop_aim();
        }
        Ok(())
    }
}

#[cfg(feature = "shaders")]
impl Context {
    /// Compiles a program.
    ///
    /// # Errors
    /// `BadProgram`, with the line at fault.
    pub fn create_program(&mut self, source: crate::ProgramSource) -> Result<crate::Program> {
        self.create_program_with(source, &crate::ProgramOptions::new())
    }

    /// As [`create_program`](Self::create_program), with options.
    pub fn create_program_with(
        &mut self,
        source: crate::ProgramSource,
        options: &crate::ProgramOptions,
    ) -> Result<crate::Program> {
        aglow_stream::scope!("compile program");
        logged!(self, "create_program({options:?})");
        self.checked(|context| {
            let code = crate::shader::compile(source)?;
            let header = context.new_header(ObjectKind::Program, options.label.clone());
            header.set_size((code.vertex[0].len() + code.fragment.len()) as u64 * 4, true);
            Ok(crate::Program::new(header, code))
        })
    }
}

/// Dropping a context flushes it, and detaches it from every window.
impl Drop for Context {
    fn drop(&mut self) {
        self.recorder = None;
        self.worker = None;
        self.leave_drawable();
        self.submit();
        for window in std::mem::take(&mut self.windows).iter().filter_map(Weak::upgrade) {
            crate::Window(window).leave(self.id);
        }
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let renderer = self.screen_format().renderer().name();
        f.debug_struct("Context")
            .field("renderer", &renderer)
            .field("drawable_size", &self.drawable_size())
            .finish_non_exhaustive()
    }
}
