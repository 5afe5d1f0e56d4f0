//! Everything that the daemon decides. Events and the time go in; a wanted state and effects come out.
//!
//! This file holds the state and the once-a-second tick. The others add to `Core`: `keys` routes key
//! presses, `actions` does what the menu asks, `view` draws, `requests` answers the control socket, and
//! `clients` serves LCDproc's.

mod actions;
mod clients;
mod freshness;
mod keys;
mod requests;
mod view;

use std::sync::Arc;
use std::time::{Duration, Instant};

use self::actions::Pending;
use self::clients::Exits;
use self::freshness::InputFreshness;
use super::banner::Banner;
use super::lights;
use super::pages::{Pages, Turn};
use crate::clock::{Now, earliest};
use crate::config::Config;
use crate::menu::keypad::Keypad;
use crate::menu::{Job, Menu};
use crate::metrics::Demand;
use crate::metrics::catalog::{Family, Field};
use crate::metrics::readings::{Group, Readings};
use crate::panel::state::{Identity, LinkEvent, Safety};
use crate::process::Finished;
use crate::protocol::command::PowerAction;
use crate::protocol::model::Spec;
use crate::protocol::units::FANS;
use crate::remote::lcdproc::clients::Clients;
use crate::safety::alerts::{Alerts, Cause, Level};
use crate::safety::fans::{self, FanControl};
use crate::safety::probes::Probes;
use crate::scope;
use crate::screen::canvas::Canvas;
use crate::screen::slots::Slots;
use crate::settings::{Saved, Setting};

/// How long one tick vouches for the daemon. The link feeds fans and watchdog for no longer.
const LEASE: Duration = Duration::from_millis(2500);

/// What the core needs done in the world.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Effect {
    /// Answered by `Core::finished` if there is a `job`.
    Run(Task),
    /// Answered by `Core::synced`, if it ever ends.
    SyncDisks(Job),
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
    /// It must outlive the daemon, whose end it brings about.
    pub lasting: bool,
}

/// How a command ended, or why it did not start.
pub(crate) type Ending = Result<Finished, String>;

pub(crate) struct Core {
    /// The collector writes the host's metrics here.
    pub readings: Readings,
    config: Arc<Config>,
    saved: Saved,
    /// The module, or why there is none.
    module: Result<Identity, String>,
    /// What this module has refused of the safety settings.
    refusal: Option<String>,
    probes: Probes,
    fans: FanControl,
    alerts: Alerts,
    safety: Safety,
    /// The watchdog as the module was last told. It goes on counting while the link is down.
    armed: Option<u8>,
    pages: Pages,
    menu: Menu,
    clients: Clients,
    exits: Option<Exits>,
    banner: Banner,
    keypad: Keypad,
    pending: Pending,
    freshness: InputFreshness,
    /// The last key, or the last moment that an alert kept the panel lit.
    last_activity: Instant,
    last_key: Option<Instant>,
    /// Since when, and until when, the panel flashes.
    locate: Option<(Instant, Option<Instant>)>,
    slots: Slots,
    /// What the screen reads as.
    canvas: Option<Canvas>,
    redraw_at: Option<Instant>,
    /// Whether the wanted state may have changed.
    dirty: bool,
    /// What the demand for metrics was last worked out for.
    demanded: Option<(bool, Option<Turn>)>,
    /// Whether a page, an alert, a fan or the exporter uses probes, and fan speeds.
    uses: [bool; 2],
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
            refusal: None,
            probes: Probes::default(),
            fans: FanControl::default(),
            alerts: Alerts::default(),
            safety: Safety::default(),
            armed: None,
            pages: Pages::new(start),
            menu: Menu::new(start),
            clients: Clients::default(),
            exits: None,
            banner: Banner::new(start),
            keypad: Keypad::default(),
            pending: Pending::default(),
            freshness: InputFreshness::default(),
            last_activity: start,
            last_key: None,
            locate: None,
            slots: Slots::default(),
            canvas: None,
            redraw_at: None,
            dirty: true,
            demanded: None,
            uses: [false; 2],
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
        (0..FANS).for_each(|fan| self.fans.forget_absent(fan, &self.config.fans));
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
        if (&config.fans, config.atx, config.watchdog)
            != (&self.config.fans, self.config.atx, self.config.watchdog)
        {
            self.refusal = None;
        }
        self.config = config;
        self.report_lacking();
        if Setting::ALL
            .map(|setting| {
                self.saved
                    .yield_to(setting, self.config.display.get(setting))
            })
            .contains(&true)
        {
            self.effects.push(Effect::Save(self.saved.clone()));
        }
        let config = &self.config;
        self.uses = [
            (Family::Temp, !config.probes.is_empty()),
            (Family::Fan, false),
        ]
        .map(|(family, named)| {
            named
                || config.prometheus.is_some()
                || config.metrics().any(|metric| metric.family() == family)
        });
        self.demanded = None;
        self.evaluate(now);
    }

    pub(crate) fn link(&mut self, event: LinkEvent, now: Now) {
        match event {
            LinkEvent::Key(event) => {
                if let Some(press) = self.keypad.event(event, now.instant) {
                    self.press_on_panel(press, now);
                }
            }
            LinkEvent::Showing(codes) => self.showing(codes.map(|codes| *codes), now),
            LinkEvent::Temperature { .. } if self.freshness.is_catching_up(now.instant) => {}
            LinkEvent::Temperature { probe, reading } => {
                self.probes.report(probe, reading, now.instant)
            }
            LinkEvent::Fan { index, tach } => {
                self.fans
                    .report(index, tach, &self.config.fans, now.instant)
            }
            LinkEvent::FanPower(power) => self.fans.confirmed(power),
            LinkEvent::Probes(probes) => self.probes.listed(probes, now.instant),
            LinkEvent::Power { result, .. } => self.power_sent(result, now),
            LinkEvent::Refused(what) => {
                self.refusal = Some(what);
                self.evaluate(now);
            }
            LinkEvent::Rebooted => {
                log::warn!("the module restarted by itself; setting it up again");
                self.interrupt(now);
            }
            LinkEvent::Connected(module) => {
                log::info!("connected to {module}");
                self.fans.connected(now.instant);
                self.pages.scheduler.restart(now.instant);
                self.change_module(Ok(module), now);
                self.report_lacking();
            }
            LinkEvent::Down(why) => {
                log::warn!("waiting for a module: {why}");
                self.change_module(Err(why), now);
            }
        }
    }

    fn report_lacking(&self) {
        let Some(spec) = self.spec() else { return };
        for feature in self.config.lacking(spec) {
            log::error!("{}", feature.missing_from(spec));
        }
    }

    fn change_module(&mut self, module: Result<Identity, String>, now: Now) {
        self.module = module;
        self.clients.spec = self.spec().or(self.clients.spec);
        self.clients.show(None, now.instant);
        (self.refusal, self.canvas, self.demanded) = (None, None, None);
        self.probes.disconnected();
        self.interrupt(now);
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
        self.uses[0] || self.menu.is_open()
    }

    /// Works out fans, alerts and the pages in rotation from the readings as they are now.
    pub(crate) fn evaluate(&mut self, now: Now) {
        let (config, spec, at) = (self.config.clone(), self.spec(), now.instant);
        self.freshness.awake(at);
        if !self.reads_probes() {
            self.probes.excuse(at);
        }
        let no_names = Default::default();
        let names = if spec.is_none_or(Spec::has_probes) {
            &config.probes
        } else {
            &no_names
        };
        self.probes.publish(names, &mut self.readings, at);
        self.safety = Safety {
            failsafe: config.failsafe,
            lease_until: Some(at + LEASE),
            ..Safety::default()
        };
        if spec.is_some_and(Spec::has_fans) {
            self.fans.publish(&config.fans, &mut self.readings, at);
            self.safety.fans = self.fans.power(&config.fans, &self.readings, at);
            self.safety.glitch_filter = config
                .fans
                .each_ref()
                .map(|fan| fan.as_ref()?.glitch_filter);
        } else {
            self.readings.set_members(Group::Fans, Vec::new());
        }
        if spec.is_some_and(Spec::has_atx) {
            (self.safety.atx, self.safety.watchdog) = (config.atx, config.watchdog);
        }
        if spec.is_some() {
            self.armed = self.safety.watchdog;
        }
        for cause in self.alerts.update(
            &config.alerts,
            self.faults(at),
            &self.readings,
            config.display.degrees,
            now,
        ) {
            self.run_alert_command(cause);
        }
        self.alerts.publish(&mut self.readings, at + LEASE);
        if let Some(spec) = spec {
            self.pages.refresh(&config, spec.size, &self.readings, at);
        }
        self.dirty = true;
    }

    /// The alerts that no rule describes.
    fn faults(&self, now: Instant) -> Vec<Cause> {
        let (config, defaults) = (&self.config, &self.config.default_alerts);
        let fault = |id: String, level, text: String| Cause {
            id,
            level,
            text,
            command: defaults.command.clone(),
        };
        let mut faults = Vec::new();
        if let Some(spec) = self.spec() {
            let lacking: Vec<_> = config
                .lacking(spec)
                .into_iter()
                .map(|feature| feature.name())
                .collect();
            let text = || {
                format!(
                    "{} has no {}: check the config",
                    spec.label,
                    lacking.join(" or ")
                )
            };
            faults.extend(
                (!lacking.is_empty()).then(|| fault("unsupported".into(), Level::Warning, text())),
            );
        }
        faults.extend(
            self.refusal
                .clone()
                .map(|what| fault("refused".into(), Level::Warning, what)),
        );
        for fan in self
            .fans
            .stalled()
            .filter(|_| defaults.stalled_fan && self.spec().is_none_or(Spec::has_fans))
        {
            faults.push(fault(
                format!("stalled-fan:{}", fan + 1),
                Level::Critical,
                format!("{} stalled", fans::name(&config.fans, fan)),
            ));
        }
        for probe in self
            .probes
            .lost(&config.probes, now)
            .into_iter()
            .filter(|_| defaults.lost_probe)
        {
            faults.push(fault(
                format!("lost-probe:{probe}"),
                Level::Warning,
                format!("Probe {probe} lost"),
            ));
        }
        faults
    }

    /// What the collector should sample, if that may have changed since the last call.
    pub(crate) fn demand(&mut self) -> Option<Demand> {
        let (config, state) = (
            &self.config,
            (self.menu.is_open(), self.pages.scheduler.current()),
        );
        if self
            .demanded
            .as_ref()
            .is_some_and(|(open, turn)| (*open, turn.as_ref()) == state)
        {
            return None;
        }
        self.demanded = Some((state.0, state.1.cloned()));
        let mut demand = Demand {
            sources: config.sources.clone(),
            ..Demand::default()
        };
        self.pages
            .demand(config, self.spec().map(|spec| spec.size), &mut demand);
        for rule in &config.alerts {
            scope::demand(&mut demand, rule.each, rule.metrics());
        }
        if self.spec().is_none_or(Spec::has_fans) {
            demand.urgent.extend(config.fan_sensors().cloned());
        }
        if self.spec().is_some_and(|spec| spec.leds) {
            demand.metrics.extend(
                config
                    .theme
                    .lights
                    .leds
                    .into_iter()
                    .filter_map(lights::gauge)
                    .map(Into::into),
            );
        }
        if self.menu.is_open() {
            demand.each.extend([
                (Group::HostSensors, Field::Temp),
                (Group::HostSensors, Field::TempName),
            ]);
            scope::demand(
                &mut demand,
                None,
                config
                    .menu
                    .values()
                    .into_iter()
                    .flat_map(|value| value.metrics()),
            );
        }
        Some(demand)
    }

    /// When `wanted` must next be called, if no event or tick comes first.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.spec()?;
        let rotation = self
            .pages
            .scheduler
            .deadline(self.config.display.timing)
            .filter(|_| self.shows_pages());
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
