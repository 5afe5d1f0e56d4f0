//! What a module can do to its host: the ATX functions, the watchdog, reset and power-off.

use super::context::Context;
use super::gpio::{self, HOST_SENSE_PIN};
use super::plan::{Plan, Planned, needs, needs_feature};
use super::status;
use super::values::{ValueError, examples, switch};
use crate::cli::{Failure, Outcome};
use crate::duration;
use crate::protocol::command::{
    AtxFunctions, Code, Command, GpioMode, HOST_POWER_PIN, HOST_RESET_PIN, PowerAction,
};
use crate::protocol::keys::Keypad;
use crate::protocol::model::Spec;

/// The pulse length that holds the power button until the host's power changes.
const HOLD: u8 = 255;

#[derive(clap::Args)]
pub(super) struct Atx {
    #[command(subcommand)]
    setting: Option<Setting>,
}

#[derive(clap::Subcommand)]
enum Setting {
    /// Put GPIO 1 to 3 in the modes that ATX needs, and change the functions that are named
    #[command(after_help = examples(&["atx set --auto-polarity on --keypad-power-on on --pulse 500ms", "atx set --keypad-reset off"]))]
    Set(Changes),
}

#[derive(clap::Args)]
struct Changes {
    /// Holding Enter for 4 s resets the host
    #[arg(long, value_name = "on|off", value_parser = switch)]
    keypad_reset: Option<bool>,
    /// Enter starts a host that is off
    #[arg(long, value_name = "on|off", value_parser = switch)]
    keypad_power_on: Option<bool>,
    /// Holding Exit for 4 s cuts the host's power
    #[arg(long, value_name = "on|off", value_parser = switch)]
    keypad_power_off: Option<bool>,
    /// The module goes dark while the host is off
    #[arg(long, value_name = "on|off", value_parser = switch)]
    lcd_off_with_host: Option<bool>,
    /// The module finds out which way to pull the two lines
    #[arg(long, value_name = "on|off", value_parser = switch)]
    auto_polarity: Option<bool>,
    /// Reset is pulled high, not low
    #[arg(long, value_name = "on|off", value_parser = switch)]
    reset_invert: Option<bool>,
    /// Power is pulled high, not low
    #[arg(long, value_name = "on|off", value_parser = switch)]
    power_invert: Option<bool>,
    /// How long the power button is pressed: 32 ms to 7.9 s, or `hold` until the host's power changes (8 s over I²C)
    #[arg(long, value_name = "TIME", value_parser = pulse_length)]
    pulse: Option<u8>,
    /// Where a CFA533 senses that the host is on
    #[arg(long, value_parser = ["power-header", "gpio"], requires = "pulse")]
    sense: Option<String>,
}

/// In steps of 1/32 s.
fn pulse_length(text: &str) -> Result<u8, ValueError> {
    if text == "hold" {
        return Ok(HOLD);
    }
    match u8::try_from(duration::parse(text)?.as_millis() * 32 / 1000) {
        Ok(steps) if steps != 0 && steps != HOLD => Ok(steps),
        _ => Err(ValueError::Expected("32 ms to 7.9 s, or hold")),
    }
}

impl Atx {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs(spec, Code::Atx)?;
        let Some(Setting::Set(changes)) = &self.setting else {
            return status::plan(spec, &["atx", "atx_sense"]);
        };
        changes.check(spec)?;
        Ok(Plan::new(|context| changes.apply(context))
            .with_risk(changes.risk(spec))
            .with_note("This lasts until the module restarts, unless `store-boot-state` follows."))
    }
}

impl Changes {
    fn check(&self, spec: &Spec) -> Outcome {
        if self.sense.is_some() {
            needs_feature(
                spec,
                spec.atx_sense_choice,
                "choice of sense line: leave out --sense",
            )?;
        }
        if self.auto_polarity == Some(true) {
            let feature = "automatic polarity: use --reset-invert and --power-invert";
            needs_feature(spec, spec.atx_auto_polarity, feature)?;
        }
        if self.pulse == Some(HOLD) {
            needs_feature(
                spec,
                spec.atx_auto_polarity,
                "pulse that holds: use up to 7.9 s",
            )?;
        }
        Ok(())
    }

    fn risk(&self, spec: &Spec) -> String {
        let mut risk =
            "This gives the module the host's power and reset lines, on GPIO 1 to 3.".to_owned();
        if self.keypad_reset == Some(true) {
            risk += "\nAnyone who holds Enter for 4 s will reset the host.";
        }
        if self.keypad_power_on == Some(true) {
            risk += "\nEnter will press the power button whenever the host seems to be off.";
        }
        if self.keypad_power_off == Some(true) {
            risk += "\nAnyone who holds Exit for 4 s will cut the host's power.";
        }
        let keypad_functions = [
            self.keypad_reset,
            self.keypad_power_on,
            self.keypad_power_off,
        ];
        if spec.keys == Keypad::Four && keypad_functions.contains(&Some(true)) {
            risk +=
                "\nOn this model it is not known which keys the firmware takes for Enter and Exit.";
        }
        if self.pulse.is_none() {
            risk +=
                "\nWithout --pulse, the power button's pulse may go back to its default of 1 s.";
        }
        risk
    }

    /// The functions after these changes. `None` if one is neither named nor known from `found`.
    fn applied_to(&self, found: Option<AtxFunctions>) -> Option<AtxFunctions> {
        let mut bits = 0;
        for (wanted, bit) in [
            (self.keypad_reset, AtxFunctions::KEYPAD_RESET),
            (self.keypad_power_on, AtxFunctions::KEYPAD_POWER_ON),
            (self.keypad_power_off, AtxFunctions::KEYPAD_POWER_OFF),
            (self.lcd_off_with_host, AtxFunctions::LCD_OFF_WITH_HOST),
            (self.auto_polarity, AtxFunctions::AUTO_POLARITY),
            (self.reset_invert, AtxFunctions::RESET_INVERT),
            (self.power_invert, AtxFunctions::POWER_INVERT),
        ] {
            if wanted.or(found.map(|found| found.has(bit)))? {
                bits |= bit;
            }
        }
        Some(AtxFunctions(bits))
    }

    fn apply(&self, context: &mut Context<'_>) -> Outcome {
        let found = status::read_proven(context)?.and_then(|status| status.atx);
        let Some(functions) = self.applied_to(found) else {
            return Err(Failure::Failed(
                "the module's ATX settings cannot be read back, so they were left alone: \
                 set all seven functions to on or off"
                    .into(),
            ));
        };
        // Early firmware refuses these, and its pins have no other mode.
        let pins = [HOST_SENSE_PIN, HOST_POWER_PIN, HOST_RESET_PIN];
        context.send_if_accepted(&pins.map(gpio::reset_pin))?;
        context.send(&[Command::Atx {
            functions,
            pulse: self.pulse,
            sense_on_power_header: self.sense.as_ref().map(|sense| sense == "power-header"),
        }])?;
        if found.is_some() && status::read(context)?.atx != Some(functions) {
            return Err(Failure::Failed(
                "the module did not accept all of these settings: `faceplate device atx` shows what it has. \
                 Older firmware has no automatic polarity"
                    .into(),
            ));
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub(super) struct Watchdog {
    /// 1 to 255 seconds, or off. Giving it again feeds the watchdog
    #[arg(value_parser = watchdog_seconds)]
    timeout: Option<u8>,
}

fn watchdog_seconds(text: &str) -> Result<u8, ValueError> {
    if text.eq_ignore_ascii_case("off") {
        return Ok(0);
    }
    if let Ok(time) = duration::parse(text)
        && time.subsec_nanos() == 0
        && let Ok(seconds) = u8::try_from(time.as_secs())
    {
        return Ok(seconds);
    }
    Err(ValueError::Expected("1 to 255 whole seconds, or off"))
}

impl Watchdog {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs(spec, Code::Watchdog)?;
        let Some(seconds) = self.timeout else {
            return status::plan(spec, &["watchdog"]);
        };
        let command = Command::Watchdog { seconds };
        if seconds == 0 {
            return Plan::commands(spec, vec![command]);
        }
        let effect = format!(
            "resets the host in {seconds} s, unless this is run again or `watchdog off` is."
        );
        Ok(send_if_pin_is_ready(HOST_RESET_PIN, command)
            .with_risk(format!("This arms the watchdog. It {effect}"))
            .with_note(format!("The watchdog is armed. It {effect}")))
    }
}

pub(super) fn reset_host(spec: &Spec) -> Planned<'static> {
    needs(spec, Code::Atx)?;
    let plan = send_if_pin_is_ready(HOST_RESET_PIN, Command::Power(PowerAction::ResetHost));
    Ok(plan.with_risk(power_risk("resets the host at once, with no shutdown")))
}

pub(super) fn power_off_host(spec: &Spec) -> Planned<'static> {
    needs(spec, Code::Atx)?;
    let plan = send_if_pin_is_ready(HOST_POWER_PIN, Command::Power(PowerAction::PowerOffHost));
    Ok(plan.with_risk(power_risk(
        "presses the host's power button, which may cut its power at once",
    )))
}

fn power_risk(effect: &str) -> String {
    format!("This {effect}. Unsaved work is lost. The module then restarts in its stored state.")
}

/// A module acknowledges these commands even if their pin is set up so that they do nothing.
fn send_if_pin_is_ready(pin: u8, command: Command) -> Plan<'static> {
    Plan::new(move |context| {
        if let Some(state) = gpio::read_state(context, pin)
            && state.mode != Some(GpioMode::factory(pin))
        {
            return Err(Failure::Failed(format!(
                "GPIO {pin} is not set up for ATX, so this would do nothing: \
                 run `faceplate device atx set` first"
            )));
        }
        context.send(&[command])
    })
}
