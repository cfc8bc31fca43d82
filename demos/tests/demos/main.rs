//! The `aglow-demos` binary, run as a user runs it.

mod command_line;
mod crowd;
mod every_demo;
mod paths;
mod run;
mod video;
mod viewer;
mod window;
