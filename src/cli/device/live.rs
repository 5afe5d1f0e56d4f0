//! Live-display slots: readings that the module keeps drawing with no host.

use std::ops::Range;

use super::context::Context;
use super::plan::{Plan, Planned, needs, needs_feature, on_screen, require};
use super::probes::Probe;
use super::values::{byte, fan, within};
use crate::cli::{Failure, Outcome};
use crate::protocol::command::{Code, Command, LiveItem, LiveSource};
use crate::protocol::model::Spec;

#[derive(Clone, Copy)]
struct Placed<T> {
    what: T,
    column: u8,
    row: u8,
}

fn placed<T>(text: &str, what: fn(&str) -> Result<T, String>) -> Result<Placed<T>, String> {
    let parts = text
        .split_once('@')
        .and_then(|(name, place)| Some((name, place.split_once(',')?)));
    let (name, (column, row)) = parts.ok_or("add the place as @COLUMN,ROW, like 1@11,0")?;
    Ok(Placed {
        what: what(name)?,
        column: byte(column)?,
        row: byte(row)?,
    })
}

#[derive(clap::Args)]
pub(super) struct Readings {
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

impl Readings {
    /// Each item, and the probe whose index it still lacks.
    fn items(&self) -> Vec<(LiveItem, Option<Probe>)> {
        let item = |source, index, narrow, column, row| LiveItem {
            source,
            index,
            digits: if self.wide { 5 } else { narrow },
            column,
            row,
        };
        let degrees = LiveSource::Temperature {
            fahrenheit: self.fahrenheit,
        };
        let speed = LiveSource::Fan {
            pulses_per_revolution: self.pulses,
        };
        let probes = self
            .temp
            .iter()
            .map(|at| (item(degrees, 0, 3, at.column, at.row), Some(at.what)));
        probes
            .chain(
                self.fan
                    .iter()
                    .map(|at| (item(speed, at.what, 4, at.column, at.row), None)),
            )
            .collect()
    }

    pub(super) fn check(&self, spec: &Spec) -> Outcome {
        let items = self.items();
        if !items.is_empty() {
            needs(spec, Code::LiveSlot)?;
        }
        needs_feature(spec, self.fan.is_empty() || spec.has_fans(), "fans")?;
        require(items.len() <= spec.live_slots.into(), || {
            format!(
                "the {} has {} live slots, not {}",
                spec.label,
                spec.live_slots,
                items.len()
            )
        })?;
        let mut taken = Vec::new();
        for (item, _) in items {
            for column in (usize::from(item.column)..).take(item.digits.into()) {
                on_screen(spec, column, item.row.into())?;
                require(!taken.contains(&(column, item.row)), || {
                    format!(
                        "two readings overlap at column {column} of row {}: move one",
                        item.row
                    )
                })?;
                taken.push((column, item.row));
            }
        }
        Ok(())
    }

    /// The commands that fill slots from `first` on. It only reads from the module.
    pub(super) fn resolve(
        &self,
        context: &mut Context<'_>,
        first: u8,
    ) -> Result<Vec<Command>, Failure> {
        let mut commands = Vec::new();
        for (slot, (mut item, probe)) in (first..).zip(self.items()) {
            if let Some(probe) = probe {
                let (index, id) = probe.find(context)?;
                if !id.is_thermometer() {
                    return Err(Failure::Failed(format!(
                        "{id} is not a thermometer: `dow list` shows which are"
                    )));
                }
                item.index = index;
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
    /// 0 to 3 on a CFA533, 0 to 7 on a CFA633, or all
    #[arg(value_parser = slot_or_all, required = true)]
    slot: std::option::Option<u8>,
    /// Stop drawing
    #[arg(long)]
    off: bool,
    #[command(flatten)]
    readings: Readings,
}

fn slot_or_all(text: &str) -> Result<Option<u8>, String> {
    if text == "all" {
        Ok(None)
    } else {
        within(text, 0..=7, "a slot is `all`, or").map(Some)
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
        match (self.slot, self.off, self.readings.items().len()) {
            (_, true, 0) => Plan::commands(spec, switch_off(slots)),
            (Some(slot), false, 1) => Ok(Plan::new(move |context| {
                let commands = self.readings.resolve(context, slot)?;
                context.send(&commands)
            })),
            _ => Err(Failure::Usage(
                "give one slot one --temp or one --fan, or use --off".into(),
            )),
        }
    }
}
