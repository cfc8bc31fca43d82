//! Moves bytes between the caller and the GPU.

mod buffers;
mod edits;
mod host_memory;
mod readbacks;
mod textures;
mod uploader;

use std::sync::Arc;

use aglow_stream::Memory;
use aglow_types::Result;

pub(crate) use self::buffers::{BufferWriter, ensure_range};
pub(crate) use self::edits::PendingEdits;
pub(crate) use self::host_memory::HostMemory;
pub use self::readbacks::Readback;
pub(crate) use self::readbacks::Readbacks;
pub(crate) use self::textures::{
    TextureLayouts, common_layout, ensure_can_draw, new_texture, offers_path, sampled_desc,
};
pub(crate) use self::uploader::Uploader;
use crate::share_group::Member;

/// Up to this many bytes travel in the stream itself, which the executor copies to its ring.
const MAX_INLINE_BYTES: usize = 64 << 10;

pub(crate) fn copy_to_mapped(member: &Member, bytes: &[u8]) -> Result<Arc<dyn Memory>> {
    let mut mapped = member.group.with_gpu(|gpu| gpu.map(bytes.len()))?;
    mapped.bytes_mut().copy_from_slice(bytes);
    Ok(Arc::new(mapped))
}
