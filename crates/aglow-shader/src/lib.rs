//! Internal to Aglow: compiles, reflects and rewrites programs. It has no stable API.
//!
//! Each module here makes a [`ProgramCode`](aglow_types::program::ProgramCode), and no later layer
//! can tell which did.

#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "internal: fields are documented where the name is not enough")]

pub mod fixed_function;
mod own;
mod reflect;
mod sampling;
#[cfg(feature = "user")]
pub mod user;
pub mod utility;
mod variants;
