//! `faceplate emulate`: an emulated module on a pty, for any program to drive.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::Instant;

use crossbeam_channel::bounded;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::{Failure, Outcome};
use crate::emulator::control::{parse_degrees, parse_probe, parse_rate};
use crate::emulator::terminal::{self, Terminal};
use crate::emulator::{self, Control, Emulator, Fault, Quirk, Setup, Wire, console, json};
use crate::protocol::model::Model;
use crate::protocol::units::RomId;

#[derive(clap::Args)]
#[command(after_help = after_help())]
pub(crate) struct Arguments {
    /// cfa533, cfa633, cfa634 or cfa635
    #[arg(long)]
    model: Model,
    /// Where to put a symlink to the pty. Give this path to the program under test
    #[arg(long, value_name = "PATH")]
    link: PathBuf,
    /// Print a line of JSON for each change
    #[arg(long)]
    json: bool,
    /// The baud rate stored in the module [default: the factory's]
    #[arg(long, value_name = "RATE")]
    baud: Option<u32>,
    /// Attach this many temperature probes, at 25 °C, 26 °C and so on
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    probes: u8,
    /// Attach a 1-Wire device of any family, such as 2801000000000029=21.5
    #[arg(long, value_name = "ID[=DEGREES]", value_parser = parse_device)]
    probe: Vec<(RomId, f64)>,
    /// Attach this many fans to a CFA633
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    fans: usize,
    /// Be an early CFA633, which knows only whole lines
    #[arg(long)]
    early_firmware: bool,
    /// Be a CFA533 on 3.3 V, which reads garbage from its LCD
    #[arg(long)]
    low_voltage: bool,
    /// What a previous owner left in the boot state, separated by commas
    #[arg(long, value_name = "STATE", value_delimiter = ',')]
    boot_state: Vec<Quirk>,
    #[command(flatten)]
    faults: Faults,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Faults, in both directions (a rate is 0.1 or 10%)")]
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

fn parse_device(text: &str) -> Result<(RomId, f64), String> {
    let (id, degrees) = text.split_once('=').unwrap_or((text, "25"));
    Ok((parse_probe(id)?, parse_degrees(degrees)?))
}

impl Arguments {
    fn wire(&self) -> Result<Wire, String> {
        let mut setup = Setup::new(self.model.spec())
            .with_probes(self.probes)
            .with_fans(self.fans);
        for &device in &self.probe {
            setup.probes.retain(|attached| attached.0 != device.0);
            setup.probes.push(device);
        }
        setup.baud = self.baud.unwrap_or(setup.baud);
        (setup.early_firmware, setup.low_voltage) = (self.early_firmware, self.low_voltage);
        setup.quirks.clone_from(&self.boot_state);
        setup.check()?;
        let (
            Faults {
                loss,
                damage,
                duplicate,
                delay,
                noise,
                seed,
            },
            now,
        ) = (&self.faults, Instant::now());
        let mut wire = Wire::new(setup, *seed, now);
        for (fault, rate) in Fault::ALL
            .into_iter()
            .zip([loss, damage, duplicate, delay, noise])
        {
            wire.apply(Control::Rate(fault, rate.unwrap_or(0.0)), now)?;
        }
        Ok(wire)
    }
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let clock = json::Clock::start();
    let wire = arguments.wire().map_err(Failure::Usage)?;
    let link = arguments.link.display();
    if emulator::is_in_the_way(&arguments.link) {
        return Err(Failure::Usage(format!(
            "{link} exists and is not a symlink: give --link a new path"
        )));
    }
    let failed = |error| Failure::Failed(format!("cannot start the emulator: {error}"));
    // Before the link is made, so that no signal can leave it behind.
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP]).map_err(failed)?;
    let emulator = Arc::new(Emulator::serve(wire, &arguments.link).map_err(|error| {
        Failure::Failed(format!(
            "cannot put a pty at {link}: {error}; give --link a path in a directory you can write to"
        ))
    })?);
    let terminal = (!arguments.json && Terminal::is_available())
        .then(Terminal::open)
        .transpose()?;
    let (done, outcome) = bounded(2);
    let (signalled, served, clock) = (
        done.clone(),
        Arc::clone(&emulator),
        arguments.json.then_some(clock),
    );
    // Output can block for good. It has a thread of its own, so that a signal still ends the process cleanly.
    let front = move || {
        let _ = done.send(match terminal {
            Some(terminal) => console::draw(&served, terminal),
            None => console::print(&served, clock),
        });
    };
    let watch = move || {
        signals.forever().next();
        let _ = signalled.send(Ok(()));
    };
    let started = thread::Builder::new()
        .spawn(front)
        .and_then(|_| thread::Builder::new().spawn(watch));
    let outcome = started.map(|_| outcome.recv().unwrap_or(Ok(())));
    emulator.stop();
    terminal::restore();
    Ok(outcome.map_err(failed)??)
}
