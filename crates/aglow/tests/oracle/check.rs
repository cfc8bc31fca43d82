//! Plays a scene on every renderer and by every path, and holds each picture to its rule.

use std::fmt;
use std::sync::LazyLock;

use aglow::testing::Witness;
use aglow::{Emulation, Library, LibraryOptions};
use aglow_testkit::oracle::{
    Call, Mismatch, Outcome, Rule, Scene, Setup, TexturePath, VertexPath, play_aglow, play_opengl,
};
use aglow_testkit::{Driver, Requirement, compare, save_picture};

/// What a scene draws that the specifications leave open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Open {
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
pub struct Kind {
    pub driver: Driver,
    pub emulation: Emulation,
    /// The layer hides host image copy, which is newer than it.
    pub validated: bool,
}

impl Kind {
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
    pub fn rule(self, open: Open) -> Rule {
        let is_mesa = self.driver == Driver::Lavapipe;
        let rule = if is_mesa { Rule::STRICT } else { Rule::OTHER_RASTERISER };
        match open {
            Open::Nothing => rule,
            Open::Lines | Open::Filtering if is_mesa && self.emulation == Emulation::None => rule,
            Open::Lines | Open::FlatLines => rule.or(Rule::LINES),
            Open::Filtering => rule.or(Rule::FILTERING),
        }
    }
}

/// The tests share these, and so their compiled pipelines.
pub struct Renderer {
    pub kind: Kind,
    library: Library,
    witness: Witness,
}

pub static RENDERERS: LazyLock<Vec<Renderer>> = LazyLock::new(|| {
    let load = |kind: Kind| {
        let library = Library::load_with(&kind.options()).unwrap();
        library.set_retain_renderers(true);
        Renderer { kind, witness: Witness::of(&library), library }
    };
    Kind::all().into_iter().map(load).collect()
});

impl Renderer {
    pub fn play(&self, scene: &Scene, setup: Setup) -> Outcome {
        let (outcome, _) = play_aglow(&self.library, scene, setup);
        let messages = self.witness.take_messages();
        assert!(messages.is_empty(), "{self}, in this test or one beside it: {messages:#?}");
        outcome
    }
}

impl fmt::Display for Renderer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "on {} with emulation {:?}", self.kind.driver, self.kind.emulation)
    }
}

/// OpenGL's outcome, unless `cargo xtask test` has said that this system has no OpenGL.
pub fn reference(scene: &Scene) -> Option<Outcome> {
    (!Requirement::OpenGl.is_left_out()).then(|| play_opengl(scene))
}

/// Checks a scene in which everything is specified, and returns every outcome.
pub fn check(scene: &Scene) -> Vec<Outcome> {
    check_where(scene, Open::Nothing)
}

pub fn check_where(scene: &Scene, open: Open) -> Vec<Outcome> {
    let wanted = reference(scene);
    let uploads = scene.count(|call| matches!(call, Call::Upload(..))) > 0;
    let mut outcomes = Vec::new();
    let fail = |what: fmt::Arguments, result: Result<(), Mismatch>| {
        result.unwrap_or_else(|mismatch| panic!("{what}: {mismatch}"));
    };
    for (number, renderer) in RENDERERS.iter().enumerate() {
        let threaded = Setup { threaded: true, ..Setup::PLAIN };
        let paths = Setup::each_path(number + scene.calls.len()).chain([threaded]);
        let (first, others) = match renderer.kind.validated {
            true => (Setup::PLAIN, paths.collect()),
            false if uploads => (Setup { textures: TexturePath::HostCopy, ..threaded }, Vec::new()),
            false => continue,
        };
        let plain = renderer.play(scene, first);
        if let Some(wanted) = &wanted {
            let result = plain.check(wanted, renderer.kind.rule(open));
            fail(format_args!("{renderer}, {first:?} against OpenGL"), result);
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
