//! `[probes]`.

use super::{Checked, Resolver};
use crate::config::schema::File;
use crate::safety::probes::ProbeNames;

impl Resolver<'_> {
    pub(super) fn probes(&mut self, file: &File) -> Checked<ProbeNames> {
        self.at_most(256, "probe names", file.probes.values())?;
        let mut probes = ProbeNames::new();
        for (name, ids) in &file.probes {
            let name = self.instance(name, &ids.span)?;
            for &id in &ids.0 {
                if !id.is_thermometer() {
                    return self.error(&ids.span, format!("{id} is no thermometer, whose ids begin with 28 or 22: copy it from `faceplate probe`"));
                }
                if !id.has_right_check_byte() {
                    self.warn(&ids.span, format!("no probe can have the id {id}, as its last byte does not check: copy it from `faceplate probe`"));
                }
                if let Some(other) = probes.insert(id, name.clone()) {
                    return self.error(
                        &ids.span,
                        format!("{id} is already named `{other}`: give each probe one name"),
                    );
                }
            }
        }
        Ok(probes)
    }
}
