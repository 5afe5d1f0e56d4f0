//! What LCDproc clients get of the panel: turns among the pages, the keys that nothing of ours is waiting for,
//! and the lights while no alert needs them.

use std::time::{Duration, Instant};

use super::Core;
use crate::clock::Now;
use crate::daemon::lights;
use crate::menu::keypad::Press;
use crate::panel::state::Wanted;
use crate::protocol::keys::Key;
use crate::protocol::model::Spec;
use crate::protocol::units::Percent;
use crate::remote::lcdproc::{Input, Output};
use crate::safety::alerts::Level;
use crate::screen::pen::Pen;
use crate::screen::scheduler::Rank;
use crate::settings::Setting;

/// This many presses of Exit in a row reach our menu, whatever clients do. A long press could not serve: on
/// a module wired for ATX, that cuts the power.
const EXITS: u32 = 3;
/// The longest gap within such a run.
const EXIT_GAP: Duration = Duration::from_secs(2);

/// A run of Exit presses.
#[derive(Clone, Copy, Debug)]
pub(super) struct Exits {
    count: u32,
    first: Instant,
    last: Instant,
    /// A client got one of them.
    taken: bool,
    /// One was pressed in our own menu, so the admin is on the way out.
    leaving: bool,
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

    /// What clients are to be told unasked.
    pub(crate) fn take_client_news(&mut self) -> Vec<Output> {
        self.clients.take_outputs()
    }

    /// Their connections have all been closed.
    pub(crate) fn forget_clients(&mut self) {
        self.clients.clear(&mut self.menu);
        self.dirty = true;
    }

    pub(super) fn advance_clients(&mut self, spec: &Spec, now: Instant) {
        if let Some(screens) = self.clients.advance(now) {
            self.pages.screens = screens;
            self.pages
                .refresh(&self.config, spec.size, &self.readings, now);
        }
    }

    /// Counts presses of Exit, and returns whether this one has opened our menu.
    pub(super) fn escapes(&mut self, key: Key, now: Instant) -> bool {
        let run = self.exits.take().filter(|run| now <= run.last + EXIT_GAP);
        if key != Key::Exit {
            return false;
        }
        let mut run = run.unwrap_or(Exits {
            count: 0,
            first: now,
            last: now,
            taken: false,
            leaving: false,
        });
        (run.count, run.last) = (run.count + 1, now);
        let (closed, visiting) = (!self.menu.is_open(), self.menu.client_item().is_some());
        let hindered = run.taken || self.menu.was_steered(run.first);
        let asking = closed && !run.leaving && !self.clients.is_empty();
        if run.count >= EXITS && (asking || (hindered && (closed || visiting))) {
            self.menu.open_firmly(now);
            return true;
        }
        run.taken |= closed && self.clients.holder(key).is_some();
        run.leaving |= !closed && !visiting;
        self.exits = Some(run);
        false
    }

    /// A key that comes while a page or a client's screen is on the screen.
    pub(super) fn page_key(&mut self, press: Press, now: Instant) {
        match (self.clients.holder(press.key), press.key) {
            (Some(client), key) => {
                self.clients.send_key(client, key);
                // LCDd reports a held key once.
                self.keypad.let_go();
            }
            (None, Key::Enter) => self.menu.open_main(&self.clients.client_menus, now),
            (None, Key::Exit) if self.clients.holder(Key::Enter).is_some() => {
                self.menu.open_main(&self.clients.client_menus, now);
            }
            (None, key) => self
                .pages
                .scheduler
                .key(key, self.config.display.timing, now),
        }
    }

    /// Whether the screen on the screen is urgent enough to keep the panel awake.
    pub(super) fn client_calls(&self) -> bool {
        self.shows_pages() && self.pages.scheduler.rank() >= Some(Rank::Alert)
    }

    /// Lets clients set the lights, unless an alert is on the screen or a critical one is active.
    pub(super) fn lend_lights(&mut self, wanted: &mut Wanted, pen: &mut Pen<'_>) {
        let critical = self
            .alerts
            .active()
            .iter()
            .any(|alert| alert.cause.level == Level::Critical);
        if critical || self.banner.shown().is_some() {
            return;
        }
        let theme = &self.config.theme.lights;
        if let Some(lit) = self.clients.backlight(pen) {
            wanted.backlight = if lit {
                self.setting(Setting::Backlight)
            } else {
                Percent::ZERO
            };
            wanted.keypad_light = lights::share(wanted.backlight, theme.keypad);
            // The client is in charge of the light, so no key is spent on waking it.
            self.last_activity = pen.now.instant;
        }
        if let Some(leds) = self.clients.leds() {
            wanted.leds = leds.map(|colour| lights::dimmed(colour, theme));
        }
    }
}
