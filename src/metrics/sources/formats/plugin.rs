//! The output of a Nagios-style plugin: `TEXT | label=value;warn;crit;min;max …`.

use std::sync::Arc;

use super::fields::{Conversion, MAX_NAME, Raw, ValueKind};
use super::text::{clean, first_line, shortened};
use crate::metrics::catalog::{CATALOG, Family, Field};
use crate::metrics::name::{Metric, key_from};
use crate::metrics::readings::{CheckState, Output};
use crate::metrics::value::printed::Printed;
use crate::metrics::value::{Unit, Value};
use crate::process::{End, Finished};

/// How many bytes are looked at. The exit status counts however much a plugin prints.
pub(crate) const MAX_OUTPUT: usize = 64 * 1024;

/// A check's own values, with no performance data.
pub(crate) fn result(name: &Arc<str>, state: CheckState, text: &str) -> Output {
    let values = [
        (Field::Check, Value::Number(state as u8 as f64, Unit::Plain)),
        (Field::CheckName, Value::text(name)),
        (Field::CheckState, Value::text(state.name())),
        (Field::CheckText, Value::text(shortened(text))),
    ];
    let values = values.map(|(field, value)| (Metric::of(field, name), value));
    Output {
        values: values.into(),
        ..Output::default()
    }
}

/// `None` unless the plugin ended with a status from 0 to 3.
pub(crate) fn read(name: &Arc<str>, finished: &Finished) -> Option<Output> {
    let End::Exited(status) = finished.end else {
        return None;
    };
    let state = CheckState::from_exit_status(status)?;
    let stdout = clean(&finished.stdout);
    let stdout = stdout.trim_start();
    let (line, more_lines) = stdout.split_once('\n').unwrap_or((stdout, ""));
    let (text, data) = line.split_once('|').unwrap_or((line, ""));
    // Further lines are detail, up to a `|` after which there is more performance data.
    let (_, more_data) = more_lines.split_once('|').unwrap_or_default();

    let stderr = clean(&finished.stderr);
    let mut output = match first_line(text).or_else(|| first_line(&stderr)) {
        Some(text) => result(name, state, text),
        None => result(name, state, &format!("{name} is {}", state.name())),
    };
    for mut rest in [data, more_data] {
        while let Some((label, after_label)) = read_label(rest) {
            let end = after_label.find(char::is_whitespace);
            let (figures, after_figures) = after_label.split_at(end.unwrap_or(after_label.len()));
            store(name, label, figures, &mut output);
            rest = after_figures;
        }
    }
    Some(output)
}

/// The next label, and what follows its `=`.
fn read_label(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start();
    match text.strip_prefix('\'') {
        Some(quoted) => quoted.split_once("'="),
        None => text.split_once('='),
    }
}

/// `figures` is `value[unit];warn;crit;min;max`, of which only the value is kept. It is `U` if
/// there is none.
fn store(name: &Arc<str>, label: &str, figures: &str, output: &mut Output) {
    let text = figures.split(';').next().unwrap_or_default();
    let mut key = key_from(label);
    let Ok(printed) = Printed::read(text) else {
        return;
    };
    if key.is_empty() || key.len() > MAX_NAME {
        return;
    }
    if CATALOG
        .iter()
        .any(|entry| entry.family == Family::Check && entry.name == &*key)
    {
        key = format!("perf_{key}").into();
    }
    let metric = Metric::of(Field::Check, name).with_key(&key);
    let in_unit = |unit| Conversion {
        kind: Some(ValueKind::Number(unit)),
        scale: None,
    };
    match printed.suffix {
        "%" => in_unit(Unit::Percent).store(metric, Raw::Text(text), output),
        // A counter.
        "c" => in_unit(Unit::Count).store(metric, Raw::Text(text), output),
        bytes if bytes.ends_with('B') && printed.in_unit(Unit::Bytes).is_ok() => {
            in_unit(Unit::Bytes).store(metric, Raw::Text(text), output);
        }
        // Times stay as printed, as most are far below the whole seconds in which durations are
        // shown.
        suffix => {
            let value = Value::Printed {
                text: shortened(&format!("{}{suffix}", printed.number)).into(),
                number: printed.number,
            };
            output.values.insert(metric, value);
        }
    }
}
