//! Lists a program's uniforms and textures, and moves them to Aglow's bindings.

use aglow_types::Result;
use aglow_types::program::{
    MAX_TEXTURES, MAX_UNIFORM_BYTES, TextureInfo, UniformInfo, UniformKind,
};
use naga::{
    AddressSpace, ArraySize, GlobalVariable, Handle, ImageClass, ImageDimension, Module,
    ResourceBinding, Scalar, ScalarKind, Type, TypeInner, VectorSize,
};

use super::stage::Stage;

/// What the stages bound so far use.
#[derive(Default)]
pub(super) struct Resources {
    pub uniforms: Vec<UniformInfo>,
    pub uniform_bytes: u32,
    pub textures: Vec<TextureInfo>,
}

impl Resources {
    pub fn bind(&mut self, stage: &mut Stage) -> Result<()> {
        let (module, info) = (&stage.module, stage.info.get_entry_point(0));
        let refuse =
            |handle, why: String| stage.refuse(module.global_variables.get_span(handle), &why);
        let (mut bindings, mut samplers) = (Vec::new(), Vec::new());
        let mut has_block = false;
        for (handle, global) in module.global_variables.iter() {
            let binding = match (global.space, &module.types[global.ty].inner) {
                _ if info[handle].is_empty() => continue,
                (AddressSpace::Private, _) => continue,
                (AddressSpace::Handle, TypeInner::Sampler { comparison: false }) => {
                    samplers.push(handle);
                    continue;
                }
                (AddressSpace::Handle, ty) => self.add_texture(global, ty),
                (AddressSpace::Uniform, _) if std::mem::replace(&mut has_block, true) => {
                    Err("this is a second uniform block; put all uniforms in one struct".into())
                }
                (AddressSpace::Uniform, _) => self.add_block(module, global),
                _ => {
                    Err("storage and shared memory are not available; use uniforms or a texture"
                        .into())
                }
            };
            bindings.push((handle, binding.map_err(|why| refuse(handle, why))?));
        }
        for sampler in samplers {
            let pairs = info.sampling_set.iter().filter(|pair| pair.sampler == sampler);
            let first_texture = pairs
                .filter_map(|pair| bindings.iter().find(|(handle, _)| *handle == pair.image))
                .map(|(_, texture)| texture.binding)
                .min()
                .ok_or_else(|| {
                    refuse(sampler, "this sampler samples no texture; remove it".into())
                })?;
            bindings.push((sampler, ResourceBinding { group: 1, binding: first_texture + 1 }));
        }
        for (handle, binding) in bindings {
            stage.module.global_variables[handle].binding = Some(binding);
        }
        Ok(())
    }

    fn add_texture(
        &mut self,
        global: &GlobalVariable,
        ty: &TypeInner,
    ) -> Result<ResourceBinding, String> {
        let TypeInner::Image {
            dim: dim @ (ImageDimension::D2 | ImageDimension::Cube),
            arrayed: false,
            class: ImageClass::Sampled { kind: ScalarKind::Float, multi: false },
        } = *ty
        else {
            return Err("use only 2D and cube textures of floats, with plain samplers".into());
        };
        let name = name(&global.name).unwrap_or_else(|| match &global.binding {
            Some(at) => format!("texture_{}_{}", at.group, at.binding),
            None => "texture".into(),
        });
        let texture = TextureInfo { name, cube: dim == ImageDimension::Cube };
        let slot = match self.textures.iter().position(|known| known.name == texture.name) {
            Some(slot) if self.textures[slot] == texture => slot,
            Some(_) => {
                return Err(format!(
                    "`{}` is 2D in one stage and a cube in the other; rename one",
                    texture.name
                ));
            }
            None if self.textures.len() == MAX_TEXTURES => {
                return Err(format!(
                    "`{}` is one texture too many; use {MAX_TEXTURES} at most",
                    texture.name
                ));
            }
            None => {
                self.textures.push(texture);
                self.textures.len() - 1
            }
        };
        Ok(ResourceBinding { group: 1, binding: 2 * slot as u32 })
    }

    fn add_block(
        &mut self,
        module: &Module,
        global: &GlobalVariable,
    ) -> Result<ResourceBinding, String> {
        let ty = &module.types[global.ty].inner;
        let bytes = ty.size(module.to_ctx());
        if bytes > MAX_UNIFORM_BYTES {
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
        (self.uniforms, self.uniform_bytes) = (uniforms, self.uniform_bytes.max(bytes));
        Ok(ResourceBinding { group: 0, binding: 0 })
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
