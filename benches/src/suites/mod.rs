//! What is run: suites of cases, each with the paths that do its work.

mod ecs;
mod objects;
mod readback;
mod startup;
mod texture;
mod tune_me;
mod vertex;

use std::sync::Arc;

use crate::paths::Opened;
use crate::picture::Picture;
use crate::work::Scale;

pub const SUITES: &[Suite] = &[
    objects::SUITE,
    vertex::SUITE,
    texture::SUITE,
    readback::SUITE,
    tune_me::SUITE,
    ecs::SUITE,
    startup::SUITE,
];

/// A case's name, and what makes its work.
pub type CaseSpec = (&'static str, fn(&Setup) -> Case);

pub struct Suite {
    pub name: &'static str,
    pub cases: &'static [CaseSpec],
    /// Whether its cases are compared with each other, and so have to be interleaved too.
    pub interleaved: bool,
}

/// Cases whose paths are open at once, and are timed in interleaved turns.
pub struct Round {
    pub suite: &'static str,
    pub cases: Vec<CaseSpec>,
}

pub struct Setup {
    /// The full name of the device that every path uses.
    pub renderer: String,
    pub scale: Scale,
    pub peers: bool,
}

pub struct Case {
    pub work: String,
    /// How many of `unit` a frame handles.
    pub amount: usize,
    pub unit: &'static str,
    /// The device goes idle only after this many, so that paths can overlap them.
    pub frames_per_sample: usize,
    pub expected: Expected,
    /// Aglow's default comes first. Of neighbours with one name, only the fastest is reported.
    pub specs: Vec<ContenderSpec>,
}

pub enum Expected {
    /// Whatever the case's other paths draw.
    Alike,
    /// Whatever the case before it in the round draws, if there is one.
    AsLastCase,
    /// The picture of each phase is known.
    Computed(Box<dyn Fn(usize) -> Picture>),
}

/// A path that is not open yet.
pub struct ContenderSpec {
    pub path: &'static str,
    pub method: &'static str,
    pub open: Box<dyn FnOnce() -> Opened>,
}

impl Suite {
    pub fn rounds(&self, is_chosen: impl Fn(&str) -> bool) -> Vec<Round> {
        let cases: Vec<_> = self.cases.iter().copied().filter(|case| is_chosen(case.0)).collect();
        let at_once = if self.interleaved { self.cases.len() } else { 1 };
        cases.chunks(at_once).map(|cases| Round { suite: self.name, cases: cases.into() }).collect()
    }
}

impl Round {
    pub fn title(&self) -> String {
        match self.cases[..] {
            [(case, _)] => format!("{}/{case}", self.suite),
            _ => self.suite.into(),
        }
    }
}

impl Case {
    pub fn new(work: String, amount: usize, unit: &'static str) -> Self {
        let (expected, specs) = (Expected::Alike, Vec::new());
        Self { work, amount, unit, frames_per_sample: 1, expected, specs }
    }
}

/// Collects the paths that do one piece of work.
pub struct CaseBuilder<'a, W> {
    setup: &'a Setup,
    work: Arc<W>,
    specs: Vec<ContenderSpec>,
}

impl<'a, W: 'static> CaseBuilder<'a, W> {
    pub fn new(setup: &'a Setup, work: impl Into<Arc<W>>) -> Self {
        Self { setup, work: work.into(), specs: Vec::new() }
    }

    /// `open` gets the renderer's name and the work.
    pub fn add(
        &mut self,
        path: &'static str,
        method: &'static str,
        open: impl FnOnce(&str, &Arc<W>) -> Opened + 'static,
    ) {
        if self.setup.peers || !["wgpu", "opengl"].iter().any(|peer| path.starts_with(peer)) {
            let (renderer, work) = (self.setup.renderer.clone(), self.work.clone());
            let open = Box::new(move || open(&renderer, &work));
            self.specs.push(ContenderSpec { path, method, open });
        }
    }

    /// Adds paths that differ in one argument to `open`.
    pub fn add_each<V: 'static>(
        &mut self,
        variants: impl IntoIterator<Item = (&'static str, &'static str, V)>,
        open: fn(&str, &Arc<W>, V) -> Opened,
    ) {
        for (path, method, variant) in variants {
            self.add(path, method, move |renderer, work| open(renderer, work, variant));
        }
    }

    pub fn build(self, case: Case) -> Case {
        Case { specs: self.specs, ..case }
    }
}
