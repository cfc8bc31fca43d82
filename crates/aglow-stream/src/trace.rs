//! Spans of time that no block of code encloses, shown in puffin on tracks of their own.

use std::fmt;
use std::ops::Range;

/// The time on puffin's clock in nanoseconds, while its scopes are on.
#[inline]
pub fn trace_clock() -> Option<i64> {
    #[cfg(feature = "puffin")]
    if puffin::are_scopes_on() {
        return Some(puffin::now_ns());
    }
    None
}

/// Adds a scope called `name` to `track` for each span.
#[cfg_attr(not(feature = "puffin"), expect(unused_variables))]
pub fn trace_spans(
    track: fmt::Arguments,
    name: &'static str,
    spans: impl IntoIterator<Item = Range<i64>>,
) {
    #[cfg(feature = "puffin")]
    {
        let mut profiler = puffin::GlobalProfiler::lock();
        let id = profiler.register_user_scopes(&[puffin::ScopeDetails::from_scope_name(name)])[0];
        let mut stream = puffin::Stream::default();
        for span in spans {
            let (start, _) = stream.begin_scope(|| span.start, id, "");
            stream.end_scope(start, span.end.max(span.start));
        }
        if let Ok(info) = puffin::StreamInfo::parse(stream) {
            let track = puffin::ThreadInfo { start_time_ns: None, name: track.to_string() };
            profiler.report_user_scopes(track, &info.as_stream_into_ref());
        }
    }
}
