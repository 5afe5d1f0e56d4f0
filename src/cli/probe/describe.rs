//! A module's identity, probes and fans, as lines and as JSON. `faceplate device` prints them too.

use serde_json::{Value, json};

use crate::panel::state::Identity;
use crate::panel::survey::{DowDevice, Fan, Survey};
use crate::protocol::report::FanSpeed;
use crate::protocol::units::{Percent, Temperature};

/// What nearly every fan gives.
const PULSES_PER_REVOLUTION: u8 = 2;

fn speed(fan: &Fan) -> FanSpeed {
    match fan.tach {
        Some(tach) => tach.speed(PULSES_PER_REVOLUTION),
        None => FanSpeed::Unknown,
    }
}

pub(crate) fn probe_lines(survey: &Survey) -> Vec<String> {
    if survey.devices.is_empty() {
        return vec!["probes    none (the module looks for them only at power-up)".into()];
    }
    survey.devices.iter().map(probe_line).collect()
}

fn probe_line(device: &DowDevice) -> String {
    let reading = match device.temperature {
        _ if !device.id.is_thermometer() => "not a thermometer".to_owned(),
        None => "read failed".to_owned(),
        Some(Temperature::POWER_ON) => "85.0 °C, which is also a probe's value at power-up".into(),
        Some(temperature) => format!("{:.1} °C", temperature.celsius()),
    };
    format!("probe     {}  {reading}", device.id)
}

pub(crate) fn fan_lines(survey: &Survey) -> Vec<String> {
    let mut lines = Vec::new();
    for (port, fan) in (1..).zip(&survey.fans) {
        let speed = match speed(fan) {
            FanSpeed::Rpm(rpm) => format!("{rpm} RPM"),
            FanSpeed::Stopped => "stopped, or no fan".to_owned(),
            FanSpeed::Slow => "too slow to measure".to_owned(),
            FanSpeed::Unknown => "speed unknown".to_owned(),
        };
        let power = fan.power.map_or("--".to_owned(), |power| power.to_string());
        lines.push(format!("fan {port}     {power:>4}  {speed}"));
    }
    lines
}

pub(crate) fn probes_json(survey: &Survey) -> Value {
    let probes = survey.devices.iter().map(|device| {
        json!({
            "id": device.id.to_string(),
            "thermometer": device.id.is_thermometer(),
            "celsius": device.temperature.map(Temperature::celsius),
        })
    });
    probes.collect()
}

pub(crate) fn fans_json(survey: &Survey) -> Value {
    let mut fans = Vec::new();
    for (port, fan) in (1..).zip(&survey.fans) {
        let rpm = match speed(fan) {
            FanSpeed::Rpm(rpm) => Some(rpm),
            FanSpeed::Stopped => Some(0),
            FanSpeed::Slow | FanSpeed::Unknown => None,
        };
        fans.push(json!({ "port": port, "power": fan.power.map(Percent::get), "rpm": rpm }));
    }
    fans.into()
}

pub(crate) fn identity_json(identity: &Identity) -> Value {
    json!({
        "device": identity.port,
        "model": identity.spec.model.to_string().to_lowercase(),
        "firmware": Some(&identity.version).filter(|version| !version.is_empty()),
        "baud": identity.baud,
    })
}
