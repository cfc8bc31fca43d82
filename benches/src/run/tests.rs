//! The runner, on paths that misbehave in known ways.

use std::hint::black_box;

use glam::UVec2;

use super::*;
use crate::paths::{Counters, Opened, Path, unavailable};
use crate::suites::CaseBuilder;
use crate::work::Scale;

/// Shows its phase as a colour, until it gets stuck. Each frame allocates twice and draws thrice.
struct Fake {
    stuck_after: u64,
    frames: u64,
    shown: usize,
}

fn fake(stuck_after: u64) -> Opened {
    Ok(Box::new(Fake { stuck_after, frames: 0, shown: 0 }))
}

impl Path for Fake {
    fn record(&mut self, phase: usize) -> Result<()> {
        drop(black_box((Box::new(1), Box::new(2))));
        self.frames += 1;
        if self.frames <= self.stuck_after {
            self.shown = phase;
        }
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        drop(black_box(Box::new("not while recording")));
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }

    fn picture(&mut self) -> Result<Picture> {
        Ok(Picture { size: UVec2::ONE, rgba: vec![50 + 50 * self.shown as u8; 4] })
    }

    fn counters(&mut self) -> Counters {
        Counters { vulkan_draws: Some(3 * self.frames), ..Counters::default() }
    }
}

fn run(build: fn(&Setup) -> Case) -> (Result<Cases>, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join(PUFFIN_FOLDER)).unwrap();
    let setup = Setup { renderer: String::new(), scale: Scale::Small, peers: false };
    let round = Round { suite: "suite", cases: vec![("case", build)] };
    (Runner::new(Sampling::ONCE, 1, folder.path()).run(&round, &setup), folder)
}

/// A case with one more path beside a sound one.
fn beside(setup: &Setup, open: fn() -> Opened) -> Case {
    let mut paths = CaseBuilder::<()>::new(setup, ());
    paths.add("aglow", "", move |_, _| open());
    paths.add("vulkan", "", |_, _| fake(u64::MAX));
    paths.build(Case { frames_per_sample: 2, ..Case::new(String::new(), 1, "frames") })
}

#[test]
fn counts_are_per_frame_and_a_lacking_path_is_listed() {
    let done = run(|setup| beside(setup, || Err(unavailable("no such thing")))).0;
    let Cases { results, unavailable } = done.unwrap();
    assert_eq!((results.len(), results[0].heap_allocations), (1, 2.0));
    assert_eq!((results[0].vulkan_draws, results[0].device_allocations), (Some(3.0), None));
    assert_eq!((unavailable[0].name.path, &*unavailable[0].reason), ("aglow", "no such thing"));
}

#[test]
fn variants_of_a_path_are_all_checked_and_reported_once() {
    fn twice(setup: &Setup, second: u64) -> Case {
        let mut paths = CaseBuilder::<()>::new(setup, ());
        paths.add_each([u64::MAX, second].map(|it| ("vulkan", "", it)), |_, _, it| fake(it));
        paths.build(Case::new(String::new(), 1, "frames"))
    }
    assert_eq!(run(|setup| twice(setup, u64::MAX)).0.unwrap().results.len(), 1);
    assert!(run(|setup| twice(setup, 0)).0.is_err());
}

#[test]
fn a_path_that_goes_stale_during_the_timing_fails_the_run() {
    let (done, folder) = run(|setup| beside(setup, || fake(7)));
    let message = done.err().unwrap().to_string();
    assert!(
        message.starts_with("suite/case on aglow drew another picture than suite/case on vulkan")
    );
    assert!(folder.path().join("drawn.png").exists());
}

#[test]
fn any_other_error_fails_the_run_and_names_the_path() {
    let error = run(|setup| beside(setup, || bail!("out of memory"))).0.err().unwrap();
    assert_eq!(format!("{error:#}"), "suite/case on aglow: out of memory");
}
