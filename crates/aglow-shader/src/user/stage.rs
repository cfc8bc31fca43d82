//! One stage on its way through naga: parsed, validated, cut down to its entry point, and written.

use aglow_types::{Error, Result, ensure, error};
use naga::back::{pipeline_constants, spv};
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy, Layouter};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{Module, ShaderStage, Span, front};

use super::wrapper::{Port, ports};
use crate::reflect::Reflection;

/// Drivers keep a shader's variables in registers or on a stack, and fail badly on huge ones.
const MAX_TYPE_BYTES: u32 = 64 << 10;

/// A valid module whose only entry point is named `main`.
pub(super) struct Stage<'a> {
    pub module: Module,
    info: ModuleInfo,
    origin: Origin<'a>,
}

/// What an error needs to point into a source.
#[derive(Clone, Copy)]
struct Origin<'a> {
    label: &'static str,
    text: Option<&'a str>,
}

impl<'a> Origin<'a> {
    fn new(stage: ShaderStage, text: Option<&'a str>) -> Self {
        Self { label: if stage == ShaderStage::Vertex { "vertex" } else { "fragment" }, text }
    }

    fn refuse(self, span: Span, why: &str) -> Error {
        let label = self.label;
        let Some((text, range)) = self.text.zip(span.to_range()) else {
            return error!(BadProgram, "{label} stage: {why}");
        };
        let number = text.bytes().take(range.start).filter(|&byte| byte == b'\n').count() + 1;
        let line = text.lines().nth(number - 1).unwrap_or_default();
        error!(BadProgram, "{label} stage: {why}\n{number} │ {line}")
    }

    /// An error from naga, with all its causes.
    fn wrap(self, error: &dyn std::error::Error) -> Error {
        let causes = std::iter::successors(Some(error), |error| error.source());
        let causes: Vec<_> = causes.map(|cause| cause.to_string()).collect();
        self.refuse(Span::UNDEFINED, &causes.join(": "))
    }

    fn validate(self, module: &Module, flags: ValidationFlags) -> Result<ModuleInfo> {
        let mut validator = Validator::new(flags, Capabilities::LINEAR_INTERPOLATION);
        validator.validate(module).map_err(|error| match self.text {
            Some(text) => {
                error!(BadProgram, "{}", error.emit_to_string_with_path(text, self.label))
            }
            None => self.wrap(error.as_inner()),
        })
    }
}

impl<'a> Stage<'a> {
    pub fn both_from_wgsl(text: &'a str) -> Result<(Self, Self)> {
        let module = front::wgsl::parse_str(text)
            .map_err(|error| error!(BadProgram, "{}", error.emit_to_string(text)))?;
        let info =
            Origin { label: "wgsl", text: Some(text) }.validate(&module, ValidationFlags::all())?;
        let select = |stage| Self::select(&module, &info, stage, Origin::new(stage, Some(text)));
        Ok((select(ShaderStage::Vertex)?, select(ShaderStage::Fragment)?))
    }

    pub fn from_glsl(stage: ShaderStage, text: &'a str) -> Result<Self> {
        let origin = Origin::new(stage, Some(text));
        let module = front::glsl::Frontend::default().parse(&stage.into(), text).map_err(|errors| {
            let hint = if text.contains("uniform sampler2D") || text.contains("uniform samplerCube") {
                "Declare `uniform texture2D t;` (or textureCube) and `uniform sampler s;` apart, \
                 and sample with `texture(sampler2D(t, s), uv)`."
            } else {
                ""
            };
            error!(BadProgram, "{}{hint}", errors.emit_to_string_with_path(text, origin.label))
        })?;
        Self::select(&module, &origin.validate(&module, ValidationFlags::all())?, stage, origin)
    }

    pub fn from_spirv(stage: ShaderStage, words: &[u32]) -> Result<Self> {
        let origin = Origin::new(stage, None);
        let options = front::spv::Options { adjust_coordinate_space: false, ..Default::default() };
        let module = front::spv::Frontend::new(words.iter().copied(), &options)
            .parse()
            .map_err(|error| origin.wrap(&error))?;
        Self::select(&module, &origin.validate(&module, ValidationFlags::all())?, stage, origin)
    }

    /// Keeps one entry point, and gives each override its default.
    fn select(
        module: &Module,
        info: &ModuleInfo,
        stage: ShaderStage,
        origin: Origin<'a>,
    ) -> Result<Self> {
        let entries = module.entry_points.iter().filter(|entry| entry.stage == stage);
        let names: Vec<_> = entries.map(|entry| entry.name.as_str()).collect();
        ensure!(
            names.len() == 1 || names.contains(&"main"),
            BadProgram,
            "the program has {} {} entry points; give it one, or name one of them `main`",
            names.len(),
            origin.label
        );
        let entry = (stage, if let [only] = names[..] { only } else { "main" });
        let (module, _) =
            pipeline_constants::process_overrides(module, info, Some(entry), &Default::default())
                .map_err(|error| match error {
                pipeline_constants::PipelineConstantError::MissingValue(name) => origin.refuse(
                    Span::UNDEFINED,
                    &format!("the override `{name}` has no value; give it a default"),
                ),
                other => origin.wrap(&other),
            })?;
        let mut module = module.into_owned();
        module.entry_points[0].name = "main".into();
        // The GLSL front end leaves unused types behind, and some would need capabilities.
        naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
        let this = Self { info: origin.validate(&module, ValidationFlags::all())?, module, origin };
        this.check_type_sizes()?;
        Ok(this)
    }

    fn check_type_sizes(&self) -> Result<()> {
        let mut layouts = Layouter::default();
        layouts.update(self.module.to_ctx()).map_err(|error| self.origin.wrap(&error))?;
        match self.module.types.iter().find(|&(ty, _)| layouts[ty].size > MAX_TYPE_BYTES) {
            Some((ty, _)) => Err(self.refuse(
                self.module.types.get_span(ty),
                &format!("a type is over {MAX_TYPE_BYTES} bytes; keep large tables in a texture"),
            )),
            None => Ok(()),
        }
    }

    /// An error that names the stage, and shows the line of `span` where there is one.
    pub fn refuse(&self, span: Span, why: &str) -> Error {
        self.origin.refuse(span, why)
    }

    pub fn inputs(&self) -> Vec<Port> {
        let arguments = self.module.entry_points[0].function.arguments.iter();
        arguments
            .flat_map(|argument| ports(&self.module.types, argument.ty, &argument.binding))
            .collect()
    }

    pub fn outputs(&self) -> Vec<Port> {
        let result = self.module.entry_points[0].function.result.iter();
        result.flat_map(|result| ports(&self.module.types, result.ty, &result.binding)).collect()
    }

    /// Adds its resources to `reflection`, and moves them to their bindings there.
    pub fn bind(&mut self, reflection: &mut Reflection) -> Result<()> {
        let bindings = reflection.add_stage(&self.module, &self.info, 0).map_err(|refusal| {
            self.refuse(self.module.global_variables.get_span(refusal.variable), &refusal.why)
        })?;
        for (variable, binding) in bindings {
            self.module.global_variables[variable].binding = Some(binding);
        }
        Ok(())
    }
}

/// The SPIR-V of a stage's module.
pub(super) fn write(module: &Module) -> Result<Vec<u32>> {
    use spv::Capability::{DerivativeControl, ImageQuery, Shader};
    let entry = &module.entry_points[0];
    let origin = Origin::new(entry.stage, None);
    // Two samplers may share a binding by now, which Vulkan allows and naga does not.
    let info = origin.validate(module, ValidationFlags::all() - ValidationFlags::BINDINGS)?;
    let options = spv::Options {
        lang_version: (1, 3),
        flags: spv::WriterFlags::CLAMP_FRAG_DEPTH,
        capabilities: Some([Shader, ImageQuery, DerivativeControl].into_iter().collect()),
        bounds_check_policies: BoundsCheckPolicies {
            index: BoundsCheckPolicy::Restrict,
            buffer: BoundsCheckPolicy::Restrict,
            image_load: BoundsCheckPolicy::Restrict,
            binding_array: BoundsCheckPolicy::Restrict,
        },
        force_loop_bounding: true,
        // With no binding map, this keeps the bindings that are in the module.
        fake_missing_bindings: true,
        ..Default::default()
    };
    let pipeline =
        spv::PipelineOptions { shader_stage: entry.stage, entry_point: entry.name.clone() };
    spv::write_vec(module, &info, &options, Some(&pipeline)).map_err(|error| origin.wrap(&error))
}
