//! The statistics prove that each setup takes the path that it names. Nothing may leak.

use aglow::{
    BufferEdits, DrawCalls, Emulation, Library, PixelLayout, Plane, Primitive, Sampler, Stats,
    Uploads,
};
use aglow_testkit::oracle::{
    Call, Image, Rule, Scene, Setup, Shape, State, TexturePath, VertexPath, play_aglow,
};
use aglow_testkit::{Driver, with_library};

use crate::check::{RendererConfig, reference};
use crate::fixtures::placed;
use crate::textures::{gallery, show};

/// Plays a scene in each setup on each renderer, and hands over what that took.
fn measure(scene: &Scene, setups: &[Setup], mut judge: impl FnMut(RendererConfig, Setup, Stats)) {
    for config in RendererConfig::all() {
        with_library(&config.options(), |library: &Library| {
            library.set_retain_renderers(true);
            let played = setups.iter().map(|&setup| (setup, play_aglow(library, scene, setup)));
            let mut first = None;
            for (setup, (outcome, stats)) in played {
                eprintln!("{config:?}, {setup:?}");
                judge(config, setup, stats);
                let first = first.get_or_insert_with(|| outcome.clone());
                outcome.check(first, Rule::SAME).unwrap_or_else(|mismatch| panic!("{mismatch}"));
            }
        });
    }
}

/// Each of `setups`, without the render thread and with it.
fn threaded_too(setups: impl IntoIterator<Item = Setup>) -> Vec<Setup> {
    setups.into_iter().flat_map(|setup| [setup, Setup { threaded: true, ..setup }]).collect()
}

#[test]
fn each_vertex_path_runs() {
    let mut scene = Scene::new(2, 1);
    let grid = Shape::grid(25);
    let id = scene.shape(grid.clone());
    scene.cell();
    scene.draw(id).call(Call::Update(id, 0, grid.vertices[300..400].to_vec())).cell();
    scene.draw(id);
    let setups = threaded_too(VertexPath::ALL.map(|vertices| Setup { vertices, ..Setup::PLAIN }));
    measure(&scene, &setups, |config, setup, stats| {
        use VertexPath::*;
        let (mut calls, mut edits) = (DrawCalls::default(), BufferEdits::default());
        *match setup.vertices {
            Immediate => &mut calls.immediate,
            Arrays => &mut calls.arrays,
            List => &mut calls.list,
            _ => &mut calls.mesh,
        } = 2;
        // A buffer that is written in ranges is first given its size.
        match setup.vertices {
            Replaced => edits.replaced = 2,
            Updated => (edits.replaced, edits.updated) = (1, 4),
            Mapped => (edits.replaced, edits.mapped) = (1, 4),
            DoubleBuffered => (edits.replaced, edits.mapped) = (2, 2),
            Lent if config.emulation == Emulation::Minimal => edits.lent_copied = 2,
            Lent => edits.lent_in_place = 2,
            _ => {}
        }
        assert_eq!((stats.calls, stats.buffer_edits), (calls, edits));
    });
}

#[test]
fn each_upload_path_runs() {
    let mut scene = gallery(2, 1);
    let frame = |seed| Image::noise(PixelLayout::Bgra8, (160, 128), seed);
    let texture = scene.texture_of(frame(1), Sampler::NEAREST);
    show(&mut scene, texture);
    scene.call(Call::Upload(texture, Plane::DEFAULT, (0, 0), frame(2)));
    show(&mut scene, texture);
    let setups = threaded_too(TexturePath::ALL.map(|textures| Setup { textures, ..Setup::PLAIN }));
    measure(&scene, &setups, |config, setup, stats| {
        use TexturePath::*;
        let (mut uploads, mut elsewhere) = (Uploads::default(), 0);
        let is_minimal = config.emulation == Emulation::Minimal;
        *match setup.textures {
            PixelBuffer => &mut uploads.pixel_buffer,
            ClientStorage if !is_minimal => &mut uploads.client_storage,
            Direct if !is_minimal => &mut uploads.direct,
            HostCopy if !config.validated => &mut uploads.host_copy,
            // The loader's context has the count.
            LoaderThread => &mut elsewhere,
            _ => &mut uploads.staged,
        } = 2;
        // A newer driver or layer may bring host image copy to the validated renderers too.
        if setup.textures == HostCopy
            && config.emulation == Emulation::None
            && stats.uploads.host_copy > 0
        {
            (uploads.staged, uploads.host_copy) = (0, 2);
        }
        assert_eq!(stats.uploads, uploads);
    });
}

#[test]
fn a_large_new_texture_goes_by_the_transfer_queue() {
    let mut scene = gallery(1, 1);
    let texture =
        scene.texture_of(Image::noise(PixelLayout::Rgba8, (256, 256), 3), Sampler::NEAREST);
    show(&mut scene, texture);
    let wanted = reference(&scene);
    for driver in Driver::available() {
        // Neither driver has a second queue, so the graphics queue stands in for one.
        with_library(&aglow::testing::alias_transfer_queue(driver.options()), |library| {
            let (outcome, stats) = play_aglow(library, &scene, Setup::PLAIN);
            assert_eq!(stats.uploads.transfer_queue, 1);
            wanted.iter().for_each(|wanted| outcome.check(wanted, Rule::STRICT).unwrap());
        });
    }
}

#[test]
fn batching_and_pipelined_readback_run() {
    let mut scene = Scene::new(2, 2);
    let shapes = [Shape::showing(Primitive::Polygon), Shape::square(), Shape::grid(17)];
    let shapes = shapes.map(|shape| scene.shape(shape));
    // Two small shapes by turns, which merge, and then a large one, which is instanced.
    for i in 0..12 {
        scene.set(State::ModelView(placed(i, 12))).draw(shapes[if i < 8 { i % 2 } else { 2 }]);
    }
    let other = Setup { batched: false, pipelined: true, ..Setup::PLAIN };
    measure(&scene, &threaded_too([Setup::PLAIN, other]), |_, setup, stats| {
        let draws = (stats.draws, stats.vulkan_draws, stats.merged_draws, stats.instanced_draws);
        assert_eq!(draws, if setup.batched { (12, 2, 8, 4) } else { (12, 12, 0, 0) });
        let reads = (stats.blocking_reads, stats.pipelined_reads);
        assert_eq!(reads, if setup.pipelined { (0, 3) } else { (3, 0) });
    });
}
