//! `[panel]`.

use super::{Checked, Resolver};
use crate::config::schema;
use crate::config::values::get;
use crate::panel::address::{Device, Target};

impl Resolver<'_> {
    pub(super) fn target(&mut self, panel: &schema::Panel) -> Checked<Target> {
        let target = Target {
            device: get(&panel.device).unwrap_or_default(),
            model: get(&panel.model).and_then(|model| model.0),
            baud: get(&panel.baud).and_then(|baud| baud.0),
            ..Target::default()
        };
        if let (Device::Serial(path), Some(key)) = (&target.device, &panel.device)
            && path.is_relative()
        {
            self.warn(
                &key.span,
                format!(
                    "this path is relative to wherever faceplate starts; did you mean `/dev/{}`?",
                    path.display()
                ),
            );
        }
        // With no model here, `--model` may yet make sense of the rest.
        if let Some(model) = panel.model.as_ref().filter(|_| target.model.is_some()) {
            Target {
                baud: None,
                ..target.clone()
            }
            .check()
            .or_else(|why| self.error(&model.span, why.to_string()))?;
            target.check().or_else(|why| {
                self.error(
                    panel.baud.as_ref().map_or(&model.span, |baud| &baud.span),
                    why.to_string(),
                )
            })?;
        }
        Ok(target)
    }
}
