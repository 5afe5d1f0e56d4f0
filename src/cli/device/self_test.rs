//! A walk through everything that a module has, ending in a report.
//!
//! It writes no flash, slows no fan and leaves the host's power lines alone. With no terminal it
//! does only what needs nobody to look or to press a key.

use std::ops::ControlFlow;
use std::time::Duration;

use serde_json::json;

use super::context::Context;
use super::lights::set_leds;
use super::patch::Patch;
use super::plan::{Plan, takes_controls};
use super::read_back::{self, SavedScreen};
use super::values::list;
use super::{keys, memory, status};
use crate::cli::probe::describe::{fan_lines, identity_json, probe_lines, unsupported_line};
use crate::cli::{Failure, Outcome};
use crate::panel::survey::Survey;
use crate::protocol::command::{Code, Command};
use crate::protocol::control::Control;
use crate::protocol::keys::{KeyEvent, KeySet};
use crate::protocol::model::Spec;
use crate::protocol::screen::{Glyph, LEDS, Led};
use crate::protocol::units::{Percent, Temperature};

const PINGS: u8 = 20;
const KEY_TIME: Duration = Duration::from_secs(30);
const SAMPLE_TEXT: [&str; 4] = [
    "faceplate ✓ 25°C",
    "0123456789ABCDEF",
    "abcdefghijklmnopqrst",
    "[]{}<>()$@_|\\~^#%&*+",
];

struct Check {
    /// Programs read it in the JSON report, so it never changes.
    name: &'static str,
    /// What people read.
    label: &'static str,
    applies_to: fn(&Spec) -> bool,
    needs_user: bool,
    run: fn(&mut Context<'_>) -> Result<Finding, Failure>,
}

const CHECKS: [Check; 8] = [
    Check {
        name: "link",
        label: "link",
        applies_to: |spec| spec.has(Code::Ping),
        needs_user: false,
        run: check_link,
    },
    Check {
        name: "memory",
        label: "memory",
        applies_to: memory::is_readable,
        needs_user: false,
        run: check_memory,
    },
    Check {
        name: "glass",
        label: "screen",
        applies_to: |_| true,
        needs_user: true,
        run: check_screen,
    },
    Check {
        name: "backlight",
        label: "backlight",
        applies_to: |_| true,
        needs_user: true,
        run: check_backlight,
    },
    Check {
        name: "keys",
        label: "keys",
        applies_to: Spec::has_keypad,
        needs_user: true,
        run: check_keys,
    },
    Check {
        name: "leds",
        label: "leds",
        applies_to: |spec| spec.leds,
        needs_user: true,
        run: check_leds,
    },
    Check {
        name: "probes",
        label: "probes",
        applies_to: Spec::has_probes,
        needs_user: false,
        run: check_probes,
    },
    Check {
        name: "fans",
        label: "fans",
        applies_to: Spec::has_fans,
        needs_user: false,
        run: check_fans,
    },
];

/// From the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Ok,
    /// It was not found out.
    Skipped,
    Failed,
}

impl Verdict {
    fn of(passed: bool) -> Self {
        if passed { Self::Ok } else { Self::Failed }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Skipped => "skipped",
            Self::Failed => "failed",
        }
    }
}

struct Finding {
    verdict: Verdict,
    details: Vec<String>,
}

impl Finding {
    fn new(verdict: Verdict, detail: impl Into<String>) -> Self {
        Self {
            verdict,
            details: vec![detail.into()],
        }
    }
}

pub(super) fn plan() -> Plan<'static> {
    Plan::new(run)
}

/// Such as `Linux 6.12.0 on x86_64`.
pub(super) fn system_description() -> String {
    let kernel = nix::sys::utsname::uname().map(|kernel| {
        format!(
            "{} {}",
            kernel.sysname().display(),
            kernel.release().display()
        )
    });
    format!(
        "{} on {}",
        kernel.unwrap_or_default(),
        std::env::consts::ARCH
    )
}

fn run(context: &mut Context<'_>) -> Outcome {
    let spec = context.spec();
    let identity = context.session.identity().clone();
    if context.user.is_present() {
        context.user.tell(&format!(
            "Testing the {identity}. Answer y or n, or press Enter to skip."
        ));
    }
    let mut settings = Default::default();
    if status::is_readable(spec) {
        // The link's check says so if the module does not answer.
        settings = status::read(context).unwrap_or_default();
    }
    let settings = status::fields(&settings);

    let version = env!("CARGO_PKG_VERSION");
    let system = system_description();
    let mut lines = vec![
        format!("faceplate {version} self-test, {system}"),
        identity.to_string(),
    ];
    lines.extend(unsupported_line(spec));
    lines.push(String::new());
    let mut checks = Vec::new();
    let mut failed = Vec::new();
    for check in CHECKS.iter().filter(|check| (check.applies_to)(spec)) {
        let Finding { verdict, details } = run_check(context, check)?;
        let mut heading = format!("{:<10} {}", check.label, verdict.name());
        for detail in &details {
            lines.push(format!("{heading:<19} {detail}"));
            heading.clear();
        }
        checks.push(json!({ "name": check.name, "result": verdict.name(), "details": details }));
        if verdict == Verdict::Failed {
            failed.push(check.label);
        }
    }
    if status::is_readable(spec) {
        lines.push(String::new());
        lines.extend(status::field_lines(&settings));
    }
    let report = json!({
        "faceplate": version,
        "system": system,
        "module": identity_json(&identity),
        "checks": checks,
        "status": status::fields_json(&settings),
    });
    context.show(&report, lines)?;

    if !failed.is_empty() {
        Err(Failure::Failed(format!(
            "the self-test failed: {}",
            list(failed)
        )))
    } else if context.user.has_interrupted() {
        Err(Failure::Failed("the self-test was interrupted".into()))
    } else {
        Ok(())
    }
}

fn run_check(context: &mut Context<'_>, check: &Check) -> Result<Finding, Failure> {
    if context.user.has_interrupted() {
        return Ok(Finding::new(Verdict::Skipped, "interrupted"));
    }
    if check.needs_user && !context.user.is_present() {
        return Ok(Finding::new(Verdict::Skipped, "needs a terminal"));
    }
    match (check.run)(context) {
        Err(Failure::Failed(why) | Failure::Usage(why)) => Ok(Finding::new(Verdict::Failed, why)),
        other => other,
    }
}

fn ask(context: &mut Context<'_>, question: &str) -> Verdict {
    if !context.user.is_present() || context.user.has_interrupted() {
        return Verdict::Skipped;
    }
    let answer = context.user.ask(&format!("{question} [y/n]"));
    answer.map_or(Verdict::Skipped, Verdict::of)
}

/// The user's answers about several things, as one finding.
fn combine(answers: &[(&str, Verdict)]) -> Finding {
    let describe = |(what, verdict): &(&str, Verdict)| match verdict {
        Verdict::Ok => format!("{what} right"),
        Verdict::Skipped => format!("{what} not checked"),
        Verdict::Failed => format!("{what} wrong"),
    };
    let worst = answers.iter().map(|(_, verdict)| *verdict).max();
    Finding::new(
        worst.unwrap_or(Verdict::Skipped),
        list(answers.iter().map(describe)),
    )
}

fn check_link(context: &mut Context<'_>) -> Result<Finding, Failure> {
    let earlier_timeouts = context.session.timeouts();
    let mut slowest = Duration::ZERO;
    for round in 0..PINGS {
        let data = (0..16u8)
            .map(|index| index.wrapping_mul(37) ^ round)
            .collect();
        let start = context.session.now();
        context.send(&[Command::Ping(data)])?;
        slowest = slowest.max(context.session.now() - start);
    }
    let lost = context.session.timeouts() - earlier_timeouts;
    let detail = format!(
        "{PINGS} pings, {lost} time-outs, slowest {} ms",
        slowest.as_millis()
    );
    Ok(Finding::new(Verdict::of(lost == 0), detail))
}

fn check_memory(context: &mut Context<'_>) -> Result<Finding, Failure> {
    let spec = context.spec();
    if memory::read_row(context, 0)?.is_none() {
        return Ok(Finding::new(
            Verdict::Skipped,
            "the firmware refuses to read it",
        ));
    }
    // A wrong read is no fault on 3.3 V, or where the command for it is only a guess.
    let if_wrong = if spec.runs_on_low_voltage || spec.is_inferred(Code::ReadMemory) {
        Verdict::Skipped
    } else {
        Verdict::Failed
    };
    if !read_back::is_consistent(context)? {
        let mut detail = "two reads of the same cells differ".to_owned();
        if spec.runs_on_low_voltage {
            detail += ", as is normal on 3.3 V";
        }
        return Ok(Finding::new(if_wrong, detail));
    }
    let saved = SavedScreen::take(context)?;
    let finding = match (&saved.rows, &saved.glyphs) {
        (Some(_), Some(_)) => {
            Finding::new(Verdict::Ok, "every cell and glyph reads back as written")
        }
        (Some(_), None) => Finding::new(
            if_wrong,
            "the glyphs do not read back, so they were cleared",
        ),
        (None, Some(_)) => Finding::new(if_wrong, "the text does not read back, so it was cleared"),
        (None, None) => Finding::new(if_wrong, "nothing reads back, so the screen was cleared"),
    };
    saved.into_patch(context).draw(context)?;
    Ok(finding)
}

/// What cannot be read back is left clear.
fn check_screen(context: &mut Context<'_>) -> Result<Finding, Failure> {
    if takes_controls(context.spec()) {
        context
            .session
            .send(&[Control::Clear, Control::ShowDisplay(true)])?;
    }
    let saved = SavedScreen::take(context)?;
    let finding = show_patterns(context);
    saved.into_patch(context).draw(context)?;
    finding
}

fn show_patterns(context: &mut Context<'_>) -> Result<Finding, Failure> {
    let spec = context.spec();
    if spec.live_slots > 0 {
        context
            .user
            .tell("If live readings are set up, they will show through the patterns.");
    }
    // A glyph, as some ROMs' own block leaves out a row or a column of pixels.
    let mut solid = Patch {
        rows: vec![vec![0; spec.size.columns]; spec.size.rows],
        ..Patch::default()
    };
    solid.glyphs[0] = Some(Glyph::solid(spec.cell_width));
    solid.draw(context)?;
    let pixels = ask(
        context,
        "Is every cell a solid block, with no pixel missing?",
    );

    let sample = Patch::of_text(&SAMPLE_TEXT[..spec.size.rows], spec)?;
    sample.fill_screen(spec).draw(context)?;
    let text = ask(
        context,
        &format!("Does the top row read \"{}\"?", SAMPLE_TEXT[0]),
    );
    Ok(combine(&[("pixels", pixels), ("text", text)]))
}

/// A backlight that cannot be read back is left on.
fn check_backlight(context: &mut Context<'_>) -> Result<Finding, Failure> {
    let spec = context.spec();
    let mut restore = None;
    if status::is_readable(spec) {
        restore = status::read_proven(context)?.and_then(|found| status::backlight_of(&found));
    }
    let mut answers = Vec::new();
    for (name, lcd) in [("off", Percent::ZERO), ("on", Percent::FULL)] {
        let command = Command::Backlight { lcd, keypad: None };
        Plan::in_dialect(spec, [command], [Control::Backlight(lcd)])?.carry_out(context)?;
        answers.push((name, ask(context, &format!("Is the backlight {name}?"))));
    }
    context.send(restore.as_slice())?;
    Ok(combine(&answers))
}

fn check_keys(context: &mut Context<'_>) -> Result<Finding, Failure> {
    let all = context.spec().key_set();
    let mut missing = all;
    let invitation = format!(
        "Tap each of the {} keys briefly, within {} s.",
        all.iter().count(),
        KEY_TIME.as_secs()
    );
    keys::watch(context, &invitation, KEY_TIME, |context, event| {
        if let KeyEvent::Released(key) = event {
            missing.set(key, false);
            context.user.tell(&format!(
                "  {key} works; still to tap: {}",
                list(missing.iter())
            ));
        }
        if missing == KeySet::NONE {
            return Ok(ControlFlow::Break(()));
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(if missing == KeySet::NONE {
        Finding::new(Verdict::Ok, list(all.iter()))
    } else if context.user.has_interrupted() {
        Finding::new(Verdict::Skipped, "interrupted")
    } else {
        Finding::new(
            Verdict::Failed,
            format!("not seen: {}", list(missing.iter())),
        )
    })
}

fn check_leds(context: &mut Context<'_>) -> Result<Finding, Failure> {
    let mut answers = Vec::new();
    for (name, led) in [("green", Led::GREEN), ("red", Led::RED), ("off", Led::OFF)] {
        context.send(&set_leds(0..LEDS, led))?;
        answers.push((name, ask(context, &format!("Are all four LEDs {name}?"))));
    }
    Ok(combine(&answers))
}

fn check_probes(context: &mut Context<'_>) -> Result<Finding, Failure> {
    let survey = Survey::take(&mut context.session)?;
    let thermometers = survey
        .devices
        .iter()
        .filter(|device| device.id.is_thermometer());
    let worst = thermometers
        .map(|probe| Verdict::of(probe.temperature.is_some_and(Temperature::is_measurable)))
        .max();
    let finding = Finding {
        verdict: worst.unwrap_or(Verdict::Skipped),
        details: probe_lines(&survey),
    };
    let question = "Is every probe that you connected listed, and plausible?";
    Ok(review(context, finding, question))
}

fn check_fans(context: &mut Context<'_>) -> Result<Finding, Failure> {
    let survey = Survey::take(&mut context.session)?;
    // An empty header and a dead fan look alike, so only the user can pass them.
    let all_reported = survey.fans.iter().all(|fan| fan.tach.is_some());
    let finding = Finding {
        verdict: if all_reported {
            Verdict::Skipped
        } else {
            Verdict::Failed
        },
        details: fan_lines(&survey),
    };
    Ok(review(
        context,
        finding,
        "Does every fan that you connected show a speed?",
    ))
}

/// Lets the user overrule anything but a failure.
fn review(context: &mut Context<'_>, finding: Finding, question: &str) -> Finding {
    if finding.verdict == Verdict::Failed || !context.user.is_present() {
        return finding;
    }
    context.user.tell(&finding.details.join("\n"));
    match ask(context, question) {
        Verdict::Skipped => finding,
        verdict => Finding { verdict, ..finding },
    }
}
