//! Runs a heat: opens its paths, warms them, times them in turns, and checks what they drew.

mod lane;
mod scopes;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use indicatif::{ProgressBar, ProgressStyle};

use crate::paths::Unavailable;
use crate::picture::{Agreement, Picture};
use crate::results::{Cases, Measured, Missing, Name};
use crate::suites::{Case, Expected, Heat, Setup};
use lane::Lane;

pub const PUFFIN_FOLDER: &str = "puffin";

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// How many turns each path gets.
    rounds: usize,
    /// A turn has as many samples as fit into this, and at least one.
    turn: Duration,
    /// How many samples run with scopes on, after the timing.
    profiled: usize,
}

impl Effort {
    pub const FULL: Self = Self { rounds: 13, turn: Duration::from_millis(50), profiled: 3 };
    pub const QUICK: Self = Self { rounds: 5, turn: Duration::from_millis(20), profiled: 1 };
    pub const ONCE: Self = Self { rounds: 1, turn: Duration::ZERO, profiled: 1 };
}

pub struct Runner {
    effort: Effort,
    folder: PathBuf,
    progress: ProgressBar,
}

/// A case's open paths.
struct Field {
    case: Case,
    lanes: Vec<Lane>,
}

impl Runner {
    pub fn new(effort: Effort, heats: usize, folder: &Path) -> Self {
        let style = ProgressStyle::with_template("{bar:32} {percent:>3}% {elapsed:>4}  {wide_msg}");
        let progress = ProgressBar::new((heats * (effort.rounds + 2)) as u64)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_finish(indicatif::ProgressFinish::AndClear);
        Self { effort, folder: folder.into(), progress }
    }

    pub fn without_progress_bar(&self, print: impl FnOnce()) {
        self.progress.suspend(print);
    }

    pub fn run(&self, heat: &Heat, setup: &Setup) -> Result<Cases> {
        let mut done = Cases::default();
        let mut fields = Vec::new();
        for (case, build) in &heat.cases {
            let name = Name { suite: heat.suite, case, path: "" };
            fields.push(self.open(name, build(setup), &mut done.unavailable)?);
        }
        self.check(&mut fields, 0)?;
        self.progress.inc(1);

        let mut lanes: Vec<_> = fields.iter_mut().flat_map(|field| &mut field.lanes).collect();
        for _ in 0..self.effort.rounds {
            for lane in &mut lanes {
                lane.take_turn(self.effort.turn).with_context(|| lane.name)?;
            }
            // No path always follows the same one.
            fastrand::Rng::with_seed(self.progress.position()).shuffle(&mut lanes);
            self.progress.set_message(format!("{}: timing", heat.title()));
            self.progress.inc(1);
        }

        self.check(&mut fields, 1)?;
        for Field { case, lanes } in &mut fields {
            for variants in lanes.chunk_by_mut(|a, b| a.name == b.name) {
                variants.sort_by(|a, b| a.time().median_ms.total_cmp(&b.time().median_ms));
                let lane = &mut variants[0];
                done.results.push(self.conclude(case, lane).with_context(|| lane.name)?);
            }
        }
        self.progress.inc(1);
        Ok(done)
    }

    fn open(&self, name: Name, mut case: Case, missing: &mut Vec<Missing>) -> Result<Field> {
        let mut lanes = Vec::new();
        for entrant in std::mem::take(&mut case.entrants) {
            let name = Name { path: entrant.path, ..name };
            self.progress.set_message(format!("{name}: warming up"));
            match Lane::warm_up(name, entrant, case.frames_per_sample) {
                Ok(lane) => lanes.push(lane),
                Err(error) => match error.downcast() {
                    Ok(Unavailable(reason)) => missing.push(Missing { name, reason }),
                    Err(error) => return Err(error.context(name)),
                },
            }
        }
        missing.dedup_by_key(|missing| missing.name);
        Ok(Field { case, lanes })
    }

    /// Has every path draw `phase`, and compares the pictures.
    fn check(&self, fields: &mut [Field], phase: usize) -> Result<()> {
        let mut reference: Option<(String, Picture)> = None;
        for Field { case, lanes } in fields {
            let mut agreement = Agreement::AllButEdges;
            match &case.expected {
                Expected::Computed(picture) => {
                    reference = Some(("arithmetic".into(), picture(phase)));
                    agreement = Agreement::All;
                }
                Expected::Alike => reference = None,
                Expected::AsLastCase => {}
            }
            // Raw Vulkan comes first, so that Aglow is not its own judge.
            let mut lanes: Vec<_> = lanes.iter_mut().collect();
            lanes.sort_by_key(|lane| lane.name.path != "vulkan");
            for lane in lanes {
                let picture = lane.picture(phase).with_context(|| lane.name)?;
                let (judge, expected) =
                    reference.get_or_insert_with(|| (lane.name.to_string(), picture.clone()));
                if let Err(difference) = picture.check_against(expected, agreement) {
                    picture.save(&self.folder.join("drawn.png"))?;
                    expected.save(&self.folder.join("expected.png"))?;
                    bail!(
                        "{} drew another picture than {judge}: {difference}; see drawn.png and \
                         expected.png in {}",
                        lane.name,
                        self.folder.display()
                    );
                }
            }
        }
        Ok(())
    }

    fn conclude(&self, case: &Case, lane: &mut Lane) -> Result<Measured> {
        let Name { suite, case: name, path } = lane.name;
        let puffin = format!("{PUFFIN_FOLDER}/{suite}.{name}.{path}.puffin");
        let measured = lane.measured(case);
        let frames = self.effort.profiled * case.frames_per_sample;
        let capture = scopes::capture(self.effort.profiled, || lane.sample().map(drop))?;
        capture.save(&self.folder.join(&puffin))?;
        Ok(Measured { scopes: capture.hottest(frames)?, puffin, ..measured })
    }
}

#[cfg(test)]
mod tests;
