//! A `[source.NAME]` or `[[check]]` table, once it has been checked.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::arguments::CommandLine;
use super::formats::Parser;
use super::formula::Formula;
use crate::metrics::catalog::Field;
use crate::metrics::name::Metric;

/// In a list of these, each comes after the sources that it uses.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SourceSpec {
    /// In lower case.
    pub name: Arc<str>,
    pub origin: Origin,
    pub parser: Arc<Parser>,
    /// For a formula, that of the slowest source that it uses.
    pub interval: Duration,
    pub timeout: Duration,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Origin {
    File {
        path: PathBuf,
        /// How long ago an ordinary file may have been changed.
        max_age: Option<Duration>,
    },
    /// The time since this file was changed.
    FileAge(PathBuf),
    Command {
        command: CommandLine,
        accept_exit: AcceptedExits,
    },
    /// A `[[check]]`.
    Plugin(CommandLine),
    Formula(Formula),
}

/// The exit statuses with which a command's output counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum AcceptedExits {
    Any,
    Only(Vec<i32>),
}

impl AcceptedExits {
    pub(super) fn contains(&self, status: i32) -> bool {
        match self {
            Self::Any => true,
            Self::Only(statuses) => statuses.contains(&status),
        }
    }
}

impl SourceSpec {
    pub(crate) fn is_check(&self) -> bool {
        matches!(self.origin, Origin::Plugin(_))
    }

    /// `source[NAME]` or `check[NAME]`.
    pub(crate) fn metric(&self) -> Metric {
        let field = if self.is_check() {
            Field::Check
        } else {
            Field::Source
        };
        Metric::of(field, &self.name)
    }

    /// Whether `metric` is one of its values.
    pub(crate) fn gives(&self, metric: &Metric) -> bool {
        metric.instance.as_ref() == Some(&self.name) && metric.owner() == Some(self.metric())
    }

    pub(crate) fn command(&self) -> Option<&CommandLine> {
        match &self.origin {
            Origin::Command { command, .. } | Origin::Plugin(command) => Some(command),
            Origin::File { .. } | Origin::FileAge(_) | Origin::Formula(_) => None,
        }
    }

    /// The metrics in its formula or its arguments.
    pub(crate) fn inputs(&self) -> Vec<&Metric> {
        match (&self.origin, self.command()) {
            (Origin::Formula(formula), _) => formula.metrics(),
            (_, Some(command)) => command.metrics().collect(),
            (_, None) => Vec::new(),
        }
    }
}

/// `metrics`, and all the metrics that the sources among them use, directly or not.
pub(crate) fn with_inputs<'a>(
    specs: &[SourceSpec],
    metrics: impl IntoIterator<Item = &'a Metric>,
) -> BTreeSet<Metric> {
    let mut needed: BTreeSet<Metric> = metrics.into_iter().cloned().collect();
    for spec in specs.iter().rev() {
        let inputs = spec.inputs();
        if !inputs.is_empty() && needed.iter().any(|metric| spec.gives(metric)) {
            needed.extend(inputs.into_iter().cloned());
        }
    }
    needed
}
