//! What an emulated module keeps count of. A host reset is only ever a line in this record.

use std::fmt;
use std::time::Instant;

use serde::Serialize;

/// What made the module pull one of the host's lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Cause {
    Command,
    Watchdog,
    Keypad,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case", tag = "event", content = "cause")]
pub(crate) enum Event {
    Rebooted,
    FlashWritten,
    FailsafeTripped,
    HostReset(Cause),
    HostPowerOff(Cause),
    HostPowerOn(Cause),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RecordedEvent {
    pub at: Instant,
    pub event: Event,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, cause) = match *self {
            Self::Rebooted => return f.write_str("the module rebooted"),
            Self::FlashWritten => return f.write_str("the module's flash was written"),
            Self::FailsafeTripped => {
                return f.write_str("the fail-safe sent the fans to full power");
            }
            Self::HostReset(cause) => ("reset", cause),
            Self::HostPowerOff(cause) => ("powered off", cause),
            Self::HostPowerOn(cause) => ("powered on", cause),
        };
        let by = match cause {
            Cause::Command => "a command",
            Cause::Watchdog => "the watchdog",
            Cause::Keypad => "the keypad",
        };
        write!(f, "{by} would have {what} the host")
    }
}

/// Breaches of the datasheets' rules by the host. On a faultless wire a correct host leaves them all zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Violations {
    /// Commands sent before the last one was acknowledged or had timed out.
    pub overlaps: u64,
    /// Bytes lost because the module's buffer was full.
    pub overruns: u64,
    /// I²C reads before the command's execution time was up.
    pub early_reads: u64,
    /// SPI bytes clocked too fast or sent while the module was busy, and transfers that follow the last
    /// one by less than 55 µs.
    pub too_fast: u64,
}

/// Totals since the emulator started. Reboots do not clear them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Counters {
    pub bytes_in: u64,
    pub bytes_out: u64,
    /// Characters written to the screen.
    pub text_bytes: u64,
    /// Packets received for each command code, refused or not; on a CFA632 or CFA634, control codes.
    #[serde(serialize_with = "used_codes")]
    pub commands: [u64; 64],
    /// Error replies; on a CFA632 or CFA634, reserved codes and values out of range.
    pub refusals: u64,
    pub flash_writes: u64,
    pub reboots: u64,
    pub failsafe_trips: u64,
    pub host_resets: u64,
    pub host_power_offs: u64,
    pub violations: Violations,
}

impl Default for Counters {
    fn default() -> Self {
        Self {
            bytes_in: 0,
            bytes_out: 0,
            text_bytes: 0,
            commands: [0; 64],
            refusals: 0,
            flash_writes: 0,
            reboots: 0,
            failsafe_trips: 0,
            host_resets: 0,
            host_power_offs: 0,
            violations: Violations::default(),
        }
    }
}

impl Counters {
    pub(super) fn count(&mut self, event: Event) {
        match event {
            Event::Rebooted => self.reboots += 1,
            Event::FlashWritten => self.flash_writes += 1,
            Event::FailsafeTripped => self.failsafe_trips += 1,
            Event::HostReset(_) => self.host_resets += 1,
            Event::HostPowerOff(_) => self.host_power_offs += 1,
            Event::HostPowerOn(_) => {}
        }
    }
}

fn used_codes<S: serde::Serializer>(counts: &[u64; 64], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(counts.iter().enumerate().filter(|(_, count)| **count > 0))
}
