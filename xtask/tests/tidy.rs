//! The workspace's structure, as rules that fail when it drifts.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use proc_macro2::{TokenStream, TokenTree};
use serde_json::Value;

/// Each package may use only those before it, tests aside.
const LAYERS: [(&str, &str); 11] = [
    ("aglow-types", "crates/aglow-types"),
    ("aglow-shader", "crates/aglow-shader"),
    ("aglow-stream", "crates/aglow-stream"),
    ("aglow-vulkan", "crates/aglow-vulkan"),
    ("aglow", "crates/aglow"),
    ("aglow-ecs", "crates/aglow-ecs"),
    ("aglow-bevy", "crates/aglow-bevy"),
    ("aglow-testkit", "crates/aglow-testkit"),
    ("aglow-demos", "demos"),
    ("aglow-benches", "benches"),
    ("xtask", "xtask"),
];
const INTERNAL: [&str; 3] = ["aglow-shader", "aglow-stream", "aglow-vulkan"];
const FOLDERS: [&str; 5] = ["crates", "demos", "benches", "docs", "xtask"];
const FILES: [&str; 5] = ["Cargo.toml", "Cargo.lock", "README.md", "LICENSE-MIT", "LICENSE-APACHE"];
const LONGEST_FILE: usize = 600;

/// A ban: the crates that may not be depended on (`*` ends a prefix), and code that may not appear.
type Ban = (&'static [&'static str], &'static [&'static str]);

const VULKAN: Ban = (&["ash", "ash-*", "gpu-allocator"], &["ash::", "vk::", "gpu_allocator"]);
const UNSAFE: Ban = (&[], &["unsafe"]);
const ECS: Ban = (&["bevy*"], &["bevy_ecs"]);
const INPUT_OUTPUT: Ban = (
    &["libloading", "winit", "log"],
    &["fs::", "io::", "net::", "env::", "process::", "println!", "eprintln!", "print!", "eprint!"],
);
const INTERNALS: Ban = (&INTERNAL, &["aglow_shader", "aglow_stream", "aglow_vulkan"]);
/// A layer that runs programs treats the built-in one like any other.
const COMPILER: Ban = (&["naga"], &["naga", "fixed_function", "FixedFunction", "shading::"]);
const NEVER: [(&str, &[Ban]); 8] = [
    ("aglow-types", &[INPUT_OUTPUT, VULKAN, UNSAFE, ECS]),
    ("aglow-shader", &[VULKAN, UNSAFE, ECS]),
    ("aglow-stream", &[VULKAN, UNSAFE, ECS, COMPILER, (&["aglow-shader"], &[])]),
    ("aglow-vulkan", &[ECS, COMPILER, (&[], &["pub use ash", "pub use gpu_allocator"])]),
    ("aglow", &[VULKAN, ECS]),
    ("aglow-ecs", &[VULKAN, INTERNALS, (&["bevy", "bevy_app", "bevy_render"], &["bevy_app"])]),
    ("aglow-bevy", &[VULKAN, INTERNALS, (&["bevy", "bevy_render", "wgpu*"], &["bevy_render"])]),
    ("xtask", &[(&["aglow*"], &[])]),
];

static PACKAGES: LazyLock<Vec<Value>> = LazyLock::new(|| {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1"]).current_dir(root());
    let output = cargo.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice::<Value>(&output.stdout).unwrap()["packages"].as_array().unwrap().clone()
});

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn name(item: &Value) -> &str {
    item["name"].as_str().unwrap()
}

fn layer(package: &str) -> Option<usize> {
    LAYERS.iter().position(|(name, _)| *name == package)
}

/// Every (package, dependency) pair, tests aside.
fn dependencies() -> impl Iterator<Item = (&'static Value, &'static Value)> {
    PACKAGES.iter().flat_map(|package| {
        let all = package["dependencies"].as_array().unwrap().iter();
        all.filter(|dependency| dependency["kind"] != "dev").map(move |other| (package, other))
    })
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path());
    entries
        .filter(|path| !path.join("CACHEDIR.TAG").exists())
        .flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] })
        .collect()
}

fn all_files() -> Vec<PathBuf> {
    FOLDERS.iter().flat_map(|folder| files_under(&root().join(folder))).collect()
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    extensions.iter().any(|extension| path.extension().is_some_and(|other| other == *extension))
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// Code as tokens with a space around each, so that comments and strings break no rule.
fn tokens(code: &str) -> String {
    fn flatten(stream: TokenStream) -> String {
        let spell = |token| match token {
            TokenTree::Group(group) => format!("( {}) ", flatten(group.stream())),
            TokenTree::Literal(_) => String::new(),
            other => format!("{other} "),
        };
        stream.into_iter().map(spell).collect()
    }
    format!(" {}", flatten(code.parse().expect("Rust tokens")))
}

/// The tokens of each of a package's source files, without its unit tests.
fn sources(package: &str) -> Vec<(PathBuf, String)> {
    let files = files_under(&root().join(LAYERS[layer(package).unwrap()].1).join("src"));
    let is_test =
        |path: &Path| path.ends_with("tests.rs") || path.with_file_name("").ends_with("tests");
    let files = files.into_iter().filter(|path| has_extension(path, &["rs"]) && !is_test(path));
    files
        .map(|path| {
            let code = tokens(&read(&path));
            let code = code.split("# ( cfg ( test ) ) mod tests (").next().unwrap().to_owned();
            (path, code)
        })
        .collect()
}

/// Whether a `cfg` or `cfg_attr` attribute tests the operating system. `cfg!` may.
fn compiles_by_system(code: &str) -> bool {
    [" cfg ( ", " cfg_attr ( "].iter().flat_map(|start| code.split(start).skip(1)).any(|rest| {
        let mut depth = 1;
        let mut inside = rest.split(' ').take_while(|token| {
            depth += i32::from(*token == "(") - i32::from(*token == ")");
            depth > 0
        });
        inside.any(|token| token == "target_os")
    })
}

#[track_caller]
fn assert_none(rule: &str, offenders: impl IntoIterator<Item = impl std::fmt::Debug>) {
    let offenders: Vec<_> = offenders.into_iter().collect();
    assert!(offenders.is_empty(), "{rule}: {offenders:#?}");
}

#[test]
fn the_scanner_sees_code_and_not_prose() {
    let code = tokens("/// unsafe\n#![forbid(unsafe_code)] fn f() { g(\"unsafe\", ash::vk::X) }");
    assert!(!code.contains(&tokens("unsafe")) && code.contains(&tokens("vk::")));
    assert!(compiles_by_system(&tokens("#[cfg(all(any(a), not(target_os = \"x\")))] fn f() {}")));
    assert!(!compiles_by_system(&tokens("#[cfg(test)] fn f() { cfg!(target_os = \"x\"); }")));
}

#[test]
fn the_top_level_is_small() {
    // A checkout may hold its user's screenshots and reports, so only what git tracks counts.
    let tracked = Command::new("git").arg("ls-files").current_dir(root()).output();
    let tracked = tracked.map(|git| String::from_utf8(git.stdout).unwrap()).unwrap_or_default();
    let mut names: Vec<String> =
        tracked.lines().map(|path| path.split('/').next().unwrap().into()).collect();
    if names.is_empty() {
        let entries = root().read_dir().unwrap();
        names.extend(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
        names.retain(|name| name != "target");
    }
    names.dedup();
    let expected = |name: &str| name.starts_with('.') || [FOLDERS, FILES].concat().contains(&name);
    assert_none("unexpected at the top level", names.iter().filter(|name| !expected(name)));
}

#[test]
fn every_package_has_its_place() {
    let misplaced = PACKAGES.iter().filter(|package| {
        let manifest = Path::new(package["manifest_path"].as_str().unwrap());
        !layer(name(package)).is_some_and(|at| manifest.parent().unwrap().ends_with(LAYERS[at].1))
    });
    assert_none("not where LAYERS says", misplaced.map(name));
}

#[test]
fn packages_use_only_lower_layers() {
    let pairs = dependencies().map(|(package, dependency)| (name(package), name(dependency)));
    assert_none("uses a higher layer", pairs.filter(|(user, used)| layer(used) >= layer(user)));
}

#[test]
fn the_test_kit_stays_out_of_published_packages() {
    let users = dependencies().filter(|(_, dependency)| name(dependency) == "aglow-testkit");
    let published = users.filter(|(package, _)| package["publish"].is_null());
    assert_none("needs aglow-testkit outside its tests", published.map(|pair| name(pair.0)));
}

#[test]
fn no_package_has_a_banned_dependency() {
    let is_banned = |user: &str, used: &str| {
        let bans = NEVER.iter().filter(|(package, _)| *package == user).flat_map(|rule| rule.1);
        bans.flat_map(|ban| ban.0).any(|banned| match banned.strip_suffix('*') {
            Some(prefix) => used.starts_with(prefix),
            None => used == *banned,
        })
    };
    let pairs = dependencies().map(|(package, dependency)| (name(package), name(dependency)));
    assert_none("banned dependency", pairs.filter(|(user, used)| is_banned(user, used)));
}

#[test]
fn no_package_has_banned_code() {
    let mut offenders = Vec::new();
    for (package, bans) in NEVER {
        for (path, code) in sources(package) {
            let found = bans.iter().flat_map(|ban| ban.1).filter(|ban| code.contains(&tokens(ban)));
            offenders.extend(found.map(|banned| format!("{banned} in {}", path.display())));
        }
    }
    assert_none("banned code", offenders);
}

#[test]
fn the_contexts_methods_are_all_in_one_module() {
    let module = root().join("crates/aglow/src/context");
    let sources = sources("aglow").into_iter().filter(|(path, _)| !path.starts_with(&module));
    let outside = sources.filter(|(_, code)| {
        let paths = ["", "crate::", "super::", "crate::context::"];
        let named = |word| {
            paths.iter().any(|path| code.contains(&tokens(&format!("{word} {path}Context"))))
        };
        named("impl") || named("for")
    });
    assert_none("`impl Context` outside `context`", outside.map(|(path, _)| path));
}

/// The tokens between the braces of a struct.
fn fields_of(package: &str, name: &str) -> String {
    let start = format!(" struct {name} ( ");
    let (_, code) =
        sources(package).into_iter().find(|(_, code)| code.contains(&start)).expect(name);
    let mut depth = 1;
    let inside = code.split(&start).nth(1).unwrap().split(' ').take_while(|token| {
        depth += i32::from(*token == "(") - i32::from(*token == ")");
        depth > 0
    });
    format!(" {} ", inside.collect::<Vec<_>>().join(" "))
}

#[test]
fn only_their_own_modules_reach_the_fields_of_a_stream_or_a_context() {
    for (package, name) in
        [("aglow-stream", "Stream"), ("aglow-stream", "CommandEncoder"), ("aglow", "Context")]
    {
        let fields = fields_of(package, name);
        assert!(fields.contains(" : ") && !fields.contains(" pub "), "{name} has a public field");
    }
}

#[test]
fn the_executor_knows_no_light_fog_or_wgsl() {
    let mut offenders = Vec::new();
    for package in ["aglow-stream", "aglow-vulkan"] {
        for path in files_under(&root().join("crates").join(package).join("src")) {
            // Splitting at capitals too finds the word within a type's name.
            let spaced: String = read(&path)
                .chars()
                .flat_map(|c| c.is_uppercase().then_some(' ').into_iter().chain([c]))
                .collect();
            let both = format!("{} {spaced} {}", read(&path), path.file_name().unwrap().display())
                .to_lowercase();
            let mut words = both.split(|c: char| !c.is_alphabetic());
            let found =
                words.find(|word| ["light", "lights", "lighting", "fog", "wgsl"].contains(word));
            offenders.extend(found.map(|word| format!("{word} in {}", path.display())));
        }
    }
    assert_none("that belongs in aglow-shader", offenders);
}

#[test]
fn the_ecs_layers_use_no_hidden_item_of_aglow() {
    let mut hidden = Vec::new();
    for (_, code) in sources("aglow") {
        for item in code.split("# ( doc ( hidden ) )").skip(1) {
            let kinds = ["fn", "mod", "struct", "enum", "trait", "type"];
            let name = item.split(' ').skip_while(|token| !kinds.contains(token)).nth(1);
            hidden.extend(name.map(tokens));
        }
    }
    let users = [sources("aglow-ecs"), sources("aglow-bevy")].concat();
    let used = hidden.iter().filter(|name| users.iter().any(|(_, code)| code.contains(*name)));
    assert_none("a private door into aglow", used);
}

#[test]
fn internal_crates_say_so_and_are_pinned() {
    let unmarked = INTERNAL.iter().filter(|package| {
        let library = read(&root().join("crates").join(package).join("src/lib.rs"));
        !library.lines().next().unwrap_or_default().contains("Internal")
    });
    assert_none("the first line must say \"Internal\"", unmarked);
    let loose = dependencies().filter(|(_, dependency)| {
        INTERNAL.contains(&name(dependency))
            && !dependency["req"].as_str().unwrap().starts_with('=')
    });
    assert_none("must be pinned with =", loose.map(|(user, used)| (name(user), name(used))));
}

#[test]
fn every_system_compiles_the_same_code() {
    let rust = all_files().into_iter().filter(|path| has_extension(path, &["rs"]));
    let split = rust.filter(|path| compiles_by_system(&tokens(&read(path))));
    assert_none("use cfg!(target_os), not the attribute", split);
}

#[test]
fn no_compiled_shader_is_kept() {
    const MAGIC: u32 = 0x0723_0203;
    let compiled = all_files().into_iter().filter(|path| {
        let bytes = std::fs::read(path).unwrap();
        let magic = [MAGIC.to_le_bytes(), MAGIC.to_be_bytes()];
        has_extension(path, &["spv", "spirv"]) || magic.iter().any(|word| bytes.starts_with(word))
    });
    assert_none("SPIR-V is built from source", compiled);
}

#[test]
fn source_files_are_short() {
    let kinds = ["rs", "wgsl", "glsl", "vert", "frag"];
    let sources = all_files().into_iter().filter(|path| has_extension(path, &kinds));
    let long = sources.filter(|path| read(path).lines().count() > LONGEST_FILE);
    assert_none(&format!("over {LONGEST_FILE} lines"), long);
}
