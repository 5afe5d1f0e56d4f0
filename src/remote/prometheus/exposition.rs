//! The daemon's status in Prometheus's text format. CPU, memory and the like are left to
//! node_exporter.
//!
//! `docs/fleets.md` lists every metric, and a test holds it to this file.

use std::collections::BTreeSet;

use crate::health::State;
use crate::remote::status::{LinkState, Status};
use crate::safety::alerts::Level;
use crate::text::printable;

pub(super) fn exposition(status: &Status) -> String {
    let mut out = Writer::default();
    write_daemon(&mut out, status);
    write_probes(&mut out, status);
    write_fans(&mut out, status);
    write_alerts(&mut out, status);
    write_health(&mut out, status);
    write_counters(&mut out, status);
    out.text
}

#[derive(Default)]
struct Writer {
    text: String,
    /// The name of the family that samples are being added to.
    family: &'static str,
    /// The label sets written for it. Prometheus refuses a scrape that has one twice.
    label_sets: BTreeSet<String>,
}

impl Writer {
    fn family(&mut self, name: &'static str, help: &str) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        self.text += &format!("# HELP faceplate_{name} {help}\n# TYPE faceplate_{name} {kind}\n");
        self.family = name;
        self.label_sets.clear();
    }

    fn sample(&mut self, labels: &[(&str, &str)], value: impl Into<f64>) {
        let labels = label_set(labels);
        if self.label_sets.insert(labels.clone()) {
            self.text += &format!("faceplate_{}{labels} {}\n", self.family, value.into());
        }
    }

    /// A family of one sample with no labels.
    fn single(&mut self, name: &'static str, help: &str, value: impl Into<f64>) {
        self.family(name, help);
        self.sample(&[], value);
    }
}

fn label_set(labels: &[(&str, &str)]) -> String {
    if labels.is_empty() {
        return String::new();
    }
    let mut pairs = Vec::new();
    for (name, value) in labels {
        let escaped = printable(value).replace('\\', "\\\\").replace('"', "\\\"");
        pairs.push(format!("{name}=\"{escaped}\""));
    }
    format!("{{{}}}", pairs.join(","))
}

fn write_daemon(out: &mut Writer, status: &Status) {
    let link = &status.link;
    let is_connected = link.state == LinkState::Connected;
    out.family("build_info", "The daemon's version.");
    out.sample(&[("version", &status.version)], 1);
    let help = "Whether the config file as it stands is in use.";
    out.single("config_ok", help, status.config.error.is_none());
    out.single("link_up", "Whether a module is connected.", is_connected);
    let help = "Whether a module is connected and keeps what it is sent.";
    out.single("link_ok", help, is_connected && link.problem.is_none());
    out.family("module_info", "The connected module.");
    if let Some(model) = &status.model {
        let labels = [
            ("model", model.as_str()),
            ("firmware", link.firmware.as_deref().unwrap_or_default()),
            ("port", link.port.as_deref().unwrap_or_default()),
        ];
        out.sample(&labels, 1);
    }
    let help = "The watchdog's time-out, or 0 if it is off.";
    let seconds = status.watchdog_seconds.unwrap_or(0);
    out.single("watchdog_timeout_seconds", help, seconds);
}

fn write_probes(out: &mut Writer, status: &Status) {
    out.family("probe_up", "Whether a 1-Wire probe has a fresh reading.");
    for probe in &status.probes {
        let labels = [("id", probe.id.as_str()), ("name", probe.name_or_id())];
        out.sample(&labels, probe.celsius.is_some());
    }
    out.family("probe_temperature_celsius", "A 1-Wire probe's temperature.");
    for probe in &status.probes {
        if let Some(celsius) = probe.celsius {
            out.sample(&[("id", &probe.id), ("name", probe.name_or_id())], celsius);
        }
    }
}

fn write_fans(out: &mut Writer, status: &Status) {
    out.family("fan_rpm", "A fan's revolutions in a minute.");
    for fan in &status.fans {
        if let Some(rpm) = fan.rpm {
            out.sample(&[("port", &fan.port.to_string()), ("name", &fan.name)], rpm);
        }
    }
    out.family(
        "fan_power_ratio",
        "The power that a fan is given, from 0 to 1.",
    );
    for fan in &status.fans {
        if let Some(percent) = fan.power {
            let ratio = f64::from(percent) / 100.0;
            out.sample(
                &[("port", &fan.port.to_string()), ("name", &fan.name)],
                ratio,
            );
        }
    }
    out.family(
        "fan_stalled",
        "Whether a fan has stopped, or turns far too slowly for its power.",
    );
    for fan in &status.fans {
        out.sample(
            &[("port", &fan.port.to_string()), ("name", &fan.name)],
            fan.stalled,
        );
    }
}

fn write_alerts(out: &mut Writer, status: &Status) {
    out.family("alerts", "Active alerts and messages.");
    for level in [Level::Info, Level::Warning, Level::Critical] {
        let active = status.alerts.iter().filter(|alert| alert.level == level);
        out.sample(&[("level", level.name())], active.count() as f64);
    }
    out.family("alert_active", "An active alert.");
    // Messages are only counted: their ids come from outside, and each would be a new series.
    for alert in status.alerts.iter().filter(|alert| !alert.message) {
        out.sample(&[("id", &alert.id), ("level", alert.level.name())], 1);
    }
}

fn write_health(out: &mut Writer, status: &Status) {
    out.family("health_state", "Whether a health check is in this state.");
    for check in &status.health {
        for state in [State::Ok, State::Unknown, State::Warning, State::Critical] {
            let labels = [("id", check.id.as_str()), ("state", state.name())];
            out.sample(&labels, check.state == state);
        }
    }
}

fn write_counters(out: &mut Writer, status: &Status) {
    let counters = status.counters;
    let mut counter = |name, value: u64, help| out.single(name, help, value as f64);
    counter(
        "link_sent_bytes_total",
        counters.bytes_sent,
        "Bytes sent to the module.",
    );
    counter(
        "link_received_bytes_total",
        counters.bytes_received,
        "Bytes received from the module.",
    );
    counter(
        "link_commands_total",
        counters.commands,
        "Commands sent to the module.",
    );
    counter(
        "link_timeouts_total",
        counters.timeouts,
        "Commands that got no answer in time.",
    );
    counter(
        "link_refusals_total",
        counters.refusals,
        "Commands that the module refused.",
    );
    counter(
        "link_noise_bytes_total",
        counters.noise_bytes,
        "Received bytes that were part of no packet.",
    );
    counter(
        "link_connects_total",
        counters.connects,
        "Times that a module was found.",
    );
    counter(
        "module_reboots_total",
        counters.module_reboots,
        "Times that the module restarted by itself.",
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_cannot_break_out_of_its_quotes() {
        let labels = label_set(&[("name", "a\"} 1\nb\\")]);
        assert_eq!(labels, r#"{name="a\"} 1 b\\"}"#);
    }

    #[test]
    fn names_that_print_alike_give_one_series() {
        let mut out = Writer::default();
        out.family("alert_active", "");
        out.sample(&[("id", "a\tb")], 1);
        out.sample(&[("id", "a b")], 1);
        assert_eq!(out.text.matches("{id=").count(), 1);
    }
}
