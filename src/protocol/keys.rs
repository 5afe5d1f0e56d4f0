//! The keys, the two keypads, and how each keypad numbers its keys on the wire.

use std::fmt;
use std::str::FromStr;

use super::parse::ParseError;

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
        match self {
            Self::Up => "up",
            Self::Down => "down",
            Self::Left => "left",
            Self::Right => "right",
            Self::Enter => "enter",
            Self::Exit => "exit",
        }
    }

    pub(crate) fn is_arrow(self) -> bool {
        !matches!(self, Self::Enter | Self::Exit)
    }

    fn bit(self) -> u8 {
        1 << self as u8
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Key {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let name = text.trim().to_ascii_lowercase();
        if matches!(name.as_str(), "esc" | "escape" | "cancel") {
            return Ok(Self::Exit);
        }
        Self::ALL
            .into_iter()
            .find(|key| key.name() == name)
            .ok_or_else(|| ParseError::Key(text.into()))
    }
}

/// The keys of a four-key keypad: upper left, upper right, lower left and lower right.
const CORNERS: [Key; 4] = [Key::Up, Key::Enter, Key::Down, Key::Exit];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keypad {
    None,
    /// Up and Down on the left, Enter and Exit on the right.
    Four,
    Six,
}

impl Keypad {
    /// Its keys, from the lowest bit of a mask in commands 23, 24 and 30 to the highest.
    fn mask_order(self) -> &'static [Key] {
        match self {
            Self::None => &[],
            Self::Four => &CORNERS,
            Self::Six => &[
                Key::Up,
                Key::Enter,
                Key::Exit,
                Key::Left,
                Key::Right,
                Key::Down,
            ],
        }
    }

    pub(super) fn keys(self) -> KeySet {
        self.decode_mask(0xff)
    }

    /// The mask that stands for `keys` on the wire. Keys that this keypad lacks are left out.
    pub(super) fn encode_mask(self, keys: KeySet) -> u8 {
        let mut mask = 0;
        for (bit, &key) in self.mask_order().iter().enumerate() {
            if keys.contains(key) {
                mask |= 1 << bit;
            }
        }
        mask
    }

    /// The keys in a mask from the wire. Bits that stand for no key are ignored.
    pub(super) fn decode_mask(self, mask: u8) -> KeySet {
        let mut keys = KeySet::NONE;
        for (bit, &key) in self.mask_order().iter().enumerate() {
            keys.set(key, mask & (1 << bit) != 0);
        }
        keys
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyEvent {
    Pressed(Key),
    Released(Key),
}

impl KeyEvent {
    /// The event in a key report. Six-key keypads use codes 1 to 12, and four-key keypads 13 to 20.
    pub(crate) fn from_code(code: u8) -> Option<Self> {
        let code = usize::from(code);
        match code {
            1..=6 => Some(Self::Pressed(Key::ALL[code - 1])),
            7..=12 => Some(Self::Released(Key::ALL[code - 7])),
            13..=16 => Some(Self::Pressed(CORNERS[code - 13])),
            17..=20 => Some(Self::Released(CORNERS[code - 17])),
            _ => None,
        }
    }
}

/// A set of keys, the same on every model. `Keypad` turns it into a mask for the wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct KeySet(u8);

impl KeySet {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const ALL: Self = Self(0x3f);

    pub(crate) fn contains(self, key: Key) -> bool {
        self.0 & key.bit() != 0
    }

    pub(crate) fn set(&mut self, key: Key, member: bool) {
        if member {
            self.0 |= key.bit();
        } else {
            self.0 &= !key.bit();
        }
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Key> {
        Key::ALL.into_iter().filter(move |&key| self.contains(key))
    }
}
