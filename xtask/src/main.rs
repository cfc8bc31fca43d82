//! Installs, builds and runs Aglow's demos, tests and profiles.

fn main() {}
