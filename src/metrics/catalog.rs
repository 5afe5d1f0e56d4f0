//! Every metric there is: its name, unit and meaning.

use super::value::Unit::{self, *};

/// The first word of a metric's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Family {
    Host,
    Cpu,
    Load,
    Memory,
    Swap,
    Net,
    Disk,
    Temp,
    Process,
    Source,
    Fan,
    Alert,
    Check,
    Health,
}

/// Whether a family's names take brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Brackets {
    Never,
    Optional,
    Required,
}

impl Family {
    pub(crate) fn name(self) -> &'static str {
        [
            "host", "cpu", "load", "memory", "swap", "net", "disk", "temp", "process", "source",
            "fan", "alert", "check", "health",
        ][self as usize]
    }

    pub(crate) fn brackets(self) -> Brackets {
        match self {
            Self::Host | Self::Load | Self::Memory | Self::Swap | Self::Alert => Brackets::Never,
            Self::Cpu
            | Self::Net
            | Self::Disk
            | Self::Temp
            | Self::Process
            | Self::Fan
            | Self::Check
            | Self::Health => Brackets::Optional,
            Self::Source => Brackets::Required,
        }
    }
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

macro_rules! catalog {
    ($($field:ident $family:ident $name:literal $unit:expr, $about:literal;)*) => {
        /// A metric, less its instance.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Field { $($field,)* }

        pub(crate) static CATALOG: &[Entry] = &[
            $(Entry { field: Field::$field, family: Family::$family, name: $name, unit: $unit, about: $about },)*
        ];
    };
}

impl Field {
    pub(crate) fn entry(self) -> &'static Entry {
        &CATALOG[self as usize]
    }
}

catalog! {
    HostName Host "name" None, "host name";
    HostShort Host "short" None, "host name up to its first dot";
    HostOs Host "os" None, "distribution and version";
    HostKernel Host "kernel" None, "kernel release";
    HostUptime Host "uptime" Some(Seconds), "time since boot";
    HostTime Host "time" None, "local time as HH:MM:SS; the `time` widget has other formats";
    CpuUsage Cpu "usage" Some(Percent), "busy time, of all cores or of one (from 0)";
    CpuIowait Cpu "iowait" Some(Percent), "time idle while waiting for disks";
    CpuCores Cpu "cores" Some(Count), "logical cores online";
    Load1 Load "1" Some(Plain), "load average over 1 minute";
    Load5 Load "5" Some(Plain), "load average over 5 minutes";
    Load15 Load "15" Some(Plain), "load average over 15 minutes";
    MemoryTotal Memory "total" Some(Bytes), "installed memory";
    MemoryUsed Memory "used" Some(Bytes), "total less available";
    MemoryFree Memory "free" Some(Bytes), "available, counting caches that can be dropped";
    MemoryUsage Memory "usage" Some(Percent), "used, of total";
    SwapTotal Swap "total" Some(Bytes), "swap space";
    SwapUsed Swap "used" Some(Bytes), "swap in use";
    SwapFree Swap "free" Some(Bytes), "swap not in use";
    SwapUsage Swap "usage" Some(Percent), "used, of total; 0 with no swap";
    NetName Net "name" None, "interface name";
    NetRx Net "rx" Some(BytesPerSecond), "bytes received a second";
    NetTx Net "tx" Some(BytesPerSecond), "bytes sent a second";
    NetRxBits Net "rx_bits" Some(BitsPerSecond), "bits received a second";
    NetTxBits Net "tx_bits" Some(BitsPerSecond), "bits sent a second";
    NetRxTotal Net "rx_total" Some(Bytes), "bytes received in all";
    NetTxTotal Net "tx_total" Some(Bytes), "bytes sent in all";
    NetState Net "state" None, "`up` or `down`";
    NetSpeed Net "speed" Some(BitsPerSecond), "link speed";
    NetIp Net "ip" None, "the IPv4 address, or failing that the IPv6 one";
    NetIpv4 Net "ipv4" None, "IPv4 address";
    NetIpv6 Net "ipv6" None, "IPv6 address, global before link-local";
    NetPrefix Net "prefix" Some(Count), "prefix length of the IPv4 address";
    NetGateway Net "gateway" None, "IPv4 default gateway";
    NetMac Net "mac" None, "hardware address";
    DiskName Disk "name" None, "mount point";
    DiskTotal Disk "total" Some(Bytes), "size of the file system";
    DiskUsed Disk "used" Some(Bytes), "space in use";
    DiskFree Disk "free" Some(Bytes), "space that users can still fill";
    DiskUsage Disk "usage" Some(Percent), "used, of used and free, as `df` counts it";
    DiskRead Disk "read" Some(BytesPerSecond), "bytes read a second";
    DiskWrite Disk "write" Some(BytesPerSecond), "bytes written a second";
    Temp Temp "" Some(Celsius), "a probe or a host sensor; with no brackets, the hottest host sensor";
    TempName Temp "name" None, "its name";
    ProcessCount Process "count" Some(Count), "number of processes";
    ProcessName Process "name" None, "the process at that rank by CPU use (1 to 10; 1 with no brackets)";
    ProcessPid Process "pid" None, "its process id";
    ProcessCpu Process "cpu" Some(Percent), "its CPU use, where 100% is one core";
    ProcessMemory Process "memory" Some(Bytes), "its resident memory";
    Source Source "" Some(Plain), "your own `[source.NAME]`: a number if it reads as one, else text";
    FanName Fan "name" None, "the fan's name (ports 1 to 4; 1 with no brackets)";
    FanRpm Fan "rpm" Some(Rpm), "its speed; 0 when stopped or too slow to time";
    FanPower Fan "power" Some(Percent), "the power it is given";
    FanState Fan "state" None, "`ok`, `slow` or `stopped`";
    AlertCount Alert "count" Some(Count), "active alerts and messages, acknowledged or not";
    AlertText Alert "text" None, "the texts of the four most severe";
    Check Check "" Some(Plain), "a `[[check]]`'s exit status, 0 to 3; its performance data are `check[NAME].LABEL`";
    CheckName Check "name" None, "the check's name";
    CheckState Check "state" None, "`ok`, `warning`, `critical` or `unknown`";
    CheckText Check "text" None, "the first line that it printed";
    HealthName Health "name" None, "a health check's id, such as raid:md0; with no brackets, the worst check's";
    HealthState Health "state" None, "`ok`, `unknown`, `warning` or `critical`; with no brackets, the worst state";
    HealthText Health "text" None, "what the check found; with no brackets, the worst finding or a summary";
    HealthCount Health "count" Some(Count), "health checks that apply to this host";
    HealthProblems Health "problems" Some(Count), "health checks at warning or critical";
    HealthUnknown Health "unknown" Some(Count), "health checks that cannot read their subject";
}
