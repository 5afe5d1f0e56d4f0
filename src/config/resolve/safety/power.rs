//! `[watchdog]`, and the ATX functions under `[power]`.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::config::resolve::{Checked, Resolver};
use crate::config::schema;
use crate::config::values::{Polarity, Switchable, get};
use crate::panel::state::AtxChanges;
use crate::protocol::command::AtxFunctions;

/// In seconds. Time to notice a hung daemon, restart it and find the module again, with a margin for a loaded host.
const SHORTEST_WATCHDOG: u8 = 30;
/// The module takes 1 to 254 steps of 1/32 s.
const PULSE: RangeInclusive<Duration> = Duration::from_millis(30)..=Duration::from_millis(7940);
const PULSE_STEPS_PER_SECOND: f64 = 32.0;

impl Resolver<'_> {
    /// The time-out in seconds, or `None` if the watchdog is off.
    pub(in crate::config::resolve) fn watchdog(
        &self,
        table: &schema::Watchdog,
    ) -> Checked<Option<u8>> {
        let Some(key) = &table.timeout else {
            return Ok(None);
        };
        let Switchable(Some(timeout)) = key.0 else {
            return Ok(None);
        };
        let problem = match u8::try_from(timeout.as_secs()) {
            Ok(seconds @ SHORTEST_WATCHDOG..) => return Ok(Some(seconds)),
            Ok(_) => {
                "this watchdog time-out is too short to be safe, as a mere restart of faceplate could reset the host"
            }
            Err(_) => "the module's watchdog cannot wait that long",
        };
        self.error(
            &key.span,
            format!("{problem}: use {SHORTEST_WATCHDOG}s to 255s"),
        )
    }

    pub(in crate::config::resolve) fn atx(&self, power: &schema::Power) -> Checked<AtxChanges> {
        let pulse = self.duration(&power.pulse, PULSE)?;
        let mut changes = AtxChanges {
            pulse: pulse.map(|pulse| (pulse.as_secs_f64() * PULSE_STEPS_PER_SECOND).round() as u8),
            ..AtxChanges::default()
        };
        let mut switch = |function: u8, on: Option<bool>| match on {
            Some(true) => changes.set |= function,
            Some(false) => changes.clear |= function,
            None => {}
        };
        switch(AtxFunctions::KEYPAD_RESET, get(&power.keypad_reset));
        switch(AtxFunctions::KEYPAD_POWER_ON, get(&power.keypad_power_on));
        switch(AtxFunctions::KEYPAD_POWER_OFF, get(&power.keypad_power_off));
        switch(
            AtxFunctions::LCD_OFF_WITH_HOST,
            get(&power.lcd_off_with_host),
        );
        if let Some(polarity) = get(&power.polarity) {
            let is_auto = matches!(polarity, Polarity::Auto);
            let reset_is_high = matches!(polarity, Polarity::High | Polarity::ResetHigh);
            let power_is_high = matches!(polarity, Polarity::High | Polarity::PowerHigh);
            switch(AtxFunctions::AUTO_POLARITY, Some(is_auto));
            switch(AtxFunctions::RESET_INVERT, Some(reset_is_high));
            switch(AtxFunctions::POWER_INVERT, Some(power_is_high));
        }
        Ok(changes)
    }
}
