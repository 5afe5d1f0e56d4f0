//! Runs the checks: over and over for the daemon, and once for `faceplate health`.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::thread;
use std::time::{Instant, SystemTime};

use crossbeam_channel::{Receiver, Select, Sender, unbounded};

use super::checks;
use super::handover::{self, Handover, WriteError};
use super::history::History;
use super::host::Host;
use super::job::Context;
use super::pool::{Event, POLL_PERIOD, Pool};
use super::report::{Report, State};
use super::settings::{Kind, Settings};
use super::tracker::Tracker;

const STACK_SIZE: usize = 128 * 1024;
/// Drives are unknown until the gatherer's first run, a few seconds after the start. That is not
/// worth logging.
const ROUNDS_BEFORE_LOGGING: u64 = 3;

enum Message {
    Configure(Settings),
    ForgetAbsent,
    /// The pool may have finished.
    Idle,
    Stop,
}

/// The daemon's handle on the `health` thread. No method blocks or reads a file. Dropping it ends
/// the thread.
pub(crate) struct Monitor {
    host: Host,
    on_change: Arc<dyn Fn(Report) + Send + Sync>,
    /// `None` until a config turns a check on.
    thread: Option<Sender<Message>>,
}

impl Monitor {
    /// `on_change` is called on the monitor's thread, and may block. Nothing runs before
    /// `configure`.
    pub(crate) fn new(host: Host, on_change: impl Fn(Report) + Send + Sync + 'static) -> Self {
        Self {
            host,
            on_change: Arc::new(on_change),
            thread: None,
        }
    }

    /// Applies the settings, and checks everything at once.
    pub(crate) fn configure(&mut self, settings: &Settings) {
        if self.thread.is_some() {
            self.send(Message::Configure(settings.clone()));
            return;
        }
        if settings.kinds.is_empty() {
            return;
        }
        let runner = Runner::new(self.host.clone(), settings.clone());
        let sender = runner.sender.clone();
        let on_change = self.on_change.clone();
        let builder = thread::Builder::new().name("health".into());
        let started = builder
            .stack_size(STACK_SIZE)
            .spawn(move || runner.watch(&*on_change));
        match started {
            Ok(_) => self.thread = Some(sender),
            Err(error) => log::error!(
                "going on with no health checks: cannot start a thread: {error}. Run `faceplate reload` to try again"
            ),
        }
    }

    /// The admin says that whatever has gone was taken out on purpose.
    pub(crate) fn forget_absent(&self) {
        self.send(Message::ForgetAbsent);
    }

    fn send(&self, message: Message) {
        if let Some(thread) = &self.thread {
            let _ = thread.send(message);
        }
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.send(Message::Stop);
    }
}

/// Runs every check once. A check that hangs is waited for only up to its time limit.
pub(crate) fn run_once(host: &Host, settings: &Settings) -> Report {
    let mut runner = Runner::new(host.clone(), settings.clone());
    runner.run_round(Instant::now(), wall_time());
    runner.tracker.report()
}

/// Reads what needs root, and leaves it in the hand-over file for the daemon.
pub(crate) fn gather(host: &Host) -> Result<(), WriteError> {
    let settings = Settings {
        kinds: vec![Kind::Drive, Kind::Bmc],
        ..Settings::default()
    };
    let mut runner = Runner::new(host.clone(), settings);
    runner.uses_handover = false;
    if let Ok(Some(previous)) = handover::read(host) {
        *runner.history.drives.lock() = previous.drive_readings;
    }
    runner.run_round(Instant::now(), wall_time());
    let drive_readings = runner.history.drives.lock().clone();
    let handover = Handover {
        version: handover::VERSION,
        time: wall_time(),
        drives: runner.tracker.findings(Kind::Drive),
        bmc: runner.tracker.findings(Kind::Bmc),
        drive_readings,
    };
    handover::write(&host.root().join(handover::PATH), &handover)
}

/// In seconds since 1970.
pub(super) fn wall_time() -> u64 {
    let since_1970 = SystemTime::UNIX_EPOCH.elapsed();
    since_1970.map_or(0, |time| time.as_secs())
}

pub(super) struct Runner {
    pub tracker: Tracker,
    host: Arc<Host>,
    settings: Arc<Settings>,
    history: Arc<History>,
    uses_handover: bool,
    round: u64,
    pool: Pool,
    next_poll: Instant,
    sender: Sender<Message>,
    inbox: Receiver<Message>,
}

impl Runner {
    pub(super) fn new(host: Host, settings: Settings) -> Self {
        let (sender, inbox) = unbounded();
        let idle = sender.clone();
        Self {
            tracker: Tracker::default(),
            host: Arc::new(host),
            settings: Arc::new(settings),
            history: Arc::default(),
            uses_handover: true,
            round: 0,
            pool: Pool::new(move || drop(idle.send(Message::Idle))),
            next_poll: Instant::now(),
            sender,
            inbox,
        }
    }

    /// Runs one round to its end. The checks take the two times for the present.
    pub(super) fn run_round(&mut self, now: Instant, wall_time: u64) {
        self.start_round(now, wall_time);
        while self.pool.is_busy() {
            self.receive(self.next_poll);
            self.collect();
        }
    }

    /// Runs a round at each interval, until it is stopped.
    fn watch(mut self, on_change: &dyn Fn(Report)) {
        let mut reported = Report::default();
        let mut logged_as_unknown = BTreeSet::new();
        let mut next_round = Instant::now();
        loop {
            let now = Instant::now();
            if now >= next_round {
                if self.round >= ROUNDS_BEFORE_LOGGING {
                    log_new_unknowns(&reported, &mut logged_as_unknown);
                }
                self.start_round(now, wall_time());
                next_round = now + self.settings.interval;
            }
            let deadline = if self.pool.is_busy() {
                self.next_poll.min(next_round)
            } else {
                next_round
            };
            match self.receive(deadline) {
                Some(Message::Configure(settings)) => {
                    self.configure(settings);
                    next_round = Instant::now();
                }
                Some(Message::ForgetAbsent) => self.forget_absent(),
                Some(Message::Stop) => return,
                Some(Message::Idle) | None => {}
            }
            self.collect();
            if self.tracker.take_change() {
                let report = self.tracker.report();
                if report != reported {
                    reported = report.clone();
                    on_change(report);
                }
            }
        }
    }

    pub(super) fn configure(&mut self, settings: Settings) {
        self.tracker.configure(&settings);
        self.settings = Arc::new(settings);
        self.round = 0;
    }

    pub(super) fn forget_absent(&mut self) {
        self.tracker.forget_absent();
        self.history.accept_changes();
    }

    fn start_round(&mut self, now: Instant, wall_time: u64) {
        let context = Context {
            host: self.host.clone(),
            settings: self.settings.clone(),
            history: self.history.clone(),
            round: self.round,
            now,
            wall_time,
            uses_handover: self.uses_handover,
        };
        let kinds = self.settings.kinds.iter();
        let jobs = kinds.map(|&kind| (kind, checks::first_job(kind))).collect();
        if !self.pool.is_busy() {
            self.next_poll = Instant::now() + POLL_PERIOD;
        }
        self.pool.start_round(context, jobs);
        self.round += 1;
    }

    /// Sleeps at once. `recv_deadline` would first spin and yield.
    fn receive(&self, deadline: Instant) -> Option<Message> {
        let mut select = Select::new();
        select.recv(&self.inbox);
        let ready = select.select_deadline(deadline).ok()?;
        ready.recv(&self.inbox).ok()
    }

    /// Passes what the pool has found to the tracker.
    fn collect(&mut self) {
        if Instant::now() >= self.next_poll {
            self.pool.poll();
            self.next_poll = Instant::now() + POLL_PERIOD;
        }
        for event in self.pool.take_events() {
            match event {
                Event::Found(kind, finding) => {
                    // The settings may have changed since the round began.
                    if self.settings.kinds.contains(&kind) && !self.settings.ignores(&finding.id) {
                        self.tracker.record(kind, finding);
                    }
                }
                Event::RoundEnded(kind) => self.tracker.end_round(kind),
            }
        }
    }
}

/// Alerts log themselves. A check that has never worked raises none, and must not go unmentioned.
fn log_new_unknowns(report: &Report, logged: &mut BTreeSet<String>) {
    let before = std::mem::take(logged);
    for check in &report.checks {
        if check.state != State::Unknown {
            continue;
        }
        if !before.contains(&check.id) {
            log::warn!("health check {} is unknown: {}", check.id, check.text);
        }
        logged.insert(check.id.clone());
    }
}
