//! The user's menu entries, the PIN and the power entries.

use super::{Checked, Resolver, SHORTEST_STAY, seconds};
use crate::config::schema::{self, File};
use crate::config::values::{At, EditorKind, get};
use crate::menu::entry::{Action, Command, Edit, Entry, Setup};
use crate::menu::pin;
use crate::protocol::keys::Key;

const MAX_DEPTH: usize = 8;
const MAX_ENTRIES: usize = 100;
const SHORTEST_PIN: usize = 4;
/// As many digits as leave room for a bar.
const LARGEST_NUMBER: i64 = 999_999_999;

impl Resolver<'_> {
    pub(super) fn menu(&mut self, file: &File, power: &schema::Power) -> Checked<Setup> {
        let pin = self.pin(&file.keypad)?;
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

    /// Empty if there is none.
    fn pin(&self, keypad: &schema::Keypad) -> Checked<Vec<Key>> {
        let Some(keys) = &keypad.pin else {
            return Ok(Vec::new());
        };
        if !(SHORTEST_PIN..=pin::LONGEST).contains(&keys.len()) {
            return self.error(
                &keys.span,
                format!("a PIN has {SHORTEST_PIN} to {} arrow keys", pin::LONGEST),
            );
        }
        Ok(keys.iter().map(|key| key.0).collect())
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
        self.refuse_stray_editor_keys(table)?;
        let is_submenu = !table.items.is_empty();
        if is_submenu == table.command.is_some() {
            return self.error(
                &table.span,
                "a menu entry needs `command` or `items`, and not both",
            );
        }
        let action = if is_submenu {
            Action::Submenu(self.submenu(table, depth)?)
        } else {
            Action::Command(self.menu_command(table)?)
        };
        Ok(Entry {
            label: self.label(&label.0, &label.span)?,
            action,
        })
    }

    fn submenu(&mut self, table: &At<schema::Entry>, depth: usize) -> Checked<Vec<Entry>> {
        if table.edit.is_some() || table.confirm.is_some() || table.timeout.is_some() {
            let fix = "move its other keys to an entry with a `command`";
            return self.error(
                &table.span,
                format!("a submenu takes only `label` and `items`: {fix}"),
            );
        }
        if depth == MAX_DEPTH {
            return self.error(
                &table.span,
                format!("menus may be {MAX_DEPTH} deep at most"),
            );
        }
        self.entries(&table.items, depth + 1)
    }

    fn menu_command(&mut self, table: &At<schema::Entry>) -> Checked<Command> {
        let edit = match get(&table.edit) {
            None => None,
            Some(EditorKind::Toggle) => Some(Edit::Toggle),
            Some(EditorKind::Ipv4) => Some(Edit::Ipv4),
            Some(EditorKind::Choice) => Some(self.choice_editor(table)?),
            Some(EditorKind::Number) => Some(self.number_editor(table)?),
            Some(EditorKind::Text) => {
                let length = self.within(&table.length, 1..=64)?.unwrap_or(16);
                Some(Edit::Text {
                    length: length as usize,
                })
            }
        };
        let value = match &table.value {
            Some(value) => Some(self.template_in(None, value)?),
            None => None,
        };
        let timeout = self.duration(&table.timeout, SHORTEST_STAY..=seconds(3600))?;
        Ok(Command {
            argv: self.argv(&table.command)?,
            timeout: timeout.unwrap_or(seconds(30)),
            confirm: get(&table.confirm).unwrap_or(false),
            edit,
            value,
        })
    }

    /// Refuses a key that belongs to another editor than the entry's.
    fn refuse_stray_editor_keys(&self, table: &schema::Entry) -> Checked<()> {
        let kind = get(&table.edit);
        let refuse =
            |span, needed| self.error(span, format!("this key does nothing without {needed}"));
        if let Some(key) = &table.choices
            && kind != Some(EditorKind::Choice)
        {
            return refuse(&key.span, r#"`edit = "choice"`"#);
        }
        if let Some(key) = [&table.min, &table.max, &table.step]
            .into_iter()
            .flatten()
            .next()
            && kind != Some(EditorKind::Number)
        {
            return refuse(&key.span, r#"`edit = "number"`"#);
        }
        if let Some(key) = &table.length
            && kind != Some(EditorKind::Text)
        {
            return refuse(&key.span, r#"`edit = "text"`"#);
        }
        if let Some(key) = &table.value
            && kind.is_none()
        {
            return refuse(&key.span, "`edit`");
        }
        Ok(())
    }

    fn choice_editor(&self, table: &At<schema::Entry>) -> Checked<Edit> {
        match &table.choices {
            Some(choices) if (2..=MAX_ENTRIES).contains(&choices.len()) => Ok(Edit::Choice(
                choices.iter().map(|choice| choice.0.clone()).collect(),
            )),
            _ => {
                let example = r#"`choices = ["low", "high"]`"#;
                self.error(
                    &table.span,
                    format!("a choice needs 2 to {MAX_ENTRIES} `choices`, as in {example}"),
                )
            }
        }
    }

    fn number_editor(&self, table: &schema::Entry) -> Checked<Edit> {
        let min = self
            .within(&table.min, -LARGEST_NUMBER..=LARGEST_NUMBER - 1)?
            .unwrap_or(0);
        let default_max = (min + 100).min(LARGEST_NUMBER);
        let max = self
            .within(&table.max, min + 1..=LARGEST_NUMBER)?
            .unwrap_or(default_max);
        let step = self.within(&table.step, 1..=max - min)?.unwrap_or(1);
        Ok(Edit::Number { min, max, step })
    }
}
