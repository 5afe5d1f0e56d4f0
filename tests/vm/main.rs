//! The Debian package on a real kernel, in a virtual machine with no network. Emulated modules sit behind the
//! kernel's own USB, UART, I²C and SPI drivers. Only the guest is ever rebooted, and the modules only record a reset.
//!
//! ```sh
//! export FACEPLATE_DEB=$(packaging/build-deb) FACEPLATE_VM_IMAGE=$(tests/vm/build-image)
//! cargo test --test vm -- --ignored --nocapture
//! ```
//!
//! A boot is slow, so each test runs many scenarios in one guest. Each scenario starts with the package
//! installed and stopped. `FACEPLATE_VM_ONLY=stall,bond` runs only those with one of these words in their name.
#![cfg(target_os = "linux")]

mod advice;
mod guest;
mod health;
mod lifecycle;
mod machine;
mod module;
mod ports;
mod spi;
mod stress;
mod usb;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use guest::Guest;

/// Only a failing test waits this long, so it can allow for software emulation on a busy machine.
const WAIT_LIMIT: Duration = Duration::from_secs(100);

struct Scenario {
    name: &'static str,
    run: fn(&Guest),
}

macro_rules! scenarios {
    ($($function:path),* $(,)?) => {
        &[$(Scenario { name: stringify!($function), run: $function }),*]
    };
}

#[test]
#[ignore = "needs FACEPLATE_DEB and FACEPLATE_VM_IMAGE"]
fn the_service_from_install_to_shutdown() {
    run_in_one_guest(scenarios![
        lifecycle::install_upgrade_and_removal,
        lifecycle::fatal_errors_have_priority_err,
        stress::a_stalled_root_disk,
        stress::a_run_of_oom_kills,
        lifecycle::reboot_from_the_keypad_then_shutdown,
    ]);
}

#[test]
#[ignore = "needs FACEPLATE_DEB and FACEPLATE_VM_IMAGE"]
fn ports_advice_and_health() {
    run_in_one_guest(scenarios![
        ports::ftdi_hot_plug,
        ports::cdc_hot_plug,
        ports::modem_lines_and_exclusive_mode,
        ports::auto_keeps_to_the_armed_module_when_ttys_swap,
        ports::instances_keep_their_modules_when_ttys_swap,
        ports::uart_pulled_and_replugged,
        ports::i2c_adapter_pulled_and_replugged,
        spi::a_page_goes_out_as_the_datasheet_asks,
        advice::an_smbus_adapter_is_refused,
        advice::a_missing_udev_rule_is_named,
        advice::a_getty_is_named,
        advice::a_uart_with_no_hardware_is_named,
        advice::probe_and_status_find_the_running_daemon,
        health::a_raid_member_fails_and_is_rebuilt,
        health::a_unit_fails,
        health::a_file_system_gets_errors,
        health::a_bond_loses_a_link,
    ]);
}

/// Goes on after a scenario fails, as long as the guest answers.
fn run_in_one_guest(scenarios: &[Scenario]) {
    let only = std::env::var("FACEPLATE_VM_ONLY").unwrap_or_default();
    let is_chosen = |scenario: &&Scenario| only.split(',').any(|word| scenario.name.contains(word));
    let chosen: Vec<_> = scenarios.iter().filter(is_chosen).collect();
    if chosen.is_empty() {
        return;
    }

    let guest = Guest::boot();
    let mut failed = Vec::new();
    for Scenario { name, run } in chosen {
        let started = Instant::now();
        let result = catch_unwind(AssertUnwindSafe(|| {
            guest.clean_up();
            run(&guest);
        }));
        let verdict = if result.is_ok() { "ok" } else { "FAILED" };
        println!("{name}: {verdict} after {} s", started.elapsed().as_secs());
        if result.is_err() {
            failed.push(name);
            println!("{}", guest.logs());
            assert!(guest.is_answering(), "the guest is lost after {failed:?}");
        }
    }
    assert!(failed.is_empty(), "these scenarios failed: {failed:#?}");
}
