//! From a file's bytes to its JSON document: GLB chunks, text encoding, version and extensions.

use std::borrow::Cow;

use gltf::json::Root;
use serde::Deserialize;

use super::{Error, Result, json, limits};

const SUPPORTED_EXTENSIONS: [&str; 4] = [
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_unlit",
    "KHR_mesh_quantization",
    "KHR_texture_transform",
];
const CONVERT: &str = "the viewer reads glTF 2.0, so convert it or export it again";

/// What has to be known before the rest can be understood. Any version of glTF has it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a glTF object")]
struct Header {
    asset: Option<Asset>,
    #[serde(default)]
    extensions_required: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Asset {
    /// A string, but glTF 1 files often have a number.
    version: Option<serde_json::Value>,
    min_version: Option<String>,
}

/// The document, and a GLB's binary chunk.
pub fn open(file: &[u8]) -> Result<(Root, Option<&[u8]>)> {
    let (json, binary) = if file.starts_with(b"glTF") { split_glb(file)? } else { (file, None) };
    let text = decode_text(json)?;
    // Some writers pad a GLB's JSON with zeros, not spaces.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\0').trim_end();
    if text.is_empty() {
        bail!("it is empty");
    }
    if text.starts_with("version https://git-lfs") {
        bail!("it is a Git LFS pointer; `git lfs pull` fetches the model");
    }
    if !text.trim_start().starts_with('{') {
        bail!("it is not a glTF or GLB file");
    }
    limits::json_objects().charge(text.matches(['{', '[']).count())?;
    check_header(&serde_json::from_str(text).map_err(json::explain)?)?;
    Ok((json::parse(text)?, binary))
}

/// Those of `names` that the viewer lacks, quoted and joined.
pub fn unsupported_extensions(names: &[String]) -> Option<String> {
    let unsupported = names.iter().filter(|name| !SUPPORTED_EXTENSIONS.contains(&name.as_str()));
    let quoted: Vec<_> = unsupported.take(20).map(|name| format!("{name:?}")).collect();
    (!quoted.is_empty()).then(|| quoted.join(", "))
}

fn split_glb(file: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    let cut_short = || Error("the GLB file is cut short".into());
    let word = |bytes: &[u8], at: usize| {
        let word = bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or_else(cut_short)?;
        Ok(u32::from_le_bytes(*word) as usize)
    };
    let version = word(file, 4)?;
    if version != 2 {
        bail!("it is binary glTF {version}; {CONVERT}");
    }
    let mut rest = file.get(12..word(file, 8)?).ok_or_else(cut_short)?;
    let (mut json, mut binary) = (None, None);
    while rest.len() >= 8 {
        let (data, after) = rest[8..].split_at_checked(word(rest, 0)?).ok_or_else(cut_short)?;
        match &rest[4..8] {
            b"JSON" => json = json.or(Some(data)),
            b"BIN\0" => binary = binary.or(Some(data)),
            _ => {}
        }
        rest = after;
    }
    match json {
        Some(json) => Ok((json, binary)),
        None => bail!("the GLB file has no JSON chunk"),
    }
}

/// glTF asks for UTF-8, but Windows tools also save UTF-16, which its byte-order mark gives away.
fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let unit = match bytes {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => {
            return match std::str::from_utf8(bytes) {
                Ok(text) if !text.get(..2).is_some_and(|start| start.contains('\0')) => {
                    Ok(text.into())
                }
                _ => bail!("it is neither GLB nor UTF-8 text; if it is glTF, save it as UTF-8"),
            };
        }
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
    match String::from_utf16(&units) {
        Ok(text) if !text.contains('\0') => Ok(text.into()),
        _ => bail!("its text is not in UTF-8; save it as UTF-8"),
    }
}

fn check_header(header: &Header) -> Result<()> {
    let Some((asset, version)) =
        header.asset.as_ref().and_then(|asset| Some((asset, asset.version.as_ref()?)))
    else {
        bail!("it has no asset.version, so it is glTF 1 or some other JSON; {CONVERT}");
    };
    let version = version.as_str().map_or_else(|| version.to_string(), str::to_owned);
    // A later 2.x can be read as 2.0, unless it says otherwise.
    let needed = asset.min_version.as_ref().filter(|least| *least != "2.0");
    if let Some(other) = needed.or((version.split('.').next() != Some("2")).then_some(&version)) {
        bail!("it is glTF {}; {CONVERT}", other.escape_debug());
    }
    if let Some(names) = unsupported_extensions(&header.extensions_required) {
        bail!("it requires the extension {names}, which the viewer lacks; export it without");
    }
    Ok(())
}
