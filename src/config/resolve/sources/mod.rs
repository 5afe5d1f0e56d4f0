//! `[source.NAME]` and `[[check]]`.

mod inputs;
mod parser;
#[cfg(test)]
mod tests;
mod uses;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use self::inputs::Written;
use super::{Checked, Resolver, seconds};
use crate::config::schema::{self, Argv, File, FormatName};
use crate::config::values::{At, Optional, get};
use crate::duration::LONGEST;
use crate::metrics::sources::{AcceptedExits, CommandLine, Origin, SourceSpec};
use crate::words::Mistake;

const MAX_SOURCES: usize = 64;
const MAX_CHECKS: usize = 64;
const SYSTEMCTL_QUESTIONS: [&str; 4] =
    ["is-active", "is-enabled", "is-failed", "is-system-running"];
const SHORTEST_TIME: Duration = Duration::from_millis(100);
const LONGEST_TIMEOUT: Duration = seconds(600);

fn span_of<T>(key: &Option<At<T>>) -> Option<&Range<usize>> {
    key.as_ref().map(|value| &value.span)
}

impl Resolver<'_> {
    /// The sources and the checks, each after those that it uses.
    pub(super) fn sources(&mut self, file: &File) -> Checked<Vec<SourceSpec>> {
        self.at_most(MAX_SOURCES, "sources", file.source.values())?;
        self.at_most(MAX_CHECKS, "checks", &file.check)?;
        let mut all: Vec<Written<'_>> = Vec::new();
        for (name, table) in &file.source {
            all.push(Written {
                spec: self.source(name, table)?,
                inputs_span: span_of(&table.value)
                    .or(span_of(&table.command))
                    .unwrap_or(&table.span),
                span: &table.span,
                has_max_age: table.max_age.is_some(),
            });
        }
        for table in &file.check {
            all.push(Written {
                spec: self.check(table)?,
                inputs_span: span_of(&table.command).unwrap_or(&table.span),
                span: &table.span,
                has_max_age: false,
            });
        }
        for (index, written) in all.iter().enumerate() {
            let metric = written.spec.metric();
            if all[..index].iter().any(|other| other.spec.gives(&metric)) {
                let kind = metric.family().name();
                let name = &written.spec.name;
                let message =
                    format!("there are two {kind}s named `{name}`, as letter case does not count");
                return self.error(written.span, message);
            }
        }
        self.connect_inputs(all, file)
    }

    fn source(&mut self, name: &str, table: &At<schema::Source>) -> Checked<SourceSpec> {
        let name = self.instance(name, &table.span)?;
        let origin = self.origin(table)?;
        self.refuse_needless_keys(table, &origin)?;
        let usual_interval = match origin {
            Origin::File { .. } | Origin::Formula(_) => seconds(1),
            _ => seconds(10),
        };
        Ok(SourceSpec {
            name,
            origin,
            parser: Arc::new(self.parser(table)?),
            interval: self.interval(&table.interval, usual_interval)?,
            timeout: self.timeout(&table.timeout, seconds(5))?,
        })
    }

    fn check(&mut self, table: &At<schema::Check>) -> Checked<SourceSpec> {
        let (Some(name), Some(_)) = (&table.name, &table.command) else {
            return self.error(
                &table.span,
                "a check needs a `name` and a `command`, as in `name = \"load\"` and `command = [\"/usr/lib/nagios/plugins/check_load\", \"-w\", \"8\", \"-c\", \"16\"]`",
            );
        };
        Ok(SourceSpec {
            name: self.instance(&name.0, &name.span)?,
            origin: Origin::Plugin(self.command_line(&table.command, &table.expand)?),
            parser: Arc::default(),
            interval: self.interval(&table.interval, seconds(60))?,
            // Most plugins give up by themselves after 10 s, with a better message.
            timeout: self.timeout(&table.timeout, seconds(15))?,
        })
    }

    fn interval(&self, key: &Optional<Duration>, default: Duration) -> Checked<Duration> {
        let interval = self.duration(key, SHORTEST_TIME..=LONGEST)?;
        Ok(interval.unwrap_or(default))
    }

    fn timeout(&self, key: &Optional<Duration>, default: Duration) -> Checked<Duration> {
        let timeout = self.duration(key, SHORTEST_TIME..=LONGEST_TIMEOUT)?;
        Ok(timeout.unwrap_or(default))
    }

    fn origin(&mut self, table: &At<schema::Source>) -> Checked<Origin> {
        match (&table.file, &table.command, &table.value) {
            (Some(file), None, None) => {
                let folder = self.document.directory().unwrap_or(Path::new(""));
                let path = folder.join(&file.0);
                self.warn_of_linux_only_file(&path, &file.span);
                if get(&table.format) == Some(FormatName::Age) {
                    return Ok(Origin::FileAge(path));
                }
                let max_age = get(&table.max_age).and_then(|max_age| max_age.0);
                Ok(Origin::File { path, max_age })
            }
            (None, Some(_), None) => Ok(Origin::Command {
                command: self.command_line(&table.command, &table.expand)?,
                accept_exit: match &table.accept_exit {
                    Some(list) => list.0.clone(),
                    None => {
                        self.review_exit_status(&table.command);
                        AcceptedExits::Only(vec![0])
                    }
                },
            }),
            (None, None, Some(value)) => match value.0.parse() {
                Ok(formula) => Ok(Origin::Formula(formula)),
                Err(mistake) => self.refuse(&value.span, mistake),
            },
            _ => self.error(
                &table.span,
                "a source needs one of `file`, `command` and `value`, and only one",
            ),
        }
    }

    fn command_line(&mut self, command: &Argv, expand: &Optional<bool>) -> Checked<CommandLine> {
        let argv = self.argv(command)?;
        let span = span_of(command).unwrap_or(&(0..0));

        let with_metrics = CommandLine::with_metrics(&argv);
        if get(expand) == Some(true) {
            return with_metrics.or_else(|mistake| self.refuse(span, mistake));
        }
        if expand.is_none()
            && let Ok(command) = with_metrics
            && let Some(metric) = command.metrics().next()
        {
            let message = format!(
                "`{{{metric}}}` is passed as plain text: for its value, add `expand = true`"
            );
            self.warn(span, message);
        }
        Ok(CommandLine::literal(&argv))
    }

    /// Warns of `systemctl is-active` and its like, whose bad news comes with an error status.
    fn review_exit_status(&mut self, command: &Argv) {
        let Some(argv) = command else { return };
        let [program, arguments @ ..] = argv.0.as_slice() else {
            return;
        };
        let question = arguments
            .iter()
            .find(|word| SYSTEMCTL_QUESTIONS.contains(&word.as_str()));
        if let Some(question) = question
            && Path::new(program).ends_with("systemctl")
        {
            let problem = format!("`systemctl {question}` fails whenever its answer is no");
            let fix = "to get that answer, add `accept_exit = \"any\"`";
            self.warn(
                &argv.span,
                format!("{problem}, and the source then has no value; {fix}"),
            );
        }
    }

    /// A key that would have no effect is a mistake, which would otherwise go unnoticed.
    fn refuse_needless_keys(&self, table: &schema::Source, origin: &Origin) -> Checked<()> {
        if !matches!(origin, Origin::Command { .. }) {
            let keys = [span_of(&table.accept_exit), span_of(&table.expand)];
            self.refuse_any(&keys, "this is only for a source with a `command`")?;
        }
        if !matches!(origin, Origin::File { .. }) {
            let keys = [span_of(&table.max_age)];
            self.refuse_any(
                &keys,
                "this is only for a source that reads a `file`'s text",
            )?;
        }
        if get(&table.format) == Some(FormatName::Age) && table.file.is_none() {
            self.refuse_any(&[span_of(&table.format)], "this format needs a `file`")?;
        }
        if matches!(origin, Origin::Formula(_)) {
            let keys = [
                span_of(&table.interval),
                span_of(&table.timeout),
                span_of(&table.format),
                span_of(&table.pattern),
            ];
            let message = "leave this out: a `value` reads nothing, and is worked out every second";
            self.refuse_any(&keys, message)?;
        }
        Ok(())
    }

    /// Fails at the first of `keys` that is there.
    fn refuse_any(&self, keys: &[Option<&Range<usize>>], message: &str) -> Checked<()> {
        match keys.iter().flatten().next() {
            Some(span) => self.error(span, message),
            None => Ok(()),
        }
    }

    fn refuse<T>(&self, span: &Range<usize>, mistake: Mistake) -> Checked<T> {
        let Mistake { near, message } = mistake;
        Err(self.document.near(span.clone(), &near, message))
    }
}
