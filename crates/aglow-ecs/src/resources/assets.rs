//! What one share group holds of the meshes, textures, programs and fonts that components name.

use std::sync::{Arc, Weak};

use aglow::{Context, ObjectId, Result, Usage};
use foldhash::HashMap;

use crate::report::is_transient;
use crate::scene::DataId;
use crate::scene::mesh::MeshData;
use crate::scene::program::ProgramAsset;
use crate::scene::text::FontKey;
use crate::scene::texture::TextureData;

/// A font is kept for this many frames after its last use, so that blinking text loads it once.
const MAX_IDLE_FRAMES: u32 = 120;
/// Each has a glyph atlas, and text whose size is animated leaves one behind in every frame.
const MAX_IDLE_FONTS: usize = 32;

/// Data that a share group makes an object from.
pub(crate) trait Asset {
    type Gpu;

    fn id(&self) -> DataId;

    /// What it takes of the upload budget.
    fn upload_bytes(&self) -> usize;

    fn create(&self, context: &mut Context) -> Result<Self::Gpu>;
}

impl Asset for MeshData {
    type Gpu = aglow::Mesh;

    fn id(&self) -> DataId {
        self.id
    }

    fn upload_bytes(&self) -> usize {
        self.byte_len()
    }

    fn create(&self, context: &mut Context) -> Result<aglow::Mesh> {
        // This data refills it after a lost device, so Aglow needs no copy for that. But where a
        // renderer lacks wide lines or points, Aglow widens them from its copy.
        let needs_copy = self.is_points_or_lines();
        self.upload(context, if needs_copy { Usage::Static } else { Usage::StaticWithoutCopy })
    }
}

impl Asset for TextureData {
    type Gpu = aglow::Texture;

    fn id(&self) -> DataId {
        self.id
    }

    fn upload_bytes(&self) -> usize {
        self.byte_len()
    }

    fn create(&self, context: &mut Context) -> Result<aglow::Texture> {
        self.upload(context)
    }
}

impl Asset for ProgramAsset {
    type Gpu = aglow::Program;

    fn id(&self) -> DataId {
        self.id
    }

    fn upload_bytes(&self) -> usize {
        0
    }

    fn create(&self, context: &mut Context) -> Result<aglow::Program> {
        self.compile(context)
    }
}

/// Objects, or the reason why they could not be made, for as long as their data lives.
pub(crate) struct AssetCache<A: Asset>(HashMap<DataId, CacheEntry<A>>);

struct CacheEntry<A: Asset> {
    data: Weak<A>,
    object: Result<A::Gpu>,
    /// Whether it was made in this frame.
    is_new: bool,
}

impl<A: Asset> Default for AssetCache<A> {
    fn default() -> Self {
        Self(HashMap::default())
    }
}

impl<A: Asset> AssetCache<A> {
    /// `None` if it has not been uploaded.
    pub fn get(&self, data: &A) -> Option<&Result<A::Gpu>> {
        Some(&self.0.get(&data.id())?.object)
    }

    pub fn upload_if_missing(&mut self, data: &Arc<A>, context: &mut Context) {
        self.0.entry(data.id()).or_insert_with(|| CacheEntry {
            data: Arc::downgrade(data),
            object: data.create(context),
            is_new: true,
        });
    }

    fn end_frame(&mut self, keeps_new: bool) {
        self.0.retain(|_, entry| {
            (!std::mem::take(&mut entry.is_new) || keeps_new)
                && entry.data.strong_count() > 0
                && !entry.object.as_ref().is_err_and(is_transient)
        });
    }

    fn evict(&mut self, is_lost: impl Fn(&A::Gpu) -> bool) {
        self.0.retain(|_, entry| !entry.object.as_ref().is_ok_and(&is_lost));
    }
}

struct CachedFont {
    font: Result<aglow::Font>,
    idle_frames: u32,
}

#[derive(Default)]
pub(crate) struct GpuAssets {
    pub meshes: AssetCache<MeshData>,
    pub textures: AssetCache<TextureData>,
    pub programs: AssetCache<ProgramAsset>,
    fonts: HashMap<FontKey, CachedFont>,
    may_have_dropped_uploads: bool,
}

impl GpuAssets {
    pub fn len(&self) -> usize {
        self.meshes.0.len() + self.textures.0.len() + self.programs.0.len() + self.fonts.len()
    }

    pub fn load_font(&mut self, key: &FontKey, context: &mut Context) -> Result<aglow::Font> {
        let load = || CachedFont { font: key.load(context), idle_frames: 0 };
        let cached = self.fonts.entry(key.clone()).or_insert_with(load);
        cached.idle_frames = 0;
        cached.font.clone()
    }

    /// Has this frame's meshes and textures, and the fonts, evicted at its end, since the GPU may lack them.
    pub fn distrust_new_uploads(&mut self) {
        self.may_have_dropped_uploads = true;
    }

    /// Evicts what nothing names any more, and what is worth another try.
    pub fn end_frame(&mut self) {
        let keeps_new = !std::mem::take(&mut self.may_have_dropped_uploads);
        self.meshes.end_frame(keeps_new);
        self.textures.end_frame(keeps_new);
        self.programs.end_frame(true);
        if !keeps_new {
            // Any of them may have gained a glyph.
            self.fonts.clear();
        }

        let idle = || self.fonts.values().map(|it| it.idle_frames).filter(|&frames| frames > 0);
        let mut limit = MAX_IDLE_FRAMES;
        if idle().count() > MAX_IDLE_FONTS {
            limit = *idle().collect::<Vec<_>>().select_nth_unstable(MAX_IDLE_FONTS).1;
        }
        self.fonts.retain(|_, cached| {
            cached.idle_frames += 1;
            cached.idle_frames <= limit && !cached.font.as_ref().is_err_and(is_transient)
        });
    }

    /// Drops the objects that lost their contents, which are uploaded again when next seen.
    pub fn evict_lost(&mut self, lost: &[ObjectId]) {
        let is_lost = |id| lost.binary_search(&id).is_ok();
        self.textures.evict(|texture| is_lost(texture.id()));
        self.meshes.evict(|mesh| {
            is_lost(mesh.vertex_buffer().id())
                || mesh.index_buffer().is_some_and(|buffer| is_lost(buffer.id()))
        });
    }
}
