//! `hwmon:CHIP/INPUT`: the alarms of the kernel's sensor drivers.
//!
//! A mainboard's sensor chip has inputs that are wired to nothing, and limits that nobody has set.
//! Both show as alarms on a healthy host. So an alarm counts only if the input has had a good
//! reading, or its limit is believable.

use std::collections::BTreeMap;

use crate::health::finding::{Finding, counted, name_and_fault};
use crate::health::host::Host;
use crate::health::job::{Context, Job, Outcome};
use crate::health::settings::Kind;

const CHIPS: &str = "sys/class/hwmon";
/// Many chips are on a slow bus.
const ROUNDS_BETWEEN_READS: u64 = 3;
/// Reading these may wake a drive, and the drive's own check covers them.
const DRIVE_CHIPS: [&str; 2] = ["drivetemp", "nvme"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quantity {
    Fan,
    Voltage,
    Current,
    Power,
    Temperature,
}

/// One input of a chip, such as `fan2`.
struct Input<'a> {
    host: &'a Host,
    folder: &'a str,
    name: &'a str,
    quantity: Quantity,
    /// The ends of the names of its alarm files, such as `min_alarm`.
    alarms: Vec<&'a str>,
}

pub(super) fn check(context: &Context, id: &str) -> Outcome {
    if !context.is_every(ROUNDS_BETWEEN_READS) {
        return Outcome::Skipped;
    }
    let host = &context.host;
    let entries = match host.list(CHIPS) {
        Ok(entries) => entries,
        Err(error) => return Finding::unreadable(id, CHIPS, &error).into(),
    };
    let mut folders_by_driver: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for entry in entries {
        let folder = format!("{CHIPS}/{entry}");
        let driver = host.text(&format!("{folder}/name")).unwrap_or(entry);
        if !DRIVE_CHIPS.contains(&driver.as_str()) {
            folders_by_driver.entry(driver).or_default().push(folder);
        }
    }
    let mut jobs = Vec::new();
    for (driver, folders) in &folders_by_driver {
        for folder in folders {
            let folder = folder.clone();
            let chip = match folders.len() {
                1 => driver.clone(),
                _ => format!("{driver}-{}", address(host, &folder)),
            };
            jobs.push(Job::new(Kind::Hwmon.id(&chip), move |context, id| {
                read_chip(context, id, &folder, &chip)
            }));
        }
    }
    Outcome::Jobs(jobs)
}

/// What tells a chip from others of its kind, such as `7-0058` on an I²C bus.
fn address(host: &Host, folder: &str) -> String {
    let device = host.resolve(&format!("{folder}/device"));
    let path = device.unwrap_or_else(|| folder.into());
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

fn read_chip(context: &Context, id: &str, folder: &str, chip: &str) -> Outcome {
    let host = &*context.host;
    if host.is_suspended(folder) {
        return Outcome::ABSENT;
    }
    let files = match host.list(folder) {
        Ok(files) => files,
        Err(error) => return Finding::unreadable(id, folder, &error).into(),
    };
    let inputs = inputs_with_alarms(host, folder, &files);
    if inputs.is_empty() {
        return Outcome::ABSENT;
    }
    let mut findings = Vec::new();
    for input in &inputs {
        findings.extend(input.evaluate(context, &format!("{id}/{}", input.name), chip));
    }
    let watched = counted(findings.len() as u64, "sensor");
    let others = inputs.len() - findings.len();
    findings.push(
        Finding::ok(id, name_and_fault(chip, &format!("reads {watched}"))).with_detail(format!(
            "{others} more are unwired or have no usable limit."
        )),
    );
    Outcome::Findings(findings)
}

fn inputs_with_alarms<'a>(host: &'a Host, folder: &'a str, files: &'a [String]) -> Vec<Input<'a>> {
    let mut inputs: BTreeMap<&str, Input<'_>> = BTreeMap::new();
    for (name, file) in files.iter().filter_map(|file| file.split_once('_')) {
        let quantity = match name.trim_end_matches(|c: char| c.is_ascii_digit()) {
            "fan" => Quantity::Fan,
            "in" => Quantity::Voltage,
            "curr" => Quantity::Current,
            "power" => Quantity::Power,
            "temp" => Quantity::Temperature,
            _ => continue,
        };
        let is_watched = match file {
            "crit_alarm" | "lcrit_alarm" => true,
            "alarm" | "min_alarm" => matches!(quantity, Quantity::Fan | Quantity::Voltage),
            "max_alarm" => quantity == Quantity::Voltage,
            "fault" => quantity == Quantity::Fan,
            _ => false,
        };
        if is_watched {
            let input = inputs.entry(name).or_insert(Input {
                host,
                folder,
                name,
                quantity,
                alarms: Vec::new(),
            });
            input.alarms.push(file);
        }
    }
    inputs.into_values().collect()
}

impl Input<'_> {
    fn number(&self, file: &str) -> Option<i64> {
        let path = format!("{}/{}_{file}", self.folder, self.name);
        self.host.number(&path)
    }

    fn label(&self) -> Option<String> {
        let label = self
            .host
            .text(&format!("{}/{}_label", self.folder, self.name));
        label.filter(|label| !label.is_empty())
    }

    /// `None` for an input that cannot be read, or whose alarm is not believed.
    fn evaluate(&self, context: &Context, id: &str, chip: &str) -> Option<Finding> {
        let mut raised = Vec::new();
        for &alarm in &self.alarms {
            if self.number(alarm)? != 0 {
                raised.push(alarm);
            }
        }
        let wired_inputs = &context.history.wired_inputs;
        let is_wired = wired_inputs.get(id).is_some();
        let ok = Finding::ok(id, format!("{} ok", self.name)).hide_while_ok();
        if raised.is_empty() {
            if !is_wired && self.number("input").is_some_and(|reading| reading > 0) {
                wired_inputs.set(id, ());
            }
            return Some(ok);
        }
        let reading = self.number("input").unwrap_or(0);
        let is_fault = match self.quantity {
            Quantity::Fan => self.is_fan_fault(&raised, reading, is_wired),
            Quantity::Voltage => self.is_voltage_fault(&raised, reading, is_wired),
            Quantity::Current | Quantity::Power => reading > 0,
            Quantity::Temperature => self.is_too_hot(reading),
        };
        if !is_fault {
            return is_wired.then_some(ok);
        }
        wired_inputs.set(id, ());
        let label = self.label().unwrap_or_else(|| self.name.to_owned());
        let text = name_and_fault(&format!("{chip} {label}"), &self.describe(reading));
        let detail = format!(
            "The chip reports {}. `sensors` shows the limits.",
            raised.join(" and ")
        );
        Some(
            Finding::critical(id, text)
                .with_detail(detail)
                .hide_while_ok(),
        )
    }

    fn is_fan_fault(&self, raised: &[&str], rpm: i64, is_wired: bool) -> bool {
        // A fan that is told to stand still is not broken.
        let pwm = format!("{}/{}", self.folder, self.name.replace("fan", "pwm"));
        if self.host.number(&pwm) == Some(0) {
            return false;
        }
        if raised.contains(&"fault") && is_wired {
            return true;
        }
        let Some(minimum) = self.number("min") else {
            return is_wired;
        };
        // A person sets a round figure. A chip's own default is one such as 10, 329 or 10546.
        let was_set = minimum >= 100 && minimum % 50 <= 2;
        (is_wired || was_set) && rpm < minimum
    }

    fn is_voltage_fault(&self, raised: &[&str], millivolts: i64, is_wired: bool) -> bool {
        if raised.iter().any(|alarm| alarm.ends_with("crit_alarm")) {
            // A power supply's driver calls the mains input `vin`, and reads 0 when the cord is
            // out.
            let is_mains = self.label().is_some_and(|label| label == "vin");
            return is_wired || is_mains || millivolts > 0;
        }
        let (Some(minimum), Some(maximum)) = (self.number("min"), self.number("max")) else {
            return is_wired;
        };
        let [reading, low, high] = [millivolts, minimum, maximum].map(|value| value as f64);
        // The limits of a real rail are close together, and a rail that is off them is still near
        // them.
        let is_real_rail = low > 0.0
            && (low..=low * 1.3).contains(&high)
            && (low * 0.7..=high * 1.3).contains(&reading);
        (is_wired || is_real_rail) && low < high && !(low..=high).contains(&reading)
    }

    /// Some drivers keep the alarm raised after the heat has passed, and an open input reads 127 °C
    /// or more.
    fn is_too_hot(&self, millidegrees: i64) -> bool {
        self.number("crit")
            .is_some_and(|limit| limit > 0 && (limit..127_000).contains(&millidegrees))
    }

    fn describe(&self, reading: i64) -> String {
        let thousandths = reading as f64 / 1e3;
        match self.quantity {
            Quantity::Fan if reading == 0 => "stopped".to_owned(),
            Quantity::Fan => format!("slow: {reading}rpm"),
            Quantity::Voltage => format!("bad: {thousandths:.2}V"),
            Quantity::Current => format!("high: {thousandths:.1}A"),
            Quantity::Power => format!("high: {:.0}W", thousandths / 1e3),
            Quantity::Temperature => format!("hot: {thousandths:.0}°C"),
        }
    }
}
