//! The two kinds of USB serial port: FTDI's FT232R bridge, and the standard CDC ACM class.

use std::fs::File;
use std::sync::{Arc, Mutex};

use nix::sys::termios::{self, BaudRate, SetArg};

use super::descriptors::{BULK, Description, Endpoint, INTERRUPT, Interface};
use super::{Chip, Request};

/// The bits in both kinds' request for the modem lines.
const DTR: u16 = 1;
const RTS: u16 = 2;

const DATA_ENDPOINTS: &[Endpoint] = &[
    Endpoint {
        address: 0x81,
        transfer_type: BULK,
    },
    Endpoint {
        address: 0x02,
        transfer_type: BULK,
    },
];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Lines {
    pub dtr: bool,
    pub rts: bool,
    /// The FT232R's latency timer.
    pub latency_ms: u8,
}

impl Default for Lines {
    fn default() -> Self {
        Self {
            dtr: false,
            rts: false,
            latency_ms: 16,
        }
    }
}

pub(super) struct Ftdi {
    pub serial_number: &'static str,
    pub lines: Arc<Mutex<Lines>>,
}

impl Ftdi {
    const SET_MODEM_LINES: u8 = 1;
    const SET_BAUD_DIVISOR: u8 = 3;
    const GET_MODEM_STATUS: u8 = 5;
    const SET_LATENCY: u8 = 9;
    const GET_LATENCY: u8 = 10;
    /// The modem and line status of a port with nothing left to send.
    const STATUS: &[u8] = &[0x01, 0x60];
}

impl Chip for Ftdi {
    fn description(&self) -> Description {
        Description {
            class: 0,
            vendor: 0x0403,
            product: 0xfc0b,
            release: 0x0600,
            serial_number: self.serial_number,
            interfaces: &[Interface {
                class: 0xff,
                subclass: 0xff,
                protocol: 0xff,
                class_descriptors: &[],
                endpoints: DATA_ENDPOINTS,
            }],
        }
    }

    fn control(&mut self, request: &Request<'_>, pty: &File) -> Option<Vec<u8>> {
        let mut lines = self.lines.lock().unwrap();
        match request.code {
            Self::SET_MODEM_LINES => {
                // The high byte says which lines to change.
                if request.value & DTR << 8 != 0 {
                    lines.dtr = request.value & DTR != 0;
                }
                if request.value & RTS << 8 != 0 {
                    lines.rts = request.value & RTS != 0;
                }
            }
            Self::SET_BAUD_DIVISOR => set_baud(pty, request.value),
            Self::GET_MODEM_STATUS => return Some(Self::STATUS.to_vec()),
            Self::SET_LATENCY => lines.latency_ms = request.value as u8,
            Self::GET_LATENCY => return Some(vec![lines.latency_ms]),
            // Resets, framing, flow control and reads of the EEPROM.
            _ => {}
        }
        Some(vec![0; request.length])
    }

    fn packet_header(&self) -> &'static [u8] {
        Self::STATUS
    }
}

/// The chip divides 3 MHz. The two highest bits of `divisor` are a fraction.
fn set_baud(pty: &File, divisor: u16) {
    let rate = match divisor & 0x3fff {
        26 => BaudRate::B115200,
        156 => BaudRate::B19200,
        // The CFA633 has only those two rates, and gets garbage at any other.
        _ => BaudRate::B9600,
    };
    let mut settings = termios::tcgetattr(pty).unwrap();
    termios::cfsetspeed(&mut settings, rate).unwrap();
    termios::tcsetattr(pty, SetArg::TCSANOW, &settings).unwrap();
}

pub(super) struct Cdc {
    pub lines: Arc<Mutex<Lines>>,
}

impl Cdc {
    const SET_LINE_CODING: u8 = 0x20;
    const SET_CONTROL_LINE_STATE: u8 = 0x22;
}

impl Chip for Cdc {
    fn description(&self) -> Description {
        Description {
            class: 2,
            vendor: 0x223b,
            product: 0x000b,
            release: 0x0100,
            serial_number: "CDC1",
            interfaces: &[
                Interface {
                    class: 2,
                    subclass: 2,
                    protocol: 1,
                    class_descriptors: &[
                        5, 0x24, 0, 0x10, 0x01, // CDC 1.1.
                        4, 0x24, 2, 2, // It takes the requests for the line.
                        5, 0x24, 6, 0, 1, // Interface 1 carries its data.
                    ],
                    endpoints: &[Endpoint {
                        address: 0x83,
                        transfer_type: INTERRUPT,
                    }],
                },
                Interface {
                    class: 0x0a,
                    subclass: 0,
                    protocol: 0,
                    class_descriptors: &[],
                    endpoints: DATA_ENDPOINTS,
                },
            ],
        }
    }

    fn control(&mut self, request: &Request<'_>, _: &File) -> Option<Vec<u8>> {
        match request.code {
            // The module answers at any rate.
            Self::SET_LINE_CODING => {}
            Self::SET_CONTROL_LINE_STATE => {
                let mut lines = self.lines.lock().unwrap();
                lines.dtr = request.value & DTR != 0;
                lines.rts = request.value & RTS != 0;
            }
            _ => return None,
        }
        Some(Vec::new())
    }
}
