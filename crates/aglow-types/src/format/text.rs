//! Requests from text: attribute lists as people type them, and the way to GLUT's strings.

use std::str::FromStr;

use super::attribute::{Attribute, bare_name};
use super::glut;
use super::list::{missing_value, numbered, swallowed_terminator};
use super::renderer::{APPLE_SOFTWARE_ID, GENERIC_FLOAT_ID, GENERIC_ID};
use super::request::FormatRequest;
use crate::{Error, Result, ensure, error};

impl FormatRequest {
    /// The longest text that can be parsed, in bytes. More is a `LimitExceeded` error.
    pub const MAX_TEXT_LEN: usize = 16 * 1024;
}

impl FromStr for FormatRequest {
    type Err = Error;

    /// Parses an AGL attribute list or a GLUT display string. The first word that belongs to only
    /// one of them decides which it is.
    fn from_str(text: &str) -> Result<Self> {
        ensure!(
            text.len() <= Self::MAX_TEXT_LEN,
            LimitExceeded,
            "the pixel format request is {} bytes long, and the limit is {}; shorten it",
            text.len(),
            Self::MAX_TEXT_LEN
        );
        let text = without_comments(text);
        // A whole C declaration may have been pasted.
        let text = match text.split_once('{') {
            Some((declaration, list)) if declaration.trim_end().ends_with('=') => list,
            _ => &text,
        };
        let words = words(text);
        ensure!(
            !words.is_empty(),
            BadAttribute,
            "the pixel format request is empty; try \"AGL_RGBA, AGL_DEPTH_SIZE, 24\" or \
             \"rgba double depth>=24\""
        );
        if is_display_string(&words) { glut::parse(&words) } else { parse_list(&words) }
    }
}

fn without_comments(mut text: &str) -> String {
    let mut kept = String::new();
    while let Some(slash) = text.find('/') {
        let (before, rest) = text.split_at(slash);
        kept += before;
        let end = match rest.get(..2) {
            Some("//") => "\n",
            Some("/*") => "*/",
            _ => {
                kept.push('/');
                text = &rest[1..];
                continue;
            }
        };
        kept.push(' ');
        text = rest[2..].split_once(end).map_or("", |(_, after)| after);
    }
    kept + text
}

/// Splits at spaces and punctuation. A comparison such as `>=` is a word of its own.
fn words(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for mut rest in text.split(|c: char| c.is_whitespace() || ",;{}[]()\"'".contains(c)) {
        while !rest.is_empty() {
            let comparison = glut::is_comparison(rest);
            let end = rest.find(|c| glut::COMPARISON_SIGNS.contains(c) != comparison);
            let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
            words.push(word);
            rest = after;
        }
    }
    words
}

fn is_display_string(words: &[&str]) -> bool {
    for word in words {
        let in_glut = glut::is_capability(word) || glut::is_comparison(word);
        let in_list = Attribute::from_name(word).is_some()
            || number(word).is_some()
            || matches!(bare_name(word).as_str(), "none" | "srgb");
        if in_glut != in_list {
            return in_glut;
        }
    }
    // In a list, `samples` would have had a number after it.
    words.iter().any(|word| word.eq_ignore_ascii_case("samples"))
}

fn parse_list(words: &[&str]) -> Result<FormatRequest> {
    let mut request = FormatRequest::empty();
    let mut words = words.iter().copied().peekable();
    while let Some(word) = words.next() {
        let attribute = match (bare_name(word).as_str(), number(word)) {
            ("none", _) | (_, Some(0)) => break,
            // In C this is AGL_ALL_RENDERERS, by accident and without harm.
            ("true", _) => continue,
            ("false", _) => {
                return Err(error!(
                    BadAttribute,
                    "GL_FALSE would end the list early; to turn an attribute off, leave it out"
                ));
            }
            ("srgb", _) => {
                request = request.srgb();
                continue;
            }
            (_, Some(number)) => numbered(number)?,
            _ => Attribute::from_name(word).ok_or_else(|| {
                error!(
                    BadAttribute,
                    "{} is not a pixel format attribute; use AGL's names, such as \
                     AGL_DEPTH_SIZE, or a GLUT display string, but not both at once",
                    quoted(word)
                )
            })?,
        };
        let assigned = words.next_if_eq(&"=").is_some();
        if !attribute.takes_value() && !assigned {
            request = request.with(attribute);
            continue;
        }
        let value = value_of(attribute, words.next().ok_or_else(|| missing_value(attribute))?)?;
        if value == 0 && words.peek().is_none() && number(word).is_some() {
            return Err(swallowed_terminator(attribute));
        }
        request = if attribute.takes_value() {
            request.with_listed_value(attribute, value)?
        } else {
            request.with_flag(attribute, value != 0)
        };
    }
    Ok(request)
}

fn value_of(attribute: Attribute, word: &str) -> Result<i32> {
    match bare_name(word).as_str() {
        "none" => Err(swallowed_terminator(attribute)),
        "false" => Ok(0),
        "true" => Ok(1),
        "renderergenericid" => Ok(GENERIC_ID as i32),
        "renderergenericfloatid" => Ok(GENERIC_FLOAT_ID as i32),
        "rendererappleswid" => Ok(APPLE_SOFTWARE_ID as i32),
        _ => number(word).ok_or_else(|| {
            error!(
                BadAttribute,
                "{attribute} is followed by {}; give it a whole number that fits in 32 bits",
                quoted(word)
            )
        }),
    }
}

fn number(word: &str) -> Option<i32> {
    match word.strip_prefix("0x").or(word.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(|bits| bits as i32),
        None => word.parse().ok(),
    }
}

/// A user's word for a message: short, and with no control characters.
pub(super) fn quoted(word: &str) -> String {
    match word.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &word[..end]),
        None => format!("{word:?}"),
    }
}
