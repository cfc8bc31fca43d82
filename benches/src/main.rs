//! `cargo xtask profile`: does the same work on every path, and says which is the fastest.

mod cli;
mod heap;
mod paths;
mod picture;
mod report;
mod results;
mod run;
mod suites;
mod work;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};

use cli::Options;
use report::compare::Baseline;
use results::Results;
use run::Runner;
use suites::Setup;
use work::Scale;

fn main() -> ExitCode {
    quieten_mesa();
    heap::keep_freed_memory();
    match profile(&Options::from_arguments()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

/// With no desktop, Mesa's layer that orders devices prints an error for each of our many instances.
fn quieten_mesa() {
    let matter = ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"];
    if matter.iter().all(|name| std::env::var_os(name).is_none()) {
        // SAFETY: there is no other thread yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

fn profile(options: &Options) -> Result<()> {
    ensure!(
        cfg!(feature = "peers") || !options.peers,
        "this build has no peers; run `cargo xtask profile --peers`, or add `--features peers`"
    );
    let baseline = options.compare.as_deref().map(|file| Baseline::read(file, options.small));
    let baseline = baseline.transpose()?;
    let setup = Setup {
        renderer: paths::aglow::renderer_name(options.renderer.as_deref())?,
        scale: if options.small { Scale::Small } else { Scale::Full },
        peers: options.peers,
    };
    let folder = options.folder()?;
    create_folder(&folder.join(run::PUFFIN_FOLDER))?;
    if let Some(parent) = options.json.as_deref().and_then(Path::parent) {
        create_folder(parent)?;
    }

    let mut results = Results::new(&setup.renderer, options.quick, options.small);
    print(&report::text::heading(&results, baseline.as_ref()));
    let rounds = options.rounds();
    let runner = Runner::new(options.sampling(), rounds.len(), &folder);
    for round in rounds {
        let done = runner.run(&round, &setup)?;
        let text: String =
            report::tables(&done, baseline.as_ref()).iter().map(report::text::table).collect();
        runner.without_progress_bar(|| print(&text));
        results.cases.append(done);
    }
    drop(runner);
    if options.targets {
        print(&report::targets::text(&results.cases));
    }

    let (json, page) = (folder.join("results.json"), folder.join("report.html"));
    write(&json, &results.to_json()?)?;
    write(&page, &report::html::page(&results, baseline.as_ref()))?;
    if let Some(file) = &options.json {
        write(file, &results.to_json()?)?;
    }
    print(&format!(
        "Report:  {}\nResults: {}\nScopes:  {}, for puffin_viewer\n",
        page.display(),
        options.json.as_ref().unwrap_or(&json).display(),
        folder.join(run::PUFFIN_FOLDER).display()
    ));
    Ok(())
}

fn create_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
}

fn write(file: &Path, text: &str) -> Result<()> {
    std::fs::write(file, text).with_context(|| format!("cannot write {}", file.display()))
}

/// A reader that has gone away, such as `head`, is no reason to lose the run's files.
fn print(text: &str) {
    let _ = std::io::stdout().write_all(text.as_bytes());
}
