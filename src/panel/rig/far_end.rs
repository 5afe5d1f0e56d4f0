//! An emulated module and the cable or bus that leads to it.

use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use crate::emulator::{Control, Fault, Module, PortError, Setup, Wire};
use crate::panel::random::next_random;
use crate::protocol::model::Bus;

/// Nine clocks at 100 kHz.
const I2C_BYTE_TIME: Duration = Duration::from_micros(90);
const SPI_BYTE_TIME: Duration = Duration::from_millis(1);
const SPI_HERTZ: u32 = 18_000;

pub(super) enum FarEnd {
    Cable(Box<Wire>),
    Bus(Box<BusEnd>),
}

/// On a bus, a transaction is lost or damaged as a whole. The other faults of a cable do not happen.
pub(super) struct BusEnd {
    module: Module,
    is_attached: bool,
    loss: f64,
    damage: f64,
    random: u64,
}

impl FarEnd {
    pub(super) fn new(setup: Setup, seed: u64, now: Instant) -> Self {
        match setup.bus {
            Bus::Serial => Self::Cable(Box::new(Wire::new(setup, seed, now))),
            Bus::I2c | Bus::Spi => Self::Bus(Box::new(BusEnd {
                module: Module::new(setup, now),
                is_attached: true,
                loss: 0.0,
                damage: 0.0,
                random: seed,
            })),
        }
    }

    pub(super) fn module(&self) -> &Module {
        match self {
            Self::Cable(wire) => wire.module(),
            Self::Bus(bus) => &bus.module,
        }
    }

    /// A bus's node stays when its module is taken off.
    pub(super) fn has_node(&self) -> bool {
        match self {
            Self::Cable(wire) => wire.is_plugged(),
            Self::Bus(_) => true,
        }
    }

    pub(super) fn apply(&mut self, control: Control, now: Instant) -> Result<(), String> {
        match self {
            Self::Cable(wire) => wire.apply(control, now).map_err(|error| error.to_string()),
            Self::Bus(bus) => bus.apply(control, now),
        }
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        match self {
            Self::Cable(wire) => wire.next_deadline(),
            Self::Bus(bus) => bus.module.next_deadline(),
        }
    }

    /// Returns the bytes that have come down a cable.
    pub(super) fn advance(&mut self, now: Instant) -> Vec<u8> {
        match self {
            Self::Cable(wire) => wire.read(now).unwrap_or_default(),
            Self::Bus(bus) => {
                bus.module.advance(now);
                Vec::new()
            }
        }
    }

    /// `address` is `None` unless the bus is I²C. A transaction on a bus moves the clock.
    pub(super) fn write(
        &mut self,
        bytes: &[u8],
        address: Option<u8>,
        now: &mut Instant,
    ) -> io::Result<()> {
        match self {
            Self::Cable(wire) => wire.write(bytes, *now).map_err(|error| match error {
                PortError::Full => ErrorKind::WouldBlock.into(),
                PortError::Unplugged => io::Error::other("unplugged"),
            }),
            Self::Bus(bus) => bus.write(bytes, address, now),
        }
    }
}

impl BusEnd {
    fn apply(&mut self, control: Control, now: Instant) -> Result<(), String> {
        match control {
            Control::Rate(Fault::Loss, rate) => self.loss = rate,
            Control::Rate(Fault::Damage, rate) => self.damage = rate,
            Control::Rate(..) => {}
            Control::Drain(drains) => self.is_attached = drains,
            _ => {
                match control {
                    Control::Replug => self.is_attached = true,
                    Control::Unplug { .. } => self.is_attached = false,
                    _ => {}
                }
                return self
                    .module
                    .apply(control, now)
                    .map_err(|error| error.to_string());
            }
        }
        Ok(())
    }

    fn write(&mut self, bytes: &[u8], address: Option<u8>, now: &mut Instant) -> io::Result<()> {
        let gets_through = self.gets_through();
        let mut bytes = bytes.to_vec();
        self.damage(&mut bytes);
        let Some(address) = address else {
            for byte in bytes {
                *now += SPI_BYTE_TIME;
                let arriving: &[u8] = if gets_through { &[byte] } else { &[] };
                self.module.spi_write(arriving, SPI_HERTZ, *now);
            }
            return Ok(());
        };
        *now += I2C_BYTE_TIME * (bytes.len() as u32 + 1);
        if gets_through && self.module.i2c_write(address, &bytes, *now).is_ok() {
            Ok(())
        } else {
            Err(ErrorKind::WouldBlock.into())
        }
    }

    pub(super) fn i2c_read(
        &mut self,
        address: u8,
        buffer: &mut [u8],
        now: &mut Instant,
    ) -> io::Result<usize> {
        if !self.gets_through() || self.module.i2c_read(address, buffer, *now).is_err() {
            return Err(ErrorKind::WouldBlock.into());
        }
        *now += I2C_BYTE_TIME * (buffer.len() as u32 + 1);
        self.damage(buffer);
        Ok(buffer.len())
    }

    fn gets_through(&mut self) -> bool {
        self.is_attached && !self.happens(self.loss)
    }

    fn damage(&mut self, bytes: &mut [u8]) {
        if !bytes.is_empty() && self.happens(self.damage) {
            let bit = next_random(&mut self.random) as usize % (8 * bytes.len());
            bytes[bit / 8] ^= 1 << (bit % 8);
        }
    }

    fn happens(&mut self, rate: f64) -> bool {
        rate > 0.0 && (next_random(&mut self.random) as f64) < rate * u64::MAX as f64
    }
}
