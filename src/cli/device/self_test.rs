//! A walk through everything that a module has, ending in a report.
//!
//! It writes no flash, slows no fan and leaves the host's lines alone. With no terminal it does only what needs
//! no eyes or fingers, and can be undone.

use std::ops::ControlFlow;
use std::time::Duration;

use serde_json::json;

use super::context::Context;
use super::info::{field_lines, fields, fields_json};
use super::keys::watch;
use super::lights::{backlight, backlight_of, leds};
use super::plan::{Plan, takes_controls};
use super::text::{Patch, reads_back};
use super::values::list;
use crate::cli::probe::{fan_lines, identity_json, probe_lines};
use crate::cli::{Failure, Outcome};
use crate::panel::survey::Survey;
use crate::protocol::command::{Code, Command};
use crate::protocol::control::Control;
use crate::protocol::keys::{Key, KeyEvent, KeySet};
use crate::protocol::screen::{LEDS, Led};
use crate::protocol::units::Percent;

const PINGS: u8 = 20;
const KEY_TIME: Duration = Duration::from_secs(30);

/// Whether it passed, if that was found out, and what was seen.
struct Finding(Option<bool>, Vec<String>);

impl Finding {
    fn new(passed: Option<bool>, detail: impl Into<String>) -> Self {
        Self(passed, vec![detail.into()])
    }

    fn verdict(&self) -> &'static str {
        self.0
            .map_or("skipped", |passed| if passed { "ok" } else { "failed" })
    }
}

type Found = Result<Finding, Failure>;
type Step = fn(&mut Context<'_>) -> Found;

pub(super) fn plan() -> Plan<'static> {
    Plan::new(run)
}

fn run(context: &mut Context<'_>) -> Outcome {
    let (spec, identity) = (context.spec(), context.session.identity().clone());
    if context.owner.is_present() {
        context.owner.tell(&format!(
            "Testing the {identity}. Answer y or n, or press Enter to skip."
        ));
    }
    let status = spec
        .has(Code::ReadStatus)
        .then(|| context.status().ok())
        .flatten();
    let settings = fields(&status.unwrap_or_default());
    // The last field says whether a step is of no use without a person.
    let steps: [(&str, bool, Step, bool); 8] = [
        ("link", spec.has(Code::Ping), link, false),
        ("memory", spec.has(Code::ReadMemory), memory, false),
        ("glass", true, screen, true),
        ("backlight", true, light, true),
        ("keys", spec.keypad, keys, true),
        ("leds", spec.leds, colours, true),
        ("probes", spec.has_probes(), probes, false),
        ("fans", spec.has_fans(), fans, false),
    ];
    let mut findings = Vec::new();
    for (name, _, step, needs_owner) in steps.into_iter().filter(|step| step.1) {
        let finding = match () {
            () if context.owner.has_left() => Finding::new(None, "interrupted"),
            () if needs_owner && !context.owner.is_present() => {
                Finding::new(None, "needs a terminal")
            }
            () => match step(context) {
                Err(Failure::Failed(why) | Failure::Usage(why)) => Finding::new(Some(false), why),
                other => other?,
            },
        };
        findings.push((name, finding));
    }

    let kernel =
        nix::sys::utsname::uname().map(|name| name.release().to_string_lossy().into_owned());
    let system = format!(
        "Linux {} on {}",
        kernel.unwrap_or_default(),
        std::env::consts::ARCH
    );
    let version = env!("CARGO_PKG_VERSION");
    let mut lines = vec![
        format!("faceplate {version} self-test, {system}"),
        identity.to_string(),
        String::new(),
    ];
    for (name, finding) in &findings {
        for (index, detail) in finding.1.iter().enumerate() {
            let (name, verdict) = if index == 0 {
                (*name, finding.verdict())
            } else {
                ("", "")
            };
            lines.push(format!("{name:<10} {verdict:<8} {detail}"));
        }
    }
    lines.extend(
        status
            .map(|_| String::new())
            .into_iter()
            .chain(field_lines(&settings)),
    );
    let checks = findings.iter().map(
        |(name, found)| json!({ "name": name, "result": found.verdict(), "details": found.1 }),
    );
    let report = json!({
        "faceplate": version, "system": system, "module": identity_json(&identity),
        "checks": checks.collect::<Vec<_>>(), "status": fields_json(&settings),
    });
    context.show(&report, lines)?;
    let failed: Vec<_> = findings
        .iter()
        .filter(|(_, found)| found.0 == Some(false))
        .map(|(name, _)| name)
        .collect();
    match failed.is_empty() {
        false => Err(Failure::Failed(format!(
            "the self-test failed: {}",
            list(failed)
        ))),
        true if context.owner.has_left() => {
            Err(Failure::Failed("the self-test was interrupted".into()))
        }
        true => Ok(()),
    }
}

/// The owner's verdicts on several things, as one finding.
fn judged(answers: &[(&str, Option<bool>)]) -> Finding {
    let word = |answer: Option<bool>| {
        answer.map_or("not judged", |right| if right { "right" } else { "wrong" })
    };
    let passed = match answers.iter().any(|answer| answer.1 == Some(false)) {
        true => Some(false),
        false => answers
            .iter()
            .all(|answer| answer.1.is_some())
            .then_some(true),
    };
    Finding::new(
        passed,
        list(
            answers
                .iter()
                .map(|(what, answer)| format!("{what} {}", word(*answer))),
        ),
    )
}

fn confirm(context: &mut Context<'_>, question: &str) -> Option<bool> {
    let can_ask = context.owner.is_present() && !context.owner.has_left();
    can_ask
        .then(|| context.owner.ask(&format!("{question} [y/n]")))
        .flatten()
}

fn link(context: &mut Context<'_>) -> Found {
    let (before, mut slowest) = (context.session.timeouts(), Duration::ZERO);
    for round in 0..PINGS {
        let start = context.session.now();
        context.send(&[Command::Ping(
            (0..16u8)
                .map(|index| index.wrapping_mul(37) ^ round)
                .collect(),
        )])?;
        slowest = slowest.max(context.session.now() - start);
    }
    let lost = context.session.timeouts() - before;
    let detail = format!(
        "{PINGS} pings, {lost} time-outs, slowest {} ms",
        slowest.as_millis()
    );
    Ok(Finding::new(Some(lost == 0), detail))
}

/// Runs `work`, and puts the screen back. One that cannot be read is left clear.
fn borrowing_screen(context: &mut Context<'_>, work: Step) -> Found {
    let saved = reads_back(context)?
        .then(|| Patch::read(context))
        .transpose()?;
    let clear = |context: &mut Context<'_>| match takes_controls(context.spec()) {
        true => Ok(context
            .session
            .send(&[Control::Clear, Control::ShowDisplay(true)])?),
        false => context.send(&[Command::Clear]),
    };
    if saved.is_none() {
        clear(context)?;
    }
    let finding = work(context);
    match saved {
        Some(saved) => saved.draw(context)?,
        None => clear(context)?,
    }
    finding
}

fn memory(context: &mut Context<'_>) -> Found {
    if !reads_back(context)? {
        // Only a CFA533 has a supply that explains it.
        let passed = (!context.spec().enhanced).then_some(false);
        return Ok(Finding::new(
            passed,
            "two reads differ, which is normal only for a CFA533 on 3.3 V",
        ));
    }
    borrowing_screen(context, |context| {
        let pattern = sample(context)?;
        let cells = pattern.rows.concat();
        let mut wrong: Vec<_> = (0..cells.len()).collect();
        // A live slot may draw over the pattern, so each cell has only to be right once.
        for _ in 0..8 {
            pattern.draw(context)?;
            let read = Patch::read(context)?;
            if read.glyphs != pattern.glyphs {
                return Ok(Finding::new(
                    Some(false),
                    "the glyphs do not read back as written",
                ));
            }
            let codes = read.rows.concat();
            wrong.retain(|&cell| codes[cell] != cells[cell]);
            if wrong.is_empty() {
                return Ok(Finding::new(
                    Some(true),
                    "every cell and glyph reads back as written",
                ));
            }
        }
        Ok(Finding::new(
            Some(false),
            format!("{} cells do not read back as written", wrong.len()),
        ))
    })
}

fn sample(context: &Context<'_>) -> Result<Patch, Failure> {
    let lines = [
        "faceplate ✓ 25°C",
        "0123456789ABCDEF",
        "abcdefghijklmnopqrst",
        "[]{}<>()$@_|\\~^#%&*+",
    ];
    let lines: Vec<_> = lines
        .into_iter()
        .take(context.spec().size.rows)
        .map(String::from)
        .collect();
    Patch::screen(&lines, context.spec())
}

fn screen(context: &mut Context<'_>) -> Found {
    borrowing_screen(context, |context| {
        let spec = context.spec();
        if spec.live_slots > 0 {
            context
                .owner
                .tell("If live readings are set up, they will show through the patterns.");
        }
        Patch::screen(&vec!["█".repeat(spec.size.columns); spec.size.rows], spec)?.draw(context)?;
        let pixels = confirm(
            context,
            "Is every cell a solid block, with no pixel missing?",
        );
        sample(context)?.draw(context)?;
        let text = confirm(context, "Does the top row read \"faceplate ✓ 25°C\"?");
        Ok(judged(&[("pixels", pixels), ("text", text)]))
    })
}

fn light(context: &mut Context<'_>) -> Found {
    let mute = takes_controls(context.spec());
    let found = if mute {
        None
    } else {
        backlight_of(&context.status()?)
    };
    let mut answers = Vec::new();
    for (name, level) in [("off", Percent::ZERO), ("on", Percent::FULL)] {
        match mute {
            true => context.session.send(&[Control::Backlight(level)])?,
            false => context.send(&[backlight(level)])?,
        }
        answers.push((name, confirm(context, &format!("Is the backlight {name}?"))));
    }
    context.send(found.as_slice())?;
    Ok(judged(&answers))
}

fn keys(context: &mut Context<'_>) -> Found {
    let mut missing = KeySet::ALL;
    let invitation = format!(
        "Tap each of the six keys briefly, within {} s.",
        KEY_TIME.as_secs()
    );
    watch(context, &invitation, KEY_TIME, |context, event| {
        if let KeyEvent::Released(key) = event {
            missing.set(key, false);
            context.owner.tell(&format!(
                "  {key} works; still to tap: {}",
                list(missing.iter())
            ));
        }
        Ok(if missing == KeySet::NONE {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    })?;
    Ok(match missing {
        KeySet::NONE => Finding::new(Some(true), list(Key::ALL)),
        _ if context.owner.has_left() => Finding::new(None, "interrupted"),
        _ => Finding::new(Some(false), format!("not seen: {}", list(missing.iter()))),
    })
}

fn colours(context: &mut Context<'_>) -> Found {
    let mut answers = Vec::new();
    for (name, led) in [("green", Led::GREEN), ("red", Led::RED), ("off", Led::OFF)] {
        context.send(&leds(0..LEDS, led))?;
        answers.push((
            name,
            confirm(context, &format!("Are all four LEDs {name}?")),
        ));
    }
    Ok(judged(&answers))
}

fn probes(context: &mut Context<'_>) -> Found {
    let survey = Survey::take(&mut context.session)?;
    let thermometers: Vec<_> = survey
        .devices
        .iter()
        .filter(|device| device.id.is_thermometer())
        .collect();
    let all_read = (!thermometers.is_empty())
        .then(|| thermometers.iter().all(|probe| probe.temperature.is_some()));
    Ok(reviewed(
        context,
        all_read,
        probe_lines(&survey),
        "Is every probe that you connected listed, and plausible?",
    ))
}

fn fans(context: &mut Context<'_>) -> Found {
    let survey = Survey::take(&mut context.session)?;
    // An empty header and a dead fan look alike, so only the owner can tell.
    let measured = survey
        .fans
        .iter()
        .any(|fan| fan.tach.is_none())
        .then_some(false);
    Ok(reviewed(
        context,
        measured,
        fan_lines(&survey),
        "Does every fan that you connected show a speed?",
    ))
}

/// The owner may overrule anything but a failure.
fn reviewed(
    context: &mut Context<'_>,
    passed: Option<bool>,
    lines: Vec<String>,
    question: &str,
) -> Finding {
    if passed == Some(false) || !context.owner.is_present() {
        return Finding(passed, lines);
    }
    context.owner.tell(&lines.join("\n"));
    Finding(confirm(context, question).or(passed), lines)
}
