//! `[keypad]` and `[[menu]]`.

use std::time::Duration;

use super::{Argv, tables};
use crate::config::values::{At, EditorKind, Optional, Value};
use crate::protocol::keys::Key;

tables! {
    /// The menu's PIN and time-out.
    Keypad {
        /// 4 to 16 arrow keys that guard power, commands and the fans.
        pin: Option<At<Vec<Value<Key>>>>,
        /// Time with no key until the menu closes.
        menu_timeout: Optional<Duration>,
    }

    /// A submenu, or a command with an optional editor.
    Entry {
        label: Optional<String>,
        /// A submenu's entries.
        items: Vec<At<Entry>>,
        /// A program and its arguments. An editor's values are added as further arguments.
        command: Argv,
        timeout: Optional<Duration>,
        /// Ask before running it.
        confirm: Optional<bool>,
        /// Ask for a value first.
        edit: Optional<EditorKind>,
        /// A template for the value that the editor starts at.
        value: Optional<String>,
        /// For a choice.
        choices: Option<At<Vec<Value<String>>>>,
        /// For a number.
        min: Optional<i64>,
        /// For a number.
        max: Optional<i64>,
        /// For a number.
        step: Optional<i64>,
        /// For text: the most characters.
        length: Optional<i64>,
    }
}
