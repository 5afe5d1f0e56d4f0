//! `[display]`.

use super::{Checked, Resolver, SHORTEST_STAY, seconds};
use crate::config::Display;
use crate::config::schema::File;
use crate::config::values::get;
use crate::duration::LONGEST;
use crate::screen::scheduler::Timing;
use crate::settings::Setting;

impl Resolver<'_> {
    pub(super) fn display(&mut self, file: &File) -> Checked<Display> {
        let display = &file.display;
        let rotate = match &display.rotate {
            Some(key) => key
                .0
                .0
                .map(|rotate| self.lasting(rotate, &key.span, SHORTEST_STAY..=LONGEST))
                .transpose()?,
            None => Some(seconds(5)),
        };
        if let Some(key) = display
            .contrast
            .as_ref()
            .filter(|key| !Setting::Contrast.adjustable().contains(&key.0.get()))
        {
            self.warn(
                &key.span,
                "at room temperature the screen is legible only from 10 to 90, and 50 is usual",
            );
        }
        Ok(Display {
            timing: Timing {
                rotate,
                pause: get(&display.pause).unwrap_or(seconds(30)),
            },
            backlight: get(&display.backlight),
            idle_backlight: get(&display.idle_backlight),
            contrast: get(&display.contrast),
            idle_after: get(&display.idle_after).map(|after| after.0),
            degrees: get(&display.temperature_unit).unwrap_or_default(),
        })
    }
}
