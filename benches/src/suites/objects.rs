//! What a draw costs.

use super::{Case, Entries, Setup, Suite};
use crate::paths::Read::Never;
use crate::paths::aglow::{self, Drawing};
use crate::paths::{best_batched, vulkan};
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
    const BEST: &str = "the faster of two ways to batch";
    let count = scene.objects.len();
    let is_uniform = scene.meshes.len() == 1 && is_batchable;
    let mut paths = Entries::<Scene>::new(setup, scene);
    let ours = [
        ("aglow", "a draw for each object", Drawing::Default),
        ("aglow-unbatched", "batching off", Drawing::Unbatched),
        ("aglow-threaded", "the render thread on", Drawing::Threaded),
    ];
    let instanced = ("aglow-instanced", "one call to draw_instanced", Drawing::Instanced);
    paths.add_each(ours.into_iter().chain(is_uniform.then_some(instanced)), aglow::objects);
    paths.add("vulkan", "push constants", |renderer, scene| {
        vulkan::objects(renderer, scene, Batching::None, Never)
    });
    if is_batchable {
        paths.add("vulkan-best", BEST, |renderer, scene| {
            best_batched(|batching| vulkan::objects(renderer, scene, batching, Never))
        });
    }
    #[cfg(feature = "peers")]
    {
        paths.add("wgpu", "immediates", |renderer, scene| {
            wgpu::objects(renderer, scene, Batching::None, Never)
        });
        if is_batchable {
            paths.add("wgpu-best", BEST, |renderer, scene| {
                best_batched(|batching| wgpu::objects(renderer, scene, batching, Never))
            });
        }
        paths.add("opengl", "a uniform and a draw for each object", |renderer, scene| {
            opengl::objects(renderer, scene, Never)
        });
    }
    paths.enter(Case::new(format!("{count} objects {what}"), count, "objects"))
}
