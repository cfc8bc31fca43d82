//! One path in a round, and the samples taken of it.

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::heap;
use crate::paths::{Counters, Path};
use crate::picture::Picture;
use crate::results::{Measured, Name, Time};
use crate::suites::{Case, ContenderSpec};
use crate::work::PHASES;

/// Enough for every pool and ring to reach its size, and for every phase's data to be touched.
const WARM_UP_FRAMES: usize = 2 * PHASES;
const MOST_SAMPLES_IN_A_TURN: usize = 25;

pub struct Contender {
    pub name: Name,
    method: &'static str,
    path: Box<dyn Path>,
    frames_per_sample: usize,
    frames: usize,
    /// The quickest sample of the warm-up.
    estimate: Duration,
    heap_bytes: u64,
    device_bytes: Option<u64>,
    turns: usize,
    samples: Vec<Sample>,
}

pub struct Sample {
    total: Duration,
    caller: Duration,
    heap_allocations: u64,
    before: Counters,
    after: Counters,
}

impl Contender {
    pub fn warm_up(name: Name, spec: ContenderSpec, frames_per_sample: usize) -> Result<Self> {
        let heap_before = heap::bytes();
        let mut contender = Self {
            name,
            method: spec.method,
            path: (spec.open)()?,
            frames_per_sample,
            frames: 0,
            estimate: Duration::MAX,
            heap_bytes: 0,
            device_bytes: None,
            turns: 0,
            samples: Vec::new(),
        };
        while contender.frames < WARM_UP_FRAMES {
            let sample = contender.sample()?;
            contender.estimate = contender.estimate.min(sample.total);
            contender.device_bytes = sample.after.device_bytes;
        }
        contender.heap_bytes = (heap::bytes() - heap_before).max(0) as u64;
        Ok(contender)
    }

    pub fn sample(&mut self) -> Result<Sample> {
        self.run(self.frames_per_sample)
    }

    fn run(&mut self, frames: usize) -> Result<Sample> {
        self.path.prepare()?;
        let (before, mut heap_allocations) = (self.path.counters(), 0);
        let start = Instant::now();
        for _ in 0..frames {
            {
                puffin::profile_scope!("caller's calls");
                let allocations = heap::allocations();
                self.path.record(self.frames % PHASES)?;
                heap_allocations += heap::allocations() - allocations;
            }
            puffin::profile_scope!("caller's submit");
            self.path.submit()?;
            self.frames += 1;
        }
        let caller = start.elapsed();
        {
            puffin::profile_scope!("until idle");
            self.path.finish()?;
        }
        let total = start.elapsed();
        Ok(Sample { total, caller, heap_allocations, before, after: self.path.counters() })
    }

    pub fn take_turn(&mut self, length: Duration) -> Result<()> {
        self.turns += 1;
        let fits = (length.div_duration_f64(self.estimate) as usize).min(MOST_SAMPLES_IN_A_TURN);
        // The other paths have emptied the caches, which only a short frame notices.
        if fits > 1 {
            self.sample()?;
        }
        for _ in 0..fits.saturating_sub(1).max(1) {
            let sample = self.sample()?;
            self.samples.push(sample);
        }
        Ok(())
    }

    /// Runs on to a frame of `phase`, and gives its picture.
    pub fn picture(&mut self, phase: usize) -> Result<Picture> {
        self.run((phase + PHASES - self.frames % PHASES) % PHASES + 1)?;
        self.path.picture()
    }

    /// There must have been a turn.
    pub fn time(&self) -> Time {
        self.time_of(|sample| sample.total)
    }

    fn time_of(&self, part: fn(&Sample) -> Duration) -> Time {
        let each = |sample| part(sample).as_secs_f64() * 1e3 / self.frames_per_sample as f64;
        Time { turns: self.turns, ..Time::of(&self.samples.iter().map(each).collect::<Vec<_>>()) }
    }

    /// The figures of the turns so far.
    pub fn measured(&mut self, case: &Case) -> Measured {
        let samples = &self.samples;
        let frames = (samples.len() * self.frames_per_sample) as f64;
        let mean = |counter: fn(&Counters) -> Option<u64>| {
            let growth = |sample: &Sample| Some(counter(&sample.after)? - counter(&sample.before)?);
            Some(samples.iter().map(growth).sum::<Option<u64>>()? as f64 / frames)
        };
        let heap_allocations: u64 = samples.iter().map(|sample| sample.heap_allocations).sum();
        let total = self.time();
        Measured {
            name: self.name,
            work: case.work.clone(),
            method: self.method,
            time: total,
            caller_ms: self.time_of(|sample| sample.caller).median_ms,
            samples: samples.len(),
            throughput: case.amount as f64 * 1e3 / total.median_ms,
            throughput_unit: case.unit,
            vulkan_draws: mean(|counters| counters.vulkan_draws),
            bytes_uploaded: mean(|counters| counters.bytes_uploaded),
            bytes_converted: mean(|counters| counters.bytes_converted),
            heap_allocations: heap_allocations as f64 / frames,
            device_allocations: mean(|counters| counters.device_allocations),
            heap_bytes: self.heap_bytes,
            device_bytes: self.device_bytes,
            mechanism: self.path.mechanism(),
            ..Measured::default()
        }
    }
}
