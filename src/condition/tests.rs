use super::*;
use crate::metrics::value::Unit;
use crate::testing::{readings, start};
use crate::words::Mistake;

const HOST: &str = "cpu.usage=50; temp[inlet]=40; net.state=up; memory.free=2147483648; load.1=9; cpu.cores=8; \
    source[ups]=OL CHRG; host.name=(none); host.os=check.example.org";

/// At 12:34.
fn holds(text: &str, slack: f64) -> Option<bool> {
    let now = start();
    let mut readings = readings(HOST, now.instant);
    let printed = |text: &str, number| Value::Printed {
        text: text.into(),
        number,
    };
    for (name, value) in [
        ("source[ups].runtime", Value::Number(900.0, Unit::Seconds)),
        ("source[ups].charge", printed("72 %", 72.0)),
        ("source[ups].version", printed("2.10", 2.1)),
        ("source[size]", printed("900M", 900.0)),
    ] {
        let good_until = now.instant + crate::duration::LONGEST;
        readings.set(name.parse().unwrap(), value, good_until);
    }
    let condition: Condition = text.parse().unwrap();
    let scope = Scope::whole(&readings);
    let answer = condition.evaluate(scope, slack, now);
    assert_eq!(condition.gap(scope, now).is_some(), answer.is_none());
    answer
}

#[track_caller]
fn assert_all(answer: Option<bool>, texts: &[&str]) {
    for text in texts {
        assert_eq!(holds(text, 0.0), answer, "{text}");
    }
}

#[test]
fn comparisons_take_units_text_and_other_metrics() {
    assert_all(
        Some(true),
        &[
            "cpu.usage>=50%",
            "temp[inlet] > 103 °F",
            "temp[inlet] < 105F",
            "memory.free == 2GiB",
            "load.1 > cpu.cores",
            "net.state == up",
            "net.state != 'down'",
            "source[ups] == \"ol chrg\"",
            "source[ups] != 5",
            "missing swap.used",
            "cpu.usage",
            "cpu.usage > 90 and load.1 > 1 OR load.1 > 8",
        ],
    );
    assert_all(
        Some(false),
        &[
            "cpu.usage > 50",
            "temp[inlet] < -5",
            "missing cpu.usage",
            "memory.free < 2G",
        ],
    );
}

#[test]
fn a_number_is_read_in_the_unit_of_the_sources_value() {
    assert_all(
        Some(true),
        &[
            "source[ups].runtime > 10m",
            "source[ups].runtime < 1h",
            "source[ups].charge < 80",
            "source[ups].charge == 72%",
            "source[ups].charge == '72 %'",
            "source[ups].version == 2.1",
            "source[ups].version == '2.10'",
            "source[size] > 800",
            "source[size] > 0.5G and source[size] < 1G",
        ],
    );
    assert_all(None, &["source[ups].runtime > 40C"]);
}

#[test]
fn parentheses_not_and_contains_combine() {
    assert_all(
        Some(true),
        &[
            "(load.1 > 8 or cpu.usage > 90) and net.state == up",
            "not cpu.usage > 90 and load.1 > 8",
            "not(cpu.usage>90)and(net.state==up)",
            "!(cpu.usage > 90)",
            "not not (temp[inlet] > 103 °F)",
            "source[ups] contains \"chrg\" and not (source[ups].runtime > 20m)",
            "source[ups].version contains 10",
        ],
    );
    assert_all(
        Some(false),
        &[
            "(load.1 > 8 or cpu.usage > 90) and net.state == down",
            "not (cpu.usage > 90 or load.1 > 8)",
            "source[ups] contains OB",
        ],
    );
}

#[test]
fn text_without_quotes_may_look_like_syntax() {
    assert_all(
        Some(true),
        &[
            "host.name == (none)",
            "(host.name == (none))",
            "host.name != not",
            "host.name != time and host.name != contains",
            "host.os == check.example.org",
            "source[ups] != source.example.org",
        ],
    );
}

#[test]
fn a_time_range_includes_its_start_and_may_pass_midnight() {
    assert_all(
        Some(true),
        &[
            "time in 12:34-12:35",
            "time in 9:00 - 24:00",
            "(time in 22:00-13:00)",
            "time in 12:00-07:00 and cpu.usage",
        ],
    );
    assert_all(Some(false), &["time in 22:00-07:00", "time in 00:00-12:34"]);
}

#[test]
fn a_missing_value_leaves_the_answer_open_only_if_it_matters() {
    assert_all(
        None,
        &["swap.used > 1", "not swap.used > 1", "source[ups] > 1"],
    );
    assert_all(Some(true), &["swap.used > 1 or cpu.usage > 1"]);
    assert_all(Some(false), &["swap.used > 1 and cpu.usage < 1"]);
}

#[test]
fn the_gap_is_the_value_that_the_answer_depends_on() {
    let now = start();
    let readings = readings(HOST, now.instant);
    let gap = |text: &str| {
        let condition: Condition = text.parse().unwrap();
        condition.gap(Scope::whole(&readings), now).unwrap()
    };
    let text = "(swap.used > 1 and cpu.usage < 1) or load.1 > load.5";
    assert_eq!(gap(text).metric.to_string(), "load.5");
    assert_eq!(
        gap("source[ups] > 1").reason.as_deref(),
        Some("`OL CHRG` is not a number")
    );
}

#[test]
fn slack_favours_true_in_both_directions() {
    assert_eq!(holds("temp[inlet] > 41", 2.0), Some(true));
    assert_eq!(holds("temp[inlet] < 39", 2.0), Some(true));
    assert_eq!(holds("not temp[inlet] < 41", 2.0), Some(true));
    assert_eq!(holds("temp[inlet] > 42", 2.0), Some(false));
    assert_eq!(
        holds("temp[inlet] > 50 or load.1 > 10", 2.0),
        Some(false),
        "it is in the first metric's unit"
    );
}

#[test]
fn a_test_that_could_never_work_is_refused() {
    let deep = format!("{}cpu.usage{}", "(".repeat(17), ")".repeat(17));
    for (text, message) in [
        ("", "write each test like"),
        ("cpu.usage >", "write each test like"),
        ("load.1 > 1 and", "write each test like"),
        ("cpu.usage => 1", "not a comparison"),
        ("cpu.usage > 5G", "not a number in this metric's unit"),
        ("host.name > 3", "is text"),
        ("cpu.usage contains 1", "is a number"),
        ("cpu.usage > hot", "unknown metric"),
        ("(cpu.usage > 1", "never closed"),
        ("cpu.usage)", "closes nothing"),
        ("net.rx + net.tx > 1", "no arithmetic"),
        ("time > 22:00", "time in 22:00-07:00"),
        ("time in 25:00-07:00", "24-hour clock"),
        ("time in 07:00-07:00", "same time"),
        ("disk[/var].free < 10%", "`disk[/var].usage > 90%`"),
        (&deep, "16 deep"),
    ] {
        let mistake = text.parse::<Condition>().unwrap_err();
        assert!(mistake.message.contains(message), "{text}: {mistake}");
    }
}

fn warnings(text: &str) -> String {
    let kind_of = |metric: &Metric| match metric.field.entry().unit {
        _ if metric.has_own_unit() => Kind::Undeclared,
        Some(unit) => Kind::Number(unit),
        None => Kind::Text,
    };
    let review = text.parse::<Condition>().unwrap().review(kind_of);
    assert!(review.errors.is_empty(), "{text}");
    let messages: Vec<_> = review.warnings.iter().map(Mistake::to_string).collect();
    messages.join("\n")
}

#[test]
fn a_test_with_only_one_possible_answer_gets_a_warning() {
    for (text, warning) in [
        (
            "cpu.usage > 150",
            "never true, as `cpu.usage` is always from 0 to 100",
        ),
        ("disk.usage > 100", "never true"),
        ("net.rx < 0", "never below 0"),
        ("temp[cpu] > 80000", "never true"),
        ("net.state == \"dwon\"", "did you mean `down`?"),
        ("fan.state != running", "always true"),
        ("temp < 5 and temp > 40", "did you mean `or`?"),
        ("source[a] == x and source[a] == y", "did you mean `or`?"),
        ("source[a] > 10m", "means million"),
        ("source[a] > 2d", "set its `unit`"),
    ] {
        assert!(
            warnings(text).contains(warning),
            "{text}: {}",
            warnings(text)
        );
    }
    for text in [
        "cpu.usage >= 100",
        "process.cpu > 150",
        "disk.usage >= 0",
        "temp > 5 and temp < 40",
        "temp >= 5 and temp <= 5",
        "temp < 5 or temp > 40",
        "net.state == UP",
        "source[a] > 150% and source[a] < 10M",
    ] {
        assert_eq!(warnings(text), "", "{text}");
    }
}
