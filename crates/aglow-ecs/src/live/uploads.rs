//! What one share group holds of the meshes, textures, programs and fonts that components name.

use std::sync::{Arc, Weak};

use aglow::{Context, Error, ErrorKind, ObjectId, Result};
use bevy_ecs::resource::Resource;
use foldhash::HashMap;

use crate::Text;
use crate::scene::DataId;
use crate::scene::mesh::MeshData;
use crate::scene::program::ProgramCode;
use crate::scene::text::FontKey;
use crate::scene::texture::TextureData;

/// A font is kept for this many frames after its last use, so that blinking text loads it once.
const FONT_FRAMES: u32 = 120;

/// How many bytes of meshes and textures a frame may upload: 64 MiB at first.
///
/// Entities whose data does not fit are left out until a later frame has room. A frame always
/// uploads one object, however large.
#[derive(Resource, Clone, Copy, Debug, PartialEq, Eq)]
pub struct UploadBudget(pub usize);

impl UploadBudget {
    /// Everything is drawn in the frame in which it appears.
    pub const UNLIMITED: Self = Self(usize::MAX);
}

impl Default for UploadBudget {
    fn default() -> Self {
        Self(64 << 20)
    }
}

/// What is left of a frame's budget.
#[derive(Default)]
pub(crate) struct Allowance {
    bytes: usize,
    is_touched: bool,
}

impl Allowance {
    pub fn new(budget: UploadBudget) -> Self {
        Self { bytes: budget.0, is_touched: false }
    }

    fn spend(&mut self, bytes: usize) -> Result<(), Unready> {
        if self.is_touched && bytes > self.bytes {
            return Err(Unready::Waiting);
        }
        *self = Self { bytes: self.bytes.saturating_sub(bytes), is_touched: true };
        Ok(())
    }
}

/// Why something cannot be drawn now.
#[derive(Clone)]
pub(crate) enum Unready {
    Waiting,
    Failed(Error),
}

impl From<Error> for Unready {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Objects, or the reason why they could not be made, for as long as their data lives.
struct Cache<D, T>(HashMap<DataId, (Weak<D>, Result<T>)>);

impl<D, T> Default for Cache<D, T> {
    fn default() -> Self {
        Self(HashMap::default())
    }
}

impl<D, T: Clone> Cache<D, T> {
    fn get(
        &mut self,
        id: DataId,
        data: &Arc<D>,
        make: impl FnOnce() -> Result<Result<T>, Unready>,
    ) -> Result<T, Unready> {
        if let Some((_, known)) = self.0.get(&id) {
            return Ok(known.clone()?);
        }
        let made = make()?;
        // Memory may be free again by the next frame.
        if !made.as_ref().is_err_and(|error| error.kind() == ErrorKind::OutOfMemory) {
            self.0.insert(id, (Arc::downgrade(data), made.clone()));
        }
        Ok(made?)
    }

    fn sweep(&mut self) {
        self.0.retain(|_, (data, _)| data.strong_count() > 0);
    }
}

#[derive(Default)]
pub(crate) struct Uploads {
    meshes: Cache<MeshData, aglow::Mesh>,
    textures: Cache<TextureData, aglow::Texture>,
    programs: Cache<ProgramCode, aglow::Program>,
    /// With the frames since each was used.
    fonts: HashMap<FontKey, (Result<aglow::Font>, u32)>,
}

impl Uploads {
    pub fn len(&self) -> usize {
        self.meshes.0.len() + self.textures.0.len() + self.programs.0.len() + self.fonts.len()
    }

    pub fn mesh(
        &mut self,
        data: &Arc<MeshData>,
        context: &mut Context,
        allowance: &mut Allowance,
    ) -> Result<aglow::Mesh, Unready> {
        let upload = || allowance.spend(data.byte_len()).map(|()| data.upload(context));
        self.meshes.get(data.id, data, upload)
    }

    pub fn texture(
        &mut self,
        data: &Arc<TextureData>,
        context: &mut Context,
        allowance: &mut Allowance,
    ) -> Result<aglow::Texture, Unready> {
        let upload = || allowance.spend(data.byte_len()).map(|()| data.upload(context));
        self.textures.get(data.id, data, upload)
    }

    pub fn program(
        &mut self,
        code: &Arc<ProgramCode>,
        context: &mut Context,
    ) -> Result<aglow::Program, Unready> {
        self.programs.get(code.id, code, || Ok(code.compile(context)))
    }

    pub fn font(&mut self, text: &Text, context: &mut Context) -> Result<aglow::Font> {
        let entry = self.fonts.entry(text.font_key());
        let (font, idle) = entry.or_insert_with(|| (text.load_font(context), 0));
        *idle = 0;
        font.clone()
    }

    /// Frees what nothing names any more. Call it once a frame.
    pub fn sweep(&mut self) {
        self.meshes.sweep();
        self.textures.sweep();
        self.programs.sweep();
        self.fonts.retain(|_, (_, idle)| {
            *idle += 1;
            *idle <= FONT_FRAMES
        });
    }

    /// Drops the objects that lost their contents, which are uploaded again when next drawn.
    pub fn forget(&mut self, lost: &[ObjectId]) {
        let is_lost = |id| lost.binary_search(&id).is_ok();
        self.textures.0.retain(|_, (_, made)| !made.as_ref().is_ok_and(|it| is_lost(it.id())));
        self.meshes.0.retain(|_, (_, made)| {
            let buffers = made.iter().flat_map(|it| [Some(it.vertex_buffer()), it.index_buffer()]);
            !buffers.flatten().any(|buffer| is_lost(buffer.id()))
        });
    }
}
