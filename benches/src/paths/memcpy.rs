//! The limit for a path that copies the caller's bytes once.

use std::hint::black_box;
use std::sync::Arc;

use anyhow::Result;

use super::{Counters, Opened, Path};
use crate::picture::Picture;
use crate::work::uploads::Uploads;

struct Memcpy {
    work: Arc<Uploads>,
    copy: Vec<u8>,
    copied: u64,
}

pub fn uploads(work: &Arc<Uploads>) -> Opened {
    Ok(Box::new(Memcpy { work: work.clone(), copy: vec![0; work.frames[0].len()], copied: 0 }))
}

impl Path for Memcpy {
    fn record(&mut self, phase: usize) -> Result<()> {
        black_box(&mut self.copy).copy_from_slice(&self.work.frames[phase]);
        self.copied += self.copy.len() as u64;
        Ok(())
    }

    fn submit(&mut self) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }

    fn picture(&mut self) -> Result<Picture> {
        Ok(self.work.picture(&self.copy))
    }

    fn counters(&mut self) -> Counters {
        Counters { bytes_uploaded: Some(self.copied), ..Counters::default() }
    }
}
