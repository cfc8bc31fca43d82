//! Results as tables, which the terminal and the HTML page both show.

mod advice;
pub mod compare;
pub mod html;
pub mod targets;
pub mod text;
mod units;

use crate::results::{Cases, Measured, Missing, Results};
use compare::Baseline;

/// The paths of a case. If each case of a suite has one path, the cases of that suite instead.
pub struct Table<'a> {
    pub title: String,
    pub work: &'a str,
    pub rows: Vec<Row<'a>>,
    /// The figures, under their headings. A column with nothing in it is left out.
    pub columns: Vec<(&'static str, Vec<String>)>,
    pub unavailable: Vec<&'a Missing>,
    pub advice: String,
}

pub struct Row<'a> {
    pub label: &'static str,
    pub measured: &'a Measured,
}

pub fn tables<'a>(cases: &'a Cases, baseline: Option<&Baseline>) -> Vec<Table<'a>> {
    let mut tables = Vec::new();
    for suite in cases.results.chunk_by(|a, b| a.name.suite == b.name.suite) {
        let by_case = || suite.chunk_by(|a, b| a.name.case == b.name.case);
        if suite.len() > 1 && by_case().count() == suite.len() {
            tables.push(Table::new(suite, true, cases, baseline));
        } else {
            tables.extend(by_case().map(|paths| Table::new(paths, false, cases, baseline)));
        }
    }
    tables
}

impl<'a> Table<'a> {
    fn new(
        all: &'a [Measured],
        of_cases: bool,
        cases: &'a Cases,
        baseline: Option<&Baseline>,
    ) -> Self {
        let first = all[0].name;
        let row = |measured: &'a Measured| Row {
            label: if of_cases { measured.name.case } else { measured.name.path },
            measured,
        };
        let rows: Vec<_> = all.iter().map(row).collect();
        let is_ours = |missing: &&Missing| {
            missing.name.suite == first.suite && (of_cases || missing.name.case == first.case)
        };
        Self {
            title: if of_cases {
                first.suite.into()
            } else {
                format!("{}/{}", first.suite, first.case)
            },
            work: &all[0].work,
            columns: columns(all, baseline),
            unavailable: cases.unavailable.iter().filter(is_ours).collect(),
            advice: advice::sentence(&rows),
            rows,
        }
    }
}

fn columns(all: &[Measured], baseline: Option<&Baseline>) -> Vec<(&'static str, Vec<String>)> {
    use units::{bytes, count, milliseconds};
    let best = all.iter().map(|path| path.time.median_ms).fold(f64::INFINITY, f64::min);
    let column = |heading, cell: &dyn Fn(&Measured) -> Option<String>| {
        let cells: Vec<_> = all.iter().map(cell).collect();
        let has_any = cells.iter().any(Option::is_some);
        has_any.then(|| (heading, cells.into_iter().map(Option::unwrap_or_default).collect()))
    };
    let columns = [
        column("time", &|path| Some(milliseconds(path.time.median_ms))),
        column("spread", &|path| Some(format!("±{:.0}%", path.time.spread() * 100.0))),
        column("change", &|path| Some(baseline?.change(path))),
        column("caller", &|path| Some(milliseconds(path.caller_ms))),
        column("throughput", &|path| Some(units::rate(path.throughput, path.throughput_unit))),
        column("to best", &|path| Some(units::ratio(path.time.median_ms / best))),
        column("draws", &|path| path.vulkan_draws.map(count)),
        column("sent", &|path| path.bytes_uploaded.filter(|&sent| sent > 0.0).map(bytes)),
        column("allocs", &|path| {
            let device = path.device_allocations.map_or("?".into(), count);
            Some(format!("{}+{device}", count(path.heap_allocations)))
        }),
        column("memory", &|path| Some(bytes((path.device_bytes? + path.heap_bytes) as f64))),
    ];
    columns.into_iter().flatten().collect()
}

const LEGEND: &str = "Figures are for one frame. time: until the device is idle. caller: on the \
    calling thread. draws: Vulkan's. sent: pixels and vertices. allocs: heap allocations while \
    recording + device allocations. memory: heap and device.";

/// What a reader must know to judge the figures.
fn cautions(results: &Results, baseline: Option<&Baseline>) -> Vec<String> {
    let mut cautions = Vec::new();
    if results.small {
        cautions.push("This run only checks pictures: its work is too small to time.".into());
    } else if !results.optimized {
        cautions.push("This is a debug build: use `cargo xtask profile` for real times.".into());
    }
    if let Some(baseline) = baseline {
        cautions.push("A change marked ~ is within the noise.".into());
        if baseline.renderer != results.renderer {
            let renderer = baseline.renderer.escape_debug();
            cautions.push(format!("The saved results are from another renderer: {renderer}."));
        }
    }
    cautions
}
