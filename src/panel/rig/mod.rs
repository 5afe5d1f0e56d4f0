//! The real link joined to an emulated module in virtual time, for any model on any of its buses.
//!
//! It takes the place of the link thread, and wakes the link exactly when that would. It decides nothing.

mod bench;
mod far_end;

use std::cell::Ref;
use std::time::{Duration, Instant};

pub(crate) use self::bench::Bench;
use super::address::Target;
use super::handover::HandoverNote;
use super::link::Link;
use super::port::Host;
use super::state::{Counters, LinkEvent, Safety, Wanted};
use super::stream::without_configure_byte;
use crate::emulator::{Control, Module, Setup};
use crate::protocol::command::{Code, PowerAction};
use crate::protocol::model::{Dialect, SPECS, Spec};
use crate::protocol::screen::{LEDS, Led, ScreenContents};
use crate::protocol::units::{FanSet, Percent};

pub(crate) struct Rig {
    pub bench: Bench,
    target: Target,
    link: Link<Bench>,
    due: Instant,
    /// What the link has said. Drain it in a long run.
    pub events: Vec<LinkEvent>,
    /// How often the link's thread would have woken.
    pub wake_ups: u64,
}

/// Each model on each of its buses, as it leaves the factory.
pub(crate) fn setups() -> impl Iterator<Item = Setup> {
    SPECS.into_iter().flat_map(|spec| {
        spec.buses.iter().map(|&bus| Setup {
            bus,
            ..Setup::new(spec)
        })
    })
}

/// These rows of ASCII, factory lights, and nothing else.
pub(crate) fn page(spec: &'static Spec, rows: &[&str]) -> Wanted {
    let mut screen = ScreenContents::default();
    for (cells, row) in screen.codes.iter_mut().zip(rows).take(spec.size.rows) {
        for (cell, code) in cells.iter_mut().zip(row.bytes()).take(spec.size.columns) {
            *cell = code;
        }
    }
    Wanted {
        spec,
        screen,
        backlight: Percent::FULL,
        keypad_light: Percent::FULL,
        contrast: spec.contrast.usual,
        leds: [Led::OFF; LEDS],
        temperatures: false,
        fan_reports: FanSet::NONE,
        safety: Safety::default(),
    }
}

impl Rig {
    /// The link is given the port, and the model only if that cannot answer.
    pub(crate) fn new(setup: Setup, seed: u64) -> Self {
        let is_write_only = setup.spec.dialect == Dialect::ControlCodes;
        let model = is_write_only.then_some(setup.spec.model);
        let baud = is_write_only.then_some(setup.baud);
        let bench = Bench::new(setup, seed);
        let target = Target {
            device: bench.device(),
            model,
            baud,
            ..Target::default()
        };
        Self::on(bench, target)
    }

    /// A new link, as when the daemon starts, on a bench that may have been used before.
    pub(crate) fn on(bench: Bench, target: Target) -> Self {
        Self::inheriting(bench, target, HandoverNote::default())
    }

    pub(crate) fn inheriting(bench: Bench, target: Target, note: HandoverNote) -> Self {
        Self {
            link: Link::inheriting(bench.clone(), target.clone(), note),
            due: bench.now(),
            bench,
            target,
            events: Vec::new(),
            wake_ups: 0,
        }
    }

    /// The link of the next daemon, which has the same target and this one's hand-over note.
    pub(crate) fn successor(&self) -> Self {
        Self::inheriting(self.bench.clone(), self.target.clone(), self.note())
    }

    /// The hand-over note, after it has been through its stored form.
    pub(crate) fn note(&self) -> HandoverNote {
        let stored = serde_json::to_string(self.link.note()).unwrap();
        serde_json::from_str(&stored).unwrap()
    }

    pub(crate) fn now(&self) -> Instant {
        self.bench.now()
    }

    pub(crate) fn module(&self) -> Ref<'_, Module> {
        self.bench.module()
    }

    pub(crate) fn counters(&self) -> Counters {
        self.link.counters()
    }

    /// Panics if this module cannot have it done. `bench.apply` says why instead.
    pub(crate) fn apply(&mut self, control: Control) {
        self.bench.apply(control).unwrap();
    }

    pub(crate) fn want(&mut self, wanted: Wanted) {
        self.link.want(wanted);
        self.due = self.now();
    }

    pub(crate) fn power(&mut self, action: PowerAction) {
        self.link.power(action);
        self.due = self.now();
    }

    pub(crate) fn retarget(&mut self, target: Target) {
        self.target = target.clone();
        self.link.retarget(target);
        self.due = self.now();
    }

    pub(crate) fn finish(&mut self, last: Option<Wanted>, within: Duration) -> Result<(), String> {
        self.begin_finishing(last, within);
        self.wait_for(2 * within, |rig| rig.finished().is_some())
            .expect("finishing is bounded");
        self.finished().unwrap()
    }

    pub(crate) fn begin_finishing(&mut self, last: Option<Wanted>, within: Duration) {
        self.link.finish(last, within);
        self.due = self.now();
    }

    pub(crate) fn finished(&self) -> Option<Result<(), String>> {
        let result = self.link.finished()?;
        Some(result.map_err(|error| error.to_string()))
    }

    /// Lets the next thing happen, in the link or the module, but goes no further than `limit` by more than one
    /// bus transaction. Whatever must always hold can be checked between two calls.
    pub(crate) fn tick(&mut self, limit: Instant) {
        let is_open = self.link.port().is_some();
        let hung_up = is_open && self.bench.has_hung_up();
        let readable = hung_up || (self.bench.advance(self.due.min(limit)) && is_open);
        if !is_open {
            self.bench.drop_input();
        }
        if readable || self.now() >= self.due {
            self.wake_ups += 1;
            self.due = self.link.step(readable);
            self.events.extend(self.link.events());
        }
    }

    pub(crate) fn run(&mut self, time: Duration) {
        self.wait_for(time, |_| false);
    }

    /// How long it took for `condition` to hold, if no longer than `limit`.
    pub(crate) fn wait_for(
        &mut self,
        limit: Duration,
        mut condition: impl FnMut(&Self) -> bool,
    ) -> Option<Duration> {
        let start = self.now();
        let mut spins = 0;
        while !condition(self) {
            let before = self.now();
            if before >= start + limit {
                return None;
            }
            self.tick(start + limit);
            spins = if self.now() == before { spins + 1 } else { 0 };
            assert!(spins < 100, "the link never sleeps");
        }
        Some(self.now() - start)
    }

    /// Whether text, glyphs, cursor, lights and LEDs are all as in `wanted`.
    pub(crate) fn shows(&self, wanted: &Wanted) -> bool {
        let module = self.module();
        let spec = wanted.spec;
        let wanted = match spec.dialect {
            Dialect::ControlCodes => &without_configure_byte(wanted),
            _ => wanted,
        };
        let screen = module.screen();
        let mut glyphs = wanted.screen.glyphs.iter().zip(screen.glyphs);
        let keeps_own_contrast =
            spec.is_inferred(Code::Contrast) && wanted.contrast == spec.contrast.usual;
        screen.codes == wanted.screen.codes
            && screen.cursor == wanted.screen.cursor
            && glyphs.all(|(glyph, held)| glyph.is_none() || *glyph == held)
            && module.backlight() == wanted.backlight
            && (module.contrast() == wanted.contrast
                || (keeps_own_contrast && module.contrast() > 0))
            && (!spec.keypad_light || module.keypad_light() == wanted.keypad_light)
            && (!spec.leds || module.leds() == wanted.leds)
    }
}
