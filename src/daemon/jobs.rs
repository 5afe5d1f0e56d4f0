//! Runs commands and syncs the disks, each on a thread of its own, so that the menu thread never waits.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use crossbeam_channel::Sender;

use super::alert_commands::AlertCommands;
use super::core::{Ending, Task};
use super::message::Message;
use crate::process::{self, End, Finished};
use crate::safety::alerts::Level;

/// How many bytes are kept of each of a command's two outputs.
const MAX_OUTPUT: usize = 4096;

pub(super) struct Jobs {
    inbox: Sender<Message>,
    /// Report success without doing anything, for `demo`.
    pretend: bool,
    alert_commands: AlertCommands,
    is_syncing: Arc<AtomicBool>,
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().name(name.into()).spawn(work)?;
    Ok(())
}

impl Jobs {
    pub(super) fn new(inbox: Sender<Message>, pretend: bool) -> Self {
        Self {
            inbox,
            pretend,
            alert_commands: AlertCommands::default(),
            is_syncing: Arc::default(),
        }
    }

    /// Starts a menu command at once. An alert's command is queued for `start_alert_commands`.
    pub(super) fn run(&mut self, task: Task) -> io::Result<()> {
        match task.alert_level {
            Some(level) => {
                self.alert_commands.push(level, task);
                Ok(())
            }
            None => self.start(task),
        }
    }

    /// Starts the queued commands that there is room for.
    pub(super) fn start_alert_commands(&mut self) {
        while let Some(task) = self.alert_commands.start_next() {
            let Some(level) = task.alert_level else {
                continue;
            };
            if let Err(error) = self.start(task.clone()) {
                // The next tick tries again.
                log::error!("{}: cannot start a thread: {error}", task.label);
                self.alert_commands.finished(level);
                self.alert_commands.push(level, task);
                return;
            }
        }
    }

    pub(super) fn alert_command_finished(&mut self, level: Level) {
        self.alert_commands.finished(level);
    }

    fn start(&self, task: Task) -> io::Result<()> {
        let inbox = self.inbox.clone();
        let run = if self.pretend { pretend_to_run } else { run };
        spawn("command", move || {
            let ending = run(&task);
            if let Some(level) = task.alert_level {
                let _ = inbox.send(Message::AlertCommandFinished(level));
            }
            if let Some(job) = task.job {
                let label = task.label;
                let _ = inbox.send(Message::Finished { job, label, ending });
            }
        })
    }

    /// Does nothing while an earlier sync is stuck.
    pub(super) fn sync_disks(&self) {
        if self.is_syncing.swap(true, Ordering::Relaxed) {
            return;
        }
        let pretend = self.pretend;
        let is_syncing = Arc::clone(&self.is_syncing);
        let started = spawn("sync", move || {
            if !pretend {
                nix::unistd::sync();
            }
            is_syncing.store(false, Ordering::Relaxed);
        });
        if let Err(error) = started {
            log::error!("cannot start a thread to sync the disks: {error}");
            self.is_syncing.store(false, Ordering::Relaxed);
        }
    }

    /// Ends the commands that are running.
    pub(super) fn finish(&self) {
        process::kill_all();
        let waiting = self.alert_commands.waiting();
        if waiting > 0 {
            log::warn!("stopping with the commands of {waiting} alerts not yet run");
        }
    }
}

fn run(task: &Task) -> Ending {
    log::info!("{}: running {:?}", task.label, task.argv);
    let run = if task.lasting {
        process::run_past_exit
    } else {
        process::run
    };
    let ending = run(&task.argv, &task.env, task.timeout, MAX_OUTPUT);
    match &ending {
        Ok(finished) if finished.end == End::Exited(0) => log::info!("{}: done", task.label),
        Ok(finished) => log::error!(
            "{}: {}. {}",
            task.label,
            finished.end.failure(),
            finished.stderr.trim()
        ),
        Err(why) => log::error!("{}: {why}", task.label),
    }
    ending
}

fn pretend_to_run(task: &Task) -> Ending {
    log::info!(
        "{}: not running {:?}, as this is a demo",
        task.label,
        task.argv
    );
    thread::sleep(Duration::from_secs(1));
    Ok(Finished {
        end: End::Exited(0),
        stdout: format!("Pretended: {}", task.argv.join(" ")),
        stderr: String::new(),
    })
}
