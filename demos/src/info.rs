//! The `info` command: renderers, and the format that a request gets.

use aglow::{FormatRequest, Library, PixelFormat, RendererInfo, ScreenFormat};
use anyhow::Result;
use serde_json::{Value, json};

use crate::shell::{load_library, print};

/// List the renderers, and why any was refused
#[derive(clap::Args)]
pub struct Flags {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Show the format that an AGL attribute list or a GLUT display string gets
    #[arg(long, value_name = "REQUEST")]
    choose: Option<String>,
    /// Keep only the renderers whose name holds TEXT
    #[arg(long, value_name = "TEXT")]
    renderer: Option<String>,
}

pub fn run(flags: &Flags) -> Result<()> {
    let request: Option<FormatRequest> = flags.choose.as_deref().map(str::parse).transpose()?;
    let library = load_library(flags.renderer.as_deref())?;
    let format = request.map(|request| library.choose_format(&request)).transpose()?;
    print(&if flags.json {
        format!("{:#}\n", as_json(&library, format.as_ref()))
    } else {
        as_text(&library, format.as_ref())
    })
}

fn as_json(library: &Library, format: Option<&PixelFormat>) -> Value {
    let refused = library.refused_renderers().iter();
    let mut report = json!({
        "renderers": Value::from_iter(library.renderers().iter().map(renderer_json)),
        "refused": Value::from_iter(refused.map(|it| json!({"name": it.name, "reason": it.reason}))),
    });
    if let Some(format) = format {
        report["format"] = screen_json(format.best());
        report["format"]["virtual_screens"] = format.screens().len().into();
        report["format"]["screens"] = format.screens().iter().map(screen_json).collect();
    }
    report
}

fn renderer_json(renderer: &RendererInfo) -> Value {
    json!({
        "name": renderer.name(),
        "id": renderer.id(),
        "kind": format!("{:?}", renderer.kind()).to_lowercase(),
        "accelerated": renderer.accelerated(),
        "driver": renderer.driver(),
        "vulkan_version": vulkan_version(renderer),
        "vendor_id": renderer.vendor_id(),
        "device_id": renderer.device_id(),
        "window": renderer.window(),
        "video_memory": renderer.video_memory(),
        "max_texture_size": renderer.max_texture_size(),
        "max_samples": renderer.max_samples(),
        "max_aux": renderer.max_aux_buffers(),
        "color_formats": names(renderer.color_formats()),
        "depth_formats": names(renderer.depth_formats()),
    })
}

fn screen_json(screen: &ScreenFormat) -> Value {
    let accum = screen.accum_bits();
    json!({
        "renderer": screen.renderer().name(),
        "red": screen.red_bits(),
        "green": screen.green_bits(),
        "blue": screen.blue_bits(),
        "alpha": screen.alpha_bits(),
        "pixel_size": screen.pixel_bits(),
        "depth": screen.depth_bits(),
        "stencil": screen.stencil_bits(),
        "samples": screen.samples(),
        "supersampled": screen.supersampled(),
        "sample_alpha": screen.sample_alpha(),
        "aux": screen.aux_buffers(),
        "aux_depth_stencil": screen.aux_depth_stencil(),
        "accum_red": accum,
        "accum_green": accum,
        "accum_blue": accum,
        "accum_alpha": accum,
        "double_buffered": screen.double_buffered(),
        "stereo": screen.stereo(),
        "float": screen.color().is_float(),
        "srgb": screen.color().is_srgb(),
        "backing_store": screen.backing_store(),
        "full_screen": screen.full_screen(),
        "no_recovery": screen.no_recovery(),
    })
}

fn as_text(library: &Library, format: Option<&PixelFormat>) -> String {
    let mut lines = Vec::new();
    for renderer in library.renderers() {
        let windows = if renderer.window() { "draws" } else { "cannot draw" };
        lines.extend([
            renderer.name().to_owned(),
            format!("  {:?} renderer {:#x}, {windows} to windows", renderer.kind(), renderer.id()),
            format!("  Driver: {}, Vulkan {}", renderer.driver(), vulkan_version(renderer)),
            format!("  Video memory: {} MiB", renderer.video_memory() >> 20),
            format!("  Largest texture: {}", renderer.max_texture_size()),
            format!("  Most samples: {}", renderer.max_samples()),
            format!("  Colour: {}", names(renderer.color_formats()).join(", ")),
            format!("  Depth: {}", names(renderer.depth_formats()).join(", ")),
        ]);
    }
    for refused in library.refused_renderers() {
        lines.push(format!("{}\n  Refused: {}", refused.name, refused.reason));
    }
    for screen in format.iter().flat_map(|format| format.screens()) {
        let name = screen.renderer().name();
        lines.push(format!("\nVirtual screen {}: {name}", screen.virtual_screen()));
        let facts = screen_json(screen);
        let has = |key: &&str| facts[*key] == true;
        let sizes = ["red", "green", "blue", "alpha", "depth", "stencil", "samples", "aux"];
        let sizes = sizes.map(|key| format!("{key} {}", facts[key])).join(", ");
        lines.push(format!("  {sizes}, accum {}", screen.accum_bits()));
        let keys = facts.as_object().into_iter().flat_map(|facts| facts.keys());
        let traits: Vec<_> = keys.map(String::as_str).filter(has).collect();
        if !traits.is_empty() {
            lines.push(format!("  {}", traits.join(", ").replace('_', " ")));
        }
    }
    lines.join("\n") + "\n"
}

fn vulkan_version(renderer: &RendererInfo) -> String {
    let (major, minor, patch) = renderer.api_version();
    format!("{major}.{minor}.{patch}")
}

fn names(formats: impl Iterator<Item = impl std::fmt::Debug>) -> Vec<String> {
    formats.map(|format| format!("{format:?}")).collect()
}
