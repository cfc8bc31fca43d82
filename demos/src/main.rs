//! Aglow's demos.

#[allow(dead_code, reason = "nothing draws a model yet")]
mod viewer;

fn main() -> std::process::ExitCode {
    let path = std::env::args_os().next_back().unwrap_or_default();
    match viewer::model::load(path.as_ref()) {
        Ok(model) => println!("{:?} {:?} {:?}", model.primitives, model.bounds, model.warnings),
        Err(error) => {
            eprintln!("error: {error}");
            return std::process::ExitCode::FAILURE;
        }
    }
    std::process::ExitCode::SUCCESS
}
