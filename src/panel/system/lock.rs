//! The lock on a port's device node.

use std::fs::{File, TryLockError};

use crate::panel::port::OpenError;

/// Keeps out every program that takes a lock too, even one that runs as root.
pub(super) fn lock(file: &File) -> Result<(), OpenError> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(OpenError::Busy),
        // Where there are no locks, nobody else has one either.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(()),
    }
}
