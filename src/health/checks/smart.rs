//! What the JSON of `smartctl` says about one drive.

use serde::Deserialize;

use crate::health::finding::{Finding, counted, first_that_fits};
use crate::health::handover::GATHERER;
use crate::health::host::Output;
use crate::health::report::State;

const WORN_PERCENT: f64 = 90.0;
/// The bits of an NVMe drive's critical warning, from the lowest.
const NVME_WARNINGS: [&str; 6] = [
    "its spare blocks are nearly used up",
    "its temperature is out of range",
    "it is no longer reliable",
    "it has turned read-only",
    "its power-loss protection has failed",
    "its persistent memory has turned read-only",
];
const NVME_TEMPERATURE_WARNING: u64 = 1 << 1;

pub(super) enum Answer {
    Asleep,
    Found(Finding),
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Data {
    smartctl: Run,
    model_name: String,
    serial_number: String,
    smart_support: Support,
    smart_status: Status,
    ata_smart_attributes: Attributes,
    nvme_smart_health_information_log: Option<NvmeLog>,
    scsi_percentage_used_endurance_indicator: f64,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Run {
    messages: Vec<Message>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Message {
    string: String,
}

#[derive(Default, Deserialize)]
struct Support {
    available: Option<bool>,
    enabled: Option<bool>,
}

#[derive(Default, Deserialize)]
struct Status {
    passed: Option<bool>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Attributes {
    table: Vec<Attribute>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Attribute {
    name: String,
    /// `now`, `past` or empty.
    when_failed: String,
    flags: Flags,
    raw: Raw,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Flags {
    /// If this attribute fails, the maker expects the drive to fail. Others only show its age.
    prefailure: bool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Raw {
    value: u64,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct NvmeLog {
    critical_warning: u64,
    percentage_used: f64,
    /// The drive counts in 128 bits.
    media_errors: f64,
}

struct Problem {
    state: State,
    /// A word or two for the screen, where the serial number must fit too.
    fault: &'static str,
    reason: String,
}

pub(super) fn evaluate(id: &str, name: &str, output: &Output) -> Answer {
    let Ok(data) = serde_json::from_str::<Data>(&output.stdout) else {
        let text = format!("{name}: smartctl gave no JSON; install smartmontools 7");
        return Answer::Found(Finding::unknown(id, text).with_detail(output.error_message()));
    };
    let is_asleep =
        |message: &str| message.starts_with("Device is in ") && message.contains("exit(");
    if data.messages().any(is_asleep) {
        return Answer::Asleep;
    }
    let problems = data.problems();
    let has_data = data.smart_status.passed.is_some()
        || !data.ata_smart_attributes.table.is_empty()
        || data.nvme_smart_health_information_log.is_some();
    let serial = data.serial_number.trim();
    let identity = match serial {
        "" => data.model_name.clone(),
        _ => format!("{}, serial {serial}", data.model_name),
    };
    // Of equally severe problems, the first is shown.
    let worst = problems.iter().rev().max_by_key(|problem| problem.state);
    Answer::Found(match worst {
        Some(&Problem { state, fault, .. }) => {
            let short_fault = if state == State::Critical {
                "FAIL"
            } else {
                "weak"
            };
            let text = first_that_fits([
                format!("{name} {fault} {serial}"),
                format!("{name} {short_fault} {serial}"),
            ]);
            let reasons: Vec<&str> = problems.iter().map(|problem| &*problem.reason).collect();
            let detail = format!(
                "{identity}: {}. Check your backups, and see `smartctl -a`.",
                reasons.join("; ")
            );
            Finding::new(id, state, text.trim_end())
                .with_detail(detail.trim_start_matches([':', ',', ' ']))
        }
        None if has_data => {
            Finding::ok(id, format!("{name} ok {serial}").trim_end()).with_detail(identity)
        }
        None => data.explain_lack_of_data(id, name),
    })
}

impl Data {
    fn messages(&self) -> impl Iterator<Item = &str> {
        let messages = self.smartctl.messages.iter();
        messages.map(|message| message.string.as_str())
    }

    fn problems(&self) -> Vec<Problem> {
        let mut problems = Vec::new();
        let mut add = |state, fault, reason: String| {
            problems.push(Problem {
                state,
                fault,
                reason,
            });
        };
        let no_log = NvmeLog::default();
        let nvme = self.nvme_smart_health_information_log.as_ref();
        let nvme = nvme.unwrap_or(&no_log);
        // An NVMe drive's verdict only repeats its warnings, and heat alone does not mean that it
        // is failing.
        if nvme.critical_warning == NVME_TEMPERATURE_WARNING {
            add(State::Warning, "too hot", NVME_WARNINGS[1].to_owned());
        } else if nvme.critical_warning != 0 {
            let is_set = |bit: usize| nvme.critical_warning & (1 << bit) != 0;
            let mut reason = format!("critical warning {:#04x}", nvme.critical_warning);
            for (_, meaning) in NVME_WARNINGS
                .iter()
                .enumerate()
                .filter(|(bit, _)| is_set(*bit))
            {
                reason += &format!(", {meaning}");
            }
            add(State::Critical, "failing", reason);
        } else if self.smart_status.passed == Some(false) {
            let reason = "it fails its own assessment".to_owned();
            add(State::Critical, "failing", reason);
        }
        for attribute in &self.ata_smart_attributes.table {
            let name = &attribute.name;
            if attribute.when_failed == "now" {
                let reason = format!("{name} is past its limit");
                if attribute.flags.prefailure {
                    add(State::Critical, "failing", reason);
                } else if name.contains("Temperature") {
                    add(State::Warning, "too hot", reason);
                } else {
                    add(State::Warning, "worn", reason);
                }
            }
            // By name: some SSDs use its number, 197, for a count that is harmless.
            if name.starts_with("Current_Pending_Sector") && attribute.raw.value > 0 {
                let reason = counted(attribute.raw.value, "pending sector");
                add(State::Warning, "bad sectors", reason);
            }
        }
        if nvme.media_errors > 0.0 {
            let reason = counted(nvme.media_errors as u64, "media error");
            add(State::Warning, "errors", reason);
        }
        let used = self.scsi_percentage_used_endurance_indicator;
        let used = used.max(nvme.percentage_used);
        if used >= WORN_PERCENT {
            let reason = format!("{used}% of its rated life is used");
            add(State::Warning, "worn", reason);
        }
        problems
    }

    fn explain_lack_of_data(&self, id: &str, name: &str) -> Finding {
        let says = |words: &str| self.messages().any(|message| message.contains(words));
        if self.smart_support.available == Some(false)
            || says("Unknown USB bridge")
            || says("lacks SMART capability")
        {
            return Finding::ok(id, format!("{name} has no SMART")).with_detail(&self.model_name);
        }
        let text = if self.smart_support.enabled == Some(false) {
            format!("{name} has SMART off: run `smartctl -s on`")
        } else if says("Permission denied") || says("Operation not permitted") {
            format!("{name} needs root: {}", GATHERER.enable)
        } else if let Some(message) = self.messages().next() {
            format!("{name} cannot be read: {message}")
        } else {
            format!("{name} gives no SMART data: it may be a RAID volume")
        };
        Finding::unknown(id, text).with_detail(format!(
            "Try `smartctl -a` on it as root. To leave it out, add \"{id}\" to `ignore` under [health]."
        ))
    }
}
