//! Someone at the keypad. Random keys alone would hardly ever reach a power question, so mostly they head for one.

use std::collections::VecDeque;

use super::dice::Dice;
use super::plan::pin_for;
use crate::emulator::Module;
use crate::protocol::keys::Key;
use crate::protocol::model::Spec;
use crate::testing::keys;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ConfirmedAction {
    Reboot,
    Shutdown,
    Reset,
    PowerOff,
}

/// What someone in front of the module can read. Every symbol reads as `>`.
pub(super) struct ScreenText {
    rows: Vec<String>,
}

impl ScreenText {
    pub(super) fn of(module: &Module) -> Self {
        let size = module.spec().size;
        let read = |&code: &u8| {
            if (32..127).contains(&code) {
                char::from(code)
            } else {
                '>'
            }
        };
        let mut rows = Vec::new();
        for codes in &module.screen().codes[..size.rows] {
            rows.push(codes[..size.columns].iter().map(read).collect());
        }
        Self { rows }
    }

    fn shows(&self, text: &str) -> bool {
        self.rows.iter().any(|row| row.contains(text))
    }

    pub(super) fn question(&self) -> Option<ConfirmedAction> {
        let questions = [
            ("Reboot host?", ConfirmedAction::Reboot),
            ("Shut down host?", ConfirmedAction::Shutdown),
            ("HARD reset host?", ConfirmedAction::Reset),
            ("CUT host power?", ConfirmedAction::PowerOff),
        ];
        let (_, action) = questions.into_iter().find(|(text, _)| self.shows(text))?;
        Some(action)
    }

    /// The question, if it has Yes selected.
    pub(super) fn question_on_yes(&self) -> Option<ConfirmedAction> {
        if self.shows(" No     >Yes") {
            self.question()
        } else {
            None
        }
    }

    pub(super) fn shows_countdown(&self) -> bool {
        (self.shows("Hard reset in ") || self.shows("Power off in ")) && self.shows("Exit cancels")
    }

    /// The row of a list that is selected.
    fn selected(&self) -> Option<&str> {
        let mut marked = self.rows.iter().filter_map(|row| row.strip_prefix('>'));
        marked.find(|label| label.starts_with(char::is_alphabetic))
    }
}

pub(super) struct Operator {
    spec: &'static Spec,
    pub knows_pin: bool,
    /// Keys that will be pressed whatever the screen shows.
    from_memory: VecDeque<Key>,
}

impl Operator {
    pub(super) fn new(spec: &'static Spec) -> Self {
        Self {
            spec,
            knows_pin: false,
            from_memory: VecDeque::new(),
        }
    }

    /// From wherever the menu is to a Yes, as on a panel that has frozen.
    pub(super) fn type_blind(&mut self) {
        self.from_memory = keys("XXXX EUUE EDE").collect();
    }

    pub(super) fn is_typing(&self) -> bool {
        !self.from_memory.is_empty()
    }

    pub(super) fn next_key(&mut self, screen: &ScreenText, dice: &mut Dice) -> Key {
        if let Some(key) = self.from_memory.pop_front() {
            return key;
        }
        if screen.shows_countdown() {
            return if dice.chance(10) {
                Key::Exit
            } else {
                Key::Enter
            };
        }
        if dice.chance(15) {
            return dice.pick(&Key::ALL);
        }
        if screen.question_on_yes().is_some() {
            return dice.pick(&[Key::Enter, Key::Enter, Key::Left, Key::Exit]);
        }
        if screen.question().is_some() {
            return dice.pick(&[Key::Right, Key::Right, Key::Down, Key::Enter]);
        }
        if screen.shows(", then") {
            let pin = if self.knows_pin {
                pin_for(self.spec)
            } else {
                "UD"
            };
            self.from_memory = keys(pin).chain([Key::Enter]).collect();
            return self.next_key(screen, dice);
        }
        let Some(row) = screen.selected() else {
            return Key::Enter;
        };
        let is_one_of = |labels: &[&str]| labels.iter().any(|label| row.starts_with(label));
        if is_one_of(&["Reboot", "Shut down", "Hard "]) {
            dice.pick(&[Key::Enter, Key::Down])
        } else if is_one_of(&["Power", "Manual"]) {
            Key::Enter
        } else if is_one_of(&["Fans", "Fan "]) {
            dice.pick(&[Key::Enter, Key::Up])
        } else if dice.chance(15) {
            Key::Exit
        } else {
            Key::Up
        }
    }
}
