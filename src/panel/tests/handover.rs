//! Keeping to the armed module, and putting settings back, within one daemon and from one to the next.

use super::safety::{cfa633, cooling, powers};
use super::*;
use crate::panel::handover::HandoverNote;
use crate::panel::state::AtxChanges;
use crate::protocol::command::AtxFunctions;

/// An armed USB module, and the bench of a second one beside it.
fn two_modules(serial_numbers: [Option<&str>; 2], device: Device) -> (Rig, Bench) {
    let bench = Bench::new(cfa633(), 1);
    bench.set_usb_id(&CFA633);
    bench.set_usb_place(serial_numbers[0], "1-1");
    let other = bench.add_neighbour(cfa633());
    other.set_usb_place(serial_numbers[1], "1-2");
    let target = Target {
        device,
        ..Target::default()
    };
    let mut rig = Rig::on(bench, target);
    rig.want(cooling(&rig, secs(10_000)));
    rig.run(secs(2));
    assert!(rig.module().watchdog().is_some());
    (rig, other)
}

#[test]
fn the_link_and_its_successor_keep_to_the_armed_module_whatever_tty_it_gets() {
    let serial_numbers = [[Some("A"), Some("B")], [Some("A"), Some("A")], [None, None]];
    for serial_numbers in serial_numbers {
        for device in [Device::Auto, Device::Serial("/dev/ttyS0".into())] {
            let (mut rig, other) = two_modules(serial_numbers, device);
            for (crashes, socket) in [(false, "1-1"), (true, "1-1"), (false, "1-3")] {
                rig.apply(Control::Unplug { keep_power: true });
                rig.bench.swap_ttys();
                if crashes {
                    rig = rig.successor();
                    rig.want(cooling(&rig, secs(10_000)));
                }
                rig.run(secs(2));
                rig.bench.set_usb_place(serial_numbers[0], socket);
                rig.apply(Control::Replug);
                rig.run(secs(30));
                assert_eq!(rig.module().counters().host_resets, 0, "{serial_numbers:?}");
                assert_eq!(powers(&rig)[0], 30);
                assert_eq!(other.module().counters().bytes_in, 0);
            }
        }
    }
}

#[test]
fn only_a_new_module_takes_the_place_of_an_armed_one_and_only_once_its_timers_have_run_out() {
    let (mut rig, other) = two_modules([Some("A"), Some("B")], Device::Auto);
    rig.apply(Control::Unplug { keep_power: false });
    rig.run(secs(400));
    assert!(downs(&rig).last().unwrap().contains("plug it back in"));
    assert_eq!(other.module().counters().bytes_in, 0);
    assert!(!rig.note().is_armed());

    let (mut rig, _) = two_modules([Some("A"), Some("B")], Device::Auto);
    rig.apply(Control::Unplug { keep_power: false });
    rig.run(secs(10));
    rig.bench.set_usb_place(Some("C"), "1-1");
    rig.apply(Control::Replug);
    let took = rig.wait_for(secs(300), |rig| rig.module().watchdog().is_some());
    assert!(took.unwrap() > secs(255));
}

#[test]
fn with_nothing_armed_any_module_will_do() {
    let (mut rig, other) = two_modules([Some("A"), Some("B")], Device::Auto);
    rig.want(status_page(&CFA633, 0));
    rig.run(secs(2));
    assert!(rig.note().is_empty());
    rig.apply(Control::Unplug { keep_power: true });
    rig.run(secs(3));
    assert!(other.module().rows()[0].starts_with("rack-07"));
}

#[test]
fn a_successor_with_another_device_disarms_the_old_module_first() {
    let (rig, other) = two_modules([Some("A"), Some("B")], Device::Auto);
    let bench = rig.bench.clone();
    let note = rig.note();
    drop(rig);
    let mut rig = Rig::inheriting(bench, port_of(&other), note);
    rig.want(cooling(&rig, secs(100)));
    rig.run(secs(3));
    assert_eq!((rig.module().watchdog(), powers(&rig)), (None, [100; 4]));
    assert!(other.module().watchdog().is_some());
}

#[test]
fn a_successor_that_is_stopped_at_once_still_disarms_even_with_the_first_releases_note() {
    let (rig, _) = two_modules([Some("A"), Some("B")], Device::Auto);
    let note = HandoverNote::from_release_0_1(Device::Auto);
    let mut rig = Rig::inheriting(rig.bench.clone(), Target::default(), note);
    assert_eq!(rig.finish(None, secs(2)), Ok(()));
    assert_eq!(rig.module().watchdog(), None);
    assert!(rig.note().is_empty());
}

fn with_atx(spec: &'static Spec, set: u8, clear: u8) -> Wanted {
    let mut wanted = status_page(spec, 0);
    wanted.safety.atx = AtxChanges {
        set,
        clear,
        pulse: None,
    };
    wanted
}

fn with_atx_keys(spec: &'static Spec) -> Setup {
    Setup {
        quirks: vec![Quirk::AtxKeys],
        ..Setup::new(spec)
    }
}

#[test]
fn removing_an_atx_setting_puts_back_what_the_module_had() {
    const SET: u8 = AtxFunctions::LCD_OFF_WITH_HOST;
    const CLEAR: u8 = AtxFunctions::KEYPAD_RESET;
    for spec in [&CFA533_I2C, &CFA633, &CFA635] {
        for between in ["nothing", "replug", "module restart", "crash", "clean exit"] {
            let mut rig = Rig::new(with_atx_keys(spec), 1);
            let original = rig.module().atx().0;
            // The module has this one on already, so it must stay on.
            rig.want(with_atx(spec, SET | AtxFunctions::KEYPAD_POWER_OFF, CLEAR));
            rig.run(secs(2));
            match between {
                "replug" => {
                    rig.apply(Control::Unplug { keep_power: true });
                    rig.run(secs(6));
                    rig.apply(Control::Replug);
                }
                "module restart" => rig.apply(Control::Reboot),
                "crash" => rig = rig.successor(),
                "clean exit" => {
                    rig.finish(None, secs(2)).unwrap();
                    rig = rig.successor();
                }
                _ => {}
            }
            rig.run(secs(6));
            assert_eq!(rig.module().atx().0, original & !CLEAR | SET, "{between}");
            rig.want(with_atx(spec, 0, CLEAR));
            rig.run(secs(5));
            assert_eq!(
                rig.module().atx().0,
                original & !CLEAR,
                "{}: {between}",
                spec.label
            );
            rig.want(with_atx(spec, 0, 0));
            rig.run(secs(5));
            assert_eq!(rig.module().atx().0, original, "{}: {between}", spec.label);
            assert!(rig.note().is_empty());
            assert_eq!(refusals(&rig), [""; 0]);
        }
    }
}

#[test]
fn so_does_removing_a_glitch_filter_or_a_pulse_or_moving_to_another_module() {
    let mut wanted = with_atx(&CFA633, AtxFunctions::KEYPAD_RESET, 0);
    wanted.safety.glitch_filter[2] = Some(40);
    wanted.safety.atx.pulse = Some(160);
    for moves in [false, true] {
        let mut rig = settled(Setup::new(&CFA633), &wanted);
        if moves {
            rig.retarget(Target::default());
        } else {
            rig.want(status_page(&CFA633, 0));
        }
        rig.run(secs(3));
        let commands = sent(&rig);
        let factory_pulse = Command::Atx {
            functions: AtxFunctions(0),
            pulse: Some(32),
            sense_on_power_header: None,
        };
        assert!(commands.contains(&factory_pulse), "{commands:?}");
        assert!(commands.contains(&Command::FanGlitchFilter([1; 4])));
        assert!(rig.note().is_empty());
    }
}

#[test]
fn automatic_polarity_on_older_firmware_is_reported_and_inverts_nothing() {
    const INVERTED: u8 = AtxFunctions::RESET_INVERT | AtxFunctions::POWER_INVERT;
    for setup in [
        Setup::new(&CFA633).with(Oddity::OldAtx),
        Setup::new(&CFA635),
    ] {
        let spec = setup.spec;
        let bench = settled(setup, &with_atx(spec, INVERTED, 0)).bench;
        let mut rig = Rig::on(bench.clone(), port_of(&bench));
        rig.want(with_atx(spec, AtxFunctions::AUTO_POLARITY, INVERTED));
        rig.run(secs(30));
        assert_eq!(rig.module().atx().0, INVERTED);
        assert!(
            matches!(&refusals(&rig)[..], [why] if why.contains("polarity")),
            "{:?}",
            rig.events
        );
        assert!(count(&rig, Code::Atx) <= 2);
    }
}

#[test]
fn pins_that_cannot_reach_the_host_are_reported_when_something_needs_them() {
    let reassigned = |spec| Setup {
        quirks: vec![Quirk::AtxPinsReassigned],
        ..Setup::new(spec)
    };
    let cases = [
        (Setup::new(&CFA633), Some(true)),
        (reassigned(&CFA633), Some(false)),
        (reassigned(&CFA533_I2C), Some(false)),
        (Setup::new(&CFA635).with(Oddity::Enclosed), None),
    ];
    for (setup, usable) in cases {
        let mut wanted = status_page(setup.spec, 0);
        let mut rig = settled(setup, &wanted);
        assert_eq!(count(&rig, Code::ReadGpio), 0);
        wanted.safety.uses_atx_lines = true;
        rig.want(wanted);
        rig.run(secs(20));
        assert_eq!(
            rig.events,
            usable
                .map(|usable| LinkEvent::AtxPins { usable })
                .as_slice()
        );
    }
}
