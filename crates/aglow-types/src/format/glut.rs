//! Requests from GLUT's display strings, such as `rgba double depth>=24 samples~4`.

use super::attribute::Attribute;
use super::request::{ACCUM_SIZES, FormatRequest, RGB_SIZES};
use super::sizes::{Rule, Wanted};
use super::text::quoted;
use crate::{Result, ensure, error};

pub(super) const COMPARISON_SIGNS: &str = "=!<>~";

const CAPABILITIES: [&str; 22] = [
    "rgb",
    "rgba",
    "red",
    "green",
    "blue",
    "alpha",
    "depth",
    "stencil",
    "samples",
    "acc",
    "acca",
    "auxbufs",
    "single",
    "double",
    "stereo",
    "srgb",
    "float",
    "slow",
    "conformant",
    "index",
    "buffer",
    "luminance",
];

pub(super) fn is_comparison(word: &str) -> bool {
    word.starts_with(|c| COMPARISON_SIGNS.contains(c))
}

pub(super) fn is_capability(word: &str) -> bool {
    CAPABILITIES.iter().any(|capability| capability.eq_ignore_ascii_case(word))
}

pub(super) fn parse(words: &[&str]) -> Result<FormatRequest> {
    let mut request = FormatRequest::rgba();
    let mut words = words.iter().copied().peekable();
    while let Some(word) = words.next() {
        ensure!(
            is_capability(word),
            BadAttribute,
            "{} has no meaning in a GLUT display string; write a capability and perhaps a \
             comparison, as in depth>=24. The capabilities are: {}",
            quoted(word),
            CAPABILITIES.join(", ")
        );
        let capability = word.to_ascii_lowercase();
        let wanted = match words.next_if(|word| is_comparison(word)) {
            Some(sign) => Some(comparison(&capability, sign, words.next().unwrap_or(""))?),
            None => None,
        };
        request = apply(request, &capability, wanted)?;
    }
    Ok(request)
}

fn comparison(capability: &str, sign: &str, value: &str) -> Result<Wanted> {
    let rule = match sign {
        "=" | "==" => Rule::Equal,
        "!=" => Rule::NotEqual,
        "<" => Rule::Less,
        "<=" => Rule::AtMost,
        ">" => Rule::Greater,
        ">=" => Rule::AtLeast,
        "~" => Rule::Sufficient,
        _ => {
            return Err(error!(
                BadAttribute,
                "{} after {capability} is not a comparison; use =, !=, <, <=, >, >= or ~",
                quoted(sign)
            ));
        }
    };
    let value = value.parse().map_err(|_| {
        error!(
            BadAttribute,
            "{capability}{sign} is followed by {}; give it a whole number, 0 or more",
            quoted(value)
        )
    })?;
    Ok(Wanted::new(rule, value))
}

fn apply(request: FormatRequest, capability: &str, given: Option<Wanted>) -> Result<FormatRequest> {
    let sizes = |request: FormatRequest, attributes: &[Attribute], default: Option<Wanted>| {
        let Some(wanted) = given.or(default) else { return request };
        attributes.iter().fold(request, |request, &size| request.with_size(size, wanted))
    };
    let at_least = |value| Some(Wanted::new(Rule::AtLeast, value));
    let some = Some(Wanted::new(Rule::Sufficient, 1));
    let on = || switch(capability, given);
    Ok(match capability {
        // With no comparison these name no size, and so get 8 bits.
        "rgb" => sizes(request, &RGB_SIZES, None),
        "red" => sizes(request, &[Attribute::RedSize], None),
        "green" => sizes(request, &[Attribute::GreenSize], None),
        "blue" => sizes(request, &[Attribute::BlueSize], None),
        "rgba" if given.is_none() && request.size(Attribute::AlphaSize).is_some() => request,
        "rgba" => sizes(sizes(request, &RGB_SIZES, None), &[Attribute::AlphaSize], at_least(1)),
        "alpha" => sizes(request, &[Attribute::AlphaSize], at_least(1)),
        "depth" => sizes(request, &[Attribute::DepthSize], at_least(12)),
        "stencil" => sizes(request, &[Attribute::StencilSize], at_least(1)),
        "acc" => sizes(request, &ACCUM_SIZES[..3], at_least(1)),
        "acca" => sizes(request, &ACCUM_SIZES, at_least(1)),
        "auxbufs" => sizes(request, &[Attribute::AuxBuffers], some),
        "samples" => sizes(request, &[Attribute::Samples], Some(Wanted::new(Rule::AtMost, 4))),
        "buffer" => sizes(request, &[Attribute::BufferSize], some),
        "single" => request.with_flag(Attribute::DoubleBuffer, !on()?),
        "double" => request.with_flag(Attribute::DoubleBuffer, on()?),
        "stereo" => request.with_flag(Attribute::Stereo, on()?),
        "float" => request.with_flag(Attribute::ColorFloat, on()?),
        "conformant" => request.with_flag(Attribute::Compliant, on()?),
        "slow" => request.with_flag(Attribute::Accelerated, !on()?),
        "srgb" if on()? => request.srgb(),
        "index" if on()? => request.with_flag(Attribute::Rgba, false),
        "luminance" if on()? => {
            return Err(error!(
                NoMatchingFormat,
                "no pixel format has luminance; the nearest on offer is rgb"
            ));
        }
        _ => request,
    })
}

/// Whether a Boolean capability is on: it is, unless its comparison rules out 1.
fn switch(capability: &str, given: Option<Wanted>) -> Result<bool> {
    let Some(wanted) = given else { return Ok(true) };
    ensure!(
        wanted.allows(0) || wanted.allows(1) || capability == "index",
        BadAttribute,
        "{capability} is either 0 or 1, so it cannot be {wanted}"
    );
    Ok(match wanted.rule {
        Rule::Sufficient => wanted.value > 0,
        _ => wanted.allows(1) || !wanted.allows(0),
    })
}
