//! What a module can do to its host: the ATX functions, the watchdog, reset and power-off.

use super::action::examples;
use super::context::Context;
use super::gpio::{HOST_POWER, HOST_RESET, HOST_SENSE, factory, factory_mode};
use super::info::status;
use super::plan::{Plan, Planned, needs, needs_feature};
use super::values::switch;
use crate::cli::{Failure, Outcome};
use crate::duration;
use crate::protocol::command::{AtxFunctions, Code, Command, PowerAction};
use crate::protocol::model::Spec;
use crate::protocol::reply::Reply;

/// Named as the flags that set them.
pub(super) const ATX_FUNCTIONS: [(&str, u8); 7] = [
    ("keypad-reset", AtxFunctions::KEYPAD_RESET),
    ("keypad-power-on", AtxFunctions::KEYPAD_POWER_ON),
    ("keypad-power-off", AtxFunctions::KEYPAD_POWER_OFF),
    ("lcd-off-with-host", AtxFunctions::LCD_OFF_WITH_HOST),
    ("auto-polarity", AtxFunctions::AUTO_POLARITY),
    ("reset-invert", AtxFunctions::RESET_INVERT),
    ("power-invert", AtxFunctions::POWER_INVERT),
];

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

fn pulse_length(text: &str) -> Result<u8, String> {
    if text == "hold" {
        return Ok(255);
    }
    let steps = u8::try_from(duration::parse(text)?.as_millis() * 32 / 1000).ok();
    steps
        .filter(|steps| (1..255).contains(steps))
        .ok_or_else(|| "use 32 ms to 7.9 s, or hold".into())
}

impl Atx {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs(spec, Code::Atx)?;
        let Some(Setting::Set(changes)) = &self.setting else {
            return status(spec, &["atx", "atx_sense"]);
        };
        needs_feature(
            spec,
            spec.enhanced || changes.sense.is_none(),
            "choice of sense line: leave out --sense",
        )?;
        let mut risk =
            "This gives the module the host's power and reset lines, on GPIO 1 to 3.".to_owned();
        for (wanted, effect) in [
            (
                changes.keypad_reset,
                "\nAnyone who holds Enter for 4 s will reset the host.",
            ),
            (
                changes.keypad_power_on,
                "\nEnter will press the power button whenever the host seems to be off.",
            ),
            (
                changes.keypad_power_off,
                "\nAnyone who holds Exit for 4 s will cut the host's power.",
            ),
        ] {
            risk += if wanted == Some(true) { effect } else { "" };
        }
        if changes.pulse.is_none() {
            risk +=
                "\nWithout --pulse, the power button's pulse may go back to its default of 1 s.";
        }
        Ok(Plan::new(|context| changes.apply(context))
            .risking(risk)
            .noting("This lasts until the module restarts, unless `store-boot-state` follows."))
    }
}

impl Changes {
    fn apply(&self, context: &mut Context<'_>) -> Outcome {
        let wanted = [
            self.keypad_reset,
            self.keypad_power_on,
            self.keypad_power_off,
            self.lcd_off_with_host,
            self.auto_polarity,
            self.reset_invert,
            self.power_invert,
        ];
        let found = context.status()?.atx.unwrap_or_default();
        let bits = ATX_FUNCTIONS
            .iter()
            .zip(wanted)
            .filter(|((_, bit), on)| on.unwrap_or(found.has(*bit)));
        let functions = AtxFunctions(bits.map(|((_, bit), _)| bit).sum());
        // Early firmware refuses these, and its pins have no other mode.
        for pin in [HOST_SENSE, HOST_POWER, HOST_RESET] {
            context.session.try_ask(&factory(pin))?;
        }
        let sense_on_power_header = self.sense.as_ref().map(|sense| sense == "power-header");
        context.send(&[Command::Atx {
            functions,
            pulse: self.pulse,
            sense_on_power_header,
        }])
    }
}

#[derive(clap::Args)]
pub(super) struct Watchdog {
    /// 1 to 255 seconds, or off. Giving it again feeds the watchdog
    #[arg(value_parser = watchdog_seconds)]
    timeout: Option<u8>,
}

fn watchdog_seconds(text: &str) -> Result<u8, String> {
    let time = if text.eq_ignore_ascii_case("off") {
        "0"
    } else {
        text
    };
    let whole = duration::parse(time)
        .ok()
        .filter(|time| time.subsec_nanos() == 0);
    whole
        .and_then(|time| time.as_secs().try_into().ok())
        .ok_or_else(|| "use 1 to 255 whole seconds, or off".into())
}

impl Watchdog {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs(spec, Code::Watchdog)?;
        let Some(seconds) = self.timeout else {
            return status(spec, &["watchdog"]);
        };
        if seconds == 0 {
            return Plan::commands(spec, vec![Command::Watchdog { seconds }]);
        }
        let effect = format!(
            "resets the host in {seconds} s, unless this is run again or `watchdog off` is."
        );
        Ok(
            Plan::new(move |context| through(context, HOST_RESET, Command::Watchdog { seconds }))
                .risking(format!("This arms the watchdog. It {effect}"))
                .noting(format!("The watchdog is armed. It {effect}")),
        )
    }
}

pub(super) fn pulse(spec: &Spec, action: PowerAction) -> Planned<'static> {
    let (pin, name, effect) = match action {
        PowerAction::ResetHost => (
            HOST_RESET,
            "host reset",
            "resets the host at once, with no shutdown",
        ),
        _ => (
            HOST_POWER,
            "host power-off",
            "presses the host's power button, which may cut its power at once",
        ),
    };
    needs_feature(spec, spec.has_atx(), &format!("{name} (no ATX lines)"))?;
    Ok(
        Plan::new(move |context| through(context, pin, Command::Power(action))).risking(format!(
            "This {effect}. Unsaved work is lost. The module then restarts in its stored state."
        )),
    )
}

/// A module acknowledges these commands even if their pin is set up so that they do nothing.
fn through(context: &mut Context<'_>, pin: u8, command: Command) -> Outcome {
    if let Ok(Reply::Gpio(state)) = context.session.ask(&Command::ReadGpio { pin })
        && state.mode != Some(factory_mode(pin))
    {
        return Err(Failure::Failed(format!(
            "GPIO {pin} is not set up for ATX, so this would do nothing: run `faceplate device atx set` first"
        )));
    }
    context.send(&[command])
}
