//! One file for each kind of check.
//!
//! Each has a `check` function that finds its subjects. On a system without them, such as FreeBSD
//! for most, the files that it looks for are not there and it finds nothing.

mod bmc;
mod bond;
mod btrfs;
mod drive;
mod ecc;
mod filesystem;
mod hwmon;
mod raid;
mod smart;
mod unit;
mod ups;
mod zfs;

use super::job::Job;
use super::settings::Kind;

/// The job that begins a round of `kind`.
pub(super) fn first_job(kind: Kind) -> Job {
    let id = kind.name().to_owned();
    match kind {
        Kind::Raid => Job::new(id, raid::check),
        Kind::Zfs => Job::new(id, zfs::check).waiting_for(zfs::TIMEOUT),
        Kind::Btrfs => Job::new(id, btrfs::check),
        Kind::Filesystem => Job::new(id, filesystem::check),
        Kind::Bond => Job::new(id, bond::check),
        Kind::Ecc => Job::new(id, ecc::check),
        Kind::Hwmon => Job::new(id, hwmon::check),
        Kind::Drive => Job::new(id, drive::check).waiting_for(drive::TIMEOUT),
        Kind::Bmc => Job::new(id, bmc::check).waiting_for(bmc::TIMEOUT),
        Kind::Unit => Job::new(id, unit::check).waiting_for(unit::TIMEOUT),
        Kind::Ups => Job::new(id, ups::check),
    }
}
