//! Writes the WGSL of one variant of a fixed-function program.
//!
//! A variant has no input, varying or branch that it does not use. Its position is `@invariant`, so
//! every variant gives a vertex the same depth.

use aglow_types::binding::{RESOURCE_SET, resource_binding, sampler_binding};
use aglow_types::normals::FLAT_DETERMINANT;
use aglow_types::pixels::Channels;
use aglow_types::program::{Placement, VariantKey};
use aglow_types::shading::{FogMode, TexCoords, TextureMode};
use aglow_types::state::Compare;
use aglow_types::texture::TextureKind;
use aglow_types::vertex::DEFAULTS;
use aglow_types::vertex::location::{INSTANCE_COLOR, INSTANCE_MATRIX, LINE_END, OBJECT_POSITION};

use super::{Effect, Features, LightModel, TextureUnit};

/// WGSL cannot name the point size, so it is written here and rebound afterwards.
const POINT_SIZE_LOCATION: u32 = 15;

#[derive(Default)]
struct Source {
    globals: String,
    inputs: String,
    varyings: String,
    varying_count: u32,
    vertex: String,
    fragment: String,
}

macro_rules! line {
    ($part:expr, $($text:tt)+) => {{
        $part += &format!($($text)+);
        $part.push('\n');
    }};
}

impl Source {
    fn vary(&mut self, name: &str, kind: &str, flat: bool, value: &str) {
        let interpolation = if flat { "@interpolate(flat)" } else { "" };
        line!(self.varyings, "@location({}) {interpolation} {name}: {kind},", self.varying_count);
        line!(self.vertex, "out.{name} = {value};");
        self.varying_count += 1;
    }

    fn place(&mut self, variant: &VariantKey) {
        let mut names = ["position", "object_normal", "own_color", "uv0", "uv1", "", ""];
        (names[OBJECT_POSITION], names[LINE_END]) = ("object", "far");
        for (location, name) in names.into_iter().enumerate() {
            match DEFAULTS.get(location).map(|value| value.to_array()) {
                _ if variant.supplied & 1 << location != 0 => {
                    line!(self.inputs, "@location({location}) {name}: vec4f,")
                }
                Some([x, y, z, w]) => line!(self.vertex, "let {name} = vec4f({x}, {y}, {z}, {w});"),
                None => line!(self.vertex, "let {name} = position;"),
            }
        }
        if variant.placement != Placement::Gpu {
            line!(
                self.vertex,
                "let eye = position; let tint = own_color; let normal = unit(object_normal.xyz);"
            );
        } else {
            line!(self.inputs, "@location({INSTANCE_COLOR}) instance_color: vec4f,");
            for column in 0..4 {
                line!(self.inputs, "@location({}) m{column}: vec4f,", INSTANCE_MATRIX + column);
            }
            line!(
                self.vertex,
                "let m = mat4x4f(m0, m1, m2, m3); let eye = m * position; let tint = own_color * instance_color;"
            );
            line!(self.vertex, "let normal = unit(place_normal(m, object_normal.xyz));");
        }
        line!(self.vertex, "out.clip = u.projection * eye;");
        if variant.placement == Placement::CpuWidened {
            line!(self.vertex, "out.clip = widen(out.clip, far);");
        }
    }

    /// Leaves `color` in the fragment stage, and `highlight` if lighting is per pixel.
    fn light(&mut self, lit: Option<LightModel>, flat: bool) {
        let Some(lit) = lit else {
            self.vary("color", "vec4f", flat, "tint");
            return line!(self.fragment, "var color = in.color;");
        };
        let viewer = if lit.local_viewer { "unit(-eye)" } else { "vec3f(0.0, 0.0, 1.0)" };
        line!(
            self.globals,
            "fn shade(eye: vec3f, normal: vec3f) -> Shade {{ var sum = Shade(u.ambient.rgb, vec3f(0.0));"
        );
        for light in 0..lit.lights {
            line!(
                self.globals,
                "sum = add_light(sum, u.lights[{light}], eye, normal, {viewer}, {});",
                lit.specular
            );
        }
        line!(self.globals, "return sum; }}");
        if lit.per_pixel {
            self.vary("color", "vec4f", flat, "tint");
            self.vary("normal", "vec3f", false, "normal");
            self.vary("eye", "vec3f", false, "eye.xyz / eye.w");
            let side = if lit.two_sided { "select(-1.0, 1.0, front)" } else { "1.0" };
            line!(
                self.fragment,
                "let lit = shade(in.eye, unit(in.normal) * {side}); let highlight = lit.highlight + u.emission.rgb;"
            );
            return line!(
                self.fragment,
                "var color = in.color * vec4f(lit.matt, u.diffuse_alpha);"
            );
        }
        line!(
            self.globals,
            "fn lit_color(eye: vec4f, normal: vec3f, tint: vec4f) -> vec4f {{ let lit = shade(eye.xyz / eye.w, normal);"
        );
        line!(
            self.globals,
            "return saturate(tint * vec4f(lit.matt, u.diffuse_alpha) + vec4f(lit.highlight + u.emission.rgb, 0.0)); }}"
        );
        self.vary("color", "vec4f", flat, "lit_color(eye, normal, tint)");
        if lit.two_sided {
            self.vary("back", "vec4f", flat, "lit_color(eye, -normal, tint)");
            line!(self.fragment, "var color = select(in.back, in.color, front);");
        } else {
            line!(self.fragment, "var color = in.color;");
        }
    }

    /// Leaves `texel{unit}` in the fragment stage.
    fn sample(&mut self, unit: usize, slot: usize, stage: TextureUnit) {
        let cube = stage.kind == TextureKind::Cube;
        line!(
            self.globals,
            "@group({RESOURCE_SET}) @binding({}) var image{unit}: texture_{}<f32>;",
            resource_binding(slot),
            if cube { "cube" } else { "2d" }
        );
        line!(
            self.globals,
            "@group({RESOURCE_SET}) @binding({}) var sampler{unit}: sampler;",
            sampler_binding(slot)
        );
        let reflected = "reflect(unit(eye.xyz), normal)";
        let mut coords = match stage.coords {
            TexCoords::ObjectPosition => "object".to_owned(),
            TexCoords::EyePosition => "eye".to_owned(),
            TexCoords::SphereMap => format!("sphere_map({reflected})"),
            TexCoords::Reflection => format!("vec4f({reflected}, 1.0)"),
            TexCoords::Normal => "vec4f(normal, 1.0)".to_owned(),
            _ => format!("uv{unit}"),
        };
        if stage.transformed {
            coords = format!("(u.units[{unit}].matrix * {coords})");
        }
        let name = format!("coords{unit}");
        let (kind, lanes, mut at) = match (cube, stage.transformed) {
            (true, _) => ("vec3f", "xyz", format!("in.{name}")),
            (false, true) => ("vec3f", "xyw", format!("in.{name}.xy / in.{name}.z")),
            (false, false) => ("vec2f", "xy", format!("in.{name}")),
        };
        self.vary(&name, kind, false, &format!("{coords}.{lanes}"));
        if stage.kind == TextureKind::Rectangle {
            at += &format!(" / vec2f(textureDimensions(image{unit}))");
        }
        let grey = if stage.depth { ".rrra" } else { "" };
        line!(
            self.fragment,
            "let texel{unit} = textureSample(image{unit}, sampler{unit}, {at}){grey};"
        );
    }

    fn apply(&mut self, unit: usize, stage: TextureUnit) {
        let texel = format!("texel{unit}");
        let alpha =
            if stage.channels == Channels::Color { "1.0".to_owned() } else { format!("{texel}.a") };
        let rgb = match stage.mode {
            _ if stage.channels == Channels::Alpha => "color.rgb".to_owned(),
            TextureMode::Replace => format!("{texel}.rgb"),
            TextureMode::Decal => format!("mix(color.rgb, {texel}.rgb, {alpha})"),
            TextureMode::Blend => {
                format!("mix(color.rgb, u.units[{unit}].constant.rgb, {texel}.rgb)")
            }
            TextureMode::Add => format!("saturate(color.rgb + {texel}.rgb)"),
            _ => format!("color.rgb * {texel}.rgb"),
        };
        let alpha = match stage.mode {
            TextureMode::Decal => "color.a".to_owned(),
            TextureMode::Replace if stage.channels != Channels::Color => alpha,
            _ => format!("color.a * {alpha}"),
        };
        line!(self.fragment, "color = vec4f({rgb}, {alpha});");
    }

    fn effect(&mut self, features: &Features) {
        match features.effect {
            Effect::None => {}
            Effect::Coverage => line!(self.fragment, "if texel0.a == 0.0 {{ discard; }}"),
            Effect::WeightedSum => {
                line!(self.fragment, "color = vec4f(u.bias);");
                for unit in 0..features.units.iter().flatten().count() {
                    line!(self.fragment, "color += texel{unit} * u.units[{unit}].constant;");
                }
            }
            Effect::Layer { opaque, premultiply, encode_srgb } => {
                let rgb = match (encode_srgb, opaque || premultiply) {
                    (false, _) => "saturate(texel0.rgb)",
                    (true, true) => "encode_srgb(saturate(texel0.rgb))",
                    // Layers are blended once encoded, so alpha must multiply the encoded colour.
                    // Light that exceeds its alpha was added, and counts as its own cover.
                    (true, false) => {
                        let brightest = "max(texel0.r, max(texel0.g, texel0.b))";
                        line!(
                            self.fragment,
                            "let cover = clamp(max(texel0.a, {brightest}), 1e-6, 1.0);"
                        );
                        "encode_srgb(saturate(texel0.rgb / cover)) * cover"
                    }
                };
                line!(
                    self.fragment,
                    "let alpha = {};",
                    if opaque { "1.0" } else { "saturate(texel0.a)" }
                );
                line!(
                    self.fragment,
                    "color = vec4f({rgb}{}, alpha);",
                    if premultiply { " * alpha" } else { "" }
                );
            }
            Effect::Unpremultiply => {
                line!(self.fragment, "color = vec4f(texel0.rgb / max(texel0.a, 1e-6), texel0.a);")
            }
        }
    }

    fn finish_fragment(&mut self, features: &Features) {
        if features.lighting.is_some_and(|lit| lit.per_pixel) {
            line!(self.fragment, "color += vec4f(highlight, 0.0);");
        }
        if let Some(mode) = features.fog {
            self.vary("distance", "f32", false, "eye.z / eye.w");
            let clearness = match mode {
                FogMode::Linear => "(u.fog.x - abs(in.distance)) * u.fog.y",
                FogMode::Exp2 => "exp(-u.fog.z * u.fog.z * in.distance * in.distance)",
                _ => "exp(-u.fog.z * abs(in.distance))",
            };
            line!(
                self.fragment,
                "color = vec4f(mix(u.fog_color.rgb, color.rgb, saturate({clearness})), color.a);"
            );
        }
        let passes = match features.alpha_test {
            None | Some(Compare::Always) => return,
            Some(Compare::Never) => "false",
            Some(Compare::Less) => "tested.x < tested.y",
            Some(Compare::Equal) => "tested.x == tested.y",
            Some(Compare::LessOrEqual) => "tested.x <= tested.y",
            Some(Compare::Greater) => "tested.x > tested.y",
            Some(Compare::NotEqual) => "tested.x != tested.y",
            Some(Compare::GreaterOrEqual) => "tested.x >= tested.y",
        };
        // OpenGL rounds both to the colour buffer's precision, so an interpolated 1 equals 1.
        line!(
            self.fragment,
            "let tested = round(saturate(vec2f(color.a, u.alpha_reference)) * 255.0);"
        );
        line!(self.fragment, "if !({passes}) {{ discard; }}");
    }
}

pub(super) fn write(mut features: Features, variant: &VariantKey) -> String {
    if let (Placement::CpuWidened, Some(lighting)) = (variant.placement, &mut features.lighting) {
        // Lines and points have no back, whichever way their triangles face.
        lighting.two_sided = false;
    }
    let features = &features;
    let mut source = Source::default();
    source.place(variant);
    source.light(features.lighting, features.flat_shading);
    let stages =
        features.units.iter().enumerate().filter_map(|(unit, stage)| Some((unit, (*stage)?)));
    for (slot, (unit, stage)) in stages.enumerate() {
        source.sample(unit, slot, stage);
        source.apply(unit, stage);
    }
    source.effect(features);
    source.finish_fragment(features);
    if features.opaque {
        line!(source.fragment, "color.a = 1.0;");
    }

    let Source { globals, inputs, varyings, vertex, fragment, .. } = source;
    let (size_field, size_line) = match variant.points {
        true => {
            (format!("@location({POINT_SIZE_LOCATION}) size: f32,"), "out.size = u.point_size;")
        }
        false => (String::new(), ""),
    };
    let facing = if features.lighting.is_some_and(|lit| lit.two_sided) {
        ", @builtin(front_facing) front: bool"
    } else {
        ""
    };
    let (targets, returns, result) = match variant.color_targets {
        0 => (String::new(), "", String::new()),
        count => (
            format!(
                "struct Targets {{ {} }}",
                (0..count).map(|i| format!("@location({i}) color{i}: vec4f,")).collect::<String>()
            ),
            "-> Targets",
            format!("return Targets({});", "color,".repeat(count as usize)),
        ),
    };
    format!(
        "const FLAT_DETERMINANT = {FLAT_DETERMINANT:e}f;
        {}\n{globals}{targets}
        struct Placed {{ @builtin(position) @invariant clip: vec4f, {varyings} {size_field} }}
        struct Varyings {{ {varyings} }}
        @vertex fn vertex({inputs}) -> Placed {{ var out: Placed; {vertex} {size_line} return out; }}
        @fragment fn fragment(in: Varyings{facing}) {returns} {{ {fragment} {result} }}",
        include_str!("common.wgsl")
    )
}

pub(super) fn bind_point_size(module: &mut naga::Module) {
    let Some((handle, placed)) =
        module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some("Placed"))
    else {
        return;
    };
    let mut placed = placed.clone();
    if let naga::TypeInner::Struct { members, .. } = &mut placed.inner
        && let Some(size) = members.last_mut()
    {
        size.binding = Some(naga::Binding::BuiltIn(naga::BuiltIn::PointSize));
    }
    module.types.replace(handle, placed);
}
