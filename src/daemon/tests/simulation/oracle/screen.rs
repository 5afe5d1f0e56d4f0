//! The screen is as wanted soon after the faults stop, and what is wanted is up to date.

use std::time::{Duration, Instant};

use super::facts::{Facts, RECOVERY, is_within, secs};
use crate::daemon::tests::simulation::dice::Dice;
use crate::daemon::tests::simulation::tally::Tally;
use crate::daemon::tests::world::World;
use crate::emulator::{Module, Oddity};
use crate::protocol::model::Dialect;

/// A module that cannot answer is repaired by a rolling refresh.
const REFRESH: Duration = secs(32);
/// New pages can hide the restart of a module that has no status to show it. It is sent everything this often.
const RESEND: Duration = secs(33);
const HOST_NAME_LASTS: Duration = secs(45);

/// A name that only a working daemon can bring to the screen.
struct HostName {
    name: String,
    since: Instant,
}

pub(super) struct ScreenRules {
    last_right: Instant,
    host_name: Option<HostName>,
}

impl ScreenRules {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            last_right: now,
            host_name: None,
        }
    }

    pub(super) fn note_new_daemon(&mut self) {
        self.host_name = None;
    }

    /// The host's new name, whenever it is time for one.
    pub(super) fn new_host_name(&mut self, now: Instant, dice: &mut Dice) -> Option<&str> {
        if self
            .host_name
            .as_ref()
            .is_some_and(|host| now < host.since + HOST_NAME_LASTS)
        {
            return None;
        }
        let name = format!("node{:06}", dice.below(1_000_000));
        Some(&self.host_name.insert(HostName { name, since: now }).name)
    }

    pub(super) fn check(&mut self, world: &World, facts: &Facts, tally: &mut Tally, now: Instant) {
        if now < self.last_right + secs(1) {
            return;
        }
        let is_write_only = facts.setup.spec.dialect == Dialect::ControlCodes;
        let may_hide_restart = facts.setup.oddities.contains(&Oddity::WrongStatus)
            && is_within(facts.restarted, RESEND + secs(2), now);
        let repair_time = if is_write_only { REFRESH } else { RECOVERY };
        let must_be_right = facts.untroubled.lasted(repair_time, now) && !may_hide_restart;
        let wanted = world.wanted.as_ref();
        if wanted.is_some_and(|wanted| world.rig.shows(wanted)) {
            self.last_right = now;
            if must_be_right {
                tally.count("screen checked");
                self.check_host_name(&world.module(), tally, now);
            }
        } else if must_be_right && now >= self.last_right + secs(3) {
            let screen = world.module().screen();
            panic!("the screen is wrong:\n{screen:?}\nfor\n{wanted:?}");
        }
    }

    fn check_host_name(&self, module: &Module, tally: &mut Tally, now: Instant) {
        let top_row = module.screen().codes[0];
        if let Some(HostName { name, since }) = &self.host_name
            && top_row.starts_with(b"node")
            && now >= *since + secs(2)
        {
            assert!(
                top_row.starts_with(name.as_bytes()),
                "the page is out of date: the host is {name}"
            );
            tally.count("page read");
        }
    }
}
