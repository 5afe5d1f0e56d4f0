//! The file in which the gatherer, which runs as root, leaves the state of the drives and the BMC.

use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::finding::Finding;
use super::history::DriveReading;
use super::host::Host;
use super::job::{Context, Outcome};
use super::settings::Kind;

/// Relative to the host's root. FreeBSD has no `/run`.
pub(super) const PATH: &str = if cfg!(target_os = "linux") {
    "run/faceplate.health/report.json"
} else {
    "var/run/faceplate.health/report.json"
};
pub(super) const VERSION: u32 = 1;
/// In seconds. The timer runs every 5 minutes, so this allows for three runs that fail.
pub(super) const MAX_AGE: u64 = 20 * 60;
/// With no file, the programs are run directly, about as often as the timer would run them.
const ROUNDS_BETWEEN_DIRECT_RUNS: u64 = 30;
/// How the gatherer is run on this system, in the words of messages.
pub(super) struct Gatherer {
    /// What runs it every 5 minutes.
    pub scheduler: &'static str,
    /// Advice for when it has never run, has stopped, and has left a damaged file.
    pub enable: &'static str,
    start: &'static str,
    run_now: &'static str,
    /// Where to see why it fails.
    log: &'static str,
}

pub(super) const GATHERER: Gatherer = if cfg!(target_os = "linux") {
    Gatherer {
        scheduler: "faceplate-health.timer",
        enable: "enable faceplate-health.timer",
        start: "start faceplate-health.timer",
        run_now: "run faceplate-health.service",
        log: "`systemctl status faceplate-health`",
    }
} else {
    Gatherer {
        scheduler: "/usr/local/etc/cron.d/faceplate",
        enable: "install cron.d/faceplate",
        start: "check that cron is running",
        run_now: "run `faceplate health --gather` as root",
        log: "/var/log/cron",
    }
};

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Handover {
    pub version: u32,
    /// When it was written, in seconds since 1970.
    pub time: u64,
    pub drives: Vec<Finding>,
    pub bmc: Vec<Finding>,
    /// For the gatherer's next run, which leaves sleeping and idle drives alone.
    pub drive_readings: BTreeMap<String, DriveReading>,
}

/// The part of the file that the daemon needs.
#[derive(Deserialize)]
struct Findings {
    version: u32,
    time: u64,
    drives: Vec<Finding>,
    bmc: Vec<Finding>,
}

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {error}. Run `faceplate health --gather` as root", path.display())]
pub(crate) struct WriteError {
    path: PathBuf,
    error: io::Error,
}

pub(super) fn read(host: &Host) -> io::Result<Option<Handover>> {
    let text = host.read(PATH)?;
    Ok(text.map(|text| serde_json::from_str(&text)).transpose()?)
}

/// Replaces the file in one step, so that a reader never sees half of it.
pub(super) fn write(path: &Path, handover: &Handover) -> Result<(), WriteError> {
    let draft = path.with_extension(format!("{}.new", std::process::id()));
    let replace = || {
        if let Some(folder) = path.parent().filter(|folder| !folder.exists()) {
            DirBuilder::new()
                .recursive(true)
                .mode(0o755)
                .create(folder)?;
            fs::set_permissions(folder, Permissions::from_mode(0o755))?;
        }
        // This runs as root, so it must not write through a link that someone has put there.
        let mut file = File::create_new(&draft)?;
        file.set_permissions(Permissions::from_mode(0o644))?;
        file.write_all(&serde_json::to_vec(handover)?)?;
        fs::rename(&draft, path)
    };
    replace().map_err(|error| {
        let _ = fs::remove_file(&draft);
        WriteError {
            path: path.to_owned(),
            error,
        }
    })
}

/// The gatherer's findings for the drives or the BMC. With no file, those of `run_directly`.
pub(super) fn findings_or(
    context: &Context,
    kind: Kind,
    run_directly: impl FnOnce() -> Outcome,
) -> Outcome {
    if !context.uses_handover {
        return run_directly();
    }
    let id = kind.name();
    let text = match context.host.read(PATH) {
        Ok(Some(text)) => text,
        Ok(None) if context.is_every(ROUNDS_BETWEEN_DIRECT_RUNS) => return run_directly(),
        Ok(None) => return Outcome::Skipped,
        Err(error) => return Finding::unreadable(id, PATH, &error).into(),
    };
    let what = if kind == Kind::Bmc { "BMC" } else { "SMART" };
    let Gatherer {
        scheduler,
        start,
        run_now,
        log,
        ..
    } = GATHERER;
    let advice = format!("{scheduler} should write /{PATH} every 5 minutes. See {log}.");
    let file = match serde_json::from_str::<Findings>(&text) {
        Ok(file) if file.version == VERSION => file,
        _ => {
            let text = format!("{what} data is damaged: {run_now}");
            return Finding::unknown(id, text).with_detail(advice).into();
        }
    };
    let findings = if kind == Kind::Bmc {
        file.bmc
    } else {
        file.drives
    };
    if findings.is_empty() || context.wall_time.abs_diff(file.time) <= MAX_AGE {
        return Outcome::Findings(findings);
    }
    let text = format!("{what} data is stale: {start}");
    Finding::unknown(id, text).with_detail(advice).into()
}
