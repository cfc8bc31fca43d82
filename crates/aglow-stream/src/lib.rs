//! Internal to Aglow: the command stream and its batcher.
