//! Short text, one character at a time.

use super::{Field, cycle};
use crate::protocol::keys::Key;
use crate::screen::pen::Pen;

/// Enough for host names and labels. The space comes first, and rubs a character out.
const ALPHABET: &str = " abcdefghijklmnopqrstuvwxyz0123456789-._ABCDEFGHIJKLMNOPQRSTUVWXYZ";

#[derive(Clone, Debug)]
pub(crate) struct Text {
    /// Padded with spaces to the greatest length.
    characters: Vec<char>,
    cursor: usize,
}

impl Text {
    pub(crate) fn word(value: &str, length: usize) -> Self {
        let known = value.chars().filter(|&c| ALPHABET.contains(c)).skip_while(|&c| c == '-');
        Self { characters: known.chain(std::iter::repeat(' ')).take(length.max(1)).collect(), cursor: 0 }
    }

    pub(crate) fn value(&self) -> String {
        self.characters.iter().collect::<String>().trim().to_owned()
    }

    /// A command would take a leading hyphen for an option.
    pub(super) fn is_acceptable(&self) -> bool {
        self.value().starts_with(|first| first != '-')
    }

    pub(super) fn key(&mut self, key: Key) {
        match key {
            Key::Left => self.cursor = self.cursor.saturating_sub(1),
            Key::Right => self.cursor = (self.cursor + 1).min(self.characters.len() - 1),
            _ => {
                let character = &mut self.characters[self.cursor];
                let index = cycle(ALPHABET.find(*character).unwrap_or(0), ALPHABET.len(), key == Key::Up);
                *character = char::from(ALPHABET.as_bytes()[index]);
            }
        }
    }

    pub(super) fn field(&self, pen: &Pen<'_>) -> Field {
        let first = (self.cursor + 1).saturating_sub(pen.size().columns);
        (pen.text(&self.characters[first..].iter().collect::<String>()), Some(self.cursor - first))
    }
}
