//! The ways to fill a texture, and the layouts that it is filled from.

use std::sync::Arc;

use ::aglow::UploadPath::{Direct, HostCopy, Staged};

use super::{Case, CaseBuilder, Expected, Setup, Suite};
use crate::paths::aglow::{self, Upload};
use crate::paths::{memcpy, vulkan};
#[cfg(feature = "peers")]
use crate::paths::{opengl, wgpu};
use crate::work::texels::Texels;
use crate::work::uploads::Uploads;

pub const SUITE: Suite = Suite {
    name: "texture",
    cases: &[
        ("rgba-2048", |setup| streaming(setup, Texels::Rgba)),
        ("bgra-2048", |setup| streaming(setup, Texels::Bgra)),
        ("rgb-2048", |setup| streaming(setup, Texels::Rgb)),
        ("4444-2048", |setup| streaming(setup, Texels::Rgba4444)),
        ("1555-2048", |setup| streaming(setup, Texels::Argb1555)),
        ("ycbcr-2048", |setup| streaming(setup, Texels::YCbCr)),
        ("half-2048", |setup| streaming(setup, Texels::Half)),
        ("float-1024", |setup| streaming(setup, Texels::Float)),
        ("bc1-2048", |setup| streaming(setup, Texels::Bc1)),
        ("tiles", |setup| case(setup, Uploads::tiles(setup.scale))),
        ("static-2048", |setup| {
            case(setup, Uploads { is_static: true, ..Uploads::whole(setup.scale, Texels::Rgba) })
        }),
    ],
    interleaved: false,
};

fn streaming(setup: &Setup, texels: Texels) -> Case {
    case(setup, Uploads::whole(setup.scale, texels))
}

fn ours(work: &Uploads) -> Vec<(&'static str, &'static str, Upload)> {
    let mut paths = vec![("aglow", "update_texture", Upload::Default)];
    if work.is_static {
        paths.push(("aglow-no-copy", "no copy for recovery", Upload::WithoutCopy));
    } else if work.is_whole() {
        paths.push(("aglow-staged", "staged for the GPU to copy", Upload::Forced(Staged)));
    }
    if work.texels == Texels::Rgba && work.is_whole() && !work.is_static {
        paths.extend([
            ("aglow-host-copy", "copied by the driver", Upload::Forced(HostCopy)),
            ("aglow-direct", "written into the sampled image", Upload::Forced(Direct)),
            ("aglow-pixel-buffer", "pixels that are already in mapped blocks", Upload::PixelBuffer),
            ("aglow-client-storage", "pixels that are already in blocks", Upload::ClientStorage),
            ("aglow-loader-thread", "a shared context on another thread", Upload::LoaderThread),
            ("aglow-framebuffer", "pixels that are already in a drawable", Upload::Framebuffer),
        ]);
    }
    paths
}

fn case(setup: &Setup, work: Uploads) -> Case {
    let work = Arc::new(work);
    let mut paths = CaseBuilder::<Uploads>::new(setup, work.clone());
    paths.add_each(ours(&work), aglow::uploads);
    let raw = [
        ("vulkan", "through a staging buffer", vulkan::Source::Borrowed),
        ("vulkan-best", "one copy of pixels that are already mapped", vulkan::Source::Mapped),
    ];
    paths.add_each(raw, vulkan::uploads);
    #[cfg(feature = "peers")]
    {
        let staging = [
            ("wgpu", "write_texture", wgpu::Staging::Queue),
            ("wgpu-best", "through a recycled staging buffer", wgpu::Staging::Recycled),
        ];
        paths.add_each(staging, wgpu::uploads);
        let stored = opengl::internal_formats(work.texels);
        paths.add_each(stored.map(|stored| ("opengl", "glTexSubImage2D", stored)), opengl::uploads);
    }
    paths.add("memcpy", "one copy of the same bytes", |_, work| memcpy::uploads(work));

    let (texels, size, tile) = (work.texels, work.size, work.tile);
    let usage = if work.is_static { "static" } else { "streaming" };
    let texture = format!("a {usage} {}×{} {} texture", size.x, size.y, texels.name());
    let what = match work.origins.len() {
        1 => format!("{texture}, replaced each frame"),
        count => format!("{count} updates of {}×{} to {texture}", tile.x, tile.y),
    };
    let case = Case::new(what, work.frames[0].len(), "bytes");
    let expected = Expected::Computed(Box::new(move |phase| work.picture(&work.frames[phase])));
    paths.build(Case { expected, ..case })
}
