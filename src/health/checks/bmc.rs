//! `bmc:PS2-Status`: power supplies, fans, voltages and temperatures, from the local BMC through
//! `ipmitool`.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::health::finding::{Finding, counted, name_and_fault};
use crate::health::handover::{self, GATHERER};
use crate::health::host::{Host, ProgramError};
use crate::health::job::{Context, Outcome};
use crate::health::report::State;
use crate::health::settings::Kind;

/// Some BMCs take most of a minute to list their sensors.
pub(super) const TIMEOUT: Duration = Duration::from_secs(60);
const PROGRAM: &str = "ipmitool";
/// The kernel module that makes `/dev/ipmi0`.
const DRIVER: &str = if cfg!(target_os = "linux") {
    "ipmi_devintf"
} else {
    "ipmi"
};
/// IPMI's numbers for the kind of part that a sensor is on.
const POWER_SUPPLY_ENTITY: &str = "10";
const BIOS_ENTITY: &str = "34";

/// A state that `ipmitool` prints for a sensor that has states in place of a figure.
struct BadState {
    /// In lower case.
    starts_with: &'static str,
    state: State,
    fault: &'static str,
}

const fn bad(starts_with: &'static str, state: State, fault: &'static str) -> BadState {
    BadState {
        starts_with,
        state,
        fault,
    }
}

/// The first that applies is shown. The status column says `ok` for all of these.
const BAD_STATES: [BadState; 15] = [
    bad("power supply ac lost", State::Critical, "has no power"),
    bad("ac lost", State::Critical, "has no power"),
    bad("failure detected", State::Critical, "failed"),
    bad("drive fault", State::Critical, "failed"),
    bad("transition to critical", State::Critical, "critical"),
    bad("transition to non-recoverable", State::Critical, "failed"),
    bad(
        "non-redundant: insufficient",
        State::Critical,
        "insufficient",
    ),
    bad("thermal trip", State::Critical, "overheated"),
    bad("ac out-of-range", State::Warning, "bad mains"),
    bad("config error", State::Warning, "mismatched"),
    bad("predictive failure", State::Warning, "will fail"),
    bad("transition to degraded", State::Warning, "degraded"),
    bad("redundancy lost", State::Warning, "lost"),
    bad(
        "non-redundant: sufficient from redundant",
        State::Warning,
        "lost",
    ),
    bad("redundancy degraded", State::Warning, "degraded"),
];

struct Sensor<'a> {
    name: &'a str,
    /// Its number in the BMC, such as `C8h`.
    number: &'a str,
    status: &'a str,
    /// The kind of part, and which of them.
    entity: &'a str,
    instance: &'a str,
    reading: &'a str,
}

pub(super) fn check(context: &Context, id: &str) -> Outcome {
    handover::findings_or(context, Kind::Bmc, || ask_ipmitool(context, id))
}

fn ask_ipmitool(context: &Context, id: &str) -> Outcome {
    let programs = &context.history.working_programs;
    let result = context.host.run(&[PROGRAM, "sdr", "elist"], TIMEOUT);
    let text = match &result {
        Ok(output) => {
            // It also fails if only one sensor could not be read.
            let sensors: Vec<Sensor<'_>> = output.stdout.lines().filter_map(parse_row).collect();
            if !sensors.is_empty() {
                programs.set(PROGRAM, ());
                return Outcome::Findings(evaluate_all(id, &sensors));
            }
            if output.succeeded && output.stdout.trim().is_empty() {
                "The BMC lists no sensors".to_owned()
            } else if output.error_message().starts_with("Could not open device") {
                if has_device_node(&context.host) {
                    format!("The BMC needs root: {}", GATHERER.enable)
                } else {
                    format!("The BMC has no /dev/ipmi0: load {DRIVER}")
                }
            } else {
                format!("ipmitool failed: {}", output.error_message())
            }
        }
        Err(ProgramError::Missing) => "Cannot read the BMC: install ipmitool".to_owned(),
        Err(error) => format!("ipmitool failed: {error}"),
    };
    let timed_out = matches!(result, Err(ProgramError::TimedOut));
    if !timed_out && !has_bmc(&context.host) && programs.get(PROGRAM).is_none() {
        return Outcome::ABSENT;
    }
    let scheduler = GATHERER.scheduler;
    let advice = format!("{scheduler} runs `ipmitool sdr elist` as root. Try that by hand.");
    Finding::unknown(id, text).with_detail(advice).into()
}

fn has_device_node(host: &Host) -> bool {
    let nodes = ["dev/ipmi0", "dev/ipmi/0", "dev/ipmidev/0"];
    nodes.iter().any(|node| host.exists(node))
}

fn has_bmc(host: &Host) -> bool {
    has_device_node(host)
        || host.exists("sys/class/ipmi/ipmi0")
        || host.exists("sys/devices/platform/dmi-ipmi-si.0")
}

/// From `PS2 Status | C9h | ok | 10.2 | Presence detected, Failure detected`.
fn parse_row(row: &str) -> Option<Sensor<'_>> {
    let columns: Vec<&str> = row.splitn(5, '|').map(str::trim).collect();
    let [name, number, status, entity, reading] = columns[..] else {
        return None;
    };
    let (entity, instance) = entity.split_once('.')?;
    Some(Sensor {
        name,
        number,
        status,
        entity,
        instance,
        reading,
    })
}

fn evaluate_all(id: &str, sensors: &[Sensor<'_>]) -> Vec<Finding> {
    let mut uses: BTreeMap<String, usize> = BTreeMap::new();
    for sensor in sensors {
        *uses.entry(sensor.part()).or_default() += 1;
    }
    let mut findings = Vec::new();
    for sensor in sensors.iter().filter(|sensor| sensor.is_present()) {
        let mut part = sensor.part();
        if uses[&part] > 1 {
            part = format!("{part} {}", sensor.number);
        }
        findings.push(sensor.evaluate(&part).hide_while_ok());
    }
    let count = counted(findings.len() as u64, "sensor");
    findings.push(Finding::ok(id, format!("BMC reads {count}")));
    findings
}

impl Sensor<'_> {
    /// False for an empty bay or an unwired input. The BIOS's sensors only log events, and read as
    /// nonsense.
    fn is_present(&self) -> bool {
        !["ns", "na"].contains(&self.status)
            && !["Device Absent", "Absent"].contains(&self.reading)
            && self.entity != BIOS_ENTITY
    }

    /// Some makers call every power supply's sensor just `Status`.
    fn part(&self) -> String {
        let is_numbered = self.name.contains(|c: char| c.is_ascii_digit());
        if self.entity == POWER_SUPPLY_ENTITY && !is_numbered && !self.name.contains("edundan") {
            format!("PSU{} {}", self.instance, self.name)
        } else {
            self.name.to_owned()
        }
    }

    fn evaluate(&self, part: &str) -> Finding {
        let id = Kind::Bmc.id(&part.replace(' ', "-"));
        let detail = format!("The BMC says: {}. See `ipmitool sel elist`.", self.reading);
        if let Some(bad) = BAD_STATES.iter().find(|bad| self.is_in(bad)) {
            let name = part.strip_suffix(" Status").unwrap_or(part);
            let text = name_and_fault(name, bad.fault);
            return Finding::new(&id, bad.state, text).with_detail(detail);
        }
        let direction = match self.status {
            "lcr" | "lnr" => "low",
            "ucr" | "unr" => "high",
            "cr" | "nr" => "critical",
            _ => return Finding::ok(&id, format!("{part} ok")),
        };
        let reading = self
            .reading
            .replace(" degrees ", "°")
            .replace(" Volts", "V");
        let text = name_and_fault(part, &format!("{direction}: {reading}"));
        Finding::critical(&id, text).with_detail(detail)
    }

    fn is_in(&self, bad: &BadState) -> bool {
        let reading = self.reading.to_lowercase();
        let mut states = reading.split(',').map(str::trim);
        states.any(|state| state.starts_with(bad.starts_with) && !state.ends_with("deasserted"))
    }
}
