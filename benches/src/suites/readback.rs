//! The ways to get each frame's pixels into the caller's memory.

use super::{Case, CaseBuilder, Setup, Suite};
use crate::paths::Read::{Blocking, Pipelined};
use crate::paths::aglow::{self, ReadMode};
use crate::paths::vulkan;
#[cfg(feature = "peers")]
use crate::paths::{opengl, wgpu};
use crate::work::batching::Batching::Merged;
use crate::work::scene::Scene;

pub const SUITE: Suite = Suite { name: "readback", cases: &[("1080p", case)], interleaved: false };

fn case(setup: &Setup) -> Case {
    let scene = Scene::to_read(setup.scale);
    let size = scene.size;
    let mut paths = CaseBuilder::<Scene>::new(setup, scene);
    let ours = [
        ("aglow", "read_pixels_into, which blocks", ReadMode::Blocking),
        ("aglow-pipelined", "begin_read, finished a frame later", ReadMode::Pipelined),
        ("aglow-offscreen", "drawn into the caller's block", ReadMode::Offscreen),
    ];
    paths.add_each(ours, aglow::readback);
    let reads = [("vulkan", "blocking", Blocking), ("vulkan-best", "pipelined", Pipelined)];
    paths.add_each(reads, |renderer, scene, read| vulkan::objects(renderer, scene, Merged, read));
    #[cfg(feature = "peers")]
    {
        let reads = [("wgpu", "blocking", Blocking), ("wgpu-best", "pipelined", Pipelined)];
        paths.add_each(reads, |renderer, scene, read| wgpu::objects(renderer, scene, Merged, read));
        paths.add("opengl", "blocking", |renderer, scene| {
            opengl::objects(renderer, scene, Blocking)
        });
    }
    let what =
        format!("a {}×{} RGBA frame, drawn and read into the caller's memory", size.x, size.y);
    let case = Case::new(what, size.element_product() as usize * 4, "bytes");
    paths.build(Case { frames_per_sample: 6, ..case })
}
