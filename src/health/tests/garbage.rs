//! Whatever the files and programs say, no check panics and every text is safe to print.

use proptest::prelude::*;

use super::TestHost;
use crate::testing::seeded;
use crate::text::printable;

const FILES: [&str; 19] = [
    "proc/mdstat",
    "proc/stat",
    "proc/uptime",
    "proc/net/bonding/bond0",
    "proc/spl/kstat/zfs/tank/state",
    "etc/fstab",
    "sys/fs/btrfs/u/label",
    "sys/fs/btrfs/u/devinfo/1/error_stats",
    "sys/fs/ext4/sda1/errors_count",
    "sys/fs/ext4/sda1/last_error_time",
    "sys/devices/system/edac/mc/mc0/ce_count",
    "sys/devices/system/edac/mc/mc0/seconds_since_reset",
    "sys/devices/system/edac/mc/mc0/dimm0/dimm_ce_count",
    "sys/class/hwmon/hwmon0/name",
    "sys/class/hwmon/hwmon0/fan1_alarm",
    "sys/class/hwmon/hwmon0/fan1_min",
    "sys/class/hwmon/hwmon0/fan1_input",
    "sys/block/sda/queue/rotational",
    "sys/block/sda/stat",
];

#[rustfmt::skip]
const PIECES: [&str; 34] = [
    "\n", " ", " | ", "md0 : ", "active ", "inactive ", "raid5 ", "sda[0]", "(F)", "[2/9] ", "[4294967295/0] ",
    "recovery = ", "external:", "MII Status: ", "Slave Interface: ", "down", "failed ", "a.service ", "10.1", "lcr",
    "Failure detected", "x | 1h | cr | 10.1 | ", "0", "1", "-1", "18446744073709551615", "9223372036854775807",
    "btime ", "\x1b[2J", "\u{202e}", "ééééééééééééééééééééé", "{", "\"", "%",
];

fn text() -> impl Strategy<Value = String> {
    let piece = || prop::sample::select(&PIECES[..]);
    prop_oneof![
        piece().prop_map(String::from),
        prop::collection::vec(piece(), 0..30).prop_map(|pieces| pieces.concat()),
    ]
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn any_text_gives_a_printable_report(texts in prop::collection::vec(text(), FILES.len() + 3)) {
        let mut host = TestHost::new();
        host.write("proc/self/mountinfo", "1 0 8:1 / /a\\033b rw - ext4 /dev/sda1 rw");
        let (for_files, for_programs) = texts.split_at(FILES.len());
        for (path, text) in FILES.iter().zip(for_files) {
            host.write(path, text);
        }
        for (program, text) in ["smartctl", "ipmitool", "systemctl"].iter().zip(for_programs) {
            host.program(program, "", text);
        }
        host.runner.run_round(std::time::Instant::now(), 0);
        for check in host.report().checks {
            let all = format!("{}{}{}", check.id, check.text, check.detail);
            prop_assert_eq!(&printable(&all), &all);
            // A job that panics never returns.
            prop_assert!(!check.text.contains("hangs"), "{}", all);
        }
    }
}
