//! The 1-Wire bus: its devices, their temperatures, and raw transactions.

use std::str::FromStr;

use serde_json::json;

use super::action::examples;
use super::context::{Context, read};
use super::plan::{Plan, Planned, needs, needs_feature, require};
use super::values::{Bytes, hex, hex_bytes, list, within};
use crate::cli::Failure;
use crate::cli::probe::{probe_lines, probes_json};
use crate::panel::survey::{Survey, dow_ids};
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::reply::Reply;
use crate::protocol::units::{MAX_PROBES, RomId};

/// The most that one transaction writes, or reads.
const LONGEST: u8 = 14;
/// The function commands with which common devices write their own memory.
const WRITES_EEPROM: [u8; 5] = [0x0f, 0x48, 0x55, 0x5a, 0x99];

/// A device on the bus.
#[derive(Clone, Copy)]
pub(super) enum Probe {
    Id(RomId),
    Index(u8),
}

impl FromStr for Probe {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse().map(Self::Id).or_else(|_| {
            within(
                text,
                0..=MAX_PROBES - 1,
                "use a ROM id from `dow list`, or an index, which",
            )
            .map(Self::Index)
        })
    }
}

impl Probe {
    pub(super) fn find(self, context: &mut Context<'_>) -> Result<(u8, RomId), Failure> {
        let ids = dow_ids(&mut context.session)?;
        let found = (0..)
            .zip(ids.iter().copied())
            .find(|&(index, id)| match self {
                Self::Id(wanted) => id == wanted,
                Self::Index(wanted) => index == wanted,
            });
        found.ok_or_else(|| {
            let name = match self {
                Self::Id(id) => id.to_string(),
                Self::Index(index) => index.to_string(),
            };
            Failure::Failed(format!(
                "there is no 1-Wire device {name} (found: {}). After plugging one in, run `faceplate device reboot`",
                list(ids)
            ))
        })
    }
}

pub(super) fn temperatures(spec: &Spec) -> Planned<'static> {
    needs_feature(spec, spec.has_probes(), "temperature probes")?;
    Ok(Plan::new(|context| {
        let survey = Survey::take(&mut context.session)?;
        context.show(
            &json!({ "probes": probes_json(&survey) }),
            probe_lines(&survey),
        )
    }))
}

#[derive(clap::Subcommand)]
pub(super) enum Dow {
    /// Print the index and ROM id of each device that the module found at power-up
    #[command(after_help = examples(&["dow list --json"]))]
    List,
    /// Reset the bus, address a device, write bytes, and read some back
    #[command(after_help = examples(&["dow transaction 0 --write be --read 9", "dow transaction --write 33 --read 8"]))]
    Transaction {
        /// A ROM id or an index [default: none is addressed]
        probe: Option<Probe>,
        /// Up to 14 bytes in hex
        #[arg(long, value_name = "HEX", value_parser = hex_bytes)]
        write: Option<Bytes>,
        /// Up to 14
        #[arg(long, value_name = "COUNT", default_value_t = 0, value_parser = |text: &str| within(text, 0..=LONGEST, "the count"))]
        read: u8,
    },
}

impl Dow {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let Self::Transaction { probe, write, read } = self else {
            needs(spec, Code::ReadDowId)?;
            return Ok(Plan::new(list_devices));
        };
        needs(spec, Code::DowTransaction)?;
        let write = write.clone().unwrap_or_default().0;
        require(write.len() <= LONGEST.into(), || {
            format!("a transaction writes {LONGEST} bytes at most")
        })?;
        require(!write.is_empty() || *read > 0, || {
            "a transaction needs --write, --read or both".into()
        })?;
        let function = match (probe, &write[..]) {
            (Some(_), [function, ..]) | (None, [0xcc | 0xa5, function, ..]) => Some(*function),
            (None, [0x55, rest @ ..]) => rest.get(8).copied(),
            _ => None,
        };
        let plan = Plan::new(move |context| {
            let index = probe.map_or(Ok(MAX_PROBES), |probe| {
                probe.find(context).map(|found| found.0)
            })?;
            let command = Command::DowTransaction {
                index,
                read: *read,
                write,
            };
            let (data, crc) = read!(context, command, Reply::Dow { data, crc } => (data, crc))?;
            let lines = [
                Some(format!("read  {}", hex(&data))),
                crc.map(|crc| format!("crc   {crc:02x}")),
            ];
            context.show(
                &json!({ "bytes": data, "crc": crc }),
                lines.into_iter().flatten().filter(|_| *read > 0),
            )
        });
        Ok(
            match function.filter(|function| WRITES_EEPROM.contains(function)) {
                Some(function) => plan.risking(format!(
                    "Command {function:02x} writes the memory of a 1-Wire device."
                )),
                None => plan,
            },
        )
    }
}

fn list_devices(context: &mut Context<'_>) -> Result<(), Failure> {
    let ids = dow_ids(&mut context.session)?;
    if ids.is_empty() {
        context
            .owner
            .tell("No devices. The module looks for them only at power-up and after `reboot`.");
    }
    let devices = ids.iter().enumerate();
    let value = devices.clone().map(
        |(index, id)| json!({ "index": index, "id": id.to_string(), "thermometer": id.is_thermometer() }),
    );
    let lines = devices.map(|(index, id)| {
        format!(
            "{index:>2}  {id}  {}",
            if id.is_thermometer() {
                "thermometer"
            } else {
                ""
            }
        )
    });
    context.show(&json!({ "devices": value.collect::<Vec<_>>() }), lines)
}
