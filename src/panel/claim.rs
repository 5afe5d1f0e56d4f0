//! Keeps the link to the module whose watchdog it has armed or whose fans it has slowed.
//!
//! A USB module may come back under another tty name, and another module may take its old one. If the link
//! moved to that one, nothing would feed the first module's watchdog, and it would reset the host.

use std::time::{Duration, Instant};

use super::address::{Device, Target};
use super::error::LinkError;
use super::handover::ModuleId;
use super::port::{Candidate, Host, UsbIdentity};

/// Longer than any watchdog or fail-safe can wait. A module that is gone for this long has nothing armed.
const TIMERS_RUN_OUT: Duration = Duration::from_secs(300);

#[derive(Debug)]
pub(super) struct ModuleClaim {
    /// The module that is connected, or was last.
    module: Option<ModuleId>,
    missing_since: Option<Instant>,
}

impl ModuleClaim {
    pub(super) fn new(inherited: Option<ModuleId>, now: Instant) -> Self {
        Self {
            module: inherited,
            missing_since: Some(now),
        }
    }

    pub(super) fn module(&self) -> Option<&ModuleId> {
        self.module.as_ref()
    }

    pub(super) fn have_timers_run_out(&self, now: Instant) -> bool {
        self.missing_since
            .is_some_and(|since| now >= since + TIMERS_RUN_OUT)
    }

    /// The ports that the link may open, the best first.
    pub(super) fn candidates(
        &self,
        host: &dyn Host,
        target: &Target,
        is_armed: bool,
        now: Instant,
    ) -> Result<Vec<Candidate>, LinkError> {
        let mut candidates = host.candidates(&target.device);
        // A module that is not on USB cannot change its port.
        let Some(module @ ModuleId { usb: Some(own), .. }) = &self.module else {
            return Ok(candidates);
        };
        let usb_of = |candidate: &Candidate| host.usb_identity(&candidate.device);
        let is_own = |candidate: &Candidate| module.is_same_usb_module(usb_of(candidate).as_ref());
        if !is_armed {
            candidates.sort_by_cached_key(|candidate| !is_own(candidate));
            return Ok(candidates);
        }
        let mut everywhere = candidates.clone();
        if target.device != Device::Auto {
            everywhere.extend(host.candidates(&Device::Auto));
        }
        everywhere.retain(is_own);
        // Of several that look alike, the one in the same socket is the likeliest.
        everywhere.sort_by_cached_key(|candidate| usb_of(candidate).as_ref() != Some(own));
        everywhere.truncate(1);
        if !everywhere.is_empty() {
            return Ok(everywhere);
        }
        candidates.retain(|candidate| {
            usb_of(candidate).is_none_or(|usb| !module.neighbours.contains(&usb))
        });
        if self.have_timers_run_out(now) && !candidates.is_empty() {
            return Ok(candidates);
        }
        Err(LinkError::ArmedModuleMissing {
            port: module.port.to_string(),
        })
    }

    /// Returns whether it is the module that was connected before.
    pub(super) fn handle_connected(
        &mut self,
        host: &dyn Host,
        target: &Target,
        port: &Device,
    ) -> bool {
        let usb = host.usb_identity(port);
        let is_same = match &self.module {
            Some(last) if last.usb.is_some() => last.is_same_usb_module(usb.as_ref()),
            // The note of release 0.1.0 may say only `auto`.
            Some(last) => last.port == *port || last.port == Device::Auto,
            None => false,
        };
        self.module = Some(ModuleId {
            target: target.clone(),
            port: port.clone(),
            neighbours: usb.as_ref().map_or(Vec::new(), |own| neighbours(host, own)),
            usb,
        });
        self.missing_since = None;
        is_same
    }

    pub(super) fn handle_lost(&mut self, host: &dyn Host, now: Instant) {
        self.missing_since.get_or_insert(now);
        // With no serial number, it is told from a module that was plugged in after it only by this list.
        if let Some(module) = &mut self.module
            && let Some(own) = &module.usb
            && own.serial_number.is_none()
        {
            module.neighbours = neighbours(host, own);
        }
    }
}

impl ModuleId {
    fn is_same_usb_module(&self, found: Option<&UsbIdentity>) -> bool {
        let (Some(own), Some(found)) = (&self.usb, found) else {
            return false;
        };
        found.vendor == own.vendor
            && found.product == own.product
            && found.serial_number == own.serial_number
            && !self.neighbours.contains(found)
    }
}

fn neighbours(host: &dyn Host, own: &UsbIdentity) -> Vec<UsbIdentity> {
    let mut neighbours = Vec::new();
    for candidate in host.candidates(&Device::Auto) {
        if let Some(usb) = host.usb_identity(&candidate.device)
            && usb != *own
        {
            neighbours.push(usb);
        }
    }
    neighbours
}
