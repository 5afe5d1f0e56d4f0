//! A server for LCDproc protocol 0.3, answering as LCDd 0.5.9 does.
//!
//! `socket` is the only part with a thread. It cuts what clients send into `words`, and hands them
//! to the core in small batches. `clients` is the state that `commands` change and `draw` shows.
//! The daemon decides which screen is on the display, and which keys reach a client.

pub(crate) mod clients;
mod commands;
mod connection;
mod draw;
mod icons;
mod light;
mod motion;
mod screen;
mod settings;
pub(crate) mod socket;
#[cfg(test)]
mod tests;
pub(crate) mod words;

pub(crate) use self::settings::{Override, Settings};
pub(crate) use crate::menu::client_menus::MenuOwner as ClientId;

/// `docs/lcdproc.md` states these. All but the first are for each client, so that none can use up
/// another's.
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
    /// Of ids and text in all its screens, and again in its menu. Each widget counts for a little
    /// more.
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
