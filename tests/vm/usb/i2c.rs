//! An i2c-tiny-usb adapter. It passes each transfer to `faceplate emulate --i2c`.

use std::fs::File;
use std::io::{self, Read, Write};

use super::descriptors::{Description, Interface};
use super::{Chip, Request};

const GET_FUNCTIONS: u8 = 1;
const SET_DELAY: u8 = 2;
const GET_STATUS: u8 = 3;
/// The two lowest bits mark the first and the last message of a transaction.
const FIRST_TRANSFER: u8 = 4;
const LAST_TRANSFER: u8 = 7;

/// Linux's `I2C_FUNC_I2C` and `I2C_M_RD`.
const PLAIN_TRANSFERS: u32 = 1;
const READ: u16 = 1;

const ACKNOWLEDGED: u8 = 1;
const NOT_ACKNOWLEDGED: u8 = 2;

#[derive(Default)]
pub(super) struct TinyUsb {
    /// How the last transfer ended.
    status: u8,
}

impl TinyUsb {
    fn transfer(&mut self, request: &Request<'_>, mut pty: &File) -> io::Result<Vec<u8>> {
        let is_read = request.value & READ != 0;
        let direction = if is_read { b'r' } else { b'w' };
        let header = [direction, request.index as u8, request.length as u8];
        pty.write_all(&[&header, request.data].concat())?;

        let mut answer = [0];
        pty.read_exact(&mut answer)?;
        let is_acknowledged = answer == [1];
        self.status = if is_acknowledged {
            ACKNOWLEDGED
        } else {
            NOT_ACKNOWLEDGED
        };
        let mut data = vec![0xff; request.length];
        if is_read && is_acknowledged {
            pty.read_exact(&mut data)?;
        }
        Ok(data)
    }
}

impl Chip for TinyUsb {
    fn description(&self) -> Description {
        Description {
            class: 0xff,
            vendor: 0x0403,
            product: 0xc631,
            release: 0x0105,
            serial_number: "I2C1",
            interfaces: &[Interface {
                class: 0xff,
                subclass: 0,
                protocol: 0,
                class_descriptors: &[],
                endpoints: &[],
            }],
        }
    }

    fn control(&mut self, request: &Request<'_>, pty: &File) -> Option<Vec<u8>> {
        match request.code {
            GET_FUNCTIONS => Some(PLAIN_TRANSFERS.to_le_bytes().to_vec()),
            SET_DELAY => Some(Vec::new()),
            GET_STATUS => Some(vec![self.status]),
            FIRST_TRANSFER..=LAST_TRANSFER => self.transfer(request, pty).ok(),
            _ => None,
        }
    }
}
