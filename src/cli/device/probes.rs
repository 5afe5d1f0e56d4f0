//! The 1-Wire bus: its devices, their temperatures, and raw transactions.

use std::str::FromStr;

use serde_json::json;

use super::context::{Context, read};
use super::plan::{Plan, Planned, needs, require};
use super::values::{Bytes, ValueError, examples, hex, hex_bytes, list, within};
use crate::cli::probe::describe::{probe_lines, probes_json};
use crate::cli::{Failure, Outcome};
use crate::panel::survey::{Survey, dow_ids};
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::reply::Reply;
use crate::protocol::units::{MAX_PROBES, RomId};

/// The most that one transaction writes, or reads.
const MAX_TRANSFER: u8 = 14;
/// The function commands with which common devices write their own memory.
const WRITES_EEPROM: [u8; 5] = [0x0f, 0x48, 0x55, 0x5a, 0x99];
/// The 1-Wire commands that select devices. A function command follows each.
const SKIP_ROM: u8 = 0xcc;
const RESUME: u8 = 0xa5;
/// Eight bytes of ROM id come between this one and the function command.
const MATCH_ROM: u8 = 0x55;
/// As an index, it has the module address no device.
const NO_DEVICE: u8 = MAX_PROBES;

/// A device on the bus.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Probe {
    Id(RomId),
    Index(u8),
}

impl FromStr for Probe {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        if let Ok(id) = text.parse() {
            return Ok(Self::Id(id));
        }
        let what = "use a ROM id from `dow list`, or an index, which";
        Ok(Self::Index(within(text, 0..=MAX_PROBES - 1, what)?))
    }
}

pub(super) struct FoundProbe {
    pub index: u8,
    pub id: RomId,
}

impl Probe {
    pub(super) fn find(self, context: &mut Context<'_>) -> Result<FoundProbe, Failure> {
        let ids = dow_ids(&mut context.session)?;
        for (index, &id) in (0..).zip(&ids) {
            if self == Self::Id(id) || self == Self::Index(index) {
                return Ok(FoundProbe { index, id });
            }
        }
        let name = match self {
            Self::Id(id) => id.to_string(),
            Self::Index(index) => index.to_string(),
        };
        Err(Failure::Failed(format!(
            "there is no 1-Wire device {name} (found: {}). After plugging one in, run `faceplate device reboot`",
            list(ids)
        )))
    }
}

pub(super) fn temperatures(spec: &Spec) -> Planned<'static> {
    needs(spec, Code::ReadDowId)?;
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
        #[arg(long, value_name = "COUNT", default_value_t = 0, value_parser = |text: &str| within(text, 0..=MAX_TRANSFER, "the count"))]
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
        let Bytes(write) = write.clone().unwrap_or_default();
        require(write.len() <= MAX_TRANSFER.into(), || {
            format!("a transaction writes {MAX_TRANSFER} bytes at most")
        })?;
        require(!write.is_empty() || *read > 0, || {
            "a transaction needs --write, --read or both".into()
        })?;
        let function = match (probe, &write[..]) {
            (Some(_), [function, ..]) | (None, [SKIP_ROM | RESUME, function, ..]) => {
                Some(*function)
            }
            (None, [MATCH_ROM, rest @ ..]) => rest.get(8).copied(),
            _ => None,
        };
        let plan = Plan::new(move |context| transact(context, *probe, write, *read));
        Ok(match function {
            Some(function) if WRITES_EEPROM.contains(&function) => plan.with_risk(format!(
                "Command {function:02x} writes the memory of a 1-Wire device."
            )),
            _ => plan,
        })
    }
}

fn transact(context: &mut Context<'_>, probe: Option<Probe>, write: Vec<u8>, read: u8) -> Outcome {
    let index = match probe {
        Some(probe) => probe.find(context)?.index,
        None => NO_DEVICE,
    };
    let command = Command::DowTransaction { index, read, write };
    let (data, crc) = read!(context, command, Reply::Dow { data, crc } => (data, crc))?;
    let mut lines = Vec::new();
    if read > 0 {
        lines.push(format!("read  {}", hex(&data)));
        lines.extend(crc.map(|crc| format!("crc   {crc:02x}")));
    }
    context.show(&json!({ "bytes": data, "crc": crc }), lines)
}

fn list_devices(context: &mut Context<'_>) -> Outcome {
    let ids = dow_ids(&mut context.session)?;
    if ids.is_empty() {
        context
            .user
            .tell("No devices. The module looks for them only at power-up and after `reboot`.");
    }
    let mut devices = Vec::new();
    let mut lines = Vec::new();
    for (index, id) in ids.iter().enumerate() {
        let is_thermometer = id.is_thermometer();
        devices
            .push(json!({ "index": index, "id": id.to_string(), "thermometer": is_thermometer }));
        let kind = if is_thermometer { "thermometer" } else { "" };
        lines.push(format!("{index:>2}  {id}  {kind}"));
    }
    context.show(&json!({ "devices": devices }), lines)
}
