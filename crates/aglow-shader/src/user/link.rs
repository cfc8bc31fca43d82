//! Checks what goes into each stage, what passes between them, and what comes out.

use aglow_types::limits::{MAX_COLOR_TARGETS, MAX_VARYINGS, MAX_VERTEX_INPUTS};
use aglow_types::program::{Interface, ProvokingVertex};
use aglow_types::vertex::location::INSTANCE_MATRIX;
use aglow_types::{Result, ensure};
use naga::{Binding, BuiltIn, Interpolation, Sampling, Scalar, Span, TypeInner};

use super::stage::Stage;
use super::wrapper::Port;

/// An input or output that has a location.
struct Located<'a> {
    location: u32,
    ty: &'a TypeInner,
}

/// An interface with the inputs and outputs filled in. `provoking` is the language's convention.
pub(super) fn link(
    vertex: &Stage,
    fragment: &Stage,
    provoking: ProvokingVertex,
) -> Result<Interface> {
    let written = located(vertex, vertex.outputs(), "output", MAX_VARYINGS)?;
    for Located { location, ty } in located(fragment, fragment.inputs(), "input", MAX_VARYINGS)? {
        let source = written.iter().find(|port| port.location == location).map(|port| port.ty);
        ensure!(
            source == Some(ty),
            BadProgram,
            "the fragment stage reads {} at location {location}, where the vertex stage writes {}; \
             make them agree",
            describe(ty),
            source.map_or("nothing".into(), describe)
        );
    }
    let inputs = located(vertex, vertex.inputs(), "input", MAX_VERTEX_INPUTS)?;
    let inputs = float_mask(&inputs, "vertex input")?;
    let outputs = located(fragment, fragment.outputs(), "output", MAX_COLOR_TARGETS as u32)?;
    let reads =
        |built_in| vertex.inputs().iter().any(|port| port.binding == Binding::BuiltIn(built_in));
    let has_provoking_vertex = |port: &Port| {
        matches!(port.binding, Binding::Location { interpolation: Some(Interpolation::Flat), sampling, .. }
            if sampling != Some(Sampling::Either))
    };
    let from_buffers = (1 << INSTANCE_MATRIX) - 1;
    Ok(Interface {
        vertex_inputs: inputs & from_buffers,
        instance_inputs: inputs & !from_buffers,
        outputs: float_mask(&outputs, "colour output")?,
        reads_vertex_index: reads(BuiltIn::VertexIndex),
        reads_instance_index: reads(BuiltIn::InstanceIndex),
        provoking_vertex: fragment.inputs().iter().any(has_provoking_vertex).then_some(provoking),
        ..Interface::default()
    })
}

fn float_mask(ports: &[Located], role: &str) -> Result<u32> {
    ports.iter().try_fold(0, |mask, &Located { location, ty }| {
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

fn located<'a>(
    stage: &'a Stage,
    ports: Vec<Port>,
    role: &str,
    limit: u32,
) -> Result<Vec<Located<'a>>> {
    let mut found = Vec::new();
    for Port { binding, ty } in ports {
        let why = match binding {
            Binding::Location { location, .. } if location >= limit => {
                format!("an {role} is at location {location}; use locations below {limit}")
            }
            Binding::Location { location, .. } => {
                found.push(Located { location, ty: &stage.module.types[ty].inner });
                continue;
            }
            Binding::BuiltIn(built_in) if !is_baseline(built_in) => {
                format!("not every renderer has the built-in {built_in:?}; do without it")
            }
            _ => continue,
        };
        return Err(stage.refuse(Span::UNDEFINED, &why));
    }
    Ok(found)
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
