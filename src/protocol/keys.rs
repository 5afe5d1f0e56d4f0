//! The six keys, and their two numberings on the wire.

use std::fmt;
use std::str::FromStr;

/// In the order of their report codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Key {
    Up,
    Down,
    Left,
    Right,
    Enter,
    Exit,
}

impl Key {
    pub(crate) const ALL: [Self; 6] = [
        Self::Up,
        Self::Down,
        Self::Left,
        Self::Right,
        Self::Enter,
        Self::Exit,
    ];

    pub(crate) fn name(self) -> &'static str {
        ["up", "down", "left", "right", "enter", "exit"][self as usize]
    }

    pub(crate) fn is_arrow(self) -> bool {
        !matches!(self, Self::Enter | Self::Exit)
    }

    fn bit(self) -> u8 {
        [0x01, 0x20, 0x08, 0x10, 0x02, 0x04][self as usize]
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Key {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_ascii_lowercase();
        let name = if matches!(name.as_str(), "esc" | "escape" | "cancel") {
            "exit"
        } else {
            &name
        };
        Self::ALL
            .into_iter()
            .find(|key| key.name() == name)
            .ok_or_else(|| {
                format!("{text:?} is not a key: use up, down, left, right, enter or exit")
            })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyEvent {
    Pressed(Key),
    Released(Key),
}

impl KeyEvent {
    pub(crate) fn from_code(code: u8) -> Option<Self> {
        match code {
            1..=6 => Some(Self::Pressed(Key::ALL[usize::from(code - 1)])),
            7..=12 => Some(Self::Released(Key::ALL[usize::from(code - 7)])),
            _ => None,
        }
    }
}

/// A set of keys, in the bit order of commands 23, 24 and 30.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct KeySet(u8);

impl KeySet {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const ALL: Self = Self(0x3f);

    /// Bits that stand for no key are dropped.
    pub(crate) fn from_bits(bits: u8) -> Self {
        Self(bits & Self::ALL.0)
    }

    pub(crate) fn bits(self) -> u8 {
        self.0
    }

    pub(crate) fn contains(self, key: Key) -> bool {
        self.0 & key.bit() != 0
    }

    pub(crate) fn set(&mut self, key: Key, member: bool) {
        self.0 = if member {
            self.0 | key.bit()
        } else {
            self.0 & !key.bit()
        };
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Key> {
        Key::ALL.into_iter().filter(move |&key| self.contains(key))
    }
}
