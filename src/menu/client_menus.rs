//! The items that LCDproc clients put in the menu. They hold values, and nothing that could be run.
//!
//! `client_navigation` moves among them, and `remote/lcdproc` has the commands that make them.

use std::collections::BTreeMap;

use super::editors::{Address, Editor, Number, Options, Text, Typing};

/// A checkbox's states, as LCDproc names them.
const CHECKBOX_STATES: [&str; 3] = ["off", "on", "gray"];

/// The client that an item belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct MenuOwner(pub u64);

/// Items sort in the order they were added, so a menu comes before what is in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ItemRef {
    pub owner: MenuOwner,
    serial: u64,
}

impl ItemRef {
    /// The client's row in our top menu.
    pub(crate) fn root(owner: MenuOwner) -> Self {
        Self { owner, serial: 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Menu,
    Action,
    Checkbox,
    Ring,
    Slider,
    Numeric,
    Alpha,
    Ip,
}

/// Where Enter or Exit leads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    Stay,
    Back,
    Quit,
    /// By id, so that it still holds when the item has been made anew.
    To(String),
}

/// One item of any kind. LCDproc sets its options one by one, so every kind has all the fields and uses some.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Item {
    pub id: String,
    pub kind: Kind,
    pub label: String,
    pub hidden: bool,
    pub previous: Option<Link>,
    pub next: Option<Link>,
    /// The value of a slider or a number, or the index of a ring's or a checkbox's state.
    pub number: i64,
    pub min: i64,
    pub max: i64,
    pub step: i64,
    /// At the two ends of a slider.
    pub min_label: String,
    pub max_label: String,
    /// The value of a text or an address, or a ring's states with tabs between them.
    pub text: String,
    pub typing: Typing,
    pub v6: bool,
    /// Its client wrote it in Latin-1, and expects the same back.
    pub latin1: bool,
    parent: Option<ItemRef>,
}

/// What the admin did to an item.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    Selected,
    Slid { up: bool, value: i64 },
    Number(i64),
    Text(String),
}

impl Item {
    /// With LCDd's defaults.
    pub(crate) fn new(id: &str, kind: Kind, label: String) -> Self {
        let text = if kind == Kind::Ip {
            "192.168.1.245"
        } else {
            ""
        };
        Self {
            id: id.to_owned(),
            kind,
            label,
            hidden: false,
            previous: None,
            next: None,
            number: if kind == Kind::Slider { 25 } else { 0 },
            min: 0,
            max: if kind == Kind::Checkbox { 1 } else { 100 },
            step: 1,
            min_label: String::new(),
            max_label: String::new(),
            text: text.to_owned(),
            typing: Typing {
                shortest: 0,
                longest: 10,
                mask: None,
                capitals: true,
                small: false,
                digits: true,
                extra: "-./".into(),
            },
            v6: false,
            latin1: false,
            parent: None,
        }
    }

    /// How many bytes its texts take.
    pub(crate) fn stored_bytes(&self) -> usize {
        let texts = [
            &self.id,
            &self.label,
            &self.min_label,
            &self.max_label,
            &self.text,
            &self.typing.extra,
        ];
        let mut bytes = texts.into_iter().map(String::len).sum();
        for link in [&self.previous, &self.next] {
            if let Some(Link::To(id)) = link {
                bytes += id.len();
            }
        }
        bytes
    }

    /// Whether the two differ only in what does not affect an open editor.
    pub(crate) fn edits_like(&self, other: &Self) -> bool {
        let relabelled = Self {
            label: other.label.clone(),
            hidden: other.hidden,
            previous: other.previous.clone(),
            next: other.next.clone(),
            ..self.clone()
        };
        relabelled == *other
    }

    /// What its row shows at the right.
    pub(super) fn value(&self) -> String {
        match (self.kind, self.typing.mask) {
            (Kind::Menu | Kind::Action, _) => String::new(),
            (Kind::Checkbox, _) => ["[ ]", "[x]", "[-]"][self.number.clamp(0, 2) as usize].into(),
            (Kind::Ring, _) => self
                .text
                .split('\t')
                .nth(self.number as usize)
                .unwrap_or("")
                .into(),
            (Kind::Slider | Kind::Numeric, _) => self.number.to_string(),
            (Kind::Alpha, Some(mask)) => self.text.chars().map(|_| mask).collect(),
            (Kind::Alpha | Kind::Ip, _) => self.text.clone(),
        }
    }

    /// The states of a checkbox or a ring. Other kinds have none.
    fn states(&self) -> Vec<&str> {
        match self.kind {
            Kind::Checkbox => CHECKBOX_STATES[..=self.max.clamp(1, 2) as usize].to_vec(),
            Kind::Ring => self.text.split('\t').collect(),
            _ => Vec::new(),
        }
    }

    /// What Enter does to an item that has no editor. A checkbox or a ring goes to its next state.
    pub(super) fn pressed(&self) -> Option<Change> {
        match self.kind {
            Kind::Action => Some(Change::Selected),
            Kind::Checkbox | Kind::Ring => {
                let last = self.states().len() as i64 - 1;
                let has_next = (0..last).contains(&self.number);
                Some(Change::Number(if has_next { self.number + 1 } else { 0 }))
            }
            Kind::Menu | Kind::Slider | Kind::Numeric | Kind::Alpha | Kind::Ip => None,
        }
    }

    pub(super) fn editor(&self) -> Option<Editor> {
        Some(match self.kind {
            Kind::Slider | Kind::Numeric => {
                let number = Number::new(
                    self.number,
                    self.min,
                    self.max.max(self.min),
                    self.step.max(0),
                );
                Editor::Number(number.with_labels(&self.min_label, &self.max_label))
            }
            Kind::Alpha => Editor::Text(Text::new(&self.text, &self.typing)),
            Kind::Ip if self.v6 => Editor::Address(Address::v6(&self.text)),
            Kind::Ip => Editor::Address(Address::v4(&self.text)),
            Kind::Menu | Kind::Action | Kind::Checkbox | Kind::Ring => return None,
        })
    }

    /// An editor that chooses among the states of a checkbox or a ring.
    pub(super) fn state_editor(&self) -> Option<Editor> {
        let states: Vec<_> = self.states().into_iter().map(str::to_owned).collect();
        let last = states.len().checked_sub(1)?;
        let index = self.number.clamp(0, last as i64) as usize;
        Some(Editor::Options(Options::new(states, index)))
    }

    /// Returns the new value as the client is told it.
    pub(crate) fn apply(&mut self, change: Change) -> Option<String> {
        match change {
            Change::Selected => None,
            Change::Number(value) | Change::Slid { value, .. } => {
                self.number = value;
                match CHECKBOX_STATES.get(value as usize) {
                    Some(&state) if self.kind == Kind::Checkbox => Some(state.to_owned()),
                    _ => Some(value.to_string()),
                }
            }
            Change::Text(text) => {
                self.text.clone_from(&text);
                Some(text)
            }
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct ClientMenus {
    items: BTreeMap<ItemRef, Item>,
    added: u64,
    /// Where the menu opens, in place of our top list.
    pub main: Option<ItemRef>,
}

impl ClientMenus {
    pub(crate) fn get(&self, at: ItemRef) -> Option<&Item> {
        self.items.get(&at)
    }

    pub(crate) fn get_mut(&mut self, at: ItemRef) -> Option<&mut Item> {
        self.items.get_mut(&at)
    }

    pub(crate) fn items(&self, owner: MenuOwner) -> impl Iterator<Item = (ItemRef, &Item)> {
        let first = ItemRef::root(owner);
        let last = ItemRef {
            serial: u64::MAX,
            ..first
        };
        self.items.range(first..=last).map(|(at, item)| (*at, item))
    }

    /// Each client's row in our top menu.
    pub(super) fn roots(&self) -> impl Iterator<Item = (ItemRef, &Item)> {
        // A root sorts before all of its client's items, so this skips from one client to the next.
        let first_from = |owner: u64| self.items.range(ItemRef::root(MenuOwner(owner))..).next();
        std::iter::successors(first_from(0), move |(at, _)| first_from(at.owner.0 + 1))
            .map(|(at, item)| (*at, item))
    }

    pub(super) fn children(&self, menu: ItemRef) -> impl Iterator<Item = (ItemRef, &Item)> {
        self.items(menu.owner)
            .filter(move |(_, item)| item.parent == Some(menu))
    }

    /// From its client's root down to `at`.
    pub(crate) fn path(&self, at: ItemRef) -> Vec<ItemRef> {
        let mut path: Vec<_> =
            std::iter::successors(Some(at), |&at| self.get(at)?.parent).collect();
        path.reverse();
        path
    }

    /// Like `path`, but from the main menu if `at` is inside that.
    pub(super) fn path_from_main(&self, at: ItemRef) -> Vec<ItemRef> {
        let mut path = self.path(at);
        let is_main_menu = |&step: &ItemRef| {
            self.main == Some(step) && self.get(step).is_some_and(|item| item.kind == Kind::Menu)
        };
        let start = path.iter().position(is_main_menu).unwrap_or(0);
        path.split_off(start)
    }

    /// With a client's first item, `root` makes its row in our top menu.
    pub(crate) fn add(&mut self, parent: ItemRef, item: Item, root: impl FnOnce() -> Item) {
        self.items
            .entry(ItemRef::root(parent.owner))
            .or_insert_with(root);
        self.added += 1;
        self.items.insert(
            ItemRef {
                serial: self.added,
                ..parent
            },
            Item {
                parent: Some(parent),
                ..item
            },
        );
    }

    /// Removes an item with all that is in it, and the client's root if that is left empty. Returns whether the item was
    /// there.
    pub(crate) fn remove(&mut self, at: ItemRef) -> bool {
        let found = self.items.remove(&at).is_some();
        let rest: Vec<_> = self
            .items(at.owner)
            .filter_map(|(at, item)| Some((at, item.parent?)))
            .collect();
        for (at, parent) in rest {
            if !self.items.contains_key(&parent) {
                self.items.remove(&at);
            }
        }
        if self.items(at.owner).nth(1).is_none() {
            self.items.remove(&ItemRef::root(at.owner));
        }
        if self
            .main
            .is_some_and(|main| !self.items.contains_key(&main))
        {
            self.main = None;
        }
        found
    }
}
