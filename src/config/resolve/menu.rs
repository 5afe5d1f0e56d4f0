//! The user's menu entries, the PIN and the power entries.

use super::{At, Checked, File, Resolver, SHORTEST_STAY, get, schema, seconds};
use crate::config::values::EditorKind;
use crate::menu::entry::{Action, Command, Edit, Entry, Setup};
use crate::menu::pin;

const MAX_DEPTH: usize = 8;
const MAX_ENTRIES: usize = 100;
const SHORTEST_PIN: usize = 4;
/// As many digits as leave room for a bar.
const LARGEST_NUMBER: i64 = 999_999_999;

impl Resolver<'_> {
    pub(super) fn menu(&mut self, file: &File, power: &schema::Power) -> Checked<Setup> {
        let pin = match &file.keypad.pin {
            Some(pin) if !(SHORTEST_PIN..=pin::LONGEST).contains(&pin.len()) => {
                return self.error(
                    &pin.span,
                    format!("a PIN has {SHORTEST_PIN} to {} arrow keys", pin::LONGEST),
                );
            }
            pin => pin
                .iter()
                .flat_map(|pin| pin.iter())
                .map(|key| key.0)
                .collect(),
        };
        Ok(Setup {
            entries: self.entries(&file.menu, 1)?,
            pin,
            timeout: self
                .duration(&file.keypad.menu_timeout, seconds(2)..=seconds(3600))?
                .unwrap_or(seconds(60)),
            reboot: self.argv(&power.reboot)?,
            shutdown: self.argv(&power.shutdown)?,
            atx: get(&power.atx).unwrap_or(false),
        })
    }

    fn entries(&mut self, tables: &[At<schema::Entry>], depth: usize) -> Checked<Vec<Entry>> {
        self.at_most(MAX_ENTRIES, "entries in one menu", tables)?;
        tables
            .iter()
            .map(|table| self.entry(table, depth))
            .collect()
    }

    fn entry(&mut self, table: &At<schema::Entry>, depth: usize) -> Checked<Entry> {
        let Some(label) = &table.label else {
            return self.error(&table.span, "this menu entry needs a `label`");
        };
        let edit = self.edit(table)?;
        let action = match (table.command.is_some(), table.items.is_empty()) {
            (true, true) => Action::Command(Command {
                argv: self.argv(&table.command)?,
                timeout: self
                    .duration(&table.timeout, SHORTEST_STAY..=seconds(3600))?
                    .unwrap_or(seconds(30)),
                confirm: get(&table.confirm).unwrap_or(false),
                value: table
                    .value
                    .as_ref()
                    .map(|value| self.template(value))
                    .transpose()?,
                edit,
            }),
            (false, false)
                if edit.is_some() || table.confirm.is_some() || table.timeout.is_some() =>
            {
                return self.error(&table.span, "a submenu takes only `label` and `items`: move its other keys to an entry with a `command`");
            }
            (false, false) if depth == MAX_DEPTH => {
                return self.error(
                    &table.span,
                    format!("menus may be {MAX_DEPTH} deep at most"),
                );
            }
            (false, false) => Action::Submenu(self.entries(&table.items, depth + 1)?),
            _ => {
                return self.error(
                    &table.span,
                    "a menu entry needs `command` or `items`, and not both",
                );
            }
        };
        Ok(Entry {
            label: self.label(&label.0, &label.span)?,
            action,
        })
    }

    fn edit(&self, table: &At<schema::Entry>) -> Checked<Option<Edit>> {
        let kind = get(&table.edit);
        let number_key = [&table.min, &table.max, &table.step]
            .into_iter()
            .flatten()
            .next();
        let strays = [
            (
                table.choices.as_ref().map(|key| &key.span),
                kind == Some(EditorKind::Choice),
                "`edit = \"choice\"`",
            ),
            (
                number_key.map(|key| &key.span),
                kind == Some(EditorKind::Number),
                "`edit = \"number\"`",
            ),
            (
                table.length.as_ref().map(|key| &key.span),
                kind == Some(EditorKind::Text),
                "`edit = \"text\"`",
            ),
            (
                table.value.as_ref().map(|key| &key.span),
                kind.is_some(),
                "`edit`",
            ),
        ];
        if let Some((Some(span), _, needed)) = strays
            .into_iter()
            .find(|(span, fits, _)| span.is_some() && !fits)
        {
            return self.error(span, format!("this key does nothing without {needed}"));
        }
        kind.map(|kind| match kind {
            EditorKind::Toggle => Ok(Edit::Toggle),
            EditorKind::Ipv4 => Ok(Edit::Ipv4),
            EditorKind::Text => {
                Ok(Edit::Text { length: self.within(&table.length, 1..=64)?.unwrap_or(16) as usize })
            }
            EditorKind::Choice => match &table.choices {
                Some(choices) if (2..=MAX_ENTRIES).contains(&choices.len()) => {
                    Ok(Edit::Choice(choices.iter().map(|choice| choice.0.clone()).collect()))
                }
                _ => self.error(
                    &table.span,
                    format!(
                        "a choice needs 2 to {MAX_ENTRIES} `choices`, as in `choices = [\"low\", \"high\"]`"
                    ),
                ),
            },
            EditorKind::Number => {
                let min = self.within(&table.min, -LARGEST_NUMBER..=LARGEST_NUMBER - 1)?.unwrap_or(0);
                let max = self
                    .within(&table.max, min + 1..=LARGEST_NUMBER)?
                    .unwrap_or((min + 100).min(LARGEST_NUMBER));
                Ok(Edit::Number { min, max, step: self.within(&table.step, 1..=max - min)?.unwrap_or(1) })
            }
        })
        .transpose()
    }
}
