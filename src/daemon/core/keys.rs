//! Decides who gets a key. In order: an open question, `locate`, an alert on the screen, a dimmed panel or `hello`,
//! the menu, a client, the pages.

use std::time::{Duration, Instant};

use super::Core;
use crate::clock::Now;
use crate::menu::keypad::{self, Press};
use crate::menu::{Context, Menu};
use crate::protocol::keys::Key;
use crate::protocol::model::Spec;
use crate::settings::Setting;

/// An alert that appears while someone is typing ignores keys for this long, so that it is seen.
const ALERT_NOTICE_TIME: Duration = Duration::from_millis(700);
/// Someone is typing if their keys are no further apart than this.
const TYPING_GAP: Duration = Duration::from_secs(2);

impl Core {
    pub(super) fn press(&mut self, press: Press, now: Now) {
        self.pending.forget_confirmation();
        let is_used_up = self.dismiss_with_key(press, now);
        self.last_key = Some(now.instant);
        self.last_activity = now.instant;
        self.dirty = true;
        if is_used_up {
            self.keypad.stop_repeating();
        } else if self.count_exit_press(press.key, now.instant) {
            log::info!("menu: opened with three presses of Exit, overriding an LCDproc client");
        } else if self.menu.is_open() {
            self.menu_key(press, now);
        } else {
            self.page_key(press, now.instant);
        }
        self.clients.follow_menu(&self.menu);
    }

    /// Ends `locate` and `hello`, wakes a dimmed panel and acknowledges the alert on the screen. Returns whether the key
    /// was used up by one of those.
    fn dismiss_with_key(&mut self, press: Press, now: Now) -> bool {
        let was_locating = self.locate.is_some();
        let was_asleep = !self.menu.is_open() && (self.view.is_dimmed || self.view.shows_hello());
        self.locate = None;
        self.view.is_dimmed = false;
        self.view.end_hello();
        if self.menu.is_modal() {
            return false;
        }
        if was_locating {
            return true;
        }
        let Some(alert) = self.banner.shown() else {
            return was_asleep;
        };
        if !press.is_repeat() && !self.alert_interrupted_typing(now.instant) {
            self.alerts.acknowledge(alert);
            self.evaluate(now);
            self.update_banner(now.instant);
        }
        true
    }

    /// Whether a key that comes now was probably meant for what the alert has just covered.
    fn alert_interrupted_typing(&self, now: Instant) -> bool {
        let appeared = self.banner.appeared();
        let was_typing = self
            .last_key
            .is_some_and(|key| key < appeared && now < key + TYPING_GAP);
        was_typing && now < appeared + ALERT_NOTICE_TIME
    }

    fn menu_key(&mut self, press: Press, now: Now) {
        let request = self.with_menu(now, |menu, context| menu.key(press, context));
        if let Some(request) = request.flatten() {
            self.carry_out(request, now);
        }
        if !self.menu.is_open() {
            self.keypad.stop_repeating();
        }
    }

    /// A key for the pages. With no Left and Right, Up and Down turn the page when there is nothing more to scroll.
    pub(super) fn turn_page(&mut self, key: Key, now: Instant) {
        let has_side_keys = self.spec().is_none_or(keypad::has_side_keys);
        let key = match key {
            _ if has_side_keys || self.pages.scheduler.can_scroll(key) => key,
            Key::Up => Key::Left,
            Key::Down => Key::Right,
            _ => key,
        };
        self.pages
            .scheduler
            .key(key, self.config.display.timing, now);
    }

    /// Alerts wait while a question is open.
    pub(super) fn update_banner(&mut self, now: Instant) {
        let alerts = if self.menu.is_modal() {
            &[]
        } else {
            self.alerts.active()
        };
        let has_keypad = self.spec().is_some_and(Spec::has_keypad);
        self.banner.update(alerts, has_keypad, now);
    }

    /// Calls `act` with the menu and what it can see. Returns `None` if there is no module, and so no menu.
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
            health: &self.health.checks,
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
