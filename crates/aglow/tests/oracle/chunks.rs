//! With tiny chunks, small scenes cross every boundary at which work is cut, and no bit changes.
//!
//! The fixed and random scenes are played that way too. These tests show that this means something.

use aglow::glam::Vec4;
use aglow::testing::tiny_chunks;
use aglow::{Context, FormatRequest, Library, Primitive, Stats};
use aglow_testkit::oracle::{
    Call, ProgramSpec, Rule, Scene, Setup, Shape, State, Uniform, play_aglow,
};
use aglow_testkit::{Driver, with_library};

use crate::fixtures::placed;

/// Few enough draws for one submission, even with tiny chunks.
const FEW: usize = 6;

struct Cost {
    stats: Stats,
    /// Of device memory. Each new chunk of a ring is one.
    allocations: u64,
}

/// What `scene` costs a new renderer with the usual chunks, and with tiny ones.
fn costs(driver: Driver, scene: &Scene) -> [Cost; 2] {
    let play = |library: &Library| {
        let format = library.choose_format(&FormatRequest::rgba()).unwrap();
        let observer = Context::new(&format).unwrap();
        let (outcome, stats) = play_aglow(library, scene, Setup::PLAIN);
        (outcome, Cost { stats, allocations: observer.memory_use().allocations_made })
    };
    let [usual, tiny] = [driver.options(), tiny_chunks(driver.options())]
        .map(|options| with_library(&options, play));
    tiny.0.check(&usual.0, Rule::IDENTICAL).unwrap_or_else(|mismatch| panic!("{mismatch}"));
    [usual.1, tiny.1]
}

fn copies(shape: Shape, count: usize) -> Scene {
    let mut scene = Scene::new(2, 2);
    let shape = scene.shape(shape);
    for i in 0..count {
        scene.set(State::ModelView(placed(i, count))).draw(shape);
    }
    scene
}

#[test]
fn a_batch_is_split_over_several_chunks_of_the_ring() {
    let scene = copies(Shape::grid(4), FEW);
    for driver in Driver::available() {
        let [usual, tiny] = costs(driver, &scene);
        // The new drawable fills a tiny stream by itself, before the first draw.
        assert_eq!(tiny.stats.flushes, usual.stats.flushes + 1);
        assert_eq!((usual.stats.vulkan_draws, tiny.stats.vulkan_draws), (1, FEW as u64));
        assert!(tiny.allocations >= usual.allocations + FEW as u64 - 1, "on {driver}");
    }
}

#[test]
fn a_full_stream_is_flushed() {
    let scene = copies(Shape::showing(Primitive::Polygon), 40);
    for driver in Driver::available() {
        let [usual, tiny] = costs(driver, &scene);
        assert!(tiny.stats.flushes >= usual.stats.flushes + 4, "on {driver}");
    }
}

#[test]
fn uniforms_fill_several_chunks() {
    const STAGES: [&str; 2] = [
        "layout(location = 0) in vec4 position;
        void main() { gl_Position = transform * position; }",
        "layout(location = 0) out vec4 result;
        void main() { result = palette[31]; }",
    ];
    // The two scenes differ only in how many blocks they need.
    let [steady, changing] = [1, FEW].map(|blocks| {
        let mut scene = Scene::new(2, 2);
        let shape = scene.shape(Shape::showing(Primitive::Polygon));
        let program = ProgramSpec::glsl(&["mat4 transform", "vec4 palette[32]"], &[], STAGES);
        scene.call(Call::Program(0, program)).set(State::Program(Some(0)));
        for i in 0..FEW {
            if i < blocks {
                let color = Vec4::new(1.0, i as f32 / FEW as f32, 0.2, 1.0);
                scene.call(Call::Uniform(0, "palette", Uniform::Vec4Array(vec![color; 32])));
                scene.call(Call::Uniform(0, "transform", Uniform::Mat4(placed(i, FEW))));
            }
            scene.draw(shape);
        }
        scene
    });
    for driver in Driver::available() {
        let [steady, changing] = [&steady, &changing].map(|scene| costs(driver, scene));
        let [usual, tiny] = [0, 1].map(|i| changing[i].allocations - steady[i].allocations);
        assert!(usual == 0 && tiny >= FEW as u64 - 2, "{usual} and {tiny} more on {driver}");
    }
}
