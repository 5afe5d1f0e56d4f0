//! What the daemon and the link say to each other: the state a module should be in, and what it reports.

use std::fmt;
use std::time::{Duration, Instant};

use super::error::{LinkError, PowerError, SafetyError};
use super::handover::HandoverNote;
use crate::protocol::command::PowerAction;
use crate::protocol::keys::KeyEvent;
use crate::protocol::model::Spec;
use crate::protocol::report::Tach;
use crate::protocol::screen::{LEDS, Led, MAX_COLUMNS, MAX_ROWS, ScreenContents};
use crate::protocol::units::{FANS, FanSet, Percent, RomId, Temperature};

/// The character codes of a whole screen.
pub(crate) type Codes = [[u8; MAX_COLUMNS]; MAX_ROWS];

/// How long before its question is on the screen a key may be pressed, and still count as the answer.
pub(crate) const TYPE_AHEAD: Duration = Duration::from_millis(250);

/// Everything a module should be doing. Parts that the model lacks are ignored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Wanted {
    /// The model this was made for. A link to any other sends none of it.
    pub spec: &'static Spec,
    pub screen: ScreenContents,
    pub backlight: Percent,
    pub keypad_light: Percent,
    /// In the model's own steps.
    pub contrast: u8,
    pub leds: [Led; LEDS],
    /// Whether probes are read. They are listed either way.
    pub temperatures: bool,
    pub fan_reports: FanSet,
    pub safety: Safety,
}

/// The part of the wanted state that can harm the host. The default touches nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Safety {
    /// `None` is a fan that keeps the power it has. One that was controlled and no longer is gets full power.
    pub fans: [Option<Percent>; FANS],
    /// How long the module waits for the next feed before it sends the controlled fans to full power.
    pub failsafe: Duration,
    pub glitch_filter: [Option<u8>; FANS],
    pub atx: AtxChanges,
    /// The watchdog's time-out in seconds. `None` disarms it.
    pub watchdog: Option<u8>,
    /// Fans and watchdog are fed until then and no longer, so a stuck daemon lets the module's timers run out.
    pub lease_until: Option<Instant>,
    /// Something relies on the module's reset and power lines, so the link checks that their pins are set up.
    pub uses_atx_lines: bool,
    /// The screen asks a question that can bring the host down. The link then sends `LinkEvent::ScreenProven`.
    pub prove_screen: bool,
}

impl Safety {
    /// Whether the two come from the same config. They may differ in fan power and in the lease.
    pub(super) fn has_same_config(&self, other: &Self) -> bool {
        self.fans.map(|fan| fan.is_some()) == other.fans.map(|fan| fan.is_some())
            && self.glitch_filter == other.glitch_filter
            && self.atx == other.atx
            && self.watchdog == other.watchdog
    }

    pub(crate) fn has_lease(&self, now: Instant) -> bool {
        self.lease_until.is_some_and(|until| now < until)
    }
}

/// Changes to command 28's settings. The rest stay as the module has them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct AtxChanges {
    /// `AtxFunctions` bits to turn on.
    pub set: u8,
    /// `AtxFunctions` bits to turn off.
    pub clear: u8,
    /// In 1/32 s.
    pub pulse: Option<u8>,
}

/// The module at the other end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Identity {
    pub spec: &'static Spec,
    /// Printable ASCII. Empty for a model that cannot answer.
    pub version: String,
    pub port: String,
    pub baud: Option<u32>,
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}", self.spec.label, self.port)?;
        if let Some(baud) = self.baud {
            write!(f, " at {baud} baud")?;
        }
        if let Some((_, firmware)) = self.version.split_once(':') {
            write!(f, " ({firmware})")?;
        }
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum LinkEvent {
    Connected(Identity),
    /// There is no module, and what to do about it. Sent when the reason changes, not at every try.
    Down(LinkError),
    /// The module restarted by itself, and is being set up again.
    Rebooted,
    Key(KeyEvent),
    /// The module showed exactly these characters from `from` to `until`, and did not restart. Sent several times
    /// a second while `Safety::prove_screen` is set, after the keys that were pressed in that time.
    ScreenProven {
        codes: Box<Codes>,
        from: Instant,
        until: Instant,
    },
    /// The module may have restarted since the last `ScreenProven`, so a key may have been lost too.
    ScreenLost,
    /// A poll of the keys got no answer while the screen was being proven. The module forgets the presses that it
    /// has answered with, so an Exit may be lost for good.
    KeysMissed,
    /// The settings for fans, ATX or the watchdog have changed. Refusals that still apply are reported again.
    RefusalsForgotten,
    /// A lasting fault of a module that does answer. `None` means that it is over.
    Problem(Option<LinkProblem>),
    /// Whether the line is too slow to slow a fan safely, so that the controlled fans run at full power.
    FansHeldAtFull(bool),
    /// Whether GPIO 2 and 3 are in their factory modes. If not, the module cannot reset or power off the host.
    AtxPins {
        usable: bool,
    },
    /// What the next daemon must know has changed.
    Handover(Box<HandoverNote>),
    /// The thermometers on the 1-Wire bus, each time it has been listed.
    Probes(Vec<RomId>),
    /// `None` is a failed read.
    Temperature {
        probe: RomId,
        reading: Option<Temperature>,
    },
    Fan {
        index: usize,
        tach: Tach,
    },
    /// The power that the fans have, whenever the module confirms a different one.
    FanPower([Percent; FANS]),
    /// The module refused something that `Safety` asks for.
    Refused(SafetyError),
    /// How a hard reset or power-off ended. It was sent at most once.
    Power {
        action: PowerAction,
        result: Result<(), PowerError>,
    },
}

/// Why a module that answers cannot be relied on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum LinkProblem {
    #[error("keeps restarting")]
    KeepsRestarting,
    #[error("keeps disconnecting")]
    KeepsDisconnecting,
    #[error("does not hold the page")]
    DoesNotHoldPage,
    #[error("ignores watchdog or fan commands")]
    IgnoresFeeds,
}

impl LinkProblem {
    pub(crate) fn advice(self) -> &'static str {
        match self {
            Self::KeepsRestarting => {
                "check its power supply. One batch of the CFA635 restarts whenever it is sent text, \
                 and has to be reprogrammed by its maker"
            }
            Self::KeepsDisconnecting => "check its cable and its power supply",
            Self::DoesNotHoldPage => {
                "check that no other program writes to it, then run `faceplate device self-test`"
            }
            Self::IgnoresFeeds => {
                "check its cable, and that this model has the watchdog and fans that the config names"
            }
        }
    }
}

/// Totals since the daemon started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Counters {
    pub bytes_sent: u64,
    pub bytes_received: u64,
    pub commands: u64,
    pub timeouts: u64,
    pub refusals: u64,
    /// Received bytes that were part of no packet.
    pub noise_bytes: u64,
    pub connects: u64,
    pub module_reboots: u64,
}
