//! Records puffin scopes, and finds the hottest.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use puffin::{FrameView, GlobalFrameView, GlobalProfiler, Reader, ScopeId, Stream};

use crate::results::Scope;

const HOTTEST: usize = 6;

pub struct Capture(FrameView);

/// Makes a puffin frame of each of `count` calls to `sample`.
pub fn capture(count: usize, mut sample: impl FnMut() -> Result<()>) -> Result<Capture> {
    puffin::set_scopes_on(true);
    // Scopes are named when they are first used, which is slow.
    let first = sample();
    GlobalProfiler::lock().new_frame();
    let view = GlobalFrameView::default();
    GlobalProfiler::lock().emit_scope_snapshot();
    let outcome = first.and_then(|()| {
        (0..count).try_for_each(|_| sample().inspect(|()| GlobalProfiler::lock().new_frame()))
    });
    puffin::set_scopes_on(false);
    outcome.map(|()| Capture(view.lock().clone()))
}

impl Capture {
    pub fn save(&self, file: &Path) -> Result<()> {
        let mut bytes = Vec::new();
        self.0.write(&mut bytes)?;
        std::fs::write(file, bytes).with_context(|| format!("cannot write {}", file.display()))
    }

    /// The scopes with the most time of their own, which is divided among `frames`.
    pub fn hottest(&self, frames: usize) -> Result<Vec<Scope>> {
        let mut totals = BTreeMap::<(String, String), i64>::new();
        for frame in self.0.recent_frames() {
            for (thread, info) in &frame.unpacked()?.thread_streams {
                let mut add = |id, own| {
                    let details = self.0.scope_collection().fetch_by_id(&id);
                    let name = details.map_or("unnamed", |details| details.name());
                    *totals.entry((thread.name.clone(), name.into())).or_default() += own;
                };
                own_times(&info.stream, 0, &mut add)
                    .map_err(|why| anyhow!("puffin's scopes are broken: {why:?}"))?;
            }
        }
        let mut scopes: Vec<_> = (totals.into_iter())
            .map(|((thread, name), own)| Scope {
                name,
                thread,
                self_ms: own as f64 / 1e6 / frames as f64,
            })
            .collect();
        scopes.sort_by(|a, b| b.self_ms.total_cmp(&a.self_ms));
        scopes.truncate(HOTTEST);
        Ok(scopes)
    }
}

/// Reports each scope from `offset` on, less its children, and gives their whole time.
fn own_times(
    stream: &Stream,
    offset: u64,
    report: &mut impl FnMut(ScopeId, i64),
) -> puffin::Result<i64> {
    let mut whole = 0;
    for scope in Reader::with_offset(stream, offset)? {
        let scope = scope?;
        let children = own_times(stream, scope.child_begin_position, report)?;
        report(scope.id, scope.record.duration_ns - children);
        whole += scope.record.duration_ns;
    }
    Ok(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scope_is_not_charged_for_its_children() {
        let names = ["outer", "inner"].map(puffin::ScopeDetails::from_scope_name);
        let ids = GlobalProfiler::default().register_user_scopes(&names);
        let mut stream = Stream::default();
        let (outer, _) = stream.begin_scope(|| 0, ids[0], "");
        for start in [10, 50] {
            let (inner, _) = stream.begin_scope(|| start, ids[1], "");
            stream.end_scope(inner, start + 30);
        }
        stream.end_scope(outer, 100);
        let mut times = Vec::new();
        assert_eq!(own_times(&stream, 0, &mut |id, own| times.push((id, own))).unwrap(), 100);
        assert_eq!(times, [(ids[1], 30), (ids[1], 30), (ids[0], 40)]);
    }
}
