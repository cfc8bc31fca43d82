//! The `aglow-demos` binary, run as a user runs it.
