//! What a module says about itself: ping, version, status and the user flash.

use serde_json::{Value, json};

use super::action::examples;
use super::context::read;
use super::host::ATX_FUNCTIONS;
use super::plan::{Plan, Planned, needs, require};
use super::values::{ascii, hex, hex_bytes, list};
use crate::cli::Failure;
use crate::cli::probe::identity_json;
use crate::protocol::command::{Code, Command};
use crate::protocol::keys::{Key, KeySet};
use crate::protocol::model::Spec;
use crate::protocol::reply::{Reply, Status};
use crate::protocol::units::{FanSet, MAX_PROBES};

#[derive(clap::Args)]
pub(super) struct Ping {
    /// Up to 16 bytes for the module to echo
    #[arg(default_value = "faceplate")]
    text: String,
}

impl Ping {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs(spec, Code::Ping)?;
        require(self.text.len() <= 16, || {
            format!("a ping holds 16 bytes, not {}", self.text.len())
        })?;
        Ok(Plan::new(|context| {
            let start = context.session.now();
            context.send(&[Command::Ping(self.text.clone().into())])?;
            let time = (context.session.now() - start).as_micros() as f64 / 1000.0;
            let line = format!(
                "{} echoed {:?} in {time:.1} ms",
                context.session.identity(),
                self.text
            );
            context.show(&json!({ "echo": self.text, "milliseconds": time }), [line])
        }))
    }
}

pub(super) fn version(spec: &Spec) -> Planned<'static> {
    needs(spec, Code::Version)?;
    Ok(Plan::new(|context| {
        let identity = context.session.identity().clone();
        context.show(&identity_json(&identity), [identity.version])
    }))
}

/// One setting: its JSON name, and its value for programs and for people if the module gave one.
pub(super) type Field = (&'static str, Option<(Value, String)>);

pub(super) fn ports(fans: FanSet) -> Vec<usize> {
    (1..=4).filter(|port| fans.contains(port - 1)).collect()
}

pub(super) fn fields(status: &Status) -> Vec<Field> {
    fn many<T: ToString + serde::Serialize>(items: Vec<T>) -> (Value, String) {
        (json!(items), list(items))
    }
    let number = |value: u8| (json!(value), value.to_string());
    let percent = |value: u8| (json!(value), format!("{value}%"));
    let keys = |keys: KeySet| many(keys.iter().map(Key::name).collect());
    let probes = |mask: u32| {
        many(
            (0..MAX_PROBES)
                .filter(|index| mask >> index & 1 != 0)
                .collect(),
        )
    };
    let atx = status.atx.map(|atx| {
        many(
            ATX_FUNCTIONS
                .iter()
                .filter(|(_, bit)| atx.has(*bit))
                .map(|(name, _)| *name)
                .collect(),
        )
    });
    let sense = status
        .sense_on_power_header
        .map(|header| if header { "power-header" } else { "gpio" });
    let watchdog = |seconds: u8| match seconds {
        0 => (json!(0), "off".to_owned()),
        _ => (
            json!(seconds),
            format!("armed, resets the host in {seconds} s"),
        ),
    };
    vec![
        ("contrast", status.contrast.map(number)),
        ("fine_contrast", status.fine_contrast.map(number)),
        ("backlight", status.backlight.map(percent)),
        ("keypad_light", status.keypad_light.map(percent)),
        ("press_reports", status.key_presses.map(keys)),
        ("release_reports", status.key_releases.map(keys)),
        ("probe_reports", status.temperature_reports.map(probes)),
        ("fan_reports", status.fan_reports.map(ports).map(many)),
        (
            "glitch_filter",
            status.glitch_filter.map(Vec::from).map(many),
        ),
        ("atx", atx),
        (
            "atx_sense",
            sense.map(|sense| (json!(sense), sense.to_owned())),
        ),
        ("watchdog", status.watchdog.map(watchdog)),
    ]
}

pub(super) fn fields_json(fields: &[Field]) -> Value {
    fields
        .iter()
        .map(|(name, value)| (*name, json!(value.as_ref().map(|value| &value.0))))
        .collect()
}

pub(super) fn field_lines(fields: &[Field]) -> Vec<String> {
    let line = |(name, value): &Field| {
        Some(format!(
            "{:<16} {}",
            name.replace('_', " "),
            value.as_ref()?.1
        ))
    };
    fields.iter().filter_map(line).collect()
}

/// Prints the fields that are named, or all if none is.
pub(super) fn status(spec: &Spec, names: &'static [&str]) -> Planned<'static> {
    needs(spec, Code::ReadStatus)?;
    Ok(Plan::new(move |context| {
        let mut fields = fields(&context.status()?);
        fields.retain(|(name, _)| names.is_empty() || names.contains(name));
        if fields.iter().all(|(_, value)| value.is_none()) {
            return Err(Failure::Failed(
                "this module's firmware does not report that".into(),
            ));
        }
        context.show(&fields_json(&fields), field_lines(&fields))
    }))
}

#[derive(clap::Subcommand)]
pub(super) enum Flash {
    /// Print the 16 bytes
    #[command(after_help = examples(&["flash read --json"]))]
    Read,
    /// Replace all 16 bytes. Fewer are padded with zeros
    #[command(after_help = examples(&["flash write \"asset 0042\"", "flash write --hex \"01 02 ff\""]))]
    Write {
        data: String,
        /// DATA is bytes in hex, not text
        #[arg(long)]
        hex: bool,
    },
}

impl Flash {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let Self::Write { data, hex: is_hex } = self else {
            needs(spec, Code::ReadFlash)?;
            return Ok(Plan::new(|context| {
                let bytes = read!(context, Command::ReadFlash, Reply::Flash(bytes) => bytes)?;
                let line = format!("{}  |{}|", hex(&bytes), ascii(&bytes));
                context.show(&json!({ "bytes": bytes, "text": ascii(&bytes) }), [line])
            }));
        };
        let bytes = if *is_hex {
            hex_bytes(data).map_err(Failure::Usage)?.0
        } else {
            data.clone().into()
        };
        require(bytes.len() <= 16, || {
            format!("the user flash holds 16 bytes, not {}", bytes.len())
        })?;
        let padded = std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0));
        Ok(
            Plan::commands(spec, vec![Command::WriteFlash(padded)])?.risking(format!(
                "This overwrites all of the user flash with {}.",
                hex(&padded)
            )),
        )
    }
}
