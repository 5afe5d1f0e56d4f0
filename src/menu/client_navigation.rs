//! Moving about in a guest's menu, and how far a guest may move the admin.
//!
//! Our own top list always lies under a guest's, so Exit leads there. A guest can never move the admin out of our
//! lists and dialogs, or out of another guest's.

use std::time::{Duration, Instant};

use super::client_menus::{Change, ClientMenus, Item, ItemRef, Kind, Link, MenuOwner};
use super::dialog::{Dialog, Purpose};
use super::editors::{Editor, Step};
use super::keypad::Press;
use super::list::{List, Row};
use super::places::{Choice, Place};
use super::{Context, Menu, Request};
use crate::protocol::keys::Key;

/// How long no guest may move the admin once they have broken free of one.
const RESPITE: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub(super) struct ClientNavigation {
    /// A row that a guest has led to, until the next key.
    pointed: Option<ItemRef>,
    /// The guest that opened the menu, until a key is pressed in one of our lists.
    opener: Option<MenuOwner>,
    /// When a guest last decided where the admin went.
    steered: Option<Instant>,
    respite_until: Option<Instant>,
}

pub(super) fn row((at, item): (ItemRef, &Item), columns: usize) -> Row {
    let label: String = item.label.chars().take(4 * columns).collect();
    let room = (columns - 2)
        .saturating_sub(label.chars().count())
        .max(columns / 2);
    let mut value = item.value();
    if value.chars().nth(room).is_some() {
        value = value.chars().take(room - 1).chain(['…']).collect();
    }
    let choice = if item.kind == Kind::Menu {
        Choice::Open(Place::ClientItem(at))
    } else {
        Choice::ClientItem(at)
    };
    Row {
        label,
        value,
        choice,
    }
}

fn editing(at: ItemRef, item: &Item) -> Option<Dialog> {
    Some(Dialog::Edit {
        title: item.label.clone(),
        editor: item.editor()?,
        purpose: Purpose::ClientItem(at),
    })
}

impl Menu {
    /// The guest's menu or editor that is open.
    pub(crate) fn client_item(&self) -> Option<ItemRef> {
        match (&self.dialog, &self.lists.last()?.place) {
            (
                Some(Dialog::Edit {
                    purpose: Purpose::ClientItem(at),
                    ..
                }),
                _,
            ) => Some(*at),
            (None, Place::ClientItem(at)) => self.visit.pointed.or(Some(*at)),
            _ => None,
        }
    }

    /// Opens it where a guest wants it to start, if one does.
    pub(crate) fn open_main(&mut self, client_menus: &ClientMenus, now: Instant) {
        self.open(now);
        if let Some(main) = client_menus.main.filter(|_| !self.has_respite(now)) {
            self.go(client_menus, main);
        }
    }

    /// A guest asks to show one of its items. Returns whether it may.
    pub(crate) fn lead(&mut self, client_menus: &ClientMenus, to: ItemRef, now: Instant) -> bool {
        let host = self.client_item().map(|at| at.guest).or(self.visit.opener);
        if self.has_respite(now) || (self.is_open() && host != Some(to.guest)) {
            return false;
        }
        if !self.is_open() {
            self.open(now);
            self.visit.opener = Some(to.guest);
        }
        self.visit.steered = Some(now);
        self.go(client_menus, to);
        true
    }

    /// Whether a guest has decided where the admin went, at that time or after.
    pub(crate) fn was_steered(&self, since: Instant) -> bool {
        self.visit.steered.is_some_and(|at| at >= since)
    }

    /// Opens our top list, and keeps guests from steering for a while.
    pub(crate) fn open_firmly(&mut self, now: Instant) {
        self.close();
        self.open(now);
        self.visit.respite_until = Some(now + RESPITE);
    }

    fn has_respite(&self, now: Instant) -> bool {
        self.visit.respite_until.is_some_and(|until| now < until)
    }

    /// Leaves whatever is gone. With a guest's whole menu gone it closes, so that keys meant for that do nothing here.
    pub(crate) fn follow_guests(&mut self, client_menus: &ClientMenus) {
        let Some(open) = self.client_item() else {
            return;
        };
        if client_menus.get(open).is_none() {
            (self.dialog, self.visit.pointed) = (None, None);
            self.lists.retain(|list| !matches!(list.place, Place::ClientItem(at) if client_menus.get(at).is_none()));
            if self.lists.len() == 1 {
                self.close();
            }
        }
    }

    /// The guest has changed the item.
    pub(crate) fn restart_editor(&mut self, client_menus: &ClientMenus, at: ItemRef) {
        if self.dialog.is_some() && self.client_item() == Some(at) {
            self.dialog = client_menus.get(at).and_then(|item| editing(at, item));
        }
    }

    /// Lists that are on the way keep their selection.
    fn go(&mut self, client_menus: &ClientMenus, to: ItemRef) {
        let Some(item) = client_menus.get(to) else {
            return;
        };
        let mut path = client_menus.path(to);
        let main = client_menus.main.filter(|&main| {
            client_menus
                .get(main)
                .is_some_and(|main| main.kind == Kind::Menu)
        });
        path.drain(..path.iter().position(|&at| Some(at) == main).unwrap_or(0));
        let mut depth = 1;
        for at in path {
            let is_menu = at != to || item.kind == Kind::Menu;
            self.lists[depth - 1].point_at(if is_menu {
                Choice::Open(Place::ClientItem(at))
            } else {
                Choice::ClientItem(at)
            });
            if is_menu {
                if self
                    .lists
                    .get(depth)
                    .is_none_or(|list| list.place != Place::ClientItem(at))
                {
                    self.lists.truncate(depth);
                    self.lists.push(List::new(Place::ClientItem(at)));
                }
                depth += 1;
            }
        }
        self.lists.truncate(depth);
        self.dialog = editing(to, item);
        self.visit.pointed = item.pressed().map(|_| to);
    }

    fn follow(&mut self, link: &Link, context: &Context<'_>) {
        let Some(from) = self.client_item() else {
            return;
        };
        match link {
            Link::Back if self.dialog.take().is_some() => return,
            Link::Back => return drop(self.lists.pop()),
            Link::Stay => {}
            Link::Quit => self.close(),
            Link::To(id) => match context
                .client_menus
                .items(from.guest)
                .find(|(_, item)| item.id == *id)
            {
                Some((to, _)) => self.go(context.client_menus, to),
                None => self.follow(&Link::Back, context),
            },
        }
        self.visit.steered = Some(context.now.instant);
    }

    /// Call with every key, before anything else. Returns whether the admin is in a guest's menu.
    pub(super) fn is_visiting(&mut self) -> bool {
        self.visit.pointed = None;
        let visiting = self.client_item().is_some();
        self.visit.opener.take_if(|_| !visiting);
        visiting
    }

    pub(super) fn end_visit(&mut self) {
        (self.visit.pointed, self.visit.opener) = (None, None);
    }

    pub(super) fn guest_key(&mut self, press: Press, context: &Context<'_>) -> Option<Request> {
        let open = self.client_item()?;
        let item = context.client_menus.get(open)?;
        let Some(Dialog::Edit { editor, .. }) = &mut self.dialog else {
            return self.guest_list_key(item, press, context);
        };
        let step = editor.key(press);
        let change = match (step, &*editor, item.kind) {
            (Step::Editing, Editor::Number(number), Kind::Slider) => Some(Change::Slid {
                up: matches!(press.key, Key::Up | Key::Right),
                value: number.value(),
            }),
            (Step::Done, Editor::Number(number), Kind::Numeric) => {
                Some(Change::Number(number.value()))
            }
            (Step::Done, _, Kind::Alpha | Kind::Ip) => Some(Change::Text(editor.values().concat())),
            _ => None,
        };
        match step {
            Step::Editing => {}
            Step::Done => self.follow(item.next.as_ref().unwrap_or(&Link::Back), context),
            Step::Cancelled => self.follow(item.previous.as_ref().unwrap_or(&Link::Back), context),
        }
        change.map(|change| Request::ClientItem(open, change))
    }

    fn guest_list_key(
        &mut self,
        menu: &Item,
        press: Press,
        context: &Context<'_>,
    ) -> Option<Request> {
        let list = self.lists.last_mut()?;
        let rows = list.place.rows(context);
        let selected = match list.key(press.key, &rows).map(|row| &row.choice) {
            Some(&(Choice::ClientItem(at) | Choice::Open(Place::ClientItem(at)))) => {
                context.client_menus.get(at).map(|it| (at, it))
            }
            _ => None,
        };
        match (press.key, selected) {
            _ if press.repeats > 0 => {}
            (Key::Left, _) => self.follow(&Link::Back, context),
            (Key::Exit, _) => {
                let own = selected.and_then(|(_, item)| item.pressed().and(item.previous.as_ref()));
                self.follow(
                    own.or(menu.previous.as_ref()).unwrap_or(&Link::Back),
                    context,
                );
            }
            (Key::Right, Some((_, item))) if item.kind == Kind::Action => {}
            (Key::Enter | Key::Right, Some((at, item))) => {
                let Some(change) = item.pressed() else {
                    self.go(context.client_menus, at);
                    return None;
                };
                if let Some(next) = item.next.as_ref().filter(|_| press.key == Key::Enter) {
                    self.follow(next, context);
                }
                return Some(Request::ClientItem(at, change));
            }
            _ => {}
        }
        None
    }
}
