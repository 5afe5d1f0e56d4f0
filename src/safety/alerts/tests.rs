use super::*;
use crate::testing::{config, later, readings, start};

#[test]
fn an_alert_waits_its_hold_time_then_clings_until_well_clear() {
    let rules = config("[[alert]]\nwhen = 'temp[a] > 40'\nfor = 2\nhysteresis = 3").alerts;
    let (start, mut alerts) = (start(), Alerts::default());
    let temperatures = ["41", "39", "41", "41", "41", "38", "dead", "37", "39"];
    let states = (0..).zip(temperatures).map(|(second, celsius)| {
        let now = later(start, second * 1000);
        let readings = readings(&format!("temp[a]={celsius}"), now.instant);
        let raised = alerts.update(&rules, Vec::new(), &readings, Degrees::Celsius, now);
        if raised.is_empty() { ['.', 'a'][alerts.active().len()] } else { 'R' }
    });
    assert_eq!(states.collect::<String>(), "....Raa..");
}

#[test]
fn messages_replace_their_own_id_expire_and_cannot_touch_a_real_alert() {
    let (start, mut alerts) = (start(), Alerts::default());
    let fault = Cause { id: "x".into(), level: Level::Warning, text: "real".into(), command: Vec::new() };
    let update = |alerts: &mut Alerts, millis| {
        alerts.update(&[], vec![fault.clone()], &Readings::default(), Degrees::Celsius, later(start, millis));
        alerts.active().iter().map(|alert| alert.cause.text.clone()).collect::<Vec<_>>()
    };
    for text in ["first", "second"] {
        alerts
            .notify(Some("x".into()), Level::Info, text.into(), Some(Duration::from_secs(1)), start.instant)
            .unwrap();
    }
    assert_eq!(update(&mut alerts, 0), ["real", "second"]);
    assert_eq!(update(&mut alerts, 1000), ["real"]);
    assert!(!alerts.clear_notice("x"));
}

#[test]
fn chatter_cannot_push_out_a_graver_message() {
    let (now, mut alerts) = (Instant::now(), Alerts::default());
    alerts.notify(None, Level::Critical, "disk".into(), None, now).unwrap();
    for _ in 0..100 {
        alerts.notify(None, Level::Info, "chat".into(), None, now).unwrap();
    }
    assert_eq!((alerts.active().len(), alerts.active()[0].cause.text.as_str()), (MAX_NOTICES, "disk"));
}
