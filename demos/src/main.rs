//! Aglow's demos.

fn main() {}
