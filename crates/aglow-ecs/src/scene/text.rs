//! Text.

use std::path::Path;
use std::sync::Arc;

use aglow::glam::{Vec2, Vec4};
use aglow::{Context, FontSource, FontStyle, Result};
use bevy_ecs::component::Component;
use bevy_transform::components::Transform;

use super::{DataId, SpawnOrder};

/// Lines of text, drawn over a target's views. It finds its target as a [`View`](crate::View)
/// does, unless it is a [label](Anchor::Label).
#[doc(alias = "Text2d")]
#[derive(Component, Clone, Debug, PartialEq)]
#[require(Transform, SpawnOrder)]
#[non_exhaustive]
pub struct Text {
    /// What it says. A newline starts another line.
    pub string: String,
    /// The typeface.
    pub font: Font,
    /// The height of an em in pixels: 16 at first.
    pub size: f32,
    /// Bold, italic and so on.
    pub style: FontStyle,
    /// Its colour: white at first.
    pub color: Vec4,
    /// Where it is placed.
    pub anchor: Anchor,
    /// Moves it from there, in pixels to the right and up.
    pub offset: Vec2,
}

/// Where a [`Text`] is placed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Anchor {
    /// In the target's top left corner.
    #[default]
    TopLeft,
    /// In its top right corner.
    TopRight,
    /// In its bottom left corner.
    BottomLeft,
    /// In its bottom right corner.
    BottomRight,
    /// In its middle.
    Center,
    /// Centred on the entity's position, in each view that sees that. Nearer meshes and labels
    /// cover it.
    Label,
}

impl Anchor {
    /// The point of the text, and of its target, that meet: from (0, 0) to (1, 1).
    pub(crate) fn fraction(self) -> Vec2 {
        match self {
            Self::TopLeft => Vec2::Y,
            Self::TopRight => Vec2::ONE,
            Self::BottomLeft => Vec2::ZERO,
            Self::BottomRight => Vec2::X,
            Self::Center | Self::Label => Vec2::splat(0.5),
        }
    }
}

impl Text {
    /// White text in the built-in font, in the top left corner.
    pub fn new(string: impl Into<String>) -> Self {
        Self {
            string: string.into(),
            font: Font::default(),
            size: 16.0,
            style: FontStyle::empty(),
            color: Vec4::ONE,
            anchor: Anchor::TopLeft,
            offset: Vec2::ZERO,
        }
    }

    setters! {
        font: Font,
        size: f32,
        style: FontStyle,
        color: impl Into<Vec4>,
        anchor: Anchor,
        offset: impl Into<Vec2>,
    }

    pub(crate) fn font_key(&self) -> FontKey {
        FontKey { font: self.font.clone(), size_bits: self.size.to_bits(), style: self.style }
    }
}

/// A font at one size, in one style.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct FontKey {
    font: Font,
    size_bits: u32,
    style: FontStyle,
}

impl FontKey {
    pub fn load(&self, context: &mut Context) -> Result<aglow::Font> {
        let source = match &self.font.0 {
            FontData::BuiltIn => FontSource::Default,
            FontData::System(family) => FontSource::System(family),
            FontData::File(path) => FontSource::File(path),
            FontData::Bytes(bytes) => FontSource::Bytes(&bytes.1),
        };
        context.create_font(source, f32::from_bits(self.size_bits), self.style)
    }
}

/// A typeface, which is loaded when it is first drawn. The default is built in, and monospaced.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Font(FontData);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
enum FontData {
    #[default]
    BuiltIn,
    System(Arc<str>),
    File(Arc<Path>),
    Bytes(FontBytes),
}

/// Compared and hashed by its id alone.
#[derive(Clone)]
struct FontBytes(DataId, Arc<[u8]>);

impl Font {
    /// An installed family; or `serif`, `sans-serif` or `monospace`.
    pub fn system(family: &str) -> Self {
        Self(FontData::System(family.into()))
    }

    /// A TrueType or OpenType file.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self(FontData::File(path.as_ref().into()))
    }

    /// The contents of such a file.
    pub fn bytes(bytes: impl Into<Arc<[u8]>>) -> Self {
        Self(FontData::Bytes(FontBytes(DataId::fresh(), bytes.into())))
    }
}

impl PartialEq for FontBytes {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for FontBytes {}

impl std::hash::Hash for FontBytes {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl std::fmt::Debug for FontBytes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} bytes", self.1.len())
    }
}
