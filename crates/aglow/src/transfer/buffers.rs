//! Makes and edits buffers.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use aglow_stream::{BufferVersion, Command, Contents, MAX_COPIED_BYTES, Memory, Payload};
use aglow_types::texture::Usage;
use aglow_types::vertex::{IndexFormat, Indices, Primitive, VertexLayout};
use aglow_types::{Result, ensure, error};

use super::{MAX_INLINE_BYTES, copy_to_mapped};
use crate::object::Header;
use crate::record::Recorder;
use crate::{Block, Buffer, BufferOptions, Mesh, ObjectKind};

/// Picks each version's memory, so that no edit waits for the GPU or changes an earlier draw.
pub(crate) struct BufferWriter<'a>(&'a mut Recorder);

pub(crate) fn ensure_range(range: &Range<usize>, len: usize, what: impl fmt::Debug) -> Result<()> {
    ensure!(
        range.start <= range.end && range.end <= len,
        OutOfRange,
        "the bytes {range:?} are not within the {len} of {what:?}; shorten the range, or replace the whole buffer"
    );
    Ok(())
}

impl<'a> BufferWriter<'a> {
    pub fn new(recorder: &'a mut Recorder) -> Self {
        Self(recorder)
    }

    pub fn create_mesh(
        &mut self,
        primitive: Primitive,
        layout: &VertexLayout,
        vertices: &[u8],
        indices: Option<Indices>,
    ) -> Result<Mesh> {
        let mut mesh = Mesh::builder(primitive)
            .vertices(&self.create(vertices, None, BufferOptions::new())?, layout);
        if let Some(indices) = indices {
            mesh = mesh.indices(&self.create(
                indices.bytes(),
                Some(indices.format()),
                BufferOptions::new(),
            )?);
        }
        let mesh = mesh.build()?;
        // A bad index is better reported here than at the first draw.
        mesh.geometry(|buffer| self.0.version_of(buffer))?;
        Ok(mesh)
    }

    pub fn create(
        &mut self,
        bytes: &[u8],
        indices: Option<IndexFormat>,
        options: BufferOptions,
    ) -> Result<Buffer> {
        let header = self.0.member.new_header(ObjectKind::Buffer, options.label);
        let version = self.new_version(&header, options.usage, indices.is_some(), bytes, None)?;
        self.0.make_room();
        Ok(Buffer::new(header, options.usage, indices, version))
    }

    /// A version that holds `bytes`. It may be `old`, written in stream order.
    fn new_version(
        &mut self,
        header: &Header,
        usage: Usage,
        indices: bool,
        bytes: &[u8],
        old: Option<Arc<BufferVersion>>,
    ) -> Result<Arc<BufferVersion>> {
        Block::check_len(bytes.len())?;
        let (owner, len, member) = (header.owner.clone(), bytes.len(), &self.0.member);
        // Indices are checked on the CPU, and small meshes are merged there.
        let version = if indices || len <= MAX_COPIED_BYTES {
            BufferVersion::immutable(owner, bytes.to_vec(), usage == Usage::Streaming)
        } else if usage == Usage::Streaming {
            BufferVersion::new(owner, len, Contents::Mapped(copy_to_mapped(member, bytes)?))
        } else {
            let keep = member.group.keeps_copy(usage);
            let memory =
                if keep { Arc::new(bytes.to_vec()) } else { copy_to_mapped(member, bytes)? };
            let old = old
                .filter(|old| old.len == len && matches!(old.contents, Contents::DeviceLocal(_)));
            let version = old.unwrap_or_else(|| BufferVersion::device_local(owner, len, keep));
            let payload = Payload::Owned(memory, 0..len);
            self.0.encoder.push(Command::WriteBuffer {
                buffer: version.clone(),
                offset: 0,
                payload,
            });
            version
        };
        header.set_size(len as u64, !version.is_gpu_only());
        self.0.stats.bytes_uploaded += len as u64;
        Ok(version)
    }

    pub fn replace(&mut self, buffer: &Buffer, bytes: &[u8]) -> Result<()> {
        let (old, indices) = (self.0.version_of(buffer)?, buffer.0.indices.is_some());
        let version =
            self.new_version(buffer.header(), buffer.0.usage, indices, bytes, Some(old))?;
        self.0.edits().replace(buffer, version);
        self.0.make_room();
        Ok(())
    }

    pub fn update(&mut self, buffer: &Buffer, offset: usize, bytes: &[u8]) -> Result<()> {
        if offset == 0 && bytes.len() == self.0.version_of(buffer)?.len {
            return self.replace(buffer, bytes);
        }
        self.patch(buffer, offset, bytes, |recorder| {
            if bytes.len() <= MAX_INLINE_BYTES || recorder.member.group.keeps_copy(buffer.0.usage) {
                return Ok(recorder.encoder.inline(bytes));
            }
            Ok(Payload::Owned(copy_to_mapped(&recorder.member, bytes)?, 0..bytes.len()))
        })?;
        self.0.stats.bytes_uploaded += bytes.len() as u64;
        self.0.make_room();
        Ok(())
    }

    /// Writes `bytes`, which `payload` can hand to the GPU, into the buffer.
    fn patch(
        &mut self,
        buffer: &Buffer,
        offset: usize,
        bytes: &[u8],
        payload: impl FnOnce(&mut Recorder) -> Result<Payload>,
    ) -> Result<()> {
        // It goes round again only if the version was mapped.
        loop {
            let version = self.0.version_of(buffer)?;
            ensure_range(&(offset..offset.saturating_add(bytes.len())), version.len, buffer)?;
            match &version.contents {
                _ if bytes.is_empty() => {}
                Contents::Immutable { .. } | Contents::Edited(_) => {
                    self.0.edits().update(buffer, version, offset, bytes)
                }
                Contents::DeviceLocal(_) => {
                    let payload = payload(self.0)?;
                    // Vertices that were decoded from it are out of date.
                    self.0.edits();
                    self.0.encoder.push(Command::WriteBuffer { buffer: version, offset, payload });
                }
                Contents::Mapped(_) => {
                    self.0.edits().make_writable(buffer, &version);
                    self.0.member.group.advance_epoch();
                    continue;
                }
                Contents::Lent(_) => {
                    return Err(error!(
                        BadState,
                        "{buffer:?} draws from a lent block; reclaim and edit that, or replace the buffer's contents"
                    ));
                }
            }
            return Ok(());
        }
    }

    /// Memory for the caller to write a range of the buffer in.
    pub fn map(&mut self, buffer: &Buffer, range: &Range<usize>) -> Result<Arc<dyn Memory>> {
        let version = self.0.version_of(buffer)?;
        ensure_range(range, version.len, buffer)?;
        // Mapped memory may be write-combined, so what the CPU must read again is not put there.
        Ok(match version.is_gpu_only() {
            true => Arc::new(self.0.member.group.with_gpu(|gpu| gpu.map(range.len()))?),
            false => Arc::new(vec![0u8; range.len()]),
        })
    }

    /// Takes `ranges` of the memory that [`map`](Self::map) gave for the bytes from `offset` on.
    pub fn unmap(
        &mut self,
        buffer: &Buffer,
        offset: usize,
        memory: &Arc<dyn Memory>,
        ranges: &[Range<usize>],
    ) -> Result<()> {
        for range in ranges {
            let len = self.0.version_of(buffer)?.len;
            if (offset, range.len(), memory.bytes().len()) == (0, len, len)
                && memory.is_mapped()
                && buffer.0.usage == Usage::Streaming
            {
                let version = BufferVersion::new(
                    buffer.header().owner.clone(),
                    len,
                    Contents::Mapped(memory.clone()),
                );
                self.0.edits().replace(buffer, version);
            } else {
                let payload = |_: &mut Recorder| Ok(Payload::Owned(memory.clone(), range.clone()));
                self.patch(buffer, offset + range.start, &memory.bytes()[range.clone()], payload)?;
            }
            self.0.stats.buffer_edits.mapped += 1;
            self.0.stats.bytes_uploaded += range.len() as u64;
        }
        self.0.make_room();
        Ok(())
    }
}
