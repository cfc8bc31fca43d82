//! `--path` and the shading language change how a picture is made, and never the picture.

use aglow_testkit::{Driver, assert_close, assert_same};

use crate::run::{Run, any_driver, listed, usual_picture};

/// Each path, with a line of the statistics and what that must hold.
type Proofs = &'static [(&'static str, &'static str, &'static str)];

const VERTEX_PATHS: Proofs = &[
    ("immediate", "calls", "4 immediate"),
    ("arrays", "calls", "4 arrays"),
    ("display-list", "calls", "4 list"),
    ("static", "buffer edits", "none"),
    ("replaced", "buffer edits", "1 replaced"),
    ("updated", "buffer edits", "1 updated"),
    ("mapped", "buffer edits", "1 mapped"),
    ("double-buffered", "buffer edits", "1 updated"),
    ("lent", "buffer edits", "lent"),
    ("instanced", "calls", "1 instanced"),
];

const TEXTURE_PATHS: Proofs = &[
    ("auto", "uploads", "1 "),
    ("staged", "uploads", "1 staged"),
    ("pixel-buffer", "uploads", "1 pixel buffer"),
    ("client-storage", "uploads", "1 client storage"),
    ("host-copy", "uploads", "1 host copy"),
    ("direct", "uploads", "1 direct"),
    ("loader-thread", "uploads", "1 "),
    ("framebuffer", "uploads", "1 framebuffer"),
];

fn check_paths(demo: &str, flags: &str, proofs: Proofs, at_least: usize) {
    for driver in Driver::available() {
        let paths = listed(Run::new(demo).words("--path list").on(driver));
        assert!(paths.len() >= at_least, "{paths:?}");
        let run = || Run::short(demo).words(flags).on(driver);
        let expected = run().picture();
        for path in &paths {
            eprintln!("{path} on {driver}");
            // The loss comes early, so that the last frames show the path at its usual work.
            let ended =
                run().words("--lose-device-at 1 --stats --path").arg(path).headless().clean();
            let (_, line, proof) = proofs.iter().find(|proof| proof.0 == path).unwrap();
            assert!(ended.stat(line).contains(proof), "{}", ended.stdout);
            assert_same(&ended.picture(), &expected);
        }
    }
}

#[test]
fn every_vertex_path_draws_the_same() {
    check_paths("vertices", "--changing 30", VERTEX_PATHS, VERTEX_PATHS.len());
}

#[test]
fn every_texture_path_draws_the_same() {
    check_paths("textures", "", TEXTURE_PATHS, 5);
}

#[test]
fn a_path_that_the_renderer_lacks_is_refused_with_those_that_it_has() {
    let run = Run::short("textures").env("AGLOW_EMULATE", "minimal").words("--path host-copy");
    run.headless().failed_with(&["host-copy", "staged"]);
}

#[test]
fn glsl_draws_what_wgsl_does() {
    let glsl = Run::short("shader").on(any_driver()).words("--glsl").picture();
    assert_close(&glsl, &usual_picture("shader", any_driver()), 1, 1.0);
}

#[test]
fn a_users_program_is_drawn_or_its_mistake_is_shown() {
    let source = "@vertex fn vertex(@location(0) at: vec3f) -> @builtin(position) vec4f {
        return vec4f(at.xz, 0.0, 1.0);
    }
    @fragment fn fragment() -> @location(0) vec4f { return vec4f(0.2, 0.4, 0.6, 1.0); }";
    let run =
        |source: &str| Run::short("shader").file("own.wgsl", source).words("--source own.wgsl");
    assert!(run(source).picture().pixels().all(|pixel| pixel.0 == [51, 102, 153, 255]));
    run(&source.replace("0.4", "green")).headless().failed_with(&["own.wgsl", "green", "4"]);
}
