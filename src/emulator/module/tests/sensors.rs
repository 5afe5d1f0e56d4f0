use super::*;
use crate::emulator::probe_id;
use crate::protocol::model::{CFA533, CFA633};
use crate::protocol::report::{FanSpeed, Report};

#[test]
fn a_probe_reads_85_degrees_first_then_the_truth_low_byte_first_then_fails() {
    let mut bench = Bench::new(Setup::new(&CFA533).with_probes(1));
    bench.control("probe 1 -10.125");
    bench.tell(19, &[1, 0, 0, 0]);
    bench.wait(2000);
    bench.control("probe 1 remove");
    bench.wait(1000);
    assert_eq!(
        bench.sent_data(),
        [[0, 0x50, 0x05, 1], [0, 0x5e, 0xff, 1], [0, 0xff, 0xff, 0]]
    );
}

#[test]
fn a_new_device_is_found_at_the_next_boot_and_moves_the_others() {
    let mut bench = Bench::new(Setup::new(&CFA533).with_probes(1));
    bench.control("probe 2 20");
    bench.control("probe 2000000000000001 20");
    assert_eq!(
        bench.ask(18, &[0]).unwrap(),
        [0, 0x28, 1, 0, 0, 0, 0, 0, 0x29]
    );
    assert_eq!(bench.ask(18, &[1]).unwrap(), [1, 0, 0, 0, 0, 0, 0, 0, 0]);
    bench.control("reboot");
    bench.wait(500);
    assert_eq!(bench.ask(18, &[2]).unwrap()[1..], probe_id(1).0);
    assert_eq!(
        bench.ask(19, &[0b111, 0, 0, 0]),
        None,
        "the first is no thermometer"
    );
    bench.tell(19, &[0b110, 0, 0, 0]);
}

#[test]
fn a_raw_transaction_converts_and_reads_a_scratchpad() {
    let mut bench = Bench::new(Setup::new(&CFA633).with_probes(2));
    assert_eq!(bench.ask(20, &[1, 2, 0xbe]).unwrap()[..3], [1, 0x50, 0x05]);
    bench.ask(20, &[32, 0, 0xcc, 0x44]);
    let reply = bench.ask(20, &[1, 9, 0xbe]).unwrap();
    assert_eq!(
        (&reply[..3], reply.len(), reply[10]),
        (&[1, 0x90, 0x01][..], 11, 0)
    );
}

#[test]
fn tachometers_follow_power_stalls_and_the_need_for_a_kick() {
    let mut bench = Bench::new(Setup::new(&CFA633).with_fans(3));
    bench.tell(16, &[15]);
    let speeds = |bench: &mut Bench, power: u8| {
        bench.tell(17, &[power; 4]);
        bench.wait(500);
        let mut speeds = [FanSpeed::Unknown; 4];
        for packet in bench.sent() {
            let Some(Report::Fan { index, tach }) = Report::decode(&packet) else {
                panic!("{packet:?}")
            };
            speeds[usize::from(index)] = tach.speed(2);
        }
        speeds
    };
    use FanSpeed::{Rpm, Slow, Stopped};
    bench.control("fan 2 stall");
    assert_eq!(
        speeds(&mut bench, 100),
        [Rpm(3000), Stopped, Rpm(3400), Stopped]
    );
    assert_eq!(speeds(&mut bench, 20)[0], Rpm(600));
    assert_eq!(
        speeds(&mut bench, 19)[0],
        Slow,
        "570 rpm is below the tachometer's range"
    );
    assert_eq!(speeds(&mut bench, 0)[0], Stopped);
    assert_eq!(speeds(&mut bench, 20)[0], Stopped);
}

#[test]
fn slow_fans_let_the_case_warm_up() {
    let mut bench = Bench::new(Setup::new(&CFA633).with_fans(4).with_probes(1));
    bench.control("heat 40");
    let settled = |bench: &mut Bench, power| {
        bench.tell(17, &[power; 4]);
        bench.wait(300_000);
        bench.module.probes()[0].celsius.unwrap().round()
    };
    assert_eq!(
        [100, 50, 0].map(|power| settled(&mut bench, power)),
        [35.0, 41.0, 65.0]
    );
}

#[test]
fn an_idle_module_has_no_deadline() {
    assert_eq!(
        Bench::new(Setup::new(&CFA633).with_fans(4).with_probes(32))
            .module
            .next_deadline(),
        None
    );
}

#[test]
fn a_faulty_fan_crawls_or_cannot_be_measured_until_it_is_repaired() {
    let mut bench = Bench::new(Setup::new(&CFA633).with_fans(1));
    bench.tell(16, &[1]);
    for (fault, expected) in [
        ("150rpm", FanSpeed::Slow),
        ("720rpm", FanSpeed::Rpm(720)),
        ("unmeasurable", FanSpeed::Unknown),
        ("spin", FanSpeed::Rpm(3000)),
    ] {
        bench.control(&format!("fan 1 {fault}"));
        bench.wait(500);
        let Some(Report::Fan { tach, .. }) = Report::decode(&bench.sent()[0]) else {
            panic!("no fan report")
        };
        assert_eq!(tach.speed(2), expected, "{fault}");
    }
}

#[test]
fn a_frozen_probe_repeats_its_reading_while_the_case_warms() {
    let mut bench = Bench::new(Setup::new(&CFA533).with_probes(1));
    bench.tell(19, &[1, 0, 0, 0]);
    bench.wait(2000);
    bench.control("probe 1 freeze");
    bench.control("heat 40");
    bench.wait(60_000);
    assert_eq!(bench.sent_data().pop().unwrap(), [0, 0x90, 0x01, 1]);
}
