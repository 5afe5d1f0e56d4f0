//! `[panel]`.

use super::{Checked, Resolver};
use crate::config::schema;
use crate::config::values::get;
use crate::panel::address::{Device, Target};
use crate::panel::error::LinkError;
use crate::protocol::model::{Model, Scab};

impl Resolver<'_> {
    pub(super) fn target(&mut self, panel: &schema::Panel) -> Checked<Target> {
        let target = Target {
            device: get(&panel.device).unwrap_or_default(),
            model: get(&panel.model).and_then(|model| model.0),
            baud: get(&panel.baud).and_then(|baud| baud.0),
            scab: get(&panel.scab).and_then(|scab| scab.0),
            rom: get(&panel.rom).and_then(|rom| rom.0),
        };
        if let (Device::Serial(path), Some(key)) = (&target.device, &panel.device)
            && path.is_relative()
        {
            let path = path.display();
            self.warn(
                &key.span,
                format!("this path is relative to wherever faceplate starts; did you mean `/dev/{path}`?"),
            );
        }
        // With no model here, `--model` may yet make sense of the rest.
        let (Some(model), Some(model_key)) = (target.model, &panel.model) else {
            return Ok(target);
        };
        if let Err(error) = target.check() {
            let span = match (&error, &panel.baud) {
                (LinkError::UnsupportedBaud(_), Some(baud_key)) => &baud_key.span,
                _ => &model_key.span,
            };
            return self.error(span, error.to_string());
        }
        if let (Some(true), Some(key)) = (target.scab, &panel.scab)
            && model.spec().scab == Scab::NotPossible
        {
            let models = Model::names(|spec| spec.scab != Scab::NotPossible);
            self.warn(
                &key.span,
                format!(
                    "this has no effect on a {model}: faceplate drives a SCAB only on a {models}"
                ),
            );
        }
        Ok(target)
    }
}
