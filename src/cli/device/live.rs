//! Live-display slots: readings that the module keeps drawing with no host.

use std::ops::Range;

use super::context::Context;
use super::plan::{Plan, Planned, needs, on_screen, require};
use super::probes::Probe;
use super::values::{ValueError, byte, fan, within};
use crate::cli::{Failure, Outcome};
use crate::protocol::command::{Code, Command, LiveItem, LiveSource};
use crate::protocol::model::Spec;

#[derive(Clone, Copy)]
struct Placed<T> {
    what: T,
    column: u8,
    row: u8,
}

fn placed<T>(text: &str, what: fn(&str) -> Result<T, ValueError>) -> Result<Placed<T>, ValueError> {
    let parts = text
        .split_once('@')
        .and_then(|(name, place)| Some((name, place.split_once(',')?)));
    let (name, (column, row)) = parts.ok_or(ValueError::Expected(
        "@COLUMN,ROW to give the place, like 1@11,0",
    ))?;
    Ok(Placed {
        what: what(name)?,
        column: byte(column)?,
        row: byte(row)?,
    })
}

#[derive(clap::Args)]
pub(super) struct LiveReadings {
    /// Show a probe, by ROM id or index, in three columns. Places count from 0
    #[arg(long, value_name = "PROBE@COLUMN,ROW", value_parser = |text: &str| placed(text, str::parse::<Probe>))]
    temp: Vec<Placed<Probe>>,
    /// Show the speed of fan 1 to 4, in four columns
    #[arg(long, value_name = "FAN@COLUMN,ROW", value_parser = |text: &str| placed(text, fan))]
    fan: Vec<Placed<u8>>,
    /// Use five columns: tenths of a degree, and speeds above 9999
    #[arg(long)]
    wide: bool,
    /// Show °F, not °C
    #[arg(long)]
    fahrenheit: bool,
    /// Tachometer pulses per revolution
    #[arg(long, value_name = "COUNT", default_value_t = 2, value_parser = |text: &str| within(text, 1..=32, "the count"))]
    pulses: u8,
}

/// A reading at its place.
struct Reading {
    item: LiveItem,
    /// The probe whose index `item` still lacks. Only the module knows it.
    probe: Option<Probe>,
}

impl LiveReadings {
    fn readings(&self) -> Vec<Reading> {
        let mut readings = Vec::new();
        for placed in &self.temp {
            let item = LiveItem {
                source: LiveSource::Temperature {
                    fahrenheit: self.fahrenheit,
                },
                index: 0,
                digits: if self.wide { 5 } else { 3 },
                column: placed.column,
                row: placed.row,
            };
            readings.push(Reading {
                item,
                probe: Some(placed.what),
            });
        }
        for placed in &self.fan {
            let item = LiveItem {
                source: LiveSource::Fan {
                    pulses_per_revolution: self.pulses,
                },
                index: placed.what,
                digits: if self.wide { 5 } else { 4 },
                column: placed.column,
                row: placed.row,
            };
            readings.push(Reading { item, probe: None });
        }
        readings
    }

    pub(super) fn check(&self, spec: &Spec) -> Outcome {
        let readings = self.readings();
        if !readings.is_empty() {
            needs(spec, Code::LiveSlot)?;
        }
        if !self.temp.is_empty() {
            needs(spec, Code::ReadDowId)?;
        }
        if !self.fan.is_empty() {
            needs(spec, Code::FanPower)?;
        }
        require(readings.len() <= spec.live_slots.into(), || {
            format!(
                "the {} has {} live slots, not {}",
                spec.label,
                spec.live_slots,
                readings.len()
            )
        })?;
        let mut taken = Vec::new();
        for Reading { item, .. } in readings {
            let row = usize::from(item.row);
            for column in (usize::from(item.column)..).take(item.digits.into()) {
                on_screen(spec, column, row)?;
                require(!taken.contains(&(column, row)), || {
                    format!("two readings overlap at column {column} of row {row}: move one")
                })?;
                taken.push((column, row));
            }
        }
        Ok(())
    }

    /// The commands that fill the slots from `first_slot` on. This only reads from the module.
    pub(super) fn commands(
        &self,
        context: &mut Context<'_>,
        first_slot: u8,
    ) -> Result<Vec<Command>, Failure> {
        let mut commands = Vec::new();
        for (slot, Reading { mut item, probe }) in (first_slot..).zip(self.readings()) {
            if let Some(probe) = probe {
                let found = probe.find(context)?;
                if !found.id.is_thermometer() {
                    return Err(Failure::Failed(format!(
                        "{} is not a thermometer: `dow list` shows which are",
                        found.id
                    )));
                }
                item.index = found.index;
            }
            commands.push(Command::LiveSlot {
                slot,
                item: Some(item),
            });
        }
        Ok(commands)
    }
}

pub(super) fn switch_off(slots: Range<u8>) -> Vec<Command> {
    slots
        .map(|slot| Command::LiveSlot { slot, item: None })
        .collect()
}

#[derive(clap::Args)]
pub(super) struct LiveSlot {
    /// 0 to 3 on a CFA533 or CFA631, 0 to 7 on a CFA633, or all
    #[arg(value_parser = slot_or_all, required = true)]
    slot: std::option::Option<u8>,
    /// Stop drawing
    #[arg(long)]
    off: bool,
    #[command(flatten)]
    readings: LiveReadings,
}

fn slot_or_all(text: &str) -> Result<Option<u8>, ValueError> {
    if text == "all" {
        Ok(None)
    } else {
        within(text, 0..=7, "a slot other than `all`").map(Some)
    }
}

impl LiveSlot {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs(spec, Code::LiveSlot)?;
        self.readings.check(spec)?;
        let slots = self.slot.map_or(0..spec.live_slots, |slot| slot..slot + 1);
        require(slots.end <= spec.live_slots, || {
            format!(
                "the {} has live slots 0 to {}",
                spec.label,
                spec.live_slots - 1
            )
        })?;
        let count = self.readings.readings().len();
        match self.slot {
            _ if self.off && count == 0 => Plan::commands(spec, switch_off(slots)),
            Some(slot) if !self.off && count == 1 => Ok(Plan::new(move |context| {
                let commands = self.readings.commands(context, slot)?;
                context.send(&commands)
            })),
            _ => Err(Failure::Usage(
                "give one slot one --temp or one --fan, or use --off".into(),
            )),
        }
    }
}
