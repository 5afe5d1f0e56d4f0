//! What was meant by a name that is not a metric. No suggestion is better than a wrong one.

use super::{Metric, Parts, find_field};
use crate::metrics::catalog::{Brackets, CATALOG, Family};

/// Whole names that people guess, with `.` for any `_` or `-`, and the metric that they mean.
const NAMES: &[(&str, &str)] = &[
    ("host hostname name fqdn", "host.name"),
    ("uptime", "host.uptime"),
    ("os distro", "host.os"),
    ("kernel uname", "host.kernel"),
    ("cpu", "cpu.usage"),
    ("cores cpus nproc", "cpu.cores"),
    ("iowait", "cpu.iowait"),
    ("cpu.temp cpu.temperature cputemp", "temp[cpu]"),
    ("disk.temp disk.temperature", "temp[drive]"),
    ("temperature host.temp host.temperature", "temp"),
    (
        "load load1 loadavg load.avg load.average host.load",
        "load.1",
    ),
    ("load5", "load.5"),
    ("load15", "load.15"),
    ("mem memory ram", "memory.usage"),
    ("swap", "swap.usage"),
    ("disk df", "disk.usage"),
    ("ip ipaddr ip.addr ip.address address host.ip", "net.ip"),
    ("ipv4 ip4", "net.ipv4"),
    ("ipv6 ip6", "net.ipv6"),
    ("mac host.mac", "net.mac"),
    ("gateway gw", "net.gateway"),
    ("rx download", "net.rx"),
    ("tx upload", "net.tx"),
    ("processes procs tasks", "process.count"),
    ("fan rpm", "fan.rpm"),
    ("alert alerts", "alert.count"),
];

/// Other words for a family.
const FAMILIES: &[(&str, &str)] = &[
    ("sys system", "host"),
    ("processor", "cpu"),
    ("loadavg", "load"),
    ("mem ram", "memory"),
    ("network interface iface nic if", "net"),
    ("fs filesystem storage drive hdd mount", "disk"),
    ("temperature sensor sensors probe thermal", "temp"),
    ("proc top", "process"),
];

/// Other words for a field. The first meaning that the family has is taken.
const FIELDS: &[(&str, &str)] = &[
    (
        "percent pct percentage util utilization utilisation use load used",
        "usage",
    ),
    ("available avail", "free"),
    ("size capacity", "total"),
    ("in down download received recv rx_bytes", "rx"),
    ("out up upload sent tx_bytes", "tx"),
    ("addr address", "ip"),
    ("status link", "state"),
    ("gw router", "gateway"),
    ("hostname mount mountpoint path label", "name"),
    ("count", "cores"),
    ("speed", "rpm"),
    ("pwm duty", "power"),
    ("mem rss", "memory"),
    ("distro", "os"),
    ("message output", "text"),
    ("1m 1min", "1"),
    ("5m 5min", "5"),
    ("15m 15min", "15"),
    ("value celsius temp temperature", ""),
];

fn meanings<'a>(
    table: &'static [(&str, &str)],
    word: &'a str,
) -> impl Iterator<Item = &'static str> + 'a {
    table
        .iter()
        .filter(move |(words, _)| words.split(' ').any(|known| known == word))
        .map(|(_, meaning)| *meaning)
}

/// The one candidate that `word` is a slip of the finger away from.
pub(crate) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let most_edits = match word.chars().count() {
        0..=2 | 65.. => return None,
        3..=6 => 1,
        _ => 2,
    };
    let mut near: Vec<_> = candidates
        .into_iter()
        .map(|candidate| (strsim::osa_distance(word, candidate), candidate))
        .filter(|(edits, _)| *edits <= most_edits)
        .collect();
    near.sort_unstable();
    near.dedup();
    match near[..] {
        [(best, _), (second, _), ..] if best == second => None,
        [(_, candidate), ..] => Some(candidate),
        [] => None,
    }
}

fn find_family(word: &str) -> Option<Family> {
    let families = || CATALOG.iter().map(|entry| entry.family);
    let named = |name: &str| families().find(|family| family.name() == name);
    named(word)
        .or_else(|| meanings(FAMILIES, word).find_map(named))
        .or_else(|| {
            // A different first letter makes a different word: `gpu` is no slip for `cpu`.
            let names = families().map(Family::name);
            named(nearest(
                word,
                names.filter(|name| word.starts_with(&name[..1])),
            )?)
        })
}

fn field_names(family: Family) -> impl Iterator<Item = &'static str> {
    CATALOG
        .iter()
        .filter(move |entry| entry.family == family)
        .map(|entry| entry.name)
}

fn find_field_name(family: Family, word: &str) -> Option<&'static str> {
    let named = |name: &str| field_names(family).find(|known| *known == name);
    named(word)
        .or_else(|| meanings(FIELDS, word).find_map(named))
        .or_else(|| nearest(word, field_names(family)))
}

fn spell(family: Family, instance: Option<&str>, field: &str) -> Option<String> {
    let metric = Metric::from(find_field(family.name(), field)?);
    let Some(instance) = instance else {
        return Some(metric.to_string());
    };
    if family.brackets() == Brackets::Never {
        return None;
    }
    let instance = match instance {
        "root" if family == Family::Disk => "/",
        instance => instance,
    };
    // This parses without coming back here, as the family and the field exist.
    let name = metric.with_instance(&instance.into()).to_string();
    name.parse::<Metric>().ok().map(|_| name)
}

/// The metric that `text`, which is not one, was most likely meant to be.
pub(crate) fn guess(text: &str) -> Option<String> {
    guess_from(&Parts::of(text.trim()).ok()?)
}

fn guess_from(parts: &Parts<'_>) -> Option<String> {
    let whole = format!("{}.{}", parts.family, parts.field).replace(['_', '-'], ".");
    if let Some(name) = meanings(NAMES, whole.trim_end_matches('.')).next() {
        let metric: Metric = name.parse().ok()?;
        return match parts.instance {
            Some(_) if metric.instance.is_none() => {
                spell(metric.family(), parts.instance, metric.field.entry().name)
            }
            _ => Some(name.into()),
        };
    }
    // `cpu_usage`
    let (first, rest) = match parts.family.split_once(['_', '-']) {
        Some(words) if parts.field.is_empty() => words,
        _ => (parts.family.as_str(), parts.field.as_str()),
    };
    let Some(family) = find_family(first) else {
        // `eth0.rx`
        let is_interface = first.ends_with(|c: char| c.is_ascii_digit()) || first == "lo";
        if !is_interface {
            return None;
        }
        return spell(
            Family::Net,
            Some(first),
            find_field_name(Family::Net, rest)?,
        );
    };
    if family == Family::Source && parts.instance.is_none() {
        return None;
    }
    if let Some(field) = find_field_name(family, rest) {
        return spell(family, parts.instance, field);
    }
    if parts.instance.is_some() {
        return None;
    }
    // `net.eth0.rx` and `temp.inlet`
    match rest.rsplit_once('.') {
        Some((instance, field)) => spell(family, Some(instance), find_field_name(family, field)?),
        None => spell(family, Some(rest), ""),
    }
}

/// What to say after "unknown metric".
pub(super) fn hint(parts: &Parts<'_>) -> String {
    if let Some(name) = guess_from(parts) {
        return format!("did you mean `{name}`?");
    }
    if parts.field.is_empty() && matches!(parts.family.as_str(), "date" | "clock" | "now") {
        return "a page shows the date and time with `{time %d %b %H:%M}`".into();
    }
    let fields: Vec<_> = CATALOG
        .iter()
        .filter(|entry| entry.family.name() == parts.family && !entry.name.is_empty())
        .map(|entry| entry.name)
        .collect();
    if fields.is_empty() {
        "`faceplate metrics` lists them".into()
    } else {
        format!("`{}` has {}", parts.family, fields.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_names_that_people_guess_lead_to_the_metric() {
        for (guessed, meant) in [
            ("uptime", "host.uptime"),
            ("ip", "net.ip"),
            ("ip[eth0]", "net[eth0].ip"),
            ("Hostname", "host.name"),
            ("cpu.temperature", "temp[cpu]"),
            ("cpu_temp", "temp[cpu]"),
            ("cpu_usage", "cpu.usage"),
            ("net.eth0.rx", "net[eth0].rx"),
            ("net.eth0.100.tx", "net[eth0.100].tx"),
            ("eth0.rx", "net[eth0].rx"),
            ("network[eth1].status", "net[eth1].state"),
            ("mem.percent", "memory.usage"),
            ("memroy.usag", "memory.usage"),
            ("disk[/var].available", "disk[/var].free"),
            ("disk.root.free", "disk[/].free"),
            ("temp.inlet", "temp[inlet]"),
            ("fan.2.speed", "fan[2].rpm"),
            ("load.5m", "load.5"),
        ] {
            assert_eq!(guess(guessed).as_deref(), Some(meant), "{guessed}");
        }
    }

    #[test]
    fn nothing_is_offered_in_place_of_nonsense() {
        for text in [
            "zebra",
            "cpu.frequency",
            "net.zx",
            "net.errors",
            "load.10",
            "battery",
            "ups.status",
            "gpu.temp",
            "gpu.usage",
            "fan.9.rpm",
            "barr",
        ] {
            assert_eq!(guess(text), None, "{text}");
        }
        let error = "swap.in".parse::<Metric>().unwrap_err().to_string();
        assert!(error.ends_with("`swap` has total, used, free, usage"));
    }

    #[test]
    fn every_suggestion_is_a_metric() {
        for (_, name) in NAMES {
            assert!(name.parse::<Metric>().is_ok(), "{name}");
        }
    }
}
