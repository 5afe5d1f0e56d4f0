//! The fans. One is slowed only once the module shows that its fail-safe is armed, unless the owner waives that.

use std::time::Duration;

use serde_json::json;

use super::action::examples;
use super::context::Context;
use super::info::ports;
use super::plan::{Plan, Planned, needs};
use super::values::{byte, fan, list, percent};
use crate::cli::probe::{fan_lines, fans_json};
use crate::cli::{Failure, Outcome};
use crate::duration;
use crate::panel::survey::Survey;
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::units::{FANS, FanSet, Percent};

/// The least power, in percent, at which the datasheet would have a fan run for long.
const LEAST_ADVISED: u8 = 20;

#[derive(clap::Args)]
pub(super) struct Fans {
    #[command(subcommand)]
    setting: Option<Setting>,
}

#[derive(clap::Subcommand)]
enum Setting {
    /// Set the power. A slowed fan returns to full power when the fail-safe runs out
    #[command(after_help = examples(&["fans set 100", "fans set 1=40 2=60 --failsafe 10s", "fans set 4=0 --no-failsafe"]))]
    Set {
        /// A percentage for all fans, or FAN=PERCENT. Other fans keep their power
        #[arg(required = true, value_name = "POWER", value_parser = |text: &str| each(text, percent))]
        powers: Vec<(Option<u8>, Percent)>,
        /// 1 to 31 seconds
        #[arg(long, value_name = "TIME", default_value = "30s", value_parser = eighths)]
        failsafe: u8,
        /// Leave the fans slow, with nothing to watch the temperature
        #[arg(long, conflicts_with = "failsafe")]
        no_failsafe: bool,
    },
    /// Set how long a tachometer is ignored after each pulse of power, to steady its reading
    #[command(after_help = examples(&["fans glitch-filter 2=20"]))]
    GlitchFilter {
        /// Steps of 0.55 ms for all fans, or FAN=STEPS. The factory's is 1
        #[arg(required = true, value_name = "DELAY", value_parser = |text: &str| each(text, byte))]
        delays: Vec<(Option<u8>, u8)>,
    },
}

fn each<T>(text: &str, value: fn(&str) -> Result<T, String>) -> Result<(Option<u8>, T), String> {
    match text.split_once('=') {
        Some((port, rest)) => Ok((Some(fan(port)?), value(rest)?)),
        None => Ok((None, value(text)?)),
    }
}

/// Each fan's value. The last one given for it counts.
fn by_fan<T: Copy>(given: &[(Option<u8>, T)]) -> [Option<T>; FANS] {
    std::array::from_fn(|index| {
        given
            .iter()
            .rfind(|(fan, _)| fan.is_none_or(|fan| usize::from(fan) == index))
            .map(|given| given.1)
    })
}

fn merged<T: Copy>(wanted: [Option<T>; FANS], found: [T; FANS]) -> [T; FANS] {
    std::array::from_fn(|index| wanted[index].unwrap_or(found[index]))
}

fn eighths(text: &str) -> Result<u8, String> {
    let time = Some(duration::parse(text)?).filter(|&time| time >= Duration::from_secs(1));
    time.and_then(|time| u8::try_from(time.as_millis() / 125).ok())
        .ok_or_else(|| "use 1 to 31 seconds".into())
}

impl Fans {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        match &self.setting {
            None => needs(spec, Code::ReadFans).map(|()| Plan::new(show)),
            Some(Setting::GlitchFilter { delays }) => {
                needs(spec, Code::FanGlitchFilter)?;
                Ok(Plan::new(|context| {
                    let found = context.status()?.glitch_filter.unwrap_or([1; FANS]);
                    context.send(&[Command::FanGlitchFilter(merged(by_fan(delays), found))])
                }))
            }
            Some(Setting::Set {
                powers,
                failsafe,
                no_failsafe,
            }) => {
                needs(spec, Code::FanPower)?;
                Ok(set(by_fan(powers), (!no_failsafe).then_some(*failsafe)))
            }
        }
    }
}

fn show(context: &mut Context<'_>) -> Outcome {
    let survey = Survey::take(&mut context.session)?;
    let armed = ports(context.fans()?.failsafe);
    let lines = fan_lines(&survey)
        .into_iter()
        .chain([format!("fail-safe {}", list(&armed))]);
    context.show(
        &json!({ "fans": fans_json(&survey), "failsafe": armed }),
        lines,
    )
}

fn set(wanted: [Option<Percent>; FANS], eighths: Option<u8>) -> Plan<'static> {
    let slowed = FanSet::from_fn(|index| wanted[index].is_some_and(|power| power < Percent::FULL));
    let what = list(
        (1..)
            .zip(wanted)
            .filter_map(|(port, power)| Some(format!("fan {port} to {}", power?))),
    );
    let unguarded = Plan::new(move |context| {
        let found = context.fans()?;
        context.send(&[Command::FanPower(merged(wanted, found.power))])?;
        if found.failsafe.bits() & slowed.bits() != 0 {
            context.owner.tell(
                "An earlier fail-safe is still armed, and will bring back full power. Only `reboot` disarms it.",
            );
        }
        Ok(())
    });
    let stalls = wanted
        .iter()
        .flatten()
        .any(|power| (1..LEAST_ADVISED).contains(&power.get()));
    let caution = match stalls {
        true => format!("\nBelow {LEAST_ADVISED}% a fan may stall, and wears early."),
        false => String::new(),
    };
    match eighths {
        _ if slowed == FanSet::NONE => unguarded,
        None => unguarded.risking(format!(
            "This sets {what} with no fail-safe. Nothing will speed them up again, however hot the host \
             gets.{caution}"
        )),
        Some(eighths) => {
            let time = f64::from(eighths) / 8.0;
            Plan::new(move |context| set_guarded(context, wanted, slowed, eighths))
                .risking(format!(
                    "This sets {what}. The fail-safe brings back full power after {time} s.{caution}"
                ))
                .noting(format!(
                    "The fail-safe is armed: full power returns in {time} s, unless this is run again."
                ))
        }
    }
}

fn set_guarded(
    context: &mut Context<'_>,
    wanted: [Option<Percent>; FANS],
    slowed: FanSet,
    eighths: u8,
) -> Outcome {
    let armed = context.fans()?.failsafe;
    let fans = FanSet::from_fn(|index| armed.contains(index) || slowed.contains(index));
    context.send(&[Command::FanFailSafe { fans, eighths }])?;
    let found = context.fans()?;
    if found.failsafe == fans {
        context.send(&[Command::FanPower(merged(wanted, found.power))])?;
        // A module that restarted just now has forgotten the fail-safe, and may have taken a repeat of the power.
        if context.fans()?.failsafe == fans {
            return Ok(());
        }
        context.send(&[Command::FanPower([Percent::FULL; FANS])])?;
    }
    Err(Failure::Failed(
        "the module did not keep its fail-safe armed, so no fan was left slowed: try again".into(),
    ))
}
