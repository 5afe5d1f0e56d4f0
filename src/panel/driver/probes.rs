//! Lists the 1-Wire bus, and credits each reading to the right ROM id.
//!
//! A restart numbers the probes anew, so every id is kept with the epoch in which it was read (see
//! `Exchange::epoch`). A polled reading counts only within its id's epoch. A report counts if the id was read no
//! earlier than the command that turned reports on, because a restart after that would have stopped them.

use std::time::{Duration, Instant};

use crate::panel::exchange::Outcome;
use crate::panel::state::LinkEvent;
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::reply::Reply;
use crate::protocol::report::ProbeReading;
use crate::protocol::units::{MAX_PROBES, RomId};

/// A module reads its probes once a second.
const POLL_PERIOD: Duration = Duration::from_secs(1);
/// Reports that pause for this long may have been turned off by a restart.
const REPORT_TIMEOUT: Duration = Duration::from_millis(3500);

/// What was found at one index of the bus. An empty index has `RomId::NONE`.
#[derive(Clone, Copy, Debug)]
struct BusEntry {
    id: RomId,
    epoch: u64,
    needs_recheck: bool,
}

/// The report mask that the module has acknowledged.
#[derive(Clone, Copy, Debug)]
struct Reporting {
    mask: u32,
    epoch: u64,
}

#[derive(Clone, Copy, Debug)]
struct PollRound {
    began: Instant,
    next_index: usize,
}

#[derive(Clone, Copy, Debug)]
struct HeldReport {
    reading: ProbeReading,
    received: Instant,
}

#[derive(Debug)]
pub(super) struct Probes {
    spec: &'static Spec,
    bus: Vec<BusEntry>,
    /// The bus has been listed up to its first empty index.
    is_listed: bool,
    reported_list: Option<Vec<RomId>>,
    reporting: Option<Reporting>,
    round: Option<PollRound>,
    /// When the last thermometer on the bus last reported. A module may report the first one unasked.
    last_report: Option<Instant>,
    /// For the same reason, the first one's report waits for another, which shows that there was no restart.
    held_report: Option<HeldReport>,
    /// The list has been kept through a resend, so only the reports show that there was no restart.
    relies_on_reports: bool,
}

impl Probes {
    pub(super) fn new(spec: &'static Spec) -> Self {
        Self {
            spec,
            bus: Vec::new(),
            is_listed: !spec.has_probes(),
            reported_list: None,
            reporting: None,
            round: None,
            last_report: None,
            held_report: None,
            relies_on_reports: false,
        }
    }

    /// Makes it list the bus again.
    pub(super) fn forget(&mut self) {
        *self = Self {
            reported_list: self.reported_list.take(),
            ..Self::new(self.spec)
        };
    }

    /// A restart turns reports off. So while they keep coming, the ids are only read again, and the readings go on.
    pub(super) fn forget_unless_reporting(&mut self, now: Instant) {
        if !self.is_reporting(now) {
            return self.forget();
        }
        self.relies_on_reports = true;
        for entry in &mut self.bus {
            entry.needs_recheck = true;
        }
    }

    fn is_reporting(&self, now: Instant) -> bool {
        self.last_report.is_some_and(|at| now < at + REPORT_TIMEOUT)
    }

    /// Whether reports that were coming have stopped, as they do at a restart.
    pub(super) fn have_reports_stopped(&self, now: Instant) -> bool {
        self.last_report.is_some() && !self.is_reporting(now)
    }

    /// Makes it report the next list even if it is the same.
    pub(super) fn handle_restart(&mut self) {
        self.reported_list = None;
    }

    pub(super) fn report_mask(&self) -> Option<u32> {
        self.reporting.map(|reporting| reporting.mask)
    }

    pub(super) fn deadline(&self, wants_readings: bool) -> Option<Instant> {
        if self.relies_on_reports {
            return Some(self.last_report? + REPORT_TIMEOUT);
        }
        if !wants_readings || self.next_thermometer(0).is_none() {
            return None;
        }
        Some(self.round?.began + POLL_PERIOD)
    }

    /// The command that ends reports, if any may be on.
    pub(super) fn stop_reports(&mut self) -> Option<Command> {
        self.set_report_mask(0)
    }

    pub(super) fn next(
        &mut self,
        wants_readings: bool,
        epoch: u64,
        now: Instant,
    ) -> Option<Command> {
        if self.relies_on_reports && !self.is_reporting(now) {
            self.forget();
        }
        if !self.is_listed {
            self.next_unasked_index()
        } else if !wants_readings {
            self.stop_reports()
        } else if self.spec.has(Code::ReadTemperature) {
            self.next_poll(epoch, now)
        } else {
            self.next_for_reports()
        }
    }

    /// Nothing promises that the indices have no gaps, so all are asked. Those past the first gap can wait.
    pub(super) fn next_unasked_index(&self) -> Option<Command> {
        let index = self.bus.len() as u8;
        (self.spec.has_probes() && index < MAX_PROBES).then_some(Command::ReadDowId { index })
    }

    pub(super) fn handle_outcome(
        &mut self,
        outcome: &Outcome,
        epoch: u64,
        events: &mut Vec<LinkEvent>,
    ) {
        if !outcome.is_answered() {
            return;
        }
        match outcome.command {
            Command::ReadDowId { index } => {
                let id = match outcome.result {
                    Ok(Reply::DowId(Some(id))) => id,
                    _ => RomId::NONE,
                };
                let entry = BusEntry {
                    id,
                    epoch,
                    needs_recheck: false,
                };
                self.handle_id(index.into(), entry, events);
            }
            Command::TemperatureReporting(mask) => self.reporting = Some(Reporting { mask, epoch }),
            Command::ReadTemperature { index } => {
                let temperature = match outcome.result {
                    Ok(Reply::Temperature(reading)) => reading.temperature,
                    _ => None,
                };
                if let Some(round) = &mut self.round {
                    round.next_index = usize::from(index) + 1;
                }
                self.credit(ProbeReading { index, temperature }, epoch, events);
            }
            _ => {}
        }
    }

    /// A report that was not asked for is ignored.
    pub(super) fn handle_report(
        &mut self,
        reading: ProbeReading,
        now: Instant,
        events: &mut Vec<LinkEvent>,
    ) {
        let Some(reporting) = self.reporting else {
            return;
        };
        if reporting.mask & (1 << reading.index) == 0 {
            return;
        }
        let next_index = usize::from(reading.index) + 1;
        if self.next_thermometer(next_index).is_none() {
            self.last_report = Some(now);
        } else if reading.index == 0 {
            self.held_report = Some(HeldReport {
                reading,
                received: now,
            });
            return;
        }
        if let Some(held) = self.held_report.take()
            && now < held.received + POLL_PERIOD
        {
            self.credit(held.reading, reporting.epoch, events);
        }
        self.credit(reading, reporting.epoch, events);
    }

    fn credit(&self, reading: ProbeReading, oldest_epoch: u64, events: &mut Vec<LinkEvent>) {
        if let Some(entry) = self.bus.get(usize::from(reading.index))
            && entry.epoch >= oldest_epoch
            && self.is_listed
        {
            events.push(LinkEvent::Temperature {
                probe: entry.id,
                reading: reading.temperature,
            });
        }
    }

    fn thermometer_indices(&self) -> impl Iterator<Item = usize> {
        (0..self.bus.len()).filter(|&index| self.bus[index].id.is_thermometer())
    }

    fn next_thermometer(&self, from: usize) -> Option<usize> {
        self.thermometer_indices().find(|&index| index >= from)
    }

    fn set_report_mask(&mut self, mask: u32) -> Option<Command> {
        if !self.spec.has(Code::TemperatureReporting) || self.report_mask() == Some(mask) {
            return None;
        }
        self.reporting = None;
        self.last_report = None;
        Some(Command::TemperatureReporting(mask))
    }

    /// Turns reports on, and then reads again each id that is older than that.
    fn next_for_reports(&mut self) -> Option<Command> {
        let mask = self.thermometer_indices().map(|index| 1 << index).sum();
        if let Some(command) = self.set_report_mask(mask) {
            return Some(command);
        }
        let reporting = self.reporting?;
        // A restart in the middle of the listing may have put a thermometer at the first empty index.
        let first_gap = self.bus.iter().position(|entry| entry.id == RomId::NONE);
        for (index, entry) in self.bus.iter().enumerate() {
            let matters = entry.id != RomId::NONE || Some(index) == first_gap;
            if matters && (entry.needs_recheck || entry.epoch < reporting.epoch) {
                return Some(Command::ReadDowId { index: index as u8 });
            }
        }
        None
    }

    fn next_poll(&mut self, epoch: u64, now: Instant) -> Option<Command> {
        let is_over = |round: PollRound| {
            now >= round.began + POLL_PERIOD && self.next_thermometer(round.next_index).is_none()
        };
        if self.round.is_none_or(is_over) {
            self.round = Some(PollRound {
                began: now,
                next_index: 0,
            });
        }
        let index = self.next_thermometer(self.round?.next_index)?;
        if self.bus[index].epoch == epoch {
            Some(Command::ReadTemperature { index: index as u8 })
        } else {
            Some(Command::ReadDowId { index: index as u8 })
        }
    }

    fn handle_id(&mut self, index: usize, entry: BusEntry, events: &mut Vec<LinkEvent>) {
        if let Some(known) = self.bus.get_mut(index) {
            if known.id == entry.id {
                *known = entry;
            } else {
                self.forget();
            }
            return;
        }
        // The list may have been forgotten while the question was in flight.
        if index != self.bus.len() {
            return;
        }
        self.bus.push(entry);
        self.is_listed |= entry.id == RomId::NONE || self.bus.len() == usize::from(MAX_PROBES);
        if self.is_listed {
            self.report_list(events);
        }
    }

    fn report_list(&mut self, events: &mut Vec<LinkEvent>) {
        let indices = self.thermometer_indices();
        let list: Vec<_> = indices.map(|index| self.bus[index].id).collect();
        if self.reported_list.as_ref() != Some(&list) {
            events.push(LinkEvent::Probes(list.clone()));
            self.reported_list = Some(list);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::emulator::probe_id;
    use crate::protocol::model::{CFA533_I2C, CFA633};
    use crate::protocol::units::Temperature;

    fn answered(command: Command, reply: Reply, now: Instant) -> Outcome {
        Outcome {
            command,
            sent: now,
            ended: now,
            may_be_repeat: false,
            result: Ok(reply),
        }
    }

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
            let reply = Reply::DowId(bus.get(usize::from(index)).copied());
            probes.handle_outcome(&answered(command, reply, now), epoch, events);
        }
    }

    #[test]
    fn after_a_silence_no_index_is_polled_until_its_id_has_been_read_again() {
        let mut probes = Probes::new(&CFA533_I2C);
        let mut events = Vec::new();
        for (epoch, id) in [(1, probe_id(1)), (2, probe_id(2))] {
            let poll = after_listing(&mut probes, &[id], epoch, &mut events);
            assert_eq!(poll, Some(Command::ReadTemperature { index: 0 }));
            assert_eq!(std::mem::take(&mut events), [LinkEvent::Probes(vec![id])]);
        }
    }

    #[test]
    fn the_first_probes_report_counts_only_together_with_the_next() {
        let bus = [probe_id(1), probe_id(2)];
        let mut probes = Probes::new(&CFA633);
        let mut events = Vec::new();
        let command = after_listing(&mut probes, &bus, 1, &mut events).unwrap();
        assert_eq!(command, Command::TemperatureReporting(0b11));
        let now = Instant::now();
        probes.handle_outcome(&answered(command, Reply::Done, now), 1, &mut events);
        events.clear();

        let temperature = Some(Temperature(400));
        let reading = |index| ProbeReading { index, temperature };
        probes.handle_report(reading(0), now, &mut events);
        assert_eq!(events, []);
        probes.handle_report(reading(1), now, &mut events);
        let credited = |probe| LinkEvent::Temperature {
            probe,
            reading: temperature,
        };
        assert_eq!(events, bus.map(credited));
    }
}
