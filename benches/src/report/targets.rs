//! The ratios that Aglow aims for on lavapipe. They inform, and never fail a run.

use super::{text, units};
use crate::results::{Cases, Measured};

#[derive(Clone, Copy)]
enum Goal {
    /// It takes at most this many times as long.
    Within(f64),
    /// It is at least this many times as fast.
    Faster(f64),
    /// Its caller's time is at least this many times as short.
    FasterCaller(f64),
}
use Goal::*;

/// A suite, a case and path, what that is compared with, and the goal.
type Target = (&'static str, [&'static str; 2], [&'static str; 2], Goal);

const fn of(
    suite: &'static str,
    case: &'static str,
    paths: [&'static str; 2],
    goal: Goal,
) -> Target {
    (suite, [case, paths[0]], [case, paths[1]], goal)
}

const TARGETS: &[Target] = &[
    of("objects", "same-mesh", ["aglow", "wgpu"], Faster(10.0)),
    of("objects", "same-mesh", ["aglow", "opengl"], Faster(2.5)),
    of("objects", "same-mesh", ["aglow", "vulkan"], Faster(4.0)),
    of("objects", "same-mesh", ["aglow", "vulkan-best"], Within(1.5)),
    of("objects", "mixed", ["aglow", "wgpu"], Faster(1.0)),
    of("objects", "mixed", ["aglow", "opengl"], Faster(1.0)),
    of("objects", "mixed", ["aglow", "vulkan-best"], Within(1.5)),
    of("objects", "unbatchable", ["aglow", "wgpu"], Faster(1.0)),
    of("objects", "unbatchable", ["aglow", "vulkan"], Within(1.15)),
    of("objects", "unbatchable", ["aglow-threaded", "aglow"], FasterCaller(2.0)),
    of("vertex", "static", ["aglow-list", "aglow-buffer"], Within(1.05)),
    of("vertex", "dynamic", ["aglow-immediate", "aglow-buffer"], Within(1.25)),
    of("vertex", "dynamic", ["aglow-immediate", "opengl"], Within(1.1)),
    of("texture", "rgba-2048", ["aglow", "memcpy"], Within(1.2)),
    of("texture", "rgba-2048", ["aglow", "wgpu"], Faster(2.0)),
    of("texture", "rgb-2048", ["aglow", "opengl"], Faster(1.5)),
    of("texture", "4444-2048", ["aglow", "opengl"], Faster(2.5)),
    of("texture", "tiles", ["aglow", "wgpu"], Faster(5.0)),
    of("readback", "1080p", ["aglow", "wgpu"], Faster(1.0)),
    of("readback", "1080p", ["aglow-pipelined", "wgpu-best"], Faster(1.0)),
    ("tune-me", ["stage-1", "aglow"], ["stage-6", "aglow"], Within(3.0)),
    of("ecs", "10k", ["aglow", "aglow-direct"], Within(1.25)),
    of("ecs", "100k", ["aglow", "aglow-direct"], Within(1.25)),
    of("ecs", "100k-still", ["aglow", "aglow-direct"], Within(1.25)),
    ("ecs", ["100k", "aglow"], ["10k", "aglow"], Within(12.0)),
    of("startup", "first-pixel", ["aglow", "wgpu"], Faster(1.0)),
];

/// Each target whose two sides were run.
pub fn text(cases: &Cases) -> String {
    let mut lines = vec![["", "measured", "goal", ""].map(String::from).to_vec()];
    for &(suite, ours, theirs, goal) in TARGETS {
        let find = |[case, path]: [&str; 2]| {
            let is_it =
                |it: &&Measured| (it.name.suite, it.name.case, it.name.path) == (suite, case, path);
            cases.results.iter().find(is_it)
        };
        let (Some(ours), Some(theirs)) = (find(ours), find(theirs)) else { continue };
        let cost = ours.time.median_ms / theirs.time.median_ms;
        let (relation, ratio, limit) = match goal {
            Within(limit) => ("time over", cost, limit),
            Faster(limit) => ("speed over", 1.0 / cost, limit),
            FasterCaller(limit) => {
                ("caller's speed over", theirs.caller_ms / ours.caller_ms, limit)
            }
        };
        let (sign, holds) = match goal {
            Within(_) => ('≤', ratio <= limit),
            _ => ('≥', ratio >= limit),
        };
        let same_case = ours.name.case == theirs.name.case;
        let other = if same_case { theirs.name.path } else { theirs.name.case };
        lines.push(vec![
            format!("{}: {relation} {other}", ours.name),
            units::ratio(ratio),
            format!("{sign} {limit}×"),
            if holds { "holds" } else { "missed" }.into(),
        ]);
    }
    format!("Targets, which are set for lavapipe\n{}\n", text::align(&lines))
}
