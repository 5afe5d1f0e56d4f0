//! Values as they are typed on the command line, and bytes as they are printed.

use std::ops::RangeInclusive;

use crate::cli::Failure;
use crate::duration::DurationError;
use crate::protocol::units::{FANS, FanSet, Percent};

/// Why an argument is not a value of its kind. clap prints it after the argument.
#[derive(Debug, thiserror::Error)]
pub(super) enum ValueError {
    #[error("use {0}")]
    Expected(&'static str),
    #[error("{what} is {} to {}", .range.start(), .range.end())]
    OutOfRange {
        what: &'static str,
        range: RangeInclusive<u8>,
    },
    #[error(transparent)]
    Duration(#[from] DurationError),
}

impl From<ValueError> for Failure {
    fn from(error: ValueError) -> Self {
        Self::Usage(error.to_string())
    }
}

/// A newtype, as clap takes a bare `Vec` for a repeated argument.
#[derive(Clone, Default)]
pub(super) struct Bytes(pub Vec<u8>);

/// The end of a subcommand's help.
pub(super) fn examples(lines: &[&str]) -> String {
    let mut help = "Examples:".to_owned();
    for line in lines {
        help += &format!("\n  faceplate device {line}");
    }
    help
}

pub(super) fn byte(text: &str) -> Result<u8, ValueError> {
    let lower = text.trim().to_ascii_lowercase();
    match lower.split_at_checked(2) {
        Some(("0x", hex)) => u8::from_str_radix(hex, 16),
        Some(("0b", binary)) => u8::from_str_radix(binary, 2),
        _ => lower.parse(),
    }
    .map_err(|_| ValueError::Expected("0 to 255, or 0x00 to 0xff"))
}

pub(super) fn within(
    text: &str,
    range: RangeInclusive<u8>,
    what: &'static str,
) -> Result<u8, ValueError> {
    let value = byte(text).ok().filter(|value| range.contains(value));
    value.ok_or(ValueError::OutOfRange { what, range })
}

/// A fan's index, from the number on its header.
pub(super) fn fan(text: &str) -> Result<u8, ValueError> {
    within(text, 1..=FANS as u8, "a fan").map(|port| port - 1)
}

/// The numbers on the fans' headers.
pub(super) fn fan_ports(fans: FanSet) -> Vec<usize> {
    (1..=FANS).filter(|port| fans.contains(port - 1)).collect()
}

pub(super) fn switch(text: &str) -> Result<bool, ValueError> {
    match text.to_ascii_lowercase().as_str() {
        "on" | "true" | "yes" => Ok(true),
        "off" | "false" | "no" => Ok(false),
        _ => Err(ValueError::Expected("on or off")),
    }
}

pub(super) fn percent(text: &str) -> Result<Percent, ValueError> {
    let percent = match text.trim().to_ascii_lowercase().as_str() {
        "on" | "high" | "full" => Some(Percent::FULL),
        "off" | "low" => Some(Percent::ZERO),
        number => {
            let digits = number.strip_suffix('%').unwrap_or(number);
            digits.parse().ok().and_then(Percent::new)
        }
    };
    percent.ok_or(ValueError::Expected(
        "a whole percentage from 0 to 100, on or off",
    ))
}

pub(super) fn hex_bytes(text: &str) -> Result<Bytes, ValueError> {
    let mut bytes = Vec::new();
    for word in text.to_ascii_lowercase().split([' ', ',', ':']) {
        let digits = word.strip_prefix("0x").unwrap_or(word);
        for pair in digits.as_bytes().chunks(2) {
            let byte = hex_pair(pair).ok_or(ValueError::Expected(
                "two hex digits for each byte, like \"4e 00 7f\"",
            ))?;
            bytes.push(byte);
        }
    }
    Ok(Bytes(bytes))
}

fn hex_pair(digits: &[u8]) -> Option<u8> {
    let &[high, low] = digits else {
        return None;
    };
    let value = char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?;
    u8::try_from(value).ok()
}

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// A dot stands for each byte that is not printable ASCII.
pub(super) fn ascii(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|&byte| {
            if (b' '..=b'~').contains(&byte) {
                char::from(byte)
            } else {
                '.'
            }
        })
        .collect()
}

pub(super) fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() {
        "none".into()
    } else {
        items.join(", ")
    }
}
