use super::*;
use crate::testing::{config, readings};

const CURVE: &str =
    "[[fan]]\nport = 1\nsensors = ['temp[a]', 'temp[b]']\ncurve = [[20, 0], [30, 20], [40, 100]]\n";

/// Fan 1's power at each second's temperature, with the module confirming each.
fn powers(toml: &str, manual: Option<u8>, temperatures: &[&str]) -> Vec<u8> {
    let (rules, start, mut control) = (config(toml).fans, Instant::now(), FanControl::default());
    control.set_manual(
        0,
        manual.map(|power| (Percent::saturating(power), start + Duration::from_secs(5))),
    );
    let second = |(second, celsius): (u64, &&str)| {
        let now = start + Duration::from_secs(second);
        let [power, others @ ..] = control.power(
            &rules,
            &readings(&format!("temp[a]=1; temp[b]={celsius}"), now),
            now,
        );
        assert_eq!(others, [None; 3]);
        control.confirmed([power.unwrap(); FANS]);
        power.unwrap().get()
    };
    (0..).zip(temperatures).map(second).collect()
}

#[test]
fn power_follows_the_hottest_sensor_up_at_once_and_down_late() {
    assert_eq!(
        powers(CURVE, None, &["25", "35", "34", "33", "32", "99"]),
        [10, 60, 60, 60, 52, 100]
    );
}

#[test]
fn one_sensor_without_a_number_means_full_power() {
    assert_eq!(powers(CURVE, None, &["25", "error", "25"]), [10, 100, 10]);
}

#[test]
fn a_fan_at_rest_is_kicked_and_a_minimum_keeps_it_from_resting() {
    assert_eq!(
        powers(CURVE, None, &["10", "25", "25", "25"]),
        [0, 100, 100, 10]
    );
    assert_eq!(
        powers(&format!("{CURVE}minimum = 15"), None, &["10", "25", "30"]),
        [15, 15, 20]
    );
}

#[test]
fn a_manual_setting_yields_to_faults_and_heat_and_expires() {
    assert_eq!(
        powers(CURVE, Some(5), &["35", "error", "35", "40", "33", "35"]),
        [5, 100, 5, 100, 5, 60]
    );
}

#[test]
fn a_fan_last_seen_standing_keeps_full_power_when_its_reports_end() {
    let (rules, start, mut control) = (
        config("[[fan]]\nport = 1\npower = 30").fans,
        Instant::now(),
        FanControl::default(),
    );
    control.report(
        0,
        Tach {
            cycles: 0,
            ticks: 0,
        },
        &rules,
        start,
    );
    assert_eq!(
        control.power(
            &rules,
            &Readings::default(),
            start + Duration::from_secs(60)
        )[0],
        Some(Percent::FULL)
    );
}
