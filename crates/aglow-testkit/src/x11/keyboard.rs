//! Key presses through XTEST, which clients cannot tell from a keyboard's.

use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt as _, InputFocus, KEY_PRESS_EVENT, KEY_RELEASE_EVENT};
use x11rb::protocol::xtest::ConnectionExt as _;

use super::client::{XClient, done};

/// A key, as an X11 keysym. A Latin-1 character converts to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key(pub u32);

impl Key {
    /// Escape.
    pub const ESCAPE: Self = Self(0xff1b);
    /// Return.
    pub const ENTER: Self = Self(0xff0d);
    /// Tab.
    pub const TAB: Self = Self(0xff09);
    /// The left arrow.
    pub const LEFT: Self = Self(0xff51);
    /// The up arrow.
    pub const UP: Self = Self(0xff52);
    /// The right arrow.
    pub const RIGHT: Self = Self(0xff53);
    /// The down arrow.
    pub const DOWN: Self = Self(0xff54);
    const SHIFT: Self = Self(0xffe1);
}

impl From<char> for Key {
    fn from(character: char) -> Self {
        Self(character.into())
    }
}

impl XClient {
    /// Focuses a window, then presses and releases a key, with Shift if it takes that.
    pub fn press_key(&self, window: u32, key: impl Into<Key>) {
        let (code, shifted) = self.key_code(key.into());
        let codes = if shifted { vec![self.key_code(Key::SHIFT).0, code] } else { vec![code] };
        let now = x11rb::CURRENT_TIME;
        done(self.connection.set_input_focus(InputFocus::PARENT, window, now));
        let presses = codes.iter().map(|&code| (KEY_PRESS_EVENT, code));
        let releases = codes.iter().rev().map(|&code| (KEY_RELEASE_EVENT, code));
        for (event, code) in presses.chain(releases) {
            done(self.connection.xtest_fake_input(event, code, now, x11rb::NONE, 0, 0, 0));
        }
    }

    fn key_code(&self, key: Key) -> (u8, bool) {
        let setup = self.connection.setup();
        let (first, last) = (setup.min_keycode, setup.max_keycode);
        let mapping = self.connection.get_keyboard_mapping(first, last - first + 1);
        let mapping = mapping.expect("ask for the keymap").reply().expect("read the keymap");
        let keys = mapping.keysyms.chunks(mapping.keysyms_per_keycode.into()).zip(first..=last);
        let at_level = |level| keys.clone().find(|(symbols, _)| symbols.get(level) == Some(&key.0));
        [0, 1]
            .into_iter()
            .find_map(|level| Some((at_level(level)?.1, level == 1)))
            .unwrap_or_else(|| panic!("the keyboard has no {key:x?}"))
    }
}

#[cfg(test)]
mod tests {
    use x11rb::protocol::Event;
    use x11rb::protocol::xproto::{ChangeWindowAttributesAux, EventMask};

    use super::*;
    use crate::{Requirement, XServer, wait_for};

    #[test]
    fn keys_and_close_requests_reach_the_window() {
        if Requirement::Xvfb.is_left_out() {
            return;
        }
        let server = XServer::start();
        let window = server.window(32, 32);
        let connection = &window.client().connection;
        let listen = ChangeWindowAttributesAux::new().event_mask(EventMask::KEY_PRESS);
        done(connection.change_window_attributes(window.id(), &listen));

        let user = server.client();
        user.press_key(window.id(), Key::ESCAPE);
        user.press_key(window.id(), 'A');
        user.request_close(window.id());

        let mut codes = Vec::new();
        let message = wait_for("the close request", || {
            match connection.poll_for_event().unwrap()? {
                Event::KeyPress(press) => codes.push(press.detail),
                Event::ClientMessage(message) => return Some(message),
                _ => {}
            }
            None
        });
        // Linux's codes for Escape, left Shift and A, plus X11's offset of 8.
        assert_eq!(codes, [9, 50, 38]);
        assert_eq!(message.data.as_data32()[0], user.atom("WM_DELETE_WINDOW"));
    }
}
