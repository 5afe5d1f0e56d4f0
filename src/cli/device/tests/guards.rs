//! Consent, the fail-safe, and commands that must not be repeated.

use super::*;

const RISKY: &[(&Spec, &str)] = &[
    (&CFA633, "reset-host"),
    (&CFA533_I2C, "power-off"),
    (&CFA533, "watchdog 10"),
    (&CFA633, "fans set 99"),
    (&CFA633, "fans set 100 2=0 --no-failsafe"),
    (&CFA635, "flash write x"),
    (&CFA635, "store-boot-state"),
    (&CFA633, "boot-screen Hello"),
    (&CFA634, "boot-screen Hello"),
    (&CFA633, "baud 115200"),
    (&CFA634, "baud 9600"),
    (&CFA533_I2C, "i2c-address 0x30"),
    (&CFA634, "config interface spi"),
    (&CFA634, "config recall"),
    (&CFA633, "gpio set 1 low --mode pull-down"),
    (&CFA633, "gpio set 2 low --mode push-pull"),
    (&CFA533_I2C, "gpio set 3 high --mode push-pull"),
    (&CFA533, "atx set --keypad-reset on"),
    (&CFA533, "dow transaction --write cc48"),
    (&CFA633, "--model cfa633 reboot"),
    (&CFA635_SCAB, "fans set 99"),
    (&CFA631, "reset-host"),
    (&CFA632, "baud 9600"),
    (&CFA835, "store-boot-state"),
];

#[test]
fn with_no_terminal_and_no_yes_not_a_byte_is_sent() {
    for (spec, line) in RISKY {
        let mut desk = Desk::new(Setup::new(spec));
        desk.fails(line, "add --yes");
        assert_eq!(desk.bench.module().counters().bytes_in, 0, "{line}");
    }
}

#[test]
fn on_a_terminal_only_yes_goes_ahead() {
    for (spec, line) in RISKY {
        for answer in [None, Some(false)] {
            let mut desk = Desk::with_user(Setup::new(spec), answer);
            desk.fails(line, "not confirmed");
            assert!(
                desk.heard.ends_with(".\nGo ahead? [y/N]\n"),
                "{}",
                desk.heard
            );
            assert_eq!(desk.commands_beyond_identifying(), 0, "{line}");
        }
        let mut desk = Desk::with_user(Setup::new(spec), Some(true));
        desk.run(line);
        assert!(desk.commands_beyond_identifying() > 0, "{line}");
    }
}

#[test]
fn a_reboot_needs_consent_only_once_the_module_turns_out_to_have_fans() {
    let mut desk = Desk::new(second_hand(&CFA633, &[Quirk::SlowFans]));
    desk.fails("reboot", "stored power");
    assert_eq!(desk.commands_beyond_identifying(), 0);
    desk.run("reboot --yes");
    assert!(
        desk.heard
            .contains("Fan power is 40%, 40%, 40%, 40%, with no fail-safe"),
        "{}",
        desk.heard
    );
    Desk::new(Setup::new(&CFA635)).run("reboot");
}

#[test]
fn what_makes_the_host_safer_needs_no_consent() {
    let mut desk = Desk::new(second_hand(&CFA633, &[Quirk::SlowFans]));
    desk.run("watchdog 60 --yes");
    desk.run("watchdog off");
    desk.run("fans set 1=100");
    assert_eq!(
        (desk.fans(), desk.bench.module().watchdog()),
        ([100, 40, 40, 40], None)
    );
}

#[test]
fn a_slowed_fan_comes_back_unless_the_fail_safe_is_waived() {
    let mut desk = Desk::new(equipped(Setup::new(&CFA633)));
    desk.run("fans set 4=0 --no-failsafe --yes");
    desk.bench.take_written();
    desk.run("fans set 1=40 --failsafe 10s --yes");
    let codes: Vec<_> = desk
        .bench
        .take_written()
        .iter()
        .map(|(_, bytes)| bytes[0])
        .collect();
    assert_eq!(
        Vec::from_iter(codes.into_iter().filter(|code| matches!(code, 17 | 25))),
        [25, 17]
    );
    desk.run("fans set 2=50 --failsafe 10s --yes");
    desk.wait(Duration::from_secs(9));
    assert_eq!(desk.fans(), [40, 50, 100, 0]);
    desk.wait(Duration::from_secs(2));
    assert_eq!(desk.fans(), [100, 100, 100, 0]);
}

#[test]
fn a_lost_answer_never_repeats_what_must_happen_once() {
    for (line, code) in [
        ("reset-host", 5),
        ("power-off", 5),
        ("flash write x", 2),
        ("store-boot-state", 4),
    ] {
        let mut unanswered = 0;
        for lost in 0..12 {
            let mut desk = Desk::new(Setup::new(&CFA633));
            desk.bench.script(
                Direction::ToHost,
                vec![None; lost].into_iter().chain([Some(Fault::Loss)]),
            );
            unanswered += usize::from(desk.attempt(&format!("{line} --yes")).1.is_some());
            assert_eq!(
                desk.bench.module().counters().commands[code],
                1,
                "{line}, answer {lost} lost"
            );
        }
        assert_eq!(unanswered, 1, "{line}");
    }
}

#[test]
fn a_reset_that_could_not_work_is_refused_until_atx_is_set_up() {
    let mut desk = Desk::new(second_hand(&CFA533_I2C, &[Quirk::AtxKeys]));
    desk.run("gpio set 3 low --mode input --yes");
    desk.fails("reset-host --yes", "atx set");
    desk.fails("watchdog 5 --yes", "atx set");
    desk.run("atx set --keypad-reset off --yes");
    assert_eq!(
        desk.json("atx")["atx"],
        serde_json::json!(["keypad-power-on", "keypad-power-off", "auto-polarity"])
    );
    desk.run("reset-host --yes");
    assert_eq!(desk.bench.module().counters().host_resets, 1);
}

#[test]
fn a_power_at_which_a_fan_may_stall_is_pointed_out() {
    for (power, warned) in [(0, false), (19, true), (20, false)] {
        let mut desk = Desk::with_user(Setup::new(&CFA633), Some(true));
        desk.run(&format!("fans set 1={power}"));
        assert_eq!(
            desk.heard.contains("Below 20% a fan may stall"),
            warned,
            "{power}"
        );
    }
}
