//! Pixel format requests and their choice, on made-up renderers.

mod agl;
mod choice;
mod describe;
mod programs;
mod text;

use agl::{ATTRIBUTES, number};
use aglow_types::format::ColorFormat::*;
use aglow_types::format::DepthFormat::*;
use aglow_types::format::*;
use aglow_types::{ErrorKind, Result};

/// A discrete GPU with every format, and up to 8 samples.
fn desktop_facts() -> RendererFacts {
    RendererFacts {
        name: "Desktop".into(),
        vendor_id: 0x10DE,
        kind: RendererKind::Discrete,
        window: true,
        video_memory: 8 << 30,
        color: ColorFormat::ALL.iter().map(|&color| (color, 1 | 2 | 4 | 8)).collect(),
        depth: DepthFormat::ALL.iter().map(|&depth| (depth, 1 | 2 | 4 | 8)).collect(),
        ..RendererFacts::default()
    }
}

fn desktop() -> RendererInfo {
    renderer_info(desktop_facts())
}

/// An integrated GPU with no 24-bit depth, no 16-bit colour and no float.
fn laptop() -> RendererInfo {
    renderer_info(RendererFacts {
        index: 1,
        name: "Laptop".into(),
        vendor_id: 0x106B,
        kind: RendererKind::Integrated,
        color: vec![(Rgba8, 1 | 2 | 4)],
        depth: vec![(D16, 1 | 2 | 4), (D32F, 1 | 2), (D32FS8, 1)],
        ..desktop_facts()
    })
}

/// Software that cannot present.
fn software() -> RendererInfo {
    renderer_info(RendererFacts {
        index: 2,
        name: "Software".into(),
        kind: RendererKind::Software,
        window: false,
        ..desktop_facts()
    })
}

#[track_caller]
fn parse(text: &str) -> FormatRequest {
    text.parse().unwrap()
}

#[track_caller]
fn on(renderer: RendererInfo, text: &str) -> ScreenFormat {
    choose(&parse(text), &[renderer]).unwrap().remove(0)
}

#[track_caller]
fn assert_error<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, parts: &[&str]) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    for part in parts {
        assert!(error.to_string().contains(part), "{part:?} is not in {error:?}");
    }
}

#[track_caller]
fn refused_by(renderer: RendererInfo, text: &str, parts: &[&str]) {
    assert_error(choose(&parse(text), &[renderer]), ErrorKind::NoMatchingFormat, parts);
}

#[track_caller]
fn refused(text: &str, parts: &[&str]) {
    refused_by(desktop(), text, parts);
}
