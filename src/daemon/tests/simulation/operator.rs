//! Someone at the keypad. Random keys alone would hardly ever reach a power question, so mostly they head for one.

use std::collections::VecDeque;

use super::Dice;
use super::plan::PIN;
use crate::emulator::Module;
use crate::protocol::keys::Key;
use crate::testing::keys;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ConfirmedAction {
    Reboot,
    Shutdown,
    Reset,
    PowerOff,
}

impl ConfirmedAction {
    pub(super) const ALL: [Self; 4] = [Self::Reboot, Self::Shutdown, Self::Reset, Self::PowerOff];
}

/// The emulator's screen, as far as it is letters and digits.
pub(super) struct Sight(pub Vec<String>);

impl Sight {
    pub(super) fn of(module: &Module) -> Self {
        let size = module.spec().size;
        let letter = |&code: &u8| {
            if (32..127).contains(&code) {
                code as char
            } else {
                '>'
            }
        };
        let rows = module.screen().codes;
        Self(
            rows[..size.rows]
                .iter()
                .map(|row| row[..size.columns].iter().map(letter).collect())
                .collect(),
        )
    }

    fn shows(&self, text: &str) -> bool {
        self.0.iter().any(|row| row.contains(text))
    }

    pub(super) fn question(&self) -> Option<ConfirmedAction> {
        let questions = [
            ("Reboot host?", ConfirmedAction::Reboot),
            ("Shut down host?", ConfirmedAction::Shutdown),
            ("HARD reset host?", ConfirmedAction::Reset),
            ("CUT host power?", ConfirmedAction::PowerOff),
        ];
        questions
            .into_iter()
            .find(|(text, _)| self.shows(text))
            .map(|(_, deed)| deed)
    }

    pub(super) fn is_on_yes(&self) -> bool {
        self.shows(" No     >Yes")
    }

    fn selected(&self) -> Option<&str> {
        self.0.iter().find_map(|row| {
            row.strip_prefix('>')
                .filter(|rest| rest.starts_with(char::is_alphabetic))
        })
    }
}

#[derive(Default)]
pub(super) struct Operator {
    pub knows_pin: bool,
    /// Keys that will be pressed whatever the screen shows.
    from_memory: VecDeque<Key>,
}

impl Operator {
    /// From wherever the menu is to a Yes, as on a panel that has frozen.
    pub(super) fn type_blind(&mut self) {
        self.from_memory = keys("XXXX EUUE ERE").collect();
    }

    pub(super) fn is_typing(&self) -> bool {
        !self.from_memory.is_empty()
    }

    pub(super) fn next_key(&mut self, sight: &Sight, dice: &mut Dice) -> Key {
        if let Some(key) = self.from_memory.pop_front() {
            return key;
        }
        let is_power = |row: &str| {
            ["Reboot", "Shut down", "Hard "]
                .iter()
                .any(|item| row.starts_with(item))
        };
        match sight.selected() {
            _ if dice.chance(15) => dice.pick(&Key::ALL),
            _ if sight.is_on_yes() => dice.pick(&[Key::Enter, Key::Enter, Key::Left, Key::Exit]),
            _ if sight.question().is_some() => {
                dice.pick(&[Key::Right, Key::Right, Key::Down, Key::Enter])
            }
            _ if sight.shows("arrows, then") => {
                self.from_memory = keys(if self.knows_pin { PIN } else { "UD" })
                    .chain([Key::Enter])
                    .collect();
                self.next_key(sight, dice)
            }
            Some(row) if is_power(row) => dice.pick(&[Key::Enter, Key::Down]),
            Some(row) if ["Power", "Manual"].iter().any(|item| row.starts_with(item)) => Key::Enter,
            Some(_) => dice.pick(&[
                Key::Up,
                Key::Up,
                Key::Up,
                Key::Up,
                Key::Up,
                Key::Up,
                Key::Exit,
            ]),
            None => Key::Enter,
        }
    }
}
