//! Contrast, backlights and LEDs.

use clap::ValueEnum;

use super::info::status;
use super::plan::{Plan, Planned, needs_feature, require};
use super::screen::either;
use super::values::{percent, within};
use crate::protocol::command::Command;
use crate::protocol::control::Control;
use crate::protocol::model::Spec;
use crate::protocol::reply::Status;
use crate::protocol::screen::{LEDS, Led};
use crate::protocol::units::Percent;

#[derive(clap::Args)]
pub(super) struct Contrast {
    /// In the model's own steps: up to 50 on a CFA533 or CFA633, 100 on a CFA634, and 254 on a CFA635
    level: Option<u8>,
    /// Use the CFA533's finer steps, up to 200
    #[arg(long, requires = "level")]
    fine: bool,
}

impl Contrast {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let Some(level) = self.level else {
            return status(spec, &["contrast", "fine_contrast"]);
        };
        needs_feature(
            spec,
            spec.enhanced || !self.fine,
            "fine contrast: leave out --fine",
        )?;
        let (max, usual) = if self.fine {
            (200, 100)
        } else {
            (spec.contrast.max, spec.contrast.usual)
        };
        require(level <= max, || {
            format!(
                "the {}'s contrast is 0 to {max}, usually {usual}",
                spec.label
            )
        })?;
        let command = if self.fine {
            Command::FineContrast(level)
        } else {
            Command::Contrast(level)
        };
        let plan = either(spec, [(command, Control::Contrast(level))])?;
        Ok(match self.fine || spec.contrast.legible.contains(&level) {
            true => plan,
            false => plan.noting(format!(
                "The screen may be hard to read now. The usual contrast is {usual}."
            )),
        })
    }
}

#[derive(clap::Args)]
pub(super) struct Backlight {
    /// 0 to 100, on or off
    #[arg(value_name = "PERCENT", value_parser = percent)]
    level: Option<Percent>,
    /// Another level for a CFA533's keypad
    #[arg(long, value_name = "PERCENT", value_parser = percent, requires = "level")]
    keypad: Option<Percent>,
}

impl Backlight {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let Some(lcd) = self.level else {
            return status(spec, &["backlight", "keypad_light"]);
        };
        needs_feature(
            spec,
            spec.enhanced || self.keypad.is_none(),
            "keypad light of its own: leave out --keypad",
        )?;
        either(
            spec,
            [(
                Command::Backlight {
                    lcd,
                    keypad: self.keypad,
                },
                Control::Backlight(lcd),
            )],
        )
    }
}

pub(super) fn backlight(lcd: Percent) -> Command {
    Command::Backlight { lcd, keypad: None }
}

/// What sets the lights as `status` has them, if it has them.
pub(super) fn backlight_of(status: &Status) -> Option<Command> {
    let keypad = status.keypad_light.map(Percent::saturating);
    status.backlight.map(|lcd| Command::Backlight {
        lcd: Percent::saturating(lcd),
        keypad,
    })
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
    led: std::ops::Range<usize>,
    colour: Colour,
    #[arg(long, value_name = "PERCENT", default_value = "100", value_parser = percent)]
    brightness: Percent,
}

fn led_or_all(text: &str) -> Result<std::ops::Range<usize>, String> {
    if text == "all" {
        return Ok(0..LEDS);
    }
    within(text, 1..=LEDS as u8, "an LED is `all`, or")
        .map(usize::from)
        .map(|led| led - 1..led)
}

impl SetLed {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs_feature(spec, spec.leds, "LEDs")?;
        let full = [Led::OFF, Led::GREEN, Led::AMBER, Led::RED][self.colour as usize];
        let led = Led {
            green: full.green.min(self.brightness),
            red: full.red.min(self.brightness),
        };
        Plan::commands(spec, leds(self.led.clone(), led))
    }
}

pub(super) fn leds(indices: std::ops::Range<usize>, led: Led) -> Vec<Command> {
    let dies = indices
        .map(Led::pins)
        .flat_map(|(green, red)| [(green, led.green), (red, led.red)]);
    dies.map(|(pin, level)| Command::SetGpio {
        pin,
        level,
        mode: None,
    })
    .collect()
}
