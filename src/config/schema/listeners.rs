//! `[lcdproc]` and `[prometheus]`.

use std::net::SocketAddr;

use super::tables;
use crate::config::values::{Optional, one_of, scalar};
use crate::protocol::units::Percent;
use crate::remote::lcdproc::Override;

tables! {
    /// Off unless `listen` is set.
    Listener {
        /// An address and port.
        listen: Optional<SocketAddr>,
    }

    /// Off unless `listen` is set.
    Lcdproc {
        /// An address and port.
        listen: Optional<SocketAddr>,
        /// The beating heart on clients' screens: "on", "off", or "open" to let each screen ask for it.
        heartbeat: Optional<Override>,
        /// The backlight on clients' screens: "on", "off", or "open" to let clients switch it.
        backlight: Optional<Override>,
        /// The backlight, in percent, while it is off for a client's screen.
        off_brightness: Optional<Percent>,
    }
}

scalar!(Override, { "type": ["string", "boolean"], "examples": ["open", "on", "off"] }, read_override);

fn read_override(text: &str) -> Result<Override, String> {
    let words = [
        ("open", Override::Open),
        ("on", Override::On),
        ("off", Override::Off),
    ];
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" => Ok(Override::On),
        "false" | "no" => Ok(Override::Off),
        _ => one_of(text, "a mode", &words),
    }
}
