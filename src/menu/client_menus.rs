//! The items that other programs put in the menu. They hold values and nothing that could be run.
//!
//! Moving among them is in `client_navigation`, and the protocol that makes them is not here.

use std::collections::BTreeMap;

use super::editors::{Address, Editor, Number, Text, Typing};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct MenuOwner(pub u64);

/// Items sort in the order they were added, so a menu comes before what is in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ItemRef {
    pub guest: MenuOwner,
    serial: u64,
}

impl ItemRef {
    /// The guest's row in our top menu.
    pub(crate) fn root(guest: MenuOwner) -> Self {
        Self { guest, serial: 0 }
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

/// Each kind uses some of the fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Item {
    pub id: String,
    pub kind: Kind,
    pub label: String,
    pub hidden: bool,
    pub previous: Option<Link>,
    pub next: Option<Link>,
    /// A value, a place in a ring, or a checkbox's off, on and gray.
    pub number: i64,
    pub min: i64,
    pub max: i64,
    pub step: i64,
    /// At the two ends of a slider.
    pub ends: [String; 2],
    /// A value, or a ring's words with tabs between them.
    pub text: String,
    pub typing: Typing,
    pub v6: bool,
    /// Its guest wrote it in Latin-1, and expects the same back.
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
            ends: Default::default(),
            text: if kind == Kind::Ip {
                "192.168.1.245"
            } else {
                ""
            }
            .into(),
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

    /// The bytes of its words.
    pub(crate) fn weight(&self) -> usize {
        let link = |link: &Option<Link>| {
            if let Some(Link::To(id)) = link {
                id.len()
            } else {
                0
            }
        };
        let words = [
            &self.id,
            &self.label,
            &self.ends[0],
            &self.ends[1],
            &self.text,
            &self.typing.extra,
        ];
        words.map(String::len).iter().sum::<usize>() + link(&self.previous) + link(&self.next)
    }

    /// Whether an editor opened on either would be the same.
    pub(crate) fn edits_like(&self, other: &Self) -> bool {
        let Self {
            label,
            hidden,
            previous,
            next,
            ..
        } = other.clone();
        Self {
            label,
            hidden,
            previous,
            next,
            ..self.clone()
        } == *other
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

    /// What Enter does to an item that has no editor.
    pub(super) fn pressed(&self) -> Option<Change> {
        let states = match self.kind {
            Kind::Action => return Some(Change::Selected),
            Kind::Checkbox => self.max + 1,
            Kind::Ring => self.text.split('\t').count() as i64,
            _ => return None,
        };
        Some(Change::Number(if (0..states - 1).contains(&self.number) {
            self.number + 1
        } else {
            0
        }))
    }

    pub(super) fn editor(&self) -> Option<Editor> {
        Some(match self.kind {
            Kind::Slider | Kind::Numeric => Editor::Number(
                Number::new(
                    self.number,
                    self.min,
                    self.max.max(self.min),
                    self.step.max(0),
                )
                .between(&self.ends),
            ),
            Kind::Alpha => Editor::Text(Text::new(&self.text, &self.typing)),
            Kind::Ip => Editor::Address(Address::new(&self.text, self.v6)),
            Kind::Menu | Kind::Action | Kind::Checkbox | Kind::Ring => return None,
        })
    }

    /// Returns the new value in words.
    pub(crate) fn apply(&mut self, change: Change) -> Option<String> {
        match change {
            Change::Selected => None,
            Change::Number(value) | Change::Slid { value, .. } => {
                self.number = value;
                let state = ["off", "on", "gray"]
                    .get(value as usize)
                    .filter(|_| self.kind == Kind::Checkbox);
                Some(state.map_or_else(|| value.to_string(), ToString::to_string))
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

    pub(crate) fn items(&self, guest: MenuOwner) -> impl Iterator<Item = (ItemRef, &Item)> {
        self.items
            .range(
                ItemRef::root(guest)..=ItemRef {
                    guest,
                    serial: u64::MAX,
                },
            )
            .map(|(at, item)| (*at, item))
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = (ItemRef, &Item)> {
        let after = |guest: u64| self.items.range(ItemRef::root(MenuOwner(guest))..).next();
        std::iter::successors(after(0), move |(at, _)| after(at.guest.0 + 1))
            .map(|(at, item)| (*at, item))
    }

    pub(super) fn children(&self, menu: ItemRef) -> impl Iterator<Item = (ItemRef, &Item)> {
        self.items(menu.guest)
            .filter(move |(_, item)| item.parent == Some(menu))
    }

    /// From its guest's root down to `at`.
    pub(crate) fn path(&self, at: ItemRef) -> Vec<ItemRef> {
        let mut path: Vec<_> =
            std::iter::successors(Some(at), |&at| self.get(at)?.parent).collect();
        path.reverse();
        path
    }

    /// A guest's `root` is made with its first item.
    pub(crate) fn add(&mut self, parent: ItemRef, item: Item, root: impl FnOnce() -> Item) {
        self.items
            .entry(ItemRef::root(parent.guest))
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

    /// With all that is in it, and the root if that is left empty. Returns whether it was there.
    pub(crate) fn remove(&mut self, at: ItemRef) -> bool {
        let found = self.items.remove(&at).is_some();
        let rest: Vec<_> = self
            .items(at.guest)
            .filter_map(|(at, item)| Some((at, item.parent?)))
            .collect();
        for (at, parent) in rest {
            if !self.items.contains_key(&parent) {
                self.items.remove(&at);
            }
        }
        if self.items(at.guest).nth(1).is_none() {
            self.items.remove(&ItemRef::root(at.guest));
        }
        self.main.take_if(|main| !self.items.contains_key(main));
        found
    }
}
