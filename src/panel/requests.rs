//! What the link has been asked to do. It outlives any one connection.

use std::time::Instant;

use super::handover::{PendingCleanup, ReplacedSettings};
use super::state::{Safety, Wanted};
use crate::protocol::command::PowerAction;
use crate::protocol::model::Spec;

/// Why the link is leaving the module. Either way, nothing may stay armed, slowed or reporting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Leaving {
    /// The daemon is stopping. The ATX settings stay, since some are meant for a host that is off.
    ForGood,
    /// The config names another device, so this module gets its own ATX settings back.
    ForAnotherModule,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct PowerRequest {
    pub action: PowerAction,
    pub asked: Instant,
}

#[derive(Debug, Default)]
pub(super) struct LinkRequests {
    pub wanted: Option<Wanted>,
    pub leaving: Option<Leaving>,
    /// Not yet sent.
    pub power: Option<PowerRequest>,
    pub cleanup: PendingCleanup,
    pub replaced: ReplacedSettings,
}

impl LinkRequests {
    /// A state that was made for another model is never sent.
    pub(super) fn wanted_for(&self, spec: &Spec) -> Option<&Wanted> {
        let wanted = self.wanted.as_ref()?;
        std::ptr::eq(wanted.spec, spec).then_some(wanted)
    }

    pub(super) fn is_proving_screen(&self, spec: &Spec) -> bool {
        let wanted = self.wanted_for(spec);
        self.leaving.is_none() && wanted.is_some_and(|wanted| wanted.safety.prove_screen)
    }

    /// What the watchdog and the fans should do. `None` leaves them alone: until the daemon has said what it
    /// wants, a watchdog that an earlier run armed keeps running.
    pub(super) fn safety_for(&self, spec: &Spec) -> Option<Safety> {
        if self.leaving.is_some() {
            return Some(Safety::default());
        }
        match self.wanted_for(spec) {
            Some(wanted) => Some(wanted.safety.clone()),
            // Nothing would feed what is armed.
            None if self.wanted.is_some() && !self.cleanup.is_empty() => Some(Safety::default()),
            None => None,
        }
    }

    /// What the ATX settings and glitch filters should be. `None` leaves them alone.
    pub(super) fn host_settings_for(&self, spec: &Spec) -> Option<Safety> {
        match self.leaving {
            Some(Leaving::ForGood) => None,
            Some(Leaving::ForAnotherModule) => Some(Safety::default()),
            None => Some(self.wanted_for(spec)?.safety.clone()),
        }
    }

    /// Whether leaving has something to undo, and so has to find a module that is not connected.
    pub(super) fn has_something_to_undo(&self) -> bool {
        let is_moving = self.leaving == Some(Leaving::ForAnotherModule);
        !self.cleanup.is_empty() || (is_moving && !self.replaced.is_empty())
    }
}
