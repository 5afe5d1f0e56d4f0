//! What each command does and answers. The wording and number of replies are LCDd's, since clients depend on them.
//!
//! This file has the commands about the client itself; the others add those for screens, widgets and menus.

mod menus;
mod screens;
mod widgets;

use std::num::IntErrorKind;
use std::time::Instant;

use super::clients::{Client, Clients};
use super::words::{self, Fault, Line};
use super::{ClientId, limit};
use crate::menu::Menu;
use crate::protocol::screen::{Glyph, Size};

/// The error is what follows `huh?`.
type Outcome<T = ()> = Result<T, String>;

/// One command under way.
struct Call<'a> {
    clients: &'a mut Clients,
    id: ClientId,
    menu: &'a mut Menu,
    now: Instant,
}

pub(super) fn run(clients: &mut Clients, id: ClientId, line: Line, menu: &mut Menu, now: Instant) {
    let mut call = Call {
        clients,
        id,
        menu,
        now,
    };
    let outcome = match line {
        Ok(words) => call.dispatch(&words.iter().map(String::as_str).collect::<Vec<_>>()),
        Err(Fault::Unparsable) => Err("Could not parse command".into()),
        Err(Fault::TooLong) => Err(too_many("bytes in a line", limit::LINE_BYTES)),
    };
    if let Err(why) = outcome {
        call.huh(&why);
    }
}

fn too_many(what: &str, most: usize) -> String {
    format!("Too many {what}: the limit is {most}")
}

fn usage<T>(form: &str) -> Outcome<T> {
    Err(format!("Usage: {form}"))
}

/// An option's name. Its hyphen may be left out.
fn option(word: &str) -> &str {
    word.strip_prefix('-').unwrap_or(word)
}

/// As much of a name as the menu keeps.
fn name(word: &str) -> String {
    let text = words::text(word);
    text[..text.floor_char_boundary(limit::NAME_BYTES)].to_owned()
}

impl Call<'_> {
    fn dispatch(&mut self, words: &[&str]) -> Outcome {
        let (&command, arguments) = words.split_first().unwrap_or((&"(null)", &[]));
        let act: fn(&mut Self, &[&str]) -> Outcome = match command {
            "hello" => return self.hello(arguments),
            "bye" => {
                self.clients.dismiss(self.id, self.menu, self.now);
                return Ok(());
            }
            "test_func" => {
                for (index, word) in words.iter().enumerate() {
                    self.clients
                        .say_verbatim(self.id, &format!("test_func_func:  {index} -> {word}"));
                }
                return Ok(());
            }
            "noop" => |call, _| call.say("noop complete"),
            "info" => Self::info,
            "sleep" => Self::sleep,
            "client_set" => Self::client_set,
            "client_add_key" => Self::client_add_key,
            "client_del_key" => Self::client_del_key,
            "backlight" => Self::backlight,
            "output" => Self::output,
            "screen_add" => Self::screen_add,
            "screen_del" => Self::screen_del,
            "screen_set" => Self::screen_set,
            "widget_add" => Self::widget_add,
            "widget_del" => Self::widget_del,
            "widget_set" => Self::widget_set,
            "menu_add_item" => Self::menu_add_item,
            "menu_del_item" => Self::menu_del_item,
            "menu_set_item" => Self::menu_set_item,
            "menu_goto" => Self::menu_goto,
            "menu_set_main" => Self::menu_set_main,
            _ => return Err(format!("Invalid command \"{command}\"")),
        };
        if self.client().greeted {
            act(self, arguments)
        } else {
            Err(format!("Function returned error \"{command}\""))
        }
    }

    fn client(&mut self) -> &mut Client {
        self.clients.all.entry(self.id).or_default()
    }

    fn say(&mut self, line: &str) -> Outcome {
        self.clients.say(self.id, line);
        Ok(())
    }

    fn success(&mut self) -> Outcome {
        self.say("success")
    }

    /// A complaint that does not end the command.
    fn huh(&mut self, why: &str) {
        self.clients.say(self.id, &format!("huh? {why}"));
    }

    /// With no module known, the size that fits on any.
    fn size(&self) -> Size {
        self.clients.spec.map_or(Size::SMALL, |spec| spec.size)
    }

    fn hello(&mut self, arguments: &[&str]) -> Outcome {
        if !arguments.is_empty() {
            self.huh("extra parameters ignored");
        }
        self.client().greeted = true;
        let (Size { columns, rows }, width, height) = (self.size(), Glyph::WIDTH, Glyph::HEIGHT);
        self.say(&format!(
            "connect LCDproc 0.5.9 protocol 0.3 lcd wid {columns} hgt {rows} cellwid {width} cellhgt {height}"
        ))
    }

    fn info(&mut self, arguments: &[&str]) -> Outcome {
        if !arguments.is_empty() {
            self.huh("Extra arguments ignored...");
        }
        let model = self
            .clients
            .spec
            .map(|spec| spec.model.to_string().to_uppercase().replace("CFA", "CFA-"));
        self.say(&format!(
            "CrystalFontz Driver: {}",
            model.as_deref().unwrap_or("no module yet")
        ))
    }

    /// LCDd does not sleep either.
    fn sleep(&mut self, arguments: &[&str]) -> Outcome {
        let &[seconds] = arguments else {
            return usage("sleep <secs>");
        };
        self.say(&format!(
            "sleeping {} seconds",
            whole_number(seconds)?.clamp(1, 60)
        ))?;
        Err("ignored (not fully implemented)".into())
    }

    fn client_set(&mut self, arguments: &[&str]) -> Outcome {
        let &[key, value] = arguments else {
            return usage("client_set -name <name>");
        };
        if option(key) != "name" {
            self.huh(&format!("invalid parameter ({})", option(key)));
            return Err(format!("invalid parameter ({})", option(value)));
        }
        self.client().name = Some(name(value));
        self.rename_menu(name(value));
        self.success()
    }

    fn client_add_key(&mut self, arguments: &[&str]) -> Outcome {
        let (exclusive, keys) = match arguments {
            [] => return usage("client_add_key [-exclusively|-shared] {<key>}+"),
            ["-exclusively", keys @ ..] => (true, keys),
            ["-shared", keys @ ..] => (false, keys),
            [other, keys @ ..] if other.starts_with('-') => {
                self.huh(&format!("Invalid option: {other}"));
                (false, keys)
            }
            keys => (false, keys),
        };
        for &key in keys {
            let taken = |client: &Client| {
                client
                    .keys
                    .get(key)
                    .is_some_and(|&theirs| theirs || exclusive)
            };
            if self.clients.all.values().any(taken) || key.len() > limit::NAME_BYTES {
                self.huh(&format!("Could not reserve key \"{key}\""));
            } else if self.client().keys.len() >= limit::KEYS
                && !self.client().keys.contains_key(key)
            {
                return Err(too_many("keys", limit::KEYS));
            } else {
                self.client().keys.insert(key.to_owned(), exclusive);
            }
        }
        self.success()
    }

    fn client_del_key(&mut self, keys: &[&str]) -> Outcome {
        if keys.is_empty() {
            return usage("client_del_key {<key>}+");
        }
        self.client()
            .keys
            .retain(|key, _| !keys.contains(&key.as_str()));
        self.success()
    }

    fn backlight(&mut self, arguments: &[&str]) -> Outcome {
        let &[mode] = arguments else {
            return usage("backlight {on|off|toggle|blink|flash}");
        };
        if self.client().light.set(mode)
            && self
                .clients
                .shown()
                .is_some_and(|screen| screen.client == self.id)
        {
            self.clients.change_display(self.now);
        }
        self.success()
    }

    fn output(&mut self, arguments: &[&str]) -> Outcome {
        let bits = match *arguments {
            ["on"] => u8::MAX,
            ["off"] => 0,
            [number] => whole_number(number)? as u8,
            _ => return usage("output {on|off|<num>}"),
        };
        if self
            .clients
            .output
            .replace((self.id, bits))
            .is_none_or(|before| before.1 != bits)
        {
            self.clients.change_display(self.now);
        }
        self.success()
    }
}

fn whole_number(word: &str) -> Outcome<i64> {
    words::number(word).map_err(|error| match error.kind() {
        IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => {
            "number argument: Numerical result out of range".into()
        }
        _ => "invalid parameter...".into(),
    })
}
