//! Seeded call sequences. One that fails is shrunk, and printed.

use std::ops::Range;

use aglow::{Blend, BlendFactor};
use aglow_testkit::oracle::{
    Call, Mismatch, Rule, Scene, Setup, State, Uniform, VertexPath, play_opengl, random_scene,
    shrink,
};

use crate::check::{Unspecified, reference, renderer_for};

const STEPS: usize = 70;

/// Each seed takes the next renderer, and another setup.
fn check_seeds(seeds: Range<u64>) {
    for seed in seeds {
        let (turn, scene) = (seed as usize, random_scene(seed, STEPS));
        let renderer = renderer_for(turn);
        let setups: Vec<_> = Setup::each_path(turn / 10).collect();
        let mut setup = setups[turn % setups.len()];
        if turn % 3 == 1 {
            setup.vertices = VertexPath::Mixed;
        }
        let check = |scene: &Scene| -> Result<(), (&str, Mismatch)> {
            let outcome = renderer.play(scene, setup);
            let wanted = reference(scene).unwrap_or_else(|| renderer.play(scene, Setup::PLAIN));
            let rule = renderer.config.rule(Unspecified::Nothing);
            outcome.check(&wanted, rule).map_err(|why| ("against OpenGL", why))?;
            let tiny = renderer.play_in_tiny_chunks(scene, setup);
            tiny.check(&outcome, Rule::IDENTICAL).map_err(|why| ("in tiny chunks", why))
        };
        if let Err((what, whole)) = check(&scene) {
            // A smaller scene must keep much of the fault, or it may drift to a few edge pixels.
            let is_as_bad = |(other, part): (_, Mismatch)| {
                other == what && part.differing * 4 >= whole.differing
            };
            let small = shrink(scene, |scene| check(scene).is_err_and(is_as_bad));
            let calls: Vec<_> = small.calls.iter().map(|call| format!("{call:?}")).collect();
            let (calls, why) = (calls.join("\n"), check(&small).err().map_or(whole, |part| part.1));
            panic!("seed {seed} {renderer}, {setup:?} {what}, shrunk to:\n{calls}\n{why}");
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
fn tiny_chunks_cut_the_scenes_up() {
    for seed in 0..4 {
        let scene = random_scene(seed, STEPS);
        let [usual, tiny] = renderer_for(seed as usize).stats_by_chunk_size(&scene, Setup::PLAIN);
        assert!(tiny.flushes >= usual.flushes + 4, "seed {seed}: {usual:?}\n{tiny:?}");
        assert!(tiny.vulkan_draws > usual.vulkan_draws, "seed {seed}: {usual:?}\n{tiny:?}");
    }
}

#[test]
fn programs_and_their_changing_values_show_in_the_pictures() {
    let renderer = renderer_for(0);
    let play =
        |scene: &Scene| reference(scene).unwrap_or_else(|| renderer.play(scene, Setup::PLAIN));
    let kinds: [fn(&Call) -> bool; 3] = [
        |call| matches!(call, Call::Set(State::Program(_))),
        |call| matches!(call, Call::Uniform(.., Uniform::Texture(_))),
        |call| matches!(call, Call::Uniform(.., value) if !matches!(value, Uniform::Texture(_))),
    ];
    // Some of the usual seeds would fail if Aglow ignored the later calls of any of these kinds.
    for (number, is_ignored) in kinds.into_iter().enumerate() {
        let notices = |seed| {
            let (scene, prologue) = (random_scene(seed, STEPS), random_scene(seed, 0).calls.len());
            let mut faulty = scene.clone();
            faulty.calls.extract_if(prologue.., |call| is_ignored(call)).count() > 0
                && play(&faulty).check(&play(&scene), Rule::OTHER_RASTERISER).is_err()
        };
        assert!((0..20).any(notices), "kind {number}");
    }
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
    // A list goes whole or not at all, and would keep all that it uses.
    let without_lists = |mut scene: Scene| {
        scene.calls.retain(|call| !matches!(call, Call::CallList(_)));
        scene
    };
    let scene = (0..).map(|seed| without_lists(random_scene(seed, 20))).find(fails).unwrap();
    let (before, calls) = (scene.calls.len(), shrink(scene, fails).calls);
    let has = |wanted: fn(&Call) -> bool| calls.iter().any(wanted);
    assert!(before > 35 && calls.len() <= 7, "{calls:?}");
    assert!(has(|call| matches!(call, Call::Set(State::Blend(_)))), "{calls:?}");
    assert!(has(|call| matches!(call, Call::Shape(..))), "{calls:?}");
}
