//! `drive:sda`: finds the drives, and asks `smartctl` about each one without waking it.

use std::time::Duration;

use serde::Deserialize;

use super::smart::{self, Answer};
use crate::health::finding::Finding;
use crate::health::handover::{self, GATHERER};
use crate::health::history::DriveReading;
use crate::health::host::{Host, ProgramError};
use crate::health::job::{Context, Job, Outcome};
use crate::health::report::State;
use crate::health::settings::Kind;

pub(super) const TIMEOUT: Duration = Duration::from_secs(30);
const PROGRAM: &str = "smartctl";
/// In seconds. Asking a drive may restart its spin-down timer, and the longest such timer is 5½
/// hours.
const IDLE_DRIVE_PERIOD: u64 = 6 * 3600;
/// The makers of virtual disks, which have no SMART data.
const VIRTUAL_VENDORS: [&str; 6] = ["QEMU", "VMware", "VBOX", "Msft", "Google", "Amazon"];

#[derive(Deserialize)]
struct Scan {
    #[serde(default)]
    devices: Vec<Drive>,
}

#[derive(Deserialize)]
struct Drive {
    #[serde(rename = "name")]
    path: String,
    /// `smartctl`'s name for the way to reach it, such as `sat` or `megaraid,3`.
    #[serde(rename = "type", default)]
    interface: String,
}

pub(super) fn check(context: &Context, id: &str) -> Outcome {
    handover::findings_or(context, Kind::Drive, || find_drives(context, id))
}

fn find_drives(context: &Context, id: &str) -> Outcome {
    let Context { host, history, .. } = context;
    // Unlike `--scan-open`, this sends no command to any drive.
    let scan = host.run(&[PROGRAM, "--scan", "--json"], TIMEOUT);
    let listed = scan.as_ref().ok();
    let listed = listed.and_then(|output| serde_json::from_str::<Scan>(&output.stdout).ok());
    let scan_worked = listed.is_some();
    let mut drives = listed.map(|scan| scan.devices).unwrap_or_default();
    drives.retain(|drive| drive.path.starts_with('/'));
    if drives.is_empty() {
        drives = drives_in_sysfs(host);
    }
    let timed_out = matches!(scan, Err(ProgramError::TimedOut));
    let has_worked = history.working_programs.get(PROGRAM).is_some();
    if timed_out || (drives.is_empty() && !scan_worked && has_worked) {
        let text = "Cannot list the drives: try `smartctl --scan --json`";
        return Finding::unknown(id, text).into();
    }
    if scan_worked && !drives.is_empty() {
        history.working_programs.set(PROGRAM, ());
    }
    let id_of = |drive: &Drive| Kind::Drive.id(&drive.name());
    history.drives.keep_only(drives.iter().map(id_of));
    let job = |drive: Drive| {
        Job::new(id_of(&drive), move |context, id| {
            drive.evaluate(context, id)
        })
        .waiting_for(TIMEOUT)
    };
    Outcome::Jobs(drives.into_iter().map(job).collect())
}

/// The drives that the kernel knows of, so that they can be named when `smartctl` is missing.
fn drives_in_sysfs(host: &Host) -> Vec<Drive> {
    let mut names = Vec::new();
    for block in host.list("sys/block").unwrap_or_default() {
        if let Some(numbers) = block.strip_prefix("nvme") {
            // `nvme0n1` and `nvme0n2` are parts of the one drive `nvme0`.
            let controller = numbers.split(['n', 'c']).next().unwrap_or_default();
            names.push(format!("nvme{controller}"));
        } else if block.starts_with("sd") {
            let vendor = host.text(&format!("sys/block/{block}/device/vendor"));
            if !vendor.is_some_and(|vendor| VIRTUAL_VENDORS.contains(&vendor.as_str())) {
                names.push(block);
            }
        }
    }
    names.dedup();
    let drive = |name: String| Drive {
        path: format!("/dev/{name}"),
        interface: if name.starts_with("sd") {
            "scsi"
        } else {
            "nvme"
        }
        .to_owned(),
    };
    names.into_iter().map(drive).collect()
}

impl Drive {
    /// `sda`, or `megaraid3` for a drive behind a RAID controller.
    fn name(&self) -> String {
        let node = self.path.trim_start_matches("/dev/").replace('/', "");
        let interface = self.interface.trim_start_matches("sat+");
        let is_behind_controller = interface.contains(',') && !interface.starts_with("sat,");
        match (is_behind_controller, node.as_str()) {
            (false, _) => node,
            (true, "bus0") => interface.replace(',', ""),
            (true, _) => format!("{node}-{}", interface.replace(',', "")),
        }
    }

    fn evaluate(&self, context: &Context, id: &str) -> Finding {
        let Context { host, history, .. } = context;
        let name = self.name();
        let folder = format!("sys/block/{name}");
        let previous = history.drives.get(id);
        let transfers = transfers_of_spinning_drive(host, &folder);
        if let Some(previous) = &previous
            && previous.finding.state == State::Ok
            && transfers.is_some()
            && transfers == previous.transfers
            && context.wall_time.abs_diff(previous.time) < IDLE_DRIVE_PERIOD
        {
            return previous.finding.clone();
        }
        let answer = if host.is_suspended(&folder) {
            Answer::Asleep
        } else {
            self.ask(host, id, &name, &folder)
        };
        match (answer, previous) {
            (Answer::Asleep, Some(previous)) => previous.finding,
            (Answer::Asleep, None) => Finding::ok(id, format!("{name} is asleep"))
                .with_detail("It will be checked once something else wakes it."),
            (Answer::Found(finding), _) if finding.state == State::Unknown => finding,
            (Answer::Found(finding), _) => {
                let reading = DriveReading {
                    finding: finding.clone(),
                    time: context.wall_time,
                    transfers,
                };
                history.drives.set(id, reading);
                finding
            }
        }
    }

    fn ask(&self, host: &Host, id: &str, name: &str, folder: &str) -> Answer {
        let mut argv = vec![PROGRAM, "--json", "-n", "standby", "-i", "-H", "-A"];
        // Left to find the interface by itself, `smartctl` may spin the drive up.
        match self.interface.as_str() {
            "" => {}
            // It knows a USB bridge by its id, without a command.
            "scsi" if is_usb(host, folder) => {}
            // The scan calls SATA drives SCSI too.
            "scsi" => argv.extend(["-d", "sat,auto"]),
            interface => argv.extend(["-d", interface]),
        }
        argv.push(&self.path);
        let finding = match host.run(&argv, TIMEOUT) {
            Ok(output) => return smart::evaluate(id, name, &output),
            Err(ProgramError::Missing) => {
                Finding::unknown(id, format!("{name}: no smartctl; install smartmontools"))
                    .with_detail(format!(
                        "Install smartmontools 7 or later, and {}.",
                        GATHERER.enable
                    ))
            }
            Err(error) => Finding::unknown(id, format!("{name}: smartctl failed: {error}"))
                .with_detail("Look in the kernel's log for errors of this drive."),
        };
        Answer::Found(finding)
    }
}

fn is_usb(host: &Host, folder: &str) -> bool {
    let path = host.resolve(folder).unwrap_or_default();
    path.to_string_lossy().contains("/usb")
}

/// The sum of its finished reads and writes. SMART commands are not counted in it.
fn transfers_of_spinning_drive(host: &Host, folder: &str) -> Option<u64> {
    if host.number(&format!("{folder}/queue/rotational"))? == 0 {
        return None;
    }
    let statistics = host.text(&format!("{folder}/stat"))?;
    let field = |index: usize| {
        statistics
            .split_whitespace()
            .nth(index)?
            .parse::<u64>()
            .ok()
    };
    // With statistics turned off, the counts stay at 0 however busy the drive is.
    field(0)?.checked_add(field(4)?).filter(|&sum| sum > 0)
}
