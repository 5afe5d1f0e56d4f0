//! One of a few words.

use super::field::{Field, cycle};
use crate::protocol::keys::Key;
use crate::screen::canvas::Cell;
use crate::screen::pen::Pen;

#[derive(Clone, Debug)]
pub(crate) struct Options {
    words: Vec<String>,
    index: usize,
}

impl Options {
    pub(crate) fn new(words: Vec<String>, index: usize) -> Self {
        Self { words, index }
    }

    pub(crate) fn index(&self) -> usize {
        self.index
    }

    pub(super) fn value(&self) -> &str {
        self.words.get(self.index).map_or("", String::as_str)
    }

    pub(super) fn key(&mut self, key: Key) {
        let forward = matches!(key, Key::Down | Key::Right);
        self.index = cycle(self.index, self.words.len(), forward);
    }

    pub(super) fn field(&self, pen: &mut Pen<'_>) -> Field {
        let position = pen.text(&format!(" {}/{}", self.index + 1, self.words.len()));
        let mark = match self.value() {
            "on" => pen.icon("on"),
            "off" => pen.icon("off"),
            _ => pen.icon("selected"),
        };
        let width = pen.size().columns.saturating_sub(position.len() + 2);
        let mut word = pen.scroll(&pen.text(self.value()), width).to_vec();
        word.resize(width, Cell::BLANK);
        Field::without_cursor([vec![mark, Cell::BLANK], word, position].concat())
    }
}
