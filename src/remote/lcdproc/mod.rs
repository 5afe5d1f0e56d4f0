//! A server for LCDproc protocol 0.3, answering as LCDd 0.5.9 does.
//!
//! `socket` is the only part with a thread. It cuts what clients send into `words`, and hands them to the core
//! in small batches. `clients` is the state that `commands` change and `draw` shows. Whether a screen reaches the
//! screen, and a key a client, is for the daemon to say.

pub(crate) mod clients;
mod commands;
mod draw;
mod light;
mod screen;
pub(crate) mod socket;
#[cfg(test)]
mod tests;
pub(crate) mod words;

use std::time::Duration;

pub(crate) use crate::menu::client_menus::MenuOwner as ClientId;

/// The protocol's unit of time.
const FRAME: Duration = Duration::from_millis(125);

/// `docs/lcdproc.md` states these. All but the first are for each client, so that none can use up another's.
mod limit {
    pub(crate) const CLIENTS: usize = 128;
    pub(crate) const LINE_BYTES: usize = 8192;
    pub(crate) const WORDS: usize = 40;
    pub(crate) const UNREAD_BYTES: usize = 512 * 1024;
    pub(crate) const SCREENS: usize = 64;
    /// On one screen.
    pub(crate) const WIDGETS: usize = 1024;
    /// Of frames, and of menus.
    pub(crate) const DEPTH: usize = 16;
    pub(crate) const MENU_ITEMS: usize = 1024;
    pub(crate) const KEYS: usize = 64;
    /// Of a key, and of a client or a screen in the menu.
    pub(crate) const NAME_BYTES: usize = 64;
    /// Of ids and text in all its screens, and again in its menu. Each widget counts for a little more.
    pub(crate) const STORED_BYTES: usize = 256 * 1024;
}

/// From the socket to the core.
#[derive(Debug)]
pub(crate) enum Input {
    Line(ClientId, words::Line),
    Gone(ClientId),
}

/// From the core to the socket.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Output {
    Send(ClientId, Vec<u8>),
    /// Once everything before it has been sent.
    Close(ClientId),
}
