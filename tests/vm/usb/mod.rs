//! USB devices for the guest, played over qemu's usbredir protocol. Each passes its data to an emulator's pty.

mod descriptors;
mod i2c;
mod redirection;
mod serial;

use std::fs::File;
use std::net::Shutdown;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use self::descriptors::Description;
pub(crate) use self::serial::Lines;
use crate::guest::Guest;
use crate::module::Module;

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    /// An FT232R with the USB id of a CFA633.
    Ftdi { serial_number: &'static str },
    /// The CFA635 that is a USB device by itself.
    Cdc,
    /// An i2c-tiny-usb adapter.
    I2cAdapter,
}

/// A control request.
struct Request<'a> {
    code: u8,
    value: u16,
    index: u16,
    /// How many bytes the guest sends or wants.
    length: usize,
    data: &'a [u8],
}

/// What differs between the devices.
trait Chip: Send {
    fn description(&self) -> Description;

    /// Answers a vendor or class request. `None` refuses it.
    fn control(&mut self, request: &Request<'_>, pty: &File) -> Option<Vec<u8>>;

    /// What comes before the data in each bulk packet to the guest.
    fn packet_header(&self) -> &'static [u8] {
        &[]
    }
}

/// A device that is plugged in. Dropping it pulls only the data cable: the module keeps its power.
pub(crate) struct Cable {
    socket: UnixStream,
    thread: Option<JoinHandle<()>>,
    lines: Arc<Mutex<Lines>>,
}

impl Cable {
    pub(crate) fn plug(guest: &Guest, socket: usize, kind: Kind, module: &Module) -> Self {
        let lines = Arc::new(Mutex::new(Lines::default()));
        let chip: Box<dyn Chip> = match kind {
            Kind::Ftdi { serial_number } => Box::new(serial::Ftdi {
                serial_number,
                lines: Arc::clone(&lines),
            }),
            Kind::Cdc => Box::new(serial::Cdc {
                lines: Arc::clone(&lines),
            }),
            Kind::I2cAdapter => Box::new(i2c::TinyUsb::default()),
        };
        let pty = File::options()
            .read(true)
            .write(true)
            .custom_flags(nix::libc::O_NOCTTY)
            .open(module.port())
            .unwrap();
        let socket = UnixStream::connect(guest.machine.usb_socket(socket)).unwrap();
        let device_end = socket.try_clone().unwrap();
        let thread = thread::spawn(move || {
            // It ends with an error when the cable is pulled or the guest turns off.
            let _ = redirection::serve(device_end, chip, pty);
        });
        Self {
            socket,
            thread: Some(thread),
            lines,
        }
    }

    /// What the guest's serial driver has set.
    pub(crate) fn lines(&self) -> Lines {
        *self.lines.lock().unwrap()
    }
}

impl Drop for Cable {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
