//! Runs the released profile on both sides by turns, and gives each path's ratio of times.

use std::path::PathBuf;

use serde_json::Value;

use super::build::{BENCHES, Builder, read};
use super::{Options, Side, run_logged};

const DEFAULT_RUNS: usize = 6;
/// As in the profile itself, a change must be over 5% and over four standard errors.
const LEAST_CHANGE: f64 = 1.05;
const LEAST_ERRORS: f64 = 4.0;
/// It is the same code on both sides, so its ratio shows what the machine does by itself.
const CONTROL: &str = "vulkan";

/// One entry of a run's results.
struct Measured {
    suite: String,
    case: String,
    path: String,
    total_ms: f64,
    caller_ms: f64,
}

/// One run of a case on each side.
type Pair = [Vec<Measured>; 2];

struct Runner<'a> {
    options: &'a Options,
    programs: [PathBuf; 2],
    folder: PathBuf,
}

pub fn compare(builder: &Builder, options: &Options) -> Result<(), String> {
    let programs = builder.build(&BENCHES, "")?;
    let runner = Runner { options, programs, folder: builder.output_folder("profile")? };
    let count = options.runs.unwrap_or(DEFAULT_RUNS);
    let cases = runner.cases()?;
    println!(
        "This checkout's time over the release's, ± two standard errors. Below 1 is faster.\n"
    );
    println!("{:<44} {:>11} {:>11}  {:<20} caller", "", "released ms", "current ms", "total");
    let mut slower = Vec::new();
    for (suite, case) in &cases {
        let mut pairs = Vec::new();
        runner.add_pairs(suite, case, count, &mut pairs)?;
        // One busy moment can pass for a change, so any suspect gets as many pairs again.
        if rows(&pairs)?.iter().any(|row| row.path != CONTROL && row.total.value > LEAST_CHANGE) {
            runner.add_pairs(suite, case, count, &mut pairs)?;
        }
        for Row { path, milliseconds: [released, current], total, caller } in rows(&pairs)? {
            let note = if path == CONTROL { " (control)" } else { "" };
            let name = format!("{suite}/{case} {path}{note}");
            let (total_text, caller) = (total.describe(), caller.describe());
            println!("{name:<44} {released:>11.3} {current:>11.3}  {total_text:<20} {caller}");
            if path != CONTROL && total.value > 1.0 && total.is_a_change() {
                slower.push(name);
            }
        }
    }
    match slower.is_empty() {
        true => Ok(()),
        false => Err(format!("these are slower than in the release: {}", slower.join(", "))),
    }
}

impl Runner<'_> {
    /// The chosen suites and cases. The runner itself knows them, and refuses wrong names.
    fn cases(&self) -> Result<Vec<(String, String)>, String> {
        let suites = self.options.names.iter().map(String::as_str);
        let chosen = self.options.cases.iter().flat_map(|case| ["--case", case]);
        let arguments: Vec<_> = suites.chain(chosen).chain(["--small"]).collect();
        let results = self.run(Side::Released, &arguments)?;
        let mut cases: Vec<_> = results.into_iter().map(|it| (it.suite, it.case)).collect();
        cases.dedup();
        Ok(cases)
    }

    fn add_pairs(
        &self,
        suite: &str,
        case: &str,
        count: usize,
        pairs: &mut Vec<Pair>,
    ) -> Result<(), String> {
        for _ in 0..count {
            // The sides go first by turns, so that a steady drift favours neither.
            let (mut order, mut pair) = (Side::BOTH, Pair::default());
            order.rotate_left(pairs.len() % 2);
            for side in order {
                pair[side as usize] = self.run(side, &[suite, "--case", case, "--quick"])?;
            }
            pairs.push(pair);
        }
        Ok(())
    }

    fn run(&self, side: Side, arguments: &[&str]) -> Result<Vec<Measured>, String> {
        let out = self.folder.join(side.name());
        let mut command = self.options.command(&self.programs[side as usize], arguments);
        command.arg("--out").arg(&out);
        run_logged(command, &out.with_extension("log")).map_err(|why| {
            format!("the profile failed with the {} libraries: {why}", side.name())
        })?;
        let file = out.join("results.json");
        parse(&read(&file)?).ok_or_else(|| format!("{} holds no results", file.display()))
    }
}

fn parse(json: &str) -> Option<Vec<Measured>> {
    let entry = |entry: &Value| {
        let text = |key: &str| entry[key].as_str().map(String::from);
        Some(Measured {
            suite: text("suite")?,
            case: text("case")?,
            path: text("path")?,
            total_ms: entry["median_ms"].as_f64()?,
            caller_ms: entry["caller_ms"].as_f64()?,
        })
    };
    serde_json::from_str::<Value>(json).ok()?["results"].as_array()?.iter().map(entry).collect()
}

struct Row {
    path: String,
    /// Each side's geometric mean.
    milliseconds: [f64; 2],
    total: Ratio,
    caller: Ratio,
}

/// A row for each of Aglow's paths that the release has, and one for the control.
fn rows(pairs: &[Pair]) -> Result<Vec<Row>, String> {
    let row = |first: &Measured| {
        let times = pairs.iter().map(|pair| {
            let find = |side: usize| pair[side].iter().find(|other| other.path == first.path);
            find(0).zip(find(1))
        });
        let times: Vec<_> = times.collect::<Option<_>>().ok_or_else(|| {
            let Measured { suite, case, path, .. } = first;
            format!("{suite}/{case} has the path {path} in the release, but it is unavailable now")
        })?;
        let ratio = |time: fn(&Measured) -> f64| {
            Ratio::of(&times.iter().map(|(old, new)| time(new) / time(old)).collect::<Vec<_>>())
        };
        let total = ratio(|it| it.total_ms);
        let released = mean(times.iter().map(|(old, _)| old.total_ms.ln())).exp();
        Ok(Row {
            path: first.path.clone(),
            milliseconds: [released, released * total.value],
            total,
            caller: ratio(|it| it.caller_ms),
        })
    };
    let released = pairs.first().into_iter().flat_map(|[released, _]| released);
    released.filter(|it| it.path.starts_with("aglow") || it.path == CONTROL).map(row).collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

#[derive(Clone, Copy, Debug)]
struct Ratio {
    /// The geometric mean over the pairs.
    value: f64,
    /// The standard error of its logarithm, which is about its relative error.
    error: f64,
}

impl Ratio {
    /// There are at least two.
    fn of(ratios: &[f64]) -> Self {
        let middle = mean(ratios.iter().map(|ratio| ratio.ln()));
        let variance = mean(ratios.iter().map(|ratio| (ratio.ln() - middle).powi(2)));
        Self { value: middle.exp(), error: (variance / (ratios.len() - 1) as f64).sqrt() }
    }

    fn is_a_change(self) -> bool {
        self.value.ln().abs() > LEAST_CHANGE.ln().max(LEAST_ERRORS * self.error)
    }

    fn describe(self) -> String {
        let verdict = match self.is_a_change() {
            true if self.value > 1.0 => " SLOWER",
            true => " faster",
            false => "",
        };
        format!("{:.2} ± {:.2}{verdict}", self.value, 2.0 * self.error * self.value)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn run(paths: &[(&str, f64)]) -> Vec<Measured> {
        let entry = |(path, ms): &(&str, f64)| json!({"suite": "s", "case": "c", "path": path, "median_ms": ms, "caller_ms": 1.0});
        parse(&json!({"results": paths.iter().map(entry).collect::<Vec<_>>()}).to_string()).unwrap()
    }

    #[test]
    fn a_change_must_stand_out_from_the_noise() {
        let describe = |ratios: &[f64]| Ratio::of(ratios).describe();
        assert_eq!(describe(&[0.5, 2.0]), "1.00 ± 1.39");
        assert_eq!(describe(&[1.04, 1.04]), "1.04 ± 0.00");
        assert!(describe(&[1.19, 1.21, 1.2]).ends_with("SLOWER"));
        assert!(describe(&[0.79, 0.81, 0.8]).ends_with("faster"));
        assert!(!Ratio::of(&[0.9, 1.6, 1.2]).is_a_change());
    }

    #[test]
    fn a_busy_moment_cancels_out() {
        let pair = |load: f64| {
            [2.0, 3.0].map(|ms| run(&[("aglow", ms * load), ("memcpy", 1.0), ("vulkan", load)]))
        };
        let rows = rows(&[pair(1.0), pair(4.0)]).unwrap();
        let text: Vec<_> = rows.iter().map(|row| (&*row.path, row.total.describe())).collect();
        assert_eq!(
            text,
            [("aglow", "1.50 ± 0.00 SLOWER".into()), ("vulkan", "1.00 ± 0.00".into())]
        );
        assert_eq!(rows[0].milliseconds.map(f64::round), [4.0, 6.0]);
    }

    #[test]
    fn a_path_that_is_gone_is_an_error() {
        let pair = [run(&[("aglow-direct", 1.0)]), run(&[("aglow", 1.0)])];
        assert!(rows(&[pair]).is_err_and(|why| why.contains("aglow-direct")));
    }
}
