//! Prints Aglow's warnings, and the validation layer's messages.

struct Warnings;

pub(super) fn start() {
    if log::set_logger(&Warnings).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}

impl log::Log for Warnings {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        match metadata.target().split("::").next().unwrap_or_default() {
            // A demo ends on the ECS's first error, which would otherwise be printed twice.
            "aglow_ecs" => metadata.level() != log::Level::Error,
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
