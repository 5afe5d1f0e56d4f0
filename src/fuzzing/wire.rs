//! Bytes from a module, and bytes to an emulated one.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use clap::ValueEnum;

use super::{Target, core, start};
use crate::clock::Now;
use crate::emulator::{Oddity, Setup, Wire, text};
use crate::panel::address::{self, Device};
use crate::panel::link::Link;
use crate::panel::port::{Candidate, Holder, Host, OpenError, Port};
use crate::protocol::command::{Code, Command};
use crate::protocol::control::{CONFIGURE, Control, RECOVERY};
use crate::protocol::model::{Dialect, SPECS, Spec};
use crate::protocol::packet::{Decoder, Kind, MAX_DATA, Packet};
use crate::protocol::reply::Reply;
use crate::protocol::report::Report;

pub(super) const PACKETS: Target = Target {
    name: "packets",
    run: packets,
    seeds: &[
        b"\x80\x01\x05\x55\x84\xff\xdf\x00\xb4\xd3",
        b"\x1f\x00\x01Hi",
        b"\x80\x0d",
        b"\x20\x01\x03\x02\x04\x01",
        b"\x20\x0c\x03\x08",
        b"\x05\x08\x19\x30",
    ],
};

/// However the stream is cut up, the same packets come out, and every byte is accounted for.
fn packets(data: &[u8]) -> bool {
    let decode = |chunk| {
        let mut decoder = Decoder::default();
        let mut packets = Vec::new();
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
                // Any bytes may come back as its reply.
                let _ = Reply::decode(&command, data, spec);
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
    Packet::new(Kind::of_type_byte(first), first & 0x3f, data)
}

/// A module with probes and fans if it takes any, and with the oddity that `choice` picks if that fits.
fn emulated(spec: &'static Spec, choice: u8, now: Instant) -> Wire {
    let mut setup = Setup::new(spec)
        .with_probes(if spec.has_probes() { 2 } else { 0 })
        .with_fans(if spec.has_fans() { 2 } else { 0 });
    setup
        .oddities
        .extend(Oddity::value_variants().get(usize::from(choice)));
    Wire::new(setup, 0, now)
}

pub(super) const COMMANDS: Target = Target {
    name: "commands",
    run: commands,
    seeds: &[
        b"\xff\x1f\x04\x00\x01Hi\x20\x03\x00\x01\x08\x0a\x01\xc0\x1e\x00",
        b"\x0e\x20\x05\x01\x03\x02\x04\x01\x17\x02\x0f\x0f\x18\x00\x10\x01\x0f",
        b"\x0f\x09\x01\x02\x0e\x00\x12\x01\x00\x05\x03\x08\x19\x30\x1d\x01\x01",
    ],
};

/// Every emulated packet model takes any commands, and the host's side understands each of its replies.
///
/// The first byte picks an oddity. Then each command is a code, a length and the data.
fn commands(data: &[u8]) -> bool {
    let Some((&choice, mut rest)) = data.split_first() else {
        return false;
    };
    let mut commands = Vec::new();
    while let [code, length, tail @ ..] = rest {
        let length = (usize::from(*length) % (MAX_DATA + 1)).min(tail.len());
        commands.extend(Packet::new(Kind::Command, code & 0x3f, &tail[..length]));
        rest = &tail[length..];
    }
    let mut replies = 0;
    for spec in SPECS
        .into_iter()
        .filter(|spec| spec.dialect == Dialect::Packets)
    {
        let mut now = Instant::now();
        let mut wire = emulated(spec, choice, now);
        for sent in &commands {
            wire.set_host_baud(wire.module().baud());
            wire.write(sent.wire(), now).unwrap();
            now += Duration::from_millis(100);
            let mut decoder = Decoder::default();
            decoder.push(&wire.read(now).unwrap());
            while let Some(answer) = decoder.flush() {
                if answer.kind() == Kind::Reply
                    && answer.code() == sent.code()
                    && let Ok(command) = Command::decode(sent, spec)
                {
                    let reply = Reply::decode(&command, answer.data(), spec);
                    assert!(reply.is_ok(), "{}: {command:?} got {answer:?}", spec.label);
                    replies += 1;
                }
            }
            assert_eq!(
                text::rows(spec, &wire.module().screen()).len(),
                spec.size.rows
            );
        }
    }
    replies > 0
}

pub(super) const REPLIES: Target = Target {
    name: "replies",
    run: replies,
    seeds: &[
        b"\x0bCFA633:h2v1\x05\x64\x64\x64\x64\x00\x00\x00\x00\x81\x04\x00\x10\x00\x40\x00",
        b"\x0bCFA635:h1v1\x80\x01\x05\x00",
        b"\x0bCFA631:h1.0\x80\x01\x0d\x00",
        b"\x0bXES635:h1.5\x81\x04\x00\x0b\xac\x4e\x00",
        b"\x0bCFA735:h1.0\xfe\x00",
        b"\x0bCFA835:h1.0\x02\x3f\x3f\x08abcdefgh",
    ],
};

/// A module whose checksums are right and whose answers are arbitrary. It echoes pings, and takes every other answer from the input.
#[derive(Clone)]
struct ScriptedModule(Rc<RefCell<Script>>);

struct Script {
    now: Instant,
    bytes: VecDeque<u8>,
    output: VecDeque<u8>,
}

impl Script {
    /// Takes the data of one packet.
    fn field(&mut self, length: u8) -> Vec<u8> {
        let length = usize::from(length & 31) % (MAX_DATA + 1);
        self.bytes.drain(..length.min(self.bytes.len())).collect()
    }
}

impl Port for ScriptedModule {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let script = &mut *self.0.borrow_mut();
        let asked = Packet::at_start(bytes).unwrap();
        assert!(
            ![2, 4, 5, 33].contains(&asked.code()),
            "{asked:?} writes flash, pulses a line or moves the link"
        );
        let mut answer = Packet::new(Kind::Reply, asked.code(), asked.data());
        while asked.code() != Code::Ping as u8 {
            match script.bytes.pop_front() {
                Some(report @ 0x80..0x84) => {
                    let length = script.bytes.pop_front().unwrap_or(0);
                    let report = packet(report, &script.field(length)).unwrap();
                    script.output.extend(report.wire());
                    continue;
                }
                None | Some(0xff) => answer = None,
                Some(0xfe) => answer = Packet::new(Kind::Refusal, asked.code(), &[]),
                Some(length) => {
                    answer = Packet::new(Kind::Reply, asked.code(), &script.field(length))
                }
            }
            break;
        }
        script.output.extend(answer.iter().flat_map(Packet::wire));
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        io::Read::read(&mut self.0.borrow_mut().output, buffer)
    }
}

impl Host for ScriptedModule {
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
    let script = Script {
        now: now.instant,
        bytes: data.to_vec().into(),
        output: VecDeque::new(),
    };
    let module = ScriptedModule(Rc::new(RefCell::new(script)));
    let mut link = Link::new(
        module.clone(),
        address::Target {
            device: Device::Serial("/dev/ttyS0".into()),
            ..Default::default()
        },
    );
    let mut next_tick = now.instant;
    let mut spins = 0;
    for _ in 0..2 * data.len() + 20 {
        let due = link.step(true);
        for event in link.events() {
            core.handle_link_event(event, now);
        }
        if now.instant >= next_tick {
            core.tick(now);
            next_tick = now.instant + Duration::from_secs(1);
        }
        let wanted = core.wanted(now);
        let has_changed = wanted.is_some();
        if let Some(wanted) = wanted {
            link.want(wanted);
        }
        let script = &mut *module.0.borrow_mut();
        let is_busy = has_changed || !script.output.is_empty();
        spins = if due <= now.instant && !is_busy {
            spins + 1
        } else {
            0
        };
        assert!(spins < 10, "the link never sleeps");
        script.now = if is_busy {
            now.instant + Duration::from_millis(10)
        } else {
            due.clamp(now.instant, next_tick)
        };
        now = Now {
            instant: script.now,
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

/// An emulated CFA632 or CFA634 takes any bytes, and the link's way of starting gets a clear screen after them.
fn control_codes(data: &[u8]) -> bool {
    for spec in SPECS {
        if spec.dialect == Dialect::ControlCodes {
            recovers_after(data, spec);
        }
    }
    true
}

/// The last byte also picks an oddity.
fn recovers_after(data: &[u8], spec: &'static Spec) {
    let mut now = Instant::now();
    let mut wire = emulated(spec, data.last().copied().unwrap_or(0), now);
    let mut send = |bytes: &[u8]| {
        wire.write(bytes, now).unwrap();
        now += Duration::from_secs(10);
        wire.advance(now);
        text::rows(spec, &wire.module().screen())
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
    for control in controls {
        control.encode_for(spec, &mut greeting).unwrap();
    }
    let rows = send(&greeting);
    // Stored settings can move the module to another rate or bus.
    assert!(
        data.contains(&CONFIGURE) || rows.concat().trim_end() == "ok",
        "{rows:?}"
    );
}
