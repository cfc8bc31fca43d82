//! How long the first picture takes.

use super::{Case, CaseBuilder, Setup, Suite};
use crate::paths::Read::Blocking;
use crate::paths::aglow::{self, ReadMode};
use crate::paths::startup::first_pixel;
use crate::paths::vulkan;
#[cfg(feature = "peers")]
use crate::paths::wgpu;
use crate::work::batching::Batching;
use crate::work::scene::Scene;

pub const SUITE: Suite =
    Suite { name: "startup", cases: &[("first-pixel", case)], interleaved: false };

fn case(setup: &Setup) -> Case {
    let mut paths = CaseBuilder::<Scene>::new(setup, Scene::one_pixel());
    paths.add(
        "aglow",
        "a library, a format, a context and a pbuffer",
        first_pixel(|renderer, scene| aglow::readback(renderer, scene, ReadMode::Blocking)),
    );
    paths.add(
        "vulkan",
        "an instance, a device and a pipeline",
        first_pixel(|renderer, scene| vulkan::objects(renderer, scene, Batching::None, Blocking)),
    );
    #[cfg(feature = "peers")]
    paths.add(
        "wgpu",
        "an instance, a device and a pipeline",
        first_pixel(|renderer, scene| wgpu::objects(renderer, scene, Batching::None, Blocking)),
    );
    paths.build(Case::new("from loading Vulkan to a drawn pixel, read back".into(), 1, "starts"))
}
