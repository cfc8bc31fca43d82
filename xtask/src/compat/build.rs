//! Builds the released programs against either side's libraries.
//!
//! Each side is a workspace of its own, under `target/compat`, that holds the release's sources.
//! Both build into the checkout's target folder, so that they share its dependencies.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::Side;
use crate::cargo;
use crate::package::{failed, run};

/// A released package with a binary.
pub struct Program {
    /// Its folder in the repository, and its name after `aglow-`.
    folder: &'static str,
    /// Cargo's profile, and the folder that it builds into.
    profile: (&'static str, &'static str),
}

/// Unoptimised, like the tests: that is quicker to build, and checks more.
pub const DEMOS: Program = Program { folder: "demos", profile: ("dev", "debug") };
pub const BENCHES: Program = Program { folder: "benches", profile: ("release", "release") };

pub struct Builder {
    commit: &'static str,
    repository: PathBuf,
    target: PathBuf,
}

impl Builder {
    /// Fails unless the repository's history has `commit`.
    pub fn new(commit: &'static str) -> Result<Self, String> {
        let repository = cargo::workspace_manifest().with_file_name("");
        ensure_commit(&repository, commit)?;
        // This program is TARGET/PROFILE/xtask, wherever cargo was told to build.
        let program = std::env::current_exe().ok();
        let target = program.as_deref().and_then(|program| program.ancestors().nth(2));
        let target = target.map_or_else(|| repository.join("target"), Path::to_owned);
        Ok(Self { commit, repository, target })
    }

    /// A new, empty folder for a run's files.
    pub fn output_folder(&self, name: &str) -> Result<PathBuf, String> {
        empty_folder(self.target.join("compat").join(name))
    }

    /// The executable of each side.
    pub fn build(&self, program: &Program, features: &str) -> Result<[PathBuf; 2], String> {
        let build = |side: Side| {
            eprintln!(
                "Building the released {} against the {} libraries",
                program.folder,
                side.name()
            );
            let (name, (profile, folder)) = (binary_name(program, side), program.profile);
            let mut command = cargo::bare();
            command.arg("build").arg("--manifest-path").arg(self.workspace(side)?);
            command.arg("--target-dir").arg(&self.target).args(["--profile", profile]);
            command.args(["--package", &format!("aglow-{}", program.folder), "--bin", &name]);
            run(command.args(["--features", features])).map_err(|_| {
                format!(
                    "the released {} do not build against the {} libraries; cargo's messages are above",
                    program.folder,
                    side.name()
                )
            })?;
            Ok::<_, String>(self.target.join(folder).join(name + std::env::consts::EXE_SUFFIX))
        };
        // A broken interface is the likeliest failure, so that side comes first.
        let current = build(Side::Current)?;
        Ok([build(Side::Released)?, current])
    }

    /// Writes a side's workspace, and gives its manifest.
    fn workspace(&self, side: Side) -> Result<PathBuf, String> {
        let root = self.target.join("compat").join(side.name());
        // Cargo tells packages apart by their paths within their workspaces. In a subfolder, the
        // released libraries cannot be mistaken for the checkout's, which share the target folder.
        let subfolder = &self.commit[..7];
        let sources = root.join(subfolder);
        if !sources.exists() {
            self.extract(side, &root, &sources)?;
        }
        let (libraries, lock) = match side {
            Side::Released => (PathBuf::from(subfolder), &sources),
            Side::Current => (self.repository.clone(), &self.repository),
        };
        let released = read(&sources.join("workspace.toml"))?;
        write(&root.join("Cargo.lock"), &read(&lock.join("Cargo.lock"))?)?;
        let manifest = root.join("Cargo.toml");
        write(&manifest, &workspace_manifest(&released, subfolder, &libraries))?;
        Ok(manifest)
    }

    /// Unpacks the release into `sources`, which exists only once it is complete.
    fn extract(&self, side: Side, root: &Path, sources: &Path) -> Result<(), String> {
        let unpacked = empty_folder(root.join("unpacking"))?;
        let archive = root.join("release.tar");
        run(git(&self.repository).args(["archive", "--output"]).arg(&archive).arg(self.commit))?;
        run(Command::new("tar").args(["-xmf", "../release.tar"]).current_dir(&unpacked))?;
        let _ = fs::remove_file(archive);
        let packages = fs::read_dir(unpacked.join("crates")).into_iter().flatten().flatten();
        for manifest in packages.map(|package| package.path().join("Cargo.toml")) {
            write(&manifest, &without_dev_dependencies(&read(&manifest)?))?;
        }
        for program in [DEMOS, BENCHES] {
            // A name of its own keeps it from replacing the checkout's executable.
            let name = binary_name(&program, side);
            let binary = format!("\n[[bin]]\nname = \"{name}\"\npath = \"src/main.rs\"\n");
            let manifest = unpacked.join(program.folder).join("Cargo.toml");
            write(&manifest, &(without_dev_dependencies(&read(&manifest)?) + &binary))?;
        }
        fs::rename(unpacked.join("Cargo.toml"), unpacked.join("workspace.toml"))
            .and_then(|()| fs::rename(&unpacked, sources))
            .map_err(|error| failed("make", sources, error))
    }
}

fn binary_name(program: &Program, side: Side) -> String {
    format!("compat-{}-{}", program.folder, side.name())
}

fn git(repository: &Path) -> Command {
    let mut command = Command::new("git");
    command.arg("-C").arg(repository);
    command
}

fn ensure_commit(repository: &Path, commit: &str) -> Result<(), String> {
    let ask = |arguments: &[&str]| {
        let output = git(repository).args(arguments).output();
        let output = output.map_err(|error| format!("cannot start git: {error}; install it"))?;
        Ok::<_, String>(output.status.success().then_some(output.stdout))
    };
    if ask(&["cat-file", "-e", &format!("{commit}^{{commit}}")])?.is_some() {
        return Ok(());
    }
    let advice = match ask(&["rev-parse", "--is-shallow-repository"])? {
        Some(answer) if answer.starts_with(b"true") => {
            "this clone is shallow; run `git fetch --unshallow`"
        }
        Some(_) => "this repository lacks it; fetch Aglow's whole history",
        None => "git finds no repository here; use a clone of Aglow",
    };
    Err(format!("`compat` needs the released commit {}, but {advice}", &commit[..7]))
}

/// The `released` manifest, with only the programs in `subfolder` as members, and with its
/// `crates` folder taken from `libraries` at whatever version that has.
fn workspace_manifest(released: &str, subfolder: &str, libraries: &Path) -> String {
    let rewrite = |line: &str| {
        if line.starts_with("members = ") {
            return format!("members = [\"{subfolder}/demos\", \"{subfolder}/benches\"]\n");
        }
        let Some((name, _)) = line.split_once(" = { path = \"crates/") else {
            return format!("{line}\n");
        };
        // A JSON string is a TOML string too.
        let path = serde_json::Value::from(libraries.join("crates").join(name).to_string_lossy());
        let defaults = !line.contains("default-features = false");
        format!("{name} = {{ path = {path}, default-features = {defaults} }}\n")
    };
    released.lines().map(rewrite).collect()
}

/// Tests use internal crates, which a later checkout need not have.
fn without_dev_dependencies(manifest: &str) -> String {
    let mut is_kept = true;
    let keep = |line: &&str| {
        if line.starts_with('[') {
            is_kept = *line != "[dev-dependencies]";
        }
        is_kept
    };
    manifest.lines().filter(keep).flat_map(|line| [line, "\n"]).collect()
}

fn empty_folder(folder: PathBuf) -> Result<PathBuf, String> {
    let cleared = if folder.exists() { fs::remove_dir_all(&folder) } else { Ok(()) };
    cleared
        .and_then(|()| fs::create_dir_all(&folder))
        .map_err(|why| failed("make", &folder, why))?;
    Ok(folder)
}

pub fn read(file: &Path) -> Result<String, String> {
    fs::read_to_string(file).map_err(|error| failed("read", file, error))
}

fn write(file: &Path, text: &str) -> Result<(), String> {
    fs::write(file, text).map_err(|error| failed("write", file, error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_commit_is_explained() {
        let scratch = tempfile::tempdir().unwrap();
        let (full, shallow) = (scratch.path().join("full"), scratch.path().join("shallow"));
        let git = |folder: &Path, line: &str| {
            let settings = "-c user.name=test -c user.email=test@invalid -c commit.gpgsign=false";
            run(git(folder).args(settings.split(' ')).args(line.split(' '))).unwrap()
        };
        git(scratch.path(), "init --quiet full");
        git(&full, "commit --quiet --allow-empty --no-verify --message=first");
        let first = git(&full, "rev-parse HEAD");
        git(&full, "commit --quiet --allow-empty --no-verify --message=second");
        git(scratch.path(), "clone --quiet --no-local --depth=1 full shallow");

        assert_eq!(ensure_commit(&full, first.trim()), Ok(()));
        let why = |folder: &Path, commit: &str| ensure_commit(folder, commit.trim()).unwrap_err();
        assert!(why(&shallow, &first).contains("git fetch --unshallow"));
        assert!(why(&full, super::super::RELEASE).contains("lacks it"));
        assert!(why(&scratch.path().join("nowhere"), &first).contains("no repository"));
    }

    #[test]
    fn the_libraries_come_from_the_given_folder() {
        let released = r#"members = ["crates/*", "xtask"]
aglow = { path = "crates/aglow", version = "0.1.0", default-features = false }
ash = "0.38""#;
        let expected = r#"members = ["old/demos", "old/benches"]
aglow = { path = "/my \"code\"/crates/aglow", default-features = false }
ash = "0.38"
"#;
        assert_eq!(workspace_manifest(released, "old", Path::new("/my \"code\"")), expected);
    }

    #[test]
    fn only_the_dependencies_of_tests_go() {
        let manifest = "[dependencies]\na = 1\n[dev-dependencies]\nb = 2\n[features]\nc = []\n";
        assert_eq!(
            without_dev_dependencies(manifest),
            "[dependencies]\na = 1\n[features]\nc = []\n"
        );
    }
}
