//! A real Bevy app, drawn by `AglowPlugin`. The scene is in `scene.rs`; this file ties the app to
//! the flags that every demo takes.

mod scene;

use std::cell::RefCell;
use std::panic;
use std::rc::Rc;

use aglow_bevy::bevy_app::PluginGroupBuilder;
use aglow_bevy::bevy_log::LogPlugin;
use aglow_bevy::bevy_window::{PrimaryWindow, WindowCloseRequested};
use aglow_bevy::prelude::*;
use aglow_ecs::{
    FrameStats, Render, RenderError, RenderSystems, Renderers, Surfaces, SwapInterval,
};
use bevy_ecs::system::SystemParam;

use crate::shell::{self, Options, Session};

/// Outlives the app, which its runner consumes.
struct Run {
    session: Session,
    /// How it ended, once it has.
    outcome: Option<shell::Result<()>>,
}

pub fn run(options: Options) -> shell::Result<()> {
    let mut session = Session::new("bevy", options)?;
    let windowed = (!session.options().headless).then(|| try_windowed(session.options()));
    let mut app = windowed.flatten().unwrap_or_else(|| {
        if !session.options().headless {
            session.go_without_display();
        }
        app_with(HeadlessAglowPlugins.build(), session.options())
    });
    let interval = SwapInterval(session.options().interval());
    let world = app.world_mut();
    let window = world.query_filtered::<Entity, With<PrimaryWindow>>().single(world)?;
    world.entity_mut(window).insert(interval);
    world.insert_resource(Renderers::new(session.library().clone()));

    let run = Rc::new(RefCell::new(Run { session, outcome: None }));
    app.insert_non_send(run.clone())
        .add_plugins(scene::plugin)
        .add_systems(First, begin_frame)
        .add_systems(Render, end_frame.after(RenderSystems::Present))
        .run();
    run.borrow_mut().outcome.take().unwrap_or(Ok(()))
}

/// `WinitPlugin` has no way to say that there is no display but to panic.
fn try_windowed(options: &Options) -> Option<App> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let app = panic::catch_unwind(|| app_with(AglowPlugins.build(), options));
    panic::set_hook(hook);
    app.ok()
}

fn app_with(plugins: PluginGroupBuilder, options: &Options) -> App {
    let size = (options.size.width, options.size.height);
    let resolution = aglow_bevy::bevy_window::WindowResolution::from(size);
    let windows = WindowPlugin {
        primary_window: Some(Window {
            title: "Aglow: bevy".into(),
            resolution: resolution.with_scale_factor_override(1.0),
            resize_constraints: WindowResizeConstraints {
                min_width: 1.0,
                min_height: 1.0,
                ..Default::default()
            },
            ..Default::default()
        }),
        // The window has to outlast the screenshot.
        close_when_requested: false,
        ..Default::default()
    };
    let mut app = App::new();
    app.add_plugins(plugins.disable::<LogPlugin>().set(windows));
    app
}

#[derive(SystemParam)]
struct Shell<'w, 's> {
    run: NonSend<'w, Rc<RefCell<Run>>>,
    window: Single<'w, 's, Entity, With<PrimaryWindow>>,
    surfaces: ResMut<'w, Surfaces>,
    exit: MessageWriter<'w, AppExit>,
}

impl Shell<'_, '_> {
    /// Runs a step that says whether to go on, with the window's context once it has one.
    fn step(
        &mut self,
        step: impl FnOnce(
            &mut Session,
            Option<&mut aglow::Context>,
            &[aglow::Window],
        ) -> shell::Result<bool>,
    ) {
        let Run { session, outcome: outcome @ None } = &mut *self.run.borrow_mut() else { return };
        let window = self.surfaces.window(*self.window).cloned();
        let mut context = self.surfaces.context(*self.window).ok();
        *outcome = Some(match step(session, context.as_deref_mut(), window.as_slice()) {
            Ok(true) => return,
            Ok(false) => session.finish(context, window.as_slice()),
            Err(error) => Err(error),
        });
        self.exit.write(AppExit::Success);
    }
}

fn begin_frame(mut shell: Shell, mut commands: Commands) {
    shell.step(|session, context, windows| {
        if !session.is_over() {
            commands.insert_resource(session.begin_frame(context, windows)?);
        }
        Ok(true)
    });
}

fn end_frame(
    mut shell: Shell,
    stats: Res<FrameStats>,
    keys: Res<ButtonInput<KeyCode>>,
    mut closes: MessageReader<WindowCloseRequested>,
    mut errors: MessageReader<RenderError>,
) {
    shell.step(|session, context, windows| {
        if let Some(fault) = errors.read().next() {
            return Err(fault.error.clone().into());
        }
        if keys.any_just_pressed([KeyCode::KeyI, KeyCode::F1]) {
            session.toggle_stats();
        }
        if let Some(context) = context.filter(|_| !session.is_over()) {
            session.end_frame(context, windows, stats.work, "")?;
        }
        let quits = keys.just_pressed(KeyCode::Escape) || closes.read().next().is_some();
        Ok(!quits && (!session.is_over() || session.options().hold))
    });
}
