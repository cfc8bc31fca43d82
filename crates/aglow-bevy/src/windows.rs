//! Windows become surfaces.

use std::sync::Arc;

use aglow::{Error, ErrorKind, FormatRequest, Opacity, Result};
use aglow_ecs::{
    Background, Format, FullScreen, RenderError, Surface, SurfaceOpacity, Surfaces, SwapInterval,
};
use bevy_camera::ClearColor;
use bevy_ecs::prelude::*;
use bevy_ecs::system::NonSendMarker;
use bevy_window::{
    CompositeAlphaMode, Monitor, MonitorSelection, OnMonitor, PresentMode, PrimaryMonitor,
    RawHandleWrapper, VideoModeSelection, Window, WindowMode, WindowOccluded,
};
use bevy_winit::EventLoopProxyWrapper;

use crate::linear;
use crate::sync::{SyncComponent, report};

/// On a window that the plugin gave its surface.
#[derive(Component)]
pub(crate) struct Opened {
    has_handle: bool,
    is_occluded: bool,
}

/// Bevy's defaults: reversed floating-point depth, and four samples.
pub(crate) fn base_format() -> FormatRequest {
    FormatRequest::rgba().alpha(8).depth(32).samples(4)
}

type WindowData<'a> =
    (Entity, &'a Window, Option<&'a RawHandleWrapper>, Option<&'a mut Opened>, Has<Surface>);

#[expect(clippy::too_many_arguments)]
pub(crate) fn open(
    mut windows: Query<WindowData>,
    closed: Query<Entity, (With<Opened>, Without<Window>)>,
    surfaces: Res<Surfaces>,
    winit: Option<Res<EventLoopProxyWrapper>>,
    mut occlusions: MessageReader<WindowOccluded>,
    mut errors: MessageWriter<RenderError>,
    mut commands: Commands,
    _main_thread: NonSendMarker,
) {
    // SAFETY: this system, and the one in which a surface takes its handles, run on the main thread.
    let native = |handle: &RawHandleWrapper| Arc::new(unsafe { handle.get_handle() });
    for (entity, window, handle, opened, has_surface) in &mut windows {
        let (width, height) = window.physical_size().into();
        let has_handle = handle.is_some();
        match (opened, surfaces.window(entity)) {
            (None, _) if !has_surface && (has_handle || winit.is_none()) => {
                let surface = match handle {
                    Some(handle) => Surface::native(native(handle), (width, height)),
                    None => Surface::headless(width, height),
                };
                let opened = Opened { has_handle, is_occluded: false };
                commands.entity(entity).insert((surface.full_screen_by_host(), opened));
            }
            (Some(mut opened), Some(aglow_window)) if opened.has_handle != has_handle => {
                opened.has_handle = has_handle;
                aglow_window.suspend();
                if let Some(Err(error)) = handle.map(|handle| aglow_window.resume(native(handle))) {
                    report(&mut errors, entity, error);
                }
            }
            _ => {}
        }
    }
    for occlusion in occlusions.read() {
        if let Ok((.., Some(mut opened), _)) = windows.get_mut(occlusion.window) {
            opened.is_occluded = occlusion.occluded;
        }
    }
    for entity in &closed {
        commands.entity(entity).remove::<(Opened, Surface)>();
    }
}

pub(crate) fn sync(
    windows: Query<(Entity, &Window), With<Opened>>,
    surfaces: Res<Surfaces>,
    clear: Res<ClearColor>,
    mut commands: Commands,
) {
    for (entity, window) in &windows {
        if let Some(aglow_window) = surfaces.window(entity) {
            aglow_window.set_size(<(u32, u32)>::from(window.physical_size()));
        }
        let interval = match window.present_mode {
            PresentMode::AutoVsync | PresentMode::Fifo => SwapInterval::every(1),
            PresentMode::FifoRelaxed => SwapInterval::ADAPTIVE,
            PresentMode::AutoNoVsync | PresentMode::Immediate | PresentMode::Mailbox => {
                SwapInterval::IMMEDIATE
            }
        };
        let opacity = match window.composite_alpha_mode {
            _ if !window.transparent => Opacity::Opaque,
            CompositeAlphaMode::Opaque => Opacity::Opaque,
            CompositeAlphaMode::PostMultiplied => Opacity::Straight,
            _ => Opacity::Premultiplied,
        };
        commands
            .entity(entity)
            .sync(Some(interval))
            .sync(Some(SurfaceOpacity(opacity)))
            .sync(Some(Background::Color(linear(clear.0))))
            .sync(Some(Format(base_format().srgb().double_buffered())));
    }
}

/// Tells Aglow's windows what no component of a surface says.
pub(crate) fn sync_properties(
    windows: Query<(Entity, &Window, &Opened, Option<&OnMonitor>)>,
    monitors: Query<&Monitor>,
    surfaces: Res<Surfaces>,
) {
    for (entity, window, opened, monitor) in &windows {
        let Some(aglow_window) = surfaces.window(entity) else { continue };
        aglow_window.set_scale_factor(window.resolution.base_scale_factor().into());
        aglow_window.set_transparent(window.transparent);
        aglow_window.set_hidden(opened.is_occluded || !window.visible);
        let monitor = monitor.and_then(|monitor| monitors.get(monitor.0).ok());
        aglow_window
            .set_refresh_millihertz(monitor.and_then(|monitor| monitor.refresh_rate_millihertz));
    }
}

type FullScreenWindow<'a> = (&'a mut Window, Option<Ref<'a, FullScreen>>, Ref<'a, Opened>, Entity);
type Monitors<'w, 's> = Query<'w, 's, (Entity, &'static Monitor, Has<PrimaryMonitor>)>;

fn mode_for(wanted: &FullScreen, monitors: &Monitors) -> Result<WindowMode> {
    let refuse = |why| Error::new(ErrorKind::BadFullScreen, why);
    let mut all: Vec<_> = monitors.iter().collect();
    all.sort_by_key(|&(entity, _, is_primary)| (!is_primary, entity.index()));
    let display = wanted.display.unwrap_or(0);
    let &(entity, monitor, _) = all.get(display).ok_or_else(|| {
        refuse(format!("there is no display {display}; choose one below {}", all.len()))
    })?;
    let current = monitor.physical_size();
    let size = wanted.size.map_or(current, |size| (size.width, size.height).into());
    if size == current && wanted.refresh_rate.is_none() {
        return Ok(WindowMode::BorderlessFullscreen(MonitorSelection::Entity(entity)));
    }
    let modes = monitor.video_modes.iter().filter(|mode| {
        let hertz = (mode.refresh_rate_millihertz + 500) / 1000;
        mode.physical_size == size && wanted.refresh_rate.is_none_or(|wanted| wanted == hertz)
    });
    let rate = monitor.refresh_rate_millihertz.unwrap_or(60_000);
    let mode =
        modes.min_by_key(|mode| (mode.refresh_rate_millihertz.abs_diff(rate), !mode.bit_depth));
    let mode = mode.ok_or_else(|| {
        refuse(format!("no mode suits {wanted:?}; choose one of the `Monitor`'s video modes"))
    })?;
    Ok(WindowMode::Fullscreen(
        MonitorSelection::Entity(entity),
        VideoModeSelection::Specific(*mode),
    ))
}

/// Turns `FullScreen` into Bevy's own window mode.
pub(crate) fn sync_full_screen(
    mut windows: Query<FullScreenWindow>,
    monitors: Monitors,
    mut removed: RemovedComponents<FullScreen>,
    mut errors: MessageWriter<RenderError>,
) {
    for entity in removed.read() {
        if let Ok((mut window, None, ..)) = windows.get_mut(entity) {
            window.mode = WindowMode::Windowed;
        }
    }
    for (mut window, wanted, opened, entity) in &mut windows {
        let wanted = wanted.filter(|wanted| wanted.is_changed() || opened.is_added());
        match wanted.map(|wanted| mode_for(&wanted, &monitors)) {
            Some(Ok(mode)) => window.mode = mode,
            Some(Err(error)) => report(&mut errors, entity, error),
            None => {}
        }
    }
}
