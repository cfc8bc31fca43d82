//! Stores each program, list of bindings and uniform block of a stream once.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use aglow_types::texture::Sampler;
use foldhash::HashMap;

use super::{BindingsId, BlockId, ProgramId, Stream, TargetId};
use crate::{Binding, Id, Image, LinkedProgram, RenderTarget};

#[derive(Default)]
pub(super) struct Interner {
    programs: HashMap<Id, ProgramId>,
    /// By the hash of the list. Of two lists with one hash, the later is found.
    bindings: HashMap<u64, BindingsId>,
}

impl Interner {
    pub fn clear(&mut self) {
        self.programs.clear();
        self.bindings.clear();
    }

    #[inline]
    pub fn program(&mut self, stream: &mut Stream, program: &Arc<LinkedProgram>) -> ProgramId {
        *self.programs.entry(program.id.get()).or_insert_with(|| {
            stream.programs.push(program.clone());
            ProgramId(stream.programs.len() as u32 - 1)
        })
    }

    #[inline]
    pub fn bindings<'a>(
        &mut self,
        stream: &mut Stream,
        list: impl Iterator<Item = (&'a Arc<Image>, Sampler)> + Clone,
    ) -> BindingsId {
        let keys = list.clone().map(|(image, sampler)| (image.id(), sampler));
        let mut hasher = self.bindings.hasher().build_hasher();
        keys.clone().for_each(|key| key.hash(&mut hasher));
        let hash = hasher.finish();
        if let Some(&id) = self.bindings.get(&hash)
            && stream.bindings(id).iter().map(|known| (known.image.id(), known.sampler)).eq(keys)
        {
            return id;
        }
        let (id, start) =
            (BindingsId(stream.binding_lists.len() as u32), stream.bindings.len() as u32);
        stream
            .bindings
            .extend(list.map(|(image, sampler)| Binding { image: image.clone(), sampler }));
        stream.binding_lists.push(start..stream.bindings.len() as u32);
        self.bindings.insert(hash, id);
        id
    }
}

/// Targets and blocks seldom come back, so each is compared only with the one before.
impl Stream {
    pub(super) fn intern_target(&mut self, target: &RenderTarget) -> TargetId {
        if self.targets.last() != Some(target) {
            self.targets.push(target.clone());
        }
        TargetId(self.targets.len() as u32 - 1)
    }

    #[inline]
    pub(super) fn intern_block(&mut self, bytes: &[u8]) -> BlockId {
        if self.blocks.last().is_none_or(|last| self.bytes[last.clone()] != *bytes) {
            let start = self.bytes.len();
            self.bytes.extend_from_slice(bytes);
            self.blocks.push(start..self.bytes.len());
        }
        BlockId(self.blocks.len() as u32 - 1)
    }
}
