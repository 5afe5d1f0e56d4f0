//! I²C transactions carried as bytes, so that a program on a pty can play the host's I²C adapter.
//!
//! A request is `w`, an address, a count and that many bytes; or `r`, an address and a count. The answer is
//! 1 if the module acknowledged and 0 if not. After the 1 of a read come the bytes.

use std::time::Instant;

use crate::emulator::module::Module;

#[derive(Debug, Default)]
pub(super) struct I2cAdapter {
    request: Vec<u8>,
}

impl I2cAdapter {
    /// Takes the next byte of a request. If that completes it, the answer is appended to `host`.
    pub(super) fn receive(
        &mut self,
        byte: u8,
        module: &mut Module,
        now: Instant,
        host: &mut Vec<u8>,
    ) {
        self.request.push(byte);
        match *self.request {
            [b'w', address, count, ref data @ ..] if data.len() == usize::from(count) => {
                host.push(module.i2c_write(address, data, now).is_ok().into());
            }
            [b'r', address, count] => {
                let mut data = vec![0; count.into()];
                let acknowledged = module.i2c_read(address, &mut data, now).is_ok();
                host.push(acknowledged.into());
                if acknowledged {
                    host.extend(data);
                }
            }
            [b'w' | b'r', ..] => return,
            // A byte that starts no request is dropped.
            _ => {}
        }
        self.request.clear();
    }
}
