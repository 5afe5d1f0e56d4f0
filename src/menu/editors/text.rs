//! Short text, one character at a time.

use std::collections::BTreeSet;

use super::field::{Field, Position, cycle};
use crate::protocol::keys::Key;
use crate::screen::pen::Pen;

/// What an argument for a command may hold: enough for host names and labels.
const ARGUMENT_CHARACTERS: &str =
    " abcdefghijklmnopqrstuvwxyz0123456789-._ABCDEFGHIJKLMNOPQRSTUVWXYZ";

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
    /// What Up and Down go through. The space comes first, and erases a character.
    alphabet: Vec<char>,
    shortest: usize,
    mask: Option<char>,
    /// Whether a space between characters is part of the value.
    keeps_spaces: bool,
    /// The value goes to a command, which would take a leading hyphen for an option.
    is_argument: bool,
    /// The last key changed the character under the cursor, so it is not masked.
    is_changing: bool,
}

impl Typing {
    fn alphabet(&self) -> Vec<char> {
        let mut alphabet = vec![' '];
        if self.capitals {
            alphabet.extend('A'..='Z');
        }
        if self.small {
            alphabet.extend('a'..='z');
        }
        if self.digits {
            alphabet.extend('0'..='9');
        }
        let mut seen: BTreeSet<char> = alphabet.iter().copied().collect();
        for character in self.extra.chars() {
            if !character.is_control() && seen.insert(character) {
                alphabet.push(character);
            }
        }
        alphabet
    }
}

impl Text {
    pub(crate) fn new(value: &str, typing: &Typing) -> Self {
        let mut characters: Vec<char> = value.chars().collect();
        characters.resize(typing.longest.max(1), ' ');
        Self {
            characters,
            cursor: 0,
            alphabet: typing.alphabet(),
            shortest: typing.shortest.min(typing.longest),
            mask: typing.mask,
            keeps_spaces: typing.extra.contains(' ') || value.contains(' '),
            is_argument: false,
            is_changing: false,
        }
    }

    /// An editor for one argument of a command.
    pub(crate) fn argument(value: &str, longest: usize) -> Self {
        let allowed: String = value
            .chars()
            .filter(|&c| ARGUMENT_CHARACTERS.contains(c))
            .collect();
        let typing = Typing {
            shortest: 1,
            longest,
            mask: None,
            capitals: false,
            small: false,
            digits: false,
            extra: ARGUMENT_CHARACTERS.into(),
        };
        Self {
            is_argument: true,
            ..Self::new(allowed.trim_start_matches('-'), &typing)
        }
    }

    pub(super) fn value(&self) -> String {
        let kept = self
            .characters
            .iter()
            .filter(|&&c| self.keeps_spaces || c != ' ');
        kept.collect::<String>().trim().to_owned()
    }

    pub(super) fn is_acceptable(&self) -> bool {
        let value = self.value();
        value.chars().count() >= self.shortest && !(self.is_argument && value.starts_with('-'))
    }

    /// Says how long a client wants the text to be, while it is too short.
    pub(super) fn hint(&self) -> Option<String> {
        if self.is_argument || self.is_acceptable() {
            return None;
        }
        Some(format!("{} or more", self.shortest))
    }

    /// The last position is the blank after the text. If the text may hold spaces, it is the second blank.
    pub(super) fn position(&self) -> Position {
        let length = self
            .characters
            .iter()
            .rposition(|&c| c != ' ')
            .map_or(0, |last| last + 1);
        let blanks = if self.keeps_spaces { 2 } else { 1 };
        Position::of(self.cursor, (length + blanks).min(self.characters.len()))
    }

    pub(super) fn key(&mut self, key: Key) {
        self.is_changing = matches!(key, Key::Up | Key::Down);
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
        let mut cells = Vec::new();
        for (index, &character) in self.characters.iter().enumerate() {
            let is_revealed = character == ' ' || (self.is_changing && index == self.cursor);
            let shown = match self.mask {
                Some(mask) if !is_revealed => mask,
                _ => character,
            };
            // One cell each, so that the cursor stays under its character.
            cells.push(pen.character(shown));
        }
        Field::with_cursor(cells, self.cursor, pen)
    }
}
