use std::sync::Arc;
use std::time::{Duration, Instant};

use super::active::MAX_NOTICES;
use super::*;
use crate::clock::Now;
use crate::metrics::readings::{Outcome, Report};
use crate::screen::format::Degrees;
use crate::testing::{config, later, readings, start};

/// The alerts of one `[[alert]]` table, evaluated once a second.
struct Bench {
    rules: Vec<Rule>,
    alerts: Alerts,
    now: Now,
    /// Of the source `s`.
    source_report: Option<Arc<Report>>,
}

impl Bench {
    fn new(rule: &str) -> Self {
        Self {
            rules: config(&format!("[[alert]]\n{rule}")).alerts,
            alerts: Alerts::default(),
            now: start(),
            source_report: None,
        }
    }

    /// Returns the causes that were raised.
    fn second(&mut self, host: &str, built_in: &[Cause]) -> Vec<Cause> {
        let now = self.now;
        self.now = later(now, 1000);
        let mut readings = readings(host, now.instant);
        readings.set_report("source[s]".parse().unwrap(), self.source_report.clone());
        let findings = self
            .alerts
            .rules
            .evaluate(&self.rules, &readings, Degrees::Celsius, now);
        let causes = [built_in.to_vec(), findings.causes, findings.without_value].concat();
        self.alerts.update(causes, now.instant)
    }

    /// The ids of the active alerts after that many seconds with these readings.
    fn ids_after(&mut self, seconds: u32, host: &str) -> Vec<String> {
        for _ in 0..seconds {
            self.second(host, &[]);
        }
        let active = self.alerts.active().iter();
        active.map(|alert| alert.cause.id.clone()).collect()
    }
}

/// `temperatures` has a value of `temp[a]` for each second, with `-` for none. The result has a character for
/// each: `R` if an alert was raised, `a` if one stayed active, and a dot otherwise.
fn states(rule: &str, built_in: &[Cause], temperatures: &str) -> String {
    let mut bench = Bench::new(rule);
    let mut states = String::new();
    for celsius in temperatures.split(' ') {
        let host = match celsius {
            "-" => String::new(),
            _ => format!("temp[a]={celsius}"),
        };
        let raised = bench.second(&host, built_in);
        states.push(match (raised.len(), bench.alerts.active().len()) {
            (0, 0) => '.',
            (0, 1) => 'a',
            (1, 1) => 'R',
            counts => panic!("{counts:?} alerts raised and active"),
        });
    }
    states
}

fn texts(alerts: &Alerts) -> Vec<&str> {
    let active = alerts.active().iter();
    active.map(|alert| alert.cause.text.as_str()).collect()
}

fn notify(alerts: &mut Alerts, level: Level, text: &str, ttl: Option<u64>, now: Instant) -> String {
    let ttl = ttl.map(Duration::from_secs);
    alerts.notify(None, level, text.into(), ttl, now).unwrap()
}

#[test]
fn an_alert_waits_its_hold_time_then_stays_until_well_clear() {
    let rule = "when = 'temp[a] > 40'\nfor = 2\nhysteresis = 3";
    assert_eq!(states(rule, &[], "41 39 41 41 41 38 - 37 39"), "....Raa..");
    assert_eq!(
        states(rule, &[], "41 - - 41"),
        "...R",
        "a gap neither raises it nor restarts the wait"
    );
}

#[test]
fn a_value_is_not_missing_before_it_could_have_been_read() {
    let rule = "when = 'missing temp[a]'";
    assert_eq!(states(rule, &[], "- - - 1 1 1 1 1 1 1 1 -"), "...........R");
    assert_eq!(states(rule, &[], "- - - - - - - - - - - 1"), "..........R.");
}

#[test]
fn a_sensor_that_vanishes_while_too_hot_keeps_its_alert_until_it_is_forgotten() {
    let rule = "name = 'hot'\neach = 'temp'\nwhen = 'temp > 60'";
    assert_eq!(states(rule, &[], "70 - - 70 20"), "Raaa.");

    let mut bench = Bench::new(rule);
    assert_eq!(
        bench.ids_after(1, "temp[a]=70; temp[b]=70"),
        ["hot:a", "hot:b"]
    );
    assert_eq!(bench.ids_after(1, "temp[b]=70"), ["hot:a", "hot:b"]);
    bench.alerts.forget_absent();
    assert_eq!(bench.ids_after(1, "temp[b]=70"), ["hot:b"]);
}

#[test]
fn a_rule_with_a_built_in_alerts_id_is_one_alert_with_it() {
    let built_in = Cause::new("x", Level::Critical, "");
    assert_eq!(
        states("name = 'x'\nwhen = 'temp[a] > 1'", &[built_in], "2 2 2"),
        "Raa"
    );
}

#[test]
fn a_rule_with_no_value_for_thirty_seconds_says_so() {
    let mut bench = Bench::new("name = 'hot'\nwhen = 'temp[inlt] > 40'");
    assert!(bench.ids_after(30, "temp[inlet]=50").is_empty());
    assert_eq!(bench.ids_after(1, "temp[inlet]=50"), ["no-value:hot"]);
    assert_eq!(texts(&bench.alerts), ["temp[inlt] has no value"]);
    assert!(bench.ids_after(1, "temp[inlt]=20").is_empty());
    assert!(bench.ids_after(30, "").is_empty(), "the wait starts again");
}

#[test]
fn text_in_place_of_a_number_is_no_value() {
    let mut bench = Bench::new("name = 'hot'\nwhen = 'temp[a] > 40'");
    assert_eq!(bench.ids_after(31, "temp[a]=error"), ["no-value:hot"]);
}

#[test]
fn a_repeated_rule_needs_members_and_a_value_for_each() {
    for host in ["", "temp[a]=20; temp[b].name=b"] {
        let mut bench = Bench::new("name = 'hot'\neach = 'temp'\nwhen = 'temp > 40'");
        assert_eq!(bench.ids_after(31, host), ["no-value:hot"], "{host}");
        assert!(bench.ids_after(1, "temp[a]=20").is_empty());
    }
}

#[test]
fn no_value_is_not_raised_where_a_gap_is_expected_or_does_not_matter() {
    for rule in [
        "when = 'temp[x] > 40'\noptional = true",
        "when = 'temp[x] > 40'\noptional = true\neach = 'fan'",
        "when = 'temp[x] > 40 and missing temp[y]'",
        "when = 'temp[x] > 40 and temp[a] > 40'",
    ] {
        assert!(
            Bench::new(rule).ids_after(60, "temp[a]=20").is_empty(),
            "{rule}"
        );
    }
}

#[test]
fn an_alert_that_gets_more_severe_is_raised_again_and_one_that_eases_is_not() {
    let now = Instant::now();
    let mut alerts = Alerts::default();
    let other = Cause::new("a", Level::Warning, "other");
    let causes = |level| vec![Cause::new("b", level, "raid"), other.clone()];
    assert_eq!(alerts.update(causes(Level::Warning), now).len(), 2);
    let seen = alerts.active()[1].clone();
    alerts.acknowledge(&seen);

    assert_eq!(alerts.update(causes(Level::Critical), now).len(), 1);
    assert_eq!(texts(&alerts), ["raid", "other"]);
    assert!(!alerts.active()[0].acknowledged);

    assert!(alerts.update(causes(Level::Info), now).is_empty());
    assert_eq!(texts(&alerts), ["other", "raid"]);
}

#[test]
fn messages_replace_their_own_id_expire_and_cannot_touch_a_real_alert() {
    let now = Instant::now();
    let second = Duration::from_secs(1);
    let mut alerts = Alerts::default();
    for text in ["first", "second"] {
        let id = Some("x".into());
        alerts
            .notify(id, Level::Info, text.into(), Some(second), now)
            .unwrap();
    }
    let real = Cause::new("x", Level::Warning, "real");
    alerts.update(vec![real.clone()], now);
    assert_eq!(texts(&alerts), ["real", "second"]);
    alerts.update(vec![real], now + second);
    assert_eq!(texts(&alerts), ["real"]);
    assert!(!alerts.clear_notice("x"));
}

#[test]
fn many_small_messages_cannot_push_out_a_severe_one() {
    let now = Instant::now();
    let mut alerts = Alerts::default();
    notify(&mut alerts, Level::Critical, "disk", None, now);
    for _ in 0..100 {
        notify(&mut alerts, Level::Info, "chat", None, now);
    }
    assert_eq!(alerts.active().len(), MAX_NOTICES);
    assert_eq!(texts(&alerts)[0], "disk");
}

/// The alerts of a daemon that starts at `now` with this file.
fn restored(json: &str, now: Now) -> Alerts {
    let mut alerts = Alerts::default();
    alerts.restore_notices(serde_json::from_str(json).unwrap(), now);
    alerts
}

#[test]
fn messages_come_back_after_a_restart_with_their_age_and_what_is_left_of_their_time() {
    let posted = start();
    let mut alerts = Alerts::default();
    let raid = notify(&mut alerts, Level::Critical, "md0", None, posted.instant);
    notify(
        &mut alerts,
        Level::Warning,
        "long",
        Some(100),
        posted.instant,
    );
    notify(
        &mut alerts,
        Level::Warning,
        "short",
        Some(10),
        posted.instant,
    );
    let stored = alerts.take_changed_notices(later(posted, 5000)).unwrap();
    assert_eq!(alerts.take_changed_notices(posted), None);

    let now = later(posted, 60_000);
    let mut alerts = restored(&serde_json::to_string(&stored).unwrap(), now);
    assert_eq!(texts(&alerts), ["md0", "long"]);
    assert_eq!(alerts.active()[0].since, posted.instant);
    assert_ne!(
        notify(&mut alerts, Level::Info, "new", None, now.instant),
        raid
    );
    alerts.update(Vec::new(), later(posted, 99_000).instant);
    assert_eq!(texts(&alerts), ["md0", "long", "new"]);
    alerts.update(Vec::new(), later(posted, 100_000).instant);
    assert_eq!(texts(&alerts), ["md0", "new"]);
}

#[test]
fn every_way_of_ending_a_message_is_stored() {
    let now = start();
    let endings: [fn(&mut Alerts, Instant); 3] = [
        |alerts, _| alerts.acknowledge(&alerts.active()[0].clone()),
        |alerts, _| assert!(alerts.clear_notice("notice-1")),
        |alerts, now| {
            assert!(
                alerts
                    .update(Vec::new(), now + Duration::from_secs(9))
                    .is_empty()
            )
        },
    ];
    for end in endings {
        let mut alerts = Alerts::default();
        notify(&mut alerts, Level::Warning, "md0", Some(9), now.instant);
        alerts.take_changed_notices(now).unwrap();
        end(&mut alerts, now.instant);
        assert_eq!(
            alerts.take_changed_notices(now),
            Some(StoredNotices::default())
        );
    }
}

#[test]
fn stored_messages_with_absurd_times_sizes_and_numbers_are_held_to_the_limits() {
    let text = "x".repeat(10_000);
    let times = [(i64::MIN, i64::MAX), (i64::MAX, i64::MAX), (0, i64::MIN)];
    let mut messages = Vec::new();
    for (id, (posted, expires)) in times.into_iter().cycle().take(99).enumerate() {
        messages.push(serde_json::json!({
            "id": id.to_string(), "level": "info", "text": text, "posted": posted, "expires": expires
        }));
    }
    let alerts = restored(
        &serde_json::json!({ "messages": messages }).to_string(),
        start(),
    );
    assert_eq!(alerts.active().len(), MAX_NOTICES);
    assert_eq!(texts(&alerts)[0].len(), MAX_TEXT);
}

/// The text of the alert after so many seconds in which the source has had this outcome, and no value.
fn no_value_after(seconds: u32, outcome: fn(Instant) -> Outcome) -> Option<String> {
    let mut bench = Bench::new("when = 'source[s] > 1'\n[source.s]\ncommand = ['true']");
    bench.source_report = Some(Arc::new(Report {
        outcome: outcome(bench.now.instant),
        rows: Vec::new(),
    }));
    bench.ids_after(seconds, "");
    texts(&bench.alerts).pop().map(Into::into)
}

#[test]
fn a_slow_source_is_overdue_only_after_its_time_out_and_a_failing_one_says_why() {
    let slow = |start| Outcome::Waiting {
        due: start + Duration::from_secs(120),
    };
    assert_eq!(no_value_after(150, slow), None);
    assert!(no_value_after(151, slow).is_some());

    let failing = |_| Outcome::Failed("it timed out".into());
    assert_eq!(
        no_value_after(31, failing).unwrap(),
        "source[s] has no value: it timed out"
    );
}
