//! `[lcdproc]` and `[prometheus]`.

use std::net::SocketAddr;

use super::tables;
use crate::config::values::Optional;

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
    }
}
