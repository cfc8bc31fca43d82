//! The objects of a share group, and what they all have in common.

mod block;
mod buffer;
mod list;
mod mesh;
mod order;
mod program;
mod texture;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};

use aglow_stream::{Id, Owner};
use aglow_types::{Result, ensure};
use foldhash::HashMap;
use parking_lot::Mutex;

pub(crate) use self::block::LoanShared;
pub use self::block::{Block, BlockLayout, Loan, Refused};
pub use self::buffer::{Buffer, BufferOptions};
pub use self::list::List;
pub(crate) use self::list::{Action, Body, JoinedDraw, Step};
pub use self::mesh::{Mesh, MeshBuilder};
pub(crate) use self::order::{IndexSource, decode, draw_order, end_of};
pub(crate) use self::program::Follows;
pub use self::program::{Program, ProgramOptions, Uniform};
pub use self::texture::{Texture, TextureOptions};
pub(crate) use self::texture::{TextureContents, TextureShared};

/// Names an object. No other object ever gets the same one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub(crate) Id);

/// A kind of object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ObjectKind {
    /// A [`Buffer`].
    Buffer,
    /// A [`Texture`].
    Texture,
    /// A [`Pbuffer`](crate::Pbuffer).
    Pbuffer,
    /// A [`Program`].
    Program,
    /// A [`List`].
    List,
    /// A font.
    Font,
    /// A [`Bitmap`](crate::Bitmap).
    Bitmap,
}

/// A live object, as [`Context::live_objects`](crate::Context::live_objects) lists it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ObjectInfo {
    /// Its id.
    pub id: ObjectId,
    /// Its kind.
    pub kind: ObjectKind,
    /// Its label, which graphics debuggers show too.
    pub label: Option<Arc<str>>,
    /// The size of its contents.
    pub bytes: u64,
    /// Whether Aglow keeps a copy of that size, to rebuild it after a lost device.
    pub keeps_copy: bool,
}

/// The live objects of one share group.
#[derive(Default)]
pub(crate) struct Registry(Mutex<HashMap<ObjectId, Entry>>);

struct Entry {
    info: ObjectInfo,
    /// Dangling unless it is a texture or pbuffer.
    texture: Weak<TextureShared>,
}

impl Registry {
    pub fn holds(&self, id: ObjectId) -> bool {
        self.0.lock().contains_key(&id)
    }

    pub fn texture(&self, id: ObjectId) -> Option<Texture> {
        let shared = self.0.lock().get(&id)?.texture.upgrade()?;
        Some(Texture { sampler: shared.options.first_sampler(), shared })
    }

    pub fn list(&self) -> Vec<ObjectInfo> {
        let mut all: Vec<_> = self.0.lock().values().map(|entry| entry.info.clone()).collect();
        all.sort_unstable_by_key(|info| info.id);
        all
    }
}

/// A context, as the objects that it made know it.
pub(crate) struct ContextToken {
    group: Id,
    registry: Arc<Registry>,
    flushes: AtomicU64,
}

impl ContextToken {
    pub fn new(group: Id, registry: Arc<Registry>) -> Arc<Self> {
        Arc::new(Self { group, registry, flushes: AtomicU64::new(0) })
    }

    pub fn count_flush(&self) {
        self.flushes.fetch_add(1, Ordering::Release);
    }
}

/// A moment in one context's work, which other contexts can rely on once that has flushed.
pub(crate) struct FlushPoint {
    context: Arc<ContextToken>,
    earlier_flushes: u64,
}

impl FlushPoint {
    pub fn now(context: &Arc<ContextToken>) -> Self {
        Self { context: context.clone(), earlier_flushes: context.flushes.load(Ordering::Relaxed) }
    }

    #[inline]
    pub fn is_in(&self, context: &Arc<ContextToken>) -> bool {
        Arc::ptr_eq(&self.context, context)
    }

    pub fn is_flushed(&self) -> bool {
        self.context.flushes.load(Ordering::Acquire) > self.earlier_flushes
    }
}

/// Says whose an object is, and lists it while it lives.
pub(crate) struct Header {
    pub owner: Owner,
    kind: ObjectKind,
    made: FlushPoint,
}

impl Header {
    pub fn new(context: &Arc<ContextToken>, kind: ObjectKind, label: Option<Arc<str>>) -> Self {
        let id = ObjectId(Id::fresh());
        let info = ObjectInfo { id, kind, label: label.clone(), bytes: 0, keeps_copy: false };
        context.registry.0.lock().insert(id, Entry { info, texture: Weak::new() });
        let owner = Owner { group: context.group, object: id.0, label };
        Self { owner, kind, made: FlushPoint::now(context) }
    }

    /// For a buffer that is part of the object `whole`, and is not listed by itself.
    pub fn unlisted(context: &Arc<ContextToken>, whole: &Owner) -> Self {
        let header = Self::new(context, ObjectKind::Buffer, whole.label.clone());
        context.registry.0.lock().remove(&header.id());
        header
    }

    #[inline]
    pub fn id(&self) -> ObjectId {
        ObjectId(self.owner.object)
    }

    pub fn set_size(&self, bytes: u64, keeps_copy: bool) {
        if let Some(Entry { info, .. }) = self.made.context.registry.0.lock().get_mut(&self.id()) {
            (info.bytes, info.keeps_copy) = (bytes, keeps_copy);
        }
    }

    /// Lets its id find the texture that it heads.
    fn link(&self, texture: &Arc<TextureShared>) {
        if let Some(entry) = self.made.context.registry.0.lock().get_mut(&self.id()) {
            entry.texture = Arc::downgrade(texture);
        }
    }

    /// Checks that the context behind `user` may use the object.
    #[inline]
    pub fn check(&self, user: &Arc<ContextToken>) -> Result<()> {
        if self.made.is_in(user) { Ok(()) } else { self.check_shared(user) }
    }

    fn check_shared(&self, user: &ContextToken) -> Result<()> {
        ensure!(
            self.owner.group == user.group,
            ForeignObject,
            "{self:?} belongs to another share group; make the contexts with `new_shared`, or make the object again here"
        );
        ensure!(
            self.made.is_flushed(),
            Unflushed,
            "{self:?} has not been flushed; call `flush` on the context that made it"
        );
        Ok(())
    }
}

impl std::fmt::Debug for Header {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.owner.label {
            Some(label) => write!(f, "{:?} {label:?}", self.kind),
            None => write!(f, "{:?} {:?}", self.kind, self.owner.object),
        }
    }
}

impl Drop for Header {
    fn drop(&mut self) {
        self.made.context.registry.0.lock().remove(&self.id());
    }
}

/// Gives a handle its `id`, and a `Debug` that names it.
macro_rules! handle {
    ($name:ident, |$this:ident| $header:expr) => {
        impl $name {
            #[inline]
            pub(crate) fn header(&self) -> &$crate::object::Header {
                let $this = self;
                &$header
            }

            /// Its id, which its clones share.
            #[inline]
            pub fn id(&self) -> $crate::ObjectId {
                self.header().id()
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.header().fmt(f)
            }
        }
    };
}
pub(crate) use handle;
