//! What a source or a plugin prints, and the small languages that say how to read it.

use std::sync::LazyLock;
use std::time::Instant;

use super::Target;
use super::values::{AWKWARD_NUMBERS, fill};
use crate::config::Document;
use crate::metrics::SourceSpec;
use crate::metrics::catalog::Field;
use crate::metrics::name::{Metric, guess};
use crate::metrics::readings::{Output, Readings};
use crate::metrics::sources::CommandLine;
use crate::metrics::sources::formats::{Format, MAX_TEXT, Parser, ValueKind, plugin};
use crate::metrics::sources::formula::{Formula, Inputs};
use crate::metrics::value::{Unit, Value};
use crate::process::{End, Finished};

/// The name of each starts with that of the target which uses it.
const SOURCES: &str = r#"
[source]
pairs = { file = "/x", format = "pairs" }
pairs_picked = { file = "/x", format = "pairs", fields = { a = { unit = "seconds" }, b = { from = "b.c", scale = 1e300 } } }
json = { file = "/x", format = "json" }
json_picked = { file = "/x", format = "json", unit = "celsius", fields = { a = "a.0.b", c = { unit = "text" } } }
prometheus = { file = "/x", format = "prometheus" }
prometheus_picked = { file = "/x", format = "prometheus", fields = { a = 'a{b="c"}', d = { unit = "bytes" } } }
table = { file = "/x", format = "table" }
table_named = { file = "/x", format = "table", columns = ["a", "b"], fields.b = { unit = "percent" } }
table_commas = { file = "/x", format = "table", separator = "," }
table_pattern = { file = "/x", format = "table", pattern = '(?<a>\w*)\s(?<b>.*)' }
"#;

/// Each value is finite, has a limited length, and has a name by which a page can ask for it.
fn check_output(output: &Output) {
    for (metric, value) in &output.values {
        assert!(value.number().is_none_or(f64::is_finite), "{metric}");
        if let Value::Text(text) | Value::Printed { text, .. } = value {
            assert!(text.chars().count() <= MAX_TEXT, "{metric}");
        }
        if metric.row().is_none() {
            assert_eq!(metric.to_string().parse().as_ref(), Ok(metric));
        }
    }
    let mut rows = output.rows.clone();
    rows.sort();
    rows.dedup();
    assert_eq!(rows.len(), output.rows.len(), "two rows have one name");
}

/// Whether `parser` accepts `data`.
fn parse(parser: &Parser, data: &[u8]) -> bool {
    let owner = Metric::of(Field::Source, &"x".into());
    let result = parser.parse(&owner, &String::from_utf8_lossy(data));
    result.inspect(check_output).is_ok()
}

/// Gives `data` to each source whose name starts with `format`, and tells whether any accepts it.
fn parse_as(format: &str, data: &[u8]) -> bool {
    static SPECS: LazyLock<Vec<SourceSpec>> = LazyLock::new(|| {
        Document::built_in(SOURCES)
            .resolve()
            .unwrap()
            .config
            .sources
    });
    let mut is_accepted = false;
    for spec in SPECS.iter().filter(|spec| spec.name.starts_with(format)) {
        is_accepted |= parse(&spec.parser, data);
    }
    is_accepted
}

pub(super) const LINE: Target = Target {
    name: "source-line",
    run: line,
    seeds: &[
        "\u{feff}\r\n\x1b[1m+48,5 °F\x1b[0m\r\n".as_bytes(),
        b"1,234,567.5 MiB/s",
        b"\x1b]0;title\x071h 30m",
    ],
};

fn line(data: &[u8]) -> bool {
    let mut parser = Parser::default();
    assert!(parse(&parser, data), "any text is a line");
    for unit in Unit::ALL {
        parser.conversion.kind = Some(ValueKind::Number(unit));
        parse(&parser, data);
    }
    true
}

pub(super) const PAIRS: Target = Target {
    name: "source-pairs",
    run: |data| parse_as("pairs", data),
    seeds: &[b"a   : 45.0 Minutes\r\n# b\nb.c=\"0,75\"\n/d e: f:g\n"],
};

pub(super) const JSON: Target = Target {
    name: "source-json",
    run: |data| parse_as("json", data),
    seeds: &[br#"{"a": [{"b": "104 F"}, null, -1.5e3], "c": true, "d \"[": {"e": "\u001b"}}"#],
};

pub(super) const PROMETHEUS: Target = Target {
    name: "source-prometheus",
    run: |data| parse_as("prometheus", data),
    seeds: &[
        b"# TYPE a gauge\na{b=\"c\",e=\"\\\"\\n\"} 1.5e+03 170000\na{b=\"f\",} +Inf\nd 4096\n",
    ],
};

pub(super) const TABLE: Target = Target {
    name: "source-table",
    run: |data| parse_as("table", data),
    seeds: &[b"NAME  Use%\ntank\t45%\n\ntank  - more words\ntank (2)\t\t\n\"x\", 1\n"],
};

pub(super) const PATTERN: Target = Target {
    name: "source-pattern",
    run: pattern,
    seeds: &[b"time=(?<ms>[0-9.]+)( ms)?$\n64 bytes: time=0.4 ms\n"],
};

/// The first line is the pattern, and the rest is the output.
fn pattern(data: &[u8]) -> bool {
    let text = String::from_utf8_lossy(data);
    let (pattern, output) = text.split_once('\n').unwrap_or((&text, ""));
    let Ok(pattern) = pattern.parse() else {
        return false;
    };
    let parser = Parser {
        format: Format::Pattern(pattern),
        ..Parser::default()
    };
    parse(&parser, output.as_bytes())
}

pub(super) const PLUGIN: Target = Target {
    name: "plugin",
    run: plugin,
    seeds: &[b"DISK OK | /=2643MB;5948;5958;0;5968 'a b'=5%\nmore\nend | time=0.1s;; state=3c x=U"],
};

/// Whatever it prints, the exit status decides the state.
fn plugin(data: &[u8]) -> bool {
    let finished = Finished {
        end: End::Exited(2),
        stdout: String::from_utf8_lossy(data).into(),
        stderr: String::new(),
    };
    let name = "x".into();
    let output = plugin::read(&name, &finished).unwrap();
    check_output(&output);
    let state = &output.values[&Metric::of(Field::CheckState, &name)];
    assert_eq!(*state, Value::text("critical"));
    true
}

pub(super) const FORMULA: Target = Target {
    name: "formula",
    run: formula,
    seeds: &[
        b"(net[eth0].rx + net[eth1].rx) * 8 / 1e6",
        b"max(abs(-temp[a]), now - source[b].c, check[d]./var, 1)",
    ],
};

fn formula(data: &[u8]) -> bool {
    let Ok(formula) = String::from_utf8_lossy(data).parse::<Formula>() else {
        return false;
    };
    let now = Instant::now();
    let mut readings = Readings::default();
    for round in 0..AWKWARD_NUMBERS.len() {
        fill(&mut readings, formula.metrics(), round, now);
        let inputs = Inputs {
            readings: &readings,
            now,
            unix_time: 1_900_000_000,
        };
        if let Ok(result) = formula.evaluate(inputs) {
            assert!(result.number.is_finite());
        }
    }
    true
}

pub(super) const ARGUMENTS: Target = Target {
    name: "arguments",
    run: arguments,
    seeds: &[b"a -b {c}\n{net.gateway}\n--to={{{source[x].y}}}\n-c1"],
};

/// The first line is every metric's value, and each other line is an argument. Nothing is run. The
/// value adds no argument, and starts no option.
fn arguments(data: &[u8]) -> bool {
    let text = String::from_utf8_lossy(data);
    let mut lines = text.lines();
    let value = Value::text(lines.next().unwrap_or_default());
    let written: Vec<String> = ["program"]
        .into_iter()
        .chain(lines)
        .map(String::from)
        .collect();
    let Ok(command) = CommandLine::with_metrics(&written) else {
        return false;
    };
    let now = Instant::now();
    let mut readings = Readings::default();
    for metric in command.metrics() {
        readings.set(
            metric.clone(),
            value.clone(),
            now + crate::duration::LONGEST,
        );
    }
    if let Ok(expanded) = command.expand(&readings, now) {
        assert_eq!(expanded.len(), written.len());
        for (expanded, written) in expanded.iter().zip(&written) {
            assert_eq!(expanded.starts_with('-'), written.starts_with('-'));
        }
    }
    true
}

pub(super) const METRIC_NAME: Target = Target {
    name: "metric-name",
    run: metric_name,
    seeds: &[
        b"source[pools][tank].health",
        b"net[eth0.100].rx",
        b"cpu[01].usage",
    ],
};

/// A name reads back as it is written out, and what is suggested for a wrong one is a metric.
fn metric_name(data: &[u8]) -> bool {
    let text = String::from_utf8_lossy(data);
    let Ok(metric) = text.parse::<Metric>() else {
        if let Some(suggestion) = guess(&text) {
            assert!(suggestion.parse::<Metric>().is_ok(), "{suggestion}");
        }
        return false;
    };
    if text.is_ascii() {
        assert_eq!(metric.to_string().parse(), Ok(metric));
    }
    true
}
