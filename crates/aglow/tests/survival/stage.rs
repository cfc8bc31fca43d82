//! What the tests stand on: libraries with two renderers, windows, and injected faults.

use std::cell::Cell;
use std::fmt::Debug;
use std::rc::Rc;
use std::sync::Arc;

use aglow::testing::{Fault, set_plan};
use aglow::*;
use aglow_testkit::{
    Driver, Requirement, TestWindow, XServer, context_on_pbuffer, on_each_driver, wait_until,
    with_library,
};

use crate::gallery::{Gallery, SIZE};

/// Enough to show that a frame is right, with few pipelines to compile.
pub fn few(name: &str) -> bool {
    ["patched buffer", "patched texture", "pbuffer"].contains(&name)
}

pub fn plain_context(library: &Library) -> Context {
    context_on_pbuffer(library, &FormatRequest::rgba(), SIZE)
}

/// Runs `body` with both drivers as virtual screens.
pub fn on_two_screens(options: impl Fn(LibraryOptions) -> LibraryOptions, body: impl Fn(&Library)) {
    if Driver::available().len() == Driver::ALL.len() {
        with_library(&options(Driver::options_for_all()), body);
    }
}

pub fn x_server() -> Option<XServer> {
    (!Requirement::Xvfb.is_left_out()).then(XServer::start)
}

/// A context that draws a gallery into a real window.
pub struct Stage {
    pub gallery: Gallery,
    pub context: Context,
    pub window: Window,
    pub native: Arc<TestWindow>,
}

impl Stage {
    pub fn new(
        library: &Library,
        native: Arc<TestWindow>,
        request: FormatRequest,
        wanted: fn(&str) -> bool,
    ) -> Result<Self> {
        let window = Window::new(library, native.clone(), SIZE)?;
        let mut context = Context::new(&library.choose_format(&request.double_buffered())?)?;
        context.attach_window(&window)?;
        Ok(Self { gallery: Gallery::only(&mut context, wanted)?, context, window, native })
    }

    pub fn small(library: &Library, server: &XServer, request: FormatRequest) -> Self {
        Self::new(library, Arc::new(server.window(SIZE.0, SIZE.1)), request, few).unwrap()
    }

    pub fn frame(&mut self) -> Result<()> {
        self.gallery.draw(&mut self.context)?;
        self.context.swap_buffers()
    }

    /// Refills what the latest change lists, and gives its cause.
    pub fn recover(&mut self) -> Option<ChangeCause> {
        let change = self.context.take_renderer_change()?;
        self.gallery.refill(&mut self.context, &change);
        Some(change.cause)
    }

    /// Fails unless the X server comes to show the very next frame, and that is right.
    #[track_caller]
    pub fn check_on_screen(&mut self) {
        // Outside the tiles, a mark tells this frame from every one before it.
        let mark = (self.window.presents() % 200 + 1) as f32 / 255.0;
        self.gallery.check(&mut self.context);
        self.context.set_scissor(Rect::new(SIZE.0 as i32 - 2, SIZE.1 as i32 - 2, 2, 2));
        self.context.clear(Clear::color([mark, 1.0, 0.0, 1.0])).unwrap();
        let drawn = self.context.screenshot().unwrap().to_image();
        self.context.swap_buffers().unwrap();
        wait_until("the window to show the frame", || self.native.capture() == drawn);
    }
}

/// Runs `body` with a small stage on each driver.
pub fn on_each_stage(request: &FormatRequest, mut body: impl FnMut(&mut Stage, &XServer)) {
    let Some(server) = x_server() else { return };
    on_each_driver(|library, _| {
        let mut stage = Stage::small(library, &server, request.clone());
        stage.check_on_screen();
        body(&mut stage, &server);
    });
}

/// This thread's plan of faults, until it is dropped.
pub struct Injection(Rc<Cell<u32>>);

impl Injection {
    pub fn new(mut plan: impl FnMut(&'static str) -> Option<Fault> + 'static) -> Self {
        let count = Rc::new(Cell::new(0));
        let counter = count.clone();
        set_plan(Some(Box::new(move |call| {
            plan(call).inspect(|_| counter.set(counter.get() + 1))
        })));
        Self(count)
    }

    /// Fails the next `times` calls of one function.
    pub fn of(fault: Fault, function: &'static str, times: u32) -> Self {
        let mut left = 0..times;
        Self::new(move |call| (call == function && left.next().is_some()).then_some(fault))
    }

    /// Ends it, and gives how many calls it failed, of which there must be some.
    #[track_caller]
    pub fn end(self) -> u32 {
        assert!(self.0.get() > 0, "the call that should fail was never made");
        self.0.get()
    }
}

impl Drop for Injection {
    fn drop(&mut self) {
        set_plan(None);
    }
}

/// Fails unless `result` is an error of `kind` whose message holds `words`.
#[track_caller]
pub fn refused<T: Debug>(result: Result<T, impl Into<Error>>, kind: ErrorKind, words: &str) {
    let error = result.map_err(Into::into).expect_err(words);
    assert!(error.kind() == kind && error.to_string().contains(words), "got {error:?}");
}
