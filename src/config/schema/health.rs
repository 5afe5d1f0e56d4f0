//! `[health]`.

use std::time::Duration;

use super::tables;
use crate::config::values::{At, Optional, Several};

tables! {
    /// Checks of the host's parts. Each runs only if the host has that kind of part.
    Health {
        /// Set to false to turn every check off.
        enabled: Optional<bool>,
        /// How often to check. The default is 10s.
        interval: Optional<Duration>,
        /// Linux software RAID arrays.
        raid: Optional<bool>,
        /// ZFS pools.
        zfs: Optional<bool>,
        /// The devices of btrfs file systems.
        btrfs: Optional<bool>,
        /// File systems that turn read-only, get errors, run out of inodes or hang.
        filesystem: Optional<bool>,
        /// The SMART data of drives.
        drive: Optional<bool>,
        /// Failed systemd units.
        unit: Optional<bool>,
        /// Bonded network interfaces.
        bond: Optional<bool>,
        /// Memory errors.
        ecc: Optional<bool>,
        /// Power supplies, fans, voltages and temperatures, from the BMC.
        bmc: Optional<bool>,
        /// Power supplies, fans and voltages, from the kernel's sensor drivers.
        hwmon: Optional<bool>,
        /// A UPS on a NUT server, such as "rack@127.0.0.1:3493", or a list of them.
        ups: Option<At<Several<String>>>,
        /// Ids of checks to leave out, such as "unit:motd-news.service". A * stands for any text.
        ignore: Option<At<Several<String>>>,
    }
}
