//! A command whose arguments may hold metrics, as in `["ping", "-c1", "{net.gateway}"]`.
//!
//! A value is put into its argument as it is. It never adds an argument, starts an option or
//! reaches a shell as code.

use std::path::Path;
use std::time::Instant;

use super::error::SourceError;
use crate::metrics::name::Metric;
use crate::metrics::readings::Readings;
use crate::words::Mistake;

const SHELLS: [&str; 9] = [
    "sh", "bash", "dash", "ash", "ksh", "zsh", "csh", "tcsh", "fish",
];
const OPTION_SIGNS: [char; 2] = ['-', '+'];

/// The program, and then its arguments.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CommandLine(Vec<Vec<Piece>>);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Piece {
    Literal(String),
    Metric(Metric),
}

impl CommandLine {
    /// Braces mean nothing in it.
    pub(crate) fn literal(argv: &[String]) -> Self {
        let literal = |argument: &String| vec![Piece::Literal(argument.clone())];
        Self(argv.iter().map(literal).collect())
    }

    pub(crate) fn with_metrics(argv: &[String]) -> Result<Self, Mistake> {
        let mut arguments = Vec::new();
        for (index, argument) in argv.iter().enumerate() {
            let pieces = parse(argument)?;
            if pieces.iter().any(|piece| matches!(piece, Piece::Metric(_)))
                && let Some(message) = why_unsafe(&argv[..index], &pieces)
            {
                return Err(Mistake::new(argument, message));
            }
            arguments.push(pieces);
        }
        Ok(Self(arguments))
    }

    pub(crate) fn metrics(&self) -> impl Iterator<Item = &Metric> {
        self.0.iter().flatten().filter_map(|piece| match piece {
            Piece::Metric(metric) => Some(metric),
            Piece::Literal(_) => None,
        })
    }

    pub(crate) fn expand(
        &self,
        readings: &Readings,
        now: Instant,
    ) -> Result<Vec<String>, SourceError> {
        self.0
            .iter()
            .map(|pieces| expand_argument(pieces, readings, now))
            .collect()
    }
}

fn parse(argument: &str) -> Result<Vec<Piece>, Mistake> {
    let mut pieces = Vec::new();
    let mut literal = String::new();
    let mut rest = argument;
    while let Some(brace) = rest.find(['{', '}']) {
        literal.push_str(&rest[..brace]);
        rest = &rest[brace..];
        if rest.starts_with("{{") || rest.starts_with("}}") {
            literal.push_str(&rest[..1]);
            rest = &rest[2..];
            continue;
        }
        let Some((name, after)) = rest.strip_prefix('{').and_then(|rest| rest.split_once('}'))
        else {
            let message =
                "this brace has no partner: with `expand`, write `{{` or `}}` for a brace";
            return Err(Mistake::new(rest, message));
        };
        let metric = name
            .parse::<Metric>()
            .map_err(|error| Mistake::new(name, error.to_string()))?;
        if !literal.is_empty() {
            pieces.push(Piece::Literal(std::mem::take(&mut literal)));
        }
        pieces.push(Piece::Metric(metric));
        rest = after;
    }
    pieces.push(Piece::Literal(literal + rest));
    Ok(pieces)
}

/// Why an argument with a metric in it may not follow the words in `before`.
fn why_unsafe(before: &[String], pieces: &[Piece]) -> Option<&'static str> {
    if before.is_empty() {
        return Some("a metric cannot name the program: use metrics in the arguments only");
    }
    if is_shell_script_next(before) {
        return Some(
            "a shell would run this metric's text as code: pass it as an argument, as in [\"sh\", \"-c\", \"echo \\\"$1\\\"\", \"sh\", \"{host.name}\"]",
        );
    }
    match pieces.first() {
        Some(Piece::Literal(start)) if start.trim_start_matches(OPTION_SIGNS).is_empty() => {
            Some("a metric cannot name an option: write the option out, as in \"--host={net.ip}\"")
        }
        _ => None,
    }
}

/// Whether `before` ends in a shell and its options, one of which is `-c`.
fn is_shell_script_next(before: &[String]) -> bool {
    let is_shell = |word: &String| {
        let name = Path::new(word).file_name().unwrap_or_default();
        SHELLS.iter().any(|shell| name == *shell)
    };
    let Some(shell) = before.iter().position(is_shell) else {
        return false;
    };
    let takes_script =
        |word: &String| word.starts_with('-') && !word.starts_with("--") && word.contains('c');
    let mut from_option = before[shell + 1..]
        .iter()
        .skip_while(|word| !takes_script(word))
        .peekable();
    from_option.peek().is_some() && from_option.all(|word| word.starts_with('-'))
}

fn expand_argument(
    pieces: &[Piece],
    readings: &Readings,
    now: Instant,
) -> Result<String, SourceError> {
    let mut argument = String::new();
    for piece in pieces {
        match piece {
            Piece::Literal(text) => argument.push_str(text),
            Piece::Metric(metric) => match readings.get(metric, now) {
                Some(value) => argument.push_str(&value.plain_text()),
                None => return Err(SourceError::MissingInput(readings.gap(metric, now))),
            },
        }
    }
    match pieces.first() {
        Some(Piece::Metric(metric)) if argument.starts_with(OPTION_SIGNS) => {
            Err(SourceError::LooksLikeAnOption {
                metric: metric.clone(),
                text: argument.into(),
            })
        }
        _ => Ok(argument),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::readings;

    fn command(argv: &[&str]) -> Result<CommandLine, Mistake> {
        let argv: Vec<_> = argv.iter().map(ToString::to_string).collect();
        CommandLine::with_metrics(&argv)
    }

    fn expand(argv: &[&str], host_name: &str) -> Result<Vec<String>, SourceError> {
        let now = Instant::now();
        let readings = readings(&format!("host.name={host_name}; load.1=1.5"), now);
        command(argv).unwrap().expand(&readings, now)
    }

    #[test]
    fn a_value_stays_one_argument_and_is_not_expanded_again() {
        let argv = ["echo", "{host.name}", "{{{load.1}}}", "--to={host.name}"];
        assert_eq!(
            expand(&argv, "a b {load.1}").unwrap(),
            ["echo", "a b {load.1}", "{1.5}", "--to=a b {load.1}"]
        );
    }

    #[test]
    fn a_value_never_becomes_an_option() {
        for (argument, value) in [
            ("{host.name}", "-f"),
            ("{host.name}", "+short"),
            ("{host.name}-f", ""),
        ] {
            assert!(matches!(
                expand(&["echo", argument], value),
                Err(SourceError::LooksLikeAnOption { .. })
            ));
        }
        assert!(expand(&["echo", "--to={host.name}"], "-f").is_ok());
    }

    #[test]
    fn a_metric_may_not_be_the_program_an_options_name_or_a_script() {
        for argv in [
            &["{host.name}"][..],
            &["echo", "-{host.name}"],
            &["echo", "--{host.name}=1"],
            &["sh", "-c", "echo {host.name}"],
            &[
                "env",
                "/bin/bash",
                "-o",
                "pipefail",
                "-ec",
                "--",
                "{host.name}",
            ],
            &["echo", "{host.name"],
        ] {
            assert!(command(argv).is_err(), "{argv:?}");
        }
        assert!(command(&["sh", "-c", "echo \"$1\"", "sh", "{host.name}"]).is_ok());
        assert!(command(&["sh", "script.sh", "{host.name}"]).is_ok());
    }
}
