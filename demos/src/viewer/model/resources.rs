//! The bytes that a document refers to: buffers, their views, and URIs.

use std::cell::OnceCell;
use std::io::Read;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use gltf::json::Root;
use percent_encoding::percent_decode_str;

use super::limits::Limits;
use super::{Error, Result, item, size};

/// A document with its data, which is read when it is first needed.
pub struct Resources<'a> {
    pub document: &'a Root,
    pub limits: &'a Limits,
    binary_chunk: Option<&'a [u8]>,
    folder: &'a Path,
    buffers: Vec<OnceCell<Vec<u8>>>,
}

impl<'a> Resources<'a> {
    pub fn new(
        document: &'a Root,
        binary_chunk: Option<&'a [u8]>,
        folder: &'a Path,
        limits: &'a Limits,
    ) -> Self {
        let buffers = vec![OnceCell::new(); document.buffers.len()];
        Self { document, limits, binary_chunk, folder, buffers }
    }

    /// A buffer view's bytes, and its stride or 0.
    pub fn view(&self, index: usize) -> Result<(&[u8], usize)> {
        let view = item(&self.document.buffer_views, index, "buffer view")?;
        let (buffer, offset) = (view.buffer.value(), view.byte_offset.map_or(0, size));
        match self.buffer(buffer)?.get(offset..).and_then(|rest| rest.get(..size(view.byte_length)))
        {
            Some(bytes) => Ok((bytes, view.byte_stride.map_or(0, |stride| stride.0))),
            None => bail!("buffer view {index} runs past the end of buffer {buffer}"),
        }
    }

    fn buffer(&self, index: usize) -> Result<&[u8]> {
        let buffer = item(&self.document.buffers, index, "buffer")?;
        let bytes = match (&buffer.uri, self.buffers[index].get(), self.binary_chunk) {
            (_, Some(loaded), _) => loaded,
            (Some(uri), ..) => {
                let bytes = self.fetch(uri).map_err(|why| why.within(format!("buffer {index}")))?;
                self.buffers[index].get_or_init(|| bytes)
            }
            (None, _, Some(chunk)) if index == 0 => chunk,
            (None, ..) => bail!("buffer {index} has no URI, and is not a GLB's binary chunk"),
        };
        let (claimed, real) = (size(buffer.byte_length), bytes.len());
        if real < claimed {
            bail!("buffer {index} is cut short: it claims {claimed} bytes and has {real}");
        }
        Ok(bytes)
    }

    /// The bytes of a data URI, or of a file beside the model. The network is never used.
    pub fn fetch(&self, uri: &str) -> Result<Vec<u8>> {
        match uri.split_once(':') {
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("data") => {
                self.limits.bytes.charge(rest.len() / 4 * 3)?;
                decode_data(rest)
            }
            Some((_, rest)) if rest.starts_with("//") => {
                bail!("{uri:?} is a URL; put the file beside the model and use a relative path")
            }
            _ => {
                // Not every exporter escapes names as it should, or writes forward slashes.
                let decoded = percent_decode_str(uri).decode_utf8_lossy();
                let spellings = [&*decoded, uri, &decoded.replace('\\', "/")];
                let paths = spellings.map(|name| self.folder.join(name));
                let path = paths.iter().find(|path| path.exists()).unwrap_or(&paths[0]);
                read_file(path, self.limits).map_err(|why| why.within(format_args!("{path:?}")))
            }
        }
    }
}

/// Reads an ordinary file. A device or a pipe might never end.
pub fn read_file(path: &Path, limits: &Limits) -> Result<Vec<u8>> {
    let explain = |error: std::io::Error| match error.kind() {
        std::io::ErrorKind::NotFound => Error("there is no such file".into()),
        _ => Error(error.to_string()),
    };
    let metadata = path.metadata().map_err(explain)?;
    if !metadata.is_file() {
        bail!("it is {}", if metadata.is_dir() { "a folder" } else { "not an ordinary file" });
    }
    let length = usize::try_from(metadata.len()).unwrap_or(usize::MAX);
    limits.bytes.charge(length)?;
    let mut bytes = Vec::with_capacity(length);
    let file = std::fs::File::open(path).map_err(explain)?;
    file.take(metadata.len()).read_to_end(&mut bytes).map_err(explain)?;
    Ok(bytes)
}

/// Decodes what follows `data:`.
fn decode_data(uri: &str) -> Result<Vec<u8>> {
    let Some((kind, payload)) = uri.split_once(',') else { bail!("its data URI has no comma") };
    let mut bytes: Vec<u8> = percent_decode_str(payload).collect();
    if !kind.to_ascii_lowercase().ends_with(";base64") {
        return Ok(bytes);
    }
    bytes.retain(|byte| !byte.is_ascii_whitespace() && *byte != b'=');
    let decoded = STANDARD_NO_PAD.decode(bytes);
    decoded.map_err(|error| Error(format!("its data URI is not valid base64: {error}")))
}
