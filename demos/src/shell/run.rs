//! Runs a demo under winit, or with no event loop.

use std::sync::Arc;

use aglow::winit::application::ApplicationHandler;
use aglow::winit::dpi::PhysicalSize;
use aglow::winit::event::WindowEvent;
use aglow::winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use aglow::winit::window::{Window as NativeWindow, WindowId};
use aglow::{Context, FormatRequest, Library, Size, Window};
use anyhow::{Context as _, Result};
use clap::parser::ValueSource;
use clap::{ArgMatches, FromArgMatches};

use super::input::{Input, Translator};
use super::{Demo, Options, Session, print};

/// What a demo starts from.
pub struct Setup<'a> {
    session: &'a Session,
    event_loop: Option<&'a ActiveEventLoop>,
    windows: Vec<Window>,
    ids: Vec<WindowId>,
}

impl Setup<'_> {
    /// The library, with the renderers that `--renderer` leaves.
    pub fn library(&self) -> &Library {
        self.session.library()
    }

    /// The common flags.
    pub fn options(&self) -> &Options {
        self.session.options()
    }

    /// Random numbers, which are the same in every run with `--frames`.
    pub fn random(&self) -> fastrand::Rng {
        match self.options().frames {
            Some(_) => fastrand::Rng::with_seed(1),
            None => fastrand::Rng::new(),
        }
    }

    /// Opens a window of `--size`, named after the demo.
    pub fn window(&mut self) -> Result<Window> {
        self.window_with(self.session.name(), self.options().size)
    }

    /// Opens a window, which is headless if the run is. The shell passes it its events.
    pub fn window_with(&mut self, title: &str, size: Size) -> Result<Window> {
        let window = match self.event_loop {
            None => Window::headless(self.library(), size),
            Some(event_loop) => {
                let attributes = NativeWindow::default_attributes()
                    .with_title(format!("Aglow: {title}"))
                    .with_inner_size(PhysicalSize::new(size.width, size.height));
                let native =
                    event_loop.create_window(attributes).context("cannot open a window")?;
                self.ids.push(native.id());
                Window::from_winit(self.library(), Arc::new(native))?
            }
        };
        self.windows.push(window.clone());
        Ok(window)
    }

    /// A context in a new window, at the swap interval that was asked for.
    pub fn context(&mut self, request: &FormatRequest) -> Result<Context> {
        let mut context = Context::new(&self.library().choose_format(request)?)?;
        context.attach_window(&self.window()?)?;
        context.set_swap_interval(self.options().interval());
        Ok(context)
    }
}

pub(super) fn run<D: Demo>(
    name: &'static str,
    mut options: Options,
    matches: &ArgMatches,
) -> Result<()> {
    let flags = D::Flags::from_arg_matches(matches)?;
    if D::OFFSCREEN {
        options.headless = true;
        options.screenshot.get_or_insert_with(|| format!("{name}.png").into());
    }
    let mut session = Session::new(name, options)?;
    if let Some(lines) = D::answer(&flags, session.library())? {
        return print(&lines.iter().map(|line| format!("{line}\n")).collect::<String>());
    }
    if !session.options().headless {
        match EventLoop::new() {
            Ok(event_loop) => {
                let has_default_size =
                    matches.value_source("size") == Some(ValueSource::DefaultValue);
                let waiting = Some((flags, session));
                let app =
                    Windowed::<D> { waiting, has_default_size, running: None, result: Ok(()) };
                return app.run(event_loop);
            }
            Err(_) => session.go_without_display(),
        }
    }
    let mut running = Running::<D>::start(flags, session, None)?;
    while !running.session.is_over() {
        running.frame()?;
    }
    running.finish()
}

struct Running<D> {
    session: Session,
    demo: D,
    windows: Vec<Window>,
    ids: Vec<WindowId>,
    translator: Translator,
}

impl<D: Demo> Running<D> {
    fn start(
        flags: D::Flags,
        session: Session,
        event_loop: Option<&ActiveEventLoop>,
    ) -> Result<Self> {
        let mut setup =
            Setup { session: &session, event_loop, windows: Vec::new(), ids: Vec::new() };
        let demo = D::new(flags, &mut setup)?;
        let Setup { windows, ids, .. } = setup;
        Ok(Self { session, demo, windows, ids, translator: Translator::default() })
    }

    fn frame(&mut self) -> Result<()> {
        let frame = self.session.begin_frame(self.demo.context(), &self.windows)?;
        self.demo.frame(&frame)?;
        let stats = self.demo.stats();
        let status = [&self.demo.status(), D::KEYS].join("\n");
        let context = self.demo.context().context("the demo has no context to draw with")?;
        self.session.end_frame(context, &self.windows, stats, &status)
    }

    /// Whether to go on.
    fn event(&mut self, id: WindowId, event: &WindowEvent) -> Result<bool> {
        let Some(index) = self.ids.iter().position(|other| *other == id) else { return Ok(true) };
        let window = &self.windows[index];
        window.handle_event(event);
        if self.session.is_over() && *event == WindowEvent::RedrawRequested {
            window.redraw()?;
        }
        match self.translator.translate(event, window.size().height) {
            Some(Input::Quit) => return Ok(false),
            Some(Input::ToggleStats) => self.session.toggle_stats(),
            Some(Input::Key(key)) => self.demo.key(key)?,
            Some(Input::Pointer(pointer)) => self.demo.pointer(pointer)?,
            None => {}
        }
        Ok(true)
    }

    fn finish(&mut self) -> Result<()> {
        self.session.finish(self.demo.context(), &self.windows)
    }
}

struct Windowed<D: Demo> {
    waiting: Option<(D::Flags, Session)>,
    has_default_size: bool,
    running: Option<Running<D>>,
    result: Result<()>,
}

impl<D: Demo> Windowed<D> {
    fn run(mut self, event_loop: EventLoop<()>) -> Result<()> {
        // Swaps set the pace, even while a window is hidden.
        event_loop.set_control_flow(ControlFlow::Poll);
        let ended = event_loop.run_app(&mut self).context("the display went away");
        self.result.and(ended)
    }

    /// Runs a step that says whether to go on.
    fn step(
        &mut self,
        event_loop: &ActiveEventLoop,
        step: impl FnOnce(&mut Running<D>) -> Result<bool>,
    ) {
        let Some(running) = &mut self.running else { return };
        self.result = match step(running) {
            Ok(true) => return,
            Ok(false) => running.finish(),
            Err(error) => Err(error),
        };
        self.running = None;
        event_loop.exit();
    }
}

impl<D: Demo> ApplicationHandler for Windowed<D> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let Some((flags, mut session)) = self.waiting.take() else { return };
        let display =
            event_loop.primary_monitor().or_else(|| event_loop.available_monitors().next());
        let factor = display.map_or(1.0, |display| display.scale_factor());
        session.scale_for_display(factor, self.has_default_size);
        match Running::start(flags, session, Some(event_loop)) {
            Ok(running) => self.running = Some(running),
            Err(error) => {
                self.result = Err(error);
                event_loop.exit();
            }
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, id: WindowId, event: WindowEvent) {
        self.step(event_loop, |running| running.event(id, &event));
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        self.step(event_loop, |running| {
            if running.session.is_over() {
                event_loop.set_control_flow(ControlFlow::Wait);
                return Ok(running.session.options().hold);
            }
            running.frame().map(|()| true)
        });
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // On macOS, Quit comes straight here.
        if let Some(mut running) = self.running.take() {
            self.result = running.finish();
        }
    }
}
