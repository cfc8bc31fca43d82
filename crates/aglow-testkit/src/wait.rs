//! Waiting by polling, so that tests are quick on a fast machine and pass on a slow one.

use std::time::{Duration, Instant};

/// Generous, because only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// Polls until `attempt` gives a value, or `limit` has passed.
pub(crate) fn poll<T>(limit: Duration, mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        let value = attempt();
        if value.is_some() || start.elapsed() >= limit {
            return value;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Polls until `attempt` gives a value. After a minute, panics and names `what` it waited for.
#[track_caller]
pub fn wait_for<T>(what: &str, attempt: impl FnMut() -> Option<T>) -> T {
    match poll(PATIENCE, attempt) {
        Some(value) => value,
        None => panic!("gave up waiting for {what} after {PATIENCE:?}"),
    }
}

/// Polls until `condition` holds. After a minute, panics and names `what` it waited for.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}
