//! Flags, `info`, and what is said when something is missing.

use std::io::Read;
use std::net::{Ipv4Addr, TcpListener, TcpStream};

use aglow_testkit::{Driver, assert_same, compare, wait_for};
use serde_json::Value;

use crate::run::{Run, any_driver, listed, usual_picture};

#[test]
fn the_list_starts_with_the_default_and_needs_no_driver() {
    let demos = listed(Run::new("--list").env("VK_ICD_FILENAMES", "none.json"));
    assert_eq!(demos[0], "pbuffer");
    let wanted =
        "viewer crowd vertices textures shader windows clip cubemap offscreen switch tune-me";
    for name in wanted.split(' ') {
        assert!(demos.iter().any(|demo| demo == name), "{name} is not in {demos:?}");
    }
}

#[test]
fn with_no_display_the_default_demo_saves_a_picture_and_says_why() {
    let ended = Run::short("").on(any_driver()).end().clean();
    assert!(
        ended.stdout.contains("no display") && ended.stdout.contains("pbuffer.png"),
        "{ended:?}"
    );
    assert_same(&ended.image("pbuffer.png"), &usual_picture("pbuffer", any_driver()));
}

#[test]
fn time_moves_on_with_the_frames() {
    let first = Run::new("shader --frames 1 --size 160x120").on(any_driver()).picture();
    assert!(compare(&first, &usual_picture("shader", any_driver()), 2).fraction_within < 0.7);
}

#[test]
fn a_wrong_flag_gives_status_2() {
    let lines = [
        "teapot",
        "shader --colour",
        "shader --size 0x10",
        "shader --size 640",
        "shader --size 99999x1",
        "shader --frames 0",
        "shader --swap-interval -1",
        "vertices --path fastest",
        "vertices --depth 0",
        "crowd --count 99999999999",
        "viewer",
        "info --choose",
    ];
    for line in lines {
        let ended = Run::new(line).end();
        assert!(ended.code == Some(2) && ended.stderr.starts_with("error: "), "{ended:#?}");
    }
}

#[test]
fn a_missing_driver_is_named_with_what_to_install() {
    for line in ["info", "pbuffer --frames 1"] {
        let run = Run::new(line).env("VK_ICD_FILENAMES", "none.json");
        run.end().failed_with(&["no working driver", "Install"]);
    }
}

#[test]
fn a_missing_loader_is_named_with_what_to_install() {
    // The system's search stops at a file of the right name, even one that it cannot load.
    let run = Run::new("pbuffer --frames 1").env("LD_LIBRARY_PATH", ".");
    let ended = run.file("libvulkan.so.1", "not a library").file("libvulkan.so", "nor this").end();
    if cfg!(target_os = "linux") {
        ended.failed_with(&["no Vulkan loader", "Install"]);
    } else {
        ended.clean();
    }
}

#[test]
fn an_unknown_renderer_lists_the_known_ones() {
    let names: Vec<_> = Driver::available().into_iter().map(Driver::renderer_name).collect();
    Run::short("shader").words("--renderer voodoo").end().failed_with(&names);
}

#[test]
fn a_file_that_cannot_be_written_is_named() {
    for flag in ["--screenshot", "--record"] {
        let run = Run::short("textures").words("--headless").arg(flag).arg("absent/file");
        run.end().failed_with(&["absent/file"]);
    }
}

#[test]
fn a_size_over_the_renderers_limit_is_refused() {
    let run = Run::new("shader --frames 1 --size 16000x2").env("AGLOW_EMULATE", "minimal");
    run.headless().failed_with(&["--size", "4096"]);
}

#[test]
fn info_describes_renderers_and_the_chosen_format() {
    let run = Run::new("info --json --choose").arg("rgba double depth>=24 stencil samples=4");
    let report: Value = serde_json::from_str(&run.end().clean().stdout).unwrap();
    let (renderers, format) = (report["renderers"].as_array().unwrap(), &report["format"]);
    let text = Run::new("info").end().clean().stdout;
    for driver in Driver::available() {
        let name = driver.renderer_name();
        let renderer = renderers.iter().find(|it| it["name"].as_str().unwrap().contains(name));
        assert_eq!(renderer.unwrap()["accelerated"], false);
        assert!(text.contains(name), "{text}");
    }
    let numbers =
        [("red", 8), ("green", 8), ("blue", 8), ("stencil", 8), ("samples", 4), ("aux", 0)];
    for (key, value) in
        [("accum_red", 0), ("virtual_screens", renderers.len())].into_iter().chain(numbers)
    {
        assert_eq!(format[key], value, "{key}");
    }
    for (key, value) in [("double_buffered", true), ("stereo", false), ("float", false)] {
        assert_eq!(format[key], value, "{key}");
    }
    assert!(format["depth"].as_u64() >= Some(24) && format["alpha"].is_u64());

    let plain: Value = serde_json::from_str(&Run::new("info --json").end().clean().stdout).unwrap();
    assert!(plain.get("format").is_none());
    let accelerated = Run::new("info --choose AGL_RGBA,AGL_ACCELERATED");
    accelerated.end().failed_with(&["AGL_ACCELERATED"]);
}

#[test]
fn puffin_is_served_on_loopback() {
    let taken = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let address = taken.local_addr().unwrap();
    let line = "shader --headless --size 32x32 --frames 1000000 --swap-interval 1 --puffin";
    let run = || Run::new(line).words("--puffin-port").arg(address.port().to_string());
    run().end().failed_with(&[&address.to_string(), "--puffin-port"]);

    drop(taken);
    let mut started = run().start();
    let mut viewer = wait_for("the puffin server", || {
        started.assert_alive();
        TcpStream::connect(address).ok()
    });
    viewer.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
    // A protocol version, and then the mark that starts a frame of puffin's data.
    let mut start = [0; 5];
    viewer.read_exact(&mut start).unwrap();
    assert_eq!(&start[2..], b"PFD");
}
