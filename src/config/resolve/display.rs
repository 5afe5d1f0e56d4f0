//! `[display]`, `[[led]]` and `[[backlight]]`.

use std::time::Duration;

use super::{Checked, Resolver, SHORTEST_STAY, seconds};
use crate::condition::Condition;
use crate::config::schema::{self, File};
use crate::config::values::{At, Optional, Switchable, Value, get};
use crate::config::{Display, IdleAfter};
use crate::duration::LONGEST;
use crate::protocol::screen::{LEDS, MAX_ROWS, Size};
use crate::screen::lights::{BacklightRule, LedRule, LightRules};
use crate::screen::page::Page;
use crate::screen::scheduler::Timing;
use crate::settings::Setting;

const MAX_BACKLIGHT_RULES: usize = 100;

impl Resolver<'_> {
    pub(super) fn display(&mut self, file: &File) -> Checked<Display> {
        let display = &file.display;
        if let Some(contrast) = &display.contrast
            && !Setting::Contrast.adjustable().contains(&contrast.0.get())
        {
            self.warn(
                &contrast.span,
                "at room temperature the screen is legible only from 10 to 90, and 50 is usual",
            );
        }
        let idle_after = match get(&display.idle_after) {
            None => IdleAfter::Default,
            Some(Switchable(None)) => IdleAfter::Never,
            Some(Switchable(Some(time))) => IdleAfter::Time(time),
        };
        Ok(Display {
            timing: Timing {
                rotate: self.rotate(&display.rotate)?,
                pause: get(&display.pause).unwrap_or(seconds(30)),
            },
            backlight: get(&display.backlight),
            idle_backlight: get(&display.idle_backlight),
            contrast: get(&display.contrast),
            idle_after,
            degrees: get(&display.temperature_unit).unwrap_or_default(),
            light_rules: LightRules {
                leds: self.led_rules(file)?,
                backlight: self.backlight_rules(&file.backlight)?,
            },
            hello: self.single_screen("hello", &display.hello)?,
            goodbye: self.single_screen("goodbye", &display.goodbye)?,
        })
    }

    /// `None` if pages do not rotate.
    fn rotate(&self, key: &Optional<Switchable>) -> Checked<Option<Duration>> {
        let Some(key) = key else {
            return Ok(Some(seconds(5)));
        };
        let Switchable(stay) = key.0;
        if let Some(stay) = stay {
            self.check_duration(stay, &key.span, SHORTEST_STAY..=LONGEST)?;
        }
        Ok(stay)
    }

    /// `hello` or `goodbye`. They do not scroll, so their lines must fit on the screen.
    fn single_screen(
        &mut self,
        name: &str,
        key: &Option<At<Vec<At<Value<String>>>>>,
    ) -> Checked<Option<Page>> {
        let Some(texts) = key.as_ref().filter(|texts| !texts.is_empty()) else {
            return Ok(None);
        };
        self.at_most(MAX_ROWS, &format!("lines in `{name}`"), texts.iter())?;
        let size = self.model_size();
        if let Some(size) = size
            && let Some(hidden) = texts.get(size.rows)
        {
            self.warn(
                &hidden.span,
                format!("a {size} display shows only the first {} lines", size.rows),
            );
        }
        let mut lines = Vec::new();
        for text in texts.iter() {
            let line = self.template_in(None, text)?;
            // With no model named, it is enough that the line fits the widest display.
            self.warn_if_too_wide(&line, size.or(Some(Size::LARGE)), &text.span);
            lines.push(line);
        }
        Ok(Some(Page {
            name: name.into(),
            lines,
            ..Page::default()
        }))
    }

    fn led_rules(&mut self, file: &File) -> Checked<[Option<LedRule>; LEDS]> {
        let mut rules: [Option<LedRule>; LEDS] = Default::default();
        for table in &file.led {
            let Some(number) = self.within(&table.number, 1..=LEDS as i64)? else {
                let message =
                    format!("say which LED this is: add `number`, from 1 at the top to {LEDS}");
                return self.error(&table.span, message);
            };
            let rule = &mut rules[number as usize - 1];
            if rule.is_some() {
                let message =
                    format!("LED {number} already has a rule: put all its colours in one [[led]]");
                return self.error(&table.span, message);
            }
            *rule = Some(self.led_rule(table)?);
        }
        if let Some(table) = file.led.first()
            && let Some(model) = self.target.model
            && !model.spec().leds
            && get(&file.panel.ignore_missing) != Some(true)
        {
            self.warn(
                &table.span,
                format!("the {model} has no LEDs, so [[led]] does nothing"),
            );
        }
        Ok(rules)
    }

    fn led_rule(&mut self, table: &At<schema::Led>) -> Checked<LedRule> {
        if table.green.is_none() && table.amber.is_none() && table.red.is_none() {
            let message = r#"give this LED a condition for `green`, `amber` or `red`, as in `red = "cpu.usage > 90"`"#;
            return self.error(&table.span, message);
        }
        Ok(LedRule {
            green: self.optional_condition(&table.green)?,
            amber: self.optional_condition(&table.amber)?,
            red: self.optional_condition(&table.red)?,
        })
    }

    fn optional_condition(&mut self, key: &Optional<String>) -> Checked<Option<Condition>> {
        match key {
            Some(text) => Ok(Some(self.condition_in(None, text)?)),
            None => Ok(None),
        }
    }

    fn backlight_rules(&mut self, tables: &[At<schema::Backlight>]) -> Checked<Vec<BacklightRule>> {
        self.at_most(MAX_BACKLIGHT_RULES, "[[backlight]] rules", tables)?;
        let mut rules = Vec::new();
        for table in tables {
            let Some(when) = self.optional_condition(&table.when)? else {
                let fix = "for a level that always applies, set `backlight` under [display]";
                return self.error(&table.span, format!("this rule needs a `when`; {fix}"));
            };
            let Some(level) = get(&table.level) else {
                return self.error(&table.span, "this rule needs a `level`, from 0 to 100");
            };
            rules.push(BacklightRule { when, level });
        }
        Ok(rules)
    }
}
