//! The surfaces of a window: who is attached to each, and where it lies.

use std::sync::Arc;

use aglow_stream::{Id, Image};
use aglow_types::format::ScreenFormat;
use aglow_types::region::Region;
use aglow_types::{Rect, Result, Size, ensure};
use aglow_vulkan::Adapter;

use super::{Composition, Window};
use crate::drawable::{Buffers, Surface};
use crate::share_group::ShareGroup;

/// What a surface's alpha means within its window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Opacity {
    /// Nothing: it hides what is beneath.
    #[default]
    Opaque,
    /// It is blended, and its colours are not yet multiplied by their alpha.
    Straight,
    /// It is blended, and its colours are multiplied already, as [`Blend::ALPHA`](crate::Blend::ALPHA)
    /// leaves them over a clear of zeros.
    Premultiplied,
}

/// Where a surface lies relative to its window's own content.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SurfaceOrder {
    /// In front of it.
    #[default]
    Above,
    /// Behind it, showing through its transparent parts.
    Below,
}

/// The options of a context that are enabled, as its surface takes them.
#[derive(Clone, Default)]
pub(crate) struct Placement {
    pub rect: Option<Rect>,
    pub clip: Option<Arc<Region>>,
    pub backing: Option<Size>,
    pub opacity: Opacity,
    pub order: SurfaceOrder,
}

/// Something to undo when a context leaves the window, by dropping it.
pub(crate) type Guard = Box<dyn Send>;

pub(super) struct Layer {
    pub surface: Arc<Surface>,
    pub group: Arc<ShareGroup>,
    /// 0 if it is one context's alone.
    name: u32,
    users: Vec<(Id, Option<Guard>)>,
    pub placement: Placement,
    /// The left and right front images, as of the latest swap.
    pub shown: [Option<Arc<Image>>; 2],
}

impl Layer {
    fn serves(&self, user: Id) -> bool {
        self.users.iter().any(|(id, _)| *id == user)
    }
}

impl Composition {
    pub(super) fn layer_of(&mut self, surface: &Arc<Surface>) -> Option<&mut Layer> {
        self.layers.iter_mut().find(|layer| Arc::ptr_eq(&layer.surface, surface))
    }

    /// Takes the window system's size, if that has changed.
    pub(super) fn ask_size(&mut self, adapter: &Adapter) {
        let reported = self.native.as_ref().and_then(|native| native.size(adapter));
        if let Some(size) = reported.filter(|_| reported != self.reported_size) {
            (self.size, self.reported_size) = (size, reported);
        }
    }

    /// Takes `user` off its surface. The caller drops what is returned once the composition is unlocked.
    fn remove(&mut self, user: Id) -> Option<(Option<Guard>, Option<Layer>)> {
        let place = self.layers.iter().position(|layer| layer.serves(user))?;
        let users = &mut self.layers[place].users;
        let (_, guard) = users.remove(users.iter().position(|(id, _)| *id == user)?);
        Some((guard, users.is_empty().then(|| self.layers.remove(place))))
    }
}

impl Window {
    /// Whether `adapter` can present to it.
    pub(crate) fn is_reachable_from(&self, adapter: &Adapter) -> bool {
        self.composition().native.as_ref().is_none_or(|native| native.is_supported_by(adapter))
    }

    pub(crate) fn has_surface_of(&self, group: &ShareGroup) -> bool {
        self.composition().layers.iter().any(|layer| layer.group.id == group.id)
    }

    /// Whether the context `user` has a surface in it.
    pub(crate) fn serves(&self, user: Id) -> bool {
        self.composition().layers.iter().any(|layer| layer.serves(user))
    }

    /// Checks that its other share groups are on `adapter`, since one renderer composes them all.
    pub(crate) fn ensure_neighbours_on(&self, adapter: usize, group: &ShareGroup) -> Result<()> {
        ensure!(
            self.composition()
                .layers
                .iter()
                .all(|layer| layer.group.id == group.id || layer.group.adapter() == adapter),
            Mismatch,
            "the window has surfaces on another renderer; put its contexts in one share group, or on one virtual screen"
        );
        Ok(())
    }

    pub(crate) fn refresh_size(&self, adapter: &Adapter) {
        self.composition().ask_size(adapter);
    }

    /// The surface of `user` under `name`, which is made if need be.
    pub(crate) fn join(
        &self,
        user: Id,
        name: u32,
        group: &Arc<ShareGroup>,
        format: &ScreenFormat,
    ) -> Result<Arc<Surface>> {
        let mut composition = self.composition();
        composition.ensure_open()?;
        if let Some(layer) =
            composition.layers.iter().find(|layer| layer.name == name && layer.serves(user))
        {
            return Ok(layer.surface.clone());
        }
        let named = |layer: &Layer| name != 0 && layer.name == name;
        ensure!(
            composition.layers.iter().all(|layer| !named(layer) || layer.group.id == group.id),
            Mismatch,
            "the surface named {name} belongs to another share group; share with its context, or use another name"
        );
        let (guard, left) = composition.remove(user).unwrap_or_default();
        let place = composition.layers.iter().position(named).unwrap_or(composition.layers.len());
        if place == composition.layers.len() {
            let surface = Surface::new(
                group.own(),
                Buffers::new(&group.own(), format, Size::new(1, 1), None),
            );
            let (users, placement, shown) = Default::default();
            composition.layers.push(Layer {
                surface,
                group: group.clone(),
                name,
                users,
                placement,
                shown,
            });
        }
        composition.layers[place].users.push((user, guard));
        let surface = composition.layers[place].surface.clone();
        drop((composition, left));
        group.add_window(self);
        Ok(surface)
    }

    /// Replaces what is undone when `user` leaves.
    pub(crate) fn set_guard(&self, user: Id, guard: Option<Guard>) {
        let mut composition = self.composition();
        let entry = composition
            .layers
            .iter_mut()
            .flat_map(|layer| &mut layer.users)
            .find(|(id, _)| *id == user);
        let old = entry.and_then(|(_, slot)| std::mem::replace(slot, guard));
        drop((composition, old));
    }

    /// Takes `user` off its surface, which disappears with its last user.
    pub(crate) fn leave(&self, user: Id) {
        let removed = self.composition().remove(user);
        let Some((_guard, Some(layer))) = removed else { return };
        let (is_empty, has_content) = {
            let composition = self.composition();
            (composition.layers.is_empty(), composition.content.is_some())
        };
        if layer.shown[0].is_some()
            && (has_content || !is_empty)
            && let Err(error) = self.0.core.present(Some(&layer.group))
        {
            log::warn!("a window still shows a surface that is gone: {error}");
        }
        if is_empty {
            *self.0.core.output.lock() = Default::default();
        }
    }

    /// Places a surface, and gives the size that its buffers should have, if it has any area.
    pub(crate) fn place(&self, surface: &Arc<Surface>, placement: Placement) -> Option<Size> {
        let mut composition = self.composition();
        let size = placement.backing.or(placement.rect.map(Rect::size)).unwrap_or(composition.size);
        composition.layer_of(surface)?.placement = placement;
        (!size.is_empty()).then_some(size)
    }

    pub(crate) fn bring_to_front(&self, surface: &Arc<Surface>) {
        self.composition().layers.sort_by_key(|layer| Arc::ptr_eq(&layer.surface, surface));
    }

    /// Whether it has more than one surface.
    pub(crate) fn is_shared(&self) -> bool {
        self.composition().layers.len() > 1
    }
}
