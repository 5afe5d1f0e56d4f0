//! Short text, one character at a time.

use super::{Field, cycle, window};
use crate::protocol::keys::Key;
use crate::screen::canvas::Cell;
use crate::screen::pen::Pen;

/// Enough for host names and labels.
const WORD: &str = "abcdefghijklmnopqrstuvwxyz0123456789-._ABCDEFGHIJKLMNOPQRSTUVWXYZ";

/// What may be typed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Typing {
    pub shortest: usize,
    pub longest: usize,
    /// Shown for every character but the one being changed.
    pub mask: Option<char>,
    pub capitals: bool,
    pub small: bool,
    pub digits: bool,
    pub extra: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Text {
    /// Padded with spaces to the greatest length.
    characters: Vec<char>,
    cursor: usize,
    /// The space comes first, and rubs a character out.
    alphabet: Vec<char>,
    shortest: usize,
    mask: Option<char>,
    /// Whether a space between characters is kept.
    spaces: bool,
    /// It goes to a command, which would take a leading hyphen for an option.
    is_argument: bool,
    /// The character under the cursor has been changed since the cursor came.
    changing: bool,
}

impl Text {
    pub(crate) fn new(value: &str, typing: &Typing) -> Self {
        let sets = [
            (typing.capitals, 'A'..='Z'),
            (typing.small, 'a'..='z'),
            (typing.digits, '0'..='9'),
        ];
        let allowed = sets
            .into_iter()
            .filter(|set| set.0)
            .flat_map(|set| set.1)
            .chain(typing.extra.chars());
        let mut seen = std::collections::BTreeSet::new();
        Self {
            characters: value
                .chars()
                .chain(std::iter::repeat(' '))
                .take(typing.longest.max(1))
                .collect(),
            cursor: 0,
            alphabet: [' ']
                .into_iter()
                .chain(allowed)
                .filter(|&c| !c.is_control() && seen.insert(c))
                .collect(),
            shortest: typing.shortest.min(typing.longest),
            mask: typing.mask,
            spaces: typing.extra.contains(' ') || value.contains(' '),
            is_argument: false,
            changing: false,
        }
    }

    /// An argument for a command.
    pub(crate) fn word(value: &str, longest: usize) -> Self {
        let known: String = value
            .chars()
            .filter(|&c| c == ' ' || WORD.contains(c))
            .skip_while(|&c| c == '-')
            .collect();
        let (capitals, small, digits, extra) = (false, false, false, format!("{WORD} "));
        let typing = Typing {
            shortest: 1,
            longest,
            mask: None,
            capitals,
            small,
            digits,
            extra,
        };
        Self {
            is_argument: true,
            ..Self::new(&known, &typing)
        }
    }

    pub(crate) fn value(&self) -> String {
        self.characters
            .iter()
            .filter(|&&c| self.spaces || c != ' ')
            .collect::<String>()
            .trim()
            .to_owned()
    }

    pub(super) fn is_acceptable(&self) -> bool {
        let value = self.value();
        value.chars().count() >= self.shortest && !(self.is_argument && value.starts_with('-'))
    }

    /// What is missing, if it is more than the obvious.
    pub(super) fn hint(&self) -> Option<String> {
        (!self.is_argument && !self.is_acceptable()).then(|| format!("{} or more", self.shortest))
    }

    pub(super) fn key(&mut self, key: Key) {
        self.changing = matches!(key, Key::Up | Key::Down);
        match key {
            Key::Left => self.cursor = self.cursor.saturating_sub(1),
            Key::Right => self.cursor = (self.cursor + 1).min(self.characters.len() - 1),
            _ => {
                let character = &mut self.characters[self.cursor];
                let index = self
                    .alphabet
                    .iter()
                    .position(|known| known == character)
                    .unwrap_or(0);
                *character = self.alphabet[cycle(index, self.alphabet.len(), key == Key::Up)];
            }
        }
    }

    pub(super) fn field(&self, pen: &Pen<'_>) -> Field {
        let cells = self
            .characters
            .iter()
            .enumerate()
            .map(|(index, &character)| {
                let hidden = character != ' ' && !(self.changing && index == self.cursor);
                let shown = self.mask.filter(|_| hidden).unwrap_or(character);
                // One cell each, so that the cursor stays under its character.
                pen.text(shown.encode_utf8(&mut [0; 4]))
                    .first()
                    .copied()
                    .unwrap_or(Cell::BLANK)
            });
        window(cells.collect(), self.cursor, pen)
    }
}
