//! The context: a facade, with its public calls by topic. Each logs the call, and hands it to the
//! part that owns the rule.

/// Adds a line to the call log, if that is on.
macro_rules! logged {
    ($context:ident, $($text:tt)+) => {
        if $context.diagnostics.log.is_some() {
            $context.diagnostics.write(format_args!($($text)+));
        }
    };
}

/// Inside a list, records the call as a closure over copies of its arguments, and returns.
macro_rules! recorded {
    ($context:ident, [$($name:ident = $copy:expr),*], $replay:expr) => {
        if let Some(list) = &mut $context.list {
            $(let $name = $copy;)*
            let action = $crate::object::Action::Other(Box::new($replay));
            return list.add(&mut $context.recorder.state, action);
        }
    };
}

mod attach;
mod blocks;
mod buffers;
mod current;
mod draw;
mod flush;
#[cfg(feature = "winit")]
mod full_screen;
mod immediate;
mod lists;
mod mapping;
mod options;
mod profiling;
#[cfg(feature = "shaders")]
mod programs;
mod raster;
mod read;
mod screens;
mod state;
mod swap;
#[cfg(feature = "fonts")]
mod text;
mod textures;

use std::fmt;
use std::sync::Arc;

use aglow_types::Result;
use aglow_types::format::ScreenFormat;
use aglow_types::pixels::Pixels;
use aglow_types::texture::Plane;

pub use self::immediate::Immediate;
pub use self::mapping::Mapping;
pub use self::options::ContextOption;
use self::options::EnabledOptions;
use crate::classic::{ListRecorder, RasterPosition};
use crate::diagnostics::Diagnostics;
use crate::record::Recorder;
use crate::share_group::{Member, ShareGroup};
use crate::transfer::{BufferWriter, HostMemory, Readbacks, Uploader};
use crate::window::SurfaceOptions;
use crate::{PixelFormat, Texture};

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
#[doc(alias = "Device", alias = "Queue", alias = "CommandEncoder", alias = "RenderPass")]
pub struct Context {
    /// While a display list is recorded.
    list: Option<Box<ListRecorder>>,
    recorder: Recorder,
    raster: RasterPosition,
    enabled: EnabledOptions,
    surface_options: SurfaceOptions,
    diagnostics: Diagnostics,
    format: PixelFormat,
}

impl Context {
    /// A context in a share group of its own, with no drawable.
    #[doc(alias = "aglCreateContext")]
    pub fn new(format: &PixelFormat) -> Result<Self> {
        Ok(Self::join(format, ShareGroup::new(format)?))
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
        self.group().ensure_alive()?;
        self.format.ensure_same_renderers(format)?;
        Ok(Self::join(format, self.group().clone()))
    }

    fn join(format: &PixelFormat, group: Arc<ShareGroup>) -> Self {
        let enabled = EnabledOptions::default();
        Self {
            list: None,
            recorder: Recorder::new(Member::join(group), enabled.switches()),
            raster: RasterPosition::default(),
            enabled,
            surface_options: SurfaceOptions::default(),
            diagnostics: Diagnostics::default(),
            format: format.clone(),
        }
    }

    /// The format that it was made with.
    pub fn format(&self) -> &PixelFormat {
        &self.format
    }

    /// Its format on its current virtual screen, with the renderer.
    pub fn screen_format(&self) -> &ScreenFormat {
        self.format.on(self.group().adapter())
    }

    /// Whether both are in one share group.
    pub fn shares_with(&self, other: &Self) -> bool {
        self.group().id == other.group().id
    }

    /// Runs the body of a public call, and shows its error to the log and the hook.
    #[inline]
    fn report_errors<T>(&mut self, call: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        call(self).inspect_err(|error| self.diagnostics.saw_error(error))
    }

    fn buffers(&mut self) -> BufferWriter<'_> {
        BufferWriter::new(&mut self.recorder)
    }

    fn uploader(&mut self) -> Uploader<'_> {
        Uploader::new(&mut self.recorder)
    }

    fn readbacks(&mut self) -> Readbacks<'_> {
        Readbacks::new(&mut self.recorder)
    }

    fn host_memory(&mut self) -> HostMemory<'_> {
        HostMemory::new(&mut self.recorder)
    }

    fn group(&self) -> &Arc<ShareGroup> {
        &self.recorder.member.group
    }

    #[inline]
    fn advise_on_pixels(
        &mut self,
        texture: &Texture,
        place: Option<(Plane, (u32, u32))>,
        pixels: &Pixels,
    ) {
        if let Some(adviser) = self.diagnostics.adviser() {
            adviser.saw_pixels(&self.recorder.member, texture, place, pixels);
        }
    }
}

/// Dropping a context flushes it, and detaches it from every window.
impl Drop for Context {
    fn drop(&mut self) {
        self.list = None;
        self.recorder.member.stop_render_thread();
        self.leave_drawable();
        self.recorder.submit();
        self.group().windows().iter().for_each(|window| window.leave(self.recorder.member.id));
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
