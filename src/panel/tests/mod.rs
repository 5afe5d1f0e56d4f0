//! The whole link against the emulator, in virtual time.

mod cfa634;
mod finding;
mod handover;
mod inputs;
mod models;
mod oddities;
mod ports;
mod proof;
mod read_back;
mod restarts;
mod safety;
mod screen;
mod session;
mod slow_line;
mod storm;
mod thread;

use std::time::Duration;

use super::address::{Device, Target};
use super::random::next_random;
use super::rig::{Bench, Rig, page, setups};
use super::state::{LinkEvent, LinkProblem, Safety, Wanted};
use crate::emulator::{Control, Direction, Fault, Oddity, Quirk, Setup, Violations, probe_id};
use crate::protocol::command::{Code, Command};
use crate::protocol::model::{
    Bus, CFA533, CFA533_I2C, CFA631, CFA631_SCAB, CFA632, CFA633, CFA634, CFA635, CFA635_CDC,
    CFA635_CDC_SCAB, CFA635_SCAB, CFA735, CFA835, Dialect, Model, Spec,
};
use crate::protocol::packet::Packet;
use crate::protocol::screen::{Glyph, Led};
use crate::protocol::units::{FanSet, Percent};

const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

fn percent(value: u8) -> Percent {
    Percent::new(value).unwrap()
}

fn early_cfa633() -> Setup {
    Setup {
        early_firmware: true,
        ..Setup::new(&CFA633)
    }
}

fn low_voltage(spec: &'static Spec) -> Setup {
    Setup {
        low_voltage: true,
        ..Setup::new(spec)
    }
}

/// Every model that can answer, the odd ones included. Editions that the driver treats alike are left out.
fn packet_setups() -> impl Iterator<Item = Setup> {
    let alike = [&CFA631_SCAB, &CFA635_CDC, &CFA635_CDC_SCAB, &CFA735];
    let usual = setups().filter(move |setup| {
        setup.spec.dialect != Dialect::ControlCodes && !alike.contains(&setup.spec)
    });
    usual.chain([
        early_cfa633(),
        low_voltage(&CFA533),
        low_voltage(&CFA533_I2C),
    ])
}

fn name(setup: &Setup) -> String {
    let Setup {
        spec,
        bus,
        early_firmware,
        low_voltage,
        oddities,
        ..
    } = setup;
    format!(
        "{} on {bus:?}, early {early_firmware}, 3.3 V {low_voltage}, {oddities:?}",
        spec.label
    )
}

/// A full page that uses so many glyphs, with factory lights: only its memory tells it from a fresh module.
fn status_page(spec: &'static Spec, glyphs: u8) -> Wanted {
    let rows = [
        "rack-07 web 12:00:00",
        "CPU 42% ........ hot",
        "mem 1.2G of 16G used",
        "rx 120k tx 3.4M eth0",
    ];
    let mut wanted = page(spec, &rows);
    for slot in 0..glyphs {
        wanted.screen.glyphs[usize::from(slot)] = Some(Glyph::new([slot + 10; 8]));
        wanted.screen.codes[1][8 + usize::from(slot)] = slot;
    }
    wanted
}

/// A frame that has little in common with any other.
fn random_page(spec: &'static Spec, random: &mut u64) -> Wanted {
    let mut wanted = page(spec, &[]);
    let glyphs = next_random(random) % 9;
    for slot in 0..glyphs as usize {
        wanted.screen.glyphs[slot] = Some(Glyph::new([(next_random(random) % 3) as u8 + 1; 8]));
    }
    for row in &mut wanted.screen.codes[..spec.size.rows] {
        for cell in &mut row[..spec.size.columns] {
            *cell = match next_random(random) % 16 {
                slot if slot < glyphs / 2 => (next_random(random) % glyphs) as u8,
                15 => next_random(random) as u8 | 16,
                _ => b' ',
            };
        }
    }
    wanted.backlight = percent((next_random(random) % 101) as u8);
    wanted.leds[next_random(random) as usize % 4] = Led::AMBER;
    wanted
}

/// A link that has had time to set everything up, and has nothing more to say.
fn settled(setup: Setup, wanted: &Wanted) -> Rig {
    let label = name(&setup);
    let mut rig = Rig::new(setup, 1);
    rig.want(wanted.clone());
    rig.run(secs(2));
    assert!(rig.shows(wanted), "{label}: {:?}", rig.module().rows());
    rig.events.clear();
    rig.bench.take_written();
    rig
}

/// The commands written since the last call.
fn sent(rig: &Rig) -> Vec<Command> {
    let spec = rig.module().spec();
    let decode = |(_, bytes): (_, Vec<u8>)| {
        Command::decode(&Packet::at_start(&bytes).unwrap(), spec).unwrap()
    };
    rig.bench.take_written().into_iter().map(decode).collect()
}

/// How many of these the module has received.
fn count(rig: &Rig, code: Code) -> u64 {
    rig.module().counters().commands[code as usize]
}

fn downs(rig: &Rig) -> Vec<String> {
    let reason = |event: &LinkEvent| match event {
        LinkEvent::Down(why) => Some(why.to_string()),
        _ => None,
    };
    rig.events.iter().filter_map(reason).collect()
}

fn problems(rig: &Rig) -> Vec<Option<LinkProblem>> {
    let problem = |event: &LinkEvent| match event {
        LinkEvent::Problem(problem) => Some(*problem),
        _ => None,
    };
    rig.events.iter().filter_map(problem).collect()
}

fn refusals(rig: &Rig) -> Vec<String> {
    let refusal = |event: &LinkEvent| match event {
        LinkEvent::Refused(error) => Some(error.to_string()),
        _ => None,
    };
    rig.events.iter().filter_map(refusal).collect()
}

/// The bench's port, with everything else left to the link.
fn port_of(bench: &Bench) -> Target {
    Target {
        device: bench.device(),
        ..Target::default()
    }
}
