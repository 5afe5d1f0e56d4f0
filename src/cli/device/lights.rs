//! Contrast, backlights and LEDs.

use std::ops::Range;

use clap::ValueEnum;

use super::plan::{Plan, Planned, needs_feature, require};
use super::status;
use super::values::{ValueError, percent, within};
use crate::protocol::command::Command;
use crate::protocol::control::Control;
use crate::protocol::model::Spec;
use crate::protocol::screen::{LEDS, Led};
use crate::protocol::units::Percent;

const FINE_CONTRAST_MAX: u8 = 200;
const FINE_CONTRAST_USUAL: u8 = 100;

#[derive(clap::Args)]
pub(super) struct Contrast {
    /// In the model's own steps: up to 50 on a CFA533 or CFA633, 100 on a CFA632 or CFA634, and 254 or 255 on the others
    level: Option<u8>,
    /// Use the CFA533's finer steps, up to 200
    #[arg(long, requires = "level")]
    fine: bool,
}

impl Contrast {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let Some(level) = self.level else {
            return status::plan(spec, &["contrast", "fine_contrast"]);
        };
        let check_range = |max: u8, usual: u8| {
            require(level <= max, || {
                format!(
                    "the {}'s contrast is 0 to {max}, usually {usual}",
                    spec.label
                )
            })
        };
        if self.fine {
            needs_feature(spec, spec.fine_contrast, "fine contrast: leave out --fine")?;
            check_range(FINE_CONTRAST_MAX, FINE_CONTRAST_USUAL)?;
            return Plan::commands(spec, vec![Command::FineContrast(level)]);
        }
        let usual = spec.contrast.usual;
        check_range(spec.contrast.max, usual)?;
        let plan = Plan::in_dialect(spec, [Command::Contrast(level)], [Control::Contrast(level)])?;
        if spec.contrast.legible.contains(&level) {
            return Ok(plan);
        }
        Ok(plan.with_note(format!(
            "The screen may be hard to read now. The usual contrast is {usual}."
        )))
    }
}

#[derive(clap::Args)]
pub(super) struct Backlight {
    /// 0 to 100, on or off
    #[arg(value_name = "PERCENT", value_parser = percent)]
    level: Option<Percent>,
    /// Another level for the keypad, where it has a light of its own
    #[arg(long, value_name = "PERCENT", value_parser = percent, requires = "level")]
    keypad: Option<Percent>,
}

impl Backlight {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let Some(lcd) = self.level else {
            return status::plan(spec, &["backlight", "keypad_light"]);
        };
        let keypad = self.keypad;
        if keypad.is_some() {
            needs_feature(
                spec,
                spec.keypad_light,
                "keypad light of its own: leave out --keypad",
            )?;
        }
        Plan::in_dialect(
            spec,
            [Command::Backlight { lcd, keypad }],
            [Control::Backlight(lcd)],
        )
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Colour {
    Off,
    Green,
    #[value(alias = "yellow", alias = "orange")]
    Amber,
    Red,
}

#[derive(clap::Args)]
pub(super) struct SetLed {
    /// 1 to 4 from the top, or all
    #[arg(value_parser = led_or_all)]
    led: Range<usize>,
    colour: Colour,
    #[arg(long, value_name = "PERCENT", default_value = "100", value_parser = percent)]
    brightness: Percent,
}

fn led_or_all(text: &str) -> Result<Range<usize>, ValueError> {
    if text == "all" {
        return Ok(0..LEDS);
    }
    let number = usize::from(within(text, 1..=LEDS as u8, "an LED other than `all`")?);
    Ok(number - 1..number)
}

impl SetLed {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs_feature(spec, spec.leds, "LEDs")?;
        let full = match self.colour {
            Colour::Off => Led::OFF,
            Colour::Green => Led::GREEN,
            Colour::Amber => Led::AMBER,
            Colour::Red => Led::RED,
        };
        let led = Led {
            green: full.green.min(self.brightness),
            red: full.red.min(self.brightness),
        };
        Plan::commands(spec, set_leds(self.led.clone(), led))
    }
}

pub(super) fn set_leds(indices: Range<usize>, led: Led) -> Vec<Command> {
    let set = |pin, level| Command::SetGpio {
        pin,
        level,
        mode: None,
    };
    let mut commands = Vec::new();
    for index in indices {
        commands.push(set(Led::green_pin(index), led.green));
        commands.push(set(Led::red_pin(index), led.red));
    }
    commands
}
