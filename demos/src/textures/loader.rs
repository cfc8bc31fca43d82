//! A thread that uploads through a context of its own.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

use aglow::{BlockLayout, Context, Stats, Texture};
use anyhow::{Context as _, Result};

const GONE: &str = "the loader thread has ended";

pub struct Loader {
    jobs: Option<Sender<(Texture, Vec<u8>)>>,
    results: Receiver<aglow::Result<Stats>>,
    thread: Option<JoinHandle<()>>,
    is_busy: bool,
}

impl Loader {
    pub fn start(mut context: Context, rows: BlockLayout) -> Self {
        let (jobs, inbox) = channel::<(Texture, Vec<u8>)>();
        let (outbox, results) = channel();
        let thread = std::thread::spawn(move || {
            for (texture, bytes) in inbox {
                // The flush is what shows the new pixels to the other context.
                let done = context
                    .update_texture(&texture, (0, 0), rows.pixels(&bytes))
                    .and_then(|()| context.flush());
                if outbox.send(done.map(|()| context.take_stats())).is_err() {
                    break;
                }
            }
        });
        Self { jobs: Some(jobs), results, thread: Some(thread), is_busy: false }
    }

    pub fn send(&mut self, texture: &Texture, bytes: &[u8]) -> Result<()> {
        self.is_busy = true;
        let job = (texture.clone(), bytes.to_vec());
        self.jobs.as_ref().and_then(|jobs| jobs.send(job).ok()).context(GONE)
    }

    /// Waits for the upload that is under way, and gives what it took.
    pub fn wait(&mut self) -> Result<Stats> {
        match std::mem::take(&mut self.is_busy) {
            true => Ok(self.results.recv().context(GONE)??),
            false => Ok(Stats::default()),
        }
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        self.jobs = None;
        self.thread.take().map(JoinHandle::join);
    }
}
