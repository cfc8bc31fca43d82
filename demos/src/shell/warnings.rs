//! Prints Aglow's warnings, and the validation layer's messages.

use std::sync::atomic::{AtomicBool, Ordering};

static PRINTS_RENDER_ERRORS: AtomicBool = AtomicBool::new(true);

struct Warnings;

pub(super) fn start() {
    if log::set_logger(&Warnings).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}

/// For a demo that ends on the ECS's first error, which would otherwise be printed twice.
pub fn mute_render_errors() {
    PRINTS_RENDER_ERRORS.store(false, Ordering::Relaxed);
}

impl log::Log for Warnings {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        match metadata.target().split("::").next().unwrap_or_default() {
            "aglow_ecs" if metadata.level() == log::Level::Error => {
                PRINTS_RENDER_ERRORS.load(Ordering::Relaxed)
            }
            library => library.starts_with("aglow") || library == "gpu_allocator",
        }
    }

    fn log(&self, record: &log::Record) {
        if self.enabled(record.metadata()) {
            eprintln!("warning: {}", record.args());
        }
    }

    fn flush(&self) {}
}
