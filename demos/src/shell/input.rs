//! Keys and the mouse, as demos see them.

use aglow::winit::event::{MouseButton, MouseScrollDelta, WindowEvent};
use aglow::winit::keyboard::{self, NamedKey};
use glam::Vec2;

const PIXELS_PER_NOTCH: f32 = 40.0;

/// A pressed key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    /// A key that types something, the space bar too. Letters are in lower case.
    Char(char),
    /// The left arrow.
    Left,
    /// The right arrow.
    Right,
    /// The up arrow.
    Up,
    /// The down arrow.
    Down,
}

/// What the mouse did, in pixels from the window's bottom left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pointer {
    /// The left button went down here.
    Press(Vec2),
    /// It moved this far with the left button down.
    Drag(Vec2),
    /// The wheel turned this many notches away from the user.
    Wheel(f32),
}

pub(super) enum Input {
    Quit,
    ToggleStats,
    Key(Key),
    Pointer(Pointer),
}

/// Turns winit's events into inputs.
#[derive(Default)]
pub(super) struct Translator {
    position: Vec2,
    dragging: bool,
}

impl Translator {
    pub fn translate(&mut self, event: &WindowEvent, window_height: u32) -> Option<Input> {
        let pointer = match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => return Some(Input::Quit),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } => {
                return key_input(&event.logical_key).filter(|_| event.state.is_pressed());
            }
            WindowEvent::MouseInput { button: MouseButton::Left, state, .. } => {
                self.dragging = state.is_pressed();
                self.dragging.then_some(Pointer::Press(self.position))
            }
            WindowEvent::CursorMoved { position, .. } => {
                let now = Vec2::new(position.x as f32, window_height as f32 - position.y as f32);
                let before = std::mem::replace(&mut self.position, now);
                self.dragging.then_some(Pointer::Drag(now - before))
            }
            WindowEvent::MouseWheel { delta, .. } => Some(Pointer::Wheel(match delta {
                MouseScrollDelta::LineDelta(_, notches) => *notches,
                MouseScrollDelta::PixelDelta(pixels) => pixels.y as f32 / PIXELS_PER_NOTCH,
            })),
            _ => None,
        };
        pointer.map(Input::Pointer)
    }
}

fn key_input(key: &keyboard::Key) -> Option<Input> {
    Some(Input::Key(match key.as_ref() {
        keyboard::Key::Named(NamedKey::Escape) => return Some(Input::Quit),
        keyboard::Key::Named(NamedKey::F1) | keyboard::Key::Character("i" | "I") => {
            return Some(Input::ToggleStats);
        }
        keyboard::Key::Named(NamedKey::ArrowLeft) => Key::Left,
        keyboard::Key::Named(NamedKey::ArrowRight) => Key::Right,
        keyboard::Key::Named(NamedKey::ArrowUp) => Key::Up,
        keyboard::Key::Named(NamedKey::ArrowDown) => Key::Down,
        keyboard::Key::Named(NamedKey::Space) => Key::Char(' '),
        keyboard::Key::Character(text) => Key::Char(text.chars().next()?.to_ascii_lowercase()),
        _ => return None,
    }))
}
