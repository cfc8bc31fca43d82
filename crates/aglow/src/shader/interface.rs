//! Checks what goes into each stage, what passes between them, and what comes out.

use aglow_types::program::{MAX_INPUTS, MAX_OUTPUTS};
use aglow_types::{Result, ensure};
use naga::{Binding, BuiltIn, Handle, Scalar, Span, Type, TypeInner};

use super::stage::Stage;

/// Vulkan promises 64 components, of which the position and the point size take five.
const MAX_VARYINGS: u32 = 14;

struct Slot<'a> {
    location: u32,
    ty: &'a TypeInner,
}

/// The masks of the vertex inputs and of the colour outputs.
pub(super) fn link(vertex: &Stage, fragment: &Stage) -> Result<(u32, u32)> {
    let written = outputs(vertex, MAX_VARYINGS)?;
    for Slot { location, ty } in inputs(fragment, MAX_VARYINGS)? {
        let source = written.iter().find(|slot| slot.location == location).map(|slot| slot.ty);
        ensure!(
            source == Some(ty),
            BadProgram,
            "the fragment stage reads {} at location {location}, where the vertex stage writes {}; \
             make them agree",
            describe(ty),
            source.map_or("nothing".into(), describe)
        );
    }
    Ok((
        float_mask(&inputs(vertex, MAX_INPUTS)?, "vertex input")?,
        float_mask(&outputs(fragment, MAX_OUTPUTS)?, "colour output")?,
    ))
}

pub(super) fn reads_instance_index(vertex: &Stage) -> bool {
    let is_it =
        |binding: &Option<Binding>| *binding == Some(Binding::BuiltIn(BuiltIn::InstanceIndex));
    vertex.entry_point().arguments.iter().any(|argument| {
        match &vertex.module.types[argument.ty].inner {
            TypeInner::Struct { members, .. } => {
                members.iter().any(|member| is_it(&member.binding))
            }
            _ => is_it(&argument.binding),
        }
    })
}

fn float_mask(slots: &[Slot], role: &str) -> Result<u32> {
    slots.iter().try_fold(0, |mask, &Slot { location, ty }| {
        ensure!(
            matches!(ty.vector_size_and_scalar(), Some((_, Scalar::F32))),
            BadProgram,
            "the {role} at location {location} is {}; make it a float or a vector of floats",
            describe(ty)
        );
        Ok(mask | 1 << location)
    })
}

fn describe(ty: &TypeInner) -> String {
    match ty.vector_size_and_scalar() {
        Some((size, scalar)) => {
            format!("{} × {:?}", size.map_or(1, |size| size as u8), scalar.kind)
        }
        None => "neither a number nor a vector".into(),
    }
}

fn inputs<'a>(stage: &'a Stage, limit: u32) -> Result<Vec<Slot<'a>>> {
    let arguments = stage.entry_point().arguments.iter();
    slots(stage, arguments.map(|argument| (argument.ty, &argument.binding)), "input", limit)
}

fn outputs<'a>(stage: &'a Stage, limit: u32) -> Result<Vec<Slot<'a>>> {
    let result = stage.entry_point().result.iter();
    slots(stage, result.map(|result| (result.ty, &result.binding)), "output", limit)
}

fn slots<'a>(
    stage: &'a Stage,
    values: impl Iterator<Item = (Handle<Type>, &'a Option<Binding>)>,
    role: &str,
    limit: u32,
) -> Result<Vec<Slot<'a>>> {
    let types = &stage.module.types;
    let leaves = values.flat_map(|(ty, binding)| match &types[ty].inner {
        TypeInner::Struct { members, .. } => {
            members.iter().map(|member| (member.ty, &member.binding)).collect()
        }
        _ => vec![(ty, binding)],
    });
    let mut slots = Vec::new();
    for (ty, binding) in leaves {
        let why = match *binding {
            Some(Binding::Location { location, .. }) if location >= limit => {
                format!("an {role} is at location {location}; use locations below {limit}")
            }
            Some(Binding::Location { location, .. }) => {
                slots.push(Slot { location, ty: &types[ty].inner });
                continue;
            }
            Some(Binding::BuiltIn(built_in)) if !is_baseline(built_in) => {
                format!("not every renderer has the built-in {built_in:?}; do without it")
            }
            _ => continue,
        };
        return Err(stage.refuse(Span::UNDEFINED, &why));
    }
    Ok(slots)
}

fn is_baseline(built_in: BuiltIn) -> bool {
    use BuiltIn::*;
    matches!(
        built_in,
        Position { .. }
            | PointSize
            | VertexIndex
            | InstanceIndex
            | FragDepth
            | PointCoord
            | FrontFacing
            | SampleMask
    )
}
