//! Everything that the daemon decides. Events and the time go in; a wanted state and effects come out.
//!
//! This file holds the state, the config and the once-a-second tick. Each other file adds one job to `Core`.

mod actions;
mod clients;
mod demand;
mod evaluate;
mod faults;
mod freshness;
mod keys;
mod link_events;
mod requests;
mod view;

use std::sync::Arc;
use std::time::{Duration, Instant};

use self::actions::Pending;
use self::clients::ExitPresses;
use self::demand::DemandBasis;
use self::faults::Faults;
use self::freshness::InputFreshness;
use self::view::ViewState;
use super::banner::Banner;
use super::pages::Pages;
use crate::clock::{Now, earliest};
use crate::config::Config;
use crate::health::Report;
use crate::menu::keypad::Keypad;
use crate::menu::{Job, Menu};
use crate::metrics::catalog::Family;
use crate::metrics::readings::Readings;
use crate::panel::state::{Identity, Safety};
use crate::process::{Finished, StartError};
use crate::protocol::command::PowerAction;
use crate::protocol::model::Spec;
use crate::protocol::units::FANS;
use crate::remote::lcdproc::clients::Clients;
use crate::safety::alerts::{Alerts, Level};
use crate::safety::fans::FanControl;
use crate::safety::probes::Probes;
use crate::screen::canvas::Canvas;
use crate::screen::slots::Slots;
use crate::settings::{Saved, Setting};

/// If the menu thread stalls for this long, the link stops feeding the fan fail-safe and the watchdog.
const LEASE: Duration = Duration::from_millis(2500);

/// What the core asks the event loop to do.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Effect {
    /// Answered by `Core::finished` if there is a `job`.
    Run(Task),
    /// Before a hard reset or power-off. Nothing waits for it to end.
    SyncDisks,
    Power(PowerAction),
    Save(Saved),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Task {
    pub job: Option<Job>,
    pub label: String,
    pub argv: Vec<String>,
    pub env: Vec<(String, String)>,
    pub timeout: Duration,
    /// A reboot or shut-down command stops the daemon, and must not be killed when it does.
    pub lasting: bool,
    /// Set for an alert's command, which may have to wait for its turn.
    pub alert_level: Option<Level>,
}

/// How a command ended, or why it did not start.
pub(crate) type Ending = Result<Finished, StartError>;

/// The panel is flashing, so that someone can find the server.
#[derive(Clone, Copy, Debug)]
struct Locate {
    since: Instant,
    /// `None` lasts until a key is pressed.
    until: Option<Instant>,
}

pub(crate) struct Core {
    /// The collector writes the host's metrics here.
    pub readings: Readings,
    config: Arc<Config>,
    saved: Saved,
    /// The module, or why there is none.
    module: Result<Identity, String>,
    faults: Faults,
    health: Report,
    probes: Probes,
    fans: FanControl,
    alerts: Alerts,
    safety: Safety,
    /// The watchdog as the module was last told. It goes on counting while the link is down.
    armed: Option<u8>,
    pages: Pages,
    menu: Menu,
    clients: Clients,
    exit_presses: Option<ExitPresses>,
    banner: Banner,
    keypad: Keypad,
    pending: Pending,
    freshness: InputFreshness,
    /// The last key, or the last moment that an alert kept the panel lit.
    last_activity: Instant,
    last_key: Option<Instant>,
    locate: Option<Locate>,
    view: ViewState,
    slots: Slots,
    /// The last frame that was drawn.
    canvas: Option<Canvas>,
    redraw_at: Option<Instant>,
    /// Whether the wanted state may have changed.
    dirty: bool,
    /// What the demand for metrics was last worked out for.
    demanded: Option<DemandBasis>,
    /// Whether a page, an alert, a fan or the exporter uses probe readings.
    uses_probes: bool,
    /// Whether one of them uses fan speeds.
    uses_fan_speeds: bool,
    effects: Vec<Effect>,
}

impl Core {
    pub(crate) fn new(config: Arc<Config>, saved: Saved, now: Now) -> Self {
        let start = now.instant;
        let mut core = Self {
            readings: Readings::default(),
            config: config.clone(),
            saved,
            module: Err("looking for a module".into()),
            faults: Faults::default(),
            health: Report::default(),
            probes: Probes::default(),
            fans: FanControl::default(),
            alerts: Alerts::default(),
            safety: Safety::default(),
            armed: None,
            pages: Pages::new(start),
            menu: Menu::new(start),
            clients: Clients::default(),
            exit_presses: None,
            banner: Banner::new(start),
            keypad: Keypad::default(),
            pending: Pending::default(),
            freshness: InputFreshness::default(),
            last_activity: start,
            last_key: None,
            locate: None,
            view: ViewState::default(),
            slots: Slots::default(),
            canvas: None,
            redraw_at: None,
            dirty: true,
            demanded: None,
            uses_probes: false,
            uses_fan_speeds: false,
            effects: Vec::new(),
        };
        core.configure(config, now);
        core
    }

    pub(crate) fn config(&self) -> &Arc<Config> {
        &self.config
    }

    pub(crate) fn module(&self) -> Result<&Identity, &str> {
        self.module.as_ref().map_err(String::as_str)
    }

    fn spec(&self) -> Option<&'static Spec> {
        self.module.as_ref().ok().map(|module| module.spec)
    }

    pub(crate) fn take_effects(&mut self) -> Vec<Effect> {
        std::mem::take(&mut self.effects)
    }

    /// The admin says that the probes and fans which have gone were taken out.
    pub(crate) fn forget_absent(&mut self) {
        self.probes.forget_absent();
        self.alerts.forget_absent();
        for fan in 0..FANS {
            self.fans.forget_absent(fan, &self.config.fans);
        }
    }

    /// Applies a config. Whatever it does not change carries on as it was.
    pub(crate) fn configure(&mut self, config: Arc<Config>, now: Now) {
        if config.menu != self.config.menu {
            self.menu.reset();
        }
        for fan in (0..FANS).filter(|&fan| config.fans[fan] != self.config.fans[fan]) {
            self.fans.set_manual(fan, None);
            self.fans.forget_absent(fan, &config.fans);
        }
        self.config = config;
        self.log_unsupported_features();
        self.drop_outdated_settings();
        self.uses_probes = !self.config.probes.is_empty() || self.config_uses(Family::Temp);
        self.uses_fan_speeds = self.config_uses(Family::Fan);
        self.demanded = None;
        self.evaluate(now);
    }

    /// A setting from the menu holds only until its key in the config is edited.
    fn drop_outdated_settings(&mut self) {
        let before = self.saved.clone();
        for setting in Setting::ALL {
            self.saved
                .yield_to(setting, self.config.display.get(setting));
        }
        if self.saved != before {
            self.effects.push(Effect::Save(self.saved.clone()));
        }
    }

    fn config_uses(&self, family: Family) -> bool {
        let mut metrics = self.config.metrics();
        self.config.prometheus.is_some() || metrics.any(|metric| metric.family() == family)
    }

    fn log_unsupported_features(&self) {
        let Some(spec) = self.spec() else { return };
        for feature in self.config.lacking(spec) {
            log::error!("{}", feature.missing_from(spec));
        }
    }

    pub(crate) fn set_health(&mut self, report: Report, now: Now) {
        report.publish(&mut self.readings, now.instant);
        self.health = report;
        self.evaluate(now);
    }

    /// Call once a second, after the collector has sampled.
    pub(crate) fn tick(&mut self, now: Now) {
        self.evaluate(now);
        self.pages.record(
            &self.config,
            self.spec().map(|spec| spec.size),
            &self.readings,
            now.instant,
        );
    }

    fn reads_probes(&self) -> bool {
        self.uses_probes || self.menu.is_open()
    }

    /// When `wanted` must next be called, if no event or tick comes first.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.spec()?;
        let rotation = if self.shows_pages() {
            self.pages.scheduler.deadline(self.config.display.timing)
        } else {
            None
        };
        earliest([
            rotation,
            self.redraw_at,
            self.keypad.deadline(),
            self.menu.deadline(&self.config.menu),
            self.banner.deadline(),
            self.clients.deadline(),
            self.pending.deadline(),
        ])
    }
}
