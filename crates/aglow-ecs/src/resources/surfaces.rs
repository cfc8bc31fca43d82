//! The contexts and windows of surfaces.

use std::collections::BTreeMap;

use aglow::{Context, ContextOption, Result, Size, SwapStatus, Window};
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;
use bevy_ecs::system::NonSendMarker;

use super::groups::same_format;
use super::not_a_target;
use crate::counted_map::CountedMap;
use crate::report::{ErrorLog, is_transient};
use crate::scene::DataId;
use crate::target::redraw::RedrawState;
use crate::*;

/// The contexts and windows of the surfaces.
#[doc(alias = "WindowSurfaces", alias = "ExtractedWindows")]
#[derive(Resource, Default)]
pub struct Surfaces {
    states: CountedMap<Entity, SurfaceState>,
    /// Kept apart, so that a surface can get another context and stay in its window.
    windows: CountedMap<DataId, Result<Window>>,
    /// By share group.
    offscreen_owners: CountedMap<Entity, Entity>,
}

pub(crate) struct SurfaceState {
    pub context: Context,
    pub group: Entity,
    pub redraw: RedrawState,
    pub window: Window,
    window_id: DataId,
    /// The size of its window when that was last looked at.
    window_size: Size,
    /// The size of its buffers.
    pub size: Size,
    order: Option<i32>,
    full_screen: Option<FullScreen>,
}

/// The swap interval of surfaces without a [`SwapInterval`], and what each surface achieves.
#[derive(Resource, Clone, Debug)]
pub struct SwapIntervals {
    /// The default, which is every refresh at first.
    pub default: SwapInterval,
    pub(crate) achieved: BTreeMap<Entity, SwapStatus>,
}

impl Default for SwapIntervals {
    fn default() -> Self {
        Self { default: SwapInterval::every(1), achieved: BTreeMap::new() }
    }
}

impl SwapIntervals {
    /// What a surface's swaps achieve, once it has swapped.
    pub fn status(&self, surface: Entity) -> Option<SwapStatus> {
        self.achieved.get(&surface).copied()
    }
}

impl Surfaces {
    /// How many there are.
    pub fn count(&self) -> usize {
        self.states.len()
    }

    /// A surface's window.
    pub fn window(&self, surface: Entity) -> Option<&Window> {
        Some(&self.get(surface)?.window)
    }

    /// A surface's context, attached to it. Options that no component sets, such as the render
    /// thread, keep what you give them here. To draw as part of a frame, use a [`Canvas`].
    ///
    /// # Errors
    /// `NoDrawable` before the surface's first frame and after its last, and `BadWindow` once its
    /// window is closed.
    pub fn context(&mut self, surface: Entity) -> Result<&mut Context> {
        let surface = self.get_mut(surface).ok_or_else(|| not_a_target(surface))?;
        surface.attach()?;
        Ok(&mut surface.context)
    }

    pub(crate) fn get(&self, surface: Entity) -> Option<&SurfaceState> {
        self.states.get(surface)
    }

    pub(crate) fn get_mut(&mut self, surface: Entity) -> Option<&mut SurfaceState> {
        self.states.get_mut(surface)
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut SurfaceState> {
        self.states.values_mut()
    }

    /// The surface whose context draws a group's off-screen targets.
    pub(crate) fn offscreen_owner(&self, group: Entity) -> Option<Entity> {
        self.offscreen_owners.get(group).copied()
    }
}

#[derive(QueryData)]
pub(crate) struct Settings {
    entity: Entity,
    surface: &'static Surface,
    interval: Option<&'static SwapInterval>,
    limit: Option<&'static SwapLimit>,
    swap_rect: Option<&'static SwapRect>,
    buffer_rect: Option<&'static BufferRect>,
    clip: Option<&'static ClipRegion>,
    backing: Option<&'static BackingSize>,
    opacity: Option<&'static SurfaceOpacity>,
    order: Option<&'static StackOrder>,
    full_screen: Option<&'static FullScreen>,
}

/// Gives an option a value, or turns it off. Says whether that changed anything.
fn set_option<T: PartialEq>(
    context: &mut Context,
    option: ContextOption,
    wanted: Option<T>,
    has: impl FnOnce(&Context, &T) -> bool,
    set: impl FnOnce(&mut Context, T),
) -> bool {
    let (is_on, mut changed) = (wanted.is_some(), wanted.is_some() != context.is_enabled(option));
    if let Some(value) = wanted.filter(|value| !has(context, value)) {
        set(context, value);
        changed = true;
    }
    context.set_enabled(option, is_on);
    changed
}

impl SurfaceState {
    pub fn attach(&mut self) -> Result<()> {
        if self.context.window() == Some(&self.window) {
            return Ok(());
        }
        self.context.attach_window(&self.window)
    }

    fn apply(&mut self, wanted: &SettingsItem, default: SwapInterval) -> Result<()> {
        self.attach()?;
        let context = &mut self.context;
        context.set_swap_interval(wanted.interval.unwrap_or(&default).0);
        context.set_swap_limit(wanted.limit.map_or(1, |limit| limit.0));
        let opacity = wanted.opacity.copied().unwrap_or_default().0;
        let mut changed = context.surface_opacity() != opacity;
        if changed {
            context.set_surface_opacity(opacity);
        }
        changed |= set_option(
            context,
            ContextOption::SwapRect,
            wanted.swap_rect.map(|rect| rect.0),
            |context, &rect| context.swap_rect() == Some(rect),
            Context::set_swap_rect,
        );
        changed |= set_option(
            context,
            ContextOption::BufferRect,
            wanted.buffer_rect.map(|rect| rect.0),
            |context, &rect| context.buffer_rect() == Some(rect),
            Context::set_buffer_rect,
        );
        changed |= set_option(
            context,
            ContextOption::ClipRegion,
            wanted.clip.map(|clip| &clip.0),
            |context, &region| context.clip_region() == Some(region),
            Context::set_clip_region,
        );
        changed |= set_option(
            context,
            ContextOption::BackingSize,
            wanted.backing.map(|size| size.0),
            |context, &size| context.backing_size() == Some(size),
            Context::set_backing_size,
        );
        if let Some(size) = &wanted.surface.size {
            self.window.set_size(size());
        }
        if self.window.size() != self.window_size {
            context.update()?;
        }
        let sizes = (self.window.size(), context.drawable_size().unwrap_or_default());
        if changed || sizes != (self.window_size, self.size) {
            self.redraw.mark_dirty();
        }
        (self.window_size, self.size) = sizes;

        let full_screen =
            wanted.full_screen.filter(|_| !wanted.surface.is_full_screen_by_host).copied();
        if std::mem::replace(&mut self.full_screen, full_screen) != full_screen {
            self.context.attach_window(&self.window)?;
            full_screen.map(|mode| self.enter_full_screen(mode)).transpose()?;
        }
        Ok(())
    }

    #[cfg(feature = "winit")]
    fn enter_full_screen(&mut self, wanted: FullScreen) -> Result<()> {
        let mut mode = aglow::FullScreen::new();
        mode = wanted.size.map_or(mode, |size| mode.size(size));
        mode = wanted.refresh_rate.map_or(mode, |hertz| mode.refresh_rate(hertz));
        mode = wanted.display.map_or(mode, |display| mode.display(display));
        self.context.attach_full_screen(&self.window, mode)
    }

    #[cfg(not(feature = "winit"))]
    fn enter_full_screen(&mut self, _: FullScreen) -> Result<()> {
        Err(error!(BadFullScreen, "full screen needs winit; turn on the `winit` feature"))
    }

    fn raise(&mut self, order: i32) {
        use aglow::SurfaceOrder::{Above, Below};
        self.context.set_surface_order(if order < 0 { Below } else { Above });
        self.context.order_to_front();
        self.order = Some(order);
        self.redraw.mark_dirty();
    }
}

/// Makes, changes and drops contexts and windows, to match the components.
#[expect(clippy::too_many_arguments)]
pub(crate) fn sync(
    wanted: Query<Settings>,
    renderers: Res<Renderers>,
    groups: Res<ShareGroups>,
    mut surfaces: ResMut<Surfaces>,
    mut intervals: ResMut<SwapIntervals>,
    mut errors: ResMut<ErrorLog>,
    mut windows_in_use: Local<CountedMap<DataId, ()>>,
    _main_thread: NonSendMarker,
) {
    scope!("surfaces");
    let Surfaces { states, windows, offscreen_owners } = &mut *surfaces;
    states.retain(|entity, surface| {
        wanted.get(entity).is_ok_and(|wanted| wanted.surface.id == surface.window_id)
            && groups.membership(entity).is_some_and(|(_, context, format)| {
                context.shares_with(&surface.context)
                    && same_format(surface.context.format(), format)
            })
    });
    windows_in_use.clear();
    wanted.iter().for_each(|wanted| windows_in_use.insert(wanted.surface.id, ()));
    windows.retain(|id, window| {
        windows_in_use.contains(id) && !window.as_ref().is_err_and(is_transient)
    });
    intervals.achieved.retain(|&entity, _| states.contains(entity));

    let order_of = |wanted: &SettingsItem| wanted.order.map_or(0, |order| order.0);
    let mut restack = false;
    offscreen_owners.clear();
    for wanted in &wanted {
        let (entity, window_id) = (wanted.entity, wanted.surface.id);
        let Some((group, shared, format)) = groups.membership(entity) else { continue };
        if !states.contains(entity) {
            let open = || renderers.library().and_then(&*wanted.surface.open);
            let made = windows.get_or_insert_with(window_id, open).clone().and_then(|window| {
                let mut context = shared.new_shared_with_format(format)?;
                context.attach_window(&window)?;
                let (redraw, window_size, size, order, full_screen) = Default::default();
                Ok(SurfaceState {
                    context,
                    group,
                    redraw,
                    window,
                    window_id,
                    window_size,
                    size,
                    order,
                    full_screen,
                })
            });
            let Some(surface) = errors.check(entity, made) else { continue };
            states.insert(entity, surface);
        }
        let Some(surface) = states.get_mut(entity) else { continue };
        errors.check(entity, surface.apply(&wanted, intervals.default));
        restack |= surface.order != Some(order_of(&wanted));
        // Attaching to a pbuffer and back would end full screen.
        if surface.full_screen.is_none() {
            let owner = offscreen_owners.get_or_insert_with(group, || entity);
            *owner = std::cmp::min_by_key(*owner, entity, |entity| entity.index());
        }
    }
    if restack {
        let mut all: Vec<_> = wanted.iter().map(|it| (order_of(&it), it.entity)).collect();
        all.sort_by_key(|&(order, entity)| (order, entity.index()));
        for (order, entity) in all {
            states.get_mut(entity).into_iter().for_each(|surface| surface.raise(order));
        }
    }
}
