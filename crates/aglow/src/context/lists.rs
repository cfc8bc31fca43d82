//! Recording and calling display lists.

use aglow_stream::Span;
use aglow_types::vertex::Instance;
use aglow_types::{Result, ensure, error};

use super::bake::Loose;
use super::draw::within;
use super::{Context, Fields, State};
use crate::object::{Action, Body, Header, Step};
use crate::{List, ObjectKind};

/// The fields that were set since the last step, and their values.
type StateChange = Option<(Fields, Box<State>)>;

pub(super) struct Recorder {
    body: Body,
    /// Vertices that will be the mesh of the next step, with that step's state and instance.
    loose: Option<(Loose, StateChange, Instance)>,
    bytes: u64,
    header: Header,
    /// What the context returns to.
    outer: (State, Instance),
}

impl Recorder {
    fn bake_loose(&mut self, context: &Context) -> Result<()> {
        if let Some((loose, state, instance)) = self.loose.take() {
            let (mesh, bytes) = loose.bake(&context.maker, &self.header.owner)?;
            self.bytes += bytes as u64;
            self.body.steps.push(Step { state, instance, action: Action::Draw(mesh) });
        }
        Ok(())
    }
}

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
        self.checked(|context| {
            context.ensure_not_recording()?;
            context.stream.seal();
            let outer = (context.state.clone(), std::mem::take(&mut context.instance));
            let header = context.new_header(ObjectKind::List, None);
            context.recorder = Some(Box::new(Recorder {
                body: Body::default(),
                loose: None,
                bytes: 0,
                header,
                outer,
            }));
            context.touched = Fields::NONE;
            Ok(())
        })
    }

    /// Ends the recording, and gives the list.
    ///
    /// # Errors
    /// `LimitExceeded` past 64 nested lists, or 16,777,216 steps in one call. The recording ends anyway.
    #[doc(alias = "glEndList")]
    pub fn end_list(&mut self) -> Result<List> {
        logged!(self, "end_list()");
        self.checked(|context| {
            let Recorder { body, bytes, header, .. } = context.stop_recording()?;
            let list = List::new(header);
            list.fill(body)?;
            list.header().set_size(bytes, true);
            Ok(list)
        })
    }

    /// Ends the recording, and makes it the new contents of `list`, also where other lists call that.
    /// If its share group has other contexts, it flushes.
    ///
    /// # Errors
    /// `Recursion` if the list would call itself. Then it stays as it was.
    pub fn end_list_into(&mut self, list: &List) -> Result<()> {
        logged!(self, "end_list_into({list:?})");
        self.checked(|context| {
            let Recorder { body, bytes, .. } = context.stop_recording()?;
            context.ensure_usable(list.header())?;
            if context.group.has_several_contexts() {
                // The others can call the new contents at once, and need the objects in them.
                context.submit();
            }
            list.fill(body)?;
            list.header().set_size(bytes, true);
            Ok(())
        })
    }

    fn stop_recording(&mut self) -> Result<Recorder> {
        let mut recorder = *self.recorder.take().ok_or_else(|| {
            error!(BadState, "no list is being recorded; call `begin_list` first")
        })?;
        (self.state, self.instance) = std::mem::take(&mut recorder.outer);
        self.changed = Fields::ALL;
        self.fit_window();
        recorder.bake_loose(self)?;
        Ok(recorder)
    }

    /// Whether a list is being recorded.
    pub fn is_recording(&self) -> bool {
        self.recorder.is_some()
    }

    pub(super) fn ensure_not_recording(&self) -> Result<()> {
        ensure!(
            self.recorder.is_none(),
            BadState,
            "a list is being recorded; call `end_list` first"
        );
        Ok(())
    }

    /// Lets `add` extend the recording, with the state that has been set since its last step.
    fn with_recorder(
        &mut self,
        add: impl FnOnce(&Self, &mut Recorder, StateChange) -> Result<()>,
    ) -> Result<()> {
        let Some(mut recorder) = self.recorder.take() else { return Ok(()) };
        let result = List::check_size(1, recorder.body.steps.len()).and_then(|()| {
            let touched = std::mem::take(&mut self.touched);
            recorder.body.touched |= touched;
            add(
                self,
                &mut recorder,
                (!touched.is_empty()).then(|| (touched, Box::new(self.state.clone()))),
            )
        });
        self.recorder = Some(recorder);
        result
    }

    pub(crate) fn record(&mut self, action: Action) -> Result<()> {
        self.with_recorder(|context, recorder, state| {
            recorder.bake_loose(context)?;
            recorder.body.steps.push(Step { state, instance: context.instance, action });
            Ok(())
        })
    }

    /// Moves the newest vertices of the stream's arrays into the list.
    pub(super) fn record_span(&mut self, span: Span) -> Result<()> {
        let result = self.with_recorder(|context, recorder, state| {
            let shape = context.stream.arrays.part(&span);
            let joins = |(loose, _, instance): &(Loose, _, Instance)| {
                state.is_none() && *instance == context.instance && loose.takes(&shape)
            };
            if !recorder.loose.as_ref().is_some_and(joins) {
                recorder.bake_loose(context)?;
            }
            recorder
                .loose
                .get_or_insert_with(|| (Loose::new(span.topology), state, context.instance))
                .0
                .add(&shape);
            Ok(())
        });
        self.stream.arrays.truncate(span.start);
        result
    }

    /// Draws a list. If a step fails, those after it are left out.
    #[doc(alias = "glCallList")]
    pub fn call_list(&mut self, list: &List) -> Result<()> {
        logged!(self, "call_list({list:?})");
        self.checked(|context| match context.recorder {
            Some(_) => context
                .ensure_usable(list.header())
                .and_then(|()| context.record(Action::Call(list.clone()))),
            None => context.replay(list, 1, &mut 0),
        })
    }

    fn replay(&mut self, list: &List, depth: usize, steps: &mut usize) -> Result<()> {
        self.ensure_usable(list.header())?;
        let body = list.body();
        *steps += body.steps.len();
        // A list that it calls may have been recorded again since it was measured.
        List::check_size(depth, *steps)?;
        self.stats.calls.list += 1;
        let (outer, base) = ((!body.touched.is_empty()).then(|| self.state.clone()), self.instance);
        let result = body.steps.iter().try_for_each(|step| {
            if let Some((fields, state)) = &step.state {
                self.copy_fields(state, *fields);
            }
            self.instance = within(&base, &step.instance);
            match &step.action {
                Action::Draw(mesh) => self.draw_mesh(mesh),
                Action::Call(inner) => self.replay(inner, depth + 1, steps),
                Action::Other(replay) => replay(self),
            }
        });
        self.instance = base;
        if let Some(outer) = &outer {
            self.copy_fields(outer, body.touched);
        }
        result
    }
}
