//! Everything that the clients have set up, and what they are told unasked: `listen`, `ignore`,
//! keys and menu events.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::light::Light;
use super::motion::FRAME;
use super::screen::Screen;
use super::{ClientId, Output, Settings, draw, words};
use crate::clock::earliest;
use crate::menu::Menu;
use crate::menu::client_menus::{Change, ClientMenus, ItemRef};
use crate::protocol::keys::Key;
use crate::protocol::model::Spec;
use crate::protocol::screen::{LEDS, Led};
use crate::protocol::units::Percent;
use crate::screen::canvas::Canvas;
use crate::screen::pen::Pen;
use crate::screen::scheduler::Rank;

/// A change is drawn this much later, together with whatever else has come by then.
const REDRAW_DELAY: Duration = Duration::from_millis(5);
/// The least time between two frames drawn for clients. A new screen waits as long, for its widgets
/// to arrive.
const REDRAW_INTERVAL: Duration = Duration::from_millis(50);

/// Identifies a client's screen. It is never used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ScreenRef {
    pub(super) client: ClientId,
    pub(super) serial: u64,
}

/// How a client has reserved a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reservation {
    /// It gets the key while one of its screens is shown.
    Shared,
    Exclusive,
}

#[derive(Debug, Default)]
pub(super) struct Client {
    pub has_greeted: bool,
    /// It has said `bye`, and whatever follows is ignored.
    pub has_left: bool,
    pub name: Option<String>,
    pub light: Light,
    pub keys: BTreeMap<String, Reservation>,
    /// By serial number, which is the order that they were added in.
    pub screens: BTreeMap<u64, Screen>,
}

/// The last `output` command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct LedOutput {
    pub client: ClientId,
    /// The low four are green and the high four red, from the top.
    pub bits: u8,
}

/// The screen that is on the display.
#[derive(Clone, Copy, Debug)]
struct Shown {
    screen: ScreenRef,
    /// Its time on the display has been counted up to here.
    counted_until: Instant,
}

/// The menu item that a client was last told had been entered.
#[derive(Debug)]
struct Entered {
    item: ItemRef,
    /// Kept for the `leave` event, as the item may have been deleted by then.
    id: String,
}

#[derive(Debug, Default)]
pub(crate) struct Clients {
    pub(super) all: BTreeMap<ClientId, Client>,
    pub client_menus: ClientMenus,
    /// The module that clients are told of. It stays while the module is away.
    pub spec: Option<&'static Spec>,
    pub settings: Settings,
    pub(super) led_output: Option<LedOutput>,
    pub(super) screens_added: u64,
    shown: Option<Shown>,
    entered: Option<Entered>,
    /// A screen has come, gone or changed its priority.
    rotation_changed: bool,
    draw_at: Option<Instant>,
    drawn_at: Option<Instant>,
    outputs: Vec<Output>,
}

/// Connections and replies.
impl Clients {
    /// The server has stopped or moved, so all clients are gone and none can be told.
    pub(crate) fn clear(&mut self, menu: &mut Menu) {
        *self = Self {
            spec: self.spec,
            settings: self.settings,
            rotation_changed: true,
            ..Self::default()
        };
        menu.leave_removed_items(&self.client_menus);
    }

    pub(super) fn disconnect(&mut self, id: ClientId, menu: &mut Menu, now: Instant) {
        self.outputs.push(Output::Close(id));
        let departed = Client {
            has_left: true,
            ..Client::default()
        };
        let client = self.all.insert(id, departed);
        if client.is_some_and(|client| !client.screens.is_empty()) {
            self.update_rotation(now);
        }
        // Lit LEDs outlast their client, as one-line scripts expect. Dark ones go back to the
        // theme.
        if self.led_output
            == Some(LedOutput {
                client: id,
                bits: 0,
            })
        {
            self.led_output = None;
            self.schedule_redraw(now);
        }
        if self.client_menus.remove(ItemRef::root(id)) {
            self.update_menu(menu, now);
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub(crate) fn take_outputs(&mut self) -> Vec<Output> {
        std::mem::take(&mut self.outputs)
    }

    /// Sends one line, even if the client's own words in it hold line breaks.
    pub(super) fn send(&mut self, id: ClientId, line: &str) {
        self.send_verbatim(id, &line.replace(['\n', '\r'], " "));
    }

    pub(super) fn send_verbatim(&mut self, id: ClientId, line: &str) {
        if self.all.get(&id).is_none_or(|client| client.has_left) {
            return;
        }
        let mut line = words::bytes(line);
        line.push(b'\n');
        match self.outputs.last_mut() {
            Some(Output::Send(to, bytes)) if *to == id => bytes.extend(line),
            _ => self.outputs.push(Output::Send(id, line)),
        }
    }
}

/// Screens.
impl Clients {
    pub(super) fn schedule_redraw(&mut self, now: Instant) {
        let allowed = self.drawn_at.map_or(now, |drawn| drawn + REDRAW_INTERVAL);
        self.draw_at.get_or_insert(allowed.max(now + REDRAW_DELAY));
    }

    pub(super) fn redraw_if_shown(&mut self, screen: ScreenRef, now: Instant) {
        if self.shown() == Some(screen) {
            self.schedule_redraw(now);
        }
    }

    pub(super) fn update_rotation(&mut self, now: Instant) {
        self.rotation_changed = true;
        self.draw_at.get_or_insert(now + REDRAW_INTERVAL);
    }

    /// When the clients next need the display to be drawn.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        let expiry = |shown: Shown| Some(shown.counted_until + self.screen(shown.screen)?.timeout?);
        earliest([self.draw_at, self.shown.and_then(expiry)])
    }

    /// Call before drawing. Returns the screens that are not hidden, if they may have changed.
    pub(crate) fn advance(&mut self, now: Instant) -> Option<Vec<(ScreenRef, Rank)>> {
        if self.draw_at.take().is_some() {
            self.drawn_at = Some(now);
        }
        self.count_shown_time(now);
        if let Some(shown) = self.shown()
            && let Some(screen) = self.screen(shown)
            && screen.timeout == Some(Duration::ZERO)
        {
            self.remove_screen(shown);
            self.rotation_changed = true;
        }
        if !self.rotation_changed {
            return None;
        }
        self.rotation_changed = false;
        let mut rotation = Vec::new();
        for (&id, client) in &self.all {
            for (&serial, screen) in &client.screens {
                if let Some(rank) = screen.rank {
                    rotation.push((ScreenRef { client: id, serial }, rank));
                }
            }
        }
        Some(rotation)
    }

    /// A screen's time-out and its scrolling run only while it is on the display.
    pub(super) fn count_shown_time(&mut self, now: Instant) {
        let Some(shown) = &mut self.shown else {
            return;
        };
        let elapsed = now.saturating_duration_since(shown.counted_until);
        shown.counted_until += elapsed;
        let shown = shown.screen;
        if let Some(screen) = self.screen_mut(shown) {
            screen.time_shown += elapsed;
            screen.timeout = screen.timeout.map(|left| left.saturating_sub(elapsed));
        }
    }

    fn screen(&self, screen: ScreenRef) -> Option<&Screen> {
        self.all.get(&screen.client)?.screens.get(&screen.serial)
    }

    fn screen_mut(&mut self, screen: ScreenRef) -> Option<&mut Screen> {
        let client = self.all.get_mut(&screen.client)?;
        client.screens.get_mut(&screen.serial)
    }

    pub(super) fn remove_screen(&mut self, screen: ScreenRef) {
        if self.shown() == Some(screen) {
            self.shown = None;
            self.announce("ignore", screen);
        }
        if let Some(client) = self.all.get_mut(&screen.client) {
            client.screens.remove(&screen.serial);
        }
    }

    pub(crate) fn shown(&self) -> Option<ScreenRef> {
        self.shown.map(|shown| shown.screen)
    }

    /// Records which screen is on the display now, and tells the clients concerned.
    pub(crate) fn show(&mut self, screen: Option<ScreenRef>, now: Instant) {
        if self.shown() == screen {
            return;
        }
        self.count_shown_time(now);
        if let Some(before) = self.shown.take() {
            self.announce("ignore", before.screen);
        }
        if let Some(screen) = screen {
            self.shown = Some(Shown {
                screen,
                counted_until: now,
            });
            self.announce("listen", screen);
        }
    }

    fn announce(&mut self, verb: &str, screen: ScreenRef) {
        if let Some(Screen { id, .. }) = self.screen(screen) {
            let line = format!("{verb} {id}");
            self.send(screen.client, &line);
        }
    }

    pub(crate) fn label(&self, screen: ScreenRef) -> &str {
        self.screen(screen).map_or("", |screen| &screen.name)
    }

    /// The screen's picture, and how long it asks to stay. `pen.since` is the start of its turn.
    pub(crate) fn draw(
        &self,
        screen: ScreenRef,
        pen: &mut Pen<'_>,
    ) -> Option<(Canvas, Option<Duration>)> {
        let screen = self.screen(screen)?;
        let heartbeat = self.settings.heartbeat.forced().unwrap_or(screen.heartbeat);
        let duration = screen.duration.map(|frames| FRAME * frames);
        Some((draw::draw(screen, heartbeat, pen), duration))
    }
}

/// Lights and keys.
impl Clients {
    /// Whether the backlight should be on for the screen that is shown. The config comes first,
    /// then the client, then the screen.
    pub(crate) fn backlight(&self, pen: &mut Pen<'_>) -> Option<bool> {
        let shown = self.shown()?;
        let client = self.all.get(&shown.client)?;
        let screen = self.screen(shown)?;
        let forced = self.settings.backlight.forced();
        forced
            .or_else(|| client.light.is_lit(pen))
            .or_else(|| screen.light.is_lit(pen))
    }

    pub(crate) fn leds(&self) -> Option<[Led; LEDS]> {
        let bits = self.led_output?.bits;
        let level = |bit: usize| match bits >> bit & 1 {
            0 => Percent::ZERO,
            _ => Percent::FULL,
        };
        Some(std::array::from_fn(|index| Led {
            green: level(index),
            red: level(index + LEDS),
        }))
    }

    /// The client that gets `key` now, if any.
    pub(crate) fn key_holder(&self, key: Key) -> Option<ClientId> {
        let showing = self.shown().map(|screen| screen.client);
        for (&id, client) in &self.all {
            match client.keys.get(key_name(key)) {
                Some(Reservation::Exclusive) => return Some(id),
                Some(Reservation::Shared) if showing == Some(id) => return Some(id),
                _ => {}
            }
        }
        None
    }

    pub(crate) fn send_key(&mut self, id: ClientId, key: Key) {
        self.send(id, &format!("key {}", key_name(key)));
    }
}

/// The name that LCDd's Crystalfontz driver gives it.
fn key_name(key: Key) -> &'static str {
    match key {
        Key::Up => "Up",
        Key::Down => "Down",
        Key::Left => "Left",
        Key::Right => "Right",
        Key::Enter => "Enter",
        Key::Exit => "Escape",
    }
}

/// Menus.
impl Clients {
    /// Call after changing `client_menus`.
    pub(super) fn update_menu(&mut self, menu: &mut Menu, now: Instant) {
        if menu.is_open() {
            menu.leave_removed_items(&self.client_menus);
            self.schedule_redraw(now);
        }
        self.follow_menu(menu);
    }

    /// Stores what the admin did to an item, and tells its client.
    pub(crate) fn change_item(&mut self, at: ItemRef, change: Change) {
        let Some(item) = self.client_menus.get_mut(at) else {
            return;
        };
        let event = match change {
            Change::Selected => "select",
            Change::Slid { up: true, .. } => "plus",
            Change::Slid { up: false, .. } => "minus",
            Change::Number(_) | Change::Text(_) => "update",
        };
        let value = match item.apply(change) {
            None => String::new(),
            Some(value) if item.latin1 => format!(" {value}"),
            Some(value) => format!(" {}", words::utf8(&value)),
        };
        let line = format!("menuevent {event} {}{value}", item.id);
        self.send(at.owner, &line);
    }

    /// Tells clients where in their menus the admin has gone since the last call.
    pub(crate) fn follow_menu(&mut self, menu: &Menu) {
        if self.entered.as_ref().map(|entered| entered.item) != menu.client_item() {
            self.report_entered(menu.client_item());
        }
    }

    pub(super) fn report_entered(&mut self, at: Option<ItemRef>) {
        if let Some(left) = self.entered.take() {
            self.send(left.item.owner, &format!("menuevent leave {}", left.id));
        }
        if let Some(at) = at
            && let Some(item) = self.client_menus.get(at)
        {
            let id = item.id.clone();
            self.send(at.owner, &format!("menuevent enter {id}"));
            self.entered = Some(Entered { item: at, id });
        }
    }
}
