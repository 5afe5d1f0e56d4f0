//! Storing the power-on state.
//!
//! A module stores everything at once, including what a daemon or an experiment left behind. So for
//! the moment of the store, fans, lights and keys are set as the factory has them, unless the user
//! asks to keep them.

use clap::ValueEnum;

use super::context::{Context, TemporaryChange};
use super::fans::{FULL_POWER, raise_and_prove};
use super::lights::set_leds;
use super::live::{self, LiveReadings};
use super::patch::Patch;
use super::plan::{Plan, Planned, takes_controls};
use super::values::list;
use super::{memory, read_back, status};
use crate::cli::{Failure, Outcome};
use crate::protocol::command::Command;
use crate::protocol::control::{Configuration, Control};
use crate::protocol::model::{Dialect, Spec};
use crate::protocol::reply::FanState;
use crate::protocol::screen::{CursorStyle, LEDS, Led};
use crate::protocol::units::Percent;

const MISREADS: &str = "the module misreads its own screen, as a CFA533 on 3.3 V does";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Keep {
    /// Their present power, not full power. No fail-safe is armed at power-on
    Fans,
    /// Its present level, not 100%
    Backlight,
    /// Muted keys stay muted
    Keys,
    /// Their present colours, not off
    Leds,
    /// A CFA632's or CFA634's present wrap and scroll, not both on
    Wrap,
}

#[derive(clap::Args)]
pub(super) struct Store {
    /// What to store as it is now, rather than as the factory has it
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    keep: Vec<Keep>,
}

/// What has been done, or is to be done, to keep leftovers out of the store.
#[derive(Default)]
struct Preparation {
    changes: Vec<TemporaryChange>,
    /// How the fans were before they were raised.
    slowed_fans: Option<FanState>,
    notes: Vec<&'static str>,
}

impl Store {
    pub(super) fn plan(&self) -> Plan<'_> {
        let plan = Plan::new(|context| {
            if context.spec().runs_on_low_voltage && !read_back::is_consistent(context)? {
                context
                    .user
                    .tell(&format!("The stored screen will be garbled: {MISREADS}."));
            }
            self.store(context)
        });
        plan.with_risk(self.risk("the present screen"))
    }

    fn keeps(&self, what: Keep) -> bool {
        self.keep.contains(&what)
    }

    fn risk(&self, screen: &str) -> String {
        let fans = if self.keeps(Keep::Fans) {
            "Slowed fans will be slow from every power-on, with no fail-safe."
        } else {
            "Any fans are stored at full power."
        };
        format!(
            "This writes the module's flash. At power-on it will have {screen}, and the present \
             contrast, baud rate or I²C address, and any ATX and GPIO settings.\n{fans}"
        )
    }

    fn store(&self, context: &mut Context<'_>) -> Outcome {
        if takes_controls(context.spec()) {
            return self.store_with_controls(context);
        }
        let preparation = self.prepare(context)?;
        let stored =
            context.with_changes(&preparation.changes, |context| self.write_flash(context));
        let restored = match preparation.slowed_fans {
            Some(found) => slow_fans_again(context, found),
            None => Ok(()),
        };
        context.user.tell(&format!(
            "Stored for power-on:\n  {}\n{}",
            stored?.join("\n  "),
            preparation.notes.join("\n")
        ));
        restored
    }

    fn prepare(&self, context: &mut Context<'_>) -> Result<Preparation, Failure> {
        let spec = context.spec();
        let mut preparation = Preparation::default();
        let Preparation { changes, notes, .. } = &mut preparation;
        let found = status::read_proven(context)?.unwrap_or_default();

        if !self.keeps(Keep::Backlight) {
            let mut levels = found.backlight.iter().chain(&found.keypad_light);
            match status::backlight_of(&found) {
                Some(undo) if spec.keypad_light == found.keypad_light.is_some() => {
                    if levels.any(|&level| level < 100) {
                        let apply = status::full_backlight();
                        changes.push(TemporaryChange { apply, undo });
                        notes.push(
                            "The backlight was raised before storing (see `--keep backlight`).",
                        );
                    }
                }
                _ => {
                    context.send(&[status::full_backlight()])?;
                    notes.push("The backlight was set to 100% (see `--keep backlight`).");
                }
            }
        }
        if !self.keeps(Keep::Keys) && spec.dialect == Dialect::Packets {
            if let Some(change) = status::unmute_keys(spec, &found) {
                changes.push(change);
                notes.push("All keys were set to be reported before storing (see `--keep keys`).");
            } else if found.key_presses.is_none() {
                context.send(&[status::report_all_keys(spec)])?;
                notes.push("All keys were set to be reported (see `--keep keys`).");
            }
        }
        if !self.keeps(Keep::Leds) && spec.leds {
            context.send(&set_leds(0..LEDS, Led::OFF))?;
            notes.push("The LEDs were switched off (see `--keep leds`).");
        }
        if !self.keeps(Keep::Fans) && spec.has_fans() {
            let fans = context.fans()?;
            if fans.power != FULL_POWER {
                if !raise_and_prove(context)? {
                    return Err(Failure::Failed(
                        "the fans were set to full power, but the module does not read that back, \
                         so nothing was stored: add `--keep fans` to store them as they are"
                            .into(),
                    ));
                }
                notes
                    .push("The fans were raised to full power before storing (see `--keep fans`).");
                preparation.slowed_fans = Some(fans);
            }
        }
        Ok(preparation)
    }

    /// Returns what was stored, as far as the module can tell it.
    fn write_flash(&self, context: &mut Context<'_>) -> Result<Vec<String>, Failure> {
        let mut stored = status::fields(&status::read(context)?);
        stored.retain(|field| !matches!(field.name, "probe_reports" | "fan_reports" | "watchdog"));
        let mut lines = status::field_lines(&stored);
        if let Some(baud) = context.session.identity().baud {
            lines.push(format!("{:<16} {baud}", "baud"));
        }
        if context.spec().has_fans() {
            let power = context.fans()?.power;
            if power != FULL_POWER && !self.keeps(Keep::Fans) {
                return Err(Failure::Failed(
                    "the fans did not stay at full power, so nothing was stored".into(),
                ));
            }
            lines.push(format!("{:<16} {}", "fan power", list(power)));
        }
        // A module refuses it when what it wrote does not read back.
        match context.session.try_ask(&Command::StoreBootState)? {
            Some(_) => Ok(lines),
            None => Err(Failure::Failed(
                "the module could not verify its flash, so its power-on state is now undefined, \
                 fans and ATX included: run this again before it restarts"
                    .into(),
            )),
        }
    }

    /// Such a module cannot be read, so what is changed for the store stays changed.
    fn store_with_controls(&self, context: &mut Context<'_>) -> Outcome {
        let mut controls = Vec::new();
        let mut note =
            "Sent the command to store the settings. This model cannot confirm it.".to_owned();
        if !self.keeps(Keep::Backlight) {
            controls.push(Control::Backlight(Percent::FULL));
            note += "\nThe backlight was set to 100% (see `--keep backlight`).";
        }
        if !self.keeps(Keep::Wrap) {
            controls.extend([Control::Wrap(true), Control::Scroll(true)]);
            note += "\nWrap and scroll were switched on (see `--keep wrap`).";
        }
        controls.push(Control::Configure(Configuration::Save));
        context.session.send(&controls)?;
        context.user.tell(&note);
        Ok(())
    }
}

/// Only under the same fail-safe as before, which a restart of the module would have disarmed.
fn slow_fans_again(context: &mut Context<'_>, found: FanState) -> Outcome {
    if context.fans()?.failsafe == found.failsafe {
        context.send(&[Command::FanPower(found.power)])?;
    }
    Ok(())
}

#[derive(clap::Args)]
pub(super) struct BootScreen {
    /// One for each row
    #[arg(required = true, value_name = "LINE")]
    lines: Vec<String>,
    #[command(flatten)]
    readings: LiveReadings,
    #[command(flatten)]
    store: Store,
}

impl BootScreen {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        let screen = Patch::of_text(&self.lines, spec)?.fill_screen(spec);
        self.readings.check(spec)?;
        let plan = Plan::new(move |context| {
            let live_slots = self.readings.commands(context, 0)?;
            draw_boot_screen(context, &screen)?;
            context.send(&live_slots)?;
            self.store.store(context)
        });
        Ok(plan.with_risk(self.store.risk("this screen")))
    }
}

fn draw_boot_screen(context: &mut Context<'_>, screen: &Patch) -> Outcome {
    let spec = context.spec();
    if takes_controls(spec) {
        context.session.send(&[
            Control::Clear,
            Control::ShowDisplay(true),
            Control::CursorStyle(CursorStyle::Hidden),
            Control::Configure(Configuration::UserBootScreen(true)),
        ])?;
        return screen.draw(context);
    }
    // The module stores what it reads from its LCD, and not what it was sent.
    let would_store_garbage = || {
        Failure::Failed(format!(
            "{MISREADS}, and would store garbage: run it on 5 V for this"
        ))
    };
    if spec.runs_on_low_voltage && !read_back::is_consistent(context)? {
        return Err(would_store_garbage());
    }
    context.send_if_accepted(&live::switch_off(0..spec.live_slots))?;
    context.send(&[Command::Clear, Command::CursorStyle(CursorStyle::Hidden)])?;
    screen.draw(context)?;
    if spec.runs_on_low_voltage
        && memory::read_rows(context)?.is_some_and(|rows| rows != screen.rows)
    {
        return Err(would_store_garbage());
    }
    Ok(())
}
