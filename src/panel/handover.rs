//! What a daemon must pass on to the next one: which module it used, and what it left changed there.
//!
//! The link only produces and accepts the note. Storing it is the daemon's job.

use serde::{Deserialize, Serialize};

use super::address::{Device, Target};
use super::port::UsbIdentity;
use crate::protocol::units::{FANS, FanSet};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct HandoverNote {
    /// `None` if there is nothing to pass on.
    pub(super) module: Option<ModuleId>,
    pub(super) cleanup: PendingCleanup,
    pub(super) replaced: ReplacedSettings,
}

/// Tells one module from others, whatever tty it has.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct ModuleId {
    /// What the user had asked for when it was found.
    pub target: Target,
    /// Where it was last seen.
    pub port: Device,
    /// `None` if it is not a USB module. Then only `port` identifies it.
    pub usb: Option<UsbIdentity>,
    /// The modules that were plugged in beside it.
    pub neighbours: Vec<UsbIdentity>,
}

/// What must be undone before a module is left. Pulling the data cable undoes neither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct PendingCleanup {
    /// The watchdog may be running.
    pub watchdog: bool,
    /// These fans have been controlled, and not yet set back to full power.
    #[serde(with = "fan_bits")]
    pub fans: FanSet,
}

/// What the module had before the config overrode it. It is put back when the config no longer does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct ReplacedSettings {
    /// `AtxFunctions` bits that were on, and have been turned off.
    pub atx_was_on: u8,
    /// `AtxFunctions` bits that were off, and have been turned on.
    pub atx_was_off: u8,
    /// The pulse length has been set. No command reads it, so its old value is unknown.
    pub pulse: bool,
    pub glitch_filter: [Option<u8>; FANS],
}

impl PendingCleanup {
    pub(super) fn is_empty(self) -> bool {
        self == Self::default()
    }
}

impl ReplacedSettings {
    pub(super) fn is_empty(self) -> bool {
        self == Self::default()
    }
}

impl HandoverNote {
    /// The note of release 0.1.0 held only the configured device, and meant that a watchdog may be armed.
    pub(crate) fn from_release_0_1(device: Device) -> Self {
        let module = ModuleId {
            target: Target {
                device: device.clone(),
                ..Target::default()
            },
            port: device,
            ..ModuleId::default()
        };
        let cleanup = PendingCleanup {
            watchdog: true,
            fans: FanSet::NONE,
        };
        Self {
            module: Some(module),
            cleanup,
            replaced: ReplacedSettings::default(),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.cleanup.is_empty() && self.replaced.is_empty()
    }

    /// Whether the module's watchdog may be running, or its fans slowed.
    pub(crate) fn is_armed(&self) -> bool {
        !self.cleanup.is_empty()
    }

    /// What still holds in a later boot, when the module's timers have run out.
    pub(crate) fn after_host_restart(self) -> Self {
        Self {
            cleanup: PendingCleanup::default(),
            ..self
        }
    }
}

mod fan_bits {
    use serde::{Deserialize, Deserializer, Serializer};

    use crate::protocol::units::FanSet;

    pub(super) fn serialize<S: Serializer>(fans: &FanSet, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_u8(fans.bits())
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<FanSet, D::Error> {
        let bits = u8::deserialize(input)?;
        Ok(FanSet::from_bits(bits).unwrap_or(FanSet::ALL))
    }
}
