//! Internal to Aglow: the Vulkan executor.
