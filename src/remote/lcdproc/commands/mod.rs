//! What each command does and answers. The wording and number of replies are LCDd's, since clients
//! depend on them.
//!
//! This file has the commands about the client itself; the others add those for screens, widgets
//! and menus.

mod menus;
mod screens;
mod widgets;

use std::num::IntErrorKind;
use std::time::Instant;

use super::clients::{Client, Clients, LedOutput, Reservation};
use super::words::{self, Line, LineError};
use super::{ClientId, Input, limit};
use crate::menu::Menu;
use crate::protocol::screen::{Glyph, Size};

/// The error is the text that follows `huh?` in the reply.
type Outcome<T = ()> = Result<T, String>;

/// One command under way.
struct Call<'a> {
    clients: &'a mut Clients,
    id: ClientId,
    menu: &'a mut Menu,
    now: Instant,
}

impl Clients {
    pub(crate) fn receive(&mut self, input: Input, menu: &mut Menu, now: Instant) {
        match input {
            Input::Line(id, line) => {
                let client = self.all.entry(id).or_default();
                if !client.has_left {
                    run(self, id, line, menu, now);
                }
            }
            Input::Gone(id) => {
                self.disconnect(id, menu, now);
                self.all.remove(&id);
            }
        }
    }
}

fn run(clients: &mut Clients, id: ClientId, line: Line, menu: &mut Menu, now: Instant) {
    let mut call = Call {
        clients,
        id,
        menu,
        now,
    };
    let outcome = match line {
        Ok(words) => call.dispatch(&words.iter().map(String::as_str).collect::<Vec<_>>()),
        Err(LineError::Unparsable) => Err("Could not parse command".into()),
        Err(LineError::TooLong) => Err(too_many("bytes in a line", limit::LINE_BYTES)),
    };
    if let Err(why) = outcome {
        call.reply_error(&why);
    }
}

fn too_many(what: &str, most: usize) -> String {
    format!("Too many {what}: the limit is {most}")
}

fn check_space(bytes: usize, bytes_left: usize) -> Outcome {
    if bytes <= bytes_left {
        Ok(())
    } else {
        Err(too_many("bytes of text", limit::STORED_BYTES))
    }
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
                self.clients.disconnect(self.id, self.menu, self.now);
                return Ok(());
            }
            "test_func" => {
                for (index, word) in words.iter().enumerate() {
                    self.clients
                        .send_verbatim(self.id, &format!("test_func_func:  {index} -> {word}"));
                }
                return Ok(());
            }
            "noop" => |call, _| call.reply("noop complete"),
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
        if self.client().has_greeted {
            act(self, arguments)
        } else {
            Err(format!("Function returned error \"{command}\""))
        }
    }

    fn client(&mut self) -> &mut Client {
        self.clients.all.entry(self.id).or_default()
    }

    fn reply(&mut self, line: &str) -> Outcome {
        self.clients.send(self.id, line);
        Ok(())
    }

    fn success(&mut self) -> Outcome {
        self.reply("success")
    }

    /// Sends `huh?` and the reason, without ending the command.
    fn reply_error(&mut self, why: &str) {
        self.clients.send(self.id, &format!("huh? {why}"));
    }

    /// With no module known, the size that fits on any.
    fn size(&self) -> Size {
        self.clients.spec.map_or(Size::SMALL, |spec| spec.size)
    }

    fn hello(&mut self, arguments: &[&str]) -> Outcome {
        if !arguments.is_empty() {
            self.reply_error("extra parameters ignored");
        }
        self.client().has_greeted = true;
        let Size { columns, rows } = self.size();
        let width = Glyph::WIDTH;
        let height = Glyph::HEIGHT;
        self.reply(&format!(
            "connect LCDproc 0.5.9 protocol 0.3 lcd wid {columns} hgt {rows} cellwid {width} cellhgt {height}"
        ))
    }

    fn info(&mut self, arguments: &[&str]) -> Outcome {
        if !arguments.is_empty() {
            self.reply_error("Extra arguments ignored...");
        }
        let model = self
            .clients
            .spec
            .map(|spec| spec.model.to_string().to_uppercase().replace("CFA", "CFA-"));
        self.reply(&format!(
            "CrystalFontz Driver: {}",
            model.as_deref().unwrap_or("no module yet")
        ))
    }

    /// LCDd does not sleep either.
    fn sleep(&mut self, arguments: &[&str]) -> Outcome {
        let &[seconds] = arguments else {
            return usage("sleep <secs>");
        };
        self.reply(&format!(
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
            self.reply_error(&format!("invalid parameter ({})", option(key)));
            return Err(format!("invalid parameter ({})", option(value)));
        }
        self.client().name = Some(name(value));
        self.rename_menu(name(value));
        self.success()
    }

    fn client_add_key(&mut self, arguments: &[&str]) -> Outcome {
        let (reservation, keys) = match arguments {
            [] => return usage("client_add_key [-exclusively|-shared] {<key>}+"),
            ["-exclusively", keys @ ..] => (Reservation::Exclusive, keys),
            ["-shared", keys @ ..] => (Reservation::Shared, keys),
            [other, keys @ ..] if other.starts_with('-') => {
                self.reply_error(&format!("Invalid option: {other}"));
                (Reservation::Shared, keys)
            }
            keys => (Reservation::Shared, keys),
        };
        for &key in keys {
            let conflicts = |client: &Client| match client.keys.get(key) {
                Some(Reservation::Exclusive) => true,
                Some(Reservation::Shared) => reservation == Reservation::Exclusive,
                None => false,
            };
            if self.clients.all.values().any(conflicts) || key.len() > limit::NAME_BYTES {
                self.reply_error(&format!("Could not reserve key \"{key}\""));
            } else if self.client().keys.len() >= limit::KEYS
                && !self.client().keys.contains_key(key)
            {
                return Err(too_many("keys", limit::KEYS));
            } else {
                self.client().keys.insert(key.to_owned(), reservation);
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
        let is_known_mode = self.client().light.set(mode);
        let showing = self.clients.shown().map(|screen| screen.client);
        if is_known_mode && showing == Some(self.id) {
            self.clients.schedule_redraw(self.now);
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
        let before = self.clients.led_output.map(|output| output.bits);
        self.clients.led_output = Some(LedOutput {
            client: self.id,
            bits,
        });
        if before != Some(bits) {
            self.clients.schedule_redraw(self.now);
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
