//! `faceplate probe`: finds modules and says what they are and what is attached. It leaves them as they were.

use std::io::{self, Write};

use nix::sys::signal::{SigSet, Signal};
use serde_json::{Value, json};

use super::{Failure, Outcome};
use crate::panel::address::{Device, Target};
use crate::panel::session::Session;
use crate::panel::state::Identity;
use crate::panel::survey::{DowDevice, Fan, Survey};
use crate::panel::system::System;
use crate::protocol::model::{Dialect, Model};
use crate::protocol::report::FanSpeed;
use crate::protocol::units::{Percent, Temperature};
use crate::text::printable;

/// What nearly every fan gives.
const PULSES_PER_REVOLUTION: u8 = 2;

#[derive(clap::Args)]
#[command(
    after_help = "Fan speeds assume two pulses per revolution. Stop the daemon first: it holds the port."
)]
pub(crate) struct Arguments {
    /// auto (every Crystalfontz USB module), a tty, i2c:/dev/i2c-1[@0x2a] or spi:/dev/spidev0.0
    #[arg(long, default_value = "auto")]
    device: Device,
    /// auto, cfa533, cfa633, cfa634 or cfa635. Only a CFA634 without a USB id needs it
    #[arg(long, default_value = "auto", value_parser = model_or_auto)]
    model: std::option::Option<Model>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn model_or_auto(text: &str) -> Result<Option<Model>, String> {
    if text.eq_ignore_ascii_case("auto") {
        Ok(None)
    } else {
        text.parse::<Model>()
            .map(Some)
            .map_err(|error| error.to_string())
    }
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let target = Target {
        device: arguments.device.clone(),
        model: arguments.model,
        ..Target::default()
    };
    target
        .check()
        .map_err(|why| Failure::Usage(why.to_string()))?;
    let (mut modules, mut errors) = (Vec::new(), Vec::new());
    for session in Session::open_each(System::default(), &target) {
        let surveyed = session.and_then(|mut session| {
            // An interruption waits the few seconds until reports are as they were.
            let stops = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]);
            let _ = stops.thread_block();
            let survey = Survey::take(&mut session);
            let identity = session.identity().clone();
            drop(session);
            let _ = stops.thread_unblock();
            Ok((identity, survey?))
        });
        match surveyed {
            Ok(module) => modules.push(module),
            Err(error) => errors.push(error.to_string()),
        }
    }
    let mut out = io::stdout().lock();
    if arguments.json {
        let modules: Vec<_> = modules
            .iter()
            .map(|(identity, survey)| as_json(identity, survey))
            .collect();
        writeln!(out, "{:#}", json!({ "modules": modules, "errors": errors }))?;
    } else {
        for (index, (identity, survey)) in modules.iter().enumerate() {
            write!(out, "{}", if index > 0 { "\n" } else { "" })?;
            print(&mut out, identity, survey)?;
        }
    }
    if errors.is_empty() {
        Ok(())
    } else {
        Err(Failure::Failed(errors.join("\n")))
    }
}

fn speed(fan: &Fan) -> FanSpeed {
    fan.tach
        .map_or(FanSpeed::Unknown, |tach| tach.speed(PULSES_PER_REVOLUTION))
}

fn print(out: &mut impl Write, identity: &Identity, survey: &Survey) -> io::Result<()> {
    let spec = identity.spec;
    writeln!(
        out,
        "{} ({}) on {}",
        spec.model,
        spec.size,
        printable(&identity.port)
    )?;
    if spec.dialect == Dialect::ControlCodes {
        return writeln!(
            out,
            "  This model cannot answer, so only its port was checked."
        );
    }
    writeln!(out, "  firmware  {}", identity.version)?;
    if let Some(baud) = identity.baud {
        writeln!(out, "  baud      {baud}")?;
    }
    let probes = if spec.has_probes() {
        probe_lines(survey)
    } else {
        Vec::new()
    };
    probes
        .iter()
        .chain(&fan_lines(survey))
        .try_for_each(|line| writeln!(out, "  {line}"))
}

pub(super) fn probe_lines(survey: &Survey) -> Vec<String> {
    if survey.devices.is_empty() {
        return vec!["probes    none (the module looks for them only at power-up)".into()];
    }
    let line = |device: &DowDevice| {
        let reading = match device.temperature {
            _ if !device.id.is_thermometer() => "not a thermometer".to_owned(),
            None => "read failed".to_owned(),
            Some(Temperature::POWER_ON) => {
                "85.0 °C, which is also a probe's value at power-up".to_owned()
            }
            Some(temperature) => format!("{:.1} °C", temperature.celsius()),
        };
        format!("probe     {}  {reading}", device.id)
    };
    survey.devices.iter().map(line).collect()
}

pub(super) fn fan_lines(survey: &Survey) -> Vec<String> {
    let line = |(port, fan): (u8, &Fan)| {
        let speed = match speed(fan) {
            FanSpeed::Rpm(rpm) => format!("{rpm} RPM"),
            FanSpeed::Stopped => "stopped, or no fan".to_owned(),
            FanSpeed::Slow => "too slow to measure".to_owned(),
            FanSpeed::Unknown => "speed unknown".to_owned(),
        };
        let power = fan.power.map_or("--".to_owned(), |power| power.to_string());
        format!("fan {port}     {power:>4}  {speed}")
    };
    (1..).zip(&survey.fans).map(line).collect()
}

pub(super) fn probes_json(survey: &Survey) -> Value {
    let probes = survey.devices.iter().map(|device| {
        json!({
            "id": device.id.to_string(),
            "thermometer": device.id.is_thermometer(),
            "celsius": device.temperature.map(Temperature::celsius),
        })
    });
    probes.collect()
}

pub(super) fn fans_json(survey: &Survey) -> Value {
    let fans = (1..).zip(&survey.fans).map(|(port, fan): (u8, _)| {
        let rpm = match speed(fan) {
            FanSpeed::Rpm(rpm) => Some(rpm),
            FanSpeed::Stopped => Some(0),
            FanSpeed::Slow | FanSpeed::Unknown => None,
        };
        json!({ "port": port, "power": fan.power.map(Percent::get), "rpm": rpm })
    });
    fans.collect()
}

pub(super) fn identity_json(identity: &Identity) -> Value {
    json!({
        "device": identity.port,
        "model": identity.spec.model.to_string().to_lowercase(),
        "firmware": Some(&identity.version).filter(|version| !version.is_empty()),
        "baud": identity.baud,
    })
}

fn as_json(identity: &Identity, survey: &Survey) -> Value {
    let mut module = identity_json(identity);
    (module["probes"], module["fans"]) = (probes_json(survey), fans_json(survey));
    module
}
