//! Whatever can block, run aside: commands, syncing disks and saving settings.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use crossbeam_channel::Sender;

use super::core::{Ending, Task};
use super::event_loop::Message;
use crate::menu::Job;
use crate::process::{self, End, Finished};
use crate::settings::{Saved, SettingsFile};

/// Of each of a command's two outputs.
const OUTPUT_CAP: usize = 4096;
/// Beyond this many at once, alerts' commands are skipped. The menu limits itself.
const MAX_ALERT_COMMANDS: usize = 16;

pub(crate) struct Jobs {
    inbox: Sender<Message>,
    /// Report success without doing anything, for `demo`.
    pretend: bool,
    alert_commands: Arc<()>,
    syncing: Arc<AtomicBool>,
    settings: Option<SettingsFile>,
    /// What is still to be written, and whether a thread is at it.
    unsaved: Arc<Mutex<(Option<Saved>, bool)>>,
}

fn aside(name: &str, work: impl FnOnce() + Send + 'static) -> Result<(), String> {
    let spawned = thread::Builder::new().name(name.into()).spawn(work);
    spawned
        .map(drop)
        .map_err(|error| format!("cannot start a thread: {error}"))
}

impl Jobs {
    pub(crate) fn new(
        inbox: Sender<Message>,
        pretend: bool,
        settings: Option<SettingsFile>,
    ) -> Self {
        Self {
            inbox,
            pretend,
            alert_commands: Arc::default(),
            syncing: Arc::default(),
            settings,
            unsaved: Arc::default(),
        }
    }

    pub(crate) fn run(&self, task: Task) -> Result<(), String> {
        // A running alert command holds a clone, so the `Arc` counts them.
        let place = task.job.is_none().then(|| self.alert_commands.clone());
        if place.is_some() && Arc::strong_count(&self.alert_commands) > MAX_ALERT_COMMANDS + 1 {
            return Err(format!(
                "{MAX_ALERT_COMMANDS} alerts' commands are still running"
            ));
        }
        let (inbox, pretend) = (self.inbox.clone(), self.pretend);
        aside("command", move || {
            let ending = if pretend {
                pretend_to_run(&task)
            } else {
                run(&task)
            };
            drop(place);
            if let Some(job) = task.job {
                let _ = inbox.send(Message::Finished {
                    job,
                    label: task.label,
                    ending,
                });
            }
        })
    }

    /// If an earlier sync is stuck or none can start, there is no answer, and the core stops waiting by itself.
    pub(crate) fn sync_disks(&self, job: Job) {
        let (inbox, pretend, syncing) = (self.inbox.clone(), self.pretend, self.syncing.clone());
        if !syncing.swap(true, Ordering::Relaxed) {
            let started = aside("sync", move || {
                if !pretend {
                    nix::unistd::sync();
                }
                syncing.store(false, Ordering::Relaxed);
                let _ = inbox.send(Message::Synced(job));
            });
            self.syncing.fetch_and(started.is_ok(), Ordering::Relaxed);
        }
    }

    /// One thread writes at a time, and the newest settings replace any that wait.
    pub(crate) fn save(&self, saved: Saved) {
        let Some(file) = self.settings.clone() else {
            return;
        };
        let mut unsaved = self.unsaved.lock().unwrap_or_else(PoisonError::into_inner);
        unsaved.0 = Some(saved);
        if !unsaved.1 {
            let shared = self.unsaved.clone();
            let next = move || {
                let mut unsaved = shared.lock().unwrap_or_else(PoisonError::into_inner);
                unsaved.1 = unsaved.0.is_some();
                unsaved.0.take()
            };
            let write = move || {
                std::iter::from_fn(next)
                    .filter_map(|saved| file.save(&saved).err())
                    .for_each(|why| log::error!("{why}"))
            };
            unsaved.1 = aside("save", write)
                .inspect_err(|why| log::error!("cannot save the settings: {why}"))
                .is_ok();
        }
    }

    /// Ends running commands, and gives a save that is under way a moment to finish.
    pub(crate) fn finish(&self) {
        process::kill_all();
        for _ in 0..50 {
            if !self
                .unsaved
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .1
            {
                break;
            }
            thread::sleep(Duration::from_millis(20));
        }
    }
}

fn run(task: &Task) -> Ending {
    log::info!("{}: running {:?}", task.label, task.argv);
    let run = if task.lasting {
        process::run_lasting
    } else {
        process::run
    };
    let ending = run(&task.argv, &task.env, task.timeout, OUTPUT_CAP);
    match &ending {
        Ok(Finished {
            end: End::Exited(0),
            ..
        }) => log::info!("{}: done", task.label),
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
    log::info!("{}: only pretending to run {:?}", task.label, task.argv);
    thread::sleep(Duration::from_secs(1));
    Ok(Finished {
        end: End::Exited(0),
        stdout: format!("Pretended: {}", task.argv.join(" ")),
        stderr: String::new(),
    })
}
