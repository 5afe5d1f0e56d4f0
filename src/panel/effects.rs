//! What comes out of the pure part of the link, and the one function that carries it out on a port.

use std::io::{self, ErrorKind};

use super::port::Port;
use super::state::{Counters, LinkEvent};
use crate::protocol::packet::FRAMING;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum PortOperation {
    Write(Vec<u8>),
    /// Reads the reply buffer of an I²C module.
    FetchReply {
        max_data: usize,
    },
    SetBaud(u32),
    SetLowLatency(bool),
    DiscardOutput,
}

#[derive(Debug, Default)]
pub(super) struct Effects {
    pub operations: Vec<PortOperation>,
    pub events: Vec<LinkEvent>,
    pub counters: Counters,
}

/// What came of the operations on a port.
#[derive(Debug, Default)]
pub(super) struct Performed {
    /// Empty if the module did not acknowledge the read.
    pub fetched: Option<Vec<u8>>,
    /// A write was not taken in full.
    pub blocked: bool,
}

impl Effects {
    /// An error means that the port is gone.
    pub(super) fn perform(&mut self, port: &mut dyn Port) -> io::Result<Performed> {
        let mut performed = Performed::default();
        for operation in self.operations.drain(..) {
            match operation {
                PortOperation::Write(bytes) => match port.write(&bytes) {
                    Ok(()) => self.counters.bytes_sent += bytes.len() as u64,
                    Err(error) if error.kind() == ErrorKind::WouldBlock => performed.blocked = true,
                    Err(error) => return Err(error),
                },
                PortOperation::FetchReply { max_data } => {
                    let mut buffer = vec![0; max_data + FRAMING];
                    let length = read_available(port, &mut buffer)?;
                    buffer.truncate(length);
                    performed.fetched = Some(buffer);
                }
                PortOperation::SetBaud(baud) => port.set_baud(baud)?,
                PortOperation::SetLowLatency(low) => port.set_low_latency(low),
                PortOperation::DiscardOutput => port.discard_output(),
            }
        }
        Ok(performed)
    }
}

/// Like `Port::read`, but gives zero when there is nothing to read.
pub(super) fn read_available(port: &mut dyn Port, buffer: &mut [u8]) -> io::Result<usize> {
    match port.read(buffer) {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(0)
        }
        other => other,
    }
}
