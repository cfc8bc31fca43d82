//! Plays a scene on every renderer and by every path, and holds each picture to its rule.

use std::fmt;
use std::sync::{LazyLock, OnceLock};

use aglow::testing::{Witness, tiny_chunks};
use aglow::{Emulation, Library, LibraryOptions, Stats};
use aglow_testkit::oracle::{
    Call, Mismatch, Outcome, Rule, Scene, Setup, TexturePath, VertexPath, play_aglow, play_opengl,
};
use aglow_testkit::{Driver, Requirement, compare, save_picture};

/// What a scene draws that the specifications leave open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unspecified {
    Nothing,
    /// Lavapipe as it is has OpenGL's rule for lines. The other renderers have their own.
    Lines,
    /// A flat line is drawn from its other end, so each end may gain or lose a pixel anywhere.
    FlatLines,
    /// Lavapipe as it is filters as OpenGL does. The others may pick other levels, or lack anisotropy.
    Filtering,
}

/// A driver, perhaps posing as a weaker one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RendererConfig {
    pub driver: Driver,
    pub emulation: Emulation,
    /// The layer hides host image copy, which is newer than it.
    pub validated: bool,
}

impl RendererConfig {
    /// Each driver as it is, the first under each emulation, and SwiftShader without the layer.
    pub fn all() -> Vec<Self> {
        let drivers = Driver::available();
        let plain = |driver| Self { driver, emulation: Emulation::None, validated: true };
        let mut all: Vec<_> = drivers.iter().copied().map(plain).collect();
        for emulation in [Emulation::MoltenVk, Emulation::Minimal] {
            all.push(Self { emulation, ..all[0] });
        }
        if drivers.contains(&Driver::SwiftShader) {
            all.push(Self { validated: false, ..plain(Driver::SwiftShader) });
        }
        all
    }

    pub fn options(self) -> LibraryOptions {
        let options = self.driver.options().emulation(self.emulation);
        if self.validated { options } else { options.validation(false) }
    }

    /// How close it must come to OpenGL.
    pub fn rule(self, unspecified: Unspecified) -> Rule {
        let is_mesa = self.driver == Driver::Lavapipe;
        let rule = if is_mesa { Rule::STRICT } else { Rule::OTHER_RASTERISER };
        match unspecified {
            Unspecified::Nothing => rule,
            Unspecified::Lines | Unspecified::Filtering
                if is_mesa && self.emulation == Emulation::None =>
            {
                rule
            }
            Unspecified::Lines | Unspecified::FlatLines => rule.or(Rule::LINES),
            Unspecified::Filtering => rule.or(Rule::FILTERING),
        }
    }
}

/// The tests share these, and so their compiled pipelines.
pub struct Renderer {
    pub config: RendererConfig,
    usual: LoadedLibrary,
    tiny: OnceLock<LoadedLibrary>,
}

struct LoadedLibrary {
    library: Library,
    witness: Witness,
}

impl LoadedLibrary {
    fn new(options: &LibraryOptions) -> Self {
        let library = Library::load_with(options).unwrap();
        library.set_retain_renderers(true);
        Self { witness: Witness::of(&library), library }
    }
}

pub static RENDERERS: LazyLock<Vec<Renderer>> = LazyLock::new(|| {
    let load = |config: RendererConfig| Renderer {
        config,
        usual: LoadedLibrary::new(&config.options()),
        tiny: OnceLock::new(),
    };
    RendererConfig::all().into_iter().map(load).collect()
});

/// One of the validated renderers. Consecutive turns get different ones.
pub fn renderer_for(turn: usize) -> &'static Renderer {
    let validated: Vec<_> = RENDERERS.iter().filter(|renderer| renderer.config.validated).collect();
    validated[turn % validated.len()]
}

impl Renderer {
    pub fn play(&self, scene: &Scene, setup: Setup) -> Outcome {
        self.play_on(&self.usual, scene, setup).0
    }

    /// With batches, ring chunks, uniform chunks and streams that a few draws fill.
    pub fn play_in_tiny_chunks(&self, scene: &Scene, setup: Setup) -> Outcome {
        self.play_on(self.tiny(), scene, setup).0
    }

    /// The statistics with the usual chunks, and with tiny ones.
    pub fn stats_by_chunk_size(&self, scene: &Scene, setup: Setup) -> [Stats; 2] {
        [&self.usual, self.tiny()].map(|loaded| self.play_on(loaded, scene, setup).1)
    }

    fn tiny(&self) -> &LoadedLibrary {
        self.tiny.get_or_init(|| LoadedLibrary::new(&tiny_chunks(self.config.options())))
    }

    fn play_on(&self, loaded: &LoadedLibrary, scene: &Scene, setup: Setup) -> (Outcome, Stats) {
        let played = play_aglow(&loaded.library, scene, setup);
        let mut messages = loaded.witness.take_messages();
        messages.retain(|message| !is_instance_overreach(message));
        assert!(messages.is_empty(), "{self}, in this test or one beside it: {messages:#?}");
        played
    }
}

/// Layer 1.3.239 takes `vkCmdDraw` to read a per-instance binding once for each *vertex*. With many
/// vertices or a tiny chunk, that reaches past the chunk and into whatever was allocated behind it.
/// No draw binds a readback's staging buffer, so a hazard between the two is always of this kind.
fn is_instance_overreach(message: &str) -> bool {
    ["SYNC-HAZARD", "VERTEX_ATTRIBUTE_READ", "vkCmdCopyImageToBuffer", "[staging]"]
        .iter()
        .all(|part| message.contains(part))
        && (message.contains("vkCmdDraw,") || message.contains("vkCmdDraw:"))
}

impl fmt::Display for Renderer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "on {} with emulation {:?}", self.config.driver, self.config.emulation)
    }
}

/// OpenGL's outcome, unless `cargo xtask test` has said that this system has no OpenGL.
pub fn reference(scene: &Scene) -> Option<Outcome> {
    (!Requirement::OpenGl.is_left_out()).then(|| play_opengl(scene))
}

/// Checks a scene in which everything is specified, and returns every outcome.
pub fn check(scene: &Scene) -> Vec<Outcome> {
    check_where(scene, Unspecified::Nothing)
}

pub fn check_where(scene: &Scene, unspecified: Unspecified) -> Vec<Outcome> {
    let wanted = reference(scene);
    let uploads = scene.count(|call| matches!(call, Call::Upload(..))) > 0;
    let mut outcomes = Vec::new();
    let fail = |what: fmt::Arguments, result: Result<(), Mismatch>| {
        result.unwrap_or_else(|mismatch| panic!("{what}: {mismatch}"));
    };
    for (number, renderer) in RENDERERS.iter().enumerate() {
        let threaded = Setup { threaded: true, ..Setup::PLAIN };
        let paths = Setup::each_path(number + scene.calls.len()).chain([threaded]);
        let (first, others) = match renderer.config.validated {
            true => (Setup::PLAIN, paths.collect()),
            false if uploads => (Setup { textures: TexturePath::HostCopy, ..threaded }, Vec::new()),
            false => continue,
        };
        let plain = renderer.play(scene, first);
        if let Some(wanted) = &wanted {
            let result = plain.check(wanted, renderer.config.rule(unspecified));
            fail(format_args!("{renderer}, {first:?} against OpenGL"), result);
        }
        // Each scene takes one renderer for this, because its pipelines are compiled again.
        if renderer.config == renderer_for(scene.calls.len()).config {
            let result = renderer.play_in_tiny_chunks(scene, first).check(&plain, Rule::IDENTICAL);
            fail(format_args!("{renderer}, tiny chunks against the usual ones"), result);
        }
        for setup in others {
            let outcome = renderer.play(scene, setup);
            let same_arithmetic = setup.batched && setup.vertices == VertexPath::Static;
            let rule = if same_arithmetic { Rule::IDENTICAL } else { Rule::SAME };
            fail(
                format_args!("{renderer}, {setup:?} against the plain one"),
                outcome.check(&plain, rule),
            );
            outcomes.push(outcome);
        }
        outcomes.push(plain);
    }
    let picture = outcomes[0].color();
    assert!(compare(&picture, &picture, 0).covered >= 100, "the scene shows next to nothing");
    save_picture("scene", &picture);
    outcomes
}
