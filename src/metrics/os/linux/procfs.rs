//! Figures from /proc: iowait and ZFS's cache, which `sysinfo` lacks, and processes, of which it
//! keeps a record each in memory.

use std::fs;
use std::io;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Duration;

use nix::unistd::{SysconfVar, sysconf};

use crate::metrics::files;
use crate::metrics::os::{IowaitTicks, ProcessInfo};

pub(super) fn iowait_ticks(root: &Path) -> io::Result<Vec<IowaitTicks>> {
    let mut all = Vec::new();
    files::each_line(&root.join("proc/stat"), |line| {
        let Some((core, times)) = line
            .strip_prefix("cpu")
            .and_then(|rest| rest.split_once(' '))
        else {
            return ControlFlow::Break(());
        };
        // The guest times that follow these eight are already counted in the first two.
        if let Some(times) = files::words::<8>(times) {
            let ticks = times.map(|word| word.parse::<u64>().unwrap_or(0));
            let [_user, _nice, _system, _idle, waiting, ..] = ticks;
            all.push(IowaitTicks {
                core: core.parse().ok(),
                waiting,
                total: ticks.into_iter().fold(0, u64::saturating_add),
            });
        }
        ControlFlow::Continue(())
    })?;
    Ok(all)
}

/// ZFS shrinks its cache (the ARC) to `c_min` when memory is short. `None` on a host without ZFS.
pub(super) fn reclaimable_zfs_cache(root: &Path) -> Option<u64> {
    let mut size: Option<u64> = None;
    let mut minimum: Option<u64> = None;
    let read = files::each_line(&root.join("proc/spl/kstat/zfs/arcstats"), |line| {
        match files::words(line) {
            Some(["size", _type, bytes]) => size = bytes.parse().ok(),
            Some(["c_min", _type, bytes]) => minimum = bytes.parse().ok(),
            _ => {}
        }
        ControlFlow::Continue(())
    });
    read.ok()?;
    Some(size?.saturating_sub(minimum.unwrap_or(0)))
}

pub(super) fn pids(root: &Path) -> io::Result<impl Iterator<Item = u32>> {
    let entries = fs::read_dir(root.join("proc"))?.map_while(Result::ok);
    Ok(entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()))
}

pub(super) fn for_each_process(
    root: &Path,
    visit: &mut dyn FnMut(ProcessInfo<'_>),
) -> io::Result<()> {
    let units = Units {
        ticks_per_second: system_setting(SysconfVar::CLK_TCK).unwrap_or(100),
        page_size: system_setting(SysconfVar::PAGE_SIZE).unwrap_or(4096),
    };
    let mut buffer = [0; 1024];
    for pid in pids(root)? {
        // It may have ended since the folder was listed.
        let Ok(stat) = files::start(&root.join(format!("proc/{pid}/stat")), &mut buffer) else {
            continue;
        };
        if let Some(process) = parse_stat(pid, &String::from_utf8_lossy(stat), &units) {
            visit(process);
        }
    }
    Ok(())
}

struct Units {
    ticks_per_second: u64,
    page_size: u64,
}

fn system_setting(name: SysconfVar) -> Option<u64> {
    let value = sysconf(name).ok()??;
    u64::try_from(value).ok().filter(|&value| value > 0)
}

fn parse_stat<'a>(pid: u32, stat: &'a str, units: &Units) -> Option<ProcessInfo<'a>> {
    // The name is in brackets, and may itself hold spaces and brackets.
    let (_pid, rest) = stat.split_once('(')?;
    let (name, rest) = rest.rsplit_once(')')?;
    let fields = files::words::<22>(rest)?;
    // By its number in proc_pid_stat(5), where the first field after the name is the third.
    let field = |number: usize| fields[number - 3].parse::<u64>().ok();
    let user_ticks = field(14)?;
    let system_ticks = field(15)?;
    let ticks = user_ticks.saturating_add(system_ticks);
    Some(ProcessInfo {
        pid,
        start_time: field(22)?,
        name,
        cpu_time: Duration::from_millis(ticks.saturating_mul(1000) / units.ticks_per_second),
        resident_bytes: field(24)?.saturating_mul(units.page_size),
    })
}
