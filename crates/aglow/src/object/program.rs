//! The caller's own programs, and the values that they are drawn with.

use std::sync::Arc;

use aglow_stream::MAX_TEXTURES;
use aglow_types::program::{UniformInfo, UniformKind};
use aglow_types::texture::TextureKind;
use aglow_types::{Error, Result, ensure, error};
use glam::{Mat3, Mat4, Vec2, Vec3, Vec4};

use super::{Header, Texture, handle};

mod sealed {
    pub trait Value {
        const KIND: aglow_types::program::UniformKind;
        fn write(&self, to: &mut [u8]);
    }
}

/// A type that a uniform can have: `f32`, `i32`, `u32`, and glam's `Vec2` to `Vec4`, `Mat3` and `Mat4`.
pub trait Uniform: sealed::Value {}

macro_rules! uniforms {
    ($($type:ty => $kind:ident, $plain:expr;)+) => {$(
        impl Uniform for $type {}

        impl sealed::Value for $type {
            const KIND: UniformKind = UniformKind::$kind;

            fn write(&self, to: &mut [u8]) {
                let plain = $plain(*self);
                to[..size_of_val(&plain)].copy_from_slice(bytemuck::bytes_of(&plain));
            }
        }
    )+};
}
uniforms! {
    f32 => F32, f32::from;
    i32 => I32, i32::from;
    u32 => U32, u32::from;
    Vec2 => Vec2, Vec2::from;
    Vec3 => Vec3, Vec3::from;
    Vec4 => Vec4, Vec4::from;
    Mat3 => Mat3, (|m: Mat3| [m.x_axis, m.y_axis, m.z_axis].map(|column| column.extend(0.0)));
    Mat4 => Mat4, Mat4::from;
}

/// The uniforms that a context fills in, in the order of `ProgramShared::automatic`.
const AUTOMATIC: [(&str, UniformKind); 5] = [
    ("projection", UniformKind::Mat4),
    ("model_view", UniformKind::Mat4),
    ("model_view_projection", UniformKind::Mat4),
    ("normal_matrix", UniformKind::Mat3),
    ("color", UniformKind::Vec4),
];

/// How to make a program.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ProgramOptions {
    pub(crate) label: Option<Arc<str>>,
}

impl ProgramOptions {
    /// A program with no label.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names it in errors, in lists of objects and in graphics debuggers.
    pub fn label(mut self, label: &str) -> Self {
        self.label = Some(label.into());
        self
    }
}

/// A vertex stage and a fragment stage, with values for their uniforms and textures.
///
/// Clones share the code, and each has values of its own, so a clone serves as a material.
/// Uniforms start at zero. The context fills in any that have these names and types:
///
/// | Name | Type |
/// |---|---|
/// | `projection`, `model_view`, `model_view_projection` | 4×4 matrix |
/// | `normal_matrix` | 3×3 matrix |
/// | `color` | 4-vector |
///
/// A uniform that differs between draws ends a batch. To have draws instanced instead, take the
/// columns of the model-view matrix as vertex inputs at locations 12 to 15.
#[derive(Clone)]
pub struct Program {
    shared: Arc<ProgramShared>,
    values: Arc<Values>,
}

struct ProgramShared {
    header: Header,
    compiled: Arc<aglow_stream::Program>,
    /// The offset of each of `AUTOMATIC`.
    automatic: [Option<usize>; AUTOMATIC.len()],
}

#[derive(Clone)]
struct Values {
    uniforms: Vec<u8>,
    textures: [Option<Texture>; MAX_TEXTURES],
}

handle!(Program, |program| program.shared.header);

impl Program {
    #[cfg_attr(not(feature = "shaders"), expect(dead_code))]
    pub(crate) fn new(header: Header, code: aglow_types::program::CompiledProgram) -> Self {
        let automatic = AUTOMATIC.map(|(name, kind)| {
            code.uniforms
                .iter()
                .find(|info| info.name == name && info.kind == kind)
                .map(|info| info.offset as usize)
        });
        let values = Values {
            uniforms: vec![0; code.uniform_bytes.next_multiple_of(16).max(16) as usize],
            textures: Default::default(),
        };
        let compiled = Arc::new(aglow_stream::Program {
            life: Default::default(),
            owner: header.owner.clone(),
            code,
        });
        Self {
            shared: Arc::new(ProgramShared { header, compiled, automatic }),
            values: Arc::new(values),
        }
    }

    /// Sets a uniform. Members of inner structs are named like `sun.color` and `lights[1].color`.
    #[doc(alias = "glUniform")]
    pub fn set_uniform(&mut self, name: &str, value: impl Uniform) -> Result<()> {
        self.set_uniform_array(name, &[value])
    }

    /// Sets the first elements of an array of uniforms.
    pub fn set_uniform_array<U: Uniform>(&mut self, name: &str, values: &[U]) -> Result<()> {
        let all = &self.compiled().code.uniforms;
        let &UniformInfo { offset, kind, count, stride, .. } = all
            .iter()
            .find(|info| info.name == name)
            .ok_or_else(|| self.lacks("uniform", name, all.iter().map(|info| &info.name)))?;
        ensure!(
            kind == U::KIND,
            BadProgram,
            "the uniform `{name}` is a {kind:?}, not a {:?}; pass that type",
            U::KIND
        );
        ensure!(
            values.len() <= count as usize,
            OutOfRange,
            "the uniform `{name}` has {count} elements, not {}; pass fewer",
            values.len()
        );
        let block = &mut Arc::make_mut(&mut self.values).uniforms;
        for (index, value) in values.iter().enumerate() {
            value.write(&mut block[offset as usize + index * stride as usize..]);
        }
        Ok(())
    }

    /// Sets the texture that the program samples under `name`.
    pub fn set_texture(&mut self, name: &str, texture: &Texture) -> Result<()> {
        let all = &self.compiled().code.textures;
        let slot = all
            .iter()
            .position(|info| info.name == name)
            .ok_or_else(|| self.lacks("texture", name, all.iter().map(|info| &info.name)))?;
        let cube = all[slot].cube;
        ensure!(
            cube == (texture.kind() == TextureKind::Cube),
            BadProgram,
            "the program samples `{name}` as a {} texture, which {texture:?} is not; pass one of that kind",
            if cube { "cube" } else { "flat" }
        );
        Arc::make_mut(&mut self.values).textures[slot] = Some(texture.clone());
        Ok(())
    }

    #[cold]
    fn lacks<'a>(&self, noun: &str, name: &str, known: impl Iterator<Item = &'a String>) -> Error {
        error!(
            BadProgram,
            "{self:?} uses no {noun} named `{name}`; it has {:?}",
            known.collect::<Vec<_>>()
        )
    }

    pub(crate) fn compiled(&self) -> &Arc<aglow_stream::Program> {
        &self.shared.compiled
    }

    /// The texture of each slot.
    pub(crate) fn textures(&self) -> impl Iterator<Item = Result<&Texture>> {
        self.compiled().code.textures.iter().zip(&self.values.textures).map(|(info, texture)| {
            texture.as_ref().ok_or_else(|| {
                error!(
                    BadProgram,
                    "the program samples `{}`, which is not set; call `Program::set_texture`",
                    info.name
                )
            })
        })
    }

    /// Whether its uniforms follow the model-view matrix or the colour.
    pub(crate) fn follows_each_draw(&self) -> bool {
        self.shared.automatic[1..].iter().any(Option::is_some)
    }

    /// Writes its uniform block into `block`.
    pub(crate) fn write_uniforms(
        &self,
        block: &mut Vec<u8>,
        projection: Mat4,
        model_view: Mat4,
        color: Vec4,
    ) {
        fn put<U: Uniform>(block: &mut [u8], offset: Option<usize>, value: impl FnOnce() -> U) {
            if let Some(offset) = offset {
                value().write(&mut block[offset..]);
            }
        }
        block.clone_from(&self.values.uniforms);
        let at = self.shared.automatic;
        put(block, at[0], || projection);
        put(block, at[1], || model_view);
        put(block, at[2], || projection * model_view);
        put(block, at[3], || Mat3::from_mat4(model_view).inverse_or_zero().transpose());
        put(block, at[4], || color);
    }
}

/// Handles are equal if one is a clone of the other, and neither has been changed since.
impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.values, &other.values)
    }
}
