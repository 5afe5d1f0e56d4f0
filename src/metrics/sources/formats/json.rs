//! JSON, in which a value is named by the path to it: `gpus.0.temp`.

use serde_json::Value as Json;

use super::FormatError;
use super::fields::{Fields, MAX_NAME, Raw};
use crate::metrics::value::Unit;

pub(super) const MAX_DEPTH: usize = 32;

pub(super) fn read(text: &str, fields: &mut Fields<'_>) -> Result<(), FormatError> {
    if is_too_deep(text) {
        return Err(FormatError::TooDeep);
    }
    let json: Json =
        serde_json::from_str(text).map_err(|error| FormatError::NotJson(error.to_string()))?;
    if let Some(raw) = raw(&json) {
        fields.set_own(raw);
    }
    offer_children("", &json, fields)
}

/// Looked at before parsing, as the parser's own limit is too deep for a worker thread's small
/// stack.
fn is_too_deep(text: &str) -> bool {
    let mut depth = 0_usize;
    let mut is_in_string = false;
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_in_string = !is_in_string,
            b'\\' => {
                bytes.next();
            }
            b'[' | b'{' if !is_in_string => depth += 1,
            b']' | b'}' if !is_in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_DEPTH {
            return true;
        }
    }
    false
}

/// A list's own value is its length. An object and `null` have none.
fn raw(json: &Json) -> Option<Raw<'_>> {
    match json {
        Json::String(text) => Some(Raw::Text(text.trim())),
        Json::Number(number) => Some(Raw::Number(number.as_f64()?, Unit::Plain)),
        Json::Bool(flag) => Some(Raw::Boolean(*flag)),
        Json::Array(items) => Some(Raw::Number(items.len() as f64, Unit::Count)),
        Json::Object(_) | Json::Null => None,
    }
}

/// `prefix` is the path to `json` and a dot, or empty at the top.
fn offer_children(prefix: &str, json: &Json, fields: &mut Fields<'_>) -> Result<(), FormatError> {
    match json {
        Json::Array(items) => {
            for (index, item) in items.iter().enumerate() {
                offer(&format!("{prefix}{index}"), item, fields)?;
            }
        }
        Json::Object(members) => {
            for (name, member) in members {
                offer(&format!("{prefix}{name}"), member, fields)?;
            }
        }
        _ => {}
    }
    Ok(())
}

fn offer(path: &str, json: &Json, fields: &mut Fields<'_>) -> Result<(), FormatError> {
    if path.len() > MAX_NAME {
        return Ok(());
    }
    if let Some(raw) = raw(json) {
        fields.offer(path, raw)?;
    }
    offer_children(&format!("{path}."), json, fields)
}
