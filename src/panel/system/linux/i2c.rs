//! A module on the kernel's I²C device. Each call is one transaction, and the timing is decided above.

use std::ffi::c_ulong;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use i2cdev::core::I2CDevice;
use i2cdev::linux::{LinuxI2CDevice, LinuxI2CError};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;

use crate::panel::port::{OpenError, Port};

/// The ioctl that asks an adapter what it can do, and the bit for plain transfers in its answer.
const I2C_FUNCS: u16 = 0x0705;
const I2C_FUNC_I2C: c_ulong = 1;

struct I2c {
    device: LinuxI2CDevice,
    /// The same node, opened once more to hold the lock on the address.
    node: File,
    path: PathBuf,
}

pub(in crate::panel::system) fn open_i2c(
    path: &Path,
    address: u8,
) -> Result<Box<dyn Port>, OpenError> {
    let node = File::options().read(true).write(true).open(path)?;
    if adapter_functions(&node)? & I2C_FUNC_I2C == 0 {
        return Err(OpenError::SmbusOnly);
    }
    lock_address(&node, address)?;
    Ok(Box::new(I2c {
        device: LinuxI2CDevice::new(path, address.into()).map_err(io_error)?,
        node,
        path: path.to_owned(),
    }))
}

/// The `i2cdev` crate does not offer this ioctl.
#[allow(unsafe_code)]
fn adapter_functions(node: &File) -> nix::Result<c_ulong> {
    let mut functions: c_ulong = 0;
    // SAFETY: the kernel writes one `unsigned long`, which is what `functions` is.
    let result = unsafe { libc::ioctl(node.as_raw_fd(), I2C_FUNCS.into(), &raw mut functions) };
    Errno::result(result)?;
    Ok(functions)
}

/// Locks one byte of the bus's file, so that modules at other addresses stay free.
fn lock_address(node: &File, address: u8) -> io::Result<()> {
    let byte = libc::flock {
        l_type: libc::F_WRLCK as _,
        l_whence: libc::SEEK_SET as _,
        l_start: address.into(),
        l_len: 1,
        l_pid: 0,
    };
    match fcntl(node, FcntlArg::F_OFD_SETLK(&byte)) {
        Err(Errno::EAGAIN | Errno::EACCES) => Err(Errno::EBUSY.into()),
        _ => Ok(()),
    }
}

fn io_error(error: LinuxI2CError) -> io::Error {
    match error {
        LinuxI2CError::Errno(number) => io::Error::from_raw_os_error(number),
        LinuxI2CError::Io(error) => error,
    }
}

/// Whether `path` still leads to the node that is open.
fn is_still_at(node: &File, path: &Path) -> bool {
    match (node.metadata(), fs::metadata(path)) {
        (Ok(open), Ok(present)) => open.dev() == present.dev() && open.ino() == present.ino(),
        _ => false,
    }
}

impl I2c {
    /// Adapters have many error codes for a missing acknowledge, and an unplugged one may give the same codes.
    /// Its node vanishes at once, though, and the kernel then waits for that to be closed.
    fn transfer_error(&self, error: LinuxI2CError) -> io::Error {
        let is_gone = io_error(error).raw_os_error() == Some(libc::ENODEV);
        if is_gone || !is_still_at(&self.node, &self.path) {
            io::Error::new(ErrorKind::NotFound, "its adapter was unplugged")
        } else {
            ErrorKind::WouldBlock.into()
        }
    }
}

impl Port for I2c {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let result = self.device.write(bytes);
        result.map_err(|error| self.transfer_error(error))
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.device.read(buffer) {
            Ok(()) => Ok(buffer.len()),
            Err(error) => Err(self.transfer_error(error)),
        }
    }

    fn set_address(&mut self, address: u8) -> io::Result<()> {
        lock_address(&self.node, address)?;
        self.device
            .set_slave_address(address.into())
            .map_err(io_error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_that_is_removed_or_replaced_counts_as_gone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("i2c-1");
        let node = File::create(&path).unwrap();
        assert!(is_still_at(&node, &path));
        fs::remove_file(&path).unwrap();
        assert!(!is_still_at(&node, &path));
        File::create(&path).unwrap();
        assert!(!is_still_at(&node, &path));
    }

    #[test]
    fn a_file_that_is_no_adapter_is_the_wrong_kind_of_port() {
        let file = tempfile::NamedTempFile::new().unwrap();
        assert_eq!(
            open_i2c(file.path(), 0x2a).err(),
            Some(OpenError::WrongKindOfPort)
        );
    }
}
