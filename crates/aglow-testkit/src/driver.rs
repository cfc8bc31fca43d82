//! The two software Vulkan drivers that every test runs on.

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;

use crate::{Requirement, manifests};

/// A software Vulkan driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Driver {
    /// Mesa's driver.
    Lavapipe,
    /// Google's driver.
    SwiftShader,
}

impl Driver {
    /// Both drivers. Tests loop over [`Driver::available`] instead.
    pub const ALL: [Self; 2] = [Self::Lavapipe, Self::SwiftShader];

    /// The drivers to test on: all but those that `cargo xtask test` said it left out.
    ///
    /// Panics, with the install command, if any other is missing.
    pub fn available() -> Vec<Self> {
        let wanted = Self::ALL.into_iter().filter(|driver| !driver.requirement().is_left_out());
        wanted.inspect(|driver| drop(driver.manifest())).collect()
    }

    /// A part of the name of this driver's device.
    pub fn renderer_name(self) -> &'static str {
        match self {
            Self::Lavapipe => "llvmpipe",
            Self::SwiftShader => "SwiftShader",
        }
    }

    /// The driver's manifest. Panics, with the install command, if there is none.
    pub fn manifest(self) -> PathBuf {
        let found = match self {
            Self::Lavapipe => manifests::lavapipe(),
            Self::SwiftShader => manifests::swiftshader(),
        };
        found.unwrap_or_else(|| self.requirement().missing())
    }

    /// A value for `VK_ICD_FILENAMES` that lists every available driver.
    pub fn icd_list() -> OsString {
        std::env::join_paths(Self::available().into_iter().map(Self::manifest))
            .expect("the manifests' paths hold no separator")
    }

    fn requirement(self) -> Requirement {
        match self {
            Self::Lavapipe => Requirement::Lavapipe,
            Self::SwiftShader => Requirement::SwiftShader,
        }
    }
}

impl fmt::Display for Driver {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Lavapipe => "lavapipe",
            Self::SwiftShader => "SwiftShader",
        })
    }
}
