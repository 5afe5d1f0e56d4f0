//! `zfs:tank`: the state of each ZFS pool, from `/proc/spl` on Linux and from `zpool` elsewhere.

use std::time::Duration;

use crate::health::finding::{Finding, name_and_fault};
use crate::health::job::{Context, Job, Outcome};
use crate::health::settings::Kind;

pub(super) const TIMEOUT: Duration = Duration::from_secs(10);
const POOLS: &str = "proc/spl/kstat/zfs";
const ROUNDS_BETWEEN_ZPOOL_RUNS: u64 = 3;

pub(super) fn check(context: &Context, id: &str) -> Outcome {
    let host = &context.host;
    let names = match host.list(POOLS) {
        Ok(names) => names,
        Err(error) => return Finding::unreadable(id, POOLS, &error).into(),
    };
    if names.is_empty() {
        // Without the driver, `zpool` would try to load it.
        return if host.exists("dev/zfs") {
            ask_zpool(context, id)
        } else {
            Outcome::ABSENT
        };
    }
    // Beside a folder for each pool are the driver's own files. `$import` is a pool that is being
    // looked at.
    let is_pool =
        |name: &String| !name.starts_with('$') && host.root().join(POOLS).join(name).is_dir();
    let job = |pool: String| {
        Job::new(Kind::Zfs.id(&pool), move |context, id| {
            read_pool(context, id, &pool)
        })
    };
    Outcome::Jobs(names.into_iter().filter(is_pool).map(job).collect())
}

fn read_pool(context: &Context, id: &str, pool: &str) -> Finding {
    let path = format!("{POOLS}/{pool}/state");
    match context.host.read(&path) {
        Ok(Some(state)) => evaluate(pool, state.trim()),
        Ok(None) => Finding::unknown(id, format!("{pool} has no state file: needs OpenZFS 0.8")),
        Err(error) => Finding::unreadable(id, &path, &error),
    }
}

fn ask_zpool(context: &Context, id: &str) -> Outcome {
    if !context.is_every(ROUNDS_BETWEEN_ZPOOL_RUNS) {
        return Outcome::Skipped;
    }
    let argv = ["zpool", "list", "-H", "-o", "name,health"];
    let why = match context.host.run(&argv, TIMEOUT) {
        Ok(output) if output.succeeded => {
            let rows = output.stdout.lines().filter_map(|row| row.split_once('\t'));
            let findings = rows.map(|(pool, state)| evaluate(pool, state.trim()));
            return Outcome::Findings(findings.collect());
        }
        Ok(output) => output.error_message().to_owned(),
        Err(error) => error.to_string(),
    };
    Finding::unknown(id, format!("Cannot run zpool: {why}"))
        .with_detail("Install the ZFS tools, and allow this user to run `zpool list`.")
        .into()
}

fn evaluate(pool: &str, state: &str) -> Finding {
    let id = Kind::Zfs.id(pool);
    let text = name_and_fault(&format!("Pool {pool}"), state);
    match state {
        "ONLINE" => Finding::ok(&id, text),
        "" | "TRANSITIONING" => {
            Finding::unknown(&id, format!("Pool {pool} is being imported or exported"))
        }
        _ => Finding::critical(&id, text)
            .with_detail(format!("`zpool status {pool}` names the device.")),
    }
}
