//! A chosen pixel format.

use std::fmt;
use std::sync::Arc;

use aglow_types::format::ScreenFormat;
use aglow_types::{Result, ensure};

use crate::Library;

/// The buffers that a context's drawables get, on each renderer that can serve the request.
#[doc(alias = "AGLPixelFormat", alias = "aglDestroyPixelFormat")]
#[derive(Clone)]
pub struct PixelFormat {
    library: Library,
    screens: Arc<[ScreenFormat]>,
}

impl PixelFormat {
    pub(crate) fn new(library: Library, screens: Arc<[ScreenFormat]>) -> Self {
        Self { library, screens }
    }

    /// Its virtual screens, best first. There is at least one.
    #[doc(
        alias = "aglDescribePixelFormat",
        alias = "aglNextPixelFormat",
        alias = "aglDevicesOfPixelFormat"
    )]
    pub fn screens(&self) -> &[ScreenFormat] {
        &self.screens
    }

    /// Virtual screen 0, on which a new share group starts.
    pub fn best(&self) -> &ScreenFormat {
        &self.screens[0]
    }

    /// The library that chose it.
    pub fn library(&self) -> &Library {
        &self.library
    }

    /// Each virtual screen's place among the library's adapters.
    pub(crate) fn adapters(&self) -> impl Iterator<Item = usize> {
        self.screens.iter().map(|screen| self.library.adapter_of(screen.renderer()))
    }

    /// Checks that `other` can serve in a share group that was made with this.
    pub(crate) fn ensure_same_renderers(&self, other: &Self) -> Result<()> {
        let names = |format: &Self| {
            Vec::from_iter(format.screens.iter().map(|screen| screen.renderer().name().to_owned()))
        };
        ensure!(
            Arc::ptr_eq(&other.library.0, &self.library.0),
            Mismatch,
            "the format comes from another `Library`; choose both formats from one"
        );
        ensure!(
            other.screens.len() == self.screens.len()
                && other.adapters().all(|theirs| self.adapters().any(|own| own == theirs)),
            Mismatch,
            "the format's renderers are {:?}, and the share group's are {:?}; ask for formats that the same renderers serve",
            names(other),
            names(self)
        );
        Ok(())
    }

    /// The virtual screen on `adapter`, or else the best.
    pub(crate) fn on(&self, adapter: usize) -> &ScreenFormat {
        &self.screens[self.adapters().position(|other| other == adapter).unwrap_or(0)]
    }
}

impl fmt::Debug for PixelFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PixelFormat").field(&self.screens).finish()
    }
}
