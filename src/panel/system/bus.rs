//! The kernel's I²C and SPI devices. Each call is one transaction, and all timing but SPI's is decided above.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use i2cdev::core::I2CDevice;
use i2cdev::linux::{LinuxI2CDevice, LinuxI2CError};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;
use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};

use super::lock;
use crate::panel::port::{OpenError, Port};

const SPI_HERTZ: u32 = 18_000;
/// With the 444 µs that a byte takes, 1000 bytes a second.
const SPI_GAP_MICROSECONDS: u16 = 560;

pub(crate) struct I2c {
    device: LinuxI2CDevice,
    claim: File,
}

impl I2c {
    pub(crate) fn open(path: &Path, address: u8) -> Result<Self, OpenError> {
        let claim = File::options().read(true).write(true).open(path)?;
        claim_address(&claim, address)?;
        Ok(Self {
            device: LinuxI2CDevice::new(path, address.into()).map_err(os_error)?,
            claim,
        })
    }
}

/// Locks one byte of the bus's file, so that modules at other addresses stay free.
fn claim_address(bus: &File, address: u8) -> io::Result<()> {
    let (l_type, l_whence) = (libc::F_WRLCK as _, libc::SEEK_SET as _);
    let byte = libc::flock {
        l_type,
        l_whence,
        l_start: address.into(),
        l_len: 1,
        l_pid: 0,
    };
    match fcntl(bus, FcntlArg::F_OFD_SETLK(&byte)) {
        Err(Errno::EAGAIN | Errno::EACCES) => Err(Errno::EBUSY.into()),
        _ => Ok(()),
    }
}

fn os_error(error: LinuxI2CError) -> io::Error {
    match error {
        LinuxI2CError::Errno(number) => io::Error::from_raw_os_error(number),
        LinuxI2CError::Io(error) => error,
    }
}

/// Bus drivers have many codes for a missing acknowledge. Only one says that the adapter itself is gone.
fn transfer_error(error: LinuxI2CError) -> io::Error {
    match os_error(error) {
        error if error.raw_os_error() == Some(libc::ENODEV) => error,
        _ => ErrorKind::WouldBlock.into(),
    }
}

impl Port for I2c {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.device.write(bytes).map_err(transfer_error)
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.device
            .read(buffer)
            .map(|()| buffer.len())
            .map_err(transfer_error)
    }

    fn set_address(&mut self, address: u8) -> io::Result<()> {
        claim_address(&self.claim, address)?;
        self.device
            .set_slave_address(address.into())
            .map_err(os_error)
    }
}

pub(crate) struct Spi(Spidev);

impl Spi {
    pub(crate) fn open(path: &Path) -> Result<Self, OpenError> {
        let file = File::options().read(true).write(true).open(path)?;
        lock(&file)?;
        let mut device = Spidev::new(file);
        let mut options = SpidevOptions::new();
        device.configure(
            options
                .mode(SpiModeFlags::SPI_MODE_3)
                .bits_per_word(8)
                .max_speed_hz(SPI_HERTZ),
        )?;
        Ok(Self(device))
    }
}

impl Port for Spi {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut transfers: Vec<_> = bytes.chunks(1).map(SpidevTransfer::write).collect();
        for (left, transfer) in transfers.iter_mut().rev().enumerate() {
            // The module finds the start of a byte again only while it is not selected. On the last transfer
            // the flag would mean the opposite, and keep it selected.
            (transfer.delay_usecs, transfer.cs_change) = (SPI_GAP_MICROSECONDS, u8::from(left > 0));
        }
        self.0.transfer_multiple(&mut transfers)
    }

    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(ErrorKind::WouldBlock.into())
    }
}
