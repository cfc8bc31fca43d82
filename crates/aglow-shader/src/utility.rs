//! Programs that the executor runs for commands that Vulkan lacks.

use std::sync::Arc;

use aglow_types::Result;
use aglow_types::program::{Interface, ProgramCode, Spirv, VariantKey};

use crate::own::OwnModule;

/// A program with one variant.
pub struct Utility {
    interface: Interface,
    spirv: Arc<Spirv>,
}

impl Utility {
    /// Three vertices with no attributes cover the target with the next mipmap level of the
    /// texture in slot 0. Every texel counts by its area, at odd sizes too.
    pub fn downsample() -> Result<Self> {
        let module = OwnModule::parse(include_str!("downsample.wgsl"), |_| {})?;
        let interface = Interface { outputs: 1, reads_vertex_index: true, ..module.reflect()? };
        Ok(Self { interface, spirv: Arc::new(module.write()?) })
    }
}

impl ProgramCode for Utility {
    fn interface(&self) -> &Interface {
        &self.interface
    }

    fn variant(&self, _: VariantKey) -> Result<Arc<Spirv>> {
        Ok(self.spirv.clone())
    }
}
