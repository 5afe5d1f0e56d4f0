//! The letter keys that switch faults of probes and fans on and off, in a terminal view.

use super::control::Control;
use super::snapshot::Snapshot;
use crate::protocol::model::Spec;

#[derive(Default)]
pub(crate) struct FaultKeys {
    is_hot: bool,
    is_stalled: bool,
}

impl FaultKeys {
    /// What the letter does. `None` if it is not one of these keys.
    pub(crate) fn toggle(&mut self, letter: char, now: &Snapshot) -> Option<Control> {
        Some(match letter {
            'h' => {
                self.is_hot = !self.is_hot;
                Control::Heat(if self.is_hot { 100.0 } else { 0.0 })
            }
            's' => {
                self.is_stalled = !self.is_stalled;
                Control::Stall(0, self.is_stalled)
            }
            'p' => match now.probes.first()? {
                probe if probe.celsius.is_some() => Control::FailProbe(probe.id),
                probe => Control::Probe(probe.id, 25.0),
            },
            _ => return None,
        })
    }

    /// The keys that apply to this model.
    pub(crate) fn help(spec: &Spec) -> Vec<&'static str> {
        let mut keys = Vec::new();
        if spec.has_probes() {
            keys.push("h: heat   p: break probe");
        }
        if spec.has_fans() {
            keys.push("s: stall fan");
        }
        keys
    }
}
