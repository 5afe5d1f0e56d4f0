//! Compares the module's status (command 30) with the settings that it has acknowledged.
//!
//! A field counts only once it has shown the value that was set. Firmware may leave a field out, or report it
//! on another scale, as the CFA533 does with its contrast.

use crate::protocol::reply::Status;

/// The settings that the status can show. `None` is unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct StatusValues {
    pub temperature_reports: Option<u32>,
    pub fan_reports: Option<u32>,
    pub backlight: Option<u32>,
    pub contrast: Option<u32>,
}

impl StatusValues {
    fn of(status: &Status) -> Self {
        Self {
            temperature_reports: status.temperature_reports,
            fan_reports: status.fan_reports.map(|fans| fans.bits().into()),
            backlight: status.backlight.map(u32::from),
            contrast: status.contrast.map(u32::from),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct StatusWatch {
    confirmed: StatusValues,
}

impl StatusWatch {
    /// Returns whether the module has lost a value that an earlier status confirmed.
    pub(super) fn compare(&mut self, set: StatusValues, status: &Status) -> bool {
        let read = StatusValues::of(status);
        let confirmed = &mut self.confirmed;
        let losses = [
            compare_field(
                &mut confirmed.temperature_reports,
                set.temperature_reports,
                read.temperature_reports,
            ),
            compare_field(
                &mut confirmed.fan_reports,
                set.fan_reports,
                read.fan_reports,
            ),
            compare_field(&mut confirmed.backlight, set.backlight, read.backlight),
            compare_field(&mut confirmed.contrast, set.contrast, read.contrast),
        ];
        losses.contains(&true)
    }

    /// No boot state has reports on, so a restart would show in the next status.
    pub(super) fn confirms_reports(&self) -> bool {
        is_nonzero(self.confirmed.temperature_reports) || is_nonzero(self.confirmed.fan_reports)
    }

    /// Whether the status has shown a light as it was set. A zero proves nothing, as a broken read may give it.
    pub(super) fn confirms_a_light(&self) -> bool {
        is_nonzero(self.confirmed.backlight) || is_nonzero(self.confirmed.contrast)
    }
}

fn is_nonzero(value: Option<u32>) -> bool {
    value.is_some_and(|value| value != 0)
}

/// Returns whether a confirmed value has been lost.
fn compare_field(confirmed: &mut Option<u32>, set: Option<u32>, read: Option<u32>) -> bool {
    if set.is_none() || read.is_none() {
        return false;
    }
    if read == set {
        *confirmed = set;
        return false;
    }
    confirmed.take() == set
}
