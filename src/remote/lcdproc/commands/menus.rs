//! The `menu_` commands. They keep a client's items in `ClientMenus`; the menu itself shows and
//! edits them.

use super::{Call, Outcome, check_space, too_many, usage};
use crate::menu::client_menus::{Item, ItemRef, Kind, Link};
use crate::remote::lcdproc::limit;
use crate::remote::lcdproc::words::{is_latin1, number, text};

const NO_MENU: &str = "Cannot find menu id";
const NO_ITEM: &str = "Cannot find item";
/// What events call a client's own top menu.
const ROOT: &str = "_client_menu_";
const LONGEST_TEXT: i64 = 256;

/// Whether an item of this kind has the option. `None` if no kind has.
fn has_option(option: &str, kind: Kind) -> Option<bool> {
    Some(match option {
        "text" | "is_hidden" | "prev" | "next" => true,
        "menu_result" => kind == Kind::Action,
        "value" => !matches!(kind, Kind::Menu | Kind::Action),
        "allow_gray" => kind == Kind::Checkbox,
        "strings" => kind == Kind::Ring,
        "minvalue" | "maxvalue" => matches!(kind, Kind::Slider | Kind::Numeric),
        "stepsize" | "mintext" | "maxtext" => kind == Kind::Slider,
        "minlength" | "maxlength" | "password_char" | "allow_caps" | "allow_noncaps"
        | "allow_numbers" | "allowed_extra" => kind == Kind::Alpha,
        "v6" => kind == Kind::Ip,
        _ => return None,
    })
}

/// `None` if the value makes no sense.
fn set(item: &mut Item, option: &str, value: &str) -> Option<()> {
    let flag = value.parse().ok();
    let whole = number(value).ok();
    let whole = whole.map(|it| it.clamp(i32::MIN.into(), i32::MAX.into()));
    let length = whole.map(|length| length.clamp(0, LONGEST_TEXT) as usize);
    match (option, item.kind) {
        ("text", _) => item.label = text(value),
        ("is_hidden", _) => item.hidden = flag?,
        ("menu_result", _) => item.next = Some(built_in_link(&format!("_{value}_"))?),
        ("value", Kind::Checkbox) => {
            item.number = ["off", "on", "gray"].iter().position(|it| *it == value)? as i64
        }
        ("value", Kind::Alpha | Kind::Ip) | ("strings", _) => item.text = text(value),
        ("value", _) => item.number = whole?,
        ("allow_gray", _) => item.max = if flag? { 2 } else { 1 },
        ("minvalue", _) => item.min = whole?,
        ("maxvalue", _) => item.max = whole?,
        ("stepsize", _) => item.step = whole?,
        ("mintext", _) => item.min_label = text(value),
        ("maxtext", _) => item.max_label = text(value),
        ("minlength", _) => item.typing.shortest = length?,
        ("maxlength", _) => item.typing.longest = length?,
        ("password_char", _) => item.typing.mask = text(value).chars().next(),
        ("allow_caps", _) => item.typing.capitals = flag?,
        ("allow_noncaps", _) => item.typing.small = flag?,
        ("allow_numbers", _) => item.typing.digits = flag?,
        ("allowed_extra", _) => item.typing.extra = text(value),
        ("v6", _) => item.v6 = flag?,
        _ => return None,
    }
    item.latin1 |= is_latin1(value);
    Some(())
}

fn built_in_link(id: &str) -> Option<Link> {
    match id {
        "_none_" => Some(Link::Stay),
        "_close_" => Some(Link::Back),
        "_quit_" => Some(Link::Quit),
        _ => None,
    }
}

impl Call<'_> {
    fn item(&self, id: &str) -> Option<ItemRef> {
        self.clients
            .client_menus
            .items(self.id)
            .find(|(_, item)| item.id == id)
            .map(|(at, _)| at)
    }

    /// The empty id is the client's top menu.
    fn item_or_root(&self, id: &str) -> Outcome<ItemRef> {
        self.item(if id.is_empty() { ROOT } else { id })
            .ok_or_else(|| NO_MENU.into())
    }

    fn link(&self, role: &str, to: &str, from: &str) -> Outcome<Link> {
        let link = built_in_link(to).or_else(|| self.item(to).map(|_| Link::To(to.to_owned())));
        link.ok_or_else(|| format!("Cannot find {role} '{to}' for item '{from}'"))
    }

    /// Checks that the client has space for `item`, in place of the one at `instead_of`.
    fn check_item_space(&self, item: &Item, instead_of: Option<ItemRef>) -> Outcome {
        let others = self
            .clients
            .client_menus
            .items(self.id)
            .filter(|(at, _)| Some(*at) != instead_of);
        check_space(
            item.stored_bytes(),
            limit::STORED_BYTES.saturating_sub(others.map(|(_, item)| item.stored_bytes()).sum()),
        )
    }

    fn menu_changed(&mut self) -> Outcome {
        self.clients.update_menu(self.menu, self.now);
        self.success()
    }

    pub(super) fn rename_menu(&mut self, name: String) {
        if let Some(root) = self.clients.client_menus.get_mut(ItemRef::root(self.id)) {
            root.label = name;
            self.clients.update_menu(self.menu, self.now);
        }
    }

    pub(super) fn menu_add_item(&mut self, arguments: &[&str]) -> Outcome {
        let name = self
            .client()
            .name
            .clone()
            .ok_or("You need to give your client a name first")?;
        let &[parent, id, kind, ref rest @ ..] = arguments else {
            return usage("menu_add_item <menuid> <newitemid> <type> [<text>] [<option>]+");
        };
        let root = ItemRef::root(self.id);
        let parent = if parent.is_empty() {
            root
        } else {
            self.item_or_root(parent)?
        };
        let client_menus = &self.clients.client_menus;
        if client_menus
            .get(parent)
            .is_some_and(|parent| parent.kind != Kind::Menu)
        {
            return Err(NO_MENU.into());
        }
        if id == ROOT || self.item(id).is_some() {
            return Err("Item id already in use".into());
        }
        let kind = match kind {
            "menu" => Kind::Menu,
            "action" => Kind::Action,
            "checkbox" => Kind::Checkbox,
            "ring" => Kind::Ring,
            "slider" => Kind::Slider,
            "numeric" => Kind::Numeric,
            "alpha" => Kind::Alpha,
            "ip" => Kind::Ip,
            _ => return Err("Invalid menuitem type".into()),
        };
        if client_menus.items(self.id).count() > limit::MENU_ITEMS {
            return Err(too_many("menu items", limit::MENU_ITEMS));
        }
        if kind == Kind::Menu && client_menus.path(parent).len() > limit::DEPTH {
            return Err(too_many("menus within menus", limit::DEPTH));
        }
        let (label, options) = match rest {
            [label, options @ ..] if !label.starts_with('-') => (text(label), options),
            options => (String::new(), options),
        };
        let mut item = Item::new(id, kind, label);
        self.options(&mut item, options);
        self.check_item_space(&item, None)?;
        self.clients
            .client_menus
            .add(parent, item, || Item::new(ROOT, Kind::Menu, name));
        self.menu_changed()
    }

    pub(super) fn menu_del_item(&mut self, arguments: &[&str]) -> Outcome {
        let &[parent, id] = arguments else {
            return usage("menu_del_item <menuid> <itemid>");
        };
        let root = self.item_or_root("").or(Err("Client has no menu"))?;
        self.item_or_root(parent)?;
        let at = if id.is_empty() {
            root
        } else {
            self.item(id).ok_or(NO_ITEM)?
        };
        self.clients.client_menus.remove(at);
        self.menu_changed()
    }

    pub(super) fn menu_set_item(&mut self, arguments: &[&str]) -> Outcome {
        let Some((&[parent, id], options @ [_, ..])) = arguments.split_first_chunk() else {
            return usage("menu_set_item <menuid> <itemid> {<option>}+");
        };
        self.item_or_root(parent)?;
        let at = self.item(id).ok_or(NO_ITEM)?;
        let before = self.clients.client_menus.get(at).cloned().ok_or(NO_ITEM)?;
        let mut item = before.clone();
        self.options(&mut item, options);
        if item == before {
            return self.success();
        }
        let keeps_editor = item.edits_like(&before);
        self.store(at, item)?;
        if !keeps_editor {
            self.menu.restart_editor(&self.clients.client_menus, at);
        }
        self.menu_changed()
    }

    fn store(&mut self, at: ItemRef, item: Item) -> Outcome {
        self.check_item_space(&item, Some(at))?;
        *self.clients.client_menus.get_mut(at).ok_or(NO_ITEM)? = item;
        Ok(())
    }

    /// A bad option gets a complaint, and the rest still count.
    fn options(&mut self, item: &mut Item, mut words: &[&str]) {
        while let [word, rest @ ..] = words {
            words = rest;
            let Some(option) = word.strip_prefix('-') else {
                self.reply_error(&format!("Found non-option: \"{word}\""));
                continue;
            };
            let outcome = match (has_option(option, item.kind), rest) {
                (None, _) => Err(format!("Unknown option: \"{word}\"")),
                (Some(false), _) => Err(format!("Option not valid for menuitem type: \"{word}\"")),
                (Some(true), []) => Err(format!("Missing value at option: \"{word}\"")),
                (Some(true), [value, after @ ..]) => {
                    let outcome = self.option(item, option, value);
                    // LCDd goes on to read this one bad value as an option.
                    if outcome.is_ok() || option != "menu_result" {
                        words = after;
                    }
                    outcome
                }
            };
            if let Err(why) = outcome {
                self.reply_error(&why);
            }
        }
    }

    fn option(&self, item: &mut Item, option: &str, value: &str) -> Outcome {
        match option {
            "prev" => item.previous = Some(self.link("predecessor", value, &item.id)?),
            "next" => {
                let link = self.link("successor", value, &item.id)?;
                if item.kind == Kind::Menu {
                    return Err(format!(
                        "Cannot set successor of '{}': wrong type 'menu'",
                        item.id
                    ));
                }
                item.next = Some(link);
            }
            _ => set(item, option, value)
                .ok_or_else(|| format!("Could not interpret value at option: \"-{option}\""))?,
        }
        Ok(())
    }

    pub(super) fn menu_goto(&mut self, arguments: &[&str]) -> Outcome {
        let (&[id] | &[id, _]) = arguments else {
            return usage("menu_goto <menuid> [<predecessor_id>]");
        };
        let at = self.item_or_root(id)?;
        if let (Some(previous), Some(mut item)) =
            (arguments.get(1), self.clients.client_menus.get(at).cloned())
        {
            let linked = self
                .option(&mut item, "prev", previous)
                .and_then(|()| self.store(at, item));
            if let Err(why) = linked {
                self.reply_error(&why);
            }
        }
        if !self
            .menu
            .go_to_for_client(&self.clients.client_menus, at, self.now)
        {
            return Err("The menu is in use".into());
        }
        self.clients.report_entered(self.menu.client_item());
        self.menu_changed()
    }

    pub(super) fn menu_set_main(&mut self, arguments: &[&str]) -> Outcome {
        match *arguments {
            ["_main_"] => {
                let main = &mut self.clients.client_menus.main;
                if main.is_some_and(|main| main.owner == self.id) {
                    *main = None;
                }
            }
            [id] => self.clients.client_menus.main = Some(self.item_or_root(id)?),
            _ => return usage("menu_set_main <menuid>"),
        }
        self.success()
    }
}
