//! The menu's lists, and what their rows stand for.

use super::client_menus::ItemRef;
use super::entry::PowerItem;
use crate::settings::Setting;

/// Names one of the menu's lists.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum MenuId {
    Top,
    Pages,
    Alerts,
    Health,
    Temperatures,
    Fans,
    Fan(usize),
    Display,
    Power,
    About,
    /// A submenu from the config, by the indices that lead to it.
    User(Vec<usize>),
    Client(ItemRef),
}

/// What Enter does on a row. It also tells the row from the others in its list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Choice {
    /// The row only informs. This holds its label.
    Nothing(String),
    Open(MenuId),
    /// By its label.
    Page(String),
    /// By its id.
    Alert(String),
    /// By its id.
    HealthCheck(String),
    Setting(Setting),
    ManualFan(usize),
    AutomaticFan(usize),
    SelfTest,
    Power(PowerItem),
    /// An entry from the config, by the indices that lead to it.
    Command(Vec<usize>),
    ClientItem(ItemRef),
}

impl Choice {
    /// The PIN guards power, commands and whatever can lower cooling. Going back to automatic can: the fan may have
    /// been sped up by hand. The self-test only speeds fans up.
    pub(super) fn needs_pin(&self) -> bool {
        match self {
            Self::Power(_) | Self::Command(_) => true,
            Self::ManualFan(_) | Self::AutomaticFan(_) => true,
            Self::Nothing(_)
            | Self::Open(_)
            | Self::Page(_)
            | Self::Alert(_)
            | Self::HealthCheck(_)
            | Self::Setting(_)
            | Self::SelfTest
            | Self::ClientItem(_) => false,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    pub label: String,
    /// Shown at the right.
    pub value: String,
    pub choice: Choice,
}

impl Row {
    pub(super) fn new(label: impl Into<String>, value: impl Into<String>, choice: Choice) -> Self {
        Self {
            label: label.into(),
            value: value.into(),
            choice,
        }
    }

    /// A row on which Enter does nothing.
    pub(super) fn fact(label: &str, value: impl Into<String>) -> Self {
        Self::new(label, value, Choice::Nothing(label.to_owned()))
    }
}
