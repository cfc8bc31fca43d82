//! Reflection: finds a program's binding layout and its uniforms.

use aglow_types::binding::{
    BindingKind, BindingLayout, RESOURCE_SET, Slot, Stages, UNIFORM_SET, UniformBlock,
    resource_binding, sampler_binding,
};
use aglow_types::limits::{MAX_TEXTURES, MAX_UNIFORM_BYTES};
use aglow_types::program::{Interface, UniformInfo, UniformKind};
use aglow_types::texture::Dimension;
use naga::valid::ModuleInfo;
use naga::{
    AddressSpace, ArraySize, GlobalVariable, Handle, ImageClass, ImageDimension, Module,
    ResourceBinding, Scalar, ScalarKind, ShaderStage, Type, TypeInner, VectorSize,
};

use crate::sampling::sampled_pairs;

/// What the stages so far use.
#[derive(Default)]
pub(crate) struct Reflection {
    layout: BindingLayout,
    slot_names: Vec<String>,
    uniforms: Vec<UniformInfo>,
}

/// Why a variable has no place in a binding layout.
pub(crate) struct Refusal {
    #[cfg_attr(not(feature = "user"), expect(dead_code))]
    pub variable: Handle<GlobalVariable>,
    pub why: String,
}

impl Reflection {
    /// An interface with the resources filled in.
    pub fn finish(self) -> Interface {
        let Self { layout, slot_names, uniforms } = self;
        Interface { layout, slot_names, uniforms, ..Interface::default() }
    }

    /// Adds what one entry point uses, and gives the binding that each of its variables must have.
    pub fn add_stage(
        &mut self,
        module: &Module,
        info: &ModuleInfo,
        entry: usize,
    ) -> Result<Vec<(Handle<GlobalVariable>, ResourceBinding)>, Refusal> {
        let (uses, entry) = (info.get_entry_point(entry), &module.entry_points[entry]);
        let stage = match entry.stage {
            ShaderStage::Vertex => Stages::VERTEX,
            _ => Stages::FRAGMENT,
        };
        let in_set = |binding| ResourceBinding { group: RESOURCE_SET, binding };
        let (mut bindings, mut slots, mut samplers) = (Vec::new(), Vec::new(), Vec::new());
        let mut has_block = false;
        for (variable, global) in module.global_variables.iter() {
            let binding = match (global.space, &module.types[global.ty].inner) {
                _ if uses[variable].is_empty() => continue,
                (AddressSpace::Private, _) => continue,
                (AddressSpace::Handle, TypeInner::Sampler { comparison: false }) => {
                    samplers.push(variable);
                    continue;
                }
                (AddressSpace::Handle, ty) => self.add_texture(global, ty, stage).map(|slot| {
                    slots.push((variable, slot));
                    in_set(resource_binding(slot))
                }),
                (AddressSpace::Uniform, _) if std::mem::replace(&mut has_block, true) => {
                    Err("this is a second uniform block; put all uniforms in one struct".into())
                }
                (AddressSpace::Uniform, _) => self.add_block(module, global, stage),
                _ => {
                    Err("storage and shared memory are not available; use uniforms or a texture"
                        .into())
                }
            };
            bindings.push((variable, binding.map_err(|why| Refusal { variable, why })?));
        }
        let pairs = sampled_pairs(module, &entry.function);
        for variable in samplers {
            let textures = pairs.iter().filter(|[_, sampler]| *sampler == variable);
            let sampled: Vec<usize> = textures
                .filter_map(|[texture, _]| slots.iter().find(|(known, _)| known == texture))
                .map(|&(_, slot)| slot)
                .collect();
            let why = "this sampler samples no texture; remove it".into();
            let first = *sampled.first().ok_or(Refusal { variable, why })?;
            let settings = &mut self.layout.slots[first];
            settings.sampler_stages |= stage;
            sampled.iter().for_each(|slot| settings.sampled_slots |= 1 << slot);
            bindings.push((variable, in_set(sampler_binding(first))));
        }
        Ok(bindings)
    }

    /// Gives the texture's slot. One name in both stages is one texture.
    fn add_texture(
        &mut self,
        global: &GlobalVariable,
        ty: &TypeInner,
        stage: Stages,
    ) -> Result<usize, String> {
        const FLOATS: ImageClass = ImageClass::Sampled { kind: ScalarKind::Float, multi: false };
        let kind = BindingKind::Texture(match *ty {
            TypeInner::Image { dim: ImageDimension::D2, arrayed: false, class: FLOATS } => {
                Dimension::D2
            }
            TypeInner::Image { dim: ImageDimension::Cube, arrayed: false, class: FLOATS } => {
                Dimension::Cube
            }
            _ => return Err("use only 2D and cube textures of floats, with plain samplers".into()),
        });
        let name = name(&global.name).unwrap_or_else(|| match &global.binding {
            Some(at) => format!("texture_{}_{}", at.group, at.binding),
            None => "texture".into(),
        });
        let slots = &mut self.layout.slots;
        let slot = match self.slot_names.iter().position(|known| *known == name) {
            Some(slot) if slots[slot].kind == kind => slot,
            Some(_) => {
                return Err(format!(
                    "`{name}` is 2D in one stage and a cube in the other; rename one"
                ));
            }
            None if slots.len() == MAX_TEXTURES => {
                return Err(format!(
                    "`{name}` is one texture too many; use {MAX_TEXTURES} at most"
                ));
            }
            None => {
                let none = Stages::empty();
                slots.push(Slot { kind, stages: none, sampler_stages: none, sampled_slots: 0 });
                self.slot_names.push(name);
                slots.len() - 1
            }
        };
        slots[slot].stages |= stage;
        Ok(slot)
    }

    fn add_block(
        &mut self,
        module: &Module,
        global: &GlobalVariable,
        stage: Stages,
    ) -> Result<ResourceBinding, String> {
        let ty = &module.types[global.ty].inner;
        let bytes = ty.size(module.to_ctx());
        if bytes as usize > MAX_UNIFORM_BYTES {
            return Err(format!(
                "the uniforms take {bytes} bytes; keep them within {MAX_UNIFORM_BYTES}"
            ));
        }
        // In SPIR-V, a block may be wrapped in a struct of one unnamed member.
        let block = match ty {
            TypeInner::Struct { members, .. } => match members.as_slice() {
                [only] if name(&only.name).is_none() && only.offset == 0 => only.ty,
                _ => global.ty,
            },
            _ => global.ty,
        };
        let path = match module.types[block].inner {
            TypeInner::Struct { .. } => String::new(),
            _ => name(&global.name).unwrap_or_else(|| unnamed(0)),
        };
        let mut uniforms = Vec::new();
        flatten(module, block, path, 0, &mut uniforms)?;
        if !self.uniforms.is_empty() && self.uniforms != uniforms {
            return Err(
                "the uniforms differ from the vertex stage's; use one and the same block in both"
                    .into(),
            );
        }
        self.uniforms = uniforms;
        let earlier = self.layout.blocks.pop().unwrap_or(UniformBlock { bytes, stages: stage });
        let bytes = earlier.bytes.max(bytes).next_multiple_of(16);
        self.layout.blocks.push(UniformBlock { bytes, stages: earlier.stages | stage });
        Ok(ResourceBinding { group: UNIFORM_SET, binding: 0 })
    }
}

fn name(name: &Option<String>) -> Option<String> {
    name.clone().filter(|name| !name.is_empty())
}

/// SPIR-V may have been stripped of its names.
fn unnamed(offset: u32) -> String {
    format!("uniform_{offset}")
}

/// Lists the values inside `ty`, under the names that OpenGL would give them.
fn flatten(
    module: &Module,
    ty: Handle<Type>,
    path: String,
    offset: u32,
    uniforms: &mut Vec<UniformInfo>,
) -> Result<(), String> {
    let inner = &module.types[ty].inner;
    match *inner {
        TypeInner::Struct { ref members, .. } => members.iter().try_for_each(|member| {
            let offset = offset + member.offset;
            let name = name(&member.name).unwrap_or_else(|| unnamed(offset));
            let path = if path.is_empty() { name } else { format!("{path}.{name}") };
            flatten(module, member.ty, path, offset, uniforms)
        }),
        TypeInner::Array { stride, .. } if !stride.is_multiple_of(16) => {
            Err(format!("the elements of `{path}` are {stride} bytes apart; pad them to 16"))
        }
        TypeInner::Array { base, size: ArraySize::Constant(count), stride } => {
            let Some(kind) = kind(&module.types[base].inner) else {
                return (0..count.get()).try_for_each(|index| {
                    flatten(
                        module,
                        base,
                        format!("{path}[{index}]"),
                        offset + index * stride,
                        uniforms,
                    )
                });
            };
            uniforms.push(UniformInfo { name: path, offset, kind, count: count.get(), stride });
            Ok(())
        }
        _ => {
            let kind = kind(inner).ok_or_else(|| {
                format!(
                    "the uniform `{path}` has a type that cannot be set; use a float, a vector of \
                     floats, an integer, or a 3×3 or 4×4 matrix"
                )
            })?;
            let stride = inner.size(module.to_ctx());
            uniforms.push(UniformInfo { name: path, offset, kind, count: 1, stride });
            Ok(())
        }
    }
}

fn kind(ty: &TypeInner) -> Option<UniformKind> {
    use VectorSize::{Bi, Quad, Tri};
    Some(match *ty {
        TypeInner::Scalar(Scalar::F32) => UniformKind::F32,
        TypeInner::Scalar(Scalar::I32) => UniformKind::I32,
        TypeInner::Scalar(Scalar::U32) => UniformKind::U32,
        TypeInner::Vector { size: Bi, scalar: Scalar::F32 } => UniformKind::Vec2,
        TypeInner::Vector { size: Tri, scalar: Scalar::F32 } => UniformKind::Vec3,
        TypeInner::Vector { size: Quad, scalar: Scalar::F32 } => UniformKind::Vec4,
        TypeInner::Matrix { columns: Tri, rows: Tri, scalar: Scalar::F32 } => UniformKind::Mat3,
        TypeInner::Matrix { columns: Quad, rows: Quad, scalar: Scalar::F32 } => UniformKind::Mat4,
        _ => return None,
    })
}
