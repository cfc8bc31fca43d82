//! The choice of a format: list what each renderer can make, strike out what the request forbids,
//! and keep the best of the rest. Whatever strikes out the last offer is to blame.

use std::cmp::Reverse;
use std::sync::Arc;

use super::attribute::Attribute;
use super::buffers::{Buffers, ColorFormat, MAX_AUX_BUFFERS};
use super::renderer::{RendererInfo, RendererKind, renderer_facts};
use super::request::{ACCUM_SIZES, FormatRequest, RGB_SIZES};
use super::screen::ScreenFormat;
use super::sizes::{Cost, Rule, Wanted};
use crate::{Error, Result, ensure, error};

/// The bits a channel of an ordinary display.
const DISPLAY_BITS: u32 = 8;
/// What supersampling gives, and what multisampling aims for when no count is named.
const USUAL_SAMPLES: u32 = 4;

/// The sizes that can strike out an offer, in the order in which they are blamed.
const SIZES: [Attribute; 13] = [
    Attribute::RedSize,
    Attribute::GreenSize,
    Attribute::BlueSize,
    Attribute::AlphaSize,
    Attribute::PixelSize,
    Attribute::StencilSize,
    Attribute::DepthSize,
    Attribute::Samples,
    Attribute::AccumRedSize,
    Attribute::AccumGreenSize,
    Attribute::AccumBlueSize,
    Attribute::AccumAlphaSize,
    Attribute::AuxBuffers,
];

struct Offer {
    /// An index into the list of renderers.
    renderer: usize,
    buffers: Buffers,
}

/// The virtual screens that `request` gets: one for each renderer that can serve it, best first.
pub fn choose(request: &FormatRequest, renderers: &[RendererInfo]) -> Result<Vec<ScreenFormat>> {
    refuse_the_impossible(request)?;
    let offers = allowed_offers(request, renderers)?;

    let mut best: Vec<_> = (offers.chunk_by(|a, b| a.renderer == b.renderer))
        .filter_map(|offers| {
            offers.iter().min_by_key(|offer| {
                (misfit(request, &offer.buffers), tie_break(request, &offer.buffers))
            })
        })
        .collect();
    // A faster device comes before a closer fit: nobody wants software for the sake of 24-bit depth.
    best.sort_by_key(|offer| {
        let renderer = &renderers[offer.renderer];
        let named = request.value(Attribute::RendererId).is_some_and(|id| renderer.answers_to(id));
        (!named, slowness(renderer.kind()), misfit(request, &offer.buffers))
    });

    if let Some(screen) = request.value(Attribute::VirtualScreen) {
        let Some(&offer) = best.get(screen as usize) else {
            return Err(no_match(format!("AGL_VIRTUAL_SCREEN {screen}"), best.len() as u32 - 1));
        };
        best = vec![offer];
    }
    if request.has(Attribute::SingleRenderer) {
        best.truncate(1);
    }
    let request = Arc::new(request.clone());
    let screens = best.iter().enumerate().map(|(virtual_screen, offer)| ScreenFormat {
        request: request.clone(),
        renderer: renderers[offer.renderer].clone(),
        buffers: offer.buffers,
        virtual_screen,
        only_screen: best.len() == 1,
    });
    Ok(screens.collect())
}

fn refuse_the_impossible(request: &FormatRequest) -> Result<()> {
    ensure!(
        request.has(Attribute::Rgba),
        NoMatchingFormat,
        "no pixel format matches: AGL_RGBA is missing, which asks for colour index, and only \
         RGBA is on offer; add AGL_RGBA"
    );
    if let Some(level) = request.value(Attribute::Level) {
        return Err(no_match(format!("AGL_LEVEL {} (an overlay or underlay)", level as i32), 0));
    }
    ensure!(
        !request.has(Attribute::RemotePbuffer),
        NoMatchingFormat,
        "no pixel format has AGL_REMOTE_PBUFFER; the nearest on offer is AGL_PBUFFER"
    );
    ensure!(
        !request.has(Attribute::Offscreen) || request.value(Attribute::DisplayMask).is_none(),
        BadValue,
        "AGL_OFFSCREEN draws to memory, so it cannot name a display; leave out AGL_DISPLAY_MASK"
    );
    Ok(())
}

/// Every offer that the request allows, grouped by renderer. It is never empty.
fn allowed_offers(request: &FormatRequest, renderers: &[RendererInfo]) -> Result<Vec<Offer>> {
    let mut offers = Vec::new();
    for (renderer, info) in renderers.iter().enumerate() {
        offers.extend(
            offers_of(info, request).into_iter().map(|buffers| Offer { renderer, buffers }),
        );
    }
    ensure!(
        !offers.is_empty(),
        NoMatchingFormat,
        "no pixel format matches, because there is no renderer to draw with; install a Vulkan \
         driver"
    );

    use Attribute::{Accelerated, FullScreen, MultiScreen, Robust, Window};
    for flag in [Accelerated, Robust, Window, FullScreen, MultiScreen] {
        let lacks = |offer: &Offer| renderers[offer.renderer].attribute(flag) == Some(0);
        if request.has(flag) {
            ensure!(
                !offers.iter().all(lacks),
                NoMatchingFormat,
                "no pixel format has {flag}; the nearest on offer is {}, which {}: leave the \
                 attribute out to use it",
                renderers[offers[0].renderer].name(),
                match flag {
                    Accelerated => "is a software renderer",
                    Robust => "can run out of video memory",
                    _ => "cannot present to a display",
                }
            );
            offers.retain(|offer| !lacks(offer));
        }
    }

    let float = request.has(Attribute::ColorFloat);
    let nearest = offers.iter().map(|offer| offer.buffers.color);
    let nearest = nearest.max_by_key(|color| (color.is_float() == float, color.bits()[0]));
    offers.retain(|Offer { buffers, .. }| {
        buffers.color.is_float() == float && buffers.color.is_srgb() == request.srgb
    });
    if let (true, Some(nearest)) = (offers.is_empty(), nearest) {
        let blamed = match (float, request.srgb) {
            (true, true) => "both AGL_COLOR_FLOAT and sRGB",
            (true, false) => "AGL_COLOR_FLOAT",
            (false, true) => "sRGB colour",
            (false, false) => "AGL_RGBA without float or sRGB colour",
        };
        return Err(no_match(blamed.into(), format!("{nearest:?}")));
    }

    for attribute in SIZES {
        let Some(wanted) = wanted(request, attribute) else { continue };
        let size = |offer: &Offer| size_of(&offer.buffers, attribute);
        if !offers.iter().any(|offer| wanted.allows(size(offer))) {
            let sizes = offers.iter().map(size);
            let nearest = sizes.min_by_key(|&size| (size.abs_diff(wanted.value), Reverse(size)));
            return Err(no_match(format!("{attribute} {wanted}"), nearest.unwrap_or(0)));
        }
        offers.retain(|offer| wanted.allows(size(offer)));
    }
    Ok(offers)
}

fn no_match(blamed: String, nearest: impl std::fmt::Display) -> Error {
    error!(
        NoMatchingFormat,
        "no pixel format has {blamed} along with the rest of the request; the nearest on offer \
         is {nearest}"
    )
}

/// Every combination of buffers that `renderer` can make.
fn offers_of(renderer: &RendererInfo, request: &FormatRequest) -> Vec<Buffers> {
    let facts = renderer_facts(renderer);
    let supersampled =
        request.has(Attribute::Supersample) && request.value(Attribute::SampleBuffers) != Some(0);
    let depths = facts.depth.iter().map(|&(depth, counts)| (Some(depth), counts));
    let mut offers = Vec::new();
    for (depth, depth_counts) in depths.chain([(None, u32::MAX)]) {
        for &(color, color_counts) in &facts.color {
            let sample_counts = if supersampled {
                vec![USUAL_SAMPLES]
            } else {
                let counts = (1..=6).map(|bit| 1 << bit);
                counts.filter(|count| count & color_counts & depth_counts != 0).chain([0]).collect()
            };
            for samples in sample_counts {
                for &accum_bits in renderer.accum_sizes().iter().chain(&[0]) {
                    offers.extend((0..=MAX_AUX_BUFFERS).map(|aux_buffers| Buffers {
                        color,
                        depth,
                        samples,
                        accum_bits,
                        aux_buffers,
                    }));
                }
            }
        }
    }
    offers
}

fn size_of(buffers: &Buffers, attribute: Attribute) -> u32 {
    let [red, green, blue, alpha] = buffers.color.bits();
    match attribute {
        Attribute::RedSize => red,
        Attribute::GreenSize => green,
        Attribute::BlueSize => blue,
        Attribute::AlphaSize => alpha,
        Attribute::PixelSize => buffers.color.pixel_bits(),
        Attribute::DepthSize => buffers.depth_bits(),
        Attribute::StencilSize => buffers.stencil_bits(),
        Attribute::Samples => buffers.samples,
        Attribute::AuxBuffers => buffers.aux_buffers,
        _ => buffers.accum_bits,
    }
}

fn leans_to_display(request: &FormatRequest) -> bool {
    !request.has(Attribute::ClosestPolicy) && !request.has(Attribute::Offscreen)
}

/// What the request wants of one size, with its policy applied. `None` asks for nothing.
fn wanted(request: &FormatRequest, attribute: Attribute) -> Option<Wanted> {
    if attribute == Attribute::Samples {
        return wanted_samples(request);
    }
    let wanted = request.size(attribute)?;
    if wanted.rule != Rule::Policy {
        return Some(wanted);
    }
    let policy = (request.has(Attribute::MinimumPolicy), request.has(Attribute::MaximumPolicy));
    let rule = match policy {
        _ if matches!(attribute, Attribute::StencilSize | Attribute::AuxBuffers) => {
            Rule::Sufficient
        }
        (true, true) => Rule::AtLeast,
        (false, true) => Rule::Largest,
        _ if wanted.value == 1 && RGB_SIZES.contains(&attribute) && leans_to_display(request) => {
            return None;
        }
        (true, false) => Rule::Sufficient,
        (false, false) => Rule::Nearest,
    };
    Some(Wanted { rule, ..wanted })
}

fn wanted_samples(request: &FormatRequest) -> Option<Wanted> {
    let nearest = |count| Some(Wanted::new(Rule::Nearest, count));
    match (request.value(Attribute::SampleBuffers), request.size(Attribute::Samples)) {
        (Some(0), _) => Some(Wanted::new(Rule::Equal, 0)),
        (_, Some(wanted)) if wanted.rule != Rule::Policy => Some(wanted),
        (_, Some(Wanted { value: count @ 2.., .. })) => nearest(count),
        (Some(_), Some(Wanted { value: 1, .. })) => nearest(2),
        (Some(_), _) => nearest(USUAL_SAMPLES),
        (None, None) if request.has(Attribute::Multisample) => {
            Some(Wanted::new(Rule::AtMost, USUAL_SAMPLES))
        }
        (None, _) => None,
    }
}

/// How far `buffers` are from the request. Earlier entries matter more.
fn misfit(request: &FormatRequest, buffers: &Buffers) -> [Cost; 11] {
    let cost = |attribute| {
        wanted(request, attribute).map_or(0, |wanted| wanted.cost(size_of(buffers, attribute)))
    };
    let rgb_cost = RGB_SIZES.map(cost).iter().sum();
    let unlike_display = match RGB_SIZES.map(|channel| wanted(request, channel)) {
        [None, None, None] => buffers.color.bits()[0].abs_diff(DISPLAY_BITS).into(),
        _ => 0,
    };
    // The largest colour buffer must not be had at the price of the alpha that was asked for.
    let alpha_shortfall = match wanted(request, Attribute::AlphaSize) {
        Some(Wanted { rule: Rule::Largest, value }) => {
            value.saturating_sub(buffers.color.bits()[3])
        }
        _ => 0,
    };
    // One size serves all four channels, so the most demanding one decides.
    let accum = ACCUM_SIZES.into_iter().max_by_key(|&channel| request.value(channel));
    let pixel_size = request.value(Attribute::PixelSize);
    [
        pixel_size.is_some_and(|bits| bits != buffers.color.pixel_bits()).into(),
        alpha_shortfall.into(),
        rgb_cost,
        cost(Attribute::PixelSize),
        unlike_display,
        cost(Attribute::AlphaSize),
        cost(Attribute::DepthSize),
        cost(Attribute::StencilSize),
        cost(Attribute::Samples),
        accum.map_or(0, cost),
        cost(Attribute::AuxBuffers),
    ]
}

/// Between equal fits: the larger of what was asked for, and the smaller of what was not.
fn tie_break(request: &FormatRequest, buffers: &Buffers) -> [Cost; 7] {
    let lean = |asked: bool, size: u32| if asked { -Cost::from(size) } else { size.into() };
    let size = |attribute| lean(wanted(request, attribute).is_some(), size_of(buffers, attribute));
    let accum_asked = ACCUM_SIZES.iter().any(|&channel| request.size(channel).is_some());
    let [red, green, ..] = buffers.color.bits();
    [
        (leans_to_display(request) && buffers.color != ColorFormat::Rgba8).into(),
        lean(true, red + green),
        size(Attribute::StencilSize),
        size(Attribute::DepthSize),
        size(Attribute::Samples),
        lean(accum_asked, buffers.accum_bits),
        buffers.aux_buffers.into(),
    ]
}

fn slowness(kind: RendererKind) -> u32 {
    match kind {
        RendererKind::Discrete => 0,
        RendererKind::Integrated => 1,
        RendererKind::Virtual => 2,
        RendererKind::Other => 3,
        RendererKind::Software => 4,
    }
}
