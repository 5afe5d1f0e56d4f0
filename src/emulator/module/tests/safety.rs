use super::*;
use crate::emulator::record::Cause;
use crate::protocol::model::{CFA533, CFA633};

#[test]
fn only_fan_power_feeds_the_failsafe_and_only_armed_fans_speed_up() {
    let mut bench = Bench::new(Setup::new(&CFA633).with_fans(4));
    bench.tell(25, &[0b0101, 16]);
    bench.wait(1500);
    bench.tell(17, &[30; 4]);
    bench.wait(1999);
    bench.tell(25, &[0b0101, 16]);
    assert_eq!(bench.ask(27, &[]).unwrap(), [30, 30, 30, 30, 0b0101]);
    bench.wait(1);
    assert_eq!(bench.ask(27, &[]).unwrap(), [100, 30, 100, 30, 0b0101]);
    assert_eq!(bench.events(), [Event::FailsafeTripped]);
    bench.control("reboot");
    assert_eq!(bench.module.failsafe().bits(), 0);
}

#[test]
fn the_watchdog_resets_the_host_once_even_if_only_the_cable_came_loose() {
    let mut bench = Bench::new(Setup::new(&CFA533));
    bench.tell(29, &[10]);
    bench.wait(9000);
    bench.tell(29, &[10]);
    bench.wait(9000);
    assert_eq!(bench.ask(30, &[]).unwrap()[8], 1);
    bench.control("unplug data");
    bench.wait(100_000);
    assert_eq!(
        bench.events(),
        [Event::HostReset(Cause::Watchdog), Event::Rebooted]
    );
}

#[test]
fn a_disarmed_or_unpowered_watchdog_resets_nothing() {
    let mut bench = Bench::new(Setup::new(&CFA633));
    bench.tell(29, &[1]);
    bench.tell(29, &[0]);
    bench.wait(5000);
    bench.tell(29, &[1]);
    bench.control("unplug");
    bench.wait(5000);
    assert_eq!(bench.events(), []);
}

#[test]
fn held_keys_work_the_hosts_lines_only_when_enabled() {
    let mut bench = Bench::new(Setup::new(&CFA633));
    let hold = |bench: &mut Bench, key: &str, milliseconds| {
        bench.control(&format!("press {key}"));
        bench.wait(milliseconds);
        bench.control(&format!("release {key}"));
        bench.wait(5000);
    };
    hold(&mut bench, "enter", 5000);
    bench.tell(28, &[0xf1]);
    hold(&mut bench, "enter", 3999);
    assert_eq!(bench.events(), []);
    bench.tell(4, &[]);
    hold(&mut bench, "enter", 4000);
    hold(&mut bench, "exit", 4000);
    assert_eq!(
        (
            bench.rows().concat().as_str(),
            bench.module.backlight().get()
        ),
        ("", 0)
    );
    hold(&mut bench, "enter", 250);
    let pulses: Vec<_> = bench
        .events()
        .into_iter()
        .filter(|&event| event != Event::Rebooted)
        .skip(1)
        .collect();
    assert_eq!(
        pulses,
        [Event::HostReset, Event::HostPowerOff, Event::HostPowerOn]
            .map(|event| event(Cause::Keypad))
    );
}

#[test]
fn a_reset_line_given_over_to_the_user_resets_nothing() {
    let mut bench = Bench::new(Setup::new(&CFA533));
    bench.tell(34, &[3, 0, 0b1010]);
    bench.tell(5, &[12, 28, 97]);
    bench.wait(5000);
    bench.tell(5, &[12, 28, 97]);
    assert_eq!(
        bench.events(),
        [Event::Rebooted, Event::HostReset(Cause::Command)]
    );
}

#[test]
fn a_cfa633_senses_its_host_only_on_gpio_1() {
    for (spec, resets) in [(&CFA533, 1), (&CFA633, 0)] {
        let mut bench = Bench::new(Setup::new(spec));
        bench.tell(28, &[0x20]);
        bench.tell(34, &[1, 0, 0b1001]);
        bench.control("press enter");
        bench.wait(4000);
        assert_eq!(
            bench.module.counters().host_resets,
            resets,
            "{}",
            spec.label
        );
    }
}

#[test]
fn the_longest_power_pulse_ends_when_the_host_has_gone_off() {
    for (pulse, is_back) in [(254, false), (255, true)] {
        let mut bench = Bench::new(Setup::new(&CFA533));
        bench.tell(28, &[0, pulse]);
        bench.tell(5, &[3, 11, 95]);
        bench.wait(1000);
        assert_eq!(
            (bench.module.is_host_on(), bench.module.is_listening()),
            (false, is_back)
        );
    }
}
