//! Making and editing buffers.

use std::fmt;
use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use aglow_stream::{Command, Contents, Memory, Payload, Storage, StorageSource};
use aglow_types::texture::Usage;
use aglow_types::vertex::{IndexFormat, Indices, Primitive, VertexLayout};
use aglow_types::{Result, ensure};
use bytemuck::NoUninit;

use super::Context;
use super::edits::Edit;
use super::upload::MAX_INLINE_BYTES;
use crate::object::Header;
use crate::{Block, Buffer, BufferOptions, Mesh, ObjectKind};

/// A buffer up to this size stays on the CPU too, where the batcher can merge it, and an edit
/// makes a new version of it.
const MAX_FROZEN_BYTES: usize = 32 << 10;

/// Part of a buffer, open for writing. It starts with any contents, and may be slow to read.
///
/// Only the ranges that are [flushed](Self::flush_range) reach the buffer, when the mapping ends.
#[doc(alias = "GL_APPLE_flush_buffer_range")]
#[must_use = "write to it, and flush the ranges that were written"]
pub struct Mapping<'a> {
    context: &'a mut Context,
    buffer: &'a Buffer,
    offset: usize,
    /// Nothing else holds it.
    memory: Arc<dyn Memory>,
    flushed: Vec<Range<usize>>,
}

impl Mapping<'_> {
    /// Marks bytes of the mapping as written.
    pub fn flush_range(&mut self, range: Range<usize>) -> Result<()> {
        let len = self.len();
        self.context.checked(|_| ensure_range(&range, len, "the mapping"))?;
        match self.flushed.last_mut() {
            Some(last) if (last.start..=last.end).contains(&range.start) => {
                last.end = last.end.max(range.end)
            }
            _ if range.is_empty() => {}
            _ => self.flushed.push(range),
        }
        Ok(())
    }

    /// Ends the mapping. Dropping it does too, and leaves any error to [`Context::take_error`].
    #[doc(alias = "glUnmapBuffer")]
    pub fn unmap(mut self) -> Result<()> {
        self.close()
    }

    fn close(&mut self) -> Result<()> {
        let Self { context, buffer, offset, memory, flushed } = self;
        if flushed.is_empty() {
            return Ok(());
        }
        context.checked(|context| {
            context.stream.held_bytes += memory.bytes().len();
            for range in flushed.drain(..) {
                let current = context.version_of(buffer)?;
                if range.len() == current.len
                    && memory.is_mapped()
                    && buffer.0.usage == Usage::Streaming
                {
                    context.set_version(
                        buffer,
                        Storage::new(
                            current.owner.clone(),
                            current.len,
                            Contents::Streamed(memory.clone()),
                        ),
                    );
                } else {
                    let payload =
                        |_: &mut Context| Ok(Payload::Owned(memory.clone(), range.clone()));
                    context.patch(
                        buffer,
                        *offset + range.start,
                        &memory.bytes()[range.clone()],
                        payload,
                    )?;
                }
                context.stats.buffer_edits.mapped += 1;
                context.stats.bytes_uploaded += range.len() as u64;
            }
            context.make_room();
            Ok(())
        })
    }
}

impl Drop for Mapping<'_> {
    fn drop(&mut self) {
        if let Err(error) = self.close() {
            self.context.mailbox.lock().defer(error);
        }
    }
}

impl Deref for Mapping<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.memory.bytes()
    }
}

impl DerefMut for Mapping<'_> {
    fn deref_mut(&mut self) -> &mut [u8] {
        Arc::get_mut(&mut self.memory).map_or(&mut [], |memory| memory.bytes_mut())
    }
}

impl fmt::Debug for Mapping<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Mapping of {} bytes of {:?}", self.len(), self.buffer)
    }
}

fn ensure_range(range: &Range<usize>, len: usize, what: impl fmt::Debug) -> Result<()> {
    ensure!(
        range.start <= range.end && range.end <= len,
        OutOfRange,
        "the bytes {range:?} are not within the {len} of {what:?}; shorten the range, or replace the whole buffer"
    );
    Ok(())
}

/// Buffers and meshes.
impl Context {
    /// Makes a static mesh that draws `vertices` in order.
    pub fn create_mesh<V: NoUninit>(
        &mut self,
        primitive: Primitive,
        layout: &VertexLayout,
        vertices: &[V],
    ) -> Result<Mesh> {
        self.checked(|context| {
            context.new_mesh(primitive, layout, bytemuck::cast_slice(vertices), None)
        })
    }

    /// Makes a static mesh that draws `vertices` in the order of 8-, 16- or 32-bit indices.
    pub fn create_indexed_mesh<'a, V: NoUninit>(
        &mut self,
        primitive: Primitive,
        layout: &VertexLayout,
        vertices: &[V],
        indices: impl Into<Indices<'a>>,
    ) -> Result<Mesh> {
        self.checked(|context| {
            context.new_mesh(
                primitive,
                layout,
                bytemuck::cast_slice(vertices),
                Some(indices.into()),
            )
        })
    }

    pub(super) fn new_mesh(
        &mut self,
        primitive: Primitive,
        layout: &VertexLayout,
        vertices: &[u8],
        indices: Option<Indices>,
    ) -> Result<Mesh> {
        let mut mesh = Mesh::builder(primitive)
            .vertices(&self.create_buffer(vertices, Usage::Static)?, layout);
        if let Some(indices) = indices {
            mesh = mesh.indices(&self.create_index_buffer(indices, Usage::Static)?);
        }
        let mesh = mesh.build()?;
        // A bad index is better reported here than at the first draw.
        mesh.geometry(|buffer| self.version_of(buffer))?;
        Ok(mesh)
    }

    /// Makes a buffer of vertices, up to 2 GiB.
    #[doc(alias = "glBufferData")]
    pub fn create_buffer<V: NoUninit>(
        &mut self,
        vertices: &[V],
        options: impl Into<BufferOptions>,
    ) -> Result<Buffer> {
        self.new_buffer(bytemuck::cast_slice(vertices), None, options.into())
    }

    /// Makes a buffer of indices. They stay on the CPU too, where they are checked.
    pub fn create_index_buffer<'a>(
        &mut self,
        indices: impl Into<Indices<'a>>,
        options: impl Into<BufferOptions>,
    ) -> Result<Buffer> {
        let indices = indices.into();
        self.new_buffer(indices.bytes(), Some(indices.format()), options.into())
    }

    fn new_buffer(
        &mut self,
        bytes: &[u8],
        indices: Option<IndexFormat>,
        options: BufferOptions,
    ) -> Result<Buffer> {
        logged!(self, "create_buffer({} bytes, {options:?})", bytes.len());
        self.checked(|context| {
            let header = context.new_header(ObjectKind::Buffer, options.label);
            let storage =
                context.new_storage(&header, options.usage, indices.is_some(), bytes, None)?;
            context.make_room();
            Ok(Buffer::new(header, options.usage, indices, storage))
        })
    }

    /// A storage that holds `bytes`. It may be `old`, written in stream order.
    fn new_storage(
        &mut self,
        header: &Header,
        usage: Usage,
        indices: bool,
        bytes: &[u8],
        old: Option<Arc<Storage>>,
    ) -> Result<Arc<Storage>> {
        Block::check_len(bytes.len())?;
        let (owner, len, keep) = (header.owner.clone(), bytes.len(), self.keeps_copy(usage));
        let storage = if indices || len <= MAX_FROZEN_BYTES {
            Storage::frozen(owner, bytes.to_vec(), usage == Usage::Streaming)
        } else if usage == Usage::Streaming {
            Storage::new(owner, len, Contents::Streamed(self.copy_to_mapped(bytes)?))
        } else {
            let memory = if keep { Arc::new(bytes.to_vec()) } else { self.copy_to_mapped(bytes)? };
            let old =
                old.filter(|old| old.len == len && matches!(old.contents, Contents::Patched(_)));
            let storage = old.unwrap_or_else(|| patched(header, len, keep));
            self.stream.push(Command::Write {
                storage: storage.clone(),
                offset: 0,
                payload: Payload::Owned(memory, 0..len),
            });
            storage
        };
        header.set_size(len as u64, !storage.is_gpu_only());
        self.stream.held_bytes += len;
        self.stats.bytes_uploaded += len as u64;
        Ok(storage)
    }

    pub(super) fn keeps_copy(&self, usage: Usage) -> bool {
        usage == Usage::Static && self.group.recovers
    }

    /// The version of a buffer that this context sees.
    #[inline]
    pub(super) fn version_of(&self, buffer: &Buffer) -> Result<Arc<Storage>> {
        self.ensure_usable(buffer.header())?;
        Ok(self
            .edits
            .get(&buffer.id())
            .map_or_else(|| buffer.0.published.lock().clone(), |edit| edit.storage.clone()))
    }

    pub(super) fn set_version(&mut self, buffer: &Buffer, storage: Arc<Storage>) {
        self.edits.insert(buffer.id(), Edit { buffer: buffer.clone(), storage, parts: None });
        self.shapes.forget();
    }

    /// The size of a buffer in bytes, as this context sees it.
    pub fn buffer_len(&self, buffer: &Buffer) -> Result<usize> {
        Ok(self.version_of(buffer)?.len)
    }

    /// Gives a buffer new contents, of any size.
    pub fn replace_buffer<V: NoUninit>(&mut self, buffer: &Buffer, contents: &[V]) -> Result<()> {
        logged!(self, "replace_buffer({buffer:?}, {} bytes)", size_of_val(contents));
        self.checked(|context| {
            context.replace(buffer, bytemuck::cast_slice(contents))?;
            context.stats.buffer_edits.replaced += 1;
            context.advise_on_bytes(buffer, 0, bytemuck::cast_slice(contents));
            Ok(())
        })
    }

    fn replace(&mut self, buffer: &Buffer, bytes: &[u8]) -> Result<()> {
        let old = self.version_of(buffer)?;
        let storage = self.new_storage(
            buffer.header(),
            buffer.0.usage,
            buffer.0.indices.is_some(),
            bytes,
            Some(old),
        )?;
        self.set_version(buffer, storage);
        self.make_room();
        Ok(())
    }

    /// Overwrites part of a buffer, from the byte `offset` on.
    #[doc(alias = "glBufferSubData")]
    pub fn update_buffer<V: NoUninit>(
        &mut self,
        buffer: &Buffer,
        offset: usize,
        contents: &[V],
    ) -> Result<()> {
        let bytes: &[u8] = bytemuck::cast_slice(contents);
        logged!(self, "update_buffer({buffer:?}, {offset}, {} bytes)", bytes.len());
        self.checked(|context| {
            let len = context.version_of(buffer)?.len;
            ensure_range(&(offset..offset.saturating_add(bytes.len())), len, buffer)?;
            context.stats.buffer_edits.updated += 1;
            context.advise_on_bytes(buffer, offset, bytes);
            if bytes.len() == len {
                return context.replace(buffer, bytes);
            }
            let payload = |context: &mut Self| {
                if bytes.len() <= MAX_INLINE_BYTES || context.keeps_copy(buffer.0.usage) {
                    return Ok(Payload::Inline(context.stream.add_bytes(bytes)));
                }
                context.stream.held_bytes += bytes.len();
                Ok(Payload::Owned(context.copy_to_mapped(bytes)?, 0..bytes.len()))
            };
            context.patch(buffer, offset, bytes, payload)?;
            context.stats.bytes_uploaded += bytes.len() as u64;
            context.make_room();
            Ok(())
        })
    }

    /// Writes `bytes`, which `payload` can hand to the GPU, into the buffer.
    fn patch(
        &mut self,
        buffer: &Buffer,
        offset: usize,
        bytes: &[u8],
        payload: impl FnOnce(&mut Self) -> Result<Payload>,
    ) -> Result<()> {
        let old = self.version_of(buffer)?;
        // Another context may have flushed a shorter version since the range was checked.
        ensure_range(&(offset..offset + bytes.len()), old.len, buffer)?;
        let storage = match &old.contents {
            _ if bytes.is_empty() => return Ok(()),
            Contents::Lent(_) => {
                return Err(aglow_types::error!(
                    BadState,
                    "{buffer:?} draws from a lent block; reclaim and edit that, or replace the buffer's contents"
                ));
            }
            Contents::Frozen { bytes: all, transient } => {
                let mut all = all.clone();
                all[offset..][..bytes.len()].copy_from_slice(bytes);
                self.stream.held_bytes += all.len();
                let earlier = self.edits.remove(&buffer.id());
                let mut parts = earlier.map_or(Some((old.id(), Vec::new())), |edit| edit.parts);
                parts.iter_mut().for_each(|(_, parts)| parts.push(offset..offset + bytes.len()));
                let storage = Storage::frozen(old.owner.clone(), all, *transient);
                self.edits.insert(buffer.id(), Edit { buffer: buffer.clone(), storage, parts });
                self.shapes.forget();
                return Ok(());
            }
            Contents::Streamed(memory) => {
                let storage = patched(buffer.header(), old.len, false);
                self.stream.push(Command::Write {
                    storage: storage.clone(),
                    offset: 0,
                    payload: Payload::Owned(memory.clone(), 0..old.len),
                });
                self.set_version(buffer, storage.clone());
                storage
            }
            Contents::Patched(_) => old,
        };
        let payload = payload(self)?;
        self.stream.push(Command::Write { storage, offset, payload });
        self.shapes.forget();
        Ok(())
    }

    /// Opens bytes of a buffer for writing, without waiting for the GPU.
    #[doc(alias = "glMapBufferRange")]
    pub fn map_buffer<'a>(
        &'a mut self,
        buffer: &'a Buffer,
        range: Range<usize>,
    ) -> Result<Mapping<'a>> {
        logged!(self, "map_buffer({buffer:?}, {range:?})");
        let memory = self.checked(|context| {
            let storage = context.version_of(buffer)?;
            ensure_range(&range, storage.len, buffer)?;
            // Mapped memory may be write-combined, so what the CPU must read again is not put there.
            Ok(match storage.is_gpu_only() {
                true => Arc::new(context.group.with_gpu(|gpu| gpu.map(range.len()))?),
                false => Arc::new(vec![0u8; range.len()]) as Arc<dyn Memory>,
            })
        })?;
        Ok(Mapping { context: self, buffer, offset: range.start, memory, flushed: Vec::new() })
    }
}

fn patched(header: &Header, len: usize, keep: bool) -> Arc<Storage> {
    Storage::new(
        header.owner.clone(),
        len,
        Contents::Patched(StorageSource { bytes: None, keep }.into()),
    )
}
