//! `host.*`: names, versions and uptime from `sysinfo`, and the time of day.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::Timelike;
use sysinfo::System;

use super::Sample;
use crate::clock::Now;
use crate::metrics::background::{Plan, Progress, Tasks, Workers};
use crate::metrics::catalog::HostField;
use crate::metrics::pace::{BRIEF, SECOND};

const NAME_PERIOD: Duration = Duration::from_secs(5);
const VERSION_PERIOD: Duration = Duration::from_secs(600);

pub(crate) struct Host {
    name: Tasks<(), Arc<str>, nix::Error>,
    kernel: Tasks<(), Arc<str>, sysinfo::Error>,
    os: Tasks<(), Arc<str>, Infallible>,
    uptime: Tasks<(), u64, sysinfo::Error>,
}

impl Host {
    pub(crate) fn new(workers: &Workers) -> Self {
        Self {
            name: Tasks::new("host name", workers),
            kernel: Tasks::new("kernel version", workers),
            os: Tasks::new("os version", workers),
            uptime: Tasks::new("uptime", workers),
        }
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.name.collect(now, progress);
        self.kernel.collect(now, progress);
        self.os.collect(now, progress);
        self.uptime.collect(now, progress);
    }

    pub(crate) fn get(&mut self, field: HostField, now: Instant) -> Option<Sample> {
        let text = match field {
            HostField::HostName => self.name(now)?.clone(),
            HostField::HostShort => self.name(now)?.split('.').next()?.into(),
            HostField::HostOs => {
                let task = self
                    .os
                    .get((), Plan::every(VERSION_PERIOD), now, || || Ok(os_name()));
                task.current(now)?.clone()
            }
            HostField::HostKernel => {
                let read = || System::kernel_version().map(Arc::from);
                let task = self
                    .kernel
                    .get((), Plan::quick(VERSION_PERIOD), now, || read);
                task.current(now)?.clone()
            }
            HostField::HostUptime => {
                let task = self
                    .uptime
                    .get((), Plan::quick(SECOND), now, || System::uptime);
                let (seconds, good_until) = task.fresh(BRIEF, now)?;
                return Some(Sample::number(*seconds as f64, good_until));
            }
            HostField::HostTime => {
                let time = Now::read().wall;
                format!(
                    "{:02}:{:02}:{:02}",
                    time.hour(),
                    time.minute(),
                    time.second()
                )
                .into()
            }
        };
        Some(Sample::text(text, now + BRIEF))
    }

    fn name(&mut self, now: Instant) -> Option<&Arc<str>> {
        self.name
            .get((), Plan::quick(NAME_PERIOD), now, || host_name)
            .current(now)
    }
}

fn host_name() -> nix::Result<Arc<str>> {
    match System::host_name() {
        Ok(name) => Ok(name.into()),
        // `sysinfo` fails on a name of the greatest length, and on one that is not UTF-8.
        Err(_) => Ok(nix::unistd::gethostname()?.to_string_lossy().into()),
    }
}

fn os_name() -> Arc<str> {
    let name = System::name().unwrap_or_else(|_| "Linux".into());
    short_os_name(&name, System::os_version().ok().as_deref()).into()
}

/// Short enough for the screen: `Debian 13`, and not `Debian GNU/Linux 13`.
fn short_os_name(name: &str, version: Option<&str>) -> String {
    let unquote = |text: &str| text.trim().trim_matches('\'').to_owned();
    let name = unquote(name).replace(" GNU/Linux", "");
    match version {
        Some(version) => format!("{name} {}", unquote(version)),
        None => name,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_os_name_is_short() {
        assert_eq!(short_os_name("Debian GNU/Linux", Some("13")), "Debian 13");
        assert_eq!(short_os_name("'Gentoo'", Some("'2.17'")), "Gentoo 2.17");
        assert_eq!(short_os_name("Arch Linux", None), "Arch Linux");
    }
}
