//! `unit:nginx.service`: the systemd units that have failed.

use std::time::Duration;

use crate::health::finding::{Finding, counted, first_that_fits, name_and_fault};
use crate::health::host::ProgramError;
use crate::health::job::{Context, Outcome};
use crate::health::settings::Kind;

pub(super) const TIMEOUT: Duration = Duration::from_secs(10);
const PROGRAM: &str = "systemctl";
/// Starting a program costs more than all the other checks together.
const ROUNDS_BETWEEN_RUNS: u64 = 3;
const ROUNDS_BETWEEN_RUNS_WITHOUT_SYSTEMD: u64 = 360;
/// A socket that starts a unit for each connection can leave thousands. The rest share one alert.
const MAX_UNITS: usize = 32;

pub(super) fn check(context: &Context, id: &str) -> Outcome {
    let Context { host, history, .. } = context;
    if !context.is_every(ROUNDS_BETWEEN_RUNS) {
        return Outcome::Skipped;
    }
    // In a container, `systemctl` may reach the host's systemd although that folder is not there.
    let has_systemd =
        history.working_programs.get(PROGRAM).is_some() || host.exists("run/systemd/system");
    if !has_systemd && !context.is_every(ROUNDS_BETWEEN_RUNS_WITHOUT_SYSTEMD) {
        return Outcome::Skipped;
    }
    let argv = [
        PROGRAM,
        "--failed",
        "--plain",
        "--no-legend",
        "--no-pager",
        "--full",
    ];
    let why = match host.run(&argv, TIMEOUT) {
        // In a chroot it succeeds, and says that it did nothing.
        Ok(output) if output.succeeded && !output.stderr.contains("chroot") => {
            history.working_programs.set(PROGRAM, ());
            return Outcome::Findings(evaluate(context, id, &output.stdout));
        }
        Err(error @ ProgramError::TimedOut) => error.to_string(),
        _ if !has_systemd => return Outcome::ABSENT,
        Ok(output) => output.error_message().to_owned(),
        Err(error) => error.to_string(),
    };
    Finding::unknown(id, format!("systemctl failed: {why}"))
        .with_detail(
            "This user must be able to run `systemctl --failed`, which needs D-Bus. Install dbus.",
        )
        .into()
}

/// From `nginx.service loaded failed failed A web server`, which older versions begin with a
/// bullet.
fn failed_unit(row: &str) -> Option<&str> {
    let mut words = row
        .split_whitespace()
        .skip_while(|word| !word.contains('.'));
    let name = words.next()?;
    (words.nth(1)? == "failed").then_some(name)
}

fn evaluate(context: &Context, id: &str, listing: &str) -> Vec<Finding> {
    let mut units: Vec<&str> = listing.lines().filter_map(failed_unit).collect();
    units.retain(|unit| !context.settings.ignores(&Kind::Unit.id(unit)));
    let finding = |unit: &&str| {
        let text = first_that_fits([
            format!("{unit} failed"),
            name_and_fault(unit.trim_end_matches(".service"), "failed"),
        ]);
        Finding::warning(&Kind::Unit.id(unit), text).with_detail(format!(
            "See `systemctl status {unit}`. Restart it, or clear it with `systemctl reset-failed`."
        ))
    };
    let mut findings: Vec<Finding> = units.iter().take(MAX_UNITS).map(finding).collect();
    findings.push(match units.len() {
        0 => Finding::ok(id, "No failed units"),
        1..=MAX_UNITS => Finding::ok(id, "No other failed units"),
        count => {
            let rest = counted((count - MAX_UNITS) as u64, "more unit");
            Finding::warning(id, format!("{rest} failed")).with_detail("See `systemctl --failed`.")
        }
    });
    findings
}
