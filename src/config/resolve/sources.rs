//! `[source.NAME]` and `[[check]]`.

mod uses;

use std::path::Path;

use super::{Checked, Resolver, SHORTEST_STAY, seconds};
use crate::config::schema::File;
use crate::config::values::get;
use crate::duration::LONGEST;
use crate::metrics::{Origin, SourceSpec};

const MAX_SOURCES: usize = 64;

impl Resolver<'_> {
    pub(super) fn sources(&self, file: &File) -> Checked<Vec<SourceSpec>> {
        self.at_most(MAX_SOURCES, "sources", file.source.values())?;
        let mut sources: Vec<SourceSpec> = Vec::new();
        for (name, source) in &file.source {
            let name = self.instance(name, &source.span)?;
            if sources.iter().any(|other| other.name == name) {
                return self.error(
                    &source.span,
                    format!("there are two sources named `{name}`, as letter case does not count"),
                );
            }
            let origin = match (get(&source.file), &source.command) {
                (Some(path), None) => Origin::File(
                    self.document
                        .directory()
                        .unwrap_or(Path::new(""))
                        .join(path),
                ),
                (None, Some(_)) => Origin::Command(self.argv(&source.command)?),
                _ => {
                    return self.error(
                        &source.span,
                        "a source needs `file` or `command`, and not both",
                    );
                }
            };
            let usual_interval = seconds(if source.file.is_some() { 1 } else { 10 });
            let interval = self
                .duration(&source.interval, SHORTEST_STAY..=LONGEST)?
                .unwrap_or(usual_interval);
            let timeout = self
                .duration(&source.timeout, SHORTEST_STAY..=seconds(600))?
                .unwrap_or(seconds(5));
            sources.push(SourceSpec {
                name,
                origin,
                interval,
                timeout,
                scale: get(&source.scale),
            });
        }
        Ok(sources)
    }
}
