//! What a draw costs.

use super::{Case, CaseBuilder, Setup, Suite};
use crate::paths::Read::Never;
use crate::paths::aglow::{self, DrawMode};
use crate::paths::vulkan;
#[cfg(feature = "peers")]
use crate::paths::{opengl, wgpu};
use crate::work::batching::Batching;
use crate::work::scene::Scene;

pub const SUITE: Suite = Suite {
    name: "objects",
    cases: &[
        ("same-mesh", |setup| {
            case(setup, Scene::same_mesh(setup.scale), true, "of one triangle, with a matrix each")
        }),
        ("mixed", |setup| {
            let what = "over 64 meshes of 2 to 200 triangles, grouped by their 16 textures";
            case(setup, Scene::mixed(setup.scale), true, what)
        }),
        ("unbatchable", |setup| {
            let what = "with another texture and blend mode than the last";
            case(setup, Scene::unbatchable(setup.scale), false, what)
        }),
    ],
    interleaved: false,
};

fn case(setup: &Setup, scene: Scene, is_batchable: bool, what: &str) -> Case {
    let count = scene.objects.len();
    let is_uniform = scene.meshes.len() == 1 && is_batchable;
    let mut paths = CaseBuilder::<Scene>::new(setup, scene);
    let ours = [
        ("aglow", "a draw for each object", DrawMode::Default),
        ("aglow-unbatched", "batching off", DrawMode::Unbatched),
        ("aglow-threaded", "the render thread on", DrawMode::Threaded),
    ];
    let instanced = ("aglow-instanced", "one call to draw_instanced", DrawMode::Instanced);
    paths.add_each(ours.into_iter().chain(is_uniform.then_some(instanced)), aglow::objects);
    let by_hand: &[_] = if is_batchable { &[Batching::Merged, Batching::Instanced] } else { &[] };
    let ways = |plain, method, best| {
        let by_hand = by_hand.iter().map(move |&way| (best, "the faster of two ways", way));
        std::iter::once((plain, method, Batching::None)).chain(by_hand)
    };
    paths.add_each(ways("vulkan", "push constants", "vulkan-best"), |renderer, scene, way| {
        vulkan::objects(renderer, scene, way, Never)
    });
    #[cfg(feature = "peers")]
    {
        paths.add_each(ways("wgpu", "immediates", "wgpu-best"), |renderer, scene, way| {
            wgpu::objects(renderer, scene, way, Never)
        });
        paths.add("opengl", "a uniform and a draw for each object", |renderer, scene| {
            opengl::objects(renderer, scene, Never)
        });
    }
    paths.build(Case::new(format!("{count} objects {what}"), count, "objects"))
}
