//! Who gets a key: an open question first, then the flashing panel, an alert, a dark panel, the menu,
//! a client, the pages.

use std::time::{Duration, Instant};

use super::Core;
use crate::clock::Now;
use crate::menu::keypad::Press;
use crate::menu::{Context, Menu};
use crate::panel::state::{Codes, TYPE_AHEAD};
use crate::protocol::keys::Key;
use crate::settings::Setting;

/// An alert that appears under someone's fingers ignores keys for this long, so that it is seen.
const NOTICE_TIME: Duration = Duration::from_millis(700);
/// Keys this close together are one run of typing.
const TYPING: Duration = Duration::from_secs(2);
/// Keys that arrive closer together than any finger or cable allows were waiting somewhere.
const BURST: Duration = Duration::from_micros(500);

impl Core {
    pub(super) fn press(&mut self, press: Press, now: Now) {
        let at = now.instant;
        (self.freshness.yes, self.freshness.early_enter) = (None, None);
        let was_dark = self.is_dimmed(at);
        let was_locating = self.locate.take().is_some();
        let last_key = self.last_key.replace(at);
        (self.last_activity, self.dirty) = (at, true);
        let spent = if self.menu.holds_keys() {
            false
        } else if was_locating {
            true
        } else if let Some(alert) = self.banner.shown() {
            let appeared = self.banner.appeared();
            let caught_typing = at < appeared + NOTICE_TIME
                && last_key.is_some_and(|key| key < appeared && at < key + TYPING);
            if press.repeats == 0 && !caught_typing {
                self.alerts.acknowledge(alert);
                self.evaluate(now);
                self.update_banner(at);
            }
            true
        } else {
            was_dark
        };
        if spent {
            self.keypad.let_go();
        } else if self.escapes(press.key, at) {
            log::info!("menu: opened past an LCDproc client");
        } else if self.menu.is_open() {
            if let Some(request) = self
                .with_menu(now, |menu, context| menu.key(press, context))
                .flatten()
            {
                self.carry_out(request, now);
            }
            if !self.menu.is_open() {
                self.keypad.let_go();
            }
        } else {
            self.page_key(press, at);
        }
        self.clients.follow_menu(&self.menu);
    }

    /// A host goes down only for a Yes that is on the screen. On a panel that is frozen or behind, Enter does nothing.
    pub(super) fn press_on_panel(&mut self, press: Press, now: Now) {
        if press.key == Key::Enter
            && self.menu.is_on_power_yes()
            && !self.freshness.saw_yes(now.instant)
        {
            let piled_up = self.last_key.is_some_and(|key| now.instant < key + BURST)
                || self.freshness.is_catching_up(now.instant);
            self.freshness.early_enter = (!piled_up).then_some(now.instant);
        } else {
            self.press(press, now);
        }
    }

    /// An Enter that was only a moment ahead of the screen counts once the Yes is there.
    pub(super) fn showing(&mut self, codes: Option<Codes>, now: Now) {
        self.freshness.shown = codes;
        let waiting = self
            .freshness
            .early_enter
            .is_some_and(|at| now.instant < at + TYPE_AHEAD);
        if waiting && self.menu.is_on_power_yes() && self.freshness.saw_yes(now.instant) {
            self.press(Key::Enter.into(), now);
        }
    }

    /// Alerts wait while a question is open.
    pub(super) fn update_banner(&mut self, now: Instant) {
        let alerts = if self.menu.holds_keys() {
            &[]
        } else {
            self.alerts.active()
        };
        self.banner
            .update(alerts, self.spec().is_some_and(|spec| spec.keypad), now);
    }

    /// `None` with no module, as there is then no menu either.
    pub(super) fn with_menu<T>(
        &mut self,
        now: Now,
        act: impl FnOnce(&mut Menu, &Context<'_>) -> T,
    ) -> Option<T> {
        let context = Context {
            setup: &self.config.menu,
            identity: self.module.as_ref().ok()?,
            readings: &self.readings,
            pages: &|| self.pages.labels(&self.clients),
            client_menus: &self.clients.client_menus,
            alerts: self.alerts.active(),
            fan_rules: &self.config.fans,
            fans: &self.fans,
            backlight: self.setting(Setting::Backlight),
            contrast: self.setting(Setting::Contrast),
            degrees: self.config.display.degrees,
            now,
        };
        Some(act(&mut self.menu, &context))
    }
}
