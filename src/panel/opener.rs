//! Chooses the port to open next and when, and works out why a port cannot be used.
//!
//! A silent port is never kept open. Another program may need it, and the kernel cannot remove an unplugged I²C
//! adapter, or add any USB device, while its node is open.

use std::time::{Duration, Instant};

use super::address::{Device, Target};
use super::connection::PortHistory;
use super::error::LinkError;
use super::port::{Candidate, Host, OpenError, Port};
use super::route::Route;

/// Between looks for a port. It leaves time to restore everything within 2 s of a replug.
pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(800);
/// A silent port's try takes some time itself, so the pause after it is shorter.
const SILENT_RETRY_PAUSE: Duration = Duration::from_millis(500);
/// One try in this many waits long enough for a slow line. The others are brief.
const TRIES_PER_FULL_SEARCH: u32 = 16;
/// Finding the process that has a port means reading every process, which is too costly for each try.
const DIAGNOSIS_TIME: Duration = Duration::from_secs(30);
/// How long a port that has a login prompt is left alone before it is tried again.
const LOGIN_RETRY_PAUSE: Duration = Duration::from_secs(5);

pub(super) struct OpenedPort {
    pub port: Box<dyn Port>,
    pub route: Route,
    pub history: PortHistory,
}

/// A port that opened, but had no module for us.
#[derive(Debug)]
struct FailedPort {
    device: Device,
    error: LinkError,
    silent_tries: u32,
}

#[derive(Debug)]
struct Diagnosis {
    symptom: LinkError,
    cause: LinkError,
    valid_until: Instant,
}

#[derive(Debug)]
pub(super) struct PortOpener {
    next_try: Instant,
    /// When to look for a login prompt again before opening a port.
    next_login_check: Instant,
    /// The one that failed longest ago comes first.
    failed_ports: Vec<FailedPort>,
    diagnoses: Vec<Diagnosis>,
    /// The last module was on a slow line, where a brief try would miss it.
    is_line_slow: bool,
    has_failed: bool,
}

impl PortOpener {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            next_try: now,
            next_login_check: now,
            failed_ports: Vec::new(),
            diagnoses: Vec::new(),
            is_line_slow: false,
            has_failed: false,
        }
    }

    pub(super) fn next_try(&self) -> Instant {
        self.next_try
    }

    /// Makes the next try at once, and not a brief one.
    pub(super) fn hurry(&mut self, now: Instant) {
        self.next_try = now;
        self.next_login_check = now;
        self.failed_ports.clear();
    }

    /// Opens the first candidate that can be opened. Those that have failed before come last.
    pub(super) fn open(
        &mut self,
        host: &dyn Host,
        candidates: Result<Vec<Candidate>, LinkError>,
        target: &Target,
        now: Instant,
    ) -> Result<OpenedPort, LinkError> {
        self.next_try = now + RETRY_PAUSE;
        let opened = candidates.and_then(|candidates| {
            self.check_for_login(host, &candidates, now)?;
            self.open_first(host, candidates, target)
        });
        opened.map_err(|symptom| {
            self.has_failed = true;
            self.failed_ports.clear();
            self.diagnose(host, symptom, now)
        })
    }

    pub(super) fn handle_connected(&mut self) {
        self.has_failed = false;
        self.failed_ports.clear();
        self.diagnoses.clear();
    }

    pub(super) fn set_line_slow(&mut self, is_slow: bool) {
        self.is_line_slow = is_slow;
    }

    /// An open port has been closed because of `symptom`. Returns the cause, unless this port failed in the same
    /// way last time: going round several such ports is no news.
    pub(super) fn handle_failure(
        &mut self,
        host: &dyn Host,
        device: Device,
        symptom: LinkError,
        now: Instant,
    ) -> Option<LinkError> {
        let was_silent = matches!(symptom, LinkError::Silent { .. });
        let error = self.diagnose(host, symptom, now);
        let pause = match error {
            LinkError::LoginPrompt { .. } => LOGIN_RETRY_PAUSE,
            LinkError::Silent { .. } => SILENT_RETRY_PAUSE,
            _ => RETRY_PAUSE,
        };
        self.next_try = now + pause;
        self.has_failed = true;
        let earlier = self
            .place_of(&device)
            .map(|place| self.failed_ports.remove(place));
        let is_news = earlier
            .as_ref()
            .is_none_or(|earlier| earlier.error != error);
        let earlier_tries = earlier.map_or(0, |earlier| earlier.silent_tries);
        self.failed_ports.push(FailedPort {
            device,
            error: error.clone(),
            silent_tries: if was_silent {
                earlier_tries.wrapping_add(1)
            } else {
                0
            },
        });
        is_news.then_some(error)
    }

    fn check_for_login(
        &mut self,
        host: &dyn Host,
        candidates: &[Candidate],
        now: Instant,
    ) -> Result<(), LinkError> {
        if now < self.next_login_check {
            return Ok(());
        }
        for candidate in candidates {
            if let Some(error) = login_prompt(host, candidate) {
                self.next_try = now + LOGIN_RETRY_PAUSE;
                return Err(error);
            }
        }
        self.next_login_check = now + DIAGNOSIS_TIME;
        Ok(())
    }

    fn place_of(&self, device: &Device) -> Option<usize> {
        let mut failed_ports = self.failed_ports.iter();
        failed_ports.position(|failed| failed.device == *device)
    }

    fn open_first(
        &mut self,
        host: &dyn Host,
        mut candidates: Vec<Candidate>,
        target: &Target,
    ) -> Result<OpenedPort, LinkError> {
        let is_candidate = |device: &Device| candidates.iter().any(|it| it.device == *device);
        self.failed_ports
            .retain(|failed| is_candidate(&failed.device));
        candidates.sort_by_key(|candidate| self.place_of(&candidate.device));
        let mut cannot_open = None;
        let mut wrong_model = None;
        for candidate in &candidates {
            let route = match Route::new(candidate, target) {
                Ok(route) => route,
                Err(error) => {
                    wrong_model.get_or_insert(error);
                    continue;
                }
            };
            match host.open(&route.device) {
                Ok(port) => {
                    let history = self.history_of(&route.device);
                    return Ok(OpenedPort {
                        port,
                        route,
                        history,
                    });
                }
                Err(error) => {
                    cannot_open.get_or_insert(open_failure(&route.device, error));
                }
            }
        }
        Err(cannot_open.or(wrong_model).unwrap_or(LinkError::NoneFound))
    }

    fn history_of(&self, device: &Device) -> PortHistory {
        let place = self.place_of(device);
        let silent_tries = place.map_or(0, |place| self.failed_ports[place].silent_tries);
        PortHistory {
            has_just_appeared: self.has_failed,
            is_brief_try: !self.is_line_slow && !silent_tries.is_multiple_of(TRIES_PER_FULL_SEARCH),
        }
    }

    fn diagnose(&mut self, host: &dyn Host, symptom: LinkError, now: Instant) -> LinkError {
        self.diagnoses.retain(|known| now < known.valid_until);
        if let Some(known) = self.diagnoses.iter().find(|known| known.symptom == symptom) {
            return known.cause.clone();
        }
        let cause = find_cause(host, symptom.clone());
        self.diagnoses.push(Diagnosis {
            symptom,
            cause: cause.clone(),
            valid_until: now + DIAGNOSIS_TIME,
        });
        cause
    }
}

/// The error for a port that did not open. `find_cause` adds the process that is to blame.
pub(super) fn open_failure(device: &Device, error: OpenError) -> LinkError {
    let device = device.clone();
    match error {
        OpenError::Missing => LinkError::Missing(device),
        OpenError::Forbidden => LinkError::Forbidden(device),
        OpenError::Busy => LinkError::Busy {
            device,
            holder: None,
        },
        OpenError::WrongKindOfPort => LinkError::WrongKindOfPort(device),
        OpenError::NoHardware => LinkError::NoHardware(device),
        OpenError::SmbusOnly => LinkError::SmbusOnly(device),
        OpenError::Bootloader => LinkError::Bootloader(device),
        #[cfg(any(test, not(target_os = "linux")))]
        OpenError::LinuxOnly => LinkError::LinuxOnly(device),
        OpenError::Other(cause) => LinkError::CannotOpen { device, cause },
    }
}

/// The error for a port that has a getty. It has to be asked for before the port is opened, because our bytes can
/// make a getty exit, and it is then not there to be found. It may be slow, so USB modules are not looked at.
pub(super) fn login_prompt(host: &dyn Host, candidate: &Candidate) -> Option<LinkError> {
    if candidate.usb.is_some() {
        return None;
    }
    Some(LinkError::LoginPrompt {
        holder: host.login_process(&candidate.device)?,
        device: candidate.device.clone(),
    })
}

/// Looks for another process behind a failure. It may be slow.
///
/// A getty takes no lock. It reads the module's answers, hangs up the line and takes the port's ownership, so it
/// looks like silence, a lost cable or a lack of permission.
pub(super) fn find_cause(host: &dyn Host, symptom: LinkError) -> LinkError {
    let (LinkError::Busy { device, .. }
    | LinkError::Forbidden(device)
    | LinkError::Silent { device, .. }
    | LinkError::Lost { device, .. }) = &symptom
    else {
        return symptom;
    };
    let device = device.clone();
    if let Some(holder) = host.login_process(&device) {
        return LinkError::LoginPrompt { device, holder };
    }
    if matches!(symptom, LinkError::Busy { .. }) {
        let holder = host.holder(&device);
        return LinkError::Busy { device, holder };
    }
    symptom
}
