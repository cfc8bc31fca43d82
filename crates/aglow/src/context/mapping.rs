//! A buffer that is open for writing.

use std::fmt;
use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use aglow_stream::Memory;
use aglow_types::Result;

use super::Context;
use crate::Buffer;
use crate::transfer::ensure_range;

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
        self.context.report_errors(|_| ensure_range(&range, len, "the mapping"))?;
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
        let (buffer, offset, flushed) =
            (self.buffer, self.offset, std::mem::take(&mut self.flushed));
        if flushed.is_empty() {
            return Ok(());
        }
        self.context.report_errors(|context| {
            context.buffers().unmap(buffer, offset, &self.memory, &flushed)
        })
    }
}

impl Drop for Mapping<'_> {
    fn drop(&mut self) {
        if let Err(error) = self.close() {
            self.context.recorder.member.defer(error);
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

impl Context {
    /// Opens bytes of a buffer for writing, without waiting for the GPU.
    #[doc(alias = "glMapBufferRange")]
    pub fn map_buffer<'a>(
        &'a mut self,
        buffer: &'a Buffer,
        range: Range<usize>,
    ) -> Result<Mapping<'a>> {
        logged!(self, "map_buffer({buffer:?}, {range:?})");
        let memory = self.report_errors(|context| context.buffers().map(buffer, &range))?;
        Ok(Mapping { context: self, buffer, offset: range.start, memory, flushed: Vec::new() })
    }
}
