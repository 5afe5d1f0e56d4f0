//! The state that the module should be in now: screen, lights and what the last tick decided for safety.

use std::time::{Duration, Instant};

use super::{Core, Locate};
use crate::clock::Now;
use crate::daemon::lights;
use crate::metrics::catalog::Field;
use crate::panel::state::Wanted;
use crate::protocol::model::Spec;
use crate::protocol::screen::{LEDS, Led};
use crate::protocol::units::{FanSet, Percent};
use crate::screen::canvas::Canvas;
use crate::screen::format;
use crate::screen::pen::Pen;
use crate::settings::{Setting, contrast_steps};

const IDLE_AFTER: Duration = Duration::from_secs(300);
const FLASH: Duration = Duration::from_millis(400);

impl Core {
    /// Moves on whatever was waiting for `now`, and returns the module's state if it may have changed.
    pub(crate) fn wanted(&mut self, now: Now) -> Option<Wanted> {
        let (spec, at) = (self.spec()?, now.instant);
        if !self.dirty && self.deadline().is_none_or(|deadline| at < deadline) {
            return None;
        }
        self.advance_clients(spec, at);
        self.advance(now);
        let config = self.config.clone();
        let mut pen = Pen::new(spec, &config.theme, config.display.degrees, now);
        let canvas = self.draw(&mut pen);
        let mut wanted = self.frame(spec, canvas, at);
        self.lend_lights(&mut wanted, &mut pen);
        if let Some(Locate { since, .. }) = self.locate {
            let flashes = at.saturating_duration_since(since).div_duration_f64(FLASH) as u32;
            let (light, led) = if flashes.is_multiple_of(2) {
                (Percent::FULL, Led::OFF)
            } else {
                (Percent::ZERO, Led::AMBER)
            };
            (wanted.backlight, wanted.keypad_light, wanted.leds) = (light, light, [led; LEDS]);
            pen.redraw_by(since + FLASH * flashes.saturating_add(1));
        }
        (self.redraw_at, self.dirty) = (pen.redraw_at, false);
        Some(wanted)
    }

    /// The last screen, so that old figures are never taken for live ones.
    pub(crate) fn farewell(&mut self, now: Now) -> Option<Wanted> {
        let (spec, config) = (self.spec()?, self.config.clone());
        let mut pen = Pen::new(spec, &config.theme, config.display.degrees, now);
        let stopped = now.wall.format("stopped %H:%M").to_string();
        let date = now.wall.format("%Y-%m-%d %H:%M").to_string();
        let canvas = match (spec.size.rows, self.pending.parting(now.instant)) {
            (2, None) => pen.centred(&["Monitoring", &stopped]),
            (2, Some(reason)) => pen.centred(&[reason, "Monitor stopped"]),
            (_, reason) => pen.centred(&[
                &self.host_name(&pen),
                "Monitoring stopped",
                &date,
                reason.unwrap_or(""),
            ]),
        };
        self.menu.close();
        self.last_activity = now.instant;
        Some(Wanted {
            leds: [Led::OFF; LEDS],
            ..self.frame(spec, canvas, now.instant)
        })
    }

    pub(super) fn shows_pages(&self) -> bool {
        !self.menu.is_open() && self.banner.shown().is_none() && self.locate.is_none()
    }

    fn advance(&mut self, now: Now) {
        let at = now.instant;
        if let Some(press) = self.keypad.repeat(at) {
            self.press(press, now);
        }
        self.advance_power(now);
        if self.menu.is_open() {
            self.with_menu(now, |menu, context| menu.advance(context));
        }
        self.locate
            .take_if(|locate| locate.until.is_some_and(|until| until <= at));
        self.update_banner(at);
        if self.menu.is_open() || self.alerts.active().iter().any(|alert| !alert.acknowledged) {
            self.last_activity = at;
        }
        let shown = self.shows_pages();
        self.pages
            .scheduler
            .advance(self.config.display.timing, shown, at);
        self.clients.follow_menu(&self.menu);
        self.clients.show(self.pages.screen().filter(|_| shown), at);
        if self.client_calls() {
            self.last_activity = at;
        }
    }

    fn draw(&mut self, pen: &mut Pen<'_>) -> Canvas {
        if let Some(alert) = self.banner.draw(self.alerts.active(), pen) {
            return alert;
        }
        if let Some(Locate { since, .. }) = self.locate.filter(|_| !self.menu.holds_keys()) {
            pen.since = since;
            return pen.centred(&[&self.host_name(pen), "THIS SERVER"]);
        }
        let menu = self
            .menu
            .is_open()
            .then(|| self.with_menu(pen.now, |menu, context| menu.draw(context, pen)));
        menu.flatten().flatten().unwrap_or_else(|| {
            self.pages
                .draw(&self.config, &self.readings, &self.clients, pen)
        })
    }

    fn host_name(&self, pen: &Pen<'_>) -> String {
        format::value(
            self.readings.get(&Field::HostName.into(), pen.now.instant),
            pen.style(None),
        )
    }

    fn frame(&mut self, spec: &'static Spec, mut canvas: Canvas, now: Instant) -> Wanted {
        let screen = self.slots.encode(&mut canvas, spec.rom);
        self.canvas = Some(canvas);
        self.freshness.yes = self.menu.is_on_power_yes().then_some(screen.codes);
        let lights = &self.config.theme.lights;
        let gravest = self.alerts.active().first().map(|alert| alert.cause.level);
        let backlight = match self.live(Setting::Backlight) {
            _ if self.is_dimmed(now) => self.idle_backlight(),
            Percent::ZERO if self.banner.shown().is_some() => Percent::FULL,
            backlight => backlight,
        };
        let fans_shown = self.uses_fan_speeds || self.menu.is_open();
        Wanted {
            spec,
            screen,
            backlight,
            keypad_light: lights::share(backlight, lights.keypad),
            contrast: contrast_steps(self.live(Setting::Contrast), &spec.contrast),
            leds: lights::leds(lights, gravest, &self.readings, now),
            temperatures: self.reads_probes(),
            fan_reports: if spec.has_fans() {
                self.fans.reports(&self.config.fans, fans_shown, now)
            } else {
                FanSet::NONE
            },
            safety: self.safety.clone(),
        }
    }

    /// From the menu, else the config, else the theme.
    pub(super) fn setting(&self, setting: Setting) -> Percent {
        self.saved
            .get(setting)
            .or(self.config.display.get(setting))
            .unwrap_or(match setting {
                Setting::Backlight => self.config.theme.lights.backlight,
                Setting::Contrast => Percent::saturating(50),
            })
    }

    /// With any trial in the menu, unless an alert needs the screen to be legible.
    fn live(&self, setting: Setting) -> Percent {
        let trial = self
            .menu
            .trial()
            .filter(|trial| trial.0 == setting && self.banner.shown().is_none());
        trial.map_or_else(|| self.setting(setting), |trial| trial.1)
    }

    fn idle_backlight(&self) -> Percent {
        self.config
            .display
            .idle_backlight
            .unwrap_or(self.config.theme.lights.idle_backlight)
    }

    /// With no keypad to wake it, a panel dims only if the config says when.
    pub(super) fn is_dimmed(&self, now: Instant) -> bool {
        let after = self.config.display.idle_after.unwrap_or(
            self.spec()
                .is_some_and(|spec| spec.keypad)
                .then_some(IDLE_AFTER),
        );
        after.is_some_and(|after| now >= self.last_activity + after)
            && self.idle_backlight() < self.setting(Setting::Backlight)
            && !self.menu.is_open()
    }
}
