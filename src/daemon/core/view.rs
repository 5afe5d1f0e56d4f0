//! The state that the module should be in now: its screen, its lights, and what the last tick decided for safety.

use std::time::{Duration, Instant};

use super::{Core, Locate};
use crate::clock::Now;
use crate::config::IdleAfter;
use crate::daemon::lights::{self, Backlight, Inputs, LIT_AFTER_KEY, Reason};
use crate::daemon::pages::host_name;
use crate::panel::state::Wanted;
use crate::protocol::model::Spec;
use crate::protocol::screen::{LEDS, Led};
use crate::protocol::units::{FanSet, Percent};
use crate::screen::canvas::Canvas;
use crate::screen::characters::{fit, wrap};
use crate::screen::history::History;
use crate::screen::page::{Page, Showing};
use crate::screen::pen::Pen;
use crate::settings::{Setting, contrast_steps};

const DEFAULT_IDLE_AFTER: Duration = Duration::from_secs(300);
const DEFAULT_CONTRAST: Percent = Percent::saturating(50);
/// How long the panel stays lit, and then dark, while `locate` flashes it.
const FLASH_TIME: Duration = Duration::from_millis(400);
const HELLO_TIME: Duration = Duration::from_secs(5);

/// What the view keeps from one frame to the next.
#[derive(Debug, Default)]
pub(super) struct ViewState {
    hello: Hello,
    /// The last frame was darker than normal, because of idling or a rule.
    pub is_dimmed: bool,
}

/// The config's `hello` is shown once, when the first module is found.
#[derive(Clone, Copy, Debug, Default)]
enum Hello {
    #[default]
    NotYet,
    Since(Instant),
    Over,
}

impl ViewState {
    pub(super) fn shows_hello(&self) -> bool {
        matches!(self.hello, Hello::Since(_))
    }

    pub(super) fn end_hello(&mut self) {
        self.hello = Hello::Over;
    }
}

impl Core {
    /// Does whatever is due by `now`, and returns the module's state if it may have changed.
    pub(crate) fn wanted(&mut self, now: Now) -> Option<Wanted> {
        let spec = self.spec()?;
        let is_due = self
            .deadline()
            .is_some_and(|deadline| deadline <= now.instant);
        if !self.dirty && !is_due {
            return None;
        }
        self.advance_clients(spec, now);
        self.advance(now);
        let config = self.config.clone();
        let mut pen = Pen::new(spec, &config.theme, config.display.degrees, now);
        let canvas = self.draw(&mut pen);
        let mut wanted = self.frame(spec, canvas, now.instant);
        self.set_lights(&mut wanted, &mut pen);
        self.redraw_at = pen.redraw_at;
        self.dirty = false;
        Some(wanted)
    }

    /// The last screen, so that old figures are never taken for live ones.
    pub(crate) fn goodbye_state(&mut self, now: Now) -> Option<Wanted> {
        let spec = self.spec()?;
        let config = self.config.clone();
        let mut pen = Pen::new(spec, &config.theme, config.display.degrees, now);
        let canvas = match &config.display.goodbye {
            Some(goodbye) => self.draw_alone(goodbye, &mut pen),
            None => self.draw_stopped(&mut pen),
        };
        self.menu.close();
        Some(self.frame(spec, canvas, now.instant))
    }

    /// The last screen of a daemon that could not start. On two rows, a text that needs both takes the title's place.
    pub(crate) fn failed_start_state(
        &mut self,
        title: &str,
        text: &str,
        now: Now,
    ) -> Option<Wanted> {
        let spec = self.spec()?;
        let config = self.config.clone();
        let pen = Pen::new(spec, &config.theme, config.display.degrees, now);
        let title = pen.text(title);
        let text = pen.text(text);
        let mut rows = wrap(&text, spec.size.columns);
        if spec.size.rows > 2 || rows.len() < 2 {
            rows.insert(0, &title);
        } else if let Some(all_of_it) = fit(&text, spec.size) {
            rows = all_of_it;
        }
        let mut canvas = pen.canvas();
        for (row, cells) in rows.into_iter().enumerate() {
            canvas.put(0, row, cells);
        }
        self.menu.close();
        let mut wanted = self.frame(spec, canvas, now.instant);
        wanted.backlight = Percent::FULL;
        wanted.leds[0] = Led::RED;
        Some(wanted)
    }

    pub(super) fn shows_pages(&self) -> bool {
        !self.menu.is_open()
            && self.banner.shown().is_none()
            && self.locate.is_none()
            && !self.view.shows_hello()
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
        if let Some(Locate {
            until: Some(until), ..
        }) = self.locate
            && until <= at
        {
            self.locate = None;
        }
        self.advance_hello(at);
        self.update_banner(at);

        let shows_pages = self.shows_pages();
        self.pages
            .scheduler
            .advance(self.config.display.timing, shows_pages, at);
        self.clients.follow_menu(&self.menu);
        let client_screen = if shows_pages {
            self.pages.screen()
        } else {
            None
        };
        self.clients.show(client_screen, at);
        if self.menu.is_open() || self.has_unacknowledged_alert() || self.client_screen_is_urgent()
        {
            self.last_activity = at;
        }
    }

    fn advance_hello(&mut self, now: Instant) {
        self.view.hello = match self.view.hello {
            _ if self.config.display.hello.is_none() => Hello::Over,
            Hello::NotYet => Hello::Since(now),
            Hello::Since(since) if now < since + HELLO_TIME => Hello::Since(since),
            Hello::Since(_) | Hello::Over => Hello::Over,
        };
    }

    fn has_unacknowledged_alert(&self) -> bool {
        self.alerts.active().iter().any(|alert| !alert.acknowledged)
    }

    /// `locate`, unless an open question needs the screen and a steady light.
    fn shown_locate(&self) -> Option<Locate> {
        if self.menu.is_modal() {
            None
        } else {
            self.locate
        }
    }

    /// The first of these that is there gets the screen: an alert, `locate`, the menu, `hello`, the pages.
    fn draw(&mut self, pen: &mut Pen<'_>) -> Canvas {
        if let Some(alert) = self.banner.draw(self.alerts.active(), pen) {
            return alert;
        }
        if let Some(locate) = self.shown_locate() {
            pen.since = locate.since;
            return pen.centred(&[&host_name(&self.readings, pen), "THIS SERVER"]);
        }
        let menu = self.with_menu(pen.now, |menu, context| menu.draw(context, pen));
        if let Some(menu) = menu.flatten() {
            return menu;
        }
        if let Hello::Since(since) = self.view.hello
            && let Some(hello) = &self.config.display.hello
        {
            pen.since = since;
            pen.redraw_by(since + HELLO_TIME);
            return self.draw_alone(hello, pen);
        }
        self.pages
            .draw(&self.config, &self.readings, &self.clients, pen)
    }

    /// Draws a page that is not in the rotation.
    fn draw_alone(&self, page: &Page, pen: &mut Pen<'_>) -> Canvas {
        Showing { page, member: None }.draw(0, &self.readings, &History::default(), pen)
    }

    fn draw_stopped(&self, pen: &mut Pen<'_>) -> Canvas {
        let wall = pen.now.wall;
        let reason = self.pending.stop_reason(pen.now.instant);
        match (pen.size().rows, reason) {
            (2, None) => pen.centred(&["Monitoring", &wall.format("stopped %H:%M").to_string()]),
            (2, Some(reason)) => pen.centred(&[reason, "Monitor stopped"]),
            _ => pen.centred(&[
                &host_name(&self.readings, pen),
                "Monitoring stopped",
                &wall.format("%Y-%m-%d %H:%M").to_string(),
                reason.unwrap_or(""),
            ]),
        }
    }

    /// The wanted state that shows `canvas`, with the normal backlight and no LED lit.
    fn frame(&mut self, spec: &'static Spec, mut canvas: Canvas, now: Instant) -> Wanted {
        let screen = self.slots.encode(&mut canvas, spec.rom);
        self.canvas = Some(canvas);
        self.note_frame(screen.codes, now);
        let backlight = self.setting(Setting::Backlight);
        let contrast = self
            .trial(Setting::Contrast)
            .unwrap_or(self.setting(Setting::Contrast));
        let shows_fans = self.uses_fan_speeds || self.menu.is_open();
        let fan_reports = if spec.has_fans() {
            self.fans.reports(&self.config.fans, shows_fans, now)
        } else {
            FanSet::NONE
        };
        Wanted {
            spec,
            screen,
            backlight,
            keypad_light: lights::share(backlight, self.config.theme.lights.keypad),
            contrast: contrast_steps(contrast, spec.contrast),
            leds: [Led::OFF; LEDS],
            temperatures: self.reads_probes(),
            fan_reports,
            safety: self.safety.clone(),
        }
    }

    fn set_lights(&mut self, wanted: &mut Wanted, pen: &mut Pen<'_>) {
        if let Some(locate) = self.shown_locate() {
            flash(wanted, locate, pen);
            return;
        }
        let now = pen.now;
        let inputs = Inputs {
            normal: self.setting(Setting::Backlight),
            trial: self.trial(Setting::Backlight),
            worst_alert: self.alerts.active().first().map(|alert| alert.cause.level),
            has_unacknowledged_alert: self.has_unacknowledged_alert(),
            menu_is_open: self.menu.is_open(),
            has_recent_key: self
                .last_key
                .is_some_and(|at| now.instant < at + LIT_AFTER_KEY),
            is_idle: self.is_idle(now.instant),
            client_backlight: self.client_backlight(pen),
            client_leds: self.client_leds(),
        };
        let Backlight { level, reason } =
            lights::backlight(&inputs, &self.config, &self.readings, now);
        wanted.backlight = level;
        wanted.keypad_light = lights::share(level, self.config.theme.lights.keypad);
        wanted.leds = lights::leds(&inputs, &self.config, &self.readings, now);
        self.view.is_dimmed =
            matches!(reason, Reason::Rule | Reason::Idle) && level < inputs.normal;
        if reason == Reason::Client {
            // Otherwise the light would dim and come back each time that the client's screen left and returned.
            self.last_activity = now.instant;
        }
    }

    /// The value from the menu, else from the config, else from the theme.
    pub(super) fn setting(&self, setting: Setting) -> Percent {
        let default = match setting {
            Setting::Backlight => self.config.theme.lights.backlight,
            Setting::Contrast => DEFAULT_CONTRAST,
        };
        self.saved
            .get(setting)
            .or(self.config.display.get(setting))
            .unwrap_or(default)
    }

    /// The value being tried out in the menu. It does not apply to an alert, which must be legible.
    fn trial(&self, setting: Setting) -> Option<Percent> {
        if self.banner.shown().is_some() {
            None
        } else {
            self.menu.trial(setting)
        }
    }

    /// With no keypad to wake it, a panel idles only if the config says when.
    fn is_idle(&self, now: Instant) -> bool {
        let idle_after = match self.config.display.idle_after {
            IdleAfter::Time(time) => time,
            IdleAfter::Default if self.spec().is_some_and(Spec::has_keypad) => DEFAULT_IDLE_AFTER,
            IdleAfter::Default | IdleAfter::Never => return false,
        };
        now >= self.last_activity + idle_after
    }
}

/// The backlight and the LEDs take turns.
fn flash(wanted: &mut Wanted, locate: Locate, pen: &mut Pen<'_>) {
    let elapsed = pen.now.instant.saturating_duration_since(locate.since);
    let flashes = elapsed.div_duration_f64(FLASH_TIME) as u32;
    let is_lit = flashes.is_multiple_of(2);
    wanted.backlight = if is_lit { Percent::FULL } else { Percent::ZERO };
    wanted.keypad_light = wanted.backlight;
    wanted.leds = [if is_lit { Led::OFF } else { Led::AMBER }; LEDS];
    pen.redraw_by(locate.since + FLASH_TIME * flashes.saturating_add(1));
}
