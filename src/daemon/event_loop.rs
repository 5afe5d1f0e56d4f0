//! The menu thread: it sleeps until a message or a deadline, lets the core decide, and passes on the result.
//!
//! It reads and writes no file, and waits for no disk, command, client or port. `EventLoop::start` does read
//! files, and runs before the thread does.

use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Select, Sender, bounded};

use super::collector_client::CollectorClient;
use super::core::{Core, Effect, Task};
use super::jobs::Jobs;
use super::link_queue::{self, QueuedEvent, is_reading};
use super::listeners::{self, Listeners};
use super::memory_lock;
use super::message::Message;
use super::reload::{Origin, Reloads, log_warnings};
use super::saver::Saver;
use super::service::Service;
use super::signals::StopSignals;
use super::storage::Storage;
use crate::clock::Now;
use crate::config::{Config, Document, Loaded};
use crate::health;
use crate::panel::LinkHandle;
use crate::panel::error::ShutdownError;
use crate::panel::state::LinkEvent;
use crate::process::StartError;
use crate::remote::control::{self, Reply, Request};
use crate::remote::mirror::Mirror;
use crate::remote::server::Server;
use crate::remote::status::ConfigStatus;

/// Senders wait if it is ever full, which only a stuck core can cause.
const INBOX: usize = 256;
/// For the module to acknowledge that it is safe, even if it is in the middle of rebooting.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(5);
/// How long after the start LCDproc clients may be kept waiting, so that they are told the module's true size.
const FIRST_SEARCH_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Debug, thiserror::Error)]
pub(crate) enum RunError {
    #[error("cannot start the menu thread: {0}; check the limit on threads")]
    NoThread(io::Error),
    #[error(transparent)]
    NotLeftSafe(#[from] ShutdownError),
}

pub(crate) struct Options {
    pub origin: Origin,
    pub socket: Option<PathBuf>,
    /// Where settings and messages are kept. With none, they last until the daemon stops.
    pub state_directory: Option<PathBuf>,
    /// Only pretend to run the menu's, the alerts' and the power commands.
    pub pretend: bool,
    /// The host whose health is checked.
    pub host: health::Host,
}

pub(crate) struct EventLoop {
    core: Core,
    collector: CollectorClient,
    health: health::Monitor,
    link: LinkHandle,
    link_events: Receiver<QueuedEvent>,
    jobs: Jobs,
    service: Service,
    inbox: Receiver<Message>,
    sender: Sender<Message>,
    config_status: ConfigStatus,
    control: Option<Server>,
    listeners: Listeners,
    storage: Storage,
    memory_lock: Saver<bool>,
    /// `None` once the link has said whether there is a module.
    searching_until: Option<Instant>,
    mirror: Mirror,
    watchers: Vec<Sender<Reply>>,
}

/// Whether the module depends on being fed: it has a watchdog armed, or fans slowed.
fn needs_feeding(config: &Config) -> bool {
    config.watchdog.is_some() || config.fans.iter().flatten().any(|fan| fan.drive.is_some())
}

fn config_status(path: Option<&Path>) -> ConfigStatus {
    ConfigStatus {
        path: path.map(|path| path.display().to_string()),
        ..ConfigStatus::default()
    }
}

impl EventLoop {
    /// Starts every thread but the menu thread.
    pub(crate) fn start(options: Options, document: Document, loaded: Loaded) -> io::Result<Self> {
        let config_status = config_status(loaded.path.as_deref());
        log::info!(
            "faceplate {} with {}",
            env!("CARGO_PKG_VERSION"),
            config_status
                .path
                .as_deref()
                .unwrap_or("its built-in config")
        );
        log_warnings(&loaded);
        let config = Arc::new(loaded.config);
        if needs_feeding(&config) {
            memory_lock::set_locked(true);
        }
        let (storage, restored) = Storage::open(options.state_directory.as_deref());
        let (sender, inbox) = bounded(INBOX);
        let reloads = Reloads::start(options.origin, document, config.clone(), sender.clone())?;
        let control = options
            .socket
            .and_then(|path| listeners::serve_control(&path, reloads, sender.clone()));
        let (events, link_events) = link_queue::new(sender.clone());
        let health_inbox = sender.clone();
        let mut health = health::Monitor::new(options.host, move |report| {
            drop(health_inbox.send(Message::Health(report)))
        });
        health.configure(&config.health);
        let now = Now::read();
        let mut event_loop = Self {
            link: LinkHandle::spawn(config.target.clone(), restored.note, events)?,
            link_events,
            health,
            core: Core::new(config, restored.settings, now),
            collector: CollectorClient::start(sender.clone(), now)?,
            jobs: Jobs::new(sender.clone(), options.pretend),
            service: Service::ready(now.instant),
            listeners: Listeners::new(sender.clone()),
            storage,
            memory_lock: Saver::new(memory_lock::set_locked),
            inbox,
            sender,
            config_status,
            control,
            searching_until: Some(now.instant + FIRST_SEARCH_TIMEOUT),
            mirror: Mirror::default(),
            watchers: Vec::new(),
        };
        event_loop.core.restore_notices(restored.notices, now);
        event_loop.update_listeners();
        Ok(event_loop)
    }

    /// Where to send `Message::Stop`.
    pub(crate) fn sender(&self) -> Sender<Message> {
        self.sender.clone()
    }

    /// Runs the menu thread until it is stopped. Meanwhile the calling thread waits for signals.
    pub(crate) fn run(self, signals: StopSignals) -> Result<(), RunError> {
        let inbox = self.sender();
        let closer = signals.closer();
        let menu = thread::Builder::new().name("menu".into()).spawn(move || {
            let outcome = self.serve();
            closer.close();
            outcome
        });
        let menu = menu.map_err(RunError::NoThread)?;
        signals.forward(|| drop(inbox.send(Message::Stop)));
        let (outcome, control) = menu
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        // This removes the socket's file.
        drop(control);
        outcome
    }

    fn serve(mut self) -> (Result<(), RunError>, Option<Server>) {
        self.advance(Now::read());
        loop {
            let message = receive(&self.inbox, self.deadline());
            self.handle_link_events();
            let now = Now::read();
            match message {
                Some(Message::Stop) => break,
                Some(message) => self.handle(message, now),
                None => {}
            }
            self.advance(now);
        }
        let control = self.control.take();
        (self.shut_down(), control)
    }

    fn deadline(&self) -> Instant {
        let collector = self.collector.deadline();
        match self.core.deadline() {
            Some(core) if !self.collector.awaits_answer() => core.min(collector),
            _ => collector,
        }
    }

    fn shut_down(mut self) -> Result<(), RunError> {
        log::info!("stopping");
        self.service.stopping();
        // Other threads must not wait for room in these.
        drop(self.inbox);
        drop(self.link_events);
        let last_screen = self.core.goodbye_state(Now::read());
        let finished = self.link.finish(last_screen, SHUTDOWN_TIMEOUT);
        self.storage.note.save(&finished.note);
        self.jobs.finish();
        self.storage.finish();
        Ok(finished.result?)
    }

    fn handle_link_events(&mut self) {
        while let Ok(QueuedEvent { event, happened }) = self.link_events.try_recv() {
            if let LinkEvent::Handover(note) = &event {
                self.storage.note.save(note);
                continue;
            }
            let now = Now::read();
            if is_reading(&event) {
                // A reading's age counts from when the link received it.
                self.core.handle_link_event(
                    event,
                    Now {
                        instant: happened,
                        ..now
                    },
                );
                continue;
            }
            let changes_module = matches!(event, LinkEvent::Connected(_) | LinkEvent::Down(_));
            self.core.handle_link_event(event, now);
            if changes_module {
                self.report_module();
            }
            self.advance(now);
        }
    }

    /// Tells systemd and the `watch` clients which module there is, or why there is none.
    fn report_module(&mut self) {
        self.searching_until = None;
        match self.core.module() {
            Ok(module) => self.service.status(&module.to_string()),
            Err(why) => self.service.status(&format!("Waiting: {why}")),
        }
        self.mirror.problem = self.core.module().err().map(Into::into);
        self.update_watchers();
    }

    fn handle(&mut self, message: Message, now: Now) {
        match message {
            Message::Readings(batch) => {
                let is_tick = batch.is_tick;
                self.collector.apply(*batch, &mut self.core.readings, now);
                if is_tick {
                    self.tick(now);
                } else {
                    self.core.evaluate(now);
                }
            }
            Message::Config {
                config,
                path,
                asked,
            } => {
                self.config_status = config_status(path.as_deref());
                if asked {
                    self.core.forget_absent();
                    self.health.forget_absent();
                }
                self.core.config_refused(None, now);
                self.apply_config(config, now);
            }
            Message::Health(report) => self.core.set_health(report, now),
            Message::BadConfig(error) => {
                self.config_status.error = Some(error.to_string());
                self.core.config_refused(Some(error.brief().into()), now);
            }
            Message::Finished { job, label, ending } => {
                self.core.finished(job, &label, &ending, now)
            }
            Message::AlertCommandFinished(level) => self.jobs.alert_command_finished(level),
            Message::Request(Request::Mirror { after }, answer)
                if after == Some(self.mirror.serial) =>
            {
                // The oldest are those that have given up waiting.
                let surplus = self.watchers.len().saturating_sub(control::MAX_CLIENTS);
                self.watchers.drain(..surplus);
                self.watchers.push(answer);
            }
            Message::Request(request, answer) => {
                let reply = self.answer(request, now);
                let reply = reply.unwrap_or_else(|error| Reply::Error(error.to_string()));
                let _ = answer.try_send(reply);
            }
            Message::Link | Message::Clients | Message::Stop => {}
        }
    }

    fn apply_config(&mut self, config: Arc<Config>, now: Now) {
        if needs_feeding(&config) != needs_feeding(self.core.config()) {
            self.memory_lock.save(needs_feeding(&config));
        }
        self.health.configure(&config.health);
        self.link.retarget(config.target.clone());
        self.core.configure(config, now);
        self.update_listeners();
    }

    fn answer(&mut self, request: Request, now: Now) -> Result<Reply, Box<dyn Error>> {
        Ok(match request {
            Request::Status => Reply::Status(Box::new(self.core.status(
                self.link.counters(),
                self.config_status.clone(),
                now.instant,
            ))),
            Request::Mirror { .. } => Reply::Mirror(Box::new(self.mirror.clone())),
            Request::Key { key } => self.core.tap(key.parse()?, now).map(|()| Reply::Done)?,
            Request::Notify {
                text,
                level,
                ttl_seconds,
                id,
            } => Reply::Notified {
                id: self
                    .core
                    .notify(id, level, text, control::ttl(ttl_seconds)?, now)?,
            },
            Request::Clear { id } => Reply::Cleared {
                found: self.core.clear_notice(&id),
            },
            Request::Locate { on, ttl_seconds } => self
                .core
                .locate(on, control::ttl(ttl_seconds)?, now.instant)
                .map(|()| Reply::Done)?,
            Request::Reload => {
                return Err("internal error: a reload request reached the menu thread".into());
            }
        })
    }

    /// Does whatever is due, and passes on what has changed.
    fn advance(&mut self, now: Now) {
        if self.collector.handle_timeouts(now) {
            self.tick(now);
        }
        if let Some(demand) = self.core.demand() {
            self.collector.set_demand(demand, now.instant);
        }
        let is_searching = self
            .searching_until
            .is_some_and(|until| now.instant < until);
        if let Some(socket) = &self.listeners.lcdproc
            && !is_searching
        {
            socket.serve(|inputs| self.core.serve(inputs, now));
        }
        if !self.collector.awaits_answer()
            && let Some(wanted) = self.core.wanted(now)
        {
            let changed = self.mirror.follow(&wanted);
            self.link.want(wanted);
            if changed {
                self.update_watchers();
            }
        }
        if let Some(socket) = &self.listeners.lcdproc {
            socket.send(self.core.take_client_notifications());
        }
        for effect in self.core.take_effects() {
            match effect {
                Effect::Power(action) => self.link.power(action),
                Effect::SyncDisks => self.jobs.sync_disks(),
                Effect::Save(saved) => self.storage.settings.save(saved),
                Effect::Run(task) => self.run_command(task, now),
            }
        }
        self.jobs.start_alert_commands();
        if let Some(notices) = self.core.take_changed_notices(now) {
            self.storage.notices.save(notices);
        }
    }

    fn run_command(&mut self, task: Task, now: Now) {
        let job = task.job;
        let label = task.label.clone();
        let program = task.argv.first().cloned().unwrap_or_default();
        if let Err(error) = self.jobs.run(task) {
            let cause = format!("no thread for it: {error}");
            let why = StartError::Other { program, cause };
            log::error!("{label}: not run: {why}");
            if let Some(job) = job {
                self.core.finished(job, &label, &Err(why), now);
            }
        }
    }

    fn tick(&mut self, now: Now) {
        self.core.tick(now);
        if self.link.is_responsive(now.instant) {
            self.service.alive(now.instant);
        }
    }

    fn update_watchers(&mut self) {
        self.mirror.serial += 1;
        for watcher in self.watchers.drain(..) {
            let _ = watcher.try_send(Reply::Mirror(Box::new(self.mirror.clone())));
        }
    }

    /// Starts, moves or stops the listeners to suit the config. One that cannot start is tried again at a reload.
    fn update_listeners(&mut self) {
        if self.listeners.lcdproc_address() != self.core.config().lcdproc.listen {
            self.core.forget_clients();
        }
        let config = self.core.config();
        let lcdproc_problem = self.listeners.set_lcdproc(config.lcdproc.listen);
        let exporter_problem = self.listeners.set_exporter(config.prometheus);
        for problem in lcdproc_problem.into_iter().chain(exporter_problem) {
            log::error!("{problem}");
            self.config_status.problems.push(problem);
        }
    }
}

/// Sleeps at once. `recv_deadline` would first spin and yield, which costs more than most ticks' work.
fn receive(inbox: &Receiver<Message>, deadline: Instant) -> Option<Message> {
    let mut select = Select::new();
    select.recv(inbox);
    select.select_deadline(deadline).ok()?.recv(inbox).ok()
}
