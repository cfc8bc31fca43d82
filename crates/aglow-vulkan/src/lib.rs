//! Internal to Aglow: the Vulkan executor. It has no stable API.
//!
//! It trusts the streams that it is given: `aglow` has checked every range, index and size in them.

#![allow(missing_docs, reason = "internal: items are documented where the name is not enough")]

mod adapter;
mod allocation;
mod capabilities;
mod descriptors;
mod device;
mod executor;
#[cfg(feature = "faults")]
pub mod faults;
mod fence;
mod formats;
mod gpu;
mod host_block;
mod host_image;
mod instance;
mod loader;
mod pipeline;
mod pool;
mod samplers;
mod streaming;
mod surface;
mod swapchain;
mod vertex_input;
mod xcb;

pub use adapter::Adapter;
pub use capabilities::Capabilities;
pub use executor::{Progress, Residents};
pub use formats::FormatUsage;
pub use gpu::{Gpu, MAX_BYTES_IN_FLIGHT};
pub use host_block::HostBlock;
pub use instance::{Instance, InstanceOptions, Messages};
pub use pool::{MAX_POOLED_BYTES, Mapped};
pub use streaming::copy_past_cache;
pub use surface::WindowSurface;
pub use swapchain::{Alpha, Presenter, SwapchainConfig, SwapchainRequest};
