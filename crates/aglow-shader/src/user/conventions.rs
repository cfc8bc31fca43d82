//! Fits a stage, which follows OpenGL's conventions, to Vulkan's and to one kind of pipeline.

use aglow_types::program::VariantKey;
use aglow_types::vertex::DEFAULTS;
use naga::{BinaryOperator, Binding, BuiltIn, Module};

use super::wrapper::{Builder, Port, Value, wrap};

const POINT_SIZE: Binding = Binding::BuiltIn(BuiltIn::PointSize);

/// How many drawn pixels make the side of one of the drawable's.
fn pixel_scale(key: &VariantKey) -> f32 {
    if key.conventions.supersampled { 2.0 } else { 1.0 }
}

pub(super) fn fit_vertex_stage(module: &mut Module, key: &VariantKey) {
    let input = |builder: &mut Builder, port: &Port| match port.binding {
        Binding::Location { location, .. } if key.supplied & 1 << location == 0 => {
            match DEFAULTS.get(location as usize) {
                Some(default) => builder.constant(port.ty, default.to_array()),
                None => builder.input(port),
            }
        }
        _ => builder.input(port),
    };
    wrap(module, input, |builder, outputs| {
        for (port, value) in outputs.iter_mut() {
            match port.binding {
                Binding::BuiltIn(BuiltIn::Position { .. })
                    if key.conventions.negative_clip_depth =>
                {
                    *value = halve_clip_depth(builder, port, *value);
                }
                POINT_SIZE if key.conventions.supersampled => {
                    *value = builder.scale(*value, pixel_scale(key));
                }
                _ => {}
            }
        }
        if key.points && outputs.iter().all(|(port, _)| port.binding != POINT_SIZE) {
            let port = Port { binding: POINT_SIZE, ty: builder.float_type() };
            outputs.push((port, builder.float(pixel_scale(key))));
        }
    });
}

/// Takes z from −w..w to 0..w.
fn halve_clip_depth(builder: &mut Builder, port: &Port, position: Value) -> Value {
    let [x, y, z, w] = builder.split(position);
    let sum = builder.binary(z, BinaryOperator::Add, w);
    let z = builder.scale(sum, 0.5);
    builder.join(port.ty, [x, y, z, w])
}

pub(super) fn fit_fragment_stage(module: &mut Module, key: &VariantKey) {
    let input = |builder: &mut Builder, port: &Port| {
        let value = builder.input(port);
        match port.binding {
            // OpenGL's starts at the top, and Vulkan's at the first row, which is our bottom.
            Binding::BuiltIn(BuiltIn::PointCoord) => {
                let ([s, t], one) = (builder.split(value), builder.float(1.0));
                let t = builder.binary(one, BinaryOperator::Subtract, t);
                builder.join(port.ty, [s, t])
            }
            Binding::BuiltIn(BuiltIn::Position { .. }) if key.conventions.supersampled => {
                let [x, y, z, w] = builder.split(value);
                let [x, y] = [x, y].map(|along| builder.scale(along, pixel_scale(key).recip()));
                builder.join(port.ty, [x, y, z, w])
            }
            _ => value,
        }
    };
    wrap(module, input, |_, _| {});
}
