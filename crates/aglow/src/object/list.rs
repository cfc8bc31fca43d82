//! Display lists.

use std::ops::Range;
use std::sync::Arc;

use aglow_types::vertex::{Instance, Primitive};
use aglow_types::{Result, ensure};
use foldhash::HashMap;
use parking_lot::Mutex;

use super::{Header, Mesh, ObjectId, handle};
use crate::Context;
use crate::record::{StateChange, StateMask};

/// How deeply lists may call lists, as in OpenGL.
const MAX_LIST_DEPTH: usize = 64;
/// The most steps that one call may take, with those of the lists that it calls.
const MAX_LIST_STEPS: usize = 1 << 24;

/// Recorded drawing, which any context of the share group can replay. Clones are the same list.
///
/// Vertices given between begin and end, or as client arrays, are packed into buffers once, when
/// the list ends. Meshes, textures and other lists are drawn as they are at the time of the call.
#[doc(alias = "RenderBundle")]
#[derive(Clone)]
pub struct List(Arc<ListShared>);

struct ListShared {
    header: Header,
    body: Mutex<Arc<Body>>,
}

/// Lists that were recorded again can chain without limit, so they are dropped without recursion.
impl Drop for ListShared {
    fn drop(&mut self) {
        let mut callees = Vec::new();
        self.release_callees(&mut callees);
        while let Some(List(callee)) = callees.pop() {
            if let Some(mut last) = Arc::into_inner(callee) {
                last.release_callees(&mut callees);
            }
        }
    }
}

impl ListShared {
    fn release_callees(&mut self, callees: &mut Vec<List>) {
        let Some(body) = Arc::get_mut(self.body.get_mut()) else { return };
        for step in body.steps.drain(..) {
            if let Action::Call(callee) = step.action {
                callees.push(callee);
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Body {
    pub steps: Vec<Step>,
    /// Every field of the state that a step sets.
    pub touched: StateMask,
}

pub(crate) struct Step {
    /// What was set since the step before.
    pub state: Option<StateChange>,
    /// Relative to the caller's matrix and colour.
    pub instance: Instance,
    pub action: Action,
}

/// One of the draws that a list has joined into a mesh.
pub(crate) struct JoinedDraw {
    pub primitive: Primitive,
    pub vertices: Range<u32>,
    /// Its part of the mesh's list of indices, once that is unrolled.
    pub indices: Range<u32>,
}

pub(crate) type Replay = Box<dyn Fn(&mut Context) -> Result<()> + Send + Sync>;

pub(crate) enum Action {
    Draw(Mesh),
    /// Several draws of loose vertices, as one mesh.
    DrawJoined(Mesh, Box<[JoinedDraw]>),
    Call(List),
    Other(Replay),
}

handle!(List, |list| list.0.header);

impl List {
    pub(crate) fn new(header: Header) -> Self {
        Self(Arc::new(ListShared { header, body: Mutex::default() }))
    }

    pub(crate) fn body(&self) -> Arc<Body> {
        self.0.body.lock().clone()
    }

    /// Makes `body` its contents, if that stays within the limits and never calls this list.
    pub(crate) fn fill(&self, body: Body) -> Result<()> {
        // Two threads could otherwise each close one half of a loop.
        static FILLING: Mutex<()> = Mutex::new(());
        let _filling = FILLING.lock();
        self.measure(&body, 1, &mut HashMap::default())?;
        let old = std::mem::replace(&mut *self.0.body.lock(), Arc::new(body));
        drop(old);
        Ok(())
    }

    /// The depth and the steps of `body`, which is called from `level` lists down.
    fn measure(
        &self,
        body: &Body,
        level: usize,
        known: &mut HashMap<ObjectId, (usize, usize)>,
    ) -> Result<(usize, usize)> {
        let (mut depth, mut steps) = (1, body.steps.len());
        for step in &body.steps {
            let Action::Call(callee) = &step.action else { continue };
            ensure!(
                callee.id() != self.id(),
                Recursion,
                "{self:?} would call itself; record the shared part as a list of its own"
            );
            let size = match known.get(&callee.id()) {
                Some(&size) => size,
                None if level >= MAX_LIST_DEPTH => (1, 0),
                None => self.measure(&callee.body(), level + 1, known)?,
            };
            known.insert(callee.id(), size);
            (depth, steps) = (depth.max(size.0 + 1), steps + size.1);
            Self::check_size(level + size.0, steps)?;
        }
        Ok((depth, steps))
    }

    pub(crate) fn check_size(depth: usize, steps: usize) -> Result<()> {
        ensure!(
            depth <= MAX_LIST_DEPTH,
            LimitExceeded,
            "lists are nested more than {MAX_LIST_DEPTH} deep; flatten some"
        );
        ensure!(
            steps <= MAX_LIST_STEPS,
            LimitExceeded,
            "one list would take more than {MAX_LIST_STEPS} steps; split it"
        );
        Ok(())
    }
}
