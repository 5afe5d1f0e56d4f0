//! `screen_add`, `screen_del` and `screen_set`.

use super::{Call, Outcome, check_space, name, option, too_many, usage};
use crate::protocol::screen::CursorStyle;
use crate::remote::lcdproc::clients::ScreenRef;
use crate::remote::lcdproc::limit;
use crate::remote::lcdproc::motion::FRAME;
use crate::remote::lcdproc::screen::Screen;
use crate::remote::lcdproc::words::leading_number;
use crate::screen::scheduler::Rank;

pub(super) const UNKNOWN_SCREEN: &str = "Unknown screen id";
const OPTIONS: [&str; 11] = [
    "name",
    "wid",
    "hgt",
    "priority",
    "duration",
    "timeout",
    "heartbeat",
    "backlight",
    "cursor",
    "cursor_x",
    "cursor_y",
];

impl Call<'_> {
    pub(super) fn screen(&mut self, id: &str) -> Option<(ScreenRef, &mut Screen)> {
        let client = self.id;
        let (&serial, screen) = self
            .client()
            .screens
            .iter_mut()
            .find(|(_, screen)| screen.id == id)?;
        Some((ScreenRef { client, serial }, screen))
    }

    /// How many more bytes its screens may hold.
    pub(super) fn bytes_left(&mut self) -> usize {
        let screens = self.client().screens.values();
        let used = screens.map(|screen| screen.stored_bytes).sum();
        limit::STORED_BYTES.saturating_sub(used)
    }

    pub(super) fn screen_add(&mut self, arguments: &[&str]) -> Outcome {
        let &[id] = arguments else {
            return usage("screen_add <screenid>");
        };
        if self.screen(id).is_some() {
            return Err("Screen already exists".into());
        }
        if self.client().screens.len() >= limit::SCREENS {
            return Err(too_many("screens", limit::SCREENS));
        }
        check_space(id.len(), self.bytes_left())?;
        self.clients.screens_added += 1;
        let serial = self.clients.screens_added;
        let screen = Screen::new(id, name(id), self.size());
        self.client().screens.insert(serial, screen);
        self.clients.update_rotation(self.now);
        self.success()
    }

    pub(super) fn screen_del(&mut self, arguments: &[&str]) -> Outcome {
        let &[id] = arguments else {
            return usage("screen_del <screenid>");
        };
        let (at, _) = self.screen(id).ok_or(UNKNOWN_SCREEN)?;
        self.clients.remove_screen(at);
        self.clients.update_rotation(self.now);
        self.success()
    }

    /// Each option gets a reply of its own.
    pub(super) fn screen_set(&mut self, arguments: &[&str]) -> Outcome {
        let (id, mut options) = match arguments {
            [] => {
                return usage(
                    "screen_set <id> [-name <name>] [-wid <width>] [-hgt <height>] [-priority <prio>] \
                     [-duration <int>] [-timeout <int>] [-heartbeat <type>] [-backlight <type>] \
                     [-cursor <type>] [-cursor_x <xpos>] [-cursor_y <ypos>]",
                );
            }
            [_] => return Err("What do you want to set?".into()),
            [id, options @ ..] => (id, options.iter()),
        };
        self.clients.count_shown_time(self.now);
        let (at, screen) = self.screen(id).ok_or(UNKNOWN_SCREEN)?;
        let rank = screen.rank;
        let mut replies = Vec::new();
        while let Some(word) = options.next() {
            let key = option(word);
            if !OPTIONS.contains(&key) {
                replies.push("huh? invalid parameter".to_owned());
            } else if let Some(value) = options.next() {
                replies.extend(set(screen, key, value).lines().map(String::from));
            } else {
                replies.push(format!("huh? -{key} requires a parameter"));
            }
        }
        if screen.rank != rank {
            self.clients.update_rotation(self.now);
        }
        self.clients.redraw_if_shown(at, self.now);
        for line in replies {
            self.reply(&line)?;
        }
        Ok(())
    }
}

/// Returns the reply. Most values that make no sense are ignored, with a `success`.
fn set(screen: &mut Screen, key: &str, value: &str) -> &'static str {
    let number = leading_number(value);
    match (key, value, number) {
        ("name", ..) => screen.name = name(value),
        ("wid", _, 1..) => screen.width = number,
        ("hgt", _, 1..) => screen.height = number,
        ("duration", _, 1..) => screen.duration = Some(number as u32),
        ("timeout", _, 1..) => screen.timeout = Some(FRAME * number as u32),
        ("priority", "hidden", _) => screen.rank = None,
        ("priority", "background", _) | ("priority", _, 192..) => {
            screen.rank = Some(Rank::Background)
        }
        ("priority", "info", _) | ("priority", _, 65..) => screen.rank = Some(Rank::Info),
        ("priority", "foreground", _) | ("priority", _, 1..) => {
            screen.rank = Some(Rank::Foreground)
        }
        ("priority", "alert", _) => screen.rank = Some(Rank::Alert),
        ("priority", "input", _) => screen.rank = Some(Rank::Input),
        ("priority", ..) => return "huh? invalid argument at -priority",
        ("heartbeat", "on" | "off" | "open", _) => screen.heartbeat = value == "on",
        ("backlight", ..) => {
            return if screen.light.set(value) {
                "success"
            } else {
                "huh? unknown backlight mode\nsuccess"
            };
        }
        ("cursor", "off", _) => screen.cursor_style = CursorStyle::Hidden,
        ("cursor", "on", _) => screen.cursor_style = CursorStyle::BlinkingBlock,
        ("cursor", "under", _) => screen.cursor_style = CursorStyle::Underline,
        ("cursor", "block", _) => screen.cursor_style = CursorStyle::BlinkingInverse,
        ("cursor_x", _, 1..) if number <= screen.width => screen.cursor_at.x = number,
        ("cursor_y", _, 1..) if number <= screen.height => screen.cursor_at.y = number,
        ("cursor_x" | "cursor_y", ..) => return "huh? Cursor position outside screen",
        _ => {}
    }
    "success"
}
