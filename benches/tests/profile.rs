//! The runner as a user starts it. It fails by itself if a path draws another picture.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::{Command, Output};

use aglow_testkit::Driver;
use serde_json::Value;

fn runner(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aglow-benches"));
    command.arg("--small").arg("--out").arg(folder).args(arguments);
    command.env("VK_ICD_FILENAMES", Driver::icd_list()).env("LIBGL_ALWAYS_SOFTWARE", "1");
    command
}

fn printed(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

#[track_caller]
fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", printed(&output));
    printed(&output)
}

fn read_json(file: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap()
}

fn names(list: &Value) -> BTreeSet<String> {
    let name =
        |entry: &Value| ["suite", "case", "path"].map(|key| entry[key].as_str().unwrap()).join("/");
    list.as_array().unwrap().iter().map(name).collect()
}

fn figure(results: &Value, case: &str, path: &str, key: &str) -> f64 {
    let mut all = results["results"].as_array().unwrap().iter();
    all.find(|it| it["case"] == case && it["path"] == path).unwrap()[key].as_f64().unwrap()
}

#[test]
fn every_path_draws_its_cases_picture_on_each_driver() {
    for driver in Driver::available() {
        let folder = tempfile::tempdir().unwrap();
        let mut command = runner(folder.path(), &["--renderer", driver.renderer_name()]);
        succeed(command.args(cfg!(feature = "peers").then_some("--peers")));
        let results = read_json(&folder.path().join("results.json"));
        assert!(results["renderer"].as_str().unwrap().contains(driver.renderer_name()));

        let (ran, lacking) = (names(&results["results"]), names(&results["unavailable"]));
        let cases: BTreeSet<_> = ran.iter().map(|name| name.rsplit_once('/').unwrap().0).collect();
        assert!(cases.iter().all(|case| ran.contains(&format!("{case}/aglow"))), "{ran:#?}");
        assert!(ran.is_disjoint(&lacking));
        if cfg!(feature = "peers") {
            assert!(ran.contains("objects/mixed/wgpu-best"));
            // Mesa's OpenGL shares a device with lavapipe only.
            let opengl = if driver == Driver::Lavapipe { &ran } else { &lacking };
            assert!(opengl.contains("objects/mixed/opengl"), "{lacking:#?}");
        }

        let same_mesh = |path, key| figure(&results, "same-mesh", path, key);
        assert_eq!(same_mesh("aglow", "vulkan_draws"), 1.0);
        assert_eq!(
            same_mesh("aglow-unbatched", "vulkan_draws"),
            same_mesh("vulkan", "vulkan_draws")
        );
        for case in ["same-mesh", "mixed", "unbatchable", "tiles"] {
            for key in ["heap_allocations", "device_allocations"] {
                assert_eq!(
                    figure(&results, case, "aglow", key),
                    0.0,
                    "{key} of {case} on {driver}"
                );
            }
        }
    }
}

/// This covers the raw Vulkan peers, and Aglow under a layer that it did not ask for.
#[test]
fn the_validation_layer_finds_nothing() {
    let cases = ["mixed", "partial", "rgba-2048", "tiles", "1080p"].map(|case| ["--case", case]);
    for driver in Driver::available() {
        let folder = tempfile::tempdir().unwrap();
        let mut command = runner(folder.path(), cases.as_flattened());
        // With no messenger, the layer prints what it finds.
        command
            .args(["--renderer", driver.renderer_name()])
            .env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation")
            .env("VK_LAYER_ENABLES", "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT")
            .env("VK_LOADER_DEBUG", "layer");
        let text = succeed(&mut command);
        assert!(text.contains("Insert instance layer \"VK_LAYER_KHRONOS_validation\""), "{text}");
        assert_eq!(text.lines().find(|line| line.contains("Validation ")), None, "on {driver}");
    }
}

#[test]
fn a_run_leaves_files_that_open_and_can_be_compared_with() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("new folder/saved.json");
    let text = succeed(runner(folder.path(), &["--case", "same-mesh", "--json"]).arg(&saved));
    assert!(text.contains("\nUse aglow") && !text.contains("wgpu"), "{text}");
    let mut results = read_json(&saved);
    assert_eq!((&results["version"], &results["results"][0]["path"]), (&1.into(), &"aglow".into()));

    let first = &results["results"][0];
    let file = std::fs::read(folder.path().join(first["puffin"].as_str().unwrap())).unwrap();
    let view = puffin::FrameView::read(&mut &file[..]).unwrap();
    let page = std::fs::read_to_string(folder.path().join("report.html")).unwrap();
    assert!(view.scope_collection().fetch_by_name("swap").is_some());
    let hottest = first["scopes"][0]["name"].as_str().unwrap();
    assert!(view.scope_collection().fetch_by_name(hottest).is_some() && page.contains(hottest));

    for key in ["median_ms", "low_ms", "high_ms"] {
        results["results"][0][key] = 1e9.into();
    }
    std::fs::write(&saved, results.to_string()).unwrap();
    let arguments = ["--case", "same-mesh", "--targets", "--compare"];
    let text = succeed(runner(folder.path(), &arguments).arg(&saved));
    assert!(text.contains(" -100%") && text.contains("time over vulkan-best"), "{text}");
}

#[test]
fn wrong_arguments_get_a_message_and_no_run() {
    let folder = tempfile::tempdir().unwrap();
    let some_driver = Driver::available()[0].renderer_name();
    for (arguments, status, part) in [
        (&["object"][..], 2, "objects, vertex"),
        (&["vertex", "--case", "mixed"], 2, "static, dynamic, partial"),
        (&["--renderer", "Voodoo"], 1, some_driver),
        (&["--compare", "missing.json"], 1, "missing.json"),
    ] {
        let output = runner(folder.path(), arguments).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{}", printed(&output));
        assert!(
            output.stdout.is_empty() && printed(&output).contains(part),
            "{}",
            printed(&output)
        );
    }
}
