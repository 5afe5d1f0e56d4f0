//! `ecc`: memory errors, from EDAC in sysfs.

use std::io;

use crate::health::finding::{Finding, counted, first_that_fits, name_and_fault};
use crate::health::history::{DAY, ErrorCounter};
use crate::health::host::Host;
use crate::health::job::{Context, Outcome};

const CONTROLLERS: &str = "sys/devices/system/edac/mc";
/// This many corrected errors on one DIMM in a day are no longer rare.
const CORRECTED_IN_A_DAY: usize = ErrorCounter::MOST_RECENT;

/// A DIMM, or a controller for the errors that it could not place.
struct Part {
    /// Its place in sysfs.
    key: String,
    label: String,
    corrected: u64,
    uncorrected: u64,
    /// How long the controller has been counting.
    seconds: Option<u64>,
}

pub(super) fn check(context: &Context, id: &str) -> Outcome {
    let parts = match read_parts(&context.host) {
        Ok(parts) if parts.is_empty() => return Outcome::ABSENT,
        Ok(parts) => parts,
        Err(error) => return Finding::unreadable(id, CONTROLLERS, &error).into(),
    };
    let mut wearing_out = Vec::new();
    for part in &parts {
        if note_corrected_errors(context, part) >= CORRECTED_IN_A_DAY {
            wearing_out.push(part);
        }
    }
    let broken = parts.iter().filter(|part| part.uncorrected > 0);
    if let Some(part) = broken.max_by_key(|part| part.uncorrected) {
        let errors = counted(part.uncorrected, "uncorrected error");
        return Finding::critical(id, part.text("uncorrected ECC error", "ECC fail"))
            .with_detail(format!("{} has had {errors}. Replace it.", part.label))
            .into();
    }
    if let Some(part) = wearing_out.into_iter().max_by_key(|part| part.corrected) {
        let errors = counted(part.corrected, "corrected error");
        return Finding::warning(id, part.text("many ECC errors", "ECC errs"))
            .with_detail(format!(
                "{} has had {errors}, and they keep coming. Reseat or replace it.",
                part.label
            ))
            .into();
    }
    let counts = parts.iter().map(|part| part.corrected);
    let corrected = counted(counts.fold(0, u64::saturating_add), "corrected error");
    Finding::ok(id, "ECC memory ok")
        .with_detail(corrected)
        .into()
}

impl Part {
    /// The whole label matters more than the long wording.
    fn text(&self, fault: &str, short_fault: &str) -> String {
        // A driver's own label is like `CPU_SrcID#0_MC#1_Chan#2_DIMM#0`.
        let shorter = self.label.replace("_SrcID#", "").replace('#', "");
        first_that_fits([
            format!("{} {fault}", self.label),
            format!("{} {short_fault}", self.label),
            name_and_fault(&shorter, short_fault),
        ])
    }
}

/// Returns how many of them came in the last day.
fn note_corrected_errors(context: &Context, part: &Part) -> usize {
    let mut counters = context.history.corrected_errors.lock();
    let counter = counters.entry(part.key.clone()).or_insert_with(|| {
        // Nothing says when earlier errors came, so they are spread evenly over the time of
        // counting.
        let in_last_day = part.seconds.map_or(0, |seconds| {
            part.corrected.saturating_mul(DAY.as_secs()) / seconds.max(DAY.as_secs())
        });
        ErrorCounter::with_old_errors(part.corrected - in_last_day)
    });
    counter.update(part.corrected, context.now)
}

fn read_parts(host: &Host) -> io::Result<Vec<Part>> {
    let mut parts = Vec::new();
    for name in host.list(CONTROLLERS)? {
        if !is_numbered(&name, "mc") {
            continue;
        }
        let folder = format!("{CONTROLLERS}/{name}");
        let count = |file: &str| host.count(&format!("{folder}/{file}"));
        let mut controller = Part {
            label: format!("Memory {name}"),
            corrected: count("ce_count")?.unwrap_or(0),
            uncorrected: count("ue_count")?.unwrap_or(0),
            seconds: count("seconds_since_reset")?,
            key: folder.clone(),
        };
        let dimms = read_dimms(host, &name, &controller)?;
        for dimm in &dimms {
            controller.corrected = controller.corrected.saturating_sub(dimm.corrected);
            controller.uncorrected = controller.uncorrected.saturating_sub(dimm.uncorrected);
        }
        parts.push(controller);
        parts.extend(dimms);
    }
    Ok(parts)
}

/// The DIMMs of one controller. On a healthy host their files are not read, as all their counts are
/// 0.
fn read_dimms(host: &Host, controller_name: &str, controller: &Part) -> io::Result<Vec<Part>> {
    let mut dimms = Vec::new();
    let has_errors = controller.corrected > 0 || controller.uncorrected > 0;
    let names = host.list(&controller.key)?;
    let is_dimm = |name: &&String| is_numbered(name, "dimm") || is_numbered(name, "rank");
    // Old drivers have only rows of chips, with other file names.
    let has_dimms = names.iter().any(|name| is_dimm(&name));
    let (prefix, label_file) = if has_dimms {
        ("dimm_", "dimm_label")
    } else {
        ("", "ch0_dimm_label")
    };
    for name in &names {
        if !(is_dimm(&name) || !has_dimms && is_numbered(name, "csrow")) {
            continue;
        }
        let mut dimm = Part {
            key: format!("{}/{name}", controller.key),
            label: format!("{controller_name} {name}"),
            corrected: 0,
            uncorrected: 0,
            seconds: controller.seconds,
        };
        if has_errors {
            let folder = &dimm.key;
            let count = |file: &str| host.count(&format!("{folder}/{prefix}{file}"));
            dimm.corrected = count("ce_count")?.unwrap_or(0);
            dimm.uncorrected = count("ue_count")?.unwrap_or(0);
            let label = host.text(&format!("{folder}/{label_file}"));
            if let Some(label) = label.filter(|label| !label.is_empty()) {
                dimm.label = label;
            }
        }
        dimms.push(dimm);
    }
    Ok(dimms)
}

/// Whether `name` is like `mc0`.
fn is_numbered(name: &str, prefix: &str) -> bool {
    let number = name.strip_prefix(prefix);
    number.is_some_and(|number| number.parse::<u32>().is_ok())
}
