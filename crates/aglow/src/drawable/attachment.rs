//! What a context is attached to.

use std::sync::{Arc, Weak};

use aglow_stream::{ImageView, Memory};
use aglow_types::limits::MAX_COLOR_TARGETS;
use aglow_types::texture::Plane;
use aglow_types::{Result, Size, ensure, error};

use super::{Buffers, ColorBuffer, ColorPlane, Pbuffer, Surface};
use crate::object::{ContextToken, LoanShared};
use crate::share_group::Member;
use crate::window::Placement;
use crate::{BlockLayout, Texture, Window};

pub(crate) struct Attachment {
    pub surface: Arc<Surface>,
    pub kind: DrawableKind,
    /// Whether a front buffer has been drawn to since it was last shown.
    pub front_changed: bool,
    /// The surface's size when this context last looked. Another may have resized it since.
    pub seen_size: Size,
}

pub(crate) enum DrawableKind {
    Window(Window),
    Pbuffer(Pbuffer, Plane),
    Textures,
    Memory(Arc<LoanShared>, Arc<dyn Memory>, BlockLayout),
}

impl Attachment {
    pub fn new(surface: Arc<Surface>, kind: DrawableKind) -> Self {
        Self { seen_size: surface.size(), surface, kind, front_changed: false }
    }

    pub fn window(&self) -> Option<&Window> {
        match &self.kind {
            DrawableKind::Window(window) => Some(window),
            _ => None,
        }
    }

    /// Places the surface in its window, and gives the size that its buffers should have.
    /// `largest` is the renderer's longest side of a render target.
    pub fn place(&self, mut placement: Placement, largest: u32) -> Size {
        let (old, limit) = {
            let buffers = self.surface.buffers.lock();
            (buffers.size, largest / buffers.scale)
        };
        if let Some(rect) = &mut placement.rect {
            (rect.width, rect.height) = (rect.width.min(limit), rect.height.min(limit));
        }
        let wanted = self.window().and_then(|window| window.place(&self.surface, placement));
        wanted.map_or(old, |size| Size::new(size.width.min(limit), size.height.min(limit)))
    }
}

/// The contexts that have been attached to a drawable. AGL sets the viewport at a first attach only.
#[derive(Default)]
pub(crate) struct Visitors(Vec<Weak<ContextToken>>);

impl Visitors {
    /// Notes a visit, and says whether it is the first.
    pub fn add(&mut self, visitor: &Arc<ContextToken>) -> bool {
        self.0.retain(|other| other.strong_count() > 0);
        let is_first = !self.0.iter().any(|other| other.as_ptr() == Arc::as_ptr(visitor));
        self.0.extend(is_first.then(|| Arc::downgrade(visitor)));
        is_first
    }
}

/// The buffers of a drawable that is made of textures.
pub(crate) fn texture_buffers(
    member: &Member,
    colors: &[(&Texture, Plane)],
    depth: Option<(&Texture, Plane)>,
) -> Result<Buffers> {
    ensure!(
        colors.len() <= MAX_COLOR_TARGETS,
        LimitExceeded,
        "{} colour textures are over the limit of {MAX_COLOR_TARGETS}; draw in two passes",
        colors.len()
    );
    let mut planes: Vec<ColorPlane> = Vec::new();
    for &(texture, plane) in colors {
        let view = target_view(member, texture, plane, false)?;
        ensure!(
            planes.iter().all(|other| other.resolved.image.id() != view.image.id()),
            BadDrawable,
            "{texture:?} is attached twice; give each texture once"
        );
        planes.push(ColorPlane::new(ColorBuffer::Texture(planes.len() as u8), view, None));
    }
    let depth =
        depth.map(|(texture, plane)| target_view(member, texture, plane, true)).transpose()?;
    let mut sizes = planes.iter().map(|plane| &plane.resolved).chain(&depth).map(ImageView::size);
    let size = sizes.next().ok_or_else(|| {
        error!(BadDrawable, "no texture was given; give a colour or a depth texture")
    })?;
    ensure!(
        sizes.all(|other| other == size),
        BadDrawable,
        "the attached textures differ in size; make them all {size}"
    );
    Ok(Buffers { format: None, size, scale: 1, colors: planes, depth, accum: None })
}

fn target_view(member: &Member, texture: &Texture, plane: Plane, depth: bool) -> Result<ImageView> {
    member.ensure_usable(texture.header())?;
    let image = texture.own_image()?;
    ensure!(
        image.desc.target,
        BadDrawable,
        "{texture:?} cannot be drawn to; make it with `TextureOptions::render_target`"
    );
    ensure!(
        texture.layout().is_depth() == depth,
        BadDrawable,
        "{texture:?} is {:?}; attach depth textures as depth, and the others as colour",
        texture.layout()
    );
    texture.view(image.clone(), plane)
}
