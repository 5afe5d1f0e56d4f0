//! The fans. One is slowed only once the module shows that its fail-safe is armed, unless the user waives that.

use std::time::Duration;

use serde_json::json;

use super::context::Context;
use super::plan::{Plan, Planned, needs};
use super::status;
use super::values::{ValueError, byte, examples, fan, fan_ports, list, percent};
use crate::cli::probe::describe::{fan_lines, fans_json};
use crate::cli::{Failure, Outcome};
use crate::duration;
use crate::panel::survey::Survey;
use crate::protocol::command::{Code, Command};
use crate::protocol::model::Spec;
use crate::protocol::units::{FANS, FanSet, Percent};

/// The least power, in percent, at which the datasheet would have a fan run for long.
const LEAST_ADVISED: u8 = 20;
pub(super) const FULL_POWER: [Percent; FANS] = [Percent::FULL; FANS];
const FACTORY_GLITCH_FILTER: [u8; FANS] = [1; FANS];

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
        #[arg(required = true, value_name = "POWER", value_parser = |text: &str| per_fan(text, percent))]
        powers: Vec<PerFan<Percent>>,
        /// 1 to 31 seconds
        #[arg(long, value_name = "TIME", default_value = "30s", value_parser = eighths_of_a_second)]
        failsafe: u8,
        /// Leave the fans slow, with nothing to watch the temperature
        #[arg(long, conflicts_with = "failsafe")]
        no_failsafe: bool,
    },
    /// Set how long a tachometer is ignored after each pulse of power, to steady its reading
    #[command(after_help = examples(&["fans glitch-filter 2=20"]))]
    GlitchFilter {
        /// Steps of 0.55 ms for all fans, or FAN=STEPS. The factory's is 1
        #[arg(required = true, value_name = "DELAY", value_parser = |text: &str| per_fan(text, byte))]
        delays: Vec<PerFan<u8>>,
    },
}

/// A value as it is typed: for one fan, or for all.
#[derive(Clone)]
struct PerFan<T> {
    /// `None` is every fan.
    index: Option<u8>,
    value: T,
}

fn per_fan<T>(
    text: &str,
    parse: fn(&str) -> Result<T, ValueError>,
) -> Result<PerFan<T>, ValueError> {
    Ok(match text.split_once('=') {
        Some((port, value)) => PerFan {
            index: Some(fan(port)?),
            value: parse(value)?,
        },
        None => PerFan {
            index: None,
            value: parse(text)?,
        },
    })
}

/// Each fan's value. The last one that was given for it counts.
fn by_fan<T: Copy>(given: &[PerFan<T>]) -> [Option<T>; FANS] {
    let mut values = [None; FANS];
    for &PerFan { index, value } in given {
        match index {
            Some(index) => values[usize::from(index)] = Some(value),
            None => values = [Some(value); FANS],
        }
    }
    values
}

fn merged<T: Copy>(wanted: [Option<T>; FANS], found: [T; FANS]) -> [T; FANS] {
    std::array::from_fn(|index| wanted[index].unwrap_or(found[index]))
}

fn eighths_of_a_second(text: &str) -> Result<u8, ValueError> {
    let time = duration::parse(text)?;
    match u8::try_from(time.as_millis() / 125) {
        Ok(eighths) if time >= Duration::from_secs(1) => Ok(eighths),
        _ => Err(ValueError::Expected("1 to 31 seconds")),
    }
}

impl Fans {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs(spec, Code::FanPower)?;
        Ok(match &self.setting {
            None => Plan::new(show),
            Some(Setting::GlitchFilter { delays }) => {
                Plan::new(|context| set_glitch_filter(context, by_fan(delays)))
            }
            Some(Setting::Set {
                powers,
                no_failsafe: true,
                ..
            }) => plan_power(by_fan(powers), None),
            Some(Setting::Set {
                powers, failsafe, ..
            }) => plan_power(by_fan(powers), Some(*failsafe)),
        })
    }
}

fn show(context: &mut Context<'_>) -> Outcome {
    let survey = Survey::take(&mut context.session)?;
    let armed = fan_ports(context.fans()?.failsafe);
    let mut lines = fan_lines(&survey);
    lines.push(format!("fail-safe {}", list(&armed)));
    context.show(
        &json!({ "fans": fans_json(&survey), "failsafe": armed }),
        lines,
    )
}

fn set_glitch_filter(context: &mut Context<'_>, wanted: [Option<u8>; FANS]) -> Outcome {
    let found = status::read_proven(context)?.and_then(|status| status.glitch_filter);
    let delays = merged(wanted, found.unwrap_or(FACTORY_GLITCH_FILTER));
    context.send(&[Command::FanGlitchFilter(delays)])
}

/// `failsafe` is in eighths of a second.
fn plan_power(wanted: [Option<Percent>; FANS], failsafe: Option<u8>) -> Plan<'static> {
    let slowed = FanSet::from_fn(|index| wanted[index].is_some_and(|power| power < Percent::FULL));
    let unguarded = Plan::new(move |context| set_unguarded(context, wanted, slowed));
    if slowed == FanSet::NONE {
        return unguarded;
    }

    let mut settings = Vec::new();
    let mut caution = String::new();
    for (port, power) in (1..).zip(wanted) {
        let Some(power) = power else { continue };
        settings.push(format!("fan {port} to {power}"));
        if (1..LEAST_ADVISED).contains(&power.get()) {
            caution = format!("\nBelow {LEAST_ADVISED}% a fan may stall, and wears early.");
        }
    }
    let settings = list(settings);
    let Some(eighths) = failsafe else {
        return unguarded.with_risk(format!(
            "This sets {settings} with no fail-safe. Nothing will speed them up again, however hot \
             the host gets.{caution}"
        ));
    };
    let seconds = f64::from(eighths) / 8.0;
    Plan::new(move |context| set_guarded(context, wanted, slowed, eighths))
        .with_risk(format!(
            "This sets {settings}. The fail-safe brings back full power after {seconds} s.{caution}"
        ))
        .with_note(format!(
            "The fail-safe is armed: full power returns in {seconds} s, unless this is run again."
        ))
}

/// Sets every fan to full power. Returns whether the module then reads that back, which proves that
/// an earlier reading of a lower power was right.
pub(super) fn raise_and_prove(context: &mut Context<'_>) -> Result<bool, Failure> {
    context.send(&[Command::FanPower(FULL_POWER)])?;
    Ok(context.fans()?.power == FULL_POWER)
}

/// One command sets all four fans, so those that are not named need a power too. They keep theirs if it
/// can be read, and get full power if not.
fn complete_power(
    context: &mut Context<'_>,
    wanted: [Option<Percent>; FANS],
) -> Result<[Percent; FANS], Failure> {
    let others_as_read = merged(wanted, context.fans()?.power);
    let others_at_full = merged(wanted, FULL_POWER);
    if others_as_read == others_at_full || raise_and_prove(context)? {
        return Ok(others_as_read);
    }
    context.user.tell(
        "The module does not read its fans' power back correctly, so the other fans are at 100%.",
    );
    Ok(others_at_full)
}

fn set_unguarded(
    context: &mut Context<'_>,
    wanted: [Option<Percent>; FANS],
    slowed: FanSet,
) -> Outcome {
    let power = complete_power(context, wanted)?;
    context.send(&[Command::FanPower(power)])?;
    if context.fans()?.failsafe.bits() & slowed.bits() != 0 {
        context.user.tell(
            "An earlier fail-safe is still armed, and will bring back full power. Only `reboot` disarms it.",
        );
    }
    Ok(())
}

fn set_guarded(
    context: &mut Context<'_>,
    wanted: [Option<Percent>; FANS],
    slowed: FanSet,
    eighths: u8,
) -> Outcome {
    let power = complete_power(context, wanted)?;
    let armed = context.fans()?.failsafe;
    let fans = FanSet::from_fn(|index| armed.contains(index) || slowed.contains(index));
    context.send(&[Command::FanFailSafe { fans, eighths }])?;
    if context.fans()?.failsafe == fans {
        context.send(&[Command::FanPower(power)])?;
        // A module that restarted just now has forgotten the fail-safe, and may have taken a repeat of the power.
        if context.fans()?.failsafe == fans {
            return Ok(());
        }
        context.send(&[Command::FanPower(FULL_POWER)])?;
    }
    Err(Failure::Failed(
        "the module did not keep its fail-safe armed, so no fan was left slowed: try again".into(),
    ))
}
