//! Records a display list.

use std::sync::Arc;

use aglow_stream::ArrayRange;
use aglow_types::Result;
use aglow_types::vertex::Instance;

use super::list_vertices::ListVertices;
use crate::object::{Action, Body, ContextToken, Header, Step};
use crate::record::{Recorder, SavedState, StateChange, StateTracker};
use crate::{List, ObjectKind};

/// A list holds only the state that it set, and its context gets its own back at the end.
pub(crate) struct ListRecorder {
    body: Body,
    open: Option<OpenStep>,
    bytes: u64,
    header: Header,
    context: Arc<ContextToken>,
    outer: SavedState,
}

/// A step whose vertices are still growing.
struct OpenStep {
    vertices: ListVertices,
    state: Option<StateChange>,
    instance: Instance,
}

/// A recording that has ended.
pub(crate) struct Recording {
    body: Body,
    bytes: u64,
    header: Header,
}

impl ListRecorder {
    pub fn begin(recorder: &mut Recorder) -> Box<Self> {
        // Draws must leave the fast path, which does not ask whether a list is being recorded.
        recorder.encoder.void_token();
        Box::new(Self {
            body: Body::default(),
            open: None,
            bytes: 0,
            header: recorder.member.new_header(ObjectKind::List, None),
            context: recorder.member.token.clone(),
            outer: recorder.state.begin_list(),
        })
    }

    pub fn end(mut self, state: &mut StateTracker) -> Result<Recording> {
        let closed = self.close_step();
        state.end_list(self.outer);
        closed.map(|()| Recording { body: self.body, bytes: self.bytes, header: self.header })
    }

    fn close_step(&mut self) -> Result<()> {
        if let Some(OpenStep { vertices, state, instance }) = self.open.take() {
            let (action, bytes) = vertices.compile(&self.context, &self.header.owner)?;
            self.bytes += bytes as u64;
            self.body.steps.push(Step { state, instance, action });
        }
        Ok(())
    }

    /// The state that has been set since the last step, if there is room for another.
    fn next_state(&mut self, state: &mut StateTracker) -> Result<Option<StateChange>> {
        List::check_size(1, self.body.steps.len())?;
        Ok(state.take_change().inspect(|change| self.body.touched |= change.mask))
    }

    pub fn add(&mut self, state: &mut StateTracker, action: Action) -> Result<()> {
        let change = self.next_state(state)?;
        self.close_step()?;
        self.body.steps.push(Step { state: change, instance: state.instance, action });
        Ok(())
    }

    /// Moves the newest vertices of the encoder's arrays into the list.
    pub fn add_vertices(
        &mut self,
        recorder: &mut Recorder,
        range: Option<ArrayRange>,
        projective: bool,
    ) -> Result<()> {
        let Some(range) = range else { return Ok(()) };
        let (arrays, instance) = (recorder.encoder.arrays(), recorder.state.instance);
        let added = self.next_state(&mut recorder.state).and_then(|state| {
            let list = arrays.part(&range);
            let joins = |open: &OpenStep| {
                state.is_none()
                    && open.instance == instance
                    && open.vertices.takes(&list, projective)
            };
            if !self.open.as_ref().is_some_and(joins) {
                self.close_step()?;
            }
            let new =
                || OpenStep { vertices: ListVertices::new(&list, projective), state, instance };
            self.open.get_or_insert_with(new).vertices.add(&list);
            Ok(())
        });
        arrays.truncate(range.start);
        added
    }
}

impl Recording {
    /// Makes it the contents of `list`, or else of a new one.
    pub fn into_list(self, list: Option<&List>) -> Result<List> {
        let list = list.cloned().unwrap_or_else(|| List::new(self.header));
        list.fill(self.body)?;
        list.header().set_size(self.bytes, true);
        Ok(list)
    }
}
