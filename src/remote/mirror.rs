//! The panel down to its pixels, as `watch` needs it.

use serde::{Deserialize, Serialize};

use crate::panel::state::Wanted;
use crate::protocol::model::Model;
use crate::protocol::screen::{LEDS, Led, ScreenContents};
use crate::protocol::units::Percent;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mirror {
    /// Goes up with each change.
    pub serial: u64,
    /// Why there is no panel.
    pub problem: Option<String>,
    pub look: Option<Appearance>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Appearance {
    pub model: Model,
    pub screen: ScreenContents,
    pub backlight: Percent,
    pub leds: [Led; LEDS],
}

impl Mirror {
    /// Returns whether anything that can be seen has changed.
    pub(crate) fn follow(&mut self, wanted: &Wanted) -> bool {
        let look = Appearance {
            model: wanted.spec.model,
            screen: wanted.screen.clone(),
            backlight: wanted.backlight,
            leds: wanted.leds,
        };
        let changed = self.look.as_ref() != Some(&look);
        self.look = Some(look);
        changed
    }
}
