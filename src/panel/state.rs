//! What the daemon and the link say to each other: the state a module should be in, and what it reports.

use std::fmt;
use std::time::{Duration, Instant};

use crate::protocol::command::PowerAction;
use crate::protocol::keys::KeyEvent;
use crate::protocol::model::Spec;
use crate::protocol::report::Tach;
use crate::protocol::screen::{LEDS, Led, MAX_COLUMNS, MAX_ROWS, ScreenContents};
use crate::protocol::units::{FANS, FanSet, Percent, RomId, Temperature};

pub(crate) type Codes = [[u8; MAX_COLUMNS]; MAX_ROWS];

/// How far quick fingers can be ahead of a healthy panel.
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
        self.baud
            .map_or(Ok(()), |baud| write!(f, " at {baud} baud"))?;
        self.version
            .split_once(':')
            .map_or(Ok(()), |(_, firmware)| write!(f, " ({firmware})"))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum LinkEvent {
    Connected(Identity),
    /// There is no module, and what to do about it. Sent when the reason changes, not at every try.
    Down(String),
    /// The module restarted by itself, and is being set up again.
    Rebooted,
    Key(KeyEvent),
    /// The characters on the screen, if the link is sure of them all. It comes just before a press of Enter, and
    /// again whenever they change within `TYPE_AHEAD` of it.
    Showing(Option<Box<Codes>>),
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
    Refused(String),
    /// How a hard reset or power-off ended. It was sent at most once.
    Power {
        action: PowerAction,
        result: Result<(), String>,
    },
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
