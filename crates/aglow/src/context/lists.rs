//! Recording and calling display lists.

use aglow_types::{Result, ensure, error};

use super::Context;
use crate::List;
use crate::classic::{ListRecorder, Recording};
use crate::object::Action;
use crate::record::{State, compose};

/// Display lists.
impl Context {
    /// Starts recording a list. Until it ends, drawing and state go into the list, and need no drawable.
    ///
    /// State that a list sets holds only within it; all other state is its caller's. Its
    /// model-view matrix and colour start as the identity and white, and multiply its caller's.
    /// Making and editing objects is not recorded, but done at once.
    #[doc(alias = "glNewList")]
    pub fn begin_list(&mut self) -> Result<()> {
        logged!(self, "begin_list()");
        self.report_errors(|context| context.ensure_not_recording())?;
        self.list = Some(ListRecorder::begin(&mut self.recorder));
        Ok(())
    }

    /// Ends the recording, and gives the list.
    ///
    /// # Errors
    /// `LimitExceeded` past 64 nested lists, or 16,777,216 steps in one call. The recording ends anyway.
    #[doc(alias = "glEndList")]
    pub fn end_list(&mut self) -> Result<List> {
        logged!(self, "end_list()");
        self.report_errors(|context| context.stop_recording()?.into_list(None))
    }

    /// Ends the recording, and makes it the new contents of `list`, also where other lists call that.
    /// If its share group has other contexts, it flushes.
    ///
    /// # Errors
    /// `Recursion` if the list would call itself. Then it stays as it was.
    pub fn end_list_into(&mut self, list: &List) -> Result<()> {
        logged!(self, "end_list_into({list:?})");
        self.report_errors(|context| {
            let (recording, recorder) = (context.stop_recording()?, &mut context.recorder);
            recorder.member.ensure_usable(list.header())?;
            if recorder.member.group.has_several_contexts() {
                // The others can call the new contents at once, and need the objects in them.
                recorder.submit();
            }
            recording.into_list(Some(list)).map(drop)
        })
    }

    fn stop_recording(&mut self) -> Result<Recording> {
        let list = self.list.take().ok_or_else(|| {
            error!(BadState, "no list is being recorded; call `begin_list` first")
        })?;
        let recording = list.end(&mut self.recorder.state);
        self.fit_window();
        recording
    }

    /// Whether a list is being recorded.
    pub fn is_recording(&self) -> bool {
        self.list.is_some()
    }

    pub(super) fn ensure_not_recording(&self) -> Result<()> {
        ensure!(self.list.is_none(), BadState, "a list is being recorded; call `end_list` first");
        Ok(())
    }

    /// Draws a list. If a step fails, those after it are left out.
    #[doc(alias = "glCallList")]
    pub fn call_list(&mut self, list: &List) -> Result<()> {
        logged!(self, "call_list({list:?})");
        self.report_errors(|context| match &mut context.list {
            Some(recording) => {
                context.recorder.member.ensure_usable(list.header())?;
                recording.add(&mut context.recorder.state, Action::Call(list.clone()))
            }
            None => context.replay(list, 1, &mut 0),
        })
    }

    fn replay(&mut self, list: &List, depth: usize, steps: &mut usize) -> Result<()> {
        self.recorder.member.ensure_usable(list.header())?;
        let body = list.body();
        *steps += body.steps.len();
        // A list that it calls may have been recorded again since it was measured.
        List::check_size(depth, *steps)?;
        self.recorder.stats.calls.list += 1;
        let outer = (!body.touched.is_empty()).then(|| State::clone(&self.recorder.state));
        let base = self.recorder.state.instance;
        let result = body.steps.iter().try_for_each(|step| {
            if let Some(change) = &step.state {
                self.recorder.apply_change(change);
            }
            self.recorder.state.instance = compose(&base, &step.instance);
            match &step.action {
                Action::Draw(mesh) => self.recorder.draw_mesh(mesh),
                Action::DrawJoined(mesh, draws) => self.recorder.draw_joined(mesh, draws),
                Action::Call(inner) => self.replay(inner, depth + 1, steps),
                Action::Other(replay) => replay(self),
            }
        });
        self.recorder.state.instance = base;
        if let Some(outer) = &outer {
            self.recorder.state.copy(outer, body.touched);
        }
        result
    }
}
