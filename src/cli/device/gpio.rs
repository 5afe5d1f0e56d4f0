//! The general-purpose pins, three of which may be wired to the host's power and reset.

use serde_json::json;

use super::action::examples;
use super::context::{Context, read};
use super::plan::{Plan, Planned, needs, needs_feature};
use super::values::percent;
use crate::cli::{Failure, Outcome};
use crate::protocol::command::{Code, Command, GpioMode};
use crate::protocol::model::Spec;
use crate::protocol::reply::Reply;
use crate::protocol::units::Percent;

pub(super) const KEY_READY: u8 = 0;
pub(super) const HOST_SENSE: u8 = 1;
pub(super) const HOST_POWER: u8 = 2;
pub(super) const HOST_RESET: u8 = 3;
const ONE_WIRE: u8 = 4;

/// Each pin's own job, and the drive mode that it needs for it.
const JOBS: [(&str, u8); 5] = [
    ("spare", 5),
    ("host sense", 3),
    ("host power", 2),
    ("host reset", 2),
    ("1-Wire", 7),
];
const DRIVES: [(&str, u8); 7] = [
    ("pull-down", 0),
    ("push-pull", 1),
    ("input", 2),
    ("pull-up", 3),
    ("open-source", 4),
    ("slow-push-pull", 5),
    ("open-drain", 7),
];

pub(super) fn factory_mode(pin: u8) -> GpioMode {
    GpioMode {
        user: false,
        drive: JOBS[usize::from(pin)].1,
    }
}

pub(super) fn factory(pin: u8) -> Command {
    let level = if pin == ONE_WIRE {
        Percent::FULL
    } else {
        Percent::ZERO
    };
    Command::SetGpio {
        pin,
        level,
        mode: Some(factory_mode(pin)),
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
        /// 0 to 4, or on a CFA635 the LEDs' outputs, 5 to 12
        pin: u8,
        /// low, high, or a duty cycle in percent
        #[arg(value_parser = percent)]
        level: Percent,
        /// Take the pin from its own job, and drive it in this way. Needed the first time
        #[arg(long, value_parser = DRIVES.map(|drive| drive.0))]
        mode: Option<String>,
    },
    /// Give a pin back to its own job
    #[command(after_help = examples(&["gpio reset 4"]))]
    Reset {
        /// 0 to 4
        #[arg(value_parser = clap::value_parser!(u8).range(0..=4))]
        pin: u8,
    },
}

impl Gpio {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let has_pin = |pin: u8| {
            needs(spec, Code::SetGpio)?;
            let pins = if spec.leds { 5..=12 } else { 0..=4 };
            let feature = format!("pin {pin}: use {} to {}", pins.start(), pins.end());
            needs_feature(spec, pins.contains(&pin), &feature)
        };
        match *self {
            Self::Read { pin } => {
                needs(spec, Code::ReadGpio).map(|()| Plan::new(move |context| show(context, pin)))
            }
            Self::Reset { pin } => {
                needs_feature(
                    spec,
                    spec.has(Code::ReadGpio),
                    "pins with a job of their own",
                )?;
                Plan::commands(spec, vec![factory(pin)])
            }
            Self::Set {
                pin,
                level,
                ref mode,
            } => {
                has_pin(pin)?;
                needs_feature(
                    spec,
                    mode.is_none() || !spec.leds,
                    "drive modes: leave out --mode",
                )?;
                let drive = DRIVES.iter().find(|drive| mode.as_deref() == Some(drive.0));
                let mode = drive.map(|&(_, drive)| GpioMode { user: true, drive });
                let plan = Plan::new(move |context| {
                    if mode.is_none()
                        && let Ok(Reply::Gpio(state)) =
                            context.session.ask(&Command::ReadGpio { pin })
                        && state.mode.is_some_and(|mode| !mode.user)
                    {
                        return Err(Failure::Failed(format!(
                            "GPIO {pin} is not under user control: add a --mode, such as push-pull"
                        )));
                    }
                    context.send(&[Command::SetGpio { pin, level, mode }])
                });
                Ok(match pin {
                    HOST_SENSE => plan.risking(
                        "GPIO 1 tells the module whether the host is on. If it reads as off, a tap of Enter may \
                         press the host's power button.",
                    ),
                    HOST_POWER => plan.risking("GPIO 2 is the host's power button. If it is wired, this may cut the power."),
                    HOST_RESET => plan.risking("GPIO 3 is the host's reset line. If it is wired, this may reset the host."),
                    ONE_WIRE => plan.noting("GPIO 4 is the 1-Wire bus: probes may fail until `gpio reset 4`."),
                    _ => plan,
                })
            }
        }
    }
}

fn show(context: &mut Context<'_>, only: Option<u8>) -> Outcome {
    let (mut pins, mut lines) = (
        Vec::new(),
        vec!["pin  reads  edges       set  mode            used for".to_owned()],
    );
    for (pin, (job, _)) in (0..)
        .zip(JOBS)
        .filter(|(pin, _)| only.is_none_or(|only| only == *pin))
    {
        let state = read!(context, Command::ReadGpio { pin }, Reply::Gpio(state) => state)?;
        let mode = state
            .mode
            .and_then(|mode| DRIVES.iter().find(|drive| drive.1 == mode.drive))
            .map(|drive| drive.0);
        let user = state.mode.map(|mode| mode.user);
        pins.push(json!({
            "pin": pin, "high": state.high, "rose": state.rose, "fell": state.fell,
            "level": state.level.get(), "mode": mode, "user": user,
        }));
        lines.push(format!(
            "{pin:<4} {:<6} {:<10} {:>4}  {:<15} {}",
            if state.high { "high" } else { "low" },
            ["none", "rose", "fell", "rose, fell"]
                [usize::from(state.rose) + 2 * usize::from(state.fell)],
            state.level.to_string(),
            mode.unwrap_or("reserved"),
            if user == Some(true) { "user" } else { job },
        ));
    }
    context.show(&json!({ "pins": pins }), lines)
}
