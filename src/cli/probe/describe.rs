//! A module's identity, probes and fans, as lines and as JSON. `faceplate device` prints them too.

use serde_json::{Value, json};

use crate::panel::state::Identity;
use crate::panel::survey::{DowDevice, Fan, Survey};
use crate::protocol::model::Spec;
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
        Some(temperature) if !temperature.is_measurable() => {
            format!(
                "{:.1} °C, which no probe can measure",
                temperature.celsius()
            )
        }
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

/// `None` if faceplate supports all that the model has.
pub(crate) fn unsupported_line(spec: &Spec) -> Option<String> {
    let names: Vec<_> = spec.unsupported.iter().map(ToString::to_string).collect();
    let (last, others) = names.split_last()?;
    Some(if others.is_empty() {
        format!("faceplate does not support its {last}.")
    } else {
        format!(
            "faceplate does not support its {} or {last}.",
            others.join(", ")
        )
    })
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::units::RomId;

    #[test]
    fn a_reading_with_its_bytes_swapped_is_pointed_out() {
        let line = |sixteenths| {
            probe_line(&DowDevice {
                id: RomId([0x28; 8]),
                temperature: Some(Temperature(sixteenths)),
            })
        };
        assert!(line(0x0228).ends_with("34.5 °C"));
        assert!(line(0x2802).ends_with("640.1 °C, which no probe can measure"));
    }
}
