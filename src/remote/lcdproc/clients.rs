//! All that the clients have set up, and what they are told unasked: `listen`, `ignore`, keys and menu events.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::light::Light;
use super::screen::Screen;
use super::{ClientId, FRAME, Input, Output, commands, draw, words};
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

/// A change is drawn this much later, with whatever else has come by then.
const GATHER: Duration = Duration::from_millis(5);
/// The least time between two frames drawn for clients. A new screen waits as long, to be filled in.
const REDRAW: Duration = Duration::from_millis(50);
/// The names that LCDd's Crystalfontz driver gives them, in the order of `Key`.
const KEY_NAMES: [&str; 6] = ["Up", "Down", "Left", "Right", "Enter", "Escape"];

/// Never used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ScreenRef {
    pub(super) client: ClientId,
    pub(super) serial: u64,
}

#[derive(Debug, Default)]
pub(super) struct Client {
    pub greeted: bool,
    /// It has said `bye`, and whatever follows is passed over.
    pub left: bool,
    pub name: Option<String>,
    pub light: Light,
    /// Each with whether it is exclusive.
    pub keys: BTreeMap<String, bool>,
    pub screens: BTreeMap<u64, Screen>,
}

#[derive(Debug, Default)]
pub(crate) struct Clients {
    pub(super) all: BTreeMap<ClientId, Client>,
    pub client_menus: ClientMenus,
    /// The module that clients are told of. It stays while the module is away.
    pub spec: Option<&'static Spec>,
    /// The last `output`, and who sent it.
    pub(super) output: Option<(ClientId, u8)>,
    pub(super) screens_added: u64,
    /// The screen on the screen, and the time up to which its timeout has been counted.
    shown: Option<(ScreenRef, Instant)>,
    /// The menu item that its client was last told of entering, and its id.
    entered: Option<(ItemRef, String)>,
    turns_changed: bool,
    draw_at: Option<Instant>,
    drawn_at: Option<Instant>,
    outputs: Vec<Output>,
}

impl Clients {
    pub(crate) fn receive(&mut self, input: Input, menu: &mut Menu, now: Instant) {
        match input {
            Input::Line(id, _) if self.all.entry(id).or_default().left => {}
            Input::Line(id, line) => commands::run(self, id, line, menu, now),
            Input::Gone(id) => {
                self.dismiss(id, menu, now);
                self.all.remove(&id);
            }
        }
    }

    /// The server has stopped or moved, so all are gone and none can be told.
    pub(crate) fn clear(&mut self, menu: &mut Menu) {
        *self = Self {
            spec: self.spec,
            turns_changed: true,
            ..Self::default()
        };
        menu.follow_guests(&self.client_menus);
    }

    pub(super) fn dismiss(&mut self, id: ClientId, menu: &mut Menu, now: Instant) {
        self.outputs.push(Output::Close(id));
        let client = self.all.insert(
            id,
            Client {
                left: true,
                ..Client::default()
            },
        );
        if client.is_some_and(|client| !client.screens.is_empty()) {
            self.change_turns(now);
        }
        // Lit LEDs outlast their client, as one-line scripts expect. Dark ones go back to the theme.
        if self.output.take_if(|output| *output == (id, 0)).is_some() {
            self.change_display(now);
        }
        if self.client_menus.remove(ItemRef::root(id)) {
            self.change_menu(menu, now);
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub(crate) fn take_outputs(&mut self) -> Vec<Output> {
        std::mem::take(&mut self.outputs)
    }

    /// One line, whatever the client's own words in it hold.
    pub(super) fn say(&mut self, id: ClientId, line: &str) {
        self.say_verbatim(id, &line.replace(['\n', '\r'], " "));
    }

    pub(super) fn say_verbatim(&mut self, id: ClientId, line: &str) {
        let mut line = words::bytes(line);
        line.push(b'\n');
        match self.outputs.last_mut() {
            _ if self.all.get(&id).is_none_or(|client| client.left) => {}
            Some(Output::Send(to, bytes)) if *to == id => bytes.extend(line),
            _ => self.outputs.push(Output::Send(id, line)),
        }
    }

    pub(super) fn change_display(&mut self, now: Instant) {
        let at = self
            .drawn_at
            .map_or(now, |drawn| drawn + REDRAW)
            .max(now + GATHER);
        self.draw_at.get_or_insert(at);
    }

    pub(super) fn change_turns(&mut self, now: Instant) {
        self.turns_changed = true;
        self.draw_at.get_or_insert(now + REDRAW);
    }

    pub(super) fn change_screen(&mut self, screen: ScreenRef, now: Instant) {
        if self.shown() == Some(screen) {
            self.change_display(now);
        }
    }

    pub(super) fn change_menu(&mut self, menu: &mut Menu, now: Instant) {
        if menu.is_open() {
            menu.follow_guests(&self.client_menus);
            self.change_display(now);
        }
        self.follow_menu(menu);
    }

    /// When the screen must next be drawn for their sake.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        let expiry = self
            .shown
            .and_then(|(screen, since)| Some(since + self.screen(screen)?.timeout?));
        earliest([self.draw_at, expiry])
    }

    /// Call before drawing. Returns the screens that are not hidden, if they may have changed.
    pub(crate) fn advance(&mut self, now: Instant) -> Option<Vec<(ScreenRef, Rank)>> {
        if self.draw_at.take().is_some() {
            self.drawn_at = Some(now);
        }
        self.count_down(now);
        if let Some(screen) = self.shown()
            && self
                .screen(screen)
                .is_some_and(|screen| screen.timeout == Some(Duration::ZERO))
        {
            self.remove_screen(screen);
            self.turns_changed = true;
        }
        let turns = self.all.iter().flat_map(|(&client, all)| {
            all.screens
                .iter()
                .filter_map(move |(&serial, it)| Some((ScreenRef { client, serial }, it.rank?)))
        });
        std::mem::take(&mut self.turns_changed).then(|| turns.collect())
    }

    pub(super) fn count_down(&mut self, now: Instant) {
        let Some((screen, since)) = self.shown else {
            return;
        };
        self.shown = Some((screen, now));
        if let Some(left) = self
            .screen_mut(screen)
            .and_then(|screen| screen.timeout.as_mut())
        {
            *left = left.saturating_sub(now.saturating_duration_since(since));
        }
    }

    fn screen(&self, screen: ScreenRef) -> Option<&Screen> {
        self.all.get(&screen.client)?.screens.get(&screen.serial)
    }

    pub(super) fn screen_mut(&mut self, screen: ScreenRef) -> Option<&mut Screen> {
        self.all
            .get_mut(&screen.client)?
            .screens
            .get_mut(&screen.serial)
    }

    pub(super) fn remove_screen(&mut self, screen: ScreenRef) {
        if self.shown.take_if(|shown| shown.0 == screen).is_some() {
            self.announce("ignore", screen);
        }
        self.all
            .get_mut(&screen.client)
            .map(|client| client.screens.remove(&screen.serial));
    }

    pub(crate) fn shown(&self) -> Option<ScreenRef> {
        self.shown.map(|shown| shown.0)
    }

    /// Says what is on the screen now.
    pub(crate) fn show(&mut self, screen: Option<ScreenRef>, now: Instant) {
        let before = self.shown();
        if before != screen {
            self.count_down(now);
            self.shown = screen.map(|screen| (screen, now));
            before
                .into_iter()
                .for_each(|screen| self.announce("ignore", screen));
            screen
                .into_iter()
                .for_each(|screen| self.announce("listen", screen));
        }
    }

    fn announce(&mut self, verb: &str, screen: ScreenRef) {
        if let Some(line) = self
            .screen(screen)
            .map(|screen| format!("{verb} {}", screen.id))
        {
            self.say(screen.client, &line);
        }
    }

    pub(crate) fn label(&self, screen: ScreenRef) -> &str {
        self.screen(screen).map_or("", |screen| &screen.name)
    }

    /// With how long it asks to stay.
    pub(crate) fn draw(
        &self,
        screen: ScreenRef,
        pen: &mut Pen<'_>,
    ) -> Option<(Canvas, Option<Duration>)> {
        let screen = self.screen(screen)?;
        Some((
            draw::draw(screen, pen),
            screen.duration.map(|frames| FRAME * frames),
        ))
    }

    /// What the screen on the screen wants of the backlight. Its client's wish comes before its own.
    pub(crate) fn backlight(&self, pen: &mut Pen<'_>) -> Option<bool> {
        let shown = self.shown()?;
        self.all
            .get(&shown.client)?
            .light
            .is_lit(pen)
            .or_else(|| self.screen(shown)?.light.is_lit(pen))
    }

    /// The low four bits are green and the next four red, from the top.
    pub(crate) fn leds(&self) -> Option<[Led; LEDS]> {
        let (_, bits) = self.output?;
        let die = |bit: usize| {
            if bits >> bit & 1 == 1 {
                Percent::FULL
            } else {
                Percent::ZERO
            }
        };
        Some(std::array::from_fn(|index| Led {
            green: die(index),
            red: die(index + LEDS),
        }))
    }

    /// Whoever has it exclusively, or shares it and is on the screen.
    pub(crate) fn holder(&self, key: Key) -> Option<ClientId> {
        let on_screen = self.shown().map(|screen| screen.client);
        self.all.iter().find_map(|(&id, client)| {
            (*client.keys.get(KEY_NAMES[key as usize])? || on_screen == Some(id)).then_some(id)
        })
    }

    pub(crate) fn send_key(&mut self, id: ClientId, key: Key) {
        self.say(id, &format!("key {}", KEY_NAMES[key as usize]));
    }

    /// Keeps what the admin did to an item, and tells its client.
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
        let value = item.apply(change).map(|value| {
            if item.latin1 {
                value
            } else {
                words::utf8(&value)
            }
        });
        let line = format!(
            "menuevent {event} {}{}",
            item.id,
            value.map_or(String::new(), |it| format!(" {it}"))
        );
        self.say(at.guest, &line);
    }

    /// Tells clients where the admin has gone since the last call.
    pub(crate) fn follow_menu(&mut self, menu: &Menu) {
        if self.entered.as_ref().map(|entered| entered.0) != menu.client_item() {
            self.enter(menu.client_item());
        }
    }

    pub(super) fn enter(&mut self, at: Option<ItemRef>) {
        let entered = at.and_then(|at| Some((at, self.client_menus.get(at)?.id.clone())));
        let left = std::mem::replace(&mut self.entered, entered.clone());
        for (verb, (at, id)) in left
            .map(|it| ("leave", it))
            .into_iter()
            .chain(entered.map(|it| ("enter", it)))
        {
            self.say(at.guest, &format!("menuevent {verb} {id}"));
        }
    }
}
