//! A hard reset or power-off, from its confirmation to the one command that does it.

use std::time::{Duration, Instant};

use crate::protocol::command::PowerAction;

/// A dead disk may be why the admin is here, so syncing cannot be waited for without end.
const SYNC_TIME: Duration = Duration::from_secs(5);
/// After this long, as when the daemon was stopped meanwhile, whoever confirmed may have walked away.
const EXPIRES: Duration = Duration::from_secs(10);

#[derive(Debug)]
pub(crate) struct HardPower {
    action: PowerAction,
    confirmed_at: Instant,
    synced: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Wait,
    Send(PowerAction),
    Expired,
}

impl HardPower {
    pub(crate) fn confirmed(action: PowerAction, now: Instant) -> Self {
        Self {
            action,
            confirmed_at: now,
            synced: false,
        }
    }

    pub(crate) fn synced(&mut self) {
        self.synced = true;
    }

    pub(crate) fn deadline(&self) -> Instant {
        self.confirmed_at + SYNC_TIME
    }

    pub(crate) fn verdict(&self, now: Instant) -> Verdict {
        if now >= self.confirmed_at + EXPIRES {
            Verdict::Expired
        } else if self.synced || now >= self.deadline() {
            Verdict::Send(self.action)
        } else {
            Verdict::Wait
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_waits_for_the_disks_but_not_for_ever_and_never_fires_late() {
        let start = Instant::now();
        let mut reset = HardPower::confirmed(PowerAction::ResetHost, start);
        assert_eq!(reset.verdict(start), Verdict::Wait);
        assert_eq!(
            reset.verdict(start + SYNC_TIME),
            Verdict::Send(PowerAction::ResetHost)
        );
        reset.synced();
        assert_eq!(reset.verdict(start), Verdict::Send(PowerAction::ResetHost));
        assert_eq!(reset.verdict(start + EXPIRES), Verdict::Expired);
    }
}
