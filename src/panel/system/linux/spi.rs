//! A module on the kernel's SPI device. It only takes bytes, and never answers.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::thread;
use std::time::Duration;

use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};

use crate::panel::port::{OpenError, Port};
use crate::panel::system::lock::lock;

const CLOCK_HERTZ: u32 = 18_000;
/// With the 444 µs that a byte takes, this makes 1000 bytes a second.
const BYTE_GAP: Duration = Duration::from_micros(560);

struct Spi(Spidev);

pub(in crate::panel::system) fn open_spi(path: &Path) -> Result<Box<dyn Port>, OpenError> {
    let file = File::options().read(true).write(true).open(path)?;
    lock(&file)?;
    let mut device = Spidev::new(file);
    device.configure(
        SpidevOptions::new()
            .mode(SpiModeFlags::SPI_MODE_3)
            .bits_per_word(8)
            .max_speed_hz(CLOCK_HERTZ),
    )?;
    Ok(Box::new(Spi(device)))
}

impl Port for Spi {
    /// The module finds the start of a byte again only if it is deselected for 55 µs. Within one message the
    /// kernel deselects it for just 10 µs, so each byte is a message of its own, with the gap in between.
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        for byte in bytes.chunks(1) {
            self.0.transfer(&mut SpidevTransfer::write(byte))?;
            thread::sleep(BYTE_GAP);
        }
        Ok(())
    }

    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(ErrorKind::WouldBlock.into())
    }
}
