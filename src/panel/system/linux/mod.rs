//! Linux: I²C and SPI, USB ids from sysfs, other processes from procfs, and the FTDI latency timer.

mod i2c;
mod processes;
mod spi;
mod tty;
mod usb;

pub(super) use self::i2c::open_i2c;
pub(super) use self::processes::{holder, login_process};
pub(super) use self::spi::open_spi;
pub(super) use self::tty::Tty;
pub(super) use self::usb::{usb_device_of, usb_ttys};
