use std::time::{Duration, Instant};

use super::*;
use crate::metrics::readings::Readings;
use crate::protocol::report::Tach;
use crate::protocol::units::{FANS, Percent};
use crate::safety::alerts::Cause;
use crate::testing::{config, readings};

const CURVE: &str =
    "[[fan]]\nport = 1\nsensors = ['temp[a]', 'temp[b]']\ncurve = [[20, 0], [30, 20], [40, 100]]\n";
const STOPPED: Tach = Tach {
    cycles: 0,
    ticks: 0,
};
const TOO_SLOW_TO_TIME: Tach = Tach {
    cycles: 3,
    ticks: 0,
};

/// What a module reports of a fan with two pulses for each revolution.
fn turning(rpm: u64) -> Tach {
    let timed = (rpm / 240).max(1);
    Tach {
        cycles: timed as u8 + 3,
        ticks: (Tach::TICKS_PER_MINUTE * timed / (2 * rpm))
            .try_into()
            .unwrap(),
    }
}

/// Fan 1, on a module that confirms whatever is asked.
struct Bench {
    rules: FanRules,
    control: FanControl,
    now: Instant,
}

impl Bench {
    fn new(toml: &str) -> Self {
        Self {
            rules: config(toml).fans,
            control: FanControl::default(),
            now: Instant::now(),
        }
    }

    fn fixed(power: u8, keys: &str) -> Self {
        Self::new(&format!("[[fan]]\nport = 1\npower = {power}\n{keys}"))
    }

    fn power(&mut self, readings: &Readings) -> u8 {
        let [power, others @ ..] = self.control.power(&self.rules, readings, self.now);
        assert_eq!(others, [None; 3]);
        self.control.confirmed([power.unwrap(); FANS]);
        power.unwrap().get()
    }

    /// The power at each second, given `temp[b]` for each, with `-` for none.
    fn powers(&mut self, temperatures: &str) -> Vec<u8> {
        let mut powers = Vec::new();
        for celsius in temperatures.split(' ') {
            let host = match celsius {
                "-" => "temp[a]=1".to_owned(),
                _ => format!("temp[a]=1; temp[b]={celsius}"),
            };
            powers.push(self.power(&readings(&host, self.now)));
            self.now += Duration::from_secs(1);
        }
        powers
    }

    /// The text of the stall alert, after the fan has reported this for so long.
    fn stall_after(&mut self, seconds: u32, tach: Tach) -> Option<String> {
        for _ in 0..2 * seconds {
            self.power(&Readings::default());
            self.now += Duration::from_millis(500);
            self.control.report(0, tach, &self.rules, self.now);
        }
        text(self.control.stall_causes(&self.rules, self.now))
    }

    fn blind(&self) -> Option<String> {
        text(self.control.blind_causes(&self.rules))
    }
}

fn text(mut causes: Vec<Cause>) -> Option<String> {
    assert!(causes.len() <= 1);
    causes.pop().map(|cause| cause.text)
}

#[test]
fn power_follows_the_hottest_sensor_up_at_once_and_down_late() {
    assert_eq!(
        Bench::new(CURVE).powers("25 35 34 33 32 99"),
        [10, 60, 60, 60, 52, 100]
    );
}

#[test]
fn one_input_that_cannot_be_believed_means_full_power_at_once_and_then_an_alert() {
    for (input, reason) in [
        ("-", "has no value"),
        ("error", "has no value: `error` is not a number"),
        ("-127", "reads -127°C, which cannot be right"),
        ("-273.15", "reads -273°C, which cannot be right"),
        ("45000", "reads 45000°C, which cannot be right"),
    ] {
        let mut bench = Bench::new(CURVE);
        assert_eq!(bench.powers(&format!("25 {input}")), [10, 100]);
        assert_eq!(bench.blind(), None);
        assert_eq!(bench.powers(&[input; 7].join(" ")), [100; 7]);
        assert_eq!(
            bench.blind(),
            Some(format!("Fan 1 at 100%: temp[b] {reason}"))
        );
        assert_eq!(bench.powers("25 25 25"), [10; 3]);
        assert_eq!(bench.blind(), None);
    }
}

#[test]
fn a_cold_room_is_believed() {
    assert_eq!(Bench::new(CURVE).powers("-40 0"), [0, 0]);
}

#[test]
fn an_input_that_comes_and_goes_is_one_lasting_alert() {
    let mut bench = Bench::new(CURVE);
    bench.powers("- 25 - 25 - 25 - 25 -");
    for input in ["25", "-", "25", "-"] {
        bench.powers(input);
        assert!(bench.blind().is_some());
    }
}

#[test]
fn a_fan_at_rest_is_kicked_and_a_minimum_keeps_it_from_resting() {
    assert_eq!(Bench::new(CURVE).powers("10 25 25 25"), [0, 100, 100, 10]);
    assert_eq!(
        Bench::new(&format!("{CURVE}minimum = 15")).powers("10 25 30"),
        [15, 15, 20]
    );
}

#[test]
fn a_manual_setting_yields_to_faults_and_heat_and_expires() {
    let mut bench = Bench::new(CURVE);
    let until = bench.now + Duration::from_secs(5);
    bench.control.set_manual(
        0,
        Some(Manual {
            power: Percent::saturating(5),
            until,
        }),
    );
    assert_eq!(bench.powers("35 -127 35 40 33 35"), [5, 100, 5, 100, 5, 60]);
}

#[test]
fn a_fan_last_seen_standing_keeps_full_power_when_its_reports_end() {
    let mut bench = Bench::fixed(30, "");
    bench.control.report(0, STOPPED, &bench.rules, bench.now);
    bench.now += Duration::from_secs(60);
    assert_eq!(bench.power(&Readings::default()), 100);
}

#[test]
fn a_fan_that_crawls_at_high_power_is_treated_like_a_stalled_one() {
    for (tach, text) in [
        (turning(220), "Fan 1 too slow: 220 rpm"),
        (TOO_SLOW_TO_TIME, "Fan 1 too slow"),
    ] {
        let mut bench = Bench::fixed(90, "");
        assert_eq!(bench.stall_after(5, tach), None);
        assert_eq!(bench.stall_after(2, tach).unwrap(), text);
        assert_eq!(bench.power(&Readings::default()), 100);
        assert_eq!(bench.stall_after(6, turning(2000)), None);
        assert_eq!(bench.power(&Readings::default()), 90);
    }
}

#[test]
fn a_fan_that_is_now_stopped_and_now_crawling_is_no_less_broken() {
    let mut bench = Bench::fixed(90, "");
    for _ in 0..3 {
        bench.stall_after(1, STOPPED);
        bench.stall_after(1, TOO_SLOW_TO_TIME);
    }
    assert!(bench.stall_after(1, STOPPED).is_some());
}

#[test]
fn quiet_fans_raise_no_alarm() {
    for (power, tach) in [
        (25, turning(220)),
        (50, turning(300)),
        (60, TOO_SLOW_TO_TIME),
        (100, turning(650)),
    ] {
        assert_eq!(
            Bench::fixed(power, "").stall_after(60, tach),
            None,
            "{power}%"
        );
    }
}

#[test]
fn a_fast_fan_is_held_to_the_speed_that_it_has_kept_up_but_not_to_a_glitch() {
    let mut bench = Bench::fixed(100, "");
    bench.stall_after(5, turning(30_000));
    assert_eq!(bench.stall_after(30, turning(6000)), None);
    assert_eq!(bench.stall_after(30, turning(2000)), None);
    assert!(bench.stall_after(7, turning(1200)).is_some());
    // It has been replaced by a quiet one.
    bench.control.forget_absent(0, &bench.rules);
    assert_eq!(bench.stall_after(6, turning(1200)), None);
}

#[test]
fn a_stated_least_speed_holds_at_any_power_but_none() {
    let least = "minimum_rpm = 1000";
    assert!(
        Bench::fixed(30, least)
            .stall_after(7, turning(900))
            .is_some()
    );
    assert!(
        Bench::fixed(30, least)
            .stall_after(7, TOO_SLOW_TO_TIME)
            .is_some()
    );
    assert_eq!(Bench::fixed(30, least).stall_after(60, turning(1100)), None);
    assert_eq!(Bench::fixed(0, least).stall_after(60, turning(300)), None);

    let unchecked = "minimum_rpm = 0";
    assert_eq!(
        Bench::fixed(100, unchecked).stall_after(60, TOO_SLOW_TO_TIME),
        None
    );
    assert_eq!(
        Bench::fixed(100, unchecked)
            .stall_after(5, STOPPED)
            .unwrap(),
        "Fan 1 stalled"
    );
}

#[test]
fn a_fan_whose_speed_cannot_be_measured_is_reported_unless_it_has_no_tachometer() {
    let unmeasurable = Tach {
        cycles: 0xff,
        ticks: 0,
    };
    for (keys, expected) in [("", Some("Fan 1 reports no speed")), ("pulses = 0", None)] {
        let mut bench = Bench::fixed(50, keys);
        assert_eq!(bench.stall_after(11, unmeasurable), None);
        let causes = bench.control.no_speed_causes(&bench.rules, bench.now);
        assert_eq!(text(causes).as_deref(), expected);
    }
}
