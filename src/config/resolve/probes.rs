//! `[probes]`.

use std::ops::Range;

use super::{Checked, Resolver};
use crate::config::schema::File;
use crate::protocol::units::RomId;
use crate::safety::probes::ProbeNames;

const MAX_NAMES: usize = 256;

impl Resolver<'_> {
    pub(super) fn probes(&mut self, file: &File) -> Checked<ProbeNames> {
        self.at_most(MAX_NAMES, "probe names", file.probes.values())?;
        let mut probes = ProbeNames::new();
        for (name, ids) in &file.probes {
            let name = self.instance(name, &ids.span)?;
            for &id in &ids.0 {
                self.check_probe_id(id, &ids.span)?;
                if let Some(other) = probes.get(&id) {
                    let message =
                        format!("{id} is already named `{other}`: give each probe one name");
                    return self.error(&ids.span, message);
                }
                probes.insert(id, name.clone());
            }
        }
        Ok(probes)
    }

    fn check_probe_id(&mut self, id: RomId, span: &Range<usize>) -> Checked<()> {
        let fix = "copy it from `faceplate probe`";
        if !id.is_thermometer() {
            let problem =
                format!("{id} is not the id of a thermometer, which begins with 28 or 22");
            return self.error(span, format!("{problem}: {fix}"));
        }
        if !id.has_right_check_byte() {
            let problem = format!("no probe can have the id {id}, as its checksum is wrong");
            self.warn(span, format!("{problem}: {fix}"));
        }
        Ok(())
    }
}
