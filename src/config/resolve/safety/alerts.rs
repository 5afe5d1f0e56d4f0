//! `[[alert]]`, and the built-in rule for full disks.

use std::time::Duration;

use crate::condition::{Condition, quantity};
use crate::config::document::Document;
use crate::config::resolve::{Checked, Resolver, seconds};
use crate::config::schema::{self, File};
use crate::config::values::{At, get};
use crate::metrics::catalog::Family;
use crate::metrics::value::Unit;
use crate::safety::alerts::{Level, Rule};
use crate::screen::template::Template;

const MAX_ALERTS: usize = 256;
/// Time to find the module and read its probes.
const FIRST_READING: Duration = seconds(10);

/// It is optional because a container may have no disks. A disk that hangs is reported by its health check.
const FULL_DISK: &str = r#"
[[alert]]
name = "full-disk"
each = "disk"
when = "disk.usage >= 95"
for = "10s"
hysteresis = 2
optional = true
text = "Disk {disk.name} {disk.usage} full"
"#;

impl Resolver<'_> {
    pub(in crate::config::resolve) fn alerts(
        &mut self,
        file: &File,
        default_command: &[String],
    ) -> Checked<Vec<Rule>> {
        self.at_most(MAX_ALERTS, "alerts", &file.alert)?;
        let mut rules: Vec<Rule> = Vec::new();
        for table in &file.alert {
            let rule = self.alert(table)?;
            if rules.iter().any(|other| other.name == rule.name) {
                let name = rule.name;
                return self.error(
                    &table.span,
                    format!(
                        "there is already an alert `{name}`: give this one a `name` of its own"
                    ),
                );
            }
            rules.push(rule);
        }
        if get(&file.default_alerts.full_disk).unwrap_or(true) {
            for table in Document::built_in(FULL_DISK).parse::<File>()?.alert {
                let mut rule = self.alert(&table)?;
                rule.command = default_command.to_vec();
                let is_replaced = rules.iter().any(|own| own.name == rule.name);
                if !is_replaced {
                    rules.push(rule);
                }
            }
        }
        Ok(rules)
    }

    fn alert(&mut self, table: &At<schema::Alert>) -> Checked<Rule> {
        let Some(written) = &table.when else {
            return self.error(
                &table.span,
                "say when to raise this alert, as in `when = \"temp[inlet] > 40\"`",
            );
        };
        let each = get(&table.each);
        let when = self.condition_in(each.as_ref(), written)?;
        if when
            .metrics()
            .any(|metric| metric.family() == Family::Alert)
        {
            return self.error(
                &written.span,
                "an alert cannot test `alert.*`, as it would count itself and never clear: test that in a page's `when`",
            );
        }
        let hysteresis = self.hysteresis(table, &when)?;
        let name = match &table.name {
            Some(name) => self.label(&name.0, &name.span)?,
            None => written.0.trim().to_owned(),
        };
        let text = match &table.text {
            Some(text) => self.template_in(each.as_ref(), text)?,
            None => Template::beside(written.0.trim(), when.metrics().next().cloned()),
        };

        Ok(Rule {
            name,
            text,
            each,
            hold: get(&table.r#for).unwrap_or_default(),
            grace: self.grace(&when),
            hysteresis,
            level: get(&table.level).unwrap_or(Level::Warning),
            command: self.argv(&table.command)?,
            optional: get(&table.optional).unwrap_or(false),
            when,
        })
    }

    /// A rule that asks about `missing` must wait until every value could have been read once.
    fn grace(&self, when: &Condition) -> Duration {
        if !when.tests_absence() {
            return Duration::ZERO;
        }
        let timeouts = self.sources.iter().map(|source| source.timeout);
        let slowest_source = timeouts.max().unwrap_or_default();
        FIRST_READING.max(slowest_source + seconds(2))
    }

    /// In the unit of the condition's first metric.
    fn hysteresis(&self, table: &schema::Alert, when: &Condition) -> Checked<f64> {
        let Some(key) = &table.hysteresis else {
            return Ok(0.0);
        };
        let unit = match when
            .metrics()
            .next()
            .and_then(|metric| self.unit_of(metric))
        {
            // This is a difference, which the conversion from °F would get wrong.
            Some(Unit::Celsius) | None => Unit::Plain,
            Some(unit) => unit,
        };
        match quantity(&key.0, unit) {
            Ok(amount) if amount >= 0.0 => Ok(amount),
            _ => self.error(
                &key.span,
                "`hysteresis` must be 0 or more, in the metric's unit: write it like 2, or \"1G\"",
            ),
        }
    }
}
