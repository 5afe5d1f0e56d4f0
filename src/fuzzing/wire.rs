//! Bytes from a module, and bytes to an emulated one.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::{Target, core, start};
use crate::clock::Now;
use crate::emulator::{Setup, Wire, text};
use crate::panel::address::{self, Device};
use crate::panel::link::Link;
use crate::panel::port::{Candidate, Holder, Host, OpenError, Port};
use crate::protocol::command::{Code, Command};
use crate::protocol::control::{CONFIGURE, Control, RECOVERY};
use crate::protocol::model::{CFA634, SPECS};
use crate::protocol::packet::{Decoder, Kind, MAX_DATA, Packet};
use crate::protocol::report::Report;

pub(super) const PACKETS: Target = Target {
    name: "packets",
    run: packets,
    seeds: &[
        b"\x80\x01\x05\x55\x84\xff\xdf\x00\xb4\xd3",
        b"\x1f\x00\x01Hi",
    ],
};

/// However the stream is cut up, the same packets come out, and every byte is accounted for.
fn packets(data: &[u8]) -> bool {
    let decode = |chunk| {
        let (mut decoder, mut packets) = (Decoder::default(), Vec::new());
        for bytes in data.chunks(chunk) {
            decoder.push(bytes);
            packets.extend(std::iter::from_fn(|| decoder.next_packet()));
        }
        packets.extend(std::iter::from_fn(|| decoder.flush()));
        let used: usize = packets.iter().map(|packet| packet.wire().len()).sum();
        assert_eq!(used as u64 + decoder.skipped(), data.len() as u64);
        packets
    };
    let mut packets = decode(1);
    assert_eq!(packets, decode(usize::MAX));
    // A fuzzer cannot guess a checksum, so the input is also taken as a packet that lacks one.
    packets.extend(
        data.split_first()
            .and_then(|(&first, rest)| packet(first, rest)),
    );
    for packet in &packets {
        assert!(
            Report::decode(packet).is_none() || packet.kind() == Kind::Report,
            "{packet:?}"
        );
        for spec in SPECS {
            if let Ok(command) = Command::decode(packet, spec) {
                assert_eq!(
                    command
                        .packet(spec)
                        .and_then(|packet| Command::decode(&packet, spec)),
                    Ok(command)
                );
            }
        }
    }
    !packets.is_empty()
}

fn packet(first: u8, data: &[u8]) -> Option<Packet> {
    Packet::new(
        [Kind::Command, Kind::Reply, Kind::Report, Kind::Refusal][usize::from(first >> 6)],
        first & 63,
        data,
    )
}

pub(super) const REPLIES: Target = Target {
    name: "replies",
    run: replies,
    seeds: &[
        b"\x0bCFA633:h2v1\x05\x64\x64\x64\x64\x00\x00\x00\x00\x81\x04\x00\x10\x00\x40\x00",
        b"\x0bCFA635:h1v1\x80\x01\x05\x00",
    ],
};

/// A module with good checksums and no sense. It echoes pings, and takes every other answer from the input.
#[derive(Clone)]
struct Babbler(Rc<RefCell<Babble>>);

struct Babble {
    now: Instant,
    script: VecDeque<u8>,
    output: VecDeque<u8>,
}

impl Babble {
    fn field(&mut self, length: u8) -> Vec<u8> {
        self.script
            .drain(..(usize::from(length & 31) % (MAX_DATA + 1)).min(self.script.len()))
            .collect()
    }
}

impl Port for Babbler {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let (babble, asked) = (&mut *self.0.borrow_mut(), Packet::at_start(bytes).unwrap());
        assert!(
            ![2, 4, 5, 33].contains(&asked.code()),
            "{asked:?} writes flash, pulses a line or moves the link"
        );
        let mut answer = Packet::new(Kind::Reply, asked.code(), asked.data());
        while asked.code() != Code::Ping as u8 {
            match babble.script.pop_front() {
                Some(report @ 0x80..0x84) => {
                    let length = babble.script.pop_front().unwrap_or(0);
                    let report = packet(report, &babble.field(length)).unwrap();
                    babble.output.extend(report.wire());
                    continue;
                }
                None | Some(0xff) => answer = None,
                Some(0xfe) => answer = Packet::new(Kind::Refusal, asked.code(), &[]),
                Some(length) => {
                    answer = Packet::new(Kind::Reply, asked.code(), &babble.field(length))
                }
            }
            break;
        }
        babble.output.extend(answer.iter().flat_map(Packet::wire));
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        io::Read::read(&mut self.0.borrow_mut().output, buffer)
    }
}

impl Host for Babbler {
    fn candidates(&self, device: &Device) -> Vec<Candidate> {
        vec![Candidate {
            device: device.clone(),
            usb: None,
        }]
    }

    fn open(&self, _: &Device) -> Result<Box<dyn Port>, OpenError> {
        Ok(Box::new(self.clone()))
    }

    fn holder(&self, _: &Device) -> Option<Holder> {
        None
    }

    fn seed(&self) -> u64 {
        0
    }

    fn now(&self) -> Instant {
        self.0.borrow().now
    }

    fn wait(&self, _: &dyn Port, _: Instant) -> bool {
        unreachable!("only one-off commands wait")
    }
}

/// Whatever a module says, the link and the core go on, sleep, and send nothing that does lasting harm.
fn replies(data: &[u8]) -> bool {
    let mut now = start();
    let mut core = core(
        "[[page]]\nlines = ['{temp} {fan.rpm}']\n[[fan]]\nport = 1\npower = 50\n[watchdog]\ntimeout = 30",
        now,
    );
    let babble = Babble {
        now: now.instant,
        script: data.to_vec().into(),
        output: VecDeque::new(),
    };
    let module = Babbler(Rc::new(RefCell::new(babble)));
    let mut link = Link::new(
        module.clone(),
        address::Target {
            device: Device::Serial("/dev/ttyS0".into()),
            ..Default::default()
        },
    );
    let (mut next_tick, mut spins) = (now.instant, 0);
    for _ in 0..2 * data.len() + 20 {
        let due = link.step(true);
        link.events().for_each(|event| core.link(event, now));
        if now.instant >= next_tick {
            core.tick(now);
            next_tick = now.instant + Duration::from_secs(1);
        }
        let news = core.wanted(now).map(|wanted| link.want(wanted)).is_some();
        let babble = &mut *module.0.borrow_mut();
        let is_busy = news || !babble.output.is_empty();
        spins = if due <= now.instant && !is_busy {
            spins + 1
        } else {
            0
        };
        assert!(spins < 10, "the link never sleeps");
        babble.now = if is_busy {
            now.instant + Duration::from_millis(10)
        } else {
            due.clamp(now.instant, next_tick)
        };
        now = Now {
            instant: babble.now,
            ..now
        };
    }
    link.counters().connects > 0
}

pub(super) const CONTROL_CODES: Target = Target {
    name: "control-codes",
    run: control_codes,
    seeds: &[b"\x0c\x11\x03\x01text\x19\x00\x1f\x1f\x1f\x1f\x1f\x1f\x1f\x1f\x80\x1e\x01\x10\x1b[A\x12\x00\xff\x00\x09\x0e\x00"],
};

/// The emulated CFA634 takes any bytes, and the link's way of starting gets a clear screen after them.
fn control_codes(data: &[u8]) -> bool {
    let mut now = Instant::now();
    let mut wire = Wire::new(Setup::new(&CFA634), 0, now);
    let mut send = |bytes: &[u8]| {
        wire.write(bytes, now).unwrap();
        now += Duration::from_secs(10);
        wire.advance(now);
        text::rows(&CFA634, &wire.module().screen())
    };
    send(data);
    send(&RECOVERY);
    let mut greeting = Vec::new();
    let controls = [
        Control::ShowDisplay(true),
        Control::Clear,
        Control::Character(b'o'),
        Control::Character(b'k'),
    ];
    controls
        .into_iter()
        .for_each(|control| control.encode(&mut greeting).unwrap());
    let rows = send(&greeting);
    // Stored settings can move the module to another rate or bus.
    assert!(
        data.contains(&CONFIGURE) || rows.concat().trim_end() == "ok",
        "{rows:?}"
    );
    true
}
