//! `faceplate emulate`: an emulated module on a pty, for any program to drive.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::bounded;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::{Failure, Outcome};
use crate::emulator::control::{parse_degrees, parse_probe, parse_rate, parse_time};
use crate::emulator::terminal::{self, Terminal};
use crate::emulator::{
    self, AttachedProbe, Control, ControlError, Emulator, Fault, Oddity, Quirk, Setup, SetupError,
    TimerFile, Wire, console, json,
};
use crate::protocol::model::{Bus, Feature, Model, Scab, Spec};
use crate::protocol::rom::Rom;

#[derive(clap::Args)]
#[command(after_help = after_help())]
pub(crate) struct Arguments {
    #[arg(long, help = Model::names(|_| true))]
    model: Model,
    /// Where to put a symlink to the pty. Give this path to the program under test
    #[arg(long, value_name = "PATH")]
    link: PathBuf,
    /// Print a line of JSON for each change
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    hardware: Hardware,
    #[command(flatten)]
    firmware: Firmware,
    #[command(flatten)]
    faults: Faults,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Hardware")]
struct Hardware {
    /// Emulate the edition that is a USB device by itself, as a CFA635 sold today is
    #[arg(long, conflicts_with = "i2c")]
    cdc: bool,
    /// Attach a SCAB to a CFA631 or CFA635. --fans and --probes do so too
    #[arg(long)]
    scab: bool,
    /// Attach this many fans
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    fans: usize,
    /// Attach this many temperature probes, at 25 °C, 26 °C and so on
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    probes: u8,
    /// Attach a 1-Wire device of any family, such as 2801000000000029=21.5
    #[arg(long, value_name = "ID[=DEGREES]", value_parser = parse_device)]
    probe: Vec<AttachedProbe>,
    /// The character ROM, a or b [default: the model's]
    #[arg(long)]
    rom: Option<Rom>,
    /// Emulate a CFA533 on 3.3 V, which reads garbage from its LCD
    #[arg(long)]
    low_voltage: bool,
    /// Hold replies back as an FTDI bridge does. Its latency timer follows the milliseconds in FILE
    #[arg(long, value_name = "FILE", num_args = 0..=1)]
    #[allow(
        clippy::option_option,
        reason = "this is how clap spells a flag with an optional value"
    )]
    bridge: Option<Option<PathBuf>>,
    /// Put the module on an I²C bus, at address 0x2a. The pty then carries I²C transactions
    #[arg(long, conflicts_with_all = ["baud", "bridge", "Faults"])]
    i2c: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Firmware")]
struct Firmware {
    /// The baud rate stored in the module [default: the factory's]
    #[arg(long, value_name = "RATE")]
    baud: Option<u32>,
    /// Emulate an early CFA633, which knows only whole lines
    #[arg(long)]
    early_firmware: bool,
    /// Give this version string, as an appliance maker's module may
    #[arg(long, value_name = "TEXT")]
    version_string: Option<String>,
    /// How long it ignores commands after a reboot, such as 3s [default: 500ms, or 2s with fans]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    boot_time: Option<Duration>,
    /// What a previous owner left in the boot state, separated by commas
    #[arg(long, value_name = "STATE", value_delimiter = ',')]
    boot_state: Vec<Quirk>,
    /// Ways in which it differs from the datasheet, separated by commas
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    oddity: Vec<Oddity>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Faults of the cable, in both directions (a rate is 0.1 or 10%)")]
struct Faults {
    /// Lose packets
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    loss: Option<f64>,
    /// Flip a bit in packets
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    damage: Option<f64>,
    /// Deliver packets twice
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    duplicate: Option<f64>,
    /// Hold packets up for as long as 600 ms
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    delay: Option<f64>,
    /// Put random bytes before packets
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    noise: Option<f64>,
    /// Make every answer this much later, such as 300ms, as a serial server does
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    round_trip: Option<Duration>,
    /// The same seed and traffic give the same faults
    #[arg(long, value_name = "NUMBER", default_value_t = 1)]
    seed: u64,
}

fn after_help() -> String {
    format!(
        "In a terminal the module is drawn, and the arrows, Enter and Esc are its keypad. Otherwise it prints its \
         screen\nwhen that changes, and obeys these lines on standard input:\n\n{}\n  \
         state                         print the state now\n  \
         quit                          stop; the end of the input does not\n\n\
         Example:\n  faceplate emulate --model cfa633 --link /tmp/lcd --probes 2 --fans 4\n  \
         faceplate run --device /tmp/lcd",
        Control::HELP
    )
}

fn parse_device(text: &str) -> Result<AttachedProbe, ControlError> {
    let (id, degrees) = text.split_once('=').unwrap_or((text, "25"));
    Ok(AttachedProbe {
        id: parse_probe(id)?,
        celsius: parse_degrees(degrees)?,
    })
}

impl Hardware {
    fn bus(&self) -> Bus {
        if self.i2c { Bus::I2c } else { Bus::Serial }
    }

    fn spec(&self, model: Model) -> Result<&'static Spec, SetupError> {
        let lacks = |what, has: &dyn Fn(&Spec) -> bool| SetupError::lacks(model.spec(), what, has);
        let mut spec = model
            .on(self.bus())
            .ok_or_else(|| lacks("--i2c", &|spec| spec.buses.contains(&Bus::I2c)))?;
        if self.cdc {
            spec = model
                .editions()
                .find(|spec| spec.is_native_usb())
                .ok_or_else(|| lacks("--cdc", &Spec::is_native_usb))?;
        }
        if self.scab && spec.unsupported.contains(&Feature::Fans) {
            return Err(SetupError::missing(spec, Feature::Fans, Spec::has_fans));
        }
        if self.scab && spec.scab == Scab::NotPossible {
            return Err(lacks("SCAB", &|spec| spec.scab != Scab::NotPossible));
        }
        let has_attachments = self.fans > 0 || self.probes > 0 || !self.probe.is_empty();
        spec = spec.with_scab(self.scab || has_attachments);
        Ok(spec.with_rom(self.rom.unwrap_or(spec.rom)))
    }
}

impl Faults {
    fn controls(&self) -> Vec<Control> {
        let rates = [
            (Fault::Loss, self.loss),
            (Fault::Damage, self.damage),
            (Fault::Duplicate, self.duplicate),
            (Fault::Delay, self.delay),
            (Fault::Noise, self.noise),
        ];
        rates
            .into_iter()
            .filter_map(|(fault, rate)| Some(Control::Rate(fault, rate?)))
            .chain(self.round_trip.map(Control::RoundTrip))
            .collect()
    }
}

impl Arguments {
    fn setup(&self) -> Result<Setup, SetupError> {
        let Self {
            hardware, firmware, ..
        } = self;
        let factory = Setup::new(hardware.spec(self.model)?)
            .with_probes(hardware.probes)
            .with_fans(hardware.fans);
        let mut setup = Setup {
            bus: hardware.bus(),
            low_voltage: hardware.low_voltage,
            bridge: hardware.bridge.is_some(),
            baud: firmware.baud.unwrap_or(factory.baud),
            early_firmware: firmware.early_firmware,
            version: firmware.version_string.clone(),
            boot_time: firmware.boot_time,
            quirks: firmware.boot_state.clone(),
            oddities: firmware.oddity.clone(),
            ..factory
        };
        for &probe in &hardware.probe {
            setup.probes.retain(|attached| attached.id != probe.id);
            setup.probes.push(probe);
        }
        setup.check()?;
        Ok(setup)
    }

    fn wire(&self) -> Result<Wire, ControlError> {
        let now = Instant::now();
        let mut wire = Wire::new(self.setup()?, self.faults.seed, now);
        for control in self.faults.controls() {
            wire.apply(control, now)?;
        }
        Ok(wire)
    }

    fn timer_file(&self, wire: &Wire) -> Result<Option<TimerFile>, Failure> {
        let (Some(Some(path)), Some(bridge)) = (&self.hardware.bridge, wire.bridge()) else {
            return Ok(None);
        };
        match TimerFile::create(path.clone(), bridge.timer) {
            Ok(file) => Ok(Some(file)),
            Err(error) => Err(Failure::Usage(format!(
                "cannot keep the latency timer in {}: {error}; give --bridge a new path",
                path.display()
            ))),
        }
    }
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let clock = json::Clock::start();
    let wire = arguments
        .wire()
        .map_err(|error| Failure::Usage(error.to_string()))?;
    let link = arguments.link.display();
    if emulator::is_in_the_way(&arguments.link) {
        return Err(Failure::Usage(format!(
            "{link} exists and is not a symlink: give --link a new path"
        )));
    }
    let timer_file = arguments.timer_file(&wire)?;
    // Signals are caught before the link is made, so that none can leave it behind.
    let signals = Signals::new([SIGINT, SIGTERM, SIGHUP])
        .map_err(|error| Failure::Failed(format!("cannot start the emulator: {error}")))?;
    let emulator = Emulator::serve(wire, &arguments.link, timer_file).map_err(|error| {
        Failure::Failed(format!(
            "cannot put a pty at {link}: {error}; give --link a path in a directory you can write to"
        ))
    })?;
    let emulator = Arc::new(emulator);
    let outcome = show_until_stopped(
        Arc::clone(&emulator),
        arguments.json.then_some(clock),
        signals,
    );
    emulator.stop();
    terminal::restore();
    Ok(outcome?)
}

/// Returns when the user quits or a signal comes. With a clock, the output is JSON.
fn show_until_stopped(
    emulator: Arc<Emulator>,
    clock: Option<json::Clock>,
    mut signals: Signals,
) -> io::Result<()> {
    let terminal = if clock.is_none() && Terminal::is_available() {
        Some(Terminal::open()?)
    } else {
        None
    };
    let (quit, outcome) = bounded(2);
    let signalled = quit.clone();
    // Output can block for good. It has a thread of its own, so that a signal still ends the process cleanly.
    thread::Builder::new().spawn(move || {
        let result = match terminal {
            Some(terminal) => console::draw(&emulator, terminal),
            None => console::print(&emulator, clock),
        };
        let _ = quit.send(result);
    })?;
    thread::Builder::new().spawn(move || {
        signals.forever().next();
        let _ = signalled.send(Ok(()));
    })?;
    outcome.recv().unwrap_or(Ok(()))
}
