//! The caller's own programs, and the values that they are drawn with.

use std::sync::Arc;

use aglow_stream::LinkedProgram;
use aglow_types::binding::BindingKind;
use aglow_types::limits::MAX_TEXTURES;
use aglow_types::normals::normal_matrix;
use aglow_types::program::{UniformInfo, UniformKind};
use aglow_types::texture::Dimension;
use aglow_types::vertex::Instance;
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

/// A uniform that a context fills in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Automatic {
    Projection,
    ModelView,
    ModelViewProjection,
    NormalMatrix,
    Color,
}

impl Automatic {
    fn of(uniform: &UniformInfo) -> Option<Self> {
        Some(match (uniform.name.as_str(), uniform.kind) {
            ("projection", UniformKind::Mat4) => Self::Projection,
            ("model_view", UniformKind::Mat4) => Self::ModelView,
            ("model_view_projection", UniformKind::Mat4) => Self::ModelViewProjection,
            ("normal_matrix", UniformKind::Mat3) => Self::NormalMatrix,
            ("color", UniformKind::Vec4) => Self::Color,
            _ => return None,
        })
    }

    const fn bit(self) -> u8 {
        1 << self as u8
    }
}

/// The parts of a draw's instance that a program's uniforms follow.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Follows {
    pub transform: bool,
    pub color: bool,
}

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
/// Uniforms start at zero. The context fills in any that have these names and types, unless
/// you set them:
///
/// | Name | Type |
/// |---|---|
/// | `projection`, `model_view`, `model_view_projection` | 4×4 matrix |
/// | `normal_matrix` | 3×3 matrix |
/// | `color` | 4-vector |
///
/// A uniform that differs between draws ends a batch. To have draws instanced instead, take the
/// columns of the model-view matrix as vertex inputs at locations 12 to 15.
#[doc(alias = "RenderPipeline", alias = "ShaderModule", alias = "BindGroup", alias = "descriptor")]
#[derive(Clone)]
pub struct Program {
    shared: Arc<ProgramShared>,
    values: Arc<Values>,
}

struct ProgramShared {
    header: Header,
    linked: Arc<LinkedProgram>,
    /// With their offsets.
    automatic: Vec<(Automatic, usize)>,
}

#[derive(Clone)]
struct Values {
    uniforms: Vec<u8>,
    /// The bit of each automatic uniform that it has, and that the caller has not set.
    automatic: u8,
    textures: [Option<Texture>; MAX_TEXTURES],
}

handle!(Program, |program| program.shared.header);

impl Program {
    #[cfg_attr(not(feature = "shaders"), expect(dead_code))]
    pub(crate) fn new(header: Header, linked: Arc<LinkedProgram>) -> Self {
        let found = |uniform| Some((Automatic::of(uniform)?, uniform.offset as usize));
        let automatic: Vec<_> = linked.interface.uniforms.iter().filter_map(found).collect();
        let values = Values {
            uniforms: vec![
                0;
                linked
                    .interface
                    .layout
                    .blocks
                    .first()
                    .map_or(0, |block| block.bytes as usize)
            ],
            automatic: automatic.iter().map(|(uniform, _)| uniform.bit()).sum(),
            textures: Default::default(),
        };
        Self {
            shared: Arc::new(ProgramShared { header, linked, automatic }),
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
        let all = &self.shared.linked.interface.uniforms;
        let uniform @ &UniformInfo { offset, kind, count, stride, .. } = all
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
        let Values { uniforms: block, automatic, .. } = Arc::make_mut(&mut self.values);
        if let Some(overridden) = Automatic::of(uniform).filter(|_| !values.is_empty()) {
            *automatic &= !overridden.bit();
        }
        for (index, value) in values.iter().enumerate() {
            value.write(&mut block[offset as usize + index * stride as usize..]);
        }
        Ok(())
    }

    /// Sets the texture that the program samples under `name`.
    pub fn set_texture(&mut self, name: &str, texture: &Texture) -> Result<()> {
        let interface = &self.shared.linked.interface;
        let names = interface.slot_names.iter();
        let slot = names
            .clone()
            .position(|known| known == name)
            .ok_or_else(|| self.lacks("texture", name, names))?;
        let BindingKind::Texture(dimension) = interface.layout.slots[slot].kind;
        ensure!(
            dimension == texture.kind().into(),
            BadProgram,
            "the program samples `{name}` as a {} texture, which {texture:?} is not; pass one of that kind",
            match dimension {
                Dimension::D2 => "2D",
                Dimension::Cube => "cube",
            }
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

    #[inline]
    pub(crate) fn linked(&self) -> &Arc<LinkedProgram> {
        &self.shared.linked
    }

    /// The texture of each slot.
    pub(crate) fn textures(&self) -> impl Iterator<Item = Result<&Texture>> {
        self.linked().interface.slot_names.iter().zip(&self.values.textures).map(|(name, texture)| {
            texture.as_ref().ok_or_else(|| {
                error!(BadProgram, "the program samples `{name}`, which is not set; call `Program::set_texture`")
            })
        })
    }

    /// The names of each texture whose sampler is ignored, and of the one whose sampler it gets.
    pub(crate) fn overruled_samplers(&self) -> impl Iterator<Item = [&str; 2]> {
        let interface = &self.linked().interface;
        let sampler = |slot: usize| self.values.textures[slot].as_ref().map(Texture::sampler);
        let slots = 0..interface.layout.slots.len();
        let pairs =
            slots.clone().flat_map(move |first| slots.clone().map(move |other| [other, first]));
        pairs
            .filter(|&[other, first]| interface.layout.slots[first].sampled_slots & 1 << other != 0)
            .filter(move |&[other, first]| {
                sampler(other).zip(sampler(first)).is_some_and(|(a, b)| a != b)
            })
            .map(|pair| pair.map(|slot| interface.slot_names[slot].as_str()))
    }

    #[inline]
    pub(crate) fn follows(&self) -> Follows {
        use Automatic::*;
        let has = |bits: u8| self.values.automatic & bits != 0;
        Follows {
            transform: has(ModelView.bit() | ModelViewProjection.bit() | NormalMatrix.bit()),
            color: has(Color.bit()),
        }
    }

    /// Writes its uniform block into `block`.
    #[inline]
    pub(crate) fn write_uniforms(
        &self,
        block: &mut Vec<u8>,
        projection: Mat4,
        instance: &Instance,
    ) {
        use sealed::Value;
        block.clone_from(&self.values.uniforms);
        for &(uniform, offset) in &self.shared.automatic {
            let to = &mut block[offset..];
            match uniform {
                _ if self.values.automatic & uniform.bit() == 0 => {}
                Automatic::Projection => projection.write(to),
                Automatic::ModelView => instance.transform.write(to),
                Automatic::ModelViewProjection => (projection * instance.transform).write(to),
                Automatic::NormalMatrix => normal_matrix(instance.transform).write(to),
                Automatic::Color => instance.color.write(to),
            }
        }
    }
}

/// Handles are equal if one is a clone of the other, and neither has been changed since.
impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.values, &other.values)
    }
}
