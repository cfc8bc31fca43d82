//! Runs a round: opens its paths, warms them, times them in turns, and checks what they drew.

mod contender;
mod scopes;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use indicatif::{ProgressBar, ProgressStyle};

use crate::paths::Unavailable;
use crate::picture::{Agreement, Picture};
use crate::results::{Cases, Measured, Missing, Name};
use crate::suites::{Case, Expected, Round, Setup};
use contender::Contender;

pub const PUFFIN_FOLDER: &str = "puffin";

#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    /// How many turns each path gets.
    turns: usize,
    /// A turn has as many samples as fit into this, and at least one.
    turn_length: Duration,
    /// How many samples run with scopes on, after the timing.
    profiled: usize,
}

impl Sampling {
    pub const FULL: Self = Self { turns: 13, turn_length: Duration::from_millis(50), profiled: 3 };
    pub const QUICK: Self = Self { turns: 5, turn_length: Duration::from_millis(20), profiled: 1 };
    pub const ONCE: Self = Self { turns: 1, turn_length: Duration::ZERO, profiled: 1 };
}

pub struct Runner {
    sampling: Sampling,
    folder: PathBuf,
    progress: ProgressBar,
}

/// A case's open paths.
struct CaseRun {
    case: Case,
    contenders: Vec<Contender>,
}

impl Runner {
    pub fn new(sampling: Sampling, rounds: usize, folder: &Path) -> Self {
        let style = ProgressStyle::with_template("{bar:32} {percent:>3}% {elapsed:>4}  {wide_msg}");
        let progress = ProgressBar::new((rounds * (sampling.turns + 2)) as u64)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_finish(indicatif::ProgressFinish::AndClear);
        Self { sampling, folder: folder.into(), progress }
    }

    pub fn without_progress_bar(&self, print: impl FnOnce()) {
        self.progress.suspend(print);
    }

    pub fn run(&self, round: &Round, setup: &Setup) -> Result<Cases> {
        let mut done = Cases::default();
        let mut runs = Vec::new();
        for (case, build) in &round.cases {
            let name = Name { suite: round.suite, case, path: "" };
            runs.push(self.open(name, build(setup), &mut done.unavailable)?);
        }
        self.check(&mut runs, 0)?;
        self.progress.inc(1);

        let mut contenders: Vec<_> = runs.iter_mut().flat_map(|run| &mut run.contenders).collect();
        for _ in 0..self.sampling.turns {
            for contender in &mut contenders {
                contender.take_turn(self.sampling.turn_length).with_context(|| contender.name)?;
            }
            // No path always follows the same one.
            fastrand::Rng::with_seed(self.progress.position()).shuffle(&mut contenders);
            self.progress.set_message(format!("{}: timing", round.title()));
            self.progress.inc(1);
        }

        self.check(&mut runs, 1)?;
        for CaseRun { case, contenders } in &mut runs {
            for variants in contenders.chunk_by_mut(|a, b| a.name == b.name) {
                variants.sort_by(|a, b| a.time().median_ms.total_cmp(&b.time().median_ms));
                let contender = &mut variants[0];
                done.results.push(self.summarize(case, contender).with_context(|| contender.name)?);
            }
        }
        self.progress.inc(1);
        Ok(done)
    }

    fn open(&self, name: Name, mut case: Case, missing: &mut Vec<Missing>) -> Result<CaseRun> {
        let mut contenders = Vec::new();
        for spec in std::mem::take(&mut case.specs) {
            let name = Name { path: spec.path, ..name };
            self.progress.set_message(format!("{name}: warming up"));
            match Contender::warm_up(name, spec, case.frames_per_sample) {
                Ok(contender) => contenders.push(contender),
                Err(error) => match error.downcast() {
                    Ok(Unavailable(reason)) => missing.push(Missing { name, reason }),
                    Err(error) => return Err(error.context(name)),
                },
            }
        }
        missing.dedup_by_key(|missing| missing.name);
        Ok(CaseRun { case, contenders })
    }

    /// Has every path draw `phase`, and compares the pictures.
    fn check(&self, runs: &mut [CaseRun], phase: usize) -> Result<()> {
        let mut reference: Option<(String, Picture)> = None;
        for CaseRun { case, contenders } in runs {
            let mut agreement = Agreement::AllButEdges;
            match &case.expected {
                Expected::Computed(picture) => {
                    reference = Some(("arithmetic".into(), picture(phase)));
                    agreement = Agreement::All;
                }
                Expected::Alike => reference = None,
                Expected::AsLastCase => {}
            }
            // Raw Vulkan comes first, so that Aglow is not its own reference.
            let mut contenders: Vec<_> = contenders.iter_mut().collect();
            contenders.sort_by_key(|contender| contender.name.path != "vulkan");
            for contender in contenders {
                let picture = contender.picture(phase).with_context(|| contender.name)?;
                let (source, expected) =
                    reference.get_or_insert_with(|| (contender.name.to_string(), picture.clone()));
                if let Err(difference) = picture.check_against(expected, agreement) {
                    picture.save(&self.folder.join("drawn.png"))?;
                    expected.save(&self.folder.join("expected.png"))?;
                    bail!(
                        "{} drew another picture than {source}: {difference}; see drawn.png and \
                         expected.png in {}",
                        contender.name,
                        self.folder.display()
                    );
                }
            }
        }
        Ok(())
    }

    fn summarize(&self, case: &Case, contender: &mut Contender) -> Result<Measured> {
        let Name { suite, case: name, path } = contender.name;
        let puffin = format!("{PUFFIN_FOLDER}/{suite}.{name}.{path}.puffin");
        let measured = contender.measured(case);
        let frames = self.sampling.profiled * case.frames_per_sample;
        let capture = scopes::capture(self.sampling.profiled, || contender.sample().map(drop))?;
        capture.save(&self.folder.join(&puffin))?;
        Ok(Measured { scopes: capture.hottest(frames)?, puffin, ..measured })
    }
}

#[cfg(test)]
mod tests;
