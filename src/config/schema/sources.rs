//! `[source.NAME]`.

use std::time::Duration;

use super::{Argv, tables};
use crate::config::values::Optional;

tables! {
    /// A metric from the first line of a file or of a command's output.
    Source {
        file: Optional<String>,
        /// A program and its arguments. No shell sees them.
        command: Argv,
        interval: Optional<Duration>,
        timeout: Optional<Duration>,
        /// Multiplies a number.
        scale: Optional<f64>,
    }
}
