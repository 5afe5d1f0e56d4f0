//! The main thread: it sleeps until a message or a deadline, lets the core decide, and passes on the result.
//!
//! Nothing here waits for a disk, a command, a client or the port.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Select, Sender, bounded};

use super::core::{Core, Effect, Ending};
use super::handover;
use super::jobs::Jobs;
use super::reload::{Origin, Reloads, log_warnings};
use super::service::Service;
use crate::clock::{Now, earliest};
use crate::config::{Config, Document, Loaded};
use crate::menu::Job;
use crate::metrics::{Collector, Demand};
use crate::panel::LinkHandle;
use crate::panel::state::LinkEvent;
use crate::remote::control::{self, Reply, Request};
use crate::remote::lcdproc::socket::Socket;
use crate::remote::mirror::Mirror;
use crate::remote::prometheus;
use crate::remote::server::Server;
use crate::remote::status::ConfigStatus;
use crate::settings::SettingsFile;

/// Senders wait if it is ever full, which only a stuck core can cause.
const INBOX: usize = 256;
/// Several seconds of the busiest module's reports.
const LINK_QUEUE: usize = 128;
/// For the module to acknowledge that it is safe, even if it is in the middle of rebooting.
const PARTING_TIME: Duration = Duration::from_secs(5);
/// A rate needs a second sample, and should not have to wait a whole second for it.
const SECOND_SAMPLE: Duration = Duration::from_millis(250);
/// How long a client's thread waits for the core.
const ANSWER_TIME: Duration = Duration::from_secs(5);
/// How long after the start LCDproc clients may be kept waiting, so that they are told the module's true size.
const FIRST_LOOK: Duration = Duration::from_secs(3);

pub(crate) enum Message {
    /// Something among the link's events cannot wait for the tick.
    Link,
    /// The collector has results from its threads.
    Collected,
    /// LCDproc clients have sent something.
    Clients,
    Config {
        config: Arc<Config>,
        path: Option<PathBuf>,
        /// By `reload` or SIGHUP, rather than by saving the file.
        asked: bool,
    },
    BadConfig(String),
    Finished {
        job: Job,
        label: String,
        ending: Ending,
    },
    Synced(Job),
    Request(Request, Sender<Reply>),
    Stop,
}

pub(crate) enum ShutdownOutcome {
    LeftSafe,
    /// So nothing is known of what an earlier daemon left behind.
    NeverConnected,
}

pub(crate) struct Options {
    pub origin: Origin,
    pub socket: Option<PathBuf>,
    pub settings: Option<SettingsFile>,
    /// Only pretend to run the menu's, the alerts' and the power commands.
    pub pretend: bool,
}

pub(crate) struct EventLoop {
    core: Core,
    collector: Collector,
    demand: Demand,
    link: LinkHandle,
    /// In order, each with when it happened.
    link_events: Receiver<(LinkEvent, Instant)>,
    jobs: Jobs,
    service: Service,
    inbox: Receiver<Message>,
    sender: Sender<Message>,
    config_status: ConfigStatus,
    _control: Option<Server>,
    exporter: Option<Server>,
    lcdproc: Option<Socket>,
    /// `None` once the link has said whether there is a module.
    looking_until: Option<Instant>,
    mirror: Mirror,
    watchers: Vec<Sender<Reply>>,
    next_tick: Instant,
    extra_sample: Option<Instant>,
}

/// Lets a client's thread put a request to the core.
fn ask(inbox: &Sender<Message>, request: Request) -> Reply {
    let (answer, reply) = bounded(1);
    let sent = inbox.send_timeout(Message::Request(request, answer), ANSWER_TIME);
    sent.ok()
        .and_then(|()| reply.recv_timeout(ANSWER_TIME).ok())
        .unwrap_or_else(|| Reply::Error("the daemon is stuck or stopping; see its log".into()))
}

impl EventLoop {
    pub(crate) fn start(options: Options, document: Document, loaded: Loaded) -> io::Result<Self> {
        log::info!(
            "faceplate {} with {}",
            env!("CARGO_PKG_VERSION"),
            loaded
                .path
                .as_ref()
                .map_or("its built-in config".into(), |path| path
                    .display()
                    .to_string())
        );
        log_warnings(&loaded);
        let config = Arc::new(loaded.config);
        handover::note(&config);
        let (sender, inbox) = bounded(INBOX);
        let reloads = Reloads::start(options.origin, document, config.clone(), sender.clone())?;
        let saved = options
            .settings
            .as_ref()
            .and_then(|file| file.load().inspect_err(|why| log::error!("{why}")).ok());
        let control = options.socket.and_then(|path| {
            let inbox = sender.clone();
            let answer = move |request| match request {
                Request::Reload => match (reloads.reload(), ask(&inbox, Request::Status)) {
                    (Reply::Reloaded { warnings }, Reply::Status(status)) => Reply::Reloaded {
                        warnings: [warnings, status.config.problems].concat(),
                    },
                    (reply, _) => reply,
                },
                request => ask(&inbox, request),
            };
            control::serve(&path, answer)
                .inspect_err(|why| log::warn!("going on with no control socket: {why}"))
                .ok()
        });
        let ((events, link_events), wake) = (link_queue(sender.clone()), sender.clone());
        let now = Now::read();
        let mut shell = Self {
            link: LinkHandle::spawn(config.target.clone(), events)?,
            link_events,
            core: Core::new(config, saved.unwrap_or_default(), now),
            collector: Collector::new(Arc::new(move || drop(wake.try_send(Message::Collected)))),
            demand: Demand::default(),
            jobs: Jobs::new(sender.clone(), options.pretend, options.settings),
            service: Service::ready(now.instant),
            inbox,
            sender,
            config_status: ConfigStatus {
                path: loaded.path.map(|path| path.display().to_string()),
                ..Default::default()
            },
            _control: control,
            exporter: None,
            lcdproc: None,
            looking_until: Some(now.instant + FIRST_LOOK),
            mirror: Mirror::default(),
            watchers: Vec::new(),
            next_tick: now.instant,
            extra_sample: None,
        };
        shell.listen();
        Ok(shell)
    }

    /// Where to send `Message::Stop`.
    pub(crate) fn sender(&self) -> Sender<Message> {
        self.sender.clone()
    }

    /// Runs until it is stopped. The error says what could not be left safe.
    pub(crate) fn run(mut self) -> Result<ShutdownOutcome, String> {
        self.settle(Now::read());
        loop {
            let deadline = earliest([self.core.deadline(), self.extra_sample])
                .map_or(self.next_tick, |due| due.min(self.next_tick));
            let message = receive(&self.inbox, deadline);
            self.hear_link();
            let now = Now::read();
            match message {
                Some(Message::Stop) => break,
                Some(message) => self.handle(message, now),
                None => {}
            }
            self.settle(now);
        }
        log::info!("stopping");
        self.service.stopping();
        drop((self.inbox, self.link_events));
        let parting = if self.link.counters().connects > 0 {
            ShutdownOutcome::LeftSafe
        } else {
            ShutdownOutcome::NeverConnected
        };
        let parted = self
            .link
            .finish(self.core.farewell(Now::read()), PARTING_TIME);
        self.jobs.finish();
        parted.map(|()| parting)
    }

    fn hear_link(&mut self) {
        while let Ok((event, at)) = self.link_events.try_recv() {
            let changes_module = matches!(event, LinkEvent::Connected(_) | LinkEvent::Down(_));
            let (can_wait, now) = (is_reading(&event), Now::read());
            // A reading that waited is no fresher for it.
            self.core.link(
                event,
                if can_wait {
                    Now { instant: at, ..now }
                } else {
                    now
                },
            );
            if changes_module {
                self.looking_until = None;
                self.service.status(
                    &self
                        .core
                        .module()
                        .map_or_else(|why| format!("Waiting: {why}"), ToString::to_string),
                );
                self.mirror.problem = self.core.module().err().map(Into::into);
                self.show_watchers();
            }
            if !can_wait {
                self.settle(now);
            }
        }
    }

    fn handle(&mut self, message: Message, now: Now) {
        match message {
            Message::Collected => {
                self.collector.absorb(&mut self.core.readings, now.instant);
                self.core.evaluate(now);
            }
            Message::Config {
                config,
                path,
                asked,
            } => {
                self.config_status = ConfigStatus {
                    path: path.map(|path| path.display().to_string()),
                    ..Default::default()
                };
                handover::note(&config);
                self.link.retarget(config.target.clone());
                if asked {
                    self.core.forget_absent();
                }
                self.core.configure(config, now);
                self.listen();
            }
            Message::BadConfig(error) => self.config_status.error = Some(error),
            Message::Finished { job, label, ending } => {
                self.core.finished(job, &label, &ending, now)
            }
            Message::Synced(job) => self.core.synced(job),
            Message::Request(Request::Mirror { after }, answer)
                if after == Some(self.mirror.serial) =>
            {
                // Those that have given up are the oldest.
                self.watchers
                    .drain(..self.watchers.len().saturating_sub(control::MAX_CLIENTS));
                self.watchers.push(answer);
            }
            Message::Request(request, answer) => {
                drop(answer.try_send(self.answer(request, now).unwrap_or_else(Reply::Error)))
            }
            Message::Link | Message::Clients | Message::Stop => {}
        }
    }

    fn answer(&mut self, request: Request, now: Now) -> Result<Reply, String> {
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
            Request::Reload => return Err("a reload is not the core's to do".into()),
        })
    }

    /// Does whatever is due, and passes on what has changed.
    fn settle(&mut self, now: Now) {
        self.follow_demand(now);
        if now.instant >= self.next_tick {
            self.collector.sample(&mut self.core.readings, now.instant);
            self.core.tick(now);
            self.next_tick = next_second(now);
            if self.link.is_responsive(now.instant) {
                self.service.alive(now.instant);
            }
        } else if self
            .extra_sample
            .take_if(|due| *due <= now.instant)
            .is_some()
        {
            self.collector.sample(&mut self.core.readings, now.instant);
            self.core.evaluate(now);
        }
        let looking = self.looking_until.is_some_and(|until| now.instant < until);
        if let Some(socket) = self.lcdproc.as_ref().filter(|_| !looking) {
            socket.serve(|inputs| self.core.serve(inputs, now));
        }
        if let Some(wanted) = self.core.wanted(now) {
            let changed = self.mirror.follow(&wanted);
            self.link.want(wanted);
            if changed {
                self.show_watchers();
            }
        }
        if let Some(socket) = &self.lcdproc {
            socket.send(self.core.take_client_news());
        }
        for effect in self.core.take_effects() {
            match effect {
                Effect::Power(action) => self.link.power(action),
                Effect::SyncDisks(job) => self.jobs.sync_disks(job),
                Effect::Save(saved) => self.jobs.save(saved),
                Effect::Run(task) => {
                    let (job, label) = (task.job, task.label.clone());
                    if let Err(why) = self.jobs.run(task) {
                        log::error!("{label}: not run: {why}");
                        job.into_iter().for_each(|job| {
                            self.core.finished(job, &label, &Err(why.clone()), now)
                        });
                    }
                }
            }
        }
    }

    fn follow_demand(&mut self, now: Now) {
        if let Some(demand) = self.core.demand().filter(|demand| *demand != self.demand) {
            self.demand = demand.clone();
            self.collector.demand(demand);
            self.collector.sample(&mut self.core.readings, now.instant);
            self.core.evaluate(now);
            self.extra_sample = Some(now.instant + SECOND_SAMPLE);
        }
    }

    fn show_watchers(&mut self) {
        self.mirror.serial += 1;
        for watcher in self.watchers.drain(..) {
            let _ = watcher.try_send(Reply::Mirror(Box::new(self.mirror.clone())));
        }
    }

    /// Starts, moves or stops the listeners to suit the config. One that cannot start is tried again at a reload.
    fn listen(&mut self) {
        let problems = &mut self.config_status.problems;
        let mut complain = |problem: String| {
            log::error!("{problem}");
            problems.push(problem);
        };
        let address = self.core.config().lcdproc;
        if self.lcdproc.as_ref().map(|socket| socket.address) != address {
            self.lcdproc = None;
            self.core.forget_clients();
            let inbox = self.sender.clone();
            self.lcdproc = address.and_then(|address| {
                // If the inbox is full, the core is about to wake anyway.
                Socket::listen(address, move || drop(inbox.try_send(Message::Clients)))
                    .inspect(|_| log::info!("serving LCDproc clients on {address}"))
                    .inspect_err(|why| {
                        complain(format!(
                            "going on with no LCDproc server: cannot listen on {address}: {why}. \
                             If LCDd is running, stop it and run `faceplate reload`"
                        ));
                    })
                    .ok()
            });
        }
        let address = self.core.config().prometheus;
        if self.exporter.as_ref().and_then(Server::address) != address {
            self.exporter = None;
            let inbox = self.sender.clone();
            self.exporter = address.and_then(|address| {
                let status = move || match ask(&inbox, Request::Status) {
                    Reply::Status(status) => Some(*status),
                    _ => None,
                };
                prometheus::serve(address, status)
                    .inspect_err(|why| complain(format!("going on with no /metrics: {why}")))
                    .ok()
            });
        }
    }
}

/// Sleeps at once. `recv_deadline` would first spin and yield, which costs more than most ticks' work.
fn receive(inbox: &Receiver<Message>, deadline: Instant) -> Option<Message> {
    let mut select = Select::new();
    select.recv(inbox);
    select.select_deadline(deadline).ok()?.recv(inbox).ok()
}

/// Nothing acts on these before the next tick, and a module sends as many as 40 a second.
fn is_reading(event: &LinkEvent) -> bool {
    matches!(event, LinkEvent::Temperature { .. } | LinkEvent::Fan { .. })
}

/// The two ends of a queue for the link's events, in which readings wait without waking the main thread.
fn link_queue(inbox: Sender<Message>) -> (impl FnMut(LinkEvent), Receiver<(LinkEvent, Instant)>) {
    let (queue, events) = bounded(LINK_QUEUE);
    let put = move |event| {
        let wakes = !is_reading(&event) || queue.len() >= LINK_QUEUE / 2;
        if queue.send((event, Instant::now())).is_ok() && wakes {
            // If the inbox is full, the main thread is about to look anyway.
            let _ = inbox.try_send(Message::Link);
        }
    };
    (put, events)
}

/// Just after the clock on the screen turns over. However the wall clock steps, that is a second away at most.
fn next_second(now: Now) -> Instant {
    let left = Duration::from_millis(1002).saturating_sub(Duration::from_nanos(
        now.wall.timestamp_subsec_nanos().into(),
    ));
    now.instant
        + if left < Duration::from_millis(20) {
            left + Duration::from_secs(1)
        } else {
            left
        }
}
