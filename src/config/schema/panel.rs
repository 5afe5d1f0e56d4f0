//! `[panel]`.

use super::tables;
use crate::config::values::{Auto, Optional};
use crate::panel::address::Device;
use crate::protocol::model::Model;

tables! {
    /// Which module to use.
    Panel {
        /// "auto" looks at Crystalfontz USB ports only.
        device: Optional<Device>,
        /// Needed only for a CFA634 that is not on USB.
        model: Optional<Auto<Model>>,
        baud: Optional<Auto<u32>>,
        /// Pass over fans, ATX and the watchdog, without an alert, on a model that lacks them.
        ignore_missing: Optional<bool>,
    }
}
