//! One of a few words.

use super::{Field, cycle};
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

    pub(crate) fn value(&self) -> &str {
        self.words.get(self.index).map_or("", String::as_str)
    }

    pub(super) fn key(&mut self, key: Key) {
        self.index = cycle(
            self.index,
            self.words.len(),
            matches!(key, Key::Down | Key::Right),
        );
    }

    pub(super) fn field(&self, pen: &mut Pen<'_>) -> Field {
        let place = pen.text(&format!(" {}/{}", self.index + 1, self.words.len()));
        let mark = pen.icon(if matches!(self.value(), "on" | "off") {
            self.value()
        } else {
            "selected"
        });
        let room = pen.size().columns.saturating_sub(place.len() + 2);
        let mut word = pen.scroll(&pen.text(self.value()), room).to_vec();
        word.resize(room, Cell::BLANK);
        ([vec![mark, Cell::BLANK], word, place].concat(), None)
    }
}
