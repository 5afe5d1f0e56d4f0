//! Lines like `key: value` and `key=value`.

use super::fields::{Fields, Raw};
use super::text::unquoted;
use super::{FormatError, excerpt};

/// The first `:` or `=` ends the key. Comments and lines with neither are passed over.
pub(super) fn read(text: &str, fields: &mut Fields<'_>) -> Result<(), FormatError> {
    let mut has_pair = false;
    for line in text.lines().map(str::trim) {
        if let Some((key, value)) = line.split_once([':', '='])
            && !line.starts_with('#')
        {
            has_pair = true;
            fields.offer(unquoted(key), Raw::Text(unquoted(value)))?;
        }
    }
    if has_pair {
        Ok(())
    } else {
        Err(FormatError::NoPairs(excerpt(text)))
    }
}
