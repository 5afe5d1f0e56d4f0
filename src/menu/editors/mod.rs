//! Entering a value with six keys. Up and Down change, Left and Right move, Enter accepts, Exit gives up.

mod address;
mod network;
mod number;
mod options;
mod text;

pub(crate) use self::address::Address;
pub(crate) use self::network::Network;
pub(crate) use self::number::Number;
pub(crate) use self::options::Options;
pub(crate) use self::text::{Text, Typing};
use super::keypad::Press;
use crate::protocol::keys::Key;
use crate::protocol::screen::{Cursor, CursorStyle};
use crate::screen::canvas::{Canvas, Cell};
use crate::screen::pen::Pen;

#[derive(Clone, Debug)]
pub(crate) enum Editor {
    Options(Options),
    Number(Number),
    Text(Text),
    Network(Network),
    Address(Address),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Editing,
    Done,
    Cancelled,
}

/// An editor's row, and the column of its cursor.
type Field = (Vec<Cell>, Option<usize>);

impl Editor {
    pub(crate) fn key(&mut self, press: Press) -> Step {
        match (self, press.key) {
            (Self::Network(network), key) => return network.key(key),
            (_, Key::Exit) => return Step::Cancelled,
            (Self::Text(text), Key::Enter) if !text.is_acceptable() => {}
            (_, Key::Enter) => return Step::Done,
            (Self::Options(options), key) => options.key(key),
            (Self::Number(number), _) => number.key(press),
            (Self::Text(text), key) => text.key(key),
            (Self::Address(address), key) => address.key(key),
        }
        Step::Editing
    }

    /// Each is one argument to a command.
    pub(crate) fn values(&self) -> Vec<String> {
        match self {
            Self::Options(options) => vec![options.value().to_owned()],
            Self::Number(number) => vec![number.value().to_string()],
            Self::Text(text) => vec![text.value()],
            Self::Network(network) => network.values().into(),
            Self::Address(address) => vec![address.value()],
        }
    }

    pub(crate) fn draw(&self, title: &str, pen: &mut Pen<'_>) -> Canvas {
        let size = pen.size();
        let (stage, (cells, cursor)) = match self {
            Self::Options(options) => (None, options.field(pen)),
            Self::Number(number) => (None, number.field(pen)),
            Self::Text(text) => (
                text.hint().map(|hint| {
                    if size.rows > 2 {
                        hint
                    } else {
                        format!("{title}: {hint}")
                    }
                }),
                text.field(pen),
            ),
            Self::Address(address) => (None, address.field(pen)),
            Self::Network(network) => (Some(network.stage()), network.field(pen)),
        };
        let mut canvas = pen.canvas();
        let row = size.rows / 2;
        pen.line(
            &mut canvas,
            0,
            stage.as_deref().filter(|_| row == 1).unwrap_or(title),
        );
        if row > 1 {
            pen.line(&mut canvas, 1, stage.as_deref().unwrap_or(""));
            pen.line(&mut canvas, 3, "✓ OK        ✗ Cancel");
        }
        canvas.put(0, row, &cells);
        canvas.cursor = cursor.map(|column| Cursor {
            column: column as u8,
            row: row as u8,
            style: CursorStyle::Underline,
        });
        canvas
    }
}

/// As much of a row as fits, with the cursor in it.
fn window(mut cells: Vec<Cell>, cursor: usize, pen: &Pen<'_>) -> Field {
    let first = (cursor + 1).saturating_sub(pen.size().columns);
    (cells.split_off(first), Some(cursor - first))
}

/// The index after or before `index` in a ring of `count`.
fn cycle(index: usize, count: usize, forward: bool) -> usize {
    (index + if forward { 1 } else { count.saturating_sub(1) }) % count.max(1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::menu::entry::Edit;
    use crate::testing::keys;

    /// The values, if the keys end with them accepted.
    fn enter(edit: Edit, value: &str, presses: &str) -> Option<String> {
        let mut editor = edit.editor(value);
        let last = keys(presses).map(|key| editor.key(key.into())).last();
        (last == Some(Step::Done)).then(|| editor.values().join("|"))
    }

    #[test]
    fn toggles_and_choices_go_round() {
        assert_eq!(enter(Edit::Toggle, "Yes", "UE").unwrap(), "off");
        assert_eq!(
            enter(
                Edit::Choice(vec!["a".into(), "b c".into(), "d".into()]),
                "a",
                "LLE"
            )
            .unwrap(),
            "b c"
        );
        assert_eq!(enter(Edit::Toggle, "", "UX"), None);
    }

    #[test]
    fn a_number_stays_in_its_range() {
        let edit = Edit::Number {
            min: -5,
            max: 20,
            step: 10,
        };
        assert_eq!(enter(edit.clone(), "7°C", "UE").unwrap(), "17");
        assert_eq!(enter(edit.clone(), "99", "UE").unwrap(), "20");
        assert_eq!(enter(edit, "--", "DE").unwrap(), "-5");
    }

    #[test]
    fn text_can_never_be_empty_or_pass_for_an_option() {
        let edit = Edit::Text { length: 3 };
        assert_eq!(enter(edit.clone(), "ab", "URRURRUUE").unwrap(), "bbc");
        assert_eq!(enter(edit.clone(), "-rf", "E").unwrap(), "rf");
        assert_eq!(enter(edit, "--", "E"), None);
    }

    #[test]
    fn an_address_comes_with_a_prefix_and_a_gateway_that_fit_it() {
        assert_eq!(
            enter(Edit::Ipv4, "10.0.0.5/24 10.0.0.1", "LUEDEE").unwrap(),
            "10.0.0.6|23|10.0.0.1"
        );
        assert_eq!(
            enter(Edit::Ipv4, "10.0.0.5/24 --", "EEE").unwrap(),
            "10.0.0.5|24|0.0.0.0"
        );
        assert_eq!(
            enter(Edit::Ipv4, "192.168.1.5/24 192.168.1.1", "DEEE").unwrap(),
            "92.168.1.5|24|92.168.1.1"
        );
        assert_eq!(enter(Edit::Ipv4, "10.0.0.5/24 10.0.0.1", "EEUE"), None);
        assert_eq!(enter(Edit::Ipv4, "10.0.0.255/24", "EEE"), None);
        assert_eq!(enter(Edit::Ipv4, "127.0.0.1/8", "EEE"), None);
    }
}
