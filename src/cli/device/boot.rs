//! Storing the power-on state.
//!
//! A module stores everything at once, including what a daemon or an experiment left behind. So fans, lights and
//! keys are made as the factory has them for the moment of the store, unless the owner asks to keep them.

use clap::ValueEnum;

use super::context::Context;
use super::info::{field_lines, fields};
use super::keys::unmuting;
use super::lights::{backlight, backlight_of, leds};
use super::live::{Readings, switch_off};
use super::plan::{Plan, Planned, takes_controls};
use super::text::{Patch, reads_back};
use super::values::list;
use crate::cli::{Failure, Outcome};
use crate::protocol::command::Command;
use crate::protocol::control::{Configuration, Control};
use crate::protocol::model::Spec;
use crate::protocol::screen::{CursorStyle, LEDS, Led};
use crate::protocol::units::{FANS, Percent};

const FULL_POWER: [Percent; FANS] = [Percent::FULL; FANS];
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
    /// A CFA634's present wrap and scroll, not both on
    Wrap,
}

#[derive(clap::Args)]
pub(super) struct Store {
    /// What to store as it is now, rather than as the factory has it
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    keep: Vec<Keep>,
}

impl Store {
    pub(super) fn plan(&self) -> Plan<'_> {
        Plan::new(|context| {
            if !takes_controls(context.spec()) && !reads_back(context)? {
                context
                    .owner
                    .tell(&format!("The stored screen will be garbled: {MISREADS}."));
            }
            self.store(context)
        })
        .risking(self.risk("the present screen"))
    }

    fn keeps(&self, what: Keep) -> bool {
        self.keep.contains(&what)
    }

    fn risk(&self, screen: &str) -> String {
        let fans = match self.keeps(Keep::Fans) {
            true => "Slowed fans will be slow from every power-on, with no fail-safe.",
            false => "Any fans are stored at full power.",
        };
        format!(
            "This writes the module's flash. At power-on it will have {screen}, and the present contrast, \
             link and any ATX and GPIO settings.\n{fans}"
        )
    }

    fn store(&self, context: &mut Context<'_>) -> Outcome {
        if takes_controls(context.spec()) {
            return self.save(context);
        }
        let (spec, status) = (context.spec(), context.status()?);
        let mut changes = Vec::new();
        let mut notes = Vec::new();
        let mut note =
            |what: &str, word: &str| notes.push(format!("{what} (see `--keep {word}`)."));
        let is_dim = [status.backlight, status.keypad_light]
            .iter()
            .flatten()
            .any(|&level| level < 100);
        match backlight_of(&status) {
            _ if self.keeps(Keep::Backlight) => {}
            Some(found) if is_dim => {
                changes.push([backlight(Percent::FULL), found]);
                note("The backlight was raised for the store", "backlight");
            }
            Some(_) => {}
            None => {
                context.send(&[backlight(Percent::FULL)])?;
                note("The backlight was set to 100%", "backlight");
            }
        }
        if let Some(change) = unmuting(&status).filter(|_| !self.keeps(Keep::Keys)) {
            changes.push(change);
            note("The keys were unmuted for the store", "keys");
        }
        if spec.leds && !self.keeps(Keep::Leds) {
            context.send(&leds(0..LEDS, Led::OFF))?;
            note("The LEDs were switched off", "leds");
        }
        let found = spec.has_fans().then(|| context.fans()).transpose()?;
        let slowed = found.filter(|found| found.power != FULL_POWER && !self.keeps(Keep::Fans));
        if slowed.is_some() {
            context.send(&[Command::FanPower(FULL_POWER)])?;
            note("The fans were raised to full power for the store", "fans");
        }
        let stored = context.meanwhile(&changes, |context| self.write_flash(context));
        // They are slowed again only under the same fail-safe, which a restart would have disarmed.
        let restored = slowed.map_or(Ok(()), |found| {
            match context.fans()?.failsafe == found.failsafe {
                true => context.send(&[Command::FanPower(found.power)]),
                false => Ok(()),
            }
        });
        let lines = stored?;
        context.owner.tell(&format!(
            "Stored for power-on:\n  {}\n{}",
            lines.join("\n  "),
            notes.join("\n")
        ));
        restored
    }

    /// Returns what was stored, as far as the module can tell it.
    fn write_flash(&self, context: &mut Context<'_>) -> Result<Vec<String>, Failure> {
        let mut stored = fields(&context.status()?);
        stored.retain(|(name, _)| !matches!(*name, "probe_reports" | "fan_reports" | "watchdog"));
        let mut lines = field_lines(&stored);
        lines.extend(
            context
                .session
                .identity()
                .baud
                .map(|baud| format!("{:<16} {baud}", "baud")),
        );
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
                "the module could not verify its flash, so its power-on state is now undefined, fans and ATX \
                 included: run this again before it restarts"
                    .into(),
            )),
        }
    }

    /// A CFA634 cannot be read, so what is changed for the store stays changed.
    fn save(&self, context: &mut Context<'_>) -> Outcome {
        let mut controls = Vec::new();
        let mut note = "Sent for the module to store. It cannot confirm that.".to_owned();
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
        context.owner.tell(&note);
        Ok(())
    }
}

#[derive(clap::Args)]
pub(super) struct BootScreen {
    /// One for each row
    #[arg(required = true, value_name = "LINE")]
    lines: Vec<String>,
    #[command(flatten)]
    readings: Readings,
    #[command(flatten)]
    store: Store,
}

impl BootScreen {
    pub(super) fn plan(&self, spec: &'static Spec) -> Planned<'_> {
        let screen = Patch::screen(&self.lines, spec)?;
        self.readings.check(spec)?;
        let plan = Plan::new(move |context| {
            let slots = self.readings.resolve(context, 0)?;
            if takes_controls(spec) {
                context.session.send(&[
                    Control::Clear,
                    Control::ShowDisplay(true),
                    Control::CursorStyle(CursorStyle::Hidden),
                    Control::Configure(Configuration::UserBootScreen(true)),
                ])?;
            } else if reads_back(context)? {
                context.send(&switch_off(0..spec.live_slots))?;
                context.send(&[Command::Clear, Command::CursorStyle(CursorStyle::Hidden)])?;
            } else {
                return Err(Failure::Failed(format!(
                    "{MISREADS}, and would store garbage: run it on 5 V for this"
                )));
            }
            screen.draw(context)?;
            context.send(&slots)?;
            self.store.store(context)
        });
        Ok(plan.risking(self.store.risk("this screen")))
    }
}
