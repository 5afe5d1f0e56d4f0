//! Ports that go silent, or that something else has.

use super::*;
use crate::panel::port::{Holder, OpenError};

#[test]
fn a_silent_module_is_reported_within_eight_seconds() {
    for spec in [&CFA533_I2C, &CFA633, &CFA635] {
        for phase in 0..8 {
            let mut rig = settled(Setup::new(spec), &status_page(spec, 2));
            rig.run(ms(450 * phase));
            match phase % 3 {
                _ if spec == &CFA533_I2C => rig.apply(Control::Unplug { keep_power: true }),
                0 => rig.apply(Control::Rate(Fault::Loss, 1.0)),
                1 => rig
                    .bench
                    .script(Direction::ToHost, [Some(Fault::Loss); 100]),
                _ => rig
                    .bench
                    .script(Direction::ToModule, [Some(Fault::Loss); 100]),
            }
            let took = rig.wait_for(secs(8), |rig| !downs(rig).is_empty());
            assert!(took.is_some(), "{}, phase {phase}", spec.label);
        }
    }
}

#[test]
fn a_silent_port_is_closed_between_tries_on_every_bus() {
    for setup in setups().filter(|setup| [&CFA533_I2C, &CFA633, &CFA634].contains(&setup.spec)) {
        // Nothing can show that a write-only module on a cable or on SPI has gone.
        if setup.spec == &CFA634 && setup.bus != Bus::I2c {
            continue;
        }
        let wanted = status_page(setup.spec, 2);
        let mut rig = settled(setup.clone(), &wanted);
        rig.apply(Control::Rate(Fault::Loss, 1.0));
        rig.wait_for(secs(8), |rig| !rig.bench.is_open()).unwrap();
        let mut open_samples = 0;
        for _ in 0..600 {
            rig.run(ms(100));
            open_samples += u32::from(rig.bench.is_open());
        }
        assert!(open_samples < 300, "{}: {open_samples}", name(&setup));
        assert_eq!(downs(&rig).len(), 1, "{}", name(&setup));

        rig.apply(Control::Rate(Fault::Loss, 0.0));
        let connects = rig.counters().connects;
        assert!(
            rig.wait_for(secs(2), |rig| rig.counters().connects > connects)
                .is_some()
        );
    }
}

#[test]
fn a_getty_on_the_port_is_named_and_left_alone() {
    let mut rig = Rig::new(Setup::new(&CFA633), 1);
    rig.apply(Control::Rate(Fault::Loss, 1.0));
    rig.run(secs(1));
    rig.bench.set_login_process(Some(Holder {
        pid: 412,
        name: "agetty".into(),
        is_daemon: false,
    }));
    rig.run(secs(60));
    let [why] = &downs(&rig)[..] else {
        panic!("{:?}", rig.events);
    };
    assert!(
        why.contains("agetty (process 412)") && why.contains("serial-getty@ttyS0"),
        "{why}"
    );
    assert!(rig.counters().commands < 50, "{}", rig.counters().commands);

    rig.bench.set_login_process(None);
    rig.apply(Control::Rate(Fault::Loss, 0.0));
    assert!(
        rig.wait_for(secs(6), |rig| rig.counters().connects == 1)
            .is_some()
    );
}

#[test]
fn each_port_that_does_not_open_gets_its_own_advice_and_is_tried_again() {
    let cases = [
        (&CFA633, OpenError::Forbidden, "udev rule"),
        (&CFA533_I2C, OpenError::Forbidden, "often i2c"),
        (&CFA633, OpenError::NoHardware, "no serial hardware"),
        (&CFA533_I2C, OpenError::SmbusOnly, "only SMBus"),
        (&CFA635, OpenError::Bootloader, "bootloader"),
    ];
    for (spec, error, advice) in cases {
        let mut rig = Rig::new(Setup::new(spec), 1);
        rig.bench.set_open_error(Some(error));
        rig.run(secs(60));
        assert!(
            matches!(&downs(&rig)[..], [why] if why.contains(advice)),
            "{:?}",
            downs(&rig)
        );
        rig.bench.set_open_error(None);
        let took = rig.wait_for(secs(2), |rig| rig.counters().connects == 1);
        assert!(took.is_some(), "{advice}");
    }
}

#[test]
fn a_getty_that_has_taken_the_ports_ownership_is_named_too() {
    let mut rig = Rig::new(Setup::new(&CFA633), 1);
    rig.bench.set_open_error(Some(OpenError::Forbidden));
    rig.bench.set_login_process(Some(Holder {
        pid: 412,
        name: "agetty".into(),
        is_daemon: false,
    }));
    rig.run(secs(60));
    assert!(matches!(&downs(&rig)[..], [why] if why.contains("agetty (process 412)")));
}

#[test]
fn an_unplugged_port_is_closed_at_once() {
    for spec in [&CFA633, &CFA634, &CFA835] {
        let mut rig = settled(Setup::new(spec), &status_page(spec, 2));
        assert!(rig.bench.is_open());
        rig.apply(Control::Unplug { keep_power: true });
        assert!(rig.bench.has_hung_up());
        rig.run(ms(1));
        assert!(!rig.bench.has_hung_up(), "{}", spec.label);
    }
}

#[test]
fn a_port_that_already_has_a_getty_is_sent_nothing() {
    let mut rig = Rig::new(Setup::new(&CFA633), 1);
    rig.bench.set_login_process(Some(Holder {
        pid: 412,
        name: "agetty".into(),
        is_daemon: false,
    }));
    let session = crate::panel::session::Session::open_on(rig.bench.clone(), &port_of(&rig.bench));
    assert!(
        session
            .err()
            .unwrap()
            .to_string()
            .contains("agetty (process 412)")
    );
    rig.run(secs(60));
    assert!(matches!(&downs(&rig)[..], [why] if why.contains("agetty (process 412)")));
    assert_eq!(rig.module().counters().bytes_in, 0);

    rig.bench.set_login_process(None);
    assert!(
        rig.wait_for(secs(6), |rig| rig.counters().connects == 1)
            .is_some()
    );
}
