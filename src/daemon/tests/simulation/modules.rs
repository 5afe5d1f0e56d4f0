//! The module that each seed runs on: every model on every bus, and every oddity that the emulator has.

use clap::ValueEnum;

use crate::emulator::{AttachedProbe, Oddity, Quirk, Setup, probe_id};
use crate::panel::rig::setups;
use crate::protocol::model::{CFA533, CFA633, CFA634, CFA635, CFA635_SCAB};
use crate::protocol::units::{FANS, RomId};

/// So many seeds in a row cover every model, bus and oddity.
pub(super) fn count() -> u64 {
    all(0).len() as u64
}

/// With four fans and three probes, where the model takes them.
pub(super) fn for_seed(seed: u64) -> Setup {
    let round = (seed / count()) as usize;
    let mut setup = all(round).swap_remove((seed % count()) as usize);
    if setup.spec.has_fans() {
        setup.fans = FANS;
    }
    if setup.spec.has_probes() {
        for number in 1..=3 {
            let (id, celsius) = probe_reading(number, 25);
            setup.probes.push(AttachedProbe { id, celsius });
        }
    }
    setup
}

/// The sixteenths of a degree are the probe's number, so a reading tells whose it is.
pub(super) fn probe_reading(number: u8, degrees: i8) -> (RomId, f64) {
    (
        probe_id(number),
        f64::from(degrees) + f64::from(number) / 16.0,
    )
}

/// From one round to the next, each oddity moves on to another model that can have it.
fn all(round: usize) -> Vec<Setup> {
    let mut all: Vec<Setup> = setups().collect();
    all.push(Setup {
        early_firmware: true,
        ..Setup::new(&CFA633)
    });
    all.push(Setup {
        low_voltage: true,
        ..Setup::new(&CFA533)
    });
    all.push(with_awkward_boot_state(Setup {
        baud: 115_200,
        ..Setup::new(&CFA633)
    }));
    all.push(with_awkward_boot_state(Setup {
        baud: 19_200,
        ..Setup::new(&CFA635)
    }));
    all.push(with_awkward_boot_state(Setup::new(&CFA635_SCAB)));
    all.push(with_awkward_boot_state(Setup::new(&CFA634)));
    // A module that always restarts on text never shows a page, so that comes and goes as a fault instead.
    for oddity in Oddity::ALL
        .into_iter()
        .filter(|&oddity| oddity != Oddity::RestartsOnText)
    {
        let mut fitting: Vec<Setup> = setups().filter(|setup| oddity.fits(setup.spec)).collect();
        // Those with fans have most at stake, so the quick test takes one of them.
        fitting.sort_by_key(|setup| !setup.spec.has_fans());
        all.push(fitting.swap_remove(round % fitting.len()).with(oddity));
    }
    all
}

/// With everything that a previous owner can have stored. Reassigned ATX pins would keep any reset from being
/// tested, so only the CFA635 has those.
fn with_awkward_boot_state(mut setup: Setup) -> Setup {
    setup.quirks = Quirk::value_variants().to_vec();
    setup.quirks.retain(|quirk| quirk.fits(setup.spec));
    if setup.spec.has_fans() {
        setup
            .quirks
            .retain(|&quirk| quirk != Quirk::AtxPinsReassigned);
    }
    setup
}
