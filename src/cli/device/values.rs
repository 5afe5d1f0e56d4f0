//! Values as they are typed on the command line, and bytes as they are printed.

use std::ops::RangeInclusive;

use crate::protocol::units::{FANS, Percent};

/// A newtype, as clap takes a bare `Vec` for a repeated argument.
#[derive(Clone, Default)]
pub(super) struct Bytes(pub Vec<u8>);

pub(super) fn byte(text: &str) -> Result<u8, String> {
    let lower = text.trim().to_ascii_lowercase();
    match lower.split_at_checked(2) {
        Some(("0x", hex)) => u8::from_str_radix(hex, 16),
        Some(("0b", binary)) => u8::from_str_radix(binary, 2),
        _ => lower.parse(),
    }
    .map_err(|_| "use 0 to 255, or 0x00 to 0xff".to_owned())
}

pub(super) fn within(text: &str, range: RangeInclusive<u8>, what: &str) -> Result<u8, String> {
    let value = byte(text).ok().filter(|value| range.contains(value));
    value.ok_or_else(|| format!("{what} is {} to {}", range.start(), range.end()))
}

/// A fan's index, from the number on its header.
pub(super) fn fan(text: &str) -> Result<u8, String> {
    within(text, 1..=FANS as u8, "a fan").map(|port| port - 1)
}

pub(super) fn switch(text: &str) -> Result<bool, String> {
    match text.to_ascii_lowercase().as_str() {
        "on" | "true" | "yes" => Ok(true),
        "off" | "false" | "no" => Ok(false),
        _ => Err("use on or off".into()),
    }
}

pub(super) fn percent(text: &str) -> Result<Percent, String> {
    match text.trim().to_ascii_lowercase().as_str() {
        "on" | "high" | "full" => Some(Percent::FULL),
        "off" | "low" => Some(Percent::ZERO),
        number => number
            .strip_suffix('%')
            .unwrap_or(number)
            .parse()
            .ok()
            .and_then(Percent::new),
    }
    .ok_or_else(|| "use a whole percentage from 0 to 100, on or off".to_owned())
}

pub(super) fn hex_bytes(text: &str) -> Result<Bytes, String> {
    let lower = text.to_ascii_lowercase();
    let pair = |pair: &[u8]| match *pair {
        [high, low] => {
            Some((char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?) as u8)
        }
        _ => None,
    };
    let words = lower
        .split([' ', ',', ':'])
        .map(|word| word.strip_prefix("0x").unwrap_or(word));
    let bytes = words
        .flat_map(|word| word.as_bytes().chunks(2))
        .map(pair)
        .collect::<Option<_>>();
    bytes
        .map(Bytes)
        .ok_or_else(|| "write two hex digits for each byte, like \"4e 00 7f\"".to_owned())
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
