//! The built-in program: OpenGL's fixed-function pipeline, as one program for each set of features.
//!
//! One program with specialisation constants would interpolate every varying for every pixel.

mod features;
mod source;
mod uniforms;

use std::sync::Arc;

use aglow_types::Result;
use aglow_types::program::{
    CpuPlacement, Interface, Placement, ProgramCode, ProvokingVertex, Spirv, VariantKey,
};
use aglow_types::vertex::STANDARD_LOCATIONS;
use aglow_types::vertex::location::INSTANCE_COLOR;

pub use self::features::{Effect, Features, LightModel, TextureUnit};
pub use self::uniforms::{LightUniforms, Uniforms, UnitUniforms};
use crate::own::OwnModule;
use crate::variants::Variants;

/// Its slots are its textures, in order. Its uniforms take clip depth to Vulkan's range themselves.
pub struct FixedFunction {
    features: Features,
    interface: Interface,
    variants: Variants,
}

impl FixedFunction {
    pub fn new(features: Features) -> Result<Self> {
        let inputs = features.inputs();
        // Every variant has the same resources, so the likeliest is the one to reflect.
        let likeliest = VariantKey {
            supplied: inputs,
            placement: Placement::Cpu,
            color_targets: 1,
            ..VariantKey::default()
        };
        let module = parse(features, &likeliest)?;
        let interface = Interface {
            vertex_inputs: inputs & STANDARD_LOCATIONS,
            instance_inputs: 0b11111 << INSTANCE_COLOR,
            outputs: u32::MAX,
            provoking_vertex: features.flat_shading.then_some(ProvokingVertex::Last),
            cpu_placement: Some(CpuPlacement {
                inputs,
                projection_offset: std::mem::offset_of!(Uniforms, projection),
            }),
            ..module.reflect()?
        };
        let variants = Variants::default();
        variants.get_or_write(likeliest, || module.write())?;
        Ok(Self { features, interface, variants })
    }
}

fn parse(features: Features, key: &VariantKey) -> Result<OwnModule> {
    OwnModule::parse(&source::write(features, key), |module| {
        if key.points {
            source::bind_point_size(module);
        }
    })
}

impl ProgramCode for FixedFunction {
    fn interface(&self) -> &Interface {
        &self.interface
    }

    fn variant(&self, key: VariantKey) -> Result<Arc<Spirv>> {
        let key = VariantKey { conventions: Default::default(), ..key };
        self.variants.get_or_write(key, || parse(self.features, &key)?.write())
    }
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use aglow_types::binding::Stages;
    use aglow_types::shading::FogMode;

    use super::*;

    #[test]
    fn the_reflected_block_is_the_struct() {
        let program = FixedFunction::new(Features::default()).unwrap();
        let Interface { layout, uniforms, .. } = program.interface();
        assert_eq!(layout.blocks[0].bytes as usize, size_of::<Uniforms>());
        let offset = |name| uniforms.iter().find(|u| u.name == name).unwrap().offset as usize;
        assert_eq!(offset("line_width"), offset_of!(Uniforms, line_width));
        assert_eq!(offset("bias"), offset_of!(Uniforms, bias));
        assert_eq!(offset("lights[0].position"), offset_of!(Uniforms, lights));
    }

    #[test]
    fn a_stage_sees_only_what_it_uses() {
        let layout = |features| FixedFunction::new(features).unwrap().interface.layout;
        let textured = Features { units: [None, Some(TextureUnit::PLAIN)], ..Features::default() };
        assert_eq!(layout(textured).blocks[0].stages, Stages::VERTEX);
        let [slot] = layout(textured).slots[..] else { panic!("one texture is one slot") };
        assert_eq!((slot.stages, slot.sampler_stages), (Stages::FRAGMENT, Stages::FRAGMENT));
        let foggy = Features { fog: Some(FogMode::Exp), ..textured };
        assert_eq!(layout(foggy).blocks[0].stages, Stages::VERTEX | Stages::FRAGMENT);
    }
}
