//! One look at a module's probes and fans, through a `Session`. Reports are on only for as long as it takes.

use std::time::Duration;

use super::port::Host;
use super::session::{Session, SessionError};
use crate::protocol::command::{Code, Command};
use crate::protocol::reply::{Reply, Status};
use crate::protocol::report::{Report, Tach};
use crate::protocol::units::{FANS, FanSet, MAX_PROBES, Percent, RomId, Temperature};

/// Two rounds of the probes, as the first after power-up has no readings yet.
const LONGEST_LOOK: Duration = Duration::from_millis(2500);
const POLL: Duration = Duration::from_millis(250);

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

    fn unread(&self) -> impl Iterator<Item = u8> {
        let is_unread = |device: &DowDevice| {
            device.id.is_thermometer()
                && device
                    .temperature
                    .is_none_or(|read| read == Temperature::POWER_ON)
        };
        (0..)
            .zip(&self.devices)
            .filter(move |(_, device)| is_unread(device))
            .map(|(index, _)| index)
    }

    fn is_complete(&self) -> bool {
        self.unread().next().is_none() && self.fans.iter().all(|fan| fan.tach.is_some())
    }

    fn poll<H: Host + Clone>(&mut self, session: &mut Session<H>) -> Result<(), SessionError> {
        let until = session.now() + LONGEST_LOOK;
        loop {
            for index in self.unread().collect::<Vec<_>>() {
                if let Some(Reply::Temperature(reading)) =
                    session.try_ask(&Command::ReadTemperature { index })?
                {
                    self.note(Report::Temperature(reading));
                }
            }
            if self.is_complete() || session.now() >= until {
                return Ok(());
            }
            session.pause(POLL)?;
        }
    }

    fn listen<H: Host + Clone>(&mut self, session: &mut Session<H>) -> Result<(), SessionError> {
        let found = match session.try_ask(&Command::ReadStatus)? {
            Some(Reply::Status(status)) => status,
            _ => Status::default(),
        };
        let probes: u32 = self.unread().map(|index| 1 << index).sum();
        let mut switches = Vec::new();
        if probes != 0 {
            switches.push(
                [probes, found.temperature_reports.unwrap_or(0)].map(Command::TemperatureReporting),
            );
        }
        if !self.fans.is_empty() {
            switches.push(
                [FanSet::ALL, found.fan_reports.unwrap_or_default()].map(Command::FanReporting),
            );
        }
        let heard = switches
            .iter()
            .try_for_each(|[on, _]| session.try_ask(on).map(drop))
            .and_then(|()| {
                let until = session.now() + LONGEST_LOOK;
                while !self.is_complete()
                    && let Some(report) =
                        session.report(until.saturating_duration_since(session.now()))?
                {
                    self.note(report);
                }
                Ok(())
            });
        let restored = switches
            .iter()
            .try_for_each(|[_, back]| session.try_ask(back).map(drop));
        heard.and(restored)
    }

    fn note(&mut self, report: Report) {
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

/// The devices on the 1-Wire bus, by index. An empty index before the last device is `RomId::NONE`.
pub(crate) fn dow_ids<H: Host + Clone>(
    session: &mut Session<H>,
) -> Result<Vec<RomId>, SessionError> {
    let (spec, mut ids) = (session.identity().spec, Vec::new());
    for index in (0..MAX_PROBES).filter(|_| spec.has_probes()) {
        if let Some(Reply::DowId(Some(id))) = session.try_ask(&Command::ReadDowId { index })? {
            ids.resize(index.into(), RomId::NONE);
            ids.push(id);
        }
    }
    Ok(ids)
}
