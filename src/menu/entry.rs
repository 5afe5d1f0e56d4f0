//! What the config adds to the menu: the user's entries, the power entries and the PIN.

use std::time::Duration;

use super::editors::{Editor, Network, Number, Options, Text};
use crate::protocol::command::PowerAction;
use crate::protocol::keys::Key;
use crate::screen::template::Template;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Setup {
    pub entries: Vec<Entry>,
    /// Empty if there is no PIN.
    pub pin: Vec<Key>,
    /// Idle time until the menu closes.
    pub timeout: Duration,
    /// The command behind Reboot. If it is empty, the menu has no such entry.
    pub reboot: Vec<String>,
    /// Likewise for Shut down.
    pub shutdown: Vec<String>,
    /// Whether to offer Hard reset and Hard power-off.
    pub atx: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub label: String,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Action {
    Submenu(Vec<Entry>),
    Command(Command),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Command {
    /// The editor's values are added as further arguments.
    pub argv: Vec<String>,
    pub timeout: Duration,
    pub confirm: bool,
    pub edit: Option<Edit>,
    /// What the editor starts at.
    pub value: Option<Template>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Edit {
    Toggle,
    Choice(Vec<String>),
    Number { min: i64, max: i64, step: i64 },
    Text { length: usize },
    Ipv4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PowerItem {
    Reboot,
    Shutdown,
    HardReset,
    HardOff,
}

impl Setup {
    /// A path has one index for each level of the menu.
    pub(crate) fn entry(&self, path: &[usize]) -> Option<&Entry> {
        let (last, parents) = path.split_last()?;
        self.entries_at(parents).get(*last)
    }

    pub(crate) fn entries_at(&self, path: &[usize]) -> &[Entry] {
        match self.entry(path) {
            Some(Entry {
                action: Action::Submenu(entries),
                ..
            }) => entries,
            None if path.is_empty() => &self.entries,
            _ => &[],
        }
    }

    /// The label and the command of an entry that is not a submenu.
    pub(crate) fn command(&self, path: &[usize]) -> Option<(&str, &Command)> {
        match self.entry(path)? {
            Entry {
                label,
                action: Action::Command(command),
            } => Some((label, command)),
            _ => None,
        }
    }

    /// Every editor's starting value, at any depth.
    pub(crate) fn values(&self) -> Vec<&Template> {
        let mut values = Vec::new();
        let mut waiting: Vec<_> = self.entries.iter().collect();
        while let Some(entry) = waiting.pop() {
            match &entry.action {
                Action::Submenu(entries) => waiting.extend(entries),
                Action::Command(command) => values.extend(&command.value),
            }
        }
        values
    }
}

impl Edit {
    /// An editor at `value`, or at its beginning if that makes no sense to it.
    pub(crate) fn editor(&self, value: &str) -> Editor {
        let value = value.trim();
        match self {
            Self::Toggle => {
                let on = ["on", "1", "true", "yes", "up", "enabled", "active"]
                    .iter()
                    .any(|word| value.eq_ignore_ascii_case(word));
                Editor::Options(Options::new(
                    vec!["off".into(), "on".into()],
                    usize::from(on),
                ))
            }
            Self::Choice(choices) => {
                let index = choices
                    .iter()
                    .position(|choice| choice.eq_ignore_ascii_case(value));
                Editor::Options(Options::new(choices.clone(), index.unwrap_or(0)))
            }
            &Self::Number { min, max, step } => {
                let number = value
                    .trim_end_matches(|c: char| !c.is_ascii_digit())
                    .parse::<f64>();
                Editor::Number(Number::new(
                    number.map_or(min, |number| number.round() as i64),
                    min,
                    max,
                    step,
                ))
            }
            &Self::Text { length } => Editor::Text(Text::argument(value, length)),
            Self::Ipv4 => Editor::Network(Network::new(value)),
        }
    }
}

impl PowerItem {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Reboot => "Reboot",
            Self::Shutdown => "Shut down",
            Self::HardReset => "Hard reset",
            Self::HardOff => "Hard power-off",
        }
    }

    pub(crate) fn question(self) -> &'static str {
        match self {
            Self::Reboot => "Reboot host?",
            Self::Shutdown => "Shut down host?",
            Self::HardReset => "HARD reset host?",
            Self::HardOff => "CUT host power?",
        }
    }

    /// What the panel says once it is under way.
    pub(crate) fn progress(self) -> &'static str {
        match self {
            Self::Reboot => "Rebooting",
            Self::Shutdown => "Shutting down",
            Self::HardReset => "Resetting host",
            Self::HardOff => "Cutting power",
        }
    }

    /// What the module does for it, if it is not a command.
    pub(crate) fn hard(self) -> Option<PowerAction> {
        match self {
            Self::Reboot | Self::Shutdown => None,
            Self::HardReset => Some(PowerAction::ResetHost),
            Self::HardOff => Some(PowerAction::PowerOffHost),
        }
    }
}
