//! Moving about in the menu of an LCDproc client, and how far a client may move the admin.
//!
//! Our own top list is always open beneath a client's, so Exit leads there. A client can never move the admin out of
//! our lists and dialogs, or out of another client's.

use std::time::{Duration, Instant};

use super::choice::{Choice, MenuId};
use super::client_menus::{Change, ClientMenus, Item, ItemRef, Kind, Link, MenuOwner};
use super::context::Context;
use super::dialog::{Dialog, Purpose};
use super::editors::{Editor, Step};
use super::keypad::{Press, has_side_keys};
use super::list::List;
use super::request::Request;
use super::{Menu, rows};
use crate::protocol::keys::Key;

/// After the admin has opened our menu with three presses of Exit, no client may move them for this long.
const CLIENT_MOVES_BLOCKED_FOR: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub(super) struct ClientNavigation {
    /// A row that a client has moved the selection to. It counts as the open item until the next key.
    pointed_at: Option<ItemRef>,
    /// The client that opened the menu, until a key is pressed in one of our own lists.
    opened_by: Option<MenuOwner>,
    /// When a client last decided where the admin went.
    last_moved_by_client: Option<Instant>,
    client_moves_blocked_until: Option<Instant>,
}

impl ClientNavigation {
    pub(super) fn key_pressed(&mut self) {
        self.pointed_at = None;
    }

    pub(super) fn left_client_menu(&mut self) {
        self.opened_by = None;
    }

    pub(super) fn menu_closed(&mut self) {
        self.pointed_at = None;
        self.opened_by = None;
    }

    fn may_client_move(&self, now: Instant) -> bool {
        self.client_moves_blocked_until
            .is_none_or(|until| now >= until)
    }
}

fn edit_dialog(at: ItemRef, item: &Item, editor: Editor) -> Dialog {
    Dialog::Edit {
        title: item.label.clone(),
        editor,
        purpose: Purpose::ClientItem(at),
    }
}

impl Menu {
    /// The client's menu or editor that is open.
    pub(crate) fn client_item(&self) -> Option<ItemRef> {
        match (&self.dialog, &self.lists.last()?.id) {
            (
                Some(Dialog::Edit {
                    purpose: Purpose::ClientItem(at),
                    ..
                }),
                _,
            ) => Some(*at),
            (None, MenuId::Client(menu)) => self.client_navigation.pointed_at.or(Some(*menu)),
            _ => None,
        }
    }

    /// Opens the menu, at a client's item if one has asked to be the main menu.
    pub(crate) fn open_main(&mut self, client_menus: &ClientMenus, now: Instant) {
        self.open(now);
        if let Some(main) = client_menus.main
            && self.client_navigation.may_client_move(now)
        {
            self.go_to(client_menus, main);
        }
    }

    /// A client asks to show one of its items. Returns whether it may.
    pub(crate) fn go_to_for_client(
        &mut self,
        client_menus: &ClientMenus,
        to: ItemRef,
        now: Instant,
    ) -> bool {
        let open_owner = self.client_item().map(|at| at.owner);
        let is_its_own = open_owner.or(self.client_navigation.opened_by) == Some(to.owner);
        if !self.client_navigation.may_client_move(now) || (self.is_open() && !is_its_own) {
            return false;
        }
        if !self.is_open() {
            self.open(now);
            self.client_navigation.opened_by = Some(to.owner);
        }
        self.client_navigation.last_moved_by_client = Some(now);
        self.go_to(client_menus, to);
        true
    }

    /// Whether a client has decided where the admin went, at that time or after.
    pub(crate) fn was_moved_by_client(&self, since: Instant) -> bool {
        self.client_navigation
            .last_moved_by_client
            .is_some_and(|at| at >= since)
    }

    /// Opens our top list, and keeps clients from moving the admin for a while.
    pub(crate) fn open_overriding_clients(&mut self, now: Instant) {
        self.close();
        self.open(now);
        self.client_navigation.client_moves_blocked_until = Some(now + CLIENT_MOVES_BLOCKED_FOR);
    }

    /// Closes the lists and editors of items that have been removed. If the client's whole menu has gone, the menu
    /// closes, so that keys meant for the client do nothing in our lists.
    pub(crate) fn leave_removed_items(&mut self, client_menus: &ClientMenus) {
        let is_removed = |at| client_menus.get(at).is_none();
        if !self.client_item().is_some_and(is_removed) {
            return;
        }
        self.dialog = None;
        self.client_navigation.pointed_at = None;
        self.lists
            .retain(|list| !matches!(list.id, MenuId::Client(menu) if is_removed(menu)));
        if self.lists.len() == 1 {
            self.close();
        }
    }

    /// Call when a client has changed an item. If its editor is open, it starts again from the new value.
    pub(crate) fn restart_editor(&mut self, client_menus: &ClientMenus, at: ItemRef) {
        if self.dialog.is_some() && self.client_item() == Some(at) {
            self.dialog = client_menus.get(at).and_then(|item| {
                let editor = item.editor().or_else(|| item.state_editor())?;
                Some(edit_dialog(at, item, editor))
            });
        }
    }

    /// Opens every list on the way to an item, and the item's own list or editor. Lists that were open already keep
    /// their place.
    fn go_to(&mut self, client_menus: &ClientMenus, to: ItemRef) {
        let Some(item) = client_menus.get(to) else {
            return;
        };
        let mut menus = client_menus.path_from_main(to);
        if item.kind != Kind::Menu {
            menus.pop();
        }
        for (parent, &menu) in menus.iter().enumerate() {
            let id = MenuId::Client(menu);
            self.lists[parent].point_at(Choice::Open(id.clone()));
            if self.lists.get(parent + 1).is_none_or(|list| list.id != id) {
                self.lists.truncate(parent + 1);
                self.lists.push(List::new(id));
            }
        }
        self.lists.truncate(menus.len() + 1);
        if item.kind != Kind::Menu {
            self.lists[menus.len()].point_at(Choice::ClientItem(to));
        }
        self.dialog = item.editor().map(|editor| edit_dialog(to, item, editor));
        self.client_navigation.pointed_at = item.pressed().is_some().then_some(to);
    }

    fn go_back(&mut self) {
        if self.dialog.is_some() {
            self.dialog = None;
        } else {
            self.lists.pop();
        }
    }

    /// Goes where a client wants Enter or Exit to lead. With no link, that is back.
    fn follow(&mut self, link: Option<&Link>, context: &Context<'_>) {
        let Some(from) = self.client_item() else {
            return;
        };
        match link {
            None | Some(Link::Back) => {
                self.go_back();
                return;
            }
            Some(Link::Stay) => {}
            Some(Link::Quit) => self.close(),
            Some(Link::To(id)) => {
                let mut items = context.client_menus.items(from.owner);
                match items.find(|(_, item)| item.id == *id) {
                    Some((to, _)) => self.go_to(context.client_menus, to),
                    None => self.go_back(),
                }
            }
        }
        self.client_navigation.last_moved_by_client = Some(context.now.instant);
    }

    pub(super) fn client_key(&mut self, press: Press, context: &Context<'_>) -> Option<Request> {
        let open = self.client_item()?;
        let item = context.client_menus.get(open)?;
        let Some(Dialog::Edit { editor, .. }) = &mut self.dialog else {
            return self.client_list_key(item, press, context);
        };
        let step = editor.key(press, context.identity.spec);
        let change = match (step, &*editor, item.kind) {
            // A slider reports every step, and the other editors only the accepted value.
            (Step::Editing, Editor::Number(number), Kind::Slider) => Some(Change::Slid {
                up: matches!(press.key, Key::Up | Key::Right),
                value: number.value(),
            }),
            (Step::Done, Editor::Number(number), Kind::Numeric) => {
                Some(Change::Number(number.value()))
            }
            (Step::Done, Editor::Options(options), _) => {
                Some(Change::Number(options.index() as i64))
            }
            (Step::Done, _, Kind::Alpha | Kind::Ip) => Some(Change::Text(editor.values().concat())),
            _ => None,
        };
        if step != Step::Editing && matches!(item.kind, Kind::Checkbox | Kind::Ring) {
            // Their links lead on from the list, as they do on six keys, where they have no editor.
            self.dialog = None;
            if step == Step::Done {
                self.follow(item.next.as_ref(), context);
            }
        } else if step == Step::Done {
            self.follow(item.next.as_ref(), context);
        } else if step == Step::Cancelled {
            self.follow(item.previous.as_ref(), context);
        }
        change.map(|change| Request::ClientItem(open, change))
    }

    fn client_list_key(
        &mut self,
        menu: &Item,
        press: Press,
        context: &Context<'_>,
    ) -> Option<Request> {
        let list = self.lists.last_mut()?;
        let selected = match list.key(press.key, &rows::of(&list.id, context)) {
            Some(Choice::ClientItem(at) | Choice::Open(MenuId::Client(at))) => {
                context.client_menus.get(at).map(|item| (at, item))
            }
            _ => None,
        };
        if press.is_repeat() {
            return None;
        }
        match (press.key, selected) {
            (Key::Left, _) => self.go_back(),
            // An item with no editor has no other place where its own `previous` could apply.
            (Key::Exit, Some((_, item))) if item.pressed().is_some() && item.previous.is_some() => {
                self.follow(item.previous.as_ref(), context);
            }
            (Key::Exit, _) => self.follow(menu.previous.as_ref(), context),
            (Key::Right, Some((_, item))) if item.kind == Kind::Action => {}
            (Key::Enter | Key::Right, Some((at, item))) => {
                return self.choose_client_item(at, item, press.key, context);
            }
            _ => {}
        }
        None
    }

    /// Enter and Right both step a checkbox or a ring to its next state, but only Enter then follows its `next` link.
    fn choose_client_item(
        &mut self,
        at: ItemRef,
        item: &Item,
        key: Key,
        context: &Context<'_>,
    ) -> Option<Request> {
        let Some(change) = item.pressed() else {
            self.go_to(context.client_menus, at);
            return None;
        };
        if key == Key::Enter && item.next.is_some() {
            // With no Right key, the state could not be chosen before moving on, so it gets an editor.
            if !has_side_keys(context.identity.spec)
                && let Some(editor) = item.state_editor()
            {
                self.dialog = Some(edit_dialog(at, item, editor));
                return None;
            }
            self.follow(item.next.as_ref(), context);
        }
        Some(Request::ClientItem(at, change))
    }
}
