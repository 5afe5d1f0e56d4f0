use super::*;
use crate::testing::{config, later, readings, start};

/// For each second's readings: `R` if the rule raises an alert, `a` if one is active, else a dot.
fn states(rule: &str, faults: &[Cause], seconds: impl IntoIterator<Item = String>) -> String {
    let (rules, start, mut alerts) = (
        config(&format!("[[alert]]\n{rule}")).alerts,
        start(),
        Alerts::default(),
    );
    let state = |(second, host): (u64, String)| {
        let now = later(start, second * 1000);
        let raised = alerts.update(
            &rules,
            faults.into(),
            &readings(&host, now.instant),
            Degrees::Celsius,
            now,
        );
        if raised.is_empty() {
            ['.', 'a'][alerts.active().len()]
        } else {
            'R'
        }
    };
    (0..).zip(seconds).map(state).collect()
}

/// `-` is no reading.
fn temperatures(list: &str) -> impl Iterator<Item = String> {
    list.split(' ').map(|celsius| {
        if celsius == "-" {
            String::new()
        } else {
            format!("temp[a]={celsius}")
        }
    })
}

#[test]
fn an_alert_waits_its_hold_time_then_clings_until_well_clear() {
    let rule = "when = 'temp[a] > 40'\nfor = 2\nhysteresis = 3";
    assert_eq!(
        states(rule, &[], temperatures("41 39 41 41 41 38 - 37 39")),
        "....Raa.."
    );
    assert_eq!(
        states(rule, &[], temperatures("41 - - 41")),
        "...R",
        "a gap neither raises it nor starts the wait anew"
    );
}

#[test]
fn a_value_is_not_missing_before_it_could_have_been_read() {
    let rule = "when = 'missing temp[a]'";
    assert_eq!(
        states(rule, &[], temperatures("- - - 1 1 1 1 1 1 1 1 -")),
        "...........R"
    );
    assert_eq!(
        states(rule, &[], temperatures("- - - - - - - - - - - 1")),
        "..........R."
    );
}

#[test]
fn a_sensor_that_vanishes_while_too_hot_keeps_its_alert() {
    assert_eq!(
        states(
            "each = 'temp'\nwhen = 'temp > 60'",
            &[],
            temperatures("70 - - 70 20")
        ),
        "Raaa."
    );
}

#[test]
fn a_rule_with_a_built_in_alerts_id_is_one_alert_with_it() {
    let fault = Cause {
        id: "x".into(),
        level: Level::Critical,
        text: String::new(),
        command: Vec::new(),
    };
    assert_eq!(
        states(
            "name = 'x'\nwhen = 'temp[a] > 1'",
            &[fault],
            temperatures("2 2 2")
        ),
        "Raa"
    );
}

#[test]
fn messages_replace_their_own_id_expire_and_cannot_touch_a_real_alert() {
    let (start, mut alerts) = (start(), Alerts::default());
    let fault = Cause {
        id: "x".into(),
        level: Level::Warning,
        text: "real".into(),
        command: Vec::new(),
    };
    let update = |alerts: &mut Alerts, millis| {
        alerts.update(
            &[],
            vec![fault.clone()],
            &Readings::default(),
            Degrees::Celsius,
            later(start, millis),
        );
        alerts
            .active()
            .iter()
            .map(|alert| alert.cause.text.clone())
            .collect::<Vec<_>>()
    };
    for text in ["first", "second"] {
        alerts
            .notify(
                Some("x".into()),
                Level::Info,
                text.into(),
                Some(Duration::from_secs(1)),
                start.instant,
            )
            .unwrap();
    }
    assert_eq!(update(&mut alerts, 0), ["real", "second"]);
    assert_eq!(update(&mut alerts, 1000), ["real"]);
    assert!(!alerts.clear_notice("x"));
}

#[test]
fn chatter_cannot_push_out_a_graver_message() {
    let (now, mut alerts) = (Instant::now(), Alerts::default());
    alerts
        .notify(None, Level::Critical, "disk".into(), None, now)
        .unwrap();
    for _ in 0..100 {
        alerts
            .notify(None, Level::Info, "chat".into(), None, now)
            .unwrap();
    }
    assert_eq!(
        (
            alerts.active().len(),
            alerts.active()[0].cause.text.as_str()
        ),
        (MAX_NOTICES, "disk")
    );
}
