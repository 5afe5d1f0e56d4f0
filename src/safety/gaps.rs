//! How alerts word a value that is missing.

use crate::metrics::readings::Gap;

/// For example, `source[ups] has no value: its command ended with status 3`.
pub(super) fn describe(gap: &Gap) -> String {
    match &gap.reason {
        Some(reason) => format!("{} has no value: {reason}", gap.metric),
        None => format!("{} has no value", gap.metric),
    }
}
