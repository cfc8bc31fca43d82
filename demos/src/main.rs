//! Aglow's demos. Run `aglow-demos --list` to see them.

fn main() -> std::process::ExitCode {
    aglow_demos::main()
}
