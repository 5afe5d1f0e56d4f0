//! Entering a value. Up and Down change it, Left and Right move the cursor, Enter accepts and Exit gives up.
//!
//! On a keypad with no Left and Right, Enter moves the cursor on and Exit moves it back. They accept and give up only
//! at the two ends of the value.

mod address;
mod field;
mod network;
mod number;
mod options;
mod text;

pub(crate) use self::address::Address;
use self::field::Position;
pub(crate) use self::field::Step;
pub(crate) use self::network::Network;
pub(crate) use self::number::Number;
pub(crate) use self::options::Options;
pub(crate) use self::text::{Text, Typing};
use super::keypad::{Press, has_side_keys};
use crate::protocol::keys::Key;
use crate::protocol::model::Spec;
use crate::protocol::screen::{Cursor, CursorStyle};
use crate::screen::canvas::Canvas;
use crate::screen::pen::Pen;

#[derive(Clone, Debug)]
pub(crate) enum Editor {
    Options(Options),
    Number(Number),
    Text(Text),
    Network(Network),
    Address(Address),
}

impl Editor {
    pub(crate) fn key(&mut self, press: Press, spec: &Spec) -> Step {
        let key = self.meaning_of(press.key, spec);
        match (self, key) {
            (Self::Network(network), _) => return network.key(key),
            (_, Key::Exit) => return Step::Cancelled,
            (Self::Text(text), Key::Enter) if !text.is_acceptable() => {}
            (_, Key::Enter) => return Step::Done,
            (Self::Options(options), _) => options.key(key),
            (Self::Number(number), _) => number.key(press),
            (Self::Text(text), _) => text.key(key),
            (Self::Address(address), _) => address.key(key),
        }
        Step::Editing
    }

    /// The key of a six-key keypad that `key` stands for at the cursor's position.
    fn meaning_of(&self, key: Key, spec: &Spec) -> Key {
        if has_side_keys(spec) {
            return key;
        }
        let position = match self {
            Self::Options(_) | Self::Number(_) => Position::ONLY,
            Self::Text(text) => text.position(),
            Self::Network(network) => network.position(),
            Self::Address(address) => address.position(),
        };
        match key {
            Key::Enter if !position.is_last => Key::Right,
            Key::Exit if !position.is_first => Key::Left,
            _ => key,
        }
    }

    /// Each is one argument to a command.
    pub(crate) fn values(&self) -> Vec<String> {
        match self {
            Self::Options(options) => vec![options.value().to_owned()],
            Self::Number(number) => vec![number.value().to_string()],
            Self::Text(text) => vec![text.value()],
            Self::Network(network) => network.values(),
            Self::Address(address) => vec![address.value()],
        }
    }

    pub(crate) fn draw(&self, title: &str, pen: &mut Pen<'_>) -> Canvas {
        let mut canvas = pen.canvas();
        if pen.size().rows > 2 {
            pen.line(&mut canvas, 0, title);
            pen.line(&mut canvas, 1, &self.prompt().unwrap_or_default());
            pen.line(&mut canvas, 3, "✓ OK        ✗ Cancel");
        } else {
            self.draw_one_row_heading(title, &mut canvas, pen);
        }
        let field = match self {
            Self::Options(options) => options.field(pen),
            Self::Number(number) => number.field(pen),
            Self::Text(text) => text.field(pen),
            Self::Network(network) => network.field(pen),
            Self::Address(address) => address.field(pen),
        };
        let row = pen.size().rows / 2;
        canvas.put(0, row, &field.cells);
        canvas.cursor = field.cursor.map(|column| Cursor {
            column: column as u8,
            row: row as u8,
            style: CursorStyle::Underline,
        });
        canvas
    }

    /// What to enter, where the title does not say it all.
    fn prompt(&self) -> Option<String> {
        match self {
            Self::Text(text) => text.hint(),
            Self::Network(network) => Some(network.prompt()),
            Self::Options(_) | Self::Number(_) | Self::Address(_) => None,
        }
    }

    /// Where Enter has two meanings, the present one is written beside that key, at the top right.
    fn draw_one_row_heading(&self, title: &str, canvas: &mut Canvas, pen: &mut Pen<'_>) {
        let heading = match (self, self.prompt()) {
            (Self::Network(_), Some(prompt)) => prompt,
            (_, Some(prompt)) => format!("{title}: {prompt}"),
            (_, None) => title.to_owned(),
        };
        let enter_label = if has_side_keys(pen.spec) {
            ""
        } else if self.meaning_of(Key::Enter, pen.spec) == Key::Right {
            " Next"
        } else {
            " OK"
        };
        let width = pen.size().columns - enter_label.len();
        canvas.put(0, 0, pen.scroll(&pen.text(&heading), width));
        canvas.put_right(0, &pen.text(enter_label));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::menu::entry::Edit;
    use crate::protocol::model::{CFA631, CFA633};
    use crate::testing::keys;

    /// The values, if the keys end with them accepted. No earlier key may close the editor.
    fn enter_on(spec: &Spec, mut editor: Editor, presses: &str) -> Option<String> {
        let mut step = Step::Editing;
        for key in keys(presses) {
            assert!(spec.has_key(key) && step == Step::Editing, "{presses}");
            step = editor.key(key.into(), spec);
        }
        (step == Step::Done).then(|| editor.values().join("|"))
    }

    fn enter(edit: Edit, value: &str, presses: &str) -> Option<String> {
        enter_on(&CFA633, edit.editor(value), presses)
    }

    #[test]
    fn with_four_keys_enter_and_exit_move_through_text() {
        let enter =
            |value, presses| enter_on(&CFA631, Edit::Text { length: 6 }.editor(value), presses);
        assert_eq!(enter("ab", "E U E E E").unwrap(), "ac");
        assert_eq!(enter("ab", "EE X X U EE E U E E E").unwrap(), "bb a");
        assert_eq!(enter("abcdef", "EEEEE D E").unwrap(), "abcdee");
        assert_eq!(enter("ab", "E X X"), None);
    }

    #[test]
    fn with_four_keys_every_digit_of_an_address_is_reached() {
        let to_last = "E".repeat(11);
        let editor = Edit::Ipv4.editor("10.0.0.5/24 10.0.0.1");
        let presses = format!("{to_last} U E  D E  X X U E E  {to_last} U E");
        assert_eq!(
            enter_on(&CFA631, editor, &presses).unwrap(),
            "10.0.0.7|23|10.0.0.2"
        );
        let editor = Editor::Address(Address::v6("::1"));
        let presses = format!("D {} U E", "E".repeat(31));
        assert_eq!(
            enter_on(&CFA631, editor, &presses).unwrap(),
            "f000:0:0:0:0:0:0:2"
        );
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
