//! Shows a glTF 2.0 or GLB file.

pub mod model;
