//! The variants of a program that have been written so far.

use std::sync::Arc;

use aglow_types::Result;
use aglow_types::program::{Spirv, VariantKey};
use foldhash::HashMap;
use parking_lot::Mutex;

/// SPIR-V suits every device, so a move to another renderer or a recovery writes none again.
#[derive(Default)]
pub(crate) struct Variants(Mutex<HashMap<VariantKey, Arc<Spirv>>>);

impl Variants {
    /// `key` must be cleared of what makes no difference to the program.
    pub fn get_or_write(
        &self,
        key: VariantKey,
        write: impl FnOnce() -> Result<Spirv>,
    ) -> Result<Arc<Spirv>> {
        if let Some(known) = self.0.lock().get(&key) {
            return Ok(known.clone());
        }
        let written = Arc::new(write()?);
        Ok(self.0.lock().entry(key).or_insert(written).clone())
    }
}
