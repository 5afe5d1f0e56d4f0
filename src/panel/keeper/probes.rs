//! Listing the 1-Wire bus, and crediting each reading to the right ROM id.
//!
//! A restart deals the indices anew, so every id is kept with the epoch in which it was read. A polled reading
//! counts only within its id's epoch. A report counts if the id is no older than the command that turned reports
//! on, since a restart after that would have stopped them.

use std::time::{Duration, Instant};

use crate::panel::effects::ms;
use crate::panel::exchange::{Failure, Outcome};
use crate::panel::state::LinkEvent;
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::reply::Reply;
use crate::protocol::report::ProbeReading;
use crate::protocol::units::{MAX_PROBES, RomId};

/// A module converts once a second.
const ROUND: Duration = ms(1000);

#[derive(Debug)]
pub(crate) struct Probes {
    spec: &'static Spec,
    devices: Vec<(RomId, u64)>,
    listed: bool,
    told: Option<Vec<RomId>>,
    /// The acknowledged report mask, and its epoch.
    reporting: Option<(u32, u64)>,
    /// When the present round of polls began, and the index it has come to.
    round: Option<(Instant, usize)>,
}

impl Probes {
    pub(crate) fn new(spec: &'static Spec) -> Self {
        Self {
            spec,
            devices: Vec::new(),
            listed: !spec.has_probes(),
            told: None,
            reporting: None,
            round: None,
        }
    }

    /// Unless `announce` is set, the new list is told only if it differs.
    pub(crate) fn forget(&mut self, announce: bool) {
        *self = Self {
            told: self.told.take().filter(|_| !announce),
            ..Self::new(self.spec)
        };
    }

    pub(crate) fn mask(&self) -> Option<u32> {
        self.reporting.map(|(mask, _)| mask)
    }

    /// The command that ends reports, if any may be on.
    pub(crate) fn silence(&mut self) -> Option<Command> {
        self.report(0)
    }

    pub(crate) fn next(&mut self, read: bool, epoch: u64, now: Instant) -> Option<Command> {
        // Nothing promises that the indices have no gaps, so all are asked. Those past the first gap can wait.
        let index = self.devices.len() as u8;
        let unasked =
            (self.spec.has_probes() && index < MAX_PROBES).then_some(Command::ReadDowId { index });
        if self.listed {
            self.next_reading(read, epoch, now).or(unasked)
        } else {
            unasked
        }
    }

    fn next_reading(&mut self, read: bool, epoch: u64, now: Instant) -> Option<Command> {
        if self.spec.has(Code::ReadTemperature) {
            return if read { self.poll(epoch, now) } else { None };
        }
        let mask = self
            .thermometers()
            .filter(|_| read)
            .map(|(index, _)| 1 << index)
            .sum();
        self.report(mask).or_else(|| {
            let (_, since) = self.reporting.filter(|_| read)?;
            // A restart in the middle of the listing may have put a thermometer where there was none.
            let gap = self.devices.iter().position(|(id, _)| *id == RomId::NONE);
            let (index, _) = (self.devices.iter().enumerate()).find(|&(index, &(id, epoch))| {
                epoch < since && (id != RomId::NONE || Some(index) == gap)
            })?;
            Some(Command::ReadDowId { index: index as u8 })
        })
    }

    pub(crate) fn deadline(&self, read: bool) -> Option<Instant> {
        self.round
            .filter(|_| read && self.thermometers().next().is_some())
            .map(|(began, _)| began + ROUND)
    }

    pub(crate) fn hear(&mut self, outcome: &Outcome, epoch: u64, events: &mut Vec<LinkEvent>) {
        match (&outcome.command, &outcome.result) {
            (_, Err(Failure::Silence)) => {}
            (&Command::ReadDowId { index }, result) => {
                let id = if let Ok(Reply::DowId(Some(id))) = result {
                    *id
                } else {
                    RomId::NONE
                };
                self.found(index.into(), id, epoch, events);
            }
            (&Command::TemperatureReporting(mask), _) => self.reporting = Some((mask, epoch)),
            (&Command::ReadTemperature { index }, result) => {
                let temperature = if let Ok(Reply::Temperature(read)) = result {
                    read.temperature
                } else {
                    None
                };
                self.round = self.round.map(|(began, _)| (began, usize::from(index) + 1));
                self.credit(ProbeReading { index, temperature }, epoch, events);
            }
            _ => {}
        }
    }

    pub(crate) fn reported(&self, reading: ProbeReading, events: &mut Vec<LinkEvent>) {
        if let Some((_, since)) = self
            .reporting
            .filter(|&(mask, _)| mask >> reading.index & 1 == 1)
        {
            self.credit(reading, since, events);
        }
    }

    fn credit(&self, reading: ProbeReading, since: u64, events: &mut Vec<LinkEvent>) {
        if let Some(&(probe, epoch)) = self.devices.get(usize::from(reading.index))
            && epoch >= since
            && self.listed
        {
            events.push(LinkEvent::Temperature {
                probe,
                reading: reading.temperature,
            });
        }
    }

    /// Each one's index and epoch.
    fn thermometers(&self) -> impl Iterator<Item = (usize, u64)> {
        let devices = self.devices.iter().enumerate();
        devices
            .filter(|(_, (id, _))| id.is_thermometer())
            .map(|(index, &(_, epoch))| (index, epoch))
    }

    fn report(&mut self, mask: u32) -> Option<Command> {
        if !self.spec.has(Code::TemperatureReporting) || self.mask() == Some(mask) {
            return None;
        }
        self.reporting = None;
        Some(Command::TemperatureReporting(mask))
    }

    fn poll(&mut self, epoch: u64, now: Instant) -> Option<Command> {
        let rest = |from: usize| self.thermometers().find(|&(index, _)| index >= from);
        let (began, from) = match self.round {
            Some((began, from)) if rest(from).is_some() || now < began + ROUND => (began, from),
            _ => (now, 0),
        };
        let next = rest(from);
        self.round = Some((began, from));
        next.map(|(index, read_in)| match read_in == epoch {
            true => Command::ReadTemperature { index: index as u8 },
            false => Command::ReadDowId { index: index as u8 },
        })
    }

    fn found(&mut self, index: usize, id: RomId, epoch: u64, events: &mut Vec<LinkEvent>) {
        if let Some(known) = self.devices.get_mut(index) {
            match known.0 == id {
                true => known.1 = epoch,
                false => self.forget(false),
            }
            return;
        }
        self.devices.push((id, epoch));
        self.listed |= id == RomId::NONE || self.devices.len() == usize::from(MAX_PROBES);
        if self.listed {
            let list: Vec<_> = self
                .thermometers()
                .map(|(index, _)| self.devices[index].0)
                .collect();
            if self.told.as_ref() != Some(&list) {
                events.push(LinkEvent::Probes(list.clone()));
                self.told = Some(list);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::emulator::probe_id;
    use crate::protocol::model::CFA533_I2C;

    /// Answers questions about ids from `bus`, and gives the first command that is something else.
    fn after_listing(
        probes: &mut Probes,
        bus: &[RomId],
        epoch: u64,
        events: &mut Vec<LinkEvent>,
    ) -> Option<Command> {
        let now = Instant::now();
        loop {
            let command = probes.next(true, epoch, now)?;
            let Command::ReadDowId { index } = command else {
                return Some(command);
            };
            let result = Ok(Reply::DowId(bus.get(usize::from(index)).copied()));
            probes.hear(
                &Outcome {
                    command,
                    sent: now,
                    result,
                },
                epoch,
                events,
            );
        }
    }

    #[test]
    fn after_a_silence_no_index_is_polled_until_its_id_has_been_read_again() {
        let (mut probes, mut events) = (Probes::new(&CFA533_I2C), Vec::new());
        for (epoch, id) in [(1, probe_id(1)), (2, probe_id(2))] {
            let poll = after_listing(&mut probes, &[id], epoch, &mut events);
            assert_eq!(poll, Some(Command::ReadTemperature { index: 0 }));
            assert_eq!(std::mem::take(&mut events), [LinkEvent::Probes(vec![id])]);
        }
    }
}
