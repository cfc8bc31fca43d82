//! AGL's resource model on Vulkan, with automatic batching.
