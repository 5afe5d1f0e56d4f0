//! `faceplate probe`: finds modules, and says what they are and what is attached to them. It leaves
//! them as they were.

pub(super) mod describe;

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use nix::sys::signal::{SigSet, Signal};
use serde_json::{Value, json};

use self::describe::{
    fan_lines, fans_json, identity_json, probe_lines, probes_json, unsupported_line,
};
use super::{Failure, Outcome};
use crate::config;
use crate::panel::address::{Device, Target};
use crate::panel::error::LinkError;
use crate::panel::port::Host;
use crate::panel::session::{Session, SessionError};
use crate::panel::state::Identity;
use crate::panel::survey::Survey;
use crate::panel::system::System;
use crate::protocol::model::{Dialect, Model, Scab};
use crate::protocol::parse::ParseError;
use crate::remote::control::{self, CallError, Reply, Request};
use crate::remote::status::Status;
use crate::text::printable;

#[derive(clap::Args)]
#[command(
    after_help = "Fan speeds assume two pulses per revolution. If a daemon is using a module, only \
                  its model is printed: `faceplate status` shows its probes and fans."
)]
pub(crate) struct Arguments {
    /// auto (every Crystalfontz USB module), a tty, i2c:/dev/i2c-1[@0x2a] or spi:/dev/spidev0.0
    /// [default: every USB module, the config's panel and the daemon's]
    #[arg(long)]
    device: Option<Device>,
    #[arg(long, default_value = "auto", value_parser = model_or_auto, help = model_help())]
    model: std::option::Option<Model>,
    /// The config whose panel is probed if there is no --device
    #[arg(long, value_name = "FILE", conflicts_with = "device")]
    config: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn model_help() -> String {
    format!(
        "auto, {}. It is needed for a {} without a USB id, and for a module with an unknown name",
        Model::names(|_| true),
        Model::names(|spec| spec.dialect == Dialect::ControlCodes),
    )
}

pub(super) fn model_or_auto(text: &str) -> Result<Option<Model>, ParseError> {
    if text.eq_ignore_ascii_case("auto") {
        return Ok(None);
    }
    Ok(Some(text.parse()?))
}

/// The daemons that run on this host: the plain one, and any `faceplate@NAME`.
#[derive(Default)]
pub(super) struct Daemons {
    pub statuses: Vec<Status>,
    /// For each one that runs but gave no status, the reason.
    errors: Vec<CallError>,
}

impl Daemons {
    pub(super) fn ask() -> Self {
        let mut daemons = Self::default();
        for answer in control::call_every_daemon(&Request::Status) {
            match answer {
                Ok(Reply::Status(status)) => daemons.statuses.push(*status),
                Ok(_)
                | Err(CallError::NotRunning { .. } | CallError::OnlyOtherInstances { .. }) => {}
                Err(error) => daemons.errors.push(error),
            }
        }
        daemons
    }
}

enum Module {
    Surveyed {
        identity: Identity,
        survey: Survey,
    },
    /// The daemon holds its port, so only the daemon can say what it is.
    OfDaemon {
        model: Model,
        status: Box<Status>,
    },
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let mut modules = Vec::new();
    let mut errors = Vec::new();
    let mut known_ports = Vec::new();
    let daemons = match arguments.device {
        None => Daemons::ask(),
        Some(_) => Daemons::default(),
    };
    for status in daemons.statuses {
        if let Some(Ok(port)) = status.link.port.as_deref().map(str::parse)
            && let Some(Ok(model)) = status.model.as_deref().map(str::parse)
        {
            known_ports.push(resolve_links(&port));
            let status = Box::new(status);
            modules.push(Module::OfDaemon { model, status });
        }
    }

    for target in arguments.targets()? {
        target
            .check()
            .map_err(|why| Failure::Usage(why.to_string()))?;
        let port = resolve_links(&target.device);
        if known_ports.contains(&port) {
            continue;
        }
        known_ports.push(port);
        match Session::open_on(System::default(), &target).and_then(survey) {
            Ok(module) => modules.push(module),
            Err(error) => errors.push(error.to_string()),
        }
    }
    if known_ports.is_empty() {
        for error in &daemons.errors {
            errors.push(format!(
                "a faceplate daemon may be driving a module, but cannot be asked: {error}"
            ));
        }
        if errors.is_empty() {
            errors.push(LinkError::NoneFound.to_string());
        }
    }

    let mut out = io::stdout().lock();
    if arguments.json {
        let modules: Vec<_> = modules.iter().map(Module::json).collect();
        writeln!(out, "{:#}", json!({ "modules": modules, "errors": errors }))?;
    } else {
        let texts: Vec<_> = modules.iter().map(Module::text).collect();
        write!(out, "{}", texts.join("\n"))?;
    }
    if errors.is_empty() {
        Ok(())
    } else {
        Err(Failure::Failed(errors.join("\n")))
    }
}

impl Arguments {
    /// One for each port to try. A port may come twice, and the first time counts.
    fn targets(&self) -> Result<Vec<Target>, Failure> {
        let mut targets = Vec::new();
        let device = self.device.clone().unwrap_or_default();
        if self.device.is_none() {
            match config::load(self.config.as_deref()) {
                Ok(loaded) if loaded.config.target.device == Device::Auto => {}
                Ok(loaded) => targets.push(Target {
                    model: self.model.or(loaded.config.target.model),
                    ..loaded.config.target
                }),
                Err(error) if self.config.is_some() => return Err(error.into()),
                // A broken config must not keep anyone from finding a USB module.
                Err(error) => super::warn(&[format!("the config's panel is not probed: {error}")]),
            }
        }
        let ports = if device == Device::Auto {
            let candidates = System::default().candidates(&device);
            candidates
                .into_iter()
                .map(|candidate| candidate.device)
                .collect()
        } else {
            vec![device]
        };
        for device in ports {
            targets.push(Target {
                device,
                model: self.model,
                ..Target::default()
            });
        }
        Ok(targets)
    }
}

/// A tty has several names, such as those in /dev/serial/by-id.
fn resolve_links(device: &Device) -> Device {
    match device {
        Device::Serial(path) => Device::Serial(fs::canonicalize(path).unwrap_or(path.clone())),
        other => other.clone(),
    }
}

fn survey(mut session: Session<System>) -> Result<Module, SessionError> {
    // An interruption waits for the few seconds until the module's reports are as they were.
    let stop_signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]);
    let _ = stop_signals.thread_block();
    let survey = Survey::take(&mut session);
    let identity = session.identity().clone();
    drop(session);
    let _ = stop_signals.thread_unblock();
    Ok(Module::Surveyed {
        identity,
        survey: survey?,
    })
}

impl Module {
    fn identity(&self) -> Identity {
        match self {
            Self::Surveyed { identity, .. } => identity.clone(),
            Self::OfDaemon { model, status } => Identity {
                spec: model.spec(),
                version: status.link.firmware.clone().unwrap_or_default(),
                port: status.link.port.clone().unwrap_or_default(),
                baud: status.link.baud,
            },
        }
    }

    fn text(&self) -> String {
        let identity = self.identity();
        let spec = identity.spec;
        let mut lines = Vec::new();
        if spec.dialect != Dialect::ControlCodes {
            lines.push(format!("firmware  {}", identity.version));
            lines.extend(identity.baud.map(|baud| format!("baud      {baud}")));
        }
        match self {
            Self::OfDaemon { .. } => {
                lines.push("The faceplate daemon drives it: `faceplate status` shows more.".into());
            }
            Self::Surveyed { .. } if spec.dialect == Dialect::ControlCodes => {
                lines.push("This model cannot answer, so only its port was checked.".into());
            }
            Self::Surveyed { survey, .. } => {
                match spec.scab {
                    Scab::NotPossible => {}
                    Scab::Absent => lines.push("SCAB      none, so no fans or probes".into()),
                    Scab::Fitted => lines.push("SCAB      fitted".into()),
                }
                if spec.has_probes() {
                    lines.extend(probe_lines(survey));
                }
                lines.extend(fan_lines(survey));
                lines.extend(unsupported_line(spec));
            }
        }
        let mut text = format!(
            "{} ({}) on {}\n",
            spec.model,
            spec.size,
            printable(&identity.port)
        );
        for line in lines {
            text += &format!("  {}\n", printable(&line));
        }
        text
    }

    fn json(&self) -> Value {
        let mut module = identity_json(&self.identity());
        match self {
            Self::Surveyed { survey, .. } => {
                module["probes"] = probes_json(survey);
                module["fans"] = fans_json(survey);
            }
            Self::OfDaemon { status, .. } => {
                let probes = status.probes.iter().map(|probe| {
                    json!({ "id": probe.id, "thermometer": true, "celsius": probe.celsius })
                });
                let fans = status
                    .fans
                    .iter()
                    .map(|fan| json!({ "port": fan.port, "power": fan.power, "rpm": fan.rpm }));
                module["probes"] = probes.collect();
                module["fans"] = fans.collect();
                module["daemon"] = true.into();
            }
        }
        module
    }
}
