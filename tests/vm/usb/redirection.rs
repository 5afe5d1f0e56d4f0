//! The device's side of version 0.7 of the usbredir protocol, as far as these devices need it.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::descriptors::{Description, PACKET_SIZE};
use super::{Chip, Request};

const HELLO: u32 = 0;
const DEVICE_CONNECT: u32 = 1;
const INTERFACE_INFO: u32 = 4;
const ENDPOINT_INFO: u32 = 5;
const SET_CONFIGURATION: u32 = 6;
const GET_CONFIGURATION: u32 = 7;
const CONFIGURATION_STATUS: u32 = 8;
const SET_ALT_SETTING: u32 = 9;
const GET_ALT_SETTING: u32 = 10;
const ALT_SETTING_STATUS: u32 = 11;
const START_INTERRUPTS: u32 = 15;
const STOP_INTERRUPTS: u32 = 16;
const INTERRUPTS_STATUS: u32 = 17;
const CANCEL: u32 = 21;
const CONTROL_PACKET: u32 = 100;
const BULK_PACKET: u32 = 101;

const SUCCESS: u8 = 0;
const CANCELLED: u8 = 1;
const STALL: u8 = 4;

/// The device's release number, and what qemu needs for xHCI: packet sizes, 64-bit ids and 32-bit lengths.
const CAPABILITIES: u32 = 1 << 1 | 1 << 4 | 1 << 5 | 1 << 6;
const FULL_SPEED: u8 = 1;
/// The bit of an endpoint's address or a request's type for data that goes to the guest.
const TO_GUEST: u8 = 0x80;
/// The bits of a request's type that are zero for a standard request.
const CLASS_OR_VENDOR: u8 = 0x60;
const GET_STATUS: u8 = 0;
const GET_DESCRIPTOR: u8 = 6;
/// The length of a control or bulk packet's own header.
const DATA_HEADER: usize = 10;

/// A bulk transfer that the guest has asked for, and that waits for data from the module.
struct PendingRead {
    id: u64,
    endpoint: u8,
}

struct Device {
    socket: UnixStream,
    chip: Box<dyn Chip>,
    pty: File,
    reads: VecDeque<PendingRead>,
}

/// Plays `chip` until the socket or the pty closes.
pub(super) fn serve(socket: UnixStream, chip: Box<dyn Chip>, pty: File) -> io::Result<()> {
    let mut device = Device {
        socket,
        chip,
        pty,
        reads: VecDeque::new(),
    };
    device.exchange_hellos()?;
    device.announce()?;
    loop {
        let mut waits = vec![PollFd::new(device.socket.as_fd(), PollFlags::POLLIN)];
        if !device.reads.is_empty() {
            waits.push(PollFd::new(device.pty.as_fd(), PollFlags::POLLIN));
        }
        poll(&mut waits, PollTimeout::NONE)?;
        if waits[0].any() == Some(true) {
            device.handle_packet()?;
        } else {
            device.complete_read()?;
        }
    }
}

impl Device {
    fn read_array<const LENGTH: usize>(&mut self) -> io::Result<[u8; LENGTH]> {
        let mut bytes = [0; LENGTH];
        self.socket.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn read_body(&mut self, length: u32) -> io::Result<Vec<u8>> {
        let mut body = vec![0; length as usize];
        self.socket.read_exact(&mut body)?;
        Ok(body)
    }

    fn send(&mut self, kind: u32, id: u64, body: &[u8]) -> io::Result<()> {
        let mut packet = [kind, body.len() as u32].map(u32::to_le_bytes).concat();
        packet.extend(id.to_le_bytes());
        packet.extend(body);
        self.socket.write_all(&packet)
    }

    /// A hello has a 32-bit id, then 64 bytes for a name, then the capabilities.
    fn exchange_hellos(&mut self) -> io::Result<()> {
        let mut hello = [HELLO, 68, 0].map(u32::to_le_bytes).concat();
        hello.extend([0; 64]);
        hello.extend(CAPABILITIES.to_le_bytes());
        self.socket.write_all(&hello)?;

        let _kind: [u8; 4] = self.read_array()?;
        let length = u32::from_le_bytes(self.read_array()?);
        let _id: [u8; 4] = self.read_array()?;
        self.read_body(length)?;
        Ok(())
    }

    fn announce(&mut self) -> io::Result<()> {
        let description = self.chip.description();
        self.send(INTERFACE_INFO, 0, &interface_info(&description))?;
        self.send(ENDPOINT_INFO, 0, &endpoint_info(&description))?;
        let mut body = vec![FULL_SPEED, description.class, 0, 0];
        body.extend(description.ids());
        self.send(DEVICE_CONNECT, 0, &body)
    }

    fn handle_packet(&mut self) -> io::Result<()> {
        let kind = u32::from_le_bytes(self.read_array()?);
        let length = u32::from_le_bytes(self.read_array()?);
        let id = u64::from_le_bytes(self.read_array()?);
        let body = self.read_body(length)?;
        match kind {
            SET_CONFIGURATION => self.send(CONFIGURATION_STATUS, id, &[SUCCESS, body[0]]),
            GET_CONFIGURATION => self.send(CONFIGURATION_STATUS, id, &[SUCCESS, 1]),
            SET_ALT_SETTING | GET_ALT_SETTING => {
                self.send(ALT_SETTING_STATUS, id, &[SUCCESS, body[0], 0])
            }
            START_INTERRUPTS | STOP_INTERRUPTS => {
                self.send(INTERRUPTS_STATUS, id, &[SUCCESS, body[0]])
            }
            CONTROL_PACKET => self.handle_control(id, &body),
            BULK_PACKET => self.handle_bulk(id, &body),
            CANCEL => self.cancel_read(id),
            _ => Ok(()),
        }
    }

    fn handle_control(&mut self, id: u64, body: &[u8]) -> io::Result<()> {
        let word = |at: usize| u16::from_le_bytes([body[at], body[at + 1]]);
        let request_type = body[2];
        let request = Request {
            code: body[1],
            value: word(4),
            index: word(6),
            length: word(8).into(),
            data: &body[DATA_HEADER..],
        };
        let answer = match request.code {
            _ if request_type & CLASS_OR_VENDOR != 0 => self.chip.control(&request, &self.pty),
            GET_DESCRIPTOR => self.chip.description().descriptor(request.value),
            GET_STATUS => Some(vec![0, 0]),
            _ => Some(Vec::new()),
        };

        let status = if answer.is_some() { SUCCESS } else { STALL };
        let mut data = answer.unwrap_or_default();
        data.truncate(request.length);
        let mut reply = body[..DATA_HEADER].to_vec();
        reply[3] = status;
        if request_type & TO_GUEST != 0 {
            reply[8..].copy_from_slice(&(data.len() as u16).to_le_bytes());
            reply.extend(data);
        }
        self.send(CONTROL_PACKET, id, &reply)
    }

    fn handle_bulk(&mut self, id: u64, body: &[u8]) -> io::Result<()> {
        let endpoint = body[0];
        if endpoint & TO_GUEST != 0 {
            self.reads.push_back(PendingRead { id, endpoint });
            return Ok(());
        }
        self.pty.write_all(&body[DATA_HEADER..])?;
        self.send(BULK_PACKET, id, &body[..DATA_HEADER])
    }

    fn complete_read(&mut self) -> io::Result<()> {
        let header = self.chip.packet_header();
        let mut data = vec![0; usize::from(PACKET_SIZE) - header.len()];
        let length = self.pty.read(&mut data)?;
        if length == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let read = self.reads.pop_front().unwrap();
        self.answer_read(&read, SUCCESS, &[header, &data[..length]].concat())
    }

    fn cancel_read(&mut self, id: u64) -> io::Result<()> {
        let position = self.reads.iter().position(|read| read.id == id);
        match position.and_then(|position| self.reads.remove(position)) {
            Some(read) => self.answer_read(&read, CANCELLED, &[]),
            None => Ok(()),
        }
    }

    fn answer_read(&mut self, read: &PendingRead, status: u8, data: &[u8]) -> io::Result<()> {
        let mut body = vec![read.endpoint, status, data.len() as u8];
        body.resize(DATA_HEADER, 0);
        body.extend(data);
        self.send(BULK_PACKET, read.id, &body)
    }
}

/// A count, then four tables with room for 32 interfaces.
fn interface_info(description: &Description) -> Vec<u8> {
    let [mut numbers, mut classes, mut subclasses, mut protocols] = [[0; 32]; 4];
    for (number, interface) in description.interfaces.iter().enumerate() {
        numbers[number] = number as u8;
        classes[number] = interface.class;
        subclasses[number] = interface.subclass;
        protocols[number] = interface.protocol;
    }
    let count = (description.interfaces.len() as u32).to_le_bytes();
    [&count[..], &numbers, &classes, &subclasses, &protocols].concat()
}

/// Four tables, each with 16 endpoints from the guest and then 16 to it.
fn endpoint_info(description: &Description) -> Vec<u8> {
    const CONTROL: u8 = 0;
    const UNUSED: u8 = 255;
    let mut types = [UNUSED; 32];
    types[0] = CONTROL;
    types[16] = CONTROL;
    let mut intervals = [0; 32];
    let mut interfaces = [0; 32];
    for (number, interface) in (0..).zip(description.interfaces) {
        for endpoint in interface.endpoints {
            let slot = usize::from((endpoint.address & TO_GUEST) >> 3 | endpoint.address & 0x0f);
            types[slot] = endpoint.transfer_type;
            intervals[slot] = endpoint.interval();
            interfaces[slot] = number;
        }
    }
    let packet_sizes = [PACKET_SIZE, 0].repeat(32);
    [&types[..], &intervals, &interfaces, &packet_sizes].concat()
}
