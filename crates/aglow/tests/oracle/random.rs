//! Seeded call sequences. One that fails is shrunk, and printed.

use std::ops::Range;

use aglow::{Blend, BlendFactor};
use aglow_testkit::oracle::{
    Call, Mismatch, Rule, Scene, Setup, State, VertexPath, play_opengl, random_scene, shrink,
};

use crate::check::{Open, RENDERERS, reference};

const STEPS: usize = 70;

/// Each seed takes the next renderer, and another setup.
fn check_seeds(seeds: Range<u64>) {
    let renderers: Vec<_> = RENDERERS.iter().filter(|renderer| renderer.kind.validated).collect();
    for seed in seeds {
        let (turn, scene) = (seed as usize, random_scene(seed, STEPS));
        let renderer = renderers[turn % renderers.len()];
        let setups: Vec<_> = Setup::each_path(turn / 10).collect();
        let mut setup = setups[turn % setups.len()];
        if turn % 3 == 1 {
            setup.vertices = VertexPath::Mixed;
        }
        let mismatch = |scene: &Scene| {
            let outcome = renderer.play(scene, setup);
            let wanted = reference(scene).unwrap_or_else(|| renderer.play(scene, Setup::PLAIN));
            outcome.check(&wanted, renderer.kind.rule(Open::Nothing)).err()
        };
        if let Some(whole) = mismatch(&scene) {
            // A smaller scene must keep much of the fault, or it may drift to a few edge pixels.
            let is_as_bad = |part: Mismatch| part.differing * 4 >= whole.differing;
            let small = shrink(scene, |scene| mismatch(scene).is_some_and(is_as_bad));
            let calls: Vec<_> = small.calls.iter().map(|call| format!("{call:?}")).collect();
            let (calls, why) = (calls.join("\n"), mismatch(&small).unwrap_or(whole));
            panic!("seed {seed} {renderer}, {setup:?}, shrunk to:\n{calls}\n{why}");
        }
    }
}

#[test]
fn first_seeds() {
    check_seeds(0..10);
}

#[test]
fn more_seeds() {
    check_seeds(10..20);
}

#[test]
#[ignore = "takes minutes; run it after changing the batcher or the executor"]
fn many_seeds() {
    check_seeds(20..300);
}

#[test]
fn a_failure_shrinks_to_its_cause() {
    if reference(&Scene::new(1, 1)).is_none() {
        return;
    }
    // The fault: every blend has the wrong source factor.
    let fails = |scene: &Scene| {
        let mut faulty = scene.clone();
        for call in &mut faulty.calls {
            if let Call::Set(State::Blend(Some(blend))) = call {
                *blend = Blend::new(BlendFactor::Zero, blend.dst);
            }
        }
        play_opengl(&faulty).check(&play_opengl(scene), Rule::STRICT).is_err()
    };
    let scene = (0..).map(|seed| random_scene(seed, 20)).find(fails).unwrap();
    let (before, calls) = (scene.calls.len(), shrink(scene, fails).calls);
    let has = |wanted: fn(&Call) -> bool| calls.iter().any(wanted);
    assert!(before > 35 && calls.len() <= 7, "{calls:?}");
    assert!(has(|call| matches!(call, Call::Set(State::Blend(_)))), "{calls:?}");
    assert!(has(|call| matches!(call, Call::Shape(..))), "{calls:?}");
}
