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
        let mut fixture = Fixture::new(Setup::new(spec));
        fixture.fails(line, "add --yes");
        assert_eq!(fixture.bench.module().counters().bytes_in, 0, "{line}");
    }
}

#[test]
fn on_a_terminal_only_yes_goes_ahead() {
    for (spec, line) in RISKY {
        for answer in [None, Some(false)] {
            let mut fixture = Fixture::with_user(Setup::new(spec), answer);
            fixture.fails(line, "not confirmed");
            assert!(
                fixture.messages.ends_with(".\nGo ahead? [y/N]\n"),
                "{}",
                fixture.messages
            );
            assert_eq!(fixture.commands_beyond_identifying(), 0, "{line}");
        }
        let mut fixture = Fixture::with_user(Setup::new(spec), Some(true));
        fixture.run(line);
        assert!(fixture.commands_beyond_identifying() > 0, "{line}");
    }
}

#[test]
fn a_reboot_needs_consent_only_once_the_module_turns_out_to_have_fans() {
    let mut fixture = Fixture::new(second_hand(&CFA633, &[Quirk::SlowFans]));
    fixture.fails("reboot", "stored power");
    assert_eq!(fixture.commands_beyond_identifying(), 0);
    fixture.run("reboot --yes");
    assert!(
        fixture
            .messages
            .contains("Fan power is 40%, 40%, 40%, 40%, with no fail-safe"),
        "{}",
        fixture.messages
    );
    Fixture::new(Setup::new(&CFA635)).run("reboot");
}

#[test]
fn what_makes_the_host_safer_needs_no_consent() {
    let mut fixture = Fixture::new(second_hand(&CFA633, &[Quirk::SlowFans]));
    fixture.run("watchdog 60 --yes");
    fixture.run("watchdog off");
    fixture.run("fans set 1=100");
    assert_eq!(
        (fixture.fans(), fixture.bench.module().watchdog()),
        ([100, 40, 40, 40], None)
    );
}

#[test]
fn a_slowed_fan_comes_back_unless_the_fail_safe_is_waived() {
    let mut fixture = Fixture::new(equipped(Setup::new(&CFA633)));
    fixture.run("fans set 4=0 --no-failsafe --yes");
    fixture.bench.take_written();
    fixture.run("fans set 1=40 --failsafe 10s --yes");
    let written = fixture.bench.take_written();
    let fan_commands: Vec<_> = written
        .iter()
        .filter(|(_, bytes)| matches!(bytes[0], 17 | 25))
        .map(|(_, bytes)| &bytes[..bytes.len() - 2])
        .collect();
    // Full power comes first, to prove that fan 4 was read correctly.
    let expected: [&[u8]; 3] = [
        &[17, 4, 100, 100, 100, 100],
        &[25, 2, 0b0001, 80],
        &[17, 4, 40, 100, 100, 0],
    ];
    assert_eq!(fan_commands, expected);
    fixture.run("fans set 2=50 --failsafe 10s --yes");
    fixture.wait(Duration::from_secs(9));
    assert_eq!(fixture.fans(), [40, 50, 100, 0]);
    fixture.wait(Duration::from_secs(2));
    assert_eq!(fixture.fans(), [100, 100, 100, 0]);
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
            let mut fixture = Fixture::new(Setup::new(&CFA633));
            fixture.bench.script(
                Direction::ToHost,
                vec![None; lost].into_iter().chain([Some(Fault::Loss)]),
            );
            unanswered += usize::from(fixture.attempt(&format!("{line} --yes")).1.is_some());
            assert_eq!(
                fixture.bench.module().counters().commands[code],
                1,
                "{line}, answer {lost} lost"
            );
        }
        assert_eq!(unanswered, 1, "{line}");
    }
}

#[test]
fn a_reset_that_could_not_work_is_refused_until_atx_is_set_up() {
    let mut fixture = Fixture::new(second_hand(&CFA533_I2C, &[Quirk::AtxKeys]));
    fixture.run("gpio set 3 low --mode input --yes");
    fixture.fails("reset-host --yes", "atx set");
    fixture.fails("watchdog 5 --yes", "atx set");
    fixture.run("atx set --keypad-reset off --yes");
    assert_eq!(
        fixture.json("atx")["atx"],
        serde_json::json!(["keypad-power-on", "keypad-power-off", "auto-polarity"])
    );
    fixture.run("reset-host --yes");
    assert_eq!(fixture.bench.module().counters().host_resets, 1);
}

#[test]
fn a_power_at_which_a_fan_may_stall_is_pointed_out() {
    for (power, warned) in [(0, false), (19, true), (20, false)] {
        let mut fixture = Fixture::with_user(Setup::new(&CFA633), Some(true));
        fixture.run(&format!("fans set 1={power}"));
        assert_eq!(
            fixture.messages.contains("Below 20% a fan may stall"),
            warned,
            "{power}"
        );
    }
}
