//! What a run found. These names are the keys of its JSON.

use serde::Serialize;

/// Raised when a key goes or changes its meaning. New keys keep the version.
pub const VERSION: u64 = 1;

#[derive(Serialize)]
pub struct Results {
    version: u64,
    pub renderer: String,
    pub cores: usize,
    pub optimized: bool,
    pub quick: bool,
    pub small: bool,
    #[serde(flatten)]
    pub cases: Cases,
}

#[derive(Default, Serialize)]
pub struct Cases {
    pub results: Vec<Measured>,
    pub unavailable: Vec<Missing>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Name {
    pub suite: &'static str,
    pub case: &'static str,
    pub path: &'static str,
}

/// One path's figures for one case. Times and counts are for a frame.
#[derive(Default, Serialize)]
pub struct Measured {
    #[serde(flatten)]
    pub name: Name,
    /// What the case does.
    pub work: String,
    /// How the path does it.
    pub method: &'static str,
    /// What the path chose at run time.
    pub mechanism: String,
    #[serde(flatten)]
    pub time: Time,
    pub caller_ms: f64,
    pub samples: usize,
    /// Units for each second.
    pub throughput: f64,
    pub throughput_unit: &'static str,
    pub vulkan_draws: Option<f64>,
    pub bytes_uploaded: Option<f64>,
    pub bytes_converted: Option<f64>,
    /// On the caller's thread, before the frame is submitted.
    pub heap_allocations: f64,
    pub device_allocations: Option<f64>,
    /// What the path holds on the heap, once it is warm.
    pub heap_bytes: u64,
    pub device_bytes: Option<u64>,
    pub scopes: Vec<Scope>,
    /// The file with every scope, relative to the report.
    pub puffin: String,
}

/// Until the device is idle. The middle half of the samples lies between the low and the high.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Time {
    pub median_ms: f64,
    pub low_ms: f64,
    pub high_ms: f64,
    /// The samples of one turn share its luck, so this is how many are independent.
    pub turns: usize,
}

#[derive(Debug, Serialize)]
pub struct Scope {
    pub name: String,
    pub thread: String,
    /// Without the scopes inside it.
    pub self_ms: f64,
}

#[derive(Serialize)]
pub struct Missing {
    #[serde(flatten)]
    pub name: Name,
    pub reason: String,
}

impl Results {
    pub fn new(renderer: &str, quick: bool, small: bool) -> Self {
        Self {
            version: VERSION,
            renderer: renderer.into(),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            optimized: !cfg!(debug_assertions),
            quick,
            small,
            cases: Cases::default(),
        }
    }

    pub fn to_json(&self) -> serde_json::Result<String> {
        Ok(serde_json::to_string_pretty(self)? + "\n")
    }
}

impl Cases {
    pub fn append(&mut self, other: Self) {
        self.results.extend(other.results);
        self.unavailable.extend(other.unavailable);
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}/{} on {}", self.suite, self.case, self.path)
    }
}

impl Time {
    /// Runs differ by about this much even when each is steady within itself.
    const LEAST_CHANGE: f64 = 1.05;

    /// Standard errors of the difference. It is high because a case compares many paths, and a
    /// few samples tell the error itself only roughly.
    const LEAST_ERRORS: f64 = 4.0;

    /// There must be a sample. Each counts as a turn.
    pub fn of(samples: &[f64]) -> Self {
        let mut sorted = samples.to_vec();
        sorted.sort_by(f64::total_cmp);
        let quantile = |share: f64| {
            let place = share * (sorted.len() - 1) as f64;
            let (below, above) = (sorted[place as usize], sorted[place.ceil() as usize]);
            below + (above - below) * place.fract()
        };
        let [low_ms, median_ms, high_ms] = [0.25, 0.5, 0.75].map(quantile);
        Self { median_ms, low_ms, high_ms, turns: samples.len() }
    }

    /// Half the width of the middle half, as a share of the median.
    pub fn spread(self) -> f64 {
        (self.high_ms - self.low_ms) / 2.0 / self.median_ms
    }

    /// Whether the two are further apart than noise explains.
    pub fn differs_from(self, other: Self) -> bool {
        // For normal noise, this is close to the standard error of the median.
        let error = |time: Self| (time.high_ms - time.low_ms) / (time.turns.max(1) as f64).sqrt();
        let noise = Self::LEAST_ERRORS * error(self).hypot(error(other));
        let (ours, theirs) = (self.median_ms, other.median_ms);
        (ours - theirs).abs() > noise && ours.max(theirs) > ours.min(theirs) * Self::LEAST_CHANGE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outlier_moves_neither_the_median_nor_the_spread() {
        let time = Time::of(&[11.0, 900.0, 9.0, 10.0, 8.0]);
        assert_eq!(time, Time { median_ms: 10.0, low_ms: 9.0, high_ms: 11.0, turns: 5 });
        assert_eq!(time.spread(), 0.1);
        assert_eq!(
            Time::of(&[1.0, 3.0]),
            Time { median_ms: 2.0, low_ms: 1.5, high_ms: 2.5, turns: 2 }
        );
    }

    #[test]
    fn overlapping_or_tiny_changes_are_noise() {
        let differ = |a: &[f64], b: &[f64]| Time::of(a).differs_from(Time::of(b));
        assert!(differ(&[10.0], &[11.0]) && differ(&[11.0], &[10.0]));
        assert!(!differ(&[10.0], &[10.4]));
        assert!(!differ(&[6.0, 10.0, 14.0], &[9.0, 13.0, 17.0]));
    }

    #[test]
    fn noise_seldom_passes_for_a_change_and_a_doubling_shows() {
        let mut random = fastrand::Rng::with_seed(1);
        for turns in [5, 13] {
            let mut run = |scale: f64| {
                let sample = |_| scale * (1.0 + 0.2 * (random.f64() + random.f64()));
                Time::of(&(0..turns).map(sample).collect::<Vec<_>>())
            };
            let mut changes =
                |scale| (0..1000).filter(|_| run(1.0).differs_from(run(scale))).count();
            let (false_alarms, doublings) = (changes(1.0), changes(2.0));
            assert!(false_alarms < 30 && doublings > 990, "{false_alarms}, {doublings} of {turns}");
        }
    }
}
