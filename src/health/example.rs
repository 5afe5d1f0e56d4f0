//! A made-up host with broken parts, for `faceplate demo`. The real checks read it.

use std::sync::Arc;

use nix::errno::Errno;

use super::host::{Host, MadeUpFile, Output, ProgramError};

const MDSTAT: &str = "\
Personalities : [raid1]
md0 : active raid1 sdb1[1](F) sda1[0]
      976630464 blocks super 1.2 [2/1] [U_]

md1 : active raid1 sdd1[1] sdc1[0]
      3906886464 blocks super 1.2 [2/2] [UU]
";
const SCAN: &str = r#"{"devices": [{"name": "/dev/sda"}, {"name": "/dev/sdb"}]}"#;
const GOOD_DRIVE: &str = r#"{"model_name": "Example HDD 1TB", "serial_number": "EX41A7K2",
    "smart_status": {"passed": true}}"#;
const BAD_DRIVE: &str = r#"{"model_name": "Example HDD 1TB", "serial_number": "EX41B9Q5",
    "smart_status": {"passed": false}}"#;
const SENSORS: &str = "\
FAN1       | 41h | ok | 29.1 | 4200 RPM
PS1 Status | C8h | ok | 10.1 | Presence detected
PS2 Status | C9h | ok | 10.2 | Presence detected
";
const FAILED_UNITS: &str = "backup.service loaded failed failed Nightly backup\n";

impl Host {
    /// A degraded array, the failing drive behind it, and a failed service. It reads no file and
    /// runs no program.
    pub(crate) fn broken_example() -> Self {
        Self {
            root: "/dev/null/example".into(),
            run_program: Arc::new(|argv, _| {
                let stdout = match argv {
                    ["smartctl", .., "/dev/sda"] => GOOD_DRIVE,
                    ["smartctl", .., "/dev/sdb"] => BAD_DRIVE,
                    ["smartctl", ..] => SCAN,
                    ["ipmitool", ..] => SENSORS,
                    ["systemctl", ..] => FAILED_UNITS,
                    _ => return Err(ProgramError::Missing),
                };
                Ok(Output {
                    succeeded: true,
                    stdout: stdout.to_owned(),
                    stderr: String::new(),
                })
            }),
            count_inodes: Arc::new(|_| Err(Errno::ENOENT)),
            made_up_files: &[MadeUpFile {
                path: "proc/mdstat",
                text: MDSTAT,
            }],
        }
    }
}
