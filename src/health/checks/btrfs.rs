//! `btrfs:/data`: missing devices and rising error counts, from `/sys/fs/btrfs`.

use std::io;

use crate::health::finding::{Finding, counted, name_and_fault};
use crate::health::history::ErrorCounter;
use crate::health::host::Host;
use crate::health::job::{Context, Job, Outcome};
use crate::health::settings::Kind;
use crate::metrics::mounts::{self, Mount};

const FILE_SYSTEMS: &str = "sys/fs/btrfs";

struct Device {
    /// btrfs's own number for it. sysfs does not say which drive that is.
    number: String,
    is_missing: bool,
    /// `None` before Linux 5.14.
    errors: Option<u64>,
}

pub(super) fn check(context: &Context, id: &str) -> Outcome {
    let Context { host, history, .. } = context;
    let mut uuids = match host.list(FILE_SYSTEMS) {
        Ok(names) => names,
        Err(error) => return Finding::unreadable(id, FILE_SYSTEMS, &error).into(),
    };
    uuids.retain(|name| name != "features" && name != "debug");
    history.btrfs_names.keep_only(&uuids);
    history.btrfs_errors.keep_only(&uuids);
    name_new_file_systems(context, &uuids);
    let job = |uuid: &String| {
        let uuid = uuid.clone();
        let name = history.btrfs_names.get(&uuid);
        let name = name.unwrap_or_else(|| name_without_mount(host, &uuid));
        Job::new(Kind::Btrfs.id(&name), move |context, id| {
            evaluate(context, id, &uuid, &name)
        })
    };
    Outcome::Jobs(uuids.iter().map(job).collect())
}

/// Finds the mount point of each file system that has none yet.
fn name_new_file_systems(context: &Context, uuids: &[String]) {
    let Context { host, history, .. } = context;
    let names = &history.btrfs_names;
    let mut unnamed: Vec<&String> = uuids.iter().collect();
    unnamed.retain(|uuid| names.get(uuid).is_none());
    if unnamed.is_empty() {
        return;
    }
    let mut mounts = mounts::file_systems_of(host.mounts().unwrap_or_default());
    mounts.retain(|mount| mount.kind == "btrfs");
    let drive_of = |mount: &Mount| mounts::block_name(host.root(), &mount.source);
    let drives: Vec<Option<String>> = mounts.iter().map(drive_of).collect();
    for uuid in &unnamed {
        let members = drives_of(host, uuid);
        let is_member =
            |drive: &Option<String>| drive.as_ref().is_some_and(|d| members.contains(d));
        if let Some(index) = drives.iter().position(is_member) {
            names.set(uuid, mounts[index].name().to_string());
        }
    }
    // The drive that the mount table names may be the very one that is missing.
    unnamed.retain(|uuid| names.get(uuid).is_none());
    mounts.retain(|mount| !names.lock().values().any(|name| **name == *mount.name()));
    if let ([uuid], [mount]) = (unnamed.as_slice(), mounts.as_slice()) {
        names.set(uuid, mount.name().to_string());
    }
}

fn name_without_mount(host: &Host, uuid: &str) -> String {
    let label = host.text(&format!("{FILE_SYSTEMS}/{uuid}/label"));
    let label = label.filter(|label| !label.is_empty());
    label.unwrap_or_else(|| uuid.chars().take(8).collect())
}

fn drives_of(host: &Host, uuid: &str) -> Vec<String> {
    let drives = host.list(&format!("{FILE_SYSTEMS}/{uuid}/devices"));
    drives.unwrap_or_default()
}

fn evaluate(context: &Context, id: &str, uuid: &str, name: &str) -> Finding {
    let folder = format!("{FILE_SYSTEMS}/{uuid}/devinfo");
    let devices = match read_devices(&context.host, &folder) {
        Ok(devices) => devices,
        Err(error) => return Finding::unreadable(id, &folder, &error),
    };
    let with_new_errors = note_errors(context, uuid, &devices);
    if let Some(Device { number, .. }) = devices.iter().find(|device| device.is_missing) {
        let text = name_and_fault(name, &format!("device {number} missing"));
        let present = drives_of(&context.host, uuid).join(" ");
        return Finding::critical(id, text).with_detail(format!(
            "Present: {present}. See `btrfs filesystem show {name}`, then `btrfs replace`."
        ));
    }
    if let Some(Device { number, errors, .. }) = with_new_errors {
        let device = match drives_of(&context.host, uuid).as_slice() {
            [only] => only.clone(),
            _ => format!("device {number}"),
        };
        let text = name_and_fault(name, &format!("new errors on {device}"));
        return Finding::warning(id, text).with_detail(format!(
            "It has had {}. `btrfs device stats {name}` names the drive, and with -z resets the counts.",
            counted(errors.unwrap_or(0), "error")
        ));
    }
    if devices.iter().all(|device| device.errors.is_none()) {
        return Finding::unknown(id, format!("{name}: btrfs error counts need Linux 5.14"));
    }
    let counts = devices.iter().filter_map(|device| device.errors);
    let old_errors = counts.fold(0, u64::saturating_add);
    Finding::ok(id, name_and_fault(name, "ok")).with_detail(format!(
        "{}, {}",
        counted(devices.len() as u64, "device"),
        counted(old_errors, "old error")
    ))
}

fn read_devices(host: &Host, folder: &str) -> io::Result<Vec<Device>> {
    let mut devices = Vec::new();
    for number in host.list(folder)? {
        let missing = host.count(&format!("{folder}/{number}/missing"))?;
        let statistics = host.read(&format!("{folder}/{number}/error_stats"))?;
        devices.push(Device {
            number,
            is_missing: missing.is_some_and(|flag| flag != 0),
            errors: statistics.as_deref().and_then(total_errors),
        });
    }
    Ok(devices)
}

/// From lines such as `write_errs 0`. The file says `invalid` until the counts have been loaded.
fn total_errors(statistics: &str) -> Option<u64> {
    let words = statistics.split_whitespace();
    let counts = words.filter_map(|word| word.parse().ok());
    counts.reduce(u64::saturating_add)
}

/// Returns the first device whose count rose in the last day.
fn note_errors<'a>(context: &Context, uuid: &str, devices: &'a [Device]) -> Option<&'a Device> {
    let mut all_counters = context.history.btrfs_errors.lock();
    let counters = all_counters.entry(uuid.to_owned()).or_default();
    let mut first = None;
    for device in devices {
        let Some(errors) = device.errors else {
            continue;
        };
        let counter = counters
            .entry(device.number.clone())
            .or_insert_with(|| ErrorCounter::with_old_errors(errors));
        if counter.update(errors, context.now) > 0 {
            first = first.or(Some(device));
        }
    }
    first
}
