//! `[[page]]`.

use std::time::Duration;

use super::tables;
use crate::config::values::{At, Optional, Value};
use crate::protocol::screen::Size;
use crate::scope::Each;

tables! {
    /// One page.
    Page {
        name: Optional<String>,
        /// One template for each row.
        lines: Vec<At<Value<String>>>,
        /// In place of `rotate`.
        duration: Optional<Duration>,
        /// Show it only on a display of this size.
        size: Optional<Size>,
        /// Show it only while this condition holds.
        when: Optional<String>,
        /// Make a page for each of these.
        each: Optional<Each>,
        /// Repeat the lines on one page for each of these.
        list: Optional<Each>,
        /// A line above the others, not repeated.
        title: Optional<String>,
    }
}
