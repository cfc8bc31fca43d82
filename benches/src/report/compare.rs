//! Saved results, and the change from them.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use crate::results::{Measured, Time, VERSION};

/// A full run's results are a hundredth of this.
const LONGEST_FILE: u64 = 16 << 20;

#[derive(Deserialize)]
pub struct Baseline {
    pub renderer: String,
    #[serde(default)]
    small: bool,
    results: Vec<Saved>,
}

#[derive(Deserialize)]
struct Saved {
    suite: String,
    case: String,
    path: String,
    median_ms: f64,
    low_ms: Option<f64>,
    high_ms: Option<f64>,
    #[serde(default)]
    turns: usize,
}

impl Baseline {
    /// `small` says whether the run to compare with has the small work.
    pub fn read(file: &Path, small: bool) -> Result<Self> {
        let read = || {
            let mut bytes = Vec::new();
            std::fs::File::open(file)?.take(LONGEST_FILE + 1).read_to_end(&mut bytes)?;
            ensure!(bytes.len() as u64 <= LONGEST_FILE, "it is too long to be saved results");
            Self::parse(&bytes, small)
        };
        read().with_context(|| format!("cannot compare with {}", file.display()))
    }

    fn parse(bytes: &[u8], small: bool) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: f64,
        }
        const FOREIGN: &str = "it is not what `--json` writes";
        let text = decode(bytes)?;
        let Versioned { version } = serde_json::from_str(&text).context(FOREIGN)?;
        ensure!(
            version == VERSION as f64,
            "it has version {version}, and this program reads {VERSION}; save the results again"
        );
        let baseline: Self = serde_json::from_str(&text).context(FOREIGN)?;
        ensure!(
            baseline.small == small,
            "only one of the two runs has --small, so their work differs"
        );
        if let Some(Saved { suite, case, path, .. }) =
            baseline.results.iter().find(|saved| saved.median_ms <= 0.0)
        {
            bail!("the time of {suite:?}, {case:?}, {path:?} is not above zero");
        }
        Ok(baseline)
    }

    /// The change in time, with `~` before one that is only noise.
    pub fn change(&self, now: &Measured) -> String {
        let name = (now.name.suite, now.name.case, now.name.path);
        let Some(saved) = self.results.iter().find(|it| (&*it.suite, &*it.case, &*it.path) == name)
        else {
            return "new".into();
        };
        let Saved { median_ms, turns, .. } = *saved;
        let [low_ms, high_ms] = [saved.low_ms, saved.high_ms].map(|end| end.unwrap_or(median_ms));
        let mark = if now.time.differs_from(Time { median_ms, low_ms, high_ms, turns }) {
            ""
        } else {
            "~"
        };
        format!("{mark}{:+.0}%", (now.time.median_ms / median_ms - 1.0) * 100.0)
    }
}

/// UTF-8, or the UTF-16 that PowerShell and Notepad write.
fn decode(bytes: &[u8]) -> Result<String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok()
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, _, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8(bytes.into()).ok(),
    };
    let text = text.context("it is neither UTF-8 nor UTF-16; save it as UTF-8")?;
    Ok(text.trim_start_matches('\u{feff}').into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::{Name, Results};

    fn measured(path: &'static str, samples: &[f64]) -> Measured {
        let name = Name { suite: "objects", case: "mixed", path };
        Measured { name, time: Time::of(samples), ..Measured::default() }
    }

    fn saved() -> String {
        let mut results = Results::new("Radeon™", false, false);
        results.cases.results.push(measured("aglow", &[9.0, 10.0, 11.0]));
        results.to_json().unwrap()
    }

    #[test]
    fn changes_are_marked_when_they_are_noise() {
        let baseline = Baseline::parse(saved().as_bytes(), false).unwrap();
        let change = |path, time| baseline.change(&measured(path, &[time]));
        assert_eq!(
            [
                change("aglow", 5.0),
                change("aglow", 10.8),
                change("aglow", 13.0),
                change("wgpu", 1.0)
            ],
            ["-50%", "~+8%", "+30%", "new"]
        );
    }

    #[test]
    fn byte_order_marks_and_utf16_are_read() {
        let marked = format!("\u{feff}{}", saved());
        let wide = |unit: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(unit).collect();
        for bytes in [wide(u16::to_le_bytes), wide(u16::to_be_bytes), marked.clone().into_bytes()] {
            assert_eq!(Baseline::parse(&bytes, false).unwrap().renderer, "Radeon™");
        }
    }

    #[test]
    fn a_wrong_file_says_what_is_wrong() {
        let refusal = |text: &str, small| {
            format!("{:#}", Baseline::parse(text.as_bytes(), small).err().unwrap())
        };
        assert!(refusal(r#"{"version": 2}"#, false).contains("version 2"));
        assert!(refusal("<html>", false).contains("line 1"));
        assert!(refusal(r#"{"version": 1, "renderer": ""}"#, false).contains("`results`"));
        assert!(refusal(&saved().replace("10.0", "0"), false).contains("not above zero"));
        assert!(refusal(&saved(), true).contains("--small"));
    }
}
