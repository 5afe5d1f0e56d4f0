//! Durations as people write them: `5`, `5s`, `500 ms`, `1.5 Min`, `1h 30m`.

use std::time::Duration;

/// Far enough for any setting, and near enough to add to any `Instant`.
pub(crate) const LONGEST: Duration = Duration::from_secs(366 * 86_400);

pub(crate) fn parse(text: &str) -> Result<Duration, String> {
    // Lower case first: to `humantime`, `5M` is five months.
    let lower = text.trim().to_lowercase();
    match lower.parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(&lower.replace(char::is_whitespace, " ")).ok(),
    }
    .filter(|&duration| duration <= LONGEST)
    .ok_or_else(|| {
        format!("{text:?} is not a duration of up to a year: write it like 5, \"5s\", \"500 ms\" or \"2m\"")
    })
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
