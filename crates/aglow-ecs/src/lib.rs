//! Draws any bevy_ecs world with Aglow.
