//! Keeps the daemon in RAM while it has a watchdog or fans to feed.
//!
//! Under memory pressure the kernel drops a program's code and swaps out its data. If the disk then stalls,
//! the next page fault stalls the daemon too, and the module resets a host that would have recovered.

use nix::errno::Errno;
use nix::sys::mman::{MlockAllFlags, mlockall, munlockall};
use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit, rlim_t};

/// How the service is allowed to lock all its memory.
const SERVICE_LIMIT: &str = if cfg!(target_os = "linux") {
    "`LimitMEMLOCK=infinity` in the unit"
} else {
    "`faceplate_limits=\"-l unlimited\"` in /etc/rc.conf"
};

#[derive(Debug, thiserror::Error)]
enum LockError {
    #[error("the limit on locked memory is {0} KiB")]
    Limited(rlim_t),
    #[error("{0}")]
    Refused(#[from] Errno),
    #[cfg(target_os = "linux")]
    #[error("cannot read the list of mappings: {0}")]
    NoMappings(#[from] std::io::Error),
}

/// Locks or unlocks the daemon's memory. Locking reads from the disk, so the menu thread must not call this.
pub(super) fn set_locked(locked: bool) {
    if !locked {
        let _ = munlockall();
        return;
    }
    match lock() {
        Ok(()) => {
            log::info!("locked in memory, so a stalled disk cannot delay the watchdog or the fans")
        }
        Err(why) => log::warn!(
            "going on without locking all memory: {why}. A stalled disk could now delay faceplate until \
             the watchdog resets the host; set {SERVICE_LIMIT}, or run `ulimit -l unlimited`"
        ),
    }
}

/// Once future memory is locked, an allocation past the limit fails and ends the daemon. So there must be none.
fn check_limit() -> Result<(), LockError> {
    let (limit, _) = getrlimit(Resource::RLIMIT_MEMLOCK)?;
    if limit == RLIM_INFINITY || may_exceed_limit() {
        return Ok(());
    }
    Err(LockError::Limited(limit / 1024))
}

/// Whether the process has `CAP_IPC_LOCK` on the host itself, and not only in a container's user namespace.
#[cfg(target_os = "linux")]
fn may_exceed_limit() -> bool {
    const CAP_IPC_LOCK: u64 = 1 << 14;
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let status = read("/proc/self/status");
    let capabilities = status.lines().find_map(|line| line.strip_prefix("CapEff:"));
    let capabilities = capabilities.and_then(|hex| u64::from_str_radix(hex.trim(), 16).ok());
    let is_host = read("/proc/self/uid_map")
        .split_whitespace()
        .eq(["0", "0", "4294967295"]);
    is_host && capabilities.is_some_and(|bits| bits & CAP_IPC_LOCK != 0)
}

#[cfg(not(target_os = "linux"))]
fn may_exceed_limit() -> bool {
    false
}

/// Code is read in now, as any of it may be needed later. Stacks and the heap are locked as they are first
/// used, which needs no disk; reading them in would take megabytes for each thread.
#[cfg(target_os = "linux")]
fn lock() -> Result<(), LockError> {
    if let Err(limited) = check_limit() {
        // The usual limit has room for the code, which is the part that hosts with no swap can lose.
        let _ = lock_mapped_files();
        return Err(limited);
    }
    let on_first_use = MlockAllFlags::from_bits_retain(nix::libc::MCL_ONFAULT);
    mlockall(MlockAllFlags::MCL_CURRENT | MlockAllFlags::MCL_FUTURE | on_first_use)?;
    lock_mapped_files()
}

#[cfg(not(target_os = "linux"))]
fn lock() -> Result<(), LockError> {
    check_limit()?;
    Ok(mlockall(
        MlockAllFlags::MCL_CURRENT | MlockAllFlags::MCL_FUTURE,
    )?)
}

/// Reads in and locks the program and its libraries.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "`mlock` takes a raw address")]
fn lock_mapped_files() -> Result<(), LockError> {
    let maps = std::fs::read("/proc/self/maps")?;
    for range in String::from_utf8_lossy(&maps)
        .lines()
        .filter_map(readable_file_mapping)
    {
        if let Some(start) = std::ptr::NonNull::new(std::ptr::without_provenance_mut(range.start)) {
            // SAFETY: `mlock` changes no memory, and fails if the range is not mapped.
            unsafe { nix::sys::mman::mlock(start, range.len()) }?;
        }
    }
    Ok(())
}

/// The addresses in a line of `/proc/self/maps`, if they hold part of a file that can be read.
#[cfg(target_os = "linux")]
fn readable_file_mapping(line: &str) -> Option<std::ops::Range<usize>> {
    let mut columns = line.split_whitespace();
    let (start, end) = columns.next()?.split_once('-')?;
    let permissions = columns.next()?;
    let path = columns.nth(3)?;
    if !permissions.starts_with('r') || !path.starts_with('/') {
        return None;
    }
    let address = |hex| usize::from_str_radix(hex, 16).ok();
    Some(address(start)?..address(end)?)
}
