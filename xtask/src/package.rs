//! Uses Aglow from outside: as a git dependency, as packaged crates, and as an installed binary.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::cargo;

const LIBRARIES: [&str; 3] = ["aglow", "aglow-ecs", "aglow-bevy"];
const UNPUBLISHED: [&str; 3] = ["aglow-testkit", "aglow-benches", "xtask"];
const VERSION: &str = env!("CARGO_PKG_VERSION");
const PROGRAM: &str = "crates/aglow/examples/headless.rs";
/// The triangle's colour, which is (1, 0.6, 0, 1).
const EXPECTED: &str = "[255, 153, 0, 255]";

struct Places {
    repository: PathBuf,
    /// Outside the repository, so that nothing of its workspace applies.
    scratch: PathBuf,
    /// Kept between runs, so that the dependencies are built once.
    target: PathBuf,
}

impl Drop for Places {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.scratch);
    }
}

pub fn check() -> Result<(), String> {
    let repository = cargo::workspace_manifest().with_file_name("");
    let scratch = std::env::temp_dir().join(format!("aglow-package-{}", std::process::id()));
    fs::create_dir(&scratch).map_err(|error| failed("make", &scratch, error))?;
    let places = Places { target: repository.join("target/outside"), repository, scratch };

    let url = file_url(&places.repository);
    places.render_from("git", &format!("{{ git = {url:?} }}"), "")?;
    println!("ok: a new crate renders with a git dependency on the last commit");

    let patches = places.unpack_packages()?;
    places.render_from("packaged", &format!("{VERSION:?}"), &patches)?;
    println!("ok: a new crate renders with the output of `cargo package`");

    places.install_demos(&url)?;
    println!("ok: the installed aglow-demos runs in an empty folder");
    Ok(())
}

pub fn failed(action: &str, path: &Path, error: std::io::Error) -> String {
    format!("cannot {action} {}: {error}", path.display())
}

fn file_url(path: &Path) -> String {
    let text = path.to_string_lossy().replace('\\', "/");
    let escape = |byte: u8| match byte {
        b'/' | b':' | b'.' | b'-' | b'_' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    format!("file:///{}", text.trim_matches('/').bytes().map(escape).collect::<String>())
}

/// What the command printed.
pub fn run(command: &mut Command) -> Result<String, String> {
    let output = command.stderr(Stdio::inherit()).output();
    let output =
        output.map_err(|error| format!("cannot start {:?}: {error}", command.get_program()))?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(format!("{command:?} failed ({}); its messages are above", output.status)),
    }
}

impl Places {
    fn cargo(&self, folder: &Path) -> Command {
        let mut command = cargo::bare();
        command.current_dir(folder).env("CARGO_TARGET_DIR", &self.target);
        command.env("CARGO_PROFILE_DEV_DEBUG", "false");
        command
    }

    /// Builds a crate that takes each library from `source`, and checks the pixel that it prints.
    fn render_from(&self, name: &str, source: &str, patches: &str) -> Result<(), String> {
        let folder = self.scratch.join(name);
        let dependencies = LIBRARIES.map(|library| format!("{library} = {source}\n")).concat();
        let manifest = format!(
            "[package]\nname = \"{name}\"\nedition = \"2024\"\n\n[workspace]\n\n[dependencies]\n{dependencies}\n{patches}"
        );
        fs::create_dir_all(folder.join("src"))
            .and_then(|()| fs::write(folder.join("Cargo.toml"), manifest))
            .and_then(|()| fs::copy(self.repository.join(PROGRAM), folder.join("src/main.rs")))
            .map_err(|error| failed("write", &folder, error))?;
        let printed = run(self.cargo(&folder).arg("run"))?;
        match printed.contains(EXPECTED) {
            true => Ok(()),
            false => {
                Err(format!("the {name} crate printed {printed:?}, and not the pixel {EXPECTED}"))
            }
        }
    }

    /// Packages the workspace, and gives the manifest section that puts the result in the registry's place.
    fn unpack_packages(&self) -> Result<String, String> {
        let packages = self.target.join("package");
        let _ = fs::remove_dir_all(&packages);
        let mut package = self.cargo(&self.repository);
        package.args(["package", "--workspace", "--no-verify", "--allow-dirty"]);
        run(package.args(UNPUBLISHED.iter().flat_map(|name| ["--exclude", name])))?;
        let mut patches = String::from("[patch.crates-io]\n");
        for entry in
            fs::read_dir(&packages).map_err(|error| failed("read", &packages, error))?.flatten()
        {
            let file = entry.file_name().to_string_lossy().into_owned();
            let Some(name) = file.strip_suffix(&format!("-{VERSION}.crate")) else { continue };
            run(Command::new("tar").arg("-xzmf").arg(entry.path()).current_dir(&self.scratch))?;
            if name != "aglow-demos" {
                patches += &format!("{name} = {{ path = \"../{name}-{VERSION}\" }}\n");
            }
        }
        Ok(patches)
    }

    fn install_demos(&self, url: &str) -> Result<(), String> {
        let (root, folder) = (self.scratch.join("installed"), self.scratch.join("empty"));
        fs::create_dir(&folder).map_err(|error| failed("make", &folder, error))?;
        let mut install = self.cargo(&self.scratch);
        run(install
            .args(["install", "aglow-demos", "--debug", "--git", url, "--root"])
            .arg(&root))?;
        let mut demo = Command::new(root.join("bin/aglow-demos"));
        run(demo
            .args(["pbuffer", "--headless", "--frames", "2", "--screenshot", "cube.png"])
            .current_dir(&folder))?;
        let picture = fs::read(folder.join("cube.png")).unwrap_or_default();
        picture
            .starts_with(b"\x89PNG")
            .then_some(())
            .ok_or_else(|| "the installed demo saved no picture".into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_stays_text_in_a_url() {
        assert_eq!(file_url(Path::new("/my \"code\"/é#1/")), "file:///my%20%22code%22/%C3%A9%231");
        assert_eq!(file_url(Path::new("C:\\code")), "file:///C:/code");
    }
}
