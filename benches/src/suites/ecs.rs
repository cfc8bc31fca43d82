//! What the ECS adds to the cost of a scene.

use super::{Case, CaseBuilder, Setup, Suite};
use crate::paths::aglow::{self, DrawMode};
use crate::paths::{Read, vulkan};
use crate::work::batching::Batching;
use crate::work::scene::Scene;

pub const SUITE: Suite = Suite {
    name: "ecs",
    cases: &[
        ("10k", |setup| case(setup, 10_000, true)),
        ("100k", |setup| case(setup, 100_000, true)),
        ("100k-still", |setup| case(setup, 100_000, false)),
    ],
    interleaved: true,
};

fn case(setup: &Setup, count: usize, moves: bool) -> Case {
    let count = setup.scale.pick(count, count / 100);
    let mut paths = CaseBuilder::<Scene>::new(setup, Scene::crowd(setup.scale, count, moves));
    paths.add("aglow", "a world of entities", aglow::entities);
    let direct = "a loop over objects that are sorted already";
    paths.add_each([("aglow-direct", direct, DrawMode::Default)], aglow::objects);
    paths.add("vulkan-best", "raw Vulkan", |renderer, scene| {
        vulkan::objects(renderer, scene, Batching::Merged, Read::Never)
    });
    let motion = if moves { "all moving" } else { "all still" };
    let what = format!("{count} entities over 8 meshes and 4 textures, {motion}");
    paths.build(Case::new(what, count, "entities"))
}
