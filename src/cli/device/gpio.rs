//! The general-purpose pins, three of which may be wired to the host's power and reset.

use serde_json::json;

use super::context::{Context, read};
use super::plan::{Plan, Planned, needs, needs_feature};
use super::values::{examples, percent};
use crate::cli::{Failure, Outcome};
use crate::protocol::command::{Code, Command, GpioMode, HOST_POWER_PIN, HOST_RESET_PIN};
use crate::protocol::model::Spec;
use crate::protocol::reply::{GpioState, Reply};
use crate::protocol::units::Percent;

pub(super) const KEY_READY_PIN: u8 = 0;
pub(super) const HOST_SENSE_PIN: u8 = 1;
const ONE_WIRE_PIN: u8 = 4;
const FIRST_LED_PIN: u8 = 5;
const LAST_LED_PIN: u8 = 12;

/// What each pin is for, unless the user has taken it.
const PURPOSES: [&str; 5] = ["spare", "host sense", "host power", "host reset", "1-Wire"];
/// The drive modes, and their numbers.
const DRIVES: [(&str, u8); 7] = [
    ("pull-down", 0),
    ("push-pull", 1),
    ("input", 2),
    ("pull-up", 3),
    ("open-source", 4),
    ("slow-push-pull", 5),
    ("open-drain", 7),
];

/// The command that sets a pin as it was shipped.
pub(super) fn reset_pin(pin: u8) -> Command {
    Command::SetGpio {
        pin,
        level: if pin == ONE_WIRE_PIN {
            Percent::FULL
        } else {
            Percent::ZERO
        },
        mode: Some(GpioMode::factory(pin)),
    }
}

/// `None` if the module does not say, as early firmware does not.
pub(super) fn read_state(context: &mut Context<'_>, pin: u8) -> Option<GpioState> {
    match context.session.ask(&Command::ReadGpio { pin }) {
        Ok(Reply::Gpio(state)) => Some(state),
        _ => None,
    }
}

#[derive(clap::Subcommand)]
pub(super) enum Gpio {
    /// Print levels and modes, and the edges since the last read
    #[command(after_help = examples(&["gpio read", "gpio read 0 --json"]))]
    Read {
        /// 0 to 4 [default: all]
        #[arg(value_parser = clap::value_parser!(u8).range(0..=4))]
        pin: Option<u8>,
    },
    /// Drive a pin. Pins 1, 2 and 3 are the host's sense, power and reset lines, and 4 is the 1-Wire bus
    #[command(after_help = examples(&["gpio set 0 high --mode push-pull", "gpio set 0 50"]))]
    Set {
        /// 0 to 4, or the LEDs' outputs, 5 to 12
        pin: u8,
        /// low, high, or a duty cycle in percent
        #[arg(value_parser = percent)]
        level: Percent,
        /// Take the pin from its special function, and drive it in this way. Needed the first time
        #[arg(long, value_parser = DRIVES.map(|(name, _)| name))]
        mode: Option<String>,
    },
    /// Give a pin its special function back
    #[command(after_help = examples(&["gpio reset 4"]))]
    Reset {
        /// 0 to 4
        #[arg(value_parser = clap::value_parser!(u8).range(0..=4))]
        pin: u8,
    },
}

impl Gpio {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        match *self {
            Self::Read { pin } => {
                needs(spec, Code::ReadGpio)?;
                Ok(Plan::new(move |context| show(context, pin)))
            }
            Self::Reset { pin } => {
                needs_feature(spec, spec.gpio, "pins with a special function")?;
                Plan::commands(spec, vec![reset_pin(pin)])
            }
            Self::Set {
                pin,
                level,
                ref mode,
            } => plan_set(spec, pin, level, mode.as_deref()),
        }
    }
}

fn plan_set(spec: &Spec, pin: u8, level: Percent, mode: Option<&str>) -> Planned<'static> {
    needs(spec, Code::SetGpio)?;
    let first = if spec.gpio { 0 } else { FIRST_LED_PIN };
    let last = if spec.leds {
        LAST_LED_PIN
    } else {
        ONE_WIRE_PIN
    };
    let feature = format!("pin {pin} that faceplate can drive: use {first} to {last}");
    needs_feature(spec, (first..=last).contains(&pin), &feature)?;
    let drive = DRIVES.iter().find(|(name, _)| mode == Some(name));
    let mode = drive.map(|&(_, drive)| GpioMode { user: true, drive });
    let command = Command::SetGpio { pin, level, mode };
    if pin >= FIRST_LED_PIN {
        needs_feature(
            spec,
            mode.is_none(),
            "drive modes for its LEDs: leave out --mode",
        )?;
        return Plan::commands(spec, vec![command]);
    }

    let plan = Plan::new(move |context| {
        if mode.is_none()
            && let Some(state) = read_state(context, pin)
            && state.mode.is_some_and(|found| !found.user)
        {
            return Err(Failure::Failed(format!(
                "GPIO {pin} is not under user control: add a --mode, such as push-pull"
            )));
        }
        context.send(&[command])
    });
    Ok(match pin {
        HOST_SENSE_PIN => plan.with_risk(
            "GPIO 1 tells the module whether the host is on. If it reads as off, a tap of Enter \
             may press the host's power button.",
        ),
        HOST_POWER_PIN => plan.with_risk(
            "GPIO 2 is the host's power button. If it is wired, this may cut the power.",
        ),
        HOST_RESET_PIN => plan
            .with_risk("GPIO 3 is the host's reset line. If it is wired, this may reset the host."),
        ONE_WIRE_PIN => {
            plan.with_note("GPIO 4 is the 1-Wire bus: probes may fail until `gpio reset 4`.")
        }
        _ => plan,
    })
}

fn drive_name(mode: GpioMode) -> Option<&'static str> {
    let (name, _) = DRIVES.iter().find(|(_, drive)| *drive == mode.drive)?;
    Some(name)
}

fn show(context: &mut Context<'_>, only: Option<u8>) -> Outcome {
    let mut pins = Vec::new();
    let mut lines = vec!["pin  reads  edges       set  mode            used for".to_owned()];
    for (pin, purpose) in (0..).zip(PURPOSES) {
        if only.is_some_and(|only| only != pin) {
            continue;
        }
        let state = read!(context, Command::ReadGpio { pin }, Reply::Gpio(state) => state)?;
        let mode = state.mode.and_then(drive_name);
        let is_users = state.mode.map(|mode| mode.user);
        pins.push(json!({
            "pin": pin, "high": state.high, "rose": state.rose, "fell": state.fell,
            "level": state.level.get(), "mode": mode, "user": is_users,
        }));
        let edges = match (state.rose, state.fell) {
            (false, false) => "none",
            (true, false) => "rose",
            (false, true) => "fell",
            (true, true) => "rose, fell",
        };
        lines.push(format!(
            "{pin:<4} {:<6} {edges:<10} {:>4}  {:<15} {}",
            if state.high { "high" } else { "low" },
            state.level.to_string(),
            mode.unwrap_or("reserved"),
            if is_users == Some(true) {
                "user"
            } else {
                purpose
            },
        ));
    }
    context.show(&json!({ "pins": pins }), lines)
}
