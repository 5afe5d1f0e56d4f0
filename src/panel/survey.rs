//! One look at a module's probes and fans, through a `Session`. Reports are on only for as long as it takes.

use std::time::Duration;

use super::port::Host;
use super::session::{Session, SessionError};
use crate::protocol::command::{Code, Command};
use crate::protocol::reply::{Reply, Status};
use crate::protocol::report::{Report, Tach};
use crate::protocol::units::{FANS, FanSet, MAX_PROBES, Percent, RomId, Temperature};

/// Two rounds of the probes, as the first after power-up has no readings yet.
const LONGEST_WAIT: Duration = Duration::from_millis(2500);
const POLL_PAUSE: Duration = Duration::from_millis(250);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Survey {
    /// In the order of their indices, whatever their family.
    pub devices: Vec<DowDevice>,
    /// One for each header.
    pub fans: Vec<Fan>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DowDevice {
    pub id: RomId,
    /// `None` if it is no thermometer, or could not be read.
    pub temperature: Option<Temperature>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fan {
    pub power: Option<Percent>,
    pub tach: Option<Tach>,
}

impl Survey {
    pub(crate) fn take<H: Host + Clone>(session: &mut Session<H>) -> Result<Self, SessionError> {
        let spec = session.identity().spec;
        let devices = dow_ids(session)?
            .into_iter()
            .map(|id| DowDevice {
                id,
                temperature: None,
            })
            .collect();
        let mut survey = Self {
            devices,
            fans: Vec::new(),
        };
        if spec.has_fans() {
            let power = match session.try_ask(&Command::ReadFans)? {
                Some(Reply::Fans(state)) => state.power.map(Some),
                _ => [None; FANS],
            };
            survey.fans = power.map(|power| Fan { power, tach: None }).into();
        }
        if spec.has(Code::ReadTemperature) {
            survey.poll(session)?;
        } else if !survey.is_complete() {
            survey.listen(session)?;
        }
        Ok(survey)
    }

    /// The indices of the thermometers that have given no reading yet.
    fn unread(&self) -> Vec<u8> {
        let mut indices = Vec::new();
        for (index, device) in (0..).zip(&self.devices) {
            let has_reading = device
                .temperature
                .is_some_and(|read| read != Temperature::POWER_ON);
            if device.id.is_thermometer() && !has_reading {
                indices.push(index);
            }
        }
        indices
    }

    fn is_complete(&self) -> bool {
        self.unread().is_empty() && self.fans.iter().all(|fan| fan.tach.is_some())
    }

    fn poll<H: Host + Clone>(&mut self, session: &mut Session<H>) -> Result<(), SessionError> {
        let until = session.now() + LONGEST_WAIT;
        loop {
            for index in self.unread() {
                if let Some(Reply::Temperature(reading)) =
                    session.try_ask(&Command::ReadTemperature { index })?
                {
                    self.record(Report::Temperature(reading));
                }
            }
            if self.is_complete() || session.now() >= until {
                return Ok(());
            }
            session.pause(POLL_PAUSE)?;
        }
    }

    fn listen<H: Host + Clone>(&mut self, session: &mut Session<H>) -> Result<(), SessionError> {
        let before = read_status(session)?;
        let probes: u32 = self.unread().into_iter().map(|index| 1 << index).sum();
        let mut turn_on = Vec::new();
        if probes != 0 {
            turn_on.push(Command::TemperatureReporting(probes));
        }
        if !self.fans.is_empty() {
            turn_on.push(Command::FanReporting(FanSet::ALL));
        }
        // Reports are put back even if collecting them fails.
        let collected = self.collect_reports(&turn_on, session);
        let during = read_status(session).unwrap_or_default();
        // A status that does not show the reports that are on now cannot be believed about those before.
        if probes != 0 {
            let is_proven = during.temperature_reports == Some(probes);
            let mask = if is_proven {
                before.temperature_reports
            } else {
                None
            };
            session.try_ask(&Command::TemperatureReporting(mask.unwrap_or(0)))?;
        }
        if !self.fans.is_empty() {
            let is_proven = during.fan_reports == Some(FanSet::ALL);
            let fans = if is_proven { before.fan_reports } else { None };
            session.try_ask(&Command::FanReporting(fans.unwrap_or(FanSet::NONE)))?;
        }
        collected
    }

    fn collect_reports<H: Host + Clone>(
        &mut self,
        turn_on: &[Command],
        session: &mut Session<H>,
    ) -> Result<(), SessionError> {
        for command in turn_on {
            session.try_ask(command)?;
        }
        let until = session.now() + LONGEST_WAIT;
        while !self.is_complete() {
            match session.report(until.saturating_duration_since(session.now()))? {
                Some(report) => self.record(report),
                None => break,
            }
        }
        Ok(())
    }

    fn record(&mut self, report: Report) {
        match report {
            Report::Temperature(reading) => {
                if let Some(device) = self.devices.get_mut(usize::from(reading.index)) {
                    device.temperature = reading.temperature;
                }
            }
            Report::Fan { index, tach } => {
                if let Some(fan) = self.fans.get_mut(usize::from(index)) {
                    fan.tach = Some(tach);
                }
            }
            Report::Key(_) => {}
        }
    }
}

/// Empty if the module refuses.
fn read_status<H: Host + Clone>(session: &mut Session<H>) -> Result<Status, SessionError> {
    match session.try_ask(&Command::ReadStatus)? {
        Some(Reply::Status(status)) => Ok(status),
        _ => Ok(Status::default()),
    }
}

/// The devices on the 1-Wire bus, by index. An empty index before the last device is `RomId::NONE`.
pub(crate) fn dow_ids<H: Host + Clone>(
    session: &mut Session<H>,
) -> Result<Vec<RomId>, SessionError> {
    let mut ids = Vec::new();
    if !session.identity().spec.has_probes() {
        return Ok(ids);
    }
    for index in 0..MAX_PROBES {
        if let Some(Reply::DowId(Some(id))) = session.try_ask(&Command::ReadDowId { index })? {
            ids.resize(index.into(), RomId::NONE);
            ids.push(id);
        }
    }
    Ok(ids)
}
