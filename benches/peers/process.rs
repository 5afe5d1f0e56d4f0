//! Child processes, and what they cost.

use std::fs;
use std::process::{Child, Command};
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};
use nix::time::ClockId;
use nix::unistd::Pid;
use serde::{Deserialize, Serialize};

use crate::Result;

/// It is killed when dropped.
pub(crate) struct Process(pub Child);

#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub(crate) struct Cost {
    /// In milliseconds a second.
    pub cpu: f64,
    /// Voluntary context switches a second.
    pub wakes: f64,
    /// In MiB.
    pub pss: f64,
    /// The part of that which no file holds, and which the kernel therefore cannot simply drop.
    pub anonymous: f64,
}

/// A process's totals when a measurement began.
pub(crate) struct Mark {
    at: Instant,
    cpu: f64,
    wakes: f64,
}

impl Process {
    pub(crate) fn start(command: &mut Command) -> Result<Self> {
        let name = command.get_program().display().to_string();
        Ok(Self(command.spawn().map_err(|error| {
            format!("cannot start {name}: {error}")
        })?))
    }

    pub(crate) fn mark(&self) -> Result<Mark> {
        let threads = fs::read_dir(format!("/proc/{}/task", self.0.id()))?;
        let statuses = threads
            .filter_map(|thread| fs::read_to_string(thread.ok()?.path().join("status")).ok());
        let wakes = statuses
            .filter_map(|status| field(&status, "voluntary_ctxt_switches:"))
            .sum();
        Ok(Mark {
            at: Instant::now(),
            cpu: self.cpu()?,
            wakes,
        })
    }

    /// Ends the process, because only then does the kernel tell the wake-ups of threads that have exited. Those
    /// of threads that exited before `mark`, and of dying, are counted too: a few in all, and never too few.
    pub(crate) fn cost_since(mut self, mark: &Mark) -> Result<Cost> {
        if let Some(status) = self.0.try_wait()? {
            return Err(format!("a program under test ended by itself ({status})").into());
        }
        let (seconds, cpu) = (mark.at.elapsed().as_secs_f64(), self.cpu()?);
        let memory = fs::read_to_string(format!("/proc/{}/smaps_rollup", self.0.id()))?;
        let mib = |name| {
            field(&memory, name)
                .map(|kib| kib / 1024.0)
                .ok_or("the kernel gives no PSS")
        };
        let (pss, anonymous) = (mib("Pss:")?, mib("Anonymous:")?);
        let reaped =
            || getrusage(UsageWho::RUSAGE_CHILDREN).map(|usage| usage.voluntary_context_switches());
        let before = reaped()?;
        drop(self);
        let wakes = (reaped()? - before) as f64;
        Ok(Cost {
            cpu: (cpu - mark.cpu) / seconds,
            wakes: (wakes - mark.wakes) / seconds,
            pss,
            anonymous,
        })
    }

    /// In milliseconds, of every thread that it ever had.
    fn cpu(&self) -> Result<f64> {
        let time = ClockId::pid_cpu_clock_id(Pid::from_raw(self.0.id().try_into()?))?.now()?;
        Ok(std::time::Duration::from(time).as_secs_f64() * 1e3)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn field(text: &str, name: &str) -> Option<f64> {
    text.lines()
        .find_map(|line| line.strip_prefix(name))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}
