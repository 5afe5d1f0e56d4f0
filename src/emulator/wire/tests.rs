use super::*;
use crate::protocol::model::{CFA533_I2C, CFA633, CFA634, CFA635, CFA635_CDC};
use crate::protocol::packet::Decoder;

const SECOND: Duration = Duration::from_secs(1);

fn packet(kind: Kind, code: u8, data: &[u8]) -> Vec<u8> {
    Packet::new(kind, code, data).unwrap().wire().to_vec()
}

fn wire() -> (Wire, Instant) {
    let now = Instant::now();
    (Wire::new(Setup::new(&CFA633), 7, now), now)
}

#[test]
fn an_answer_comes_whole_when_both_packets_have_crossed() {
    let (mut wire, start) = wire();
    for piece in packet(Kind::Command, 0, b"ping").chunks(3) {
        wire.write(piece, start).unwrap();
    }
    // Sixteen bytes of ten bits at 19200 baud.
    assert_eq!(
        wire.read(start + Duration::from_micros(8333)).unwrap(),
        [0u8; 0]
    );
    assert_eq!(
        wire.read(start + Duration::from_micros(8334)).unwrap(),
        packet(Kind::Reply, 0, b"ping")
    );
}

#[test]
fn at_the_wrong_rate_both_sides_hear_garbage_and_then_recover() {
    for (spec, wrong) in [(&CFA633, 115_200), (&CFA635, 19_200)] {
        let now = Instant::now();
        let mut wire = Wire::new(Setup::new(spec), 0, now);
        wire.set_host_baud(wrong);
        wire.write(&packet(Kind::Command, 0, b"ping"), now).unwrap();
        wire.apply("tap enter".parse().unwrap(), now).unwrap();
        let received = wire.read(now + SECOND).unwrap();
        let mut decoder = Decoder::default();
        decoder.push(&received);
        assert!(!received.is_empty() && decoder.flush().is_none());
        wire.set_host_baud(spec.bauds[0]);
        wire.write(&packet(Kind::Command, 0, &[]), now + SECOND)
            .unwrap();
        assert_eq!(
            wire.read(now + 2 * SECOND).unwrap(),
            packet(Kind::Reply, 0, &[])
        );
    }
}

#[test]
fn a_new_rate_is_acknowledged_at_the_old_one() {
    let (mut wire, now) = wire();
    wire.write(&packet(Kind::Command, 33, &[1]), now).unwrap();
    assert_eq!(
        wire.read(now + SECOND).unwrap(),
        packet(Kind::Reply, 33, &[])
    );
    assert_eq!(wire.module().baud(), 115_200);
}

#[test]
fn a_command_that_does_not_wait_its_turn_is_counted() {
    let (mut wire, now) = wire();
    let ping = packet(Kind::Command, 0, &[]);
    wire.script(Direction::ToHost, [Some(Fault::Loss)]);
    for milliseconds in [0, 250, 260] {
        wire.write(&ping, now + Duration::from_millis(milliseconds))
            .unwrap();
    }
    assert_eq!(wire.module().counters().violations.overlaps, 0);
    wire.write(&ping, now + Duration::from_millis(261)).unwrap();
    assert_eq!(wire.module().counters().violations.overlaps, 1);
}

#[test]
fn each_fault_does_what_it_says() {
    let answer = packet(Kind::Reply, 0, b"x");
    let received = |fault, after| {
        let (mut wire, now) = wire();
        wire.script(Direction::ToHost, [Some(fault)]);
        wire.write(&packet(Kind::Command, 0, b"x"), now).unwrap();
        wire.read(now + after).unwrap()
    };
    assert!(received(Fault::Loss, SECOND).is_empty());
    assert_eq!(received(Fault::Duplicate, SECOND), answer.repeat(2));
    assert!(received(Fault::Delay, SECOND / 2).is_empty());
    assert_eq!(received(Fault::Delay, SECOND), answer);
    assert!(received(Fault::Noise, SECOND)[1..].ends_with(&answer));
    let flipped = received(Fault::Damage, SECOND)
        .into_iter()
        .zip(&answer)
        .map(|(a, b)| (a ^ b).count_ones());
    assert_eq!(flipped.sum::<u32>(), 1);
}

#[test]
fn a_rate_holds_in_both_directions_and_a_seed_repeats_it() {
    let run = || {
        let (mut wire, now) = wire();
        wire.apply(Control::Rate(Fault::Loss, 0.1), now).unwrap();
        let answered = |second: u32| {
            wire.write(&packet(Kind::Command, 0, &[]), now + SECOND * second)
                .unwrap();
            !wire.read(now + SECOND * (second + 1)).unwrap().is_empty()
        };
        (0..2000).map(answered).collect::<Vec<_>>()
    };
    assert_eq!(run(), run());
    assert!((1560..1680).contains(&run().into_iter().filter(|&answered| answered).count()));
}

#[test]
fn an_unplugged_or_stuck_port_says_so() {
    let now = Instant::now();
    let mut wire = Wire::new(Setup::new(&CFA634), 0, now);
    wire.write(b"kept", now).unwrap();
    wire.apply(Control::Drain(false), now).unwrap();
    assert_eq!(wire.write(b"x", now), Err(PortError::Full));
    wire.apply(Control::Unplug { keep_power: true }, now + SECOND)
        .unwrap();
    assert_eq!(wire.write(b"x", now + SECOND), Err(PortError::Unplugged));
    assert_eq!(wire.module().rows()[0].trim(), "kept");
    wire.apply(Control::Unplug { keep_power: false }, now + SECOND)
        .unwrap();
    assert_eq!(wire.module().rows()[0].trim(), "");
}

#[test]
fn a_slow_line_adds_its_round_trip_to_every_answer() {
    let (mut wire, start) = wire();
    wire.apply("round-trip 300ms".parse().unwrap(), start)
        .unwrap();
    // Eight bytes at 19200 baud take 4.2 ms.
    assert_eq!(
        time_of_answer(&mut wire, &packet(Kind::Command, 0, &[]), start).as_millis(),
        304
    );
}

#[test]
fn a_module_that_is_a_usb_device_by_itself_answers_at_any_rate() {
    let now = Instant::now();
    let mut wire = Wire::new(Setup::new(&CFA635_CDC), 0, now);
    wire.set_host_baud(9600);
    wire.write(&packet(Kind::Command, 0, &[]), now).unwrap();
    assert_eq!(
        wire.read(now + SECOND).unwrap(),
        packet(Kind::Reply, 0, &[])
    );
}

/// Writes `command` at `start`, and gives how long it takes for anything to come back.
fn time_of_answer(wire: &mut Wire, command: &[u8], start: Instant) -> Duration {
    wire.write(command, start).unwrap();
    loop {
        let now = wire.next_deadline().expect("an answer");
        if !wire.read(now).unwrap().is_empty() {
            return now - start;
        }
    }
}

fn bridged(timer: &str, now: Instant) -> Wire {
    let setup = Setup {
        bridge: true,
        ..Setup::new(&CFA635)
    };
    let mut wire = Wire::new(setup, 0, now);
    wire.apply(format!("latency-timer {timer}").parse().unwrap(), now)
        .unwrap();
    wire
}

#[test]
fn a_bridge_holds_each_acknowledge_until_its_timer_runs_out() {
    let time_of_page = |timer| {
        let start = Instant::now();
        let mut wire = bridged(timer, start);
        let mut now = start;
        for row in 0..4 {
            let text = [&[0, row][..], &[b'x'; 20]].concat();
            now += time_of_answer(&mut wire, &packet(Kind::Command, 31, &text), now);
        }
        now - start
    };
    assert_eq!(time_of_page("16ms"), Duration::from_millis(64));
    assert_eq!(time_of_page("1ms"), Duration::from_millis(12));
}

#[test]
fn a_short_timer_makes_more_usb_traffic_on_an_idle_port_until_a_replug() {
    let start = Instant::now();
    let mut wire = bridged("1ms", start);
    assert_eq!(wire.next_deadline(), None);
    wire.apply(Control::Unplug { keep_power: true }, start + 16 * SECOND)
        .unwrap();
    assert_eq!(wire.bridge().unwrap().usb_packets, 16_000);
    wire.apply(Control::Replug, start + 20 * SECOND).unwrap();
    wire.advance(start + 36 * SECOND);
    assert_eq!(wire.bridge().unwrap().usb_packets, 17_000);
}

#[test]
fn a_bridge_sends_a_full_usb_packet_at_once() {
    let start = Instant::now();
    let mut wire = bridged("255ms", start);
    for _ in 0..7 {
        wire.apply("tap up".parse().unwrap(), start).unwrap();
    }
    assert_eq!(wire.read(start + SECOND / 10).unwrap().len(), 62);
    assert_eq!(wire.read(start + SECOND).unwrap().len(), 8);
}

#[test]
fn i2c_transactions_are_carried_as_bytes() {
    let now = Instant::now();
    let mut wire = Wire::new(Setup::new(&CFA533_I2C), 0, now);
    let ping = packet(Kind::Command, 0, b"x");
    for address in [0x2b, 0x2a] {
        wire.write(&[b'w', address, 5], now).unwrap();
        wire.write(&ping, now).unwrap();
    }
    assert_eq!(wire.read(now).unwrap(), [0, 1]);
    let later = now + SECOND;
    wire.apply("tap up".parse().unwrap(), later).unwrap();
    wire.write(&[0xff, b'r', 0x2b, 5, b'r', 0x2a, 5], later)
        .unwrap();
    assert_eq!(
        wire.read(later).unwrap(),
        [vec![0, 1], packet(Kind::Reply, 0, b"x")].concat()
    );
}
