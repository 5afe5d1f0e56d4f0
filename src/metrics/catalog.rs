//! Every metric there is: its name, unit and meaning.
//!
//! To add a metric, add its line to the table at the end. The compiler then points at the `match`
//! in `readers/` that lacks it, or for a new family at the one in `collector.rs`.
//! `UPDATE_DOCS=1 cargo test the_manual_lists` adds it to `docs/metrics.md`.

use super::value::Unit::{self, *};

/// Whether a family's names take brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Brackets {
    Never,
    Optional,
    Required,
}

#[derive(Debug)]
pub(crate) struct Entry {
    pub field: Field,
    pub family: Family,
    /// What follows the dot. Empty for a family's own value, as in `temp[inlet]`.
    pub name: &'static str,
    /// `None` is text.
    pub unit: Option<Unit>,
    pub about: &'static str,
}

/// Makes `Family`, `Field` and `CATALOG` from one table, and an enum of each family's own fields,
/// so that the family's reader can match on them with no catch-all arm.
macro_rules! catalog {
    ($(
        $family:ident $family_name:literal, $brackets:expr, $fields:ident {
            $($field:ident $name:literal $unit:expr, $about:literal;)*
        }
    )*) => {
        /// The first word of a metric's name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Family { $($family,)* }

        impl Family {
            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$family => $family_name,)* }
            }

            pub(crate) fn brackets(self) -> Brackets {
                match self { $(Self::$family => $brackets,)* }
            }
        }

        /// A metric without its instance.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Field { $($($field,)*)* }

        $(
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            #[allow(clippy::enum_variant_names, reason = "they are the names in `Field`")]
            pub(crate) enum $fields { $($field,)* }
        )*

        /// A `Field`, sorted into its family.
        pub(super) enum FamilyField { $($family($fields),)* }

        impl Field {
            pub(super) fn by_family(self) -> FamilyField {
                match self { $($(Self::$field => FamilyField::$family($fields::$field),)*)* }
            }
        }

        pub(crate) static CATALOG: &[Entry] = &[$($(
            Entry {
                field: Field::$field,
                family: Family::$family,
                name: $name,
                unit: $unit,
                about: $about,
            },
        )*)*];
    };
}

impl Field {
    pub(crate) fn entry(self) -> &'static Entry {
        &CATALOG[self as usize]
    }
}

// A family: its variant, its name, its brackets and the name for the enum of its fields.
// A metric: its variant, what follows the dot, its unit (`None` for text) and its meaning.
catalog! {
    Host "host", Brackets::Never, HostField {
        HostName "name" None, "host name";
        HostShort "short" None, "host name up to its first dot";
        HostOs "os" None, "distribution and version";
        HostKernel "kernel" None, "kernel release";
        HostUptime "uptime" Some(Seconds), "time since boot";
        HostTime "time" None, "local time as HH:MM:SS; the `time` widget has other formats";
    }
    Cpu "cpu", Brackets::Optional, CpuField {
        CpuUsage "usage" Some(Percent), "busy time, of all cores or of one (from 0)";
        CpuIowait "iowait" Some(Percent), "time idle while waiting for disks";
        CpuCores "cores" Some(Count), "logical cores online";
    }
    Load "load", Brackets::Never, LoadField {
        Load1 "1" Some(Plain), "load average over 1 minute";
        Load5 "5" Some(Plain), "load average over 5 minutes";
        Load15 "15" Some(Plain), "load average over 15 minutes";
    }
    Memory "memory", Brackets::Never, MemoryField {
        MemoryTotal "total" Some(Bytes), "installed memory";
        MemoryUsed "used" Some(Bytes), "total minus available";
        MemoryFree "free" Some(Bytes), "available, counting caches that can be dropped, such as ZFS's ARC";
        MemoryUsage "usage" Some(Percent), "percentage in use";
    }
    Swap "swap", Brackets::Never, SwapField {
        SwapTotal "total" Some(Bytes), "swap space";
        SwapUsed "used" Some(Bytes), "swap in use";
        SwapFree "free" Some(Bytes), "swap not in use";
        SwapUsage "usage" Some(Percent), "percentage in use; 0 with no swap";
    }
    Net "net", Brackets::Optional, NetField {
        NetName "name" None, "interface name";
        NetRx "rx" Some(BytesPerSecond), "bytes received a second";
        NetTx "tx" Some(BytesPerSecond), "bytes sent a second";
        NetRxBits "rx_bits" Some(BitsPerSecond), "bits received a second";
        NetTxBits "tx_bits" Some(BitsPerSecond), "bits sent a second";
        NetRxTotal "rx_total" Some(Bytes), "bytes received in all";
        NetTxTotal "tx_total" Some(Bytes), "bytes sent in all";
        NetState "state" None, "`up` or `down`";
        NetSpeed "speed" Some(BitsPerSecond), "link speed";
        NetIp "ip" None, "the IPv4 address, or failing that the IPv6 one";
        NetIpv4 "ipv4" None, "IPv4 address";
        NetIpv6 "ipv6" None, "IPv6 address, global before link-local";
        NetPrefix "prefix" Some(Count), "prefix length of the IPv4 address";
        NetGateway "gateway" None, "IPv4 default gateway";
        NetMac "mac" None, "hardware address";
    }
    Disk "disk", Brackets::Optional, DiskField {
        DiskName "name" None, "mount point";
        DiskTotal "total" Some(Bytes), "size of the file system";
        DiskUsed "used" Some(Bytes), "space in use";
        DiskFree "free" Some(Bytes), "space that users can still fill";
        DiskUsage "usage" Some(Percent), "percentage in use, as `df` shows it";
        DiskRead "read" Some(BytesPerSecond), "bytes read a second";
        DiskWrite "write" Some(BytesPerSecond), "bytes written a second";
    }
    Temp "temp", Brackets::Optional, TempField {
        Temp "" Some(Celsius), "a probe or a host sensor; with no brackets, the hottest host sensor";
        TempName "name" None, "its name";
    }
    Process "process", Brackets::Optional, ProcessField {
        ProcessCount "count" Some(Count), "number of processes";
        ProcessName "name" None, "the process at that rank by CPU use (1 to 10; 1 with no brackets)";
        ProcessPid "pid" None, "its process id";
        ProcessCpu "cpu" Some(Percent), "its CPU use, where 100% is one core";
        ProcessMemory "memory" Some(Bytes), "its resident memory";
    }
    Source "source", Brackets::Required, SourceField {
        Source "" Some(Plain), "your own `[source.NAME]`; its fields are `source[NAME].FIELD`";
    }
    Check "check", Brackets::Optional, CheckField {
        Check "" Some(Plain), "a `[[check]]`'s exit status, 0 to 3; its performance data are `check[NAME].LABEL`";
        CheckName "name" None, "the check's name";
        CheckState "state" None, "`ok`, `warning`, `critical` or `unknown`";
        CheckText "text" None, "the first line that it printed";
    }
    Fan "fan", Brackets::Optional, FanField {
        FanName "name" None, "the fan's name (ports 1 to 4; 1 with no brackets)";
        FanRpm "rpm" Some(Rpm), "its speed; 0 when stopped or too slow to time";
        FanPower "power" Some(Percent), "the power it is given";
        FanState "state" None, "`ok`, `slow` or `stopped`";
    }
    Alert "alert", Brackets::Never, AlertField {
        AlertCount "count" Some(Count), "active alerts and messages, acknowledged or not";
        AlertText "text" None, "the texts of the four most severe";
    }
    Health "health", Brackets::Optional, HealthField {
        HealthName "name" None, "a health check's id, such as `raid:md0`; with no brackets, the worst check's";
        HealthState "state" None, "`ok`, `unknown`, `warning` or `critical`; with no brackets, the worst state";
        HealthText "text" None, "what the check found; with no brackets, the worst finding or a summary";
        HealthCount "count" Some(Count), "health checks that apply to this host";
        HealthProblems "problems" Some(Count), "health checks at warning or critical";
        HealthUnknown "unknown" Some(Count), "health checks that cannot read their part";
    }
}
