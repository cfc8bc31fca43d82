//! Aglow's profiling runs and benchmarks.

fn main() {}
