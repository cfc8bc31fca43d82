//! Parses glTF's JSON into the types of the `gltf` crate.
//!
//! Those types are stricter than the viewer: they refuse `3.0` for 3, `null` for a member that is
//! left out, and any flaw in a camera, an animation or a name. They also wrap large indices round.
//! So the text is first copied with only the members that the viewer reads, spelt as the crate
//! wants them. A flaw or a novelty in what is not drawn does not cost the user the model.

use std::fmt;
use std::io::Write;

use gltf::json::Root;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::{Error, Result};

/// What becomes of a member.
#[derive(Clone, Copy)]
enum Treatment {
    Copy,
    /// Its numbers may have fractions. Those of any other member are whole.
    Floats,
    /// Its number is a count of bytes or elements, and may need 64 bits.
    Size,
    /// Exporters often give a mipmap filter here, which magnifies as its plain one does.
    MagFilter,
    /// The viewer asks only whether it is there, so this text takes its place.
    Placeholder(&'static str),
    /// The same for a list, which counts only if it has an entry.
    PlaceholderList(&'static str),
}

/// How to treat the member `key` of an object that is, or is listed in, the member `parent`.
fn treatment(parent: &str, key: &str) -> Option<Treatment> {
    use Treatment::*;
    const SPECULAR_GLOSSINESS: &str = "KHR_materials_pbrSpecularGlossiness";
    Some(match (parent, key) {
        ("", "asset") => Placeholder(r#"{"version":"2.0"}"#),
        ("", "animations") => PlaceholderList(r#"[{"channels":[],"samplers":[]}]"#),
        ("", "extensionsUsed" | "scene" | "scenes" | "nodes" | "meshes" | "accessors")
        | ("", "bufferViews" | "buffers" | "materials" | "textures" | "samplers" | "images")
        | ("scenes", "nodes")
        | ("nodes", "children" | "mesh")
        | ("meshes", "primitives")
        | ("primitives", "attributes" | "indices" | "material" | "mode")
        | ("attributes", _)
        | ("accessors", "bufferView" | "componentType" | "normalized" | "type" | "sparse")
        | ("sparse", "indices" | "values")
        | ("indices" | "values", "bufferView" | "componentType")
        | ("bufferViews", "buffer")
        | ("buffers", "uri")
        | ("materials", "pbrMetallicRoughness" | "alphaMode" | "doubleSided" | "extensions")
        | ("pbrMetallicRoughness", "baseColorTexture")
        | ("extensions", SPECULAR_GLOSSINESS | "KHR_texture_transform")
        | (SPECULAR_GLOSSINESS, "diffuseTexture")
        | ("baseColorTexture" | "diffuseTexture", "index" | "texCoord" | "extensions")
        | ("KHR_texture_transform", "texCoord")
        | ("textures", "source" | "sampler")
        | ("samplers", "minFilter" | "wrapS" | "wrapT")
        | ("images", "uri" | "bufferView") => Copy,
        ("nodes", "matrix" | "translation" | "rotation" | "scale")
        | ("materials", "emissiveFactor" | "alphaCutoff")
        | ("pbrMetallicRoughness", "baseColorFactor" | "metallicFactor" | "roughnessFactor")
        | (SPECULAR_GLOSSINESS, "diffuseFactor")
        | ("KHR_texture_transform", "offset" | "rotation" | "scale") => Floats,
        ("accessors" | "sparse", "count")
        | ("accessors" | "indices" | "values" | "bufferViews", "byteOffset")
        | ("bufferViews" | "buffers", "byteLength")
        | ("bufferViews", "byteStride") => Size,
        ("samplers", "magFilter") => MagFilter,
        ("nodes", "skin") => Placeholder("0"),
        ("primitives", "targets") => PlaceholderList("[{}]"),
        ("materials", "normalTexture" | "occlusionTexture" | "emissiveTexture")
        | ("pbrMetallicRoughness", "metallicRoughnessTexture") => Placeholder(r#"{"index":0}"#),
        ("extensions", "KHR_materials_unlit") => Placeholder("{}"),
        _ => return None,
    })
}

/// A member that the crate requires of the objects in `parent`, and its value where a file has none.
fn required(parent: &str) -> Option<(&'static str, &'static str)> {
    match parent {
        "scenes" => Some(("nodes", "[]")),
        // Not a valid code, so it is an error only if the accessor is used.
        "indices" => Some(("componentType", "0")),
        _ => None,
    }
}

/// `text` is one JSON object, of glTF 2.
pub fn parse(text: &str) -> Result<Root> {
    let mut copy = Vec::new();
    let copier = Copier { out: &mut copy, key: "", treatment: Treatment::Copy };
    copier.deserialize(&mut serde_json::Deserializer::from_str(text)).map_err(explain)?;
    let mut deserializer = serde_json::Deserializer::from_slice(&copy);
    serde_path_to_error::deserialize(&mut deserializer).map_err(|error| {
        // A line of the copy would mean nothing to the user, so the path stands for it.
        let cause = error.inner().to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        let path = error.path().to_string();
        Error(format!("its JSON is not valid glTF: {cause} at {}", path.escape_debug()))
    })
}

pub fn explain(error: serde_json::Error) -> Error {
    let kind = if error.is_data() { "not valid glTF" } else { "broken" };
    Error(format!("its JSON is {kind}: {error}"))
}

/// Copies one value as it is read. A tree of the whole document could take many times its size.
struct Copier<'a> {
    out: &'a mut Vec<u8>,
    /// The member that the value is, or is listed in.
    key: &'a str,
    treatment: Treatment,
}

impl Copier<'_> {
    fn write<E: de::Error>(self, value: impl serde::Serialize) -> std::result::Result<(), E> {
        serde_json::to_writer(self.out, &value).map_err(E::custom)
    }
}

/// Ends a list or an object, in place of the comma after its last entry.
fn close(out: &mut Vec<u8>, bracket: u8) {
    out.pop_if(|last| *last == b',');
    out.push(bracket);
}

impl<'de> DeserializeSeed<'de> for Copier<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, from: D) -> std::result::Result<(), D::Error> {
        use serde::Deserialize;
        let placeholder = match self.treatment {
            Treatment::Placeholder(text) => Option::<IgnoredAny>::deserialize(from)?.map(|_| text),
            Treatment::PlaceholderList(text) => Option::<Vec<IgnoredAny>>::deserialize(from)?
                .filter(|list| !list.is_empty())
                .map(|_| text),
            _ => return from.deserialize_any(self),
        };
        self.out.extend(placeholder.unwrap_or("null").as_bytes());
        Ok(())
    }
}

impl<'de> Visitor<'de> for Copier<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a JSON value")
    }

    fn visit_unit<E: de::Error>(self) -> std::result::Result<(), E> {
        self.write(())
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> std::result::Result<(), E> {
        self.write(value)
    }

    fn visit_str<E: de::Error>(self, value: &str) -> std::result::Result<(), E> {
        self.write(value)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> std::result::Result<(), E> {
        self.visit_f64(number as f64)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> std::result::Result<(), E> {
        self.visit_f64(number as f64)
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> std::result::Result<(), E> {
        match (self.treatment, number as usize) {
            (Treatment::Floats, _) => self.write(number),
            _ if number < 0.0 || number.fract() != 0.0 => Err(E::custom(format!(
                "expected a whole number that is not negative, but found {number}"
            ))),
            (Treatment::Size, size) => self.write(size),
            (Treatment::MagFilter, 9984 | 9986) => self.write(gltf::json::texture::NEAREST),
            (Treatment::MagFilter, 9985 | 9987) => self.write(gltf::json::texture::LINEAR),
            // To the crate, the largest index of all means that there is none.
            (_, index) => self.write(index.min(u32::MAX as usize - 1)),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> std::result::Result<(), A::Error> {
        let Self { out, key, treatment } = self;
        out.push(b'[');
        while list.next_element_seed(Copier { out, key, treatment })?.is_some() {
            out.push(b',');
        }
        close(out, b']');
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<(), A::Error> {
        let (out, mut missing) = (self.out, required(self.key));
        out.push(b'{');
        while let Some(key) = map.next_key::<String>()? {
            let Some(treatment) = treatment(self.key, &key) else {
                map.next_value::<IgnoredAny>()?;
                continue;
            };
            let start = out.len();
            serde_json::to_writer(&mut *out, &key).map_err(de::Error::custom)?;
            out.push(b':');
            map.next_value_seed(Copier { out, key: &key, treatment })?;
            if out.ends_with(b":null") {
                out.truncate(start);
            } else {
                missing.take_if(|(name, _)| *name == key);
                out.push(b',');
            }
        }
        if let Some((name, value)) = missing {
            write!(out, "\"{name}\":{value},").map_err(de::Error::custom)?;
        }
        close(out, b'}');
        Ok(())
    }
}
