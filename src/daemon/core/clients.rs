//! What LCDproc clients get of the panel: turns among the pages, the keys that nothing of ours is waiting for,
//! and the lights while no alert needs them.

use std::time::{Duration, Instant};

use super::Core;
use crate::clock::Now;
use crate::menu::keypad::Press;
use crate::protocol::keys::Key;
use crate::protocol::model::Spec;
use crate::protocol::screen::{LEDS, Led};
use crate::protocol::units::Percent;
use crate::remote::lcdproc::{Input, Output};
use crate::screen::pen::Pen;
use crate::screen::scheduler::Rank;
use crate::settings::Setting;

/// This many presses of Exit in a row reach our menu, whatever clients do. A long press could not serve: on
/// a module wired for ATX, that cuts the power.
const EXITS_TO_MENU: u32 = 3;
/// The longest gap within such a run.
const EXIT_GAP: Duration = Duration::from_secs(2);

/// A run of Exit presses.
#[derive(Clone, Copy, Debug)]
pub(super) struct ExitPresses {
    count: u32,
    first: Instant,
    last: Instant,
    /// A client got one of them.
    reached_client: bool,
    /// One was pressed in our own menu, so the admin is on the way out.
    is_leaving_menu: bool,
}

impl Core {
    /// Answers a batch from the clients.
    pub(crate) fn serve(&mut self, inputs: Vec<Input>, now: Now) -> Vec<Output> {
        if self.clients.spec.is_none() {
            self.clients.spec = self.config.target.model.map(|model| model.spec());
        }
        for input in inputs {
            self.clients.receive(input, &mut self.menu, now.instant);
        }
        self.clients.take_outputs()
    }

    /// The lines for clients that answer no command of theirs, such as keys.
    pub(crate) fn take_client_notifications(&mut self) -> Vec<Output> {
        self.clients.take_outputs()
    }

    /// Their connections have all been closed.
    pub(crate) fn forget_clients(&mut self) {
        self.clients.clear(&mut self.menu);
        self.dirty = true;
    }

    pub(super) fn advance_clients(&mut self, spec: &Spec, now: Now) {
        self.clients.settings = self.config.lcdproc;
        if let Some(screens) = self.clients.advance(now.instant) {
            self.pages.screens = screens;
            self.pages
                .refresh(&self.config, spec.size, &self.readings, now);
        }
    }

    /// Counts presses of Exit, and returns whether this one has opened our menu.
    pub(super) fn count_exit_press(&mut self, key: Key, now: Instant) -> bool {
        let earlier = self.exit_presses.take();
        if key != Key::Exit {
            return false;
        }
        let mut run = match earlier {
            Some(run) if now <= run.last + EXIT_GAP => run,
            _ => ExitPresses {
                count: 0,
                first: now,
                last: now,
                reached_client: false,
                is_leaving_menu: false,
            },
        };
        run.count += 1;
        run.last = now;
        let on_pages = !self.menu.is_open();
        let in_client_menu = self.menu.client_item().is_some();
        let in_own_menu = !on_pages && !in_client_menu;
        let client_interfered = run.reached_client || self.menu.was_moved_by_client(run.first);
        let wants_menu = on_pages && !run.is_leaving_menu && !self.clients.is_empty();
        if run.count >= EXITS_TO_MENU && (wants_menu || (client_interfered && !in_own_menu)) {
            self.menu.open_overriding_clients(now);
            return true;
        }
        run.reached_client |= on_pages && self.clients.key_holder(key).is_some();
        run.is_leaving_menu |= in_own_menu;
        self.exit_presses = Some(run);
        false
    }

    /// A key that comes while a page or a client's screen is on the display.
    pub(super) fn page_key(&mut self, press: Press, now: Instant) {
        match (self.clients.key_holder(press.key), press.key) {
            (Some(client), key) => {
                self.clients.send_key(client, key);
                // LCDd reports a held key once.
                self.keypad.stop_repeating();
            }
            (None, Key::Enter) => self.menu.open_main(&self.clients.client_menus, now),
            (None, Key::Exit) if self.clients.key_holder(Key::Enter).is_some() => {
                self.menu.open_main(&self.clients.client_menus, now);
            }
            (None, key) => self.turn_page(key, now),
        }
    }

    /// Whether the client's screen on the display is urgent enough to keep the panel awake.
    pub(super) fn client_screen_is_urgent(&self) -> bool {
        self.shows_pages() && self.pages.scheduler.rank() >= Some(Rank::Alert)
    }

    /// The backlight that the client's screen on the display asks for, if it asks.
    pub(super) fn client_backlight(&self, pen: &mut Pen<'_>) -> Option<Percent> {
        if self.clients.backlight(pen)? {
            Some(self.setting(Setting::Backlight))
        } else {
            Some(self.config.lcdproc.off_brightness)
        }
    }

    /// The LEDs as a client has set them, at full brightness.
    pub(super) fn client_leds(&self) -> Option<[Led; LEDS]> {
        self.clients.leds()
    }
}
