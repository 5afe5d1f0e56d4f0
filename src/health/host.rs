//! Where the checks get their facts.

use std::path::PathBuf;

#[derive(Clone, Debug)]
pub(crate) struct Host {
    /// Holds `proc` and `sys`.
    root: PathBuf,
}

impl Host {
    /// This host, or the one under `FACEPLATE_HOST_ROOT`.
    pub(crate) fn from_environment() -> Self {
        let root = std::env::var_os("FACEPLATE_HOST_ROOT").filter(|root| !root.is_empty());
        Self {
            root: root.map_or_else(|| "/".into(), PathBuf::from),
        }
    }
}
