//! A module's settings: reading them, proving that they read correctly, and printing them.

use serde::Serialize;
use serde_json::{Value, json};

use super::context::{Context, TemporaryChange};
use super::plan::{Plan, Planned, needs};
use super::values::{fan_ports, list};
use crate::cli::Failure;
use crate::protocol::command::{AtxFunctions, Code, Command, Setting};
use crate::protocol::keys::{Key, KeySet};
use crate::protocol::model::Spec;
use crate::protocol::reply::{Reply, Status};
use crate::protocol::units::{MAX_PROBES, Percent};

/// Each is named as the flag that sets it.
const ATX_FUNCTIONS: [(&str, u8); 7] = [
    ("keypad-reset", AtxFunctions::KEYPAD_RESET),
    ("keypad-power-on", AtxFunctions::KEYPAD_POWER_ON),
    ("keypad-power-off", AtxFunctions::KEYPAD_POWER_OFF),
    ("lcd-off-with-host", AtxFunctions::LCD_OFF_WITH_HOST),
    ("auto-polarity", AtxFunctions::AUTO_POLARITY),
    ("reset-invert", AtxFunctions::RESET_INVERT),
    ("power-invert", AtxFunctions::POWER_INVERT),
];

/// Whether the model gives its settings one by one, and not all at once.
fn reads_single_settings(spec: &Spec) -> bool {
    Command::ReadSetting(Setting::Contrast).packet(spec).is_ok()
}

pub(super) fn is_readable(spec: &Spec) -> bool {
    spec.has(Code::ReadStatus) || reads_single_settings(spec)
}

/// What the module says. A field is `None` if it refuses to.
pub(super) fn read(context: &mut Context<'_>) -> Result<Status, Failure> {
    let spec = context.spec();
    let mut ask = |command| match context.session.try_ask(&command) {
        Ok(Some(Reply::Status(status))) => Ok(status),
        Ok(_) => Ok(Status::default()),
        Err(error) => Err(Failure::from(error)),
    };
    if !reads_single_settings(spec) {
        return ask(Command::ReadStatus);
    }
    let contrast = ask(Command::ReadSetting(Setting::Contrast))?;
    let lights = ask(Command::ReadSetting(Setting::Backlight))?;
    let keys = ask(Command::ReadSetting(Setting::KeyReporting))?;
    Ok(Status {
        contrast: contrast.contrast,
        backlight: lights.backlight,
        keypad_light: lights.keypad_light,
        ..keys
    })
}

/// The settings, if they may be written back: a harmless change must show in them exactly as made.
///
/// If it does not, the setting that was changed is left as the factory has it.
pub(super) fn read_proven(context: &mut Context<'_>) -> Result<Option<Status>, Failure> {
    let found = read(context)?;
    let mut expected = found;
    let factory = if let Some(releases) = &mut expected.key_releases {
        releases.set(Key::Up, !releases.contains(Key::Up));
        context.send(key_reports_of(&expected).as_slice())?;
        report_all_keys(context.spec())
    } else if let Some(level) = &mut expected.backlight {
        *level = if *level >= 100 { 99 } else { *level + 1 };
        context.send(backlight_of(&expected).as_slice())?;
        full_backlight()
    } else {
        return Ok(None);
    };
    let mut seen = read(context)?;
    // An armed watchdog counts down between the two reads.
    seen.watchdog = expected.watchdog;
    if seen != expected {
        context.send(&[factory])?;
        return Ok(None);
    }
    context.send(key_reports_of(&found).or(backlight_of(&found)).as_slice())?;
    Ok(Some(found))
}

pub(super) fn full_backlight() -> Command {
    Command::Backlight {
        lcd: Percent::FULL,
        keypad: None,
    }
}

/// The command that sets the lights as `status` has them, if it has them.
pub(super) fn backlight_of(status: &Status) -> Option<Command> {
    Some(Command::Backlight {
        lcd: Percent::saturating(status.backlight?),
        keypad: status.keypad_light.map(Percent::saturating),
    })
}

fn key_reports_of(status: &Status) -> Option<Command> {
    Some(Command::KeyReporting {
        press: status.key_presses?,
        release: status.key_releases?,
    })
}

pub(super) fn report_all_keys(spec: &Spec) -> Command {
    Command::KeyReporting {
        press: spec.key_set(),
        release: spec.key_set(),
    }
}

/// The change that has every key reported. `None` if no key is muted.
pub(super) fn unmute_keys(spec: &Spec, status: &Status) -> Option<TemporaryChange> {
    let change = TemporaryChange {
        apply: report_all_keys(spec),
        undo: key_reports_of(status)?,
    };
    (change.apply != change.undo).then_some(change)
}

/// One setting, ready to print.
pub(super) struct Field {
    /// As in JSON.
    pub name: &'static str,
    value: Option<Printed>,
}

struct Printed {
    json: Value,
    text: String,
}

impl Printed {
    fn new(value: impl Serialize, text: impl ToString) -> Self {
        Self {
            json: json!(value),
            text: text.to_string(),
        }
    }

    fn list<T: ToString + Serialize>(items: impl IntoIterator<Item = T>) -> Self {
        let items = Vec::from_iter(items);
        Self {
            json: json!(items),
            text: list(items),
        }
    }
}

pub(super) fn fields(status: &Status) -> Vec<Field> {
    let number = |value: u8| Printed::new(value, value);
    let percent = |value: u8| Printed::new(value, format!("{value}%"));
    let keys = |keys: KeySet| Printed::list(keys.iter().map(Key::name));
    let probes = |mask: u32| Printed::list((0..MAX_PROBES).filter(|index| mask >> index & 1 != 0));
    let atx = |atx: AtxFunctions| {
        let enabled = ATX_FUNCTIONS.iter().filter(|(_, bit)| atx.has(*bit));
        Printed::list(enabled.map(|(name, _)| name))
    };
    let sense = |on_header: bool| {
        let name = if on_header { "power-header" } else { "gpio" };
        Printed::new(name, name)
    };
    let watchdog = |seconds: u8| match seconds {
        0 => Printed::new(0, "off"),
        _ => Printed::new(seconds, format!("armed, resets the host in {seconds} s")),
    };
    let field = |name, value| Field { name, value };
    vec![
        field("contrast", status.contrast.map(number)),
        field("fine_contrast", status.fine_contrast.map(number)),
        field("backlight", status.backlight.map(percent)),
        field("keypad_light", status.keypad_light.map(percent)),
        field("press_reports", status.key_presses.map(keys)),
        field("release_reports", status.key_releases.map(keys)),
        field("probe_reports", status.temperature_reports.map(probes)),
        field(
            "fan_reports",
            status.fan_reports.map(fan_ports).map(Printed::list),
        ),
        field("glitch_filter", status.glitch_filter.map(Printed::list)),
        field("atx", status.atx.map(atx)),
        field("atx_sense", status.sense_on_power_header.map(sense)),
        field("watchdog", status.watchdog.map(watchdog)),
    ]
}

pub(super) fn fields_json(fields: &[Field]) -> Value {
    let json = |field: &Field| {
        field
            .value
            .as_ref()
            .map_or(Value::Null, |value| value.json.clone())
    };
    fields
        .iter()
        .map(|field| (field.name, json(field)))
        .collect()
}

pub(super) fn field_lines(fields: &[Field]) -> Vec<String> {
    let mut lines = Vec::new();
    for field in fields {
        if let Some(value) = &field.value {
            lines.push(format!(
                "{:<16} {}",
                field.name.replace('_', " "),
                value.text
            ));
        }
    }
    lines
}

/// Prints the fields that are named, or all if none is.
pub(super) fn plan(spec: &Spec, names: &'static [&str]) -> Planned<'static> {
    if !is_readable(spec) {
        needs(spec, Code::ReadStatus)?;
    }
    Ok(Plan::new(move |context| {
        let mut fields = fields(&read(context)?);
        fields.retain(|field| names.is_empty() || names.contains(&field.name));
        if fields.iter().all(|field| field.value.is_none()) {
            return Err(Failure::Failed(
                "this module's firmware does not report that".into(),
            ));
        }
        context.show(&fields_json(&fields), field_lines(&fields))
    }))
}
