//! Stands in for the event loop: it ticks the core, and passes what the core wants to the link.

use std::cell::Ref;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::clock::Now;
use crate::daemon::core::{Core, Effect, Task};
use crate::emulator::{Control, Module, Setup, text};
use crate::panel::rig::Rig;
use crate::panel::state::Wanted;
use crate::process::{End, Finished};
use crate::protocol::model::Spec;
use crate::protocol::screen::GLYPH_SLOTS;
use crate::safety::alerts::{Alert, StoredNotices};
use crate::settings::Saved;
use crate::testing::{add_readings, config, keys, start};

pub(crate) struct World {
    pub rig: Rig,
    pub core: Core,
    origin: Now,
    next_tick: Instant,
    /// While false the core does nothing, as if its thread had hung.
    pub running: bool,
    /// How often the core has asked for the disks to be synced.
    pub disk_syncs: u32,
    /// Commands that the core has asked for. None is run.
    pub tasks: Vec<Task>,
    pub saved: Saved,
    /// The messages as they were last stored.
    notices: StoredNotices,
    /// What the core last asked of the link.
    pub wanted: Option<Wanted>,
}

impl World {
    /// With two probes and two fans, where the model takes them.
    pub(crate) fn new(spec: &'static Spec, toml: &str) -> Self {
        let setup = Setup::new(spec).with_probes(if spec.has_probes() { 2 } else { 0 });
        Self::with(
            setup.with_fans(if spec.has_fans() { 2 } else { 0 }),
            toml,
            Saved::default(),
        )
    }

    /// Two seconds after the start.
    pub(crate) fn with(setup: Setup, toml: &str, saved: Saved) -> Self {
        let mut world = Self::on(Rig::new(setup, 1), toml, saved);
        world.host("host.name=web1");
        world.run(2.0);
        world
    }

    /// A daemon that has only just started.
    pub(crate) fn on(rig: Rig, toml: &str, saved: Saved) -> Self {
        let origin = Now {
            instant: rig.now(),
            ..start()
        };
        let core = Core::new(Arc::new(config(toml)), saved.clone(), origin);
        Self {
            rig,
            core,
            origin,
            next_tick: origin.instant,
            running: true,
            disk_syncs: 0,
            tasks: Vec::new(),
            saved,
            notices: StoredNotices::default(),
            wanted: None,
        }
    }

    /// Replaces the daemon with a new one, which gets only what the old one has stored.
    pub(crate) fn restart(&mut self, toml: &str) {
        let now = self.now();
        self.rig = self.rig.successor();
        self.core = Core::new(Arc::new(config(toml)), self.saved.clone(), now);
        self.core.restore_notices(self.notices.clone(), now);
        self.next_tick = now.instant;
        self.running = true;
        self.wanted = None;
    }

    pub(crate) fn store_notices(&mut self) {
        if let Some(notices) = self.core.take_changed_notices(self.now()) {
            self.notices = notices;
        }
    }

    pub(crate) fn now(&self) -> Now {
        let instant = self.rig.now();
        Now {
            instant,
            wall: self.origin.wall + (instant - self.origin.instant),
        }
    }

    /// Sets readings, written as for `testing::readings`.
    pub(crate) fn host(&mut self, readings: &str) {
        add_readings(&mut self.core.readings, readings, self.rig.now());
    }

    /// As by `faceplate reload`.
    pub(crate) fn reload(&mut self, toml: &str) {
        self.core.forget_absent();
        self.core.config_refused(None, self.now());
        self.core.configure(Arc::new(config(toml)), self.now());
    }

    /// One of the emulator's control lines.
    pub(crate) fn cause(&mut self, line: &str) {
        self.rig.apply(line.parse().unwrap());
    }

    pub(crate) fn press(&mut self, letters: &str) {
        for key in keys(letters) {
            self.rig.apply(Control::Tap(key));
            self.run(0.3);
        }
    }

    /// Goes down the open list to the row that starts with `label`, and presses Enter.
    pub(crate) fn choose(&mut self, label: &str) {
        for _ in 0..20 {
            let screen = self.screen();
            let mut selected = screen.lines().filter_map(|row| row.strip_prefix('>'));
            if selected.any(|row| row.starts_with(label)) {
                return self.press("E");
            }
            self.press("D");
        }
        panic!("no row `{label}` in\n{}", self.screen());
    }

    /// Ends the last command that the core asked for, and gives the screen time to follow.
    pub(crate) fn finish_task(&mut self, end: End, output: &str) {
        let task = self.tasks.last().unwrap().clone();
        self.end_task(&task, end, output);
        self.run(0.3);
    }

    pub(crate) fn end_task(&mut self, task: &Task, end: End, output: &str) {
        let ending = Ok(Finished {
            end,
            stdout: output.into(),
            stderr: String::new(),
        });
        self.core
            .finished(task.job.unwrap(), &task.label, &ending, self.now());
    }

    pub(crate) fn stop(&mut self) {
        let last = self.core.goodbye_state(self.now());
        self.rig.finish(last, Duration::from_secs(5)).unwrap();
        self.running = false;
    }

    pub(crate) fn run(&mut self, seconds: f64) {
        self.until(seconds, |_| false);
    }

    /// Whether `condition` came to hold within that time.
    pub(crate) fn until(&mut self, seconds: f64, mut condition: impl FnMut(&Self) -> bool) -> bool {
        let end = self.rig.now() + Duration::from_secs_f64(seconds);
        while !condition(self) {
            if self.rig.now() >= end {
                return false;
            }
            let due = if self.running { self.settle() } else { end };
            self.rig.tick(due.min(end));
        }
        true
    }

    /// Returns when the core next wants to wake.
    pub(crate) fn settle(&mut self) -> Instant {
        let now = self.now();
        for event in std::mem::take(&mut self.rig.events) {
            self.core.handle_link_event(event, now);
        }
        if now.instant >= self.next_tick {
            self.core.tick(now);
            self.next_tick = now.instant + Duration::from_secs(1);
        }
        if let Some(wanted) = self.core.wanted(now) {
            self.rig.want(wanted.clone());
            self.wanted = Some(wanted);
        }
        for effect in self.core.take_effects() {
            match effect {
                Effect::Run(task) => self.tasks.push(task),
                Effect::SyncDisks => self.disk_syncs += 1,
                Effect::Power(action) => self.rig.power(action),
                Effect::Save(saved) => self.saved = saved,
            }
        }
        self.store_notices();
        let due = self
            .core
            .deadline()
            .map_or(self.next_tick, |due| due.min(self.next_tick));
        assert!(due > now.instant, "the core never sleeps");
        due
    }

    pub(crate) fn module(&self) -> Ref<'_, Module> {
        self.rig.module()
    }

    pub(crate) fn fan_power(&self) -> [u8; 4] {
        self.module().fan_power().map(|power| power.get())
    }

    /// The emulator's screen, less trailing spaces. Custom glyphs read as the core meant them to.
    pub(crate) fn screen(&self) -> String {
        let module = self.module();
        let screen = module.screen();
        let status = self
            .core
            .status(Default::default(), Default::default(), self.rig.now());
        let mut rows = Vec::new();
        for (y, seen) in text::rows(module.spec(), &screen).into_iter().enumerate() {
            let mut meant = status.screen.get(y).map_or("", String::as_str).chars();
            let mut row = String::new();
            for (seen, code) in seen.chars().zip(screen.codes[y]) {
                let is_custom = usize::from(code) < GLYPH_SLOTS;
                row.push(match meant.next() {
                    Some(meant) if is_custom => meant,
                    _ => seen,
                });
            }
            rows.push(row.trim_end().to_owned());
        }
        rows.join("\n").trim_end().to_owned()
    }

    pub(crate) fn alert(&self, id: &str) -> Option<&Alert> {
        let alerts = self.core.active_alerts();
        alerts.iter().find(|alert| alert.cause.id == id)
    }

    /// Of the active alerts, the most severe first.
    pub(crate) fn alert_ids(&self) -> Vec<&str> {
        let alerts = self.core.active_alerts();
        alerts.iter().map(|alert| alert.cause.id.as_str()).collect()
    }

    pub(crate) fn shows(&self, text: &str) -> bool {
        self.screen().contains(text)
    }
}
