//! Commands whose answers the caller waits for.

use std::fmt;

use aglow_stream::{Command, Id, Outcome, Reply};
use aglow_types::{Error, ErrorKind, Result, ensure, error};

use super::Recorder;

/// A point in a context's work, which the CPU can wait for.
#[doc(alias = "GL_APPLE_fence")]
#[derive(Clone)]
pub struct Fence(pub(crate) Pending);

/// The answer to a command, once that has been submitted.
#[derive(Clone)]
pub(crate) struct Pending {
    pub reply: Reply,
    pub group: Id,
}

impl Pending {
    pub fn is_done(&self) -> bool {
        let is_done = |outcome: &Outcome| outcome.done.is_done().unwrap_or(true);
        self.reply.get().is_some_and(|outcome| outcome.as_ref().map_or(true, is_done))
    }
}

impl Fence {
    /// Whether the GPU has passed it. That cannot happen before its context is flushed.
    pub fn is_done(&self) -> bool {
        self.0.is_done()
    }
}

impl fmt::Debug for Fence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fence").field("done", &self.is_done()).finish()
    }
}

impl Recorder {
    /// Records a command that answers.
    pub fn request(&mut self, command: impl FnOnce(Reply) -> Command) -> Pending {
        let reply = Reply::default();
        self.encoder.push(command(reply.clone()));
        Pending { reply, group: self.member.group.id }
    }

    /// The finished command's outcome, or `None` if that went with a device that has been replaced.
    pub fn wait_for<'a>(&mut self, pending: &'a Pending) -> Result<Option<&'a Outcome>> {
        ensure!(
            pending.group == self.member.group.id,
            ForeignObject,
            "that fence or readback belongs to another share group; use a context of its own"
        );
        if pending.reply.get().is_none() {
            self.submit();
            self.member.group.drain();
        }
        match pending.reply.get() {
            None => Err(error!(
                Unflushed,
                "that fence or readback has not been flushed; call `flush` on the context that made it"
            )),
            Some(Err(error)) => {
                // This call reports it, so it is no longer deferred.
                self.member.forget_error(error);
                Err(error.clone())
            }
            Some(Ok(outcome)) => {
                Ok(self.member.group.wait(&*outcome.done, &mut self.stats)?.then_some(outcome))
            }
        }
    }

    /// Whether the error is the loss of a device that has been replaced.
    pub fn has_recovered_from(&self, error: &Error) -> bool {
        error.kind() == ErrorKind::DeviceLost && self.member.group.ensure_alive().is_ok()
    }

    /// Repeats a blocking read until the device outlives it.
    pub fn despite_loss<T>(&mut self, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        loop {
            match read(self) {
                Err(error) if self.has_recovered_from(&error) => {}
                result => return result,
            }
        }
    }
}
