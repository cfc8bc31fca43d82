//! A Bevy plugin that draws with Aglow.
