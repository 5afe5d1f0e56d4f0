//! `host.*`: names, versions, uptime and the time of day.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::{Local, Timelike};

use super::background::{Plan, Progress, Tasks, Wake};
use super::catalog::Field;
use super::files::{self, LiveFile};
use super::pace::{self, BRIEF, Cached, Reading};
use super::value::{Unit, Value};

const NAME_PERIOD: Duration = Duration::from_secs(5);
const VERSION_PERIOD: Duration = Duration::from_secs(600);

pub(crate) struct Host {
    root: Arc<Path>,
    hostname: LiveFile,
    name: Cached<Option<String>>,
    kernel: Cached<Option<String>>,
    os: Tasks<(), String>,
    uptime: LiveFile,
}

impl Host {
    pub(crate) fn new(root: &Arc<Path>, wake: &Wake) -> Self {
        Self {
            root: root.clone(),
            hostname: LiveFile::new(root.join("proc/sys/kernel/hostname")),
            name: Cached::default(),
            kernel: Cached::default(),
            os: Tasks::new("os", wake),
            uptime: LiveFile::new(root.join("proc/uptime")),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.os.collect(now, progress);
    }

    pub(crate) fn get(&mut self, field: Field, now: Instant) -> Option<Reading> {
        let value = match field {
            Field::HostUptime => {
                let [seconds] =
                    files::words(self.uptime.read(&mut [0; 64])?)?.map(str::parse::<f64>);
                return Some(pace::brief(seconds.ok()?.floor(), Unit::Seconds, now));
            }
            Field::HostTime => {
                let time = Local::now();
                Value::text(&format!(
                    "{:02}:{:02}:{:02}",
                    time.hour(),
                    time.minute(),
                    time.second()
                ))
            }
            Field::HostKernel => {
                let read = || files::text(self.root.join("proc/sys/kernel/osrelease"));
                Value::text(self.kernel.get(VERSION_PERIOD, now, read).as_ref()?)
            }
            Field::HostOs => {
                let task = self.os.get((), Plan::every(VERSION_PERIOD), now, || {
                    let root = self.root.clone();
                    move || Ok(os_name(&root).unwrap_or_else(|| "Linux".into()))
                });
                Value::text(task.current(now)?)
            }
            _ => {
                let read = || {
                    Some(
                        String::from_utf8_lossy(self.hostname.bytes(&mut [0; 256])?)
                            .trim()
                            .into(),
                    )
                };
                let name = self.name.get(NAME_PERIOD, now, read).as_ref()?;
                Value::text(if field == Field::HostShort {
                    name.split('.').next()?
                } else {
                    name
                })
            }
        };
        Some((value, now + BRIEF))
    }
}

/// Short enough for the screen: `Debian 13`, where the pretty name is `Debian GNU/Linux 13 (trixie)`.
fn os_name(root: &Path) -> Option<String> {
    let release = files::text(root.join("etc/os-release"))
        .or_else(|| files::text(root.join("usr/lib/os-release")))?;
    let value = |key| {
        Some(
            release
                .lines()
                .find_map(|line| line.strip_prefix(key))?
                .trim()
                .trim_matches(['"', '\'']),
        )
    };
    let name = value("NAME=")?.trim_end_matches(" GNU/Linux");
    Some(
        value("VERSION_ID=").map_or_else(|| name.to_owned(), |version| format!("{name} {version}")),
    )
}
