//! Compiles the WGSL that Aglow writes itself, which needs none of the checks of a caller's.

use aglow_types::program::{Interface, Spirv};
use aglow_types::{Error, Result, error};
use naga::back::spv;
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{Module, ShaderStage};

use crate::reflect::Reflection;

/// A module whose first entry point is its vertex stage, and whose second is its fragment stage.
pub(crate) struct OwnModule {
    module: Module,
    info: ModuleInfo,
}

fn bug(why: impl std::fmt::Display) -> Error {
    error!(BadProgram, "a program of Aglow's own does not compile, which is a bug in Aglow: {why}")
}

impl OwnModule {
    /// `edit` changes what WGSL cannot say.
    pub fn parse(source: &str, edit: impl FnOnce(&mut Module)) -> Result<Self> {
        let mut module =
            naga::front::wgsl::parse_str(source).map_err(|why| bug(why.emit_to_string(source)))?;
        edit(&mut module);
        let mut validator = Validator::new(ValidationFlags::empty(), Capabilities::default());
        let mut validate = |module: &Module| {
            validator.validate(module).map_err(|why| bug(why.emit_to_string(source)))
        };
        validate(&module)?;
        naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
        let info = validate(&module)?;
        module.entry_points.iter_mut().for_each(|entry| entry.name = "main".into());
        Ok(Self { module, info })
    }

    /// The resources that it uses. Its source gives them the bindings that reflection would.
    pub fn reflect(&self) -> Result<Interface> {
        let mut reflection = Reflection::default();
        for entry in 0..self.module.entry_points.len() {
            let bindings = reflection
                .add_stage(&self.module, &self.info, entry)
                .map_err(|refusal| bug(refusal.why))?;
            debug_assert!(bindings.iter().all(|(global, binding)| {
                self.module.global_variables[*global].binding.as_ref() == Some(binding)
            }));
        }
        Ok(reflection.finish())
    }

    pub fn write(&self) -> Result<Spirv> {
        let options = spv::Options {
            lang_version: (1, 3),
            flags: spv::WriterFlags::empty(),
            ..spv::Options::default()
        };
        let write = |shader_stage| {
            let stage = spv::PipelineOptions { shader_stage, entry_point: "main".into() };
            spv::write_vec(&self.module, &self.info, &options, Some(&stage)).map_err(bug)
        };
        Ok(Spirv { vertex: write(ShaderStage::Vertex)?, fragment: write(ShaderStage::Fragment)? })
    }
}
