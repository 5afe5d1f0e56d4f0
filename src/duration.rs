//! Durations as people write them: `5`, `5s`, `500 ms`, `1.5 Min`, `1h 30m`.

use std::time::Duration;

/// Long enough for any setting, and short enough to add to any `Instant`.
pub(crate) const LONGEST: Duration = Duration::from_secs(366 * 86_400);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "{text:?} is not a duration of up to a year: write it like 5, \"5s\", \"500 ms\" or \"2m\""
)]
pub(crate) struct DurationError {
    text: String,
}

impl From<DurationError> for String {
    fn from(error: DurationError) -> Self {
        error.to_string()
    }
}

/// A bare number is in seconds.
pub(crate) fn parse(text: &str) -> Result<Duration, DurationError> {
    // Lower case first: to `humantime`, `5M` is five months.
    let lower = text.trim().to_lowercase();
    let duration = match lower.parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(&lower.replace(char::is_whitespace, " ")).ok(),
    };
    match duration {
        Some(duration) if duration <= LONGEST => Ok(duration),
        _ => Err(DurationError { text: text.into() }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_spelling_is_the_same_duration() {
        for text in [
            "90",
            "90s",
            "90 S",
            " 90 seconds ",
            "1m 30s",
            "1.5m",
            "1.5 Min",
            "90000 ms",
            "90\u{a0}s",
        ] {
            assert_eq!(parse(text), Ok(Duration::from_secs(90)), "{text}");
        }
        assert_eq!(parse("5M"), Ok(Duration::from_secs(300)));
        for text in ["", "-1", "nan", "inf", "soon", "1e30", "2 years"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
