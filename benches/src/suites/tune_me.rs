//! One picture, drawn in six ever better ways.

use aglow_demos::tune_me::Stage::{self, *};
use glam::UVec2;

use super::{Case, CaseBuilder, Expected, Setup, Suite};
use crate::paths::aglow;

pub const SUITE: Suite = Suite {
    name: "tune-me",
    cases: &[
        ("stage-1", |setup| case(setup, PackedTexture, "a 4444 texture, sent every frame")),
        ("stage-2", |setup| case(setup, NativeTexture, "the texture in a native layout")),
        ("stage-3", |setup| case(setup, KeptTexture, "the texture kept")),
        ("stage-4", |setup| case(setup, DisplayList, "the mesh in a display list")),
        ("stage-5", |setup| case(setup, PipelinedReadback, "the readback pipelined")),
        ("stage-6", |setup| case(setup, Shader, "a shader in place of the readback")),
    ],
    interleaved: true,
};

fn case(setup: &Setup, stage: Stage, method: &'static str) -> Case {
    let size = setup.scale.pick(UVec2::new(960, 600), UVec2::new(160, 100));
    let mut paths = CaseBuilder::<()>::new(setup, ());
    paths.add("aglow", method, move |renderer, _| aglow::stage(renderer, size, stage));
    let case = Case::new(format!("the tune-me demo at {}×{}", size.x, size.y), 1, "frames");
    let frames_per_sample = setup.scale.pick(3, 1);
    paths.build(Case { frames_per_sample, expected: Expected::AsLastCase, ..case })
}
