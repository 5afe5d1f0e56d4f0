//! What `[lcdproc]` in the config sets.

use std::net::SocketAddr;

use crate::protocol::units::Percent;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Settings {
    /// `None` turns the server off.
    pub listen: Option<SocketAddr>,
    pub heartbeat: Override,
    pub backlight: Override,
    /// The backlight while it is "off" for a client's screen.
    pub off_brightness: Percent,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            listen: None,
            heartbeat: Override::Open,
            backlight: Override::Open,
            off_brightness: Percent::ZERO,
        }
    }
}

/// Whether the config or the clients decide something, in the words of LCDd.conf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Override {
    /// The clients decide.
    Open,
    On,
    Off,
}

impl Override {
    /// `None` if the clients decide.
    pub(super) fn forced(self) -> Option<bool> {
        match self {
            Self::Open => None,
            Self::On => Some(true),
            Self::Off => Some(false),
        }
    }
}
